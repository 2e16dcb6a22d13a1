package repl

import (
	"testing"

	"github.com/scishell/scishell/internal/testenv"
)

func TestReleasedShellCommandsAreKept(t *testing.T) {
	var lines []string
	for _, c := range commands() {
		lines = append(lines, ":"+c.name)
	}
	testenv.KeepsNames(t, "shell.txt", lines)
}
