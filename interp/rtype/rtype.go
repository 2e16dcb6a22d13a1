// Package rtype gives the types of cells real run-time types, with names and methods, so that
// fmt, encoding/json and sort treat them as they treat compiled ones.
//
// The Go runtime caches which methods a type has. A type that gains or changes a method in a
// later cell therefore gets a new version. Versions have one layout, and [Same] tells that they
// are one type.
package rtype

import (
	"fmt"
	"go/types"
	"reflect"
	"strconv"
	"strings"
	"sync"
	"unsafe"

	"github.com/goplus/reflectx"
	"golang.org/x/tools/go/types/typeutil"
)

// building guards reflectx, whose caches are shared by all tables.
var building sync.Mutex

// Table converts types. Its users must hold its lock.
type Table struct {
	lock    sync.Locker
	host    func(*types.Named) (reflect.Type, error)
	method  func(*types.Selection) Method
	context *reflectx.Context

	current, first typeutil.Map // types.Type to reflect.Type
	whole          typeutil.Map // the types of libraries that need all their methods
	methodIDs      typeutil.Map // receiver type to map[methodKey]int
	lastMethodID   int
	unfinished     []func() // method sets to fill in once the types that they mention are whole
}

// NewTable returns an empty table. host returns the compiled form of a named type, or nil if the
// type is interpreted; method returns the code of a method of an interpreted type.
func NewTable(lock sync.Locker, host func(*types.Named) (reflect.Type, error), method func(*types.Selection) Method) *Table {
	return &Table{lock: lock, host: host, method: method, context: reflectx.NewContext()}
}

// Of returns the current version of t. It panics with an error if t has no run-time form.
func (tb *Table) Of(t types.Type) reflect.Type {
	if known, ok := tb.current.At(t).(reflect.Type); ok {
		return known
	}
	building.Lock()
	defer building.Unlock()
	rt := tb.of(t)
	for len(tb.unfinished) > 0 {
		finish := tb.unfinished[0]
		tb.unfinished = tb.unfinished[1:]
		finish()
	}
	return rt
}

// Forget makes later calls of Of return new versions of the types that mention changed.
func (tb *Table) Forget(changed *types.Named) {
	for _, t := range tb.current.Keys() {
		if Mentions(t, changed) {
			tb.current.Delete(t)
		}
	}
}

// Mentions reports whether the run-time form of t depends on the version of named.
func Mentions(t types.Type, named *types.Named) bool {
	seen := map[*types.Named]bool{}
	var visit func(types.Type) bool
	visit = func(t types.Type) bool {
		var parts []types.Type
		switch t := types.Unalias(t).(type) {
		case *types.Named:
			origin := t.Origin()
			if origin == named {
				return true
			}
			for arg := range t.TypeArgs().Types() {
				parts = append(parts, arg)
			}
			if !seen[origin] && origin.Obj().Pkg() == named.Obj().Pkg() {
				seen[origin] = true
				parts = append(parts, origin.Underlying())
			}
		case *types.Map:
			parts = []types.Type{t.Key(), t.Elem()}
		case interface{ Elem() types.Type }:
			parts = []types.Type{t.Elem()}
		case *types.Struct:
			for field := range t.Fields() {
				parts = append(parts, field.Type())
			}
		case *types.Signature:
			parts = []types.Type{t.Params(), t.Results()}
		case *types.Tuple:
			for v := range t.Variables() {
				parts = append(parts, v.Type())
			}
		}
		for _, part := range parts {
			if visit(part) {
				return true
			}
		}
		return false
	}
	return visit(t)
}

