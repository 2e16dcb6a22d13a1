package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/scishell/scishell/internal/testenv"
)

func TestF09NoProgramHarmsItsInput(t *testing.T) {
	witnessed(t, func(t *testing.T, p *project) {
		p.withSizes()
		p.write("ref", "reference")
		before := p.files("in")
		p.expect("harm", `in := sc.Files("in/*").Attach(sc.Files("ref"))
for _, harm := range []string{
	"echo new > $f", "echo more >> $f", "printf X | dd of=$f conv=notrunc status=none", "truncate -s 1 $f", "sed -i s/a/b/ $f",
	"ln $f link; echo new > link", "ln -s $f link; echo new > link", "mv $f other; echo new >> other", "chmod 700 $f; rm $f",
} {
	in.Run("for f in {{file}} ref; do rm -f link; " + harm + "; done").Count()
}
in.Run("cat {{file}} ref > copy", Keep("copy")).SaveFilesAt("out")
sc.Files("in/small").Run("echo new > {{file}}").SaveFilesAt("changed")`, "", "", pinning)
		p.wantFiles("in", before)
		copies := map[string]string{}
		for name, text := range before {
			copies[name+"/copy"] = text + "reference"
		}
		p.wantFiles("out", copies)
		p.wantFiles("changed", map[string]string{"small/small": "new\n"})

		// Nor does a person who edits what was saved.
		p.write("out/large/copy", "edited")
		p.scishell("checkout", "last", "again")
		wantSame(t, "edits in the store", p.holding("edited"))
		p.wantSound()
	})
}

func TestF10OddNamesStayText(t *testing.T) {
	witnessed(t, func(t *testing.T, p *project) {
		names := []string{
			"a b.txt", "5'end.fa", "a;b", "$HOME.txt", `say "hi".txt`, "$(touch made)", "`touch made`", "*", "[ab]", "{x,y}", "{{name}}", `back\slash`,
			"two\nlines", "tab\t", " lead", "~", "#1", "a&b|c>d", "!!", "é 漢.txt", "\xff\xfe", "%s", strings.Repeat("long", 60),
		}
		want := map[string]bool{}
		for _, name := range names {
			p.write("in/"+name, name)
			want[fmt.Sprintf("%q", strings.Repeat("<"+name+">", 3)+name+"\n"+name)] = true
			want[fmt.Sprintf("%q", "<"+name+">")] = true
		}
		got := p.output(`in := sc.Files("in/*")
show := func(g FileGroup) {
	if len(g.Files()) != 1 { panic(g.Files()) }
	fmt.Printf("%q\n", g.Stdout())
}
in.Run("printf '<%s>' {{file}} \"{{file}}\" '{{file}}'; cat <<END\n{{file}}\nEND\ncat < {{file}}").ForEach(show)
in.Run("printf '<%s>' {{file}}").ForEach(show)
listed := in.RunCommand([]string{"printf", "<%s>", "{{file}}"})
listed.ForEach(show)
listed.SaveFilesAt("out")`)
		lines := strings.Split(strings.TrimSpace(got), "\n")
		wantSame(t, "results", []int{len(lines), len(slices.Compact(slices.Sorted(slices.Values(lines))))}, 3*len(names), len(want))
		for _, line := range lines {
			if !want[line] {
				t.Errorf("a program printed %s", line)
			}
		}
		saved := p.files("out")
		wantSame(t, "saved", []int{len(saved)}, len(names))
		for path, text := range saved {
			wantSame(t, "saved name", []string{filepath.Base(path)}, text)
		}
		p.wantSound()
	})
}

func TestF11FilesOfEqualNameAreBothSeenOrBothNamed(t *testing.T) {
	witnessed(t, func(_ *testing.T, p *project) {
		p.write("run1/reads.fq", "1", "run2/reads.fq", "2")
		const cat = `.Run("echo x >> $SEEN/starts; find . -type f | sort | xargs cat").First().Stdout())`
		for _, groups := range []string{
			`sc.FileGroups(OfFiles(".", "run1/reads.fq", "run2/reads.fq").Named("files"))`,
			`sc.FilePairs("run{1,2}/reads.fq")`,
			`sc.Files("run1/*").Zip(sc.Files("run2/*")).Map(func(j Joined[FileGroup, FileGroup]) FileGroup { return Combine("pair", j.Left.Named("a"), j.Right.Named("b")) })`,
		} {
			p.expect(groups, "fmt.Print("+groups+cat, "12", "x")
		}
		for _, groups := range []string{
			`sc.FileGroups(OfFile("run1/reads.fq").Add("run2/reads.fq", "reads.fq"))`,
			`sc.FileGroups(OfFile("run1/reads.fq").Add("run2/reads.fq", "reads.fq/inner"))`,
			`sc.Files("run*/reads.fq").Merge("all")`,
			`sc.Files("run1/*").Attach(sc.Files("run2/*"))`,
			`sc.Files("flow.sci").Attach(sc.Files("run*/reads.fq"))`,
		} {
			p.fail("fmt.Print("+groups+cat, "run1/reads.fq", "run2/reads.fq")
			wantSame(p.t, groups, p.started())
		}
		p.output(`sc.Files("run*/reads.fq").SaveFilesAt("out")`)
		p.wantFiles("out", map[string]string{"reads/reads.fq": "1", "reads~2/reads.fq": "2"})
	})
}

