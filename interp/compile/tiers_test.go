package compile_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/scishell/scishell/internal/settings"
	"github.com/scishell/scishell/session"
	"github.com/scishell/scishell/session/script"
)

// runScript runs cells in a session of their own, and returns all that was printed, failures too.
func runScript(t *testing.T, text, mode string) (stdout, stderr string) {
	t.Helper()
	dir := t.TempDir()
	t.Chdir(dir)
	must(t, os.WriteFile("gene.fasta", []byte(">one\nACGT\n"), 0o600))
	given, err := settings.Resolve(dir, map[string]string{"compile": mode, "workers": "1", "mount": "dir", "history": "off"})
	must(t, err)
	var files [2]*os.File
	for i := range files {
		files[i], err = os.Create(filepath.Join(dir, fmt.Sprint(i)))
		must(t, err)
	}
	s, err := session.Open(session.Config{Settings: given, Stdout: files[0], Stderr: files[1]})
	must(t, err)
	line := 1
	for source := range strings.SplitSeq(text, "// %%\n") {
		if err := s.Run(t.Context(), script.Cell{File: "test.sci", Line: line, Source: source}, nil); err != nil {
			_, err = fmt.Fprintln(files[0], "FAILED", err)
			must(t, err)
		}
		line += strings.Count(source, "\n") + 1
	}
	must(t, s.Close(t.Context(), nil))
	var printed [2]string
	for i, file := range files {
		must(t, file.Close())
		data, err := os.ReadFile(file.Name())
		must(t, err)
		printed[i] = string(data)
	}
	return printed[0], printed[1]
}

func TestBothTiersPrintTheSame(t *testing.T) {
	needTools(t)
	for name, failures := range map[string]int{"language": 0, "closures": 0, "library": 1} {
		t.Run(name, func(t *testing.T) {
			text, err := os.ReadFile(filepath.Join("testdata", name+".sci"))
			must(t, err)
			want, _ := runScript(t, string(text), "never")
			if strings.Count(want, "FAILED") != failures || len(want) < 50 {
				t.Fatalf("the interpreter printed:\n%s", want)
			}
			got, notices := runScript(t, string(text), "always")
			if strings.Contains(notices, "interpreted") {
				t.Errorf("not all was compiled: %s", notices)
			}
			if got != want {
				t.Errorf("compiled:\n%s\ninterpreted:\n%s", got, want)
			}
		})
	}
}

func TestWithoutToolchainAllRunsAndOneNoticeSaysWhy(t *testing.T) {
	needTools(t)
	t.Setenv("PATH", t.TempDir())
	stdout, stderr := runScript(t, `fmt.Println(sc.Parallelize([]string{"a b"}).FlatMap(strings.Fields).Map(strings.ToUpper).Collect())`, "always")
	if stdout != "[A B]\n" || strings.Count(stderr, "\n") != 1 || !strings.Contains(stderr, "no go command on the PATH; install go1.") {
		t.Errorf("printed %q, with the notices %q", stdout, stderr)
	}
}
