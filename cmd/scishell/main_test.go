package main

import (
	"errors"
	"os"
	"os/exec"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

// TestMain lets tests start this very binary under the name scishell.
func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"scishell": main})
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
