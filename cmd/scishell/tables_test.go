package main

import (
	"regexp"
	"testing"
)

func TestASavedTotalTracesBackThroughAProgram(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	p.write("claims.csv", "npi,n\n007,4\n012,1\n007,2\n007,5\n")
	got := p.output(`
totals := func(t Table) Table { return t.Where(Col("n").Gt(3)).GroupBy("npi").Agg(Sum("n").As("total")).OrderBy("npi") }
totals(sc.ReadCSV("claims.csv")).SaveCSV("direct.csv")
made := totals(sc.Files("claims.csv").Run("grep -v 012 {{file}} > kept.csv").ReadCSV("kept.csv"))
made.SaveCSV("made.csv")
made.SaveCSV("-")`)
	wantSame(t, "standard output", []string{got}, "npi,total\n007,9\n")
	wantSame(t, "sources", p.why("direct.csv:2").Sources, source{"claims.csv", 2}, source{"claims.csv", 5})
	wantSame(t, "commands", p.why("made.csv:2").commands(), "grep -v 012 claims.csv > kept.csv")
	wantParts(t, p.scishell("why", "made.csv:2"), "2 records", `{npi: "007", n: 4,`, "kept.csv:2", "kept.csv:4")
}

func TestTabCompletesColumns(t *testing.T) {
	t.Parallel()
	u := launch{}.shell(t)
	u.enter(`birds := sc.Table("Species: String; Weight: Double", "wren,9")`)
	for _, step := range [][2]string{{`birds.GroupBy("sp`, `GroupBy\("Species`}, {`").Agg(Max(Col("W`, `Col\("Weight`}} {
		u.send(step[0])
		u.expect(regexp.QuoteMeta(step[0]))
		u.send("\t")
		u.expect(step[1])
	}
}

func TestFilesThatDifferAreToldByTheirColumns(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	p.write("1.csv", "plot,n\na,1\n", "2.csv", "n,Plot\n2,b\n")
	wantParts(t, p.run(`sc.ReadCSV("?.csv").Count()`).stderr, "2.csv has other columns than the files before it (Plot, plot)")
}
