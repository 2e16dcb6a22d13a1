package main

import (
	"bufio"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// resumed runs code, which must succeed, in a resumed session.
func (p *project) resumed(code string, args ...string) outcome {
	p.t.Helper()
	cmd := p.command("scishell", append([]string{"resume"}, args...)...)
	cmd.Stdin = strings.NewReader(code)
	got := p.finish(cmd)
	if got.status != 0 {
		p.t.Fatalf("resume: exit status %d\n%s%s", got.status, got.stdout, got.stderr)
	}
	return got
}

const beforeTheCrash = `type Point struct{ X, y int }
func (p Point) String() string { return fmt.Sprint("<", p.X, " ", p.y, ">") }
func first[T any](xs []T) T { return xs[0] }
when, lucky := time.Now(), rand.Int()
byName := map[string]*Point{"a": {1, lucky}}
alias, list, pointer := byName, []any{Point{2, 3}, 4.5}, &lucky
next := func() func() int { n := 0; return func() int { n++; return n } }()
next()
pattern, seeded, calls := regexp.MustCompile("a+"), rand.New(rand.NewSource(1)), sc.Counter()
queue := make(chan int)
file, _ := os.OpenFile("effects", os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o644)
file.WriteString("once\n")
// %%
factor := 2
numbers := sc.Parallelize([]int{1, 2, 3, 4, 5, 6, 7, 8})
lazy := numbers.Map(func(n int) int { calls.Add(1); return n * factor }).Named("lazy")
factor = 100
noisy := numbers.Map(func(n int) int { return n + rand.Int() })
some := numbers.Filter(func(int) bool { return rand.Intn(2) == 0 })
lines := sc.TextFile("in/*")
stamped := sc.Files("in/*").Run("echo {{name}} >> $STARTS; date +%N", NoReuse())
slow := stamped.Run("echo {{name}}2 >> $STARTS; echo ok")
func state() string { return fmt.Sprint(when.UnixNano(), lucky, byName, list, factor) }
// %%
show := func() {
	fmt.Println(state(), noisy.Collect(), some.Collect(), lines.Collect(), strings.TrimSpace(stamped.First().Stdout()), stamped.Count())
}
show()
// %%
slow.Count()
lucky, half := 0, 1
fmt.Println("ready")
time.Sleep(time.Hour)`

func TestResumeAfterSIGKILL(t *testing.T) {
	t.Parallel()
	starts := filepath.Join(t.TempDir(), "starts")
	p := newProject(t, "STARTS="+starts)
	p.write("in/a", "one\n", "in/b", "two\n", "flow.sci", beforeTheCrash)
	run := p.command("scishell", "run", "flow.sci")
	stdout, err := run.StdoutPipe()
	p.must(err)
	run.Stderr = os.Stderr
	p.must(run.Start())
	printed := bufio.NewReader(stdout)
	shown, _ := printed.ReadString('\n')
	ready, _ := printed.ReadString('\n')
	p.must(run.Process.Kill())
	_ = run.Wait() // it was killed
	wantSame(t, "the last line", []string{ready}, "ready\n")
	p.write("in/a", "changed\n")
	p.must(os.Remove(p.path("in/b")))

	got := p.resumed(`show()
alias["b"], *pointer = nil, 7
fmt.Println(len(byName), lucky, next(), pattern.FindString("baa"), seeded.Intn(100), first(list), slow.Count())
fmt.Println(lazy.Collect(), calls, sc.Lookup[int]("lazy").Number(), lines.Why(1).Sources(), slow.Why(1).Sources())`)
	wantSame(t, "output", []string{got.stdout}, shown+"2 7 2 aa 81 <2 3> 2\n[2 4 6 8 10 12 14 16] 8 2 [{in/b 1}] [{in/b 0}]\n")
	wantParts(t, got.stderr, "cell 4 did not finish", "not restored: queue (it holds a channel)", "not restored: file (it holds an open file)")
	ran, err := os.ReadFile(starts)
	p.must(err)
	wantSame(t, "tasks and side effects", []any{len(strings.Fields(string(ran))), p.read("effects")}, 4, "once\n")

	again := p.resumed(`fmt.Println(lucky, next(), len(alias), lazy.Count(), calls)`)
	wantSame(t, "resumed twice", []string{again.stdout}, "7 3 2 8 8\n")
	wantParts(t, again.stderr, "not restored: queue")
	for _, name := range []string{"half", "queue"} {
		cmd := p.command("scishell", "resume")
		cmd.Stdin = strings.NewReader("fmt.Println(" + name + ")")
		wantParts(t, p.finish(cmd).stderr, "undefined: "+name)
	}
	p.scishell("gc", "--keep", "1")
	p.scishell("verify")
	wantParts(t, p.resumed("show()").stdout, shown[strings.Index(shown, " 100 "):])
}

func TestResumeSeesChangesMadeThroughOtherNames(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	got := p.run(`all, n, big := []int{1, 2, 3}, 1, make([]byte, 100<<20)
part, at := all[1:], &n
// %%
x := 1
func getX() int { return x }
// %%
part[0], *at = 20, 10
x := "shadow"
// %%
all[2] = 30
panic("half way")
// %%
busy := map[int]int{}
go func() { for i := 0; ; i++ { busy[i%100] = i } }()`, "--keep-going")
	wantSame(t, "status", []int{got.status}, 1)
	got = p.resumed(`part[0]++; fmt.Println(all, n, x, getX())`)
	wantSame(t, "output", []string{got.stdout}, "[1 21 30] 10 shadow 1\n")
	wantParts(t, got.stderr, "big (it takes more than 64 MB to copy)", "busy (it holds a map that a goroutine may still be using)")
	p.wantIdentical("last")
}

func TestResumeOfPlansAndOfFunctionsThatAreLost(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	p.write("in/a", "one\ntwo\n")
	p.output(`seen := 0
planned := sc.Files("in/*").RunPlan(func(g FileGroup) Plan { return Plan{Args: []string{"cat", "a"}, OnLine: func(string) { seen++ }} })
type Size struct{ N int }
queue := make(chan int, 3)
measure := func(n int) Size { return Size{n * cap(queue)} }
computed, waiting := sc.Parallelize([]int{1, 2}).Map(measure), sc.Parallelize([]int{3}).Map(measure)
computed.Count()`)
	got := p.resumed(`fmt.Println(planned.Count(), computed.Filter(func(s Size) bool { return s.N > 3 }).Collect()); fmt.Println(seen)`)
	wantSame(t, "output", []string{got.stdout}, "1 [{6}]\n2\n")
	wantParts(t, got.stderr, "not restored: dataset 6 (flow.sci:6", "not restored: waiting (it needs dataset 6")
	p.wantIdentical("last")
	wantSame(t, "resumed twice", []string{p.resumed(`fmt.Println(computed.Collect())`).stdout}, "[{3} {6}]\n")
}

func TestResumeKnowsWhichGroupsWereSkipped(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	p.write("in/a", "", "in/b", "")
	p.run(`made := sc.Files("in/*").Run("test {{name}} = a || { echo sorry >&2; exit 3; }", SkipFailed()); made.Count()`)
	for range 2 {
		got := p.resumed(`for _, f := range made.Failed() { fmt.Println(f.Group, f.ExitCode, f.Stderr) }`)
		wantSame(t, "skipped", strings.Fields(got.stdout), "b", "3", "sorry")
	}
}

func TestResumeAtThePrompt(t *testing.T) {
	t.Parallel()
	u := launch{}.shell(t)
	u.enter(`x := 41`)
	u.send("\x04")
	u.exits(0)
	u = launch{dir: u.dir, argv: []string{"scishell", "resume"}}.shell(t)
	wantParts(t, u.text(), "resumed session", "1 cell, 1 variable", "sci[2]>")
	u.answers("x + 1", "42")
	u.answers(":save all.sci", "saved 2 cells")
}

func TestSecretsAreInNoCheckpointOrBundle(t *testing.T) {
	t.Parallel()
	secrets := []string{"plain-value-7Kq", "token-value-9Zx", "param-value-3Rw", "file-value-5Tb"}
	p := newProject(t, "STUDY_SITE="+secrets[0], "API_TOKEN="+secrets[1])
	p.write("in/a", "a", "token.txt", secrets[3]+"\n")
	p.output(`site, key := "at "+os.Getenv("STUDY_SITE"), sc.Param("password", "")
stored, _ := os.ReadFile("token.txt")
fetched := sc.Files("in/*").Run("echo ${#T} ${#S}", Env("T", os.Getenv("API_TOKEN")), Env("S", site))
fetched.Count()`, "-p", "password="+secrets[2])
	got := p.resumed(`fmt.Print(len(site), " ", fetched.First().Stdout())`)
	wantSame(t, "output", []string{got.stdout}, "18 15 18\n")
	wantParts(t, got.stderr, "not restored: key (it holds a password", "not restored: stored")
	wantParts(t, p.try("export", "last~1", "--format", "bundle", "-o", "b.bundle").stderr, "token.txt", "not in the bundle")
	p.must(os.Remove(p.path("token.txt")))
	p.must(filepath.Walk(p.dir, func(path string, info os.FileInfo, err error) error {
		if err != nil || !info.Mode().IsRegular() {
			return err
		}
		data, err := os.ReadFile(path)
		if filepath.Ext(path) == ".bundle" {
			data = decompressed(t, data)
		}
		for _, secret := range secrets {
			if strings.Contains(string(data), secret) {
				t.Errorf("%s holds %s", path, secret)
			}
		}
		return err
	}))
	p.env = append(p.env, "STUDY_SITE=another")
	wantParts(t, p.resumed("").stderr, "not restored: site (it holds the value of $STUDY_SITE")
}

func TestExportedScriptHasWhatADatasetNeeds(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	p.write("in.txt", "a\nbb\nccc\n")
	cells := []string{
		`type Word struct{ Text string }`, `import str "strings"`, `least := 1`, `unrelated := sc.Parallelize([]int{1})`,
		`least = sc.Param("least", 0)`, `fmt.Println("looking at", least)`, `oops(`, `func (w Word) String() string { return "<" + w.Text + ">" }`,
		`sc.TextFile("in.txt").SaveText("mid.txt")`, `long := sc.TextFile("mid.txt").Filter(func(s string) bool { return len(s) >= least })`,
		`long.Show()`, `words := long.Map(func(s string) Word { return Word{str.ToUpper(s)} })`, `words.Named("words")`, `least = 9; unrelated.Count()`,
	}
	p.run(strings.Join(cells, "\n// %%\n"), "--keep-going", "-p", "least=2")
	included := func(script string) (numbers []int) {
		for i, cell := range cells {
			if strings.Contains(script, "// %%\n"+cell+"\n") {
				numbers = append(numbers, i+1)
			}
		}
		return numbers
	}
	wantSame(t, "all cells", included(p.scishell("export", "last", "--format", "script")), 1, 2, 3, 4, 5, 6, 8, 9, 10, 11, 12, 13, 14)
	script := p.scishell("export", "last", "--format", "script", "--for", "words")
	wantSame(t, "cells for a dataset", included(script), 1, 2, 3, 5, 8, 9, 10, 12, 13)
	wantParts(t, script, "-p least=2")
	wantParts(t, p.try("export", "last", "--format", "script", "--for", "word").stderr, "words")

	fresh := newProject(t)
	fresh.write("in.txt", p.read("in.txt"))
	wantSame(t, "its records", []string{fresh.output(script+"// %%\nwords.SaveText(\"-\")", "-p", "least=2")}, "<BB>\n<CCC>\n")
}

func TestAValueThatACellTakesFromTheEnvironmentIsNotRecorded(t *testing.T) {
	t.Parallel()
	p := newProject(t, "LAB_LOGIN=zebra-quartz", "SAMPLE=tumour-one")
	p.write("in/tumour-one.txt", "a")
	got := p.output(`login, files := os.Getenv("LAB_LOGIN"), sc.Files("in/"+os.Getenv("SAMPLE")+".txt")
fmt.Print(login, " ", files.Run("echo "+login+" | wc -c | xargs").First().Stdout())
Try(func() { files.Map(func(g FileGroup) FileGroup { return g.With("who", login) }).Run("echo {{who}} >&2; false").Count() })`)
	wantSame(t, "output", []string{got}, "zebra-quartz 13\n")
	wantSame(t, "files with the value", p.filesHolding("zebra-quartz"))
	p.must(os.RemoveAll(p.path("in")))
	p.wantIdentical("last")
}

func TestReplayOfAResumedSessionWithModules(t *testing.T) {
	p := diamondProject(t)
	for range 2 { // the second time, no module's function is called
		p.output(diamond + "top.Get().Count()")
		p.resumed("top.Get().Count()")
		p.wantIdentical("last")
		p.resumed(`raw := sc.Module("Raw", func() Table { return sc.Table("k: String; n: Long", "z,7") })
top.Get().Count()`)
		p.wantIdentical("last")
	}
}
