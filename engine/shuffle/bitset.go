package shuffle

import "math/bits"

// A bitset is a set of small numbers. The zero value is empty.
type bitset struct {
	words  []uint64
	before []uint32 // how many members lie before each word, as far as rank has needed to know
}

func (s *bitset) set(i int) {
	for i/64 >= len(s.words) {
		s.words = append(s.words, 0)
	}
	s.words[i/64] |= 1 << (i % 64)
}

func (s *bitset) has(i int) bool { return i/64 < len(s.words) && s.words[i/64]>>(i%64)&1 != 0 }

// mark adds the slots that are not absent.
func (s *bitset) mark(slots []uint32) {
	for _, slot := range slots {
		if slot != absent {
			s.set(int(slot))
		}
	}
}

// rank returns how many members are less than the member i. None such may be added afterwards.
func (s *bitset) rank(i int) int {
	for n := len(s.before); n <= i/64; n++ {
		count := uint32(0)
		if n > 0 {
			count = s.before[n-1] + uint32(bits.OnesCount64(s.words[n-1]))
		}
		s.before = append(s.before, count)
	}
	return int(s.before[i/64]) + bits.OnesCount64(s.words[i/64]&(1<<(i%64)-1))
}
