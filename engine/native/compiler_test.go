package native

import (
	"slices"
	"strings"
	"testing"
)

func FuzzPrerequisitesUndoTheCompilersEscapes(f *testing.F) {
	f.Add("a.cpp", "/my files/b #1.h")
	f.Add("cost$.h", "é: b.h")
	escape := strings.NewReplacer(" ", `\ `, "#", `\#`, "$", "$$")
	f.Fuzz(func(t *testing.T, first, second string) {
		got := prerequisites("library: " + escape.Replace(first) + " \\\n " + escape.Replace(second) + "\n")
		if first == "" || second == "" || strings.ContainsAny(first+second, "\\\t\n\f\r") {
			return // make has no way to write these
		}
		if !slices.Equal(got, []string{first, second}) {
			t.Fatalf("got %q", got)
		}
	})
}
