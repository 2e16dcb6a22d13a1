package table

import (
	"cmp"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"time"
	"unsafe"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/store/record"
)

// places are the addresses of Go values of one type. A nil one stands for a null.
type places []unsafe.Pointer

func placesOf(c kernel.Column) places {
	all := make(places, c.Len)
	for i := range all {
		all[i] = c.At(i)
	}
	return all
}

func (ps places) field(offset uintptr) places {
	fields := make(places, len(ps))
	for i, p := range ps {
		if p != nil {
			fields[i] = unsafe.Add(p, offset)
		}
	}
	return fields
}

func (ps places) targets() places {
	targets := make(places, len(ps))
	for i, p := range ps {
		if p != nil {
			targets[i] = *(*unsafe.Pointer)(p)
		}
	}
	return targets
}

// RowType returns the record type of the rows: a struct with a field for each column, named as that is.
func (s Schema) RowType() *record.Type { return recordType(s.goType()) }

func recordType(t reflect.Type) *record.Type {
	plain, err := record.TypeOf(t)
	if err != nil {
		panic(err) // this package makes only plain types
	}
	return plain
}

func (s Schema) goType() reflect.Type {
	fields := make([]reflect.StructField, len(s))
	for i, f := range s {
		tag := reflect.StructTag(record.NameTag + ":" + strconv.Quote(f.Name))
		fields[i] = reflect.StructField{Name: "C" + strconv.Itoa(i), Type: f.Type.goType(), Tag: tag}
	}
	return reflect.StructOf(fields)
}

func (t Type) goType() reflect.Type {
	switch t.Kind {
	case Bool:
		return reflect.TypeFor[*bool]()
	case Int:
		return reflect.TypeFor[*int64]()
	case Float:
		return reflect.TypeFor[*float64]()
	case Date, Time:
		return reflect.TypeFor[*time.Time]()
	case Struct:
		return reflect.PointerTo(t.Fields.goType())
	case Array:
		return reflect.SliceOf(t.Elem.goType())
	}
	return reflect.TypeFor[*string]()
}

// Rows returns the rows as records of the schema's RowType. They share memory with the columns.
func (b *Batch) Rows() record.Batch {
	b.converted.Do(func() {
		if b.rows.Type() == nil {
			b.rows = b.Structs().structs(b.schema.RowType())
		}
	})
	return b.rows
}

// structs returns a column of structs as records whose fields point into it.
func (c *Column) structs(t *record.Type) record.Batch {
	rows := t.Make(c.N)
	for i, f := range t.StructFields() {
		c.Parts[i].pointFrom(rows.Column().Field(f.Offset), f.Type)
	}
	return rows
}

// pointFrom sets pointers or slices, of the type that goType gives, to the values.
func (c *Column) pointFrom(out kernel.Column, t *record.Type) {
	var values record.Batch
	switch c.Type.Kind {
	case Null:
		return
	case Bool:
		values = t.Elem().Of(reflect.ValueOf(c.Bools))
	case Int:
		values = t.Elem().Of(reflect.ValueOf(c.Ints))
	case Float:
		values = t.Elem().Of(reflect.ValueOf(c.Floats))
	case String:
		values = t.Elem().Of(reflect.ValueOf(c.Strings))
	case Date, Time:
		times := make([]time.Time, c.N)
		for i, microseconds := range c.Ints {
			times[i] = timeOf(microseconds)
		}
		values = t.Elem().Of(reflect.ValueOf(times))
	case Struct:
		values = c.structs(t.Elem())
	case Array:
		values = t.Elem().Make(c.Parts[0].N)
		c.Parts[0].pointFrom(values.Column(), t.Elem())
	}
	for i := range c.N {
		switch {
		case c.IsNull(i):
		case c.Type.Kind == Array:
			values.Slice(c.elements(i)).StoreSlice(out.At(i))
		default:
			*(*unsafe.Pointer)(out.At(i)) = values.At(i)
		}
	}
}

// FromRows is the reverse of Rows.
func FromRows(schema Schema, rows record.Batch) *Batch {
	b := rowsAt(schema, rows.Type(), rows.Column())
	b.rows = rows
	return b
}

// rowsAt reads rows, or pointers to rows, that may lie within other records.
func rowsAt(schema Schema, t *record.Type, rows kernel.Column) *Batch {
	return LazyBatch(schema, rows.Len, func(i int) *Column {
		if t.Kind() == record.Pointer {
			f := t.Elem().StructFields()[i]
			return loader{}.load(schema[i].Type, f.Type, placesOf(rows).targets().field(f.Offset))
		}
		f := t.StructFields()[i]
		return loader{}.load(schema[i].Type, f.Type, placesOf(rows.Field(f.Offset)))
	})
}

// omitted is the name of the column of a field that has none.
const omitted = "-"

// namedFields returns the fields of a struct that are columns, under the names of those.
func namedFields(t *record.Type) (fields []record.Field) {
	for i, f := range t.StructFields() {
		tag := t.Reflect().Field(i).Tag.Get("csv")
		if f.Name = cmp.Or(tag, f.Name); tag != omitted {
			fields = append(fields, f)
		}
	}
	return fields
}

// SchemaOf returns the columns that records of a type become: a struct's fields, or else "Value".
func SchemaOf(t *record.Type) (Schema, error) {
	typ, err := typeOf(t, nil)
	if typ.Kind != Struct {
		return Schema{{Name: "Value", Type: typ}}, err
	}
	return typ.Fields, err
}

