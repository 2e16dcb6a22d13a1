package engine

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"sync"

	"github.com/scishell/scishell/engine/shuffle"
	"github.com/scishell/scishell/internal/heap"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store/block"
	"github.com/scishell/scishell/store/packed"
	"github.com/scishell/scishell/store/record"
)

// wide is an operation that needs all of its inputs. Its partitions are kept, since to have one
// again takes the whole work.
type wide struct {
	run func(x *exchange) error
}

func (op *wide) plan(a *action, d *Dataset) (int, error) { return a.engine.executor.exchange(a, d, op) }

// compute does the whole work again, for a partition that was let go.
func (op *wide) compute(a *action, d *Dataset, p int) (made, error) {
	if err := d.repeating.enter(a.ctx); err != nil {
		return made{}, err
	}
	defer d.repeating.leave()
	part := d.partitions()[p]
	if !a.engine.memory.has(part) {
		if _, err := a.engine.executor.exchange(a, d, op); err != nil {
			return made{}, err
		}
	}
	batch, found, err := a.engine.memory.get(d, part)
	if err == nil && !found {
		err = errors.New("one of its partitions is lost; declare the dataset again")
	}
	return made{records: records{all: batch}}, err
}

// exchange is a wide operation at work. It is the shuffle.Output of that work.
type exchange struct {
	*action
	dataset *Dataset
	env     shuffle.Env
	in      []shuffle.Input
	repeat  bool // the partitions are known and recorded, and only their records are wanted

	partsMu sync.Mutex
	parts   []*partition
}

func (local) exchange(a *action, d *Dataset, op *wide) (int, error) {
	if err := a.settle(d.inputs...); err != nil {
		return 0, err
	}
	parts, err := a.exchangeAt(d, op, nil)
	if err == nil {
		d.setPartitions(parts, 0)
	}
	return len(parts), err
}

// exchangeAt runs a wide operation, or the part of it that belongs to a site of a cluster, and
// returns the partitions that it has filled.
func (a *action) exchangeAt(d *Dataset, op *wide, site shuffle.Site) ([]*partition, error) {
	scratch, err := a.engine.scratchDir()
	if err != nil {
		return nil, err
	}
	x := &exchange{action: a, dataset: d, parts: []*partition{}, env: shuffle.Env{
		Workers: a.workers(d), Memory: a.settings.Memory / 100 * shuffleShare, Scratch: scratch,
		Revive: a.engine.revive, Lineage: a.engine.tracing() && d.identity() == d.id, Site: site,
	}}
	if parts := d.partitions(); parts != nil {
		x.parts, x.repeat, x.env.Lineage = parts, true, false
	}
	total := 0
	for _, input := range d.inputs {
		x.in = append(x.in, exchangeInput{a, input})
		total += len(input.partitions())
	}
	a.meter.expect(d, unitPartitions, total)
	defer heap.Streaming()()
	if err := op.run(x); err != nil {
		a.engine.memory.release(x.parts)
		return nil, x.explain(err)
	}
	return x.parts, nil
}

// explain names the record on which a function failed.
func (x *exchange) explain(err error) error {
	var failed *shuffle.RecordError
	if !errors.As(err, &failed) {
		return err
	}
	var batch record.Batch
	if failed.Index >= 0 {
		if got, err := x.get(x.dataset.inputs[failed.Input], failed.Partition); err == nil {
			batch = got.batch()
		}
	}
	return x.failedOn(x.dataset, failed.Input, failed.Partition, failed.Index, batch, failed.Err)
}

func (x *exchange) Type() *record.Type { return x.dataset.typ }

func (x *exchange) Emit(p int, batch record.Batch) error {
	return x.emit(p, made{records: records{all: batch}})
}

func (x *exchange) emit(p int, result made) error {
	if x.repeat {
		if state := (slot{x.dataset, p}).computed(); state == nil || state.count != result.count() {
			return errors.New("it gave other records when it was computed again; declare the dataset again")
		}
		_, err := x.hold(x.dataset, x.parts[p], result.records)
		return err
	}
	x.partsMu.Lock()
	x.parts = append(x.parts, newPartitions(max(p+1-len(x.parts), 0))...)
	part := x.parts[p]
	x.partsMu.Unlock()
	_, err := x.finish(x.dataset, p, part, result)
	return err
}

func (x *exchange) Edges(input, childPartition, parentPartition int, children, parents packed.Ints) error {
	x.engine.recorder.Edges(provenance.Edges{
		Dataset: x.dataset.id, Input: input, ChildPartition: childPartition, ParentPartition: parentPartition,
		Children: children, Parents: parents,
	})
	return nil
}

func (x *exchange) fold(function int) shuffle.Fold {
	return x.folder(x.dataset, x.dataset.functions[function])
}

type exchangeInput struct {
	action  *action
	dataset *Dataset
}

func (in exchangeInput) Type() *record.Type { return in.dataset.typ }

func (in exchangeInput) Partitions() int { return len(in.dataset.partitions()) }

func (in exchangeInput) Get(ctx context.Context, p int) (record.Batch, error) {
	got, err := in.records(ctx, p)
	return got.batch(), err
}

func (in exchangeInput) records(ctx context.Context, p int) (records, error) {
	defer in.action.meter.partitionDone()
	return in.action.with(ctx).get(in.dataset, p)
}

// valueBatch returns a private copy of the only element of a slice, and what tells it from others.
func valueBatch(opName string, slice any) (record.Batch, []byte, error) {
	t, err := typeOf(opName, slice)
	if err != nil {
		return record.Batch{}, nil, err
	}
	batch := t.Of(reflect.ValueOf(slice)).Clone()
	encoded, err := block.Encode(batch, block.Fast)
	if err != nil {
		return batch, nil, fmt.Errorf("%s: %w", opName, err)
	}
	return batch, encoded, nil
}
