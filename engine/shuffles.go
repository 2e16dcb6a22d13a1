package engine

import (
	"context"
	"fmt"
	"strconv"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/engine/shuffle"
	"github.com/scishell/scishell/provenance"
)

// oneInput and twoInputs are the shapes of the operations of package shuffle that take no function.
type (
	oneInput  func(context.Context, shuffle.Env, shuffle.Input, shuffle.Output) error
	twoInputs func(context.Context, shuffle.Env, shuffle.Input, shuffle.Input, shuffle.Output) error
)

func (f oneInput) op() *wide {
	return &wide{func(x *exchange) error { return f(x.ctx, x.env, x.in[0], x) }}
}

func (f twoInputs) op() *wide {
	return &wide{func(x *exchange) error { return f(x.ctx, x.env, x.in[0], x.in[1], x) }}
}

func join(kind shuffle.JoinKind) *wide {
	return &wide{func(x *exchange) error { return shuffle.Join(x.ctx, x.env, x.in[0], x.in[1], x, kind) }}
}

// shuffleOf returns the wide operation that has a name in package sci and takes no function.
func shuffleOf(opName string) *wide {
	switch opName {
	case "GroupByKey":
		return oneInput(shuffle.GroupByKey).op()
	case "Distinct":
		return oneInput(shuffle.Distinct).op()
	case "CountByValue":
		return oneInput(shuffle.CountByValue).op()
	case "CoGroup":
		return twoInputs(shuffle.CoGroup).op()
	case "SubtractByKey":
		return twoInputs(shuffle.SubtractByKey).op()
	case "Intersect":
		return twoInputs(shuffle.Intersect).op()
	case "Subtract":
		return twoInputs(shuffle.Subtract).op()
	case "Cartesian":
		return twoInputs(shuffle.Cartesian).op()
	case "Zip":
		return twoInputs(shuffle.Zip).op()
	case "Join":
		return join(shuffle.Inner)
	case "LeftJoin":
		return join(shuffle.Left)
	case "RightJoin":
		return join(shuffle.Right)
	case "FullJoin":
		return join(shuffle.Full)
	}
	panic("engine: no operation " + opName)
}

// Shuffle declares a wide operation that takes no function, by its name in package sci. Its
// records are of the witness's type, or with no witness are chosen from d's.
func (d *Dataset) Shuffle(opName string, witness any, others ...*Dataset) (*Dataset, error) {
	s := step{opName: opName, inputs: others, op: shuffleOf(opName)}
	if witness == nil {
		s.values = provenance.InParents
	}
	return d.derive(s, witness)
}

// ReduceByKey declares a pair for each key, with its values combined by f.
func (d *Dataset) ReduceByKey(f any) (*Dataset, error) {
	return d.derive(step{opName: "ReduceByKey", op: &wide{func(x *exchange) error {
		return shuffle.ReduceByKey(x.ctx, x.env, x.in[0], x, x.fold(0))
	}}}, nil, f)
}

// AggregateByKey declares a pair for each key, with its values added to the one element of zero.
func (d *Dataset) AggregateByKey(zero, add, merge, witness any) (*Dataset, error) {
	start, encoded, err := valueBatch("AggregateByKey", zero)
	if err != nil {
		return nil, err
	}
	return d.derive(step{opName: "AggregateByKey", detail: start.Type().Format(start.At(0), 80), argument: encoded,
		op: &wide{func(x *exchange) error {
			return shuffle.AggregateByKey(x.ctx, x.env, x.in[0], x, start, x.fold(0), x.fold(1))
		}}}, witness, add, merge)
}

// maxPartitions bounds Repartition, since each partition has a cost even when it is empty.
const maxPartitions = 100_000

// Repartition declares the same records in the same order, in n partitions.
func (d *Dataset) Repartition(n int) (*Dataset, error) {
	if n < 1 || n > maxPartitions {
		return nil, fmt.Errorf("Repartition: there must be from 1 to %s, not %d", counted(maxPartitions, "partition"), n)
	}
	return d.derive(step{opName: "Repartition", detail: strconv.Itoa(n), values: provenance.InParents,
		op: &wide{func(x *exchange) error { return shuffle.Repartition(x.ctx, x.env, x.in[0], x, n) }}}, nil)
}

// Sort declares the records in the order of their keys, which are of the witness's type.
func (d *Dataset) Sort(key, keyWitness any, descending bool) (*Dataset, error) {
	opName := "SortBy"
	if descending {
		opName = "SortByDesc"
	}
	return d.ordered(step{opName: opName}, key, keyWitness, func(x *exchange, key shuffle.Key) error {
		return shuffle.Sort(x.ctx, x.env, x.in[0], x, key, descending)
	})
}

// Top declares the n records with the largest keys.
func (d *Dataset) Top(n int, key, keyWitness any) (*Dataset, error) {
	if n < 0 {
		return nil, fmt.Errorf("Top: the number of records cannot be %d", n)
	}
	return d.ordered(step{opName: "Top", detail: strconv.Itoa(n)}, key, keyWitness, func(x *exchange, key shuffle.Key) error {
		return shuffle.Top(x.ctx, x.env, x.in[0], x, key, n)
	})
}

func (d *Dataset) ordered(s step, key, keyWitness any, run func(*exchange, shuffle.Key) error) (*Dataset, error) {
	keyType, err := typeOf(s.opName, keyWitness)
	if err != nil {
		return nil, err
	}
	if err := keyType.Ordered(); err != nil {
		return nil, fmt.Errorf("%s: %s", s.opName, plainNames(err.Error()))
	}
	s.values = provenance.InParents
	s.op = &wide{func(x *exchange) error {
		return run(x, shuffle.Key{Type: keyType, Apply: func(ctx context.Context, in, out kernel.Column) (int, error) {
			return x.with(ctx).apply(x.dataset, x.dataset.functions[0], in, out)
		}})
	}}
	return d.derive(s, nil, key)
}
