package interp

import (
	"go/types"
	"reflect"
	"slices"

	"github.com/scishell/scishell/internal/parcel"
	"github.com/scishell/scishell/interp/closure"
	"github.com/scishell/scishell/interp/lower"
)

// Watcher hears of some of the library's calls of its compiled packages, so that it can have them
// made again in another session.
type Watcher interface {
	// Watches reports whether it wants to hear of a function or method.
	Watches(name string, signature reflect.Type) bool
	// Call makes the call. Afterwards, keep copies its arguments and the variables that they captured.
	Call(args []reflect.Value, call func() []reflect.Value, keep func(parcel.Rules) ([]byte, error)) []reflect.Value
}

func callWith(fn reflect.Value, args []reflect.Value) []reflect.Value {
	if fn.Type().IsVariadic() {
		return fn.CallSlice(args)
	}
	return fn.Call(args)
}

// watch returns what is to be called in place of a compiled function. It has the program's lock.
func (in *Interpreter) watch(w Watcher, u *lower.Unit, fn reflect.Value) reflect.Value {
	if !w.Watches(u.Object.Name(), fn.Type()) {
		return fn
	}
	in.keeping.hosts[u] = fn
	address, unnamed := in.program.AddressOfUnit(u)
	return reflect.MakeFunc(fn.Type(), func(args []reflect.Value) []reflect.Value {
		return w.Call(args, func() []reflect.Value { return callWith(fn, args) }, func(outer parcel.Rules) ([]byte, error) {
			k, p := in.keeping, parcelled{call: address}
			k.mu.Lock()
			defer k.mu.Unlock()
			captured := in.variables(func(v *types.Var) bool { return slices.Contains(k.captured, v) })
			if k.captured = nil; unnamed != nil {
				return nil, unnamed
			}
			for _, arg := range args {
				p.args = append(p.args, pointerToCopy(arg))
			}
			return in.pack(in.newCopier(outer, captured), p, captured...)
		})
	})
}

func (in *Interpreter) noteCaptures(closed *closure.Closed) {
	k := in.keeping
	k.mu.Lock()
	defer k.mu.Unlock()
	for _, global := range closed.Globals {
		if !slices.Contains(k.captured, global.Object) {
			k.captured = append(k.captured, global.Object)
		}
	}
}

// Repeat makes a watched call again, unheard, and returns its results.
func (in *Interpreter) Repeat(data []byte, outer parcel.Rules) (results []reflect.Value, err error) {
	// The variables that it captured have their values of then only for the length of the call.
	for _, v := range in.variables(func(*types.Var) bool { return true }) {
		defer v.value.Set(reflect.ValueOf(pointerToCopy(v.value)).Elem())
	}
	p, err := in.unpack(data, outer)
	if err != nil {
		return nil, err
	}
	in.program.Lock()
	u, err := in.program.UnitAt(p.call)
	fn := in.keeping.hosts[u]
	in.program.Unlock()
	if err != nil {
		return nil, err
	}
	args := make([]reflect.Value, len(p.args))
	for i, arg := range p.args {
		args[i] = reflect.ValueOf(arg).Elem()
	}
	results = callWith(fn, args)
	in.keeping.captured = nil
	return results, nil
}

// KeepType names a type for RestoreType, in an interpreter that has loaded the same cells.
func (in *Interpreter) KeepType(t reflect.Type, outer parcel.Rules) ([]byte, error) {
	return parcel.Pack(t, closure.WithProgram(in.program, outer))
}

// RestoreType undoes KeepType.
func (in *Interpreter) RestoreType(data []byte, outer parcel.Rules) (reflect.Type, error) {
	return parcel.Unpack[reflect.Type](data, closure.WithProgram(in.program, outer))
}
