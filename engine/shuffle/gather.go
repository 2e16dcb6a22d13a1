package shuffle

import (
	"context"
	"maps"
	"math"
	"slices"
	"sync"

	"github.com/scishell/scishell/store/packed"
	"github.com/scishell/scishell/store/record"
)

// pieces is what a bucket has of one input. Each message is a partition.
type pieces struct {
	w         *work
	t         *record.Type
	messages  []message
	positions [][]int // of the rows of each message that has been read
}

func (in *pieces) Type() *record.Type { return in.t }

func (in *pieces) Partitions() int { return len(in.messages) }

func (in *pieces) Get(_ context.Context, p int) (record.Batch, error) {
	f, err := in.w.open(in.messages[p], in.t)
	if err != nil {
		return record.Batch{}, err
	}
	in.positions[p] = view[int](f[1])
	for i := range in.positions[p] {
		in.positions[p][i] += in.w.starts[in.messages[p].From]
	}
	return f[0], nil
}

// capture is the output of the operation on one bucket, which waits until all its lineage is known.
type capture struct {
	j       *job
	mu      sync.Mutex
	results map[int]*held
	edges   map[captureKey]capturedEdges
}

// captureKey is an input and a partition: of that input if the operation folds, else of the result.
type captureKey struct{ input, partition int }

type capturedEdges struct{ children, parents packed.Ints }

func (c *capture) Type() *record.Type { return c.j.out.Type() }

func (c *capture) Emit(partition int, b record.Batch) error {
	h, err := c.j.hold(frame{b})
	c.mu.Lock()
	defer c.mu.Unlock()
	c.results[partition] = h
	return err
}

func (c *capture) Edges(input, childPartition, parentPartition int, children, parents packed.Ints) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.edges[captureKey{input, max(childPartition, parentPartition)}] = capturedEdges{children, parents} // the other is Whole
	return nil
}

func (e capturedEdges) each(visit func(child, parent int)) {
	parents := e.parents.Uint32s(nil)
	for i, child := range e.children.Uint32s(nil) {
		visit(int(child), int(parents[i]))
	}
}

// gather runs the operation on a bucket. A result belongs at the position of its first parent.
func (w *work) gather() error {
	all, err := w.received(ofRows)
	if err != nil {
		return err
	}
	var inputs []Input
	var sides []*pieces
	for input := range w.op.in {
		side := &pieces{w: w, t: w.op.rowType(input)}
		for _, m := range all {
			if own, _ := w.op.source(int(m.From)); own == input {
				side.messages, side.positions = append(side.messages, m), append(side.positions, nil)
			}
		}
		inputs, sides = append(inputs, side), append(sides, side)
	}
	env, c := w.Env, &capture{j: w.job, results: map[int]*held{}, edges: map[captureKey]capturedEdges{}}
	env.Lineage = true
	if err := w.op.combine(w.ctx, env, inputs, c); err != nil {
		return err
	}
	place := c.byParents(w, sides)
	if w.op.folds {
		if place, err = c.byFirstParent(w, sides); err != nil {
			return err
		}
	}
	for _, p := range slices.Sorted(maps.Keys(c.results)) {
		f, err := w.job.take(c.results[p])
		if err == nil {
			err = w.toSegments(ofRows, place(p, f[0]))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (w *work) toSegments(kind int, f frame) error {
	positions := view[int](f[0])
	return w.deal(kind, f, func(i int) int { return positions[i] / w.width })
}

// A placer returns a partition of results as rows to be ordered. It is given them in order.
type placer func(p int, results record.Batch) frame

// byParents places results that each name their parents.
func (c *capture) byParents(w *work, sides []*pieces) placer {
	positions := sync.OnceValue(func() (all [][]int) {
		for _, side := range sides {
			all = append(all, slices.Concat(side.positions...))
		}
		return all
	})
	return func(p int, results record.Batch) frame {
		places := slices.Repeat([]int{math.MaxInt}, results.Len())
		f := frame{column(places), results}
		for input := range sides {
			parents, own := slices.Repeat([]int{none}, results.Len()), positions()[input]
			first := w.starts[input*w.op.in[0].Partitions()]
			c.edges[captureKey{input, p}].each(func(child, parent int) {
				places[child], parents[child] = min(places[child], own[parent]), own[parent]-first
			})
			if w.Lineage {
				f = append(f, column(parents))
			}
		}
		return f
	}
}

// byFirstParent places results that many rows were folded into. For lineage it sends each row's
// position to where its result goes.
func (c *capture) byFirstParent(w *work, sides []*pieces) (placer, error) {
	var firsts []int
	for key, edges := range c.edges {
		positions := sides[key.input].positions[key.partition]
		edges.each(func(child, parent int) {
			for len(firsts) <= child {
				firsts = append(firsts, math.MaxInt)
			}
			firsts[child] = min(firsts[child], positions[parent])
		})
	}
	const linksAtOnce = 1 << 20
	links := &cutter{mostRows: linksAtOnce, mostWeight: math.MaxInt,
		weigh:   func(f frame, most, _ int) (int, int) { return min(f.len(), most), 0 },
		deliver: func(portion []frame, _ int) error { return w.toSegments(ofLinks, concat(portion)) },
	}
	for input := 0; input < len(sides) && w.Lineage; input++ {
		for p, positions := range sides[input].positions {
			var to, from []int
			c.edges[captureKey{input, p}].each(func(child, parent int) { to, from = append(to, firsts[child]), append(from, positions[parent]) })
			if err := links.add(frame{column(to), column(from)}); err != nil {
				return nil, err
			}
		}
	}
	return func(_ int, results record.Batch) frame {
		places := firsts[:results.Len()]
		firsts = firsts[results.Len():]
		return frame{column(places), results}
	}, links.flush()
}
