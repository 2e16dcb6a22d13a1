// Rank genes by the bases that their good intervals cover, then trace one gene in each round.
good := sc.ReadBED(sc.Param("data", ".") + "/intervals-0.bed").
	Filter(func(v Interval) bool { return v.Score >= 100 })
ranked := good.
	Map(func(v Interval) Pair[string, int] { return Pair[string, int]{v.Name, v.End - v.Start} }).
	ReduceByKey(func(a, b int) int { return a + b }).
	SortByDesc(func(gene Pair[string, int]) int { return gene.Value }).
	Named("ranked")
genes := ranked.Collect()

var index int
var trace Trace

func prepare(round int) { index = (round + 1) * 1_000_003 % len(genes) }

func work(round int) {
	trace = ranked.Why(index)
	_ = trace.String()
}

func answer(round int) any {
	var lines []int
	for _, source := range trace.Sources() {
		lines = append(lines, source.Line)
	}
	return fmt.Sprint(index, " ", genes[index].Key, " ", lines)
}
