package native

import (
	"context"
	"errors"
	"fmt"
	"io"
	"reflect"
	"strings"
	"sync"
	"unsafe"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/engine/native/glue"
	"github.com/scishell/scishell/engine/native/helper"
	"github.com/scishell/scishell/engine/native/opencl"
	"github.com/scishell/scishell/internal/parcel"
	"github.com/scishell/scishell/internal/place"
	"github.com/scishell/scishell/store"
)

// registered is a kernel of a library, whose code may yet change.
type registered struct {
	glue.Function
	library *Library
	typ     reflect.Type
	at      place.Position // of its inline body

	// The library's lock guards these.
	latest   *Function       `ship:"-"`
	closedIn context.Context `ship:"-"` // which stands for the cell or job
}

// byFunc finds the kernel behind a func that Register gave, by the one word that a func is.
var byFunc sync.Map

func wordOf(f reflect.Value) unsafe.Pointer {
	variable := reflect.New(f.Type())
	variable.Elem().Set(f)
	return *(*unsafe.Pointer)(variable.UnsafePointer())
}

func (k *registered) goFunc(t reflect.Type) reflect.Value {
	f := reflect.MakeFunc(t, func(args []reflect.Value) []reflect.Value {
		result, err := k.call(args)
		if placed := (*place.Error)(nil); err != nil && !errors.As(err, &placed) && !errors.Is(err, context.Canceled) {
			err = &place.Error{Err: err}
		}
		if err != nil {
			panic(err)
		}
		return []reflect.Value{result}
	})
	byFunc.Store(wordOf(f), k)
	return f
}

// standInMark tells a kernel's stand-in from that of any other func.
const standInMark = "native kernel"

// Reduce is the parcel rule for a func that Register gave, by which it comes back in a resumed
// session. It returns nil for any other func.
func Reduce(f reflect.Value) *parcel.StandIn {
	k, ok := byFunc.Load(wordOf(f))
	if !ok {
		return nil
	}
	return &parcel.StandIn{Data: standInMark, Refs: []reflect.Value{reflect.ValueOf(k)}}
}

// Revive undoes Reduce. It returns the zero Value for any other stand-in.
func Revive(t reflect.Type, s *parcel.StandIn) reflect.Value {
	if s.Data != standInMark {
		return reflect.Value{}
	}
	return s.Refs[0].Interface().(*registered).goFunc(t)
}

// End lets go of a session's kernels, and ends the helpers that are idle.
func End(session Session) {
	helpers.EndIdle()
	byFunc.Range(func(word, k any) bool {
		if k.(*registered).library.session == session {
			byFunc.Delete(word)
		}
		return true
	})
}

// IsKernel reports whether f is a func that Register gave.
func IsKernel(f any) bool {
	_, ok := byFunc.Load(wordOf(reflect.ValueOf(f)))
	return ok
}

// Close returns the kernel behind such a func, with its code as it is now.
func Close(f any) (*Function, error) {
	k, _ := byFunc.Load(wordOf(reflect.ValueOf(f)))
	return k.(*registered).close()
}

// call is the kernel as a plain function. It looks for changes to the code once in a cell.
func (k *registered) call(args []reflect.Value) (result reflect.Value, err error) {
	caller := k.library.session.Caller()
	k.library.mu.Lock()
	f := k.latest
	if k.closedIn != caller.Context {
		f, err = k.closeLocked()
	}
	if k.library.mu.Unlock(); err != nil {
		return result, err
	}
	column := func(v reflect.Value) kernel.Column {
		return kernel.Column{Base: v.UnsafePointer(), Stride: v.Type().Elem().Size(), Len: 1}
	}
	last := args[len(args)-1]
	in, out := reflect.New(last.Type()), reflect.New(k.typ.Out(0))
	in.Elem().Set(last)
	if run := f.runner(caller.Stdout); k.Signature.Folds() {
		out.Elem().Set(args[0])
		_, err = run.Fold(caller.Context, column(out), nil, column(in))
	} else {
		_, err = run.Apply(caller.Context, column(in), column(out))
	}
	return out.Elem(), err
}

// close builds the library, and has a helper show that the kernel is in it with these types.
func (k *registered) close() (*Function, error) {
	k.library.mu.Lock()
	defer k.library.mu.Unlock()
	return k.closeLocked()
}

func (k *registered) closeLocked() (*Function, error) {
	l := k.library
	caller := l.session.Caller()
	now := l.kernels[l.index(k.Name)]
	if now.Signature.String() != k.Signature.String() {
		return nil, fmt.Errorf("the kernel %s has since been registered with other types; use the function that this gave", k.Name)
	}
	p, err := l.program(caller.Context)
	if err != nil {
		return nil, err
	}
	f := &Function{name: k.Name, typ: k.typ, signature: k.Signature, binding: k.Name + " " + k.Signature.String(), program: p, notice: l.session.Notice}
	about, done := "", l.session.Busy("loading "+k.Name)
	err = helpers.Use(caller.Context, p.key, p.Program, io.Discard, func(h *helper.Process) error {
		_, err := h.Bind(caller.Context, k.Name, k.Signature, f.binding)
		about = h.About()
		return err
	})
	if done(); err != nil {
		return nil, l.unusable(caller.Context, p, err)
	}
	f.facts = now.facts(p, about)
	k.latest, k.closedIn = f, caller.Context
	return f, nil
}

// facts has what went into the kernel where a Go function has its captured variables, so that
// whatever shows or compares those covers kernels too.
func (k *registered) facts(p *program, about string) kernel.Facts {
	l := k.library
	facts := kernel.Facts{
		Fingerprint: store.Sum(fmt.Appendf(nil, "native kernel 1 %v %s %v %s", p.key, k.Name, k.Signature, about)),
		ReadOnly:    true, // it gets copies
		Native:      true,
	}
	if p.OpenCL != nil {
		facts.Source, _ = opencl.Prototype(k.Name, k.Signature) // Register has seen that there is one
		if l.origin == openCLText {
			facts.Source = l.text
		}
		facts.Captured = []kernel.Capture{{Name: "program", Value: p.digest.String()}, {Name: "device", Value: about}}
		if flags := l.options.flags; flags != nil {
			facts.Captured = append(facts.Captured, kernel.Capture{Name: "flags", Value: strings.Join(flags, " ")})
		}
	} else {
		text, _ := glue.Library{C: l.source().C, Functions: []glue.Function{k.Function}}.Write()
		if facts.Source = text.Prototypes[k.Name]; k.Body != "" {
			facts.Source += " {" + k.Body + "}"
		}
		compiler, flags, _ := strings.Cut(about, "\n")
		facts.Captured = []kernel.Capture{{Name: "library", Value: p.digest.String()}, {Name: "compiler", Value: compiler}, {Name: "flags", Value: flags}}
	}
	for _, file := range p.files {
		facts.Captured = append(facts.Captured, kernel.Capture{Name: l.session.Recorded(file.Path), Value: file.Digest.String()})
	}
	return facts
}
