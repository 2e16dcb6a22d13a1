package database

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/scishell/scishell/engine/table"
	"github.com/scishell/scishell/engine/table/document"
)

// Documents writes rows as lines of Extended JSON, for [DB.Insert].
type Documents struct{ to io.Writer }

// NewDocuments refuses columns whose names would mean something else in a document.
func NewDocuments(schema table.Schema, to io.Writer) (Documents, error) {
	return Documents{to}, checkKeys(table.StructOf(schema))
}

func checkKeys(t table.Type) error {
	if t.Kind == table.Array {
		return checkKeys(*t.Elem)
	}
	for _, f := range t.Fields {
		if strings.HasPrefix(f.Name, "$") || strings.Contains(f.Name, "\x00") {
			return fmt.Errorf("a document cannot have the key %q, which starts with $ or holds a NUL; Rename it", f.Name)
		}
		if err := checkKeys(f.Type); err != nil {
			return err
		}
	}
	return nil
}

// Write adds rows.
func (d Documents) Write(b *table.Batch) error {
	var out []byte
	for i, rows := 0, b.Structs(); i < b.Len(); i++ {
		out = append(document.AppendJSON(out, members(rows, i)), '\n')
	}
	_, err := d.to.Write(out)
	return err
}

// Close has nothing to add.
func (Documents) Close() error { return nil }

// Insert appends what [Documents] wrote to a collection. count is told of each document.
func (db *DB) Insert(ctx context.Context, collection string, documents io.Reader, count func()) error {
	records := document.NewRecords(collection, documents)
	return db.insert(ctx, collection, func() (document.Object, error) {
		d, err := records.Next(ctx)
		if err == nil {
			count()
		}
		return d, err
	})
}
