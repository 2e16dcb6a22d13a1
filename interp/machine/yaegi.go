package machine

import (
	"fmt"
	"io"
	"reflect"
	"strings"
	"unsafe"

	yaegi "github.com/traefik/yaegi/interp"

	"github.com/scishell/scishell/interp/rtype"
)

type (
	bindFunc func(addresses ...any)
	doFunc   func()
)

// program makes a fresh set of a function's variables, reports their addresses to bind, and
// returns the function's body over them. Frames are reused, so this is seldom called.
type program func(bind bindFunc, do doFunc) func()

// compile hands code's source to yaegi. Each function gets an interpreter of its own, because
// one that is compiling must not be running anything.
func compile(code *Code) (program, error) {
	var variables, addresses strings.Builder
	for _, r := range code.Registers {
		if r.Shared {
			fmt.Fprintf(&variables, "var r%d %v\n", r.Index, r.Type.Kind())
			fmt.Fprintf(&addresses, ", &r%d", r.Index)
		}
	}
	source := fmt.Sprintf(`package cell
import "machine"
func New(bind machine.Bind, do machine.Do) func() {
var at, fuel int
var due bool
%sbind(&at%s)
return func() {
%s}
}`, &variables, &addresses, code.Source)

	interpreter := yaegi.New(yaegi.Options{Stderr: io.Discard})
	err := interpreter.Use(yaegi.Exports{"machine/machine": {
		"Bind": reflect.ValueOf((*bindFunc)(nil)), "Do": reflect.ValueOf((*doFunc)(nil)),
	}})
	if err == nil {
		_, err = interpreter.Eval(source)
	}
	var made reflect.Value
	if err == nil {
		made, err = interpreter.Eval("cell.New")
	}
	if err != nil {
		return nil, fmt.Errorf("the interpreter cannot run %s: %w", code.Name, err)
	}
	return made.Interface().(func(bindFunc, doFunc) func()), nil
}

// start gives f its variables in yaegi.
func (p program) start(f *Frame) {
	body := p(func(addresses ...any) {
		f.at, addresses = addresses[0].(*int), addresses[1:]
		for _, r := range f.code.Registers {
			if r.Shared {
				f.reg[r.Index], addresses = reflect.ValueOf(addresses[0]).UnsafePointer(), addresses[1:]
			}
		}
	}, f.do)
	f.body = rtype.Body(*(*unsafe.Pointer)(unsafe.Pointer(&body)))
}
