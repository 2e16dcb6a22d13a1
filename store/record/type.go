// Package record works on values of any plain-data type without knowing it at compile time.
//
// [TypeOf] compiles a reflect.Type once into a [Type], a plan of offsets that hashes, compares,
// copies and formats values through their addresses. A [Batch] is a Go slice of such values.
//
// Equality is by content. Pointers are followed, times are equal when they name the same instant,
// a nil slice or map equals an empty one, -0 equals 0, and all NaNs are one value that sorts first.
// Copies keep all those differences.
//
// A value may be cyclic or nested to any depth: nothing here recurses without a bound. Only
// storing it needs a finite tree, which [Type.CheckNesting] tests.
package record

import (
	"cmp"
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"sync"
	"time"
	"unsafe"
)

// Opaque is an immutable pointer that a record may hold and that is never looked into.
type Opaque interface {
	// ContentKey decides equality, hash and order.
	ContentKey() []byte
	// MarshalRecord returns the bytes from which the value can be revived.
	MarshalRecord() []byte
	String() string
}

// Kind says how a type is laid out and what its bits mean.
type Kind uint8

// The kinds before Struct have no parts. Their names are stored in blocks and must never change.
const (
	Bool Kind = iota + 1
	Int8
	Int16
	Int32
	Int64
	Uint8
	Uint16
	Uint32
	Uint64
	Float32
	Float64
	Complex64
	Complex128
	String
	Time
	Duration
	OpaqueLeaf
	Struct
	Array
	Pointer
	Slice
	Map
)

var kindNames = [...]string{
	"invalid", "bool", "int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64",
	"float32", "float64", "complex64", "complex128", "string", "time", "duration", "opaque",
	"struct", "array", "pointer", "slice", "map",
}

func (k Kind) String() string {
	if int(k) >= len(kindNames) {
		k = 0
	}
	return kindNames[k]
}

// NameTag is the key of a struct tag that gives a field any name, as a table's columns need.
const NameTag = "scishell"

// Field is one field of a struct.
type Field struct {
	Name   string
	Offset uintptr
	Type   *Type
}

// Type is the compiled plan for one record type. There is one for each reflect.Type.
type Type struct {
	goType    reflect.Type
	sliceType reflect.Type
	kind      Kind
	size      uintptr
	fields    []Field
	key, elem *Type
	length    int // of an array

	leaves    []leaf // the fields, with nested structs flattened
	moves     []move
	pointers  bool // the collector scans it
	mutable   bool // holds a pointer, slice or map
	recursive bool // its values can nest to any depth
	unordered *Type

	described  sync.Once
	descriptor string
}

// leaf is a value that is not a struct, at an offset in the outermost one.
type leaf struct {
	kind   Kind
	offset uintptr
	t      *Type
}

// sliceHeader is the layout of every slice.
type sliceHeader struct {
	base     unsafe.Pointer
	len, cap int
}

var types sync.Map // reflect.Type to *Type

// TypeOf returns the plan for a type, or an error if its values are not plain data.
func TypeOf(goType reflect.Type) (*Type, error) {
	if t, ok := types.Load(goType); ok {
		return t.(*Type), nil
	}
	compiling.Lock()
	defer compiling.Unlock()
	c := compiler{root: goType, made: map[reflect.Type]*Type{}}
	t, err := c.compile(goType, "")
	if err != nil {
		return nil, err
	}
	for _, made := range c.made {
		made.plan()
	}
	for goType, made := range c.made {
		types.Store(goType, made)
	}
	return t, nil
}

var compiling sync.Mutex

type compiler struct {
	root reflect.Type
	made map[reflect.Type]*Type
}

