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
	"time"
)

// command makes a command that the user's own settings of scishell cannot reach.
func (b *bench) command(dir, program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(b.ctx, program, args...)
	cmd.Dir = dir
	cmd.Env = slices.DeleteFunc(cmd.Environ(), func(variable string) bool {
		return strings.HasPrefix(variable, "SCISHELL_") || strings.HasPrefix(variable, "SCI_SPARK_")
	})
	cmd.Env = append(cmd.Env, "LC_ALL=C")
	// Each command leads a process group. It is asked to stop before it is made to, so that it can unmount.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGTERM) }
	cmd.WaitDelay = 10 * time.Second
	if b.keep {
		b.log.Printf("  in %s: %s", dir, cmd)
	}
	return cmd
}

// outcome is how a process went.
type outcome struct {
	stdout  string
	seconds float64 // from its start to its exit
	memory  float64 // peak resident bytes
}

// execute runs a command to its end.
func (b *bench) execute(cmd *exec.Cmd) (outcome, error) {
	var stdout, stderr bytes.Buffer
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	start := time.Now()
	if err := cmd.Start(); err != nil {
		return outcome{}, err
	}
	stop := watchMemory(cmd.Process.Pid)
	err := cmd.Wait()
	elapsed, sampled := time.Since(start), stop()
	if err != nil {
		return outcome{}, fmt.Errorf("%s: %w\n%s", cmd, err, tail(stdout.String()+stderr.String()))
	}
	b.passOnNotices(cmd, stderr.String())
	return outcome{strings.TrimSpace(stdout.String()), elapsed.Seconds(), max(sampled, largestProcess(cmd))}, nil
}

// passOnNotices shows what scishell said, since a notice such as "running interpreted" explains a figure.
func (b *bench) passOnNotices(cmd *exec.Cmd, stderr string) {
	if cmd.Path == b.scishellPath && stderr != "" {
		b.log.Print("  scishell said: ", tail(stderr))
	}
}

// measure is execute once the disk has written what earlier work left.
func (b *bench) measure(cmd *exec.Cmd) (outcome, error) {
	settleDisk()
	return b.execute(cmd)
}

func tail(text string) string {
	const most = 2000
	return strings.TrimSpace(text[max(0, len(text)-most):])
}

// largestProcess returns the kernel's figure for the peak of an ended process or its largest child.
func largestProcess(cmd *exec.Cmd) float64 {
	peak := float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)
	if runtime.GOOS == "darwin" {
		return peak
	}
	return peak * 1024
}

// watchMemory samples residentTree until stop is called, which returns the highest figure.
func watchMemory(pid int) (stop func() float64) {
	result := make(chan float64)
	go func() {
		ticker := time.NewTicker(200 * time.Millisecond)
		defer ticker.Stop()
		for peak := 0.0; ; {
			select {
			case <-ticker.C:
				peak = max(peak, residentTree(strconv.Itoa(pid)))
			case result <- peak:
				return
			}
		}
	}()
	return func() float64 { return <-result }
}

// residentTree returns the resident bytes of a process and all its descendants, or 0 without /proc.
func residentTree(pid string) float64 {
	statm, _ := os.ReadFile("/proc/" + pid + "/statm")
	var size, pages int
	if _, err := fmt.Sscan(string(statm), &size, &pages); err != nil {
		return 0
	}
	total := float64(pages * os.Getpagesize())
	lists, _ := filepath.Glob("/proc/" + pid + "/task/*/children")
	for _, list := range lists {
		children, _ := os.ReadFile(list)
		for child := range strings.FieldsSeq(string(children)) {
			// Until it executes its program, a child that was started by vfork shows its parent's memory.
			if same, _ := os.ReadFile("/proc/" + child + "/statm"); !bytes.Equal(same, statm) {
				total += residentTree(child)
			}
		}
	}
	return total
}

func settleDisk() { syscall.Sync() } //nolint:errcheck,nolintlint // only macOS returns an error, which changes nothing
