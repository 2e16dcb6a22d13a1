package task

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
)

func TestOutputIsWhatTheFolderHolds(t *testing.T) {
	inBothModes(t, func(l *lab) {
		origin := provenance.RecordID{Index: 7}
		in := l.group("g", "a.txt", "one", "gone", "x", "sub/b.txt", "two").Stamp(origin)
		made, task := l.run(line(`tr a-z A-Z < {{file}} > {{name}}.up; rm gone; echo 2 >> sub/b.txt; mkdir -p empty/inner; mkfifo pipe
			echo true > tool; chmod +x tool; ln tool twin; ln -s "$PWD/a.txt" sub/link; echo x > shut; chmod 0 shut; chmod 500 sub
			cat; echo out; echo noise >&2`), in)
		l.equal(l.contents(made), "a.txt=one empty/inner/ g.up=ONE shut=x sub/b.txt=two2 sub/link@=../a.txt tool*=true twin*=true")
		l.equal(l.stdout(made), "out\n")
		l.equal(task.Stderr, store.Sum([]byte("noise\n")))
		l.equal(len(task.Outputs), 7)
		for _, f := range made.Files() {
			l.equal(f.Origin.Record == origin, f.Path == "a.txt")
		}
		again, _ := l.run(line("./tool; cat sub/link; test -d empty/inner; test a.txt -nt g.up -o a.txt -ot g.up || touch new; test new -nt g.up"), made)
		l.equal(l.stdout(again), "one")
	})
}

func TestAttachedFilesLeaveUnlessChangedOrKept(t *testing.T) {
	inBothModes(t, func(l *lab) {
		in, err := filegroup.Attach(l.group("g", "a", "1"), []*filegroup.Group{l.group("shared", "ref", "r", "log", "l")})
		l.must(err)
		l.equal(l.contents(l.expect("first run", line("cat ref >> log"), in)), "a=1 log=lr")
		l.equal(l.contents(l.expect("", Spec{Line: "cat ref >> log", Keep: []string{"ref"}}, in)), "ref=r")
	})
}

func TestF09ProgramCannotHarmItsInput(t *testing.T) {
	inBothModes(t, func(l *lab) {
		for _, size := range []int{5, 9 << 20} {
			content := strings.Repeat("a", size)
			in := l.group("g", "in", content)
			made, _ := l.run(line("cp -p in was; printf b | dd of=in conv=notrunc status=none; touch -r was in; rm was"), in)
			l.equal(made.Files()[0].Digest, store.Sum([]byte("b"+content[1:])))
			text, err := in.Text(in.Files()[0])
			l.must(err)
			l.equal(text == content, true)
		}
	})
}

func TestF10OddNamesArriveAsOneArgument(t *testing.T) {
	inBothModes(t, func(l *lab) {
		for _, name := range []string{"a b.txt", "5'end.fa", "a;b", "$HOME.txt", "new\nline", "\xff*"} {
			made, _ := l.run(line(`cat {{file}} "{{file}}" '{{file}}' > {{name}}.out`), l.group(name, name, "x"))
			l.contains(l.contents(made), name+".out=xxx")
			made, _ = l.run(Spec{Argv: []string{"cat", "./{{file}}"}}, l.group(name, name, "x"))
			l.equal(l.stdout(made), "x")
			made, _ = l.run(Spec{Argv: []string{"echo", name, `\{{name}}`}, Literal: true}, made)
			l.equal(l.stdout(made), name+" \\{{name}}\n")
		}
	})
}

func TestF13FailingStageFailsTheTaskButSIGPIPEDoesNot(t *testing.T) {
	inBothModes(t, func(l *lab) {
		g := l.group("g")
		for text, status := range map[string]int{
			"sh -c 'exit 3' | gzip > out.gz": 3, `echo "$(exit 4)" > out`: 4, "echo a | tee >(sleep 0.05; exit 5)": 5,
			"sh -c 'kill -SEGV $$'": 139, "./absent": 127,
		} {
			l.equal(l.fail(line(text), g).ExitCode, status)
			_, task, _ := l.try(l.Context(), line(text), g)
			l.equal(task.Reason, "failed last time")
		}
		made, _ := l.run(line("seq 1000000 | head -1 | tee >(sleep 0.05; cat > late)"), g)
		l.equal(l.stdout(made)+l.contents(made), "1\nlate=1")
	})
}

