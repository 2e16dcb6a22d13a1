package records

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"sort"

	"github.com/scishell/scishell/provenance"
)

// Link says that a record descends from record Parent of the dataset's input number Input.
type Link struct{ Record, Input, Parent int }

// lookupsBeforeIndex is how often packed columns are searched for one record before sorting them pays.
const lookupsBeforeIndex = 64

type lineage struct {
	edges   []provenance.Edges
	lookups [2]int
	sorted  [2][]Link
}

// End is an end of a link.
type End int

// The ends.
const (
	Child End = iota
	Parent
)

func (l Link) at(end End) int {
	if end == Child {
		return l.Record
	}
	return l.Parent
}

// Links returns, in no promised order, the links that have at one end a record from first to last.
func (c *computed) Links(end End, first, last int) (iter.Seq[Link], error) {
	if err := c.loadEdges(); err != nil {
		return nil, err
	}
	l := c.lineage
	if first == last {
		l.lookups[end]++
	}
	if first != last || l.lookups[end] < lookupsBeforeIndex {
		return c.search(end, first, last), nil
	}
	if l.lookups[end] == lookupsBeforeIndex {
		l.sorted[end] = slices.SortedFunc(c.search(Child, 0, c.Len()), func(a, b Link) int {
			return cmp.Or(a.at(end)-b.at(end), a.Record-b.Record, a.Input-b.Input, a.Parent-b.Parent)
		})
	}
	sorted := l.sorted[end]
	start := func(record int) int {
		return sort.Search(len(sorted), func(i int) bool { return sorted[i].at(end) >= record })
	}
	return slices.Values(sorted[start(first):start(first+1)]), nil
}

func (c *computed) loadEdges() error {
	if c.lineage != nil {
		return nil
	}
	l := new(lineage)
	err := c.reader.facts.EdgesInto(c.reader.ctx, c.fact.ID, nil, func(e provenance.Edges) error {
		if e.Input < 0 || e.Input >= len(c.inputs) || e.Children.Len() != e.Parents.Len() {
			return fmt.Errorf("provenance is damaged: the edges of dataset %d do not fit it", c.fact.ID.Number)
		}
		l.edges = append(l.edges, e)
		return nil
	})
	if err == nil {
		c.lineage = l
	}
	return err
}

// search passes over a link of which either end is not on record yet.
func (c *computed) search(end End, first, last int) iter.Seq[Link] {
	return func(yield func(Link) bool) {
		var others []int64
		for _, e := range c.lineage.edges {
			var from, to [2]int
			from[Child], to[Child] = c.stretch(e.ChildPartition)
			from[Parent], to[Parent] = c.inputs[e.Input].stretch(e.ParentPartition)
			near, far, other := e.Children, e.Parents, 1-end
			if end == Parent {
				near, far = far, near
			}
			low, high := int64(max(first, from[end])-from[end]), int64(min(last, to[end]-1)-from[end])
			if low > high {
				continue
			}
			for position, indexes := range near.Blocks(low, high) {
				others = slices.Grow(others[:0], len(indexes))[:len(indexes)]
				far.Read(others, position)
				for i, index := range indexes {
					if index < low || index > high || uint64(others[i]) >= uint64(to[other]-from[other]) {
						continue
					}
					var ends [2]int
					ends[end], ends[other] = from[end]+int(index), from[other]+int(others[i])
					if !yield(Link{ends[Child], e.Input, ends[Parent]}) {
						return
					}
				}
			}
		}
	}
}

// firstParents returns the first link of each of some ascending records, with Input -1 where there is none.
func (c *computed) firstParents(records []int) ([]Link, error) {
	links, err := c.Links(Child, records[0], records[len(records)-1])
	if err != nil {
		return nil, err
	}
	first := slices.Repeat([]Link{{Input: -1}}, len(records))
	for l := range links {
		i, wanted := slices.BinarySearch(records, l.Record)
		if wanted && (first[i].Input < 0 || cmp.Or(l.Input-first[i].Input, l.Parent-first[i].Parent) < 0) {
			first[i] = l
		}
	}
	return first, nil
}
