package workspace

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/scishell/scishell/internal/testenv"
)

func TestMountShowsEverySessionAndThoseThatComeLater(t *testing.T) {
	testenv.FUSE(t)
	a := newAged(t)
	a.start("aaaaaaaa01", 3, "")()
	a.start("bbbbbbbb01", 2, "", "gene", "../up", "gene")()
	w, err := Open(a.dir)
	a.must(err)
	defer func() { a.must(w.Close()) }()
	if _, err := w.Mount(a.dir); err == nil || !strings.Contains(err.Error(), "not empty") {
		t.Errorf("mounting over files: %v", err)
	}
	m, err := w.Mount(filepath.Join(t.TempDir(), "new"))
	a.must(err)
	defer func() {
		a.must(m.Close())
		if _, err := os.Stat(m.Dir); err == nil {
			t.Error("the folder is left")
		}
	}()
	for path, want := range map[string]string{"": "aaaaaaaa bbbbbbbb last", "aaaaaaaa": "", "last/made": ".._up gene gene~2"} {
		entries, err := os.ReadDir(filepath.Join(m.Dir, path))
		a.must(err)
		var names []string
		for _, entry := range entries {
			names = append(names, entry.Name())
		}
		if got := strings.Join(names, " "); got != want {
			t.Errorf("%q has %q, want %q", path, got, want)
		}
	}
	a.start("cccccccc01", 1, "", "late")()
	for deadline := time.Now().Add(30 * time.Second); ; time.Sleep(50 * time.Millisecond) {
		data, err := os.ReadFile(m.Dir + "/last/made/late/result")
		if bytes.Equal(data, resultOf("late")) {
			break
		}
		if time.Now().After(deadline) {
			t.Fatalf("the new session does not show: %v", err)
		}
	}
}
