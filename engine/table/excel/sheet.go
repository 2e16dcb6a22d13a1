package excel

import (
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/scishell/scishell/engine/table"
	"github.com/scishell/scishell/internal/phrase"
)

// The size of a sheet, and how much of one is read.
const (
	maxRows    = 1 << 20
	maxColumns = 1 << 14
	maxCells   = 100_000_000
)

// sheet is the rows that hold anything.
type sheet struct {
	rows     []row
	failures []string     // the cells whose formulas failed, with their errors
	merged   []string     // ranges, such as A2:A5
	asText   map[int]bool // the columns in which somebody chose the text format
}

type row struct {
	number int   // from 1
	cells  []any // from column A to the last that holds anything
}

func (r row) at(column int) any {
	if column < len(r.cells) {
		return r.cells[column]
	}
	return nil
}

// rawCell is a cell as it is stored.
type rawCell struct {
	kind, text      string
	style           int
	formula, stored bool
}

// sheetReader follows the XML of a sheet.
type sheetReader struct {
	sheet
	book        *workbook
	row, column int // of the cell, from 1 and from 0
	cell        rawCell
	inText      bool
	cells       int
}

func (w *workbook) read(ctx context.Context, entry sheetEntry) (*sheet, error) {
	content, err := w.open(entry.part)
	if err != nil {
		return nil, err
	}
	defer func() { _ = content.Close() }() // only read
	r := sheetReader{book: w, sheet: sheet{asText: map[int]bool{}}}
	for decoder := xml.NewDecoder(content); ; {
		token, err := decoder.Token()
		if err == io.EOF {
			return &r.sheet, nil
		} else if err != nil {
			return nil, damaged(err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			if name := token.Name.Local; name == "rPh" || name == "extLst" {
				err = decoder.Skip()
			} else if err = r.start(token); name == "row" && err == nil {
				err = ctx.Err()
			}
		case xml.CharData:
			if r.inText {
				r.cell.text += string(token)
			}
		case xml.EndElement:
			if r.inText = false; token.Name.Local == "c" {
				err = r.endCell()
			}
		}
		if err != nil {
			return nil, err
		}
	}
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

func (r *sheetReader) start(element xml.StartElement) error {
	switch element.Name.Local {
	case "row":
		number, err := strconv.Atoi(attribute(element, "r"))
		if err != nil {
			number = r.row + 1
		}
		if number <= r.row || number > maxRows {
			return damaged(fmt.Errorf("row %d follows row %d", number, r.row))
		}
		r.row, r.column = number, -1
	case "c":
		r.cell, r.column = rawCell{kind: attribute(element, "t")}, r.column+1
		r.cell.style, _ = strconv.Atoi(attribute(element, "s")) // 0 if it has none
		if name := attribute(element, "r"); name != "" {
			r.column, _ = placeOf(name)
		}
		if r.column < 0 || r.column >= maxColumns || r.row == 0 {
			return damaged(fmt.Errorf("a cell of row %d has no place", r.row))
		}
	case "v", "t":
		r.inText, r.cell.stored = true, true
	case "f":
		r.cell.formula = true
	case "mergeCell":
		r.merged = append(r.merged, attribute(element, "ref"))
	}
	return nil
}

func (r *sheetReader) endCell() error {
	value, err := r.value()
	if err != nil {
		return fmt.Errorf("cell %s: %w", cellName(r.column, r.row), err)
	}
	if value == nil || value == "" {
		return nil
	}
	if len(r.rows) == 0 || r.rows[len(r.rows)-1].number != r.row {
		r.rows = append(r.rows, row{number: r.row})
	}
	if r.format().text {
		r.asText[r.column] = true
	}
	last := &r.rows[len(r.rows)-1]
	for ; len(last.cells) <= r.column; r.cells++ {
		last.cells = append(last.cells, nil)
	}
	if last.cells[r.column] = value; r.cells > maxCells {
		return errTooLarge
	}
	return nil
}

var errTooLarge = errors.New("the sheet spans more than 100 million cells, which is the limit; save it as CSV")

func (r *sheetReader) format() numberFormat {
	if style := r.cell.style; style >= 0 && style < len(r.book.styles) {
		return r.book.styles[style]
	}
	return numberFormat{}
}

func (r *sheetReader) value() (any, error) {
	c := r.cell
	switch {
	case c.formula && c.text == "" && (c.kind != "str" || !c.stored):
		return nil, errors.New("its formula has never been calculated; open the workbook in a spreadsheet program and save it")
	case c.text == "":
		return nil, nil
	}
	switch text := strings.TrimSpace(c.text); c.kind {
	case "str", "inlineStr":
		return unescape(c.text), nil
	case "b":
		return text == "1" || text == "true", nil
	case "e":
		if text != "#N/A" {
			r.failures = append(r.failures, cellName(r.column, r.row)+" is "+text)
		}
		return nil, nil
	case "d":
		if microseconds, is := table.ParseTime(text); is {
			return time.UnixMicro(microseconds).UTC(), nil
		}
		return text, nil
	case "s":
		if i, err := strconv.Atoi(text); err == nil && i >= 0 && i < len(r.book.strings) {
			return r.book.strings[i], nil
		}
	default:
		format := r.format()
		if whole, err := strconv.ParseInt(text, 10, 64); err == nil && format == (numberFormat{}) {
			return whole, nil // with all its digits, where a program wrote more than Excel would
		} else if x, err := strconv.ParseFloat(text, 64); err == nil {
			return format.value(x, r.book.from1904), nil
		}
	}
	return nil, damaged(fmt.Errorf("it holds %s", phrase.Excerpt(c.text)))
}

// placeOf returns the column, from 0, and the row of a name such as AB12. The column is -1 if it has none.
func placeOf(name string) (column, row int) {
	letters := strings.TrimRight(name, "0123456789")
	row, _ = strconv.Atoi(name[len(letters):])
	for _, letter := range strings.ToUpper(letters) {
		if letter < 'A' || letter > 'Z' || column > maxColumns {
			return -1, row
		}
		column = 26*column + int(letter-'A') + 1
	}
	return column - 1, row
}

func columnName(column int) (name string) {
	for ; column >= 0; column = column/26 - 1 {
		name = string(rune('A'+column%26)) + name
	}
	return name
}

func cellName(column, row int) string { return columnName(column) + strconv.Itoa(row) }
