package main

import (
	"bytes"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/scishell/scishell/internal/testenv"
)

// exported runs a flow with awkward names, a failure, a freed file and, in its second run, reuse.
func exported(t *testing.T) *project {
	t.Parallel()
	p := newProject(t)
	p.write("in/a b#1%.txt", "same\n", "in/é.txt", "same\n")
	const flow = `end := sc.Param("end", "")
up := sc.Files("in/*.txt").Run("tr a-z A-Z < {{file}} > up", Keep("up")).Named("up/\"per\\N")
chosen := up.Filter(func(g FileGroup) bool { return g.Name() == "é" })
twice := chosen.Run("cat up up | sort > twice; ln -s twice link", Keep("twice", "link")).Named("twice")
twice.SaveFilesAt("out")
up.Run("cat up > gone", Keep("gone"), Temp()).Run("test {{name}} = é", SkipFailed()).Named("check").Count()
// %%
type Line struct{ Text string; Length int }
lines := twice.Lines("twice").Map(func(s string) Line { return Line{s, len(s)} }).Named("lines").Persist()
lines.Map(func(l Line) string { return l.Text + end }).SaveText("lines.txt")`
	for range 2 {
		p.output(flow, "-p", "end=!")
	}
	return p
}

func TestCratePassesTheValidator(t *testing.T) {
	testenv.Python(t, "rocrate_validator, rocrate", "")
	p := exported(t)
	validator, err := filepath.Abs("testdata/validate_crate.py")
	p.must(err)
	validate := func(crate string, flags ...string) outcome {
		return p.finish(p.command("python3", append([]string{validator, crate, p.path("cache")}, flags...)...))
	}
	// The validator cannot report on an archive in JSON.
	for crate, flags := range map[string][]string{"crate": {"-f", "json", "-o", "report.json"}, "crate.zip": nil} {
		p.scishell("export", "last", "--format", "ro-crate", "-o", crate)
		if got := validate(crate, flags...); got.status != 0 {
			t.Errorf("%s is not valid: %v", crate, got)
		}
	}
	wantParts(t, p.read("report.json"), `"passed": true`, `"process-run-crate-0.5"`, `"ro-crate-1.1"`, `"total_skipped_checks": 0`)
	const actions = `from rocrate.rocrate import ROCrate
import sys, hashlib, pathlib, urllib.parse
crate = ROCrate(sys.argv[1])
listed = lambda x: x if isinstance(x, list) else [x]
for f in crate.data_entities:
    if "sha256" in f:
        assert hashlib.sha256(pathlib.Path(sys.argv[1], urllib.parse.unquote(f.id)).read_bytes()).hexdigest() == f["sha256"], f.id
for a in crate.get_by_type("CreateAction"):
    print(a["name"], *[[urllib.parse.unquote(f.id) for f in listed(a.get(k, []))] for k in ("object", "result")], a.get("error", ""))`
	wantParts(t, testenv.Python(t, "rocrate", actions, p.path("crate")),
		`é ['inputs/in/é.txt'] ['steps/up_"per_N/é/up']`, `twice: é ['steps/up_"per_N/é/up']`, "['saved/lines.txt']", "exit status 1")
	wantSame(t, "a saved file", []string{p.read("crate/saved/lines.txt")}, "SAME!\nSAME!\n")

	p.must(os.Remove(p.path("crate/saved/lines.txt")))
	if validate("crate").status != 1 {
		t.Error("the validator passes a crate that lacks a file")
	}
}

func TestProvLoadsAndLeadsToTheInput(t *testing.T) {
	p := exported(t)
	p.scishell("export", "last", "--format", "prov", "-o", "prov.json")
	const walk = `import sys
from prov.model import *
doc = ProvDocument.deserialize(sys.argv[1])
nodes = {r.identifier: r for r in doc.get_records(ProvElement)}
back = {}
for r in doc.get_records(ProvRelation):
    ends = [v for _, v in r.formal_attributes if v is not None]
    assert all(end in nodes for end in ends), r
    if isinstance(r, (ProvUsage, ProvGeneration, ProvDerivation)):
        back.setdefault(ends[0], []).append(ends[1])
todo = [i for i, n in nodes.items() if str(n.label) == "out/é/twice"]
for i in todo:
    todo += back.get(i, [])
    print(nodes[i].label)`
	labels := testenv.Python(t, "prov", walk, p.path("prov.json"))
	if wantParts(t, labels, "twice: é\n", "sort\n", "in/é.txt\n"); strings.Contains(labels, "a b") {
		t.Errorf("the other input, which has the same content, is among the ancestors:\n%s", labels)
	}
}

