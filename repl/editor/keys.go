package editor

import (
	"strings"
	"time"
	"unicode/utf8"

	prompt "github.com/c-bata/go-prompt"
)

const (
	escape     = 0x1b
	pasteStart = "\x1b[200~"
	pasteEnd   = "\x1b[201~"

	// sequencePatience is how long the rest of a key's bytes may take, and so the delay of a lone Esc.
	sequencePatience = 60 * time.Millisecond
	// pastePatience ends a paste whose closing bracket was lost.
	pastePatience = 2 * time.Second
)

// event is one key, a run of characters, or a paste.
type event struct {
	key   prompt.Key // NotDefined for text
	text  string
	alt   bool
	paste bool
	// rushed is set when more input was already waiting, as in a paste without brackets.
	rushed bool
}

// keyReader turns a terminal's bytes into events. go-prompt takes whatever one read returns for a
// single key, which loses keys that arrive together.
type keyReader struct {
	in          *terminal
	afterReturn bool
}

func (k *keyReader) next() (event, error) {
	first, err := k.in.Read()
	if err != nil {
		return event{}, err
	}
	b := first[0]
	secondHalfOfCRLF := k.afterReturn && b == '\n'
	k.afterReturn = b == '\r'

	var ev event
	switch {
	case secondHalfOfCRLF:
		ev.key = prompt.Ignore
	case b == escape:
		ev = k.sequence()
	case isText(b):
		ev = event{key: prompt.NotDefined, text: k.text(b)}
	case b == '\t':
		// A tab with text hard on its heels was pasted; one with a key behind it was typed ahead.
		next, ok := k.in.peek(0)
		return event{key: prompt.Tab, rushed: ok && (isText(next) || next == '\t')}, nil
	default:
		ev.key = keyOf([]byte{b})
	}
	ev.rushed = k.in.waiting(0)
	return ev, nil
}

func isText(b byte) bool { return b >= ' ' && b != 0x7f }

// text reads the characters that are waiting.
func (k *keyReader) text(first byte) string {
	text := []byte{first}
	for {
		patience := time.Duration(0)
		if r, size := utf8.DecodeLastRune(text); r == utf8.RuneError && size == 1 {
			patience = sequencePatience
		}
		b, ok := k.in.peek(patience)
		if !ok || !isText(b) {
			return strings.ToValidUTF8(string(text), "\ufffd")
		}
		text = append(text, b)
		k.in.skip()
	}
}

// sequence reads what follows an Esc.
func (k *keyReader) sequence() event {
	b, ok := k.in.peek(sequencePatience)
	if !ok || b == escape {
		return event{key: prompt.Escape}
	}
	k.in.skip()
	if b != '[' && b != 'O' {
		if isText(b) {
			return event{key: prompt.NotDefined, text: string(rune(b)), alt: true}
		}
		return event{key: keyOf([]byte{b}), alt: true}
	}

	sequence := []byte{escape, b}
	for {
		if b, ok = k.in.peek(sequencePatience); !ok || !isText(b) {
			return event{key: prompt.Ignore}
		}
		k.in.skip()
		if sequence = append(sequence, b); b >= '@' {
			break
		}
	}
	if string(sequence) == pasteStart {
		return event{key: prompt.NotDefined, text: k.paste(), paste: true}
	}
	return event{key: keyOf(sequence)}
}

func (k *keyReader) paste() string {
	text := k.in.until([]byte(pasteEnd), pastePatience)
	pasted := strings.NewReplacer("\r\n", "\n", "\r", "\n", "\ufeff", "", pasteEnd, "").Replace(string(text))
	return strings.ToValidUTF8(pasted, "\ufffd")
}

// keyOf adds to go-prompt's table the sequences that it lacks, and gives equal keys one name.
func keyOf(sequence []byte) prompt.Key {
	switch string(sequence) {
	case "\r":
		return prompt.Enter
	case "\b":
		return prompt.Backspace
	case "\x1bOH":
		return prompt.Home
	case "\x1bOF":
		return prompt.End
	case "\x1b[1;3C":
		return prompt.ControlRight
	case "\x1b[1;3D":
		return prompt.ControlLeft
	}
	if key := prompt.GetKey(sequence); key != prompt.NotDefined {
		return key
	}
	return prompt.Ignore
}
