package engine

import (
	"errors"

	"github.com/scishell/scishell/store/record"
)

// Reduce declares one record: all of d's, combined by f. Partitions are reduced at once, and their
// results then in order.
func (d *Dataset) Reduce(f any) (*Dataset, error) {
	return d.derive(step{opName: "Reduce", single: true, summarizes: true, op: &wide{reduce}}, nil, f)
}

func reduce(x *exchange) error {
	var total record.Batch
	var edges []edge
	err := x.engine.executor.summarize(x.action, x.dataset, reducePartition, func(p, count int, summary any) error {
		partial := summary.(record.Batch)
		if edges = append(edges, fromAll(p, count)); total.Len() == 0 {
			total = partial
		} else if _, err := x.fold(0)(x.ctx, total.Column(), nil, partial.Column()); err != nil {
			return x.failedOn(x.dataset, 0, p, -1, partial, err)
		}
		return nil
	})
	if err != nil {
		return err
	}
	if total.Len() == 0 {
		return errors.New("there are no records to reduce; Fold takes a value to start from")
	}
	return x.emit(0, made{records: records{all: total}, edges: edges})
}

func reducePartition(a *action, d *Dataset, p int, in records) (any, error) {
	batch := in.batch()
	partial := d.typ.Make(0).Append(batch.Slice(0, 1)).Clone()
	return partial, a.foldInto(d, partial, p, batch, 1)
}

// Fold declares one record: the one element of zero, with all of d's records added by f in order.
func (d *Dataset) Fold(zero, f any) (*Dataset, error) {
	start, encoded, err := valueBatch("Fold", zero)
	if err != nil {
		return nil, err
	}
	return d.derive(step{opName: "Fold", detail: start.Type().Format(start.At(0), 80), argument: encoded, single: true, args: start, op: &wide{fold}}, zero, f)
}

func fold(x *exchange) error {
	start := x.dataset.args.(record.Batch)
	total := start.Type().Make(0).Append(start).Clone()
	var edges []edge
	err := x.each(x.dataset.inputs[0], func(_ *action, p int, got records) (func() error, error) {
		batch := got.batch()
		return func() error {
			edges = append(edges, fromAll(p, batch.Len()))
			return x.foldInto(x.dataset, total, p, batch, 0)
		}, nil
	})
	if err != nil {
		return err
	}
	return x.emit(0, made{records: records{all: total}, edges: edges})
}

// foldInto adds the records of partition p of d's input, from an index on, to one accumulator.
func (a *action) foldInto(d *Dataset, acc record.Batch, p int, batch record.Batch, from int) error {
	rest := d.functions[0].private(batch.Slice(from, batch.Len()))
	if done, err := a.folder(d, d.functions[0])(a.ctx, acc.Column(), nil, rest.Column()); err != nil {
		return a.failedOn(d, 0, p, from+done, batch, err)
	}
	return nil
}
