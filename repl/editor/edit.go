package editor

import (
	"regexp"
	"strings"

	prompt "github.com/c-bata/go-prompt"

	"github.com/scishell/scishell/internal/display"
)

// outcome is what an event asks of the editor, beyond changing the draft.
type outcome int

const (
	carryOn outcome = iota
	submit
	abandon
	leave
	clearScreen
	suspend
)

// The kinds of edit that form runs.
const (
	typing   = "typing"
	clipping = "clipping"
	climbing = "climbing"
)

const maxUndos = 200

// chord is a key as the bindings know it: one of go-prompt's, or Alt with that or a character.
type chord struct {
	key  prompt.Key
	alt  bool
	text string
}

func key(k prompt.Key) chord { return chord{key: k} }
func alt(text string) chord  { return chord{key: prompt.NotDefined, alt: true, text: text} }

func (d *draft) apply(ev event) outcome {
	if ev.key == prompt.Ignore {
		return carryOn
	}
	if ev.key == prompt.ControlUnderscore {
		d.undo()
		return carryOn
	}
	was, last := d.snapshot(), d.last
	d.last = ""
	result := carryOn
	if !d.searchKey(ev) && !d.menuKey(ev) {
		result = d.edit(ev, last)
	}
	if d.Text() != was.before+was.after && (d.last != typing || last != typing) {
		d.undos = append(d.undos[max(0, len(d.undos)-maxUndos):], was)
	}
	if d.recall != nil && d.Text() != d.recall.shown {
		d.recall = nil
	}
	return result
}

func (d *draft) undo() {
	d.menu, d.search, d.recall, d.last = nil, nil, nil, ""
	if n := len(d.undos); n > 0 {
		d.set(d.undos[n-1].before, d.undos[n-1].after)
		d.undos = d.undos[:n-1]
	}
}

func (d *draft) edit(ev event, last string) outcome {
	if ev.key == prompt.NotDefined && !ev.alt {
		d.write(ev)
		return carryOn
	}
	clip := func(to motion) { d.clip(to, last == clipping) }

	switch (chord{ev.key, ev.alt, ev.text}) {
	case key(prompt.Enter):
		return d.enter(ev.rushed)
	case chord{key: prompt.Enter, alt: true}:
		return submit
	case key(prompt.ControlO):
		d.newLine(false)
	case key(prompt.ControlC):
		return abandon
	case key(prompt.ControlD):
		if d.Text() == "" {
			return leave
		}
		d.remove(charRight)
	case key(prompt.ControlL):
		return clearScreen
	case key(prompt.ControlZ):
		return suspend
	case key(prompt.Tab):
		d.tab(ev.rushed)
	case key(prompt.BackTab):
		d.unindent()

	case key(prompt.Left), key(prompt.ControlB):
		d.move(charLeft)
	case key(prompt.Right), key(prompt.ControlF):
		d.insert(d.suggestion())
		d.move(charRight)
	case key(prompt.ControlLeft), alt("b"):
		d.move(wordLeft)
	case key(prompt.ControlRight), alt("f"):
		d.move(wordRight)
	case key(prompt.Home), key(prompt.ControlA):
		d.move(lineStart)
	case key(prompt.End), key(prompt.ControlE):
		d.move(lineEnd)
	case alt("<"):
		d.move(textStart)
	case alt(">"):
		d.move(textEnd)
	case key(prompt.Up), key(prompt.ControlP):
		d.climb(older, last == climbing)
	case key(prompt.Down), key(prompt.ControlN):
		d.climb(newer, last == climbing)
	case key(prompt.PageUp), alt("p"):
		d.browse(older)
	case key(prompt.PageDown), alt("n"):
		d.browse(newer)
	case key(prompt.ControlR):
		d.search = &search{index: len(d.history.entries), original: d.snapshot()}

	case key(prompt.Backspace):
		d.remove(charLeft)
	case key(prompt.Delete):
		d.remove(charRight)
	case key(prompt.ControlK):
		clip(orElse(lineEnd, charRight))
	case key(prompt.ControlU):
		clip(orElse(lineStart, charLeft))
	case key(prompt.ControlW):
		clip(fieldLeft)
	case chord{key: prompt.Backspace, alt: true}:
		clip(wordLeft)
	case alt("d"), key(prompt.ControlDelete):
		clip(wordRight)
	case key(prompt.ControlY):
		d.insert(*d.clipped)
	case key(prompt.ControlT):
		d.transpose()
	}
	return carryOn
}

