// Package guest is what the session and a plugin have in common.
//
// It is compiled into both, from the same text, so that they agree on the layout of a [Call].
// It imports nothing with code, because all that it imports is linked into every plugin.
package guest

import "unsafe"

// Writer is io.Writer.
type Writer interface {
	Write([]byte) (int, error)
}

// Column is a kernel.Column.
type Column struct {
	Base   unsafe.Pointer
	Stride uintptr
	Len    int
}

// Call is one run of a function over a batch, on a goroutine of its own.
type Call struct {
	// In is the records. Out is the results, or in a fold the accumulators that Slots choose from.
	In, Out Column
	Slots   []uint32
	// Captured holds the address of each value that the function takes from outside.
	Captured       []unsafe.Pointer
	Stdout, Stderr Writer

	// Done counts the records that are finished.
	Done int
	// Env is the plugin's own state, for code that is called by way of an interface.
	Env unsafe.Pointer

	// Once Stop is set, the plugin calls Halt, which does not return.
	// It is read atomically, but is no atomic.Bool, whose Load would not be inlined in a plugin.
	Stop uint32
	Halt func() any
	// When Depth passes Limit, the plugin calls Deepen, which raises the limit or halts.
	Depth, Limit int
	Deepen       func()
	// Printable returns its argument, or halts if package fmt would print that without end.
	Printable func([]any) []any
}

// Host is what a plugin is given once, when it is loaded.
type Host struct {
	// Current returns the call that the calling goroutine is running.
	Current func() *Call
	// CheckSize panics if n values of a size cannot fit in memory.
	CheckSize func(n int, each uintptr)
	// Functions are func values of the session's program, which the library's source calls.
	Functions []unsafe.Pointer
}
