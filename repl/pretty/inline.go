package pretty

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
	"unsafe"

	"github.com/scishell/scishell/internal/display"
)

// inline returns v as one line, which stops soon after limit bytes.
func inline(v reflect.Value, limit int) string {
	l := liner{limit: limit}
	l.value(v)
	return l.String()
}

type liner struct {
	strings.Builder
	limit int
	path  []reference // what the value at hand was reached through
}

type reference struct {
	to     unsafe.Pointer
	t      reflect.Type
	length int
}

func (l *liner) room() int { return max(l.limit-l.Len(), 0) }

func (l *liner) value(v reflect.Value) {
	v = concrete(v)
	if text, ok := description(v); ok {
		l.WriteString(display.Escape(shorten(text, l.room())))
		return
	}
	if kind := v.Kind(); (kind == reflect.Pointer || kind == reflect.Map || kind == reflect.Slice) && !v.IsNil() {
		here := reference{to: v.UnsafePointer(), t: v.Type()}
		if kind == reflect.Slice {
			here.length = v.Len()
		}
		if slices.Contains(l.path, here) {
			l.WriteString("<cycle>")
			return
		}
		l.path = append(l.path, here)
		defer func() { l.path = l.path[:len(l.path)-1] }()
	}

	switch kind := v.Kind(); {
	case !v.IsValid() || (kind == reflect.Pointer || kind == reflect.Func || kind == reflect.Chan) && v.IsNil():
		l.WriteString("nil")
	case kind == reflect.String:
		l.quote(v.String())
	case isList(v):
		l.items("[", "]", v.Len(), func(i int) { l.value(v.Index(i)) })
	case kind == reflect.Slice: // of bytes
		l.WriteString("[]byte(")
		l.quote(string(v.Bytes()[:min(v.Len(), l.room()+utf8.UTFMax)]))
		l.WriteString(")")
	case kind == reflect.Pointer:
		l.items("&", "", 1, func(int) { l.value(v.Elem()) })
	case kind == reflect.Struct:
		l.items("{", "}", v.NumField(), func(i int) {
			l.WriteString(v.Type().Field(i).Name + ":")
			l.value(v.Field(i))
		})
	case kind == reflect.Map:
		entries := firstEntries(v, l.room()/len("k:v ")+2)
		l.items("map[", "]", v.Len(), func(i int) {
			l.value(entries[i].key)
			l.WriteString(":")
			l.value(entries[i].value)
		})
	case kind == reflect.Func || kind == reflect.Chan:
		l.WriteString(v.Type().String())
	default:
		_, _ = fmt.Fprint(l, v.Interface())
	}
}

// items writes as many of count items as there is room for.
func (l *liner) items(open, end string, count int, item func(i int)) {
	l.WriteString(open)
	for i := range count {
		if i > 0 {
			l.WriteString(" ")
		}
		if l.room() == 0 {
			l.WriteString(display.Ellipsis)
			break
		}
		item(i)
	}
	l.WriteString(end)
}

func (l *liner) quote(s string) {
	shown := prefix(s, l.room())
	l.WriteString(strconv.Quote(shown))
	if len(shown) < len(s) {
		l.WriteString(display.Ellipsis)
	}
}

// prefix returns the whole characters in the first limit bytes of s.
func prefix(s string, limit int) string {
	if len(s) <= limit {
		return s
	}
	for end := limit; end >= 0 && end > limit-utf8.UTFMax; end-- {
		if utf8.RuneStart(s[end]) {
			return s[:end]
		}
	}
	return s[:limit]
}

func shorten(s string, limit int) string {
	if len(s) <= limit {
		return s
	}
	return prefix(s, limit) + display.Ellipsis
}

// isList reports whether v is an array or a slice, other than a slice of bytes.
func isList(v reflect.Value) bool {
	return v.Kind() == reflect.Array || v.Kind() == reflect.Slice && v.Type().Elem() != reflect.TypeFor[byte]()
}

// open returns v addressable, and free of the limits that reflect puts on unexported fields.
// The parts of an opened value can be opened in turn.
func open(v reflect.Value) reflect.Value {
	switch {
	case !v.IsValid():
		return v
	case v.CanAddr():
		return reflect.NewAt(v.Type(), unsafe.Pointer(v.UnsafeAddr())).Elem()
	}
	copied := reflect.New(v.Type()).Elem()
	copied.Set(v)
	return copied
}

// concrete opens v, or what it holds if it is an interface.
func concrete(v reflect.Value) reflect.Value {
	if v = open(v); v.Kind() == reflect.Interface {
		return open(v.Elem())
	}
	return v
}

func describesItself(t reflect.Type) bool {
	if t.Kind() != reflect.Pointer {
		t = reflect.PointerTo(t)
	}
	return t.Implements(reflect.TypeFor[fmt.Stringer]()) || t.Implements(reflect.TypeFor[error]())
}

// description returns what the Error or String method of an opened value says.
func description(v reflect.Value) (text string, ok bool) {
	if !v.IsValid() || v.Kind() == reflect.Pointer && v.IsNil() {
		return "", false
	}
	for _, receiver := range []any{v.Interface(), v.Addr().Interface()} {
		switch receiver := receiver.(type) {
		case error:
			return receiver.Error(), true
		case fmt.Stringer:
			return receiver.String(), true
		}
	}
	return "", false
}

type entry struct{ key, value reflect.Value }

// firstEntries returns the n entries of a map with the least keys, without sorting all of them.
func firstEntries(m reflect.Value, n int) []entry {
	var first []entry
	key := reflect.New(m.Type().Key()).Elem()
	for entries := m.MapRange(); entries.Next(); {
		key.SetIterKey(entries)
		if len(first) == n && compare(key, first[n-1].key) >= 0 {
			continue
		}
		at, _ := slices.BinarySearchFunc(first, key, func(e entry, key reflect.Value) int { return compare(e.key, key) })
		first = slices.Insert(first, at, entry{entries.Key(), entries.Value()})
		first = first[:min(len(first), n)]
	}
	return first
}

// compare orders map keys. Those that have no natural order count as equal.
func compare(a, b reflect.Value) int {
	if a.Kind() == reflect.Interface {
		if a, b = a.Elem(), b.Elem(); !a.IsValid() || !b.IsValid() {
			return cmp.Compare(a.Kind(), b.Kind())
		} else if a.Type() != b.Type() {
			return cmp.Compare(a.Type().String(), b.Type().String())
		}
	}
	order := 0
	switch {
	case a.CanInt():
		return cmp.Compare(a.Int(), b.Int())
	case a.CanUint():
		return cmp.Compare(a.Uint(), b.Uint())
	case a.CanFloat():
		return cmp.Compare(a.Float(), b.Float())
	case a.Kind() == reflect.String:
		return cmp.Compare(a.String(), b.String())
	case a.Kind() == reflect.Bool:
		return cmp.Compare(strconv.FormatBool(a.Bool()), strconv.FormatBool(b.Bool()))
	case a.Kind() == reflect.Struct:
		for i := 0; i < a.NumField() && order == 0; i++ {
			order = compare(a.Field(i), b.Field(i))
		}
	case a.Kind() == reflect.Array:
		for i := 0; i < a.Len() && order == 0; i++ {
			order = compare(a.Index(i), b.Index(i))
		}
	}
	return order
}
