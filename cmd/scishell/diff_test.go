package main

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/scishell/scishell/workspace/diff"
)

// differences gives a line for each thing that differs between two sessions, by default the last two.
func (p *project) differences(sessions ...string) (lines []string) {
	p.t.Helper()
	if sessions == nil {
		sessions = []string{"last~1", "last"}
	}
	got := p.try("diff", "--json", sessions[0], sessions[1])
	var r diff.Report
	if err := json.Unmarshal([]byte(got.stdout), &r); err != nil {
		p.t.Fatal(err, got)
	}
	add := func(format string, args ...any) { lines = append(lines, fmt.Sprintf(format, args...)) }
	for _, c := range r.Cells {
		add("cell %d>%d", c.A, c.B)
	}
	for kind, changes := range [][]diff.Change{r.Params, r.Inputs, r.Tools} {
		for _, c := range changes {
			add("%s %s", []string{"param", "input", "tool"}[kind], c.Name)
		}
	}
	for _, d := range r.Datasets {
		if len(d.Records) == 0 {
			add("%s %s: %s", d.Name, d.Status, causesOf(d.Causes))
		}
		for _, record := range d.Records {
			add("%s[%d>%d]: %s", d.Name, record.A, record.B, causesOf(record.Causes))
		}
	}
	for _, f := range r.Files {
		add("file %s: %s", f.Path, causesOf(f.Causes))
	}
	for _, o := range r.Outputs {
		add("output %d: %s", o.B, causesOf(o.Causes))
	}
	wantSame(p.t, "exit status", []int{got.status}, min(len(lines), 1))
	return lines
}

func TestDiffTakesABundle(t *testing.T) {
	t.Parallel()
	const flow = `made := sc.Files("in/*").Named("in").Run("cat {{file}} > n.csv", Keep("n.csv")).Named("made")
made.ReadCSV("n.csv").Named("rows").Count()`
	theirs := newProject(t)
	theirs.write("in/a", "n\n1\n", "in/b", "n\n2\n")
	theirs.output(flow)
	bundle, p := theirs.bundled()
	wantSame(t, "with no workspace", p.differences(bundle, bundle))
	p.write("in/a", "n\n1\n", "in/b", "n\n3\n")
	p.output(flow)
	wantParts(t, p.try("diff", "no.bundle", "last").stderr, `no bundle or session "no.bundle"`)
	wantSame(t, "differences", p.differences(bundle, "last"),
		"input in/b", "in[1>1]: input in/b", "made[1>1]: input in/b", "rows[1>1]: input in/b")
}

func TestDiffNamesOneOf200InputsAndThenATool(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	for i := range 200 {
		p.write(fmt.Sprintf("in/s%03d.txt", i), strings.Repeat("x\n", i%7+1))
	}
	p.write("scripts/measure", "#!/bin/sh\nexec wc -l < \"$1\"\n")
	const flow = `measured := sc.Files("in/*").Named("in").Run("measure {{file}} > n", Keep("n")).Named("measured")
measured.SaveFilesAt("out")
sizes := measured.Map(func(g FileGroup) int { return len(g.File("n").Text()) }).Named("sizes")
sizes.Map(func(n int) bool { return n > 0 }).Named("unmoved").Count()`
	p.output(flow)
	p.output(flow)
	wantSame(t, "with nothing changed", p.differences())

	p.write("in/s123.txt", strings.Repeat("x\n", 50))
	p.output(flow)
	const cause = ": input in/s123.txt"
	wantSame(t, "after an edit", p.differences(),
		"input in/s123.txt", "in[123>123]"+cause, "measured[123>123]"+cause, "sizes[123>123]"+cause, "file out/s123/n"+cause)
	text := p.try("diff", "last~1", "last").stdout
	wantParts(t, text, "~ in/s123.txt", "1 changed, 199 the same", "~ [123] 2 → 3", "~ out/s123/n, because input in/s123.txt changed")
	if strings.Contains(text, "s122") {
		t.Errorf("it names another input:\n%s", text)
	}

	p.write("scripts/measure", "#!/bin/sh\n[ \"$1\" = s005.txt ] && echo 0 && exit\nexec wc -l < \"$1\"\n")
	p.output(flow)
	wantSame(t, "after a swap", p.differences(), "tool measure", "measured[5>5]: tool measure", "file out/s005/n: tool measure")
}

