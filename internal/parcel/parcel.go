// Package parcel copies a Go value, and all that it refers to, to another process of the same
// executable. It is how a cluster's workers get operations and what functions capture.
//
// The copy has the shape of the original: unexported fields, cycles, and pointers into the middle
// of a slice all survive. What lies in the executable itself, such as a compiled type or a function
// that captures nothing, is sent as its place there. Mutexes, and fields tagged `ship:"-"`, arrive
// zero. Channels, unsafe pointers and functions that capture variables are refused, unless [Rules]
// has a stand-in for them.
//
// A parcel means nothing to any other executable, so a stored one goes with the identity of its own.
// [Unpack] trusts its input.
package parcel

import (
	"errors"
	"fmt"
	"reflect"
	"sync"
	"unsafe"
)

// Rules adds to what can be copied. Any of its functions may be nil.
type Rules struct {
	// NameType names a type that was made at run time, and FindType finds it by that name.
	// Many names may have the same scope, which is then sent once.
	NameType func(reflect.Type) (scope, name string, ok bool)
	FindType func(scope, name string) (reflect.Type, error)

	// Special reports whether Reduce is to be asked about the values of a type.
	Special func(reflect.Type) bool
	// Reduce returns what to send in place of a value that is not zero, or nil to copy it after all.
	Reduce func(reflect.Value) (*StandIn, error)
	// Revive makes the value of a type from its stand-in.
	Revive func(reflect.Type, *StandIn) (reflect.Value, error)

	// Visit is told of each piece of memory that the value refers to, and about how many bytes it
	// adds. Its error ends the packing.
	Visit func(start, length, bytes uintptr) error
	// Ordered has maps with keys of a basic type written in order, so that they give equal parcels.
	Ordered bool
}

// StandIn is what is sent in place of a value.
type StandIn struct {
	Data  string
	Types []reflect.Type
	// Refs are pointers and slices. Revive must not look at what they refer to, which may come later.
	Refs []reflect.Value
}

// The tags of a pointer, slice, map, function or special value.
const (
	tagNil = iota
	tagEmpty
	tagRegion
	tagImage
	tagStandIn
	tagOrdinary
)

// imageEnd lies in the executable's last section.
var imageEnd byte

// anchor lies among the executable's types.
func anchor() unsafe.Pointer { return typeWord(reflect.TypeFor[StandIn]()) }

// inImage returns p's distance from the anchor, if p points into the executable.
func inImage(p unsafe.Pointer) (offset int, ok bool) {
	const before = 256 << 20 // linkers order sections in several ways, but the heap is much further off
	offset = int(uintptr(p) - uintptr(anchor()))
	return offset, offset > -before && uintptr(p) < uintptr(unsafe.Pointer(&imageEnd))
}

// words is the layout of an interface.
type words struct{ table, data unsafe.Pointer }

func typeWord(t reflect.Type) unsafe.Pointer { return (*words)(unsafe.Pointer(&t)).data }

func typeAt(word unsafe.Pointer) reflect.Type {
	t := reflect.TypeFor[int]()
	(*words)(unsafe.Pointer(&t)).data = word
	return t
}

// sliceHeader is the layout of a slice.
type sliceHeader struct {
	base     unsafe.Pointer
	len, cap int
}

// layout is how the values of a type are walked.
type layout struct {
	t       reflect.Type
	kind    reflect.Kind
	flat    bool // its bytes are all there is to it
	leaf    bool // it refers to nothing but the bytes of strings
	special bool
	fields  []field // those that are sent
}

type field struct {
	offset, size uintptr
	*layout
}

type layouts struct {
	Rules
	known map[reflect.Type]*layout
}

func (ls *layouts) of(t reflect.Type) *layout {
	if l := ls.known[t]; l != nil {
		return l
	}
	l := &layout{t: t, kind: t.Kind(), special: ls.Special != nil && ls.Special(t)}
	switch {
	case l.special && l.kind != reflect.Struct:
	case t == reflect.TypeFor[sync.Mutex](), t == reflect.TypeFor[sync.RWMutex]():
	case l.kind <= reflect.Complex128:
		l.flat, l.leaf = true, true
	case l.kind == reflect.String:
		l.leaf = true
	case l.kind == reflect.Array:
		l.flat, l.leaf = t.Len() == 0 || ls.of(t.Elem()).flat, t.Len() == 0 || ls.of(t.Elem()).leaf
	case l.kind == reflect.Struct:
		l.flat, l.leaf = !l.special, !l.special
		for f := range t.Fields() {
			if f.Tag.Get("ship") == "-" {
				l.flat = false
				continue
			}
			part := ls.of(f.Type)
			l.flat, l.leaf = l.flat && part.flat, l.leaf && part.leaf
			l.fields = append(l.fields, field{f.Offset, f.Type.Size(), part})
		}
	}
	ls.known[t] = l
	return l
}

func at(t reflect.Type, p unsafe.Pointer) reflect.Value { return reflect.NewAt(t, p).Elem() }

// addressOf returns the address of a copy of v.
func addressOf(v reflect.Value) unsafe.Pointer {
	held := reflect.New(v.Type())
	held.Elem().Set(v)
	return held.UnsafePointer()
}

// failure is a panic that carries an error out of a walk.
type failure struct{ error }

func check(err error) {
	if err != nil {
		panic(failure{err})
	}
}

func refuse(format string, args ...any) { check(fmt.Errorf(format, args...)) }

// catch, when deferred, turns a panic into an error. Package reflect has no other way to refuse.
func catch(err *error) {
	switch value := recover().(type) {
	case nil:
	case failure:
		*err = value.error
	default:
		*err = errors.New(fmt.Sprint(value))
	}
}
