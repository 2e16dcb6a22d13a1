package secret

import (
	"bytes"
	"io"
	"strings"
)

// heldBack is how much a Writer gathers before it scrubs, so that a secret is seldom parted from itself.
const heldBack = 256 << 10

// Writer scrubs what is written through it.
type Writer struct {
	to      io.Writer
	also    []string
	pending []byte
}

// NewWriter returns a writer that hides what Scrub does, and some more values. Flush it at the end.
func NewWriter(to io.Writer, also ...string) *Writer { return &Writer{to: to, also: also} }

// Hide returns text as the writer would write it.
func (w *Writer) Hide(text string) string {
	for _, value := range w.also {
		if len(value) >= shortest {
			text = strings.ReplaceAll(text, value, Hidden)
		}
	}
	return Scrub(text)
}

func (w *Writer) Write(p []byte) (int, error) {
	if w.pending = append(w.pending, p...); len(w.pending) < heldBack {
		return len(p), nil
	}
	// Binary output may have no lines.
	end := bytes.LastIndexAny(w.pending, "\r\n") + 1
	if end < heldBack/2 {
		end = len(w.pending)
	}
	return len(p), w.flush(end)
}

// Flush writes what was held back.
func (w *Writer) Flush() error { return w.flush(len(w.pending)) }

func (w *Writer) flush(n int) error {
	_, err := io.WriteString(w.to, w.Hide(string(w.pending[:n])))
	w.pending = append(w.pending[:0], w.pending[n:]...)
	return err
}
