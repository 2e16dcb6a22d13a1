package query

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/provenance/records"
)

// hiddenColumns follow a dataset's own, and are left out of SELECT *.
var hiddenColumns = []string{"_session", "_dataset", "_record", "_row", "_key"}

// named returns, for each name, the last dataset that has it in the first of the shown sessions.
func (c *connection) named() ([]*records.Dataset, error) {
	return c.namedAmong(func(string) bool { return true })
}

func (c *connection) namedAmong(wanted func(name string) bool) ([]*records.Dataset, error) {
	var named []*records.Dataset
	taken := map[string]bool{"": true}
	for _, s := range c.sessions {
		listed, err := c.reader.Listed(s.ID)
		if err != nil {
			return nil, err
		}
		at := len(named)
		for _, fact := range slices.Backward(listed) {
			if key := strings.ToLower(fact.Name); !taken[key] && wanted(fact.Name) {
				d, err := c.reader.Dataset(fact.ID)
				if err != nil {
					return nil, err
				}
				taken[key], named = true, slices.Insert(named, at, d)
			}
		}
	}
	return named, nil
}

// createDatasets makes a table of each dataset that the statement may mean, by its name or as "#3".
func (c *connection) createDatasets(s statement) error {
	named, err := c.namedAmong(func(name string) bool {
		return s.mentions(name) && !strings.HasPrefix(strings.ToLower(name), "sqlite_")
	})
	if err != nil {
		return err
	}
	tables := map[string]*records.Dataset{}
	for _, word := range s.words {
		if number, err := strconv.Atoi(strings.TrimPrefix(word, "#")); err == nil && word[0] == '#' && len(c.sessions) > 0 {
			// If there is none, SQLite says so, unless the word was only a string.
			if d, err := c.reader.Dataset(provenance.DatasetID{Session: c.sessions[0].ID, Number: number}); err == nil {
				tables[word] = d
			}
		}
	}
	for _, d := range named {
		tables[d.Name] = d
	}
	for name, d := range tables {
		if err := c.create("data."+quote(name), c.datasetTable(d)); err != nil {
			return err
		}
	}
	return nil
}

// namedTable is the rows of one dataset.
type namedTable struct {
	*connection
	dataset *records.Dataset
	columns []records.Column
	scans   map[int]int             // by the column of their condition
	indexes map[int]map[any][][]any // by column and looseKey
}

func (c *connection) datasetTable(d *records.Dataset) *virtualTable {
	columns, err := d.Columns()
	if err == nil && len(columns) == 0 {
		err = WithoutValues(d)
	}
	names := records.Distinct(slices.Concat(hiddenColumns, records.Names(columns)))[len(hiddenColumns):]
	if err != nil {
		// Its name may stand for something else here, so the error waits for a scan. Any column must lead there.
		names = records.Distinct(slices.Concat(hiddenColumns, slices.Compact(slices.Sorted(slices.Values(c.statement.words)))))[len(hiddenColumns):]
		names = names[:min(len(names), 1000)]
		columns = make([]records.Column, len(names))
	}
	var declaration strings.Builder
	types := map[records.Kind]string{records.Integer: "INTEGER", records.Boolean: "INTEGER", records.Real: "REAL", records.Text: "TEXT", records.Time: "TEXT COLLATE moment", records.Nested: "TEXT"}
	for i, name := range names {
		fmt.Fprintf(&declaration, "%s %s, ", quote(name), types[columns[i].Kind])
	}
	declaration.WriteString("_session TEXT HIDDEN, _dataset INTEGER HIDDEN, _record INTEGER HIDDEN, _row INTEGER HIDDEN")
	t := &namedTable{connection: c, dataset: d, columns: columns, scans: map[int]int{}, indexes: map[int]map[any][][]any{}}
	table := &virtualTable{declaration: declaration.String(), key: []int{t.recordColumn(), t.recordColumn() + 1}, rows: t.guessRows, scan: t.scan}
	if err != nil {
		table.scan = func(conditions) rowSource { return failing(err) }
	}
	return table
}

// WithoutValues says why a dataset has no columns.
func WithoutValues(d *records.Dataset) error {
	name := fmt.Sprintf("dataset %s of session %s", d.Label(), provenance.ShortID(d.ID.Session))
	if d.Len() == 0 && !d.Complete() {
		return fmt.Errorf("nothing of %s has been computed; an action such as Count computes it", name)
	}
	if d.Len() == 0 {
		return fmt.Errorf("%s is empty, and its fields are not on record", name)
	}
	return fmt.Errorf("the values of %s are not on record, as after Ignore() or --provenance lineage; the view lineage has its records", name)
}

func (t *namedTable) recordColumn() int {
	return len(t.columns) + slices.Index(hiddenColumns, "_record")
}

// keyColumn returns the best of some columns to look rows up by, or -1.
func (t *namedTable) keyColumn(known func(column int) bool) int {
	if known(t.recordColumn()) {
		return t.recordColumn()
	}
	for column := range t.columns {
		if known(column) {
			return column
		}
	}
	return -1
}

func (t *namedTable) guessRows(known []int) float64 {
	switch t.keyColumn(func(column int) bool { return slices.Contains(known, column) }) {
	case -1:
		return float64(t.dataset.Len()) + 20
	case t.recordColumn():
		return 1
	}
	return 10
}

// scan indexes a column that is looked up again and again, as in a join: SQLite does that only for its own tables.
func (t *namedTable) scan(where conditions) rowSource {
	key := t.keyColumn(func(column int) bool { _, known := where[column]; return known })
	patience := 1
	if key == t.recordColumn() {
		patience = 1000 // these lookups need no scan
	}
	if t.scans[key]++; key < 0 || t.scans[key] <= patience {
		return t.rows(where)
	}
	if t.indexes[key] == nil {
		index := map[any][][]any{}
		for row, err := range t.rows(nil) {
			if err != nil {
				return failing(err)
			}
			value := looseKey(row[key])
			index[value] = append(index[value], row)
		}
		t.indexes[key] = index
	}
	return func(yield func([]any, error) bool) {
		for _, row := range t.indexes[key][looseKey(where[key])] {
			if !yield(row, nil) {
				return
			}
		}
	}
}

func (t *namedTable) rows(where conditions) rowSource {
	d := t.dataset
	if !d.Complete() {
		t.note("only a part of dataset %s has been computed: %s", d.Label(), phrase.Plural(d.Len(), "record"))
	}
	if d.ID.Session != t.sessions[0].ID {
		t.note("dataset %s is that of the earlier session %s", d.Label(), provenance.ShortID(d.ID.Session))
	}
	at, noted := place(d.Dataset), false
	return func(yield func([]any, error) bool) {
		for r, err := range d.Records(where.span(t.recordColumn())) {
			if err != nil {
				yield(nil, err)
				return
			}
			if !r.Kept {
				if r.Rows = []records.Row{{}}; !noted {
					t.note("some values of dataset %s are not on record, and are NULL here", d.Label())
				}
				noted = true
			}
			for i, row := range r.Rows {
				values := row.Align(t.columns)
				for j, value := range values {
					if _, isTime := value.(time.Time); isTime {
						values[j] = records.String(value)
					}
				}
				if !yield(append(values, at[0], at[1], int64(r.Number), int64(i)), nil) {
					return
				}
			}
		}
	}
}
