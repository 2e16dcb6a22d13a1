package main

import (
	"bufio"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
)

var killSeed = flag.Uint64("kill-seed", 16, "the seed of the moments at which runs are killed")

// exhaustive reports whether the long tests are to leave nothing out.
func exhaustive() bool { return os.Getenv("CI") != "" }

// halting has a task for b that stops halfway through its output until the flag "go" is raised. If it
// is asked to end, it claims success.
const halting = `made := sc.Files("in/*").Run(` + "`" + `echo {{name}} >> $SEEN/starts; trap 'exit 0' INT TERM HUP
{ seq 100000; echo "frag"ment; } > out; echo "frag"ment
if [ {{name}} = b ] && [ ! -d $SEEN/go ]; then mkdir $SEEN/halfway; sleep 3600 & wait; fi
echo whole > out` + "`" + `)
made.Run("echo {{name}}2 >> $SEEN/starts; cp out copy; mkdir -p $SEEN/copied-{{name}}", Keep("copy")).
	Run("mkdir -p $SEEN/third-{{name}}").SaveFilesAt("out")`

func TestF15AHalfWrittenOutputIsNeverUsed(t *testing.T) {
	witnessed(t, func(t *testing.T, p *project) {
		p.write("in/a", "a", "in/b", "b")
		words := []string{"a", "a2", "b"}
		for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM} {
			run := p.start(halting)
			p.awaitFlags("halfway", "third-a")
			wantSame(t, "status", []int{run.stop(signal).status}, statusSignal+int(signal))
			wantSame(t, "started", p.started(), words...)
			wantSame(t, "files with the fragment", p.holding("100000\nfragment"))
			wantParts(t, p.scishell("log", "last"), "interrupted")
			p.wantFiles("out", nil)
			p.wantNoScraps()
			p.must(os.Remove(p.seen("halfway")))
			words = []string{"b"}
		}
		p.raise("go")
		p.expect("to the end", halting, "", "b b2")
		p.wantFiles("out", map[string]string{"a/copy": "whole\n", "b/copy": "whole\n"})
		p.wantSound()
	})
}

// A batch system or the kernel may kill the helpers that would have cleared up, too.
func TestF16ARunGoesOnAfterAllItsProcessesWereKilled(t *testing.T) {
	witnessed(t, func(t *testing.T, p *project) {
		p.write("in/a", "a", "in/b", "b")
		run := p.start(halting)
		p.awaitFlags("halfway", "third-a")
		for _, signal := range []syscall.Signal{syscall.SIGSTOP, syscall.SIGKILL} {
			for _, path := range processesOf(p.dir) {
				pid, err := strconv.Atoi(filepath.Base(filepath.Dir(path)))
				p.must(err)
				_ = syscall.Kill(pid, signal) // it may have ended by itself
			}
		}
		run.wait()
		wantSame(t, "started", p.started(), "a", "a2", "b")
		p.wantSound()
		if log := p.scishell("log"); strings.Contains(log, "running") {
			t.Errorf("a dead session is said to run:\n%s", log)
		}
		p.raise("go")
		p.expect("to the end", halting, "", "b b2")
		p.wantFiles("out", map[string]string{"a/copy": "whole\n", "b/copy": "whole\n"})
		p.awaitQuiet()
		p.wantNoScraps()
	})
}

// phases are what the lines of saltedFlow divide the life of a run into.
var phases = []string{"starting", "computing", "saving", "closing"}

// follow runs saltedFlow, and calls entered as each phase begins, until that returns false.
func (p salted) follow(salt int, entered func(phase int, run *os.Process) bool) (printed string, killed bool) {
	cmd := p.command("scishell", saltedArgs(salt, "out")...)
	var complaints strings.Builder
	cmd.Stderr = &complaints
	pipe, err := cmd.StdoutPipe()
	p.must(err)
	p.must(cmd.Start())
	lines := bufio.NewReader(pipe)
	for phase := 0; err == nil && entered(phase, cmd.Process); phase++ {
		var line string
		line, err = lines.ReadString('\n')
		printed += line
	}
	rest, _ := io.ReadAll(lines)
	if err := cmd.Wait(); err != nil && cmd.ProcessState.Exited() || complaints.Len() > 0 {
		p.t.Fatalf("the run ended with %v:\n%s", err, &complaints)
	}
	return printed + string(rest), !cmd.ProcessState.Exited()
}

