package main

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/scishell/scishell/internal/testenv"
)

const diamond = `
func ran(name string) { fmt.Println("ran", name) }
func large() Expr { return Col("n").Gt(1) }

raw := sc.Module("Raw", func() Table { ran("Raw"); return sc.ReadCSV(sc.Data("input/*.csv")) })
left := sc.Module("Left", func() Table { ran("Left"); return raw.Get().Where(large()).GroupBy("k").Agg(Sum("n").As("sum")) })
right := sc.Module("Right", func() Table { ran("Right"); return raw.Get().Limit(sc.Param("most", 9)).GroupBy("k").Count() })
top := sc.Module("Top", func() Table { ran("Top"); return left.Get().Join(right.Get(), "k") }).Describe("a \"join\"")
`

func diamondProject(t *testing.T) *project {
	t.Parallel()
	p := newProject(t, "DATA_DIR=data")
	p.write("etl.sci", diamond, "data/input/a.csv", "k,n\na,1\na,2\nb,3\n")
	return p
}

func functionsRun(output string) (names []string) {
	for _, match := range regexp.MustCompile(`(?m)^ran (\w+)`).FindAllStringSubmatch(output, -1) {
		names = append(names, match[1])
	}
	return names
}

func TestModulesAreComputedExactlyWhenChanged(t *testing.T) {
	p := diamondProject(t)
	edit := func(old, updated string) func() {
		return func() { p.write("etl.sci", strings.Replace(p.read("etl.sci"), old, updated, 1)) }
	}
	const all = "Raw Left Right Top"
	for _, step := range []struct {
		what   string
		change func()
		flags  string
		want   string
	}{
		{"the first run", func() {}, "", all},
		{"nothing", func() {}, "", ""},
		{"a comment and a description", edit(`.Describe("a `, "/* why */.Describe(\"the "), "", ""},
		{"a file's time", func() { p.must(os.Chtimes(p.path("data/input/a.csv"), time.Now(), time.Unix(1e9, 0))) }, "", ""},
		{"one side's code", edit(`As("sum")`, `As("total")`), "", "Left Top"},
		{"a function that it calls", edit("Gt(1)", "Gt(0)"), "", "Left Top"},
		{"a version", edit(".Count() })", ".Count() }).Version(2)"), "", "Right Top"},
		{"a parameter", func() {}, "-p most=5", "Right Top"},
		{"an input", func() { p.write("data/input/a.csv", "k,n\na,1\na,4\nb,3\n") }, "-p most=5", all},
		{"a further input", func() { p.write("data/input/b.csv", "k,n\nc,7\n") }, "-p most=5", all},
		{"a new schema file", func() { p.write("data/input/b.schema", "k: String\nn: Double\n") }, "-p most=5", all},
		{"--force", func() {}, "-p most=5 --force", all},
	} {
		step.change()
		args := append([]string{"module", "etl.sci", "Top"}, strings.Fields(step.flags)...)
		forecast, foretold := p.scishell(append(args, "--dry-run")...), []string(nil)
		for _, match := range regexp.MustCompile(`(?m)^(\w+): would be`).FindAllStringSubmatch(forecast, -1) {
			foretold = append(foretold, match[1])
		}
		wantSame(t, "run by a dry run", functionsRun(forecast))
		wantSame(t, "foretold after "+step.what, foretold, strings.Fields(step.want)...)
		wantSame(t, "run after "+step.what, functionsRun(p.scishell(args...)), strings.Fields(step.want)...)
	}
	wantSame(t, "output", strings.Fields(p.read("data/output/Top.csv")), "k,total,count", "a,5,2", "b,3,1", "c,7,1")
}

