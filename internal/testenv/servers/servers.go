// Package servers starts real servers for tests, on free ports of the loopback address. Each lasts
// until its test ends.
package servers

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"
)

const (
	loopback = "127.0.0.1"
	patience = 4 * time.Minute
)

// FreeAddress returns a host and port at which nothing listens.
func FreeAddress(t testing.TB) string { return net.JoinHostPort(loopback, freePorts(t, 1)[0]) }

func freePorts(t testing.TB, n int) []string {
	t.Helper()
	ports := make([]string, n)
	for i := range ports {
		listener, err := net.Listen("tcp", loopback+":0")
		if err != nil {
			t.Fatal(err)
		}
		defer func() { _ = listener.Close() }() // not sooner, or a port could come twice
		ports[i] = strconv.Itoa(listener.Addr().(*net.TCPAddr).Port)
	}
	return ports
}

// process is a running server.
type process struct {
	name, log string
	ended     chan struct{}
}

func start(t testing.TB, name string, command *exec.Cmd) process {
	t.Helper()
	p := process{name, filepath.Join(t.TempDir(), "log"), make(chan struct{})}
	log, err := os.Create(p.log)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = log.Close() }()
	command.Stdout, command.Stderr, command.Dir = log, log, filepath.Dir(p.log)
	endWithParent(command)
	if err := command.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		_ = command.Wait()
		close(p.ended)
	}()
	t.Cleanup(func() {
		_ = command.Process.Kill()
		<-p.ended
	})
	return p
}

// await returns once ready gives no error.
func (p process) await(t testing.TB, ready func() error) {
	t.Helper()
	limit := time.After(patience)
	for err := ready(); err != nil; err = ready() {
		select {
		case <-time.After(200 * time.Millisecond):
			continue
		case <-p.ended:
		case <-limit:
		}
		log, _ := os.ReadFile(p.log)
		t.Fatalf("%s did not start: %v\n%s", p.name, err, log[max(0, len(log)-4000):])
	}
}

func listening(address string) func() error {
	return func() error {
		conn, err := net.Dial("tcp", address)
		if err != nil {
			return err
		}
		return conn.Close()
	}
}

// Setenv sets variables, each NAME=VALUE, until the test ends.
func Setenv(t testing.TB, variables []string) {
	for _, variable := range variables {
		name, value, _ := strings.Cut(variable, "=")
		t.Setenv(name, value)
	}
}
