package csv

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/scishell/scishell/engine/source"
	"github.com/scishell/scishell/engine/table"
	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/store/text"
)

const (
	// sampleRows is how many rows show which separator a file has, and where its table starts.
	sampleRows = 100
	// mostTitles is how many lines of titles are passed over unasked.
	mostTitles = 10
	// maxColumns bounds the work that each partition costs whatever its rows.
	maxColumns = 100_000
)

// readTop settles the dialect, the columns' names and declared types, and where the data starts.
func (r *reader) readTop(ctx context.Context, chunk source.Chunk, companion []byte) error {
	given := r.Format
	declared, err := r.declarations(companion)
	if err != nil {
		return err
	}
	r.firstLine = r.SkipLines + 1
	s, err := r.open(ctx, chunk, r.data, nil)
	if err != nil {
		return err
	}
	if err := r.refuseOtherFormats(*s); err != nil {
		return err
	}
	if r.separator, err = r.chooseSeparator(s, declared); err != nil {
		return err
	}
	s.separator = r.separator
	top := sample(*s, r.exact)
	if top.fault != nil && len(top.rows) == 0 && (!r.lenient || len(declared.Columns) == 0) {
		return r.errorf(top.faultLine, "%w", top.fault)
	}
	if r.exact && r.Schema == nil && *cmp.Or(r.Header, new(true)) && len(top.rows) > 0 && !declared.names(top.values(top.rows[0].cells)) {
		r.notice(top.rows[0].line, "the header is not the one that was saved with %s, so that is passed over; remove it", r.schemaName)
		r.Format, r.file = given, &file{name: r.name, lenient: r.lenient, nulls: r.nulls}
		return r.readTop(ctx, chunk, nil)
	}
	if r.firstLine = s.line; len(declared.Columns) > 0 {
		err = r.takeDeclared(top, declared)
	} else if len(top.rows) > 0 {
		err = r.takeHeader(top)
	}
	if err != nil {
		return err
	}
	for i, name := range r.header {
		r.header[i] = strings.Clone(name) // or it would keep the whole chunk in memory
	}
	return r.takeTypes()
}

// declarations returns the file's schema, if it has one, and takes what that says of the dialect.
func (r *reader) declarations(companion []byte) (declared SchemaFile, err error) {
	name, content := "WithSchema", ""
	if r.Schema != nil {
		content = *r.Schema
	} else if companion != nil {
		name = SchemaPath(r.name)
		if content, err = decoded(companion); err != nil {
			return declared, fmt.Errorf("%s: %w", name, err)
		}
	}
	if declared, err = ParseSchema(name, content); err != nil {
		return declared, err
	}
	if len(declared.Columns) > 0 {
		r.schemaName = name
	}
	r.exact, r.Header = declared.exact(), cmp.Or(r.Header, declared.header())
	if quote := *cmp.Or(r.Quote, declared.quote(), new(`"`)); quote != "" {
		r.quote = quote[0]
	}
	return declared, nil
}

func decoded(data []byte) (string, error) {
	stream, err := text.Decode(bytes.NewReader(data))
	if err != nil {
		return "", err
	}
	defer stream.Close()
	data, err = io.ReadAll(stream)
	data, _ = text.Clean(data)
	return string(data), err
}

// refuseOtherFormats names what a failed download leaves, which would pass for a table of one column.
func (r *reader) refuseOtherFormats(s scanner) error {
	first := strings.ToLower(strings.TrimSpace(s.text[s.at:min(s.at+200, len(s.text))]))
	for _, sign := range [...]struct{ prefix, advice string }{
		{"<!doctype", "this looks like a web page, so download the file itself"},
		{"<html", "this looks like a web page, so download the file itself"},
		{"<?xml", "this looks like XML, perhaps a server's error message, so download the file again"},
		{`{\rtf`, "this looks like rich text, so save it as plain text"},
		{"version https://git-lfs", "this is a Git LFS pointer, so run `git lfs pull`"},
		{`{"`, "this looks like JSON, which ReadJSON reads"},
		{`[{"`, "this looks like JSON, which ReadJSON reads"},
	} {
		if strings.HasPrefix(first, sign.prefix) && r.schemaName == "" && r.Header == nil {
			return r.errorf(s.line, "%s", sign.advice)
		}
	}
	return nil
}

