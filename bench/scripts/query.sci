// Count the cached intervals that overlap a range.
intervals := sc.ReadBED(sc.Param("data", ".") + "/intervals-0.bed").Cache()
intervals.Count()
found := 0

func prepare(round int) {}

func work(round int) {
	chrom, from := fmt.Sprint("chr", round%22+1), round*7_919_003%180_000_000
	to := from + 20_000_000
	found = intervals.Filter(func(v Interval) bool {
		return v.Chrom == chrom && v.Start < to && v.End > from
	}).Count()
}

func answer(round int) any { return found }
