package engine

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/scishell/scishell/engine/table"
	"github.com/scishell/scishell/engine/table/document"
	"github.com/scishell/scishell/engine/table/excel"
	"github.com/scishell/scishell/engine/table/parquetfile"
	"github.com/scishell/scishell/internal/remote"
)

// ReadJSON declares the records of the JSON or JSON Lines files that a pattern matches.
func (e *Engine) ReadJSON(pattern string) (*Dataset, error) {
	return e.ReadTable("ReadJSON", pattern, document.JSON{})
}

// ReadParquet declares the rows of the files that a pattern matches, or of all *.parquet below a
// folder, which is how Spark and Arrow save a table.
func (e *Engine) ReadParquet(pattern string) (*Dataset, error) {
	below, isFolder := strings.TrimSuffix(pattern, "/")+"/**/*.parquet", false
	if pattern != "" && !strings.ContainsAny(pattern, "*?") && !remote.IsWeb(pattern) {
		err := e.Ask(fmt.Sprintf("parquet below %q", pattern), &isFolder, func() error {
			_, err := e.match(below)
			isFolder = err == nil
			return e.scope().ctx.Err()
		})
		if err != nil {
			return nil, err
		}
	}
	if isFolder {
		pattern = below
	}
	return e.ReadTable("ReadParquet", pattern, parquetfile.Format{})
}

// ReadExcel declares the rows of one sheet of each workbook that a pattern matches. An empty sheet
// name and a nil header row leave the choice to the reader.
func (e *Engine) ReadExcel(pattern, sheet string, headerRow *int) (*Dataset, error) {
	if headerRow != nil && *headerRow < 0 {
		return nil, errors.New("HeaderRow takes the number that Excel shows, from 1, or 0 for none")
	}
	return e.ReadTable("ReadExcel", pattern, excel.Format{Sheet: sheet, HeaderRow: headerRow})
}

// SaveJSON writes a table as an array if the path ends in .json, and otherwise as JSON Lines.
func (d *Dataset) SaveJSON(path string, overwrite bool) error {
	array := strings.HasSuffix(strings.TrimSuffix(strings.ToLower(path), ".gz"), ".json")
	return d.SaveTable(path, overwrite, 1, func(_ table.Schema, w io.Writer) (table.Writer, error) {
		return &document.Writer{To: w, Array: array}, nil
	})
}

// SaveParquet writes a table as one Parquet file.
func (d *Dataset) SaveParquet(path string, overwrite bool) error {
	return d.SaveTable(path, overwrite, 1, func(schema table.Schema, w io.Writer) (table.Writer, error) { return parquetfile.NewWriter(schema, w) })
}

// SaveExcel writes a table as a workbook with one sheet.
func (d *Dataset) SaveExcel(path string, overwrite bool) error {
	if strings.HasSuffix(strings.ToLower(path), ".xls") {
		return fmt.Errorf("SaveExcel writes the .xlsx format, so name the file %q", path+"x")
	}
	return d.SaveTable(path, overwrite, 2, func(schema table.Schema, w io.Writer) (table.Writer, error) { return excel.NewWriter(schema, w) })
}
