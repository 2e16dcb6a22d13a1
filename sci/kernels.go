package sci

import (
	"errors"

	"github.com/scishell/scishell/engine/native"
)

// Kernels is a library of C, C++ or OpenCL functions. [MapKernel] and [ReduceKernel] make Go
// functions of them. Its options change it, and return it.
type Kernels struct {
	library *native.Library
	sc      *Session
}

// Native describes a C++ or C library. Its functions are in dir/name.cpp or dir/name.c, which
// starts out as stubs, and it is built whenever one is used after a change.
func (sc *Session) Native(dir, name string) Kernels {
	return Kernels{must(sc.core().Native(dir, name)), sc}
}

// OpenCL describes an OpenCL program by its text.
func (sc *Session) OpenCL(source string) Kernels {
	return Kernels{must(sc.core().OpenCL("OpenCL", source)), sc}
}

// OpenCLFile describes an OpenCL program whose text is in a file.
func (sc *Session) OpenCLFile(path string) Kernels {
	return Kernels{must(sc.core().OpenCL("OpenCLFile", path)), sc}
}

// OpenCLBinary describes an OpenCL program that was compiled for a device, as one for an FPGA is.
func (sc *Session) OpenCLBinary(path string) Kernels {
	return Kernels{must(sc.core().OpenCL("OpenCLBinary", path)), sc}
}

// MapKernel is the library's function `U name(T in)`, for Map or any other operation that takes a
// func(T) U. Its body may be given here, in place of the kernel file.
func MapKernel[T, U any](lib Kernels, name string, body ...string) func(T) U {
	var f func(T) U
	check(lib.core().Register(name, body, &f))
	return f
}

// ReduceKernel is the library's function `T name(T a, T b)`, for Reduce or ReduceByKey. Its body
// may be given here, in place of the kernel file.
func ReduceKernel[T any](lib Kernels, name string, body ...string) func(T, T) T {
	var f func(T, T) T
	check(lib.core().Register(name, body, &f))
	return f
}

func (lib Kernels) core() *native.Library {
	if lib.library == nil {
		check(errors.New("this Kernels describes no library; get one from sc.Native or sc.OpenCL"))
	}
	return lib.library
}

func (lib Kernels) set(option string, values ...string) Kernels {
	check(lib.core().Set(option, values...))
	return lib
}

func (lib Kernels) String() string {
	if lib.library == nil {
		return "no library"
	}
	return lib.library.String()
}

// Include adds folders in which headers are looked for.
func (lib Kernels) Include(dirs ...string) Kernels { return lib.set("Include", dirs...) }

// Link adds libraries, named as for -l: "z" is libz.
func (lib Kernels) Link(names ...string) Kernels { return lib.set("Link", names...) }

// LinkFrom adds folders in which libraries are looked for, both to build and to run.
func (lib Kernels) LinkFrom(dirs ...string) Kernels { return lib.set("LinkFrom", dirs...) }

// Define defines a macro.
func (lib Kernels) Define(name, value string) Kernels { return lib.set("Define", name, value) }

// Flags adds arguments for the compiler, such as "-march=native".
func (lib Kernels) Flags(flags ...string) Kernels { return lib.set("Flags", flags...) }

// InC says that the kernels are written in C. A kernel file that ends in .c says so too.
func (lib Kernels) InC() Kernels { return lib.set("InC") }

// BuildOnly builds the header and the glue as they are, and generates nothing.
func (lib Kernels) BuildOnly() Kernels { return lib.set("BuildOnly") }

// Prebuilt loads dir/name.so as it is, and so needs no compiler.
func (lib Kernels) Prebuilt() Kernels { return lib.set("Prebuilt") }

// Device picks the first OpenCL device that has the text in its line of `scishell doctor`.
func (lib Kernels) Device(text string) Kernels { return lib.set("Device", text) }

// Build builds the library now, and checks its kernels against their Go types.
func (lib Kernels) Build() { check(lib.core().Build()) }

// SaveBinary saves an OpenCL program as compiled for its device, for OpenCLBinary.
func (lib Kernels) SaveBinary(path string, options ...SaveOption) {
	check(lib.sc.core().SaveBinary(lib.core(), path, overwrites(options)))
}
