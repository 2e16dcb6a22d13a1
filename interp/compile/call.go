package compile

import (
	"context"
	"io"
	"runtime"
	"runtime/metrics"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/visualfc/gid"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/interp/closure"
	"github.com/scishell/scishell/interp/compile/guest"
	"github.com/scishell/scishell/interp/compile/toolchain"
	"github.com/scishell/scishell/interp/host"
	"github.com/scishell/scishell/interp/machine"
)

// native is a kernel whose loop is in a plugin.
type native struct {
	*program
	closed *closure.Closed
	run    toolchain.Plugin
	stdout io.Writer
}

// Apply implements kernel.Kernel.
func (k *native) Apply(ctx context.Context, in, out kernel.Column) (int, error) {
	return k.Fold(ctx, out, nil, in) // the plugin has the one loop that suits its function
}

// Fold implements kernel.Kernel.
//
// The plugin runs on a goroutine of its own, so that it can be stopped by runtime.Goexit. Unlike a
// panic, that is caught neither by the user's recover nor by package fmt's.
func (k *native) Fold(ctx context.Context, acc kernel.Column, slots []uint32, in kernel.Column) (int, error) {
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	if k.closed.Watched {
		k.closed.Exclusive().Lock()
		defer k.closed.Exclusive().Unlock()
	}
	c := &call{kernel: k, ended: make(chan struct{})}
	c.In, c.Out, c.Slots, c.Captured = guest.Column(in), guest.Column(acc), slots, k.Captured
	c.Stdout, c.Stderr = stream{c, k.stdout}, stream{c, k.closed.Stderr()}
	c.Halt, c.Deepen, c.Printable, c.Limit = c.halt, c.deepen, c.printable, depthStep
	go c.run()
	c.wait(ctx)
	switch {
	case c.failure == nil && c.Done == in.Len:
		if err := k.closed.Unchanged(); err != nil {
			return 0, err
		}
		return c.Done, nil
	case ctx.Err() != nil:
		return c.Done, ctx.Err()
	}
	return c.Done, k.closed.Failure(c.failure)
}

// call is the session's side of a guest.Call.
type call struct {
	guest.Call
	kernel    *native
	goroutine uint64
	ended     chan struct{}
	halts     int
	failure   error
	starved   atomic.Bool // stopped for want of memory
}

func (c *call) run() {
	c.goroutine = gid.Get()
	c.register()
	defer c.end()
	defer func() {
		if value := recover(); value != nil && c.halts == 0 {
			c.failure = c.panicked(value)
		}
	}()
	c.kernel.run(unsafe.Pointer(&c.Call))
}

func (c *call) stop()         { atomic.StoreUint32(&c.Stop, 1) }
func (c *call) stopped() bool { return atomic.LoadUint32(&c.Stop) != 0 }

func (c *call) end() {
	c.unregister()
	close(c.ended)
}

// memoryCheck is how often a long call is looked at for taking all memory.
const memoryCheck = 50 * time.Millisecond

// fits is a variable so that tests need not fill the machine.
var fits = machine.Fits

func (c *call) wait(ctx context.Context) {
	watch := time.NewTicker(memoryCheck)
	defer watch.Stop()
	for interrupted, before := ctx.Done(), -1; ; {
		select {
		case <-c.ended:
			return
		case <-interrupted:
			c.stop()
			interrupted = nil
		case <-watch.C:
			if before < 0 {
				before = measure(liveHeap)
			} else if devoured(before) {
				c.starved.Store(true)
				c.stop()
			}
		}
	}
}

const liveHeap = "/gc/heap/live:bytes"

// devoured reports whether the heap fills two thirds of the machine, having grown by a quarter of
// it. A loop that appends for ever would have the system kill the session within seconds.
func devoured(before int) bool {
	crowded := func(heap int) bool { return fits(heap/2, 3) != nil && fits(heap-before, 4) != nil }
	if !crowded(measure("/memory/classes/heap/objects:bytes")) {
		return false
	}
	runtime.GC() // much of it may be garbage
	return crowded(measure(liveHeap))
}

func measure(metric string) int {
	sample := []metrics.Sample{{Name: metric}}
	metrics.Read(sample)
	return int(sample[0].Value.Uint64())
}

// maxHalts bounds how often deferred calls may be halted in turn, each on top of the last.
const maxHalts = 100

func (c *call) halt() any {
	if c.failure == nil && c.starved.Load() {
		c.failure = c.trace(machine.Fatal("out of memory: the function keeps taking more; is there a loop without end?"), 0)
	}
	if c.halts++; c.halts > maxHalts {
		c.end()
		select {} // its stack is lost, but the session goes on
	}
	runtime.Goexit()
	return nil
}

const (
	// depthStep is how many nested calls are allowed between looks at the stack.
	depthStep = 64
	// maxStack is the size at which one more doubling of a stack would end the process.
	maxStack = 512 << 20
)

func (c *call) deepen() {
	if !c.stopped() {
		if c.Depth <= machine.MaxDepth && stackSize() < maxStack {
			c.Limit = min(c.Depth+depthStep, machine.MaxDepth)
			return
		}
		c.failure = c.trace(machine.Overflow, 1) // blame the call, not the function's first line
		c.stop()
	}
	c.halt()
}

func (c *call) printable(args []any) []any {
	if err := host.Printable(args); err != nil {
		c.failure = c.trace(machine.Fatal(err.Error()), 0)
		c.stop()
		c.halt()
	}
	return args
}

// stream is a writer that falls silent once its call is stopped.
type stream struct {
	call *call
	to   io.Writer
}

func (s stream) Write(text []byte) (int, error) {
	if s.call.stopped() {
		return len(text), nil
	}
	return s.to.Write(text)
}

// running finds a goroutine's call: in a few nanoseconds by its place in the table, or else, if
// that place was taken, in the map.
var running struct {
	table [256]atomic.Pointer[call]
	rest  sync.Map
}

func seat(goroutine uint64) *atomic.Pointer[call] { return &running.table[uint8(goroutine)] }

func (c *call) register() {
	if !seat(c.goroutine).CompareAndSwap(nil, c) {
		running.rest.Store(c.goroutine, c)
	}
}

func (c *call) unregister() {
	if !seat(c.goroutine).CompareAndSwap(c, nil) {
		running.rest.Delete(c.goroutine)
	}
}

func current() *guest.Call {
	goroutine := gid.Get()
	if c := seat(goroutine).Load(); c != nil && c.goroutine == goroutine {
		return &c.Call
	}
	c, _ := running.rest.Load(goroutine)
	return &c.(*call).Call
}
