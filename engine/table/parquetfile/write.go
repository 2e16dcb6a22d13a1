package parquetfile

import (
	"io"

	"github.com/scishell/scishell/engine/table"
	"github.com/scishell/scishell/store/parquet"
)

// Writer writes a table.
type Writer struct{ file *parquet.Writer }

// NewWriter starts a file with the columns of a schema.
func NewWriter(schema table.Schema, to io.Writer) (*Writer, error) {
	file, err := parquet.NewWriter(to, columnOf("", table.StructOf(schema)).Parts)
	return &Writer{file}, err
}

var kinds = map[table.Kind]parquet.Kind{
	table.Null: parquet.String, table.String: parquet.String, table.Bool: parquet.Bool, table.Int: parquet.Int, table.Float: parquet.Float,
	table.Date: parquet.Date, table.Time: parquet.Time, table.Struct: parquet.Struct, table.Array: parquet.List,
}

func columnOf(name string, t table.Type) parquet.Column {
	c := parquet.Column{Name: name, Kind: kinds[t.Kind]}
	if t.IsMap() && !t.Elem.Fields[0].Type.IsNested() {
		c.Kind, t = parquet.Map, *t.Elem
	} else if t.Kind == table.Array {
		c.Parts = []parquet.Column{columnOf(name, *t.Elem)}
	}
	for _, f := range t.Fields {
		c.Parts = append(c.Parts, columnOf(f.Name, f.Type))
	}
	return c
}

// Write adds rows.
func (w *Writer) Write(b *table.Batch) error {
	columns := b.Structs().Parts
	row := make([]any, len(columns))
	for i := range b.Len() {
		for j, column := range columns {
			row[j] = column.Value(i)
		}
		if err := w.file.Write(row); err != nil {
			return err
		}
	}
	return nil
}

// Close ends the file.
func (w *Writer) Close() error { return w.file.Close() }
