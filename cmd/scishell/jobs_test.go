package main

import (
	"encoding/json"
	"fmt"
	"os"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
)

func TestJobsSurviveAKilledServer(t *testing.T) { // F28
	t.Parallel()
	p := newProject(t)
	s := p.serveApp(echoApp)
	finished, running := s.start("Echo", "n = 1"), s.start("Gate", "path = never")
	s.await(finished, "FINISHED")
	s.await(running, "RUNNING")
	context := s.pidOf("c")
	p.must(s.cmd.Process.Kill())
	s.until("the context has ended with its server", func() bool { return hasEnded(context) })

	s = p.serve("--context", "c")
	s.want(200, "GET /jobs/"+finished, "", `"status":"FINISHED"`, `"result":{"n":1}`)
	s.want(200, "GET /jobs/"+running, "", `"status":"ERROR"`, "interrupted")
	wantSame(t, "the application's answer", []string{s.result("Echo", "n = 2")}, `{"n":2}`)
}

const stubbornApp = `
func Task(c Config) any {
	return sc.Parallelize([]string{"x"}).ToFile("x").Run("echo $$ > " + c.String("path") + "; exec sleep 600").Count()
}
func Program(c Config) any { return exec.Command("sh", "-c", "sleep 600 & echo $! > " + c.String("path") + "; wait").Run() }
func Mapped(c Config) any { return sc.Parallelize([]int{1}).Map(func(int) bool { return Program(c) == nil }) }
func Loop(Config) any {
	defer func() { recover() }()
	for {
	}
}
func Kernel(Config) any {
	return sc.Parallelize([]int{1}).Map(func(n int) int {
		for {
		}
	})
}
func Panic(Config) { go panic("in a goroutine"); select {} }
func Recurse(c Config) int { return Recurse(c) + 1 }
func Exit(Config) { os.Exit(3) }
func Sum(Config) any { return sc.Parallelize([]int{1, 2}).Reduce(func(a, b int) int { return a + b }) }
`

func TestAKilledJobEnds(t *testing.T) { // F29
	t.Parallel()
	s := newProject(t).serveApp(stubbornApp, "--job-slots", "1")
	for _, function := range []string{"Task", "Program", "Mapped", "Loop", "Kernel"} {
		id, pid := s.start(function, fmt.Sprintf("path = %q", s.path(function))), 0
		s.await(id, "RUNNING")
		s.until("its program runs", func() bool {
			text, _ := os.ReadFile(s.path(function))
			pid, _ = strconv.Atoi(strings.TrimSpace(string(text)))
			return pid > 0 || function == "Loop" || function == "Kernel"
		})
		waiting := s.start("Sum", "")
		s.await(waiting, "STARTED")
		s.want(200, "DELETE /jobs/"+waiting, "")
		s.want(200, "DELETE /jobs/"+id, "", `"status":"KILLED"`)
		s.until("its program has ended", func() bool { return pid == 0 || hasEnded(pid) })
		wantSame(t, "the next job in its slot", []string{s.result("Sum", "")}, "3")
		s.await(id, "KILLED")
		s.await(waiting, "KILLED")
		s.want(404, "DELETE /jobs/"+id, "")
	}
}

func TestAFloodOfJobsLeavesAllSlotsFree(t *testing.T) { // F30
	t.Parallel()
	s := newProject(t).serveApp(echoApp)
	count := func(status string) int {
		return strings.Count(s.want(200, "GET /jobs?limit=1000&status="+status, "").text, "jobId")
	}
	var clients sync.WaitGroup
	for range 10 {
		clients.Go(func() {
			for range 30 {
				reply := s.call(jobRoute("Gate"), "path = first")
				if reply.code != 202 && (reply.code != 503 || reply.Status != "NO SLOTS AVAILABLE" || reply.header.Get("Retry-After") == "") {
					t.Errorf("got %d %s", reply.code, reply.text)
				}
			}
		})
	}
	clients.Wait()
	wantSame(t, "running and waiting", []int{count("running"), count("started")}, 8, 64)
	s.write("first", "")
	s.until("all have finished", func() bool { return count("finished") == 72 })
	for range 8 {
		s.await(s.start("Gate", "path = never"), "RUNNING")
	}
}

