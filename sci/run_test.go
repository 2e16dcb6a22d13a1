package sci_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/scishell/scishell/sci"
)

var threeInputs = []string{"in/a.txt", "a1\na2\n", "in/b.txt", "b1\n", "in/c.txt", "c1\n"}

func TestALineOfOutputTracesBackToItsInput(t *testing.T) {
	inFolder(t, threeInputs...)
	session(t, func(sc *sci.Session) {
		upper := sci.Run(sc.Files("in/*"), "tr a-z A-Z < {{file}} > up", sci.Keep("up"))
		lines := sci.Lines(upper, "up")
		same(t, "lines", lines.Collect(), []string{"A1", "A2", "B1", "C1"})
		same(t, "sources", lines.Why(2).Sources(), []sci.Source{{Path: "in/b.txt"}})
		same(t, "command shown", strings.Contains(lines.Why(2).String(), "tr a-z A-Z < b.txt > up"), true)
		merged := sci.Lines(sci.Merge(upper, "all"), "up")
		same(t, "sources through Merge", merged.Why(3).Sources(), []sci.Source{{Path: "in/c.txt"}})
	})
}

func TestTakeStartsOnlyTheTasksThatItNeeds(t *testing.T) {
	inFolder(t, threeInputs...)
	log := countStarts(t)
	session(t, func(sc *sci.Session) {
		copies := sci.Run(sc.Files("in/*"), "echo {{name}} >> $LOG")
		sci.Lines(copies, "*.txt").Take(2)
		same(t, "after two lines", log.take(), "a")
		copies.Take(2)
		same(t, "after two groups", log.take(), "b")
		copies.Count()
		same(t, "after all", log.take(), "c")
	})
}

func TestAGroupMovesOnWithoutWaitingForOthers(t *testing.T) {
	inFolder(t, threeInputs...)
	t.Setenv("SIGNAL", filepath.Join(t.TempDir(), "signal"))
	session(t, func(sc *sci.Session) {
		// The first step of a cannot end until the second step of c has run.
		first := sci.Run(sc.Files("in/*"), `while [ {{name}} = a ] && [ ! -e "$SIGNAL" ]; do sleep 0.01; done`)
		renamed := sci.Map(first, func(g sci.FileGroup) sci.FileGroup { return g.With("seen", true) })
		same(t, "groups", sci.Run(renamed, `if [ {{name}} = c ]; then touch "$SIGNAL"; fi`).Count(), 3)
	})
}

func TestAFailedTaskLetsTheOthersFinish(t *testing.T) {
	inFolder(t, threeInputs...)
	log := countStarts(t)
	session(t, func(sc *sci.Session) {
		checked := sci.Run(sc.Files("in/*"), `echo {{name}} >> $LOG; [ {{name}} != a ] || { echo no good >&2; exit 3; }`).Named("check")
		later := sci.Run(checked, "echo later-{{name}} >> $LOG")
		sorted := sci.SortBy(later, sci.FileGroup.Name)
		fails(t, func() { sorted.Count() }, "run_test.go:", "check", "exit status 3", "no good")
		same(t, "started", log.take(), "a b c later-b later-c")
		fails(t, func() { sci.SaveFilesAt(later, "out") }, "no good")
		same(t, "started again", log.take(), "a")
	})
}

func TestSkipFailedLeavesGroupsOutAndListsThem(t *testing.T) {
	inFolder(t, threeInputs...)
	session(t, func(sc *sci.Session) {
		later := sci.Run(sci.Run(sc.Files("in/*"), "[ {{name}} != b ]", sci.SkipFailed()).Named("check"), "true")
		same(t, "groups", sci.Map(later, sci.FileGroup.Name).Collect(), []string{"a", "c"})
		failed := later.Failed()
		same(t, "failures", len(failed), 1)
		same(t, "failure", []any{failed[0].Step, failed[0].Group, failed[0].ExitCode}, []any{"check", "b", 1})
		same(t, "lineage after the gap", later.Why(1).Sources(), []sci.Source{{Path: "in/c.txt"}})
	})
}