func (c *compiler) compile(goType reflect.Type, path string) (*Type, error) {
	if t, ok := types.Load(goType); ok {
		return t.(*Type), nil
	}
	if t, ok := c.made[goType]; ok {
		return t, nil
	}
	t := &Type{goType: goType, sliceType: reflect.SliceOf(goType), kind: kindOf(goType), size: goType.Size()}
	c.made[goType] = t
	var err error
	switch t.kind {
	case 0:
		err = c.refuse(goType, path)
	case Struct:
		t.fields = make([]Field, goType.NumField())
		for i := 0; i < len(t.fields) && err == nil; i++ {
			f := goType.Field(i)
			t.fields[i] = Field{Name: cmp.Or(f.Tag.Get(NameTag), f.Name), Offset: f.Offset}
			t.fields[i].Type, err = c.compile(f.Type, path+"."+f.Name)
		}
	case Array:
		t.length = goType.Len()
		t.elem, err = c.compile(goType.Elem(), path+"[i]")
	case Pointer:
		t.elem, err = c.compile(goType.Elem(), path)
	case Slice:
		t.elem, err = c.compile(goType.Elem(), path+"[i]")
	case Map:
		if t.key, err = c.compile(goType.Key(), path+"(key)"); err == nil {
			t.elem, err = c.compile(goType.Elem(), path+"[key]")
		}
	}
	return t, err
}

// kindOf returns 0 for a type that is not plain data.
func kindOf(t reflect.Type) Kind {
	bySize := Kind(0)
	for size := t.Size(); size > 1 && bySize < 3; size /= 2 {
		bySize++
	}
	switch t.Kind() {
	case reflect.Bool:
		return Bool
	case reflect.Int, reflect.Int8, reflect.Int16, reflect.Int32, reflect.Int64:
		if t == reflect.TypeFor[time.Duration]() {
			return Duration
		}
		return Int8 + bySize
	case reflect.Uint, reflect.Uint8, reflect.Uint16, reflect.Uint32, reflect.Uint64, reflect.Uintptr:
		return Uint8 + bySize
	case reflect.Float32:
		return Float32
	case reflect.Float64:
		return Float64
	case reflect.Complex64:
		return Complex64
	case reflect.Complex128:
		return Complex128
	case reflect.String:
		return String
	case reflect.Array:
		return Array
	case reflect.Slice:
		return Slice
	case reflect.Map:
		return Map
	case reflect.Pointer:
		if t.Implements(reflect.TypeFor[Opaque]()) {
			return OpaqueLeaf
		}
		return Pointer
	case reflect.Struct:
		switch {
		case isTime(t):
			return Time
		case t == reflect.TypeFor[time.Location]():
			return 0 // a copy of time.Local is not the local zone
		}
		return Struct
	}
	return 0
}

// isTime recognises types defined as time.Time too. It goes by the fields, because such a type made
// at run time is not convertible to time.Time.
func isTime(t reflect.Type) bool {
	model := reflect.TypeFor[time.Time]()
	if t.NumField() != model.NumField() {
		return false
	}
	for want := range model.Fields() {
		if f := t.Field(want.Index[0]); f.Name != want.Name || f.Type != want.Type {
			return false
		}
	}
	return true
}

func (c *compiler) refuse(t reflect.Type, path string) error {
	what, remedy := "an unsafe pointer", "keep the value that it points to"
	switch {
	case t == reflect.TypeFor[error]():
		what, remedy = "an error", "keep its message as a string"
	case t == reflect.TypeFor[time.Location]():
		what, remedy = "a time zone", "keep its name, or a time.Time in that zone"
	case t.Kind() == reflect.Interface:
		what, remedy = "an interface", "use a concrete type, such as a struct with a field for each case"
	case t.Kind() == reflect.Func:
		what, remedy = "a function", "keep its result, or a name to look it up by"
	case t.Kind() == reflect.Chan:
		what, remedy = "a channel", "collect its values in a slice"
	}
	switch {
	case path == "":
		path = "it"
	case path[0] == '.':
		path = "field " + path[1:]
	default:
		path = "its part " + path
	}
	return fmt.Errorf("%s cannot be a record type: %s is %s, and records are plain data; %s", c.root, path, what, remedy)
}

