package machine

import (
	"reflect"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/scishell/scishell/interp/rtype"
)

// call calls fn with registers of f. The receiver, unless nil, is the address of a first argument.
func (f *Frame) call(fn *Function, bindings []unsafe.Pointer, receiver unsafe.Pointer, args, results []Reg) {
	if fn.host != nil {
		fn.host.call(f, receiver, args, results)
		return
	}
	callee := f.thread.acquire(fn, bindings)
	params := callee.code.Params
	if receiver != nil {
		params[0].Copy(callee.reg[params[0].Index], receiver)
		params = params[1:]
	}
	for i := range args {
		params[i].Copy(callee.reg[params[i].Index], f.reg[args[i].Index])
	}
	callee.run()
	for i := range results {
		results[i].Copy(f.reg[results[i].Index], callee.reg[callee.code.Results[i].Index])
	}
	callee.release()
}

// call is how compiled code calls an interpreted function.
func (c *Closure) call(args []reflect.Value) (results []reflect.Value) {
	t := Current()
	if t == nil {
		c.Function.home.visit(func(*Thread) { results = c.call(args) })
		return results
	}
	f := t.acquire(c.Function, c.Bindings)
	for i, arg := range args {
		if !arg.IsValid() { // a value method, called on a nil pointer
			notNil(nil)
		}
		rtype.Store(f.reg[f.code.Params[i].Index], arg)
	}
	t.depth += callbackDepth
	stranded := t.stranded.Swap(false)
	defer func() {
		t.depth -= callbackDepth
		t.stranded.Store(stranded)
	}()
	f.run()
	results = make([]reflect.Value, len(f.code.Results))
	for i, r := range f.code.Results {
		results[i] = rtype.ViewerOf(c.Type.Out(i)).At(r.Clone(f.reg[r.Index]))
	}
	f.release()
	return results
}

// Run calls an interpreted function that has no parameters or results.
func (t *Thread) Run(fn *Function) { (&Frame{thread: t}).call(fn, nil, nil, nil, nil) }

// Caller returns a function that calls the func value fn, of type signature and with one result,
// given the addresses of the result and the arguments.
func (t *Thread) Caller(fn unsafe.Pointer, signature reflect.Type) func(result unsafe.Pointer, args ...unsafe.Pointer) {
	regs := []Reg{NewReg(0, signature), NewReg(1, signature.Out(0))}
	for in := range signature.Ins() {
		regs = append(regs, NewReg(len(regs), in))
	}
	f := &Frame{thread: t, reg: make([]unsafe.Pointer, len(regs))}
	f.reg[0] = unsafe.Pointer(&fn)
	step := CallValue(regs[0], regs[2:], regs[1:2])
	return func(result unsafe.Pointer, args ...unsafe.Pointer) {
		f.reg[1] = result
		for i, arg := range args {
			f.reg[2+i] = arg
		}
		step(f)
	}
}

// CallFunction is results = fn(args).
func CallFunction(fn *Function, args, results []Reg) Step {
	return func(f *Frame) { f.call(fn, nil, nil, args, results) }
}

// CallValue is results = callee(args), for a func value.
func CallValue(callee Reg, args, results []Reg) Step {
	var last atomic.Pointer[hostFunc]
	return func(f *Frame) {
		word := notNil(*reg[unsafe.Pointer](f, callee.Index))
		if c := ClosureOf(word); c != nil {
			f.call(c.Function, c.Bindings, nil, args, results)
			return
		}
		host := last.Load()
		if host == nil || host.word != word {
			host = newHostFunc(callee.At(callee.Clone(f.reg[callee.Index])))
			last.Store(host)
		}
		host.call(f, nil, args, results)
	}
}

// CallMethod is results = x.m(args), for an interface x. find returns m for a dynamic type.
func CallMethod(x Reg, find func(reflect.Type) *Function, args, results []Reg) Step {
	type target struct {
		fn     *Function
		direct bool
	}
	targets := typeCache[target]{make: func(t reflect.Type) target { return target{find(t), rtype.Direct(t)} }}
	load := loadInterface(x)
	return func(f *Frame) {
		value := load(f)
		if value == nil {
			notNil(nil)
		}
		target := targets.get(reflect.TypeOf(value))
		receiver := unsafe.Pointer(&reg[rtype.Words](f, x.Index).Data)
		if !target.direct {
			receiver = *(*unsafe.Pointer)(receiver)
		}
		f.call(target.fn, nil, receiver, args, results)
	}
}

// typeCache remembers what a step has worked out for each dynamic type.
type typeCache[V any] struct {
	make  func(reflect.Type) V
	first atomic.Pointer[typeEntry[V]]
	rest  sync.Map
}

type typeEntry[V any] struct {
	t     reflect.Type
	value V
}

func (c *typeCache[V]) get(t reflect.Type) V {
	if entry := c.first.Load(); entry != nil && entry.t == t {
		return entry.value
	}
	if found, ok := c.rest.Load(t); ok {
		return found.(*typeEntry[V]).value
	}
	entry := &typeEntry[V]{t, c.make(t)}
	if !c.first.CompareAndSwap(nil, entry) {
		c.rest.Store(t, entry)
	}
	return entry.value
}

// MakeClosure is dst = fn with its free variables bound.
func MakeClosure(dst Reg, fn *Function, bindings []Reg) Step {
	return func(f *Frame) {
		c := &Closure{Function: fn, Type: dst.Type, Bindings: make([]unsafe.Pointer, len(bindings))}
		for i, r := range bindings {
			c.Bindings[i] = r.Clone(f.reg[r.Index])
		}
		*reg[unsafe.Pointer](f, dst.Index) = c.Value()
	}
}

// Postponed is the call of a go or defer statement. Its step works on a frame of its own, whose
// registers are copies of the Operands followed by room for the Results.
type Postponed struct {
	Operands, Results []Reg
	Step              Step
}

func (p Postponed) frame(f *Frame) *Frame {
	own := &Frame{thread: f.thread, deferrer: f.deferrer, reg: make([]unsafe.Pointer, 0, len(p.Operands)+len(p.Results))}
	for _, r := range p.Operands {
		own.reg = append(own.reg, r.Clone(f.reg[r.Index]))
	}
	for _, r := range p.Results {
		own.reg = append(own.reg, r.New())
	}
	return own
}

// Go is the go statement.
func Go(call Postponed) Step {
	return func(f *Frame) {
		own := call.frame(f)
		// A stand-in for f lends the statement's position to a panic in a compiled callee.
		origin := &Frame{code: f.code, step: f.step}
		start, _ := f.thread.Spawn(func(t *Thread) {
			own.thread, own.deferrer, t.top = t, nil, origin
			call.Step(own)
		})
		go start()
	}
}

// Defer is the defer statement. The body of a loop over a function defers to the frame in stack.
func Defer(call Postponed, stack *Reg) Step {
	return func(f *Frame) {
		own, owner := call.frame(f), f
		if stack != nil {
			owner = *reg[*Frame](f, stack.Index)
		}
		own.thread = owner.thread
		owner.defers = append(owner.defers, func() { call.Step(own) })
	}
}

// DeferStack is dst = this frame, for Defer.
func DeferStack(dst Reg) Step {
	return func(f *Frame) { *reg[*Frame](f, dst.Index) = f }
}

// RunDefers makes the deferred calls on the way to a return.
func RunDefers(f *Frame) {
	if p := f.runDefers(nil); p != nil {
		f.thread.raise(p)
	}
}
