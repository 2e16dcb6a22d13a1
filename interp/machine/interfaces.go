package machine

import (
	"fmt"
	"reflect"
	"unsafe"

	"github.com/goplus/reflectx"

	"github.com/scishell/scishell/interp/rtype"
)

// loadInterface returns a way to read x, which has some interface type, as an any.
func loadInterface(x Reg) func(*Frame) any {
	r := x.Index
	if x.Type.NumMethod() == 0 {
		return func(f *Frame) any { return *reg[any](f, r) }
	}
	return func(f *Frame) any { return *reg[error](f, r) } // all interfaces with methods are laid out alike
}

// storeInterface returns a way to set dst, which has some interface type. It reports false if the
// value lacks a method, even in the latest version of its type.
func storeInterface(dst Reg) func(*Frame, any) bool {
	r := dst.Index
	if dst.Type.NumMethod() == 0 {
		return func(f *Frame, x any) bool {
			*reg[any](f, r) = x
			return true
		}
	}
	tables := typeCache[unsafe.Pointer]{make: func(t reflect.Type) unsafe.Pointer {
		if !t.Implements(dst.Type) {
			if t = rtype.Latest(t); !t.Implements(dst.Type) {
				return nil
			}
		}
		sample := dst.New()
		dst.At(sample).Set(reflect.Zero(t))
		return (*rtype.Words)(sample).Table
	}}
	return func(f *Frame, x any) bool {
		var words rtype.Words
		if x != nil {
			if words.Table = tables.get(reflect.TypeOf(x)); words.Table == nil {
				return false
			}
			words.Data = (*rtype.Words)(unsafe.Pointer(&x)).Data
		}
		*reg[rtype.Words](f, r) = words
		return true
	}
}

// ToInterface is dst = x, where dst is an interface that x implements.
func ToInterface(dst, x Reg) Step {
	load := func(f *Frame) any { return x.Box(f.reg[x.Index]) }
	if x.Type.Kind() == reflect.Interface {
		load = loadInterface(x)
	}
	store := storeInterface(dst)
	return func(f *Frame) {
		if value := load(f); !store(f, value) {
			f.thread.Fatal("cells cannot use a %T as a %v, because compiled code has its own form of a type in a method", value, dst.Type)
		}
	}
}

// CheckInterface panics if x is nil, as finding a method of it does.
func CheckInterface(x Reg) Step {
	return func(f *Frame) { notNil(reg[rtype.Words](f, x.Index).Table) }
}

// Assert is dst, ok = x.(T). Without ok it panics if x holds no T.
func Assert(dst Reg, ok *Reg, x Reg) Step {
	load := loadInterface(x)
	store := storeConcrete(dst)
	if dst.Type.Kind() == reflect.Interface {
		store = storeInterface(dst)
	}
	return func(f *Frame) {
		value := load(f)
		holds := value != nil && store(f, value)
		if ok == nil && !holds {
			panic(runtimeError("interface conversion: " + whyNot(x.Type, reflect.TypeOf(value), dst.Type)))
		}
		if !holds {
			dst.Zero(f.reg[dst.Index])
		}
		if ok != nil {
			*reg[bool](f, ok.Index) = holds
		}
	}
}

func storeConcrete(dst Reg) func(*Frame, any) bool {
	return func(f *Frame, x any) bool {
		same := rtype.Same(reflect.TypeOf(x), dst.Type)
		if same {
			dst.Unbox(f.reg[dst.Index], x)
		}
		return same
	}
}

func whyNot(static, dynamic, wanted reflect.Type) string {
	switch {
	case dynamic == nil && wanted.Kind() == reflect.Interface:
		return fmt.Sprintf("interface is nil, not %v", wanted)
	case dynamic == nil:
		return fmt.Sprintf("%v is nil, not %v", static, wanted)
	case wanted.Kind() == reflect.Interface:
		missing := wanted.Method(0).Name
		for i := wanted.NumMethod() - 1; i >= 0; i-- {
			if _, ok := reflectx.MethodByName(dynamic, wanted.Method(i).Name); !ok {
				missing = wanted.Method(i).Name
			}
		}
		return fmt.Sprintf("%v is not %v: missing method %s", dynamic, wanted, missing)
	case dynamic.String() == wanted.String():
		return fmt.Sprintf("%v is %v, not %v (types from different scopes)", static, dynamic, wanted)
	}
	return fmt.Sprintf("%v is %v, not %v", static, dynamic, wanted)
}

// Equal is dst = (x == y) == want, for the types that yaegi is not given.
func Equal(dst, x, y Reg, want bool) Step {
	switch x.Type.Kind() {
	case reflect.Slice, reflect.Map, reflect.Func, reflect.Pointer, reflect.Chan, reflect.UnsafePointer:
		return func(f *Frame) { // for the first three, one side is nil
			*reg[bool](f, dst.Index) = (*reg[unsafe.Pointer](f, x.Index) == *reg[unsafe.Pointer](f, y.Index)) == want
		}
	case reflect.Interface:
		left, right := loadInterface(x), loadInterface(y)
		return func(f *Frame) {
			a := left(f)
			*reg[bool](f, dst.Index) = (a == rtype.Like(right(f), a)) == want
		}
	}
	equal := rtype.Equal(x.Type)
	return func(f *Frame) { *reg[bool](f, dst.Index) = equal(f.reg[x.Index], f.reg[y.Index]) == want }
}
