package engine

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/scishell/scishell/engine/table"
	"github.com/scishell/scishell/engine/table/csv"
	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/internal/confine"
	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store/packed"
)

// CSVOptions says how a table is saved as text.
type CSVOptions struct {
	Overwrite bool
	Verbatim  bool   // formulas get no guard
	NoSchema  bool   // no schema file is written
	Separator string // if not the one that the file's name suggests
}

// saveWhole saves one file that all of d went into. write returns the line of each record, if it has lines.
func (a *action) saveWhole(d *Dataset, path string, overwrite bool, write func(io.Writer) (packed.Ints, error)) error {
	var starts packed.Ints
	stream := func(w io.Writer) (err error) {
		starts, err = write(w)
		return err
	}
	if path == "-" {
		return stream(a.scope.Stdout)
	}
	saved, err := a.saveStream(path, overwrite, compressedAs(path, stream))
	if err == nil {
		a.recordSaved(saved, provenance.Saved{Record: provenance.RecordID{Dataset: d.id, Partition: provenance.Whole}, Lines: starts})
	}
	return err
}

// saveTable calls save with a table's columns once all its programs have run, unless this is a dry run.
func (d *Dataset) saveTable(save func(a *action, schema table.Schema) error) error {
	return d.engine.write(func(a *action) error {
		if err := a.settle(d); err != nil || a.engine.config.DryRun {
			return err
		}
		schema, _ := d.KnownColumns()
		return save(a, schema)
	})
}

// SaveTable writes a table through the writer that start returns, which puts each row on a line, from firstLine on.
func (d *Dataset) SaveTable(path string, overwrite bool, firstLine int, start func(table.Schema, io.Writer) (table.Writer, error)) error {
	return d.saveTable(func(a *action, schema table.Schema) error {
		return a.saveWhole(d, path, overwrite, func(w io.Writer) (none packed.Ints, _ error) {
			writer, err := start(schema, w)
			if err != nil {
				return none, err
			}
			rows, err := a.writeTable(d, writer)
			return packed.Sequence(int64(firstLine), 1, rows), err
		})
	})
}

// writeTable gives all rows to a writer, and closes it if that went well.
func (a *action) writeTable(d *Dataset, writer table.Writer) (rows int, err error) {
	err = a.eachBatch(d, func(b *table.Batch) error {
		rows += b.Len()
		return writer.Write(b)
	})
	if err != nil {
		return rows, err
	}
	return rows, writer.Close()
}

// SaveCSV writes a table with a header, and its schema beside it.
func (d *Dataset) SaveCSV(path string, options CSVOptions) error {
	encoder := csv.EncoderFor(path)
	if encoder.Verbatim = options.Verbatim; options.Separator != "" {
		if len(options.Separator) != 1 || !bytes.Contains([]byte(",;\t| "), []byte(options.Separator)) {
			return errors.New("SaveCSV: the separator must be a comma, semicolon, tab, | or space")
		}
		encoder.Separator = options.Separator[0]
	}
	return d.saveTable(func(a *action, schema table.Schema) error {
		err := a.saveWhole(d, path, options.Overwrite, func(w io.Writer) (packed.Ints, error) { return a.writeCSV(d, schema, encoder, w) })
		if err != nil || path == "-" || options.NoSchema {
			return err
		}
		if info, err := os.Stat(confine.Reading(path)); err == nil && !info.Mode().IsRegular() {
			return nil // nothing lies beside a pipe
		}
		if input := d.inputSharingSchema(path); input != "" {
			a.engine.noticeOnce(fmt.Sprintf("%s is not written, since it would also apply to the input %s; save under another name to get a schema", csv.SchemaPath(path), input))
			return nil
		}
		return a.saveWhole(d, csv.SchemaPath(path), options.Overwrite, func(w io.Writer) (packed.Ints, error) {
			_, err := io.WriteString(w, encoder.SchemaText(schema))
			return packed.Ints{}, err
		})
	})
}

// inputSharingSchema names another file that d was read from without a schema, and that would take
// that of path for its own, as x.tsv does with x.csv.
func (d *Dataset) inputSharingSchema(path string) string {
	path, _ = filegroup.Absolute(path) // it was just written
	for _, step := range d.lineage() {
		source, reads := step.op.(*tableSource)
		if !reads || len(step.inputs) > 0 {
			continue
		}
		format, may := source.format.(described)
		for _, f := range source.files {
			if may && f.companion == nil && f.own.path != path && format.CompanionOf(f.own.path) == csv.SchemaPath(path) {
				return f.own.name
			}
		}
	}
	return ""
}

// writeCSV returns the line on which each row starts.
func (a *action) writeCSV(d *Dataset, schema table.Schema, encoder csv.Encoder, w io.Writer) (packed.Ints, error) {
	var starts lineStarts
	guarded := ""
	write := func(rows csv.Encoded) error {
		if guarded == "" && rows.Guarded != "" {
			guarded = rows.Guarded
			a.engine.noticeOnce(fmt.Sprintf("%s: text such as %s is written after a ', so that a spreadsheet does not take it for a formula; ReadCSV removes that, and Verbatim() leaves it out",
				d.label(), phrase.Excerpt(guarded)))
		}
		_, err := w.Write(rows.Text)
		return err
	}
	header := encoder.Header(schema)
	if starts.skipped = bytes.Count(header.Text, []byte{'\n'}); len(schema) > 0 {
		if err := write(header); err != nil {
			return packed.Ints{}, err
		}
	}
	err := a.each(d, func(_ *action, _ int, got records) (func() error, error) {
		rows := encoder.Rows(got.table(schema))
		return func() error { starts.add(rows.Text, rows.Ends); return write(rows) }, nil
	})
	return starts.pack(), err
}

// lineStarts collects the line on which each record of a text starts.
type lineStarts struct {
	skipped        int // lines before the first record
	records, lines int
	uneven         []int // nil for as long as each record is one line
}

// add takes some more text, and where each record in it ends.
func (l *lineStarts) add(text []byte, ends []int) {
	if l.uneven == nil && bytes.Count(text, []byte{'\n'}) == len(ends) {
		l.records, l.lines = l.records+len(ends), l.lines+len(ends)
		return
	}
	for len(l.uneven) < l.records {
		l.uneven = append(l.uneven, l.skipped+len(l.uneven)+1)
	}
	from := 0
	for _, end := range ends {
		l.uneven = append(l.uneven, l.skipped+l.lines+1)
		l.records, l.lines, from = l.records+1, l.lines+bytes.Count(text[from:end], []byte{'\n'}), end
	}
}

func (l *lineStarts) pack() packed.Ints {
	if l.uneven == nil {
		return packed.Sequence(int64(l.skipped)+1, 1, l.records)
	}
	return packed.Of(l.uneven)
}