// A simple line is run without bash, and must not be any different for that.
func TestSimpleLinesRunAsInBash(t *testing.T) {
	inBothModes(t, func(l *lab) {
		l.write("scripts/show", "#!/bin/sh\nprintf '<%s>' \"$@\"; echo noise >&2; ls /proc/self/fd\n")
		l.write("scripts/bare", "echo ${BASH_VERSINFO:+bash} $1\n")
		l.write("scripts/orphan", "#!/no/such/interpreter\n")
		g := l.group("2", "a b", "one\ntwo\n")
		outcome := func(text string) string {
			made, task, err := l.try(l.Context(), line(text), g)
			if err != nil {
				return fmt.Sprint(task.ExitCode, task.Stdout)
			}
			return fmt.Sprint(l.contents(made), l.stdout(made), task.Stderr)
		}
		for _, text := range []string{
			`show {{file}} '' "" a"b\\ \" \c"'\d'{{name}} x=y#z } é # comment`, "show {{name}}>out 2>&1", "show 2>&1 >out", "show >&2 2>/dev/null",
			"<{{file}} sort -r | cat | tee copy >>{{file}};", "cat >{{file}} <{{file}}", "cat", "bare x", "yes | head -1", "yes | sh -c 'exit 3' | cat",
			"cat <absent | wc -l", "cat {{file}} >no/folder", "sh -c 'kill -PIPE $$'", "orphan | cat",
		} {
			step, err := l.runner.Prepare(line(text))
			l.must(err)
			l.equal(step.template.Pipeline(step.values(g)) != nil, true)
			l.equal(outcome(text), outcome(":; "+text))
		}
	})
}

func TestF14FailedTaskKeepsItsFolder(t *testing.T) {
	inBothModes(t, func(l *lab) {
		l.Setenv("INHERITED", "inherited-value")
		l.write("scripts/tool", "#!/bin/sh\necho \"detail $MODE\" >> logs/run.log; seq 30 >&2; printf '\\033[31mbad\\033[0m input\\033]0;x\\n' >&2; exit 3\n")
		spec := Spec{
			Line: "mkdir -p logs; seq 300000 > big; ln -sf big link; tool {{file}} | cat",
			Env:  map[string]string{"MODE": "fast", "API_TOKEN": "declared-secret", "COPY": "inherited-value"},
		}
		f := l.fail(spec, l.group("../g", "a b", "one"))
		l.restart(func(*Config) {})
		l.contains(f.Error(), "group ../g failed: exit status 3", "tool 'a b' | cat", "30\n", `bad input\x1b]0;x`, f.Folder)
		l.equal(filepath.Dir(f.Folder), filepath.Join(l.dir, "failed", "one"))
		again := exec.Command(f.Script)
		out, _ := again.CombinedOutput()
		l.contains(string(out), "API_TOKEN", "export it first")
		again = exec.Command(f.Script)
		again.Env = append(os.Environ(), "API_TOKEN=x", "COPY=y")
		_ = again.Run()
		l.equal(again.ProcessState.ExitCode(), 3)
		show := exec.Command("sh", "-c", `cat "a b" logs/run.log; tail -1 link; head -1 .task/stderr; grep -rlE 'inherited-value|declared-secret' "$0"`, l.dir)
		show.Dir = f.Folder
		out, _ = show.Output()
		l.equal(string(out), "onedetail fast\ndetail fast\n300000\n1\n")
	})
}

func TestFailuresOfOneKindAreToldOnce(t *testing.T) {
	l := newLab(t, "dir")
	var failures []*Failure
	for i, name := range []string{"a", "beta", "gamma", "S1", "S2"} {
		words := fmt.Sprintf("read %d lines\nNon-unique name 'x %s|y' in a %s file of %s.fa", i, strings.Repeat("q", i+3), name, name)
		if name == "gamma" {
			words = "out of memory"
		}
		failures = append(failures, l.fail(line(`cat {{file}} >&2; exit 1`), l.group(name, name+".fa", words)))
	}
	summary := Summary(failures)
	l.contains(summary.Error(), "5 tasks failed", "3 more failed in the same way: beta, S1, S2", "out of memory")
	l.equal(strings.Count(summary.Error(), "Non-unique"), 1)
	var first *Failure
	l.equal(errors.As(summary, &first) && first == failures[0], true)
}

func TestMistakesAreReportedBeforeAnythingStarts(t *testing.T) {
	l := newLab(t, "dir")
	l.must(os.Chmod(l.write("scripts/plain.sh", "true"), 0o644))
	for want, spec := range map[string]Spec{
		"the program gzpi is not installed (did you mean gzip?)": line("touch x; cat {{file}} | gzpi"),
		"the program nosuch is not installed":                    {Argv: []string{"nosuch"}},
		"the program g is not installed":                         line("{{name}} --help"),
		"plain.sh is not executable":                             line("plain.sh"),
		"{{flie}} (did you mean file?); the keys are file, name": line("cat {{flie}}"),
		"syntax error":            line("if true"),
		"unmatched bracket":       {Line: "true", Keep: []string{"[a"}},
		`the step needs "absent"`: {Line: "true", Needs: []string{"absent"}},
		"not a conda environment": {Line: "true", Conda: l.dir},
		`starts "A" is not`:       {Line: "true", Env: map[string]string{"A=secret": ""}},
		`encoding "klingon"`:      {Line: "true", Encoding: "klingon"},
		"cannot be negative":      {Line: "true", Threads: -1},
	} {
		_, _, err := l.try(t.Context(), spec, l.group("g", "a", "1"))
		l.contains(fmt.Sprint(err), want)
	}
	l.equal(l.runner.scratch == nil, true)

	l.write("elsewhere/hidden", "#!/bin/sh\n")
	t.Setenv("BASH_FUNC_exported%%", "() { echo hello; }")
	for _, text := range []string{
		"f() { true; }; f", "echo true > made; chmod +x made; ./made", "command -v nosuch && nosuch; true", "exported",
		"nosuch || true", "if false; then nosuch; fi", "PATH=" + l.dir + "/elsewhere:$PATH; hidden", "exit 0; nosuch",
	} {
		l.run(line(text), l.group("g"))
	}
}

