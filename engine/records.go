package engine

import (
	"github.com/scishell/scishell/engine/table"
	"github.com/scishell/scishell/store/record"
)

// records is the content of a partition. It may be shared, so nobody changes it.
type records struct {
	all record.Batch
	// columns, unless nil, stands in for all. Rows are made of it only if something asks for them.
	columns *table.Batch
	// picks, unless nil, selects from all. The copy is put off because a count does not need it.
	picks []uint32
	// backing is the size of the text that strings in the records may be small slices of.
	backing int64
}

func (r records) count() int {
	if r.columns != nil {
		return r.columns.Len()
	}
	if r.picks != nil {
		return len(r.picks)
	}
	return r.all.Len()
}

func (r records) batch() record.Batch {
	if r.columns != nil {
		return r.columns.Rows()
	}
	if r.picks != nil {
		return r.all.Pick(r.picks)
	}
	return r.all
}

// pick selects records by their ascending indexes.
func (r records) pick(indexes []uint32) records {
	if len(indexes) == r.count() {
		return r
	}
	if r.columns != nil {
		r.columns = r.columns.Take(indexes)
	} else {
		r.picks = r.placesOf(indexes)
	}
	return r
}

// placesOf returns where in all some of the records are.
func (r records) placesOf(indexes []uint32) []uint32 {
	places := make([]uint32, len(indexes))
	for i, index := range indexes {
		if r.picks != nil {
			index = r.picks[index]
		}
		places[i] = index
	}
	return places
}

// table returns the rows of a table by column.
func (r records) table(schema table.Schema) *table.Batch {
	if r.columns != nil {
		return r.columns
	}
	return table.FromRows(schema, r.batch())
}

// derived returns records that a function made from r.
func (r records) derived(batch record.Batch) records { return records{all: batch, backing: r.backing} }

// compact returns the records in a form fit to keep: a few short strings must not hold on to all
// the text that they were cut from.
func (r records) compact() record.Batch {
	batch := r.batch()
	if r.backing < 1<<16 || batch.Bytes() > r.backing/2 {
		return batch
	}
	return batch.Compact()
}

// theirs returns a copy of the records that the user may keep and change.
func (r records) theirs() record.Batch { return r.compact().Clone() }
