package table

import (
	"context"
	"strings"
	"sync"

	"github.com/scishell/scishell/engine/shuffle"
	"github.com/scishell/scishell/store/packed"
	"github.com/scishell/scishell/store/record"
)

// The measures of combining, in values. No result depends on them, since states are merged from
// left to right.
const (
	leastMerged  = 1 << 16
	mostCombined = 1 << 18
)

// combined is the partial rows of the first partitions, merged in memory. Most tables have few
// enough groups to be done with that. What is left of the others is shuffled, and can spill.
type combined struct {
	*aggregation
	partitions      int
	batches         []*Batch
	weight, settled int // of the batches, and of the first after the last merge
	slots           map[string]uint32
}

// summary is one partition, summed up.
type summary struct {
	partials *Batch
	keys     []string
	slots    []uint32 // for each row its partial row
	err      error
}

func (a *aggregation) summarize(ctx context.Context, in Input, p int) summary {
	b, err := in.Get(ctx, p)
	if err != nil {
		return summary{err: err}
	}
	partials, g, err := a.partial(b)
	if err != nil {
		return summary{err: blame(err, 0, p)}
	}
	return summary{partials, a.keysOf(partials), g.slots, nil}
}

func (a *aggregation) keysOf(partials *Batch) []string {
	return keysOf(partials.n, partials.Structs().Parts[:len(a.keys)], nil)
}

// weight counts the values in a column.
func (c *Column) weight() int {
	n := c.N
	for _, part := range c.Parts {
		n = max(n, part.weight())
	}
	return n
}

// combine takes partitions in order for as long as the result stays small. Those that are under
// way when it stops are read again, so the input must allow that.
func (c *combined) combine(ctx context.Context, x Exchange) error {
	var running sync.WaitGroup
	defer running.Wait()
	n, next := x.In[0].Partitions(), 0
	var ahead []chan summary
	width := max(x.Env.Workers, 1)
	turns := make(chan struct{}, width)
	if width > 1 {
		width++ // or a core would rest while the earliest is waited for
	}
	for c.partitions < n && c.settled <= mostCombined {
		for ; next < n && len(ahead) < width; next++ {
			done, p := make(chan summary, 1), next
			ahead = append(ahead, done)
			running.Go(func() {
				turns <- struct{}{}
				defer func() { <-turns }()
				done <- c.summarize(ctx, x.In[0], p)
			})
		}
		s := <-ahead[0]
		if ahead = ahead[1:]; s.err != nil {
			return s.err
		}
		if err := c.add(x, s); err != nil {
			return err
		}
	}
	return c.merge()
}

func (c *combined) add(x Exchange, s summary) error {
	if x.Env.Lineage {
		children := make([]uint32, len(s.keys))
		for i, key := range s.keys {
			slot, found := c.slots[key]
			if !found {
				slot = uint32(len(c.slots))
				c.slots[strings.Clone(key)] = slot
			}
			children[i] = slot
		}
		if err := x.groupEdges(c.partitions, children, s.slots); err != nil {
			return err
		}
	}
	c.partitions, c.batches, c.weight = c.partitions+1, append(c.batches, s.partials), c.weight+s.partials.Structs().weight()
	if c.weight > 2*c.settled+leastMerged {
		return c.merge()
	}
	return nil
}

// groupEdges says that each row of a partition went into the group of its partial row.
func (x Exchange) groupEdges(p int, children, partialRows []uint32) error {
	if len(partialRows) == 0 {
		return nil
	}
	for i, row := range partialRows {
		partialRows[i] = children[row]
	}
	return x.Out.Edges(0, shuffle.Whole, p, packed.Of(partialRows), packed.Sequence(0, 1, len(partialRows)))
}

// merge leaves one batch, with one row for each key and pivot's value.
func (c *combined) merge() (err error) {
	all := Concat(c.partials, c.batches...).Structs()
	keys := len(c.keys) + len(c.pivot)
	g, firsts := groupRows(all.N, all.Parts[:keys])
	for i := 0; i < len(all.Parts) && err == nil; i++ {
		if i < keys {
			all.Parts[i] = all.Parts[i].Take(firsts)
		} else {
			all.Parts[i], err = c.aggregators[i-keys].merge(all.Parts[i], g)
		}
	}
	if all.N = g.n; err == nil {
		c.batches, c.weight, c.settled = []*Batch{BatchOf(all)}, all.weight(), all.weight()
	}
	return err
}

// rest is the input of the shuffle: what is combined, and then the other partitions.
type rest struct {
	*combined
	in      Input
	lineage bool
	slotsOf sync.Map // by partition, until its lineage is reported
}

func (r *rest) Partitions() int { return 1 + r.in.Partitions() - r.partitions }

func (r *rest) Get(ctx context.Context, q int) (*Batch, error) {
	if q == 0 {
		return r.batches[0], nil
	}
	s := r.summarize(ctx, r.in, r.partitions+q-1)
	if r.lineage {
		r.slotsOf.Store(q, s.slots)
	}
	return s.partials, s.err
}

func (a *aggregation) run(ctx context.Context, x Exchange) error {
	s := shuffle.Summary{Groups: groupsType(a.partials), Finish: func(pairs record.Batch) (record.Batch, error) {
		return a.finalRows(ungrouped(a.partials, pairs))
	}}
	if len(a.keys) == 0 && len(a.schema) > 0 { // no rows at all still have a count
		s.IfEmpty = func() (record.Batch, error) { return a.finalRows(Concat(a.partials), groups{n: 1}) }
	}
	if x.Env.Site != nil { // each partition is summed up where it lies, and all are shuffled
		var slots []uint32
		s.Origins = func(int) []uint32 { return slots }
		return shuffle.SummarizeByKey(ctx, x.Env, keyedInput{x.In[0], 0, a.partials, func(_ int, b *Batch) (*Batch, []string, error) {
			partials, g, err := a.partial(b)
			if slots = g.slots; err != nil {
				return nil, nil, err
			}
			return partials, a.keysOf(partials), nil
		}}, x.Out, s)
	}
	c := &combined{aggregation: a, slots: map[string]uint32{}}
	if err := c.combine(ctx, x); err != nil {
		return err
	}
	r := &rest{combined: c, in: x.In[0], lineage: x.Env.Lineage}
	// The shuffle too numbers groups by their first rows, so the combined ones keep their slots.
	out := pairOutput{x.Out.Type(), x.Out.Emit, func(_, _, q int, children, _ packed.Ints) error {
		if slots, found := r.slotsOf.LoadAndDelete(q); found {
			return x.groupEdges(c.partitions+q-1, children.Uint32s(nil), slots.([]uint32))
		}
		return nil
	}}
	return shuffle.SummarizeByKey(ctx, x.Env, keyedBy(r, 0, a.partials, func(b *Batch) ([]string, error) { return a.keysOf(b), nil }), out, s)
}

func (a *aggregation) finalRows(partials *Batch, g groups) (record.Batch, error) {
	rows, err := a.final(partials, g)
	if err != nil {
		return record.Batch{}, err
	}
	return rows.Rows(), nil
}
