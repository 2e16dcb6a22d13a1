package main

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gocql/gocql"

	"github.com/scishell/scishell/internal/testenv/servers"
)

// team is a keyspace on a real node.
type team struct {
	*servers.Cassandra
	t *testing.T
}

func (k team) url(options string) string {
	return "cassandra://cassandra@" + k.Address + "/lab?ca=" + k.CA + options + "&timeout=3m"
}

func (k team) member(options string) *project {
	return newProject(k.t, "SCISHELL_CASSANDRA="+k.url(options), "SCISHELL_CASSANDRA_PASSWORD=cassandra")
}

// cql answers a query as a user of CQL would ask it, with each row as text.
func (k team) cql(query string, values ...any) (rows []string, err error) {
	cluster := gocql.NewCluster(k.Address)
	cluster.Authenticator = gocql.PasswordAuthenticator{Username: "cassandra", Password: "cassandra"}
	cluster.SslOpts = &gocql.SslOptions{CaPath: k.CA, EnableHostVerification: true}
	cluster.Timeout, cluster.ConnectTimeout, cluster.ProtoVersion, cluster.DisableInitialHostLookup = time.Minute, time.Minute, 4, true
	session, err := cluster.CreateSession()
	if err != nil {
		return nil, err
	}
	defer session.Close()
	found := session.Query(query, values...).Iter()
	for row := ""; len(found.Columns()) == 1 && found.Scan(&row); {
		rows = append(rows, row)
	}
	return rows, found.Close()
}

func (k team) rows(query string, values ...any) []string {
	k.t.Helper()
	rows, err := k.cql(strings.Replace(query, "SELECT", "SELECT JSON", 1), values...)
	check(k.t, err)
	return rows
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for limit := time.Now().Add(4 * time.Minute); !holds(); time.Sleep(200 * time.Millisecond) {
		if time.Now().After(limit) {
			t.Fatal("it never came about that " + what)
		}
	}
}

func (p *project) lastID() string { return p.cell("SELECT :session") }

// sameWhy compares two workspaces' answers, in full.
func sameWhy(t *testing.T, a, b *project, targets ...string) {
	t.Helper()
	for _, target := range targets {
		if own, pulled := a.scishell("why", target), b.scishell("why", target); own != strings.Replace(pulled, "The file is no longer there.\n", "", 1) {
			t.Errorf("why %s:\n%s\nbut after a pull:\n%s", target, own, pulled)
		}
		wantSame(t, "sources of "+target, b.why(target).Sources, a.why(target).Sources...)
	}
}

// TestCassandra has one node serve all its parts, since a node takes long to start.
func TestCassandra(t *testing.T) {
	t.Parallel()
	node := servers.StartCassandra(t)
	eventually(t, "the node's first user exists", func() bool { _, err := team{node, t}.cql("SELECT key FROM system.local"); return err == nil })
	t.Run("refusals", func(t *testing.T) { testRefusals(team{node, t}) })
	t.Run("pull", func(t *testing.T) { testPull(team{node, t}) })
	t.Run("docs", func(t *testing.T) { testCassandrasPage(team{node, t}) })
	t.Run("hang", func(t *testing.T) { testHang(team{node, t}) })
	t.Run("kill", func(t *testing.T) { testKill(team{node, t}) })
}

func testCassandrasPage(k team) {
	p := newProject(k.t, "SCISHELL_CASSANDRA_PASSWORD=cassandra")
	p.follow("docs/cassandra.md", "cassandra://localhost/lab", "'"+k.url("")+"'")
	for query := range strings.Lines(blockFor(k.t, "docs/cassandra.md")) {
		if len(k.rows(strings.Replace(query, "3fa1c2d4e5f60718", p.lastID(), 1))) == 0 {
			k.t.Errorf("no row comes of %s", query)
		}
	}
}

