package shuffle

import (
	"math"
	"slices"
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
	// If the chunks of all runs ended at much the same keys, one window would take them all.
	const offsets = 16
	firstChunk := s.j.chunk*(1+(len(s.runs)+len(s.queue.tasks))%offsets)/offsets + 1
	return s.queue.submit(2*weight, func() (run, error) {
		rows := concat(portion)
		portion = nil // so that only two copies are alive at a time
		truncated := rows.len() > s.limit
		if rows = s.order.sort(s.j.ctx, rows, s.limit); truncated {
			rows = rows.apply(detach)
		}
		var r run
		err := r.extend(s.j, rows, firstChunk)
		return r, err
	})
}

func (r *run) extend(j *job, f frame, firstChunk int) error {
	for size := firstChunk; f.len() > 0; size = j.chunk {
		rows, weight := f.fit(f.len(), size, 0)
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
		n := min(s.mergeable(s.runs[at:]), len(s.runs)-s.mergeable(s.runs)+1)
		var merged run
		if err := s.merge(s.runs[at : at+n]).each(func(f frame) error { return merged.extend(s.j, f, s.j.chunk) }); err != nil {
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

// below returns a count for readWhile: how many rows have a slot or position less than end.
func below[T integer](end T) func(frame) int {
	return func(f frame) int {
		n, _ := slices.BinarySearch(view[T](f[0]), end)
		return n
	}
}

// lastKey returns the slot or position of a frame's last row.
func lastKey[T integer](f frame) T { return view[T](f[0])[f.len()-1] }
