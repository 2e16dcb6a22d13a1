// A CSV analysis as modules, with tests: are birds heavier in gardens than in woods?
//
//	scishell run simulate.sci              # makes up data/
//	scishell module survey.sci Weights     # writes output/Weights.csv, computing only what has changed
//	scishell test survey.sci

captures := sc.Module("Captures", func() Table {
	return sc.ReadCSV(sc.Data("data/captures.csv")).Rename("Weight (g)", "Grams")
}).Describe("The field sheets, as they were typed in")

sites := sc.Module("Sites", func() Table { return sc.ReadCSV(sc.Data("data/sites.csv")) })

clean := sc.Module("Clean", func() Table {
	return captures.Get().
		With(Col("Species").Lower().As("Species")).
		Check(BoundRule("Grams", 5, 200).Named("plausible weight").FailCount(5))
}).Describe("One spelling for each species, and no missing or impossible weight")

weights := sc.Module("Weights", func() Table {
	return clean.Get().Join(sites.Get(), "Site").
		GroupBy("Species", "Habitat").Agg(Count().As("Birds"), Mean("Grams").Round(1).As("Grams")).
		OrderBy("Species", "Habitat")
}).Describe("Mean weight by species and habitat")

func TestSpellingsAreOneSpeciesAndSlipsAreLeftOut(t *T) {
	given := sc.Table("Site: String; Species: String; Grams: Double", "A,robin,18; A,Robin,19; A,robin,1810; A,robin,")
	got := weights.With(captures, given).With(sites, sc.Table("Site: String; Habitat: String", "A,wood")).Get()
	t.Equal(got, sc.Table("Species: String; Habitat: String; Birds: Long; Grams: Double", "robin,wood,2,18.5"))
}
