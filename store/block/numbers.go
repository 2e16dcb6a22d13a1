package block

import (
	"math"
	"math/bits"
	"slices"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/store/record"
)

// Every number is stored in a run of up to runLength 64-bit values. A run holds each value's
// distance from a prediction, all lowest bytes first, then all second bytes and so on, which leaves
// the compressor long stretches of one distribution.
const runLength = pageRecords

// Predictions.
const (
	fromLeast     = iota // the run's least value
	fromPrevious         // the value before
	fromNeighbour        // the same place in the run before, as an end is near its start
)

// Ways to store a run of floats.
const (
	floatBits = iota
	floatWhole
)

func zigzag(x uint64) uint64   { return x<<1 ^ uint64(int64(x)>>63) }
func unzigzag(x uint64) uint64 { return x>>1 ^ -(x & 1) }

// runs holds the run that is being coded and the one before it.
type runs struct {
	current, neighbour []uint64
}

// next returns room for a run of n values.
func (r *runs) next(n int) []uint64 {
	r.current, r.neighbour = slices.Grow(r.neighbour[:0], n)[:n], r.current
	return r.current
}

// eachRun calls f with the bounds of each run of a column of n values.
func eachRun(n int, f func(from, to int)) {
	for from := 0; from < n; from += runLength {
		f(from, min(from+runLength, n))
	}
}

// writeRun stores the values that the caller put into runs.next.
func (e *encoder) writeRun() {
	values := e.runs.current
	e.values += len(values)
	least, most := int64(values[0]), int64(values[0])
	for _, v := range values {
		least, most = min(least, int64(v)), max(most, int64(v))
	}
	prediction, base, used := fromLeast, uint64(least), uint64(most-least)
	if used != 0 {
		prediction = e.runs.bestPrediction(base)
	}
	if prediction != fromLeast {
		e.distances = slices.Grow(e.distances[:0], len(values))
		distances := e.distances[:len(values)]
		if base, used = 0, 0; prediction == fromPrevious {
			base = values[0]
			last := base
			for i, v := range values {
				distances[i], last = zigzag(v-last), v
				used |= distances[i]
			}
		} else {
			for i, v := range e.runs.neighbour[:len(values)] {
				distances[i] = zigzag(values[i] - v)
				used |= distances[i]
			}
		}
		values, least = distances, 0
	}
	width := (bits.Len64(used) + 7) / 8
	e.numbers.uvarint(uint64(prediction<<4 | width))
	e.numbers.uvarint(zigzag(base))
	for plane := range width {
		writePlane(e.numbers.extend(len(values)), values, uint64(least), uint(8*plane))
		e.numbers.endColumn()
	}
}

func writePlane(out []byte, values []uint64, least uint64, shift uint) {
	out = out[:len(values)]
	for i, v := range values {
		out[i] = byte((v - least) >> (shift & 63))
	}
}

// bestPrediction counts the bits that each prediction leaves in a sample of the run.
func (r *runs) bestPrediction(least uint64) int {
	const samples = 128
	values := r.current
	var cost [3]int
	for i := 1; i < len(values); i += len(values)/samples | 1 {
		cost[fromLeast] += bits.Len64(values[i] - least)
		cost[fromPrevious] += bits.Len64(zigzag(values[i] - values[i-1]))
		if len(r.neighbour) == len(values) {
			cost[fromNeighbour] += bits.Len64(zigzag(values[i] - r.neighbour[i]))
		} else {
			cost[fromNeighbour] = math.MaxInt
		}
	}
	return slices.Index(cost[:], slices.Min(cost[:]))
}

// readRun returns the next n values, which stay valid until the next call but one.
func (d *decoder) readRun(n int) []uint64 {
	d.spend(n)
	values := d.runs.next(n)
	head, base := d.numbers.byte(), unzigzag(d.numbers.uvarint())
	prediction, width := head>>4, uint(head&15)
	if width > 8 || prediction > fromNeighbour || prediction == fromNeighbour && len(d.runs.neighbour) != n {
		damaged("a run of numbers has a wrong heading")
	}
	start := uint64(0)
	if prediction == fromLeast {
		start = base
	}
	if width == 0 {
		for i := range values {
			values[i] = start
		}
	} else {
		for i, b := range d.numbers.take(n)[:len(values)] {
			values[i] = start + uint64(b)
		}
	}
	for shift := uint(8); shift < 8*width; shift += 8 {
		for i, b := range d.numbers.take(n)[:len(values)] {
			values[i] += uint64(b) << (shift & 63)
		}
	}
	switch prediction {
	case fromPrevious:
		for i, v := range values {
			base += unzigzag(v)
			values[i] = base
		}
	case fromNeighbour:
		for i, v := range d.runs.neighbour[:len(values)] {
			values[i] = v + unzigzag(values[i])
		}
	}
	return values
}

type integer interface {
	int8 | int16 | int32 | uint8 | uint16 | uint32 | uint64
}

func load[T integer](values []uint64, c kernel.Column) {
	for i := range values {
		values[i] = uint64(*(*T)(c.At(i)))
	}
}

func store[T integer](c kernel.Column, values []uint64) {
	for i, v := range values {
		*(*T)(c.At(i)) = T(v)
	}
}

// writeNumbers stores a column of booleans, integers or floats.
func (e *encoder) writeNumbers(kind record.Kind, column kernel.Column) {
	eachRun(column.Len, func(from, to int) {
		c, values := column.Slice(from, to), e.runs.next(to-from)
		switch kind {
		case record.Int8:
			load[int8](values, c)
		case record.Int16:
			load[int16](values, c)
		case record.Int32:
			load[int32](values, c)
		case record.Uint8, record.Bool:
			load[uint8](values, c)
		case record.Uint16:
			load[uint16](values, c)
		case record.Uint32, record.Float32:
			load[uint32](values, c)
		case record.Float64:
			if loadWhole(values, c) {
				e.numbers.uvarint(floatWhole)
				break
			}
			e.numbers.uvarint(floatBits)
			fallthrough
		default:
			load[uint64](values, c)
		}
		e.writeRun()
	})
}

// loadWhole loads floats as integers, unless that would lose a bit of one.
func loadWhole(values []uint64, c kernel.Column) bool {
	for i := range values {
		f := *(*float64)(c.At(i))
		if !(math.Abs(f) <= 1<<53) || math.Float64bits(float64(int64(f))) != math.Float64bits(f) {
			return false
		}
		values[i] = uint64(int64(f))
	}
	return true
}

func (d *decoder) readNumbers(kind record.Kind, column kernel.Column) {
	eachRun(column.Len, func(from, to int) {
		whole := kind == record.Float64 && d.numbers.count(floatWhole) == floatWhole
		c, values := column.Slice(from, to), d.readRun(to-from)
		switch {
		case whole:
			for i, v := range values {
				*(*float64)(c.At(i)) = float64(int64(v))
			}
		case kind == record.Bool:
			for i, v := range values {
				*(*bool)(c.At(i)) = v != 0
			}
		case kind == record.Int8 || kind == record.Uint8:
			store[uint8](c, values)
		case kind == record.Int16 || kind == record.Uint16:
			store[uint16](c, values)
		case kind == record.Int32 || kind == record.Uint32 || kind == record.Float32:
			store[uint32](c, values)
		default:
			store[uint64](c, values)
		}
	})
}
