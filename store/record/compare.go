package record

import (
	"bytes"
	"cmp"
	"strings"
	"time"
	"unsafe"

	"github.com/scishell/scishell/engine/kernel"
)

// Equal reports whether two values have the same content.
func (t *Type) Equal(a, b unsafe.Pointer) bool {
	if t.recursive {
		return t.compareRecursive(a, b) == 0
	}
	for _, l := range t.leaves {
		p, q := unsafe.Add(a, l.offset), unsafe.Add(b, l.offset)
		switch l.kind {
		case String:
			if *(*string)(p) != *(*string)(q) {
				return false
			}
		case Int64, Uint64, Duration:
			if *(*uint64)(p) != *(*uint64)(q) {
				return false
			}
		default:
			if l.t.Compare(p, q) != 0 {
				return false
			}
		}
	}
	return true
}

func compareAs[T cmp.Ordered](a, b unsafe.Pointer) int { return cmp.Compare(*(*T)(a), *(*T)(b)) }

// Compare returns -1, 0 or 1. Structs compare field by field and slices element by element;
// false and nil come first. It is 0 exactly when Equal holds, for types that are not Ordered too.
func (t *Type) Compare(a, b unsafe.Pointer) int {
	if t.recursive {
		return t.compareRecursive(a, b)
	}
	for _, l := range t.leaves {
		p, q := unsafe.Add(a, l.offset), unsafe.Add(b, l.offset)
		var c int
		switch l.kind {
		case String:
			c = strings.Compare(*(*string)(p), *(*string)(q))
		case Int64, Duration:
			c = compareAs[int64](p, q)
		case Float64:
			c = compareAs[float64](p, q)
		case Int32:
			c = compareAs[int32](p, q)
		case Int16:
			c = compareAs[int16](p, q)
		case Int8:
			c = compareAs[int8](p, q)
		case Uint64:
			c = compareAs[uint64](p, q)
		case Uint32:
			c = compareAs[uint32](p, q)
		case Uint16:
			c = compareAs[uint16](p, q)
		case Uint8, Bool:
			c = compareAs[uint8](p, q)
		case Float32:
			c = compareAs[float32](p, q)
		case Complex64, Complex128:
			x, y := complexAt(l.kind, p), complexAt(l.kind, q)
			c = cmp.Or(cmp.Compare(real(x), real(y)), cmp.Compare(imag(x), imag(y)))
		case Time:
			// Round drops the monotonic clock reading, which is not content.
			c = (*time.Time)(p).Round(0).Compare((*time.Time)(q).Round(0))
		case OpaqueLeaf:
			c = bytes.Compare(l.t.contentKey(p), l.t.contentKey(q))
		case Map:
			c = l.t.compareMaps(p, q)
		default:
			c = l.t.elem.compareColumns(l.t.elements(p), l.t.elements(q))
		}
		if c != 0 {
			return c
		}
	}
	return 0
}

func (t *Type) compareMaps(a, b unsafe.Pointer) int {
	keysA, valuesA := t.Entries(a)
	keysB, valuesB := t.Entries(b)
	if c := t.key.compareColumns(keysA.Column(), keysB.Column()); c != 0 {
		return c
	}
	return t.elem.compareColumns(valuesA.Column(), valuesB.Column())
}

func (t *Type) compareColumns(a, b kernel.Column) int {
	if t.kind == Uint8 {
		return bytes.Compare(bytesAt(a.Base, uintptr(a.Len)), bytesAt(b.Base, uintptr(b.Len)))
	}
	for i := 0; i < min(a.Len, b.Len) && t.size > 0; i++ {
		if c := t.Compare(a.At(i), b.At(i)); c != 0 {
			return c
		}
	}
	return cmp.Compare(a.Len, b.Len)
}

// comparison is two columns that are being compared, and how far that has got.
type comparison struct {
	t           *Type
	a, b        kernel.Column
	index, leaf int
}

// reference is what a pointer, slice or map refers to.
type reference struct {
	t    *Type
	base unsafe.Pointer
	len  int
}

func (t *Type) referenceAt(p unsafe.Pointer) reference {
	if t.kind == Map {
		return reference{t: t, base: *(*unsafe.Pointer)(p)}
	}
	c := t.elements(p)
	return reference{t, c.Base, c.Len}
}

// compareRecursive keeps its own stack. A pair of references that it meets again has shown no
// difference so far and is skipped, which ends cycles.
func (t *Type) compareRecursive(a, b unsafe.Pointer) int {
	const rememberAfter = 256 // small values need no map
	var seen map[[2]reference]bool
	stack := make([]comparison, 1, 8)
	stack[0] = comparison{t: t, a: kernel.Column{Base: a, Len: 1}, b: kernel.Column{Base: b, Len: 1}}
	for followed := 0; len(stack) > 0; {
		top := &stack[len(stack)-1]
		if top.index >= min(top.a.Len, top.b.Len) || len(top.t.leaves) == 0 {
			if top.a.Len != top.b.Len {
				return cmp.Compare(top.a.Len, top.b.Len)
			}
			stack = stack[:len(stack)-1]
			continue
		}
		l := top.t.leaves[top.leaf]
		p, q := unsafe.Add(top.a.At(top.index), l.offset), unsafe.Add(top.b.At(top.index), l.offset)
		if top.leaf++; top.leaf == len(top.t.leaves) {
			top.index, top.leaf = top.index+1, 0
		}
		if !l.t.recursive {
			if c := l.t.Compare(p, q); c != 0 {
				return c
			}
			continue
		}
		if followed++; followed > rememberAfter {
			pair := [2]reference{l.t.referenceAt(p), l.t.referenceAt(q)}
			if seen[pair] {
				continue
			}
			if seen == nil {
				seen = map[[2]reference]bool{}
			}
			seen[pair] = true
		}
		if l.kind != Map {
			stack = append(stack, comparison{t: l.t.elem, a: l.t.elements(p), b: l.t.elements(q)})
			continue
		}
		keysA, valuesA := l.t.Entries(p)
		keysB, valuesB := l.t.Entries(q)
		stack = append(stack,
			comparison{t: l.t.elem, a: valuesA.Column(), b: valuesB.Column()},
			comparison{t: l.t.key, a: keysA.Column(), b: keysB.Column()})
	}
	return 0
}
