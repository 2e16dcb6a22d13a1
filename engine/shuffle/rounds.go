package shuffle

import (
	"math"
	"slices"
	"sort"

	"github.com/scishell/scishell/store/packed"
	"github.com/scishell/scishell/store/record"
)

// Work returns the site that does one task of a round, and fills in its result.
func Work(node Node, common *Common, task Task, result *Result) Site {
	return &work{Node: node, Common: common, task: task, result: result}
}

type work struct {
	*job
	Node
	*Common
	op     *operation
	task   Task
	result *Result
	serial uint32
}

func (w *work) take(j *job, op *operation) error {
	w.job, w.op = j, op
	return [...]func() error{w.scatter, w.route, w.gather, w.orderSegment, w.emitPartition, w.link}[w.round]()
}

// columns returns the types of the rows of a source, which their indexes in it follow.
func (w *work) columns(input int) []*record.Type {
	if w.op.routing == bySortKey {
		return []*record.Type{w.op.keys, w.op.rowType(input)}
	}
	return []*record.Type{w.op.rowType(input)}
}

func (w *work) scatter() error {
	f, err := w.load()
	if err != nil {
		return err
	}
	w.result.weight = f.weight()
	if w.op.routing != byHash {
		return w.send(w.task.number, ofRows, f)
	}
	hashes := make([]uint64, f.len())
	w.op.keys.HashColumn(hashes, f[0].Column())
	// The low bits, since a numbering that overflows goes by the high ones.
	return w.deal(ofRows, f, func(i int) int { return int(uint32(hashes[i]) % uint32(w.fanOut)) })
}

// sampleSize is how many sort keys of each partition the coordinator sees.
const sampleSize = 16

// load returns the rows of the task's source, and their indexes.
func (w *work) load() (frame, error) {
	op, in, p := w.op, w.op.in[w.task.Input], w.task.Partition
	if op.routing == bySortKey {
		s := w.newSorter()
		s.order, s.limit, w.Lineage = op.order, op.limit, true // which gives the indexes
		part, err := s.load(in, p, op.key)
		if err != nil {
			return nil, err
		}
		picks := make([]uint32, min(sampleSize, part.rows.len()))
		for i := range picks {
			picks[i] = uint32((2*i + 1) * part.rows.len() / (2 * len(picks)))
		}
		w.result.rows, w.result.sample = part.size, part.rows[0].Pick(picks)
		return part.rows, nil
	}
	var rows record.Batch
	var local []uint32
	var err error
	if condense := op.condense[w.task.Input]; condense != nil {
		rows, local, err = condense(w.job, in, p)
	} else {
		rows, err = w.get(in, p)
	}
	if err == nil && op.folds && w.Lineage && len(local) > rows.Len() {
		w.result.local, err = stashColumn(w, packed.Of(local))
	}
	w.result.rows = rows.Len()
	return frame{rows, column(sequence(0, rows.Len()))}, err
}

// sourceAt returns the source that has the row at a position.
func (c *Common) sourceAt(position int) int { return sort.SearchInts(c.starts, position+1) - 1 }

func (w *work) route() error {
	input := w.task.Input
	return w.eachReceived(ofRows, w.columns(input), func(from int, f frame) (err error) {
		switch {
		case w.op.routing == bySortKey:
			return w.deal(ofRows, f, func(i int) int {
				return sort.Search(w.splitters.Len(), func(s int) bool { return w.op.order.compare(w.op.keys, f[0].At(i), w.splitters.At(s)) < 0 })
			})
		case input == 0:
			return w.send(from, ofRows, f)
		case w.op.routing == byPosition:
			first := w.starts[from] - w.starts[w.op.in[0].Partitions()]
			return w.deal(ofRows, f, func(i int) int { return w.sourceAt(first + i) })
		}
		for bucket := 0; bucket < w.fanOut && err == nil; bucket++ {
			err = w.send(bucket, ofRows, f)
		}
		return err
	})
}

