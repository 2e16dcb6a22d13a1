package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/scishell/scishell/workspace/diff"
	"github.com/scishell/scishell/workspace/replay"
)

func (p *project) try(args ...string) outcome {
	p.t.Helper()
	return p.finish(p.command("scishell", args...))
}

// replayed replays with --json, and checks the exit status against the verdict.
func (p *project) replayed(args ...string) (report replay.Report) {
	p.t.Helper()
	got := p.try(append([]string{"replay", "--json"}, args...)...)
	if err := json.Unmarshal([]byte(got.stdout), &report); err != nil || got.status != map[bool]int{true: 0, false: 1}[report.Identical] {
		p.t.Fatalf("replay %v: exit status %d\n%s%s", args, got.status, got.stdout, got.stderr)
	}
	return report
}

func (p *project) wantIdentical(args ...string) replay.Report {
	p.t.Helper()
	report := p.replayed(args...)
	if !report.Identical {
		differences, _ := json.MarshalIndent(report.Differences, "", " ")
		p.t.Fatalf("replay %v differs: %s", args, differences)
	}
	return report
}

// wantFirst checks the first difference, given as "KIND NAME: CAUSE-KIND CAUSE-NAME".
func (p *project) wantFirst(want string, args ...string) {
	p.t.Helper()
	got := "identical"
	if first := p.replayed(args...).First; first != nil {
		got = fmt.Sprintf("%s %s: %s", first.Kind, first.Name, causesOf(first.Causes))
	}
	wantSame(p.t, "first difference", []string{got}, want)
}

func causesOf(causes []diff.Cause) string {
	var names []string
	for _, cause := range causes {
		names = append(names, string(cause.Kind)+" "+cause.Name)
	}
	return strings.Join(names, ", ")
}

// usersFiles describes all that is in the project but the workspace, down to the times.
func (p *project) usersFiles() (files []string) {
	p.must(filepath.WalkDir(p.dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.Name() == ".scishell" {
			return cmp.Or(err, fs.SkipDir)
		}
		info, err := entry.Info()
		if err == nil && path != p.dir {
			files = append(files, fmt.Sprint(path, info.Size(), info.ModTime(), info.Mode()))
		}
		return err
	}))
	return files
}

// bundled exports the last session, deletes its project, and returns the bundle and an empty project.
func (p *project) bundled() (string, *project) {
	p.t.Helper()
	path := filepath.Join(p.t.TempDir(), "study.bundle")
	p.scishell("export", "last", "--format", "bundle", "-o", path)
	p.succeed("chmod", "-R", "u+w", p.dir)
	p.must(os.RemoveAll(p.dir))
	return path, newProject(p.t)
}

func TestSciPhyBundleReplaysElsewhere(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	genes := p.withGenes()[:4]
	p.must(os.Rename(p.path("genes"), p.path("all")))
	for _, gene := range genes {
		p.write("genes/"+gene, p.read("all/"+gene))
	}
	p.scishell("run", "sciphy.sci", "-p", "inputs="+p.path("genes"))
	bundle, empty := p.bundled()
	got := empty.try("replay", bundle, "--output", "again")
	wantSame(t, "status", []int{got.status}, 0)
	wantParts(t, got.stderr, "runs its author's code")
	wantParts(t, got.stdout, "is identical: 7 datasets, 4 files and the output of 3 cells")
	wantParts(t, empty.read(filepath.Join("again", p.dir, tree(genes[0]))), ");\n")
	if _, err := os.Stat(p.dir); err == nil {
		t.Error("the replay wrote to the original folder")
	}
}

func TestReplayNamesAStepThatIsNotDeterministic(t *testing.T) {
	t.Parallel()
	for _, command := range []string{"date +%N > stamp", "date +%N"} {
		p := newProject(t)
		p.write("in/a", "a")
		p.output(`copied := sc.Files("in/*").Run("cat {{file}} > copy").Named("copy")
stamped := copied.Run("` + command + `").Named("stamp")
stamped.Run("cat * > all").Named("later").SaveFilesAt("out")`)
		got := p.try("replay", "last")
		wantSame(t, "status", []int{got.status}, 1)
		wantParts(t, got.stdout, "The first difference is in dataset stamp", "$ "+command, "step stamp is not deterministic")
		bundle, empty := p.bundled()
		empty.wantFirst("dataset stamp: nondeterministic stamp", bundle)
	}
}

