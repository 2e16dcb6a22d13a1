package session

import (
	"fmt"
	"io"
	"sync"
	"sync/atomic"

	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/internal/rich"
)

// Of a cell's output, this much of its start and of its end is recorded.
const (
	keptHead = 768 << 10
	keptTail = 256 << 10
)

// transcript collects what a cell prints, within bounds.
type transcript struct {
	mu         sync.Mutex
	head, tail []byte
	total      int64
	pauses     atomic.Int32
}

func (t *transcript) add(p []byte) {
	if t.pauses.Load() > 0 {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.total += int64(len(p))
	n := min(len(p), keptHead-len(t.head))
	t.head, p = append(t.head, p[:n]...), p[n:]
	t.tail = append(t.tail, p[max(0, len(p)-keptTail):]...)
	if len(t.tail) > 2*keptTail {
		t.tail = append(t.tail[:0], t.tail[len(t.tail)-keptTail:]...)
	}
}

func (t *transcript) Write(p []byte) (int, error) {
	t.add(p)
	return len(p), nil
}

// take returns the transcript and starts the next.
func (t *transcript) take() []byte {
	t.mu.Lock()
	defer t.mu.Unlock()
	text, tail := t.head, t.tail[max(0, len(t.tail)-keptTail):]
	if lost := t.total - int64(len(text)+len(tail)); lost > 0 {
		text = fmt.Appendf(text, "\n%s %d bytes were not recorded %[1]s\n", display.Ellipsis, lost)
	}
	t.head, t.tail, t.total = nil, nil, 0
	return append(text, tail...)
}

// tee writes to one of the front end's streams or to a cell's own, and to the transcript.
type tee struct {
	to         io.Writer
	transcript *transcript
	name       string
	stream     *atomic.Pointer[stream]
	colourful  bool
}

func (w tee) Write(p []byte) (int, error) {
	w.transcript.add(p)
	if out := w.stream.Load(); out != nil {
		out.write(w.name, p)
		return len(p), nil
	}
	return w.to.Write(p)
}

// Show is for [rich.Screen].
func (w tee) Show(item rich.Item) error {
	if out := w.stream.Load(); out != nil {
		w.transcript.add([]byte(item.Text))
		out.show(item)
		return nil
	}
	if item.Coloured != "" && w.colourful {
		w.transcript.add([]byte(item.Text))
		_, err := io.WriteString(w.to, item.Coloured)
		return err
	}
	_, err := io.WriteString(w, item.Text)
	return err
}

// Unrecorded keeps all output out of the transcript until resume is called.
func (w tee) Unrecorded() (resume func()) {
	w.transcript.pauses.Add(1)
	return func() { w.transcript.pauses.Add(-1) }
}

// Draws is for [rich.Screen].
func (w tee) Draws() bool { return w.stream.Load() != nil }

// Columns passes the terminal's width on to whatever lays out a table.
func (w tee) Columns() int {
	if w.Draws() {
		return 0
	}
	return display.Columns(w.to)
}