// brood starts descendants of every kind that is hard to end, and raises the flag $1 when they are up.
const brood = `#!/bin/bash
sleep 3600 &
(sleep 3600 &)
nohup setsid sleep 3600 > /dev/null 2>&1 &
(trap '' INT TERM HUP; exec sleep 3600) &
sleep 3600 & kill -STOP $!
set -m; sleep 3600 &
mkdir "$SEEN/$1"
wait; sleep 3600
`

func TestF12NoDescendantOfAStoppedTaskRemains(t *testing.T) {
	testenv.Tool(t, "setsid")
	witnessed(t, func(t *testing.T, p *project) {
		p.write("in/a", "a", "in/b", "b", "scripts/brood", brood)
		for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGKILL} {
			flag := fmt.Sprint(int(signal))
			run := p.start(`sc.Files("in/*").Run("brood {{name}}` + flag + ` | cat").Count()`)
			p.awaitFlags("a"+flag, "b"+flag)
			if got := run.stop(signal); signal != syscall.SIGKILL {
				wantSame(t, signal.String(), []int{got.status}, statusSignal+int(signal))
				wantSame(t, "processes after "+signal.String(), processesOf(p.dir))
			}
			p.awaitQuiet()
		}
		const await = `until [ -d $SEEN/%s ]; do sleep 0.01; done`
		for flag, script := range map[string]string{
			"failed":   `in.Run("brood failed & ` + await + `; exit 3").Count()`,
			"finished": `in.Run("(setsid brood finished &); ` + await + `").Count(); os.Exit(1)`,
			"panicked": `sc.Files("in/*").RunPlan(func(g FileGroup) Plan {
				if g.Name() == "a" { return Plan{Line: "brood panicked"} }
				return Plan{Line: "` + await + `; echo line", OnLine: func(string) { panic("oops") }} }).Count()`,
		} {
			got := p.start("in := sc.Files(\"in/a\")\n" + fmt.Sprintf(script, flag)).wait()
			p.awaitFlags(flag)
			wantSame(t, flag+": status", []int{got.status}, statusFailed)
			wantSame(t, flag+": processes", processesOf(p.dir))
		}
		p.wantNoScraps()
	})
}

func TestF13AnyFailedStageFailsTheTaskButSIGPIPEDoesNot(t *testing.T) {
	witnessed(t, func(_ *testing.T, p *project) {
		p.write("in/a", "a", "scripts/dies", "#!/bin/sh\necho x >> $SEEN/starts\necho half\nkill -${1:-SEGV} $$\n")
		bad := []string{
			"dies | gzip > out.gz", "dies KILL | cat | cat", "dies; true", "{ dies; echo; } | cat", "x=$(dies | cat)", "echo $(dies)",
			"cat <(dies)", "(dies | cat) > out", "f() { dies | cat; }; f", "for i in 1; do dies | cat; done", "dies | head -1", "dies | cat && echo ok",
		}
		good := []string{
			"seq 1000000 | head -1", "seq 1000000 | cat | head -1", "echo $(seq 1000000 | head -1)", "head -1 <(seq 1000000)",
			"{ seq 1000000; } | head -1", "yes 1 | head -1; true", "grep -q z {{file}} || echo 1", "seq 1000000 | head -1 && true",
		}
		script := fmt.Sprintf(`in := sc.Files("in/a")
for _, line := range %#v { if Try(func() { in.Run(line).Count() }) == nil { fmt.Println("no failure:", line) } }
for _, line := range %#v { fmt.Print(in.Run(line).First().Stdout()) }`, bad, good)
		for _, what := range []string{"first", "no failure was kept"} {
			p.expect(what, script, strings.Repeat("1\n", len(good)), strings.Repeat("x ", len(bad)))
		}
		p.fail(`sc.Files("in/a").Run("dies | gzip > out.gz").SaveFilesAt("out")`, "SIGSEGV")
		p.wantFiles("out", nil)
	})
}

