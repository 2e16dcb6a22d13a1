package table

import (
	"encoding/binary"
	"math"
	"strings"
	"unsafe"
)

// The first byte of a value's key. Nulls come last, whichever way the order goes.
const (
	keyPresent = 1
	keyNull    = 2
)

// keysOf returns a string for each row, such that rows compare as their strings do. descending
// is nil, or says for each column whether its order is reversed.
func keysOf(n int, columns []*Column, descending []bool) []string {
	text, ends := make([]byte, 0, n*len(columns)*12), make([]int, n)
	for i := range ends {
		for j, c := range columns {
			from := len(text) + 1
			if text = c.appendKey(text, i); descending != nil && descending[j] {
				for at := from; at < len(text); at++ {
					text[at] = ^text[at]
				}
			}
		}
		ends[i] = len(text)
	}
	keys, all, from := make([]string, n), unsafe.String(unsafe.SliceData(text), len(text)), 0
	for i, end := range ends {
		keys[i], from = all[from:end], end
	}
	return keys
}

func (c *Column) appendKey(key []byte, i int) []byte {
	if c.IsNull(i) {
		return append(key, keyNull)
	}
	key = append(key, keyPresent)
	switch c.Type.Kind {
	case Bool:
		if c.Bools[i] {
			return append(key, 1)
		}
		return append(key, 0)
	case Int, Date, Time:
		return binary.BigEndian.AppendUint64(key, uint64(c.Ints[i])^1<<63)
	case Float:
		return binary.BigEndian.AppendUint64(key, floatKey(c.Floats[i]))
	case String:
		return append(append(key, strings.ReplaceAll(c.Strings[i], "\x00", "\x00\x01")...), 0, 0)
	case Struct:
		for _, part := range c.Parts {
			key = part.appendKey(key, i)
		}
	case Array:
		for j, to := c.elements(i); j < to; j++ {
			key = c.Parts[0].appendKey(key, j)
		}
		key = append(key, 0)
	}
	return key
}

// floatKey orders numbers with -0 as 0, and with all NaNs as one value above the others.
func floatKey(x float64) uint64 {
	switch {
	case math.IsNaN(x):
		return math.MaxUint64
	case x < 0:
		return ^math.Float64bits(x)
	}
	return math.Float64bits(x) | 1<<63
}

// groups says which group each row of a batch is in. Groups count in order of their first rows.
type groups struct {
	slots []uint32
	n     int
}

// groupRows puts rows with equal values together, and returns the first row of each group too.
func groupRows(n int, columns []*Column) (groups, []uint32) {
	switch {
	case len(columns) == 0:
		return groups{make([]uint32, n), min(n, 1)}, make([]uint32, min(n, 1))
	case len(columns) == 1 && columns[0].Type.Kind == String:
		return numberStrings(columns[0].Strings, columns[0].Nulls)
	case len(columns) == 1 && columns[0].Ints != nil:
		return numberInts(columns[0].Ints, columns[0].Nulls)
	}
	return numberStrings(keysOf(n, columns, nil), nil)
}

// gather lists the rows that keep accepts, group after group, and where each group's start.
func (g groups) gather(keep func(i int) bool) (rows, offsets []uint32) {
	kept := where(len(g.slots), keep)
	next := make([]uint32, g.n+2)
	for _, i := range kept {
		next[g.slots[i]+2]++
	}
	for slot := 2; slot < len(next); slot++ {
		next[slot] += next[slot-1]
	}
	rows = make([]uint32, len(kept))
	for _, i := range kept {
		rows[next[g.slots[i]+1]] = i
		next[g.slots[i]+1]++
	}
	return rows, next[:g.n+1]
}

// owners returns the groups of elements, given where the elements of each group start.
func owners(offsets []uint32) groups {
	g := groups{make([]uint32, offsets[len(offsets)-1]), len(offsets) - 1}
	for slot := range g.n {
		for i := offsets[slot]; i < offsets[slot+1]; i++ {
			g.slots[i] = uint32(slot)
		}
	}
	return g
}
