package record

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"unsafe"

	"github.com/scishell/scishell/engine/kernel"
)

// Clone returns a copy that shares nothing changeable with b, which is b itself if its type
// holds no pointer, slice or map. Cycles are copied as cycles.
func (b Batch) Clone() Batch {
	if b.t == nil || !b.t.mutable {
		return b
	}
	return new(cloner).clone(b)
}

// Compact returns a deep copy whose strings are copied too. The strings of a chunk of a file or of
// a page of a block share one allocation, all of which a few kept records would keep alive.
func (b Batch) Compact() Batch {
	if b.t == nil {
		return b
	}
	return (&cloner{strings: true}).clone(b)
}

func (c *cloner) clone(b Batch) Batch {
	clone := b.t.Make(b.len)
	b.t.Copy(clone.Column(), b.Column())
	c.later(clone)
	for len(c.shallow) > 0 {
		next := c.shallow[len(c.shallow)-1]
		c.shallow = c.shallow[:len(c.shallow)-1]
		c.detach(next.t, next.Column())
	}
	for _, m := range c.maps {
		fillMap(m.clone, m.keys, m.values)
	}
	return clone
}

type cloner struct {
	strings bool         // copy their bytes too
	shallow []Batch      // copies that still refer to the original
	maps    []pendingMap // filled last, since a map holds copies of its entries
	copies  map[reference]unsafe.Pointer
}

type pendingMap struct {
	clone        reflect.Value
	keys, values Batch
}

// detach points the references in a column at shallow copies of what they refer to.
func (c *cloner) detach(t *Type, records kernel.Column) {
	for _, l := range t.leaves {
		column := records.Field(l.offset)
		switch {
		case !c.shares(l.t):
		case l.kind == String:
			detachStrings(column)
		case l.kind == Time || l.kind == OpaqueLeaf:
		case l.kind == Array:
			for i := range column.Len {
				c.detach(l.t.elem, l.t.elements(column.At(i)))
			}
		case l.kind == Map || l.t.recursive:
			for i := range column.Len {
				c.detachOne(l.t, column.At(i))
			}
		default:
			c.detachAll(l.t, column)
		}
	}
}

// shares reports whether a shallow copy of a t may share something that it should not.
func (c *cloner) shares(t *Type) bool { return t.mutable || c.strings && t.pointers }

// detachStrings moves a column's text to one allocation. Neighbours that shared theirs still do.
func detachStrings(column kernel.Column) {
	same := func(a, b string) bool { return unsafe.StringData(a) == unsafe.StringData(b) && len(a) == len(b) }
	total, previous := 0, ""
	for i := range column.Len {
		if s := *(*string)(column.At(i)); !same(s, previous) {
			total, previous = total+len(s), s
		}
	}
	text, previous, copied := make([]byte, 0, total), "", ""
	for i := range column.Len {
		s := (*string)(column.At(i))
		if !same(*s, previous) {
			previous, copied, text = *s, "", append(text, *s...)
			if n := len(previous); n > 0 {
				copied = unsafe.String(&text[len(text)-n], n)
			}
		}
		*s = copied
	}
}

// detachAll serves a whole column of pointers or slices from one allocation.
func (c *cloner) detachAll(t *Type, column kernel.Column) {
	total := 0
	for i := range column.Len {
		total += t.elements(column.At(i)).Len
	}
	copies := t.elem.Make(total)
	all, at := copies.Column(), 0
	for i := range column.Len {
		if old := t.elements(column.At(i)); old.Base != nil {
			part := all.Slice(at, at+old.Len)
			t.elem.Copy(part, old)
			t.redirect(column.At(i), part.Base)
			at += old.Len
		}
	}
	c.later(copies)
}

func (c *cloner) detachOne(t *Type, p unsafe.Pointer) {
	old := t.referenceAt(p)
	if old.base == nil {
		return
	}
	base, copied := c.copies[old]
	switch {
	case copied:
	case t.kind == Map:
		keys, values := t.someEntries(p, math.MaxInt)
		clone := reflect.MakeMapWithSize(t.goType, keys.len)
		c.maps = append(c.maps, pendingMap{clone, keys, values})
		c.later(keys)
		c.later(values)
		base = clone.UnsafePointer()
	default:
		clone := t.elem.Make(old.len)
		t.elem.Copy(clone.Column(), t.elements(p))
		c.later(clone)
		base = clone.base
	}
	if t.recursive {
		if c.copies == nil {
			c.copies = map[reference]unsafe.Pointer{}
		}
		c.copies[old] = base
	}
	t.redirect(p, base)
}

func (c *cloner) later(b Batch) {
	if c.shares(b.t) && b.len > 0 {
		c.shallow = append(c.shallow, b)
	}
}

// redirect points the pointer, slice or map at p to base.
func (t *Type) redirect(p, base unsafe.Pointer) {
	*(*unsafe.Pointer)(p) = base
	if t.kind == Slice {
		(*sliceHeader)(p).cap = (*sliceHeader)(p).len
	}
}

// Limits on one stored record of a recursive type.
const (
	// MaxDepth is how many pointers, slices and maps may lie within each other.
	MaxDepth = 10_000
	// maxParts stops a graph whose shared parts would be written out over and over.
	maxParts = 1 << 24
)

// ErrNesting marks a record that is not a tree of bounded size, and so cannot be stored.
var ErrNesting = errors.New("cannot be stored")

// CheckNesting returns an ErrNesting for the first value that is cyclic or nested past the limits.
// It costs nothing unless the type is recursive.
func (t *Type) CheckNesting(c kernel.Column) error {
	const remedy = "refer to other parts by index or name instead of by pointer"
	for i := 0; i < c.Len && t.recursive; i++ {
		parts := 0
		switch {
		case t.withinLimits(c.Slice(i, i+1), 0, &parts):
		case parts > maxParts:
			return fmt.Errorf("a record of type %s %w: it refers to itself or has more than %d parts; %s", t.goType, ErrNesting, maxParts, remedy)
		default:
			return fmt.Errorf("a record of type %s %w: it refers to itself or is nested more than %d deep; %s", t.goType, ErrNesting, MaxDepth, remedy)
		}
	}
	return nil
}

func (t *Type) withinLimits(c kernel.Column, depth int, parts *int) bool {
	if !t.recursive || c.Len == 0 {
		return true
	}
	if *parts += c.Len; depth > MaxDepth || *parts > maxParts {
		return false
	}
	for i := range c.Len {
		for _, l := range t.leaves {
			p, ok := unsafe.Add(c.At(i), l.offset), true
			switch {
			case !l.t.recursive:
			case l.kind == Map:
				keys, values := l.t.someEntries(p, math.MaxInt)
				ok = l.t.key.withinLimits(keys.Column(), depth+1, parts) && l.t.elem.withinLimits(values.Column(), depth+1, parts)
			case l.kind == Array:
				ok = l.t.elem.withinLimits(l.t.elements(p), depth, parts)
			default:
				ok = l.t.elem.withinLimits(l.t.elements(p), depth+1, parts)
			}
			if !ok {
				return false
			}
		}
	}
	return true
}
