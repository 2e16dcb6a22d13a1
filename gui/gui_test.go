//go:build !desktop

package gui

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/scishell/scishell/internal/testenv"
)

// TestTheDesktopBuild builds the program with its window, and runs window_test.go on a screen of its own.
func TestTheDesktopBuild(t *testing.T) {
	xvfb := testenv.Tool(t, "xvfb-run")
	if exec.Command(testenv.Tool(t, "pkg-config"), "--exists", "webkit2gtk-4.1").Run() != nil {
		testenv.Missing(t, "libwebkit2gtk-4.1-dev is not installed")
	}
	run := func(arguments ...string) string {
		printed, err := exec.CommandContext(t.Context(), arguments[0], arguments[1:]...).CombinedOutput()
		if err != nil {
			t.Fatalf("%v: %v\n%s", arguments, err, printed)
		}
		return string(printed)
	}
	run("go", "build", "-tags", Tags, "-ldflags=-s -w", "-o", t.TempDir(), "../cmd/scishell")
	printed := run(xvfb, "-a", "-s", "-screen 0 1400x900x24", "go", "test", "-tags", Tags, "-count=1", "-v", "-timeout=5m", ".")
	if !strings.Contains(printed, "--- PASS: TestTheWindow") {
		t.Errorf("the window's test did not run:\n%s", printed)
	}
}
