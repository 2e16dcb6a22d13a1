package engine

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/scishell/scishell/engine/flat"
	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store/packed"
	"github.com/scishell/scishell/store/record"
)

// write runs an action that gives the user's code no value, so that a dry run can go on past it.
func (e *Engine) write(body func(a *action) error) error { return ignoreDryRun(e.act(body)) }

func ignoreDryRun(err error) error {
	if errors.Is(err, ErrDryRun) {
		return nil
	}
	return err
}

// SaveFiles writes each group into a folder of its own within dir.
func (d *Dataset) SaveFiles(dir string, overwrite bool) error {
	return d.engine.write(d.saveFiles(dir, overwrite))
}

// SaveFilesInBackground starts SaveFiles and returns at once, unless programs on the way are
// planned by the user's code. That may write to the session's variables, so they run first.
func (d *Dataset) SaveFilesInBackground(dir string, overwrite bool) *Background {
	planned := slices.DeleteFunc(d.lineage(), func(step *Dataset) bool {
		op, runs := step.op.(*program)
		return !runs || op.Plan == nil
	})
	if err := d.engine.act(func(a *action) error { return a.settle(planned...) }); err != nil {
		return d.engine.start(func(*action) error { return err })
	}
	return d.engine.start(d.saveFiles(dir, overwrite))
}

func (d *Dataset) saveFiles(dir string, overwrite bool) func(a *action) error {
	absolute, pathErr := filegroup.Absolute(dir)
	return func(a *action) error {
		if dir == "" || pathErr != nil {
			return errors.Join(errors.New(`SaveFilesAt needs a folder, such as "out"`), pathErr)
		}
		all, err := a.members(d)
		if err != nil || a.engine.config.DryRun {
			return err
		}
		saver := filegroup.NewSaver(a.engine.store, absolute, filegroup.SaveOptions{Overwrite: overwrite})
		folders := make([]string, len(all))
		for i, m := range all {
			folders[i] = saver.Folder(m.group.Name())
		}
		a.meter.expect(d, unitSaved, len(all))
		return a.parallel(len(all), a.settings.Workers, len(all), func(a *action, i int) (func() error, error) {
			defer a.meter.advance(unitSaved)
			return nil, a.withFiles(all[i].group, func() error {
				saved, err := saver.Save(a.ctx, all[i].group, folders[i])
				for _, s := range saved {
					id := provenance.RecordID{Dataset: d.id, Partition: all[i].partition, Index: all[i].index}
					a.recordSaved(s, provenance.Saved{Record: id, File: s.File.Path})
				}
				return err
			})
		})
	}
}

func (a *action) recordSaved(file filegroup.SavedFile, fact provenance.Saved) {
	if a.engine.tracing() {
		fact.Session, fact.Cell = a.engine.session.ID, a.scope.Cell
		fact.Path, fact.Digest = filegroup.Recorded(a.settings.Root(), file.Path), file.File.Digest
		a.engine.noteWritten(fact.Path, fact.Digest)
		a.engine.recorder.Saved(fact)
	}
}

// SaveText writes a line for each record, compressed if the path ends in .gz.
func (d *Dataset) SaveText(path string, overwrite bool) error {
	return d.engine.write(func(a *action) error {
		if err := a.settle(d); err != nil || a.engine.config.DryRun {
			return err
		}
		return a.saveWhole(d, path, overwrite, func(w io.Writer) (packed.Ints, error) {
			starts, _, err := a.writeText(d, w, asLines(d.typ))
			return starts, err
		})
	})
}

func compressedAs(path string, write func(io.Writer) error) func(io.Writer) error {
	if !strings.HasSuffix(path, ".gz") {
		return write
	}
	return func(w io.Writer) error {
		compressed := gzip.NewWriter(w)
		if err := write(compressed); err != nil {
			return err
		}
		return compressed.Close()
	}
}

