package provenance

import (
	"context"
	"fmt"
	"slices"

	"github.com/scishell/scishell/store/packed"
)

// walk is one pass over a session's dataflow. Once a read has failed the others do nothing, and err tells.
type walk struct {
	*Tracer
	ctx context.Context
	err error

	sessions map[string]map[int]Dataset
	byID     map[DatasetID]*node // under the ids of their aliases too
	nodes    []*node             // each after its inputs
	roots    []*node
	ownRows  bool // going back, pass over the rows that only lent a value to another

	// focus is the files that matter: going back those still to be explained, going forward those
	// affected. One serves all records, since a file has the same origin by whichever path it came.
	focus extents[Origin]
}

func (t *Tracer) newWalk(ctx context.Context, session string) *walk {
	w := &walk{Tracer: t, ctx: ctx, sessions: map[string]map[int]Dataset{}, byID: map[DatasetID]*node{}, focus: extents[Origin]{}}
	s, err := t.facts.Session(ctx, session)
	if w.err = err; s.Level == "off" {
		w.err = fmt.Errorf("session %s ran with provenance off, so it has no lineage; run it with --provenance lineage or full", ShortID(session))
	}
	datasets := w.datasetsOf(session)
	for _, number := range sortedKeys(datasets) {
		w.node(datasets[number].ID)
	}
	return w
}

// ok notes a failure, and reports whether all is still well.
func (w *walk) ok(err error) bool {
	if w.err == nil {
		w.err = err
	}
	if w.err == nil {
		w.err = w.ctx.Err()
	}
	return w.err == nil
}

func (w *walk) datasetsOf(session string) map[int]Dataset {
	if w.sessions[session] == nil && w.err == nil {
		datasets, err := w.facts.Datasets(w.ctx, session)
		w.ok(err)
		w.sessions[session] = map[int]Dataset{}
		for _, d := range datasets {
			w.sessions[session][d.ID.Number] = d
		}
	}
	return w.sessions[session]
}

func (w *walk) dataset(id DatasetID) Dataset {
	d, found := w.datasetsOf(id.Session)[id.Number]
	if !found {
		w.ok(fmt.Errorf("dataset %d of session %s is not on record", id.Number, ShortID(id.Session)))
	}
	return d
}

// node returns the node of a dataset, and makes it and those of its ancestors if need be.
func (w *walk) node(id DatasetID) *node {
	if n, seen := w.byID[id]; seen {
		return w.notInCircle(n, id)
	}
	w.byID[id] = nil
	d := w.dataset(id)
	var n *node
	if d.Reuses != (DatasetID{}) {
		n = w.node(d.Reuses)
		if n.alias.ID.Session != id.Session {
			n.alias = d
		}
	} else {
		inputs := make([]*node, len(d.Inputs))
		for i, input := range d.Inputs {
			inputs[i] = w.node(input)
		}
		n = newNode(d, d, inputs)
		w.nodes = append(w.nodes, n)
	}
	w.byID[id] = n
	return n
}

func (w *walk) notInCircle(n *node, id DatasetID) *node {
	if n == nil {
		w.ok(fmt.Errorf("provenance is damaged: dataset %d of session %s descends from itself", id.Number, ShortID(id.Session)))
		return newNode(Dataset{}, Dataset{}, nil)
	}
	return n
}

// twins returns, for a session's datasets, those that stand in their place in the lineage of what it
// reused. They have the same records, or nothing would have been reused.
func (w *walk) twins(session string) map[DatasetID][]DatasetID {
	twins := map[DatasetID][]DatasetID{}
	seen := map[[2]DatasetID]bool{}
	var match func(own Dataset, earlier *node)
	match = func(own Dataset, earlier *node) {
		pair := [2]DatasetID{own.ID, earlier.ID}
		if seen[pair] || len(own.Inputs) != len(earlier.inputs) {
			return
		}
		if seen[pair] = true; w.byID[own.ID] != earlier {
			twins[own.ID] = append(twins[own.ID], earlier.ID)
		}
		for i, input := range own.Inputs {
			match(w.dataset(input), earlier.inputs[i])
		}
	}
	datasets := w.datasetsOf(session)
	for _, number := range sortedKeys(datasets) {
		if d := datasets[number]; d.Reuses != (DatasetID{}) && w.err == nil {
			match(d, w.byID[d.ID])
		}
	}
	return twins
}

// number makes sure that n's records are numbered.
func (w *walk) number(n *node) *node {
	if n.starts != nil {
		return n
	}
	if w.err == nil {
		var err error
		n.counts, err = w.facts.Counts(w.ctx, n.ID)
		w.ok(err)
	}
	n.starts = make([]int, len(n.counts)+1)
	for p, count := range n.counts {
		n.starts[p+1] = n.starts[p] + max(count, 0)
	}
	return n
}

// partitions returns the partitions that hold some records.
func (w *walk) partitions(n *node, records *set) []*Partition {
	wanted := n.partitionsOf(records)
	missing := slices.DeleteFunc(slices.Clone(wanted), func(p int) bool { return n.parts[p] != nil })
	if len(missing) > 0 && w.err == nil {
		found, err := w.facts.PartitionsAt(w.ctx, n.ID, missing)
		w.ok(err)
		for i := range found {
			n.parts[found[i].Index] = &found[i]
		}
	}
	var parts []*Partition
	for _, p := range wanted {
		if n.parts[p] != nil {
			parts = append(parts, n.parts[p])
		}
	}
	return parts
}

