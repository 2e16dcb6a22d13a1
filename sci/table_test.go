package sci_test

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	. "github.com/scishell/scishell/sci" //nolint:revive // tables read best as cells write them
)

// text returns a table as CSV, with semicolons between its lines.
func text(t *testing.T, table Table) string {
	t.Helper()
	table.SaveCSV("text.csv", Overwrite(), NoSchema(), Verbatim())
	return strings.ReplaceAll(strings.TrimSuffix(read(t, "text.csv"), "\n"), "\n", "; ")
}

func lines(trace Trace) (all []string) {
	for _, source := range trace.Sources() {
		all = append(all, fmt.Sprint(source.Path, ":", source.Line))
	}
	return all
}

func TestTableOperations(t *testing.T) {
	inFolder(t)
	session(t, func(sc *Session) {
		a := sc.Table("k: String; n: Integer; x: Double", "a,1,1.5; b,2,; a,3,2.5; ,4,1")
		b := sc.Table("k: String; n: Double", "a,10; c,30; ,40")
		nested := a.Select("k", Struct("n", "x").As("m"))
		for want, table := range map[string]Table{
			"x,twice; 1.5,2; ,4; 2.5,6; 1,8":                 a.Select("x", Col("n").Mul(2).As("twice")),
			"key,n,y; a,2,1; b,3,2":                          a.With(Col("n").Add(1).As("n"), Col("n").As("y")).Drop("x").Rename("k", "key").Limit(2),
			"k,n,x; a,1,1.5; a,3,2.5":                        a.Where(Col("x").Gt(1)),
			"k,n,x; b,2,; a,3,2.5; a,1,1.5; ,4,1":            a.OrderBy(Desc("k"), Desc("n")),
			"k,n,x; a,1,1.5; b,2,; ,4,1":                     a.Dedupe("k"),
			"k; a; b; ":                                      a.Select("k").Distinct(),
			"k,n,x; a,3,2.5; b,2,; ,4,1":                     a.GroupBy("k").FirstBy(1, Desc("n")),
			"k,n,x; ,4,1; a,3,2.5":                           a.FirstBy(2, Desc("n")),
			"k,n,x,_n; a,1,1.5,10; a,3,2.5,10":               a.Join(b, "k"),
			"k,_n; a,10; b,; a,10; ,":                        a.LeftJoin(b, "k").Select("k", "_n"),
			"k,n; a,1; a,3; c,; ,":                           a.RightJoin(b, "k").Select("k", "n"),
			"k,n,_n; a,1,10; b,2,; a,3,10; ,4,; c,,30; ,,40": a.FullJoin(b, "k").Drop("x"),
			"n; 2; 4":                   a.AntiJoin(b, "k").Select("n"),
			"k,n; a,10":                 b.SemiJoin(a, "k"),
			"count; 12":                 a.CrossJoin(b).Agg(Count()),
			"n,k; 1,a; 10,a; 30,c; 40,": a.Select("n", "k").Limit(1).Union(b),
			"k,x_1,x_2,x_3,x_4; a,1.5,,2.5,; b,,,,; ,,,,1":            a.GroupBy("k").Pivot("n").Agg(Sum("x")),
			"count_b,count_z; 1,":                                     a.GroupBy().Pivot("k", "b", "z").Agg(Count()),
			"k,column,value; a,n,1; a,x,1.5; b,n,2; b,x,":             a.Limit(2).Unpivot("n", "x"),
			"k,n,x,f; a,1,1.5,1|1.5":                                  nested.With(Vector("m").As("f")).Expand("m").Limit(1),
			"m.n; 3":                                                  nested.Where(Col("m.x").Gt(2)).Select("m.n"),
			"k,all; a,1; a,3; b,2; ,4":                                a.GroupBy("k").Agg(List("n").As("all")).Explode("all"),
			"k,n,x,c,i; a,1,1.5,1,1; b,2,,2,1; a,3,2.5,4,2; ,4,1,4,1": a.GroupBy("k").Running(CumSum("n").As("c"), RowNumber().As("i")),
			"x; 1.5; 1.5; 2.5; 1":                                     a.Running(FillForward("x")).Select("x"),
			"k,count,count_x,sum_x,mean_x,variance_n,min_x,last_n,share; a,2,2,4,2,2,1.5,3,1; b,1,0,,,,,2,; ,1,1,1,1,,1,4,0.25": a.GroupBy("k").Agg(
				Count(), Count("x"), Sum("x"), Mean("x"), Variance("n"), Min("x"), Last("n"), Sum("x").Div(Sum("n")).As("share")),
			"median_n,quantile_0.25_n,countdistinct_k,max_k; 2.5,1.75,2,b": a.Agg(Median("n"), Quantile("n", 0.25), CountDistinct("k"), Max("k")),
			"count,sum_n; 0,": a.Where(Lit(false)).Agg(Count(), Sum("n")),
			"k,count":         a.Limit(0).GroupBy("k").Count(),
		} {
			same(t, table.String(), text(t, table), want)
		}
	})
}

