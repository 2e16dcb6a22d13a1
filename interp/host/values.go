package host

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"unsafe"

	"github.com/scishell/scishell/interp/machine"
	"github.com/scishell/scishell/interp/rtype"
)

// errorIs is errors.Is for an error that may hold another version of the target's type.
func errorIs(err, target error) bool {
	return errors.Is(err, target) || slices.ContainsFunc(rtype.Versions(reflect.TypeOf(target)), func(version reflect.Type) bool {
		other, ok := rtype.As(target, version).(error)
		return ok && errors.Is(err, other)
	})
}

// errorAs is errors.As, likewise.
func errorAs(err error, target any) bool {
	return errors.As(err, target) || err != nil && slices.ContainsFunc(rtype.Versions(reflect.TypeOf(target).Elem()), func(version reflect.Type) bool {
		return version.Implements(reflect.TypeFor[error]()) && errors.As(err, rtype.As(target, reflect.PointerTo(version)))
	})
}

// typeAt returns the type whose descriptor is at p.
func typeAt(p unsafe.Pointer) reflect.Type {
	t := reflect.TypeFor[int]()
	(*rtype.Words)(unsafe.Pointer(&t)).Data = p
	return t
}

// callable mends the Func of a method of an interpreted type, which package reflect gets wrong.
func callable(method reflect.Method) reflect.Method {
	if method.Func.IsValid() && rtype.MethodsOf(method.Type.In(0)) != nil {
		method.Func = reflect.MakeFunc(method.Type, func(args []reflect.Value) []reflect.Value {
			if method.Type.IsVariadic() {
				return args[0].Method(method.Index).CallSlice(args[1:])
			}
			return args[0].Method(method.Index).Call(args[1:])
		})
	}
	return method
}

// finite returns args, unless they are not Printable.
func finite(args []any) []any {
	if err := Printable(args); err != nil {
		if t := machine.Current(); t != nil {
			t.Fatal("%v", err)
		}
	}
	return args
}

// Printable returns an error if one of args contains itself: fmt would print that until the process died.
func Printable(args []any) error {
	for _, arg := range args {
		if v := reflect.Indirect(reflect.ValueOf(arg)); v.IsValid() && !printsItself(reflect.TypeOf(arg)) && endless(v, 0) {
			return fmt.Errorf("cannot print a %T that contains itself", arg)
		}
	}
	return nil
}

func printsItself(t reflect.Type) bool {
	return t.NumMethod() > 0 && (t.Implements(reflect.TypeFor[fmt.Stringer]()) || t.Implements(reflect.TypeFor[error]()) ||
		t.Implements(reflect.TypeFor[fmt.Formatter]()))
}

// endless follows what fmt does. It stops at pointers, as fmt prints only their addresses.
func endless(v reflect.Value, depth int) bool {
	const deepest = 100_000
	nests := func(t reflect.Type) bool {
		return slices.Contains([]reflect.Kind{reflect.Interface, reflect.Struct, reflect.Slice, reflect.Array, reflect.Map}, t.Kind())
	}
	if !v.IsValid() || !nests(v.Type()) || v.CanInterface() && printsItself(v.Type()) {
		return false
	}
	found := depth > deepest
	switch v.Kind() {
	case reflect.Interface:
		return found || endless(v.Elem(), depth+1)
	case reflect.Struct:
		for i := 0; i < v.NumField() && !found; i++ {
			found = endless(v.Field(i), depth+1)
		}
	case reflect.Map:
		for iter := v.MapRange(); !found && nests(v.Type().Elem()) && iter.Next(); {
			found = endless(iter.Value(), depth+1)
		}
	default:
		for i := 0; i < v.Len() && !found && nests(v.Type().Elem()); i++ {
			found = endless(v.Index(i), depth+1)
		}
	}
	return found
}