// top is the first rows of a file, less comments and empty rows.
type top struct {
	grid
	rows      []topRow
	titles    int // how many of the rows stand above the table
	fault     error
	faultLine int
}

type topRow struct {
	cells      []span
	line, next int
}

func (row topRow) filled() (n int) {
	for _, c := range row.cells {
		if !c.empty() {
			n++
		}
	}
	return n
}

// sample takes the last comment above the rows for the header if it has as many cells as they.
func sample(s scanner, exact bool) (t top) {
	t.text, t.quote = s.text, s.quote
	var comment topRow
	for s.more() && len(t.rows) < sampleRows {
		row, isComment, before := topRow{line: s.line}, len(t.rows) == 0 && s.text[s.at] == '#', s
		row.cells, t.fault = s.row(nil)
		switch row.next = s.line; {
		case isComment && (t.fault != nil || row.next > row.line+1):
			s, comment, t.fault = before, topRow{}, nil
			s.nextLine()
		case isComment:
			comment = row
		case t.fault != nil:
			t.faultLine = row.line
			return t
		case row.filled() > 0:
			t.rows = append(t.rows, row)
		}
	}
	if comment.filled() > 1 && (len(t.rows) == 0 || len(comment.cells) == len(t.rows[0].cells) && !t.isRemark(comment, s.separator)) {
		t.rows = slices.Insert(t.rows, 0, comment)
	}
	if !exact {
		t.titles = t.countTitles()
	}
	return t
}

// isRemark tells a sentence that happens to hold separators from a header. It is words, and it stands
// above a row of names: values follow those, or they are not spaced as it is.
func (t top) isRemark(comment topRow, separator byte) bool {
	line := func(row topRow) string { return t.text[row.cells[0].from:row.cells[len(row.cells)-1].to] }
	if !strings.Contains(t.raw(comment.cells[0]), " ") || t.hasValue(t.rows[0]) {
		return false
	}
	spaced := string(separator) + " "
	return len(t.rows) > 1 && t.hasValue(t.rows[1]) || strings.Contains(line(comment), spaced) && !strings.Contains(line(t.rows[0]), spaced)
}

// hasValue reports whether any cell of a row is other than text.
func (t top) hasValue(row topRow) bool {
	return slices.ContainsFunc(t.values(row.cells), func(cell string) bool { return formsOf(cell, allForms) != 0 })
}

// countTitles counts the rows of one cell above a full row of names and at least one more row.
func (t top) countTitles() int {
	n := 0
	for n < len(t.rows) && t.rows[n].filled() == 1 && !t.rows[n].cells[0].empty() {
		n++
	}
	if n == 0 || n > mostTitles || n+1 >= len(t.rows) || len(t.rows[n].cells) != len(t.rows[n+1].cells) || t.hasValue(t.rows[n]) {
		return 0
	}
	return n
}

func (r *reader) takeHeader(t top) error {
	if r.Header != nil && !*r.Header {
		t.titles = 0
	}
	rows := t.rows[t.titles:]
	names := t.values(rows[0].cells)
	if len(names) > maxColumns {
		return r.errorf(rows[0].line, "there are %d columns, and the limit is %d; turn the table on its side, or read it as lines", len(names), maxColumns)
	}
	if r.Header != nil && !*r.Header {
		r.firstLine = rows[0].line
		return r.nameColumns(make([]string, len(names)))
	}
	if t.titles > 0 {
		r.notice(rows[0].line, "this is the first row of several cells, so it is taken for the header, and the lines above it are left out; if that is wrong, name the Separator")
	}
	unused := func(i int) bool {
		return !slices.ContainsFunc(rows, func(row topRow) bool { return i < len(row.cells) && !row.cells[i].empty() })
	}
	for unused(len(names) - 1) { // spreadsheets save empty columns too
		names = names[:len(names)-1]
	}
	r.header, r.headerLine, r.firstLine = names, rows[0].line, rows[0].next
	if at := slices.Index(names[1:], ""); at >= 0 {
		r.notice(r.headerLine, "column %d has no name, so it is called column%[1]d; if the names are in a later row, say SkipLines(%d)", at+2, r.headerLine)
	}
	// R leaves the column of row names out of the header.
	if len(rows) > 2 && len(names) > 1 && (t.quoted(rows[0].cells[0]) || r.separator == '\t') && !unused(len(names)) &&
		!slices.ContainsFunc(rows[1:], func(row topRow) bool { return len(row.cells) != len(names)+1 }) {
		r.notice(r.headerLine, "the header has one name fewer than the rows have cells, so their first is taken for a row's name, as R writes it, in column1")
		names = slices.Insert(slices.Clone(names), 0, "")
	}
	return r.nameColumns(names)
}

