package engine

import (
	"context"
	"io"
	"sync"
	"time"

	"github.com/scishell/scishell/engine/kernel"
)

const (
	// habitCalls is the least work in one step for which a plugin that is loaded beats the interpreter.
	habitCalls = 2000
	// habitWork is about how much of it jobs must repeat to repay a build.
	habitWork = 200 * time.Millisecond
)

// habits finds the functions that job after job runs on too few records to repay a build in any one
// of them, and builds them behind the jobs' backs.
type habits struct {
	mu       sync.Mutex
	calls    map[string]int // by source
	building context.CancelFunc
	ended    bool
	builder  sync.WaitGroup
}

// ready counts a step's calls of f, and reports whether a plugin for it is at hand.
func (h *habits) ready(f kernel.Compilable, source string, calls int) bool {
	if calls < habitCalls {
		return false
	}
	h.mu.Lock()
	if h.calls == nil {
		h.calls = map[string]int{}
	}
	h.calls[source] += calls
	habitual := time.Duration(h.calls[source])*plainCall > habitWork
	h.mu.Unlock()
	if !habitual {
		return false
	}
	wait, err := f.Estimate()
	if err == nil && wait > smallWork {
		h.build(f, source)
	}
	return err == nil && wait <= smallWork
}

// build starts one build at a time. After one that fails, the function must do much more work to earn another.
func (h *habits) build(f kernel.Compilable, source string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.building != nil || h.ended {
		return
	}
	ctx, cancel := context.WithCancel(context.Background())
	h.building = cancel
	h.builder.Go(func() {
		defer cancel()
		_, err := f.Compile(ctx, io.Discard)
		h.mu.Lock()
		defer h.mu.Unlock()
		if h.building = nil; err != nil {
			h.calls[source] *= -100
		}
	})
}

func (h *habits) end() {
	h.mu.Lock()
	if h.ended = true; h.building != nil {
		h.building()
	}
	h.mu.Unlock()
	h.builder.Wait()
}
