package main

import (
	"strings"
	"testing"
)

func TestAMistakeGetsOneMessageAtItsLine(t *testing.T) {
	for name, c := range map[string]struct {
		line  string
		parts []string
	}{
		"missing file":  {`x := sc.TextFile("inn.txt")`, []string{"inn.txt"}},
		"empty match":   {`x := sc.Files("in/*.fa")`, []string{"in/*.fa"}},
		"unknown key":   {`x := good.Run("cat {{fiel}}")`, []string{"{{fiel}}", "did you mean", "file"}},
		"not installed": {`x := good.Run("no-such-aligner {{file}}")`, []string{"no-such-aligner", "not installed"}},
		"failure":       {`x := good.Run("echo sorry >&2; exit 7")`, []string{"exit status 7", "sorry"}},
		"nothing kept":  {`x := good.Run("true", Keep("*.bam"))`, []string{"*.bam"}},
		"bad syntax":    {`x := good.Run("cat 'a")`, []string{"quote"}},
		"wrong type":    {`x := good.Map(func(s string) int { return 1 })`, []string{"Map needs func(FileGroup) U, but this is func(s string) int\n"}},
		"no result":     {`x := good.Map(func(g FileGroup) {})`, []string{"Map needs func(FileGroup) U, but this is func(g FileGroup)\n"}},
		"no groups":     {`x := good.Lines("*").Run("cat")`, []string{"Run needs Dataset[FileGroup], but this is Dataset[string]\n"}},
		"no pairs":      {`x := good.GroupByKey()`, []string{"GroupByKey needs Dataset[Pair[K, V]], but this is Dataset[FileGroup]\n"}},
		"no such field": {`x := good.Map(func(g FileGroup) string { return g.Nmae() })`, []string{"Nmae", "Name"}},
		"bad record":    {`x := good.Map(func(g FileGroup) any { return 1 })`, []string{"interface"}},
		"write":         {`n := 0; x := good.Filter(func(g FileGroup) bool { n++; return true })`, []string{"Reduce", "sc.Counter"}},
		"nested":        {`x := good.Map(func(g FileGroup) int { return good.Count() })`, []string{"inside a transformation"}},
		"no such file":  {`x := good.Map(func(g FileGroup) string { return g.File("*.bam").Text() })`, []string{"*.bam", "in/a.txt"}},
		"within Try":    {`x := good; f := func() { _ = []int{}[x.Count()] }` + "\nTry(f)", []string{"index out of range"}},
		"panic":         {`x := good.Lines("*.txt").Map(func(s string) byte { return s[9] })`, []string{"index out of range", `"a"`, "in/a.txt"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := newProject(t, "SCISHELL_MOUNT=dir")
			p.write("in/a.txt", "a\n", "in/b.txt", "b\n", "in/c.txt", "c\n")
			const start = "good := sc.Files(\"in/*\").Run(\"true\")\ngood.Count()\n// %%\n"
			got := p.run(start+c.line+"\nx.Count()\n// %%\nfmt.Println(good.Count())\n", "--keep-going")
			wantSame(t, "status and output", []any{got.status, got.stdout}, 1, "3\n")
			wantParts(t, got.stderr, c.parts...)
			if !strings.HasPrefix(got.stderr, "flow.sci:4:") || strings.Count("\n"+got.stderr, "\nflow.sci:") != 1 {
				t.Errorf("this is not one message at line 4:\n%s", got.stderr)
			}
			p.output(start)
			wantSame(t, "tasks that had to run again", p.ran())
		})
	}
}

func TestHabitsFromOtherToolsGetAdvice(t *testing.T) {
	t.Parallel()
	lines := [][2]string{
		{`rows.Filter(Col("n").Gt(1))`, "; Where keeps rows"},
		{`rows.drop_duplicates()`, "; Distinct and Dedupe"},
		{`rows.Agg(Avg("n"))`, "; the aggregate is Mean"},
		{`rows.Where(Col("n") > 1)`, "; columns have methods in place of operators"},
		{`rows.Where("n > 1")`, "; write an expression"},
		{`genes.Count()`, "undefined: genes\n"}, // and no "did you mean Lines?"
		// The functions of these names make aggregates of columns, and take any value.
		{`fmt.Println(rows.First())`, "; As[T](table) gives"},
		{`fmt.Println(rows.GroupBy("n").Sum("n"))`, "; aggregates go in Agg"},
		{`fmt.Println(numbers.Max())`, "; write Reduce(f)"},
	}
	script := `rows, numbers := sc.Table("n: Long", "1; 2"), sc.Parallelize([]int{1})`
	for _, line := range lines {
		script += "\n// %%\n" + line[0]
	}
	got := newProject(t).run(script+"\n// %%\nrows.Agg(Col(\"n\").Sum()).SaveCSV(\"-\")", "--keep-going")
	wantSame(t, "output", []string{got.stdout}, "sum_n\n3\n")
	for i, message := range strings.Split("\n"+got.stderr, "\nflow.sci:")[1:] {
		wantParts(t, message, lines[i][:]...)
	}
	wantSame(t, "messages", []int{strings.Count("\n"+got.stderr, "\nflow.sci:")}, len(lines))
}
