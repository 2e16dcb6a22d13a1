package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/scishell/scishell/internal/testenv"
	"github.com/scishell/scishell/internal/testenv/servers"
)

// TestCluster runs its parts one after the other on one standalone cluster, since a session takes all its cores.
func TestCluster(t *testing.T) {
	cluster := servers.Spark(t)
	t.Run("suite", func(t *testing.T) { testSuite(t, cluster) })
	t.Run("SciPhy", func(t *testing.T) { testSciPhyOnCluster(t, cluster) })
	t.Run("losses", func(t *testing.T) { testLosses(t, cluster) })
	t.Run("S3", func(t *testing.T) {
		bucket, variables := servers.S3(t)
		testSharedStore(t, bucket+"/store", slices.Concat(cluster, variables))
		p := newProject(t, slices.Concat(cluster, variables, []string{"SCISHELL_MASTER=off"})...)
		master := strings.TrimPrefix(cluster[len(cluster)-1], "SCISHELL_MASTER=")
		// A --conf would take the place of the properties that keep the driver's pages shut.
		p.follow("docs/cluster.md", "spark://head:7077", master, "s3://lab", bucket+"/lab", "--conf ", "--conf spark.ui.enabled=false --conf ")
	})
	t.Run("unseen workspace", func(t *testing.T) {
		p := newProject(t, cluster...)
		got := p.runUnseen(`sc.Parallelize([]int{1}).Distinct().Count()`)
		wantParts(t, got.stderr, "flow.sci:1:", "the executor at 127.0.0.1 cannot see the workspace", "--store")
	})
	t.Run("job", func(t *testing.T) {
		s := newProject(t, cluster...).serve("--context", "c")
		s.write("zip/scripts/greet", "#!/bin/sh\necho hello\n",
			"zip/main.sci", `func Greet(Config) any { return sc.Files(sc.Beside("main.sci")).Run("greet > out").Lines("out").Map(strings.ToUpper) }`)
		s.want(201, "POST /binaries/app", s.zipOf(s.path("zip")))
		wantSame(t, "the answer", []string{string(s.await(s.start("Greet", ""), "FINISHED").Result)}, `["HELLO"]`)
	})
	t.Run("no executor", func(t *testing.T) {
		got := newProject(t, cluster...).run(`sc.Parallelize([]int{1}).Distinct().Count()`,
			"--conf", "spark.ui.enabled=false", "--conf", "spark.executor.memory=900g", "--conf", "spark.scishell.wait=2s")
		wantParts(t, got.stderr, "flow.sci:1:", "has given no executor for 2s", "spark.executor.memory")
	})
}

func TestClusterWithStoreOnHDFS(t *testing.T) {
	variables := append(servers.SparkVariables(t), "SCISHELL_MASTER=local[2]")
	testSharedStore(t, servers.HDFS(t)+"/store", variables)
}

func TestClusterOutOfReach(t *testing.T) {
	t.Parallel()
	p, nobody := newProject(t), "spark://"+servers.FreeAddress(t)
	const script = `fmt.Println("lazy"); sc.Parallelize([]int{1}).Distinct().Count()`
	p.write("spark/bin/spark-submit", "#!/bin/sh\necho 'JAVA_HOME is not set' >&2\nexit 1\n")
	for _, c := range []struct {
		home, flags string
		status      int
		want        []string
	}{
		{p.dir, "--master yarn", 1, []string{"flow.sci:1:", "there is no Spark in " + p.dir, "SPARK_HOME"}},
		{p.path("spark"), "--master " + nobody, 1, []string{"cannot reach the Spark master " + nobody, "connection refused"}},
		{p.path("spark"), "--master local", 1, []string{"Spark did not start: JAVA_HOME is not set", ".scishell/spark/"}},
		{p.path("spark"), "--master local --conf spark.scishell.wait=soon", 1, []string{"takes a time such as"}},
		{p.path("spark"), "--master local --store " + p.path("flow.sci"), 1, []string{"cannot use the shared store", "--store"}},
		{p.dir, "--master spark://host", 2, []string{"is not a Spark master", "7077"}},
		{p.dir, "--conf executor.memory=4g", 2, []string{"spark.executor.memory=4g"}},
		{p.dir, "--store ftp://host/x", 2, []string{"is not a store"}},
	} {
		p.env = append(p.env, "SPARK_HOME="+c.home)
		got := p.run(script, strings.Fields(c.flags)...)
		if wantParts(t, got.stderr, c.want...); got.status != c.status || c.status == 1 && got.stdout != "lazy\n" {
			t.Errorf("%s: exit status %d, and the output %q", c.flags, got.status, got.stdout)
		}
	}

	// A step that must choose the records it chose before is the cluster's work too.
	p.output(`some := sc.Parallelize([]int{1, 2}).Filter(func(int) bool { return rand.Intn(2) == 0 }); some.Count()`)
	got := p.resumed(`fmt.Println(Try(func() { some.Collect() }))`, "--master", "yarn")
	if !strings.Contains(got.stdout, "there is no Spark") || strings.Contains(got.stderr, "in the shell") {
		t.Errorf("a resumed Filter gave:\n%s%s", got.stdout, got.stderr)
	}
}