func TestStoredModulesKeepTheirLineage(t *testing.T) {
	p := diamondProject(t)
	p.scishell("module", "etl.sci", "Top")
	if _, err := os.Stat(p.path("data/output/Left.csv")); err == nil {
		t.Error("a module on the way was saved without -d")
	}
	wantSame(t, "run", functionsRun(p.scishell("module", "etl.sci", "-d", "Top")))
	wantParts(t, p.read("data/output/Left.schema"), "sum: Long")
	wantSame(t, "sources", p.why("data/output/Left.csv:2").Sources, source{"data/input/a.csv", 3})
	wantParts(t, p.scishell("impact", "data/input/a.csv:4"), "data/output/Top.csv")
}

func TestModuleGraph(t *testing.T) {
	testenv.Tool(t, "dot")
	p := diamondProject(t)
	wantSame(t, "run", functionsRun(p.scishell("module", "etl.sci", "-g", "Top")))
	var edges []string
	for line := range strings.Lines(p.succeed("dot", "-Tplain", "Top.dot")) {
		if words := strings.Fields(line); words[0] == "edge" {
			edges = append(edges, words[1]+">"+words[2])
		}
	}
	slices.Sort(edges)
	wantSame(t, "edges", edges, "Left>Top", "Raw>Left", "Raw>Right", "Right>Top")
	wantParts(t, p.succeed("dot", "-Tsvg", "Top.dot"), "a &quot;join&quot;")
}

func TestModulesInOneSession(t *testing.T) {
	p := diamondProject(t)
	output := p.output(diamond + `top.Get(); top.Get()
// %%
left := sc.Module("Left", func() Table { ran("New"); return raw.Get().Limit(1) })
fmt.Println(top.Get().Count())
// %%
os.WriteFile("data/input/a.csv", []byte("k,n\n"), 0o644)
fmt.Println(raw.Get().Count())`)
	wantSame(t, "output", strings.Fields(strings.ReplaceAll(output, "ran ", "")), "Raw", "Left", "Right", "Top", "New", "Top", "1", "Raw", "0")
}

func TestModulesThatMustBeCalled(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	p.write("limit", "1", "in.txt", "n\n5\n", "m.sci", `
calls := 0
counting := sc.Module("Counting", func() Table { calls++; return sc.Table("n: Long", "1") })
reading := sc.Module("Reading", func() Table { text, _ := os.ReadFile("limit"); return sc.Table("n: Long", string(text)) })
running := sc.Module("Running", func() Table { return sc.Files("in.txt").Run("cp {{file}} out.csv").ReadCSV("out.csv").Select("n") })
random := sc.Module("Random", func() Table { return sc.Parallelize([]int{1}).Map(func(int) int { return rand.Int() }).Table() })
after := sc.Module("After", func() Table { fmt.Println("ran After"); return counting.Get().Union(reading.Get(), running.Get()) })
chance := sc.Module("Chance", func() Table { fmt.Println("ran Chance"); return random.Get() })
after.Save(); chance.Get(); fmt.Println("calls", calls)`)
	check := func(total string, want ...string) {
		t.Helper()
		got := p.finish(p.command("scishell", "run", "m.sci"))
		wantSame(t, "run", functionsRun(got.stdout), want...)
		wantParts(t, got.stdout+got.stderr, "calls 1", "module Random is computed anew in each session")
		wantSame(t, "rows", strings.Fields(p.read("output/After.csv"))[1:], strings.Fields(total)...)
	}
	check("1 1 5", "After", "Chance")
	check("1 1 5", "Chance")
	p.write("limit", "2")
	check("1 2 5", "After", "Chance")
	p.write("in.txt", "n\n6\n")
	check("1 2 6", "After", "Chance")
}

func TestStoredModulesStillKnowWhatWasRejected(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	p.write("in.csv", "k,n\na,1\nragged\nb,-2\n")
	const modules = `raw := sc.Module("Raw", func() Table { return sc.ReadCSV("in.csv", SkipBadRows()) })
clean := sc.Module("Clean", func() Table { return raw.Get().Check(Rule(Col("n").Gt(0))) })
keys := sc.Module("Keys", func() Table { return clean.Get().Select("k") })
`
	p.write("m.sci", modules)
	p.scishell("module", "m.sci", "Keys")
	for _, flag := range []string{"--dry-run", "--dev"} {
		wantParts(t, p.scishell("module", "m.sci", "Keys", flag), "Raw: up to date", "Clean: up to date", "Keys: up to date")
	}
	got := p.run(modules + `keys.Get().Rejected().Select("line").SaveCSV("-")
fmt.Println(keys.Get().Quality().Rejected, Try(func() { raw.Get().Check(FailParserCount(1)).Count() }) != nil)`)
	wantSame(t, "output", strings.Fields(got.stdout), "line", "3", "4", "1", "true")
}

