package parquet

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/scishell/scishell/internal/testenv"
)

func TestArrowReadsWhatIsWritten(t *testing.T) {
	day := time.Date(1969, 7, 20, 0, 0, 0, 0, time.UTC)
	var file bytes.Buffer
	w, err := NewWriter(&file, []Column{
		{Name: "z", Kind: String}, {Name: "b", Kind: Bool}, {Name: "n", Kind: Int}, {Name: "x", Kind: Float}, {Name: "t", Kind: Time}, {Name: "d", Kind: Date},
		{"s", Struct, []Column{{Name: "y", Kind: Int}, {"lists", List, []Column{{Kind: List, Parts: []Column{{Kind: Int}}}}}}},
		{"m", Map, []Column{{Kind: String}, {Kind: Float}}},
	})
	if err != nil {
		t.Fatal(err)
	}
	rows := [][]any{
		{"é", true, 1, 0.5, day.Add(time.Microsecond), day, []any{2, []any{[]any{1, nil}, nil, []any{}, []any{3}}}, []any{[]any{"k", 1.5}, []any{"l", nil}}},
		make([]any, 8),
		{"", false, 0, 0.0, nil, nil, []any{nil, []any{}}, []any{}},
	}
	for i := range groupRows + 2 {
		if err := w.Write(rows[i%3]); err != nil {
			t.Fatal(err)
		}
	}
	path := filepath.Join(t.TempDir(), "a.parquet")
	if err := w.Close(); err != nil || os.WriteFile(path, file.Bytes(), 0o600) != nil {
		t.Fatal(err)
	}
	got := testenv.Python(t, "pyarrow", `import json, sys, pyarrow.parquet as pq
f = pq.ParquetFile(sys.argv[1])
print(f.num_row_groups, f.metadata.num_rows)
for row in f.read()[-3:].to_pylist(): print(json.dumps(row, default=str))`, path)
	want := `2 262146
{"z": "\u00e9", "b": true, "n": 1, "x": 0.5, "t": "1969-07-20 00:00:00.000001+00:00", "d": "1969-07-20", "s": {"y": 2, "lists": [[1, null], null, [], [3]]}, "m": [["k", 1.5], ["l", null]]}
{"z": null, "b": null, "n": null, "x": null, "t": null, "d": null, "s": null, "m": null}
{"z": "", "b": false, "n": 0, "x": 0.0, "t": null, "d": null, "s": {"y": null, "lists": []}, "m": []}
`
	if got != want {
		t.Errorf("Arrow reads\n%swant\n%s", got, want)
	}
}

func TestAValueOfAnotherKindIsRefused(t *testing.T) {
	w, _ := NewWriter(new(bytes.Buffer), []Column{{Name: "n", Kind: Int}})
	if err := w.Write([]any{"1"}); err == nil || !strings.Contains(err.Error(), `column "n"`) {
		t.Errorf("got %v", err)
	}
}
