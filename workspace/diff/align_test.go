package diff

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/scishell/scishell/internal/testenv"
)

func longestCommon(a, b []string) int {
	switch {
	case len(a) == 0 || len(b) == 0:
		return 0
	case a[0] == b[0]:
		return 1 + longestCommon(a[1:], b[1:])
	}
	return max(longestCommon(a[1:], b), longestCommon(a, b[1:]))
}

func TestLinesAreTheFewestThatTurnOneTextIntoTheOther(t *testing.T) {
	testenv.Check(t, func(t *rapid.T) {
		text := rapid.SliceOfN(rapid.SampledFrom([]string{"a", "b", "c"}), 0, 8)
		a, b := text.Draw(t, "a"), text.Draw(t, "b")
		lines, edited := compareLines(a, b), slices.Clone(a)
		for _, line := range slices.Backward(lines) {
			if line.Status == Removed {
				edited = slices.Delete(edited, line.Number-1, line.Number)
			}
		}
		for _, line := range lines {
			if line.Status == Added {
				edited = slices.Insert(edited, line.Number-1, line.Text)
			}
		}
		if !slices.Equal(edited, b) || len(lines) != len(a)+len(b)-2*longestCommon(a, b) {
			t.Fatalf("%v gives %v", lines, edited)
		}
	})
}
