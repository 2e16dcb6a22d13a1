package main

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"strings"
	"syscall"
	"testing"
)

// sql returns a query's rows, each with its cells joined by "|".
func (p *project) sql(query string) (rows []string) {
	p.t.Helper()
	all, err := csv.NewReader(strings.NewReader(p.scishell("sql", "--csv", query))).ReadAll()
	p.must(err)
	for _, row := range all[1:] {
		rows = append(rows, strings.Join(row, "|"))
	}
	return rows
}

func (p *project) cell(query string) string {
	p.t.Helper()
	return strings.Join(p.sql(query), "\n")
}

const ancestors = `WITH RECURSIVE up(s, d, r) AS (
	SELECT _session, _dataset, _record FROM %s WHERE _record = %d
	UNION SELECT parent_session, parent_dataset, parent_record FROM up JOIN lineage ON (session, dataset, record) = (s, d, r)
) SELECT DISTINCT path, line FROM up JOIN records ON (session, dataset, record) = (s, d, r) WHERE path IS NOT NULL ORDER BY 1, 2`

// The engine's own answers are the model: Collect for values, and why for lineage.
func TestSQLAgreesWithTheEngine(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	for file := range 3 {
		var text strings.Builder
		for line := range 200 {
			fmt.Fprintf(&text, "chr%d\t%d\t%d\tn%d\n", (line*7+file)%5, line*37%101, 200+line, file*200+line)
		}
		p.write(fmt.Sprint(file, ".bed"), "# a comment\n"+text.String())
	}
	const flow = `bed := sc.ReadBED("*.bed").Named("bed")
odd := bed.Filter(func(i Interval) bool { return i.Start%2 == 1 })
sorted := odd.Union(bed.Sample(0.2, 1)).SortBy(func(i Interval) int { return i.Start }).Repartition(4).Named("sorted")
for _, i := range sorted.Collect() { fmt.Printf("%s|%d|%s\n", i.Chrom, i.Start, i.Name) }
keyed := odd.Map(func(i Interval) Pair[string, int] { return Pair[string, int]{i.Chrom, i.End} })
sums := keyed.ReduceByKey(func(a, b int) int { return a + b }).Named("sums").Persist()
keyed.Join(sums).Named("joined").Count()`
	for range 2 { // the second session reuses sums
		wantSame(t, "values", strings.Fields(p.output(flow)), p.sql("SELECT Chrom, Start, Name FROM sorted")...)
		for dataset, record := range map[string]int{"sorted": 77, "sums": 3, "joined": 150} {
			var want []string
			for _, s := range p.why(fmt.Sprint(dataset, ":", record)).Sources {
				want = append(want, fmt.Sprint(s.Path, "|", s.Line))
			}
			wantSame(t, "sources of "+dataset, p.sql(fmt.Sprintf(ancestors, dataset, record)), want...)
		}
	}
	// A condition that a virtual table takes up must choose the same rows as one that it cannot.
	for _, query := range []string{
		"SELECT count(*) FROM sums JOIN bed ON %sChrom = Key",
		"SELECT count(*) FROM sums JOIN bed ON %sChrom = upper(Key) COLLATE NOCASE",
		"SELECT count(*) FROM sorted a JOIN sorted b ON %[1]sa.Start = %[1]sb.End - 200",
		"SELECT count(*) FROM sorted WHERE %[1]sStart = 37 OR %[1]s_record = 3 OR %[1]sChrom = 'chr1'",
		"SELECT count(*) FROM lineage WHERE %[1]srecord = 3 OR %[1]sparent_record = 3",
		"SELECT count(*) FROM bed JOIN lineage ON %[1]sparent_record = _record AND %[1]sparent_name = 'bed' WHERE Chrom = 'chr1'",
	} {
		plain := p.cell(fmt.Sprintf(query, "+"))
		if wantSame(t, query, p.sql(fmt.Sprintf(query, "")), plain); plain == "0" {
			t.Errorf("%s chose nothing", query)
		}
	}
}

func TestSQLReadsALargeTableFromItsFile(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	p.write("big.csv", "n;note\n"+strings.Repeat("1;\""+strings.Repeat("x", 2000)+"\ny\"\n", 9000)+"7;last\n")
	p.output(`sc.ReadCSV("big.csv").Named("big").Where(Col("n").Gt(1)).Named("few").Count()`)
	wantSame(t, "sums", p.sql("SELECT count(*), sum(n), typeof(n) FROM big"), "9001|9007|integer")
	wantSame(t, "chosen rows", p.sql("SELECT * FROM few"), "7|last")
}

func TestSQLFromASecondTerminal(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	p.write("a.txt", "", "b.txt", "", "flow.sci", `sc.Files("*.txt").Run("test {{name}} = a || sleep 600").Named("step").Count()`)
	run := p.command("scishell", "run", "flow.sci", "--workers", "2")
	p.must(run.Start())
	defer func() { _ = run.Process.Kill() }()
	const tasks = "SELECT group_name, state, exit_code FROM tasks ORDER BY 1"
	eventually(t, "both tasks show", func() bool {
		return p.finish(p.command("scishell", "sql", "--csv", tasks)).stdout == "group_name,state,exit_code\na,done,0\nb,running,\n" &&
			p.cell("SELECT count(*) FROM records WHERE name = 'step'") == "1"
	})
	wantSame(t, "a dataset under way", []outcome{p.finish(p.command("scishell", "sql", "--csv", "SELECT Name FROM step"))},
		outcome{0, "Name\na\n", "only a part of dataset step has been computed: 1 record\n"})
	p.must(run.Process.Signal(syscall.SIGKILL))
	_ = run.Wait()
	wantSame(t, "after a kill", p.sql(tasks), "a|done|0", "b|interrupted|")
	wantSame(t, "the session", p.sql("SELECT state FROM sessions"), "interrupted")
}

func TestSQLInTheShell(t *testing.T) {
	t.Parallel()
	u := launch{}.shell(t)
	u.enter(`sc.Parallelize([]int{20, 22}).Named("terms").Count()`)
	u.answers(":sql SELECT sum(Value) AS total FROM terms", "total", "42")
	u.answers(":sql", "lineage", "terms: 2 records")
	// This one has a first row at once, and never a second.
	u.send(":sql WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i FROM n WHERE i = 1\r")
	eventually(t, "Ctrl-C stops the query", func() bool { u.send("\x03"); return strings.Contains(u.text(), "interrupted") })
}

func TestTheDocsListEveryView(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	p.output("")
	page := readRepository(t, "docs/sql.md")
	var views []struct {
		Name    string
		Columns []string
	}
	p.must(json.Unmarshal([]byte(p.scishell("sql", "--json")), &views))
	for _, view := range views {
		wantParts(t, page, "| `"+view.Name+"` |", "| `"+strings.Join(view.Columns, "`, `")+"` |")
	}
}
