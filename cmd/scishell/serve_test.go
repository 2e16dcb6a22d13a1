package main

import (
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/scishell/scishell/internal/testenv"
)

const echoApp = `
func Echo(c Config) any { return c }
func ValidateEcho(c Config) error {
	if c.Has("bad") {
		return errors.New("no bad, please")
	}
	return nil
}
func inner(n int) int { return []int{}[n] }
func Panic(c Config) any { return inner(1) }
func Fail(c Config) (int, error) { return 0, errors.New("as asked") }
func Read(c Config) any { return sc.TextFile(c.String("path")) }
func Gate(c Config) any {
	for _, err := os.Stat(c.String("path")); err != nil; _, err = os.Stat(c.String("path")) {
		time.Sleep(10 * time.Millisecond)
	}
	return "through"
}
`

func TestTheWorkflowOf2014(t *testing.T) {
	t.Parallel()
	testenv.Tool(t, "curl")
	bed := filepath.Join(testenv.Data(t, "bed"), "refseq.chr1.exons.bed.gz")
	s := newProject(t).serve("--no-auth")
	curl := func(args ...string) (reply jobReply) {
		reply.text = s.succeed("curl", append([]string{"-sS", "--noproxy", "*"}, args...)...)
		_ = json.Unmarshal([]byte(reply.text), &reply)
		return reply
	}
	wantSame(t, "upload", []string{curl("--data-binary", "@"+example("intervals/intervals.sci"), s.url+"/jars/TFs").text}, "OK")
	curl("-d", "", s.url+"/contexts/my_context")
	started := curl("-d", fmt.Sprintf("input.path = %q", bed), s.url+"/jobs?appName=TFs&classPath=spark.jobserver.TFs&context=my_context")
	wantSame(t, "start", []string{started.Status, string(started.Result)}, "STARTED", `{"context":"my_context","jobId":"`+started.JobID+`"}`)
	s.await(started.JobID, "OK")
	wantSame(t, "datasets", []string{string(curl(s.url + "/jobs/" + started.JobID).Result)}, `{"1":"`+bed+`: 43424 intervals"}`)
	for query, want := range map[string]int{"1000 100000": 23, "1000000 2000000": 925, "150000000 160000000": 5515} {
		reply := curl("-d", "input.string = 1 chr1 "+query, s.url+"/jobs?appName=TFs&classPath=spark.jobserver.TFQuery&context=my_context&sync=true")
		var rows [][]any
		s.must(json.Unmarshal(reply.Result, &rows))
		wantSame(t, query, []any{reply.Status, len(rows)}, "OK", any(want))
		if want == 23 {
			wantParts(t, reply.text, `[["chr1",11873,12227,"NR_046018_exon_0_0_chr1_11874_f"],`)
		}
	}
}

// sjsClient mends the name that Python 3.10 removed, and otherwise uses the client as it is.
const sjsClient = `
import collections, collections.abc, sys, time
collections.MutableMapping = collections.abc.MutableMapping
from sjsclient import client, exceptions

sjs = client.Client(sys.argv[1], auth=("anyone", sys.argv[2]))
app = sjs.apps.create("echo", open("echo.sci", "rb").read())
context = sjs.contexts.create("py", {"num-cpu-cores": "2", "memory-per-node": "512m"})
job = sjs.jobs.create(app, "a.b.Echo", conf="n = 1", ctx=context)
print(job.status, [a.name for a in sjs.apps.list()], sjs.contexts.get("py").name)
while (job := sjs.jobs.get(job.jobId)).status in ("STARTED", "RUNNING"):
    time.sleep(0.05)
print(job.status, job.result, job.get_config(), [j.status for j in sjs.jobs.list()])
print(sjs.jobs.create(app, "Echo", conf='{"n": 2}', sync=True).result)
job = sjs.jobs.create(app, "Gate", conf="path = never", ctx=context)
job.delete()
print(sjs.jobs.get(job.jobId).status)
context.delete()
sjs.apps.delete("echo")
try:
    sjs.jobs.create(app, "Echo")
except exceptions.NotFoundException:
    print("gone")
`

