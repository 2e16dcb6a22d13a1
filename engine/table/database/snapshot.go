package database

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"github.com/scishell/scishell/engine/source"
	"github.com/scishell/scishell/engine/table"
	"github.com/scishell/scishell/engine/table/document"
	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store/packed"
)

// partSize is the text of a partition. Changing it changes partitions, and with them digests.
const partSize = 4 << 20

// Snapshots is the format of what [DB.Snapshot] writes.
type Snapshots struct{}

// Scan takes the declared columns, or else finds them from all documents.
func (Snapshots) Scan(ctx context.Context, file source.File, env table.Env) (layout table.Layout, err error) {
	name := strings.TrimSuffix(file.Name, provenance.ByID)
	lines := bufio.NewReaderSize(io.NewSectionReader(file.Data, 0, file.Size), 256<<10)
	var head header
	line, err := lines.ReadString('\n')
	if err != nil || json.Unmarshal([]byte(line), &head) != nil || head.Format != snapshotFormat {
		return layout, fmt.Errorf("the record of %s is in a format that this version of scishell cannot read", name)
	}
	var shape document.Shape
	parts := []part{{offset: int64(len(line)), firstLine: 2}}
	for last := &parts[0]; ctx.Err() == nil; last.size, last.count = last.size+int64(len(line)), last.count+1 {
		if line, err = lines.ReadString('\n'); err == io.EOF {
			break
		} else if err != nil {
			return layout, err
		}
		if last.size >= partSize {
			parts = append(parts, part{offset: last.offset + last.size, firstLine: last.firstLine + last.count})
			last = &parts[len(parts)-1]
		}
		if head.Columns == nil || hasDates(table.StructOf(head.Columns)) {
			if err := useDocument(name, line, shape.AddRecord); err != nil {
				return layout, err
			}
		}
	}
	if layout.Schema = shape.Schema(); head.Columns != nil {
		layout.Schema = withTimes(table.StructOf(head.Columns), table.StructOf(layout.Schema)).Fields
	} else if mixed := document.Mixtures(layout.Schema); mixed != "" {
		env.Notice(name + ": " + mixed)
	}
	for _, p := range parts {
		p.name, p.schema = name, layout.Schema
		layout.Parts = append(layout.Parts, p)
	}
	return layout, ctx.Err()
}

func hasDates(t table.Type) bool {
	for _, f := range t.Fields {
		if hasDates(f.Type) {
			return true
		}
	}
	return t.Kind == table.Date || t.Kind == table.Array && hasDates(*t.Elem)
}

// withTimes makes a declared Date a Time unless the documents hold only dates there, so that no
// time of day is lost.
func withTimes(declared, found table.Type) table.Type {
	switch {
	case declared.Kind == table.Date && found.Kind != table.Date:
		return table.Time.Type()
	case declared.Kind == table.Array && found.Kind == table.Array:
		return table.ArrayOf(withTimes(*declared.Elem, *found.Elem))
	case declared.Kind == table.Array:
		return table.ArrayOf(withTimes(*declared.Elem, table.Type{}))
	}
	for i, f := range declared.Fields {
		var counterpart table.Type
		if at := found.Fields.Index(f.Name); at >= 0 {
			counterpart = found.Fields[at].Type
		}
		declared.Fields[i].Type = withTimes(f.Type, counterpart)
	}
	return declared
}

func useDocument(name, line string, use func(document.Object) error) error {
	id, body := provenance.CutDocumentID(line)
	value, err := document.Parse(body)
	if object, _ := value.(document.Object); err == nil {
		err = use(plainObject(object))
	}
	if err != nil {
		return fmt.Errorf("%s, in the document with _id %s: %w", name, phrase.Excerpt(id), err)
	}
	return nil
}

// part is a run of lines.
type part struct {
	name             string
	schema           table.Schema
	offset, size     int64
	firstLine, count int
}

func (p part) Read(_ context.Context, data io.ReaderAt, _ table.Schema) (table.Rows, error) {
	text := make([]byte, p.size)
	if _, err := io.ReadFull(io.NewSectionReader(data, p.offset, p.size), text); err != nil {
		return table.Rows{}, err
	}
	rows := document.NewBuilder(p.schema)
	for line := range strings.Lines(string(text)) {
		if err := useDocument(p.name, line, rows.Add); err != nil {
			return table.Rows{}, fmt.Errorf("%w; mend the document, or its field's declared type", err)
		}
	}
	span := provenance.Span{Lines: packed.Sequence(int64(p.firstLine), 1, p.count), Seek: p.offset, SeekLine: p.firstLine}
	return table.Rows{Batch: rows.Batch(), Span: span, Backing: p.size}, nil
}
