package task

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
	"github.com/scishell/scishell/store/vfs"
)

// A change to this digest makes every workspace forget its results.
func TestKeyIsPinned(t *testing.T) {
	const want = "25a3fde72ad347557d718f727daed5733ce27060889914f85cfa57499a108113"
	for _, threads := range []int{0, 3} {
		l := newLab(t, "dir") // somewhere else each time
		l.write("scripts/tool", "echo $1\n")
		g, err := l.group("g", "a", "1", "b/c", "2").With("unused", threads)
		l.must(err)
		_, task := l.run(Spec{
			Line: "tool {{threads}} {{file}} > out", Env: map[string]string{"A": "1"}, Keep: []string{"out"}, Step: l.dir,
			Threads: threads, Memory: int64(threads), Retries: threads, Timeout: time.Duration(threads) * time.Hour,
		}, g.Stamp(provenance.RecordID{Index: threads}))
		l.equal(task.Key.String(), want)
	}
}

func TestReasonsForRunning(t *testing.T) {
	inBothModes(t, func(l *lab) {
		spec, g := line("cat * > out"), l.group("g", "a.fa", "1")
		l.expect("first run", spec, g)
		l.restart(func(*Config) {})
		l.Setenv("UNDECLARED", "1")
		l.expect("", spec, g)
		l.expect("input a.fa changed", spec, l.group("g", "a.fa", "2"))
		l.expect("", spec, g)
		l.expect("input b.fa added", spec, l.group("g", "a.fa", "1", "b.fa", "2"))
		l.expect("first run", spec, l.group("h", "a.fa", "1"))
		l.expect("", spec, g)
		spec.Line = "sort * > out"
		l.expect("command changed", spec, g)
		spec.Env = map[string]string{"A": "1"}
		l.expect("variable A added", spec, g)
		spec.Env = map[string]string{"A": "2"}
		l.expect("variable A changed", spec, g)
		files := g.Files()
		files[0].Mode = filegroup.Executable
		g, err := g.WithFiles(files)
		l.must(err)
		l.expect("input a.fa changed", spec, g)
		spec.NoReuse = true
		l.expect("NoReuse", spec, g)
	})
}

// load imports a user's file as a group.
func (l *lab) load(path string) *filegroup.Group {
	l.Helper()
	template, err := filegroup.OfFile(path).Resolve()
	l.must(err)
	g, err := template.Load(l.Context(), l.config.Store, l.dir, 0)
	l.must(err)
	return g
}

func (l *lab) rewriteKeepingTime(path, content string) {
	info, err := os.Stat(path)
	l.must(err)
	l.must(os.WriteFile(path, []byte(content), 0o755))
	l.must(os.Chtimes(path, info.ModTime(), info.ModTime()))
}

func TestF01TouchIsNoChangeAndF02AHiddenEditIs(t *testing.T) {
	inBothModes(t, func(l *lab) {
		path := l.write("data/a.txt", "one")
		l.expect("first run", line("cat {{file}}"), l.load(path))
		l.must(os.Chtimes(path, time.Now().Add(time.Hour), time.Now().Add(time.Hour)))
		l.expect("", line("cat {{file}}"), l.load(path))
		l.rewriteKeepingTime(path, "two")
		l.equal(l.stdout(l.expect("input a.txt changed", line("cat {{file}}"), l.load(path))), "two")
	})
}

func TestF05ChangedToolRunsAgain(t *testing.T) {
	inBothModes(t, func(l *lab) {
		g := l.group("g")
		l.write("opt/v1", "#!/bin/sh\necho v1\n")
		l.write("opt/v2", "#!/bin/sh\necho v2\n")
		l.must(os.Mkdir(l.dir+"/bin", 0o777))
		l.must(os.Symlink("../opt/v1", l.dir+"/bin/aligner"))
		l.Setenv("PATH", l.dir+"/bin:"+os.Getenv("PATH"))
		l.write("scripts/outer.sh", "#!/bin/bash\n. \"$(dirname \"$0\")/lib/common.sh\"\ntimeout 60 aligner; true || inner.py; echo >> "+l.dir+"/log\n")
		l.write("scripts/lib/common.sh", "true || outer.sh\n")
		l.write("scripts/inner.py", "import os, util\n")
		reference := l.write("ref.fa", "A")
		spec := Spec{Line: "outer.sh --ref=" + reference, Needs: []string{filepath.Dir(l.write("db/x", "1"))}, Step: "step"}
		l.write("scripts/util.py", "")
		l.expect("first run", spec, g)
		l.write("scripts/unrelated.sh", "")
		l.expect("", spec, g)

		l.must(os.Remove(l.dir + "/bin/aligner"))
		l.must(os.Symlink("../opt/v2", l.dir+"/bin/aligner"))
		l.equal(l.stdout(l.expect("aligner changed", spec, g)), "v2\n")
		l.rewriteKeepingTime(l.dir+"/opt/v2", "#!/bin/sh\necho v3\n")
		l.equal(l.stdout(l.expect("aligner changed", spec, g)), "v3\n")
		for path, reason := range map[string]string{
			"scripts/lib/common.sh": "lib/common.sh changed", "scripts/util.py": "util.py changed",
			"ref.fa": reference + " changed", "db/deep/y": l.dir + "/db changed",
		} {
			l.write(path, "# edited\n")
			l.expect(reason, spec, g)
		}
	})
}

