package engine

import (
	"context"
	"fmt"
	"strconv"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/engine/shuffle"
	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store/record"
)

// runShuffle does the wide operation that has its dataset's name in package sci, and takes no function.
func runShuffle(x *exchange) error {
	ctx, env, left, right := x.ctx, x.env, x.in[0], x.in[len(x.in)-1]
	switch x.dataset.opName {
	case "GroupByKey":
		return shuffle.GroupByKey(ctx, env, left, x)
	case "Distinct":
		return shuffle.Distinct(ctx, env, left, x)
	case "CountByValue":
		return shuffle.CountByValue(ctx, env, left, x)
	case "CoGroup":
		return shuffle.CoGroup(ctx, env, left, right, x)
	case "SubtractByKey":
		return shuffle.SubtractByKey(ctx, env, left, right, x)
	case "Intersect":
		return shuffle.Intersect(ctx, env, left, right, x)
	case "Subtract":
		return shuffle.Subtract(ctx, env, left, right, x)
	case "Cartesian":
		return shuffle.Cartesian(ctx, env, left, right, x)
	case "Zip":
		return shuffle.Zip(ctx, env, left, right, x)
	case "Join":
		return shuffle.Join(ctx, env, left, right, x, shuffle.Inner)
	case "LeftJoin":
		return shuffle.Join(ctx, env, left, right, x, shuffle.Left)
	case "RightJoin":
		return shuffle.Join(ctx, env, left, right, x, shuffle.Right)
	case "FullJoin":
		return shuffle.Join(ctx, env, left, right, x, shuffle.Full)
	}
	return fmt.Errorf("there is no operation %s", x.dataset.opName)
}

// Shuffle declares a wide operation that takes no function, by its name in package sci. Its
// records are of the witness's type, or with no witness are chosen from d's.
func (d *Dataset) Shuffle(opName string, witness any, others ...*Dataset) (*Dataset, error) {
	s := step{opName: opName, inputs: others, shuffles: true, op: &wide{runShuffle}}
	if witness == nil {
		s.values = provenance.InParents
	}
	return d.derive(s, witness)
}

// ReduceByKey declares a pair for each key, with its values combined by f.
func (d *Dataset) ReduceByKey(f any) (*Dataset, error) {
	return d.derive(step{opName: "ReduceByKey", shuffles: true, op: &wide{func(x *exchange) error {
		return shuffle.ReduceByKey(x.ctx, x.env, x.in[0], x, x.fold(0))
	}}}, nil, f)
}

// AggregateByKey declares a pair for each key, with its values added to the one element of zero.
func (d *Dataset) AggregateByKey(zero, add, merge, witness any) (*Dataset, error) {
	start, encoded, err := valueBatch("AggregateByKey", zero)
	if err != nil {
		return nil, err
	}
	return d.derive(step{opName: "AggregateByKey", detail: start.Type().Format(start.At(0), 80), argument: encoded, args: start, shuffles: true,
		op: &wide{func(x *exchange) error {
			return shuffle.AggregateByKey(x.ctx, x.env, x.in[0], x, x.dataset.args.(record.Batch), x.fold(0), x.fold(1))
		}}}, witness, add, merge)
}

// maxPartitions bounds Repartition, since each partition has a cost even when it is empty.
const maxPartitions = 100_000

// Repartition declares the same records in the same order, in n partitions.
func (d *Dataset) Repartition(n int) (*Dataset, error) {
	if n < 1 || n > maxPartitions {
		return nil, fmt.Errorf("Repartition: there must be from 1 to %s, not %d", phrase.Plural(maxPartitions, "partition"), n)
	}
	return d.derive(step{opName: "Repartition", detail: strconv.Itoa(n), values: provenance.InParents, args: n, shuffles: true,
		op: &wide{func(x *exchange) error { return shuffle.Repartition(x.ctx, x.env, x.in[0], x, x.dataset.args.(int)) }}}, nil)
}

// Sort declares the records in the order of their keys, which are of the witness's type.
func (d *Dataset) Sort(key, keyWitness any, descending bool) (*Dataset, error) {
	opName := "SortBy"
	if descending {
		opName = "SortByDesc"
	}
	return d.ordered(step{opName: opName}, key, keyWitness, ordering{descending: descending, top: -1})
}

// Top declares the n records with the largest keys.
func (d *Dataset) Top(n int, key, keyWitness any) (*Dataset, error) {
	if n < 0 {
		return nil, fmt.Errorf("Top: the number of records cannot be %d", n)
	}
	return d.ordered(step{opName: "Top", detail: strconv.Itoa(n)}, key, keyWitness, ordering{top: n})
}

// ordering is the args of Sort and Top.
type ordering struct {
	keys       *record.Type
	descending bool
	top        int // -1 for a sort
}

func (d *Dataset) ordered(s step, key, keyWitness any, o ordering) (_ *Dataset, err error) {
	if o.keys, err = typeOf(s.opName, keyWitness); err != nil {
		return nil, err
	}
	if err := o.keys.Ordered(); err != nil {
		return nil, fmt.Errorf("%s: %s", s.opName, plainNames(err.Error()))
	}
	s.values, s.args, s.shuffles, s.op = provenance.InParents, o, true, &wide{runOrdering}
	return d.derive(s, nil, key)
}

func runOrdering(x *exchange) error {
	o := x.dataset.args.(ordering)
	key := shuffle.Key{Type: o.keys, Apply: func(ctx context.Context, in, out kernel.Column) (int, error) {
		return x.with(ctx).apply(x.dataset, x.dataset.functions[0], in, out)
	}}
	if o.top >= 0 {
		return shuffle.Top(x.ctx, x.env, x.in[0], x, key, o.top)
	}
	return shuffle.Sort(x.ctx, x.env, x.in[0], x, key, o.descending)
}
