package engine

import (
	"fmt"
	"strings"

	"github.com/scishell/scishell/engine/table"
	"github.com/scishell/scishell/engine/table/csv"
	"github.com/scishell/scishell/internal/phrase"
)

// fixedColumns is the args of a table whose columns are known when it is declared.
type fixedColumns struct{ schema table.Schema }

func (f fixedColumns) settle(*action, *Dataset) (table.Schema, error) { return f.schema, nil }

func (e *Engine) declareFixed(s step, schema table.Schema, argument any) (*Dataset, error) {
	s.args = fixedColumns{schema}
	d, err := e.declareTable(s, []any{schema, argument}, false)
	if err == nil {
		d.setColumns(schema)
	}
	return d, err
}

// InlineTable declares the rows in some text, under a schema in SMV's inline form.
func (e *Engine) InlineTable(schema, rows string) (*Dataset, error) {
	batch, err := csv.Inline(schema, rows)
	if err != nil {
		return nil, fmt.Errorf("Table: %w", err)
	}
	return e.tableOf("Table", batch)
}

// tableOf declares rows that are at hand.
func (e *Engine) tableOf(opName string, batch *table.Batch) (*Dataset, error) {
	op := &literal{all: batch.Rows(), per: literalRecords}
	return e.declareFixed(step{opName: opName, detail: phrase.Plural(batch.Len(), "row"), op: op}, batch.Schema(), nil)
}

// Table declares the records as rows, with a column for each field.
func (d *Dataset) Table() (*Dataset, error) {
	schema, err := table.SchemaOf(d.typ)
	if err != nil {
		return nil, fmt.Errorf("Table: %s", plainNames(err.Error()))
	}
	return d.engine.declareFixed(step{opName: "Table", inputs: []*Dataset{d}, single: d.single, op: narrow(recordsAsRows)}, schema, nil)
}

func recordsAsRows(_ *action, d *Dataset, p int, in records) (made, error) {
	rows, err := table.FromRecords(d.args.(fixedColumns).schema, in.batch())
	return made{records: records{columns: rows, backing: in.backing}, edges: oneToOne(0, p, in.count())}, err
}

// typedRows is the args of As.
type typedRows struct {
	schema table.Schema
	// written, unless nil, is the input if that is a reader, with text asked for wherever a field
	// is a string. A version such as 1.10 so stays as it was written.
	written *tableSource
}

func (t *typedRows) settle(a *action, d *Dataset) (_ table.Schema, err error) {
	if t.schema, err = a.columnsOf(d.inputs[0]); err != nil {
		return nil, err
	}
	text := t.schema.TextFor(d.typ)
	if source, reads := d.inputs[0].op.(*tableSource); reads && source.format != nil && !text.Equal(t.schema) {
		if err := a.settleShape(d.inputs[0]); err != nil {
			return nil, err
		}
		t.written = new(*source)
		t.written.schema = text
	}
	if len(t.schema) > 0 { // an empty file has no rows to fit
		_, err = table.Concat(t.schema).Records(d.typ)
	}
	return nil, err
}

// As declares a table's rows as structs of the witness's type, each field from the column of its name.
func (d *Dataset) As(witness any) (*Dataset, error) {
	t, err := typeOf("As", witness)
	if err != nil {
		return nil, err
	}
	wanted, err := table.ColumnsFor(t)
	if err != nil {
		return nil, fmt.Errorf("As: %s", plainNames(err.Error()))
	}
	return d.derive(step{
		opName: "As", detail: strings.Join(wanted.Names(), ", "), argument: []byte(wanted.String()),
		op: narrow(rowsAsRecords), args: &typedRows{}, shape: &shape{settling: newGate()},
	}, witness)
}

func rowsAsRecords(a *action, d *Dataset, p int, in records) (made, error) {
	t := d.args.(*typedRows)
	rows := in.table(t.schema)
	if t.written != nil {
		read, err := t.written.read(a, p)
		if err != nil {
			return made{}, err
		}
		rows = read.Batch
	}
	out, err := rows.Records(d.typ)
	return made{records: in.derived(out), edges: oneToOne(0, p, out.Len())}, a.failedOnRow(d, 0, p, err)
}