func TestExpressions(t *testing.T) {
	inFolder(t)
	session(t, func(sc *Session) {
		row := sc.Table("n: Long; x: Double; s: String; d: Date; none: Long", `-7,2.345," Zoë 12 ",2024-03-31,`)
		n, x, s, d, none := Col("n"), Col("x"), Col("s").Trim(), Col("d"), Col("none")
		for _, c := range []struct {
			expr Expr
			want string
		}{
			{n.Div(2), "-3.5"}, {n.Div(0), ""}, {n.Mod(4), "-3"}, {n.Neg().Pow(2), "49"}, {n.Abs(), "7"}, {n.Add(none), ""},
			{x.Round(1), "2.3"}, {x.Floor(), "2"}, {Lit(1250).Round(-2), "1300"}, {Lit(8).Log2(), "3"},
			{n.Lt(x), "true"}, {n.Between(-7, 0), "true"}, {n.In([]int{1, -7}), "true"}, {n.In(-7.5), "false"}, {none.In(1), ""},
			{none.Gt(1).Or(true), "true"}, {none.Gt(1).And(false), "false"}, {none.Gt(1).And(true), ""}, {none.Gt(1).Not(), ""},
			{none.IsNull(), "true"}, {none.OrElse(x), "2.345"}, {If(none.Gt(1), 1, 2.5), "2.5"}, {If(n.Gt(0), s.Cast("Long"), nil), ""},
			{s.Length(), "6"}, {s.Upper(), "ZOË 12"}, {s.Substring(2, 99), "ë 12"}, {s.HasPrefix("Zo"), "true"}, {s.Split(" ").At(1), "12"},
			{s.Extract(`(\d)\d`), "1"}, {s.Replace(`(\w+)$`, "<$1>"), "Zoë <12>"}, {s.TryCast("Double"), ""}, {Concat(n, ":", d), "-7:2024-03-31"},
			{d.Gt("2024-03-30"), "true"}, {d.Lt(time.Date(2024, 3, 31, 0, 0, 1, 0, time.UTC)), "true"}, {d.Sub("2024-03-01"), "30"},
			{d.Add(1), "2024-04-01"}, {d.Sub(31), "2024-02-29"}, {d.Add(0.3333333333), "2024-03-31 08:00:00"}, {d.Add(none), ""},
			{Lit("1899-12-30").Cast("Date").Add(45382), "2024-03-31"},
			{d.Weekday(), "7"}, {Lit(20240131).Cast("String").Cast("Date[yyyyMMdd]").Month(), "1"},
		} {
			same(t, c.expr.String(), text(t, row.Select(c.expr.As("v"))), "v; "+c.want)
		}
	})
}

