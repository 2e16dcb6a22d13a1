// Package csv reads and writes tables as CSV and TSV, and the schema files that SMV keeps beside them.
//
// A file is read twice, in chunks and in parallel. The survey looks at every cell, so a column's
// type holds for the whole file and every fault is known before a row is given. Reading a part
// then only finds the cells, and converts a column when that is asked for.
//
// encoding/csv is of no use here: it either refuses a quote inside a value, as in 5" disk, or lets
// an unclosed one swallow the rest of the file. docs/csv.md says what is accepted.
package csv

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/scishell/scishell/engine/source"
	"github.com/scishell/scishell/engine/table"
	"github.com/scishell/scishell/store/packed"
)

// Format says how to read files. What it leaves open comes from a schema file, or is detected.
type Format struct {
	Separator   string   `json:"separator,omitempty"`
	Quote       *string  `json:"quote,omitempty"` // empty turns quoting off
	Header      *bool    `json:"header,omitempty"`
	SkipLines   int      `json:"skipLines,omitempty"`
	Schema      *string  `json:"schema,omitempty"` // in place of a schema file; empty for none
	Types       string   `json:"types,omitempty"`  // of some columns, by name
	Nulls       []string `json:"nulls,omitempty"`
	Decimal     string   `json:"decimal,omitempty"`
	DateOrder   string   `json:"dateOrder,omitempty"`
	SkipBadRows bool     `json:"skipBadRows,omitempty"`
}

// The orders of a date's parts.
const (
	DayFirst   = "day"
	MonthFirst = "month"
)

// Check finds what is wrong with the options, before any file is read.
func (f Format) Check() error {
	if f.Separator != "" && !isMark(f.Separator) || f.Quote != nil && *f.Quote != "" && !isMark(*f.Quote) {
		return fmt.Errorf(`a separator or quote must be one ASCII character, such as ";" or "\t"`)
	}
	if f.Decimal != "" && f.Decimal != "." && f.Decimal != "," {
		return fmt.Errorf(`the decimal mark is "." or ",", not %q`, f.Decimal)
	}
	if f.SkipLines < 0 {
		return fmt.Errorf("the number of lines to skip cannot be %d", f.SkipLines)
	}
	if _, err := ParseSchema("Types", f.Types); err != nil || f.Schema == nil {
		return err
	}
	_, err := ParseSchema("WithSchema", *f.Schema)
	return err
}

func isMark(s string) bool { return len(s) == 1 && s[0] > 0 && s[0] < 0x80 && s != "\n" && s != "\r" }

// CompanionOf returns the name of a file's schema, or nothing if none is wanted.
func (f Format) CompanionOf(name string) string {
	if f.Schema != nil {
		return ""
	}
	return SchemaPath(name)
}

// Rejects reports whether bad rows are left out, where they would otherwise fail the table.
func (f Format) Rejects() bool { return f.SkipBadRows }

// SchemaPath returns where the schema of a data file lies.
func SchemaPath(path string) string {
	path = strings.TrimSuffix(path, ".gz")
	if stem, found := strings.CutSuffix(path, ".tsv"); found {
		return stem + ".schema"
	}
	return strings.TrimSuffix(path, ".csv") + ".schema"
}

// Scan implements table.Format.
func (f Format) Scan(ctx context.Context, data source.File, env table.Env) (table.Layout, error) {
	chunks, err := source.Split(ctx, data, source.Lines, env.Scratch)
	if err != nil {
		return table.Layout{}, err
	}
	return f.scan(ctx, data, env, chunks)
}

func (f Format) scan(ctx context.Context, data source.File, env table.Env, chunks []source.Chunk) (layout table.Layout, err error) {
	r := &reader{Format: f, file: &file{name: data.Name, lenient: f.SkipBadRows, nulls: f.Nulls}, data: data.Data, notify: env.Notice}
	if err := r.readTop(ctx, chunks[0], env.Companion); err != nil {
		return layout, err
	}
	if len(r.columns) == 0 || data.Size == 0 && f.Schema == nil {
		r.notify(data.Name + " is empty, so it gives no rows")
	}
	if len(r.columns) == 0 {
		return layout, nil
	}
	found, parts, err := r.survey(ctx, chunks, env.Workers)
	if err != nil {
		return layout, err
	}
	r.report(found)
	return table.Layout{Schema: r.settle(found), Parts: parts, Rejected: found.rejected, Textual: true}, nil
}

// reader finds out how one file is to be read.
type reader struct {
	Format
	*file
	data   io.ReaderAt
	notify func(string)
}

// notice tells the user of a guess.
func (r *reader) notice(line int, format string, args ...any) {
	r.notify(r.errorf(line, format, args...).Error())
}

// file is all that reading a part needs to know of its file.
type file struct {
	name string
	dialect
	header     []string // as it stands in the file, if there is one
	headerLine int
	firstLine  int // of the data
	columns    []column
	nulls      []string
	lenient    bool
	schemaName string // of the schema that declares all columns, if one does
	exact      bool   // this package wrote it, so that every row and every quoted cell is a value
}

func (f *file) errorf(line int, format string, args ...any) error {
	return &source.Error{Name: f.name, Line: line, Err: fmt.Errorf(format, args...)}
}

// part is a chunk that holds whole rows.
type part struct {
	*file
	chunk   source.Chunk
	rows    int
	rejects bool // whether the survey found bad rows in it
	plain   bool // whether it found plain rows alone
}

// Read implements table.Part.
func (p part) Read(ctx context.Context, data io.ReaderAt, want table.Schema) (table.Rows, error) {
	s, err := p.open(ctx, p.chunk, data, nil)
	if err != nil {
		return table.Rows{}, err
	}
	g := &grid{text: s.text, quote: p.quote, width: len(p.columns), cells: make([]span, 0, (p.rows+1)*len(p.columns)), lines: make([]uint32, 0, p.rows)}
	w := walk{file: p.file, scanner: s, grid: g, final: true, validate: p.rejects, keepRejected: true}
	if p.plain {
		s.trustedRows(g, p.rows)
	} else if err := w.advance(-1); err != nil {
		return table.Rows{}, err
	}
	schema, columns := make(table.Schema, len(p.columns)), make([]column, len(p.columns))
	for i, c := range p.columns {
		// Text is taken as it was written, and not as its value would be.
		if at := want.IndexNear(c.Name, i); at >= 0 && want[at].Type.Kind == table.String && c.Type.Kind != table.String && !p.exact {
			c = column{Field: want[at]}
		}
		schema[i], columns[i] = c.Field, c
	}
	rows := table.Rows{Backing: p.chunk.Size(), Rejected: w.rejections}
	rows.Batch = table.LazyBatch(schema, len(g.lines), func(i int) *table.Column { return p.convert(&columns[i], g, i) })
	rows.Span.Lines = packed.Of(g.lines)
	rows.Span.Seek, rows.Span.SeekLine = p.chunk.Start()
	return rows, nil
}

// open returns a scanner at the first row of data in a chunk. It may use the buffer.
func (f *file) open(ctx context.Context, chunk source.Chunk, data io.ReaderAt, buffer []byte) (*scanner, error) {
	if room := int(chunk.Size()) + len(padding); cap(buffer) < room {
		buffer = make([]byte, room)
	}
	text, err := chunk.Text(ctx, data, buffer)
	if err != nil {
		return nil, err
	}
	s := newScanner(text, chunk.FirstLine(), f.dialect)
	for s.more() && s.line < f.firstLine {
		s.nextLine()
	}
	return s, nil
}
