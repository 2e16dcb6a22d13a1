package machine

import (
	"context"
	"errors"
	"fmt"
	"go/token"
	"runtime"
	"strings"
	"unsafe"

	"github.com/scishell/scishell/interp/rtype"
)

// Panic is a panic that nothing recovered, or another failure, with where it happened.
type Panic struct {
	Value any
	// Calls are the users' functions that were running, innermost first. Omitted counts the rest.
	Calls   []Call
	Omitted int
}

// Call is a function and the place that it had reached.
type Call struct {
	Function string
	Site     token.Pos
}

func (p *Panic) Error() string {
	if fatal, ok := p.Value.(Fatal); ok {
		return fatal.Error()
	}
	return "panic: " + fmt.Sprint(p.Value)
}

// Unwrap returns the panic's value if that is an error.
func (p *Panic) Unwrap() error {
	err, _ := p.Value.(error)
	return err
}

// Fatal is a failure that cannot be recovered from, in Go or here.
type Fatal string

func (f Fatal) Error() string { return string(f) }

// Exit is the cause of stopping that os.Exit gives.
type Exit struct{ Code int }

func (e *Exit) Error() string { return fmt.Sprintf("exit status %d", e.Code) }

// abort is the value of a panic that recover does not see.
type abort struct{ cause error }

func (a abort) Error() string { return a.cause.Error() }
func (a abort) Unwrap() error { return a.cause }

// errGoexit is the cause of an abort that ends only its own goroutine.
var errGoexit = errors.New("runtime.Goexit was called outside a goroutine")

// runsDefers reports whether deferred calls are made on the way out. They are after an interrupt,
// so that it leaves no mutex locked.
func (a abort) runsDefers() bool {
	return a.cause == errGoexit || errors.Is(a.cause, context.Canceled) || errors.Is(a.cause, context.DeadlineExceeded)
}

func (p *Panic) aborted() (abort, bool) {
	if p == nil {
		return abort{}, false
	}
	a, ok := p.Value.(abort)
	return a, ok
}

const shownCalls = 12

// trace returns a panic with the given value at the thread's present place.
func (t *Thread) trace(value any) *Panic {
	p := &Panic{Value: value}
	for f := t.top; f != nil; f = f.caller {
		switch {
		case !f.code.User:
		case len(p.Calls) < shownCalls:
			p.Calls = append(p.Calls, Call{f.code.Name, f.site()})
		default:
			p.Omitted++
		}
	}
	return p
}

// raise panics with p's own value, so that compiled code in between sees what it would in Go.
func (t *Thread) raise(p *Panic) {
	t.raised = p
	panic(p.Value)
}

// caught returns the panic whose value recover gave.
func (t *Thread) caught(value any) *Panic {
	p := t.raised
	t.raised = nil
	if p != nil && *(*rtype.Words)(unsafe.Pointer(&p.Value)) == *(*rtype.Words)(unsafe.Pointer(&value)) {
		return p
	}
	if _, ok := value.(abort); ok {
		return &Panic{Value: value}
	}
	return t.trace(value)
}

// Fatal stops the thread's cell with a message, at the thread's present place.
func (t *Thread) Fatal(format string, args ...any) {
	t.Abort(t.trace(Fatal(fmt.Sprintf(format, args...))))
}

// Goexit ends the thread, after its deferred calls.
func (t *Thread) Goexit() { panic(abort{errGoexit}) }

// MaxDepth bounds nested calls, well short of the size of stack at which Go ends the process.
// A call that comes by way of compiled code counts as callbackDepth more.
const (
	MaxDepth      = 150_000
	callbackDepth = 14
)

// Overflow is the failure of calls that are nested deeper.
const Overflow = Fatal("stack overflow: calls are nested too deeply; is there a recursion without end?")

func (t *Thread) overflow() {
	t.top = t.top.caller // blame the call, not the function's first line
	t.Abort(t.trace(Overflow))
}

// runtimeError is a run-time panic of Go's that the Go runtime cannot be made to raise.
type runtimeError string

var _ runtime.Error = runtimeError("")

func (e runtimeError) Error() string { return string(e) }
func (runtimeError) RuntimeError()   {}

// notNil panics, as Go does, if p is nil.
func notNil(p unsafe.Pointer) unsafe.Pointer {
	if p == nil {
		*(*byte)(p) = 0
	}
	return p
}

// Raise is the panic statement.
func Raise(x Reg) Step {
	return func(f *Frame) {
		if f.code != nil && !f.code.User { // a library that passes on what it recovered leaves it its place
			f.thread.raised = f.thread.recovered
		}
		panic(*reg[any](f, x.Index))
	}
}

// RaiseError is a panic that the compiler adds, such as for a misbehaving iterator.
func RaiseError(message string) Step {
	return func(*Frame) { panic(runtimeError("runtime error: " + message)) }
}

// Recover is dst = recover().
func Recover(dst Reg) Step {
	return func(f *Frame) {
		var value any
		if owner := f.deferrer; owner != nil && owner.panicking != nil {
			if _, stopping := owner.panicking.aborted(); !stopping {
				f.thread.run.heed()
				f.thread.Poll()
				value, f.thread.recovered, owner.panicking = owner.panicking.Value, owner.panicking, nil
			}
		}
		*reg[any](f, dst.Index) = value
	}
}

// CheckReceiver is dst = pointer, where that is the receiver of a value method and so must not be nil.
func CheckReceiver(dst, pointer Reg, method string) Step {
	return func(f *Frame) {
		dst.Copy(f.reg[dst.Index], f.reg[pointer.Index])
		if *reg[unsafe.Pointer](f, pointer.Index) == nil {
			name := pointer.Type.Elem().String()
			panic(runtimeError(fmt.Sprintf("value method %s.%s called using nil *%s pointer", name, method, name[strings.IndexByte(name, '.')+1:])))
		}
	}
}
