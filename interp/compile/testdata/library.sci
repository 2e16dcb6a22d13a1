seen := sc.Counter()
groups := sc.Files("*.fasta").Run("wc -c < {{file}} > size.txt; echo done")
rows := groups.FlatMap(func(g FileGroup) []Joined[Interval, FileGroup] {
	var rows []Joined[Interval, FileGroup]
	reader := g.File("*.fasta").Open()
	defer reader.Close()
	for lines := bufio.NewScanner(reader); lines.Scan(); {
		seen.Add(1)
		size, _ := strconv.Atoi(strings.TrimSpace(g.File("size.txt").Text()))
		about := fmt.Sprintf("%v %v %v %q %v", g.Files(), g.Info("file"), g.File("size.txt").Size(), g.Stdout(), Sequence{ID: lines.Text()})
		rows = append(rows, Joined[Interval, FileGroup]{Interval{Chrom: g.Name(), End: size, Name: about}, Combine("both", g.With("n", size), g.Named("twin"))})
	}
	fmt.Println(Try(func() { g.File("*.bam") }) != nil, g, Pair[string, Read]{})
	return rows
})
for _, row := range rows.Collect() {
	fmt.Println(row.Left, row.Right.Files())
}
fmt.Println(seen)
// %%
groups.Map(func(g FileGroup) string {
	return g.File("*.absent").Text()
}).Count()
