// Package packed holds columns of integers in little space. Lineage and line numbers are kept in them.
//
// A column is a list of chunks. A stretch with a constant step is one chunk of a few bytes however
// long it is. Other values are bit-packed a block at a time, as offsets from the block's least value
// or as differences between neighbours, whichever is narrower. Each chunk knows its least and
// greatest value, so a search passes over most of them.
package packed

import (
	"encoding/binary"
	"fmt"
	"iter"
	"math"
	"math/bits"
	"slices"
	"sort"
)

// Ints is an immutable column of integers. The zero value is empty.
type Ints struct {
	chunks []chunk
	data   []byte // the packed bits of all chunks, then padding so that any value is one 8-byte load
}

const (
	blockLen = 512
	padding  = 8
)

type kind uint8

const (
	stepped kind = iota // base + step*i
	framed              // low + bits[i]
	delta               // base, then each is the one before + step + bits[i-1]
)

type chunk struct {
	first, count int
	base, step   int64
	low, high    int64
	offset       int // into data
	kind         kind
	width        uint8
}

// Sequence returns the n values start, start+step, and so on.
func Sequence(start, step int64, n int) Ints {
	if n <= 0 {
		return Ints{}
	}
	c := chunk{count: n, base: start, step: step}
	c.boundSteps()
	return Ints{chunks: []chunk{c}}
}

// boundSteps sets the bounds of a stepped chunk, to everything if its values wrap around.
func (c *chunk) boundSteps() {
	stride := uint64(c.step)
	if c.step < 0 {
		stride = -stride
	}
	carry, span := bits.Mul64(stride, uint64(c.count-1))
	last := c.base + c.step*int64(c.count-1)
	c.low, c.high = min(c.base, last), max(c.base, last)
	if carry != 0 || span > math.MaxInt64 || (span > 0 && (last < c.base) != (c.step < 0)) {
		c.low, c.high = math.MinInt64, math.MaxInt64
	}
}

// Len returns the number of values.
func (x Ints) Len() int {
	if len(x.chunks) == 0 {
		return 0
	}
	last := &x.chunks[len(x.chunks)-1]
	return last.first + last.count
}

// Size returns about how many bytes the column takes when marshalled.
func (x Ints) Size() int { return len(x.data) + 10*len(x.chunks) }

// At returns value i. It panics if there is none.
func (x Ints) At(i int) int64 {
	if i < 0 || i >= x.Len() {
		panic(fmt.Sprintf("packed: index %d is outside a column of %d", i, x.Len()))
	}
	var one [1]int64
	x.Read(one[:], i)
	return one[0]
}

// Read fills dst with the values from position from on, and returns how many there were.
func (x Ints) Read(dst []int64, from int) int {
	k := sort.Search(len(x.chunks), func(k int) bool { return x.chunks[k].first+x.chunks[k].count > from })
	done := 0
	for ; k < len(x.chunks) && done < len(dst); k++ {
		c := &x.chunks[k]
		skip := from + done - c.first
		n := min(c.count-skip, len(dst)-done)
		x.decode(c, skip, dst[done:done+n])
		done += n
	}
	return done
}

// Uint32s appends all values to dst, which may be nil, and returns the result.
func (x Ints) Uint32s(dst []uint32) []uint32 {
	dst = slices.Grow(dst, x.Len())
	for _, values := range x.Blocks(math.MinInt64, math.MaxInt64) {
		for _, v := range values {
			dst = append(dst, uint32(v))
		}
	}
	return dst
}

// Blocks yields, in order, stretches of the column and the position of each. Together they hold every
// value from low to high inclusive, and maybe others. A stretch is valid until the next is yielded.
func (x Ints) Blocks(low, high int64) iter.Seq2[int, []int64] {
	return func(yield func(int, []int64) bool) {
		buffer := make([]int64, min(blockLen, x.Len()))
		for k := range x.chunks {
			c := &x.chunks[k]
			if c.high < low || c.low > high {
				continue
			}
			for from, to := c.within(low, high); from < to; from += blockLen {
				values := buffer[:min(blockLen, to-from)]
				x.decode(c, from, values)
				if !yield(c.first+from, values) {
					return
				}
			}
		}
	}
}

// within returns the part of a chunk that may hold values from low to high.
func (c *chunk) within(low, high int64) (from, to int) {
	if c.kind != stepped || c.step <= 0 || c.low == math.MinInt64 {
		return 0, c.count
	}
	return int((max(low, c.low) - c.base) / c.step), int((min(high, c.high)-c.base)/c.step) + 1
}

// Floor returns the position of the last value that is at most v, or -1. The column must not descend.
func (x Ints) Floor(v int64) int {
	return sort.Search(x.Len(), func(i int) bool { return x.At(i) > v }) - 1
}

// decode fills dst with a chunk's values from its position skip on.
func (x Ints) decode(c *chunk, skip int, dst []int64) {
	switch c.kind {
	case stepped:
		v := c.base + c.step*int64(skip)
		for i := range dst {
			dst[i] = v
			v += c.step
		}
	case framed:
		data, width, mask, low := x.data[c.offset:], uint(c.width), uint64(1)<<c.width-1, c.low
		bit := uint(skip) * width
		for i := range dst {
			dst[i] = low + int64(load(data, bit)&mask)
			bit += width
		}
	case delta:
		data, width, mask, step := x.data[c.offset:], uint(c.width), uint64(1)<<c.width-1, c.step
		v, bit := c.base, uint(0)
		for range skip {
			v += step + int64(load(data, bit)&mask)
			bit += width
		}
		for i := range dst {
			dst[i] = v
			v += step + int64(load(data, bit)&mask)
			bit += width
		}
	}
}

func load(data []byte, bit uint) uint64 {
	at := bit >> 3
	return binary.LittleEndian.Uint64(data[at:at+8]) >> (bit & 7)
}