func TestKeep(t *testing.T) {
	inBothModes(t, func(l *lab) {
		g := l.group("g", "in", "0")
		keep := func(patterns ...string) Spec {
			return Spec{Line: "echo 1 > x.a; echo 2 > x.b; echo 3 > x.c; ln -s x.c link", Keep: patterns, Step: "step"}
		}
		l.equal(l.contents(l.expect("first run", keep("*.a", "*.b"), g)), "x.a=1 x.b=2")
		l.equal(l.contents(l.expect("", keep("*.b"), g)), "x.b=2")
		l.equal(l.contents(l.expect("Keep changed", keep("link"), g)), "link=3")
		l.equal(l.contents(l.expect("", keep("*.b", "*.a"), g)), "x.a=1 x.b=2")
		l.equal(l.contents(l.expect("Keep changed", keep(), g)), "in=0 link@=x.c x.a=1 x.b=2 x.c=3")
		l.contains(l.fail(keep("*.a", "*.z"), g).Error(), `Keep("*.z") matches no file`, `"x.c"`)
	})
}

func TestRetriesStartAfresh(t *testing.T) {
	inBothModes(t, func(l *lab) {
		spec := Spec{Line: `test ! -e dirt; touch dirt; echo >> "$COUNT"; test $(wc -l < "$COUNT") = 3`, Retries: 1}
		spec.Env = map[string]string{"COUNT": filepath.Join(l.dir, "count")}
		l.contains(l.fail(spec, l.group("g")).Error(), "the last of 2 attempts")
		l.must(os.WriteFile(spec.Env["COUNT"], []byte("\n"), 0o666))
		_, task := l.run(spec, l.group("g"))
		l.equal(task.Attempts, 2)
	})
}

func TestLinesReachCallbacksOnRunAndOnReuse(t *testing.T) {
	l := newLab(t, "dir")
	for merge, want := range map[bool]string{false: "[é b]/[c]", true: "[é c b]/[]"} {
		for range 2 {
			var out, noise []string
			l.run(Spec{
				Line: `printf '\351\r\n'; echo c > /dev/stderr; printf b > /dev/stdout`, Encoding: "ISO-8859-1", MergeStderr: merge,
				OnLine: func(s string) { out = append(out, s) }, OnErrorLine: func(s string) { noise = append(noise, s) },
			}, l.group("g"))
			l.equal(fmt.Sprint(out, "/", noise), want)
		}
	}
	defer func() { l.equal(recover(), "from the callback") }()
	l.run(Spec{Line: "yes", OnLine: func(string) { panic("from the callback") }}, l.group("g"))
}

func TestUsageIsThatOfTheProgram(t *testing.T) {
	l := newLab(t, "dir")
	ballast := []byte(strings.Repeat("x", 200<<20))
	_, small := l.run(line("true"), l.group("g"))
	_, large := l.run(line("dd if=/dev/zero of=/dev/null bs=100M count=1 | cat"), l.group("g"))
	if small.PeakMemory > 90<<20 || large.PeakMemory < 100<<20 || large.PeakMemory > int64(len(ballast)) || large.CPU <= 0 {
		t.Errorf("peaks of %d and %d bytes, and %v", small.PeakMemory, large.PeakMemory, large.CPU)
	}
}

func TestOnlyTouchedInputsCountAsRead(t *testing.T) {
	read := func(task provenance.Task) (paths string) {
		for _, in := range task.Inputs {
			if in.Read {
				paths += in.Path + " "
			}
		}
		return paths
	}
	inBothModes(t, func(l *lab) {
		g := l.group("g", "d/moved", "", "e/listed", "1", "listed", "2", "opened", "3", "sized", "4")
		want := "d/moved opened sized "
		if l.config.Mount == "dir" {
			want = "d/moved e/listed listed opened sized "
		}
		for range 2 {
			_, task := l.run(line("ls -R; echo *; find .; cat opened; test -s sized; mv d d2"), g)
			l.equal(read(task), want)
			l.equal(task.Observed, l.config.Mount == "fuse")
		}
		if l.config.Mount == "fuse" {
			_, task := l.run(Spec{Line: "ln -s listed link", Keep: []string{"link"}}, g)
			l.equal(read(task), "listed ")
		}
	})
}

func TestTimeout(t *testing.T) {
	l := newLab(t, "dir")
	f := l.fail(Spec{Line: "trap 'exit 0' TERM; sleep 3600 & wait", Timeout: 200 * time.Millisecond}, l.group("g"))
	l.contains(f.Error(), "timed out after 200ms")
}
