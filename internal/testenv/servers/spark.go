package servers

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/scishell/scishell/internal/testenv"
)

// briefJava has a JVM start quickly, at the cost of its speed later on.
const briefJava = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -XX:-UsePerfData"

// SparkVariables returns what keeps a session's Spark driver on loopback, and small.
func SparkVariables(t testing.TB) []string {
	t.Helper()
	testenv.Tool(t, "java")
	if _, err := os.Stat(filepath.Join(os.Getenv("SPARK_HOME"), "bin", "spark-class")); err != nil {
		testenv.Missing(t, "SPARK_HOME does not name Spark")
	}
	return []string{"SPARK_LOCAL_IP=" + loopback, "SPARK_LOCAL_HOSTNAME=" + loopback, "SCISHELL_CONF=spark.ui.enabled=false\nspark.executor.memory=512m\n" +
		"spark.scishell.wait=5m\nspark.driver.extraJavaOptions=" + briefJava + "\nspark.executor.extraJavaOptions=" + briefJava}
}

// Spark starts a standalone master and two workers of one core each, which have no Go on their
// PATH. It returns the variables with which a session uses them.
func Spark(t testing.TB) (variables []string) {
	t.Helper()
	variables = SparkVariables(t)
	home, ports := os.Getenv("SPARK_HOME"), freePorts(t, 2)
	master := "spark://" + loopback + ":" + ports[0]
	daemon := func(class string, arguments ...string) process {
		command := exec.Command(filepath.Join(home, "bin", "spark-class"), append([]string{class, "--host", loopback}, arguments...)...)
		command.Env = []string{
			"PATH=" + filepath.Dir(testenv.Tool(t, "java")) + ":/usr/bin:/bin", "SPARK_HOME=" + home, "SPARK_SCALA_VERSION=2.13", variables[0], variables[1],
			"SPARK_LOCAL_DIRS=" + t.TempDir(), "SPARK_DAEMON_MEMORY=256m", "SPARK_DAEMON_JAVA_OPTS=-Dspark.master.rest.enabled=false " + briefJava,
		}
		return start(t, class, command)
	}
	server := daemon("org.apache.spark.deploy.master.Master", "--port", ports[0], "--webui-port", ports[1])
	server.await(t, listening(loopback+":"+ports[0]))
	for range 2 {
		daemon("org.apache.spark.deploy.worker.Worker", "--webui-port", "0", "--cores", "1", "--memory", "1g", "--work-dir", t.TempDir(), master)
	}
	server.await(t, func() error {
		response, err := http.Get("http://" + loopback + ":" + ports[1] + "/json/")
		if err != nil {
			return err
		}
		defer func() { _ = response.Body.Close() }()
		var state struct{ AliveWorkers int }
		if err := json.NewDecoder(response.Body).Decode(&state); err != nil || state.AliveWorkers == 2 {
			return err
		}
		return fmt.Errorf("%d workers have joined", state.AliveWorkers)
	})
	return append(variables, "SCISHELL_MASTER="+master)
}
