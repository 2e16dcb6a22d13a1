// Package parquetfile reads and writes tables as Parquet.
package parquetfile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"
	"path"
	"strconv"
	"strings"

	"github.com/parquet-go/parquet-go"

	"github.com/scishell/scishell/engine/source"
	"github.com/scishell/scishell/engine/table"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store/packed"
)

// partRows is how many rows the row groups of a partition reach together, unless the file ends.
const partRows = 1 << 16

// Format reads Parquet. A row's line is its number in the file, from 1.
type Format struct{}

// Scan reads the footer, and the columns whose type depends on their values.
func (Format) Scan(ctx context.Context, file source.File, _ table.Env) (layout table.Layout, err error) {
	var root *field
	var groups []parquet.RowGroup
	var misfits map[int]bool
	err = opened(ctx, file.Name, file.Data, file.Size, func(f *parquet.File) error {
		if root, err = describe(f); err != nil {
			return err
		}
		groups = f.RowGroups()
		misfits, err = root.misfits(ctx, groups)
		return err
	})
	if err != nil {
		return layout, err
	}
	root.fallBack(misfits)
	layout.Schema = root.typ().Fields
	keys, values := folderColumns(file.Name, layout.Schema)
	layout.Schema = append(layout.Schema, keys...)
	next := part{name: file.Name, size: file.Size, misfits: misfits, schema: layout.Schema, constants: values}
	for i, group := range groups {
		next.to, next.rows = i+1, next.rows+int(group.NumRows())
		if next.rows >= partRows && next.to < len(groups) {
			layout.Parts = append(layout.Parts, next)
			next.from, next.firstRow, next.rows = next.to, next.firstRow+next.rows, 0
		}
	}
	layout.Parts = append(layout.Parts, next)
	return layout, nil
}

// refusal is a failure that is no sign of damage.
type refusal struct{ error }

// opened calls use with a file. The library panics on some damage, which is then reported like the rest.
func opened(ctx context.Context, name string, data io.ReaderAt, size int64, use func(*parquet.File) error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
		if _, refused := errors.AsType[refusal](err); refused {
			err = fmt.Errorf("%q: %w", name, err)
		} else if err != nil && ctx.Err() == nil {
			err = fmt.Errorf("%q cannot be read as Parquet (%w); if it is damaged, fetch or write it again", name, err)
		}
	}()
	var start, end [4]byte
	_, _ = data.ReadAt(start[:], 0) // what cannot be read does not match
	_, _ = data.ReadAt(end[:], max(0, size-4))
	switch {
	case string(end[:]) == "PARE":
		return refusal{errors.New("the file is encrypted; write a plain copy with the program that made it")}
	case string(start[:]) != "PAR1":
		return refusal{errors.New("the file is not Parquet; use the reader of its format, or narrow the pattern to *.parquet")}
	case string(end[:]) != "PAR1":
		return refusal{errors.New("the file lacks its end; wait until it is complete, or fetch it again")}
	}
	file, err := parquet.OpenFile(data, size, parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true), parquet.ReadBufferSize(256<<10))
	if err != nil {
		return err
	}
	return use(file)
}

// part is a run of row groups. It is plain data, so that a worker can be sent it.
type part struct {
	name           string
	size           int64
	misfits        map[int]bool
	schema         table.Schema
	constants      []any // of the columns that folders give
	from, to       int
	firstRow, rows int
}

func (p part) Read(ctx context.Context, data io.ReaderAt, _ table.Schema) (table.Rows, error) {
	var columns []*table.Column
	err := opened(ctx, p.name, data, p.size, func(f *parquet.File) error {
		root, err := describe(f)
		if err != nil {
			return err
		}
		root.fallBack(p.misfits)
		for _, top := range root.parts {
			column, _, err := top.assemble(ctx, f.RowGroups()[p.from:p.to])
			if err == nil && column.N != p.rows {
				err = fmt.Errorf("it has %d values for %d rows", column.N, p.rows)
			}
			if err != nil {
				return fmt.Errorf("column %q: %w", top.name, err)
			}
			columns = append(columns, column)
		}
		return nil
	})
	if err != nil {
		return table.Rows{}, err
	}
	for _, value := range p.constants {
		one := table.NewColumn(p.schema[len(columns)].Type, 0)
		if err := one.Append(value); err != nil {
			return table.Rows{}, err
		}
		columns = append(columns, one.Take(make([]uint32, p.rows)))
	}
	span := provenance.Span{Lines: packed.Sequence(int64(p.firstRow)+1, 1, p.rows)}
	return table.Rows{Batch: table.NewBatch(p.schema, p.rows, columns...), Span: span}, nil
}

// folderColumns returns the columns that Spark, Arrow and DuckDB keep in the names of the folders
// just above a file, as in year=2024/part-0.parquet.
func folderColumns(name string, taken table.Schema) (columns table.Schema, values []any) {
	for dir := path.Dir(name); ; dir = path.Dir(dir) {
		key, text, found := strings.Cut(path.Base(dir), "=")
		if !found || key == "" {
			return columns, values
		}
		if plain, err := url.PathUnescape(text); err == nil {
			text = plain
		}
		kind, value := table.String, any(text)
		if number, _ := strconv.ParseInt(text, 10, 64); strconv.FormatInt(number, 10) == text {
			kind, value = table.Int, number
		} else if text == "__HIVE_DEFAULT_PARTITION__" {
			kind, value = table.Null, nil
		}
		if taken.Index(key) < 0 && columns.Index(key) < 0 {
			columns, values = append(table.Schema{{Name: key, Type: kind.Type()}}, columns...), append([]any{value}, values...)
		}
	}
}