func TestMistakesInTablesAreExplained(t *testing.T) {
	inFolder(t, "a.csv", "gene,count,size\nx,9223372036854775807,3\ny,1,n.d.\n")
	session(t, func(sc *Session) {
		a := sc.ReadCSV("a.csv")
		fails(t, func() { a.Where(Col("cuont").Gt(1)) }, `no column "cuont" (did you mean count?)`)
		fails(t, func() { a.GroupBy("Gene") }, "GroupBy: ", "did you mean gene?")
		fails(t, func() { a.SemiJoin(a.Drop("gene"), "gene") }, "SemiJoin: ", "gene")
		fails(t, func() { a.GroupBy("gene").Pivot("Size") }, "Pivot: ", "did you mean size?")
		fails(t, func() { a.Frequencies("Size") }, "Frequencies: ", "did you mean size?")
		fails(t, func() { a.Select(Struct("gene").As("s")).Select("s.gen") }, "did you mean gene?")
		fails(t, func() { a.Join(a.Rename("gene", "genes"), "gene") }, "right table", "did you mean genes?")
		fails(t, func() { a.Union(a.Rename("gene", "genes")) }, "did you mean gene?")
		fails(t, func() { a.Join(a.Select(Col("count").As("gene")), "gene") }, "left gene is a String", "right gene is a Long")
		fails(t, func() { a.Agg(Sum("size")) }, `size is a String, because a.csv:3 has "n.d."`)
		fails(t, func() { a.Select("gene", "gene") }, `two columns would be named "gene"`)
		fails(t, func() { a.Select(Sum("count")) }, "belongs in Agg")
		fails(t, func() { a.Agg(Col("count")) }, "many values in a group")
		fails(t, func() { a.Where(Col("count")) }, "needs a condition")
		fails(t, func() { a.Where(Col("count").Eq(nil)) }, "use IsNull")
		fails(t, func() { a.Where(Col("gene").Matches("(")) }, "missing closing )")
		fails(t, func() { a.Agg(Quantile("count", 50)) }, "from 0 to 1")
		fails(t, func() { a.Agg(Sum("count")).Count() }, "too large for a whole number", "a.csv:3")
		fails(t, func() { a.Select(Col("count").Mul(2)).Count() }, "too large for a whole number", "a.csv:2")
		fails(t, func() { a.Select(Lit(time.Unix(0, 0)).Add(Col("count"))).Count() }, "not within the years", "a.csv:2")
		fails(t, func() { a.Select(Col("size").Cast("Long")).Count() }, `"n.d." is not a whole number`, "a.csv:3")
		fails(t, func() { a.GroupBy().Pivot("gene").Agg(Count()).Select("count_z").Count() }, `no column "count_z"`)
		fails(t, func() { sc.Table("k: Long", "1; x") }, `in the row "x"`)
		fails(t, func() { Table{}.Count() }, "zero Table")
	})
}

func TestRecordsBecomeRowsAndComeBack(t *testing.T) {
	type place struct {
		Chrom string `csv:"chr name"`
		Span  [2]int32
	}
	type gene struct {
		Name    string
		Score   *float64
		Where   place
		Parent  *place
		Exons   []place
		Counts  map[string]uint8
		Seen    time.Time
		Took    time.Duration
		Skipped bool `csv:"-"`
	}
	genes := []gene{
		{Name: "a", Score: new(0.5), Where: place{"1", [2]int32{1, 2}}, Parent: &place{}, Exons: []place{{Chrom: "x"}}, Counts: map[string]uint8{"k": 3}, Seen: time.Unix(5, 0).UTC(), Took: time.Second},
		{Exons: []place{}, Counts: map[string]uint8{}},
	}
	inFolder(t, "v.csv", "version,n\n1.10,300\n")
	session(t, func(sc *Session) {
		table := Parallelize(sc, genes).Table()
		same(t, "columns", table.Columns(), []string{"Name", "Score", "Where", "Parent", "Exons", "Counts", "Seen", "Took"})
		same(t, "through a shuffle", As[gene](table.OrderBy("Where", "Took").OrderBy(Desc("Name"))).Collect(), genes)
		table.SaveCSV("genes.tsv.gz")
		same(t, "through a file", As[gene](sc.ReadCSV("genes.*")).Collect(), genes)
		same(t, "plain values", text(t, Parallelize(sc, []int{1, 2}).Table()), "Value; 1; 2")
		same(t, "text as written", As[struct{ Version string }](sc.ReadCSV("v.csv")).First().Version, "1.10")
		fails(t, func() { As[struct{ N int8 }](sc.ReadCSV("v.csv")).Count() }, "300 does not fit", "v.csv:2")
		fails(t, func() { As[struct{ Score float64 }](table).Count() }, "make the field a pointer")
	})
}

