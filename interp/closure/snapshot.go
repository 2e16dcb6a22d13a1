package closure

import (
	"fmt"
	"reflect"
	"regexp"
	"strings"
	"sync"
	"time"
	"unsafe"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/interp/machine"
	"github.com/scishell/scishell/interp/rtype"
)

// original names something that has been copied, so that it is copied only once.
type original struct {
	address unsafe.Pointer
	length  int
	t       reflect.Type
}

// compiled reports whether t is a named type of the host program.
func compiled(t reflect.Type) bool { return t.PkgPath() != "" && rtype.Describe(t) == nil }

var opaqueTypes sync.Map // reflect.Type to bool

// opaque reports whether t is a compiled struct with a state of its own, or a pointer to one.
// The snapshot shares these. Big numbers, buffers and containers are just data.
func opaque(t reflect.Type) bool {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct {
		return false
	}
	if known, ok := opaqueTypes.Load(t); ok {
		return known.(bool)
	}
	hidden := false
	if compiled(t) && !among(t.PkgPath(), "math/big container/list container/ring") && !among(t.String(), "bytes.Buffer strings.Builder") {
		for field := range t.Fields() {
			hidden = hidden || !field.IsExported()
		}
	}
	opaqueTypes.Store(t, hidden)
	return hidden
}

// field returns field i of the variable v, even if it is not exported.
func field(v reflect.Value, i int) reflect.Value {
	f := v.Field(i)
	return rtype.ViewerOf(f.Type()).At(unsafe.Pointer(f.UnsafeAddr()))
}

// variable returns a new variable that holds v.
func variable(v reflect.Value) reflect.Value {
	fresh := reflect.New(v.Type()).Elem()
	fresh.Set(v)
	return fresh
}

// flat reports whether a plain assignment of a t is a whole copy.
func flat(t reflect.Type) bool { return t.Kind() == reflect.String || !rtype.HasPointers(t) }

// maxDepth keeps the walks over a snapshot within Go's stack. A link of a list counts twice.
const maxDepth = 300_000

// detach replaces all that the variable v refers to with copies. name is for messages.
func (r *reach) detach(v reflect.Value, name string) {
	t := v.Type()
	if t.Kind() == reflect.String || r.err != nil || rtype.HasPointers(t) && v.IsZero() {
		return
	}
	defer func() { r.depth-- }()
	if r.depth++; r.depth > maxDepth {
		r.fail(fmt.Errorf("the function uses %s, which is linked too deeply to copy; keep its parts in a slice, and refer to them by index", name))
		return
	}
	if t.NumMethod() > 0 && t.Kind() != reflect.Interface && rtype.MethodsOf(t) == nil {
		if refused, ok := v.Interface().(kernel.Uncapturable); ok {
			r.meet(refused, name)
			return
		}
	}
	if opaque(t) || t.Kind() == reflect.Chan || t.Kind() == reflect.UnsafePointer {
		r.share(v, name)
		return
	}
	switch t.Kind() {
	case reflect.Pointer:
		v.Set(r.copyPointee(v, name))
	case reflect.Struct:
		for i := range t.NumField() {
			r.detach(field(v, i), name)
		}
	case reflect.Array:
		r.detachElements(v, name)
	case reflect.Slice:
		r.detachSlice(v, name)
	case reflect.Map:
		r.replace(v, 0, func() reflect.Value { return reflect.MakeMapWithSize(t, v.Len()) }, func(from, to reflect.Value) {
			for _, entry := range sortedEntries(from) { // so that code is found in the same order every time
				r.detach(entry.key, name)
				r.detach(entry.value, name)
				to.SetMapIndex(entry.key, entry.value)
			}
		})
	case reflect.Interface:
		held := variable(v.Elem())
		r.box(held.Type())
		for m := range t.Methods() {
			r.asked[m.Name] = r.asked[m.Name] || compiled(t)
		}
		r.detach(held, name)
		v.Set(held)
	case reflect.Func:
		r.detachFunc(v, name)
	}
}

func (r *reach) detachSlice(v reflect.Value, name string) {
	t, n := v.Type(), v.Len()
	if at := r.within(extent{v.UnsafePointer(), n, t.Elem(), t}, name); at != nil {
		v.Set(reflect.SliceAt(t.Elem(), at, n))
		return
	}
	r.replace(v, n, func() reflect.Value { return reflect.MakeSlice(t, n, n) }, func(from, to reflect.Value) {
		reflect.Copy(to, from)
		r.detachElements(to, name)
	})
}