// parents visits each edge that leads back from some of n's records.
func (w *walk) parents(n *node, records *set, visit func(input, child, parent int)) {
	if len(n.inputs) == 0 || records.len == 0 || w.err != nil {
		return
	}
	for _, input := range n.inputs {
		w.number(input)
	}
	w.ok(w.facts.EdgesInto(w.ctx, n.ID, append(n.partitionsOf(records), Whole), func(e Edges) error {
		if e.Input < 0 || e.Input >= len(n.inputs) {
			return fmt.Errorf("provenance is damaged: dataset %d has no input %d", n.ID.Number, e.Input)
		}
		return w.cross(records, side{e.Children, n, e.ChildPartition}, side{e.Parents, n.inputs[e.Input], e.ParentPartition},
			func(child, parent int) { visit(e.Input, child, parent) })
	}))
}

// children visits each edge that leads into n from the reached records of one input.
func (w *walk) children(n *node, input int, visit func(parent, child int)) {
	from := n.inputs[input]
	if w.number(n); w.err != nil {
		return
	}
	w.ok(w.facts.EdgesFrom(w.ctx, n.ID, input, append(from.partitionsOf(&from.reached), Whole), func(e Edges) error {
		return w.cross(&from.reached, side{e.Parents, from, e.ParentPartition}, side{e.Children, n, e.ChildPartition}, visit)
	}))
}

// side is one end of some edges.
type side struct {
	indexes   packed.Ints
	node      *node
	partition int
}

// cross visits the edges whose near end is among records. It passes over an edge whose far end lies
// in a partition that is not on record, as happens while a session runs.
func (w *walk) cross(records *set, near, far side, visit func(near, far int)) error {
	nearFrom, nearTo := near.node.stretch(near.partition)
	farFrom, farTo := far.node.stretch(far.partition)
	if near.indexes.Len() != far.indexes.Len() {
		return fmt.Errorf("provenance is damaged: the edges of dataset %d have ends missing", near.node.ID.Number)
	}
	if far.partition == Whole {
		farTo = far.node.known()
	}
	if near.partition == Whole {
		nearTo = near.node.known()
	}
	low, high, found := records.bounds(nearFrom, nearTo)
	if !found {
		return nil
	}
	if records.len == 1 {
		high = low
	}
	var ends []int64
	for position, indexes := range near.indexes.Blocks(int64(low-nearFrom), int64(high-nearFrom)) {
		if low == high && !slices.Contains(indexes, int64(low-nearFrom)) {
			continue // the usual question is about one record, and this is the quickest way past most blocks
		}
		ends = ends[:0]
		for i, index := range indexes {
			record := nearFrom + int(index)
			if uint(record-low) > uint(high-low) || !records.has(record) {
				continue
			}
			if len(ends) == 0 {
				ends = slices.Grow(ends, len(indexes))[:len(indexes)]
				far.indexes.Read(ends, position)
			}
			if uint(ends[i]) < uint(farTo-farFrom) {
				visit(record, farFrom+int(ends[i]))
			}
		}
		if err := w.ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}

// parentSets returns, for each input, the parents of some of n's records.
func (w *walk) parentSets(n *node, records *set) []set {
	sets := make([]set, len(n.inputs))
	w.parents(n, records, func(input, _, parent int) { sets[input].add(parent) })
	return sets
}

type parentRef struct{ input, record int }

// firstParents returns the first parent of each of some records, and those parents by input.
func (w *walk) firstParents(n *node, records *set) (map[int]parentRef, []set) {
	first := map[int]parentRef{}
	w.parents(n, records, func(input, child, parent int) {
		if best, seen := first[child]; !seen || input < best.input || (input == best.input && parent < best.record) {
			first[child] = parentRef{input, parent}
		}
	})
	sets := make([]set, len(n.inputs))
	for _, parent := range first {
		sets[parent.input].add(parent.record)
	}
	return first, sets
}

// placedSpan is a span with the numbers of its records.
type placedSpan struct {
	*Span
	from, to int
}

func (s placedSpan) line(record int) int { return int(s.Lines.At(record - s.from)) }

// eachLine visits the lines of those of the span's records that are among records.
func (s placedSpan) eachLine(records *set, visit func(line int)) {
	var buffer [256]int64
	for first, found := records.next(s.from, s.to); found; {
		end := first + s.Lines.Read(buffer[:], first-s.from)
		for record := range records.between(first, end) {
			visit(int(buffer[record-first]))
		}
		first, found = records.next(end, s.to)
	}
}

type placedSpans []placedSpan

// spans returns, in order, the spans of the partitions that hold some records.
func (w *walk) spans(n *node, records *set) placedSpans {
	var spans placedSpans
	for _, p := range w.partitions(n, records) {
		for i := range p.Spans {
			from := n.starts[p.Index] + p.Spans[i].First
			spans = append(spans, placedSpan{&p.Spans[i], from, from + p.Spans[i].Lines.Len()})
		}
	}
	return spans
}

func (spans placedSpans) find(record int) (placedSpan, bool) {
	i, _ := slices.BinarySearchFunc(spans, record+1, func(s placedSpan, end int) int { return s.to - end })
	if i == len(spans) || record < spans[i].from {
		return placedSpan{}, false
	}
	return spans[i], true
}
