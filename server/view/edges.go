package view

import (
	"context"
	"fmt"
	"sync"

	"github.com/scishell/scishell/provenance"
)

// keptEdgeBytes bounds the memory of an edgeMemo, in which each Edges counts for edgesOverhead more than its columns.
const keptEdgeBytes, edgesOverhead = 64 << 20, 256

// edgeMemo remembers the edges of ended sessions that traces have read. One record's lineage crosses
// much the same partitions as the next one's, and those of a shuffle take megabytes to read and check.
type edgeMemo struct {
	mu    sync.Mutex
	kept  map[edgeQuestion][]provenance.Edges
	bytes int
}

type edgeQuestion struct {
	dataset    provenance.DatasetID
	input      int // -1 for the edges into some partitions
	partitions string
}

type edgeVisitor = func(provenance.Edges) error

// visit visits the edges that it remembers, or else those that read gives.
func (m *edgeMemo) visit(q edgeQuestion, read func(edgeVisitor) error, visit edgeVisitor) error {
	m.mu.Lock()
	all, known := m.kept[q]
	m.mu.Unlock()
	if known {
		for _, e := range all {
			if err := visit(e); err != nil {
				return err
			}
		}
		return nil
	}
	bytes := edgesOverhead + len(q.partitions)
	err := read(func(e provenance.Edges) error {
		if bytes += edgesOverhead + e.Children.Size() + e.Parents.Size(); bytes <= keptEdgeBytes {
			all = append(all, e)
		}
		return visit(e)
	})
	if err == nil && bytes <= keptEdgeBytes {
		m.keep(q, all, bytes)
	}
	return err
}

func (m *edgeMemo) keep(q edgeQuestion, all []provenance.Edges, bytes int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.bytes += bytes; m.kept == nil || m.bytes > keptEdgeBytes {
		m.kept, m.bytes = map[edgeQuestion][]provenance.Edges{}, bytes
	}
	m.kept[q] = all
}

func (f *facts) EdgesInto(ctx context.Context, id provenance.DatasetID, children []int, visit edgeVisitor) error {
	return f.edges(ctx, id, -1, children, visit, func(each edgeVisitor) error { return f.DB.EdgesInto(ctx, id, children, each) })
}

func (f *facts) EdgesFrom(ctx context.Context, id provenance.DatasetID, input int, parents []int, visit edgeVisitor) error {
	return f.edges(ctx, id, input, parents, visit, func(each edgeVisitor) error { return f.DB.EdgesFrom(ctx, id, input, parents, each) })
}

func (f *facts) edges(ctx context.Context, id provenance.DatasetID, input int, partitions []int, visit edgeVisitor, read func(edgeVisitor) error) error {
	o, err := f.outline(ctx, id.Session)
	if err != nil {
		return err
	}
	if o.end.IsZero() {
		return read(visit)
	}
	return f.ended.edges.visit(edgeQuestion{id, input, fmt.Sprint(partitions == nil, partitions)}, read, visit)
}
