package main

import (
	"errors"
	"fmt"
	"net"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/internal/settings"
)

// cluster compares scishell, with lineage, and Scala RDDs on one standalone Spark with two workers of one core.
func (b *bench) cluster() (rows []row, err error) {
	if b.peer(spark).path == "" {
		return []row{{title: "On a cluster", ours: seconds()}}, nil
	}
	if err := b.compileForSpark(); err != nil {
		return nil, err
	}
	err = b.inFreshFolder(func(dir string) error {
		master, stop, err := b.startCluster(dir)
		defer stop()
		if err != nil {
			return err
		}
		s := b.sizes(1)
		for _, w := range workloads {
			if slices.Contains(b.workloads, w.name) && slices.Contains([]string{"parse", "query", "words"}, w.name) {
				r, err := b.onCluster(master, w, s)
				if rows = append(rows, r); err != nil {
					return err
				}
			}
		}
		r, err := b.shellMemory(master, s)
		rows = append(rows, r)
		return err
	})
	return rows, err
}

func (b *bench) onCluster(master string, w workload, s sizes) (row, error) {
	warmUp, count, err := b.prepareRounds(w, s)
	if err != nil {
		return row{}, err
	}
	b.log.Printf("%s: on a cluster", w.title(s))
	var ours, theirs rounds
	err = b.inFreshFolder(func(dir string) (err error) {
		args := append(clusterFlags(master), "--class", "Workloads", b.sparkJar(), w.name, s.data, strconv.Itoa(count), "0")
		if theirs, err = b.play(b.sparkTool(dir, "spark-submit", args...), count); err != nil {
			return err
		}
		script, err := b.roundsScript(dir, w.name, count)
		if err == nil {
			ours, err = b.play(b.scishellOn(master, dir, "run", script, "-p", "data="+s.data), count)
		}
		return err
	})
	if err != nil {
		return row{}, err
	}
	return row{w.title(s) + ": `lineage`", seconds(ours.seconds[warmUp:]...), "Scala RDDs", seconds(theirs.seconds[warmUp:]...), within(1.3)},
		ours.agreeWith(w.name+" on a cluster", theirs)
}

// shellMemory compares the shell's own peak over one file and over four.
func (b *bench) shellMemory(master string, s sizes) (row, error) {
	const files = 4
	var peaks []figure
	for round := range files {
		if err := b.generateIntervals(s, round); err != nil {
			return row{}, err
		}
	}
	for _, last := range []int{files - 1, 0} {
		err := b.inFreshFolder(func(dir string) error {
			got, err := b.execute(b.scishellOn(master, dir, "run", b.script("peak"), "-p", fmt.Sprintf("input=%s/intervals-[0-%d].bed", s.data, last)))
			if err != nil {
				return err
			}
			var records, kilobytes int
			_, err = fmt.Sscan(got.stdout, &records, &kilobytes)
			peaks = append(peaks, byteCount(float64(kilobytes)*1024))
			return errors.Join(err, agree("the count of intervals", strconv.Itoa(records), strconv.Itoa((last+1)*s.intervals)))
		})
		if err != nil {
			return row{}, err
		}
	}
	return row{"The shell's peak memory, for a shuffle of " + phrase.Number(files*s.intervals) + " intervals", peaks[0], "a quarter of them", peaks[1], within(1.2)}, nil
}

func clusterFlags(master string) []string {
	return []string{
		"--master", master, "--conf", "spark.ui.enabled=false", "--conf", "spark.executor.memory=3g",
		"--conf", "spark.executor.extraJavaOptions=-XX:+UseParallelGC",
	}
}

func (b *bench) scishellOn(master, dir string, args ...string) *exec.Cmd {
	cmd := b.scishell(dir, slices.Concat(args, clusterFlags(master), []string{"--provenance", settings.Lineage})...)
	cmd.Env = b.sparkTool(dir, "spark-submit").Env
	return cmd
}

// startCluster returns the master's address. stop must be called, whatever the error.
func (b *bench) startCluster(dir string) (master string, stop func(), err error) {
	var daemons []*exec.Cmd
	stop = func() {
		for _, daemon := range daemons {
			_ = daemon.Cancel() // it may have ended
			_ = daemon.Wait()
		}
	}
	start := func(class string, args ...string) error {
		daemon := b.sparkTool(dir, "spark-class", append([]string{"org.apache.spark.deploy." + class, "--host", "127.0.0.1", "--webui-port", "0"}, args...)...)
		daemon.Env = append(daemon.Env, "SPARK_SCALA_VERSION=2.13", "SPARK_LOCAL_DIRS="+dir, "SPARK_DAEMON_JAVA_OPTS=-Dspark.master.rest.enabled=false")
		if err := daemon.Start(); err != nil {
			return err
		}
		daemons = append(daemons, daemon)
		return nil
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", stop, err
	}
	address := listener.Addr().(*net.TCPAddr)
	master, err = "spark://"+address.String(), errors.Join(listener.Close(), start("master.Master", "--port", strconv.Itoa(address.Port)))
	for limit := time.Now().Add(2 * time.Minute); err == nil; time.Sleep(200 * time.Millisecond) {
		if connection, refused := net.Dial("tcp", address.String()); refused == nil {
			err = connection.Close()
			break
		} else if time.Now().After(limit) || b.ctx.Err() != nil {
			err = fmt.Errorf("Spark's master did not start: %w", refused)
		}
	}
	for i := 0; i < 2 && err == nil; i++ {
		err = start("worker.Worker", "--cores", "1", "--memory", "4g", "--work-dir", filepath.Join(dir, fmt.Sprint("worker-", i)), master)
	}
	return master, stop, err
}
