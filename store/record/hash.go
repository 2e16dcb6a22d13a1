package record

import (
	"encoding/binary"
	"math"
	"math/bits"
	"time"
	"unsafe"

	"github.com/scishell/scishell/engine/kernel"
)

// Odd constants with no pattern in their bits: fractions of the square roots of small primes.
const (
	seed   = 0x6a09e667f3bcc909
	saltA  = 0xbb67ae8584caa73b
	saltB  = 0x3c6ef372fe94f82b
	spread = 0xa54ff53a5f1d36f1
)

// hashBudget is how many parts of a value of a recursive type its hash looks at.
const hashBudget = 4096

// fold multiplies to 128 bits and folds the halves together.
func fold(a, b uint64) uint64 {
	high, low := bits.Mul64(a, b)
	return high ^ low
}

func mix(h, word uint64) uint64 { return fold(fold(h^word, spread)^saltA, saltB) }

func mixString(h uint64, s string) uint64 {
	b := unsafe.Slice(unsafe.StringData(s), len(s))
	var first, last uint64
	switch n := len(b); {
	case n > 16:
		for rest := b; len(rest) > 16; rest = rest[16:] {
			h = fold(binary.LittleEndian.Uint64(rest)^saltA, binary.LittleEndian.Uint64(rest[8:])^h)
		}
		first, last = binary.LittleEndian.Uint64(b[n-16:]), binary.LittleEndian.Uint64(b[n-8:])
	case n >= 8:
		first, last = binary.LittleEndian.Uint64(b), binary.LittleEndian.Uint64(b[n-8:])
	case n >= 4:
		first, last = uint64(binary.LittleEndian.Uint32(b)), uint64(binary.LittleEndian.Uint32(b[n-4:]))
	case n > 0:
		first = uint64(b[0]) | uint64(b[n/2])<<8 | uint64(b[n-1])<<16
	}
	return fold(fold(first^saltA, last^h)^saltB, spread^uint64(len(b))<<1)
}

func mixFloat(h uint64, f float64) uint64 {
	switch {
	case f == 0:
		return mix(h, 0)
	case math.IsNaN(f):
		return mix(h, math.MaxUint64)
	}
	return mix(h, math.Float64bits(f))
}

// Hash returns a hash of the value's content, the same in every process. All its bits are usable.
func (t *Type) Hash(p unsafe.Pointer) uint64 {
	if t.kind == String {
		return mixString(seed, *(*string)(p))
	}
	budget := hashBudget
	return t.hash(seed, p, &budget)
}

// HashColumn sets hashes[i] to the Hash of value i of c. It is faster than a loop.
func (t *Type) HashColumn(hashes []uint64, c kernel.Column) {
	hashes = hashes[:c.Len]
	if t.recursive {
		for i := range hashes {
			hashes[i] = t.Hash(c.At(i))
		}
		return
	}
	for from := 0; from < c.Len; from += tile {
		to := min(from+tile, c.Len)
		t.hashTile(hashes[from:to], c.Slice(from, to))
	}
}

func (t *Type) hashTile(hashes []uint64, records kernel.Column) {
	for i := range hashes {
		hashes[i] = seed
	}
	for _, l := range t.leaves {
		c := records.Field(l.offset)
		switch l.kind {
		case String:
			for i, h := range hashes {
				hashes[i] = mixString(h, *(*string)(c.At(i)))
			}
		case Int64, Uint64, Duration:
			for i, h := range hashes {
				hashes[i] = mix(h, *(*uint64)(c.At(i)))
			}
		default:
			for i, h := range hashes {
				hashes[i] = l.t.hash(h, c.At(i), nil)
			}
		}
	}
}

// hash mixes a value into h. Only recursive types use the budget.
func (t *Type) hash(h uint64, value unsafe.Pointer, budget *int) uint64 {
	if t.recursive {
		if *budget <= 0 {
			return h
		}
		*budget--
	}
	for _, l := range t.leaves {
		p := unsafe.Add(value, l.offset)
		switch l.kind {
		case String:
			h = mixString(h, *(*string)(p))
		case Int64, Uint64, Duration:
			h = mix(h, *(*uint64)(p))
		case Int32, Uint32:
			h = mix(h, uint64(*(*uint32)(p)))
		case Int16, Uint16:
			h = mix(h, uint64(*(*uint16)(p)))
		case Int8, Uint8, Bool:
			h = mix(h, uint64(*(*uint8)(p)))
		case Float32:
			h = mixFloat(h, float64(*(*float32)(p)))
		case Float64:
			h = mixFloat(h, *(*float64)(p))
		case Complex64, Complex128:
			c := complexAt(l.kind, p)
			h = mixFloat(mixFloat(h, real(c)), imag(c))
		case Time:
			h = mix(mix(h, uint64((*time.Time)(p).Unix())), uint64((*time.Time)(p).Nanosecond()))
		case OpaqueLeaf:
			h = mixString(h, string(l.t.contentKey(p)))
		case Map:
			h = l.t.hashMap(h, p, budget)
		default:
			h = l.t.elem.hashElements(h, l.t.elements(p), budget)
		}
	}
	return h
}

func (t *Type) hashElements(h uint64, c kernel.Column, budget *int) uint64 {
	if t.kind == Uint8 {
		return mixString(h, unsafe.String((*byte)(c.Base), c.Len))
	}
	h = mix(h, uint64(c.Len))
	for i := 0; i < c.Len && t.size > 0; i++ {
		h = t.hash(h, c.At(i), budget)
	}
	return h
}

// hashMap sums the entries' hashes and gives each the same budget, so their order cannot matter.
func (t *Type) hashMap(h uint64, p unsafe.Pointer, budget *int) uint64 {
	keys, values := t.someEntries(p, math.MaxInt)
	share := 0
	if t.recursive && keys.len > 0 {
		share = *budget / 2 / keys.len
		*budget -= max(share, 1) * keys.len
	}
	sum := uint64(keys.len)
	for i := range keys.len {
		left := share
		sum += t.elem.hash(t.key.hash(seed, keys.At(i), &left), values.At(i), &left)
	}
	return mix(h, sum)
}

func complexAt(kind Kind, p unsafe.Pointer) complex128 {
	if kind == Complex64 {
		return complex128(*(*complex64)(p))
	}
	return *(*complex128)(p)
}

func (t *Type) contentKey(p unsafe.Pointer) []byte {
	if o := t.OpaqueAt(p); o != nil {
		return o.ContentKey()
	}
	return nil
}