func (tb *Table) of(t types.Type) reflect.Type {
	t = types.Unalias(t)
	if known, ok := tb.current.At(t).(reflect.Type); ok {
		return known
	}
	var rt reflect.Type
	switch t := t.(type) {
	case *types.Basic:
		rt = basic(t)
	case *types.Pointer:
		rt = reflect.PointerTo(tb.of(t.Elem()))
	case *types.Slice:
		rt = reflect.SliceOf(tb.of(t.Elem()))
	case *types.Array:
		rt = reflect.ArrayOf(int(t.Len()), tb.of(t.Elem()))
	case *types.Map:
		rt = reflect.MapOf(tb.of(t.Key()), tb.of(t.Elem()))
	case *types.Chan:
		rt = reflect.ChanOf(directions[t.Dir()], tb.of(t.Elem()))
	case *types.Signature:
		rt = signature(t, tb.of)
	case *types.Interface:
		rt = tb.interfaceOf(t)
	case *types.Struct:
		return tb.unnamedStruct(t)
	case *types.Named:
		return tb.named(t)
	default:
		panic(fmt.Errorf("the type %v has no run-time form", t))
	}
	if known, ok := tb.current.At(t).(reflect.Type); ok { // made meanwhile, by way of a cycle
		return known
	}
	tb.remember(t, rt)
	return rt
}

func (tb *Table) remember(t types.Type, rt reflect.Type) {
	tb.current.Set(t, rt)
	if kind := rt.Kind(); rt.PkgPath() != "" || kind == reflect.Struct || kind == reflect.Interface {
		origins.LoadOrStore(rt, origin{tb.lock, t})
	}
	first, ok := tb.first.At(t).(reflect.Type)
	if !ok {
		tb.first.Set(t, rt)
	} else if first != rt {
		addVersion(first, rt)
	}
}

// firstOf returns the first version of t. Method signatures are made of these, so that every
// version of a type implements the same interfaces.
func (tb *Table) firstOf(t types.Type) reflect.Type {
	if known, ok := tb.first.At(t).(reflect.Type); ok {
		return known
	}
	return tb.of(t)
}

var directions = [...]reflect.ChanDir{types.SendRecv: reflect.BothDir, types.SendOnly: reflect.SendDir, types.RecvOnly: reflect.RecvDir}

var basics = [...]any{
	types.Bool: false, types.String: "", types.UnsafePointer: unsafe.Pointer(nil),
	types.Int: 0, types.Int8: int8(0), types.Int16: int16(0), types.Int32: int32(0), types.Int64: int64(0),
	types.Uint: uint(0), types.Uint8: uint8(0), types.Uint16: uint16(0), types.Uint32: uint32(0), types.Uint64: uint64(0),
	types.Uintptr: uintptr(0), types.Float32: float32(0), types.Float64: 0.0,
	types.Complex64: complex64(0), types.Complex128: 0i, types.UntypedNil: unsafe.Pointer(nil),
}

func basic(t *types.Basic) reflect.Type {
	return reflect.TypeOf(basics[types.Default(t).(*types.Basic).Kind()])
}

func signature(t *types.Signature, convert func(types.Type) reflect.Type) reflect.Type {
	list := func(tuple *types.Tuple) (all []reflect.Type) {
		for v := range tuple.Variables() {
			all = append(all, convert(v.Type()))
		}
		return all
	}
	return reflect.FuncOf(list(t.Params()), list(t.Results()), t.Variadic())
}

func (tb *Table) interfaceOf(t *types.Interface) reflect.Type {
	if t.NumMethods() == 0 {
		return reflect.TypeFor[any]()
	}
	var methods []reflect.Method
	for m := range t.Methods() {
		methods = append(methods, reflect.Method{Name: m.Name(), PkgPath: pkgPath(m), Type: signature(m.Signature(), tb.firstOf)})
	}
	// A context of its own, because a context takes types of the same name for the same type.
	return reflectx.NewContext().InterfaceOf(nil, methods)
}

func pkgPath(obj types.Object) string {
	if obj.Exported() || obj.Pkg() == nil {
		return ""
	}
	return obj.Pkg().Path()
}

// plainStruct returns t without its embeddings.
func (tb *Table) plainStruct(t *types.Struct) reflect.Type {
	fields := make([]reflect.StructField, t.NumFields())
	for i := range fields {
		f := t.Field(i)
		fields[i] = reflect.StructField{Name: f.Name(), PkgPath: pkgPath(f), Type: tb.of(f.Type()), Tag: reflect.StructTag(t.Tag(i))}
	}
	return reflectx.NewContext().StructOf(fields)
}

