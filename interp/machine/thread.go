package machine

import (
	"context"
	"errors"
	"go/token"
	"io"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/visualfc/gid"
)

// World is the surroundings that code runs in: a session's, or a kernel's.
type World struct {
	Stdout, Stderr io.Writer
	// Globals holds the variables that this world has its own copies of.
	Globals map[*Global]unsafe.Pointer
	// Explain puts a failure into the user's terms.
	Explain func(error) error
	// Files, unless nil, is told of the files that code uses.
	Files Files
	// Job is set for the world of a job, to what its host knows it by.
	Job any
	// Unattended is set for a kernel that a job has made.
	Unattended bool

	current    atomic.Pointer[run] // the running cell's
	concurrent atomic.Bool         // whether it ever had a second thread

	awake, wakings atomic.Int64 // threads that are not waiting for each other, and how often one woke
}

// Address returns where g lies in this world.
func (w *World) Address(g *Global) unsafe.Pointer {
	if own, ok := w.Globals[g]; ok {
		return own
	}
	return g.Address
}

// A run is the threads that one cell, or one batch of a kernel, has started.
type run struct {
	world   *World
	ctx     context.Context
	stopped atomic.Bool
	done    chan struct{} // closed once stopped

	mu        sync.Mutex
	cause     error
	stoppedAt time.Time
	finished  bool // its first thread has ended, so nobody waits for a failure
}

// Thread is the interpreter's state for one goroutine.
type Thread struct {
	run   *run
	top   *Frame
	depth int

	deferrer  *Frame // set just before a deferred call
	raised    *Panic
	recovered *Panic // the last that recover stopped
	tidying   bool   // making deferred calls after an interrupt

	stranded atomic.Bool // in compiled code that knows nothing of interrupts
}

var threads sync.Map // goroutine id to *Thread

// Current returns the calling goroutine's thread, or nil if it is not running interpreted code.
func Current() *Thread {
	found, _ := threads.Load(gid.Get())
	t, _ := found.(*Thread)
	return t
}

// World returns the world that t runs in.
func (t *Thread) World() *World { return t.run.world }

// Context returns what interrupts t.
func (t *Thread) Context() context.Context { return t.run.ctx }

// Site returns where the innermost function of a user's is.
func (t *Thread) Site() token.Pos {
	for f := t.top; f != nil; f = f.caller {
		if f.code.User {
			return f.site()
		}
	}
	return token.NoPos
}

// Poll ends the thread if its cell has been stopped.
func (t *Thread) Poll() {
	if t.run.stopped.Load() {
		t.stop()
	}
}

// tidyingTime is how long deferred calls may go on after an interrupt.
const tidyingTime = time.Second

func (t *Thread) stop() {
	if !t.tidying || time.Since(t.run.stoppedAt) > tidyingTime {
		panic(abort{t.run.cause})
	}
}

// Abort stops all the threads of t's cell, for a cause that no recover can catch.
func (t *Thread) Abort(cause error) {
	t.run.stop(cause)
	panic(abort{t.run.cause})
}

func (r *run) stop(cause error) {
	r.mu.Lock()
	first := !r.stopped.Load()
	if first {
		r.cause, r.stoppedAt = cause, time.Now()
		r.stopped.Store(true)
		close(r.done)
	}
	unheard := first && r.finished
	r.mu.Unlock()
	if unheard {
		_, _ = io.WriteString(r.world.Stderr, "in a goroutine of an earlier cell: "+r.world.Explain(cause).Error()+"\n")
	}
}

func (r *run) finish() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.finished = true
	return r.cause
}

func (w *World) newThread(ctx context.Context) *Thread {
	return &Thread{run: &run{world: w, ctx: ctx, done: make(chan struct{})}}
}

// enter runs body as t on the calling goroutine, and returns the panic that it ends in.
func (t *Thread) enter(body func(*Thread)) *Panic {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true)) // package unsafe can make a wild pointer
	id := gid.Get()
	if outer, nested := threads.Swap(id, t); nested {
		t.depth = outer.(*Thread).depth
		defer threads.Store(id, outer)
	} else {
		defer threads.Delete(id)
	}
	t.run.world.awake.Add(1)
	defer t.run.world.awake.Add(-1)
	return (&Frame{thread: t}).try(func() { body(t) })
}

// lead runs body as the first thread of its run.
func (t *Thread) lead(body func(*Thread)) error {
	if p := t.enter(body); p != nil {
		var cause error = p
		if a, ok := p.aborted(); ok {
			cause = a.cause
		}
		t.run.heed()
		t.run.stop(cause)
		if t.run.finish() == errDeadlock {
			return cause
		}
	}
	return t.run.finish()
}