func testRefusals(k team) {
	p := newProject(k.t)
	for url, cause := range map[string]string{
		k.Address:                 "?tls=on",
		k.Address + "?tls=on":     "not trusted",
		k.Address + "?ca=" + k.CA: "wants a user",
		"cassandra://cassandra:wrong%2Fword@" + k.Address + "?ca=" + k.CA:   "refused the user or the password",
		"cassandra://cassandra:cassandra@" + k.Address + "/none?ca=" + k.CA: "nothing has been published",
		servers.FreeAddress(k.t): "nothing listens",
	} {
		got := p.finish(p.command("scishell", "pull", "--cassandra", url))
		if wantParts(k.t, got.stderr, cause); got.status != 1 || strings.Contains(got.stderr, "wrong") {
			k.t.Errorf("%s: status %d, %s", url, got.status, got.stderr)
		}
	}
	if _, err := os.Stat(p.path(".scishell")); err == nil {
		k.t.Error("a pull that failed made a workspace")
	}
}

func testPull(k team) {
	t, owner, colleague := k.t, k.member("&wait=3m"), k.member("")
	owner.write("a.txt", strings.Repeat("fig\n", 1500)+"pear\n", "b.txt", strings.Repeat("0123456789abcde\n", 50_000))
	const flow = `counts := sc.TextFile("a.txt").Named("words").Map(func(w string) Pair[string, int] { return Pair[string, int]{w, 1} }).
	ReduceByKey(func(a, b int) int { return a + b }).Named("counts").Persist()
counts.Keys().SaveText("kinds.txt")
sc.Files("?.txt").Run("wc -l < {{file}} > n", Keep("n")).Named("wc").SaveFilesAt("out")`
	owner.output(flow, "--cassandra", "off")
	first := owner.lastID()
	wantSame(t, "a session that publishes, and reuses one that did not", []outcome{owner.run(flow)}, outcome{})

	wantParts(t, colleague.scishell("pull", "last"), "Pulled session "+first[:8], "Pulled session "+owner.lastID()[:8])
	sameWhy(t, owner, colleague, "counts:0", "counts:1", "kinds.txt:2", "out/b/n")
	for _, query := range []string{"SELECT * FROM tasks ORDER BY 1, 2, 4", "SELECT * FROM lineage", "SELECT * FROM records"} {
		if owner.scishell("sql", "--csv", query) != colleague.scishell("sql", "--csv", query) {
			t.Errorf("%s differs after a pull", query)
		}
	}
	colleague.scishell("verify")
	colleague.scishell("checkout", "last", "copy", "--step", "wc")
	wantParts(t, colleague.read("copy/wc/b/n"), "50000")
	wantParts(t, colleague.scishell("pull")+colleague.scishell("push")+owner.scishell("push"), "2 sessions here")

	const records = "SELECT %s FROM lab.records WHERE session = ? AND dataset = %d AND bucket = %d AND record = %d"
	wantSame(t, "a line", k.rows(fmt.Sprintf(records, "rows, line", 1, 1, 1500), first), `{"rows": [{"Value": "pear"}], "line": 1501}`)
	wantSame(t, "a sum", k.rows(fmt.Sprintf(records, "rows, parent_count", 3, 0, 0), first), `{"rows": [{"Key": "fig", "Value": "1500"}], "parent_count": 1500}`)
	wantSame(t, "parents", k.rows(fmt.Sprintf(records, "parents", 3, 0, 1), first), `{"parents": {"2": [1500]}}`)
	wantParts(t, strings.Join(k.rows("SELECT parents FROM lab.more_parents WHERE session = ? AND dataset = 3 AND record = 0 AND bucket = 1", first), ""), "[1000, ", " 1499]")
	wantSame(t, "a file", k.rows("SELECT source, size FROM lab.files WHERE session = ? AND dataset = 5 AND record = 1 AND bucket = 0", first), `{"source": "b.txt", "size": 800000}`)

	// A file over the limit stays at home, and its absence is no damage.
	owner.write("private.txt", "not for the team\n")
	owner.output(`sc.Files("private.txt").Named("own").Count()`, "--cassandra", k.url("&max-file=0&wait=3m"))
	wantParts(t, colleague.scishell("pull"), "without the content of")
	sameWhy(t, owner, colleague, "own:0")
	colleague.scishell("verify")

	// What was changed in the keyspace is refused, and its session is not put on record.
	digest := owner.cell("SELECT digest FROM files WHERE path = 'a.txt' AND role = 'read'")
	_, err := k.cql("UPDATE lab.objects SET data = 0x00 WHERE digest = ? AND chunk = 0", digest)
	check(t, err)
	third := k.member("")
	wantParts(t, third.finish(third.command("scishell", "pull", first)).stderr, "is damaged")
	wantSame(t, "sessions", []string{third.cell("SELECT count(*) FROM sessions")}, "0")
}

