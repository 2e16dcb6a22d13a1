package table

import (
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/internal/testenv"
)

func TestLayout(t *testing.T) {
	header := []string{"Gene", "Taxa", "Note"}
	rows := [][]string{{"遺伝子", "7", "a\tb\x1b[2J"}, {"ORTHOMCL1000", "-12.5", "a rather long remark"}}
	for width, want := range map[int]string{
		0: `
Gene           Taxa  Note
------------  -----  --------------------
遺伝子            7  a\tb\x1b[2J
ORTHOMCL1000  -12.5  a rather long remark
`,
		34: `
Gene           Taxa  Note
------------  -----  -------------
遺伝子            7  a\tb\x1b[2J
ORTHOMCL1000  -12.5  a rather lon…
`,
		22: `
Gene           Taxa
------------  -----
遺伝子            7
ORTHOMCL1000  -12.5
… 1 more column: Note
`,
	} {
		var out strings.Builder
		if err := Write(&out, header, rows, width); err != nil || out.String() != want[1:] {
			t.Errorf("width %d: %v\n%s", width, err, &out)
		}
	}
}

func TestAlwaysFitsAndIsPrintable(t *testing.T) {
	testenv.Check(t, func(t *rapid.T) {
		row := rapid.SliceOfN(rapid.OneOf(rapid.String(), rapid.StringMatching(`[0-9]{1,15}`)), 0, 6)
		width := rapid.IntRange(1, 90).Draw(t, "width")
		var out strings.Builder
		if err := Write(&out, row.Draw(t, "header"), rapid.SliceOfN(row, 0, 4).Draw(t, "rows"), width); err != nil {
			t.Fatal(err)
		}
		for line := range strings.SplitSeq(out.String(), "\n") {
			if display.Width(line) > width || strings.ContainsFunc(line, display.Unsafe) {
				t.Fatalf("bad line %q", line)
			}
		}
	})
}
