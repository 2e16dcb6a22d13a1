// Package machine runs lowered functions.
//
// A function's values live in the registers of a [Frame]. yaegi runs its control flow and its
// arithmetic, on registers that are plain yaegi variables of basic types. Every other operation
// is a [Step], written here in ordinary Go, which works on the registers' memory. So yaegi never
// sees a struct, an interface, a closure or a defer, which is where it departs from Go.
//
// A [Thread] is a goroutine's stack of frames. The threads started by one cell stop together, and
// a [World] is what they print to and the variables they see.
package machine

import (
	"go/token"
	"reflect"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/scishell/scishell/interp/rtype"
)

// Step is one operation.
type Step func(*Frame)

// Reg is a register, seen as holding a value of some type.
type Reg struct {
	Index int
	Type  reflect.Type
	rtype.Viewer
}

// NewReg returns register index, seen as holding a t.
func NewReg(index int, t reflect.Type) Reg { return Reg{index, t, rtype.ViewerOf(t)} }

// Register says what a register holds when a frame is made.
type Register struct {
	Reg
	Constant unsafe.Pointer // its value, if that never changes
	Global   *Global        // the variable whose address it holds
	Shared   bool           // whether Source mentions it
}

// Code is a lowered function.
//
// Its Steps come in runs, each ended by a nil. The run at 0 goes first. Then yaegi runs Source,
// where `at = N; do()` stands for the run at N, and last comes the run that `at` is left at.
// Source also returns for a run that calls interpreted code, and is then resumed: yaegi's own
// frames are large, and slow to unwind, so they are kept out of a recursion.
type Code struct {
	Held    []*Global // the variables that it names, unless it is a cell's statements
	Name    string
	User    bool // written in a cell
	Wrapper bool // only passes its arguments on, and so is invisible to recover

	Registers             []Register
	Params, Free, Results []Reg
	Steps                 []Step
	Sites                 []token.Pos // for each step
	Source                string      // statements in which register N is called rN; may be empty
	Resumes               []bool      // for each step, whether Source goes on after the run that starts there
	Recover               int         // the run that gives the results after a recovered panic, or 0

	prepare  sync.Once
	program  program
	failure  error
	globals  []Register
	activity sync.Pool // of idle *Frame
}

// Global is a package-level variable.
type Global struct {
	// Reached is set whenever a function that holds the variable is called.
	Reached atomic.Bool

	Name    string
	Type    reflect.Type
	Address unsafe.Pointer
}

// Function is something to call: interpreted code, which is lowered on first use, or compiled code.
type Function struct {
	home *World
	load func() (*Code, error)
	code atomic.Pointer[Code]
	host *hostFunc
}

// NewFunction returns an interpreted function. It runs in w when called on a goroutine that
// compiled code started.
func (w *World) NewFunction(load func() (*Code, error)) *Function {
	return &Function{home: w, load: load}
}

func (fn *Function) mustCode() *Code {
	code := fn.code.Load()
	if code == nil {
		var err error
		if code, err = fn.load(); err != nil {
			Current().Abort(err)
		}
		fn.code.Store(code)
	}
	return code
}

// Call implements rtype.Method.
func (fn *Function) Call(signature reflect.Type, args []reflect.Value) []reflect.Value {
	return (&Closure{Function: fn, Type: signature}).call(args)
}

// Value returns fn as a func value of type t.
func (fn *Function) Value(t reflect.Type) unsafe.Pointer {
	if fn.host != nil {
		return FuncWord(fn.host.value)
	}
	return (&Closure{Function: fn, Type: t}).Value()
}

// Closure is an interpreted function with the values of its free variables.
type Closure struct {
	Function *Function
	Type     reflect.Type
	Bindings []unsafe.Pointer // the address of each value, which for a captured variable is a pointer
}

// Value returns a real func value that calls c.
func (c *Closure) Value() unsafe.Pointer { return FuncWord(reflect.MakeFunc(c.Type, c.call)) }

// FuncWord returns the pointer that the func value fn is.
func FuncWord(fn reflect.Value) unsafe.Pointer {
	boxed := fn.Interface()
	return (*rtype.Words)(unsafe.Pointer(&boxed)).Data
}

// boundCall mirrors the method value c.call.
type boundCall struct {
	code uintptr
	c    *Closure
}

func asBoundCall(call func([]reflect.Value) []reflect.Value) *boundCall {
	return *(**boundCall)(unsafe.Pointer(&call))
}

var closureCallCode uintptr

func init() { closureCallCode = asBoundCall(new(Closure).call).code }

// ClosureOf returns the closure behind a func value that is not nil, or nil if it is compiled.
func ClosureOf(fn unsafe.Pointer) *Closure {
	if body := rtype.Body(fn); body != nil && asBoundCall(body).code == closureCallCode {
		return asBoundCall(body).c
	}
	return nil
}
