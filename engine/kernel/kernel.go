// Package kernel is all that the engine knows of users' functions.
//
// A [Function] is closed: it holds its code and a snapshot of what it captures, so it means the
// same whenever it runs. A [Kernel] runs it over a batch. Two loops serve every operation,
// because a [Column] can be a slice of records or one field of each.
package kernel

import (
	"context"
	"io"
	"reflect"
	"time"
	"unsafe"
)

// Column is Len values of one type that lie Stride bytes apart.
type Column struct {
	Base   unsafe.Pointer
	Stride uintptr
	Len    int
}

// At returns the address of value i.
func (c Column) At(i int) unsafe.Pointer { return unsafe.Add(c.Base, uintptr(i)*c.Stride) }

// Slice returns values from through to-1.
func (c Column) Slice(from, to int) Column {
	if from == to {
		return Column{Base: c.Base, Stride: c.Stride}
	}
	return Column{Base: c.At(from), Stride: c.Stride, Len: to - from}
}

// Field returns the column of the struct field that lies at offset in each value.
func (c Column) Field(offset uintptr) Column {
	if c.Len > 0 {
		c.Base = unsafe.Add(c.Base, offset)
	}
	return c
}

// Kernel runs one function f over batches. Calls may overlap.
//
// Both methods return how many values of in they finished, which after a failure is the index
// of the one to blame. A panic in f comes back as an error, a *place.Error if the line is known.
// Once ctx is done they return its error, from the middle of a call of f where they can.
type Kernel interface {
	// Apply sets out[i] = f(in[i]), for an f of one argument.
	Apply(ctx context.Context, in, out Column) (int, error)
	// Fold sets acc[slots[i]] = f(acc[slots[i]], in[i]) in order, for an f of two arguments.
	// Nil slots stand for all zeros.
	Fold(ctx context.Context, acc Column, slots []uint32, in Column) (int, error)
}

// Function is a closed function of one or two arguments and one result.
type Function interface {
	// Type returns the function's type.
	Type() reflect.Type
	// Facts describes the function.
	Facts() Facts
	// Kernel returns a kernel that is ready at once and prints to out.
	Kernel(out io.Writer) (Kernel, error)
}

// Compilable is a Function that has a faster tier than the one that is ready at once.
type Compilable interface {
	Function
	// Estimate says at once about how long Compile would take, or why it is bound to fail.
	Estimate() (time.Duration, error)
	// Compile returns a native kernel that prints to out and gives the same answers as the
	// other one. Its error says why the function must stay interpreted.
	Compile(ctx context.Context, out io.Writer) (Kernel, error)
}

// Facts is what is known of a function without running it.
type Facts struct {
	// Source is the function's text as the user wrote it, if that is known.
	Source string
	// Captured lists the variables that it uses from outside, by name.
	Captured []Capture
	// Fingerprint names the code that it reaches and the values that it captures. It is the same
	// in every session; comments, layout and positions do not count.
	Fingerprint [32]byte
	// Unstable says why equal arguments may give another result under the same fingerprint, such
	// as "it calls time.Now". It is empty if there is no such reason.
	Unstable string
	// Effects is set if it may change anything outside itself other than by printing, so that it
	// must not run on trial.
	Effects bool
	// InOrder is set if its calls share a state, such as a seeded generator, so that only calls in
	// the order of the records give the same results every time.
	InOrder bool
	// ReadOnly is set if it is known to write through none of its arguments.
	ReadOnly bool
	// Native is set if its first kernel is machine code already.
	Native bool
}

// Capture is a captured variable and a short rendering of its value.
type Capture struct {
	Name, Value string
}

// Uncapturable marks values that a closed function must not hold, such as a dataset.
type Uncapturable interface {
	// CaptureError says why not, and what to do instead.
	CaptureError() error
}
