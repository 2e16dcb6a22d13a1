package table

import (
	"math"
	"slices"
	"strings"
)

// None stands among the indexes of Take for a row that is not there, and gives a null.
const None = math.MaxUint32

// Column is N values of one type. Only the slices for its kind are set, and they hold the zero
// value under a null. Once it is in a batch it is shared, and nobody changes it.
type Column struct {
	Type  Type
	N     int
	Nulls []bool // may be nil if no value is null

	Bools   []bool
	Ints    []int64 // for Int, Date and Time
	Floats  []float64
	Strings []string
	// Parts has a column for each field of a Struct, null wherever the struct is. For an Array it
	// has one column of all elements, of which array i has those from Offsets[i] up to Offsets[i+1].
	Parts   []*Column
	Offsets []uint32
}

// NewColumn returns n zero values, to be filled in or appended to.
func NewColumn(t Type, n int) *Column {
	c := &Column{Type: t, N: n}
	switch t.Kind {
	case Null:
		c.Nulls = slices.Repeat([]bool{true}, n)
	case Bool:
		c.Bools = make([]bool, n)
	case Int, Date, Time:
		c.Ints = make([]int64, n)
	case Float:
		c.Floats = make([]float64, n)
	case String:
		c.Strings = make([]string, n)
	case Struct:
		for _, f := range t.Fields {
			c.Parts = append(c.Parts, NewColumn(f.Type, n))
		}
	case Array:
		c.Parts, c.Offsets = []*Column{NewColumn(*t.Elem, 0)}, make([]uint32, n+1)
	}
	return c
}

// NullColumn returns n nulls.
func NullColumn(t Type, n int) *Column { return NewColumn(t, 0).Take(repeated(None, n)) }

func repeated(index uint32, n int) []uint32 { return slices.Repeat([]uint32{index}, n) }

func sequence(n int) []uint32 {
	indexes := make([]uint32, n)
	for i := range indexes {
		indexes[i] = uint32(i)
	}
	return indexes
}

// IsNull reports whether value i is null.
func (c *Column) IsNull(i int) bool { return c.Nulls != nil && c.Nulls[i] }

// SetNull marks value i, which must be zero, as null.
func (c *Column) SetNull(i int) {
	if c.Nulls == nil {
		c.Nulls = make([]bool, c.N)
	}
	c.Nulls[i] = true
	if c.Type.Kind == Struct {
		for _, part := range c.Parts {
			part.SetNull(i)
		}
	}
}

// Number returns value i of an Int or Float column.
func (c *Column) Number(i int) float64 {
	if c.Type.Kind == Float {
		return c.Floats[i]
	}
	return float64(c.Ints[i])
}

// elements returns where array i lies in Parts[0].
func (c *Column) elements(i int) (from, to int) { return int(c.Offsets[i]), int(c.Offsets[i+1]) }

// Take returns the values at some indexes.
func (c *Column) Take(indexes []uint32) *Column {
	out := &Column{Type: c.Type, N: len(indexes)}
	if c.Nulls != nil || slices.Contains(indexes, None) {
		out.Nulls = make([]bool, len(indexes))
		for i, at := range indexes {
			out.Nulls[i] = at == None || c.IsNull(int(at))
		}
	}
	switch c.Type.Kind {
	case Bool:
		out.Bools = take(c.Bools, indexes)
	case Int, Date, Time:
		out.Ints = take(c.Ints, indexes)
	case Float:
		out.Floats = take(c.Floats, indexes)
	case String:
		out.Strings = take(c.Strings, indexes)
	case Struct:
		for _, part := range c.Parts {
			out.Parts = append(out.Parts, part.Take(indexes))
		}
	case Array:
		var inner []uint32
		out.Offsets = make([]uint32, len(indexes)+1)
		for i, at := range indexes {
			if at != None {
				for j := c.Offsets[at]; j < c.Offsets[at+1]; j++ {
					inner = append(inner, j)
				}
			}
			out.Offsets[i+1] = uint32(len(inner))
		}
		out.Parts = []*Column{c.Parts[0].Take(inner)}
	}
	return out
}

func take[T any](values []T, indexes []uint32) []T {
	out := make([]T, len(indexes))
	for i, at := range indexes {
		if at != None {
			out[i] = values[at]
		}
	}
	return out
}

// concat strings together columns of one type.
func concat(t Type, columns ...*Column) *Column {
	out := NewColumn(t, 0)
	for _, c := range columns {
		out.extend(c)
	}
	return out
}

func (c *Column) extend(more *Column) {
	if more.Nulls != nil {
		c.Nulls = append(append(c.Nulls, make([]bool, c.N-len(c.Nulls))...), more.Nulls...)
	} else if c.Nulls != nil {
		c.Nulls = append(c.Nulls, make([]bool, more.N)...)
	}
	c.N += more.N
	c.Bools, c.Ints = append(c.Bools, more.Bools...), append(c.Ints, more.Ints...)
	c.Floats, c.Strings = append(c.Floats, more.Floats...), append(c.Strings, more.Strings...)
	if c.Type.Kind == Array {
		for _, offset := range more.Offsets[1:] {
			c.Offsets = append(c.Offsets, uint32(c.Parts[0].N)+offset)
		}
	}
	for i, part := range c.Parts {
		part.extend(more.Parts[i])
	}
}

// where returns the indexes below n that keep accepts. It is never nil.
func where(n int, keep func(i int) bool) []uint32 {
	indexes := make([]uint32, 0, n)
	for i := range n {
		if keep(i) {
			indexes = append(indexes, uint32(i))
		}
	}
	return indexes
}

// detached gives a new column's strings memory of their own, so that they do not keep alive all
// the text that they were cut from.
func (c *Column) detached() *Column {
	for i, s := range c.Strings {
		c.Strings[i] = strings.Clone(s)
	}
	for _, part := range c.Parts {
		part.detached()
	}
	return c
}
