package editor

import (
	"strings"

	prompt "github.com/c-bata/go-prompt"

	"github.com/scishell/scishell/internal/display"
)

const (
	tabWidth = 4
	dots     = "... " // ends the label of a cell's later lines
)

type style struct {
	colour prompt.Color
	bold   bool
}

var (
	faint      = style{colour: prompt.DarkGray}
	labelStyle = style{prompt.DarkGreen, true}
)

// span is printable text in one style, and row is a line of the screen.
type (
	span struct {
		text  string
		style style
	}
	row []span
)

func (r row) width() int {
	width := 0
	for _, s := range r {
		width += display.Width(s.text)
	}
	return width
}

func (r row) cut(width int) row {
	for i, s := range r {
		if display.Width(s.text) > width {
			return append(r[:i:i], span{display.Cut(s.text, width), s.style})
		}
		width -= display.Width(s.text)
	}
	return r
}

type point struct{ row, column int }

// view is all that is to be seen of a draft.
type view struct {
	label      string
	text       snapshot
	suggestion string
	menu       *menu
	footer     row
}

// view describes the draft. A suggestion is made only in colour, which alone tells it from the text.
func (d *draft) view(label string, colour bool) view {
	if colour {
		d.offer()
	}
	v := view{label: label, text: d.snapshot(), suggestion: d.suggestion(), menu: d.menu}
	switch {
	case d.search != nil && d.search.failing:
		v.footer = row{{"no match: ", style{colour: prompt.Red}}, {text: display.Escape(d.search.query)}}
	case d.search != nil:
		v.footer = row{{"search: ", style{colour: prompt.Cyan}}, {text: display.Escape(d.search.query)}}
	case d.menu == nil:
		if hint := d.language.Hint(v.text.before); hint != "" {
			v.footer = row{{display.Escape(hint), faint}}
		}
	}
	return v
}

// layout returns the rows that show v in a window, and the cursor's place among them.
// Of a text taller than the window it shows the part from row top, which it moves to follow the cursor.
func (v view) layout(width, height int, top *int) ([]row, point) {
	rows, cursor := wrap(v.label, v.text, width)
	if last := len(rows) - 1; v.suggestion != "" {
		rows[last] = append(rows[last], span{display.Escape(v.suggestion), faint}).cut(width)
	}

	var below []row
	if v.menu != nil && height > 1 {
		word := display.Width(v.text.before[v.menu.start:])
		below = v.menu.rows(cursor.column-word, width, max(height-len(rows), height/2))
	} else if v.footer != nil && height > 1 {
		below = []row{v.footer.cut(width)}
	}

	room := min(height-len(below), len(rows))
	*top = min(max(*top, cursor.row-room+1), cursor.row, len(rows)-room)
	cursor.row -= *top
	return append(rows[*top:*top+room], below...), cursor
}

// continuation returns the label of a cell's later lines.
func continuation(label string) string {
	spare := display.Width(label) - len(dots)
	return strings.Repeat(" ", max(spare, 0)) + dots[max(-spare, 0):]
}

// wrap breaks a text into rows of at most width columns, and finds its cursor.
func wrap(label string, s snapshot, width int) (rows []row, cursor point) {
	if display.Width(label) > width/2 {
		label = "> "
	}
	text := s.before + s.after
	painted := colours(text)
	current, column := row{{label, labelStyle}}, display.Width(label)
	var run strings.Builder // text in one colour that is not yet part of current
	colour := prompt.DefaultColor
	endRun := func() row {
		current = append(current, span{run.String(), style{colour: colour}})
		run.Reset()
		return current
	}
	inLine := 0 // columns since the line's start, for tab stops
	for offset, r := range text {
		shown := glyph(r, inLine)
		size := display.Width(shown)
		if column+size > width {
			rows = append(rows, endRun())
			current, column = nil, 0
		}
		if offset == len(s.before) {
			cursor = point{len(rows), column}
		}
		if painted[offset] != colour {
			endRun()
			colour = painted[offset]
		}
		run.WriteString(display.Cut(shown, width))
		column, inLine = min(column+size, width), inLine+size
		if r == '\n' {
			rows = append(rows, endRun())
			current, column, inLine = row{{continuation(label), faint}}, display.Width(label), 0
		}
	}
	if s.after == "" {
		cursor = point{len(rows), column}
	}
	return append(rows, endRun()), cursor
}

// glyph returns what shows r in a column of its line.
func glyph(r rune, column int) string {
	switch r {
	case '\n':
		return ""
	case '\t':
		return strings.Repeat(" ", tabWidth-column%tabWidth)
	}
	return display.Escape(string(r))
}

func columns(line string) int {
	column := 0
	for _, r := range line {
		column += display.Width(glyph(r, column))
	}
	return column
}
