package export

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/scishell/scishell/engine"
	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/internal/progress"
	"github.com/scishell/scishell/internal/slice"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/provenance/records"
	"github.com/scishell/scishell/store/parquet"
	"github.com/scishell/scishell/workspace/query"
)

func init() {
	Register(Format{Name: "parquet", Summary: "a folder of the SQL views and named datasets; with --for, one file", Binary: true, TakesFor: true, Write: writeParquet})
}

// parquetExport is one export as Parquet.
type parquetExport struct {
	Request
	ctx    context.Context
	reader *records.Reader
}

func writeParquet(ctx context.Context, r Request) (err error) {
	wanted, err := r.wanted(ctx)
	if err != nil {
		return err
	}
	e := parquetExport{r, ctx, records.NewReader(ctx, r.Workspace.DB, r.Workspace.Store, engine.Reread)}
	defer func() { err = errors.Join(err, e.reader.Close()) }()
	if r.For == "" {
		return r.writeFolder(ctx, func(add addFile) error { return e.fill(add, wanted) })
	}
	d, columns, err := e.open(wanted[0])
	if err != nil {
		return err
	}
	if len(columns) == 0 {
		return query.WithoutValues(d)
	}
	return r.WriteFile(ctx, func(w io.Writer) error { return e.writeDataset(w, d, columns) })
}

func (e parquetExport) open(fact provenance.Dataset) (*records.Dataset, []records.Column, error) {
	d, err := e.reader.Dataset(fact.ID)
	if err != nil || d.Len() == 0 && !d.Complete() {
		return d, nil, err
	}
	columns, err := d.Columns()
	return d, columns, err
}

func (e parquetExport) fill(add addFile, datasets []provenance.Dataset) error {
	for _, view := range []string{"sessions", "cells", "datasets", "tasks", "task_files", "tools", "files", "lineage"} {
		e.Progress.Update(progress.State{Step: "export", Note: view})
		if err := add(view+".parquet", func(w io.Writer) error { return e.writeView(w, view) }); err != nil {
			return err
		}
	}
	var paths layout
	for _, fact := range slices.Backward(datasets) { // the last of a name gets it plain
		if fact.Name == "" {
			continue
		}
		d, columns, err := e.open(fact)
		if err == nil && len(columns) == 0 {
			e.Progress.Notice("left out: " + query.WithoutValues(d).Error())
		} else if err == nil {
			err = add(paths.place("data", fact.Name+".parquet"), func(w io.Writer) error { return e.writeDataset(w, d, columns) })
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// viewKind gives the type of a view's column, which SQLite does not declare.
func viewKind(column string) parquet.Kind {
	switch column {
	case "started", "ended":
		return parquet.Time
	case "seconds", "cpu_seconds":
		return parquet.Float
	case "complete", "was_read":
		return parquet.Bool
	case "number", "line", "cell", "records", "dataset", "record", "input", "size", "exit_code", "attempts", "peak_memory",
		"parent_dataset", "parent_record", "reused_dataset":
		return parquet.Int
	}
	return parquet.String
}

func (e parquetExport) writeView(w io.Writer, view string) (err error) {
	rows, err := query.Start(e.ctx, e.Workspace, "SELECT * FROM "+view, query.Options{Session: e.Session.ID})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, rows.Close()) }()
	columns := slice.Map(rows.Columns, func(name string) parquet.Column { return parquet.Column{Name: name, Kind: viewKind(name)} })
	out, err := parquet.NewWriter(w, columns)
	if err != nil {
		return err
	}
	err = rows.Each(func(row []any) (err error) {
		for i, value := range row {
			switch kind := columns[i].Kind; {
			case value == nil:
			case kind == parquet.Bool:
				row[i] = value != int64(0)
			case kind == parquet.Time:
				if row[i], err = time.Parse(records.TimeLayout, records.String(value)); err != nil {
					return err
				}
			}
		}
		return out.Write(validText(row))
	})
	if err != nil {
		return err
	}
	return out.Close()
}

// validText mends bytes that are not UTF-8, for which readers would refuse a whole file.
func validText(row []any) []any {
	for i, value := range row {
		if text, ok := value.(string); ok {
			row[i] = strings.ToValidUTF8(text, "\ufffd")
		}
	}
	return row
}

func (e parquetExport) writeDataset(w io.Writer, d *records.Dataset, columns []records.Column) error {
	kinds := map[records.Kind]parquet.Kind{records.Text: parquet.String, records.Nested: parquet.String,
		records.Integer: parquet.Int, records.Real: parquet.Float, records.Boolean: parquet.Bool, records.Time: parquet.Time}
	names := records.Distinct(append([]string{"_record"}, records.Names(columns)...))
	var header []parquet.Column
	for i, column := range columns {
		header = append(header, parquet.Column{Name: names[i+1], Kind: kinds[column.Kind]})
	}
	out, err := parquet.NewWriter(w, append(header, parquet.Column{Name: names[0], Kind: parquet.Int}))
	if err != nil {
		return err
	}
	unknown := 0
	for r, err := range d.Records(0, math.MaxInt) {
		if err != nil {
			return err
		}
		if r.Number%4096 == 0 {
			e.Progress.Update(progress.State{Step: "export " + d.Label(), Unit: "records", Done: r.Number, Total: d.Len()})
		}
		if !r.Kept {
			r.Rows, unknown = []records.Row{{}}, unknown+1
		}
		for _, row := range r.Rows {
			if err := out.Write(append(validText(row.Align(columns)), int64(r.Number))); err != nil {
				return fmt.Errorf("record %d of dataset %s: %w", r.Number, d.Label(), err)
			}
		}
	}
	if !d.Complete() {
		e.Progress.Notice(fmt.Sprintf("only a part of dataset %s was computed: %s", d.Label(), phrase.Plural(d.Len(), "record")))
	}
	if unknown > 0 {
		e.Progress.Notice(fmt.Sprintf("the values of %s of dataset %s are not on record, and are null", phrase.Plural(unknown, "record"), d.Label()))
	}
	return out.Close()
}
