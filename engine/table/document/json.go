package document

import (
	"context"
	"fmt"
	"io"
	"os"

	"github.com/scishell/scishell/engine/source"
	"github.com/scishell/scishell/engine/table"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store/packed"
	textfile "github.com/scishell/scishell/store/text"
)

// partSize is the text of a partition. Changing it changes partitions, and with them digests.
const partSize = 4 << 20

// JSON reads JSON Lines, or JSON with an array of records. It tells them apart by content.
type JSON struct{}

// Scan reads the whole file, so that no late record has a key or a type that the columns lack.
func (JSON) Scan(ctx context.Context, file source.File, env table.Env) (layout table.Layout, err error) {
	content, err := textfile.Decode(io.NewSectionReader(file.Data, 0, file.Size))
	if err != nil {
		return layout, &source.Error{Name: file.Name, Line: 1, Err: err}
	}
	defer content.Close()
	from, unpacked := io.Reader(content), ""
	if !content.Plain {
		copied, err := os.CreateTemp(env.Scratch, "decoded-")
		if err != nil {
			return layout, err
		}
		defer func() { _ = copied.Close() }() // each write has been checked
		from, unpacked = io.TeeReader(content, copied), copied.Name()
	}
	var shape Shape
	records := NewRecords(file.Name, from)
	parts := []jsonPart{{start: records.position()}}
	for {
		before := records.position()
		record, err := records.Next(ctx)
		if err == io.EOF {
			break
		} else if err != nil {
			return layout, err
		}
		if err := shape.AddRecord(record); err != nil {
			return layout, records.Fail(err)
		}
		if before.offset-parts[len(parts)-1].start.offset >= partSize {
			parts = append(parts, jsonPart{start: before})
		}
		last := &parts[len(parts)-1]
		last.count, last.end = last.count+1, records.position().offset
	}
	layout.Schema = shape.Schema()
	if line := records.parser.notUTF8; line > 0 {
		env.Notice(fmt.Sprintf("%s:%d: the text is not UTF-8, so it is read as Windows-1252; if that is wrong, convert it with iconv", file.Name, line))
	}
	if file.Size == 0 {
		env.Notice(file.Name + " is empty, so it gives no rows")
	}
	if mixed := Mixtures(layout.Schema); mixed != "" {
		env.Notice(file.Name + ": " + mixed)
	}
	for _, part := range parts {
		part.name, part.unpacked, part.schema = file.Name, unpacked, layout.Schema
		layout.Parts = append(layout.Parts, part)
	}
	return layout, nil
}

// jsonPart is a stretch of whole records.
type jsonPart struct {
	name     string
	unpacked string // the file with the decoded text, unless that is the file itself
	schema   table.Schema
	start    position
	end      int64
	count    int
}

func (p jsonPart) Read(ctx context.Context, data io.ReaderAt, _ table.Schema) (table.Rows, error) {
	if p.unpacked != "" {
		file, err := os.Open(p.unpacked)
		if err != nil {
			return table.Rows{}, err
		}
		defer func() { _ = file.Close() }() // only read
		data = file
	}
	size := p.end - p.start.offset + 1 // a number is known to end by what follows it
	records := recordsAt(p.name, io.NewSectionReader(data, p.start.offset, size), p.start)
	records.window = int(size) + 1
	rows, lines, span := NewBuilder(p.schema), make([]int, p.count), provenance.Span{}
	for i := range lines {
		record, err := records.Next(ctx)
		if err != nil {
			return table.Rows{}, err
		}
		if err := rows.Add(record); err != nil {
			return table.Rows{}, records.Fail(err)
		}
		lines[i], span.Multiline = records.Line, span.Multiline || records.EndLine > records.Line
	}
	span.Lines = packed.Of(lines)
	return table.Rows{Batch: rows.Batch(), Span: span, Backing: size}, nil
}

// Writer writes a row on each line: as JSON Lines, or as the elements of an array.
type Writer struct {
	To    io.Writer
	Array bool
	rows  int
}

// Write adds rows. The opening bracket shares the first line, so that row i is always on line i+1.
func (w *Writer) Write(b *table.Batch) error {
	var out []byte
	for i, rows := 0, b.Structs(); i < b.Len(); i++ {
		if w.Array && w.rows == 0 {
			out = append(out, '[')
		} else if w.Array {
			out = append(out, ",\n "...)
		}
		if out, w.rows = rows.AppendJSON(out, i), w.rows+1; !w.Array {
			out = append(out, '\n')
		}
	}
	_, err := w.To.Write(out)
	return err
}

// Close ends the array.
func (w *Writer) Close() (err error) {
	if w.Array && w.rows == 0 {
		_, err = io.WriteString(w.To, "[]\n")
	} else if w.Array {
		_, err = io.WriteString(w.To, "]\n")
	}
	return err
}
