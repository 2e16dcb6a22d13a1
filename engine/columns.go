package engine

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"unsafe"

	"github.com/scishell/scishell/store/record"
)

// column is a value within a record that gets a cell of its own in a CSV file.
type column struct {
	name string
	// cell is given the record, and is empty if a pointer on the way to the value is nil.
	cell func(unsafe.Pointer) string
}

// isTabular reports whether t is a struct with fields to show, or a pointer to one.
func isTabular(t *record.Type) bool {
	if t.Kind() == record.Pointer {
		t = t.Elem()
	}
	return t.Kind() == record.Struct && !isGroup(t)
}

// columnsOf lays out a tabular type. The fields of a struct within it are columns too, such as
// Value.Left.Start, unless that struct is among the outer ones and so would never end.
func columnsOf(t *record.Type, outer ...*record.Type) (all []column) {
	if t.Kind() == record.Pointer {
		for _, c := range columnsOf(t.Elem(), outer...) {
			all = append(all, column{c.name, func(p unsafe.Pointer) string {
				if p = *(*unsafe.Pointer)(p); p == nil {
					return ""
				}
				return c.cell(p)
			}})
		}
		return all
	}
	outer = append(slices.Clip(outer), t)
	for i, f := range t.StructFields() {
		name := columnName(t.Reflect().Field(i))
		if name == omitted {
			continue
		}
		inner := []column{{"", f.Type.Cell}}
		if isTabular(f.Type) && !slices.Contains(outer, f.Type) && !slices.Contains(outer, f.Type.Elem()) {
			inner = columnsOf(f.Type, outer...)
		}
		for _, c := range inner {
			full := name
			if c.name != "" {
				full += "." + c.name
			}
			all = append(all, column{full, func(p unsafe.Pointer) string { return c.cell(unsafe.Add(p, f.Offset)) }})
		}
	}
	return all
}

// omitted is the name of the column of a field that has none.
const omitted = "-"

func columnName(field reflect.StructField) string { return cmp.Or(field.Tag.Get("csv"), field.Name) }

// holdsPointers reports whether fmt would print an address for some value of type t.
func holdsPointers(t *record.Type, outer ...*record.Type) bool {
	if t == nil || t.Reflect().Implements(reflect.TypeFor[fmt.Stringer]()) || slices.Contains(outer, t) {
		return false
	}
	outer = append(slices.Clip(outer), t)
	return t.Kind() == record.Pointer || holdsPointers(t.Elem(), outer...) || holdsPointers(t.Key(), outer...) ||
		slices.ContainsFunc(t.StructFields(), func(f record.Field) bool { return holdsPointers(f.Type, outer...) })
}
