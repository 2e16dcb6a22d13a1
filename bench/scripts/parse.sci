// Parse a BED file and keep it in memory.
data := sc.Param("data", ".")
var intervals Dataset[Interval]

func prepare(round int) {}

func work(round int) {
	intervals = sc.ReadBED(fmt.Sprintf("%s/intervals-%d.bed", data, round)).Cache()
	intervals.Count()
}

func answer(round int) any {
	defer intervals.Uncache()
	return intervals.Fold(0, func(sum int, v Interval) int {
		return sum + len(v.Chrom) + v.Start + 3*v.End + len(v.Name) + int(v.Score) + int(v.Strand[0])
	})
}
