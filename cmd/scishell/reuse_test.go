package main

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"
)

// sizes are those at which an input is hashed each time, remembered by its stamp, and pinned.
var sizes = map[string]int{"small": 10, "large": 100 << 10, "pinned": 300 << 10}

const (
	pinning  = "--pin-above=200K"
	twoSteps = `first := sc.Files("in/*").Run("echo {{name}} >> $SEEN/starts; head -c 1 {{file}} > head", Keep("head")).Named("first")
second := first.Run("echo {{name}}2 >> $SEEN/starts; cat head head", Keep("head")).Named("second")
second.ForEach(func(g FileGroup) { fmt.Print(g.Stdout()) })
`
	allOfTwoSteps = "large large2 pinned pinned2 small small2"
)

func (p *project) withSizes() {
	for name, size := range sizes {
		p.write("in/"+name, strings.Repeat("a", size))
	}
}

func TestF01OnlyContentMakesATaskRunAgain(t *testing.T) {
	witnessed(t, func(_ *testing.T, p *project) {
		p.withSizes()
		p.expect("first", twoSteps, "aaaaaa", allOfTwoSteps, pinning)
		for _, change := range []string{
			"touch in/*", "touch -d 2001-01-01 in/*; chmod g+w,o-r in/*",
			"cp -r in copy; rm -r in; mv copy in", "mv in real; mkdir in; ln -s ../real/small ../real/large ../real/pinned in",
		} {
			p.succeed("sh", "-c", change)
			p.expect(change, twoSteps, "aaaaaa", "", pinning)
		}
		p.expect("moved down and renamed", "\n\nsc.Parallelize([]int{1})\n"+strings.ReplaceAll(twoSteps, "first", "one"), "aaaaaa", "", pinning)
		p.expect("other settings", twoSteps, "aaaaaa", "", "--mount=dir", "--workers=1", "--provenance=off", "--history=off")

		moved := newProject(p.t, "SEEN="+p.variable("SEEN"), "SCISHELL_MOUNT="+p.variable("SCISHELL_MOUNT"))
		p.succeed("cp", "-a", ".", moved.dir)
		p.must(os.RemoveAll(p.path("real")))
		moved.expect("in a copy of the project", twoSteps, "aaaaaa", "", pinning)
		moved.wantSound()
	})
}

// editInDisguise changes a file's first byte, and keeps its size, inode and time of modification.
func (p *project) editInDisguise(name string, first byte) {
	info, err := os.Stat(p.path(name))
	p.must(err)
	p.must(os.WriteFile(p.path(name), append([]byte{first}, p.read(name)[1:]...), 0))
	p.must(os.Chtimes(p.path(name), time.Time{}, info.ModTime()))
}

func TestF02AnEditThatKeepsSizeAndTimeIsSeen(t *testing.T) {
	witnessed(t, func(_ *testing.T, p *project) {
		p.withSizes()
		p.expect("first", twoSteps, "aaaaaa", allOfTwoSteps, pinning)
		for name := range sizes {
			p.editInDisguise("in/"+name, 'b')
		}
		p.expect("edited", twoSteps, "bbbbbb", allOfTwoSteps, pinning)
		p.editInDisguise("in/large", 'a')
		p.editInDisguise("in/pinned", 'c')
		p.expect("one back as it was", twoSteps, "aaccbb", "pinned pinned2", pinning)
		p.write("in/small", "b, and more that the first step drops")
		p.expect("an edit without effect", twoSteps, "aaccbb", "small", pinning)

		const within = `show := func() { fmt.Print(sc.Files("in/large").Run("head -c 1 {{file}}").First().Stdout()) }
show()
was, _ := os.Stat("in/large")
os.WriteFile("in/large", bytes.Repeat([]byte("z"), int(was.Size())), 0)
os.Chtimes("in/large", was.ModTime(), was.ModTime())
show()`
		p.expect("within a session", within, "az", "")
	})
}

