// Package editor reads cells of Go from a terminal: several lines with indentation and colour,
// pastes, history, completion and Emacs keys.
//
// It stands on go-prompt's buffer, key table and console writer, but runs a loop of its own, since
// go-prompt's polls, drops keys that arrive together, and draws one line only. keys.go turns bytes into
// events, edit.go applies them to a draft, layout.go wraps the draft into rows, and screen.go draws these.
// Where the terminal cannot move its cursor, plain.go reads whole lines.
package editor

import (
	"context"
	"errors"
	"io"
	"os"
	"os/signal"
	"sync"
	"syscall"
	"time"

	prompt "github.com/c-bata/go-prompt"

	"github.com/scishell/scishell/internal/display"
)

// Language is what the editor needs to know about its text. before and after lie either side of the cursor.
type Language interface {
	// Incomplete reports whether Enter should start another line, and not end the cell.
	Incomplete(text string) bool
	// Complete returns what could replace word, the end of before.
	Complete(before, after string) (word string, choices []prompt.Suggest)
	// Hint returns a line to show under the text, or "".
	Hint(before string) string
}

// Editor reads cells from standard input. The terminal is raw only while Read runs.
type Editor struct {
	language Language
	history  *History
	terminal *terminal
	keys     keyReader
	clipped  string // what Ctrl-Y inserts

	mu     sync.Mutex
	screen *screen // nil if the terminal cannot redraw
	plain  io.Writer
}

// Open returns an editor on standard input, which must be a terminal.
func Open(language Language, history *History) (*Editor, error) {
	in, err := openTerminal(os.Stdin)
	if err != nil {
		return nil, err
	}
	e := &Editor{language: language, history: history, terminal: in, keys: keyReader{in: in}, plain: os.Stdout}
	out, writer := os.Stdout, prompt.NewStdoutWriter()
	if display.Columns(out) == 0 { // results go to a file or pipe, which is no place for prompts
		out, writer = os.Stderr, prompt.NewStderrWriter()
		e.plain = out
	}
	if display.Columns(out) > 0 && !display.Dumb() {
		e.screen = &screen{out: writer, colour: display.Colourful(out)}
	}
	return e, nil
}

// Restore gives the terminal back as Open found it. Any goroutine may call it, at any time.
func (e *Editor) Restore() {
	if e.screen != nil {
		_, _ = io.WriteString(e.plain, pasteBracketsOff)
	}
	_ = e.terminal.TearDown() // fails only when the terminal is gone
}

// Aside calls write with the prompt out of the way. Any goroutine may call it.
func (e *Editor) Aside(write func()) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.screen != nil && e.screen.erase() {
		defer e.terminal.wake()
	}
	write()
}

// Read shows label and returns the next cell, or "" if the user gave it up with Ctrl-C.
// It returns io.EOF when the user wants to leave, and ctx's error once ctx ends.
func (e *Editor) Read(ctx context.Context, label string) (string, error) {
	signals := e.listen(ctx)
	defer signals.stop()
	if e.screen == nil {
		return e.readPlain(ctx, label, signals)
	}
	if err := e.takeTerminal(); err != nil {
		return "", err
	}
	defer e.Restore()

	d := newDraft(e.language, e.history, &e.clipped)
	for {
		if !e.terminal.waiting(0) {
			e.draw(label, d)
		}
		ev, err := e.keys.next()
		if errors.Is(err, errWoken) {
			ev, err = event{key: prompt.Ignore}, ctx.Err()
			if signals.took(syscall.SIGINT) {
				ev.key = prompt.ControlC
			}
			if signals.took(syscall.SIGCONT) && err == nil {
				err = e.takeTerminal()
			}
		}
		if err != nil {
			e.finish(label, d.Text(), "")
			return "", err
		}

		switch d.apply(ev) {
		case submit:
			e.finish(label, d.Text(), "")
			return d.Text(), nil
		case abandon:
			e.finish(label, d.Text(), "^C")
			return "", nil
		case leave:
			e.finish(label, "", "")
			return "", io.EOF
		case clearScreen:
			e.Aside(e.screen.clear)
		case suspend:
			e.finish(label, d.Text(), "")
			if err := e.suspend(); err != nil {
				return "", err
			}
		case carryOn:
		}
	}
}

func (e *Editor) takeTerminal() error {
	err := e.terminal.Setup()
	_, _ = io.WriteString(e.plain, pasteBracketsOn)
	return err
}

func (e *Editor) draw(label string, d *draft) {
	view := d.view(label, e.screen.colour)
	e.mu.Lock()
	defer e.mu.Unlock()
	e.screen.draw(view, *e.terminal.GetWinSize())
}

func (e *Editor) finish(label, text, mark string) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.screen.finish(label, text, mark, *e.terminal.GetWinSize())
}

func (e *Editor) suspend() error {
	e.Restore()
	continued := make(chan os.Signal, 1)
	signal.Notify(continued, syscall.SIGCONT)
	defer signal.Stop(continued)
	if err := syscall.Kill(0, syscall.SIGTSTP); err != nil {
		return err
	}
	// The stop lands a moment later, or never if no shell with job control is above us.
	select {
	case <-continued:
	case <-time.After(time.Second / 2):
	}
	return e.takeTerminal()
}

// listener notes the signals that matter to a prompt, and wakes the terminal for them.
type listener struct {
	seen sync.Map
	stop func()
}

func (e *Editor) listen(ctx context.Context) *listener {
	signals := make(chan os.Signal, 8)
	signal.Notify(signals, syscall.SIGWINCH, syscall.SIGINT, syscall.SIGCONT)
	forget := context.AfterFunc(ctx, e.terminal.wake)
	l := &listener{stop: func() {
		forget()
		signal.Stop(signals)
		close(signals)
	}}
	go func() {
		for received := range signals {
			l.seen.Store(received, true)
			e.terminal.wake()
		}
	}()
	return l
}

func (l *listener) took(received os.Signal) bool {
	_, seen := l.seen.LoadAndDelete(received)
	return seen
}