func TestF08EqualGroupsKeepResultsOfTheirOwn(t *testing.T) {
	one := sci.OfFile("in/a.txt")
	for name, five := range map[string]func(*sci.Session) sci.Dataset[sci.FileGroup]{
		"templates": func(sc *sci.Session) sci.Dataset[sci.FileGroup] { return sc.FileGroups(one, one, one, one, one) },
		"rows": func(sc *sci.Session) sci.Dataset[sci.FileGroup] {
			return sci.Parallelize(sc, make([]int, 5)).Load(func(int) sci.Template { return one })
		},
		"copies": func(sc *sci.Session) sci.Dataset[sci.FileGroup] {
			return sci.FlatMap(sc.FileGroups(one), func(g sci.FileGroup) []sci.FileGroup { return slices.Repeat([]sci.FileGroup{g}, 5) })
		},
		"union": func(sc *sci.Session) sci.Dataset[sci.FileGroup] {
			g := sc.FileGroups(one)
			return g.Union(g).Union(g.Union(g), sc.Files("in/a.txt"))
		},
	} {
		t.Run(name, func(t *testing.T) {
			inFolder(t, threeInputs...)
			var runs [2][]string
			for i := range runs {
				session(t, func(sc *sci.Session) { runs[i] = texts(sci.Run(five(sc), "od -An -N8 -tx8 /dev/urandom > r"), "r") })
			}
			same(t, "second run", runs[1], runs[0])
			same(t, "distinct results", len(slices.Compact(slices.Sorted(slices.Values(runs[0])))), 5)
		})
	}
}

func TestTemporaryFilesAreMadeAgainWhenNeeded(t *testing.T) {
	inFolder(t, "in/a.txt", "a\n", "in/b.txt", "b\n")
	log := countStarts(t)
	flow := func(sc *sci.Session, last string) (middle, end sci.Dataset[sci.FileGroup]) {
		first := sci.Run(sc.Files("in/*"), "echo 1 >> $LOG; cat {{file}} {{file}} > one", sci.Keep("one"), sci.Temp())
		middle = sci.Run(first, "echo 2 >> $LOG; cat one one > two", sci.Keep("two"), sci.Temp())
		return middle, sci.Run(middle, "echo 3 >> $LOG; "+last+" < two > end", sci.Keep("end"))
	}
	for _, c := range []struct{ last, started, want string }{
		{"head -1", "1 1 2 2 3 3", "a\n"}, {"head -1", "", "a\n"}, {"head -3", "1 1 2 2 3 3", "a\na\na\n"},
	} {
		session(t, func(sc *sci.Session) {
			_, end := flow(sc, c.last)
			same(t, "result", texts(end, "end")[0], c.want)
		})
		same(t, "started for "+c.last, log.take(), c.started)
	}
	for name, use := range map[string]func(sci.Dataset[sci.FileGroup]) string{
		"Text": func(g sci.Dataset[sci.FileGroup]) string { return texts(g, "two")[1] },
		"Lines": func(g sci.Dataset[sci.FileGroup]) string {
			return strings.Join(sci.Lines(g, "two").Collect()[4:], "\n") + "\n"
		},
		"Save": func(g sci.Dataset[sci.FileGroup]) string { sci.SaveFilesAt(g, "out"); return read(t, "out/b/two") },
	} {
		session(t, func(sc *sci.Session) {
			middle, _ := flow(sc, "cat")
			same(t, name, use(middle), "b\nb\nb\nb\n")
		})
		same(t, "started for "+name, log.take(), "1 1 2 2")
	}
}

func TestResultsAgreeWhenATemporaryFileComesOutDifferently(t *testing.T) {
	inFolder(t, threeInputs...)
	random := func(sc *sci.Session) sci.Dataset[sci.FileGroup] {
		return sci.Run(sc.Files("in/*"), "od -An -N8 -tx8 /dev/urandom > r", sci.Keep("r"), sci.Temp())
	}
	session(t, func(sc *sci.Session) { sci.Run(random(sc), "sed s/^/x/ r > x", sci.Keep("x")).Count() })
	session(t, func(sc *sci.Session) {
		r := random(sc)
		x, y := sci.Run(r, "sed s/^/x/ r > x", sci.Keep("x")), sci.Run(sci.Merge(r, "all"), "cat */r | sed s/^/x/ > y", sci.Keep("y"))
		x.Count()
		same(t, "both descend from the same bytes", texts(y, "y")[0], strings.Join(texts(x, "x"), ""))
	})
}