func TestFileBehindALinkInTheGroupCounts(t *testing.T) {
	l := newLab(t, "dir")
	reference := l.write("ref.fa", "A")
	linked, _ := l.run(Spec{Line: "ln -s " + reference}, l.group("g"))
	l.expect("first run", line("cat ref.fa"), linked)
	l.write("ref.fa", "C")
	l.equal(l.stdout(l.expect(reference+" changed", line("cat ref.fa"), linked)), "C")
}

func TestToolEditedDuringARunLeavesNoResult(t *testing.T) {
	l := newLab(t, "dir")
	l.write("scripts/tool", "echo old\n")
	step, err := l.runner.Prepare(line("tool"))
	l.must(err)
	made, _, err := step.Run(t.Context(), l.group("g"), func(provenance.Task) { l.write("scripts/tool", "echo newer\n") })
	l.must(err)
	l.equal(l.stdout(made), "newer\n")
	l.write("scripts/tool", "echo old\n")
	made, _ = l.run(line("tool"), l.group("g"))
	l.equal(l.stdout(made), "old\n")
}

func TestF06ResourcesAreNotInTheKey(t *testing.T) {
	inBothModes(t, func(l *lab) {
		spec := line("echo {{threads}} $(({{threads}} - 1))")
		l.expect("first run", spec, l.group("g"))
		spec.Threads, spec.Memory = 64, 1<<40
		l.equal(l.stdout(l.expect("", spec, l.group("g"))), "1 0\n")
		l.equal(l.stdout(l.expect("first run", spec, l.group("h"))), "64 63\n")
	})
}

func TestF07RenamedInputRunsAgain(t *testing.T) {
	inBothModes(t, func(l *lab) {
		l.expect("first run", line("ls"), l.group("g", "a", "1"))
		l.equal(l.stdout(l.expect("input b added, input a removed", line("ls"), l.group("g", "b", "1"))), "b\n")
	})
}

func TestF08EqualGroupsKeepTheirOwnResults(t *testing.T) {
	inBothModes(t, func(l *lab) {
		seen := map[string]int{}
		for _, reason := range []string{"first run", ""} {
			for n := range 5 {
				seen[l.stdout(l.expect(reason, line("od -An -N8 -tx8 /dev/urandom"), l.group("g", "a", "1").WithOccurrence(n)))]++
			}
		}
		l.equal(len(seen), 5)
	})
}

// spoil flips a byte of each file in the store that has the given text in it.
func (l *lab) spoil(text string) {
	l.Helper()
	count := 0
	l.must(filepath.WalkDir(l.config.Store.Dir(), func(path string, _ fs.DirEntry, err error) error {
		if data, _ := os.ReadFile(path); strings.Contains(string(data), text) {
			data[len(data)-1] ^= 1
			count++
			return errors.Join(os.Remove(path), os.WriteFile(path, data, 0o644))
		}
		return err
	}))
	if count == 0 {
		l.Fatalf("nothing stored has %q", text)
	}
}

func TestF17DamageIsReportedAndRecomputed(t *testing.T) {
	inBothModes(t, func(l *lab) {
		spec, g := line("echo made-by-task > the-output"), l.group("g", "in", "the-input")
		l.expect("first run", spec, g)
		l.spoil("made-by-task")
		l.equal(l.contents(l.expect("the stored output the-output is damaged", spec, g)), "in=the-input the-output=made-by-task")
		l.spoil("the-output")
		l.expect("the stored result is damaged", spec, g)
		l.expect("", spec, g)
		l.equal(len(l.notices), 2)

		l.spoil("the-input")
		_, _, err := l.try(l.Context(), line("cat in"), g)
		var lost *InputError
		l.equal(errors.As(err, &lost) && errors.Is(err, store.ErrDamaged) && lost.Files[0].Path == "in", true)
	})
}