func TestThePythonClient(t *testing.T) {
	t.Parallel()
	p := newProject(t, "NO_PROXY=127.0.0.1")
	if p.finish(p.command(testenv.Tool(t, "python3"), "-c", "import importlib.metadata as m; m.version('python-sjsclient')")).status != 0 {
		testenv.Missing(t, "python-sjsclient is not installed")
	}
	p.write("echo.sci", echoApp)
	s := p.serve()
	wantSame(t, "output", strings.Split(p.succeed("python3", "-c", sjsClient, s.url, s.token), "\n"),
		"STARTED ['echo'] py", "FINISHED {'n': 1} {'n': 1} ['FINISHED']", "{'n': 2}", "KILLED", "gone", "")
}

func TestJobRoutes(t *testing.T) {
	t.Parallel()
	s := newProject(t).serveApp(echoApp)
	sync := func(function string) string { return jobRoute(function) + "&sync=true" }
	s.want(200, "GET /healthz", "", "SUCCESS")
	s.want(200, "GET /binaries", "", `{"app":{`, `"binary-type":"Script"`)
	s.want(200, "GET /binaries/app", "", `"jobs":["Echo","Fail","Gate","Panic","Read"]`)
	s.want(404, "GET /binaries/ap", "", "did you mean app?")
	s.want(404, "GET /nothing", "", "no route")
	s.want(405, "PUT /jobs", "", "takes GET, POST")

	s.want(400, "POST /contexts/c", "", "context c exists")
	s.want(400, "POST /contexts/1c", "", "must start with letters")
	s.want(400, "POST /contexts/d?memory-per-node=lots", "", "memory-per-node")
	s.want(404, "DELETE /contexts/d", "")

	s.want(400, "POST /jobs?appName=app", "", "Cannot parse config")
	s.want(400, sync("Echo"), "a = {", "Cannot parse config: line 1, column 5")
	s.want(400, jobRoute("Echo"), "bad = 1", "VALIDATION FAILED", "no bad, please")
	s.want(400, jobRoute("Echo")+"&sync=maybe", "")
	s.want(404, sync("inner"), "", "classPath inner not found")
	s.want(404, "POST /jobs?appName=app&classPath=Echo&context=d", "", "context d not found")
	s.want(404, "POST /jobs?appName=other&classPath=Echo", "", "appName other not found")
	s.want(404, "GET /jobs/x", "", "No such job ID x")
	s.want(200, "POST /jobs?context=c&sync=true", "cp = [app], mainClass = x.Echo", `"mainClass":"x.Echo"`)
	s.want(200, sync("Fail"), "", `"status":"ERROR"`, `"message":"as asked"`)
	s.want(200, sync("Read"), "paht = x", "the configuration has no path (did you mean paht?)")
	failed := s.want(200, sync("Panic"), "", "index out of range", `"stack":"inner (app.sci:9:`)
	s.await(failed.JobID, "ERROR")
	s.want(404, "DELETE /jobs/"+failed.JobID, "")

	late := s.want(500, "POST /jobs?appName=app&context=c&classPath=Gate&sync=true&timeout=0.2", "path = open", "timed out")
	s.await(late.JobID, "RUNNING")
	s.want(200, "GET /jobs?status=running", "", late.JobID, "Job not done yet")
	s.want(403, "DELETE /binaries/app", "", "in use")
	s.write("open", "")
	wantParts(t, s.await(late.JobID, "FINISHED").text, `"result":"through"`)
	s.want(200, "GET /jobs/"+late.JobID+"/config", "", `{"path":"open"}`)
	wantSame(t, "jobs", []int{strings.Count(s.want(200, "GET /jobs?limit=2&status=Error", "").text, `"ERROR"`)}, 2)
	s.want(200, "GET /", "", "Panic")
	s.want(200, "GET /metricz", "", `"finished":2`)
	s.want(200, "GET /openapi.yaml", "", "openapi: 3")

	var stored struct{ Filename string }
	s.must(json.Unmarshal(s.want(200, "POST /data/words", "a\nb\n").Result, &stored))
	wantSame(t, "lines", []string{s.result("Read", fmt.Sprintf("path = %q", stored.Filename))}, `["a","b"]`)
	s.want(200, "GET /data", "", stored.Filename)
	s.want(400, "DELETE /data/"+url.PathEscape(s.path("open")), "")
	s.want(200, "DELETE /data/"+url.PathEscape(stored.Filename), "")
	s.want(200, "POST /data/words", "")
	s.want(400, "PUT /data", "")
	s.want(200, "PUT /data?reset=reboot", "", "Data reset")
	s.want(200, "GET /data", "", "[]")

	s.want(200, "POST /contexts/d", "", "Context initialized")
	before := s.pidOf("c")
	s.want(200, "PUT /contexts?reset=reboot", "", "Context reset")
	s.want(200, "GET /contexts", "", `["c"]`)
	wantSame(t, "the old context has ended", []bool{hasEnded(before)}, true)
	s.want(200, "DELETE /binaries/app", "")
	s.want(200, "GET /binaries", "", "{}")
}

