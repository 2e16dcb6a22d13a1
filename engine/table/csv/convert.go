package csv

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/scishell/scishell/engine/table"
)

// column is how the cells in one place of each row are read.
type column struct {
	table.Field
	declared table.Declared // zero if the type was detected
	decimal  byte           // the decimal mark, or 0 if it has only plain whole numbers
	layout   string         // of a detected date that is not ISO's
}

func (c column) isDeclared() bool { return c.declared.Text != "" }

// blank returns what parse fills. Nested values can only be appended.
func (c *column) blank(n int) *table.Column {
	if c.Type.IsNested() {
		n = 0
	}
	return table.NewColumn(c.Type, n)
}

// convert reads one column of a grid. The survey has seen to it that every cell fits, or is null.
func (f *file) convert(c *column, g *grid, index int) *table.Column {
	out, plain := c.blank(len(g.lines)), f.nulls == nil && c.decimal != ','
	for row := range g.lines {
		cell := g.cells[row*g.width+index]
		switch kind := c.Type.Kind; {
		case plain && kind == table.Int:
			if digits, places, ok := plainNumber(g.raw(cell)); ok && places < 0 {
				out.Ints[row] = digits
				continue
			}
		case plain && kind == table.Float:
			if x, ok := plainFloatOf(g.raw(cell)); ok {
				out.Floats[row] = x
				continue
			}
		case plain && kind == table.String && c.declared.NullMarker == "":
			if !cell.empty() && !g.quoted(cell) && g.text[cell.from] != guard && g.text[cell.from] != '=' {
				out.Strings[row] = g.raw(cell)
				continue
			}
		case kind == table.Null:
			continue
		}
		if !f.parse(c, g, cell, out, row) && !c.Type.IsNested() {
			out.SetNull(row)
		}
	}
	return out
}

// parse sets one value from a cell, and reports whether that fits the column's type.
func (f *file) parse(c *column, g *grid, cell span, out *table.Column, row int) (ok bool) {
	if c.Type.IsNested() {
		return f.appendNested(c, g.value(cell), g.quoted(cell), out)
	}
	if c.Type.Kind == table.String {
		text, marker := g.value(cell), c.declared.NullMarker
		if text == marker && (marker != "" || !f.exact || !g.quoted(cell)) || f.nulls != nil && slices.Contains(f.nulls, text) {
			out.SetNull(row)
		} else {
			out.Strings[row] = text
		}
		return true
	}
	text := strings.TrimSpace(g.raw(cell))
	if text == "" || !isDigit(text[0]) && f.isGap(c, text) || f.nulls != nil && slices.Contains(f.nulls, text) {
		out.SetNull(row)
		return true
	}
	switch {
	case c.Type.Kind == table.Bool:
		return out.Parse(row, strings.ToLower(text))
	case c.Type.Kind == table.Float:
		if c.decimal != ',' {
			out.Floats[row], ok = parseFloat(text)
		}
		if !ok && (!c.isDeclared() || c.decimal == ',') {
			out.Floats[row], ok = parseFloat(unstyled(text, c.decimal))
		}
	case c.Type.Kind == table.Int:
		ok = c.decimal != ',' && out.Parse(row, text) || (!c.isDeclared() || c.decimal == ',') && out.Parse(row, unstyled(text, c.decimal))
	case c.declared.Layout != "":
		ok = c.declared.ParseTime(out, row, text)
	case c.layout != "":
		out.Ints[row], ok = parseLayout(text, c.layout)
	case c.isDeclared():
		ok = out.Parse(row, text)
	default:
		out.Ints[row], ok = parseISO(text)
	}
	return ok
}

// isGap keeps NaN a value in a column that is declared to hold floats.
func (f *file) isGap(c *column, text string) bool {
	if c.isDeclared() {
		return table.IsMissing(text)
	}
	return isMissing(text)
}

// isImpossibleTime reports whether text is such as month 13 under a Timestamp's pattern. SMV lets
// that roll over into the next year, so there are files in use that have it.
func (c *column) isImpossibleTime(text string) bool {
	if c.Type.Kind != table.Time || c.declared.Layout == "" {
		return false
	}
	_, err := time.Parse(c.declared.Layout, text)
	var fault *time.ParseError
	return errors.As(err, &fault) && strings.HasSuffix(fault.Message, "out of range") && strings.Trim(text, "0123456789-/.: ") == ""
}
