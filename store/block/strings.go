package block

import (
	"encoding/binary"
	"hash/maphash"
	"math/bits"
	"slices"
	"unsafe"

	"github.com/scishell/scishell/engine/kernel"
)

// A run of strings is either each string in turn, or the distinct ones and then an index into
// those for each. Their bytes go to the page's text and their lengths to its numbers.

func stringAt(c kernel.Column, i int) string { return *(*string)(c.At(i)) }

func (e *encoder) writeStrings(column kernel.Column) {
	eachRun(column.Len, func(from, to int) {
		c := column.Slice(from, to)
		if !e.dictionary.build(c) {
			e.numbers.uvarint(0)
			e.writeEachString(c)
			return
		}
		e.numbers.uvarint(uint64(len(e.dictionary.distinct)))
		e.writeEachString(columnOf(e.dictionary.distinct))
		load[uint16](e.runs.next(c.Len), columnOf(e.dictionary.indexes))
		e.writeRun()
	})
	clear(e.dictionary.distinct) // a pooled encoder must not keep records alive
}

func (e *encoder) writeEachString(c kernel.Column) {
	lengths, text := e.runs.next(c.Len), e.text.bytes
	for i := range lengths {
		s := stringAt(c, i)
		lengths[i], text = uint64(len(s)), append(text, s...)
	}
	e.text.bytes = text
	e.text.endColumn()
	e.writeRun()
}

func (d *decoder) readStrings(column kernel.Column) {
	eachRun(column.Len, func(from, to int) {
		c := column.Slice(from, to)
		n := d.numbers.count(c.Len)
		if n == 0 {
			d.readEachString(c)
			return
		}
		d.distinct = slices.Grow(d.distinct[:0], n)[:n]
		distinct := d.distinct
		d.readEachString(columnOf(distinct))
		for i, index := range d.readRun(c.Len) {
			if index >= uint64(len(distinct)) {
				damaged("a string's index is out of range")
			}
			*(*string)(c.At(i)) = distinct[index]
		}
		clear(distinct)
	})
}

func (d *decoder) readEachString(c kernel.Column) {
	text := d.text
	for i, n := range d.readRun(c.Len) {
		if n > uint64(len(text)) {
			damaged("a string is longer than the text")
		}
		*(*string)(c.At(i)), text = text[:n], text[n:]
	}
	d.text = text
}

// dictionary finds the distinct strings of a run.
type dictionary struct {
	distinct []string
	keys     []stringKey // of each distinct string
	indexes  []uint16
	slots    []uint32 // open addressing: 16 bits of the hash, then 1 + the index
}

// build reports whether the strings repeat enough for a dictionary to pay. It gives up early.
func (d *dictionary) build(c kernel.Column) bool {
	size := 2 << bits.Len(uint(c.Len-1))
	d.slots = slices.Grow(d.slots[:0], size)[:size]
	clear(d.slots)
	clear(d.distinct)
	d.distinct, d.keys = d.distinct[:0], d.keys[:0]
	d.indexes = slices.Grow(d.indexes[:0], c.Len)[:c.Len]
	for from, to := 0, 1024; from < c.Len; from, to = to, 2*to {
		to = min(to, c.Len)
		d.add(d.indexes[from:to], c.Slice(from, to))
		if len(d.distinct) > to*7/8 {
			return false
		}
	}
	return true
}

func (d *dictionary) add(indexes []uint16, c kernel.Column) {
	slots, mask := d.slots, uint64(len(d.slots)-1)
	previous, index := "", -1
	for i := range indexes {
		s := stringAt(c, i)
		if unsafe.StringData(s) == unsafe.StringData(previous) && len(s) == len(previous) && index >= 0 {
			indexes[i] = uint16(index)
			continue
		}
		key := keyOf(s)
		high, low := bits.Mul64(key.a^0xbb67ae8584caa73b, key.b^0x3c6ef372fe94f82b^uint64(len(s))<<32)
		hash := (high ^ low) * 0xa54ff53a5f1d36f1
		tag := uint32(hash>>48) << 16
		for at := hash >> 32; ; at++ {
			slot := slots[at&mask]
			if slot == 0 {
				index = len(d.distinct)
				d.distinct, d.keys = append(d.distinct, s), append(d.keys, key)
				slots[at&mask] = tag | uint32(len(d.distinct))
				break
			}
			if index = int(uint16(slot)) - 1; slot>>16<<16 == tag && d.keys[index] == key {
				if known := d.distinct[index]; len(known) == len(s) && (len(s) <= shortString || known == s) {
					break
				}
			}
		}
		indexes[i], previous = uint16(index), s
	}
}

// stringKey holds every byte of a short string, so that comparing it needs no call and no visit
// to where the other string lies. For a longer one it holds a hash.
type stringKey struct{ a, b uint64 }

const shortString = 16

// The seed decides only where strings lie in the table, never what is written.
var keySeed = maphash.MakeSeed()

func keyOf(s string) stringKey {
	b := unsafe.Slice(unsafe.StringData(s), len(s))
	switch n := len(b); {
	case n > shortString:
		return stringKey{a: maphash.String(keySeed, s)}
	case n >= 4:
		word := func(at int) uint64 { return uint64(binary.LittleEndian.Uint32(b[at:])) }
		inner := n >> 3 << 2 // four words that overlap as needed cover any such length
		return stringKey{word(0)<<32 | word(inner), word(n-4)<<32 | word(n-4-inner)}
	case n > 0:
		return stringKey{a: uint64(b[0])<<16 | uint64(b[n/2])<<8 | uint64(b[n-1])}
	}
	return stringKey{}
}
