package engine

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/scishell/scishell/engine/shuffle"
	"github.com/scishell/scishell/engine/table"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store/packed"
)

// tableStep is the args of an operation on tables.
type tableStep struct {
	op     table.Op
	inputs []table.Schema

	mu    sync.Mutex
	bound *table.Step `ship:"-"`
}

func (t *tableStep) step() (*table.Step, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.bound == nil {
		bound, err := t.op.Bind(t.inputs...)
		if err != nil {
			return nil, err
		}
		t.bound = &bound
	}
	return t.bound, nil
}

func (t *tableStep) settle(a *action, d *Dataset) (_ table.Schema, err error) {
	if t.inputs, err = a.columnsOfInputs(d); err != nil {
		return nil, err
	}
	if t.op.NeedsValues() {
		op, err := t.op.WithValues(t.inputs[0], func(visit func(*table.Batch) error) error { return a.eachBatch(d.inputs[0], visit) })
		if err != nil {
			return nil, err
		}
		t.op = op
	}
	bound, err := t.step()
	if err != nil {
		return nil, err
	}
	return bound.Schema, nil
}

// Apply declares an operation on this table and any others.
func (d *Dataset) Apply(op table.Op, others ...*Dataset) (*Dataset, error) {
	d, err := d.narrowedFor(op)
	if err != nil {
		return nil, err
	}
	args := &tableStep{op: op}
	s := step{opName: op.Name, detail: op.String(), inputs: append([]*Dataset{d}, others...), args: args}
	switch op.Shape() {
	case table.Choosing:
		s.op = selector(chooseRows)
	case table.Narrow:
		s.op = narrow(makeRows)
	case table.Chained:
		s.op = &union{}
	case table.Wide:
		s.op, s.shuffles = &wide{exchangeRows}, op.Shuffles()
	}
	if op.Name == "Check" {
		s.op = checked{}
	}
	if op.KeepsRows() {
		s.values = provenance.InParents
	}
	schemas, err := d.engine.inputColumns(s.inputs...)
	if err != nil {
		return nil, err
	}
	var bound table.Step
	if schemas != nil {
		if bound, err = op.Bind(schemas...); err != nil {
			return nil, fmt.Errorf("%s: %w", op.Name, err)
		}
	}
	result, err := d.engine.declareTable(s, op, op.NeedsValues())
	if err == nil && schemas != nil && !op.NeedsValues() {
		result.setColumns(bound.Schema)
	}
	return result, err
}

// CheckColumns reports a mistake in what is given to an operation that declares no step of its own,
// if the table's columns are cheap to know.
func (d *Dataset) CheckColumns(opName string, columns []table.Expr) error {
	if len(columns) == 0 {
		return nil
	}
	schemas, err := d.engine.inputColumns(d)
	if schemas == nil {
		return err
	}
	if _, err := (table.Op{Name: "Select", Exprs: columns}).Bind(schemas...); err != nil {
		return fmt.Errorf("%s: %w", opName, err)
	}
	return nil
}

// apply returns the rows that a narrow step makes of those of partition p, and where each came from as Make does.
func (t *tableStep) apply(p int, in records) (*table.Batch, []uint32, error) {
	bound, err := t.step()
	if err != nil {
		return nil, nil, err
	}
	if bound.Choose == nil {
		return bound.Make(in.table(t.inputs[0]))
	}
	picks, err := bound.Choose(in.table(t.inputs[0]), p)
	return nil, picks, err
}

func chooseRows(a *action, d *Dataset, p int, in records) ([]uint32, error) {
	_, picks, err := d.args.(*tableStep).apply(p, in)
	return picks, a.failedOnRow(d, 0, p, err)
}

func makeRows(a *action, d *Dataset, p int, in records) (made, error) {
	rows, parents, err := d.args.(*tableStep).apply(p, in)
	if err != nil {
		return made{}, a.failedOnRow(d, 0, p, err)
	}
	result := made{records: records{columns: rows, backing: in.backing}, edges: oneToOne(0, p, rows.Len())}
	if parents != nil {
		result.edges = eachFrom(p, packed.Of(parents))
	}
	return result, nil
}

// conformed returns the rows of one input of a union of tables under the union's columns.
func (t *tableStep) conformed(input int, in records) (records, error) {
	bound, err := t.step()
	if err != nil {
		return in, err
	}
	rows, err := in.table(t.inputs[input]).Conform(bound.Schema)
	return records{columns: rows, backing: in.backing}, err
}

func exchangeRows(x *exchange) error {
	t := x.dataset.args.(*tableStep)
	bound, err := t.step()
	if err != nil {
		return err
	}
	work := table.Exchange{Env: x.env, Out: x}
	for i, in := range x.in {
		work.In = append(work.In, tableInput{in, t.inputs[i]})
	}
	return bound.Run(x.ctx, work)
}

// tableInput is an input of a wide operation, by column.
type tableInput struct {
	shuffle.Input
	schema table.Schema
}

func (in tableInput) Get(ctx context.Context, p int) (*table.Batch, error) {
	if own, ok := in.Input.(exchangeInput); ok { // whose rows need not become records first
		got, err := own.records(ctx, p)
		return got.table(in.schema), err
	}
	rows, err := in.Input.Get(ctx, p)
	return table.FromRows(in.schema, rows), err
}

// failedOnRow says which lines a row came from, if a failure names one.
func (a *action) failedOnRow(d *Dataset, input, p int, err error) error {
	var failed *table.RowError
	if !errors.As(err, &failed) {
		return err
	}
	return a.failure(d, err, "in "+d.label()+", on a row"+a.sourcesOf(d.inputs[input], p, failed.Row))
}
