// Group a BED file by name, and print a checksum that depends on who is in which group.
groups := sc.ReadBED(sc.Param("input", "")).KeyBy(func(v Interval) string { return v.Name }).GroupByKey()
fmt.Println(groups.Fold(0, func(sum int, group Pair[string, []Interval]) int {
	for _, v := range group.Value {
		sum += len(group.Value) * (v.End + len(v.Rest))
	}
	return sum
}))