func testSciPhyOnCluster(t *testing.T, cluster []string) {
	p := newProject(t, cluster...)
	testenv.Tool(t, "mafft")
	testenv.Tool(t, "fasttree")
	p.copyIn(example("sciphy"), ".")
	there := p.finish(p.command("scishell", "run", "sciphy.sci"))
	if there.status != 0 || strings.Contains(there.stderr, "in the shell") || len(p.ran()) != 9 {
		t.Fatalf("exit status %d after the tasks %v:\n%s", there.status, p.ran(), there.stderr)
	}
	wantSame(t, "sources", p.why(tree("gene2")).Sources, source{"genes/gene2.fasta", 0})
	wantSame(t, "output in one process", []string{p.scishell("run", "sciphy.sci", "--master", "off")}, there.stdout)
	wantSame(t, "tasks of that run", p.ran())
	p.scishell("replay", "last~1") // on the cluster, and it fails if anything comes out otherwise
}

// lossScript waits at some points of its work, the first time, for the test to do something to it.
const lossScript = `marks := sc.Param("marks", "")
func pause(name string) {
	if file, err := os.OpenFile(marks+"/"+name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600); err == nil {
		fmt.Fprintln(file, os.Getppid())
		file.Close()
		time.Sleep(time.Hour)
	}
}
all := make([]int, 200_000)
for i := range all {
	all[i] = i
}
pairs := sc.Parallelize(all).Repartition(8).Map(func(n int) Pair[int, int] {
	if n == 160_000 {
		pause("reading")
	}
	return Pair[int, int]{n % 70_000, 1}
})
sums := pairs.ReduceByKey(func(a, b int) int {
	if a == 2 { // only partitions together have a key three times
		pause("combining")
	}
	return a + b
})
fmt.Println(sums.Count(), sums.Values().Reduce(func(a, b int) int { return a + b }))
// %%
sc.Files("flow.sci").Run("test -e $MARKS/running || { sleep 3600 & echo $! $PPID > $MARKS/running; wait; }", Env("MARKS", marks)).Count()
`

func testLosses(t *testing.T, cluster []string) {
	here, there := newProject(t), newProject(t, cluster...)
	here.write("marks/reading", "", "marks/combining", "", "marks/running", "")
	want := here.output(lossScript, "-p", "marks="+here.path("marks"), "--provenance", "lineage")

	there.write("flow.sci", lossScript, "marks/.keep", "")
	var stdout, stderr bytes.Buffer
	run := there.command("scishell", "run", "flow.sci", "-p", "marks="+there.path("marks"), "--provenance", "lineage")
	run.Stdout, run.Stderr = &stdout, &stderr
	there.must(run.Start())
	ended := make(chan struct{})
	go func() { _ = run.Wait(); close(ended) }()
	defer func() { _ = run.Process.Kill(); <-ended }()
	awaitMark := func(name string) (pids []int) {
		for limit := time.After(10 * time.Minute); ; {
			if text, _ := os.ReadFile(there.path("marks/" + name)); bytes.HasSuffix(text, []byte("\n")) {
				for _, field := range strings.Fields(string(text)) {
					pid, _ := strconv.Atoi(field)
					pids = append(pids, pid)
				}
				return pids
			}
			select {
			case <-time.After(50 * time.Millisecond):
			case <-ended:
				t.Fatalf("the session ended before %s:\n%s", name, &stderr)
			case <-limit:
				t.Fatalf("the session never came to %s", name)
			}
		}
	}
	var workers []int
	for _, stage := range []string{"reading", "combining"} {
		executor := awaitMark(stage)[0]
		workers = append(workers, childrenOf(executor)...)
		there.must(syscall.Kill(executor, syscall.SIGKILL))
	}
	started := awaitMark("running")
	for pid := started[1]; !strings.Contains(commandOf(pid), "java") && pid > 1; pid = parentOf(pid) {
		started = append(started, pid) // up to the worker
	}
	if !strings.Contains(commandOf(started[len(started)-1]), "scishell worker") {
		t.Errorf("the program's forebears are %v, and the last is no worker", started)
	}
	there.must(run.Process.Signal(syscall.SIGINT))
	<-ended

	if status := run.ProcessState.ExitCode(); status != 130 || stdout.String() != want || want != "70000 200000\n" || strings.Contains(stderr.String(), "in the shell") {
		t.Errorf("exit status %d, and the output %q for %q:\n%s", status, &stdout, want, &stderr)
	}
	if len(workers) != 2 {
		t.Errorf("the killed executors had the workers %v", workers)
	}
	for _, pid := range append(workers, started...) {
		if command := commandOf(pid); command != "" {
			t.Errorf("%q is still running", command)
		}
	}
	ofRecords := func(p *project) []string {
		return slices.DeleteFunc(p.record(), func(fact string) bool { return datasetOf(fact) > 6 })
	}
	wantSameLines(t, "record", ofRecords(there), ofRecords(here))
	wantParts(t, there.scishell("log", "last"), "interrupted")
}