func TestFilesOfOneTable(t *testing.T) {
	inFolder(t, "1.csv", "id,n,x\n1.50,1,\n", "2.csv", "n,id,x\n2.5,007,\n", "3.csv", "id,n,x\n", "4.csv", "")
	session(t, func(sc *Session) {
		all := sc.ReadCSV("?.csv")
		same(t, "rows", text(t, all), "id,n,x; 1.50,1,; 007,2.5,")
		same(t, "source", lines(all.Why(1)), []string{"2.csv:2"})
		same(t, "a column without values", text(t, all.Agg(Sum("x"), Max("x"), Count("x"))), "sum_x,max_x,count_x; ,,0")
		none := sc.ReadCSV("3.csv")
		same(t, "a file without rows", text(t, none.Where(Col("n").Gt(1)).Union(all).FullJoin(none.Select("n"), "n").Agg(Sum("n"))), "sum_n; 3.5")
		same(t, "an empty file", sc.ReadCSV("4.csv").Count(), 0)
	})
}

func TestSavingLeavesAnInputAsItWasRead(t *testing.T) {
	inFolder(t, "x.tsv", "id\tdose\n007\t1,5\n")
	for range 2 {
		session(t, func(sc *Session) {
			input := sc.ReadCSV("x.tsv")
			same(t, "input", text(t, input), "id,dose; 007,1.5")
			input.With(Col("id").Cast("Long")).SaveCSV("x.csv")
		})
	}
}

func TestACellTracesBackToItsLines(t *testing.T) {
	const claims = "npi,n\na,1\nb,2\n\n\"a\",\"3\"\nb,-4\na,-5\n"
	inFolder(t, "claims.csv", claims, "names.csv", "npi,name\nb,\"two\nlines\"\na,x\n")
	session(t, func(sc *Session) {
		totals := func(rows Table) Table {
			return rows.Where(Col("n").Gt(0)).GroupBy("npi").Agg(Sum("n").As("total")).OrderBy("total")
		}
		named := totals(sc.ReadCSV("claims.csv")).Join(sc.ReadCSV("names.csv"), "npi")
		same(t, "row 0", lines(named.Why(0)), []string{"claims.csv:3", "names.csv:2"})
		same(t, "row 1", lines(named.Why(1)), []string{"claims.csv:2", "claims.csv:5", "names.csv:4"})
		same(t, "the top row", lines(sc.ReadCSV("claims.csv").GroupBy("npi").FirstBy(1, "n").Why(0)), []string{"claims.csv:7"})

		made := ReadCSV(Run(sc.Files("claims.csv"), "grep . {{file}} > out.csv"), "out.csv")
		same(t, "a program's rows", text(t, made.Limit(1)), "npi,n,name,file; a,1,claims,claims.csv")
		tree := totals(made).Why(1).String()
		for line := 1; line <= 6; line++ {
			same(t, fmt.Sprint("whether line ", line, " is in\n", tree), strings.Contains(tree, fmt.Sprint("out.csv:", line)), line == 2 || line == 4)
		}
		same(t, "beyond the program", lines(totals(made).Why(1)), []string{"claims.csv:0"})
	})
}

func TestAFilledValueTracesBackToItsSource(t *testing.T) {
	inFolder(t, "1.csv", "k,x,y\na,1,\nb,,2\na,,3\n", "2.csv", "k,x,y\nb,4,5\na,,\n")
	session(t, func(sc *Session) {
		filled := sc.ReadCSV("?.csv").GroupBy("k").Running(FillForward("x"), FillForward("y"))
		for row, want := range []string{"1.csv:2", "1.csv:3", "1.csv:2 1.csv:4", "2.csv:2", "1.csv:2 1.csv:4 2.csv:3"} {
			same(t, fmt.Sprint("row ", row), strings.Join(lines(filled.Why(row)), " "), want)
		}
		same(t, "rejected", text(t, filled.Check(SetRule("k", "b")).Rejected().Select("file", "line")), "file,line; 1.csv,2; 1.csv,4; 2.csv,3")
	})
}