func TestDiffKeepsCausesApart(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	const flow = `lines := sc.TextFile("in/*").Named("lines")
// %%
least := sc.Param("least", 1)
counts := lines.Map(func(w string) Pair[string, int] { return Pair[string, int]{w, 1} }).Ignore().
	ReduceByKey(func(a, b int) int { return a + b }).Named("counts")
// %%
counts.Filter(func(p Pair[string, int]) bool { return p.Value >= least }).Named("kept").Count()
sc.Files("in/*").Merge("all").Split("*/*").Named("split").Count()`
	p.write("in/a", "ant\nbee\nant\n", "in/b", "cat\nbee\n")
	p.output(flow)
	p.write("in/a", "dog\nant\nbee\nant\n", "in/b", "cat\n")
	p.output(flow)
	wantSame(t, "after two edits", p.differences(), "input in/a", "input in/b",
		"lines[-1>0]: input in/a", "lines[4>-1]: input in/b",
		"counts[-1>0]: input in/a", "counts[1>2]: input in/b", "kept[-1>0]: input in/a", "kept[1>2]: input in/b",
		"#5[0>0]: input in/a", "#5[1>1]: input in/b", "#6[0>0]: input in/a, input in/b", "split[0>0]: input in/a", "split[1>1]: input in/b")

	p.output(flow, "-p", "least=2")
	wantSame(t, "after a parameter", p.differences(), "param least", "kept[0>-1]: param least", "kept[2>-1]: param least", "kept[3>-1]: param least")

	p.output(strings.Replace(flow, "a + b", "a + b + 1", 1), "-p", "least=2")
	wantSame(t, "after an edit of code", p.differences(), "cell 2>2", "counts[1>1]: cell 2", "kept[0>0]: cell 2")
}

func TestDiffFollowsFunctionsStepsAndOwnFiles(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	const flow = `func twice(s string) string { return s + s }
// %%
fmt.Println("apart")
// %%
sc.TextFile("in.txt").Map(func(s string) string { return twice(s) }).Named("doubled").SaveText("mid.txt")
// %%
sc.TextFile("mid.txt").Named("again").Count()`
	p.write("in.txt", "a\n")
	p.output(flow)
	p.output(strings.NewReplacer("s + s", "s", "apart", "aside").Replace(flow))
	wantSame(t, "after a function changed", p.differences(),
		"cell 1>1", "cell 2>2", "doubled[0>0]: cell 1", "again[0>0]: cell 1", "file mid.txt: cell 1", "output 2: cell 2")

	p.output(flow)
	p.output(strings.Replace(flow, ".Map(", ".Distinct().Map(", 1))
	wantSame(t, "after a step was put in", p.differences(), "cell 3>3", "#2 added: cell 3")
}

func TestDiffOfSequencesOrderAndReusedDatasets(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	const flow = `sc.ReadFASTA("a.fa").Named("all").Map(func(s Sequence) int { return len(s.Residues) }).Named("n").Persist().Count()`
	p.write("a.fa", ">1\nAC\nGT\n>2\nAC\nG\n")
	p.output(flow)
	p.output(flow)
	wantSame(t, "a reused dataset", p.differences())
	p.write("a.fa", ">1\nAC\nGT\n>2\nAC\nGGG\n")
	p.output(flow)
	wantSame(t, "a later line of a record", p.differences(), "input a.fa", "all[1>1]: input a.fa", "n[1>1]: input a.fa")
	p.write("a.fa", ">2\nAC\nGGG\n>1\nAC\nGT\n")
	p.output(flow)
	wantSame(t, "another order", p.differences(), "input a.fa", "all changed: input a.fa", "n changed: input a.fa")
	p.must(os.Remove(p.path("a.fa")))
	wantSame(t, "a missing session", []int{p.try("diff", "last", "last~9").status, p.try("diff", "last").status}, 1, 2)
}

// A session that was shared with max-file=0 has no files, checkpoints or output.
func TestDiffOfSessionsWithoutTheirContent(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	for _, text := range []string{"first words", "other words"} {
		p.write("in/a.txt", text)
		p.output(`fmt.Print(sc.Files("in/*").Run("cat {{file}}").Named("cat").First().Stdout())`)
	}
	for _, path := range append(p.filesHolding(" words"), p.filesHolding(`"script_dir"`)...) {
		if strings.Contains(path, "/store/objects/") {
			p.must(os.Remove(path))
		}
	}
	wantParts(t, strings.Join(p.differences(), "\n"), "cat[0>0]: input in/a.txt", "output 1: input in/a.txt")
	wantParts(t, p.try("diff", "last~1", "last").stdout, "not in this workspace")
}
