package table

import (
	"slices"
	"sync"

	"github.com/scishell/scishell/store/record"
)

// Batch is some rows of a table. It never changes, and is safe for concurrent use.
type Batch struct {
	schema  Schema
	n       int
	columns []func() *Column

	converted sync.Once
	rows      record.Batch
}

// NewBatch returns n rows with a column for each field of the schema.
func NewBatch(schema Schema, n int, columns ...*Column) *Batch {
	b := &Batch{schema: schema, n: n}
	for _, c := range columns {
		b.columns = append(b.columns, ready(c))
	}
	return b
}

func ready(c *Column) func() *Column { return func() *Column { return c } }

// LazyBatch returns n rows whose column i is made when it is first asked for.
func LazyBatch(schema Schema, n int, column func(i int) *Column) *Batch {
	b := &Batch{schema: schema, n: n, columns: make([]func() *Column, len(schema))}
	for i := range schema {
		b.columns[i] = sync.OnceValue(func() *Column { return column(i) })
	}
	return b
}

// BatchOf returns the rows in a column of structs. A reader can so Append a row at a time to
// NewColumn(StructOf(schema), 0).
func BatchOf(structs *Column) *Batch {
	return NewBatch(structs.Type.Fields, structs.N, structs.Parts...)
}

// Schema returns the names and types of the columns.
func (b *Batch) Schema() Schema { return b.schema }

// Len returns the number of rows.
func (b *Batch) Len() int { return b.n }

// Column returns column i.
func (b *Batch) Column(i int) *Column { return b.columns[i]() }

// Structs returns the rows as one column.
func (b *Batch) Structs() *Column {
	c := &Column{Type: StructOf(b.schema), N: b.n}
	for i := range b.columns {
		c.Parts = append(c.Parts, b.Column(i))
	}
	return c
}

// Cells returns a row as people read it, with nothing for null and "" for empty text.
func (b *Batch) Cells(row int) []string {
	cells := make([]string, len(b.columns))
	for i := range cells {
		if cells[i] = b.Column(i).Text(row); cells[i] == "" && !b.Column(i).IsNull(row) {
			cells[i] = `""`
		}
	}
	return cells
}

// Take returns the rows at some indexes.
func (b *Batch) Take(indexes []uint32) *Batch {
	return LazyBatch(b.schema, len(indexes), func(i int) *Column { return b.Column(i).Take(indexes) })
}

// Head returns the first n rows, or all if there are fewer.
func (b *Batch) Head(n int) *Batch { return b.Take(sequence(min(n, b.n))) }

// Beside returns the rows with the columns of another batch of as many rows after their own.
func (b *Batch) Beside(more *Batch) *Batch {
	return &Batch{schema: slices.Concat(b.schema, more.schema), n: b.n, columns: slices.Concat(b.columns, more.columns)}
}

// Conform returns the rows under another schema. Columns are matched by name and cast, and one
// that the batch lacks is null.
func (b *Batch) Conform(schema Schema) (*Batch, error) {
	out := &Batch{schema: schema, n: b.n, columns: make([]func() *Column, len(schema))}
	for i, f := range schema {
		switch at := b.schema.IndexNear(f.Name, i); {
		case at < 0:
			out.columns[i] = sync.OnceValue(func() *Column { return NullColumn(f.Type, b.n) })
		case b.schema[at].Type.Equal(f.Type):
			out.columns[i] = b.columns[at]
		default:
			c, err := b.Column(at).Cast(f.Type)
			if err != nil {
				return nil, inColumn(f.Name, err)
			}
			out.columns[i] = ready(c)
		}
	}
	return out, nil
}

// Concat strings together batches of one schema.
func Concat(schema Schema, batches ...*Batch) *Batch {
	n := 0
	for _, b := range batches {
		n += b.n
	}
	return LazyBatch(schema, n, func(i int) *Column {
		out := NewColumn(schema[i].Type, 0)
		for _, b := range batches {
			out.extend(b.Column(i))
		}
		return out
	})
}
