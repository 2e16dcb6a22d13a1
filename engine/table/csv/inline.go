package csv

import (
	"errors"
	"fmt"
	"strings"

	"github.com/scishell/scishell/engine/table"
	"github.com/scishell/scishell/internal/phrase"
)

// Inline returns the rows in some text, which semicolons or line breaks part, under an inline
// schema. An empty cell is null, and "" is empty text.
func Inline(schema, rows string) (*table.Batch, error) {
	declared, err := ParseSchema("schema", schema)
	if err != nil {
		return nil, err
	}
	if len(declared.Columns) == 0 {
		return nil, errors.New(`it needs a schema such as "k: String; v: Integer"`)
	}
	text := []byte(strings.TrimSpace(rows))
	for i, quoted := 0, false; i < len(text); i++ {
		if quoted = quoted != (text[i] == '"'); text[i] == ';' && !quoted {
			text[i] = '\n'
		}
	}
	r := &reader{file: &file{dialect: dialect{declared.separator()[0], '"'}, schemaName: "the schema", exact: true, lenient: true}}
	for _, c := range declared.Columns {
		r.columns = append(r.columns, r.declare(c))
	}
	s := newScanner(text, 1, r.dialect)
	g := &grid{text: s.text, quote: r.quote, width: len(r.columns)}
	w := walk{file: r.file, scanner: s, grid: g, final: true, validate: true}
	if err = w.advance(-1); w.rejected > 0 {
		err = fmt.Errorf("in the row %s, %s", phrase.Excerpt(strings.TrimSpace(w.firstRejected.Text)), w.firstRejected.Reason)
	}
	return table.LazyBatch(r.schema(), len(g.lines), func(i int) *table.Column { return r.convert(&r.columns[i], g, i) }), err
}
