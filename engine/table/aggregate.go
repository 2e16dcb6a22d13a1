package table

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
)

// aggregation is a bound Agg. Each partition is summed up by itself into partial rows, which
// hold the keys, the pivot's value if there is one, and a state for each aggregator.
type aggregation struct {
	keys        []bound
	pivot       []bound // none or one
	aggregators []aggregator
	partials    Schema
	summed      Schema  // the keys and the aggregators' results
	results     []bound // of those
	values      []string
	schema      Schema
}

// hidden returns a name that no user's column has.
func hidden(i int) string { return "\x00" + strconv.Itoa(i) }

func bindAgg(op Op, input Schema) (step Step, err error) {
	a := &aggregation{values: op.Names}
	if op.Name == "Distinct" {
		op.Keys = Columns(input.Names())
	}
	if a.keys, err = bindAll(op.Keys, input); err != nil {
		return step, err
	}
	if op.Pivot != nil {
		if a.pivot, err = bindAll([]Expr{*op.Pivot}, input); err != nil {
			return step, err
		}
		a.pivot[0] = a.pivot[0].to(String.Type())
	}
	a.summed = fieldsOf(a.keys)
	for i, e := range slices.Concat(a.keys, a.pivot) {
		a.partials = append(a.partials, Field{Name: hidden(i), Type: e.Type})
	}
	results := make([]Expr, len(op.Exprs))
	for i, e := range op.Exprs {
		if results[i].node, err = a.extract(e.node, input); err != nil {
			return step, err
		}
		results[i] = results[i].As(e.node.name())
	}
	if a.results, err = bindAll(results, a.summed); err != nil {
		return step, err
	}
	if a.schema = slices.Concat(fieldsOf(a.keys), a.resultFields(op)); op.Name == "Agg" && len(op.Keys)+len(op.Exprs) == 0 {
		return step, errors.New(`it needs something to compute, such as Sum("n") or Count()`)
	}
	return Step{Schema: a.schema, Run: a.run}, nil
}

// extract binds the aggregators within an expression, and puts the columns of their results in their places.
func (a *aggregation) extract(n node, input Schema) (_ node, err error) {
	bindAggregator := aggregators[n.Op]
	if bindAggregator == nil {
		if n.Op == opColumn && a.summed.Index(n.Text) < 0 {
			if _, err := bind(n, input); err != nil {
				return n, err
			}
			return n, fmt.Errorf("%s has many values in a group; sum it up, as with First(%[1]q), or group by it", n.Text)
		}
		n.Args = slices.Clone(n.Args)
		for i := 0; i < len(n.Args) && err == nil; i++ {
			n.Args[i], err = a.extract(n.Args[i], input)
		}
		return n, err
	}
	if len(n.Args) > 1 {
		return n, fmt.Errorf("%s: it takes one column", n)
	}
	arg, err := bind(append(slices.Clip(n.Args), Lit(true).node)[0], input)
	if err != nil {
		return n, err
	}
	g, err := bindAggregator(n.Text, arg)
	if err != nil {
		return n, fmt.Errorf("%s: %w", n, err)
	}
	g.arg = g.arg.to(g.arg.Type.Settled())
	// The types are whatever the two rounds make of no rows, on which they cannot fail.
	state, _ := g.partial(NewColumn(g.arg.Type, 0), groups{})
	result, _ := g.final(state, groups{})
	a.aggregators = append(a.aggregators, g)
	a.partials = append(a.partials, Field{Name: hidden(len(a.partials)), Type: state.Type})
	a.summed = append(a.summed, Field{Name: n.String(), Type: result.Type, Blank: arg.Blank && result.Type.Kind == String})
	return Col(n.String()).node, nil
}

// resultFields names a pivot's columns as SMV does: what is summed up, an underscore, and the value.
func (a *aggregation) resultFields(op Op) (fields Schema) {
	if op.Pivot == nil {
		return fieldsOf(a.results)
	}
	for i, result := range a.results {
		if n := op.Exprs[i].node; len(a.results) == 1 && aggregators[n.Op] != nil && len(n.Args) == 1 {
			result.Name = n.Args[0].name()
		}
		for _, value := range a.values {
			fields = append(fields, Field{Name: result.Name + "_" + value, Type: result.Type})
		}
	}
	return fields
}

