package table

import (
	"fmt"
	"reflect"
	"strings"
	"time"
	"unsafe"

	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/internal/spell"
	"github.com/scishell/scishell/store/record"
)

// ColumnsFor returns the columns that fill a struct, or says why none can.
func ColumnsFor(t *record.Type) (Schema, error) {
	if t.Kind() != record.Struct {
		return nil, fmt.Errorf("it needs a struct with a field for each column that is wanted, not %s", t.Reflect())
	}
	schema, err := SchemaOf(t)
	if err != nil {
		return nil, fmt.Errorf("%w; tag the field `csv:\"-\"` to leave it out", err)
	}
	return schema, nil
}

// TextFor returns the schema with String for each column that fills a string or a slice in a struct,
// so that a reader can give its cells as they were written.
func (s Schema) TextFor(t *record.Type) Schema {
	text := append(Schema(nil), s...)
	for _, f := range namedFields(t) {
		if f.Type.Kind() == record.Pointer {
			f.Type = f.Type.Elem()
		}
		if at, err := s.findField(f.Name); err == nil && (f.Type.Kind() == record.String || f.Type.Kind() == record.Slice) && !s[at].Type.IsNested() {
			text[at].Type = String.Type()
		}
	}
	return text
}

// findField finds the column for a field, whatever the case and punctuation.
func (s Schema) findField(name string) (int, error) {
	found := s.Index(name)
	if found >= 0 {
		return found, nil
	}
	for at, f := range s {
		if LooseName(f.Name) != LooseName(name) {
			continue
		}
		if found >= 0 {
			return -1, fmt.Errorf("columns %q and %q both fit field %s; choose one with a tag such as `csv:%[2]q`", s[found].Name, f.Name, name)
		}
		found = at
	}
	if found < 0 {
		return -1, fmt.Errorf("there is no column for field %s%s; %s, and a tag such as `csv:\"name\"` chooses one", name, spell.Hint(name, s.Names()), s.listed())
	}
	return found, nil
}

// Records returns the rows as structs, each field from the column of its name.
func (b *Batch) Records(t *record.Type) (record.Batch, error) {
	records := t.Make(b.n)
	return records, fillFields(b, t, placesOf(records.Column()))
}

func fillFields(b *Batch, t *record.Type, ps places) error {
	for _, f := range namedFields(t) {
		at, err := b.schema.findField(f.Name)
		if err != nil {
			return err
		}
		if err := b.Column(at).fill(f.Type, ps.field(f.Offset)); err != nil {
			return fmt.Errorf("column %s cannot fill field %s: %w", QuoteName(b.schema[at].Name), f.Name, err)
		}
	}
	return nil
}

// fill sets the Go values at the places that are not nil.
func (c *Column) fill(t *record.Type, ps places) (err error) {
	target := t
	if t.Kind() == record.Pointer {
		target = t.Elem()
	}
	if c, err = c.readyFor(target); err != nil {
		return err
	}
	switch t.Kind() {
	case record.Pointer:
		values, targets := target.Make(c.N), make(places, c.N)
		for i, p := range ps {
			if p != nil && !c.IsNull(i) {
				targets[i] = values.At(i)
				*(*unsafe.Pointer)(p) = targets[i]
			}
		}
		return c.fill(target, targets)
	case record.Struct:
		return fillFields(BatchOf(c), t, ps)
	case record.Slice, record.Array, record.Map:
		return c.fillLists(t, ps)
	}
	for i, p := range ps {
		switch {
		case p == nil:
		case t.Kind() == record.String:
			*(*string)(p) = c.Strings[i]
		case c.IsNull(i):
			return rowErrorf(i, "the value is missing; make the field a pointer to allow for that")
		case t.Kind() == record.Bool:
			*(*bool)(p) = c.Bools[i]
		case t.Kind() == record.Time:
			*(*time.Time)(p) = timeOf(c.Ints[i])
		case t.Kind() == record.Float64:
			*(*float64)(p) = c.Floats[i]
		case t.Kind() == record.Float32:
			*(*float32)(p) = float32(c.Floats[i])
		case t.Kind() == record.Int64:
			*(*int64)(p) = c.Ints[i]
		default:
			if x, value := c.Ints[i], reflect.NewAt(t.Reflect(), p).Elem(); value.CanInt() && !value.OverflowInt(x) {
				value.SetInt(x)
			} else if value.CanUint() && x >= 0 && !value.OverflowUint(uint64(x)) {
				value.SetUint(uint64(x))
			} else {
				return rowErrorf(i, "%d does not fit in a %s", x, t.Reflect())
			}
		}
	}
	return nil
}

// readyFor converts a column to the kind that values of a Go type are made from.
func (c *Column) readyFor(t *record.Type) (*Column, error) {
	want, err := typeOf(t, nil)
	switch {
	case err != nil || want.Kind == c.Type.Kind:
		return c, err
	case t.Kind() == record.Duration && c.Type.Kind == String:
		return c.durations()
	case want.Kind == Array && !want.Elem.IsNested() && !c.Type.IsNested():
		text, err := c.Cast(String.Type())
		if err != nil {
			return nil, err
		}
		lists := text.split(",")
		for i, item := range lists.Parts[0].Strings {
			lists.Parts[0].Strings[i] = strings.TrimSpace(item)
		}
		return lists, nil
	}
	return c.Cast(want)
}

func (c *Column) durations() (*Column, error) {
	out := NewColumn(Int.Type(), c.N)
	for i, text := range c.Strings {
		if IsMissing(text) {
			out.SetNull(i)
			continue
		}
		duration, err := time.ParseDuration(text)
		if err != nil {
			return nil, rowErrorf(i, "%s is not a duration such as 90s", phrase.Excerpt(text))
		}
		out.Ints[i] = int64(duration)
	}
	return out, nil
}

func (c *Column) fillLists(t *record.Type, ps places) error {
	values := c.Parts[0]
	var keys record.Batch
	if t.Kind() == record.Map {
		if !c.Type.IsMap() {
			return fmt.Errorf("a %s is no map", c.Type)
		}
		keys = t.Key().Make(values.N)
		if err := values.Parts[0].fill(t.Key(), placesOf(keys.Column())); err != nil {
			return renumber(err, c.owner)
		}
		values = values.Parts[1]
	}
	elements := t.Elem().Make(values.N)
	if err := values.fill(t.Elem(), placesOf(elements.Column())); err != nil {
		return renumber(err, c.owner)
	}
	for i, p := range ps {
		switch from, to := c.elements(i); {
		case p == nil || c.IsNull(i):
		case t.Kind() == record.Map:
			t.StoreMap(p, keys.Slice(from, to), elements.Slice(from, to))
		case t.Kind() == record.Slice:
			elements.Slice(from, to).StoreSlice(p)
		case to-from != t.ArrayLen():
			return rowErrorf(i, "there are %d values for a %s", to-from, t.Reflect())
		case to > from:
			t.Assign(p, elements.At(from))
		}
	}
	return nil
}
