package helper

import (
	"context"
	"io"
	"runtime"
	"slices"
	"sync"
	"time"
)

// idleFor is how long a helper waits for more work. One that has compiled an OpenCL program
// waits for as long as there is room in the pool.
const idleFor = 2 * time.Minute

// Pool starts helpers as they are needed and uses them again. The zero Pool is ready.
type Pool struct {
	mu    sync.Mutex
	idle  []*resting // the longest unused first
	turns map[[32]byte]chan struct{}
}

type resting struct {
	key     [32]byte
	process *Process
}

// Use lends work a helper that has the program loaded. key stands for the program.
//
// A library gets as many helpers as there are callers. An OpenCL program has one, since its device
// is parallel already and it should be compiled once.
func (pool *Pool) Use(ctx context.Context, key [32]byte, program Program, out io.Writer, work func(*Process) error) (err error) {
	if program.OpenCL != nil {
		turn := pool.turn(key)
		select {
		case turn <- struct{}{}:
			defer func() { <-turn }()
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	p := pool.take(func(r *resting) bool { return r.key == key })
	if p != nil && !p.alive() {
		p.close()
		p = nil
	}
	if p == nil {
		if p, err = start(ctx, program, out); err != nil {
			return err
		}
	}
	defer pool.rest(&resting{key, p}, program.OpenCL == nil)
	return work(p)
}

func (pool *Pool) turn(key [32]byte) chan struct{} {
	pool.mu.Lock()
	defer pool.mu.Unlock()
	if pool.turns == nil {
		pool.turns = map[[32]byte]chan struct{}{}
	}
	if pool.turns[key] == nil {
		pool.turns[key] = make(chan struct{}, 1)
	}
	return pool.turns[key]
}

// take removes an idle helper that is wanted, if there is one.
func (pool *Pool) take(wanted func(*resting) bool) *Process {
	pool.mu.Lock()
	defer pool.mu.Unlock()
	i := slices.IndexFunc(pool.idle, wanted)
	if i < 0 {
		return nil
	}
	p := pool.idle[i].process
	if pool.idle = slices.Delete(pool.idle, i, i+1); p.expiry != nil {
		p.expiry.Stop()
	}
	return p
}

func (pool *Pool) rest(r *resting, expires bool) {
	if r.process.cmd == nil || r.process.shared.trim() != nil {
		r.process.close()
		return
	}
	pool.mu.Lock()
	if pool.idle = append(pool.idle, r); expires {
		r.process.expiry = time.AfterFunc(idleFor, func() { pool.dismiss(func(other *resting) bool { return other == r }) })
	}
	pool.mu.Unlock()
	pool.dismiss(func(*resting) bool { return len(pool.idle) > 4+2*runtime.NumCPU() })
}

func (pool *Pool) dismiss(unwanted func(*resting) bool) {
	for p := pool.take(unwanted); p != nil; p = pool.take(unwanted) {
		p.close()
	}
}

// EndIdle ends the helpers that are not in use.
func (pool *Pool) EndIdle() { pool.dismiss(func(*resting) bool { return true }) }
