package record

import (
	"math"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"
)

const (
	cutMark = "…"
	// maxFormatted bounds the text of a value whatever limit is asked for.
	maxFormatted = 16 << 20
)

// Format renders a value on one line, such as {Gene: "abc", Taxa: [3, 4]}, with control characters
// escaped. Text longer than limit bytes is cut there and ends in "…". A limit of 0 stands for
// 16 MB. It calls no method of the value other than an Opaque's String.
func Format(v View, limit int) string {
	if limit <= 0 || limit > maxFormatted {
		limit = maxFormatted
	}
	f := formatter{limit: limit}
	f.value(v, 0)
	if len(f.text) <= limit && !f.tooDeep {
		return string(f.text)
	}
	end := min(limit, len(f.text))
	for end > 0 && end < len(f.text) && !utf8.RuneStart(f.text[end]) {
		end--
	}
	return string(f.text[:end]) + cutMark
}

// Fields returns the names of the cells that Row gives for values of v's type.
func Fields(v View) []string {
	if !hasColumns(v) {
		return []string{"Value"}
	}
	n, _ := v.Parts()
	names := make([]string, n)
	for i := range names {
		names[i] = v.FieldName(i)
	}
	return names
}

// Row renders each field of a struct, or else the whole value, as a cell of a table. Strings are
// given as they are, so they may hold control characters. A nil pointer is an empty cell.
func Row(v View) []string {
	if !hasColumns(v) {
		return []string{cell(v)}
	}
	n, part := v.Parts()
	cells := make([]string, n)
	for i := range cells {
		cells[i] = cell(part(i))
	}
	return cells
}

func hasColumns(v View) bool {
	if v.Kind() != Struct {
		return false
	}
	n, part := v.Parts()
	return n > 1 || n == 1 && part(0).Kind() != OpaqueLeaf
}

func cell(v View) string {
	if v.Kind() == Pointer {
		if v.IsNil() {
			return ""
		}
		_, part := v.Parts()
		v = part(0)
	}
	if v.Kind() == String {
		return v.Scalar().(string)
	}
	return Format(v, 0)
}

type formatter struct {
	text    []byte
	limit   int
	tooDeep bool
}

func (f *formatter) full() bool     { return len(f.text) > f.limit || f.tooDeep }
func (f *formatter) write(s string) { f.text = append(f.text, s...) }

func (f *formatter) value(v View, depth int) {
	const maxDepth = 1000
	if f.tooDeep = f.tooDeep || depth > maxDepth; f.full() {
		return
	}
	kind := v.Kind()
	switch {
	case (kind == Pointer || kind == OpaqueLeaf) && v.IsNil():
		f.write("nil")
	case kind < Struct:
		f.scalar(kind, v.Scalar())
	case kind == Pointer:
		_, part := v.Parts()
		f.value(part(0), depth+1)
	default:
		f.composite(v, depth)
	}
}

func (f *formatter) composite(v View, depth int) {
	kind := v.Kind()
	n, part := v.Parts()
	if kind == Struct && n == 1 && !hasColumns(v) {
		f.value(part(0), depth)
		return
	}
	brackets := "[]"
	if kind == Struct || kind == Map {
		brackets = "{}"
	}
	f.write(brackets[:1])
	for i := 0; i < n && !f.full(); i++ {
		if kind == Map && i%2 == 1 {
			f.write(": ")
		} else if i > 0 {
			f.write(", ")
		}
		if kind == Struct {
			f.unquoted(v.FieldName(i))
			f.write(": ")
		}
		f.value(part(i), depth+1)
	}
	if !f.full() {
		f.write(brackets[1:])
	}
}

func (f *formatter) scalar(kind Kind, value any) {
	switch x := value.(type) {
	case bool:
		f.text = strconv.AppendBool(f.text, x)
	case int64:
		if kind == Duration {
			f.write(time.Duration(x).String())
		} else {
			f.text = strconv.AppendInt(f.text, x, 10)
		}
	case uint64:
		f.text = strconv.AppendUint(f.text, x, 10)
	case float64:
		notation, bits := byte('f'), 64
		if size := math.Abs(x); size != 0 && (size < 1e-4 || size >= 1e21) {
			notation = 'g'
		}
		if kind == Float32 {
			bits = 32
		}
		f.text = strconv.AppendFloat(f.text, x, notation, -1, bits)
	case complex128:
		bits := 128
		if kind == Complex64 {
			bits = 64
		}
		f.write(strconv.FormatComplex(x, 'g', -1, bits))
	case time.Time:
		f.write(strings.TrimSuffix(x.Format(time.RFC3339Nano), "T00:00:00Z")) // which is how a date is kept
	case string:
		x = x[:min(len(x), f.limit+utf8.UTFMax)]
		if kind == OpaqueLeaf {
			f.unquoted(x)
		} else {
			f.text = strconv.AppendQuote(f.text, x)
		}
	}
}

// unquoted writes s with only what cannot be printed escaped.
func (f *formatter) unquoted(s string) {
	for _, r := range s {
		if strconv.IsPrint(r) {
			f.text = utf8.AppendRune(f.text, r)
		} else {
			quoted := strconv.QuoteRune(r)
			f.write(quoted[1 : len(quoted)-1])
		}
	}
}