func TestARunningTotalTracesBackToAllThatItSums(t *testing.T) {
	inFolder(t, "1.csv", "k,n\na,1\nb,2\na,3\n", "2.csv", "k,n\nb,4\na,5\na,6\n")
	session(t, func(sc *Session) {
		rows := sc.ReadCSV("?.csv")
		summed := rows.GroupBy("k").Running(CumSum("n").As("total"))
		for row, want := range []string{"1.csv:2", "1.csv:3", "1.csv:2 1.csv:4", "1.csv:3 2.csv:2", "1.csv:2 1.csv:4 2.csv:3"} {
			same(t, fmt.Sprint("row ", row), strings.Join(lines(summed.Why(row)), " "), want)
		}
		summed.SaveCSV("totals.txt", NoSchema())
		tree := rows.Impact(0).String()
		same(t, "whether the later totals are in\n"+tree, strings.Contains(tree, "totals.txt:2,4,6-7"), true)
		rejected := summed.OrderBy("n").Check(Rule(Col("total").Lt(15))).Rejected()
		same(t, "rejected", text(t, rejected.Select("file", "line")), "file,line; 2.csv,4")
		same(t, "a bin", lines(rows.Histogram("k").Why(1)), []string{"1.csv:3", "2.csv:2"})
		same(t, "a row's number", lines(rows.Running(RowNumber()).Why(4)), []string{"2.csv:3"})
	})
}

func TestATableIsSampledAsADatasetIs(t *testing.T) {
	numbers := "n\n" + strings.Trim(strings.ReplaceAll(fmt.Sprint(upTo(100)), " ", "\n"), "[]")
	inFolder(t, "1.csv", numbers, "2.csv", numbers)
	session(t, func(sc *Session) {
		type row struct{ N int }
		all := sc.ReadCSV("?.csv")
		some := all.Sample(0.3, 7)
		rows := As[row](some).Collect()
		same(t, "rows", rows, As[row](all).Sample(0.3, 7).Collect())
		same(t, fmt.Sprint("whether ", len(rows), " is about 60"), len(rows) > 40 && len(rows) < 80, true)
		last := fmt.Sprint(rows[len(rows)-1].N + 2)
		same(t, "source", lines(some.Why(len(rows)-1)), []string{"2.csv:" + last})
		same(t, "rejected", text(t, some.Check(Rule(Lit(false))).Rejected().Agg(Last("line"))), "last_line; "+last)
		same(t, "none", all.Sample(0, 7).Count(), 0)
		fails(t, func() { all.Sample(30, 7) }, "from 0 to 1")
	})
}

func TestAHeaderAloneServesAsAnyTable(t *testing.T) {
	inFolder(t, "none.csv", "k,n\n")
	session(t, func(sc *Session) {
		summed := sc.ReadCSV("none.csv").Agg(Count(), Sum("n"), Max("n").As("most"))
		same(t, "rows", text(t, summed.With(Col("most").Gt(1).As("many"))), "count,sum_n,most,many; 0,,,")
	})
}

func TestInfinitiesAreValues(t *testing.T) {
	inFolder(t)
	session(t, func(sc *Session) {
		ends := sc.Table("x: Double", "-Inf; 1; Inf").Agg(Quantile("x", 0.25).As("low"), Quantile("x", 0.75).As("high"))
		same(t, "quantiles", text(t, ends), "low,high; -Inf,Inf")
	})
}

