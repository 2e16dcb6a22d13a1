package helper

import (
	"errors"
	"fmt"
	"strings"
	"unsafe"

	"github.com/ebitengine/purego"

	"github.com/scishell/scishell/engine/native/layout"
)

// library is the handle of a shared library that was built around the generated glue.
type library uintptr

func openLibrary(code []byte, call *layout.Call) (library, error) {
	path, remove, err := loadablePath(code)
	if err != nil {
		return 0, err
	}
	defer remove()
	handle, err := purego.Dlopen(path, purego.RTLD_NOW|purego.RTLD_LOCAL)
	if err != nil {
		return 0, fmt.Errorf("it cannot be loaded: %s", strings.ReplaceAll(err.Error(), path+": ", ""))
	}
	l := library(handle)
	var version func() int32
	var start func(*layout.Call)
	if !l.find("sci_version", &version) || !l.find("sci_start", &start) {
		return 0, errors.New("it was not built with the glue that scishell generates; build it again")
	}
	if got := version(); got != layout.Version {
		return 0, fmt.Errorf("it has version %d of the glue, and this scishell needs version %d; build it again", got, layout.Version)
	}
	start(call)
	return l, nil
}

// find sets the func that target points to, if the library exports the name.
func (l library) find(name string, target any) bool {
	address, err := purego.Dlsym(uintptr(l), name)
	if err == nil {
		purego.RegisterFunc(target, address)
	}
	return err == nil
}

func (l library) text(name string) string {
	var get func() string
	if !l.find(name, &get) {
		return ""
	}
	return get()
}

func (l library) About() string { return l.text("sci_built_with") }

func (l library) Bind(name string, signature layout.Signature) (func(*layout.Call) error, error) {
	run, err := purego.Dlsym(uintptr(l), "sci_run_"+name)
	if err != nil {
		return nil, fmt.Errorf("it has no kernel %s; generate and build it with that one registered", name)
	}
	if built := l.text("sci_signature_" + name); built != signature.String() {
		return nil, fmt.Errorf("its kernel %s was built for other types; generate and build it again\n  built for: %s\n  used as:   %v", name, built, signature)
	}
	return func(call *layout.Call) error {
		if failed, _, _ := purego.SyscallN(run, uintptr(unsafe.Pointer(call))); int32(failed) != 0 {
			return call.Failure()
		}
		return nil
	}, nil
}