// ToFile declares one group with one file of all the records: strings as lines, structs as CSV.
func (d *Dataset) ToFile(name string, witness any) (*Dataset, error) {
	if !filepath.IsLocal(name) {
		return nil, fmt.Errorf("ToFile: %q is no name for a file within a group; use one such as \"table.csv\"", name)
	}
	return d.derive(step{opName: "ToFile", detail: name, single: true, op: &wide{func(x *exchange) error {
		var edges []edge
		g, err := filegroup.FromStream(x.engine.store, name, compressedAs(name, func(w io.Writer) (err error) {
			encode := asLines(d.typ)
			if flat.IsTabular(d.typ) {
				var header bytes.Buffer
				encode = asCSV(name, flat.Columns(d.typ), &header)
				if _, err := header.WriteTo(w); err != nil {
					return err
				}
			}
			_, edges, err = x.writeText(d, w, encode)
			return err
		}))
		if err != nil {
			return err
		}
		return x.emit(0, made{records: records{all: x.dataset.batchOf(g)}, edges: edges})
	}}}, witness)
}

// encoder appends one record to text, with its line ending.
type encoder func(text *bytes.Buffer, batch record.Batch, i int)

func asLines(t *record.Type) encoder {
	if t.Kind() == record.String && t.Reflect().NumMethod() == 0 {
		return func(text *bytes.Buffer, batch record.Batch, i int) {
			text.WriteString(*(*string)(batch.At(i)))
			text.WriteByte('\n')
		}
	}
	// An address, which is what fmt makes of a pointer, would differ from run to run.
	if holdsPointers(t) {
		return func(text *bytes.Buffer, batch record.Batch, i int) { fmt.Fprintln(text, t.Cell(batch.At(i))) }
	}
	return func(text *bytes.Buffer, batch record.Batch, i int) {
		fmt.Fprintln(text, reflect.NewAt(t.Reflect(), batch.At(i)).Elem().Interface())
	}
}

// asCSV writes the header of a file of that name, and returns what encodes its rows.
func asCSV(name string, columns []flat.Column, header *bytes.Buffer) encoder {
	row := func(text *bytes.Buffer, cell func(flat.Column) string) {
		cells := make([]string, len(columns))
		for i, c := range columns {
			cells[i] = cell(c)
		}
		writeRow(text, name, cells)
	}
	row(header, func(c flat.Column) string { return c.Name })
	return func(text *bytes.Buffer, batch record.Batch, i int) {
		row(text, func(c flat.Column) string { return c.Cell(batch.At(i)) })
	}
}

var csvBuffers = sync.Pool{New: func() any { return bufio.NewWriter(nil) }}

// writeRow separates cells by tabs in a file named *.tsv, and otherwise by commas.
func writeRow(text *bytes.Buffer, name string, cells []string) {
	if len(cells) == 1 && cells[0] == "" {
		text.WriteString("\"\"\n") // an empty line would be no row
		return
	}
	buffer := csvBuffers.Get().(*bufio.Writer)
	defer csvBuffers.Put(buffer)
	buffer.Reset(text)
	w := csv.NewWriter(buffer)
	if strings.HasSuffix(strings.TrimSuffix(name, ".gz"), ".tsv") {
		w.Comma = '\t'
	}
	_ = w.Write(cells) // a Buffer cannot fail
	w.Flush()
}

// writeText writes all records in order. It returns the line on which each starts, and the edges
// from all of them to one record.
func (a *action) writeText(d *Dataset, w io.Writer, encode encoder) (packed.Ints, []edge, error) {
	var edges []edge
	var starts lineStarts
	err := a.each(d, func(_ *action, p int, got records) (func() error, error) {
		var text bytes.Buffer
		batch := got.batch().Clone() // a String method may change its receiver
		ends := make([]int, batch.Len())
		err := guarded(func() error {
			for i := range ends {
				encode(&text, batch, i)
				ends[i] = text.Len()
			}
			return nil
		})
		return func() error {
			starts.add(text.Bytes(), ends)
			edges = append(edges, fromAll(p, len(ends)))
			_, err := text.WriteTo(w)
			return err
		}, err
	})
	return starts.pack(), edges, err
}

// holdsPointers reports whether fmt would print an address for some value of type t.
func holdsPointers(t *record.Type, outer ...*record.Type) bool {
	if t == nil || t.Reflect().Implements(reflect.TypeFor[fmt.Stringer]()) || slices.Contains(outer, t) {
		return false
	}
	outer = append(slices.Clip(outer), t)
	return t.Kind() == record.Pointer || holdsPointers(t.Elem(), outer...) || holdsPointers(t.Key(), outer...) ||
		slices.ContainsFunc(t.StructFields(), func(f record.Field) bool { return holdsPointers(f.Type, outer...) })
}
