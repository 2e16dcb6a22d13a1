package servers

import (
	"cmp"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/colinmarc/hdfs/v2"

	"github.com/scishell/scishell/internal/testenv"
)

// HDFS starts a name node and a data node with blocks of 1 MiB, and returns the URL of the empty
// file system, which belongs to the current user. .ci/install fetches the jars.
func HDFS(t testing.TB) (url string) {
	t.Helper()
	cache, _ := os.UserCacheDir()
	jars := filepath.Join(cmp.Or(os.Getenv("SCISHELL_CI_TOOLS"), filepath.Join(cache, "scishell-ci")), "hdfs")
	if _, err := os.Stat(jars); err != nil {
		testenv.Missing(t, "Hadoop's jars are not installed: "+err.Error())
	}
	java, dir, address := testenv.Tool(t, "java"), t.TempDir(), FreeAddress(t)
	for _, site := range []string{"hdfs", "datanode", "static"} { // the servers insist on web pages, which the jars lack
		if err := os.MkdirAll(filepath.Join(dir, "webapps", site), 0o700); err != nil {
			t.Fatal(err)
		}
	}
	server := start(t, "HDFS", exec.Command(java, "-Xmx512m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:-UsePerfData",
		"--add-opens=java.base/java.lang=ALL-UNNAMED", "-Djava.io.tmpdir="+dir, "-cp", dir+":"+filepath.Join(jars, "*"),
		filepath.Join(testenv.Root(), "internal", "testenv", "servers", "Cluster.java"), dir, address))
	server.await(t, listening(address))
	server.await(t, func() error {
		client, err := hdfs.New(address)
		if err != nil {
			return err
		}
		defer func() { _ = client.Close() }()
		usage, err := client.StatFs()
		if err == nil && usage.Capacity == 0 {
			return errors.New("no data node has joined")
		}
		return err
	})
	return "hdfs://" + address
}
