// Package layout is how records lie in the memory that a session shares with a native kernel.
//
// A record keeps the layout that Go gives it, and the generated C types are declared to match. So a
// batch goes in as whole runs of bytes, and only the addresses of strings and slices are changed.
// A [Shape] describes a type as plain data, a [Call] is the head of the shared memory, and a
// [Codec] copies values in and out.
package layout

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/scishell/scishell/store/record"
)

// The kinds that have parts. Any other is the name of a Go number type of fixed size, or "bool".
const (
	String = "string"
	Struct = "struct"
	Array  = "array"
	Slice  = "slice"
)

// Shape describes a type that can cross into native code.
type Shape struct {
	Kind   string  `json:"kind"`
	Name   string  `json:"name,omitempty"` // of a struct, as Go has it, if it has one
	Size   uintptr `json:"size"`
	Len    int     `json:"len,omitempty"` // of an array
	Elem   *Shape  `json:"elem,omitempty"`
	Fields []Field `json:"fields,omitempty"`
}

// Field is a field of a struct.
type Field struct {
	Name   string  `json:"name"`
	Offset uintptr `json:"offset"`
	Shape  *Shape  `json:"shape"`
}

// Signature is the types of a kernel's one or two arguments, and of its result.
type Signature struct {
	In  []*Shape `json:"in"`
	Out *Shape   `json:"out"`
}

// SignatureOf describes a function type, or says which part of it cannot cross.
func SignatureOf(f reflect.Type) (s Signature, err error) {
	for in := range f.Ins() {
		shape, err := Of(in)
		if err != nil {
			return s, err
		}
		s.In = append(s.In, shape)
	}
	s.Out, err = Of(f.Out(0))
	return s, err
}

// Folds reports whether the kernel combines two records.
func (s Signature) Folds() bool { return len(s.In) == 2 }

// String spells out all that must agree between a kernel and its caller.
func (s Signature) String() string {
	var in []string
	for _, shape := range s.In {
		in = append(in, shape.String())
	}
	return "func(" + strings.Join(in, ", ") + ") " + s.Out.String()
}

// Of describes a type, or says which part of it cannot cross.
func Of(t reflect.Type) (*Shape, error) {
	plain, err := record.TypeOf(t)
	if err != nil {
		return nil, err
	}
	shape, err := describe(plain, "", nil)
	if err != nil {
		return nil, fmt.Errorf("%v cannot go to a native kernel: %w", t, err)
	}
	return shape, nil
}

func describe(t *record.Type, path string, enclosing []*record.Type) (*Shape, error) {
	refuse := func(why string) (*Shape, error) {
		if path == "" {
			return nil, errors.New("it " + why)
		}
		return nil, fmt.Errorf("its part %s %s", strings.TrimPrefix(path, "."), why)
	}
	s, within := &Shape{Kind: t.Kind().String(), Size: t.Size()}, append(enclosing, t)
	var err error
	switch kind := t.Kind(); {
	case slices.Contains(enclosing, t):
		return refuse("holds values of its own type; refer to them by index")
	case t.Size() == 0:
		return refuse("is empty, which C has no type for; leave it out")
	case kind <= record.Float64, kind == record.String:
	case kind == record.Duration:
		s.Kind = record.Int64.String()
	case kind == record.Struct:
		s.Name = t.Reflect().Name()
		for _, f := range t.StructFields() {
			part, err := describe(f.Type, path+"."+f.Name, within)
			if err != nil {
				return nil, err
			}
			s.Fields = append(s.Fields, Field{f.Name, f.Offset, part})
		}
	case kind == record.Array && (path == "" || enclosing[len(enclosing)-1].Kind() == record.Slice):
		return refuse("is an array outside a struct, which C cannot pass; make it a struct's field, or a slice")
	case kind == record.Array, kind == record.Slice:
		s.Len = t.ArrayLen()
		s.Elem, err = describe(t.Elem(), path+"[i]", within)
	default:
		return refuse(fmt.Sprintf("is a %v; use numbers, booleans, strings, slices, arrays and structs", t.Reflect()))
	}
	return s, err
}

// String spells out the type in Go's notation, with the names of fields but not those of structs.
func (s *Shape) String() string {
	switch s.Kind {
	case Array:
		return fmt.Sprintf("[%d]%v", s.Len, s.Elem)
	case Slice:
		return "[]" + s.Elem.String()
	case Struct:
		var fields []string
		for _, f := range s.Fields {
			fields = append(fields, f.Name+" "+f.Shape.String())
		}
		return "struct{" + strings.Join(fields, "; ") + "}"
	}
	return s.Kind
}

// Flat reports whether a value is all in one place: it has no string or slice.
func (s *Shape) Flat() bool {
	switch s.Kind {
	case String, Slice:
		return false
	case Array:
		return s.Elem.Flat()
	}
	return !slices.ContainsFunc(s.Fields, func(f Field) bool { return !f.Shape.Flat() })
}
