package table

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/scishell/scishell/engine/shuffle"
	"github.com/scishell/scishell/store/packed"
)

// runner gives each row a value from it and the rows before it in its group. It is called for one
// partition after another, and its groups count through them all.
type runner func(c *Column, g groups) (*Column, error)

// runners makes a fresh runner for values of a type. CumCount is a histogram's CumSum, which leaves
// each bin the lineage of its own rows.
var runners = map[string]func(Type) runner{
	"CumSum": cumulativeSum, "CumCount": cumulativeSum, "RowNumber": cumulativeSum, "FillForward": fillForward,
}

func cumulativeSum(t Type) runner {
	totals := NewColumn(t, 0)
	return func(c *Column, g groups) (*Column, error) {
		totals.extend(NewColumn(t, g.n-totals.N))
		out := NewColumn(t, c.N)
		for i, slot := range g.slots {
			if t.Kind == Float {
				totals.Floats[slot] += c.Floats[i]
				out.Floats[i] = totals.Floats[slot]
				continue
			}
			total, ok := addInts(totals.Ints[slot], c.Ints[i])
			if !ok {
				return nil, &RowError{i, errOverflow}
			}
			totals.Ints[slot], out.Ints[i] = total, total
		}
		return out, nil
	}
}

func fillForward(t Type) runner {
	last := NewColumn(t, 0)
	return func(c *Column, g groups) (*Column, error) {
		latest := append(sequence(last.N), repeated(None, g.n-last.N)...)
		places := make([]uint32, c.N)
		for i, slot := range g.slots {
			if !c.IsNull(i) {
				latest[slot] = uint32(last.N + i)
			}
			places[i] = latest[slot]
		}
		all := concat(t, last, c)
		last = all.Take(latest).detached()
		return all.Take(places), nil
	}
}

// donors follows which rows FillForward takes its values from, by filling in their positions likewise.
type donors struct {
	fills []runner // nil for a column that is not filled
	start int      // the position of the partition's first row
}

// report says that each row of a partition also descends from those that fill its nulls.
func (d *donors) report(x Exchange, p int, columns []*Column, g groups) error {
	var filled []*Column
	for i, fill := range d.fills {
		if fill == nil {
			continue
		}
		own := NewColumn(Int.Type(), len(g.slots))
		for row := range own.Ints {
			if columns[i].IsNull(row) {
				own.SetNull(row)
			} else {
				own.Ints[row] = int64(d.start + row)
			}
		}
		from, err := fill(own, g)
		if err != nil {
			return err
		}
		filled = append(filled, from)
	}
	var children, parents []int64
	for row := range g.slots {
		first := len(parents)
		for _, from := range filled {
			if at := from.Ints[row]; !from.IsNull(row) && at != int64(d.start+row) && !slices.Contains(parents[first:], at) {
				children, parents = append(children, int64(row)), append(parents, at)
			}
		}
	}
	if d.start += len(g.slots); len(children) == 0 {
		return nil
	}
	return x.Out.Edges(0, p, shuffle.Whole, packed.Of(children), packed.Of(parents))
}

// predecessors follows the last row of each group.
type predecessors struct {
	last  []int64 // by group; one past its position, or 0
	start int64
}

// report says that each row of a partition also descends from the one before it in its group. For
// provenance that stands for all the earlier ones, whose edges would be too many.
func (d *predecessors) report(x Exchange, p int, _ []*Column, g groups) error {
	d.last = append(d.last, make([]int64, g.n-len(d.last))...)
	var children, parents []int64
	for row, slot := range g.slots {
		if d.last[slot] > 0 {
			children, parents = append(children, int64(row)), append(parents, d.last[slot]-1)
		}
		d.start++
		d.last[slot] = d.start
	}
	if len(children) == 0 {
		return nil
	}
	return x.Out.Edges(0, p, shuffle.Whole, packed.Of(children), packed.Of(parents))
}

func bindRunning(op Op, input Schema) (Step, error) {
	keys, err := bindAll(op.Keys, input)
	if err != nil {
		return Step{}, err
	}
	args, starts := make([]bound, len(op.Exprs)), make([]func(Type) runner, len(op.Exprs))
	fills, sums := make([]bool, len(op.Exprs)), false
	for i, e := range op.Exprs {
		n := e.node
		if n.Op == opAs {
			n = n.Args[0]
		}
		if starts[i] = runners[n.Op]; starts[i] == nil {
			return Step{}, fmt.Errorf("it takes CumSum, FillForward and RowNumber, not %s", n)
		}
		fills[i], sums = n.Op == "FillForward", sums || n.Op == "CumSum"
		if args[i], err = bind(append(slices.Clip(n.Args), Lit(1).node)[0], input); err == nil && !fills[i] {
			args[i], err = args[i].summand()
		}
		if err != nil {
			return Step{}, err
		}
		args[i] = args[i].to(args[i].Type.Settled())
		args[i].Name = e.node.name()
	}
	added := fieldsOf(args)
	schema, places := overlay(input, added)
	return Step{Schema: schema, Run: func(ctx context.Context, x Exchange) error {
		running, known := make([]runner, len(args)), map[string]uint32{}
		lineage := donors{fills: make([]runner, len(args))}
		for i, start := range starts {
			if running[i] = start(args[i].Type); fills[i] && x.Env.Lineage {
				lineage.fills[i] = fillForward(Int.Type())
			}
		}
		report := lineage.report
		if sums && x.Env.Lineage {
			report = new(predecessors).report // among which are all donors
		}
		for p := range x.In[0].Partitions() {
			b, err := x.In[0].Get(ctx, p)
			if err != nil {
				return err
			}
			columns, g, err := groupedValues(b, keys, args, known)
			if err == nil {
				err = report(x, p, columns, g)
			}
			for i := 0; i < len(running) && err == nil; i++ {
				columns[i], err = running[i](columns[i], g)
			}
			if err != nil {
				return blame(err, 0, p)
			}
			all := b.Beside(NewBatch(added, b.n, columns...))
			if err := x.emitInPlace(p, LazyBatch(schema, b.n, func(i int) *Column { return all.Column(places[i]) })); err != nil {
				return err
			}
		}
		return nil
	}}, added.distinct()
}

// groupedValues returns what the runners take of one partition. known has the groups that have been seen.
func groupedValues(b *Batch, keys, args []bound, known map[string]uint32) ([]*Column, groups, error) {
	columns, err := evalAll(keys, b)
	if err != nil {
		return nil, groups{}, err
	}
	slots := make([]uint32, b.n)
	for i, key := range keysOf(b.n, columns, nil) {
		slot, found := known[key]
		if !found {
			slot = uint32(len(known))
			known[strings.Clone(key)] = slot
		}
		slots[i] = slot
	}
	columns, err = evalAll(args, b)
	return columns, groups{slots, len(known)}, err
}
