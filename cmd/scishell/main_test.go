package main

import (
	"errors"
	"os"
	"os/exec"
	"os/signal"
	"strconv"
	"syscall"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

// TestMain lets tests start this very binary under the name scishell.
func TestMain(m *testing.M) {
	testscript.Main(withUsualSignals{m}, map[string]func(){"scishell": main})
}

// withUsualSignals keeps programs from inheriting that signals are ignored, as they are under nohup or after &.
type withUsualSignals struct{ *testing.M }

func (m withUsualSignals) Run() int {
	for _, s := range []os.Signal{syscall.SIGHUP, syscall.SIGINT} {
		if signal.Ignored(s) {
			signal.Notify(make(chan os.Signal, 1), s) // a signal that is caught is reset for a child
		}
	}
	return m.M.Run()
}

// TestScripts runs the .txtar files in testdata. Set UPDATE=1 to rewrite the files that they compare.
func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir:                 "testdata",
		RequireExplicitExec: true,
		UpdateScripts:       os.Getenv("UPDATE") != "",
		Cmds:                map[string]func(*testscript.TestScript, bool, []string){"status": expectStatus},
		Setup: func(env *testscript.Env) error {
			// Otherwise a workspace in some folder above would be found.
			env.Setenv("SCISHELL_WORKSPACE", env.WorkDir+"/.scishell")
			return nil
		},
	})
}

// expectStatus is the script command "status N program args...", which runs the program as exec does.
func expectStatus(ts *testscript.TestScript, negated bool, args []string) {
	if negated || len(args) < 2 {
		ts.Fatalf("usage: status N program args...")
	}
	status := 0
	var exit *exec.ExitError
	if err := ts.Exec(args[1], args[2:]...); errors.As(err, &exit) {
		status = exit.ExitCode()
	} else {
		ts.Check(err)
	}
	if strconv.Itoa(status) != args[0] {
		ts.Fatalf("exit status %d, want %s", status, args[0])
	}
}
