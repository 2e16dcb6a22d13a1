package diff

import (
	"fmt"
	"slices"
	"sort"
	"strings"

	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
)

// node is a dataset of one side. Its records are numbered straight through the partitions that
// were computed.
type node struct {
	provenance.Dataset
	side    *side
	facts   provenance.DatasetID // the dataset that computed its records
	inputs  []*node
	partner *node

	parts    []provenance.Partition
	starts   []int // for each partition, then the total
	complete bool
	grouped  bool
	blind    bool // its values, or its partner's, are not on record
	tasks    map[int]*provenance.Task
	failed   map[string]*provenance.Task // by group

	// These are filled in when first needed.
	groups []*provenance.Group
	first  []parent
	hashes []uint64

	clean  bool    // its records are its partner's, in the same order
	match  []int32 // for each record its partner's, or -1; nil if clean or without a partner
	causes map[int]causeSet
	all    causeSet
}

type parent struct{ input, record int32 }

func (c *comparison) loadNodes(s *side) {
	bySession := map[string][]provenance.Dataset{}
	datasets := func(session string) []provenance.Dataset {
		if bySession[session] == nil {
			found, err := s.DB.Datasets(c.ctx, session)
			bySession[session], _ = found, c.ok(err)
		}
		return bySession[session]
	}
	for _, d := range datasets(s.Session.ID) {
		n := &node{Dataset: d, side: s, tasks: map[int]*provenance.Task{}, failed: map[string]*provenance.Task{}, causes: map[int]causeSet{}}
		for _, input := range d.Inputs {
			if s.byID[input] != nil {
				n.inputs = append(n.inputs, s.byID[input])
			}
		}
		maker := d
		for seen := []provenance.DatasetID{d.ID}; maker.Reuses.Number != 0 && !slices.Contains(seen, maker.Reuses); {
			earlier := datasets(maker.Reuses.Session)
			i := slices.IndexFunc(earlier, func(e provenance.Dataset) bool { return e.ID == maker.Reuses })
			if i < 0 {
				break
			}
			maker, seen = earlier[i], append(seen, maker.Reuses)
		}
		n.facts, n.Values, n.Partitions, n.Fields = maker.ID, maker.Values, maker.Partitions, maker.Fields
		n.grouped = strings.TrimPrefix(d.Type, "sci.") == "FileGroup"
		c.loadParts(n)
		s.nodes, s.byID[d.ID] = append(s.nodes, n), n
	}
}

func (c *comparison) loadParts(n *node) {
	var err error
	if n.parts, err = n.side.DB.PartitionsAt(c.ctx, n.facts, nil); !c.ok(err) {
		n.parts = nil
	}
	n.complete, n.starts = len(n.parts) == n.Partitions, []int{0}
	for _, p := range n.parts {
		for len(n.starts) <= p.Index {
			n.starts = append(n.starts, n.total())
		}
		n.starts = append(n.starts, n.total()+p.Count)
		recorded := !p.Values.IsZero() || !p.Rows.IsZero() || len(p.Groups) == p.Count || n.Values == provenance.InFiles || n.Values == provenance.InParents
		n.blind = n.blind || !recorded
	}
	tasks, err := n.side.DB.Tasks(c.ctx, n.facts, nil)
	c.ok(err)
	for i, t := range tasks {
		if record, known := n.number(t.Record.Partition, t.Record.Index); known {
			n.tasks[record] = &tasks[i]
		} else {
			n.failed[t.Group] = &tasks[i]
		}
		for _, tool := range t.Tools {
			n.side.tools.add(tool.Name, tool.Digest)
		}
	}
}

func (n *node) total() int { return n.starts[len(n.starts)-1] }

func (n *node) stretch(partition int) (from, to int) {
	switch {
	case partition == provenance.Whole:
		return 0, n.total()
	case partition < 0 || partition+1 >= len(n.starts):
		return 0, 0
	}
	return n.starts[partition], n.starts[partition+1]
}

func (n *node) number(partition, index int) (int, bool) {
	from, to := n.stretch(partition)
	return from + index, index >= 0 && from+index < to
}

// span returns the lines that a record was read from, if it was read.
func (n *node) span(record int) *provenance.Span {
	i := sort.Search(len(n.parts), func(i int) bool { return n.starts[n.parts[i].Index+1] > record })
	spans, index := n.parts[i].Spans, record-n.starts[n.parts[i].Index]
	if j := sort.Search(len(spans), func(j int) bool { return spans[j].First > index }); j > 0 {
		return &spans[j-1]
	}
	return nil
}