func TestPlansRunInTheSessionAndAreFedOnReuse(t *testing.T) {
	inFolder(t, threeInputs...)
	for range 2 {
		session(t, func(sc *sci.Session) {
			var out, errs []string
			planned := sci.RunPlan(sc.Files("in/*"), func(g sci.FileGroup) sci.Plan {
				return sci.Plan{
					Args:        []string{"sh", "-c", `echo "$0 $GREETING"; printf 'caf\351\n' >&2; touch kept dropped`, "{{name}}" + g.Name()},
					Env:         map[string]string{"GREETING": "hello"},
					Encoding:    "ISO-8859-1",
					OnLine:      func(line string) { out = append(out, line) },
					OnErrorLine: func(line string) { errs = append(errs, line) },
					Keep:        func(f sci.File) bool { return f.Name() == "kept" },
					Info:        func(made sci.FileGroup) map[string]string { return map[string]string{"was": made.Info("file")} },
				}
			}).Collect()
			slices.Sort(out)
			same(t, "output", out, []string{"{{name}}a hello", "{{name}}b hello", "{{name}}c hello"})
			same(t, "errors", errs, []string{"café", "café", "café"})
			g := planned[1]
			same(t, "group", []any{len(g.Files()), g.Files()[0].Path(), g.Info("was"), g.Info("file")}, []any{1, "kept", "b.txt", ""})
		})
	}
}

func TestGroupsAreSplitMergedAndAttached(t *testing.T) {
	inFolder(t, append(threeInputs, "ref.txt", "R\n")...)
	session(t, func(sc *sci.Session) {
		pieces := sci.Split(sci.Run(sc.Files("in/*"), "split -l 1 {{file}} {{name}}_"), "*_*")
		tagged := sci.Run(sci.Attach(pieces, sc.Files("ref.txt")), "cat ref.txt {{file}} > out")
		same(t, "pieces", texts(tagged, "out"), []string{"R\na1\n", "R\na2\n", "R\nb1\n", "R\nc1\n"})
		whole := sci.Run(sci.MergeBy(tagged, func(g sci.FileGroup) string { return g.Name()[:1] }), "cat */out > all", sci.Keep("all"))
		same(t, "merged", texts(whole, "all"), []string{"R\na1\nR\na2\n", "R\nb1\n", "R\nc1\n"})
		same(t, "sources", whole.Why(1).Sources(), []sci.Source{{Path: "in/b.txt"}, {Path: "ref.txt"}})
		byKind := sci.SplitBy(sci.Merge(tagged, "m"), func(path string) string { return map[bool]string{true: "outs"}[filepath.Base(path) == "out"] })
		same(t, "files by kind", len(byKind.First().Files()), 4)
	})
}

func TestASaveInTheBackgroundEndsBeforeTheSession(t *testing.T) {
	inFolder(t, threeInputs...)
	session(t, func(sc *sci.Session) {
		sci.SaveFilesAtAsync(sci.Run(sc.Files("in/*"), "sleep 0.1"), "late")
		stuck := sci.SaveFilesAtAsync(sci.Run(sc.Files("in/a.txt"), "sleep 3600"), "never")
		stuck.Cancel()
		fails(t, stuck.Wait, "cancelled")
		fails(t, sci.SaveFilesAtAsync(sci.Run(sc.Files("in/a.txt"), "exit 4"), "never").Wait, "exit status 4")
	})
	same(t, "saved", read(t, "late/c/c.txt"), "c1\n")
	_, err := os.Stat("never")
	same(t, "nothing else saved", os.IsNotExist(err), true)
}

func TestTheWaitForABackgroundSaveCanBeInterrupted(t *testing.T) {
	inFolder(t, threeInputs...)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	err := sci.Do(ctx, sci.SessionOptions{Settings: map[string]string{"workspace": ".scishell", "mount": "dir"}}, func(sc *sci.Session) {
		sci.SaveFilesAtAsync(sci.Run(sc.Files("in/*"), "sleep 3600"), "never")
		time.AfterFunc(50*time.Millisecond, cancel)
	})
	same(t, "interrupted", errors.Is(err, context.Canceled), true)
}

func TestTempSparesBytesThatAnEarlierResultHas(t *testing.T) {
	inFolder(t, "in/a.txt", "a\n")
	log := countStarts(t)
	lasting := func(sc *sci.Session) {
		same(t, "result", texts(sci.Run(sc.Files("in/*"), "echo ran >> $LOG; cat {{file}} {{file}} > kept"), "kept"), []string{"a\na\n"})
	}
	session(t, lasting)
	session(t, func(sc *sci.Session) { sci.Run(sc.Files("in/*"), "sed p {{file}} > same", sci.Temp()).Count() })
	session(t, lasting)
	same(t, "started", log.take(), "ran")
}

func TestASecretInAGroupsInfoIsNotRecorded(t *testing.T) {
	inFolder(t, threeInputs...)
	session(t, func(sc *sci.Session) {
		groups := sc.FileGroups(sci.OfFile("in/a.txt").With("api_token", "opensesame"))
		same(t, "what the program got", sci.Run(groups, "printf %s {{api_token}} | wc -c").First().Stdout(), "10\n")
	})
	same(t, "recorded", strings.Contains(read(t, ".scishell/provenance.db"), "opensesame"), false)
}