func TestMistakesWithModules(t *testing.T) {
	t.Parallel()
	const one = `sc.Module("A", func() Table { return sc.Table("n: Long", "1") })`
	for script, want := range map[string]string{
		`var b Module
		a := sc.Module("A", func() Table { return b.Get() })
		b = sc.Module("B", func() Table { return a.Get() })`: "m.sci:2:11: cycle found while resolving module A: A → B → A",
		`sc.Module("A", func() Table { return sc.LookupModule("A").Get() })`: "A → A",
		one + "\n" + one:                                  "module A is defined already, at m.sci:1",
		strings.Replace(one, "A", "Aa", 1):                `there is no module "A"`,
		strings.Replace(one, "A", "../A", 1):              "cannot name a module",
		"a := " + one + "\na.With(a, a.Get())":            "module A does not require A",
		`sc.Module("A", func() Table { return Table{} })`: "zero Table",
	} {
		p := newProject(t)
		p.write("m.sci", script)
		got := p.finish(p.command("scishell", "module", "m.sci", "A"))
		wantSame(t, "status", []int{got.status}, 1)
		wantParts(t, got.stderr, want)
	}
}

func TestScriptTests(t *testing.T) {
	p := diamondProject(t)
	p.write("etl_test.sci", `//sci:include etl.sci
given := sc.Table("k: String; n: Long", "x,2; y,3; x,4")
func TestRight(t *T) { t.Equal(top.With(raw, given).Get(), sc.Table("count: Long; k: String; sum: Long", "1,y,3; 2,x,6")) }
func TestWrong(t *T) { t.Equal(left.With(raw, given).Get(), sc.Table("k: String; sum: Long", "x,6; y,4")) }
func TestStops(t *T) { t.Run("part", func(t *T) { t.Fatal("enough"); t.Log("never") }); t.Log("after") }
func TestPanics(t *T) { _ = []int{}[len(t.Name())] }
func TestSkips(t *T) { t.Skip("no data"); t.Error("never") }
`)
	got := p.finish(p.command("scishell", "test", "etl_test.sci"))
	wantSame(t, "status, and what must not be there", []any{got.status, strings.Contains(got.stdout, "never"), strings.Contains(got.stdout, "ran Raw")}, 1, false, false)
	wantParts(t, got.stdout, "ok   TestRight", "FAIL TestWrong", "etl_test.sci:4: the rows differ", `- "y", 4`, `+ "y", 3`,
		"FAIL TestStops/part", "after", "FAIL TestPanics", "skip TestSkips", "3 of 5 failed")
	wantParts(t, got.stderr, "etl_test.sci:6", "index out of range")
	wantParts(t, p.scishell("test", "etl_test.sci", "--run", "Right|Skips"), "ok   TestRight")
	wantParts(t, p.finish(p.command("scishell", "test", "etl.sci")).stderr, "the script has no test")
}

func TestAModuleLeadsBackToTheCellThatDefinesIt(t *testing.T) {
	p := diamondProject(t)
	p.scishell("module", "etl.sci", "Top")
	p.write("etl.sci", strings.Replace(diamond, "Gt(1)", "Gt(0)", 1))
	p.scishell("module", "etl.sci", "Top")
	wantParts(t, strings.Join(p.differences(), "\n"), "file data/output/Top.csv: cell 1")
	p.scishell("export", "last", "--format", "script", "--for", "Top", "-o", "top.sci")
	p.scishell("run", "top.sci")
}
