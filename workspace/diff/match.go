package diff

import (
	"cmp"
	"slices"
	"strings"

	"github.com/scishell/scishell/provenance"
)

// identity returns a number that a record shares with its match alone.
func (c *comparison) identity(n *node, record int) uint64 {
	switch {
	case n.side == c.a || n.clean:
		return uint64(record)
	case n.match != nil && n.match[record] >= 0:
		return uint64(n.match[record])
	}
	return ^uint64(record)
}

// anchors returns for each record a hash of where it came from, and whether some have several parents.
func (c *comparison) anchors(n *node) (anchors []uint64, pools bool) {
	anchors = make([]uint64, n.total())
	c.eachEdge(n, func(child int, from parent) {
		if n.KeepsPlaces() && int(from.record) != child {
			return
		}
		pools = pools || anchors[child] != 0
		anchors[child] += mix(c.identity(n.inputs[from.input], int(from.record)), uint64(from.input))
	})
	for _, p := range n.parts {
		for _, span := range p.Spans {
			from, path := n.starts[p.Index]+span.First, hash(span.Path)
			for record := from; record < min(from+span.Lines.Len(), len(anchors)); record++ {
				anchors[record] += path
			}
		}
	}
	for record := range anchors {
		if g := c.group(n, record); g != nil {
			anchors[record] += hash(g.Name)
		}
	}
	return anchors, pools
}

// matchRecords pairs the records of two nodes.
func (c *comparison) matchRecords(a, b *node) {
	anchors, pools := map[*node][]uint64{}, false
	for _, n := range []*node{a, b} {
		var pooled bool
		anchors[n], pooled = c.anchors(n)
		n.match, pools = slices.Repeat([]int32{-1}, n.total()), pools || pooled
		c.hashesOf(n)
	}
	x, y := anchors[a], anchors[b]
	// Most stand where they stood, and equal neighbours are best matched by their places.
	same := func(i, j int) bool {
		if a.match[i] >= 0 || b.match[j] >= 0 || x[i] != y[j] || a.hashes[i] != b.hashes[j] {
			return false
		}
		a.match[i], b.match[j] = int32(j), int32(i)
		return true
	}
	for i := 0; i < min(len(x), len(y)) && (same(i, i) || len(x) == len(y)); {
		i++
	}
	for i := 1; i <= min(len(x), len(y)) && same(len(x)-i, len(y)-i); {
		i++
	}
	matchBy(a, b, func(n *node, record int) uint64 { return mix(anchors[n][record], n.hashes[record]) })

	// What has no parent of its own was changed, not replaced, if it follows the same record.
	read := len(b.inputs) == 0 || slices.ContainsFunc(b.parts, func(p provenance.Partition) bool { return len(p.Spans) > 0 })
	var last *node
	var before uint64
	matchBy(a, b, func(n *node, record int) uint64 {
		if n != last {
			last, before = n, 0
		}
		if read && !n.grouped && record > 0 && n.match[record-1] >= 0 {
			before = c.identity(n, record-1) + 1
		}
		return mix(anchors[n][record], before)
	})
	matchBy(a, b, func(n *node, record int) uint64 { return n.hashes[record] })
	if b.grouped || pools && !b.blind || len(x) == 1 && len(y) == 1 {
		c.matchByKey(a, b)
	}
}

// matchByKey pairs groups of the same name, and aggregates that start with the same field.
func (c *comparison) matchByKey(a, b *node) {
	keys := map[*node]map[int]string{a: {}, b: {}}
	for n, byRecord := range keys {
		unmatched := []int{}
		for record, match := range n.match {
			if match < 0 && (n.grouped || a.total() > 1 || b.total() > 1) {
				unmatched = append(unmatched, record)
			}
		}
		c.eachValue(n, unmatched, func(record int, value string) { byRecord[record], _, _ = strings.Cut(value, ", ") })
	}
	matchBy(a, b, func(n *node, record int) uint64 { return hash(keys[n][record]) })
}

// matchBy pairs, in order, those unmatched records that have equal keys.
func matchBy(a, b *node, key func(n *node, record int) uint64) {
	type keyed struct {
		key    uint64
		record int32
	}
	list := func(n *node) (all []keyed) {
		for record, match := range n.match {
			if match < 0 {
				all = append(all, keyed{key(n, record), int32(record)})
			}
		}
		slices.SortFunc(all, func(x, y keyed) int { return cmp.Or(cmp.Compare(x.key, y.key), cmp.Compare(x.record, y.record)) })
		return all
	}
	for x, y := list(a), list(b); len(x) > 0 && len(y) > 0; {
		switch {
		case x[0].key < y[0].key:
			x = x[1:]
		case x[0].key > y[0].key:
			y = y[1:]
		default:
			a.match[x[0].record], b.match[y[0].record] = y[0].record, x[0].record
			x, y = x[1:], y[1:]
		}
	}
}
