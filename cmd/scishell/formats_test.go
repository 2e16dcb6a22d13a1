package main

import (
	"strings"
	"testing"
)

func TestTablesGoThroughEveryFormat(t *testing.T) {
	t.Parallel()
	const rows = "id,gene,n,x\n007,SEPT2,1,0.5\n010,MARCH1,,2.5\n"
	p := newProject(t)
	p.write("in.json", `[{"id": "007", "gene": "SEPT2", "n": 1, "x": 0.5}, {"id": "010", "gene": "MARCH1", "x": 2.5}]`)
	p.output(`t := sc.ReadJSON("in.json")
t.SaveJSON("a.json")
t.SaveJSON("a.jsonl.gz")
t.SaveExcel("a.xlsx")
t.SaveParquet("parts/site=x/a.parquet")
t.Limit(0).SaveParquet("parts/site=y/a.parquet")`)
	wantParts(t, p.scishell("why", "a.xlsx:3"), "MARCH1", "in.json:1")
	wantParts(t, p.scishell("why", "parts/site=x/a.parquet:1"), "SEPT2")
	wantParts(t, p.scishell("impact", "in.json:1"), "a.xlsx:2-3")
	wantParts(t, p.finish(p.command("scishell", "why", "a.xlsx:4")).stderr, "gave no record")

	p.write("parts/_SUCCESS", "")
	got := p.output(`sc.ReadJSON("a.json").Named("array").SaveCSV("-")
sc.ReadJSON("a.jsonl.gz").SaveCSV("-")
sc.ReadExcel("a.xlsx", Sheet("Sheet1")).Named("sheet").SaveCSV("-")
sc.ReadParquet("parts").Where(Col("site").Eq("x")).Drop("site").Named("folder").SaveCSV("-")`)
	wantSame(t, "rows", []string{got}, strings.Repeat(rows, 4))
	for target, want := range map[string]source{"array:1": {"a.json", 2}, "sheet:1": {"a.xlsx", 3}, "folder:1": {"parts/site=x/a.parquet", 2}} {
		wantSame(t, "sources of "+target, p.why(target).Sources, want)
	}
}
