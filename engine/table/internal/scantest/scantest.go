// Package scantest runs a reader for a test.
package scantest

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/scishell/scishell/engine/source"
	"github.com/scishell/scishell/engine/table"
)

// Read returns, a line for each, the notices, the schema, and each row as JSON after its line.
// For a file that is refused it returns "error: " and the message.
func Read(t testing.TB, format table.Format, name string, content []byte) string {
	var out strings.Builder
	data := bytes.NewReader(content)
	env := table.Env{Workers: 1, Scratch: t.TempDir(), Notice: func(message string) { fmt.Fprintln(&out, "notice:", message) }}
	layout, err := format.Scan(t.Context(), source.File{Name: name, Data: data, Size: data.Size(), Notice: env.Notice}, env)
	if err != nil {
		return "error: " + err.Error()
	}
	fmt.Fprintln(&out, layout.Schema)
	for _, part := range layout.Parts {
		rows, err := part.Read(t.Context(), data, layout.Schema)
		if err != nil {
			return "error: " + err.Error()
		}
		for i, all := 0, rows.Batch.Structs(); i < all.N; i++ {
			fmt.Fprintf(&out, "%d %s\n", rows.Span.Lines.At(i), all.AppendJSON(nil, i))
		}
	}
	return out.String()
}

// Want fails unless Read gave exactly want or, if that is an error, one that starts so.
func Want(t testing.TB, got, want string) {
	t.Helper()
	if refused := strings.HasPrefix(want, "error: ") && strings.HasPrefix(got, want); !refused && got != want+"\n" {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

// Write returns the file that a writer makes of some rows.
func Write[W table.Writer](t testing.TB, start func(table.Schema, io.Writer) (W, error), schema table.Schema, rows ...[]any) []byte {
	t.Helper()
	var file bytes.Buffer
	all := table.NewColumn(table.StructOf(schema), 0)
	w, err := start(schema, &file)
	for i := 0; i < len(rows) && err == nil; i++ {
		err = all.Append(rows[i])
	}
	if err == nil {
		err = w.Write(table.BatchOf(all))
	}
	if err == nil {
		err = w.Close()
	}
	if err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}