func typeOf(t *record.Type, outer []*record.Type) (Type, error) {
	if slices.Contains(outer, t) {
		return Type{}, fmt.Errorf("a %s holds others of its type, which a column cannot", t.Reflect())
	}
	outer = append(slices.Clip(outer), t)
	switch t.Kind() {
	case record.Bool:
		return Bool.Type(), nil
	case record.Float32, record.Float64:
		return Float.Type(), nil
	case record.String:
		return String.Type(), nil
	case record.Time:
		return Time.Type(), nil
	case record.Complex64, record.Complex128:
		return Type{}, fmt.Errorf("a column cannot hold a %s; keep its two parts", t.Reflect())
	case record.OpaqueLeaf:
		return Type{}, fmt.Errorf("a column cannot hold a file group; keep its name or what its files say")
	case record.Pointer:
		return typeOf(t.Elem(), outer)
	case record.Slice, record.Array:
		elem, err := typeOf(t.Elem(), outer)
		return ArrayOf(elem), err
	case record.Map:
		key, keyErr := typeOf(t.Key(), outer)
		value, err := typeOf(t.Elem(), outer)
		return MapOf(key, value), cmp.Or(keyErr, err)
	case record.Struct:
		var fields Schema
		for _, f := range namedFields(t) {
			typ, err := typeOf(f.Type, outer)
			if err != nil {
				return typ, fmt.Errorf("field %s: %w", f.Name, err)
			}
			fields = append(fields, Field{Name: f.Name, Type: typ})
		}
		return StructOf(fields), fields.distinct()
	}
	return Int.Type(), nil
}

// FromRecords returns records as rows, with the schema that SchemaOf gave for their type.
func FromRecords(schema Schema, records record.Batch) (*Batch, error) {
	t, err := typeOf(records.Type(), nil)
	if err != nil {
		return nil, err
	}
	c := loader{users: true, fault: &err}.load(t, records.Type(), placesOf(records.Column()))
	if t.Kind == Struct {
		return BatchOf(c), err
	}
	return NewBatch(schema, c.N, c), err
}

// loader makes columns of Go values.
type loader struct {
	users bool // the values are a user's, whose nil slices are empty and not null
	fault *error
}

func (l loader) load(typ Type, t *record.Type, ps places) *Column {
	if t.Kind() == record.Pointer {
		return l.load(typ, t.Elem(), ps.targets())
	}
	c := &Column{Type: typ, N: len(ps)}
	if t.Kind() == record.Slice && !l.users {
		for i, p := range ps.targets() {
			if p == nil {
				ps[i] = nil
			}
		}
	}
	if slices.Contains(ps, nil) {
		c.Nulls = loadEach(ps, true, func(unsafe.Pointer) bool { return false })
	}
	switch t.Kind() {
	case record.Bool:
		c.Bools = loadAll[bool](ps)
	case record.Int64, record.Duration:
		c.Ints = loadAll[int64](ps)
	case record.Float64:
		c.Floats = loadAll[float64](ps)
	case record.String:
		c.Strings = loadAll[string](ps)
	case record.Float32:
		c.Floats = loadEach(ps, 0, func(p unsafe.Pointer) float64 { return float64(*(*float32)(p)) })
	case record.Time:
		c.Ints = loadEach(ps, 0, func(p unsafe.Pointer) int64 { return (*time.Time)(p).UnixMicro() })
	case record.Struct:
		for i, f := range namedFields(t) {
			c.Parts = append(c.Parts, l.load(typ.Fields[i].Type, f.Type, ps.field(f.Offset)))
		}
	case record.Slice, record.Array, record.Map:
		l.loadArrays(c, t, ps)
	default:
		c.Ints = loadEach(ps, 0, func(p unsafe.Pointer) int64 {
			value := reflect.NewAt(t.Reflect(), p).Elem()
			if value.CanInt() {
				return value.Int()
			}
			if value.Uint() > math.MaxInt64 {
				*l.fault = fmt.Errorf("%d is too large for a column of whole numbers; keep it as text or as a float64", value.Uint())
			}
			return int64(value.Uint())
		})
	}
	return c
}

func (l loader) loadArrays(c *Column, t *record.Type, ps places) {
	var keys, elements places
	c.Offsets = make([]uint32, len(ps)+1)
	for i, p := range ps {
		switch {
		case p == nil:
		case t.Kind() == record.Map:
			k, v := t.Entries(p)
			keys, elements = append(keys, placesOf(k.Column())...), append(elements, placesOf(v.Column())...)
		case t.Kind() == record.Slice:
			elements = append(elements, placesOf(t.Elem().SliceAt(p).Column())...)
		default:
			elements = append(elements, placesOf(kernel.Column{Base: p, Stride: t.Elem().Size(), Len: t.ArrayLen()})...)
		}
		c.Offsets[i+1] = uint32(len(elements))
	}
	elem := *c.Type.Elem
	if t.Kind() != record.Map {
		c.Parts = []*Column{l.load(elem, t.Elem(), elements)}
		return
	}
	c.Parts = []*Column{{Type: elem, N: len(keys), Parts: []*Column{
		l.load(elem.Fields[0].Type, t.Key(), keys), l.load(elem.Fields[1].Type, t.Elem(), elements),
	}}}
}

func loadAll[T any](ps places) []T {
	values := make([]T, len(ps))
	for i, p := range ps {
		if p != nil {
			values[i] = *(*T)(p)
		}
	}
	return values
}

func loadEach[T any](ps places, null T, load func(unsafe.Pointer) T) []T {
	values := make([]T, len(ps))
	for i, p := range ps {
		if values[i] = null; p != nil {
			values[i] = load(p)
		}
	}
	return values
}
