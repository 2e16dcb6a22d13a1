package packed

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"
)

// runCost is how many packed bytes a run must replace to be worth a chunk of its own.
const runCost = 16

// Of packs xs.
func Of[T uint32 | int | int64](xs []T) Ints {
	var x Ints
	var buffer [blockLen]int64
	for from := 0; from < len(xs); from += blockLen {
		block := buffer[:min(blockLen, len(xs)-from)]
		for i, v := range xs[from : from+len(block)] {
			block[i] = int64(v)
		}
		x.addBlock(block)
		if from == 0 {
			x.data = slices.Grow(x.data, len(x.data)*(len(xs)/blockLen)+padding)
		}
	}
	return x.padded()
}

// padded ends the building of a column.
func (x Ints) padded() Ints {
	if len(x.data) == 0 {
		return Ints{chunks: x.chunks}
	}
	x.data = append(x.data, make([]byte, padding)...)
	return x
}

func (x *Ints) addBlock(block []int64) {
	low, high := block[0], block[0]
	least, most := int64(math.MaxInt64), int64(math.MinInt64)
	turns, previous, stride := 0, block[0], int64(0)
	for _, v := range block[1:] {
		d := v - previous
		low, high, least, most = min(low, v), max(high, v), min(least, d), max(most, d)
		if d != stride {
			turns++
		}
		previous, stride = v, d
	}
	frameWidth, deltaWidth := widthOf(low, high), widthOf(least, most)
	if runs := turns / 2; runs*runCost <= int(min(frameWidth, deltaWidth))*len(block)/8 {
		x.addRuns(block)
		return
	}
	c := chunk{first: x.Len(), count: len(block), low: low, high: high, offset: len(x.data)}
	if deltaWidth < frameWidth {
		c.kind, c.width, c.base, c.step = delta, deltaWidth, block[0], least
		for i := range len(block) - 1 {
			block[i] = block[i+1] - block[i]
		}
		x.pack(block[:len(block)-1], least, deltaWidth)
	} else {
		c.kind, c.width = framed, frameWidth
		x.pack(block, low, frameWidth)
	}
	x.chunks = append(x.chunks, c)
}

// widthOf returns the bits needed for low to high. Past 56 a value might straddle nine bytes, so it gets 64.
func widthOf(low, high int64) uint8 {
	width := bits.Len64(uint64(high - low))
	if width > 56 {
		return 64
	}
	return uint8(width)
}

// addRuns adds block as stepped chunks, going on with the last one where it can.
func (x *Ints) addRuns(block []int64) {
	for len(block) > 0 {
		last := len(x.chunks) - 1
		if last < 0 || !x.chunks[last].leadsTo(block[0]) {
			x.chunks = append(x.chunks, chunk{first: x.Len(), count: 1, base: block[0]})
			block = block[1:]
			last++
		}
		c := &x.chunks[last]
		if c.count == 1 && len(block) > 0 {
			c.step = block[0] - c.base
		}
		n := 0
		for next := c.base + c.step*int64(c.count); n < len(block) && block[n] == next; next += c.step {
			n++
		}
		c.count += n
		c.boundSteps()
		block = block[n:]
	}
}

func (c *chunk) leadsTo(v int64) bool {
	return c.kind == stepped && (c.count == 1 || v == c.base+c.step*int64(c.count))
}

func (x *Ints) pack(values []int64, origin int64, width uint8) {
	data := x.data
	var word uint64
	used := uint(0)
	for _, v := range values {
		u := uint64(v - origin)
		word |= u << (used & 63)
		if used += uint(width); used >= 64 {
			data = binary.LittleEndian.AppendUint64(data, word)
			used -= 64
			word = u >> (uint(width) - used)
		}
	}
	for n := (used + 7) / 8; n > 0; n-- {
		data = append(data, byte(word))
		word >>= 8
	}
	x.data = data
}