// eachEdge visits the parents of all of n's records.
func (c *comparison) eachEdge(n *node, visit func(child int, from parent)) {
	var children, parents [512]int64
	c.ok(n.side.DB.EdgesInto(c.ctx, n.facts, nil, func(e provenance.Edges) error {
		if e.Input < 0 || e.Input >= len(n.inputs) || e.Children.Len() != e.Parents.Len() {
			return nil
		}
		childFrom, childTo := n.stretch(e.ChildPartition)
		parentFrom, parentTo := n.inputs[e.Input].stretch(e.ParentPartition)
		for at := 0; at < e.Children.Len(); at += len(children) {
			e.Parents.Read(parents[:], at)
			for i := range e.Children.Read(children[:], at) {
				if uint64(children[i]) < uint64(childTo-childFrom) && uint64(parents[i]) < uint64(parentTo-parentFrom) {
					visit(childFrom+int(children[i]), parent{int32(e.Input), int32(parentFrom) + int32(parents[i])})
				}
			}
		}
		return c.ctx.Err()
	}))
}

// firstParents returns the parent that each record is a copy of. Its input is -1 if there is none.
func (c *comparison) firstParents(n *node) []parent {
	if n.first == nil {
		n.first = slices.Repeat([]parent{{input: -1}}, n.total())
		c.eachEdge(n, func(child int, from parent) {
			if best := n.first[child]; best.input < 0 || from.input < best.input || from.input == best.input && from.record < best.record {
				n.first[child] = from
			}
		})
	}
	return n.first
}

// group returns a record as a file group, or nil.
func (c *comparison) group(n *node, record int) *provenance.Group {
	if !n.grouped || record < 0 {
		return nil
	}
	if n.groups == nil {
		n.groups = make([]*provenance.Group, n.total())
		for _, p := range n.parts {
			for i := range p.Groups[:min(len(p.Groups), p.Count)] {
				n.groups[n.starts[p.Index]+i] = &p.Groups[i]
			}
		}
	}
	if n.groups[record] == nil && n.Values == provenance.InParents {
		if from := c.firstParents(n)[record]; from.input >= 0 {
			n.groups[record] = c.group(n.inputs[from.input], int(from.record))
		}
	}
	return n.groups[record]
}

// outline is equal for two nodes that have the same stored values, or choose the same parents.
func (c *comparison) outline(n *node) store.Digest {
	var text []byte
	for _, p := range n.parts {
		text = fmt.Append(text, p.Index, p.Count, p.Values, p.Rows)
		for _, span := range p.Spans {
			text = fmt.Append(text, span.Digest, span.Path)
		}
	}
	c.ok(n.side.DB.EdgesInto(c.ctx, n.facts, nil, func(e provenance.Edges) error {
		children, _ := e.Children.MarshalBinary() // it never fails
		parents, _ := e.Parents.MarshalBinary()
		text = fmt.Append(text, e.Input, e.ChildPartition, e.ParentPartition, store.Sum(children), store.Sum(parents))
		return nil
	}))
	return store.Sum(text)
}

// pairNodes finds each dataset's counterpart, by ever weaker likenesses.
func (c *comparison) pairNodes() {
	wiring := func(n *node) (text string) {
		for _, input := range n.inputs {
			if n.side == c.b {
				input = input.partner
			}
			text += fmt.Sprintf(" %p", input)
		}
		return n.Op + text
	}
	declaration := func(n *node) string { return n.Op + n.Function + arguments(n) }
	for _, likeness := range []func(n *node) string{
		func(n *node) string { return n.Name },
		func(n *node) string { return wiring(n) + declaration(n) },
		func(n *node) string {
			if n.Function+n.Detail == "" {
				return ""
			}
			return declaration(n)
		},
		func(n *node) string { return wiring(n) + n.Function },
		wiring,
		func(n *node) string { return n.Op + n.Function + n.Type },
		func(n *node) string { return fmt.Sprint(n.Op, n.Type, n.ID.Number, n.At.Line) }, // one resumed without its code
	} {
		waiting := map[string][]*node{}
		for _, a := range c.a.nodes {
			if key := likeness(a); a.partner == nil && key != "" {
				waiting[key] = append(waiting[key], a)
			}
		}
		for _, b := range c.b.nodes {
			if key := likeness(b); b.partner == nil && len(waiting[key]) > 0 {
				b.partner, waiting[key] = waiting[key][0], waiting[key][1:]
				b.partner.partner = b
			}
		}
	}
}
