package shuffle

import (
	"math"
	"slices"
	"sort"
	"unsafe"
)

// A sorter sorts rows stably by their first column. It sorts runs in the background as rows come
// in, holds them in chunks, and merges them when it is read.
type sorter struct {
	j      *job
	order  order
	limit  int // no row after so many is wanted
	cutter *cutter
	queue  *queue[run]
	runs   []run
	weight int // of all rows so far, with their overhead
}

type run struct {
	chunks   spool
	heaviest int // the weight of its largest chunk
}

// sortOverhead is the memory that it takes to sort one row.
const sortOverhead = 2*int(unsafe.Sizeof(ranked{})) + 4

func (j *job) newSorter() *sorter {
	s := &sorter{j: j, limit: math.MaxInt}
	s.queue = newQueue(j, func(r run) error {
		s.runs = append(s.runs, r)
		return nil
	})
	s.cutter = cutByWeight(min(j.run, 2*j.window), sortOverhead, s.startRun)
	return s
}

// add takes rows whose records are detached.
func (s *sorter) add(f frame) error { return s.cutter.add(f) }

func (s *sorter) startRun(portion []frame, weight int) error {
	// Short runs keep all workers busy on little data, and long ones keep the merge narrow.
	s.weight += weight
	s.cutter.mostWeight = min(s.j.run, 2*s.j.window+s.weight/8)
	return s.queue.submit(2*weight, func() (run, error) {
		var r run
		rows := concat(portion)
		portion = nil // so that only two copies are alive at a time
		err := r.extend(s.j, s.order.sort(s.j.ctx, rows, s.limit))
		return r, err
	})
}

func (r *run) extend(j *job, f frame) error {
	for f.len() > 0 {
		rows, weight := f.fit(f.len(), j.chunk, 0)
		if err := r.chunks.add(j, f.slice(0, rows)); err != nil {
			return err
		}
		f, r.heaviest = f.slice(rows, f.len()), max(r.heaviest, weight)
	}
	return nil
}

// sorted returns all rows in order.
func (s *sorter) sorted() (*cursor, error) {
	if err := steps(s.cutter.flush, s.queue.drain); err != nil {
		return nil, err
	}
	// Merge neighbours until one chunk of each run fits in memory.
	for at := 0; s.mergeable(s.runs) < len(s.runs); at++ {
		if at >= len(s.runs)-1 {
			at = 0
		}
		n := s.mergeable(s.runs[at:])
		var merged run
		if err := s.merge(s.runs[at : at+n]).each(func(f frame) error { return merged.extend(s.j, f) }); err != nil {
			return nil, err
		}
		s.runs = slices.Replace(s.runs, at, at+n, merged)
	}
	return s.merge(s.runs), nil
}

// mergeable returns how many of the first runs can be merged at once.
func (s *sorter) mergeable(runs []run) int {
	weight := 0
	for i, r := range runs {
		if weight += r.heaviest; i >= 2 && weight > s.j.merge {
			return i
		}
	}
	return len(runs)
}

// merge does not compare row by row. It takes from every run the rows up to some key, and sorts
// such windows in parallel.
func (s *sorter) merge(runs []run) *cursor {
	heads := make([]*cursor, len(runs))
	for i, r := range runs {
		heads[i] = r.chunks.cursor(s.j)
	}
	if len(heads) == 1 {
		return heads[0]
	}
	windows := newQueue[frame](s.j, nil)
	return &cursor{next: func() (frame, error) {
		for len(heads) > 0 && !windows.full() {
			var window []frame
			weight := 0
			for len(heads) > 0 && weight < s.j.window {
				for _, c := range heads {
					if err := c.fill(); err != nil {
						return nil, err
					}
				}
				heads = slices.DeleteFunc(heads, func(c *cursor) bool { return c.head == nil })
				pieces, pieceWeight := s.advance(heads)
				window, weight = append(window, pieces...), weight+pieceWeight
			}
			if window != nil {
				windows.push(2*weight, func() (frame, error) { return s.order.sort(s.j.ctx, concat(window), math.MaxInt), nil })
			}
		}
		if len(windows.tasks) == 0 {
			return nil, nil
		}
		return windows.pop()
	}}
}

// advance reads the rest of the chunk that ends first, and whatever in the others comes before
// its end. Among equal keys those of earlier runs come first.
func (s *sorter) advance(heads []*cursor) (pieces []frame, weight int) {
	var fence unsafe.Pointer
	first := -1
	for i, c := range heads {
		keys := c.head[0]
		if last := keys.At(keys.Len() - 1); first < 0 || s.order.compare(keys.Type(), last, fence) < 0 {
			fence, first = last, i
		}
	}
	for i, c := range heads {
		keys := c.head[0]
		n := sort.Search(keys.Len()-c.at, func(row int) bool {
			sign := s.order.compare(keys.Type(), keys.At(c.at+row), fence)
			return sign > 0 || sign == 0 && i > first
		})
		if n > 0 {
			piece := c.read(n)
			_, pieceWeight := piece.fit(n, math.MaxInt/2, sortOverhead)
			pieces, weight = append(pieces, piece), weight+pieceWeight
		}
	}
	return pieces, weight
}

// below returns a count for readWhile: how many rows have a slot or position less than end.
func below[T integer](end T) func(frame) int {
	return func(f frame) int {
		n, _ := slices.BinarySearch(view[T](f[0]), end)
		return n
	}
}

// lastKey returns the slot or position of a frame's last row.
func lastKey[T integer](f frame) T { return view[T](f[0])[f.len()-1] }
