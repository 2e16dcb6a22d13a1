package query

import (
	"encoding/json"
	"iter"
	"math"
	"slices"

	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/provenance/records"
)

// The columns that the tables lineage and records start with, and those that lineage goes on with.
const (
	sessionColumn = iota
	datasetColumn
	nameColumn
	recordColumn
	parentSessionColumn
	parentDatasetColumn
	parentNameColumn
	parentRecordColumn
	inputColumn
)

const placeColumns = "session TEXT, dataset INTEGER, name TEXT, record INTEGER, "

// place returns the values of the first three columns.
func place(d provenance.Dataset) [3]any {
	if d.Name == "" {
		return [3]any{d.ID.Session, int64(d.ID.Number), nil}
	}
	return [3]any{d.ID.Session, int64(d.ID.Number), d.Name}
}

// admitsPlace reports whether the three columns from first on may be those of a dataset.
func (where conditions) admitsPlace(first int, at [3]any) bool {
	return where.admits(first+1, at[1]) && where.admits(first, at[0]) && where.admits(first+2, at[2])
}

// guessRows makes SQLite prefer the plans that know a record.
func guessRows(known []int) float64 {
	rows := 1e9
	for _, column := range known {
		if column == recordColumn || column == parentRecordColumn {
			rows /= 1e5
		} else if column < parentRecordColumn {
			rows /= 10
		}
	}
	return rows
}

// datasets yields the datasets of the shown sessions that the conditions admit.
func (c *connection) datasets(where conditions) iter.Seq2[*records.Dataset, error] {
	return func(yield func(*records.Dataset, error) bool) {
		for _, s := range slices.Backward(c.sessions) {
			if !where.admits(sessionColumn, s.ID) {
				continue
			}
			listed, err := c.reader.Listed(s.ID)
			if err != nil {
				yield(nil, err)
				return
			}
			for _, d := range listed {
				if where.admitsPlace(sessionColumn, place(d)) && !yield(c.reader.Dataset(d.ID)) {
					return
				}
			}
		}
	}
}

func (c *connection) lineageTable() *virtualTable {
	return &virtualTable{
		declaration: placeColumns + "parent_session TEXT, parent_dataset INTEGER, parent_name TEXT, parent_record INTEGER, input INTEGER",
		key:         []int{sessionColumn, datasetColumn, recordColumn, inputColumn, parentRecordColumn},
		rows:        guessRows,
		scan: func(where conditions) rowSource {
			return func(yield func([]any, error) bool) {
				for d, err := range c.datasets(where) {
					if err != nil {
						yield(nil, err)
						return
					}
					if !yieldLinks(d, where, yield) {
						return
					}
				}
			}
		},
	}
}

func yieldLinks(d *records.Dataset, where conditions, yield func([]any, error) bool) (more bool) {
	at := place(d.Dataset)
	parents, admitted := make([][3]any, len(d.Parents())), make([]bool, len(d.Parents()))
	for i, parent := range d.Parents() {
		parents[i] = place(parent.Dataset)
		admitted[i] = where.admitsPlace(parentSessionColumn, parents[i])
	}
	if !slices.Contains(admitted, true) {
		return true
	}
	end := records.Child
	first, last := where.span(recordColumn)
	if last == math.MaxInt {
		end = records.Parent
		first, last = where.span(parentRecordColumn)
	}
	links, err := d.Links(end, first, last)
	if err != nil {
		yield(nil, err)
		return false
	}
	for l := range links {
		parent := parents[l.Input]
		if admitted[l.Input] && !yield([]any{at[0], at[1], at[2], int64(l.Record), parent[0], parent[1], parent[2], int64(l.Parent), int64(l.Input)}, nil) {
			return false
		}
	}
	return true
}

func (c *connection) recordsTable() *virtualTable {
	return &virtualTable{
		declaration: placeColumns + "value TEXT, path TEXT, line INTEGER",
		key:         []int{sessionColumn, datasetColumn, recordColumn},
		rows: func(known []int) float64 {
			return guessRows(slices.DeleteFunc(known, func(column int) bool { return column > recordColumn }))
		},
		scan: func(where conditions) rowSource {
			return func(yield func([]any, error) bool) {
				for d, err := range c.datasets(where) {
					if err != nil {
						yield(nil, err)
						return
					}
					if !yieldRecords(d, where, yield) {
						return
					}
				}
			}
		},
	}
}

func yieldRecords(d *records.Dataset, where conditions, yield func([]any, error) bool) (more bool) {
	columns, err := d.Columns()
	if err != nil {
		yield(nil, err)
		return false
	}
	at, names := place(d.Dataset), records.Names(columns)
	for r, err := range d.Records(where.span(recordColumn)) {
		if err != nil {
			yield(nil, err)
			return false
		}
		row := []any{at[0], at[1], at[2], int64(r.Number), nil, nil, nil}
		if r.Kept {
			row[4] = recordJSON(r, columns, names)
		}
		if r.Path != "" {
			row[5], row[6] = r.Path, int64(r.Line)
		}
		if !yield(row, nil) {
			return false
		}
	}
	return true
}

// recordJSON gives an object, or a list of them if a schema made other than one row.
func recordJSON(r records.Record, columns []records.Column, names []string) string {
	var text []byte
	for i, row := range r.Rows {
		if i > 0 {
			text = append(text, ',')
		}
		values := row.Align(columns)
		for j, value := range values {
			if nested, _ := value.(string); columns[j].Kind == records.Nested && json.Valid([]byte(nested)) {
				values[j] = json.RawMessage(nested)
			}
		}
		text = appendObject(text, names, values)
	}
	if len(r.Rows) == 1 {
		return string(text)
	}
	return "[" + string(text) + "]"
}
