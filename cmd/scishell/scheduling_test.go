package main

import (
	"fmt"
	"os"
	"strings"
	"testing"
)

// crowd notes its start and its end, and in between waits until $1 tasks have started.
const crowd = `#!/bin/bash
echo + >> $SEEN/starts
mkdir -p $SEEN/$2/$$
until [ $(ls $SEEN/$2 | wc -l) -ge $1 ]; do sleep 0.01; done
sleep 0.05 # gives one too many the chance to show
echo - >> $SEEN/starts
`

func TestThreadsAndMemoryDecideHowManyTasksRunAtOnce(t *testing.T) {
	witnessed(t, func(t *testing.T, p *project) {
		p.write("scripts/crowd", crowd)
		for i := range 5 {
			p.write(fmt.Sprint("in/", i), "")
		}
		for i, c := range []struct {
			options string
			most    int
		}{
			{"", 4}, {"Threads(2)", 2}, {"Threads(3)", 1}, {"Threads(99)", 1},
			{`Memory("300M")`, 3}, {`Memory("300M"), Threads(2)`, 2}, {`Memory("1T")`, 1},
		} {
			script := fmt.Sprintf(`sc.Files("in/*").Run("crowd %d case%d", %s).Count()`, c.most, i, c.options)
			wantSame(t, c.options, []int{p.start(script, "--workers=4", "--memory=1G").wait().status}, 0)
			marks, err := os.ReadFile(p.seen("starts"))
			p.must(err)
			now, most := 0, 0
			for _, mark := range strings.Fields(string(marks)) {
				now += map[string]int{"+": 1, "-": -1}[mark]
				most = max(most, now)
			}
			wantSame(t, c.options+": tasks, and the most at once", []int{len(p.started()) / 2, most}, 5, c.most)
		}
	})
}

func TestOneSlowGroupHoldsUpNoOther(t *testing.T) {
	witnessed(t, func(t *testing.T, p *project) {
		p.write("ref", "")
		for i := range 12 {
			p.write(fmt.Sprintf("in/%02d", i), "")
		}
		// The first step of the first group ends only when the last group is through all steps.
		got := p.start(`sc.Files("in/*").Run("until [ {{name}} != 00 ] || [ -d $SEEN/11 ]; do sleep 0.01; done").
	Filter(func(g FileGroup) bool { return g.Name() != "05" }).Attach(sc.Files("ref")).Run("touch out").Only("out").
	Run("mkdir $SEEN/{{name}}").SaveFilesAt("out")`).wait()
		wantSame(t, got.stderr, []int{got.status, len(p.files("out"))}, 0, 11)
	})
}

func TestATimeoutEndsOneTaskAndAllThatItStarted(t *testing.T) {
	witnessed(t, func(t *testing.T, p *project) {
		p.write("in/quick", "", "in/slow", "", "scripts/brood", brood)
		const script = `sc.Files("in/*").RunPlan(func(g FileGroup) Plan {
	if g.Name() == "quick" { return Plan{Line: "echo quick >> $SEEN/starts"} }
	return Plan{Line: "trap 'exit 0' TERM; echo half > out; brood slow$$ & wait", Options: []RunOption{Timeout(300 * time.Millisecond), Retries(1)}}
}).SaveFilesAt("out")`
		for _, words := range [][]string{{"quick"}, nil} {
			p.fail(script, "slow", "timed out after 300ms")
			wantSame(t, "started", p.started(), words...)
			wantSame(t, "processes", processesOf(p.dir))
			wantSame(t, "attempts", []int{p.lastTasks()[1].Attempts}, 2)
		}
		p.wantFiles("out", nil)
	})
}

func TestEachRetryStartsAfresh(t *testing.T) {
	witnessed(t, func(t *testing.T, p *project) {
		p.write("in/a", "input", "scripts/flaky", `#!/bin/sh
echo x >> $SEEN/starts
ls; cat a
mkdir $SEEN/1 2> /dev/null || mkdir $SEEN/2 2> /dev/null || mkdir $SEEN/3 2> /dev/null || mkdir $SEEN/4 2> /dev/null || exit 0
echo spoilt > a; touch litter; exit 9
`)
		script := func(retries string) string {
			return `g := sc.Files("in/a").Run("flaky", Retries(` + retries + `)).First(); fmt.Print(g.Stdout(), g.Files())`
		}
		p.fail(script("1"), "exit status 9")
		wantSame(t, "attempts that all fail", p.started(), "x", "x")
		p.expect("the third attempt", script("5"), "a\ninput[a]", "x x x")
		task := p.lastTasks()[0]
		wantSame(t, "record", []any{task.Attempts, task.State, task.Reason}, 3, "done", "failed last time")
		p.expect("again", script("0"), "a\ninput[a]", "")
	})
}
