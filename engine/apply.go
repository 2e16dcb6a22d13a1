package engine

import (
	"context"
	"errors"
	"reflect"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/store/record"
)

// scratchColumn returns n zero values of any type, plain data or not.
func scratchColumn(t reflect.Type, n int) kernel.Column {
	return kernel.Column{Base: reflect.MakeSlice(reflect.SliceOf(t), n, n).UnsafePointer(), Stride: t.Size(), Len: n}
}

// sampleOf returns deep copies of some values of a column.
func sampleOf(t reflect.Type, column kernel.Column, indexes []uint32) (kernel.Column, error) {
	typ, err := record.TypeOf(t)
	if err != nil {
		return kernel.Column{}, err
	}
	sample := typ.Make(len(indexes))
	typ.Gather(sample.Column(), column, indexes)
	return sample.Clone().Column(), nil
}

// apply sets out[i] = f(in[i]), and after a failure returns the index to blame.
func (a *action) apply(d *Dataset, f *function, in, out kernel.Column) (int, error) {
	if in.Len == 0 {
		return 0, nil
	}
	t := f.closed.Type()
	k, err := a.kernelFor(d, f, in.Len, func(ctx context.Context, k kernel.Kernel, indexes []uint32) (int, error) {
		sample, err := sampleOf(t.In(0), in, indexes)
		if err != nil {
			return 0, err
		}
		return k.Apply(ctx, sample, scratchColumn(t.Out(0), len(indexes)))
	})
	if err != nil {
		return -1, err
	}
	return a.engine.cores.share(a.ctx, a.workers(d), in.Len, &f.pace, func(ctx context.Context, from, to int) (int, error) {
		return k.Apply(ctx, in.Slice(from, to), out.Slice(from, to))
	})
}

// applyTo applies d's first function to partition p of its input, or to the field at an offset in
// each record, and explains a failure.
func (a *action) applyTo(d *Dataset, p int, batch record.Batch, offset uintptr, out kernel.Column) error {
	if done, err := a.applyRestoring(d, d.functions[0], batch, offset, out); err != nil {
		return a.failedOn(d, 0, p, done, batch, err)
	}
	return nil
}

// applyRestoring is apply on private copies. If the function reads a file that Temp has freed,
// that is made again and the function goes on from the same record.
func (a *action) applyRestoring(d *Dataset, f *function, batch record.Batch, offset uintptr, out kernel.Column) (int, error) {
	for from, restored := 0, -1; ; restored = from {
		in := f.private(batch.Slice(from, batch.Len())).Column().Field(offset)
		done, err := a.apply(d, f, in, out.Slice(from, batch.Len()))
		if done < 0 {
			return done, err
		}
		if from += done; !isLost(err) || from == restored {
			return from, err
		}
		err = nil
		groupsWithin(batch.Type(), batch.At(from), func(g *filegroup.Group) { err = errors.Join(err, a.restore(g)) })
		if err != nil {
			return from, err
		}
	}
}

// folder returns what folds with one of d's functions.
func (a *action) folder(d *Dataset, f *function) func(context.Context, kernel.Column, []uint32, kernel.Column) (int, error) {
	t := f.closed.Type()
	return func(ctx context.Context, acc kernel.Column, slots []uint32, in kernel.Column) (int, error) {
		if in.Len == 0 {
			return 0, nil
		}
		k, err := a.with(ctx).kernelFor(d, f, in.Len, func(ctx context.Context, k kernel.Kernel, indexes []uint32) (int, error) {
			from, own := make([]uint32, len(indexes)), make([]uint32, len(indexes))
			for i, index := range indexes {
				if own[i] = uint32(i); slots != nil {
					from[i] = slots[index]
				}
			}
			accs, err := sampleOf(t.In(0), acc, from)
			values, err2 := sampleOf(t.In(1), in, indexes)
			if err = errors.Join(err, err2); err != nil {
				return 0, err
			}
			return k.Fold(ctx, accs, own, values)
		})
		if err != nil {
			return 0, err
		}
		return k.Fold(ctx, acc, slots, in)
	}
}