// Do runs body on the calling goroutine until ctx is done, and returns what stopped it.
func (w *World) Do(ctx context.Context, body func(*Thread)) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	t := w.newThread(ctx)
	defer context.AfterFunc(ctx, t.run.heed)()
	return t.lead(body)
}

// heed stops the run if its context is done. Compiled code may see that first, and panic.
func (r *run) heed() {
	if err := r.ctx.Err(); err != nil {
		r.interrupt(err)
	}
}

// interrupt stops the run unless it has just finished.
func (r *run) interrupt(cause error) {
	r.mu.Lock()
	finished := r.finished
	r.mu.Unlock()
	if !finished {
		r.stop(cause)
	}
}

const (
	watchInterval = 250 * time.Millisecond
	deadlockAfter = 4 // intervals in which no thread ran
)

// Supervise is Do on a goroutine of its own. It reports a deadlock, and once the body has been
// stopped it does not wait for compiled code that cannot be interrupted, such as a blocked read.
func (w *World) Supervise(ctx context.Context, body func(*Thread)) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	t := w.newThread(ctx)
	defer w.current.Store(w.current.Swap(t.run))
	result := make(chan error, 1)
	go func() { result <- t.lead(body) }()
	watch := time.NewTicker(watchInterval)
	defer watch.Stop()
	interrupted := ctx.Done()
	var idle, late int
	var wakings int64
	for {
		select {
		case err := <-result:
			return err
		case <-interrupted:
			t.run.heed()
			interrupted = nil
		case <-watch.C:
			if t.run.stopped.Load() && t.stranded.Load() {
				if late++; late > 1 {
					return t.run.finish()
				}
			}
			if now := w.wakings.Load(); w.awake.Load() > 0 || now != wakings {
				idle, wakings = 0, now
			} else if idle++; idle == deadlockAfter {
				t.run.interrupt(errDeadlock)
			}
		}
	}
}

var errDeadlock = errors.New("all goroutines are asleep: deadlock")

// Spawn returns a function that runs body as a new thread of t's cell, and stops the cell if body
// panics. The thread counts as awake from now on, so the function or cancel must be called.
func (t *Thread) Spawn(body func(*Thread)) (start, cancel func()) {
	world, child := t.run.world, &Thread{run: t.run}
	world.concurrent.Store(true)
	world.awake.Add(1)
	cancel = sync.OnceFunc(func() { world.awake.Add(-1) })
	return func() {
		p := child.enter(func(*Thread) { cancel(); body(child) })
		if _, aborted := p.aborted(); p != nil && !aborted {
			child.run.stop(p)
		}
	}, cancel
}

// ExpectCallbacks says that compiled code may call interpreted code at any time from now on, so
// that waiting is never taken for a deadlock.
func (t *Thread) ExpectCallbacks() { t.run.world.awake.Add(1) }

// Adopt runs body on the calling goroutine as a coroutine of t's. Its panic goes on to the caller.
func (t *Thread) Adopt(body func()) {
	t.run.world.awake.Add(-1) // only one of the two runs at a time
	defer t.run.world.awake.Add(1)
	if p := (&Thread{run: t.run}).enter(func(*Thread) { body() }); p != nil {
		panic(p.Value)
	}
}

// visit runs body for a goroutine that compiled code started. Its panic goes on to that code as
// an error that knows the user's line.
func (w *World) visit(body func(*Thread)) {
	t := &Thread{run: w.current.Load()}
	if t.run == nil {
		t = w.newThread(context.Background())
	}
	w.concurrent.Store(true)
	if p := t.enter(body); p != nil {
		if _, aborted := p.aborted(); aborted {
			panic(p.Value)
		}
		panic(w.Explain(p))
	}
}

// Wait blocks until ready is closed, and ends the thread if its cell is stopped first.
// onPeers says that only another thread can end the wait.
func (t *Thread) Wait(ready <-chan struct{}, onPeers bool) {
	defer t.sleep(onPeers)()
	select {
	case <-ready:
	case <-t.run.done:
		t.stopWaiting()
	}
}

func (t *Thread) sleep(onPeers bool) (wake func()) {
	if !onPeers {
		return func() {}
	}
	world := t.run.world
	world.awake.Add(-1)
	return func() {
		world.awake.Add(1)
		world.wakings.Add(1)
	}
}

func (t *Thread) stopWaiting() {
	if t.run.cause == errDeadlock { // only the waiting thread knows where it is
		panic(abort{t.trace(Fatal(errDeadlock.Error()))})
	}
	panic(abort{t.run.cause})
}
