package testenv

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// ReleaseData returns the path of a file or folder in the module's record of its releases.
func ReleaseData(names ...string) string {
	return filepath.Join(Root(), "testdata", "releases", filepath.Join(names...))
}

// NewRelease returns the folder, made anew if need be, of the release that the variable RECORD_RELEASE
// asks to have recorded, or else "".
func NewRelease(t testing.TB) string {
	t.Helper()
	version := os.Getenv("RECORD_RELEASE")
	if version == "" {
		return ""
	}
	if !strings.HasPrefix(version, "v") || version != filepath.Base(version) {
		t.Fatalf("RECORD_RELEASE takes a version such as v1.2.0, not %q", version)
	}
	if err := os.MkdirAll(ReleaseData(version), 0o755); err != nil {
		t.Fatal(err)
	}
	return ReleaseData(version)
}

// Released returns the file of a name from each release that has one.
func Released(t testing.TB, name string) []string {
	t.Helper()
	paths, err := filepath.Glob(ReleaseData("v*", name))
	if len(paths) == 0 {
		t.Fatalf("no release has %s on record: %v", name, err)
	}
	return paths
}

// KeepsNames fails a test unless lines holds all that each release listed in the file of that name.
func KeepsNames(t testing.TB, name string, lines []string) {
	t.Helper()
	lines = slices.Compact(slices.Sorted(slices.Values(lines)))
	if dir := NewRelease(t); dir != "" {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(strings.Join(lines, "\n")+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	for _, path := range Released(t, name) {
		listing, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		for line := range strings.Lines(string(listing)) {
			if line = strings.TrimSpace(line); !slices.Contains(lines, line) {
				t.Errorf("%s had this, which is gone or has changed: %s", filepath.Base(filepath.Dir(path)), line)
			}
		}
	}
}
