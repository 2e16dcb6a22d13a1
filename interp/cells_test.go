package interp_test

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/scishell/scishell/interp"
)

// output collects what goroutines print.
type output struct {
	mu   sync.Mutex
	text bytes.Buffer
	also func() // called after each write
}

func (o *output) Write(b []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.also != nil {
		defer o.also()
	}
	return o.text.Write(b)
}

// take returns what has been printed since it was last called.
func (o *output) take() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	defer o.text.Reset()
	return o.text.String()
}

type session struct {
	*interp.Interpreter
	t              testing.TB
	stdout, stderr output
}

func newSession(t testing.TB, library *interp.Library) *session {
	t.Helper()
	s := &session{t: t}
	var err error
	if s.Interpreter, err = interp.New(interp.Config{Stdout: &s.stdout, Stderr: &s.stderr, Library: library}); err != nil {
		t.Fatal(err)
	}
	return s
}

func (s *session) eval(source string) error {
	_, err := s.Eval(s.t.Context(), interp.Cell{File: "cell", Line: 1, Source: source})
	return err
}

// run evaluates cells that must succeed, and returns what they print.
func (s *session) run(cells ...string) string {
	s.t.Helper()
	for _, source := range cells {
		if err := s.eval(source); err != nil {
			s.t.Fatalf("%s\nfailed: %v", source, err)
		}
	}
	return s.stdout.take()
}

// script runs every cell of a script, as `run --keep-going` does, and returns the failures.
func (s *session) script(name, text string) (failures []error) {
	line := 1
	for source := range strings.SplitSeq(text, "// %%\n") {
		if _, err := s.Eval(s.t.Context(), interp.Cell{File: name, Line: line, Source: source}); err != nil {
			failures = append(failures, err)
		}
		line += strings.Count(source, "\n") + 1
	}
	return failures
}

func read(t testing.TB, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func glob(t testing.TB, pattern string) []string {
	t.Helper()
	paths, err := filepath.Glob(pattern)
	if err != nil || len(paths) == 0 {
		t.Fatalf("nothing matches %s: %v", pattern, err)
	}
	return paths
}

func TestScriptsPrintWhatTheyShould(t *testing.T) {
	for _, path := range glob(t, "testdata/cells/*.sci") {
		t.Run(filepath.Base(path), func(t *testing.T) {
			s := newSession(t, nil)
			failures := s.script(path, read(t, path))
			if got, want := s.stdout.take(), read(t, strings.TrimSuffix(path, ".sci")+".want"); got != want {
				t.Errorf("printed:\n%s\nwant:\n%s\nfailures: %v", got, want, failures)
			}
		})
	}
}
