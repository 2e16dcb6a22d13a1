package engine

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/scishell/scishell/internal/progress"
)

// Background is an action that goes on while the session does.
type Background struct {
	engine   *Engine
	cancel   context.CancelFunc
	finished chan struct{}
	err      error
	heeded   atomic.Bool // whether the user knows how it ended
}

func (e *Engine) start(body func(a *action) error) *Background {
	ctx, cancel := context.WithCancel(context.Background())
	b := &Background{engine: e, cancel: cancel, finished: make(chan struct{})}
	s := e.scope()
	e.mu.Lock()
	if s.job {
		s.background = append(s.background, b)
	} else {
		e.background = append(e.background, b)
	}
	e.mu.Unlock()
	go func() {
		defer close(b.finished)
		defer cancel()
		b.err = guarded(func() error { return ignoreDryRun(e.actUntil(ctx, s, false, body)) })
	}()
	return b
}

var errCancelled = errors.New("the work in the background was cancelled")

// Wait returns how the action ended. Interrupting the wait leaves the action running.
func (b *Background) Wait() error {
	return b.engine.act(func(a *action) error {
		select {
		case <-a.ctx.Done():
			return a.ctx.Err()
		case <-b.finished:
		}
		b.heeded.Store(true)
		if errors.Is(b.err, context.Canceled) {
			return errCancelled
		}
		return b.err
	})
}

// Cancel stops the action, and returns once it has stopped.
func (b *Background) Cancel() {
	b.heeded.Store(true)
	b.cancel()
	<-b.finished
}

// endBackground waits for all actions in the background, and returns the failures that nobody saw.
// If ctx ends first, it stops them and returns the error of ctx too.
func endBackground(ctx context.Context, all []*Background, cancel bool, line *progress.Line) (err error) {
	for _, b := range all {
		if cancel {
			b.Cancel()
		}
		leave := context.AfterFunc(ctx, b.cancel)
		defer leave()
	}
	waiting := meter{line: line}
	defer waiting.clear()
	var cutShort error
	for _, b := range all {
		waiting.note("waiting for a save in the background")
		<-b.finished
		switch {
		case b.heeded.Load():
		case errors.Is(b.err, context.Canceled):
			cutShort = b.err
		default:
			err = errors.Join(err, b.err)
		}
	}
	return errors.Join(err, cutShort)
}

// Status says how far the action is.
func (b *Background) Status() string {
	select {
	case <-b.finished:
	default:
		return "running in the background"
	}
	if errors.Is(b.err, context.Canceled) {
		return "cancelled"
	} else if b.err != nil {
		return "failed: " + b.err.Error()
	}
	return "done"
}
