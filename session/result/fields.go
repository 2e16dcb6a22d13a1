package result

import (
	"cmp"
	"reflect"
	"slices"
	"strings"
)

// field is a member of the object that a struct becomes.
type field struct {
	name                string
	index               []int
	omitEmpty, omitZero bool
}

func (f field) omits(v reflect.Value) bool {
	if kind := v.Kind(); f.omitEmpty && (kind == reflect.Slice || kind == reflect.Map) {
		return v.Len() == 0
	}
	return (f.omitZero || f.omitEmpty && v.Kind() != reflect.Struct) && v.IsZero()
}

// isUsers reports whether a struct was declared in a cell.
func isUsers(t reflect.Type) bool { return t.PkgPath() == "main" || t.PkgPath() == "" }

// fieldsOf follows the json tags, and puts the fields of an embedded struct in its place.
func fieldsOf(t reflect.Type) (fields []field) {
	var whole [][]int // embedded fields whose own fields are not promoted
	for _, f := range reflect.VisibleFields(t) {
		if slices.ContainsFunc(whole, func(outer []int) bool { return len(f.Index) > len(outer) && slices.Equal(f.Index[:len(outer)], outer) }) {
			continue
		}
		tag := f.Tag.Get("json")
		options := strings.Split(tag, ",")
		inner := f.Type
		if inner.Kind() == reflect.Pointer {
			inner = inner.Elem()
		}
		if f.Anonymous && options[0] == "" && inner.Kind() == reflect.Struct && (isUsers(inner) || hasExported(inner)) {
			continue
		}
		if f.Anonymous {
			whole = append(whole, f.Index)
		}
		if tag != "-" && f.Name != "_" && (f.IsExported() || f.PkgPath == "main") {
			fields = append(fields, field{cmp.Or(options[0], f.Name), f.Index, slices.Contains(options[1:], "omitempty"), slices.Contains(options[1:], "omitzero")})
		}
	}
	return fields
}

func hasExported(t reflect.Type) bool {
	return slices.ContainsFunc(reflect.VisibleFields(t), reflect.StructField.IsExported)
}