// partial sums up one partition, and says which partial row each of its rows went into.
func (a *aggregation) partial(b *Batch) (*Batch, groups, error) {
	columns, err := evalAll(slices.Concat(a.keys, a.pivot), b)
	if err != nil {
		return nil, groups{}, err
	}
	g, firsts := groupRows(b.n, columns)
	for i, c := range columns {
		columns[i] = c.Take(firsts).detached()
	}
	for _, each := range a.aggregators {
		c, err := each.arg.eval(b)
		if err == nil {
			c, err = each.partial(c, g)
		}
		if err != nil {
			return nil, g, err
		}
		columns = append(columns, c.detached())
	}
	return NewBatch(a.partials, g.n, columns...), g, nil
}

// final makes a row of each group of partial rows.
func (a *aggregation) final(partials *Batch, g groups) (*Batch, error) {
	columns := partials.Structs().Parts
	keys, states := columns[:len(a.keys)], columns[len(a.keys)+len(a.pivot):]
	cells, firsts := g, firstRows(g)
	if a.pivot != nil {
		cells, firsts = groupRows(partials.n, []*Column{intsOf(g.slots), columns[len(keys)]})
	}
	summed := make([]*Column, 0, len(a.summed))
	for _, key := range keys {
		summed = append(summed, key.Take(firsts))
	}
	for i, each := range a.aggregators {
		c, err := each.final(states[i], cells)
		if err != nil {
			return nil, err
		}
		summed = append(summed, c)
	}
	results, err := evalAll(a.results, NewBatch(a.summed, cells.n, summed...))
	if err != nil || a.pivot == nil {
		return NewBatch(a.schema, g.n, append(summed[:len(keys)], results...)...), err
	}
	cellsOf := map[string][]uint32{}
	for _, value := range a.values {
		cellsOf[value] = repeated(None, g.n)
	}
	for cell, first := range firsts {
		if wanted := cellsOf[pivotName(columns[len(keys)], int(first))]; wanted != nil {
			wanted[g.slots[first]] = uint32(cell)
		}
	}
	var spread []*Column
	for _, key := range keys {
		spread = append(spread, key.Take(firstRows(g)))
	}
	for _, result := range results {
		for _, value := range a.values {
			spread = append(spread, result.Take(cellsOf[value]))
		}
	}
	return NewBatch(a.schema, g.n, spread...), nil
}

func firstRows(g groups) []uint32 {
	firsts := repeated(None, g.n)
	for i, slot := range slices.Backward(g.slots) {
		firsts[slot] = uint32(i)
	}
	return firsts
}

func pivotName(c *Column, i int) string {
	if c.IsNull(i) {
		return "null"
	}
	return c.Text(i)
}

// maxPivotValues bounds the columns that a pivot makes.
const maxPivotValues = 10_000

// NeedsValues reports whether the operation can be bound only after WithValues.
func (op Op) NeedsValues() bool { return op.Pivot != nil && op.Names == nil }

// WithValues returns a pivot with the values of its column, in order. each gives it every batch of the input.
func (op Op) WithValues(input Schema, each func(visit func(*Batch) error) error) (Op, error) {
	if _, err := bindAgg(op, input); err != nil {
		return op, err
	}
	pivot, err := bind(op.Pivot.node, input)
	if err != nil {
		return op, err
	}
	names := map[string]string{}
	err = each(func(b *Batch) error {
		c, err := pivot.eval(b)
		if err != nil {
			return err
		}
		_, firsts := groupRows(b.n, []*Column{c})
		c = c.Take(firsts).detached()
		for i, key := range keysOf(c.N, []*Column{c}, nil) {
			names[key] = pivotName(c, i)
		}
		if len(names) > maxPivotValues {
			return fmt.Errorf("%s has more than %d values, the limit for a pivot; name those that are wanted", op.Pivot, maxPivotValues)
		}
		return nil
	})
	op.Names = []string{}
	for _, key := range slices.Sorted(maps.Keys(names)) {
		op.Names = append(op.Names, names[key])
	}
	return op, err
}