func processColumn(column string, selection ...string) string {
	output, _ := exec.Command("ps", append([]string{"-ww", "-o", column + "="}, selection...)...).Output() // it fails if there is no such process
	return strings.TrimSpace(string(output))
}

// commandOf returns "" for a process that has ended.
func commandOf(pid int) string {
	if strings.HasPrefix(processColumn("stat", "-p", strconv.Itoa(pid)), "Z") {
		return ""
	}
	return processColumn("command", "-p", strconv.Itoa(pid))
}

func parentOf(pid int) int {
	parent, _ := strconv.Atoi(processColumn("ppid", "-p", strconv.Itoa(pid)))
	return parent
}

func childrenOf(parent int) (pids []int) {
	output, _ := exec.Command("pgrep", "-P", strconv.Itoa(parent)).Output() // it fails if there are none
	for _, field := range strings.Fields(string(output)) {
		pid, _ := strconv.Atoi(field)
		pids = append(pids, pid)
	}
	return pids
}

// unseen is a path that leads to the project's folder in the shell, and nowhere in any other process.
const unseen = "/proc/self/fd/99"

// runUnseen runs a script whose workspace and script folder executors cannot see, as if they were on other machines.
func (p *project) runUnseen(script string, flags ...string) outcome {
	if runtime.GOOS != "linux" {
		p.t.Skip("only Linux has paths that differ by process")
	}
	p.write("flow.sci", script)
	dir, err := os.Open(p.dir)
	p.must(err)
	defer func() { p.must(dir.Close()) }()
	cmd := p.command("scishell", append([]string{"run", "flow.sci", "--keep-going", "--compile", "never", "--workspace", unseen + "/.scishell", "--script-dir", unseen + "/scripts"}, flags...)...)
	cmd.ExtraFiles = append(make([]*os.File, 99-3), dir)
	return p.finish(cmd)
}

func testSharedStore(t *testing.T, store string, variables []string) {
	p := newProject(t, variables...)
	p.write("scripts/shout", "#!/bin/sh\ntr a-z A-Z < $1\n", "large.txt", strings.Repeat("large\n", 20_000))
	for _, name := range []string{"a", "b", "c"} {
		p.write("text/"+name+".txt", "one "+name+"\n")
	}
	p.write("text/d", strings.Repeat("one packed\n", 2000))
	p.succeed("gzip", "text/d")
	const program = `loud := sc.Files("text/%s.txt").Run("shout {{file}} > loud", Keep("loud"))
loud.SaveFilesAt("out")
`
	p.output(fmt.Sprintf(program, "a"), "--master", "off")
	flow := fmt.Sprintf(program, "*") + `// %%
words := sc.TextFile("text/*").Union(loud.Lines("loud")).FlatMap(strings.Fields).Ignore().Cache()
fmt.Println(words.CountByValue())
words.Filter(func(w string) bool { return w == "B" }).SaveText("b.txt")
`
	got := p.runUnseen(flow+`// %%
sc.TextFile("`+unseen+`/large.txt").Count()
// %%
sc.Files("text/a.txt").Run("no-such-tool {{file}}").Count()
`, "--store", store, "--pin-above", "100K")
	wantSame(t, "output", []string{got.stdout}, "[{one 2003} {a 1} {b 1} {c 1} {packed 2000} {ONE 3} {A 1} {B 1} {C 1}]\n")
	wantParts(t, got.stderr, "large.txt", "on the executor at 127.0.0.1; a file that is read in place must have the same path on every node",
		"on the executor at 127.0.0.1, the program no-such-tool is not installed", "spark.executorEnv.PATH")
	wantSame(t, "a saved file", []string{p.read("out/c/loud")}, "ONE C\n")
	wantSame(t, "tasks, less the one that a local session had run", p.ran(), "a", "b", "c") // that a lacked its tool
	wantSame(t, "sources", p.why("b.txt:1").Sources, source{p.path("text/b.txt"), 0})

	p.output(flow, "--master", "off")
	wantSame(t, "tasks of a local session afterwards", p.ran())
	p.scishell("gc")
	p.scishell("verify")
	if left, _ := filepath.Glob(p.path(".scishell/tmp/*")); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}
