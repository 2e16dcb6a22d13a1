package editor

import (
	"strings"

	prompt "github.com/c-bata/go-prompt"
)

const (
	pasteBracketsOn  = "\x1b[?2004h"
	pasteBracketsOff = "\x1b[?2004l"
)

// screen draws the prompt, and remembers enough of it to draw it again in the same place.
type screen struct {
	out    prompt.ConsoleWriter
	colour bool

	rows   []row // nil while nothing is drawn
	cursor point
	width  int // the window's, when rows were drawn
	top    int // the first row of the text that is in view
}

func (s *screen) draw(v view, size prompt.WinSize) {
	// The last column stays free, for the cursor, and because terminals differ in what writing it does.
	const narrowest = 4
	rows, cursor := v.layout(max(int(size.Col)-1, narrowest), int(size.Row), &s.top)
	s.rewind(int(size.Col))
	s.write(rows)
	s.out.WriteRawStr("\r")
	s.out.CursorUp(len(rows) - 1 - cursor.row)
	s.out.CursorForward(cursor.column)
	s.rows, s.cursor = rows, cursor
	s.flush()
}

// finish leaves the whole text on the screen, and the cursor below it. Long lines are left for the
// terminal to wrap, so that they can be copied as one.
func (s *screen) finish(label, text, mark string, size prompt.WinSize) {
	const unbounded = 1 << 30
	rows, _ := wrap(label, snapshot{before: text}, unbounded)
	rows[len(rows)-1] = append(rows[len(rows)-1], span{mark, faint})
	s.rewind(int(size.Col))
	s.write(rows)
	s.out.WriteRawStr("\r\n")
	s.rows, s.top = nil, 0
	s.flush()
}

// erase takes the prompt off the screen, and reports whether it was there.
func (s *screen) erase() bool {
	if s.rows == nil {
		return false
	}
	s.rewind(s.width)
	s.rows = nil
	s.flush()
	return true
}

func (s *screen) clear() {
	s.out.CursorGoTo(0, 0)
	s.out.EraseScreen()
	s.flush()
}

// rewind puts the cursor where the prompt starts, with nothing after it.
func (s *screen) rewind(width int) {
	if s.rows == nil {
		// A row's worth of blanks reaches the next row only if other output left this one unfinished.
		s.out.WriteRawStr(strings.Repeat(" ", width))
	} else {
		// When the window has narrowed, the terminal has wrapped our rows again.
		up := s.cursor.column / width
		for _, r := range s.rows[:s.cursor.row] {
			up += max(r.width()-1, 0)/width + 1
		}
		s.out.CursorUp(up)
	}
	// Erasing downward from the window's very corner makes some terminals keep a copy in the scrollback.
	s.out.WriteRawStr("\r ")
	s.out.EraseDown()
	s.out.WriteRawStr("\r")
	s.out.EraseEndOfLine()
	s.width = width
}

func (s *screen) write(rows []row) {
	for i, r := range rows {
		if i > 0 {
			s.out.WriteRawStr("\r\n")
		}
		for _, span := range r {
			styled := s.colour && span.style != style{} && span.text != ""
			if styled {
				s.out.SetColor(span.style.colour, prompt.DefaultColor, span.style.bold)
			}
			s.out.WriteStr(span.text)
			if styled {
				s.out.SetColor(prompt.DefaultColor, prompt.DefaultColor, false)
			}
		}
	}
}

// flush fails only when the terminal is gone, which the next read reports.
func (s *screen) flush() { _ = s.out.Flush() }
