package editor

import (
	"strings"

	prompt "github.com/c-bata/go-prompt"
)

// The directions in the history.
const (
	older = -1
	newer = +1
)

// recall is a walk through the entries that start with what had been typed.
type recall struct {
	index    int
	shown    string
	original snapshot
}

func (d *draft) browse(direction int) {
	entries := d.history.entries
	if d.recall == nil {
		d.recall = &recall{index: len(entries), shown: d.Text(), original: d.snapshot()}
	}
	r := d.recall
	for i := r.index + direction; i >= 0 && i < len(entries); i += direction {
		if strings.HasPrefix(entries[i], r.original.before) && entries[i] != r.shown {
			r.index, r.shown = i, entries[i]
			d.set(entries[i], "")
			return
		}
	}
	if direction == newer {
		d.set(r.original.before, r.original.after)
		d.recall = nil
	}
}

// suggestion returns the rest of the latest one-line entry that starts with the text, if that is on offer.
func (d *draft) suggestion() string {
	text := d.Text()
	if d.offered == "" || !strings.HasPrefix(d.offered, text) || d.snapshot().after != "" {
		return ""
	}
	return d.offered[len(text):]
}

// offer picks the entry for suggestion. Only what the user has been shown can be accepted.
func (d *draft) offer() {
	d.offered = ""
	if text := d.Text(); text != "" && d.menu == nil && d.search == nil && d.recall == nil {
		for i := len(d.history.entries) - 1; i >= 0 && d.offered == ""; i-- {
			if entry := d.history.entries[i]; strings.HasPrefix(entry, text) && !strings.Contains(entry, "\n") {
				d.offered = entry
			}
		}
	}
}

// search is the state of Ctrl-R.
type search struct {
	query    string
	index    int // of the entry on show
	failing  bool
	original snapshot
}

// searchKey reports whether a search has dealt with the event. Other keys end it, and act on what it found.
func (d *draft) searchKey(ev event) bool {
	s := d.search
	if s == nil {
		return false
	}
	newest := len(d.history.entries) - 1
	switch {
	case ev.key == prompt.NotDefined && !ev.alt:
		s.query += ev.text
		d.find(min(s.index, newest), older, "")
	case ev.key == prompt.Backspace:
		s.query = s.query[:charLeft(snapshot{before: s.query})]
		d.find(newest, older, "")
	case ev.key == prompt.ControlR:
		d.find(s.index+older, older, d.Text())
	case ev.key == prompt.ControlS:
		d.find(s.index+newer, newer, d.Text())
	case ev.key == prompt.ControlG:
		d.set(s.original.before, s.original.after)
		d.search = nil
	case ev.key == prompt.Escape || ev.key == prompt.Tab:
		d.search = nil
	default:
		if d.search = nil; ev.key == prompt.Enter {
			d.move(textEnd)
		}
		return false
	}
	return true
}

// find shows the first entry from index on, other than unlike, that holds the query.
// A query in lower case matches either case.
func (d *draft) find(index, direction int, unlike string) {
	s, entries := d.search, d.history.entries
	for ; index >= 0 && index < len(entries); index += direction {
		entry := entries[index]
		at := strings.Index(entry, s.query)
		if at < 0 {
			at = strings.Index(lowerASCII(entry), s.query)
		}
		if at >= 0 && entry != unlike {
			s.index, s.failing = index, false
			d.set(entry[:at], entry[at:])
			return
		}
	}
	s.failing = true
}

// lowerASCII keeps every character's offset, which strings.ToLower does not.
func lowerASCII(text string) string {
	return strings.Map(func(r rune) rune {
		if 'A' <= r && r <= 'Z' {
			return r + 'a' - 'A'
		}
		return r
	}, text)
}