func TestDotAndParquet(t *testing.T) {
	dot := testenv.Tool(t, "dot")
	p := exported(t)
	p.scishell("export", "last", "--format", "dot", "-o", "flow.dot")
	wantParts(t, p.succeed(dot, "-Tsvg", "flow.dot"), `>up/&quot;per\N<`, "1 failed", ">lines.txt<", "from session")
	if drawn := p.scishell("export", "last", "--format", "dot", "--for", "twice"); strings.Contains(drawn, "check") {
		t.Errorf("--for left a step that is not needed:\n%s", drawn)
	}

	p.scishell("export", "last", "--format", "parquet", "-o", "tables")
	p.scishell("export", "last", "--format", "parquet", "--for", "lines", "-o", "lines.parquet")
	const read = `import sys, glob, pyarrow.parquet as q
tables = {f[len(sys.argv[1]) + 1:]: q.read_table(f) for f in glob.glob(sys.argv[1] + "/**/*.parquet", recursive=True)}
print(tables["lines.parquet"].to_pylist(), tables["lines.parquet"] == tables["tables/data/lines.parquet"])
print(max(tables["tables/tasks.parquet"]["exit_code"].to_pylist()), len(tables["tables/lineage.parquet"]))`
	wantParts(t, testenv.Python(t, "pyarrow", read, p.dir),
		"[{'Text': 'SAME', 'Length': 4, '_record': 0}, {'Text': 'SAME', 'Length': 4, '_record': 1}] True",
		"\n1 "+p.cell("SELECT count(*) FROM lineage WHERE session = :session")+"\n")

	p.write("notes.txt", "mine")
	for _, args := range [][]string{{"dot", "-o", "notes.txt"}, {"parquet", "-o", "notes.txt"}, {"parquet", "-o", "in"}} {
		got := p.finish(p.command("scishell", append([]string{"export", "last", "--format"}, args...)...))
		wantSame(t, "status and the user's file", []any{got.status, p.read("notes.txt")}, 1, "mine")
	}
}

func TestSecretsAreInNoRecordOrExport(t *testing.T) {
	t.Parallel()
	p := newProject(t, "API_TOKEN=canary-token", "LAB_KEY=canary-key", "UNUSED=canary-unused", "SCISHELL_CASSANDRA_PASSWORD=canary-cassandra")
	p.write("a.txt", "text\n")
	got := p.run(`key, token, password := os.Getenv("LAB_KEY"), os.Getenv("API_TOKEN"), sc.Param("password", "")
files := sc.Files("a.txt")
files.Run("set -x; test -n \"$API_TOKEN$K\"; test -n "+password, Env("K", key)).Named("traced").Count()
sc.Parallelize([]int{1}).Map(func(int) int { return len(key + token) }).Named("lengths").Count()
fmt.Println(token, sc.Param("source", ""))
// %%
files.Run("echo $K $API_TOKEN >&2; false", Env("K", key)).Count()`, "-p", "password=canary-password", "-p", "source=ftp://me:canary-url@host/")
	wantSame(t, "status", []int{got.status}, 1)
	formats := strings.Fields(p.scishell("__complete", "export", "last", "--format", ""))
	for _, format := range formats[:len(formats)-1] {
		p.scishell("export", "last", "--format", format, "-o", "as-"+format)
	}
	p.write("log", p.scishell("log", "last", "traced:a"))
	wantParts(t, p.read("log")+p.read("as-prov"), "+ test -n <hidden>", `"prov:value": "<hidden>"`)
	p.must(filepath.WalkDir(p.dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			var data []byte
			if data, err = os.ReadFile(path); bytes.Contains(data, []byte("canary-")) {
				t.Errorf("%s holds %.30q", path, data[bytes.Index(data, []byte("canary-")):])
			}
		}
		return err
	}))
}