func TestABadJobHarmsNoOther(t *testing.T) {
	t.Parallel()
	s := newProject(t).serveApp(stubbornApp, "--context", "other")
	inOther := func() {
		s.want(200, "POST /jobs?appName=app&context=other&classPath=Sum&sync=true&timeout=60", "", `"result":3`)
	}
	loop := s.start("Loop", "")
	for function, message := range map[string]string{"Panic": "in a goroutine", "Recurse": "stack overflow", "Exit": "3"} {
		wantParts(t, string(s.await(s.start(function, ""), "ERROR").Result), message)
	}
	inOther()
	wantSame(t, "a job beside the loop", []string{s.result("Sum", "")}, "3")

	s.must(syscall.Kill(s.pidOf("c"), syscall.SIGKILL))
	wantParts(t, s.await(loop, "ERROR").text, "context ended: signal: killed")
	inOther()
	s.until("the context is gone", func() bool { return s.call("GET /contexts/c", "").code == 404 })
	s.want(200, "POST /contexts/c", "")
	loop = s.start("Loop", "")
	s.want(200, "DELETE /contexts/c?force=true", "")
	s.await(loop, "KILLED")
}

const waitingApp = `
gate, calls := make(chan int), sc.Counter()
pass := func() func() int { own := gate; return func() int { return <-own } }()
once := sync.OnceValue(pass)
module := sc.Module("M", func() Table { pass(); return sc.Table("n: Long", "1") })
sc.Parallelize([]string{"x"}).ToFile("x").RunPlan(func(FileGroup) Plan { pass(); return Plan{Args: []string{"true"}} }).Named("planned")
func Stuck(Config) int { calls.Add(1); return <-make(chan int) }
func Channel(Config) int { return <-gate }
func Once(Config) int { return once() }
func OfModule(Config) int { return module.Get().Count() }
func OfPlan(Config) int { return sc.Lookup[FileGroup]("planned").Count() }
func Open(Config) { close(gate) }
`

func TestADeadlockIsReportedUnlessAnotherJobCanEndIt(t *testing.T) {
	t.Parallel()
	s := newProject(t).serveApp(waitingApp)
	var waiting []string
	for _, function := range []string{"Channel", "Once", "OfModule", "OfPlan"} {
		waiting = append(waiting, s.start(function, ""))
	}
	wantParts(t, s.await(s.start("Stuck", ""), "ERROR").text, "all goroutines are asleep: deadlock", "app.sci:7:")
	s.result("Open", "")
	for _, id := range waiting {
		s.await(id, "FINISHED")
	}
}

func TestAJobMayRunOnlySoLong(t *testing.T) {
	t.Parallel()
	s := newProject(t).serveApp(stubbornApp, "--job-timeout", "2s")
	wantParts(t, s.await(s.start("Loop", ""), "KILLED").text, "--job-timeout")
}

const sharingApp = `
type Row struct{ N, Square int }
factor := 1
creations := sc.Counter()
func Get(c Config) any {
	factor = c.Int("factor")
	rows := sc.GetOrCreate("rows", func() Dataset[Row] {
		creations.Add(1)
		time.Sleep(200 * time.Millisecond)
		return sc.Parallelize([]int{1, 2, 3}).Map(func(n int) Row { return Row{n, n * n} })
	})
	sum := 0
	rows.Map(func(r Row) int { return r.Square * factor }).ForEach(func(n int) { sum += n })
	return []int{sum, creations.Value()}
}
func Spoil(Config) any {
	return sc.Parallelize([]int{0}).Map(func(n int) Row { return Row{N: 1 / n} }).Named("rows").Cache().Count()
}
func Live(Config) (ops []string) {
	for _, d := range sc.Datasets() {
		ops = append(ops, d.Op+" "+d.Name)
	}
	return ops
}
func Forget(Config) { sc.Forget("rows") }
`