func testHang(k team) {
	k.Signal(syscall.SIGSTOP)
	defer k.Signal(syscall.SIGCONT)
	got := k.member("&wait=1s&timeout=1h").run(`fmt.Println(sc.Parallelize([]int{1}).Count())`)
	if wantParts(k.t, got.stderr, "has not answered", "scishell push"); got.status != 0 || got.stdout != "1\n" {
		k.t.Errorf("the run ended as %+v", got)
	}
}

func testKill(k team) {
	// Were the run to wait for the dead node at all, it would be for an hour.
	t, owner, colleague := k.t, k.member("&wait=1h"), k.member("")
	owner.write("x1.txt", "one\n", "x2.txt", "two\n", "x3.txt", "three\n", "flow.sci", `before := sc.Files("x*.txt").Run("rev {{file}} > r").Named("before")
before.Count()
// %%
for _, err := os.Stat("go-on"); err != nil; _, err = os.Stat("go-on") {
	time.Sleep(50 * time.Millisecond)
}
before.Run("cat r r > rr").Lines("rr").Named("after").Count()`)
	var stderr bytes.Buffer
	run := owner.command("scishell", "run", "flow.sci", "--name", "outage")
	run.Stderr = &stderr
	check(t, run.Start())
	defer func() { _ = run.Process.Kill() }()
	eventually(t, "a colleague sees the running session's tasks", func() bool {
		return colleague.finish(colleague.command("scishell", "pull", "outage")).status == 0 &&
			colleague.cell("SELECT count(*) FROM tasks WHERE state = 'done'") == "3"
	})
	k.Signal(os.Kill)
	owner.write("go-on", "")
	check(t, run.Wait())
	wantParts(t, stderr.String(), "not wholly published", "scishell push")

	k.Restart()
	id := owner.lastID()
	wantParts(t, owner.scishell("push"), "Pushed session "+id[:8])
	contents := func() (rows []string) {
		for _, table := range []string{"cells", "datasets", "tasks", "records", "files"} {
			found := k.rows("SELECT * FROM lab."+table+" WHERE session = ? ALLOW FILTERING", id)
			want := owner.cell("SELECT count(*) FROM " + table)
			if table == "files" {
				want = owner.cell("SELECT sum(Files) FROM (SELECT value ->> 'Files' AS Files FROM records)")
			}
			wantSame(t, "rows of "+table, []string{fmt.Sprint(len(found))}, want)
			rows = append(rows, found...)
		}
		return slices.Concat(rows, k.rows("SELECT digest, chunk FROM lab.objects"), k.rows("SELECT state, complete FROM lab.sessions WHERE id = ?", id))
	}
	once := contents()
	wantSame(t, "the session", once[len(once)-1:], `{"state": "done", "complete": true}`)
	owner.scishell("push", "last")
	colleague.scishell("push") // its copy is older
	wantSame(t, "the tables after more pushes", contents(), once...)
	colleague.scishell("pull", "outage")
	sameWhy(t, owner, colleague, "after:5")
}
