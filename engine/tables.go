package engine

import (
	"context"
	"encoding/json"
	"errors"
	"slices"

	"github.com/scishell/scishell/engine/table"
)

// A table is a dataset whose record type is known only once its columns are. Those may depend on a
// file or on a program's output, so they are settled by the first action, or sooner if that is cheap.

// settler is the args of a step that makes or takes a table.
type settler interface {
	// settle readies the step, and returns its columns if it is a table.
	settle(a *action, d *Dataset) (table.Schema, error)
}

// shape is what is known of such a step. All but its first two fields are guarded by the dataset's mu.
type shape struct {
	isTable  bool
	settling gate
	late     bool // to settle it may compute records, or has failed
	settled  bool
	known    bool // the schema is, which Persist can tell without settling
	schema   table.Schema
}

func (d *Dataset) isTable() bool { return d.shape != nil && d.shape.isTable }

// KnownColumns returns a table's columns if they are settled, and computes nothing.
func (d *Dataset) KnownColumns() (schema table.Schema, known bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if !d.isTable() {
		return nil, false
	}
	return d.shape.schema, d.shape.known
}

func (d *Dataset) setColumns(schema table.Schema) {
	t := schema.RowType()
	d.mu.Lock()
	defer d.mu.Unlock()
	if !d.shape.known {
		d.shape.schema, d.shape.known, d.typ = schema, true, t
	}
}

// isLate reports whether only an action should ask for a table's columns.
func (d *Dataset) isLate() bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.isTable() && d.shape.late && !d.shape.known
}

// Columns returns a table's columns, reading or computing what it must to know them.
func (d *Dataset) Columns() (schema table.Schema, err error) {
	err = d.engine.act(func(a *action) (err error) {
		schema, err = a.columnsOf(d)
		return err
	})
	return schema, err
}

// columnsOf returns nothing for a dataset that is no table.
func (a *action) columnsOf(d *Dataset) (table.Schema, error) {
	schema, known := d.KnownColumns()
	if known || !d.isTable() {
		return schema, nil
	}
	var err error
	if d.isLate() && d.marks().persisted {
		_, err = a.plan(d) // which may find them stored
	} else {
		err = a.settleShape(d)
	}
	schema, _ = d.KnownColumns()
	return schema, err
}

func (a *action) columnsOfInputs(d *Dataset) (schemas []table.Schema, err error) {
	schemas = make([]table.Schema, len(d.inputs))
	for i := 0; i < len(schemas) && err == nil; i++ {
		schemas[i], err = a.columnsOf(d.inputs[i])
	}
	return schemas, err
}

func (a *action) settleShape(d *Dataset) error {
	if d.shape == nil {
		return nil
	}
	if err := d.shape.settling.enter(a.ctx); err != nil {
		return err
	}
	defer d.shape.settling.leave()
	d.mu.Lock()
	settled := d.shape.settled
	d.mu.Unlock()
	if settled {
		return nil
	}
	schema, err := d.args.(settler).settle(a.upTo(0), d)
	if before, known := d.KnownColumns(); err == nil && known && !before.Equal(schema) {
		err = errors.New("its columns came out differently when files were made again; declare the table again")
	} else if err == nil && d.isTable() {
		d.setColumns(schema)
	}
	d.mu.Lock()
	d.shape.settled, d.shape.late = err == nil, d.shape.late || err != nil
	d.mu.Unlock()
	return d.blame(err)
}

// declareTable declares a step whose args are a settler, and whose key has the JSON of an argument.
func (e *Engine) declareTable(s step, argument any, late bool) (d *Dataset, err error) {
	if s.argument, err = json.Marshal(argument); err != nil {
		return nil, err
	}
	s.typ = table.Schema{}.RowType()
	s.shape = &shape{isTable: true, settling: newGate(), late: late || slices.ContainsFunc(s.inputs, (*Dataset).isLate)}
	return e.declare(s)
}

// inputColumns returns the columns of some tables if they are cheap to know, so that a mistake is
// reported where it is made. A fault in a file is left for the action to report.
func (e *Engine) inputColumns(inputs ...*Dataset) (schemas []table.Schema, err error) {
	for _, input := range inputs {
		schema, known := input.KnownColumns()
		if !known && !input.isLate() {
			if schema, err = input.Columns(); errors.Is(err, context.Canceled) {
				return nil, err
			}
			known = err == nil
		}
		if !known {
			return nil, nil
		}
		schemas = append(schemas, schema)
	}
	return schemas, nil
}

// EachBatch gives a table's rows to visit in order, a partition at a time.
func (d *Dataset) EachBatch(visit func(*table.Batch) error) error {
	return d.engine.act(func(a *action) error { return a.eachBatch(d, visit) })
}

func (a *action) eachBatch(d *Dataset, visit func(*table.Batch) error) error {
	schema, err := a.columnsOf(d)
	if err != nil {
		return err
	}
	return a.each(d, func(_ *action, _ int, got records) (func() error, error) {
		return func() error { return visit(got.table(schema)) }, nil
	})
}
