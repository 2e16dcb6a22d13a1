package engine

import (
	"context"
	"errors"
	"sync"

	"github.com/scishell/scishell/filegroup/task"
	"github.com/scishell/scishell/internal/settings"
	"github.com/scishell/scishell/store"
)

// action is one request for records. Copies of it differ in their context and horizon alone.
type action struct {
	ctx context.Context
	// horizon is how many partitions a plan must cover. With 0 it covers all; otherwise it may stop
	// there, if going on would start tasks.
	horizon int
	*actionState
}

type actionState struct {
	engine   *Engine
	settings settings.Settings
	scope    *Scope
	within   *actionState // the action whose call of the user's code asked for this one
	calls    chan func()  // for the goroutine that called the action
	meter    meter
	reloaded sync.Map // of the slots of sources whose files changed under it

	mu      sync.Mutex
	steps   map[*Dataset]func() (*task.Step, error)
	touched map[*Dataset]bool       // datasets of which it added groups to the history
	scripts map[string]store.Digest // the script folders that it has put in a cluster's stash
	pending []pendingTask
	skipped []taskError
	changed []*Dataset // programs that gave other bytes when they were run again
}

func (a *action) with(ctx context.Context) *action {
	return &action{ctx: ctx, actionState: a.actionState}
}

func (a *action) upTo(horizon int) *action {
	return &action{ctx: a.ctx, horizon: horizon, actionState: a.actionState}
}

// act runs an action of the calling cell or job.
func (e *Engine) act(body func(a *action) error) error {
	s := e.scope()
	defer e.enterAction()()
	return e.actUntil(s.ctx, s, true, body)
}

// actUntil runs body on a goroutine of its own, which leaves the caller's free to run the user's
// code that belongs in the session. A panic in that code stops the action and goes on its way.
func (e *Engine) actUntil(ctx context.Context, s *Scope, visible bool, body func(a *action) error) (err error) {
	ctx, cancel := context.WithCancel(ctx)
	e.mu.Lock()
	a := &action{ctx: ctx, actionState: &actionState{
		engine: e, settings: e.settings, scope: s, calls: make(chan func()),
		steps: map[*Dataset]func() (*task.Step, error){}, touched: map[*Dataset]bool{}, scripts: map[string]store.Digest{},
	}}
	e.mu.Unlock()
	if visible {
		a.within = s.calling.Load()
		a.meter.line = s.progress
	}

	e.memory.begin()
	var outcome error
	finished := make(chan struct{})
	go func() {
		defer close(finished)
		outcome = a.untilStable(body)
	}()
	defer func() {
		cancel()
		<-finished
		err = a.end(outcome)
	}()
	for {
		select {
		case call := <-a.calls:
			a.serve(call)
		case <-finished:
			return nil
		}
	}
}

func (a *action) serve(call func()) {
	defer a.scope.calling.Store(a.scope.calling.Swap(a.actionState))
	call()
}

// inSession runs the user's code on the goroutine that called the action, one call at a time.
func (a *action) inSession(call func()) error {
	returned := make(chan struct{})
	select {
	case a.calls <- func() { call(); close(returned) }:
	case <-a.ctx.Done():
		return a.ctx.Err()
	}
	select {
	case <-returned:
		return nil
	case <-a.ctx.Done():
		return a.ctx.Err()
	}
}

// end tidies up after an action, however it went.
func (a *action) end(outcome error) error {
	a.meter.clear()
	a.commitHistory()
	a.reportSkipped()
	a.engine.memory.trim()
	if errors.Is(outcome, ErrDryRun) {
		return a.reportPending()
	}
	return outcome
}

// gate is a lock that can be given up waiting for.
type gate chan struct{}

func newGate() gate { return make(gate, 1) }

func (g gate) enter(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	select {
	case g <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (g gate) leave() { <-g }
