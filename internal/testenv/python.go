package testenv

import (
	"os/exec"
	"strings"
	"testing"
)

// Python runs a program that needs some modules, named with commas between, and returns its output.
func Python(t testing.TB, modules, program string, args ...string) string {
	t.Helper()
	var complaints strings.Builder
	command := exec.Command(Tool(t, "python3"), append([]string{"-c", "import " + modules + "\n" + program}, args...)...)
	command.Stderr = &complaints
	out, err := command.Output()
	if err != nil && strings.Contains(complaints.String(), "ModuleNotFoundError") {
		Missing(t, "Python lacks one of "+modules)
	} else if err != nil {
		t.Fatalf("Python failed: %v\n%s", err, &complaints)
	}
	return string(out)
}