func TestCommonMistakesInCommandsGetAHint(t *testing.T) {
	inFolder(t, "in/a.txt", "a\n", "ref/genome.fa", ">g\n")
	session(t, func(sc *sci.Session) {
		fails(t, func() { sci.Run(sc.Files("in/*"), "cat {{file}} ref/genome.fa").Count() }, "ref/genome.fa is in the current folder", "Attach")
		fails(t, func() { sci.RunCommand(sc.Files("in/*"), []string{"wc -l"}).Count() }, "each word as an argument")
		err := sci.Try(func() { sci.Run(sc.Files("in/*"), "cat ref/absent.fa").Count() })
		same(t, "hint for a file that is nowhere", strings.Contains(err.Error(), "hint"), false)
	})
}

func TestPlansNeverRunBehindTheSessionsBack(t *testing.T) {
	inFolder(t, threeInputs...)
	session(t, func(sc *sci.Session) {
		lines := 0
		saving := sci.SaveFilesAtAsync(sci.RunPlan(sc.Files("in/*"), func(sci.FileGroup) sci.Plan {
			return sci.Plan{Line: "cat {{file}}", OnLine: func(string) { lines++ }}
		}), "out")
		same(t, "lines seen before the session goes on", lines, 4)
		saving.Wait()
	})
}

func TestAPlanCannotWaitForOtherPlans(t *testing.T) {
	inFolder(t, threeInputs...)
	session(t, func(sc *sci.Session) {
		first := sci.RunPlan(sc.Files("in/*"), func(sci.FileGroup) sci.Plan {
			return sci.Plan{Line: "test {{name}} = a || sleep 3600"}
		})
		other := sc.Files("in/*")
		second := sci.RunPlan(first, func(sci.FileGroup) sci.Plan {
			same(t, "an unrelated action", other.Count(), 3)
			first.Count()
			return sci.Plan{Line: "true"}
		})
		fails(t, func() { second.Count() }, "still under way", "before RunPlan")
	})
}

func TestALinkThatLosesItsFileBecomesIt(t *testing.T) {
	inFolder(t, threeInputs...)
	for range 2 { // the second time, the files have been freed
		session(t, func(sc *sci.Session) {
			linked := sci.Run(sc.Files("in/b.txt"), "tr b B < {{file}} > up; ln -s up link", sci.Temp())
			byPath := sci.SplitBy(linked, func(path string) string { return path }).Filter(func(g sci.FileGroup) bool { return g.Name() == "link" })
			for _, groups := range []sci.Dataset[sci.FileGroup]{sci.Only(linked, "link"), sci.Split(linked, "link"), byPath} {
				doubled := sci.Run(groups, "cat link link > out", sci.Keep("out"))
				same(t, "text", texts(doubled, "out"), []string{"B1\nB1\n"})
				same(t, "sources", doubled.Why(0).Sources(), []sci.Source{{Path: "in/b.txt"}})
			}
		})
	}
}

func TestLargeOutputIsReadInPiecesAndOnlyAsFarAsNeeded(t *testing.T) {
	inFolder(t, threeInputs...)
	log := countStarts(t)
	session(t, func(sc *sci.Session) {
		const each = 600_000 // lines of ten bytes
		lines := sci.Lines(sci.Run(sc.Files("in/*"), "echo {{name}} >> $LOG; seq -f {{name}}%08.0f 600000 > big"), "big")
		lengths := sci.MapPartitions(lines, func(part []string) []int { return []int{len(part)} })
		both := lines.Union(sci.Parallelize(sc, []string{"end"}))

		same(t, "the first piece is a part of a file", lengths.First() < each, true)
		same(t, "the start of the second file", both.Take(each + 1)[each], "b00000001")
		same(t, "its source", both.Why(each+1).Sources(), []sci.Source{{Path: "in/b.txt"}})
		same(t, "started so far", log.take(), "a b")
		same(t, "count so far", sc.Datasets()[lines.Number()-1].Count, -1)

		same(t, "count", both.Count(), 3*each+1)
		same(t, "the end", both.Take(4 * each)[3*each-1:], []string{"c00600000", "end"})
		same(t, "a late line", strings.Contains(both.Why(3*each-1).String(), "big:600000"), true)
		same(t, "all pieces", lengths.Reduce(add), 3*each)
		same(t, "started in the end", log.take(), "c")
	})
}