func (r *reader) nameColumns(names []string) error {
	places := make(map[string]int, len(names))
	for i, name := range names {
		if name = strings.TrimSpace(name); name == "" {
			name = "column" + strconv.Itoa(i+1)
		}
		if earlier, taken := places[name]; taken {
			return r.errorf(r.headerLine, "columns %d and %d are both named %s; rename one, or say Header(false) if this is data", earlier+1, i+1, phrase.Excerpt(name))
		}
		places[name] = i
		r.columns = append(r.columns, column{Field: table.Field{Name: strings.Clone(name)}})
	}
	return nil
}

// takeDeclared matches columns by position, as SMV does, unless the header shows that to be wrong.
func (r *reader) takeDeclared(t top, declared SchemaFile) error {
	for _, c := range declared.Columns {
		r.columns = append(r.columns, r.declare(c))
	}
	if len(t.rows) == 0 || r.Header != nil && !*r.Header {
		return nil
	}
	first := t.rows[t.titles]
	if len(first.cells) < len(r.columns) || !allEmpty(first.cells[len(r.columns):]) {
		return r.errorf(first.line, `%w; mend %s, or pass over it with WithSchema("")`, r.ragged(len(first.cells)), r.schemaName)
	}
	names := t.values(first.cells[:len(r.columns)])
	if r.Header == nil && r.isData(&t.grid, first.cells) {
		r.notice(first.line, "the first row fits the types in %s, so it is read as data and not as a header; @has-header there, or Header(…), settles that", r.schemaName)
		return nil
	}
	places := map[string]int{}
	for i, c := range r.columns {
		places[c.Name] = i
	}
	for i, name := range names {
		if at, known := places[name]; known && at != i {
			return r.errorf(first.line, `%s is column %d here and column %d in %s; put them in one order, or pass over the schema with WithSchema("")`,
				table.QuoteName(name), i+1, at+1, r.schemaName)
		}
	}
	r.header, r.headerLine, r.firstLine = names, first.line, first.next
	return nil
}

// isData reports whether a row has a value that is not text, and fits the declared types.
func (r *reader) isData(g *grid, cells []span) bool {
	w := walk{file: r.file, grid: g}
	for i, c := range r.columns {
		if c.Type.Kind != table.String && !c.Type.IsNested() && !cells[i].empty() {
			return w.checkCells(cells, 0) == nil
		}
	}
	return false
}

func (r *reader) declare(c DeclaredColumn) column {
	return column{Field: table.Field{Name: c.Name, Type: c.Type}, declared: c.Declared, decimal: cmp.Or(r.Decimal, ".")[0]}
}

// takeTypes applies the types that the user gave by name.
func (r *reader) takeTypes() error {
	given, err := ParseSchema("Types", r.Types)
	if err != nil || len(r.columns) == 0 {
		return err
	}
	schema := r.schema()
	for _, c := range given.Columns {
		at, err := schema.Find(c.Name)
		if err != nil {
			return r.errorf(max(r.headerLine, 1), "Types: %w", err)
		}
		r.columns[at] = r.declare(c)
	}
	return nil
}

func (f *file) schema() table.Schema {
	schema := make(table.Schema, len(f.columns))
	for i, c := range f.columns {
		schema[i] = c.Field
	}
	return schema
}
