package layout

import (
	"bytes"
	"errors"
	"reflect"
	"unsafe"

	"github.com/scishell/scishell/engine/kernel"
)

// Memory is the session's view of the shared memory.
type Memory struct {
	*Call
	// Remote is the address of the Call in the kernel's process.
	Remote uintptr
	// Mapped is its length, which unlike Size no kernel can change.
	Mapped int64
}

// Codec copies values of one type into shared memory and back.
type Codec struct {
	size  int64
	runs  []run // the bytes that hold no address
	spans []span
}

type run struct{ offset, size int64 }

// span is a string or slice within a value.
type span struct {
	offset int64
	slice  reflect.Type // nil for a string
	elem   *Codec
}

// NewCodec plans the copying of a type that [Of] accepts.
func NewCodec(t reflect.Type) *Codec {
	c := &Codec{size: int64(t.Size())}
	c.add(t, 0)
	return c
}

func (c *Codec) add(t reflect.Type, offset int64) {
	switch t.Kind() {
	case reflect.String:
		c.spans = append(c.spans, span{offset, nil, &Codec{size: 1}})
	case reflect.Slice:
		c.spans = append(c.spans, span{offset, t, NewCodec(t.Elem())})
	case reflect.Struct:
		for f := range t.Fields() {
			c.add(f.Type, offset+int64(f.Offset))
		}
	case reflect.Array:
		for i := range int64(t.Len()) {
			c.add(t.Elem(), offset+i*int64(t.Elem().Size()))
		}
	default:
		if last := len(c.runs) - 1; last >= 0 && c.runs[last].offset+c.runs[last].size == offset {
			c.runs[last].size += int64(t.Size())
		} else {
			c.runs = append(c.runs, run{offset, int64(t.Size())})
		}
	}
}

// Size returns the distance between two values in shared memory.
func (c *Codec) Size() int64 { return c.size }

// Flat reports whether all values weigh the same.
func (c *Codec) Flat() bool { return c.spans == nil }

// local is a string or slice of the session.
type local struct {
	base unsafe.Pointer
	len  int
}

func (s span) values(p unsafe.Pointer) kernel.Column {
	held := (*local)(unsafe.Add(p, s.offset))
	return kernel.Column{Base: held.base, Stride: uintptr(s.elem.size), Len: held.len}
}

// Weigh returns the most shared memory that the value at p takes.
func (c *Codec) Weigh(p unsafe.Pointer) int64 {
	weight := c.size
	for _, s := range c.spans {
		values := s.values(p)
		if weight += wide; s.elem.Flat() {
			weight += int64(values.Len) * s.elem.size
			continue
		}
		for i := range values.Len {
			weight += s.elem.Weigh(values.At(i))
		}
	}
	return weight
}

func bytesAt(p unsafe.Pointer, n int64) []byte { return unsafe.Slice((*byte)(p), n) }

// Put copies values to a place that has been allocated, and all that they hold to new places.
func (c *Codec) Put(m Memory, at int64, values kernel.Column) {
	if n := int64(values.Len) * c.size; int64(values.Stride) == c.size {
		copy(m.Bytes(at, n), bytesAt(values.Base, n))
	} else {
		for i := range values.Len {
			copy(m.Bytes(at+int64(i)*c.size, c.size), bytesAt(values.At(i), c.size))
		}
	}
	for i := 0; i < values.Len && !c.Flat(); i++ {
		for _, s := range c.spans {
			held, to := s.values(values.At(i)), m.At(at+int64(i)*c.size+s.offset)
			if held.Base == nil {
				continue
			}
			place := m.Alloc(int64(held.Len) * s.elem.size)
			s.elem.Put(m, place, held)
			if (*Span)(to).Address = m.Remote + uintptr(place); s.slice != nil {
				(*[3]int)(to)[2] = held.Len // the spare capacity stayed behind
			}
		}
	}
}

var errStray = errors.New("the kernel returned a slice or string whose address or length is wrong")

// Get copies values out of shared memory, which it does not trust, and returns how many it finished.
func (c *Codec) Get(m Memory, at int64, values kernel.Column) (int, error) {
	if n := int64(values.Len) * c.size; c.Flat() && int64(values.Stride) == c.size {
		copy(bytesAt(values.Base, n), m.Bytes(at, n))
		return values.Len, nil
	}
	for i := range values.Len {
		from, to := at+int64(i)*c.size, values.At(i)
		for _, r := range c.runs {
			copy(bytesAt(unsafe.Add(to, r.offset), r.size), m.Bytes(from+r.offset, r.size))
		}
		for _, s := range c.spans {
			if err := s.get(m, *(*Span)(m.At(from + s.offset)), unsafe.Add(to, s.offset)); err != nil {
				return i, err
			}
		}
	}
	return values.Len, nil
}

func (s span) get(m Memory, from Span, to unsafe.Pointer) error {
	if from.Len == 0 {
		switch {
		case s.slice == nil:
			*(*string)(to) = ""
		case from.Address == 0:
			*(*[]byte)(to) = nil
		default:
			*(*[]byte)(to) = []byte{}
		}
		return nil
	}
	at, top := int64(from.Address-m.Remote), min(m.Top, m.Mapped)
	if at < 0 || at > top || from.Len < 0 || from.Len > (top-at)/s.elem.size {
		return errStray
	}
	n, data := int(from.Len), m.Bytes(at, from.Len*s.elem.size)
	switch {
	case s.slice == nil:
		*(*string)(to) = string(data)
	case s.elem.Flat(): // Clone, unlike MakeSlice, does not clear the memory first
		*(*[]byte)(to) = unsafe.Slice(unsafe.SliceData(bytes.Clone(data)), n)
	default:
		base := reflect.MakeSlice(s.slice, n, n).UnsafePointer()
		*(*[]byte)(to) = unsafe.Slice((*byte)(base), n)
		_, err := s.elem.Get(m, at, kernel.Column{Base: base, Stride: uintptr(s.elem.size), Len: n})
		return err
	}
	return nil
}