func TestF02APinnedInputThatChangesIsNeverMisread(t *testing.T) {
	witnessed(t, func(_ *testing.T, p *project) {
		p.withSizes()
		p.expect("between steps", `in := sc.Files("in/pinned").Commit()
os.WriteFile("in/pinned", bytes.Repeat([]byte("b"), 300<<10), 0)
fmt.Print(in.Run("head -c 1 {{file}}").First().Stdout())`, "b", "", pinning)

		p.editInDisguise("in/pinned", 'c')
		got := p.start(`grow := func() { f, _ := os.OpenFile("in/pinned", os.O_WRONLY|os.O_APPEND, 0); f.WriteString("more"); f.Close() }
sc.Files("in/pinned").RunPlan(func(FileGroup) Plan { grow(); return Plan{Line: "wc pinned"} }).Count()`, pinning).wait()
		wantSame(p.t, "status", []int{got.status}, statusFailed)
		wantParts(p.t, got.stderr, "in/pinned", "keeps changing")
	})
}

func TestF03TheOrderOfFinishingChangesNothing(t *testing.T) {
	witnessed(t, func(_ *testing.T, p *project) {
		p.write("in/a", "a", "in/b", "b", "in/c", "c")
		// Each task waits until the one before it in $ORDER has got to the next step.
		p.write("scripts/turn", `#!/bin/bash
before=${ORDER%$1*}
until [ -z "$before" ] || [ -d "$SEEN/$ORDER-${before: -1}" ]; do sleep 0.01; done
`)
		const script = `raced := sc.Files("in/*").Run("turn {{name}}", NoReuse()).Run("mkdir $SEEN/$ORDER-{{name}}", NoReuse())
show := func(g FileGroup) { fmt.Print(g.Stdout(), " ") }
fmt.Print(raced.Map(FileGroup.Name).Collect(), " ")
raced.Merge("all").Run("echo Merge >> $SEEN/starts; cat */*").ForEach(show)
raced.MergeBy(func(g FileGroup) string { return fmt.Sprint(g.Name() == "b") }).Run("echo MergeBy >> $SEEN/starts; cat */*").ForEach(show)
raced.Map(func(g FileGroup) FileGroup { return g.Named("same") }).Merge("all").Run("echo alike >> $SEEN/starts; cat same/*").ForEach(show)
raced.Lines("*").ToFile("list").Run("echo ToFile >> $SEEN/starts; tr -d '\n' < list").ForEach(show)`
		words := "Merge MergeBy MergeBy ToFile alike"
		for _, order := range []string{"cba", "abc", "bca"} {
			p.env = append(p.env, "ORDER="+order)
			p.expect(order, script, "[a b c] abc ac b abc abc ", words, "--workers=3")
			words = ""
		}
	})
}

func TestF04AProgramFollowsTheFunctionsBeforeIt(t *testing.T) {
	witnessed(t, func(_ *testing.T, p *project) {
		p.write("in/a", "a", "in/b", "b")
		const script = `limit := 1
func level(g FileGroup) int { if g.Name() == "a" { return limit }; return 0 }
sc.Files("in/*").Map(func(g FileGroup) FileGroup { return g.With("level", level(g)).With("unused", limit) }).
	Run("echo {{name}} >> $SEEN/starts; printf %s {{level}}").ForEach(func(g FileGroup) { fmt.Print(g.Stdout(), g.Info("unused"), " ") })`
		p.expect("first", script, "11 01 ", "a b")
		p.expect("captured value", strings.Replace(script, "limit := 1", "limit := 2", 1), "22 02 ", "a")
		p.expect("called function", strings.Replace(script, "return 0", "return 7", 1), "11 71 ", "b")
	})
}

