package shuffle

import (
	"encoding/binary"
	"math"
	"math/bits"
	"runtime"
	"unsafe"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/store/record"
)

// absent is the slot of a key that has none.
const absent = math.MaxUint32

// A table gives keys dense slots in order of first appearance, by open addressing.
//
// It knows a key by a code of twelve bytes. An integer or a short string fits in its code, so
// that a match needs no second look. For any other key the code is a hash.
type table struct {
	t        *record.Type
	integers bool
	entries  []entry
	shift    uint
	keys     []unsafe.Pointer // by slot, unless they are integers
	len      int
}

// entry is a code and a slot. The low byte of tag is 0 in an unused entry, hashed if word is a
// hash, and otherwise says how much of the two is the key.
type entry struct {
	word      uint64
	tag, slot uint32
}

const hashed = 0xff

// stride is how many keys go through each step together. Steps are kept short and do not branch on
// what they load, so that the processor waits for the memory of many keys at once.
const stride = 256

func newTable(t *record.Type) *table {
	tb := &table{t: t, integers: record.Bool <= t.Kind() && t.Kind() <= record.Uint64 || t.Kind() == record.Duration}
	tb.resize(entriesFor(0))
	return tb
}

// clear forgets the keys, and keeps the room.
func (tb *table) clear() {
	clear(tb.entries)
	clear(tb.keys)
	tb.keys, tb.len = tb.keys[:0], 0
}

// entriesFor keeps a table at most five eighths full.
func entriesFor(keys int) int { return 1 << bits.Len(uint(keys*8/5+1)) }

// bytesWith returns what the table would take with more keys, not counting the keys themselves.
func (tb *table) bytesWith(more int) int {
	return entriesFor(tb.len+more)*int(unsafe.Sizeof(entry{})) + (len(tb.keys)+more)*8
}

// home returns the first place to try for a code.
func (e entry) home(shift uint) int {
	return int((e.word ^ e.word>>32 + uint64(e.tag)<<20) * 0x9e3779b97f4a7c15 >> (shift & 63))
}

func (tb *table) resize(size int) {
	old := tb.entries
	tb.entries, tb.shift = make([]entry, size), uint(64-bits.TrailingZeros(uint(size)))
	for _, e := range old {
		if e.tag != 0 {
			at := e.home(tb.shift)
			for tb.entries[at].tag != 0 {
				at = (at + 1) & (size - 1)
			}
			tb.entries[at] = e
		}
	}
}

// add sets the slot of each key, and returns the indexes of those that were new. The table goes
// on referring to them where they lie.
func (tb *table) add(keys kernel.Column, slots []uint32) (firsts []uint32) {
	var s search
	for from := 0; from < keys.Len; from += stride {
		some := keys.Slice(from, min(from+stride, keys.Len))
		if size := entriesFor(tb.len + some.Len); size > len(tb.entries) {
			tb.resize(size)
		}
		for _, i := range tb.guess(&s, some, slots[from:]) {
			key, index := some.At(int(i)), from+int(i)
			e := tb.probe(s.codes[i], key)
			if e.tag == 0 {
				*e = s.codes[i]
				e.slot = uint32(tb.len)
				tb.len++
				firsts = append(firsts, uint32(index))
				if !tb.integers {
					tb.keys = append(tb.keys, key)
				}
			}
			slots[index] = e.slot
		}
	}
	return firsts
}

// move points the table at copies of the keys that it added last.
func (tb *table) move(copies record.Batch) {
	for i := 0; i < copies.Len() && !tb.integers; i++ {
		tb.keys[tb.len-copies.Len()+i] = copies.At(i)
	}
}

// find returns the slot of each key. Calls may overlap.
func (tb *table) find(keys kernel.Column) []uint32 {
	var s search
	slots := make([]uint32, keys.Len)
	for from := 0; from < keys.Len; from += stride {
		some := keys.Slice(from, min(from+stride, keys.Len))
		for _, i := range tb.guess(&s, some, slots[from:]) {
			slot := uint32(absent)
			if e := tb.probe(s.codes[i], some.At(int(i))); e.tag != 0 {
				slot = e.slot
			}
			slots[from+int(i)] = slot
		}
	}
	return slots
}

// search is room to work on one stride of keys.
type search struct {
	codes      [stride]entry
	doubts     [stride]uint8 // 1 where the guess may be wrong
	unsure     [stride]uint8 // the indexes of those
	candidates [stride]unsafe.Pointer
}

