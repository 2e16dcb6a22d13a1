// Package table lays text out in columns that fit a terminal.
package table

import (
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/internal/phrase"
)

const (
	gap = "  "
	// widest bounds a cell when no width is given, so that one huge value cannot flood the output.
	widest = 200
	// narrowest is how far a column of text shrinks before whole columns are left out.
	narrowest = 10
)

type column struct {
	cells   []string // the heading first
	width   int
	numeric bool
}

// Write prints rows under a header, which may be nil. Columns of numbers are aligned right.
// Control characters are escaped. To fit width, unless that is 0, the widest columns of text are cut
// first, and then the last columns are left out, which a final line says.
func Write(w io.Writer, header []string, rows [][]string, width int) error {
	columns := gather(header, rows)
	shown := fit(columns, width)
	if len(shown) == 0 {
		return nil
	}

	var out strings.Builder
	if header != nil {
		writeRow(&out, shown, func(c *column) string { return c.cells[0] })
		writeRow(&out, shown, func(c *column) string { return strings.Repeat("-", c.width) })
	}
	for i := range rows {
		writeRow(&out, shown, func(c *column) string { return c.cells[i+1] })
	}
	if hidden := columns[len(shown):]; len(hidden) > 0 {
		out.WriteString(display.Cut(describe(hidden, header != nil), width) + "\n")
	}
	_, err := io.WriteString(w, out.String())
	return err
}

func gather(header []string, rows [][]string) []*column {
	count := len(header)
	for _, row := range rows {
		count = max(count, len(row))
	}
	columns := make([]*column, count)
	for j := range columns {
		c := &column{numeric: len(rows) > 0}
		c.add(header, j)
		for _, row := range rows {
			cell := c.add(row, j)
			c.numeric = c.numeric && (cell == "" || isNumber(cell))
		}
		columns[j] = c
	}
	return columns
}

func (c *column) add(row []string, j int) string {
	cell := ""
	if j < len(row) {
		cell = display.Escape(row[j])
	}
	c.cells = append(c.cells, cell)
	c.width = max(c.width, display.Width(cell))
	return cell
}

func isNumber(cell string) bool {
	const longest = 32 // a longer run of digits is a name or a code, and may be cut
	_, err := strconv.ParseFloat(cell, 64)
	return err == nil && len(cell) <= longest
}

// least is the width below which a column is useless. A number is never cut.
func (c *column) least() int {
	if c.numeric {
		return c.width
	}
	return min(c.width, narrowest)
}

// fit narrows the columns to width, and returns those that have room.
func fit(columns []*column, width int) []*column {
	if width <= 0 {
		for _, c := range columns {
			c.width = min(c.width, widest)
		}
		return columns
	}
	used := -len(gap)
	for j, c := range columns {
		if j > 0 && used+len(gap)+c.least() > width {
			columns = columns[:j]
			break
		}
		used += len(gap) + c.least()
	}

	// Share the spare room evenly, the modest columns first, so that they leave theirs to the rest.
	spare := width - used
	byNeed := slices.Clone(columns)
	slices.SortStableFunc(byNeed, func(a, b *column) int { return (a.width - a.least()) - (b.width - b.least()) })
	for j, c := range byNeed {
		extra := min(c.width-c.least(), spare/(len(byNeed)-j))
		c.width = c.least() + extra
		spare -= extra
	}
	return columns
}

func writeRow(out *strings.Builder, columns []*column, cell func(*column) string) {
	parts := make([]string, len(columns))
	for j, c := range columns {
		text := display.Cut(cell(c), c.width)
		padding := strings.Repeat(" ", c.width-display.Width(text))
		if c.numeric {
			parts[j] = padding + text
		} else {
			parts[j] = text + padding
		}
	}
	out.WriteString(strings.TrimRight(strings.Join(parts, gap), " ") + "\n")
}

func describe(hidden []*column, named bool) string {
	text := display.Ellipsis + " " + phrase.Plural(len(hidden), "more column")
	if !named {
		return text
	}
	names := make([]string, len(hidden))
	for j, c := range hidden {
		names[j] = c.cells[0]
	}
	return text + ": " + strings.Join(names, ", ")
}
