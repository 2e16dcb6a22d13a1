// Package progress draws one live line at the foot of a terminal while work goes on.
//
// The line appears only once work has lasted a moment, and never where standard error is a file or
// a pipe. All other output must go through Notice or a Writer, which take the line away first.
package progress

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/scishell/scishell/internal/display"
)

const (
	delay    = 300 * time.Millisecond
	interval = 125 * time.Millisecond
	erase    = "\r\x1b[K"
)

// State is how far one step has got.
type State struct {
	Step    string `json:"step"`
	Unit    string `json:"unit"` // "tasks", "partitions", "files"
	Done    int    `json:"done"`
	Total   int    `json:"total"`
	Running int    `json:"running"`
	Reused  int    `json:"reused"`
	Failed  int    `json:"failed"`
	Note    string `json:"note,omitempty"` // "compiling"
}

// Watcher is told what a Line would otherwise show.
type Watcher interface {
	Progress(*State) // nil when the work is over
	Notice(text string)
}

// Line is the live line. It is safe for concurrent use.
type Line struct {
	out  *os.File
	live bool // whether out is a terminal that can redraw

	watcher atomic.Pointer[Watcher]

	// Update takes only stateMu, so that a slow terminal never holds up the work.
	stateMu sync.Mutex
	state   State
	start   time.Time
	timer   *time.Timer // nil while nothing is going on

	screenMu sync.Mutex
	drawn    bool
	aside    func(write func()) // set while a prompt has the terminal
	midLine  bool               // other output has left the cursor after some text, which drawing would erase
}

// New returns a line that is drawn on stderr.
func New(stderr *os.File) *Line {
	return &Line{out: stderr, live: display.Columns(stderr) > 0 && !display.Dumb()}
}

// Divert sends progress and notices to w and not to the terminal, until it is called with nil.
func (l *Line) Divert(w Watcher) {
	if w == nil {
		l.watcher.Store(nil)
	} else {
		l.watcher.Store(&w)
	}
}

// Update sets what the line shows next. It is cheap.
func (l *Line) Update(state State) {
	if w := l.watcher.Load(); w != nil {
		(*w).Progress(new(state))
		return
	}
	if !l.live {
		return
	}
	l.stateMu.Lock()
	defer l.stateMu.Unlock()
	l.state = state
	if l.timer == nil {
		l.start = time.Now()
		l.timer = time.AfterFunc(delay, l.draw)
	}
}

// Clear takes the line away until the next Update.
func (l *Line) Clear() {
	if w := l.watcher.Load(); w != nil {
		(*w).Progress(nil)
	}
	l.screenMu.Lock()
	defer l.screenMu.Unlock()
	l.stateMu.Lock()
	if l.timer != nil {
		l.timer.Stop()
		l.timer = nil
	}
	l.stateMu.Unlock()
	l.undraw()
}

// Yield hands the terminal to a prompt, until it is called again with nil. Meanwhile the line is not
// drawn, and output is printed within calls of aside.
func (l *Line) Yield(aside func(write func())) {
	l.screenMu.Lock()
	defer l.screenMu.Unlock()
	l.undraw()
	l.aside, l.midLine = aside, false
}

// Notice prints a message on a line of its own, terminal or not, with control characters escaped.
func (l *Line) Notice(text string) {
	if w := l.watcher.Load(); w != nil {
		(*w).Notice(text)
		return
	}
	l.screenMu.Lock()
	defer l.screenMu.Unlock()
	if l.midLine {
		text, l.midLine = "\n"+text, false
	}
	l.print(func() { _, _ = fmt.Fprintln(l.out, display.EscapeLines(strings.TrimRight(text, "\n"))) })
}

// EndLine moves the terminal to a new line if output through a Writer left one unfinished.
func (l *Line) EndLine() {
	l.screenMu.Lock()
	defer l.screenMu.Unlock()
	if l.midLine {
		_, _ = l.out.WriteString("\n")
		l.midLine = false
	}
}

// Writer returns a writer to w whose output never tangles with the line.
func (l *Line) Writer(w io.Writer) io.Writer {
	if display.Columns(l.out) == 0 {
		return w
	}
	return &writer{line: l, to: w, onScreen: display.Columns(w) > 0}
}

type writer struct {
	line     *Line
	to       io.Writer
	onScreen bool
}

func (w *writer) Write(p []byte) (n int, err error) {
	w.line.screenMu.Lock()
	defer w.line.screenMu.Unlock()
	if w.onScreen && len(p) > 0 && w.line.aside == nil {
		w.line.midLine = p[len(p)-1] != '\n'
	}
	w.line.print(func() { n, err = w.to.Write(p) })
	return n, err
}

func (w *writer) Columns() int { return display.Columns(w.to) }

func (l *Line) print(write func()) {
	if l.aside != nil {
		l.aside(write)
		return
	}
	l.undraw()
	write()
}

func (l *Line) undraw() {
	if l.drawn {
		_, _ = l.out.WriteString(erase)
		l.drawn = false
	}
}

func (l *Line) draw() {
	l.screenMu.Lock()
	defer l.screenMu.Unlock()
	l.stateMu.Lock()
	state, start, active := l.state, l.start, l.timer != nil
	if active {
		l.timer.Reset(interval)
	}
	l.stateMu.Unlock()

	elapsed := time.Since(start)
	if !active || elapsed < delay || l.midLine || l.aside != nil || l.inBackground() {
		return
	}
	// The last column stays free: some terminals wrap as soon as it is written.
	_, _ = l.out.WriteString("\r" + state.Render(elapsed, display.Columns(l.out)-1) + "\x1b[K")
	l.drawn = true
}

func (l *Line) inBackground() bool {
	foreground, err := unix.IoctlGetInt(int(l.out.Fd()), unix.TIOCGPGRP)
	return err == nil && foreground > 0 && foreground != unix.Getpgrp()
}

// Render returns the state as one line of at most width columns.
func (s State) Render(elapsed time.Duration, width int) string {
	var facts []string
	switch {
	case s.Total > 0:
		facts = append(facts, strings.TrimSpace(fmt.Sprintf("%d/%d %s", s.Done, s.Total, s.Unit)))
	case s.Done > 0:
		facts = append(facts, strings.TrimSpace(fmt.Sprintf("%d %s", s.Done, s.Unit)))
	}
	for _, count := range []struct {
		n    int
		word string
	}{{s.Failed, "failed"}, {s.Running, "running"}, {s.Reused, "reused"}} {
		if count.n > 0 {
			facts = append(facts, fmt.Sprintf("%d %s", count.n, count.word))
		}
	}
	if s.Note != "" {
		facts = append(facts, s.Note)
	}
	facts = append(facts, elapsed.Truncate(time.Second).String())
	figures := display.Escape(strings.Join(facts, ", "))

	const barWidth = 20
	step := display.Cut(display.Escape(s.Step), max(width/3, width-display.Width(figures)-1))
	if s.Total > 0 && display.Width(step+figures)+barWidth+4 <= width {
		filled := min(max(s.Done, 0), s.Total) * barWidth / s.Total
		step += " [" + strings.Repeat("#", filled) + strings.Repeat("-", barWidth-filled) + "]"
	}
	return display.Cut(strings.TrimSpace(step+" "+figures), width)
}