func TestF05AnotherToolBehindTheSameCommandRuns(t *testing.T) {
	witnessed(t, func(t *testing.T, p *project) {
		p.env = append(p.env, "PATH="+p.path("early")+":"+p.path("bin")+":"+os.Getenv("PATH"), "TOOLS="+p.path("opt"))
		says := func(word string) string { return "#!/bin/sh\necho " + word + "\n" }
		p.write("in/a", "a", "scripts/outer", "#!/bin/sh\ninner\n", "scripts/sources", "#!/bin/bash\n. \"$(dirname \"$0\")/lib.sh\"\n")
		steps := []struct{ file, step string }{
			{"scripts/own", `Run("own")`},
			{"scripts/inner", `Run("outer")`},
			{"scripts/lib.sh", `Run("sources")`},
			{"bin/installed", `Run("installed")`},
			{"bin/listed", `RunCommand([]string{"listed"})`},
			{"bin/planned", `RunPlan(func(FileGroup) Plan { return Plan{Args: []string{"planned"}} })`},
			{"bin/piped", `Run("true | piped | cat")`},
			{"bin/nested", `Run("for i in 1; do echo $(nested); done")`},
			{"bin/wrapped", `Run("env A=1 nice -n 1 timeout 600 wrapped")`},
			{"bin/each", `Run("echo x | xargs -n 1 each")`},
			{"bin/found", `Run("find . -type f -exec found {} ';'")`},
			{"bin/quoted", `Run("bash -c 'quoted; true'")`},
			{"bin/assigned", `Run("tool=assigned; $tool")`},
			{"opt/absolute", `Run("` + p.path("opt/absolute") + `")`},
			{"opt/argument", `Run("sh ` + p.path("opt/argument") + `")`},
			{"opt/redirected", `Run("sh < ` + p.path("opt/redirected") + `")`},
			{"opt/staged", `Run("ln -s $TOOLS/staged link").Run("sh link")`},
			{"opt/variable", `Run("$TOOLS/variable")`},
			{"opt/declared", `Run("sh $IT", Env("IT", "` + p.path("opt/declared") + `"))`},
			{"opt/db/hidden", `Run("cd $TOOLS; sh db/hidden", Needs("opt/db"))`},
		}
		script := "in := sc.Files(\"in/a\")\n"
		for _, s := range steps {
			script += fmt.Sprintf("fmt.Print(%q, in.%s.First().Stdout())\n", s.file+":", s.step)
		}
		for _, version := range []string{"v1", "v2"} {
			var want []string
			for _, s := range steps {
				p.write(s.file, says(version))
				p.must(os.Chtimes(p.path(s.file), time.Time{}, time.Unix(1e9, 0)))
				want = append(want, s.file+":"+version)
			}
			wantSame(t, "versions", strings.Fields(p.output(script)), want...)
		}
		p.output(script)
		wantSame(t, "with no change", p.ran())

		const installed = `fmt.Print(sc.Files("in/a").Run("installed").First().Stdout())`
		p.write("early/installed", says("earlier on PATH"), "opt/v3", says("linked"))
		p.expect("shadowed", installed, "earlier on PATH\n", "")
		p.succeed("ln", "-sf", "../opt/v3", "early/installed")
		p.expect("a link to another version", installed, "linked\n", "")
		p.expect("edited within a session", installed+"\nos.WriteFile(\"opt/v3\", []byte(\"#!/bin/sh\\necho edited\"), 0)\n"+installed, "linked\nedited\n", "")
	})
}

func TestF06OtherAllowancesReuseTheResult(t *testing.T) {
	witnessed(t, func(_ *testing.T, p *project) {
		p.write("in/a", "a")
		script := func(options string) string {
			return `fmt.Print(sc.Files("in/a").Run("echo a >> $SEEN/starts; echo -t {{threads}} \"-@{{threads}}\"", ` + options + `).First().Stdout())`
		}
		p.expect("first", script(`Threads(1), Memory("1M")`), "-t 1 -@1\n", "a")
		for _, options := range []string{`Threads(2)`, `Threads(64), Memory("9T")`, `Timeout(time.Hour), Retries(3), SkipFailed()`} {
			p.expect(options, script(options), "-t 1 -@1\n", "")
		}
	})
}

func TestF07AnotherNameForTheSameBytesRunsAgain(t *testing.T) {
	witnessed(t, func(_ *testing.T, p *project) {
		p.write("one/x.txt", "same", "two/x.txt", "same", "two/y.txt", "same")
		for _, c := range []struct{ template, printed, words string }{
			{`OfFile("one/x.txt")`, "./x.txt\n", "g"},
			{`OfFile("two/x.txt")`, "./x.txt\n", ""},
			{`OfFile("two/y.txt")`, "./y.txt\n", "g"},
			{`Template{}.Add("one/x.txt", "X.txt")`, "./X.txt\n", "g"},
			{`Template{}.Add("one/x.txt", "sub/x.txt")`, "./sub/x.txt\n", "g"},
			{`OfDir("one").KeepBaseDir()`, "./one/x.txt\n", "g"},
		} {
			p.expect(c.template, `fmt.Print(sc.FileGroups(`+c.template+`.Named("g")).Run("echo g >> $SEEN/starts; find . -type f").First().Stdout())`, c.printed, c.words)
		}
	})
}