func TestReplayNamesWhatElseIsLeftToChance(t *testing.T) {
	t.Parallel()
	for script, want := range map[string]string{
		`sc.Parallelize([]int{1, 2}).Map(func(n int) int { return n + rand.Int() }).Named("r").Count()`:         "dataset r: nondeterministic r",
		`k := rand.Int(); sc.Parallelize([]int{1, 2}).Map(func(n int) int { return n + k }).Named("r").Count()`: "dataset r: nondeterministic cell 1",
		"x := 1\n// %%\nfmt.Println(x, time.Now())":                                                             "cell 2: nondeterministic cell 2",
		`os.WriteFile("t", []byte(time.Now().String()), 0o644)`:                                                 "file t: nondeterministic cell 1",
	} {
		p := newProject(t)
		p.output(script)
		p.wantFirst(want, "last")
	}
}

// everyWay reads and writes files in all the ways there are, by relative and absolute paths.
const everyWay = `abs := sc.Param("abs", "")
sheet := sc.TextFile(abs + "/sheet.txt")
loaded := sheet.Load(func(name string) Template { return OfFile("in/" + name) })
counted := loaded.Run("echo {{name}} >> $STARTS; count {{file}} > n", Needs("notes.txt")).Named("count")
counted.SaveFilesAt(abs + "/out")
sc.FileGroups(OfDir("in")).Run("cat * > all").Lines("all").SaveText("lines.txt")
fmt.Println(sc.TextFile("lines.txt").Count(), counted.Why(0))
// %%
notes, _ := os.ReadFile("notes.txt")
os.WriteFile(abs+"/copy.txt", notes, 0o644)
log, _ := os.OpenFile("log.txt", os.O_APPEND|os.O_WRONLY, 0)
log.WriteString("more\n")
log.Close()
names, _ := filepath.Glob("in/*")
entries, _ := os.ReadDir("in")
back, _ := os.ReadFile("log.txt")
fmt.Println(names, len(entries), string(back), os.Mkdir("made", 0o755), os.Remove("old.txt"))
reference, _ := filepath.Abs("notes.txt")
fmt.Print(loaded.Run("cat " + reference).First().Stdout())`

func withEveryWay(t *testing.T) (p *project, starts string) {
	starts = filepath.Join(t.TempDir(), "starts")
	p = newProject(t, "STARTS="+starts)
	p.write("sheet.txt", "a\nb\n", "in/a", "1\n", "in/b", "2\n3\n", "notes.txt", "note\n", "log.txt", "first\n", "old.txt", "",
		"scripts/count", "#!/bin/sh\nwc -l < \"$1\"\n")
	p.output(everyWay, "-p", "abs="+p.dir)
	return p, starts
}

func TestReplayUsesRecordedInputsAndTouchesNothing(t *testing.T) {
	t.Parallel()
	p, starts := withEveryWay(t)
	p.write("in/a", "changed", "in/c", "new", "out/a/n", "mine", "copy.txt", "mine", "lines.txt", "mine", "old.txt", "mine")
	p.succeed("rm", "-r", "in/b", "sheet.txt", "notes.txt", "scripts")
	before, log := p.usersFiles(), p.scishell("log")
	if same := p.wantIdentical("last").Differences.Same; same.Files != 7 || same.Outputs != 2 {
		t.Errorf("verified only %v", same)
	}
	wantSame(t, "the user's files", p.usersFiles(), before...)
	wantSame(t, "sessions", []string{p.scishell("log")}, log)
	ran, err := os.ReadFile(starts)
	p.must(err)
	wantSame(t, "programs started", []int{len(strings.Fields(string(ran)))}, 4)

	p.scishell("gc")
	p.scishell("verify")
	bundle, empty := p.bundled()
	empty.env = append(empty.env, "STARTS="+starts)
	empty.wantIdentical(bundle)
	wantSame(t, "files left by a bundle", empty.usersFiles())
}