func TestJobsShareDatasetsAndNothingElse(t *testing.T) {
	t.Parallel()
	s := newProject(t).serveApp(sharingApp)
	var clients sync.WaitGroup
	for client := range 16 {
		clients.Go(func() {
			for factor := client * 10; factor < client*10+10; factor++ {
				reply := s.call(jobRoute("Get")+"&sync=true", fmt.Sprint("factor = ", factor))
				wantSame(t, reply.text, []string{string(reply.Result)}, fmt.Sprintf("[%d,1]", 14*factor))
			}
		})
	}
	clients.Wait()
	s.await(s.start("Spoil", ""), "ERROR")
	wantSame(t, "what stays", []string{s.result("Live", "")}, `["Parallelize ","Map rows"]`)

	s.want(201, "POST /binaries/second", "type Other struct{ N, Square int }\nfunc Last(Config) any { return sc.Lookup[Other](2).Collect()[2] }")
	s.want(200, "POST /jobs?appName=second&classPath=Last&context=c&sync=true&timeout=60", "", `{"N":3,"Square":9}`)
	s.want(200, "POST /jobs?appName=second&classPath=Last&sync=true&timeout=60", "", "there is no dataset 2")
	s.until("the temporary context is gone", func() bool { return s.call("GET /contexts", "").text == "[\"c\"]\n" })
	s.result("Forget", "")
	wantSame(t, "what stays", []string{s.result("Live", "")}, "[]")
}

func TestResultsAsJSON(t *testing.T) {
	t.Parallel()
	cases := [][2]string{
		{`[]any{math.NaN(), float32(0.1), int8(-1), "<é>", nil, []int(nil), map[int]bool{2: true}}`, `[null,0.1,-1,"\u003cé\u003e",null,[],{"2":true}]`},
		{`row{base{1}, "x", 2, 0, time.Unix(0, 0).UTC()}`, `{"ID":1,"name":"x","When":"1970-01-01T00:00:00Z"}`},
		{`[]own{3}`, `["own 3"]`},
		{`map[string]any{"counts": sc.Parallelize([]string{"a", "a"}).CountByValue()}`, `{"counts":[{"Key":"a","Value":2}]}`},
		{`sc.Parallelize([]string{"a"}).ToFile("a.txt")`, `"Files":["a.txt"]`},
		{`sc.ReadCSV("t.csv")`, `[{"gene name":"a","n":1},{"gene name":"b","n":null}]`},
		{`sc.GetOrCreateTable("t", func() Table { return sc.Table("x: Double", "1.5; NaN") })`, `[{"x":1.5},{"x":null}]`},
		{`sc.LookupTable("t").Where(Col("x").Lt(0))`, `"result":[]`},
		{`func() {}`, `holds a func(), which JSON has no form for`},
		{`func() any { l := []any{nil}; l[0] = l; return l }()`, `does it refer to itself?`},
		{`slices.Repeat([]string{strings.Repeat("x", 1<<20)}, 1000)`, `over 64 MB`},
	}
	script := "type base struct{ ID int }\ntype row struct {\nbase\nname string\nSkip int `json:\"-\"`\nNone int `json:\"none,omitempty\"`\nWhen time.Time\n}\n" +
		"type own int\nfunc (o own) MarshalText() ([]byte, error) { return fmt.Append(nil, \"own \", int(o)), nil }\n"
	for i, c := range cases {
		script += fmt.Sprintf("func Case%d(Config) any { return %s }\n", i, c[0])
	}
	s := newProject(t).serveApp(script)
	s.write("t.csv", "gene name,n\na,1\nb,\n")
	for i, c := range cases {
		s.want(200, jobRoute(fmt.Sprint("Case", i))+"&sync=true", "", c[1])
	}
}

func TestAContextTakesTheServersSettings(t *testing.T) {
	t.Parallel()
	s := newProject(t).serveApp(`func Why(Config) any { return sc.Parallelize([]int{1}).Why(0) }`, "--provenance", "off")
	s.want(200, jobRoute("Why")+"&sync=true", "", "this session records no lineage")
}