func TestF08EqualRecordsKeepTheirOwnResults(t *testing.T) {
	witnessed(t, func(t *testing.T, p *project) {
		p.write("in/a", "a", "in/b", "b", "in/c", "c", "in/d", "d", "in/e", "e", "sheet", "a\na\na\na\na\n")
		const script = `one := sc.Files("in/a")
made := sc.Parallelize([]int{1}).ToFile("f")
for i, five := range []Dataset[FileGroup]{
	sc.TextFile("sheet").Load(func(name string) Template { return OfFile("in/" + name) }),
	sc.Parallelize([]int{1, 2, 3, 4, 5}).Cartesian(one).Map(func(j Joined[int, FileGroup]) FileGroup { return j.Right.With("unused", j.Left) }),
	sc.Files("in/*").Run("echo same > f", Keep("f")).Map(func(g FileGroup) FileGroup { return g.Named("same") }),
	sc.Parallelize([]int{1, 2, 3, 4, 5}).Load(func(n int) Template { return OfFile("in/a").Named(fmt.Sprint(n)) }).
		Map(func(g FileGroup) FileGroup { return g.Named("same") }),
	one.Union(one, one, one, one).Run("true").Only("a"),
	made.Union(made).Union(made.Union(made), made.Run("true")),
	one.Run("for i in 1 2 3 4 5; do mkdir $i; echo same > $i/f; done").Split("f"),
} {
	five.Run("od -An -N8 -tx8 /dev/urandom", Env("CASE", fmt.Sprint(i))).ForEach(func(g FileGroup) { fmt.Print(strings.TrimSpace(g.Stdout()), " ") })
	fmt.Println()
}`
		first := p.output(script)
		for i, line := range strings.Split(strings.TrimSpace(first), "\n") {
			if distinct := slices.Compact(slices.Sorted(slices.Values(strings.Fields(line)))); len(distinct) != 5 {
				t.Errorf("case %d gave %s", i, line)
			}
		}
		p.expect("again", script, first, "", "--workers=5")
	})
}

func TestDryRunAndLogGiveTheSameReasons(t *testing.T) {
	witnessed(t, func(t *testing.T, p *project) {
		p.write("in/a.fa", "a\n", "in/b.fa", "b\n", "db", "1", "scripts/align", "#!/bin/sh\necho x >> $SEEN/starts\ncat $1\n")
		script := `aligned := sc.Files("in/*").Run("align {{file}} > out", Env("MODE", "fast"), Needs("db"), Keep("out")).Named("aligned")
aligned.Merge("all").Run("cat */out > sum", Keep("sum")).Named("sum").SaveFilesAt("out")`
		for _, c := range []struct {
			change func()
			reason string
			groups []string
		}{
			{func() {}, "first run", []string{"a", "b"}},
			{func() { p.write("in/a.fa", "A\n") }, "input a.fa changed", []string{"a"}},
			{func() { p.write("scripts/align", p.read("scripts/align")+"# new\n") }, "align changed", []string{"a", "b"}},
			{func() { p.write("db", "2") }, "db changed", []string{"a", "b"}},
			{func() { script = strings.Replace(script, "fast", "slow", 1) }, "variable MODE changed", []string{"a", "b"}},
			{func() { script = strings.Replace(script, "> out", "-v > out", 1) }, "command changed", []string{"a", "b"}},
			{func() {}, "", nil},
		} {
			c.change()
			saved := p.files("out")
			var listed, ran []string
			plan := p.output(script, "--dry-run")
			for line := range strings.Lines(plan) {
				if rest, ok := strings.CutPrefix(line, "would run aligned on "); ok {
					listed = append(listed, strings.Fields(rest)[0])
					wantParts(t, line, "("+c.reason+")", "align "+listed[len(listed)-1]+".fa")
				}
			}
			wantSame(t, c.reason+": listed", listed, c.groups...)
			wantSame(t, c.reason+": the later step is named", []bool{strings.Contains(plan, "run sum")}, c.groups != nil)
			wantSame(t, c.reason+": started by a dry run", p.started())
			p.wantFiles("out", saved)

			p.output(script)
			for _, task := range p.lastTasks() {
				if task.Step == "aligned" && task.State != "reused" {
					ran = append(ran, task.Group)
					wantSame(t, "reason", []string{task.Reason}, c.reason)
				}
			}
			wantSame(t, c.reason+": ran", ran, c.groups...)
			wantSame(t, c.reason+": starts", []int{len(p.started())}, len(c.groups))
			wantParts(t, p.scishell("log", "last"), c.reason)
		}
	})
}

