package layout

import (
	"bytes"
	"errors"
	"unsafe"
)

// Version changes with [Call], the layout of records or the names that a library exports.
const Version = 1

// Call is the head of the shared memory, and describes one batch. It is sci_call in C.
// Places are offsets from the Call itself.
type Call struct {
	Entry int64 // which function to run
	In    int64 // Count arguments
	Out   int64 // a result for each, or the accumulators of a fold
	Slots int64 // for a fold, the uint32 number of each argument's accumulator; 0 if there is only one
	Count int64
	Done  int64 // how many are finished, which outlives a crash

	Top   int64 // where free memory starts
	Pause int64 // a batch ends early once Top is past this
	Size  int64

	Depth   int64     // how many Frames a crash left
	Frames  [32]int64 // as offsets in the library, the innermost first
	Message [4096]byte
}

// ErrNoRoom says that the shared memory is used up.
var ErrNoRoom = errors.New("the record and what the kernel makes of it do not fit in shared memory; use smaller records")

// Reset frees all the memory after the Call.
func (c *Call) Reset() { c.Top, c.Done, c.Depth, c.Slots = int64(unsafe.Sizeof(*c)), 0, 0, 0 }

// At returns the address of a place.
func (c *Call) At(offset int64) unsafe.Pointer { return unsafe.Add(unsafe.Pointer(c), offset) }

// Bytes returns n bytes at a place.
func (c *Call) Bytes(offset, n int64) []byte { return unsafe.Slice((*byte)(c.At(offset)), n) }

// wide is the alignment of all that is at least so long, which suits vector instructions.
const wide = 64

// Alloc returns the place of n bytes, which are not cleared. There must be room: see [Call.Fits].
func (c *Call) Alloc(n int64) int64 {
	alignment := int64(8)
	if n >= wide {
		alignment = wide
	}
	at := (c.Top + alignment - 1) &^ (alignment - 1)
	c.Top = at + n
	return at
}

// Fits reports whether there is room for n more bytes.
func (c *Call) Fits(n int64) bool { return n <= c.Size-c.Top-2*wide }

// Fail leaves a message for the session.
func (c *Call) Fail(err error) { c.Message[copy(c.Message[:len(c.Message)-1], err.Error())] = 0 }

// Failure returns the message that the kernel left.
func (c *Call) Failure() error {
	text, _, _ := bytes.Cut(c.Message[:], []byte{0})
	return errors.New(string(text))
}

// Span is a string or slice as the kernel sees it. A slice has its capacity after these.
type Span struct {
	Address uintptr
	Len     int64
}
