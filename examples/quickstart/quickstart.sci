// Which of four made-up samples are rich in G and C, and how do we know?

samples := sc.Files(sc.Beside("data/*.fasta")).Named("samples") // a file group for each file

// Each program runs once for each group, in parallel, in a private folder with the group's files.
bases := samples.Run(`grep -v '^>' {{file}} | fold -w 1 > bases.txt`, Keep("bases.txt")).Named("split")
counts := bases.Run(`sort bases.txt | uniq -c > {{name}}.counts`, Keep("*.counts")).Named("count")
counts.SaveFilesAt("out")

// %%
// Go takes over where the programs leave off.
type Sample struct {
	Name      string
	Bases     int
	GCPercent int
}

figures := counts.Map(func(g FileGroup) Sample {
	total, gc := 0, 0
	for line := range strings.Lines(g.File("*.counts").Text()) {
		var n int
		var base string
		fmt.Sscan(line, &n, &base)
		total += n
		if base == "G" || base == "C" {
			gc += n
		}
	}
	return Sample{g.Name(), total, 100 * gc / total}
}).Named("figures").Cache()

fmt.Println("All samples:")
figures.Show()

// %%
least := sc.Param("gc", 50)
rich := figures.Filter(func(s Sample) bool { return s.GCPercent > least }).Named("rich")

fmt.Printf("\n%d of them are over %d%% G and C.\n", rich.Count(), least)
if rich.Count() > 0 {
	fmt.Println("The first came about like this:")
	fmt.Println(rich.Why(0))
}
