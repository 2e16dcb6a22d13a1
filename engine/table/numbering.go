package table

import (
	"encoding/binary"
	"math/bits"
	"unsafe"
)

// numbering gives keys slots in order of first appearance. Most keys fit in two words, and for
// those a table of our own is several times quicker than a map.
type numbering struct {
	entries []numbered // open addressing, at most half full
	long    map[string]uint32
	firsts  []uint32
}

type numbered struct {
	low, high uint64
	slot      uint32 // 1 more than it is, so that 0 is free
}

// nullWord is the high word of null, which no number or string has, since it has no length.
const nullWord = 1 << 63

func newNumbering() *numbering { return &numbering{entries: make([]numbered, 256)} }

func (t *numbering) place(low, high uint64) *numbered {
	upper, lower := bits.Mul64(low^0x9e3779b97f4a7c15, high^0xc2b2ae3d27d4eb4f)
	for at := (upper ^ lower) * 0x9e3779b97f4a7c15 >> 32; ; at++ {
		if e := &t.entries[at&uint64(len(t.entries)-1)]; e.low == low && e.high == high || e.slot == 0 {
			return e
		}
	}
}

func (t *numbering) slotOf(low, high uint64, row int) uint32 {
	e := t.place(low, high)
	if e.slot != 0 {
		return e.slot - 1
	}
	t.firsts = append(t.firsts, uint32(row))
	if *e = (numbered{low, high, uint32(len(t.firsts))}); 2*len(t.firsts) > len(t.entries) {
		old := t.entries
		t.entries = make([]numbered, 2*len(old))
		for _, e := range old {
			if e.slot != 0 {
				*t.place(e.low, e.high) = e
			}
		}
	}
	return uint32(len(t.firsts) - 1)
}

func (t *numbering) slotOfLong(key string, row int) uint32 {
	slot, found := t.long[key]
	if !found {
		if t.long == nil {
			t.long = map[string]uint32{}
		}
		slot, t.firsts = uint32(len(t.firsts)), append(t.firsts, uint32(row))
		t.long[key] = slot
	}
	return slot
}

func numberInts(keys []int64, nulls []bool) (groups, []uint32) {
	t, slots := newNumbering(), make([]uint32, len(keys))
	for i, key := range keys {
		var high uint64
		if nulls != nil && nulls[i] {
			high = nullWord
		}
		slots[i] = t.slotOf(uint64(key), high, i)
	}
	return groups{slots, len(t.firsts)}, t.firsts
}

func numberStrings(keys []string, nulls []bool) (groups, []uint32) {
	t, slots := newNumbering(), make([]uint32, len(keys))
	for i, key := range keys {
		// Overlapping loads cover every byte, and the length tells how they overlap.
		b, n := unsafe.Slice(unsafe.StringData(key), len(key)), len(key)
		low, high := uint64(0), uint64(n)
		switch {
		case n >= 16:
			slots[i] = t.slotOfLong(key, i)
			continue
		case n >= 8:
			low, high = binary.LittleEndian.Uint64(b), binary.LittleEndian.Uint64(b[n-8:])&^0xff|high
		case n >= 4:
			low = uint64(binary.LittleEndian.Uint32(b))<<32 | uint64(binary.LittleEndian.Uint32(b[n-4:]))
		case n > 0:
			low = uint64(b[0]) | uint64(b[n/2])<<8 | uint64(b[n-1])<<16
		case nulls != nil && nulls[i]:
			high = nullWord
		}
		slots[i] = t.slotOf(low, high, i)
	}
	return groups{slots, len(t.firsts)}, t.firsts
}
