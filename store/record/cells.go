package record

import (
	"encoding/json"
	"math"
	"strconv"
	"unsafe"
)

// View returns the value at p as a View.
func (t *Type) View(p unsafe.Pointer) View { return memoryView{t, p} }

// Cells returns the parts of a value that Fields names.
func Cells(v View) []View {
	if !hasColumns(v) {
		return []View{v}
	}
	n, part := v.Parts()
	cells := make([]View, n)
	for i := range cells {
		cells[i] = part(i)
	}
	return cells
}

// AppendJSON appends a value as JSON. What JSON has no form for, such as a time, a file group, NaN or
// a key that is no string, is the text that Format gives.
func AppendJSON(b []byte, v View) []byte {
	switch kind := v.Kind(); {
	case (kind == Pointer || kind == OpaqueLeaf) && v.IsNil():
		return append(b, "null"...)
	case kind == Bool || kind >= Int8 && kind <= Uint64:
		return append(b, Format(v, 0)...)
	case kind == Float32 || kind == Float64:
		if x := v.Scalar().(float64); !math.IsNaN(x) && !math.IsInf(x, 0) {
			return append(b, Format(v, 0)...)
		}
	case kind == Duration:
		return strconv.AppendFloat(b, float64(v.Scalar().(int64))/1e9, 'f', -1, 64)
	case kind >= Struct:
		return appendParts(b, v)
	}
	return appendString(b, cell(v))
}

func appendString(b []byte, text string) []byte {
	quoted, _ := json.Marshal(text) // a string always can be
	return append(b, quoted...)
}

func appendParts(b []byte, v View) []byte {
	kind := v.Kind()
	n, part := v.Parts()
	if kind == Pointer || kind == Struct && n == 1 && !hasColumns(v) {
		return AppendJSON(b, part(0))
	}
	brackets := "[]"
	if kind == Struct || kind == Map {
		brackets = "{}"
	}
	b = append(b, brackets[0])
	for i := 0; i < n; i++ {
		if i > 0 {
			b = append(b, ',')
		}
		switch kind {
		case Struct:
			b = append(appendString(b, v.FieldName(i)), ':')
		case Map:
			b = append(appendString(b, cell(part(i))), ':')
			i++
		}
		b = AppendJSON(b, part(i))
	}
	return append(b, brackets[1])
}
