package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
)

// The peers that may be missing.
const (
	spark     = "spark"
	snakemake = "snakemake"
	pandas    = "pandas"
	duckdb    = "duckdb"
)

// peer is an outside tool to compare with.
type peer struct {
	path string // of its program; empty if it is missing or left out
	note string // its version, or why it is absent and how to get it
}

// peer looks for a peer, once.
func (b *bench) peer(name string) peer {
	if p, known := b.peers[name]; known {
		return p
	}
	if name == pandas || name == duckdb {
		b.peers[name] = b.pythonPeer(name)
		return b.peers[name]
	}
	title, program, remedy := "Snakemake", "snakemake", "install it with `apt-get install snakemake`"
	if name == spark {
		title, program = "Spark", "spark-shell"
		remedy = "install it with `micromamba create -p DIR -c conda-forge pyspark openjdk=17`, and put DIR/bin on the PATH or set SPARK_HOME"
		if home := os.Getenv("SPARK_HOME"); home != "" {
			program = filepath.Join(home, "bin", program)
		}
	}
	p := peer{note: title + " was left out."}
	if !slices.Contains(b.without, name) {
		if path, err := exec.LookPath(program); err != nil {
			p.note = fmt.Sprintf("%s is missing: %s.", title, remedy)
		} else {
			p = peer{path, fmt.Sprintf("%s %s.", title, b.version(path))}
		}
		b.log.Print(p.note)
	}
	b.peers[name] = p
	return p
}

// pythonPeer looks for a library of python3.
func (b *bench) pythonPeer(library string) peer {
	if slices.Contains(b.without, library) {
		return peer{note: library + " was left out."}
	}
	version, err := b.command(b.dir, "python3", "-c", fmt.Sprintf("import %s as it; print(it.__version__, end='')", library)).Output()
	if err != nil {
		return peer{note: fmt.Sprintf("%s is missing: install it with `pip install %[1]s`.", library)}
	}
	return peer{"python3", fmt.Sprintf("%s %s.", library, version)}
}

// version asks a peer for its version. One that cannot answer will say why when it is given work.
func (b *bench) version(path string) string {
	output, _ := b.peerCommand(b.dir, path, "--version").CombinedOutput()
	if match := regexp.MustCompile(`(?m)(?:^|version )(\d+\.\d+\.\d+)$`).FindSubmatch(output); match != nil {
		return string(match[1])
	}
	return "of an unknown version"
}

// peerCommand puts a peer's own folder first on the PATH, where conda's Spark finds its Python and Java.
func (b *bench) peerCommand(dir, path string, args ...string) *exec.Cmd {
	cmd := b.command(dir, path, args...)
	cmd.Env = append(cmd.Env, "PATH="+filepath.Dir(path)+":"+os.Getenv("PATH"), "SPARK_LOCAL_IP=127.0.0.1", "SPARK_LOCAL_HOSTNAME=localhost")
	return cmd
}

// sparkTool makes a command of one of the programs beside spark-shell.
func (b *bench) sparkTool(dir, tool string, args ...string) *exec.Cmd {
	return b.peerCommand(dir, filepath.Join(filepath.Dir(b.peer(spark).path), tool), args...)
}

// sparkLocal makes a command that runs Spark on two cores, on loopback alone and without its UI.
func (b *bench) sparkLocal(dir, tool string, args ...string) *exec.Cmd {
	return b.sparkTool(dir, tool, append([]string{
		"--master", "local[2]", "--conf", "spark.ui.enabled=false", "--conf", "spark.local.dir=" + dir,
		"--conf", "spark.driver.bindAddress=127.0.0.1", "--conf", "spark.driver.host=127.0.0.1",
	}, args...)...)
}

func (b *bench) sparkJar() string { return filepath.Join(b.dir, "bin", "workloads.jar") }

// compileForSpark compiles peers/Workloads.scala, once, with the compiler that Spark carries.
func (b *bench) compileForSpark() error {
	if _, err := os.Stat(b.sparkJar()); err == nil {
		return nil
	}
	_, err := b.execute(b.sparkTool(b.dir, "spark-class", "scala.tools.nsc.Main", "-usejavacp", "-d", b.sparkJar(), b.file("peers/Workloads.scala")))
	return err
}

func (b *bench) sparkWorkloads(dir string, args ...string) *exec.Cmd {
	return b.sparkLocal(dir, "spark-submit", append([]string{
		"--driver-memory", "8g", "--driver-java-options", "-XX:+UseParallelGC", "--class", "Workloads", b.sparkJar(),
	}, args...)...)
}