func (d *draft) write(ev event) {
	s := d.snapshot()
	if ev.paste {
		if !inRawString(s.before) {
			ev.text = withoutLabels(ev.text)
		}
		d.insert(ev.text)
		return
	}
	if isBlank(s.line()) && strings.IndexAny(ev.text, ")]}") == 0 {
		d.reindent(ev.text)
	}
	d.insert(ev.text)
	d.last = typing
	if strings.HasSuffix(ev.text, ":") && isCaseLabel(d.snapshot().line()) {
		d.reindent(strings.TrimSpace(d.snapshot().line()))
	}
}

// withoutLabels undoes the copying of a cell from the screen. Other text is left as it is.
func withoutLabels(text string) string {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		if i == 0 {
			lines[0] = regexp.MustCompile(`^sci\[\d+\]> `).ReplaceAllString(line, "")
		} else if rest, labelled := strings.CutPrefix(strings.TrimLeft(line, " "), strings.TrimSpace(dots)); labelled && (rest == "" || rest[0] == ' ') {
			lines[i] = strings.TrimPrefix(rest, " ")
		} else if line != "" {
			return text
		}
	}
	return strings.Join(lines, "\n")
}

// reindent gives the cursor's line the indentation that suits a line starting with start.
func (d *draft) reindent(start string) {
	s := d.snapshot()
	above := s.before[:lineStart(s)]
	if margin, ok := indentation(above, start); ok {
		d.set(above+margin+strings.TrimLeft(s.line(), " \t"), s.after)
	}
}

func (d *draft) unindent() {
	s := d.snapshot()
	d.set(s.before[:lineStart(s)]+strings.TrimPrefix(s.line(), "\t"), s.after)
}

// enter ends the cell if it is complete and the cursor is on its last line.
func (d *draft) enter(rushed bool) outcome {
	s := d.snapshot()
	// A pasted block is taken whole even with a mistake in it, or its later lines would run on their own.
	pastedBlock := rushed && inBlock(s.before)
	if !pastedBlock && !strings.Contains(strings.TrimRight(s.after, " \t\n"), "\n") && !d.language.Incomplete(d.Text()) {
		d.set(strings.TrimRight(d.Text(), " \t\n"), "")
		return submit
	}
	d.newLine(rushed)
	return carryOn
}

// newLine breaks the line. Pasted lines bring their own indentation.
func (d *draft) newLine(pasted bool) {
	d.insert("\n")
	if !pasted {
		d.reindent(d.snapshot().after)
	}
}

// tab completes, or else inserts itself: in a margin, and in a raw string, which may be a table.
func (d *draft) tab(pasted bool) {
	s := d.snapshot()
	if pasted || s.before != "" && isBlank(s.line()) || !d.complete() && inRawString(s.before) {
		d.insert("\t")
	}
}

func (d *draft) clip(to motion, extend bool) {
	removed, backward := d.remove(to)
	d.last = clipping
	switch {
	case extend && backward:
		*d.clipped = removed + *d.clipped
	case extend:
		*d.clipped += removed
	case removed != "":
		*d.clipped = removed
	}
}

// transpose swaps the characters either side of the cursor, or at a line's end the last two.
func (d *draft) transpose() {
	if s := d.snapshot(); len([]rune(d.Document().CurrentLine())) < 2 || s.line() == "" {
		return
	} else if lineEnd(s) == len(s.before) {
		d.move(charLeft)
	}
	moved, _ := d.remove(charLeft)
	d.move(charRight)
	d.insert(moved)
}

// climb moves to the line above or below, or from the text's first and last lines through the history.
// A run of such moves aims for the column in which it began.
func (d *draft) climb(direction int, again bool) {
	s := d.snapshot()
	next := lineEnd(s) + 1
	if direction == older {
		next = lineStart(s) - 1
	}
	if next < 0 || next > textEnd(s) {
		d.browse(direction)
		return
	}
	if !again {
		d.goal = columns(s.line())
	}
	d.last = climbing
	d.move(func(snapshot) int { return next })
	d.move(lineStart)
	d.move(func(s snapshot) int {
		line, column := s.after[:lineEnd(s)-len(s.before)], 0
		for offset, r := range line {
			if column += display.Width(glyph(r, column)); column > d.goal {
				return len(s.before) + offset
			}
		}
		return lineEnd(s)
	})
}