func TestF16RunsKilledAtRandomMomentsLoseNothing(t *testing.T) {
	kills := 12
	if exhaustive() {
		kills = 100 // under each of two mount modes
	}
	witnessed(t, func(t *testing.T, project *project) {
		p := project.withSaltedFlow(1, 20000, 300)
		// Each moment is counted from the start of a phase, so that all are hit however busy the machine is.
		var marks []time.Time
		p.follow(0, func(int, *os.Process) bool { marks = append(marks, time.Now()); return true })
		marks = append(marks, time.Now())
		lengths := make([]time.Duration, len(phases))
		for i := range lengths {
			lengths[i] = marks[i+1].Sub(marks[i])
		}
		p.started()

		random := rand.New(rand.NewPCG(*killSeed, uint64(len(t.Name()))))
		for salt, done := 1, 0; done < kills; salt++ {
			if random.IntN(3) == 0 { // so that some are killed as they make the workspace and the repository
				p.startAfresh()
			}
			target := []int{0, 1, 1, 2, 3, 3}[done%6]
			delay := time.Duration(random.Float64() * float64(lengths[target]))
			printed, killed := p.follow(salt, func(phase int, run *os.Process) bool {
				if phase == target {
					time.Sleep(delay)
					_ = run.Kill() // it may have ended
				}
				return phase != target
			})
			// Lengths follow the machine's pace: one that proves too long shrinks, and others grow.
			if killed && strings.Count(printed, "\n") == target {
				lengths[target] += lengths[target] / 20
			} else {
				lengths[target] -= lengths[target] / 4
			}
			if !killed {
				p.started()
				continue
			}
			done++
			if p.recoverFrom(printed, salt-1, salt); t.Failed() {
				t.Fatalf("that was kill %d, %v into %s", done, delay, phases[target])
			}
		}
		p.wantSound()
	})
}

func TestF17DamageIsReportedAndMadeGood(t *testing.T) {
	const script = `first := sc.Files("in/*").Run("echo first >> $SEEN/starts; seq $(cat {{file}}) > one; echo printed by {{name}}", Keep("one"))
second := first.Run("echo second >> $SEEN/starts; tac one > two", Keep("two"), Env("ROUND", sc.Param("round", "")))
fmt.Println(first.Map(FileGroup.Stdout).Collect(), first.Lines("one").Map(strings.ToLower).Persist().Count(), second.Lines("two").Count())
first.Union(second).SaveFilesAt("out")`
	harms := map[string]func(path string, data []byte) error{
		"a changed byte": func(path string, data []byte) error {
			info, _ := os.Stat(path)
			data[len(data)/2] ^= 1
			if err := os.WriteFile(path, data, 0); err != nil {
				return err
			}
			return os.Chtimes(path, time.Time{}, info.ModTime())
		},
		"cut short": func(path string, data []byte) error { return os.Truncate(path, int64(len(data)/2)) },
		"emptied":   func(path string, _ []byte) error { return os.Truncate(path, 0) },
		"removed":   func(path string, _ []byte) error { return os.Remove(path) },
	}
	witnessed(t, func(t *testing.T, p *project) {
		p.write("in/small", "5", "in/large", "30000")
		printed, saved := p.output(script), p.files("out")
		for name, harm := range harms {
			for _, folder := range []string{"objects", "entries/task"} {
				for file, data := range p.files(".scishell/store/" + folder) {
					if data == "" { // a checkpoint that was emptied before
						continue
					}
					path := p.path(filepath.Join(".scishell/store", folder, file))
					p.must(os.Chmod(path, 0o644))
					p.must(harm(path, []byte(data)))
				}
				p.must(os.RemoveAll(p.path("out")))
				p.started()
				got, what := p.run(script), fmt.Sprintf("%s, %s", folder, name)
				wantSame(t, what+"\n"+got.stderr, []any{got.status, got.stdout}, 0, any(printed))
				wantSame(t, what, p.started(), "first", "first", "second", "second")
				if name != "removed" {
					wantParts(t, got.stderr, "damaged")
				} else if folder == "objects" {
					wantParts(t, got.stderr, "missing")
				}
				p.wantFiles("out", saved)
				p.wantResultsSound()
			}
		}

		const within = `made := sc.Files("in/large").Run("seq $(cat {{file}}) > one", Keep("one"))
made.Count()
paths, _ := filepath.Glob(".scishell/store/objects/*/*")
for _, path := range paths { if info, _ := os.Stat(path); info.Size() > 100000 { os.Chmod(path, 0o644); os.WriteFile(path, bytes.Repeat([]byte("x"), int(info.Size())), 0) } }
fmt.Print(made.Run("tail -n 1 one").First().Stdout())`
		got := p.run(within)
		wantSame(t, "damage between two steps\n"+got.stderr, []any{got.status, got.stdout}, 0, "30000\n")
		wantParts(t, got.stderr, "damaged")
	})
}

// wantResultsSound lets earlier sessions' checkpoints be damaged, since no later run makes those again.
func (p *project) wantResultsSound() {
	p.t.Helper()
	var report struct {
		Objects int
		Damage  []struct{ Part, Message string }
	}
	p.must(json.Unmarshal([]byte(p.try("verify", "--json").stdout), &report))
	for _, found := range report.Damage {
		wantParts(p.t, found.Part+": "+found.Message, "checkpoint: ", "not resumed or replayed")
	}
	if report.Objects == 0 {
		p.t.Error("verify checked nothing")
	}
}
