package machine

import (
	"go/token"
	"reflect"
	"unsafe"
)

// Frame is one call of an interpreted function.
type Frame struct {
	reg  []unsafe.Pointer // the address of each register
	code *Code
	body func([]reflect.Value) []reflect.Value // in yaegi
	at   *int
	step int

	thread *Thread
	world  *World // whose variables the registers point to
	caller *Frame

	defers    []func()
	panicking *Panic
	deferrer  *Frame // whose deferred call this is
}

// reg returns register r of f as a variable of a type that is laid out like r's.
func reg[T any](f *Frame, r int) *T { return (*T)(f.reg[r]) }

func (f *Frame) value(r Reg) reflect.Value { return r.At(f.reg[r.Index]) }

// acquire returns a frame for a call of fn, ready but for its parameters.
func (t *Thread) acquire(fn *Function, bindings []unsafe.Pointer) *Frame {
	code := fn.mustCode()
	f, _ := code.activity.Get().(*Frame)
	if f == nil {
		f = t.newFrame(code)
	}
	f.thread = t
	if world := t.run.world; f.world != world {
		f.world = world
		for _, r := range code.globals {
			*reg[unsafe.Pointer](f, r.Index) = world.Address(r.Global)
		}
	}
	for _, global := range code.Held {
		if !global.Reached.Load() { // a store would slow other cores
			global.Reached.Store(true)
		}
	}
	for i, binding := range bindings {
		f.reg[code.Free[i].Index] = binding
	}
	return f
}

func (f *Frame) release() { f.code.activity.Put(f) }

func (t *Thread) newFrame(code *Code) *Frame {
	code.prepare.Do(func() {
		for _, r := range code.Registers {
			if r.Global != nil {
				code.globals = append(code.globals, r)
			}
		}
		if code.Source != "" {
			code.program, code.failure = compile(code)
		}
	})
	if code.failure != nil {
		t.Abort(code.failure)
	}
	f := &Frame{code: code, reg: make([]unsafe.Pointer, len(code.Registers))}
	if code.program != nil {
		code.program.start(f)
	}
	for i, r := range code.Registers {
		switch {
		case r.Shared && r.Constant != nil:
			r.Copy(f.reg[i], r.Constant)
		case r.Constant != nil:
			f.reg[i] = r.Constant
		case !r.Shared:
			CheckSize(1, r.Type.Size())
			f.reg[i] = r.New()
		}
	}
	return f
}

// run makes the call, with its deferred calls.
func (f *Frame) run() {
	t := f.thread
	f.caller, t.top = t.top, f
	if !f.code.Wrapper {
		f.deferrer, t.deferrer = t.deferrer, nil
	}
	t.depth++
	depth := t.depth
	p := f.try(f.execute)
	if p != nil {
		t.top, t.depth = f, depth
		if p = f.runDefers(p); p == nil {
			p = f.try(f.resume)
		}
	}
	t.top, t.depth = f.caller, depth-1
	f.caller = nil
	if p != nil {
		t.raise(p)
	}
}

func (f *Frame) execute() {
	f.step = 0
	if f.thread.depth > MaxDepth {
		f.thread.overflow()
	}
	f.thread.Poll()
	f.steps(0)
	if f.body == nil {
		return
	}
	for *f.at = 0; ; {
		f.body(nil)
		if f.do(); !f.code.Resumes[*f.at] {
			return
		}
	}
}

// resume sets the results after a deferred call has recovered.
func (f *Frame) resume() {
	if f.code.Recover != 0 {
		f.steps(f.code.Recover)
		return
	}
	for _, r := range f.code.Results {
		r.Zero(f.reg[r.Index])
	}
}

// do is how yaegi asks for a run of steps.
func (f *Frame) do() {
	f.steps(*f.at)
	f.thread.Poll()
}

func (f *Frame) steps(from int) {
	steps := f.code.Steps
	for f.step = from; steps[f.step] != nil; f.step++ {
		steps[f.step](f)
	}
}

// site returns where f is in its source.
func (f *Frame) site() token.Pos {
	if f.code.Steps[f.step] == nil && f.at != nil {
		return f.code.Sites[*f.at]
	}
	return f.code.Sites[f.step]
}

// try returns the panic that body ends in, if any.
func (f *Frame) try(body func()) (p *Panic) {
	defer func() {
		if value := recover(); value != nil {
			p = f.thread.caught(value)
		}
	}()
	body()
	return nil
}

// runDefers makes the deferred calls, and returns the panic that is left.
func (f *Frame) runDefers(p *Panic) *Panic {
	t := f.thread
	depth := t.depth
	f.panicking = p
	for len(f.defers) > 0 {
		last := len(f.defers) - 1
		call := f.defers[last]
		f.defers[last], f.defers = nil, f.defers[:last]
		stop, stopping := f.panicking.aborted()
		if stopping && !stop.runsDefers() {
			continue
		}
		t.deferrer = f
		wasTidying := t.tidying
		t.tidying = wasTidying || stopping
		if next := f.try(call); next != nil && !stopping {
			f.panicking = next
		}
		t.top, t.depth, t.deferrer, t.tidying = f, depth, nil, wasTidying
	}
	p, f.panicking = f.panicking, nil
	return p
}
