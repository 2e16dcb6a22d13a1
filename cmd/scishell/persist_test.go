package main

import (
	"strings"
	"testing"
)

// persisting has two persisted steps that print when they are computed.
const persisting = `
factor := 2
func scale(n int) int { return n * factor }
lines := sc.TextFile("in.txt")
scaled := lines.Map(func(s string) int { fmt.Print("scaled "); return scale(len(s)) }).Named("scaled").Persist()
upper := lines.Map(func(s string) string { fmt.Print("upper "); return strings.ToUpper(s) }).Persist()
big := scaled.Filter(func(n int) bool { return n > 0 }).Named("big")
fmt.Println(big.Collect(), upper.Collect())
`

func TestF04PersistFollowsCodeValuesAndInputs(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	p.write("in.txt", "abc\n")
	for _, c := range []struct{ what, old, new, input, want string }{
		{what: "first", want: "scaled upper [6] [ABC]\n"},
		{what: "again", want: "[6] [ABC]\n"},
		{what: "layout", old: "{ return n * factor }", new: "{\n// twice\nreturn n*factor\n}", want: "[6] [ABC]\n"},
		{what: "captured value", old: "factor := 2", new: "factor := 3", want: "scaled [9] [ABC]\n"},
		{what: "called function", old: "n * factor", new: "n + factor", want: "scaled [5] [ABC]\n"},
		{what: "input", input: "wxyz\n", want: "scaled upper [8] [WXYZ]\n"},
		{what: "input as it was", input: "abc\n", want: "[6] [ABC]\n"},
	} {
		if c.input != "" {
			p.write("in.txt", c.input)
		}
		wantSame(t, c.what, []string{p.output(strings.Replace(persisting, c.old, c.new, 1))}, c.want)
		wantSame(t, c.what+": lineage", p.why("big:0").Sources, source{"in.txt", 1})
		wantParts(t, p.scishell("impact", "in.txt:1"), "big")
	}
	wantParts(t, p.output(persisting+"fmt.Println(lines.Impact(0))\nscaled.Explain()"), "big", "reused from session")
}

func TestPersistDoesNotReuseWhatMayDiffer(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	p.write("in.txt", "abc\n")
	for call, named := range map[string]string{
		"time.Now()": "time.Now", "rand.Intn(9)": "rand.Intn", `os.Getenv("HOME")`: "os.Getenv", `os.ReadFile("in.txt")`: "os.ReadFile",
	} {
		for range 2 {
			got := p.run(`func helper() { fmt.Sprint(` + call + `) }
ds := sc.TextFile("in.txt").Map(func(s string) string { helper(); fmt.Print("computed"); return s })
ds.Distinct().Persist().Count()`)
			wantSame(t, call, []any{got.status, got.stdout}, 0, "computed")
			wantParts(t, got.stderr, "not persisted", named)
		}
	}
}

func TestPersistAfterAProgramFollowsItsOutput(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	p.write("in.txt", "abc\n", "scripts/tool", "#!/bin/sh\necho one\n")
	const script = `said := sc.Files("in.txt").Run("cat {{file}} > /dev/null; tool").Map(func(g FileGroup) string { fmt.Print("computed "); return g.Stdout() })
fmt.Print(said.Named("said").Persist().First())`
	wantSame(t, "outputs", []string{p.output(script), p.output(script)}, "computed one\n", "one\n")
	wantSame(t, "lineage", p.why("said:0").Sources, source{"in.txt", 0})
	p.write("scripts/tool", "#!/bin/sh\necho two\n")
	wantSame(t, "with another tool", []string{p.output(script)}, "computed two\n")
}