func (tb *Table) unnamedStruct(t *types.Struct) reflect.Type {
	rt := tb.plainStruct(t)
	if known, ok := tb.current.At(t).(reflect.Type); ok {
		return known
	}
	embedded := func(i int) bool { return t.Field(i).Embedded() }
	text, embeds := rt.String(), false
	for i := range t.NumFields() {
		if embedded(i) {
			f := rt.Field(i)
			text, embeds = strings.Replace(text, " "+f.Name+" "+f.Type.String(), " "+f.Type.String(), 1), true
		}
	}
	if embeds {
		rt = tb.withMethods(t, reflectx.NamedTypeOf("", "", rt))
		markEmbedded(rt, embedded)
		respell(rt, text)
	}
	tb.remember(t, rt)
	return rt
}

func (tb *Table) named(t *types.Named) reflect.Type {
	if compiled := tb.compiled(t); compiled != nil {
		tb.remember(t, compiled)
		return compiled
	}
	name := t.Obj().Name()
	if t.TypeArgs().Len() > 0 {
		var args []string
		for arg := range t.TypeArgs().Types() {
			args = append(args, tb.of(arg).String())
		}
		name += "[" + strings.Join(args, ",") + "]"
		if known, ok := tb.current.At(t).(reflect.Type); ok {
			return known
		}
	}
	// The type is announced with the right layout but the wrong parts, which may refer to it.
	rt := tb.withMethods(t, reflectx.NamedTypeOf(t.Obj().Pkg().Path(), name, tb.sameLayout(t.Underlying())))
	tb.remember(t, rt)
	if s, ok := t.Underlying().(*types.Struct); ok {
		reflectx.SetUnderlying(rt, tb.plainStruct(s))
		markEmbedded(rt, func(i int) bool { return s.Field(i).Embedded() })
	} else {
		reflectx.SetUnderlying(rt, tb.of(t.Underlying()))
	}
	return rt
}

func (tb *Table) compiled(t *types.Named) reflect.Type {
	if t.Obj().Pkg() == nil {
		return reflect.TypeFor[error]()
	}
	if t.Obj().Pkg().Path() == "$ssa" { // package ssa's iterators and defer stacks
		return reflect.TypeFor[unsafe.Pointer]()
	}
	rt, err := tb.host(t)
	if err != nil {
		panic(err)
	}
	return rt
}

// sameLayout returns a type that is laid out, passed and compared like t, but names no other.
func (tb *Table) sameLayout(t types.Type) reflect.Type {
	switch t := types.Unalias(t).(type) {
	case *types.Basic:
		return basic(t)
	case *types.Named:
		if compiled := tb.compiled(t); compiled != nil {
			return compiled
		}
		return tb.sameLayout(t.Underlying())
	case *types.Pointer:
		return reflect.TypeFor[*byte]()
	case *types.Slice:
		return reflect.TypeFor[[]byte]()
	case *types.Map:
		return reflect.TypeFor[map[int]int]()
	case *types.Chan:
		return reflect.TypeFor[chan int]()
	case *types.Array:
		return reflect.ArrayOf(int(t.Len()), tb.sameLayout(t.Elem()))
	case *types.Signature:
		return signature(t, func(types.Type) reflect.Type { return reflect.TypeFor[[]byte]() })
	case *types.Struct:
		fields := make([]reflect.StructField, t.NumFields())
		for i := range fields {
			fields[i] = reflect.StructField{Name: "f" + strconv.Itoa(i), PkgPath: "main", Type: tb.sameLayout(t.Field(i).Type())}
			if t.Field(i).Name() == "_" {
				fields[i].Name = "_"
			}
		}
		return reflect.StructOf(fields)
	case *types.Interface:
		if t.NumMethods() > 0 {
			return reflect.TypeFor[error]()
		}
		return reflect.TypeFor[any]()
	}
	panic(fmt.Errorf("the type %v has no run-time form", t))
}

type origin struct {
	owner  sync.Locker
	static types.Type
}

var origins sync.Map // reflect.Type to origin

// Origin returns what a named, struct or interface type was made of, and the lock of the table that
// made it. Both are nil if no table did.
func Origin(t reflect.Type) (owner sync.Locker, static types.Type) {
	found, _ := origins.Load(t)
	o, _ := found.(origin)
	return o.owner, o.static
}
