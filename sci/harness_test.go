package sci_test

import (
	"context"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/scishell/scishell/sci"
)

// inFolder moves the test to an empty folder with the given files, as path and content in turn.
func inFolder(t *testing.T, files ...string) {
	t.Helper()
	t.Chdir(t.TempDir())
	write(t, files...)
}

func write(t *testing.T, files ...string) {
	t.Helper()
	for i := 0; i < len(files); i += 2 {
		if err := os.MkdirAll(filepath.Dir(files[i]), 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(files[i], []byte(files[i+1]), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// session runs body in a session with the given settings, as name and value in turn.
func session(t *testing.T, body func(sc *sci.Session), settings ...string) {
	t.Helper()
	config := sci.SessionOptions{Settings: map[string]string{"workspace": ".scishell", "mount": "dir", "workers": "3"}}
	for i := 0; i < len(settings); i += 2 {
		config.Settings[settings[i]] = settings[i+1]
	}
	if err := sci.Do(context.Background(), config, body); err != nil {
		t.Fatal(err)
	}
}

func same[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

// fails checks that body fails with a message that has all the parts.
func fails(t *testing.T, body func(), parts ...string) {
	t.Helper()
	err := sci.Try(body)
	if err == nil {
		t.Fatalf("no failure, but wanted one with %q", parts)
	}
	for _, part := range parts {
		if !strings.Contains(err.Error(), part) {
			t.Errorf("%q is not in the failure:\n%v", part, err)
		}
	}
}

// starts counts the programs that run, which append a word to the file $LOG.
type starts struct {
	t    *testing.T
	path string
}

func countStarts(t *testing.T) starts {
	path := filepath.Join(t.TempDir(), "starts")
	t.Setenv("LOG", path)
	return starts{t, path}
}

// take returns what programs have logged since it was last called, sorted.
func (s starts) take() string {
	data, _ := os.ReadFile(s.path)
	_ = os.Remove(s.path)
	words := strings.Fields(string(data))
	slices.Sort(words)
	return strings.Join(words, " ")
}

func texts(groups sci.Dataset[sci.FileGroup], pattern string) []string {
	return sci.Map(groups, func(g sci.FileGroup) string { return g.File(pattern).Text() }).Collect()
}

func upTo(n int) []int {
	numbers := make([]int, n)
	for i := range numbers {
		numbers[i] = i
	}
	return numbers
}

func add(a, b int) int { return a + b }
