package shuffle

import (
	"cmp"
	"context"
	"encoding/binary"
	"math"
	"math/bits"
	"slices"
	"sync"
	"time"
	"unsafe"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/store/record"
)

// order is record.Type.Compare, or its reverse.
type order struct {
	descending bool
}

func (o order) compare(t *record.Type, a, b unsafe.Pointer) int {
	if o.descending {
		a, b = b, a
	}
	return t.Compare(a, b)
}

// sort returns the first limit rows of a frame, stably sorted by its first column. Once ctx is
// done their order may be wrong.
func (o order) sort(ctx context.Context, f frame, limit int) frame {
	n := f.len()
	room := rankedPool.Get().(*[]ranked)
	defer rankedPool.Put(room)
	*room = slices.Grow((*room)[:0], 2*n)
	items := (*room)[:2*n]
	for i := range n {
		items[i].index = uint32(i)
	}
	s := sorting{order: o, ctx: ctx, shape: shapeOf(f[0].Type()), keys: f[0].Column(), spare: items[n:]}
	s.refine(items[:n], 0, 0)
	indexes, moved := make([]uint32, min(n, limit)), limit < n
	for i := range indexes {
		indexes[i] = items[i].index
		moved = moved || indexes[i] != uint32(i)
	}
	if !moved {
		return f
	}
	return f.pick(indexes)
}

var rankedPool = sync.Pool{New: func() any { return new([]ranked) }}

// ranked stands for a key, with a word that sorts as the part of it that is being looked at.
type ranked struct {
	rank  uint64
	index uint32
}

// A sorting takes keys a word at a time: it sorts by one word, then each stretch of ties by the next.
type sorting struct {
	order
	*shape
	ctx   context.Context
	keys  kernel.Column
	spare []ranked
}

const (
	bytesPerRank = 7  // of a string; the eighth says how many there are, or that more follow
	deepestRank  = 24 // strings that agree for longer are quicker to compare
	fewTies      = 4
)

// refine sorts items that agree before word number depth of the given leaf of their keys.
func (s *sorting) refine(items []ranked, leaf, depth int) {
	if leaf == len(s.leaves) {
		return
	}
	if len(items) <= fewTies || depth > deepestRank || !s.rank(items, s.leaves[leaf], depth) {
		s.byComparing(items)
		return
	}
	flip := uint64(0)
	if s.descending {
		flip = math.MaxUint64
		for i := range items {
			items[i].rank ^= flip
		}
	}
	radixSort(items, s.spare)
	kind := s.leaves[leaf].Type.Kind()
	if leaf == len(s.leaves)-1 && kind != record.String && kind != record.Time {
		return
	}
	for from, to := 0, 1; from < len(items); from, to = to, to+1 {
		rank := items[from].rank
		for to < len(items) && items[to].rank == rank {
			to++
		}
		switch {
		case to-from == 1:
		case kind == record.String && uint8(rank^flip) > bytesPerRank, kind == record.Time && depth == 0:
			s.refine(items[from:to], leaf, depth+1)
		default:
			s.refine(items[from:to], leaf+1, 0)
		}
	}
}

func (s *sorting) byComparing(items []ranked) {
	const pollEvery = 1 << 12
	compared, stopped := 0, false
	slices.SortFunc(items, func(a, b ranked) int {
		if compared++; compared%pollEvery == 0 {
			stopped = s.ctx.Err() != nil
		}
		if stopped {
			return 0
		}
		return cmp.Or(s.compare(s.t, s.keys.At(int(a.index)), s.keys.At(int(b.index))), cmp.Compare(a.index, b.index))
	})
}

