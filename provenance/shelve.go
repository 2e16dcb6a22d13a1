package provenance

import (
	"cmp"

	"github.com/scishell/scishell/store"
	"github.com/scishell/scishell/store/packed"
)

// InlineLimit is the size past which a packed column lies in the store, and not beside its fact.
const InlineLimit = 16 << 10

// Shelve moves the large columns of a batch into the store, as a Writer would. What is left is
// small enough to send to the process that has the Writer.
func (b *Batch) Shelve(st *store.Store) (err error) {
	shelve := func(column *packed.Ints, at *store.Digest) {
		if data, _ := column.MarshalBinary(); len(data) > InlineLimit {
			digest, failed := st.Put(data)
			*column, *at, err = packed.Ints{}, digest, cmp.Or(err, failed)
		}
	}
	for i := range b.Edges {
		e := &b.Edges[i]
		shelve(&e.Children, &e.Shelved[0])
		shelve(&e.Parents, &e.Shelved[1])
	}
	for _, p := range b.Partitions {
		for i := range p.Spans {
			shelve(&p.Spans[i].Lines, &p.Spans[i].Shelved)
		}
	}
	return err
}

// Add records all facts of a batch.
func (r *Recorder) Add(batch *Batch) {
	size := factSize * (len(batch.Edges) + len(batch.Partitions))
	for _, e := range batch.Edges {
		size += e.Children.Size() + e.Parents.Size()
	}
	r.add(size, func(b *Batch) { b.add(batch) })
}