func TestF14AFailedTaskLeavesItsFolder(t *testing.T) {
	witnessed(t, func(t *testing.T, p *project) {
		p.write("in/a b", "input")
		const logs = "mkdir logs; echo detail > logs/run.log; seq 5000 >&2; echo last words >&2; "
		for step, cause := range map[string]string{
			`"` + logs + `exit 3"`:                  "exit status 3",
			`"` + logs + `kill -KILL $$"`:           "SIGKILL",
			`"` + logs + `true", Keep("*.bam")`:     "*.bam",
			`"` + logs + `exit 4", Retries(1)`:      "exit status 4",
			`"` + logs + `chmod 500 logs .; false"`: "exit status 1",
		} {
			message := p.fail(`sc.Files("in/*").Run(`+step+`).Count()`, cause, "5000\n", "last words")
			if lines := strings.Count(message, "\n"); lines > 40 {
				t.Errorf("the message has %d lines", lines)
			}
			folder := p.lastTasks()[0].Folder
			if filepath.IsAbs(folder) {
				folder, _ = filepath.Rel(p.dir, folder)
			}
			wantParts(t, message, folder)
			p.scishell("gc")
			wantSame(t, step, []string{p.read(folder + "/logs/run.log"), p.read(folder + "/a b")}, "detail\n", "input")
		}
		p.scishell("gc", "--keep", "0")
		p.wantFiles(".scishell/failed", nil)
	})
}

func TestNoNameOrPathEscapesTheFolderItIsSavedIn(t *testing.T) {
	witnessed(t, func(t *testing.T, p *project) {
		p.write("in/a", "a", "beside/precious", "precious")
		outside := p.path("beside")
		names := []string{"..", "../beside", "../../beside", outside, ".", "/", "a/../../..", `..\..`, ".git", "-rf", "a\x00b", "\x1b[2J", " ", strings.Repeat("é", 300)}
		got := p.output(fmt.Sprintf(`in := sc.Files("in/a")
saved := 0
for i, name := range %#v {
	for j, groups := range []func() Dataset[FileGroup]{
		func() Dataset[FileGroup] { return in.Map(func(g FileGroup) FileGroup { return g.Named(name) }).Run("true").Named(name) },
		func() Dataset[FileGroup] { return in.Map(func(g FileGroup) FileGroup { return g.Named(name) }).Merge(name).Commit() },
		func() Dataset[FileGroup] { return sc.FileGroups(Template{}.Add("in/a", name + "/precious").Named("g")) },
		func() Dataset[FileGroup] { return sc.Parallelize([]string{"a"}).ToFile(name + "/precious") },
		func() Dataset[FileGroup] { return sc.FileGroups(OfFile("in/a").Named(name)).Run("false") },
	} {
		if Try(func() { groups().SaveFilesAt(fmt.Sprint("out/", i, "-", j)) }) == nil { saved++ }
	}
}
fmt.Print(saved > 20)`, names))
		wantSame(t, "many were saved", []string{got}, "true")
		p.scishell("checkout", "last", "copies/here")

		// A link that one run saves is no way out for the next.
		p.output(`sc.Files("in/a").Run("ln -s ` + outside + ` sub; ln -s ` + outside + `/precious file").SaveFilesAt("linked")`)
		p.output(`sc.Files("in/a").Run("mkdir sub; echo new > sub/precious; echo new > file").SaveFilesAt("linked")`)
		p.wantFiles("linked", map[string]string{"a/a": "a", "a/sub/precious": "new\n", "a/file": "new\n"})
		p.must(os.Mkdir(p.path("planted"), 0o755))
		p.must(os.Symlink(outside, p.path("planted/a")))
		p.fail(`sc.Files("in/a").SaveFilesAt("planted")`, "will not overwrite", "link")

		p.wantFiles("beside", map[string]string{"precious": "precious"})
		for path := range p.files(".") {
			parts := strings.Split(path, "/")
			switch top := parts[0]; {
			case top == "out" && len(parts) >= 4, top == "copies" && len(parts) >= 5 && parts[1] == "here":
			case top == ".scishell" && (parts[1] != "failed" || len(parts) >= 4):
			case !slices.Contains([]string{"in", "beside", "linked", "planted", "flow.sci"}, top):
				t.Errorf("%q is out of place", path)
			}
		}
		p.wantSound()
	})
}

func TestFilePairsReachAProgramAsMates(t *testing.T) {
	witnessed(t, func(t *testing.T, p *project) {
		for _, name := range []string{"S1_R1", "S1_R2", "S10_R1", "S10_R2", "S_R1 x_R1", "S_R1 x_R2"} {
			p.write("reads/"+name+".fq.gz", name+" ")
		}
		const script = `pairs := sc.FilePairs("reads/*_R{1,2}.fq.gz").Run("cat {{file1}} {{file2}} > both", Keep("both"))
pairs.SaveFilesAt("out")`
		p.output(script)
		p.wantFiles("out", map[string]string{"S1/both": "S1_R1 S1_R2 ", "S10/both": "S10_R1 S10_R2 ", "S_R1 x/both": "S_R1 x_R1 S_R1 x_R2 "})
		wantSame(t, "sources", p.why("out/S1/both").Sources, source{"reads/S1_R1.fq.gz", 0}, source{"reads/S1_R2.fq.gz", 0})
		p.write("reads/S2_R2.fq.gz", "")
		p.fail(script, "S2_R2.fq.gz", "no mate", "S2_R1.fq.gz")
	})
}
