// The command uses nothing but bash itself, so that its tasks have the same keys on every machine.
ids := sc.Files("data/*.fasta").
	Run(`while read -r line; do if [[ $line == '>'* ]]; then echo "${line#>}"; fi; done < {{file}} > {{name}}.ids`, Keep("*.ids")).
	Named("ids")
ids.SaveFilesAt("out")

// %%
type Length struct {
	ID    string
	Bases int
}
least := sc.Param("least", 4)
lengths := sc.ReadFASTA("data/*.fasta").
	Map(func(s Sequence) Length { return Length{s.ID, len(s.Residues)} }).Named("lengths").Persist()
long := lengths.Filter(func(l Length) bool { return l.Bases >= least }).Named("long")
long.SaveText("out/long.txt")
fmt.Println(long.Count(), "are long")

// %%
visits := sc.Module("Visits", func() Table { return sc.ReadCSV("data/visits.csv") })
depths := sc.Module("Depths", func() Table {
	return visits.Get().GroupBy("site").Agg(Sum("depth").As("total"))
})
depths.Get().SaveCSV("out/depths.csv")
depths.Get().PlotBar("site", "total").Save("out/depths.svg")