func TestReplayOnCurrentInputs(t *testing.T) {
	t.Parallel()
	p, _ := withEveryWay(t)
	p.write("log.txt", "first\n", "old.txt", "")
	p.must(os.Remove(p.path("made")))
	before := p.usersFiles()
	p.wantIdentical("last", "--current")
	wantSame(t, "the user's files", p.usersFiles(), before...)
	p.write("in/b", "4\n")
	p.wantFirst("dataset #2: input in/b", "last", "--current")
	p.write("in/b", "2\n3\n", "in/c", "")
	p.wantFirst("dataset #4: input in/c", "last", "--current")
}

func TestReplayNamesATool(t *testing.T) {
	t.Parallel()
	bin := t.TempDir()
	p := newProject(t, "PATH="+bin+":"+os.Getenv("PATH"))
	p.write("in/a", "a", "scripts/own", "#!/bin/sh\necho 1\n")
	install := func(body string) {
		p.must(os.WriteFile(filepath.Join(bin, "foreign"), []byte("#!/bin/sh\n"+body+"\n"), 0o755))
	}
	install("echo 1")
	p.output(`sc.Files("in/*").Run("foreign > x").Named("x").Run("own > y").Named("y").Count()`)
	install("echo  1")
	wantSame(t, "tools that changed to no effect", []int{len(p.wantIdentical("last").Differences.Tools)}, 1)
	install("echo 1")
	p.write("scripts/own", "#!/bin/sh\necho 2\n")
	p.wantFirst("dataset y: tool own", "last")
	install("echo 2")
	p.wantFirst("dataset x: tool foreign", "last")
	install("exit 3")
	p.wantFirst("cell 1: tool foreign", "last")
	p.must(os.Remove(filepath.Join(bin, "foreign")))
	p.wantFirst("cell 1: tool foreign", "last")
}

func TestReplayOfAPinnedInput(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	huge := strings.Repeat("line\n", 1000)
	p.write("huge.txt", huge)
	p.output(`fmt.Println(sc.TextFile("huge.txt").Count())`, "--pin-above", "1K")
	p.wantIdentical("last")
	p.write("huge.txt", "other\n")
	for _, args := range [][]string{{"replay", "last"}, {"export", "last", "--format", "bundle", "-o", "b"}} {
		got := p.try(args...)
		wantSame(t, "status and output", []any{got.status, got.stdout}, 1, "")
		wantParts(t, got.stderr, "huge.txt was too large to store", "--current")
	}
	p.write("huge.txt", huge)
	bundle, empty := p.bundled()
	empty.wantIdentical(bundle)
}

func TestReplayOfAShellWithFailedAndInterruptedCells(t *testing.T) {
	t.Parallel()
	u := launch{columns: 40}.shell(t)
	p := &project{t: t, dir: u.dir, env: []string{"SCISHELL_WORKSPACE=" + filepath.Join(u.dir, ".scishell")}}
	u.enter(`n, words := 0, sc.Parallelize([]string{strings.Repeat("wide ", 20), "b"})`)
	u.answers(`n = nothing`, "undefined")
	u.answers(`n = 5; words.Filter(func(string) bool { return true }).Count(); panic("oops")`, "oops")
	u.send(`late := words.Distinct(); fmt.Println("busy" + "now"); for { n++ }` + "\r")
	u.expect("busynow")
	u.send("\x03")
	u.expect("interrupted")
	u.enter(`words.Show(); n`)
	u.answers(`words.Sample(1, 1)`, "dataset 4")
	u.send("\x04")
	u.exits(0)
	report := p.wantIdentical("last")
	wantParts(t, strings.Join(report.Notes, "\n"), "Cell 4 was interrupted")
}

func TestReplayRefusesWhatItCannotRun(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	p.output(`fmt.Println(1)`, "--provenance", "off")
	wantParts(t, p.try("replay", "last").stderr, "provenance off")
	p.output(`fmt.Println(len(sc.Param("password", "")))`, "-p", "password=hunter2hunter2")
	wantParts(t, p.try("replay", "last").stderr, "-p password=VALUE")
	p.wantIdentical("last", "-p", "password=hunter2hunter2")
	wantParts(t, p.try("replay", "lost").stderr, "there is no session")
	wantParts(t, p.try("replay", "gone.bundle").stderr, "gone.bundle", "there is no bundle")
	wantParts(t, p.try("replay", "flow.sci").stderr, "flow.sci", "not a bundle")
	wantParts(t, p.try("replay", "last", "--output", ".", "-p", "password=x").stderr, "not empty")
}

