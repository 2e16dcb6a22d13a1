package editor

import (
	"strings"
	"unicode"
	"unicode/utf8"

	prompt "github.com/c-bata/go-prompt"

	"github.com/scishell/scishell/internal/display"
)

// draft is a cell while it is being typed.
type draft struct {
	*prompt.Buffer
	cursor   int // in bytes; the Buffer counts characters, and converts its whole text to find the place
	language Language
	history  *History
	clipped  *string

	undos   []snapshot
	last    string // the kind of the last edit: runs of one kind are undone, or clipped, together
	goal    int    // the column that Up and Down aim for
	menu    *menu
	search  *search
	recall  *recall
	offered string // the entry of the history that is shown as a suggestion
}

// snapshot is a text, split at its cursor.
type snapshot struct{ before, after string }

func newDraft(language Language, history *History, clipped *string) *draft {
	return &draft{Buffer: prompt.NewBuffer(), language: language, history: history, clipped: clipped}
}

func (d *draft) snapshot() snapshot {
	return snapshot{d.Text()[:d.cursor], d.Text()[d.cursor:]}
}

// set replaces text and cursor. A Buffer's own movements stop at the ends of a line, and some
// of its edits count bytes for characters.
func (d *draft) set(before, after string) {
	d.Buffer, d.cursor = prompt.NewBuffer(), len(before)
	d.InsertText(before, false, true)
	if after != "" {
		d.InsertText(after, false, false)
	}
}

func (d *draft) insert(text string) {
	s := d.snapshot()
	d.set(s.before+text, s.after)
}

// A motion returns an offset in the text.
type motion func(s snapshot) int

func (d *draft) move(to motion) {
	text, at := d.Text(), to(d.snapshot())
	d.set(text[:at], text[at:])
}

// remove deletes from the cursor to where the motion leads, and reports what and whether it lay before.
func (d *draft) remove(to motion) (removed string, backward bool) {
	s, text := d.snapshot(), d.Text()
	at := to(s)
	from, until := min(at, len(s.before)), max(at, len(s.before))
	d.set(text[:from], text[until:])
	return text[from:until], at < len(s.before)
}

// charLeft and charRight keep an accent together with its letter.
func charLeft(s snapshot) int {
	rest := strings.TrimRightFunc(s.before, isAccent)
	_, size := utf8.DecodeLastRuneInString(rest)
	return len(rest) - size
}

func charRight(s snapshot) int {
	_, size := utf8.DecodeRuneInString(s.after)
	return s.offsetOf(strings.TrimLeftFunc(s.after[size:], isAccent))
}

func wordLeft(s snapshot) int {
	return len(strings.TrimRightFunc(strings.TrimRightFunc(s.before, not(isWord)), isWord))
}

func wordRight(s snapshot) int {
	return s.offsetOf(strings.TrimLeftFunc(strings.TrimLeftFunc(s.after, not(isWord)), isWord))
}

func fieldLeft(s snapshot) int {
	return len(strings.TrimRightFunc(strings.TrimRightFunc(s.before, unicode.IsSpace), not(unicode.IsSpace)))
}

func lineStart(s snapshot) int { return strings.LastIndexByte(s.before, '\n') + 1 }

func lineEnd(s snapshot) int {
	line, _, _ := strings.Cut(s.after, "\n")
	return len(s.before) + len(line)
}

// orElse follows the first motion, or the second if the first goes nowhere.
func orElse(first, second motion) motion {
	return func(s snapshot) int {
		if at := first(s); at != len(s.before) {
			return at
		}
		return second(s)
	}
}

func textStart(snapshot) int { return 0 }
func textEnd(s snapshot) int { return s.offsetOf("") }

// offsetOf returns where a suffix of the text starts.
func (s snapshot) offsetOf(suffix string) int { return len(s.before) + len(s.after) - len(suffix) }

// line returns the cursor's line up to the cursor.
func (s snapshot) line() string { return s.before[lineStart(s):] }

func isAccent(r rune) bool { return display.RuneWidth(r) == 0 && !display.Unsafe(r) }
func isWord(r rune) bool   { return r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r) }
func isBlank(text string) bool {
	return strings.TrimSpace(text) == ""
}

func not(is func(rune) bool) func(rune) bool { return func(r rune) bool { return !is(r) } }