func (r *reach) detachElements(v reflect.Value, name string) {
	if !flat(v.Type().Elem()) {
		for i := range v.Len() {
			r.detach(v.Index(i), name)
		}
	}
}

// replace sets v to the copy of what it refers to, which is made and filled on first need.
func (r *reach) replace(v reflect.Value, length int, create func() reflect.Value, fill func(from, to reflect.Value)) {
	key := original{v.UnsafePointer(), length, v.Type()}
	if _, ok := r.copies[key]; !ok {
		r.copies[key] = create()
		fill(v, r.copies[key])
	}
	v.Set(r.copies[key])
}

// copyPointee returns a pointer to the copy of what pointer points to.
func (r *reach) copyPointee(pointer reflect.Value, name string) reflect.Value {
	key := original{address: pointer.UnsafePointer(), t: pointer.Type().Elem()}
	if at := r.within(extent{key.address, 1, key.t, nil}, name); at != nil {
		return reflect.NewAt(key.t, at)
	}
	if _, ok := r.copies[key]; !ok {
		r.copies[key] = variable(pointer.Elem()).Addr()
		r.detach(r.copies[key].Elem(), name)
	}
	return r.copies[key]
}

func (r *reach) detachFunc(v reflect.Value, name string) {
	closure := machine.ClosureOf(machine.FuncWord(v))
	if closure == nil {
		if unit := r.Program.CompiledUnit(v); unit != nil {
			r.hostFuncs = append(r.hostFuncs, r.add(unit).Object)
		} else {
			r.unstable("it calls a function that compiled code made")
			r.facts.Effects, r.hidden = true, true
		}
		return
	}
	key := original{address: unsafe.Pointer(closure)}
	if known, ok := r.copies[key]; ok {
		rtype.Store(v.Addr().UnsafePointer(), known)
		return
	}
	unit := r.add(r.Program.UnitOf(closure.Function))
	own := &machine.Closure{Function: closure.Function, Type: closure.Type, Bindings: make([]unsafe.Pointer, len(closure.Bindings))}
	*(*unsafe.Pointer)(v.Addr().UnsafePointer()) = own.Value()
	r.copies[key], r.closures = variable(v), append(r.closures, variable(v))
	for i, binding := range closure.Bindings {
		bound := variable(rtype.ViewerOf(unit.FreeTypes[i]).At(binding))
		own.Bindings[i] = bound.Addr().UnsafePointer()
		if !r.followed(unit) { // a package's own variable, whose name means nothing to the user
			bound.Set(r.copyPointee(bound, name))
			continue
		}
		if unit.Parent == nil {
			r.detach(bound, freeName(unit, i))
		} else {
			bound.Set(r.copyPointee(bound, freeName(unit, i)))
			bound = bound.Elem()
		}
		r.variables = append(r.variables, Variable{Name: freeName(unit, i), Value: bound})
	}
}

// share takes account of a value that the snapshot cannot copy.
func (r *reach) share(v reflect.Value, name string) {
	if _, known := contentOf(v); known {
		return
	}
	r.unstable("it uses %s, which holds a %v", name, v.Type())
	r.facts.Effects = true
	t := v.Type()
	if r.pinned == nil && !travels(t) {
		r.pinned = fmt.Errorf("it uses %s, which holds a %v", name, t)
	}
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if t.Kind() == reflect.Struct && !strings.Contains(t.PkgPath(), ".") && !strings.HasPrefix(t.PkgPath(), "sync") &&
		!among(t.String(), "strings.Replacer os.File log.Logger slog.Logger http.Client template.Template unicode.RangeTable") {
		r.facts.InOrder = true
		r.exclusive = new(sync.Mutex) // few types of the standard library can be used by two goroutines at once
	}
}

// contentOf returns all that matters about a shared value, if that is known and cannot change.
func contentOf(v reflect.Value) (string, bool) {
	switch x := v.Interface().(type) {
	case interface{ ContentKey() []byte }:
		return string(x.ContentKey()), true
	case *regexp.Regexp:
		return fmt.Sprint(x, reflect.ValueOf(x).Elem().FieldByName("longest")), true
	case time.Time:
		return x.Format(time.RFC3339Nano) + x.Location().String(), true
	case *time.Location:
		return x.String(), true
	case error:
		if v.Type().String() == "*errors.errorString" {
			return x.Error(), true
		}
	}
	if flat(v.Type()) {
		return string(bytesOf(v)), true
	}
	return "", false
}

// bytesOf returns the memory of the variable v.
func bytesOf(v reflect.Value) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(v.UnsafeAddr())), v.Type().Size())
}
