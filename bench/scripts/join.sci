// Join intervals with their genes, and count those that are longer than their gene's limit.
type Span struct{ Start, End int }

data := sc.Param("data", ".")
var spans Dataset[Pair[string, Span]]
var limits Dataset[Pair[string, int]]
long := 0

func prepare(round int) {
	spans = sc.ReadBED(fmt.Sprintf("%s/intervals-%d.bed", data, round)).Map(func(v Interval) Pair[string, Span] {
		return Pair[string, Span]{v.Name, Span{v.Start, v.End}}
	}).Cache()
	limits = sc.TextFile(fmt.Sprintf("%s/genes-%d.tsv", data, round)).Map(func(line string) Pair[string, int] {
		name, text, _ := strings.Cut(line, "\t")
		limit, _ := strconv.Atoi(text)
		return Pair[string, int]{name, limit}
	}).Cache()
	spans.Count()
	limits.Count()
}

func work(round int) {
	long = spans.Join(limits).Filter(func(p Pair[string, Joined[Span, int]]) bool {
		return p.Value.Left.End-p.Value.Left.Start > p.Value.Right
	}).Count()
}

func answer(round int) any {
	spans.Uncache()
	limits.Uncache()
	return long
}
