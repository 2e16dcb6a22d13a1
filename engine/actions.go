package engine

import (
	"errors"
	"fmt"
	"reflect"

	"github.com/scishell/scishell/store/record"
)

// Count returns the number of records.
func (d *Dataset) Count() (total int, err error) {
	err = d.engine.act(func(a *action) error {
		counts, err := a.counts(d)
		total = 0
		for _, n := range counts {
			total += n
		}
		return err
	})
	return total, err
}

// counts returns the number of records in each partition, reading back none that it need not.
func (a *action) counts(d *Dataset) ([]int, error) {
	if err := a.settle(d); err != nil {
		return nil, err
	}
	parts, cached := d.partitions(), d.marks().cached
	counts := make([]int, len(parts))
	var wanted []slot
	for p, part := range parts {
		if state := part.state.Load(); state != nil && d.repeatable(p) && (!cached || a.engine.memory.has(part)) {
			counts[p] = state.count
		} else {
			wanted = append(wanted, slot{d, p})
		}
	}
	if err := a.engine.executor.pull(a, wanted, nil); err != nil {
		return nil, err
	}
	for _, s := range wanted {
		state := parts[s.index].state.Load()
		if state == nil {
			return nil, d.blame(errChanged)
		}
		counts[s.index] = state.count
	}
	return counts, nil
}

// Collect sets the slice that target points to, to all the records.
func (d *Dataset) Collect(target any) error {
	return d.engine.act(func(a *action) error {
		var batches []record.Batch
		err := a.each(d, func(_ *action, _ int, got records) (func() error, error) {
			batch := got.theirs()
			return func() error { batches = append(batches, batch); return nil }, nil
		})
		if err == nil {
			d.deliver(target, batches...)
		}
		return err
	})
}

func (d *Dataset) deliver(target any, batches ...record.Batch) {
	total := 0
	for _, batch := range batches {
		total += batch.Len()
	}
	all := d.typ.MakeCap(0, total)
	for _, batch := range batches {
		all = all.Append(batch)
	}
	all.StoreSlice(reflect.ValueOf(target).UnsafePointer())
}

// Take sets the slice that target points to, to the first n records.
func (d *Dataset) Take(n int, target any) error {
	return d.engine.act(func(a *action) error {
		batch, _, err := a.take(d, n)
		if err == nil {
			d.deliver(target, batch)
		}
		return err
	})
}

// take returns the first n records, and whether more may follow.
func (a *action) take(d *Dataset, n int) (all record.Batch, more bool, err error) {
	if n < 0 {
		return all, false, fmt.Errorf("the number of records cannot be %d", n)
	}
	if _, err := a.columnsOf(d); err != nil {
		return all, false, err
	}
	all = d.typ.Make(0)
	rest, err := a.first(d, n, func(_ int, got records) error {
		batch := got.batch()
		if wanted := n - all.Len(); wanted < batch.Len() {
			batch, more = batch.Slice(0, wanted), true
		}
		all = all.Append(got.derived(batch).theirs())
		return nil
	})
	return all, more || rest, err
}

// first visits partitions in order until they have given n records, and computes no other.
// It reports whether any are left.
func (a *action) first(d *Dataset, n int, visit func(p int, got records) error) (rest bool, err error) {
	if n == 0 {
		return true, nil
	}
	next := 0
	for n > 0 {
		wave, err := a.nextWave(d, next, n)
		if err != nil || len(wave) == 0 {
			return false, err
		}
		err = a.engine.executor.pull(a, wave, func(_ *action, p int, got records) (func() error, error) {
			return func() error { n -= got.count(); return visit(p, got) }, nil
		})
		if err != nil {
			return false, err
		}
		next += len(wave)
	}
	return next < len(d.partitions())+d.toCome(), nil
}

// nextWave returns the partitions from p on that n more records are sure to need: none at the end.
func (a *action) nextWave(d *Dataset, p, n int) ([]slot, error) {
	partitions, err := a.upTo(p + 1).plan(d)
	if err != nil {
		return nil, err
	}
	if !d.single {
		n = 1
	}
	return d.slots(p, p+min(n, partitions-p)), nil
}

// ForEach gives the records to visit in order, on the caller's goroutine, a partition at a time.
// Before each call, the slice that target points to is set to them.
func (d *Dataset) ForEach(target any, visit func()) error {
	begun := false
	return d.engine.act(func(a *action) error {
		if begun {
			return d.blame(errors.New("files that Temp had freed came out differently when made again, in the middle of ForEach; run it again"))
		}
		return a.each(d, func(a *action, _ int, got records) (func() error, error) {
			batch := got.theirs()
			return func() error {
				begun = true
				d.deliver(target, batch)
				return a.inSession(visit)
			}, nil
		})
	})
}
