// Package notebook runs the cells of the viewer's notebook, and reads and writes its scripts.
//
// A cell that is submitted becomes a Run, whose output is kept for whoever asks. Asking waits a
// little for news and then answers, which works where a response cannot be streamed, as in the
// desktop window. The cells run one after another, in a session that is either the terminal's or
// is started for the first of them.
package notebook

import (
	"context"
	"crypto/rand"
	"errors"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/scishell/scishell/internal/rich"
	"github.com/scishell/scishell/interp/assist"
	"github.com/scishell/scishell/session"
	"github.com/scishell/scishell/session/script"
)

// keptRuns is how many finished runs keep their output.
const keptRuns = 300

// Errors that are the caller's to mend.
var (
	ErrShared = errors.New("this notebook shares the terminal's session, which ends only when the shell does")
	ErrClosed = errors.New("the notebook has closed")
)

// Config says where cells run.
type Config struct {
	// Shared is the terminal's session. If it is nil, one is started with Session.
	Shared  *session.Session
	Session session.Config
	Echo    session.Echo
	// Dir is the folder whose scripts can be opened and saved.
	Dir string
}

// Notebook is a queue of cells in front of a session. It is safe for concurrent use.
type Notebook struct {
	config Config

	// life is held for reading while the session is used, and for writing to end it.
	life sync.RWMutex

	mu     sync.Mutex
	own    *session.Session
	runs   []*Run
	closed bool
}

// New returns a notebook. It starts nothing yet.
func New(config Config) *Notebook { return &Notebook{config: config} }

// Status returns the id of the session, which is empty until one has started, and whether it is the terminal's.
func (n *Notebook) Status() (id string, shared bool) {
	if s := n.config.Shared; s != nil {
		return s.Engine.ID(), true
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.own == nil {
		return "", false
	}
	return n.own.Engine.ID(), false
}

// use calls do with the session. One that it has to start belongs to the script at path, if any.
func (n *Notebook) use(path string, do func(*session.Session)) error {
	n.life.RLock()
	defer n.life.RUnlock()
	s, err := n.session(path)
	if err == nil {
		do(s)
	}
	return err
}

func (n *Notebook) session(path string) (s *session.Session, err error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	switch {
	case n.closed:
		return nil, ErrClosed
	case n.config.Shared != nil:
		return n.config.Shared, nil
	case n.own == nil:
		config := n.config.Session
		if config.Script = path; path == "" {
			config.Name = "notebook"
		}
		n.own, err = session.Open(config)
	}
	return n.own, err
}

// Submit queues cells of the script at path, which is empty for a notebook that was never saved.
func (n *Notebook) Submit(path string, cells []string) ([]*Run, error) {
	if err := checkOptional(path); err != nil {
		return nil, err
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	for len(n.runs) > keptRuns && n.runs[0].over() {
		n.runs = slices.Delete(n.runs, 0, 1)
	}
	var before *Run
	if len(n.runs) > 0 && !n.runs[len(n.runs)-1].over() {
		before = n.runs[len(n.runs)-1]
	}
	runs := make([]*Run, len(cells))
	for i, source := range cells {
		// The context outlives the run, as a cell's goroutines do.
		ctx, cancel := context.WithCancel(context.Background())
		runs[i] = newRun(strings.ToLower(rand.Text()), cancel)
		go n.runAfter(ctx, before, runs[i], path, source)
		before = runs[i]
	}
	n.runs = append(n.runs, runs...)
	return runs, nil
}

func (n *Notebook) runAfter(ctx context.Context, before, run *Run, path, source string) {
	if before != nil {
		if <-before.done; before.state != Done { // later cells count on earlier ones
			run.end(Skipped)
			return
		}
	}
	state := Failed
	if err := n.use(path, func(s *session.Session) { state = n.execute(ctx, s, run, path, source) }); err != nil {
		run.add(session.ErrorItem(err))
	}
	run.end(state)
}

// typed is the file name of the editor's text, until its cells have numbers.
const typed = "(cell)"

func (n *Notebook) execute(ctx context.Context, s *session.Session, run *Run, path, source string) State {
	if ctx.Err() != nil {
		return Skipped
	}
	cells, err := script.Read(typed, filepath.Dir(path), strings.NewReader(source))
	if err != nil {
		run.add(session.ErrorItem(err))
		return Failed
	}
	for _, cell := range cells {
		var echo session.Echo
		own, file := cell.File == typed, ""
		if own {
			cell.File, echo = "", n.config.Echo
		}
		err := s.Watch(ctx, cell, echo, func(number int, name string) {
			if run.start(s.Engine.ID(), number); own {
				file = name
			}
		}, func(item rich.Item) { run.add(placed(item, file)) })
		if errors.Is(err, context.Canceled) {
			return Interrupted
		} else if err != nil {
			return Failed
		}
	}
	// So that links from the output lead somewhere at once. The next cell reports a failure to record.
	_ = s.Engine.Recorder().Flush()
	return Done
}

// placed takes the file's name off an error that lies in the editor's text, which marks it as such.
func placed(item rich.Item, file string) rich.Item {
	if item.Error != nil && item.Error.At.File == file {
		item.Error.At.File = ""
	}
	return item
}

// Find returns the run with an id, or nil.
func (n *Notebook) Find(id string) *Run {
	n.mu.Lock()
	defer n.mu.Unlock()
	if i := slices.IndexFunc(n.runs, func(r *Run) bool { return r.ID == id }); i >= 0 {
		return n.runs[i]
	}
	return nil
}

// Busy reports whether a cell runs or waits.
func (n *Notebook) Busy() bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	return slices.ContainsFunc(n.runs, func(r *Run) bool { return !r.over() })
}

// Interrupt stops the cell that runs, and drops those that wait.
func (n *Notebook) Interrupt() {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, run := range n.runs {
		if !run.over() {
			run.cancel()
		}
	}
}

// Complete returns the word that ends before, what could replace it, and the signature of the call that it is in.
func (n *Notebook) Complete(path, before string) (word string, choices []assist.Choice, signature string, err error) {
	if err := checkOptional(path); err != nil {
		return "", nil, "", err
	}
	err = n.use(path, func(s *session.Session) {
		s.Assist(func(a *assist.Assistant) {
			word, choices = a.Complete(before)
			signature = a.Signature(before)
		})
	})
	return word, choices, signature, err
}

// Restart ends the session, so that the next cell starts a new one.
func (n *Notebook) Restart(ctx context.Context) error {
	if n.config.Shared != nil {
		return ErrShared
	}
	return n.endSession(ctx)
}

// Close stops all cells, and ends the session unless it is the terminal's.
func (n *Notebook) Close(ctx context.Context) error {
	n.mu.Lock()
	n.closed = true
	n.mu.Unlock()
	return n.endSession(ctx)
}

func (n *Notebook) endSession(ctx context.Context) error {
	n.Interrupt()
	n.life.Lock()
	defer n.life.Unlock()
	n.mu.Lock()
	own := n.own
	n.own = nil
	n.mu.Unlock()
	if own == nil {
		return nil
	}
	return own.Close(ctx, nil)
}
