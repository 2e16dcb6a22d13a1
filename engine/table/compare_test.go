package table

import (
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/scishell/scishell/internal/testenv"
)

func TestDifferencesIgnoreOrderAlone(t *testing.T) {
	schema := Schema{{Name: "k", Type: String.Type()}, {Name: "x", Type: Float.Type()}, {Name: "y", Type: ArrayOf(Float.Type())}}
	testenv.Check(t, func(t *rapid.T) {
		batch := func(rows [][3]int, noise float64) *Batch {
			c := NewColumn(StructOf(schema), 0)
			for i, row := range rows {
				key := []any{nil, "", "null"}[row[0]]
				if err := c.Append([]any{key, float64(row[1]) + noise*float64(i%3-1), []any{float64(row[2])}}); err != nil {
					t.Fatal(err)
				}
			}
			return BatchOf(c)
		}
		small := rapid.IntRange(0, 2)
		rows := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) [3]int {
			return [3]int{small.Draw(t, "k"), small.Draw(t, "x"), small.Draw(t, "y")}
		}), 1, 30).Draw(t, "rows")
		shuffled := rapid.Permutation(rows).Draw(t, "shuffled")
		if got := Differences(batch(shuffled, 0.001), batch(rows, 0), 0.01); got != "" {
			t.Fatal(got)
		}
		cell := &shuffled[0][small.Draw(t, "column")]
		*cell = (*cell + 1) % 3
		if got := Differences(batch(shuffled, 0), batch(rows, 0), 0.01); !strings.Contains(got, "1 missing (-), 1 unexpected (+)") {
			t.Fatalf("after one cell was changed: %q", got)
		}
	})
}
