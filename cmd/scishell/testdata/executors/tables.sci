visits := sc.ReadCSV("visits/*.csv")
people := sc.Table("id: Long; name: String", "1,Ann; 2,Bo; 9,Cy")
totals := visits.Where(Col("n").Gt(1)).With(Col("n").Mul(2).As("twice")).GroupBy("id").Agg(Sum("twice").As("total"), Mean("weight").As("mean"), Median("n").As("median"))
totals.FullJoin(people, "id").OrderBy(Desc("total")).Show()
fmt.Println(totals.Why(0).Sources())
visits.Sample(0.5, 7).Dedupe("id").Union(visits.FirstBy(2, "weight")).Running(CumSum("n").As("sum")).Limit(5).SaveCSV("-")
fmt.Println(visits.Select("id").Distinct().AntiJoin(people, "id").Count(), visits.Agg(Count()).Count())

type Visit struct{ ID, N int }

clean := visits.Check(Rule(Col("n").Lt(6)))
fmt.Println(clean.Count(), clean.Quality())
show(As[Visit](clean))
numbers.Map(func(n int) Visit { return Visit{n, n % 3} }).Table().GroupBy("N").Agg(Max("ID")).Show()

// %%
// Many groups over several partitions, whose sums depend on the order of additions.
many := peaks.Table().GroupBy(Col("Start").Mod(330_000).As("place")).Agg(Sum(Col("End").Div(7)).As("sum"), Variance("End").As("spread"))
many.Agg(Count(), Sum("sum"), Mean("spread")).Show()
visits.Where(Col("n").Gt(100)).Agg(Count(), Max("n")).Show()
visits.GroupBy("id").Pivot("n").Agg(Mean("weight")).Show()
visits.Describe("n", "weight").Show()

// %%
totals.SaveParquet("totals.parquet")
totals.SaveJSON("totals.jsonl")
totals.SaveExcel("totals.xlsx")
sc.ReadParquet("totals.parquet").Union(sc.ReadJSON("totals.jsonl"), sc.ReadExcel("totals.xlsx")).Select("id", "total").Distinct().Show()

// %%
counted := sc.Module("Counted", func() Table { return visits.GroupBy("id").Count() })
named := sc.Module("Named", func() Table { return counted.Get().Join(people, "id") })
named.Get().Show()
fmt.Println(named.Get().Why(0).Sources())
