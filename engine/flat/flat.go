// Package flat lays records of any struct type out as named cells of text, for a CSV file.
package flat

import (
	"cmp"
	"reflect"
	"slices"
	"unsafe"

	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/store/record"
)

// Column is a value within a record that gets a cell of its own in a CSV file.
type Column struct {
	Name string
	// Cell is given the record, and is empty if a pointer on the way to the value is nil.
	Cell func(unsafe.Pointer) string
}

// IsTabular reports whether t is a struct with fields to show, or a pointer to one.
func IsTabular(t *record.Type) bool {
	if t.Kind() == record.Pointer {
		t = t.Elem()
	}
	return t.Kind() == record.Struct && !filegroup.IsRecord(t.Reflect())
}

// Columns lays out a tabular type. The fields of a struct within it are columns too, such as
// Value.Left.Start, unless that struct is among the outer ones and so would never end.
func Columns(t *record.Type, outer ...*record.Type) (all []Column) {
	if t.Kind() == record.Pointer {
		for _, c := range Columns(t.Elem(), outer...) {
			all = append(all, Column{c.Name, func(p unsafe.Pointer) string {
				if p = *(*unsafe.Pointer)(p); p == nil {
					return ""
				}
				return c.Cell(p)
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
		inner := []Column{{"", f.Type.Cell}}
		if IsTabular(f.Type) && !slices.Contains(outer, f.Type) && !slices.Contains(outer, f.Type.Elem()) {
			inner = Columns(f.Type, outer...)
		}
		for _, c := range inner {
			full := name
			if c.Name != "" {
				full += "." + c.Name
			}
			all = append(all, Column{full, func(p unsafe.Pointer) string { return c.Cell(unsafe.Add(p, f.Offset)) }})
		}
	}
	return all
}

// omitted is the name of the column of a field that has none.
const omitted = "-"

func columnName(field reflect.StructField) string { return cmp.Or(field.Tag.Get("csv"), field.Name) }
