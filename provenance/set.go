package provenance

import (
	"iter"
	"math"
	"math/bits"
)

const pageBits = 1 << 13

// set holds record or line numbers, a bit each, in pages that exist only where there are members.
// The zero value is empty.
type set struct {
	pages []*[pageBits / 64]uint64
	len   int
}

func (s *set) add(i int) {
	p := uint(i) / pageBits
	if p >= uint(len(s.pages)) {
		s.pages = append(s.pages, make([]*[pageBits / 64]uint64, int(p)+1-len(s.pages))...)
	}
	if s.pages[p] == nil {
		s.pages[p] = new([pageBits / 64]uint64)
	}
	word, bit := &s.pages[p][uint(i)%pageBits/64], uint(i)%64
	s.len += int(^*word >> bit & 1)
	*word |= 1 << bit
}

func (s *set) has(i int) bool {
	p := uint(i) / pageBits
	return p < uint(len(s.pages)) && s.pages[p] != nil && s.pages[p][uint(i)%pageBits/64]>>(uint(i)%64)&1 != 0
}

// between yields the members i with from <= i < to, in order.
func (s *set) between(from, to int) iter.Seq[int] {
	return func(yield func(int) bool) {
		to := min(to, len(s.pages)*pageBits)
		for i := from; i < to; {
			page := s.pages[i/pageBits]
			if page == nil {
				i += pageBits - i%pageBits
				continue
			}
			for word := page[i%pageBits/64] >> (i % 64); word != 0; word &= word - 1 {
				if member := i + bits.TrailingZeros64(word); member >= to || !yield(member) {
					return
				}
			}
			i += 64 - i%64
		}
	}
}

func (s *set) all() iter.Seq[int] { return s.between(0, len(s.pages)*pageBits) }

// next returns the least member i with from <= i < to.
func (s *set) next(from, to int) (int, bool) {
	for i := range s.between(from, to) {
		return i, true
	}
	return 0, false
}

// bounds returns two numbers that enclose the members i with from <= i < to, if there are any.
func (s *set) bounds(from, to int) (low, high int, ok bool) {
	if low, ok = s.next(from, to); !ok {
		return 0, 0, false
	}
	for p := min((to-1)/pageBits, len(s.pages)-1); ; p-- {
		if s.pages[p] != nil {
			return low, min(to, (p+1)*pageBits) - 1, true
		}
	}
}

// first returns a set of the least member alone.
func (s *set) first() *set {
	least := new(set)
	if i, found := s.next(0, math.MaxInt); found {
		least.add(i)
	}
	return least
}

// extent is a part of a file: all of it, some lines, or both when it was used in both ways.
type extent struct {
	whole bool
	lines set
}

// add includes a line, or with 0 the whole file.
func (e *extent) add(line int) {
	if line <= 0 {
		e.whole = true
	} else {
		e.lines.add(line)
	}
}

func (e *extent) empty() bool { return !e.whole && e.lines.len == 0 }

func (e *extent) merge(other *extent) {
	e.whole = e.whole || other.whole
	for line := range other.lines.all() {
		e.lines.add(line)
	}
}

// extents holds the parts of some files.
type extents[K comparable] map[K]*extent

func (m extents[K]) of(file K) *extent {
	if m[file] == nil {
		m[file] = new(extent)
	}
	return m[file]
}
