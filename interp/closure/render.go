package closure

import (
	"fmt"
	"reflect"
	"strconv"
	"strings"
)

const renderLimit = 80

// render returns a short text for the variable v. It calls no user's method.
func render(v reflect.Value) string {
	var out strings.Builder
	renderTo(&out, v)
	if text := []rune(out.String()); len(text) > renderLimit {
		return string(text[:renderLimit-1]) + "…"
	}
	return out.String()
}

func renderTo(out *strings.Builder, v reflect.Value) {
	list := func(open, end string, n int, item func(int)) {
		out.WriteString(open)
		for i := 0; i < n && out.Len() <= 4*renderLimit; i++ {
			if i > 0 {
				out.WriteByte(' ')
			}
			item(i)
		}
		out.WriteString(end)
	}
	t := v.Type()
	switch kind := t.Kind(); {
	case out.Len() > 4*renderLimit:
	case kind >= reflect.Chan && kind <= reflect.Pointer && kind != reflect.Map && v.IsNil():
		out.WriteString("nil")
	case compiled(t) && kind != reflect.Interface || kind == reflect.Pointer && compiled(t.Elem()):
		_, known := contentOf(v)
		if printable, ok := v.Interface().(fmt.Stringer); ok && (known || !opaque(t)) {
			out.WriteString(strings.Trim(strconv.Quote(printable.String()), `"`))
		} else if opaque(t) {
			out.WriteString(t.String())
		} else {
			fmt.Fprintf(out, "%.80v", v)
		}
	case kind == reflect.Bool:
		fmt.Fprint(out, v.Bool())
	case v.CanInt():
		fmt.Fprint(out, v.Int())
	case v.CanUint():
		fmt.Fprint(out, v.Uint())
	case v.CanFloat():
		out.WriteString(strconv.FormatFloat(v.Float(), 'g', -1, t.Bits()))
	case v.CanComplex():
		fmt.Fprint(out, v.Complex())
	case kind == reflect.String:
		fmt.Fprintf(out, "%.100q", v.String())
	case kind == reflect.Pointer:
		out.WriteByte('&')
		renderTo(out, v.Elem())
	case kind == reflect.Interface:
		renderTo(out, variable(v.Elem()))
	case kind == reflect.Struct:
		list("{", "}", v.NumField(), func(i int) { renderTo(out, field(v, i)) })
	case kind == reflect.Slice || kind == reflect.Array:
		list("[", "]", v.Len(), func(i int) { renderTo(out, v.Index(i)) })
	case kind == reflect.Map && v.Len() > renderLimit:
		fmt.Fprintf(out, "map[%d entries]", v.Len())
	case kind == reflect.Map:
		entries := sortedEntries(v)
		list("map[", "]", len(entries), func(i int) {
			renderTo(out, entries[i].key)
			out.WriteByte(':')
			renderTo(out, entries[i].value)
		})
	default:
		out.WriteString(t.String())
	}
}
