package text

import (
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestAnExcerptHasTheLinesThatWereWritten(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		long := strings.Repeat("é", pieceSize)
		lines := rapid.SliceOfN(rapid.SampledFrom([]string{"a", "b\tc", "né", long}), 1, 8).Draw(t, "lines")
		ending := rapid.SampledFrom([]string{"\n", "\r\n", "\r"}).Draw(t, "ending")
		file := strings.Join(lines, ending) + rapid.SampledFrom([]string{"", ending}).Draw(t, "last")
		first := rapid.IntRange(1, len(lines)+1).Draw(t, "first")

		var got []string
		err := Excerpt(strings.NewReader(file), first, 5, func(number int, line string) bool {
			if number != first+len(got) {
				t.Errorf("line %d came after %d others from %d", number, len(got), first)
			}
			got = append(got, strings.Replace(line, "éé…", long, 1))
			return true
		})
		if err != nil || !slices.Equal(got, lines[first-1:]) {
			t.Errorf("got %.20q, %v", got, err)
		}
	})
}
