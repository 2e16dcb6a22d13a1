package shuffle

import (
	"context"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/store/record"
)

// ReduceByKey folds the values of Pair[K, V] into one Pair[K, V] for each key. It folds within
// each partition, then across the partitions in order.
func ReduceByKey(ctx context.Context, env Env, in Input, out Output, f Fold) error {
	_, value := halves(in.Type())
	return aggregate(ctx, env, in, out, f, func(ctx context.Context, k keyed) (record.Batch, int, error) {
		values := k.records.Column().Field(value.Offset)
		acc := private(gatherOf(value.Type, values, k.firsts))
		done, err := foldExcept(ctx, f, acc, value.Type, values, k.local, k.firsts)
		return acc, done, err
	})
}

// AggregateByKey turns Pair[K, V] into a Pair[K, A] for each key. Within each partition it adds the
// key's values to a copy of the one record in zero, and then it merges those results in order.
func AggregateByKey(ctx context.Context, env Env, in Input, out Output, zero record.Batch, add, merge Fold) error {
	_, value := halves(in.Type())
	return aggregate(ctx, env, in, out, merge, func(ctx context.Context, k keyed) (record.Batch, int, error) {
		acc := private(zero.Pick(make([]uint32, len(k.firsts))))
		done, err := foldExcept(ctx, add, acc, value.Type, k.records.Column().Field(value.Offset), k.local, nil)
		return acc, done, err
	})
}

// CountByValue gives a Pair[T, int] for each distinct record.
func CountByValue(ctx context.Context, env Env, in Input, out Output) error {
	sum := func(_ context.Context, acc kernel.Column, slots []uint32, in kernel.Column) (int, error) {
		for i, slot := range slots {
			*(*int)(acc.At(int(slot))) += *(*int)(in.At(i))
		}
		return in.Len, nil
	}
	return aggregate(ctx, env, in, out, sum, func(_ context.Context, k keyed) (record.Batch, int, error) {
		counts := make([]int, len(k.firsts))
		for _, key := range k.local {
			counts[key]++
		}
		return column(counts), 0, nil
	})
}

// aggregate merges the partial results of each key. The function partial gives those of one
// partition, or the index of the record on which it failed.
func aggregate(ctx context.Context, env Env, in Input, out Output, merge Fold, partial func(context.Context, keyed) (record.Batch, int, error)) error {
	partialsOf := func(j *job, p int, k keyed) (record.Batch, error) {
		acc, index, err := partial(j.ctx, k)
		if err != nil {
			err = j.blame(RecordError{Partition: p, Index: index, Err: err})
		}
		return acc, err
	}
	if env.Site != nil {
		op := &operation{in: []Input{in}, keys: keyType(out.Type()), rows: out.Type(), folds: true}
		op.condense[0] = func(j *job, in Input, p int) (rows record.Batch, local []uint32, err error) {
			k, err := j.getKeyed(in, p, op.keys)
			if err == nil {
				rows, err = partialsOf(j, p, k)
			}
			if err != nil {
				return rows, nil, err
			}
			return pairUp(op.rows, k.keys.Column(), rows.Column()), k.local, nil
		}
		op.combine = func(ctx context.Context, env Env, in []Input, out Output) error {
			return ReduceByKey(ctx, env, in[0], out, merge)
		}
		return spread(ctx, env, out, op)
	}
	return perform(ctx, env, out, func(j *job) error {
		g := j.newGrouping(keyType(out.Type()), &totals{j: j, merge: merge})
		err := g.add(in, func(p int, k keyed) (record.Batch, error) { return partialsOf(j, p, k) })
		if err != nil {
			return err
		}
		return g.finish(func(r keyRange) (record.Batch, error) {
			acc, err := g.totals.mergeRange(r)
			return pairUp(out.Type(), r.keys.Column(), acc.Column()), err
		})
	})
}

// totals merges partial results as they come, for as long as there is room. After that they go to
// a sorter, behind the totals so far. Either way each key's are merged in the same order.
type totals struct {
	j      *job
	merge  Fold
	bySlot record.Batch
	weight int // of what bySlot may keep alive
	full   bool
}

// add takes the partial results of a partition's keys.
func (t *totals) add(keys record.Batch, slots []uint32, partials record.Batch, later *sorter) error {
	if t.full {
		return later.add(frame{column(slots), partials})
	}
	fresh := where(slots, func(slot uint32) bool { return int(slot) >= t.bySlot.Len() })
	t.bySlot = t.bySlot.Append(partials.Pick(fresh))
	if index, err := foldExcept(t.j.ctx, t.merge, t.bySlot, partials.Type(), partials.Column(), slots, fresh); err != nil {
		return t.blame(keys, index, err)
	}
	if t.weight += (frame{partials}).weight(); t.weight > t.j.table/2 {
		t.bySlot = detach(t.bySlot)
		if t.weight = (frame{t.bySlot}).weight(); t.weight > t.j.table/4 {
			return t.handOver(later)
		}
	}
	return nil
}

func (t *totals) handOver(later *sorter) error {
	rows := frame{column(sequence[uint32](0, t.bySlot.Len())), t.bySlot}
	t.bySlot, t.full = record.Batch{}, true
	return later.add(rows)
}

// mergeRange returns one value for each key of a range. Calls may overlap.
func (t *totals) mergeRange(r keyRange) (record.Batch, error) {
	f := concat(r.values[0])
	if f.len() == r.keys.Len() {
		return f[1], nil
	}
	slots, firsts := make([]uint32, f.len()), make([]uint32, 0, r.keys.Len())
	for i, slot := range view[uint32](f[0]) {
		if slots[i] = slot - r.first; int(slots[i]) == len(firsts) {
			firsts = append(firsts, uint32(i))
		}
	}
	acc := f[1].Pick(firsts) // partial results are ours to change
	index, err := foldExcept(t.j.ctx, t.merge, acc, acc.Type(), f[1].Column(), slots, firsts)
	if err != nil {
		err = t.blame(r.keys, int(slots[index]), err)
	}
	return acc, err
}

func (t *totals) blame(keys record.Batch, index int, err error) error {
	const shown = 80
	return t.j.blame(RecordError{Partition: -1, Index: -1, Key: keys.Type().Format(keys.At(index), shown), Err: err})
}

// foldExcept folds copies of the values into acc, but for those at some ascending indexes. After
// a failure it returns the index of the value to blame.
func foldExcept(ctx context.Context, f Fold, acc record.Batch, t *record.Type, values kernel.Column, slots, except []uint32) (int, error) {
	const mostValues, mostBytes = 4096, 1 << 20
	size := min(values.Len, mostValues, mostBytes/max(int(t.Size()), 1)+1)
	buffer, indexes, targets := t.Make(size), make([]uint32, size), make([]uint32, size)
	for at := 0; at < values.Len; {
		n := 0
		for end := min(at+size, values.Len); at < end; at++ {
			if len(except) > 0 && except[0] == uint32(at) {
				except = except[1:]
				continue
			}
			indexes[n], targets[n] = uint32(at), slots[at]
			n++
		}
		if n == 0 {
			continue
		}
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		t.Gather(buffer.Column(), values, indexes[:n])
		if done, err := f(ctx, acc.Column(), targets[:n], private(buffer.Slice(0, n)).Column()); err != nil {
			return int(indexes[min(done, n-1)]), err
		}
	}
	return values.Len, nil
}
