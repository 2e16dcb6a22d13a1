package pretty

import (
	"reflect"
	"slices"
	"strings"

	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/internal/table"
)

const (
	// maxNesting is how deep structs within a record are spread into columns: enough for a joined pair.
	maxNesting = 3
	maxFields  = 60
)

// column is a field of a record, or of a struct within it.
type column struct {
	name string
	path []int
}

func isRecord(v reflect.Value) bool { return v.Kind() == reflect.Struct && hasColumns(v.Type()) }

// hasColumns reports whether t is a struct, or points to one, that is best shown field by field.
func hasColumns(t reflect.Type) bool {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	return t.Kind() == reflect.Struct && t.NumField() > 0 && !describesItself(t)
}

func columnsOf(t reflect.Type, within column, outer []reflect.Type) []column {
	if !hasColumns(t) || len(outer) == maxNesting {
		return []column{within}
	}
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if slices.Contains(outer, t) {
		return []column{within}
	}
	var columns []column
	for i := range t.NumField() {
		field := t.Field(i)
		inner := column{strings.TrimPrefix(within.name+"."+field.Name, "."), append(slices.Clip(within.path), i)}
		columns = append(columns, columnsOf(field.Type, inner, append(slices.Clip(outer), t))...)
	}
	return columns
}

// of returns the column's text for one record, which is empty behind a nil pointer.
func (c column) of(v reflect.Value) string {
	for _, i := range c.path {
		if v = reflect.Indirect(open(v)); !v.IsValid() {
			return ""
		}
		v = v.Field(i)
	}
	return cell(v)
}

// cell is inline, but for strings, which need no quotes in a column of their own.
func cell(v reflect.Value) string {
	if v = concrete(v); v.Kind() != reflect.String || describesItself(v.Type()) {
		return inline(v, maxCell)
	}
	return shorten(v.String(), maxCell)
}

// rows prints values of one type as a table, each behind its label.
func (p printer) rows(heading string, labels []string, t reflect.Type, values []reflect.Value) {
	columns := columnsOf(t, column{}, nil)
	header := []string{heading}
	for _, c := range columns {
		header = append(header, c.name)
	}
	if filegroup.IsRecord(t) {
		header = []string{heading, "Name", "Size", "Files", "Info"}
	} else if !hasColumns(t) {
		header[1] = "Value"
	}
	rows := make([][]string, len(values))
	for i, v := range values {
		rows[i] = []string{labels[i]}
		if filegroup.IsRecord(t) {
			rows[i] = append(rows[i], groupRow(groupIn(open(v)))...)
			continue
		}
		for _, c := range columns {
			rows[i] = append(rows[i], c.of(v))
		}
	}
	p.table(header, rows)
}

// record prints one struct as a table: across if it fits, and else downward.
func (p printer) record(v reflect.Value) {
	columns := columnsOf(v.Type(), column{}, nil)
	var names, cells []string
	var pairs [][]string
	across := 0
	for _, c := range columns[:min(len(columns), maxFields)] {
		text := c.of(v)
		names, cells, pairs = append(names, c.name), append(cells, text), append(pairs, []string{c.name, text})
		across += max(display.Width(c.name), display.Width(display.Escape(text))) + 2
	}
	if across <= p.width {
		p.table(names, [][]string{cells})
	} else {
		p.table([]string{"Field", "Value"}, pairs)
	}
	p.more(len(names), len(columns), "fields")
}

func (p printer) table(header []string, rows [][]string) {
	_ = table.Write(p.out, header, rows, p.width) // a strings.Builder does not fail
}
