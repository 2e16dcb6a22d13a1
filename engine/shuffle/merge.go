package shuffle

import (
	"math"
	"slices"
	"sort"
	"unsafe"
)

// A merger does not compare row by row. It takes from every run the rows up to some key, and such
// windows are sorted in parallel.
type merger struct {
	order order
	runs  []*cursor // those that have rows left, in order
}

// merge returns the rows of all runs in order. Among equal keys, those of earlier runs come first.
func (s *sorter) merge(runs []run) *cursor {
	m := merger{order: s.order}
	for _, r := range runs {
		m.runs = append(m.runs, r.chunks.cursor(s.j))
	}
	if len(m.runs) == 1 {
		return m.runs[0]
	}
	windows := newQueue[frame](s.j, nil)
	return &cursor{next: func() (frame, error) {
		for len(m.runs) > 0 && !windows.full() {
			window, weight, err := m.window(s.j.window)
			if err != nil {
				return nil, err
			}
			if len(window) > 0 {
				windows.push(2*weight, func() (frame, error) { return s.order.sort(s.j.ctx, concat(window), math.MaxInt), nil })
			}
		}
		if len(windows.tasks) == 0 {
			return nil, nil
		}
		return windows.pop()
	}}
}

// window returns, run by run, the rows that come next: about that weight of them.
func (m *merger) window(wanted int) (pieces []frame, weight int, err error) {
	taken := make([][]frame, len(m.runs))
	take := func(run, rows int) {
		if rows > 0 {
			taken[run] = append(taken[run], m.runs[run].read(rows))
		}
	}
	// Use up chunks in the order in which they end. The last such end is the fence.
	var fence unsafe.Pointer
	last := -1
	for weight < wanted {
		run, end, err := m.endsFirst()
		if err != nil {
			return nil, 0, err
		}
		if run < 0 {
			break
		}
		c := m.runs[run]
		take(run, c.head.len()-c.at)
		fence, last, weight = end, run, weight+c.head.weight()+c.head.len()*sortOverhead
	}
	for run, c := range m.runs {
		if c.head != nil {
			keys := c.head[0]
			take(run, gallop(keys.Len()-c.at, func(row int) bool {
				sign := m.order.compare(keys.Type(), keys.At(c.at+row), fence)
				return sign > 0 || sign == 0 && run > last
			}))
		}
	}
	m.runs = slices.DeleteFunc(m.runs, func(c *cursor) bool { return c.head == nil })
	return slices.Concat(taken...), weight, nil
}

// endsFirst returns the run whose chunk at hand ends first, or -1, and that chunk's last key.
func (m *merger) endsFirst() (first int, end unsafe.Pointer, err error) {
	first = -1
	for run, c := range m.runs {
		if err := c.fill(); err != nil {
			return 0, nil, err
		}
		if c.head != nil {
			keys := c.head[0]
			if key := keys.At(keys.Len() - 1); first < 0 || m.order.compare(keys.Type(), key, end) < 0 {
				first, end = run, key
			}
		}
	}
	return first, end, nil
}

// gallop is sort.Search for an answer that is likely to be small.
func gallop(n int, past func(int) bool) int {
	low, high := 0, 1
	for high <= n && !past(high-1) {
		low, high = high, 4*high
	}
	return low + sort.Search(min(high-1, n)-low, func(i int) bool { return past(low + i) })
}
