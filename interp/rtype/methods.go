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

	table *Table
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

// printing lists the methods that compiled code looks for in any value.
var printing = []string{"Error", "Format", "GoString", "MarshalJSON", "MarshalText", "String", "Unwrap"}

// selections returns the methods of t that its run-time form is to have. A library's types have
// many methods and instances, so they start with only those for printing: see [Latest].
func (tb *Table) selections(t types.Type, whole bool) (found []*types.Selection) {
	if whole {
		return slices.DeleteFunc(slices.Collect(types.NewMethodSet(t).Methods()), func(selection *types.Selection) bool {
			// What an embedded compiled type keeps to itself has left no trace in the program.
			fn := selection.Obj().(*types.Func)
			return !fn.Exported() && fn.Pkg().Path() != "main" && !types.IsInterface(fn.Signature().Recv().Type())
		})
	}
	for _, name := range printing {
		if selection, ok := types.LookupSelection(t, false, nil, name); ok && selection.Kind() == types.MethodVal {
			found = append(found, &selection)
		}
	}
	return found
}

// Latest returns the version of t that has all the methods that t's type now has.
// It takes the lock of the table that made t.
func Latest(t reflect.Type) reflect.Type {
	description, pointer := Describe(t), false
	if description == nil && t.Kind() == reflect.Pointer {
		description, pointer = Describe(t.Elem()), true
	}
	if description == nil {
		return t
	}
	tb, static := description.table, description.Type
	tb.lock.Lock()
	defer tb.lock.Unlock()
	if !tb.isWhole(static) {
		tb.whole.Set(static, true)
		tb.current.Delete(static)
		tb.current.Delete(types.NewPointer(static))
	}
	if pointer {
		static = types.NewPointer(static)
	}
	return tb.Of(static)
}

func (tb *Table) isWhole(t types.Type) bool {
	named, ok := t.(*types.Named)
	return !ok || named.Obj().Pkg().Path() == "main" || tb.whole.At(t) != nil
}

// withMethods returns a copy of rt with room for the methods of t, which are filled in later.
func (tb *Table) withMethods(t types.Type, rt reflect.Type) reflect.Type {
	receiver := t
	if named, ok := t.(*types.Named); ok && named.TypeArgs().Len() > 0 {
		// An instance lists its methods once, so an old one may lack some.
		receiver, _ = types.Instantiate(nil, named.Origin(), slices.Collect(named.TypeArgs().Types()), false)
	}
	values, pointers := tb.selections(receiver, tb.isWhole(t)), tb.selections(types.NewPointer(receiver), tb.isWhole(t))
	description := &Made{Type: t, table: tb}
	if len(pointers) > 0 {
		rt = tb.context.NewMethodSet(rt, len(values), len(pointers))
		description.Methods, description.Pointer = map[string]Method{}, map[string]Method{}
		tb.unfinished = append(tb.unfinished, func() { tb.setMethods(description, rt, values, pointers) })
	}
	made.Store(rt, description)
	return rt
}

func (tb *Table) setMethods(description *Made, rt reflect.Type, values, pointers []*types.Selection) {
	for _, selection := range values {
		description.Methods[selection.Obj().Id()] = tb.method(selection)
	}
	var methods []reflectx.Method
	for _, selection := range pointers {
		fn := selection.Obj().(*types.Func)
		description.Pointer[fn.Id()] = tb.method(selection)
		code, byValue := description.Methods[fn.Id()]
		if !byValue {
			code = description.Pointer[fn.Id()]
		}
		methodType := signature(fn.Signature(), tb.firstOf)
		methods = append(methods, reflectx.Method{
			Name: fn.Name(), PkgPath: pkgPath(fn), Type: methodType,
			Func:    func(args []reflect.Value) []reflect.Value { return code.Call(methodType, args) },
			Pointer: !byValue, FuncId: tb.methodID(description.Type, selection), Local: true,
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
	// reflectx would pass these receivers wrongly.
	return m.Pointer || !Direct(t) || t.Kind() != reflect.Array && t.Kind() != reflect.UnsafePointer
}

func noSlot() {
	panic(errors.New("compiled code cannot call this method: see the limits on methods in docs/cells.md"))
}
