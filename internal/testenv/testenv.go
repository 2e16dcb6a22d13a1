// Package testenv finds what tests need from outside their package: tools, data and the record of releases.
//
// A test that lacks something skips with the reason, but fails when CI is set,
// so that a green run there has left nothing out.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
)

// Missing ends a test that cannot run on this machine.
func Missing(t testing.TB, reason string) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatalf("CI must provide this: %s", reason)
	}
	t.Skip(reason)
}

// Tool returns the path of a program.
func Tool(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(t, name+" is not installed")
	}
	return path
}

// FUSE makes sure that this user can mount a FUSE file system.
func FUSE(t testing.TB) {
	t.Helper()
	device, err := os.OpenFile("/dev/fuse", os.O_RDWR, 0)
	if err != nil {
		Missing(t, "FUSE is not available: "+err.Error())
	}
	_ = device.Close()
	Tool(t, "fusermount3")
}

// Root returns the top folder of the repository.
func Root() string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(file), "..", "..")
}

// Data returns the path of a set of outside data, such as "sciphy". The sets lie in the folder
// that SCISHELL_TEST_DATA names, or else in shared/data beside the repository.
func Data(t testing.TB, set string) string {
	t.Helper()
	dir := os.Getenv("SCISHELL_TEST_DATA")
	if dir == "" {
		dir = filepath.Join(Root(), "..", "shared", "data")
	}
	path := filepath.Join(dir, set)
	if _, err := os.Stat(path); err != nil {
		Missing(t, "outside data is not there: "+err.Error())
	}
	return path
}