func TestACondaEnvironmentIsUsedKeyedAndRecorded(t *testing.T) {
	witnessed(t, func(t *testing.T, p *project) {
		p.write("in/a", "a", "my env/conda-meta/tool-1.0-0.json", "{}", "my env/conda-meta/libz-1.2-0.json", "{}",
			"my env/bin/tool", "#!/bin/sh\necho a >> $SEEN/starts\necho \"$TOOL_HOME ${CONDA_PREFIX##*/}\"\n",
			"my env/etc/conda/activate.d/tool.sh", "export TOOL_HOME=activated\n")
		const script = `fmt.Print(sc.Files("in/a").Run("tool", Conda("my env")).Named("step").First().Stdout())`
		p.expect("first", script, "activated my env\n", "a")
		p.expect("again", script, "activated my env\n", "")
		wantParts(t, p.scishell("log", "last", "step:a"), "libz-1.2-0")

		p.must(os.Rename(p.path("my env/conda-meta/libz-1.2-0.json"), p.path("my env/conda-meta/libz-1.3-0.json")))
		p.expect("another library", script, "activated my env\n", "a")
		wantSame(t, "reason", []string{p.lastTasks()[0].Reason}, "conda environment changed")
		p.write("my env/etc/conda/activate.d/tool.sh", "export TOOL_HOME=edited\n")
		p.expect("another activation", script, "edited my env\n", "a")

		p.fail(strings.Replace(script, `, Conda("my env")`, "", 1), "tool", "not installed")
		p.fail(strings.Replace(script, "my env", "in", 1), "not a conda environment")
	})
}

func TestADryRunDoesNotStandInForTheLastSession(t *testing.T) {
	p := newProject(t)
	p.write("in/a", "a\n", "in/b", "b\n")
	const script = `sc.Files("in/*").Run("cat {{file}} > out").Named("turned").SaveFilesAt("out")`
	p.output(script)
	before := p.scishell("log")
	p.write("in/a", "changed\n")
	wantParts(t, p.output(script, "--dry-run"), "would run turned on a")
	wantSame(t, "the log", []string{p.scishell("log")}, before)
	wantSame(t, "commands", p.why("turned:0").commands(), "cat a > out")
}

func TestTheLogShowsATaskWhileItRuns(t *testing.T) {
	p := newProject(t)
	p.write("in/a", "a\n", "in/b", "b\n")
	// Each task ends once it has seen itself in the log, b with a failure.
	p.run(`here, _ := os.Getwd()
sc.Files("in/*").Run("cd \"$HERE\"; until scishell log last watch:{{name}} | grep 'state *running'; do sleep 0.1; done; test {{name}} = a",
	Env("HERE", here), Timeout(time.Minute)).Named("watch").Count()`)
	var states []string
	for _, task := range p.lastTasks() {
		states = append(states, task.Group+" "+task.State)
	}
	wantSame(t, "tasks afterwards", states, "a done", "b failed")
}

func TestF04AnotherTimeZoneIsAnotherResult(t *testing.T) {
	p := newProject(t)
	for _, hour := range []string{"1", "2"} {
		wantSame(t, "hour", strings.Fields(p.output(`time.Local = time.FixedZone("here", sc.Param("hour", 0)*3600)
fmt.Println(sc.Parallelize([]int64{0}).Map(func(s int64) int { return time.Unix(s, 0).Hour() }).Persist().First())`, "-p", "hour="+hour)), hour)
	}
}

func TestATraceMarksOnceWhatAnEarlierSessionComputed(t *testing.T) {
	p := newProject(t)
	p.write("in/a", "a\n")
	const script = `sc.Files("in/*").Run("cat {{file}} > out").Lines("out").Persist().SaveText("lines.txt")`
	p.output(script)
	p.output(script)
	for _, tree := range []string{p.scishell("why", "lines.txt:1"), p.scishell("impact", "in/a")} {
		_, fromLines, _ := strings.Cut(tree, "● Lines")
		ofLines, _, _ := strings.Cut(fromLines, "●")
		wantSame(t, "marks in\n"+tree, []int{strings.Count(tree, "computed in session"), strings.Count(ofLines, "computed in session")}, 1, 1)
	}
}