// orderSegment sorts rows of a key, a record and perhaps its parents.
func (w *work) orderSegment() error {
	s, limit := w.newSorter(), math.MaxInt
	types := []*record.Type{column([]int{}).Type(), w.out.Type()}
	if w.op.combine == nil {
		types = w.columns(0)
	}
	if w.op.routing == bySortKey {
		s.order, s.limit, limit = w.op.order, w.op.limit, w.op.limit
	}
	err := w.eachReceived(ofRows, types, func(from int, f frame) error {
		if w.op.combine == nil { // the rows are as they were scattered
			positions := view[int](f[len(f)-1])
			for i := range positions {
				positions[i] += w.starts[from]
			}
			if w.op.routing == inPlace {
				f = frame{f[1], f[0], f[1]}
			}
			if !w.Lineage {
				f = f[:2]
			}
		}
		return s.add(f)
	})
	if err != nil {
		return err
	}
	rows, err := s.sorted()
	if err != nil {
		return err
	}
	var firsts bitset
	results := w.newEmitter()
	if !w.last {
		results.deliver = w.stashChunk
	}
	err = rows.readWhile(func(f frame) int { return min(f.len(), limit-w.result.rows) }, func(f frame) error {
		if w.result.rows += f.len(); w.fanOut > 0 {
			for _, position := range view[int](f[0]) {
				firsts.set(position % w.width)
			}
		}
		return results.add(f[1:])
	})
	if err == nil && w.last {
		err = w.emitIfEmpty(w.result.rows, w.op.ifEmpty)
	}
	return steps(func() error { return err }, results.flush, func() error { return w.rankLinks(&firsts) })
}

func (w *work) stashChunk(portion []frame, _ int) error {
	f := concat(portion)
	s, weights := shapeOf(f[0].Type()), make([]int, f.len())
	for i := range weights {
		if weights[i] = max(s.fixed, 1); len(s.indirect) > 0 {
			weights[i] += s.extra(f[0].At(i))
		}
	}
	c := chunk{rows: f.len(), heaviest: slices.Max(weights)}
	data, err := encodeFrame(nil, f)
	if err == nil {
		c.data, err = w.Put(data)
	}
	if err == nil {
		c.weights, err = stashColumn(w, packed.Of(weights))
	}
	w.result.chunks = append(w.result.chunks, c)
	return err
}

// rankLinks tells each source, for its rows that went into this segment, the index of their result in it.
func (w *work) rankLinks(firsts *bitset) error {
	const mostWaiting = 1 << 21
	var positions, ranks []int
	flush := func() error {
		defer func() { positions, ranks = positions[:0], ranks[:0] }()
		source := 0
		return w.deal(ofLinks, frame{column(positions), column(ranks)}, func(i int) int {
			if positions[i] < w.starts[source] || positions[i] >= w.starts[source+1] {
				source = w.sourceAt(positions[i])
			}
			return source / w.sourcesPerBucket
		})
	}
	err := w.eachReceived(ofLinks, nil, func(_ int, f frame) error {
		for _, first := range view[int](f[0]) {
			ranks = append(ranks, firsts.rank(first%w.width))
		}
		if positions = append(positions, view[int](f[1])...); len(positions) > mostWaiting {
			return flush()
		}
		return nil
	})
	return steps(func() error { return err }, flush)
}

func (w *work) emitPartition() error {
	var portion []frame
	for _, part := range w.task.parts {
		data, err := w.Get(part.data)
		if err != nil {
			return err
		}
		f, err := w.decodeFrame(data, w.out.Type())
		if err != nil {
			return err
		}
		portion = append(portion, f.slice(part.from, part.to))
	}
	return w.emit(w.task.number, portion, 0)
}

func (w *work) link() error {
	sources := w.task.sources
	start := w.starts[sources[0].number]
	slots := slices.Repeat([]uint32{absent}, w.starts[sources[0].number+len(sources)]-start)
	err := w.eachReceived(ofLinks, nil, func(segment int, f frame) error {
		ranks := view[int](f[1])
		for i, position := range view[int](f[0]) {
			slots[position-start] = uint32(w.firsts[segment] + ranks[i])
		}
		return nil
	})
	for i := 0; i < len(sources) && err == nil; i++ {
		s := sources[i]
		err = w.linkSource(s, slots[w.starts[s.number]-start:w.starts[s.number+1]-start])
	}
	return err
}

// linkSource reports the edges of a source, given the result that each of its rows went into.
func (w *work) linkSource(source Task, slots []uint32) error {
	var local []uint32
	if !source.local.IsZero() {
		column, err := fetchColumn(w, source.local)
		if err != nil {
			return err
		}
		local = column.Uint32s(nil)
	}
	return w.childEdges(source.Input, source.Partition, slots, local)
}
