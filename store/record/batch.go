package record

import (
	"fmt"
	"reflect"
	"unsafe"

	"github.com/scishell/scishell/engine/kernel"
)

// Batch is a Go slice of records. Like any slice it shares its memory with its copies, and
// Append and Grow may use its spare room.
type Batch struct {
	t *Type
	sliceHeader
}

// Make returns n zero records.
func (t *Type) Make(n int) Batch { return t.MakeCap(n, n) }

// MakeCap returns n zero records with room for capacity.
func (t *Type) MakeCap(n, capacity int) Batch {
	return Batch{t, sliceHeader{reflect.MakeSlice(t.sliceType, n, capacity).UnsafePointer(), n, capacity}}
}

// Of returns the batch that shares the memory of a slice of this type's values.
func (t *Type) Of(slice reflect.Value) Batch {
	if slice.Kind() != reflect.Slice || slice.Type().Elem().Size() != t.size {
		panic(fmt.Sprintf("record: %s is not a slice of %s", slice.Type(), t.goType))
	}
	return Batch{t, sliceHeader{slice.UnsafePointer(), slice.Len(), slice.Len()}}
}

// Type returns the type of the records, which is nil for the zero Batch.
func (b Batch) Type() *Type { return b.t }

// Len returns the number of records.
func (b Batch) Len() int { return b.len }

// At returns the address of record i.
func (b Batch) At(i int) unsafe.Pointer {
	if uint(i) >= uint(b.len) {
		panic("record: index past the end of a batch")
	}
	return unsafe.Add(b.base, uintptr(i)*b.t.size)
}

// Column returns the records as a column.
func (b Batch) Column() kernel.Column {
	if b.t == nil {
		return kernel.Column{}
	}
	return kernel.Column{Base: b.base, Stride: b.t.size, Len: b.len}
}

// Value returns the Go slice.
func (b Batch) Value() reflect.Value { return reflect.SliceAt(b.t.goType, b.base, b.len) }

// Slice returns records from through to-1. It has no spare room, so appending to it harms nothing.
func (b Batch) Slice(from, to int) Batch {
	if from < 0 || from > to || to > b.len {
		panic(fmt.Sprintf("record: slice [%d:%d] of a batch of %d", from, to, b.len))
	}
	if from < to {
		b.base = b.At(from)
	}
	b.len, b.cap = to-from, to-from
	return b
}

// Pick returns shallow copies of the records at the indexes.
func (b Batch) Pick(indexes []uint32) Batch {
	picked := b.t.Make(len(indexes))
	b.t.Gather(picked.Column(), b.Column(), indexes)
	return picked
}

// Append adds shallow copies of more records. The receiver may be the zero Batch.
func (b Batch) Append(more Batch) Batch {
	if b.t == nil {
		b.t = more.t
	}
	if more.len == 0 {
		return b
	}
	grown := b.Grow(more.len)
	b.t.Copy(grown.Column().Slice(b.len, grown.len), more.Column())
	return grown
}

// Grow adds n zero records, in amortised constant time for each.
func (b Batch) Grow(n int) Batch {
	if b.len+n > b.cap {
		larger := b.t.MakeCap(b.len, max(b.len+n, 2*b.len))
		b.t.Copy(larger.Column(), b.Column())
		b = larger
	}
	b.len += n
	return b
}

// Lengths returns the length of each of a column of slices.
func Lengths(slices kernel.Column) []uint32 {
	lengths := make([]uint32, slices.Len)
	for i := range lengths {
		lengths[i] = uint32((*sliceHeader)(slices.At(i)).len)
	}
	return lengths
}

// Join strings together a column of slices of this type's values.
func (t *Type) Join(slices kernel.Column) Batch {
	total := 0
	for i := range slices.Len {
		total += (*sliceHeader)(slices.At(i)).len
	}
	joined := t.Make(total)
	all, at := joined.Column(), 0
	for i := range slices.Len {
		part := t.SliceAt(slices.At(i)).Column()
		t.Copy(all.Slice(at, at+part.Len), part)
		at += part.Len
	}
	return joined
}

// SliceAt returns the batch that shares the memory of the slice of this type's values at p.
func (t *Type) SliceAt(p unsafe.Pointer) Batch {
	s := *(*sliceHeader)(p)
	s.cap = s.len
	return Batch{t, s}
}

// StoreSlice sets the slice at p, whose elements are of the batch's type, to share its records.
func (b Batch) StoreSlice(p unsafe.Pointer) { *(*sliceHeader)(p) = sliceHeader{b.base, b.len, b.len} }

// elements returns what the array, pointer or slice at p holds.
func (t *Type) elements(p unsafe.Pointer) kernel.Column {
	c := kernel.Column{Base: p, Stride: t.elem.size, Len: t.length}
	switch t.kind {
	case Pointer:
		if c.Base = *(*unsafe.Pointer)(p); c.Base != nil {
			c.Len = 1
		}
	case Slice:
		c.Base, c.Len = (*sliceHeader)(p).base, (*sliceHeader)(p).len
	}
	return c
}

// Bytes estimates the memory that the batch holds, from a sample of its records.
func (b Batch) Bytes() int64 {
	if b.t == nil {
		return 0
	}
	return int64(b.cap)*int64(b.t.size) + int64(b.t.heldByColumn(b.Column(), 256, sampleDepth))
}

// sampleDepth bounds how many references an estimate follows.
const sampleDepth = 24

// heldByColumn estimates the bytes that the values point to, looking at no more than samples of
// them. What lies below shares that allowance.
func (t *Type) heldByColumn(c kernel.Column, samples, depth int) float64 {
	if !t.pointers || c.Len == 0 || depth == 0 {
		return 0
	}
	n := min(c.Len, samples)
	sum := 0.0
	for i := range n {
		// An uneven step keeps a period in the data from lining up with the sample.
		from, to := i*c.Len/n, (i+1)*c.Len/n
		sum += t.heldBy(c.At(from+int(mix(seed, uint64(i))%uint64(to-from))), max(samples/n, 1), depth)
	}
	return sum * float64(c.Len) / float64(n)
}

func (t *Type) heldBy(p unsafe.Pointer, samples, depth int) float64 {
	const (
		opaqueBytes  = 512
		mapBytes     = 48
		mapSlack     = 1.6
		innerSamples = 4
	)
	held := 0.0
	for _, l := range t.leaves {
		q := unsafe.Add(p, l.offset)
		below, belowSamples := depth-1, max(samples, innerSamples)
		if l.t.recursive {
			below = depth / 2 // a cycle must not multiply the work
		}
		switch l.kind {
		case String:
			held += float64(len(*(*string)(q)))
		case OpaqueLeaf:
			held += opaqueBytes
		case Array:
			held += l.t.elem.heldByColumn(l.t.elements(q), belowSamples, depth)
		case Pointer, Slice:
			c := l.t.elements(q)
			held += float64(c.Len)*float64(c.Stride) + l.t.elem.heldByColumn(c, belowSamples, below)
		case Map:
			keys, values := l.t.someEntries(q, innerSamples)
			if keys.len > 0 {
				some := l.t.key.heldByColumn(keys.Column(), innerSamples, below) + l.t.elem.heldByColumn(values.Column(), innerSamples, below)
				each := some/float64(keys.len) + mapSlack*float64(l.t.key.size+l.t.elem.size)
				held += mapBytes + each*float64(l.t.valueAt(q).Len())
			}
		}
	}
	return held
}