func TestF18FullDiskAtAnyPointLeavesNoBadResult(t *testing.T) {
	inBothModes(t, func(l *lab) {
		var countdown atomic.Int64
		countdown.Store(-1)
		st, err := store.OpenOn(vfs.Faulty{Before: func(op vfs.Op, _ string) error {
			if op != vfs.Read && countdown.Add(-1) == 0 {
				return syscall.ENOSPC
			}
			return nil
		}}, l.config.Store.Dir())
		l.must(err)
		defer func() { countdown.Store(-1); l.must(st.Close()) }()
		l.restart(func(c *Config) { c.Store = st })
		spec, failures := line("yes {{name}} | head -c 1100000 | tee large; cat in > small; echo {{name}} >> small"), 0
		for n := int64(1); ; n++ {
			name := "g" + strconv.FormatInt(n, 10)
			g := l.group(name, "in", "x")
			countdown.Store(n)
			_, _, err := l.try(l.Context(), spec, g)
			if countdown.Swap(-1) > 0 {
				break
			}
			if err != nil {
				failures++
				l.contains(err.Error(), "the disk is full")
			}
			made, _ := l.run(spec, g)
			large := strings.Repeat(name+"\n", 400000)[:1100000]
			l.equal(l.stdout(made) == large && l.contents(made) == "in=x large="+strings.TrimSpace(large)+" small=x"+name, true)
		}
		l.equal(failures > 5, true)
	})
}

func TestFreedOutputIsReusedAndCanBeRemade(t *testing.T) {
	l := newLab(t, "dir")
	first, g := line("echo temporary > out"), l.group("g")
	made := l.expect("first run", first, g)
	l.must(l.config.Store.Free(made.Files()[0].Digest))
	l.expect("", first, g)
	_, _, err := l.try(t.Context(), line("cat out"), made)
	l.equal(errors.Is(err, store.ErrFreed), true)
	step, err := l.runner.Prepare(first)
	l.must(err)
	_, task, err := step.Rerun(t.Context(), g, "needed again", nil)
	l.must(err)
	l.equal(task.Reason, "needed again")
	made, _ = l.run(line("cat out"), made)
	l.equal(l.stdout(made), "temporary\n")
}

func TestDryRunStartsNothing(t *testing.T) {
	l := newLab(t, "dir")
	l.expect("first run", line("cat a"), l.group("g", "a", "1"))
	l.restart(func(c *Config) { c.DryRun = true })
	for range 2 {
		l.expect("", line("cat a"), l.group("g", "a", "1"))
		_, task, err := l.try(t.Context(), line("cat a"), l.group("g", "a", "2"))
		l.equal(err, ErrWouldRun)
		l.equal(task.Reason, "input a changed")
	}
	l.equal(l.runner.scratch == nil, true)
}

func TestEqualKeysAtOnce(t *testing.T) {
	inBothModes(t, func(l *lab) {
		other := openLab(l.TB, l.dir, l.config.Mount, "two")
		spec := line("sleep 0.05; echo $$ | tee a > b")
		var running sync.WaitGroup
		var states sync.Map
		for _, session := range []*lab{l, l, other, other} {
			running.Go(func() {
				_, task, err := session.try(l.Context(), spec, session.group("g"))
				if _, twice := states.LoadOrStore(session.config.Session+string(task.State), true); err != nil || twice && task.State == provenance.Done {
					l.Errorf("%v, or one session ran the task twice", err)
				}
			})
		}
		running.Wait()
		files := l.expect("", spec, l.group("g")).Files()
		l.equal(files[0].Digest, files[1].Digest)
	})
}

func TestCondaEnvironment(t *testing.T) {
	l := newLab(t, "dir")
	l.write("env/bin/tool", "#!/bin/sh\necho \"$FROM_SCRIPT $FROM_STATE ${CONDA_PREFIX##*/}\"\n")
	l.write("env/conda-meta/tool-1.0-0.json", "{}")
	l.write("env/conda-meta/state", `{"env_vars": {"FROM_STATE": "b"}}`)
	l.write("env/etc/conda/activate.d/tool.sh", "echo chatter; export FROM_SCRIPT=a\n")
	spec := Spec{Argv: []string{"tool"}, Conda: l.dir + "/env"}
	made, task := l.run(spec, l.group("g"))
	l.equal(l.stdout(made), "a b env\n")
	packages, err := l.config.Store.Get(task.Tools[len(task.Tools)-1].Digest)
	l.must(err)
	l.equal(string(packages), "tool-1.0-0\n")
	l.expect("", spec, l.group("g"))
	l.write("env/conda-meta/libz-1.3-0.json", "{}")
	l.expect("conda environment changed", spec, l.group("g"))
	l.write("env/etc/conda/activate.d/tool.sh", "export FROM_SCRIPT=c\n")
	l.equal(l.stdout(l.expect("conda environment changed", spec, l.group("g"))), "c b env\n")
}

func FuzzDecodeResult(f *testing.F) {
	f.Add((&result{touched: []bool{true}, files: []output{{filegroup.File{Path: "a"}, true}}}).encode())
	f.Fuzz(func(t *testing.T, data []byte) {
		if r, err := decodeResult(data); err == nil {
			if again, err := decodeResult(r.encode()); err != nil || len(again.files) != len(r.files) {
				t.Errorf("a result does not survive being written again: %v", err)
			}
		}
	})
}