func TestTheDialectFollowsTheUpload(t *testing.T) {
	t.Parallel()
	s := newProject(t).serveApp(echoApp)
	broken := echoApp + `panic("at the top")`
	s.want(201, "POST /binaries/app", broken)
	s.want(400, jobRoute("Echo"), "", "JOB LOADING FAILED", "at the top")
	s.want(200, "POST /jars/app", broken)
	s.want(500, jobRoute("Echo"), "", "JOB LOADING FAILED")
	s.want(200, "POST /jars/app", echoApp)
	s.want(200, "GET /jars", "", `{"app":"20`)
	s.await(s.start("Echo", ""), "OK")
	s.want(200, "GET /jobs?limit=1", "", "FINISHED")
	wantParts(t, s.await(s.start("Panic", ""), "ERROR").text, `"ERROR":{`, `"stack":["inner (app.sci:9:`)
}

func TestUploadsAreCheckedAndNotRun(t *testing.T) {
	t.Parallel()
	s := newProject(t).serveApp("os.WriteFile(\"ran\", nil, 0o666)\nfunc Job(Config) any { return 1 }", "--max-upload", "100K")
	if _, err := os.Stat(s.path("ran")); err == nil {
		t.Error("the upload ran the script")
	}
	s.want(400, "POST /binaries/app", "func Job(c Config) int {\n\tprintln(nope)\n\treturn \"x\"\n}", "app.sci:2:10: undefined: nope", "app.sci:3:9: cannot use")
	s.want(400, "POST /binaries/app", "func Job() {}", "there is no job in it")
	s.want(400, "POST /binaries/app", "func Job(Config) {}\nfunc ValidateJob(Config) bool { return true }", "func ValidateJob(c Config) error")
	s.want(400, "POST /binaries/app", "\xca\xfe\xba\xbe\x00\x00")
	s.want(400, "POST /binaries/.app", "")
	s.want(413, "POST /binaries/app", strings.Repeat("/", 200_000), "--max-upload")
	wantSame(t, "a picture", []int{s.call("POST /binaries/app", "", "Content-Type", "image/png").code}, 415)
	s.write("jar/META-INF/MANIFEST.MF", "", "jar/Main.class", "", "outside.sci", "n := 1")
	s.want(400, "POST /jars/app", s.zipOf(s.path("jar")), "no .sci script")
	s.want(400, "POST /binaries/app", "//sci:include "+s.path("outside.sci")+"\nfunc Job(Config) {}", "outside the application")
	wantSame(t, "the first upload's answer", []string{s.result("Job", "")}, "1")

	s.write("zip/a.sci", "//sci:include lib/count.sci\nfunc Job(Config) any { return count(name) }", "zip/z.sci", `const name = "words.txt"`,
		"zip/lib/count.sci", "func count(file string) int { return sc.TextFile(sc.Beside(file)).Count() }", "zip/words.txt", "a\nb\n",
		"zip/scripts/greet", "#!/bin/sh\necho hello\n", "zip/b.sci", `func Greet(Config) any { return sc.Files(sc.Beside(name)).Run("greet > out").Lines("out") }`)
	s.want(201, "POST /binaries/app", s.zipOf(s.path("zip")))
	wantSame(t, "the zip's answer", []string{s.result("Job", ""), s.result("Greet", "")}, "2", `["hello"]`)

	s.want(201, "POST /binaries/app", s.zipOf(example("intervals")))
	s.want(200, "GET /pages/app/index.html", "", "<title>Intervals")
	s.want(404, "GET /pages/app/..%2Fintervals.sci", "")
	wantParts(t, s.result("TFs", ""), "sites.bed")
	wantParts(t, s.result("TFQuery", "input.string = sites.bed chr1 0 200000"), `[["chr1",`)
}

