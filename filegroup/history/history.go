// Package history writes a session's file groups to a bare git repository, behind the run.
//
// Each session has a branch, each step a commit, and each file the path STEP/GROUP/FILE. HEAD is the
// branch of the session that began committing last. The history is a copy for people and for git:
// scishell reads results from the store and never from here.
//
// Objects are streamed into packs without deltas, so memory does not depend on the size of files, and
// those that the repository has are not written again. A pack is synced and named before the branch
// that needs it moves, so a crash leaves a valid repository. A session holds a shared lock while it relies
// on objects that its branch does not reach yet; Prune needs that lock to itself.
package history

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/store"
)

// publishDelay lets commits that come close together share a pack.
const publishDelay = 250 * time.Millisecond

// History is one session's branch. Its methods queue work and return at once, but for Flush and Close.
type History struct {
	writer *writer // belongs to the goroutine that runs work

	mu      sync.Mutex
	queue   []change
	flushes []chan error
	started bool
	closed  bool
	wake    chan struct{}
}

// A change is a group to add to a step or, without a group, a step to commit.
type change struct {
	step, position int
	stepName       string
	group          *filegroup.Group
	temporary      bool
}

// everyStep stands for all steps in a change that commits.
const everyStep = -1 << 31

// Open returns the history of a session. Nothing is read or written until a group is added.
func Open(repoPath string, st *store.Store, sessionID string) *History {
	return &History{writer: newWriter(repoPath, st, sessionID), wake: make(chan struct{}, 1)}
}

// StepName is what a dataset is called as a folder: its name, or else its operation and number, such as run-3.
func StepName(name, op string, number int) string {
	return cmp.Or(name, fmt.Sprintf("%s-%d", strings.ToLower(op), number))
}

// Add puts a group in a step, replacing any at the same position. Steps or groups of equal
// name are told apart as NAME, NAME~2 and so on, in order of step and of position.
func (h *History) Add(step int, stepName string, position int, g *filegroup.Group) {
	h.enqueue(change{step: step, stepName: stepName, position: position, group: g})
}

// AddTemporary is Add for a group whose bytes are to be freed: its files are written as pointers.
func (h *History) AddTemporary(step int, stepName string, position int, g *filegroup.Group) {
	h.enqueue(change{step: step, stepName: stepName, position: position, group: g, temporary: true})
}

// Commit commits what a step has so far, unless that is in the history already.
func (h *History) Commit(step int) { h.enqueue(change{step: step}) }

func (h *History) enqueue(c change) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.closed || !h.started && c.group == nil {
		return
	}
	if !h.started {
		h.started = true
		go h.work()
	}
	h.queue = append(h.queue, c)
	h.signal()
}

func (h *History) signal() {
	select {
	case h.wake <- struct{}{}:
	default:
	}
}

// Flush waits until git can see every commit asked for so far. If writing has failed it tries
// once more, so nothing is lost to a disk that was full for a while. If ctx ends, the writing goes on.
func (h *History) Flush(ctx context.Context) error { return h.flush(ctx, false) }

// Close commits every step that has more than it committed, and flushes.
func (h *History) Close() error {
	h.Commit(everyStep)
	return h.flush(context.Background(), true)
}

func (h *History) flush(ctx context.Context, last bool) error {
	h.mu.Lock()
	active := h.started && !h.closed
	h.closed = h.closed || last
	done := make(chan error, 1)
	if active {
		h.flushes = append(h.flushes, done)
		h.signal()
	}
	h.mu.Unlock()
	if !active {
		return nil
	}
	select {
	case err := <-done:
		if err != nil {
			return fmt.Errorf("the git history is incomplete: %w", store.Explain(err, h.writer.repo.dir))
		}
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (h *History) work() {
	var due <-chan time.Time
	for {
		publish := false
		select {
		case <-h.wake:
		case <-due:
			publish, due = true, nil
		}
		h.mu.Lock()
		changes, flushes, closed := h.queue, h.flushes, h.closed
		h.queue, h.flushes = nil, nil
		h.mu.Unlock()

		for _, c := range changes {
			if h.writer.take(c); c.group == nil && due == nil {
				due = time.After(publishDelay)
			}
		}
		if !publish && flushes == nil {
			continue
		}
		err := h.writer.publish()
		if closed {
			h.writer.close()
		}
		if flushes != nil {
			for _, example := range h.writer.unreadable {
				err = errors.Join(err, example)
				break
			}
			clear(h.writer.unreadable)
		}
		for _, done := range flushes {
			done <- err
		}
		if closed {
			return
		}
	}
}