const recordedApp = `
func Load(c Config) { sc.TextFile("in.txt").Named("lines").Cache().Count() }
func Query(c Config) any {
	prefix := c.String("prefix")
	fmt.Println("logging in with", c.String("db.password"))
	return sc.Lookup[string]("lines").Map(func(line string) string { return prefix + line }).Count()
}
func Save(c Config) { sc.Lookup[string]("lines").Map(strings.ToUpper).SaveText("out.txt") }
`

func TestJobsAreRecordedUntilTheyExpire(t *testing.T) {
	t.Parallel()
	s := newProject(t).serveApp(recordedApp, "--job-expiry", "6s")
	s.write("in.txt", "a\nb\n")
	s.result("Load", "")
	s.result("Save", "")
	query := s.want(200, jobRoute("Query")+"&sync=true", "prefix = x, db.password = opensesame", `"result":2`)
	var report struct{ ContextID string }
	s.must(json.Unmarshal([]byte(query.text), &report))
	logged := func() string { return s.try("log", report.ContextID, "--json").stdout } // the record follows the reply
	s.until("the job is on record", func() bool { return strings.Contains(logged(), query.JobID) })
	s.want(200, "POST /jobs?appName=app&classPath=Load&sync=true&timeout=60", "", `"status":"OK"`)
	s.until("its output is stored", func() bool { return s.filesHolding("logging in with") != nil })
	wantSame(t, "files with a secret", append(s.filesHolding("opensesame"), s.filesHolding(s.token)...))

	s.until("the job has expired", func() bool {
		return s.call("GET /jobs/"+query.JobID, "").code == 404 && !strings.Contains(logged(), query.JobID) &&
			strings.Count(s.scishell("log"), "context ") == 1
	})
	s.until("its output is gone", func() bool { return !strings.Contains(fmt.Sprint(s.filesHolding("logging in with")), "objects") })
	wantSame(t, "sources of the saved file", s.why("out.txt:2").Sources, source{"in.txt", 2})
	wantSame(t, "the cached dataset", []string{s.result("Query", "prefix = y, db.password = x")}, "2")
	s.scishell("verify")
}

func TestFilesOfExpiredJobsGo(t *testing.T) {
	t.Parallel()
	s := newProject(t).serveApp(`
func upper(path string) Dataset[FileGroup] { return sc.Files(path).Run("tr a-z A-Z < {{file}} > upper") }
func Hold(c Config) { upper("held.txt").Named("held").Cache().Count() }
func Held(c Config) any { return sc.Lookup[FileGroup]("held").First().File("upper").Text() }
func Pass(c Config) any { return upper("passing.txt").First().File("upper").Size() }
func Store(c Config) any { return sc.Parallelize([]string{"stored"}).Map(strings.ToUpper).Persist().Count() }
func Fail(c Config) any { return Try(func() { upper("passing.txt").Run("false").Count() }) != nil }`, "--job-expiry", "2s")
	s.write("held.txt", "held words", "passing.txt", "passing words")
	s.result("Hold", "")
	s.result("Pass", "")
	s.result("Fail", "")
	s.want(200, "POST /jobs?appName=app&classPath=Store&sync=true&timeout=60", "", `"result":1`)
	s.want(200, "POST /jobs?appName=app&classPath=Pass&sync=true&timeout=60", "", `"result":13`)
	s.until("the files are gone", func() bool { return s.filesHolding("PASSING WORDS") == nil && s.filesHolding("passing words") == nil })
	s.until("the workspace is sound", func() bool { return s.try("verify").status == 0 })
	wantSame(t, "results", []string{s.result("Held", ""), s.result("Pass", "")}, `"HELD WORDS"`, "13")
	if _, err := os.Stat(s.path(".scishell/repo.git")); err == nil {
		t.Error("jobs wrote to the history, where nothing expires")
	}
}
