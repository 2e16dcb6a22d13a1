package record

import (
	"time"
	"unsafe"
)

// View is a value as formatting sees it, whether it lies in memory or in a stored block.
type View interface {
	Kind() Kind
	// Scalar returns the value of a kind that has no parts, as a bool, int64 (for durations too),
	// uint64, float64, complex128, string (for an Opaque, its String) or time.Time.
	Scalar() any
	// IsNil reports whether a pointer, slice, map or Opaque is nil.
	IsNil() bool
	// Parts returns the number of fields or elements, and a function that gives each. The parts
	// of a map are its keys and values in turn.
	Parts() (int, func(i int) View)
	// FieldName returns the name of field i of a struct.
	FieldName(i int) string
}

// Format renders the value on one line that is safe to print, cut as [Format] says.
func (t *Type) Format(p unsafe.Pointer, limit int) string { return Format(memoryView{t, p}, limit) }

// Row renders the value as one cell for each of Fields, as [Row] says.
func (t *Type) Row(p unsafe.Pointer) []string { return Row(memoryView{t, p}) }

// Cell renders the whole value as one cell, as [Row] does a field.
func (t *Type) Cell(p unsafe.Pointer) string { return cell(memoryView{t, p}) }

// Fields returns the column names of the default schema: a struct's fields, or else "Value".
func (t *Type) Fields() []string { return Fields(memoryView{t, t.Make(1).base}) }

type memoryView struct {
	t *Type
	p unsafe.Pointer
}

func (v memoryView) Kind() Kind             { return v.t.kind }
func (v memoryView) IsNil() bool            { return *(*unsafe.Pointer)(v.p) == nil }
func (v memoryView) FieldName(i int) string { return v.t.fields[i].Name }

func (v memoryView) Scalar() any {
	switch value := v.t.valueAt(v.p); {
	case v.t.kind == String:
		return value.String()
	case v.t.kind == Bool:
		return value.Bool()
	case v.t.kind == Time:
		return *(*time.Time)(v.p)
	case v.t.kind == OpaqueLeaf:
		return v.t.OpaqueAt(v.p).String()
	case value.CanInt():
		return value.Int()
	case value.CanUint():
		return value.Uint()
	case value.CanFloat():
		return value.Float()
	default:
		return value.Complex()
	}
}

func (v memoryView) Parts() (int, func(int) View) {
	t := v.t
	switch t.kind {
	case Struct:
		return len(t.fields), func(i int) View { return memoryView{t.fields[i].Type, unsafe.Add(v.p, t.fields[i].Offset)} }
	case Map:
		keys, values := t.Entries(v.p)
		return 2 * keys.len, func(i int) View {
			if i%2 == 0 {
				return memoryView{t.key, keys.At(i / 2)}
			}
			return memoryView{t.elem, values.At(i / 2)}
		}
	}
	c := t.elements(v.p)
	return c.Len, func(i int) View { return memoryView{t.elem, c.At(i)} }
}