func TestTheJobServerKeepsStrangersOut(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	p.write("scishell.toml", `allow-origin = "https://lab.example"`)
	code := func(s *service, headers ...string) int { return s.call("GET /contexts", "", headers...).code }
	s := p.serve()
	basic := "Basic " + base64.StdEncoding.EncodeToString([]byte("anyone:"+s.token))
	wantSame(t, "with a token", []int{code(s), code(s, "Authorization", basic), code(s, "Authorization", ""), code(s, "Authorization", "Bearer x")}, 200, 200, 401, 401)
	wantSame(t, "an invited site", []string{s.call("GET /jobs", "", "Origin", "https://lab.example").header.Get("Access-Control-Allow-Origin")}, "https://lab.example")
	wantParts(t, p.finish(p.command("scishell", "serve", "--addr", "127.0.0.1:0")).stderr, "another job server uses the workspace")

	open := newProject(t).serve("--no-auth")
	wantSame(t, "without", []int{code(open), code(open, "Host", "lab.example"), code(open, "Origin", "https://lab.example")}, 200, 403, 403)
	for _, flags := range [][]string{{"--no-auth", "--addr", "0.0.0.0:0"}, {"--no-auth", "--token", "x"}, {"--allow-origin", "*"}} {
		wantSame(t, fmt.Sprint(flags), []int{p.finish(p.command("scishell", append([]string{"serve"}, flags...)...)).status}, 2)
	}
}

func TestTheJobServerSpeaksTLS(t *testing.T) {
	t.Parallel()
	lender := httptest.NewTLSServer(nil) // of a certificate for loopback, and a client that trusts it
	defer lender.Close()
	key, err := x509.MarshalPKCS8PrivateKey(lender.TLS.Certificates[0].PrivateKey)
	p := newProject(t)
	p.must(err)
	p.write("cert", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: lender.Certificate().Raw})),
		"key", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})))
	s := p.serve("--tls-cert", "cert", "--tls-key", "key")
	s.client = lender.Client()
	wantParts(t, s.url, "https://")
	s.want(200, "GET /healthz", "")
}

func TestAJobCallsBack(t *testing.T) {
	t.Parallel()
	called := make(chan string, 1)
	listener := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		called <- string(body)
	}))
	defer listener.Close()
	s := newProject(t).serveApp(echoApp)
	s.want(400, jobRoute("Echo")+"&callbackUrl=nowhere", "")
	id := s.want(202, jobRoute("Echo")+"&callbackUrl="+url.QueryEscape(listener.URL), "n = 1").JobID
	s.until("it calls", func() bool { return len(called) > 0 })
	wantParts(t, <-called, id, `"status":"FINISHED"`, `"result":{"n":1}`)
}

func TestAShellOffersItsSession(t *testing.T) {
	t.Parallel()
	u := launch{}.shell(t)
	u.enter(`n := 1; sc.Parallelize([]int{1, 2, 3}).Named("mine").Cache()`)
	s := newProject(t).reach(regexp.MustCompile(`http\S+`).FindString(u.enter(":serve 127.0.0.1:0")))
	s.want(201, "POST /binaries/app", `n := 10
func Scale(Config) any { return sc.Lookup[int]("mine").Map(func(x int) int { return x * n }).Named("theirs") }`)
	u.send("for {}\r") // jobs do not wait for the shell's cell, and Ctrl-C is not for them
	s.want(200, "POST /jobs?appName=app&classPath=Scale&context=shell&sync=true&timeout=60", "", `"result":[10,20,30]`)
	u.send("\x03")
	u.expect("interrupted")
	u.prompt()
	u.answers(`fmt.Println(n, sc.Lookup[int]("theirs").Collect())`, "1 [10 20 30]")
	s.want(200, "DELETE /contexts/shell", "")
	u.enter(":serve off")
	u.answers("n + 41", "42")
}

// The page's first block of shell is what a reader would type in a second terminal.
func TestTheJobServersPage(t *testing.T) {
	t.Parallel()
	testenv.Tool(t, "curl")
	testenv.Tool(t, "zip")
	p := newProject(t, "SCISHELL_TOKEN=from-the-environment", "NO_PROXY=127.0.0.1")
	wantParts(t, p.follow("docs/job-server.md", "http://localhost:8090", p.serve().url), `"result":{"1":"sites.bed`, `"result":[["chr1",`)
}
