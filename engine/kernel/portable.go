package kernel

import (
	"context"
	"io"
	"reflect"
	"sync/atomic"

	"github.com/scishell/scishell/internal/parcel"
)

// Portable is a Function that another process of the same executable can run.
type Portable interface {
	Function
	// Pack returns what a Linker needs, and the counters that the function may add to. Its error
	// says why the function can run only here.
	Pack(rules parcel.Rules) (data []byte, counters []*atomic.Int64, err error)
	// Stderr returns where its standard error goes.
	Stderr() io.Writer
}

// Linker makes the functions and types of another process usable in this one.
type Linker interface {
	// FindType is the parcel rule for the types of cells.
	FindType(scope, name string) (reflect.Type, error)
	// Unpack undoes Pack. The counters start at zero, and are in the same order.
	Unpack(data []byte, rules parcel.Rules) (f Function, counters []*atomic.Int64, err error)
}

// Exportable is a Compilable whose machine code serves a process that has no compiler.
type Exportable interface {
	Compilable
	// Export returns the name of the function's code, which Import checks, and what compiles it.
	Export() (name string, code func(context.Context) ([]byte, error), err error)
	// Import is Compile with the code in a file.
	Import(name, path string, out io.Writer) (Kernel, error)
}
