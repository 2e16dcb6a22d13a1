// 500 steps, of which the first three have a record for nearly every line of the input.
good := sc.ReadBED(sc.Param("data", ".") + "/intervals-0.bed").
	Filter(func(v Interval) bool { return v.Score >= 100 })
genes := good.
	Map(func(v Interval) Pair[string, int] { return Pair[string, int]{v.Name, v.End - v.Start} }).Named("widths").
	ReduceByKey(func(a, b int) int { return a + b }).
	SortByDesc(func(gene Pair[string, int]) int { return gene.Value }).Named("ranked").
	Sample(sc.Param("share", 0.001), 1).Repartition(1)
for len(sc.Datasets()) < 500 {
	genes = genes.MapValues(func(n int) int { return n + 1 })
}
genes.Count()
