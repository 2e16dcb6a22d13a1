package editor

import (
	"fmt"
	"strings"
	"unicode/utf8"

	prompt "github.com/c-bata/go-prompt"

	"github.com/scishell/scishell/internal/display"
)

// menu is an open list of completions.
type menu struct {
	word     string // as typed
	start    int    // where it starts in the text
	choices  []prompt.Suggest
	selected int // -1 while the text holds word, and not a choice
	top      int // the first choice in view
}

// complete inserts as much as all completions share, and offers them if there are several.
// It reports whether there were any.
func (d *draft) complete() bool {
	m := d.newMenu()
	if m == nil {
		return false
	}
	shared := m.choices[0].Text
	for _, choice := range m.choices {
		for !strings.HasPrefix(choice.Text, shared) {
			_, size := utf8.DecodeLastRuneInString(shared)
			shared = shared[:len(shared)-size]
		}
	}
	if len(m.choices) == 1 || len(shared) >= len(m.word) {
		m.word = shared
		d.replaceWord(m, shared)
	}
	if len(m.choices) > 1 {
		d.menu = m
	}
	return true
}

func (d *draft) newMenu() *menu {
	s := d.snapshot()
	word, choices := d.language.Complete(s.before, s.after)
	if len(choices) == 0 {
		return nil
	}
	return &menu{word: word, start: len(s.before) - len(word), choices: choices, selected: -1}
}

func (d *draft) replaceWord(m *menu, text string) {
	s := d.snapshot()
	d.set(s.before[:m.start]+text, s.after)
}

// menuKey reports whether an open menu has dealt with the event. Keys that it has no use for close it.
func (d *draft) menuKey(ev event) bool {
	m := d.menu
	if m == nil {
		return false
	}
	d.menu = nil
	step := func(by int) {
		// The word as typed stands in the cycle, between the last choice and the first.
		places := len(m.choices) + 1
		m.selected = (m.selected+1+by+places)%places - 1
		if m.selected < 0 {
			d.replaceWord(m, m.word)
		} else {
			d.replaceWord(m, m.choices[m.selected].Text)
		}
		d.menu = m
	}
	switch {
	case ev.alt || ev.paste:
		return false
	case ev.key == prompt.Tab || ev.key == prompt.Down || ev.key == prompt.ControlN:
		step(+1)
	case ev.key == prompt.BackTab || ev.key == prompt.Up || ev.key == prompt.ControlP:
		step(-1)
	case ev.key == prompt.Escape || ev.key == prompt.ControlG:
		d.replaceWord(m, m.word)
	case ev.key == prompt.Enter && m.selected >= 0:
	case ev.key == prompt.Backspace && len(d.snapshot().before) > m.start:
		d.remove(charLeft)
		d.menu = d.newMenu()
	case ev.key == prompt.NotDefined && !strings.ContainsFunc(ev.text, not(isWord)):
		d.insert(ev.text)
		d.menu = d.newMenu()
	default:
		return false
	}
	return true
}

// rows lays the menu out in at most height rows, as near under its word at column as width allows.
func (m *menu) rows(column, width, height int) []row {
	const tallest = 9
	height = min(height, tallest)
	shown := len(m.choices)
	if shown > height {
		shown = max(height-1, 1) // the last row counts them
	}
	m.top = min(max(m.top, m.selected-shown+1), max(m.selected, 0), len(m.choices)-shown)

	nameWidth, noteWidth := 0, 0
	for _, choice := range m.choices {
		nameWidth = max(nameWidth, display.Width(display.Escape(choice.Text)))
		noteWidth = max(noteWidth, display.Width(choice.Description))
	}
	const marks = 4 // the pointer before a name, and the gap after it
	margin := strings.Repeat(" ", max(0, min(column-2, width-nameWidth-noteWidth-marks)))

	var rows []row
	for i := m.top; i < m.top+shown; i++ {
		name := display.Escape(m.choices[i].Text)
		padding := strings.Repeat(" ", nameWidth-display.Width(name)+2)
		pointer, nameStyle, noteStyle := "  ", style{}, faint
		if i == m.selected {
			pointer, nameStyle, noteStyle = "> ", style{prompt.Cyan, true}, style{colour: prompt.Cyan}
		}
		note := display.Escape(m.choices[i].Description)
		rows = append(rows, row{{margin + pointer + name, nameStyle}, {padding + note, noteStyle}}.cut(width))
	}
	if shown < len(m.choices) && shown < height {
		count := fmt.Sprintf("%s  (%d-%d of %d)", margin, m.top+1, m.top+shown, len(m.choices))
		rows = append(rows, row{{count, faint}}.cut(width))
	}
	return rows
}