func TestQualityRules(t *testing.T) {
	inFolder(t, "p.csv", "name,sex,age\nAda,F,36\nbob,M,140\nragged\nCy,?,20\nDi,F,\n")
	for _, level := range []string{"full", "off"} {
		session(t, func(sc *Session) {
			people := sc.ReadCSV("p.csv", SkipBadRows()).With(Col("age").Add(0).As("age")).Where(Col("name").Ne("Zed"))
			age, name, sex := BoundRule("age", 0, 120).Named("age"), FormatRule("name", "[A-Z][a-z]*"), SetFix("sex", "U", "F", "M")
			checked := people.Check(age, name, sex, Fix(Col("sex").Eq("U"), "age", nil))
			same(t, "rows", text(t, checked), "name,sex,age; Ada,F,36; Cy,U,")
			report := checked.Quality()
			same(t, "counts", []int{report.Rows, report.Rejected, report.Unparsed, report.Fixed, report.Hits[0].Rows}, []int{4, 2, 1, 2, 2})
			rejected := checked.Rejected()
			same(t, "places", text(t, rejected.Select("file", "line")), "file,line; p.csv,4; p.csv,3; p.csv,6")
			reasons := As[struct{ Reason string }](rejected).Collect()
			same(t, "reason", reasons[1].Reason, `breaks age (age is 140); breaks name matches [A-Z][a-z]* (name is "bob")`)

			// Each policy fails exactly from its threshold on.
			for _, rules := range [][2][]QualityRule{
				{{age.FailCount(2)}, {age.FailCount(3)}},
				{{age.FailFraction(0.5)}, {age.FailFraction(0.51)}},
				{{sex.FailAny()}, {SetRule("sex", "F", "M", "?").FailAny()}},
				{{FailParserCount(1)}, {FailParserCount(2)}},
				{{age, name, FailTotalRuleCount(2)}, {age, name, FailTotalRuleCount(3)}},
				{{sex, FailTotalFixCount(1)}, {sex, FailTotalFixCount(2)}},
				{{age, FailTotalRuleFraction(0.5)}, {age, FailTotalRuleFraction(0.6)}},
				{{FormatFix("name", "X", "[A-Z].*"), FailTotalFixFraction(0.25)}, {sex, FailTotalFixFraction(0.3)}},
				{{age, FailIf(Col("age").Gt(Col("unparsed")))}, {age, FailIf(Col("rows").Lt(4))}},
			} {
				failing := people.Check(rules[0]...)
				fails(t, func() { failing.SaveCSV("never.csv") }, "fails its quality policy")
				same(t, fmt.Sprint("passed ", rules), [2]bool{failing.Quality().Passed(), people.Check(rules[1]...).Count() > 0}, [2]bool{false, true})
				same(t, "rejected rows of a failed table", failing.Rejected().Count() > 0, true)
			}
			if _, err := os.Stat("never.csv"); err == nil {
				t.Error("a table that failed was saved")
			}
			fails(t, func() { people.Check(age.FailFraction(5)) }, "0.05 for 5%")
			if level == "full" {
				same(t, "past a shuffle", text(t, people.OrderBy("age").Check(age).Rejected().Select("line")), "line; 4; 3; 6")
				same(t, "why", lines(rejected.Why(0)), []string{"p.csv:4"})
			}
		}, "provenance", level)
	}
}

func TestPersistedTablesFollowTheirInputs(t *testing.T) {
	inFolder(t, "a.csv", "k,n\n1,5\n2,6\n")
	reused := func(limit int, want string) (was bool) {
		session(t, func(sc *Session) {
			rows := sc.ReadCSV("a.csv")
			wide := rows.Where(Col("n").Gt(limit)).GroupBy().Pivot("k").Agg(Sum("n")).Persist()
			same(t, "rows", text(t, wide.Limit(9)), want)
			same(t, "lineage", lines(wide.Why(0))[0], fmt.Sprint("a.csv:", 2+limit/5))
			was = strings.Contains(rows.String(), "not computed")
		})
		return was
	}
	same(t, "first", reused(0, "n_1,n_2; 5,6"), false)
	same(t, "again", reused(0, "n_1,n_2; 5,6"), true)
	same(t, "another expression", reused(5, "n_2; 6"), false)
	write(t, "a.schema", "id: String\nm: Long\n")
	session(t, func(sc *Session) { same(t, "a schema", sc.ReadCSV("a.csv").Persist().Columns(), []string{"id", "m"}) })
	write(t, "a.schema", "k: Double\nn: Double\n")
	same(t, "another schema", reused(0, "n_1,n_2; 5,6"), false)
	write(t, "a.csv", "k,n\n1,5\n2,7\n")
	same(t, "other content", reused(0, "n_1,n_2; 5,7"), false)
}
