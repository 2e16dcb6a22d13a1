package notebook

import (
	"context"
	"strings"
	"sync"
	"time"

	"github.com/scishell/scishell/internal/progress"
	"github.com/scishell/scishell/internal/rich"
)

// State is how far a run has got.
type State string

// The states. A run is skipped if the one that it waited for did not succeed.
const (
	Queued      State = "queued"
	Running     State = "running"
	Done        State = "done"
	Failed      State = "failed"
	Interrupted State = "interrupted"
	Skipped     State = "skipped"
)

// What a run keeps of its output. An error is always kept.
const (
	keptText     = 512 << 10
	keptPictures = 32 << 20
	keptItems    = 1000
)

// Run is one submission of a cell.
type Run struct {
	ID     string
	cancel context.CancelFunc
	done   chan struct{}

	mu       sync.Mutex
	state    State
	session  string
	cell     int
	started  time.Time
	took     time.Duration
	items    []rich.Item
	open     strings.Builder // the text of the last item, while more may join it
	text     int
	pictures int
	cut      bool
	progress *progress.State
	revision int
	changed  chan struct{} // made when someone waits
}

// Snapshot is a run at one moment.
type Snapshot struct {
	ID       string          `json:"id"`
	Revision int             `json:"revision"`
	State    State           `json:"state"`
	Session  string          `json:"session"`
	Cell     int             `json:"cell"`
	Seconds  float64         `json:"seconds"`
	Items    []rich.Item     `json:"items"`
	Progress *progress.State `json:"progress"`
}

func newRun(id string, cancel context.CancelFunc) *Run {
	return &Run{ID: id, cancel: cancel, done: make(chan struct{}), state: Queued, revision: 1}
}

func (r *Run) over() bool {
	select {
	case <-r.done:
		return true
	default:
		return false
	}
}

// touch wakes those who wait for news.
func (r *Run) touch() {
	if r.revision++; r.changed != nil {
		close(r.changed)
		r.changed = nil
	}
}

func (r *Run) start(session string, cell int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.state == Queued {
		r.started = time.Now()
	}
	r.state, r.session, r.cell = Running, session, cell
	r.touch()
}

func (r *Run) end(state State) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.state == Running {
		r.took = time.Since(r.started)
	}
	r.state, r.progress = state, nil
	r.touch()
	close(r.done)
}

func (r *Run) add(item rich.Item) {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case item.Kind == rich.KindProgress:
		r.progress = item.Progress
	case item.Kind == rich.KindError:
		r.keep(item)
	case r.cut:
		return
	case r.text+len(item.Text) <= keptText && r.pictures+len(item.SVG) <= keptPictures && len(r.items) < keptItems:
		r.text, r.pictures = r.text+len(item.Text), r.pictures+len(item.SVG)
		r.keep(item)
	default:
		if item.Kind == rich.KindText {
			item.Text = strings.ToValidUTF8(item.Text[:min(len(item.Text), keptText-r.text)], "")
			r.keep(item)
		}
		r.cut = true
		r.keep(rich.Item{Kind: rich.KindText, Stream: rich.Notice, Text: "The output is too long to show, and is cut here.\n"})
	}
	r.touch()
}

// keep joins text to that before it from the same stream.
func (r *Run) keep(item rich.Item) {
	if last := len(r.items) - 1; last < 0 || item.Kind != rich.KindText || r.items[last].Stream != item.Stream {
		r.items = append(r.items, item)
		r.open.Reset()
	}
	r.open.WriteString(item.Text)
	r.items[len(r.items)-1].Text = r.open.String()
}

// Await returns the run as soon as it is past a revision or over, or else when ctx ends.
// The snapshot leaves out the first items, which the caller says that it has; only the last can grow.
func (r *Run) Await(ctx context.Context, revision, firstItem int) Snapshot {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.revision <= revision && !r.over() {
		if r.changed == nil {
			r.changed = make(chan struct{})
		}
		changed := r.changed
		r.mu.Unlock()
		select {
		case <-changed:
		case <-ctx.Done():
		}
		r.mu.Lock()
	}
	took := r.took
	if r.state == Running {
		took = time.Since(r.started)
	}
	return Snapshot{
		ID: r.ID, Revision: r.revision, State: r.state, Session: r.session, Cell: r.cell, Seconds: took.Seconds(),
		Items: append([]rich.Item{}, r.items[min(firstItem, len(r.items)):]...), Progress: r.progress,
	}
}