func TestReplayOfTables(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	p.write("claims.csv", "npi,n\na,1\nb,2\na,3\n")
	const flow = `totals := sc.ReadCSV("claims.csv").GroupBy("npi").Agg(Sum("n").As("total")).Named("totals")
totals.SaveCSV("totals.csv")
totals.Show()`
	p.output(flow)
	p.write("claims.csv", "npi,n\na,1\nb,5\na,3\n")
	p.wantIdentical("last")
	wantParts(t, p.resumed(`totals.Where(Col("total").Lt(3)).SaveCSV("-")`).stdout, "npi,total\nb,2\n")
	p.output(flow)
	wantSame(t, "differences", p.differences("last~2", "last"),
		"input claims.csv", "#1[1>1]: input claims.csv", "totals[1>1]: input claims.csv", "file totals.csv: input claims.csv", "output 1: input claims.csv")
	bundle, empty := p.bundled()
	empty.wantIdentical(bundle)
}

func TestReplayOfModulesAndPlots(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	p.write("claims.csv", "npi,n\na,1\nb,2\na,3\n", "etl.sci", `raw := sc.Module("Raw", func() Table { return sc.ReadCSV("claims.csv") })
agg := sc.Module("Agg", func() Table { return raw.Get().GroupBy("npi").Agg(Sum("n").As("total")) })`)
	for range 2 { // the second time, no module's function is called
		p.scishell("module", "etl.sci", "Agg")
		if same := p.wantIdentical("last").Differences.Same; same.Datasets < 3 || same.Files != 2 {
			t.Errorf("verified only %v", same)
		}
	}
	wantSame(t, "a run with all reused", p.differences())
	p.write("claims.csv", "npi,n\na,1\nb,5\na,3\n")
	p.wantIdentical("last")
	p.scishell("module", "etl.sci", "Agg")
	found := strings.Join(p.differences(), "\n")
	wantParts(t, found, "Agg[1>1]: input claims.csv", "file output/Agg.csv: input claims.csv")
	if strings.Contains(found, "[0>") || strings.Contains(found, "nondeterministic") {
		t.Errorf("more differs than the edit reached:\n%s", found)
	}
	p.scishell("module", "etl.sci", "Agg")
	wantParts(t, p.resumed(`raw.Get().PlotHistogram("n").Save("n.svg"); raw.Get().PlotScatter("n", "n").Save("n.png"); agg.Get().SaveCSV("-")`).stdout, "a,4\nb,5\n")
	bundle, empty := p.bundled()
	wantSame(t, "files verified", []int{empty.wantIdentical(bundle).Differences.Same.Files}, 4)
}

func TestReplayFindsACondaEnvironmentInTheProject(t *testing.T) {
	t.Parallel()
	install := func(p *project) {
		p.write("env/conda-meta/greet-1.json", "{}", "env/bin/greet", "#!/bin/sh\necho hello\n")
		p.succeed("chmod", "+x", p.path("env/bin/greet"))
	}
	p := newProject(t)
	install(p)
	p.write("a.txt", "a")
	p.output(`fmt.Print(sc.Files("a.txt").Run("greet", Conda("env")).First().Stdout())`)
	p.wantIdentical("last")
	bundle, elsewhere := p.bundled()
	install(elsewhere)
	elsewhere.wantIdentical(bundle)
}

func TestAReplayShowsTheLineThatDiffers(t *testing.T) {
	t.Parallel()
	p := newProject(t, "STAMP=Monday")
	p.write("a.txt", "a\n")
	p.output(`sc.Files("a.txt").Run("printf '%s\\0' $STAMP > a.bin; printf 'same\\n%0100d made on %s\\n' 0 $STAMP > b.vcf").Only("*").Count()`)
	p.env = append(p.env, "STAMP=Friday")
	got := p.finish(p.command("scishell", "replay", "last")).stdout
	wantParts(t, got, "b.vcf:2 - …000", " made on Monday\n", "b.vcf:2 + …000", " made on Friday\n", "In all, 2 datasets differ;")
}