// plan fills in what is derived from the finished graph of types.
func (t *Type) plan() {
	t.flatten(t, 0)
	t.moves, t.pointers = planMoves(t.goType)
	const open, closed = 1, 2
	state := map[*Type]int{}
	var visit func(*Type)
	visit = func(u *Type) {
		if u == nil || state[u] != 0 {
			t.recursive = t.recursive || state[u] == open
			return
		}
		state[u] = open
		t.mutable = t.mutable || u.kind == Pointer || u.kind == Slice || u.kind == Map
		if u.kind == Map || u.kind == Complex64 || u.kind == Complex128 {
			t.unordered = u
		}
		visit(u.key)
		visit(u.elem)
		for _, f := range u.fields {
			visit(f.Type)
		}
		state[u] = closed
	}
	visit(t)
}

func (t *Type) flatten(part *Type, offset uintptr) {
	if part.kind == Struct {
		for _, f := range part.fields {
			t.flatten(f.Type, offset+f.Offset)
		}
	} else if part.size > 0 {
		t.leaves = append(t.leaves, leaf{part.kind, offset, part})
	}
}

// Reflect returns the Go type.
func (t *Type) Reflect() reflect.Type { return t.goType }

// Size returns the distance between two values in a slice.
func (t *Type) Size() uintptr { return t.size }

// Kind returns the type's kind.
func (t *Type) Kind() Kind { return t.kind }

// StructFields returns the fields of a struct. The caller must not change them.
func (t *Type) StructFields() []Field { return t.fields }

// Elem returns the element type of an array, pointer, slice or map, and otherwise nil.
func (t *Type) Elem() *Type { return t.elem }

// Key returns the key type of a map, and otherwise nil.
func (t *Type) Key() *Type { return t.key }

// ArrayLen returns the length of an array.
func (t *Type) ArrayLen() int { return t.length }

// Ordered returns an error if the order that Compare gives would mean nothing to a person.
func (t *Type) Ordered() error {
	switch t.unordered {
	case nil:
		return nil
	case t:
		return fmt.Errorf("%s has no order; sort by a number, string or time, or a struct of these", t.goType)
	}
	return fmt.Errorf("%s has no order, because it holds a %s; sort by a number, string or time, or a struct of these",
		t.goType, t.unordered.goType)
}

// Descriptor spells out the type's structure and field names. It is the same in every session,
// and for types that differ in their names alone.
func (t *Type) Descriptor() string {
	t.described.Do(func() {
		var b strings.Builder
		t.describe(&b, nil)
		t.descriptor = b.String()
	})
	return t.descriptor
}

func (t *Type) describe(b *strings.Builder, enclosing []*Type) {
	for i, outer := range enclosing {
		if outer == t {
			b.WriteString("^" + strconv.Itoa(len(enclosing)-i))
			return
		}
	}
	enclosing = append(enclosing, t)
	switch t.kind {
	case Struct:
		b.WriteString("struct{")
		for i, f := range t.fields {
			if i > 0 {
				b.WriteString("; ")
			}
			if strings.ContainsAny(f.Name, ` ;]}"`) {
				f.Name = strconv.Quote(f.Name)
			}
			b.WriteString(f.Name + " ")
			f.Type.describe(b, enclosing)
		}
		b.WriteString("}")
	case Array:
		b.WriteString("[" + strconv.Itoa(t.length) + "]")
	case Pointer:
		b.WriteString("*")
	case Slice:
		b.WriteString("[]")
	case Map:
		b.WriteString("map[")
		t.key.describe(b, enclosing)
		b.WriteString("]")
	default:
		b.WriteString(t.kind.String())
	}
	if t.elem != nil {
		t.elem.describe(b, enclosing)
	}
}

// OpaqueAt returns the value at p of a type of kind OpaqueLeaf, or nil if that pointer is nil.
func (t *Type) OpaqueAt(p unsafe.Pointer) Opaque {
	if *(*unsafe.Pointer)(p) == nil {
		return nil
	}
	return t.valueAt(p).Interface().(Opaque)
}

func (t *Type) valueAt(p unsafe.Pointer) reflect.Value { return reflect.NewAt(t.goType, p).Elem() }