// guess codes the keys and sets their slots from the first entry to try. It returns the indexes
// of those for which that may be wrong.
func (tb *table) guess(s *search, keys kernel.Column, slots []uint32) []uint8 {
	codes := s.codes[:keys.Len]
	hashes := tb.code(keys, codes)
	entries, shift, n := tb.entries, tb.shift, 0
	slots = slots[:len(codes)]
	for i, code := range codes {
		e := &entries[code.home(shift)]
		slots[i] = e.slot
		s.doubts[uint8(i)] = bit(e.word^code.word|uint64(e.tag^code.tag) != 0) | bit(code.tag == hashed)
	}
	for i, unsure := range s.doubts[:len(codes)] {
		s.unsure[uint8(n)] = uint8(i)
		n += int(unsure)
	}
	if hashes && tb.len > cachedKeys {
		tb.warm(s, s.unsure[:n])
	}
	return s.unsure[:n]
}

func bit(b bool) uint8 {
	if b {
		return 1
	}
	return 0
}

// cachedKeys is about how many keys stay in the processor's cache.
const cachedKeys = 1 << 12

// warm fetches the keys that hashed codes are about to be compared with, and their strings.
func (tb *table) warm(s *search, unsure []uint8) {
	slots := make([]uint32, 0, stride)
	for _, i := range unsure {
		if code := s.codes[i]; code.tag == hashed {
			at := code.home(tb.shift)
			for tb.entries[at].tag != 0 && tb.entries[at].word != code.word {
				at = (at + 1) & (len(tb.entries) - 1)
			}
			slots = append(slots, tb.entries[at].slot)
		}
	}
	keys, sum := s.candidates[:len(slots)], byte(0)
	for i, slot := range slots {
		keys[i] = tb.keys[slot]
	}
	for _, key := range keys {
		sum += *(*byte)(key)
	}
	for _, f := range shapeOf(tb.t).indirect {
		for i := 0; i < len(keys) && f.Type.Kind() == record.String; i++ {
			if text := *(*string)(unsafe.Add(keys[i], f.Offset)); text != "" {
				sum += text[0] + text[len(text)-1]
			}
		}
	}
	runtime.KeepAlive(sum)
}

// probe returns the key's entry, or the unused one where it belongs.
func (tb *table) probe(code entry, key unsafe.Pointer) *entry {
	for at := code.home(tb.shift); ; at = (at + 1) & (len(tb.entries) - 1) {
		e := &tb.entries[at]
		if e.tag == 0 || e.word == code.word && e.tag == code.tag && (e.tag != hashed || tb.t.Equal(tb.keys[e.slot], key)) {
			return e
		}
	}
}

// code reports whether any of the codes is a hash.
func (tb *table) code(keys kernel.Column, codes []entry) bool {
	switch size := tb.t.Size(); {
	case tb.t.Kind() == record.String:
		return tb.codeStrings(keys, codes)
	case !tb.integers:
		var hashes [stride]uint64
		tb.t.HashColumn(hashes[:], keys)
		for i := range codes {
			codes[i] = entry{word: hashes[i], tag: hashed}
		}
		return true
	case size == 8:
		codeIntegers[uint64](keys, codes)
	case size == 4:
		codeIntegers[uint32](keys, codes)
	case size == 2:
		codeIntegers[uint16](keys, codes)
	default:
		codeIntegers[uint8](keys, codes)
	}
	return false
}

func codeIntegers[T uint8 | uint16 | uint32 | uint64](keys kernel.Column, codes []entry) {
	for i := range codes {
		codes[i] = entry{word: uint64(*(*T)(keys.At(i))), tag: 1}
	}
}

// codeStrings packs up to eleven bytes by loads that may overlap.
func (tb *table) codeStrings(keys kernel.Column, codes []entry) (hashes bool) {
	for i := range codes {
		s := *(*string)(keys.At(i))
		b, n := unsafe.Slice(unsafe.StringData(s), len(s)), len(s)
		code := entry{tag: uint32(n + 1)}
		switch {
		case n > 11:
			code, hashes = entry{word: tb.t.Hash(keys.At(i)), tag: hashed}, true
		case n >= 4:
			middle := n/8*4 + (1-n/8)*(n-4) // min(4, n-4), which the compiler would branch on
			code.word = uint64(binary.LittleEndian.Uint32(b)) | uint64(binary.LittleEndian.Uint32(b[middle:]))<<32
			code.tag |= binary.LittleEndian.Uint32(b[n-4:]) &^ 0xff
		case n > 0:
			code.word = uint64(b[0]) | uint64(b[n/2])<<8 | uint64(b[n-1])<<16
		}
		codes[i] = code
	}
	return hashes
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
	tb, _ := j.spareTables.Get().(*table)
	if tb == nil || len(tb.entries) > 2*entriesFor(b.Len()) { // clearing it would cost too much
		tb = newTable(t)
	}
	k.firsts = tb.add(b.Column(), k.local)
	tb.clear()
	j.spareTables.Put(tb)
	k.keys = detach(gatherOf(t, b.Column(), k.firsts))
	return k, nil
}
