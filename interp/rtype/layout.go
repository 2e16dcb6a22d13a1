package rtype

import (
	"reflect"
	"unsafe"

	"github.com/goplus/reflectx"
	_ "github.com/goplus/reflectx/icall/icall8192" // room for the methods that compiled code may call
)

// This file holds all that the interpreter assumes about the Go runtime's own data.

// header mirrors the start of a type descriptor.
type header struct {
	size, pointerBytes uintptr
	hash               uint32
	flags              uint8
	_                  [3]uint8
	equal              func(a, b unsafe.Pointer) bool
	_                  *byte
	_                  [2]int32
}

type structHeader struct {
	header
	pkgPath *byte
	fields  []fieldHeader
}

type fieldHeader struct {
	name *byte   // flags, then a counted name and perhaps a counted tag
	_    *header // its type
	_    uintptr // its offset
}

const (
	flagNamed    = 1 << 2
	flagDirect   = 1 << 5
	nameEmbedded = 1 << 3
	valueInPlace = 1<<7 | 1<<8 // a reflect.Value that is indirect and addressable
)

// Words is the memory of an interface value. Table is the type if the interface has no methods.
type Words struct{ Table, Data unsafe.Pointer }

func headerOf(t reflect.Type) *header { return (*header)((*Words)(unsafe.Pointer(&t)).Data) }

// Direct reports whether an interface holds values of t in its data word, not behind it.
func Direct(t reflect.Type) bool { return headerOf(t).flags&flagDirect != 0 }

// HasPointers reports whether the garbage collector must look into values of t.
func HasPointers(t reflect.Type) bool { return headerOf(t).pointerBytes != 0 }

// Equal returns the == of a comparable type.
func Equal(t reflect.Type) func(a, b unsafe.Pointer) bool { return headerOf(t).equal }

// Viewer sees memory as a value of one type.
type Viewer struct {
	typ  *header
	flag uintptr
}

// ViewerOf returns the viewer for t.
func ViewerOf(t reflect.Type) Viewer { return Viewer{headerOf(t), uintptr(t.Kind()) | valueInPlace} }

// At returns the variable at p, as reflect.NewAt(t, p).Elem() does, at no cost.
func (v Viewer) At(p unsafe.Pointer) reflect.Value {
	value := struct {
		typ  *header
		ptr  unsafe.Pointer
		flag uintptr
	}{v.typ, p, v.flag}
	return *(*reflect.Value)(unsafe.Pointer(&value))
}

// New allocates a zero value.
func (v Viewer) New() unsafe.Pointer { return allocate(v.typ) }

// Zero clears the value at p.
func (v Viewer) Zero(p unsafe.Pointer) { typedmemclr(v.typ, p) }

// Copy assigns the value at src to the variable at dst.
func (v Viewer) Copy(dst, src unsafe.Pointer) {
	switch t := v.typ; {
	case t.size == 8 && t.pointerBytes == 0:
		*(*[8]byte)(dst) = *(*[8]byte)(src)
	case t.size == 1:
		*(*byte)(dst) = *(*byte)(src)
	case t.flags&flagDirect != 0:
		*(*unsafe.Pointer)(dst) = *(*unsafe.Pointer)(src)
	case t.size != 0:
		typedmemmove(t, dst, src)
	}
}

// Clone returns a new variable that holds the value at p.
func (v Viewer) Clone(p unsafe.Pointer) unsafe.Pointer {
	clone := v.New()
	v.Copy(clone, p)
	return clone
}

// Box returns an interface that holds a copy of the value at p.
func (v Viewer) Box(p unsafe.Pointer) any {
	if v.typ.flags&flagDirect == 0 {
		return v.At(p).Interface()
	}
	words := Words{unsafe.Pointer(v.typ), *(*unsafe.Pointer)(p)}
	return *(*any)(unsafe.Pointer(&words))
}

// Unbox copies the value that x holds, which must be laid out like the viewer's type, to p.
func (v Viewer) Unbox(p unsafe.Pointer, x any) {
	data := (*Words)(unsafe.Pointer(&x)).Data
	if v.typ.flags&flagDirect != 0 {
		*(*unsafe.Pointer)(p) = data
		return
	}
	v.Copy(p, data)
}

// Store puts x at p, as a value of x's own type.
func Store(p unsafe.Pointer, x reflect.Value) { ViewerOf(x.Type()).At(p).Set(x) }

// madeFunc mirrors what a func value from reflect.MakeFunc points to.
type madeFunc struct {
	code uintptr
	_    unsafe.Pointer
	_    [2]uintptr
	_    *header
	body func([]reflect.Value) []reflect.Value
}

var madeFuncCode = reflect.MakeFunc(reflect.TypeFor[func()](), nil).Pointer()

// Body returns what was given to reflect.MakeFunc to make the func value fn, or nil if fn was
// not made that way.
func Body(fn unsafe.Pointer) func([]reflect.Value) []reflect.Value {
	if *(*uintptr)(fn) != madeFuncCode {
		return nil
	}
	return (*madeFunc)(fn).body
}

// markEmbedded gives the writable struct descriptor t fields of its own, some of them embedded.
// reflect.StructOf supports few embedded fields, and shares descriptors between callers.
func markEmbedded(t reflect.Type, embedded func(i int) bool) {
	s := (*structHeader)(unsafe.Pointer(headerOf(t)))
	s.fields = append([]fieldHeader(nil), s.fields...)
	for i := range s.fields {
		if embedded(i) {
			field := t.Field(i)
			size := 1 + countedSize(field.Name)
			if field.Tag != "" {
				size += countedSize(string(field.Tag))
			}
			name := append([]byte(nil), unsafe.Slice(s.fields[i].name, size)...)
			name[0] |= nameEmbedded
			s.fields[i].name = &name[0]
		}
	}
}

// respell changes how the writable, unnamed struct type t prints.
func respell(t reflect.Type, text string) {
	s := (*structHeader)(unsafe.Pointer(headerOf(t)))
	pkgPath := s.pkgPath
	reflectx.SetTypeName(t, "", text)
	s.pkgPath, s.flags = pkgPath, s.flags&^flagNamed
}

// asLonePointer runs f while t, if it is a direct struct, seems to hold one plain pointer.
// That is the only direct struct for which reflectx passes a receiver rightly.
func asLonePointer(t reflect.Type, f func()) {
	if t.Kind() == reflect.Struct && Direct(t) {
		s := (*structHeader)(unsafe.Pointer(headerOf(t)))
		defer func(fields []fieldHeader) { s.fields = fields }(s.fields)
		s.fields = (*structHeader)(unsafe.Pointer(headerOf(reflect.TypeFor[struct{ P *byte }]()))).fields
	}
	f()
}

func countedSize(s string) int {
	size := len(s) + 1
	for n := len(s); n >= 0x80; n >>= 7 {
		size++
	}
	return size
}

//go:linkname allocate reflect.unsafe_New
func allocate(t *header) unsafe.Pointer

//go:linkname typedmemmove reflect.typedmemmove
//go:noescape
func typedmemmove(t *header, dst, src unsafe.Pointer)

//go:linkname typedmemclr reflect.typedmemclr
//go:noescape
func typedmemclr(t *header, p unsafe.Pointer)

// slotless is the code that reflectx gives to a method that got no slot.
//
//go:linkname slotless github.com/goplus/reflectx.zeroIfn
var slotless unsafe.Pointer
