package packed

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
)

const (
	version = 1
	maxLen  = 1 << 48
)

var errDamaged = errors.New("packed column is damaged")

// MarshalBinary gives the column's stored form. It never fails.
func (x Ints) MarshalBinary() ([]byte, error) { return x.AppendBinary(make([]byte, 0, x.Size()+8)) }

// AppendBinary appends the column's stored form to b: the version, the number of chunks, a header
// for each, then the packed bits with their padding. It never fails.
func (x Ints) AppendBinary(b []byte) ([]byte, error) {
	b = binary.AppendUvarint(append(b, version), uint64(len(x.chunks)))
	for i := range x.chunks {
		c := &x.chunks[i]
		b = binary.AppendUvarint(b, uint64(c.count)<<2|uint64(c.kind))
		if c.kind != framed {
			b = binary.AppendVarint(binary.AppendVarint(b, c.base), c.step)
		}
		if c.kind != stepped {
			b = binary.AppendVarint(b, c.low-c.base)
			b = binary.AppendUvarint(binary.AppendUvarint(b, uint64(c.high-c.low)), uint64(c.width))
		}
	}
	return append(b, x.data...), nil
}

// UnmarshalBinary reads what MarshalBinary wrote.
func (x *Ints) UnmarshalBinary(data []byte) error { return x.Take(slices.Clone(data)) }

// Take is UnmarshalBinary without the copy. Data must not change afterwards.
func (x *Ints) Take(data []byte) error {
	if len(data) > 0 && data[0] > version {
		return fmt.Errorf("packed column has format %d, newer than this program's %d; upgrade scishell", data[0], version)
	}
	if len(data) == 0 || data[0] != version {
		return errDamaged
	}
	r := reader{rest: data[1:]}
	n := r.unsigned()
	if r.failed || n > uint64(len(r.rest)) {
		return errDamaged
	}
	var read Ints
	if n > 0 {
		read.chunks = make([]chunk, n)
	}
	first, offset := 0, 0
	for i := range read.chunks {
		c := r.chunk()
		c.first = first
		if first += c.count; r.failed || first > maxLen {
			return errDamaged
		}
		if c.kind != stepped {
			c.offset = offset
			offset += c.packedBytes()
		}
		read.chunks[i] = c
	}
	if offset > 0 {
		read.data, offset = r.rest, offset+padding
	}
	if offset != len(r.rest) {
		return errDamaged
	}
	*x = read
	return nil
}

func (c *chunk) packedBytes() int {
	n := c.count
	if c.kind == delta {
		n--
	}
	return (n*int(c.width) + 7) / 8
}

type reader struct {
	rest   []byte
	failed bool
}

func (r *reader) chunk() chunk {
	head := r.unsigned()
	c := chunk{kind: kind(head & 3), count: int(head >> 2)}
	if c.kind != framed {
		c.base, c.step = r.signed(), r.signed()
	}
	if c.kind == stepped {
		c.boundSteps()
		r.failed = r.failed || c.count == 0
		return c
	}
	c.low = c.base + r.signed()
	c.high = c.low + int64(r.unsigned())
	width := r.unsigned()
	c.width = uint8(width)
	if c.kind > delta || c.count < 2 || c.count > blockLen || width == 0 || (width > 56 && width != 64) {
		r.failed = true
	}
	return c
}

func (r *reader) unsigned() uint64 {
	v, n := binary.Uvarint(r.rest)
	if n <= 0 {
		r.failed = true
		return 0
	}
	r.rest = r.rest[n:]
	return v
}

func (r *reader) signed() int64 {
	u := r.unsigned()
	return int64(u>>1) ^ -int64(u&1)
}
