package shuffle

import (
	"encoding/binary"
	"math"
	"math/bits"
	"unsafe"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/store/record"
)

// absent is the slot of a key that has none.
const absent = math.MaxUint32

// A table gives keys dense slots in order of first appearance, by open addressing.
//
// It knows a key by a code. The code of an integer or of a short string is the key itself, so
// that a match needs no second look. Any other code is a hash with the bit `hashed` set.
type table struct {
	t       *record.Type
	hashed  uint64 // 0 if no code is a hash
	entries []entry
	shift   uint
	keys    []unsafe.Pointer // by slot, unless hashed is 0
	len     int
}

type entry struct {
	code uint64
	used bool
	slot uint32
}

// stride is how many keys are coded, and their entries fetched, before any is looked at.
const stride = 256

func newTable(t *record.Type, expected int) *table {
	tb := &table{t: t, hashed: 1 << 63}
	if record.Bool <= t.Kind() && t.Kind() <= record.Uint64 || t.Kind() == record.Duration {
		tb.hashed = 0
	}
	tb.resize(entriesFor(expected))
	return tb
}

// entriesFor keeps a table at most five eighths full.
func entriesFor(keys int) int { return 1 << bits.Len(uint(keys*8/5+1)) }

// bytesWith returns what the table would take with more keys, not counting the keys themselves.
func (tb *table) bytesWith(more int) int {
	return entriesFor(tb.len+more)*int(unsafe.Sizeof(entry{})) + (len(tb.keys)+more)*8
}

func home(code uint64, shift uint) int {
	return int((code ^ code>>32) * 0x9e3779b97f4a7c15 >> (shift & 63))
}

func (tb *table) resize(size int) {
	old := tb.entries
	tb.entries, tb.shift = make([]entry, size), uint(64-bits.TrailingZeros(uint(size)))
	for _, e := range old {
		if e.used {
			at := home(e.code, tb.shift)
			for tb.entries[at].used {
				at = (at + 1) & (size - 1)
			}
			tb.entries[at] = e
		}
	}
}

// add sets the slot of each key, and returns the indexes of those that were new. The table goes
// on referring to them where they lie.
func (tb *table) add(keys kernel.Column, slots []uint32) (firsts []uint32) {
	var buffer [stride]uint64
	for from := 0; from < keys.Len; from += stride {
		some := keys.Slice(from, min(from+stride, keys.Len))
		if size := entriesFor(tb.len + some.Len); size > len(tb.entries) {
			tb.resize(size)
		}
		codes, slots := buffer[:some.Len], slots[from:from+some.Len]
		tb.guess(some, codes, slots)
		for i, code := range codes {
			if slots[i] != absent && code&tb.hashed == 0 {
				continue
			}
			e := tb.probe(code, some.At(i))
			if !e.used {
				*e = entry{code, true, uint32(tb.len)}
				tb.len++
				firsts = append(firsts, uint32(from+i))
				if tb.hashed != 0 {
					tb.keys = append(tb.keys, some.At(i))
				}
			}
			slots[i] = e.slot
		}
	}
	return firsts
}

// move points the table at copies of the keys that it added last.
func (tb *table) move(copies record.Batch) {
	for i := 0; i < copies.Len() && tb.hashed != 0; i++ {
		tb.keys[tb.len-copies.Len()+i] = copies.At(i)
	}
}

// find returns the slot of each key. Calls may overlap.
func (tb *table) find(keys kernel.Column) []uint32 {
	var buffer [stride]uint64
	all := make([]uint32, keys.Len)
	for from := 0; from < keys.Len; from += stride {
		some := keys.Slice(from, min(from+stride, keys.Len))
		codes, slots := buffer[:some.Len], all[from:from+some.Len]
		tb.guess(some, codes, slots)
		for i, code := range codes {
			if slots[i] != absent && code&tb.hashed == 0 {
				continue
			}
			if e := tb.probe(code, some.At(i)); e.used {
				slots[i] = e.slot
			} else {
				slots[i] = absent
			}
		}
	}
	return all
}

// guess codes the keys, and gives a slot to those whose code is in the first entry to try. That
// loop does not branch on what it loads, so the processor waits for many entries at once.
func (tb *table) guess(keys kernel.Column, codes []uint64, slots []uint32) {
	tb.code(keys, codes)
	entries, shift := tb.entries, tb.shift
	for i, code := range codes {
		e := &entries[home(code, shift)]
		slot := e.slot
		if e.code != code {
			slot = absent
		}
		if !e.used {
			slot = absent
		}
		slots[i] = slot
	}
}

// probe returns the key's entry, or the unused one where it belongs.
func (tb *table) probe(code uint64, key unsafe.Pointer) *entry {
	for at := home(code, tb.shift); ; at = (at + 1) & (len(tb.entries) - 1) {
		e := &tb.entries[at]
		if !e.used || e.code == code && (code&tb.hashed == 0 || tb.t.Equal(tb.keys[e.slot], key)) {
			return e
		}
	}
}

func (tb *table) code(keys kernel.Column, codes []uint64) {
	switch size := tb.t.Size(); {
	case tb.t.Kind() == record.String:
		for i := range codes {
			if s := *(*string)(keys.At(i)); len(s) < 8 {
				codes[i] = shortCode(s)
			} else {
				codes[i] = tb.t.Hash(keys.At(i)) | tb.hashed
			}
		}
	case tb.hashed != 0:
		tb.t.HashColumn(codes, keys)
		for i := range codes {
			codes[i] |= tb.hashed
		}
	case size == 8:
		widen[uint64](keys, codes)
	case size == 4:
		widen[uint32](keys, codes)
	case size == 2:
		widen[uint16](keys, codes)
	default:
		widen[uint8](keys, codes)
	}
}

func widen[T uint8 | uint16 | uint32 | uint64](keys kernel.Column, codes []uint64) {
	for i := range codes {
		codes[i] = uint64(*(*T)(keys.At(i)))
	}
}

// shortCode packs up to seven bytes, and their number, into a word.
func shortCode(s string) uint64 {
	b, n := unsafe.Slice(unsafe.StringData(s), len(s)), len(s)
	code := uint64(n) << 56
	switch {
	case n >= 4:
		code |= uint64(binary.LittleEndian.Uint32(b)) | uint64(binary.LittleEndian.Uint32(b[n-4:]))<<(8*uint(n-4)&63)
	case n > 0:
		code |= uint64(b[0]) | uint64(b[n/2])<<8 | uint64(b[n-1])<<16
	}
	return code
}

// keyed is one partition with its keys told apart.
type keyed struct {
	records record.Batch
	local   []uint32 // for each record, which of the partition's keys it has
	firsts  []uint32 // for each of those keys, its first record
	keys    record.Batch
}

// getKeyed computes a partition whose records start with a key of type t.
func (j *job) getKeyed(in Input, p int, t *record.Type) (keyed, error) {
	b, err := j.get(in, p)
	if err != nil {
		return keyed{}, err
	}
	k := keyed{records: b, local: make([]uint32, b.Len())}
	k.firsts = newTable(t, min(b.Len(), int(j.lastDistinct.Load()))).add(b.Column(), k.local)
	j.lastDistinct.Store(int64(len(k.firsts)))
	k.keys = detach(gatherOf(t, b.Column(), k.firsts))
	return k, nil
}
