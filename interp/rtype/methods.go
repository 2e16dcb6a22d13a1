package rtype

import (
	"errors"
	"fmt"
	"go/types"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/goplus/reflectx"
)

// Method is the code of a method.
type Method interface {
	// Call takes the receiver and the arguments, and returns results of the signature's types.
	Call(signature reflect.Type, args []reflect.Value) []reflect.Value
}

// Made describes a named type, or a struct with embedded fields, that a table made.
type Made struct {
	Type    types.Type
	Methods map[string]Method // by types.Id, for the type and for a pointer to it
	Pointer map[string]Method
}

var made sync.Map // reflect.Type to *Made

// Describe returns what is known of t, or nil if t is compiled or is just composed of other types.
func Describe(t reflect.Type) *Made {
	found, _ := made.Load(t)
	description, _ := found.(*Made)
	return description
}

// MethodsOf returns the methods of t by types.Id, or nil if it is not interpreted.
func MethodsOf(t reflect.Type) map[string]Method {
	if m := Describe(t); m != nil {
		return m.Methods
	}
	if t.Kind() == reflect.Pointer {
		if m := Describe(t.Elem()); m != nil {
			return m.Pointer
		}
	}
	return nil
}

// withMethods returns a copy of rt with room for the methods of t, which are filled in later.
func (tb *Table) withMethods(t types.Type, rt reflect.Type) reflect.Type {
	receiver := t
	if named, ok := t.(*types.Named); ok && named.TypeArgs().Len() > 0 {
		// An instance lists its methods once, so an old one may lack some.
		receiver, _ = types.Instantiate(nil, named.Origin(), slices.Collect(named.TypeArgs().Types()), false)
	}
	values, pointers := types.NewMethodSet(receiver), types.NewMethodSet(types.NewPointer(receiver))
	description := &Made{Type: t}
	if pointers.Len() > 0 {
		rt = tb.context.NewMethodSet(rt, values.Len(), pointers.Len())
		description.Methods, description.Pointer = map[string]Method{}, map[string]Method{}
		tb.unfinished = append(tb.unfinished, func() { tb.setMethods(description, rt, values, pointers) })
	}
	made.Store(rt, description)
	return rt
}

func (tb *Table) setMethods(description *Made, rt reflect.Type, values, pointers *types.MethodSet) {
	var methods []reflectx.Method
	for selection := range pointers.Methods() {
		fn := selection.Obj().(*types.Func)
		code := tb.method(selection)
		description.Pointer[fn.Id()] = code
		byValue := values.Lookup(fn.Pkg(), fn.Name())
		if byValue != nil {
			code = tb.method(byValue)
			description.Methods[fn.Id()] = code
		}
		methodType := signature(fn.Signature(), tb.firstOf)
		methods = append(methods, reflectx.Method{
			Name: fn.Name(), PkgPath: pkgPath(fn), Type: methodType,
			Func:    func(args []reflect.Value) []reflect.Value { return code.Call(methodType, args) },
			Pointer: byValue == nil, FuncId: tb.methodID(description.Type, selection), Local: true,
		})
	}
	slices.SortStableFunc(methods, func(a, b reflectx.Method) int { return strings.Compare(a.Name, b.Name) })
	slotless = reflect.ValueOf(noSlot).UnsafePointer()
	tb.context.SetHasImethod(func(_ reflect.Type, m reflectx.Method) bool { return needsSlot(rt, m) })
	asLonePointer(rt, func() {
		if err := tb.context.SetRawMethods(rt, methods); err != nil {
			panic(fmt.Errorf("cannot give %v its methods: %w", rt, err))
		}
	})
}

type methodKey struct {
	method *types.Func
	path   string
}

// methodID numbers a method so that the versions of a type share its slot.
func (tb *Table) methodID(receiver types.Type, selection *types.Selection) int {
	ids, _ := tb.methodIDs.At(receiver).(map[methodKey]int)
	if ids == nil {
		ids = map[methodKey]int{}
		tb.methodIDs.Set(receiver, ids)
	}
	key := methodKey{selection.Obj().(*types.Func).Origin(), fmt.Sprint(selection.Index())}
	if ids[key] == 0 {
		tb.lastMethodID++
		ids[key] = tb.lastMethodID
	}
	return ids[key]
}

// needsSlot reports whether compiled code may call m. Each such method takes one of a fixed
// number of slots; interpreted code calls methods without them.
func needsSlot(t reflect.Type, m reflectx.Method) bool {
	if _, _, free := reflectx.IcallStat(); free < 2 || m.PkgPath != "" {
		return false
	}
	if !m.Pointer && Direct(t) && (t.Kind() == reflect.Array || t.Kind() == reflect.UnsafePointer) {
		return false // reflectx would pass the receiver wrongly
	}
	if t.PkgPath() != "main" && strings.HasSuffix(t.Name(), "]") { // a library's, with many instances
		return slices.Contains([]string{"String", "GoString", "Format", "Error", "MarshalJSON", "MarshalText", "CaptureError"}, m.Name)
	}
	return true
}

func noSlot() {
	panic(errors.New("compiled code cannot call this method: see the limits on methods in docs/cells.md"))
}