// rank sets the items' ranks, if the leaf is of a kind that has any.
func (s *sorting) rank(items []ranked, leaf record.Field, depth int) bool {
	const sign = 1 << 63
	keys := s.keys.Field(leaf.Offset)
	switch leaf.Type.Kind() {
	case record.Int64, record.Duration:
		rankIntegers[int64](items, keys, sign)
	case record.Int32:
		rankIntegers[int32](items, keys, sign)
	case record.Int16:
		rankIntegers[int16](items, keys, sign)
	case record.Int8:
		rankIntegers[int8](items, keys, sign)
	case record.Uint64:
		rankIntegers[uint64](items, keys, 0)
	case record.Uint32:
		rankIntegers[uint32](items, keys, 0)
	case record.Uint16:
		rankIntegers[uint16](items, keys, 0)
	case record.Uint8, record.Bool:
		rankIntegers[uint8](items, keys, 0)
	case record.Float64:
		rankFloats[float64](items, keys)
	case record.Float32:
		rankFloats[float32](items, keys)
	case record.Time:
		for i := range items {
			if t := (*time.Time)(keys.At(int(items[i].index))); depth == 0 {
				items[i].rank = uint64(t.Unix()) ^ sign
			} else {
				items[i].rank = uint64(t.Nanosecond())
			}
		}
	case record.String:
		for i := range items {
			items[i].rank = stringRank((*(*string)(keys.At(int(items[i].index))))[depth*bytesPerRank:])
		}
	default:
		return false
	}
	return true
}

func rankIntegers[T int8 | int16 | int32 | int64 | uint8 | uint16 | uint32 | uint64](items []ranked, keys kernel.Column, sign uint64) {
	for i := range items {
		items[i].rank = uint64(*(*T)(keys.At(int(items[i].index)))) ^ sign
	}
}

func rankFloats[T float32 | float64](items []ranked, keys kernel.Column) {
	for i := range items {
		f := float64(*(*T)(keys.At(int(items[i].index))))
		word := math.Float64bits(f)
		switch {
		case math.IsNaN(f):
			word = 0
		case f == 0:
			word = 1 << 63
		default:
			word ^= uint64(int64(word)>>63) | 1<<63
		}
		items[i].rank = word
	}
}

func stringRank(s string) uint64 {
	if len(s) > bytesPerRank {
		return binary.BigEndian.Uint64(unsafe.Slice(unsafe.StringData(s), 8)) | 0xff
	}
	rank := uint64(len(s))
	for i := range len(s) {
		rank |= uint64(s[i]) << (56 - 8*i)
	}
	return rank
}

// radixSort sorts stably by rank, starting with the highest bits in which the ranks differ.
func radixSort(items, spare []ranked) {
	const few, widest = 24, 11
	if len(items) <= few {
		insertionSort(items)
		return
	}
	least, most, sorted := items[0].rank, items[0].rank, true
	for _, item := range items {
		sorted = sorted && item.rank >= most
		least, most = min(least, item.rank), max(most, item.rank)
	}
	if sorted {
		return
	}
	shift := uint(max(bits.Len64(most-least)-min(bits.Len(uint(len(items))), widest), 0))
	var small [1 << 7]uint32 // spares most calls an allocation
	var ends []uint32
	if digits := int((most-least)>>shift) + 1; digits <= len(small) {
		ends = small[:digits]
	} else {
		ends = make([]uint32, digits)
	}
	for _, item := range items {
		ends[(item.rank-least)>>shift]++
	}
	at := uint32(0)
	for digit, count := range ends {
		ends[digit], at = at, at+count
	}
	for _, item := range items {
		end := &ends[(item.rank-least)>>shift]
		spare[*end] = item
		*end++
	}
	copy(items, spare[:len(items)])
	for from := uint32(0); len(ends) > 0 && shift > 0; from, ends = ends[0], ends[1:] {
		if ends[0]-from > 1 {
			radixSort(items[from:ends[0]], spare)
		}
	}
}

func insertionSort(items []ranked) {
	for i := 1; i < len(items); i++ {
		item, at := items[i], i
		for ; at > 0 && items[at-1].rank > item.rank; at-- {
			items[at] = items[at-1]
		}
		items[at] = item
	}
}
