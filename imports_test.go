package scishell_test

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/scishell/scishell"

// rooms lists the top folders from the user down to the disk. The module's root only embeds files.
var rooms = []string{
	"bench", "examples", "cmd", "repl", "jupyter", "gui", "server", "frontend", "workspace", "session", "interp",
	"sci", "engine", "filegroup", "provenance", "store", "internal",
}

func TestImportsPointDown(t *testing.T) {
	listing, err := exec.Command("go", "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, "./...").Output()
	if err != nil {
		t.Fatal(err)
	}
	level := func(path string) int {
		switch path {
		case module, module + "/engine/kernel": // leaves, which any room may use
			return len(rooms) - 1
		}
		room, _, _ := strings.Cut(strings.TrimPrefix(path, module+"/"), "/")
		if !slices.Contains(rooms, room) {
			t.Fatalf("%s is in no room; add %s to the list and to docs/architecture.md", path, room)
		}
		return slices.Index(rooms, room)
	}
	checked := 0
	for line := range strings.Lines(string(listing)) {
		paths := strings.Fields(line)
		for _, imported := range paths[1:] {
			if !strings.HasPrefix(imported, module) {
				continue
			}
			if checked++; level(imported) < level(paths[0]) {
				t.Errorf("%s imports %s, which is above it", paths[0], imported)
			}
		}
	}
	if checked == 0 {
		t.Fatal("go list gave no imports")
	}
}
