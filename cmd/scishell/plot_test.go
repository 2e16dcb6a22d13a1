package main

import (
	"strings"
	"testing"
)

const visits = "site,day,depth,reads,ok\nlake,2024-01-01,0.3,10,true\nlake,2024-02-06,0.29,,false\nvents,2023-02-07,-0.05,30,true\n"

func visitsProject(t *testing.T) *project {
	t.Parallel()
	p := newProject(t)
	p.write("visits.csv", visits)
	return p
}

func TestDescribe(t *testing.T) {
	p := visitsProject(t)
	output := p.output(`t := sc.ReadCSV("visits.csv").With(Struct("reads").As("s"))
s := t.Drop("depth", "reads").Describe()
s.Statistics.SaveCSV("-")
fmt.Println(s)
fmt.Println(t.Limit(0).Describe("reads"))`)
	wantParts(t, output, "site,String,3,0,,,,,2,4,5\n", "day,Date,3,0,,,2023-02-07,2024-02-06,,,\n", "s.reads,Long,2,1,20,14.142135623730951,10,30,,,\n",
		"day by year: 2023 (1) 2024 (2)\n", "day by month: 1 (1) 2 (2)\n", "day by weekday: Mon (1) Tue (2)\n", "ok by value: false (1) true (2)\n")
}

func TestHistograms(t *testing.T) {
	p := visitsProject(t)
	output := p.output(`t := sc.ReadCSV("visits.csv")
t.Histogram("depth", 0.1).Named("bins").SaveCSV("-")
t.Histogram(Col("reads").Neg(), 25).SaveCSV("-")
t.Frequencies("ok").SaveCSV("-")`)
	const header = "key,count,Pct,cumCount,cumPct"
	wantSame(t, "histograms", strings.Fields(output),
		header, "-0.1,1,33.33,1,33.33", "0.2,1,33.33,2,66.67", "0.3,1,33.33,3,100",
		header, "-50,1,33.33,1,33.33", "-25,1,33.33,2,66.67", ",1,33.33,3,100",
		header, "true,2,66.67,2,66.67", "false,1,33.33,3,100")
	wantSame(t, "sources", p.why("bins:1").Sources, source{"visits.csv", 3})
}

func TestSavedPlotsAreTracedAndRepeatable(t *testing.T) {
	p := visitsProject(t)
	const script = `t := sc.ReadCSV("visits.csv").Where(Col("ok"))
t.PlotBar("site", "reads").Title("<b>").Save("bars.svg")
t.PlotLine("day", "reads").LogY().Save("line.png")
t.PlotHistogram("reads").Bins(2).Show()`
	wantParts(t, p.output(script), "[10, 20) │█", "[20, 30) │ 0", "[30, 40) │█")
	wantParts(t, p.read("bars.svg"), "&lt;b&gt;", ">vents<")
	for _, name := range []string{"bars.svg", "line.png"} {
		wantSame(t, "sources", p.why(name).Sources, source{"visits.csv", 2}, source{"visits.csv", 4})
		first := p.read(name)
		p.output(script)
		wantSame(t, "whether "+name+" is the same again", []bool{first == p.read(name)}, true)
	}
}

func TestMistakesWithPlots(t *testing.T) {
	p := visitsProject(t)
	for code, want := range map[string]string{
		`t.PlotScatter("dpth", "reads").Show()`:      "did you mean depth?",
		`t.PlotHistogram("site").Show()`:             "site is a String, not a number or a time",
		`t.PlotBar("site").Save("bars.pdf")`:         "end the name in .svg or .png",
		`t.Limit(0).PlotLine("day", "depth").Show()`: "there is nothing to draw",
		`t.PlotLine("day", "depth").LogY().Show()`:   "leaves out 1 row",
		`t.Histogram("site", 2)`:                     "only numbers go into bins",
	} {
		wantParts(t, p.run(`t := sc.ReadCSV("visits.csv"); `+code).stderr, want)
	}
}
