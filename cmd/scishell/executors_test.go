package main

import (
	"database/sql"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// withSuite gives a project the scripts that every executor must agree on, and their inputs.
func (p *project) withSuite() {
	p.copyIn(filepath.Join("testdata", "executors"), ".")
	random := rand.New(rand.NewPCG(1, 2))
	lines := func(n int, line func() string) string {
		var text strings.Builder
		for range n {
			text.WriteString(line() + "\n")
		}
		return text.String()
	}
	word := func() string { return strings.Repeat("ab", 1+random.IntN(4)) + fmt.Sprint(random.IntN(30)) }
	for _, name := range []string{"a", "b", "c", "d"} {
		p.write("text/"+name+".txt", lines(20, func() string { return word() + " " + word() + " " + word() }))
		p.write("visits/"+name+".csv", "id,n,weight\n"+lines(12, func() string { return fmt.Sprintf("%d,%d,%.3f", random.IntN(6), random.IntN(7), random.Float64()) }))
	}
	p.write("text/e", lines(4000, func() string { return word() + " caf\xe9 x" })) // large enough to be unpacked into a file
	p.succeed("gzip", "-n", "text/e")
	p.write("scripts/tally", "#!/bin/sh\necho lines,bytes\necho $(wc -l < $1),$(wc -c < $1)\n")
	p.write("peaks.bed", lines(500_000, func() string {
		start := random.IntN(1e8)
		return fmt.Sprintf("chr%d\t%d\t%d\tp%d", random.IntN(22), start, start+random.IntN(900), start%97)
	}))
}

// sessionID matches what differs between two runs of one script.
var sessionID = regexp.MustCompile(`\b[0-9a-f]{16}\b`)

// record returns what a workspace has recorded of partitions, lineage and tasks, a fact to a line.
func (p *project) record() (facts []string) {
	p.t.Helper()
	db, err := sql.Open("sqlite", p.path(".scishell/provenance.db"))
	p.must(err)
	defer func() { p.must(db.Close()) }()
	for _, query := range []string{
		"SELECT concat_ws(' ', 'dataset', number, op, name, type, keeping, parts) FROM dataset",
		// A block that holds file groups names their session.
		`SELECT concat_ws(' ', 'part', dataset, part, count, iif(carries, '', hex(values_digest)), hex(rows_digest), file_groups)
			FROM part JOIN dataset ON number = dataset AND dataset.session = part.session`,
		"SELECT concat_ws(' ', 'span', dataset, part, first, path, hex(digest), hex(lines), hex(lines_digest)) FROM span",
		"SELECT concat_ws(' ', 'edge', dataset, input, child_part, parent_part, hex(children), hex(children_digest), hex(parents), hex(parents_digest)) FROM edge",
		"SELECT concat_ws(' ', 'task', dataset, part, record, group_name, hex(key), command, state, exit_code, hex(stdout), outputs) FROM task",
		"SELECT concat_ws(' ', 'saved', path, hex(digest), dataset, part, record) FROM saved",
	} {
		rows, err := db.Query(query)
		p.must(err)
		for rows.Next() {
			var fact string
			p.must(rows.Scan(&fact))
			facts = append(facts, sessionID.ReplaceAllString(fact, "SESSION"))
		}
		p.must(rows.Err())
	}
	slices.Sort(facts)
	return facts
}

// datasetOf returns the number that follows a fact's kind, or 0.
func datasetOf(fact string) (dataset int) {
	_, _ = fmt.Sscan(fact, new(string), &dataset)
	return dataset
}

// wantSameLines reports the first few lines that only one side has.
func wantSameLines(t *testing.T, what string, got, want []string) {
	t.Helper()
	if slices.Equal(got, want) {
		return
	}
	only := func(these, others []string) (text string) {
		these = slices.DeleteFunc(slices.Clone(these), func(line string) bool { return slices.Contains(others, line) })
		for _, line := range these[:min(len(these), 8)] {
			text += fmt.Sprintf("\n  %.300s", line)
		}
		return text
	}
	t.Errorf("%s: %d lines, and %d in one process\nonly on the cluster:%s\nonly in one process:%s", what, len(got), len(want), only(got, want), only(want, got))
}

func linesOf(text string) []string {
	return strings.Split(sessionID.ReplaceAllString(text, "SESSION"), "\n")
}

// testSuite holds a cluster to what one process does.
func testSuite(t *testing.T, cluster []string) {
	run := func(p *project) outcome {
		p.withSuite()
		return p.finish(p.command("scishell", "run", "suite.sci", "--keep-going", "--compile", "never"))
	}
	const zone = "TZ=Asia/Kolkata" // which the executors are not in
	here, there := newProject(t, zone), newProject(t, slices.Concat(cluster, []string{zone})...)
	want, got := run(here), run(there)
	const failingCells = 6
	if failures := regexp.MustCompile(`(?m)^    \S.*\n +\^`).FindAllString(want.stderr, -1); len(failures) != failingCells {
		t.Fatalf("%d cells failed in one process:\n%s", len(failures), want.stderr)
	}
	wantParts(t, want.stdout, "500 500\n374250 250 500\n", "the session goes on: 500")
	wantSameLines(t, "output", linesOf(got.stdout), linesOf(want.stdout))

	var moved []string
	errors := slices.DeleteFunc(linesOf(got.stderr), func(line string) bool {
		step, _, inShell := strings.Cut(line, " runs in the shell and not on the cluster")
		if inShell {
			moved = append(moved, step[strings.Index(step, " ")+1:])
		}
		return inShell || strings.HasSuffix(line, "to give an executor") // as on a busy machine
	})
	wantSame(t, "steps in the shell", moved, `step "noise"`, `step "late"`)
	wantSameLines(t, "errors", errors, linesOf(want.stderr))

	// What else a failing action has computed by then is a matter of timing.
	first := there.firstDatasetOf("failures.sci")
	settled := func(p *project) []string {
		return slices.DeleteFunc(p.record(), func(fact string) bool { return datasetOf(fact) >= first })
	}
	facts := settled(here)
	wantSameLines(t, "record", settled(there), facts)
	if len(facts) < 500 {
		t.Errorf("only %d facts were compared", len(facts))
	}
	for _, target := range []string{"out/all/heads", "counts.txt:2"} {
		got, want := there.why(target), here.why(target)
		wantSame(t, "sources of "+target, got.Sources, want.Sources...)
		wantSame(t, "steps of "+target, got.Steps, want.Steps...)
	}
	there.scishell("verify")
}

func (p *project) firstDatasetOf(file string) (number int) {
	p.t.Helper()
	db, err := sql.Open("sqlite", p.path(".scishell/provenance.db"))
	p.must(err)
	defer func() { p.must(db.Close()) }()
	p.must(db.QueryRow("SELECT min(number) FROM dataset WHERE file = ?", file).Scan(&number))
	return number
}
