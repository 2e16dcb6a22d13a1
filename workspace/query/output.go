package query

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"math"

	sheet "github.com/scishell/scishell/engine/table/csv"
	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/internal/slice"
	"github.com/scishell/scishell/internal/table"
	"github.com/scishell/scishell/provenance/records"
)

// TableRows is the most rows that are laid out as a table, for which all must be in memory.
const TableRows = 10_000

// WriteText writes the result as a table, in which NULL is blank.
func (r Result) WriteText(w io.Writer, width int) error {
	rows := make([][]string, len(r.Rows))
	for i, row := range r.Rows {
		rows[i] = slice.Map(row, records.String)
	}
	err := table.Write(w, r.Columns, rows, width)
	if err == nil && r.Truncated {
		_, err = fmt.Fprintf(w, "… and more than these %s; `scishell sql --csv` gives all\n", phrase.Plural(len(rows), "row"))
	}
	return err
}

// MarshalJSON gives {"columns": […], "rows": [[…]], "truncated": false, "notes": […]}.
func (r Result) MarshalJSON() ([]byte, error) {
	rows := slice.Map(r.Rows, func(row []any) []any { return slice.Map(row, finite) })
	return json.Marshal(map[string]any{"columns": r.Columns, "rows": rows, "truncated": r.Truncated, "notes": append([]string{}, r.Notes...)})
}

// finite turns a number that JSON has no form for into text.
func finite(value any) any {
	if x, ok := value.(float64); ok && (math.IsInf(x, 0) || math.IsNaN(x)) {
		return records.String(x)
	}
	return value
}

func appendObject(b []byte, names []string, values []any) []byte {
	out := bytes.NewBuffer(append(b, '{'))
	encoder := json.NewEncoder(out)
	encoder.SetEscapeHTML(false)
	put := func(value any) {
		if encoder.Encode(value) != nil { // as for a time in the year 10000
			_ = encoder.Encode(records.String(value))
		}
		out.Truncate(out.Len() - 1) // the newline
	}
	for i, name := range names {
		if i > 0 {
			out.WriteByte(',')
		}
		put(name)
		out.WriteByte(':')
		put(finite(values[i]))
	}
	return append(out.Bytes(), '}')
}

// WriteJSON writes the rows as a list of objects, one to a line.
func (r *Rows) WriteJSON(w io.Writer) error {
	out, before := bufio.NewWriter(w), "[\n"
	err := r.Each(func(row []any) error {
		_, err := out.Write(appendObject(append(out.AvailableBuffer(), before...), r.Columns, row))
		before = ",\n"
		return err
	})
	if err != nil {
		return err
	}
	if before == "[\n" {
		_, _ = out.WriteString("[]\n") // Flush tells of any failure
	} else {
		_, _ = out.WriteString("\n]\n")
	}
	return out.Flush()
}

// WriteCSV writes a header and the rows. NULL is an empty cell, and text is never a formula.
func (r *Rows) WriteCSV(w io.Writer) error {
	buffered := bufio.NewWriter(w)
	out, cells := csv.NewWriter(buffered), make([]string, len(r.Columns))
	write := func(cells []string) error {
		if len(cells) == 1 && cells[0] == "" {
			_, err := buffered.WriteString("\"\"\n") // readers skip a blank line
			return err
		}
		return out.Write(cells) // into buffered itself, so the two keep their order
	}
	_ = write(slice.Map(r.Columns, sheet.Guarded)) // Flush tells of any failure
	err := r.Each(func(row []any) error {
		for i, value := range row {
			if text, isText := value.(string); isText {
				cells[i] = sheet.Guarded(text)
			} else {
				cells[i] = records.String(value)
			}
		}
		return write(cells)
	})
	if err != nil {
		return err
	}
	return buffered.Flush()
}
