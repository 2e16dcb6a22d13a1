// The range query of query.sci, as jobs.
func Load(c Config) any {
	return sc.ReadBED(c.String("path")).Named("intervals").Cache().Count()
}

func Query(c Config) any {
	round := c.Int("round")
	chrom, from := fmt.Sprint("chr", round%22+1), round*7_919_003%180_000_000
	to := from + 20_000_000
	return sc.Lookup[Interval]("intervals").Filter(func(v Interval) bool {
		return v.Chrom == chrom && v.Start < to && v.End > from
	}).Count()
}
