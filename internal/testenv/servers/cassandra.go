package servers

import (
	"cmp"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/scishell/scishell/internal/testenv"
)

// Cassandra is one node that wants TLS and a password. Its user and password are both "cassandra".
type Cassandra struct {
	Address string
	CA      string // the file of its certificate

	t       testing.TB
	folder  string
	process process
	running *os.Process
}

// StartCassandra starts a node with tools/cassandra, and returns when it takes connections.
func StartCassandra(t testing.TB) *Cassandra {
	t.Helper()
	testenv.Tool(t, "java")
	cache, _ := os.UserCacheDir() // without one, nothing is found there
	tools := cmp.Or(os.Getenv("SCISHELL_CI_TOOLS"), filepath.Join(cache, "scishell-ci"))
	if found, _ := filepath.Glob(filepath.Join(tools, "cassandra-*", "cassandra-all-*.jar")); len(found) == 0 {
		testenv.Missing(t, "Cassandra is not downloaded; run tools/cassandra --fetch")
	}
	folder := t.TempDir()
	c := &Cassandra{Address: FreeAddress(t), CA: filepath.Join(folder, "ca.pem"), t: t, folder: folder}
	c.Restart()
	return c
}

// Restart starts a node that was killed, with its data.
func (c *Cassandra) Restart() {
	c.t.Helper()
	_, port, _ := net.SplitHostPort(c.Address)
	command := exec.Command(filepath.Join(testenv.Root(), "tools", "cassandra"), "--port", port, "--passwords", "--tls", c.folder)
	c.process = start(c.t, "Cassandra", command)
	c.running = command.Process
	c.process.await(c.t, listening(c.Address))
}

// Signal sends the node a signal.
func (c *Cassandra) Signal(signal os.Signal) {
	c.t.Helper()
	if err := c.running.Signal(signal); err != nil {
		c.t.Fatal(err)
	}
	if signal == os.Kill {
		<-c.process.ended
	}
}
