package engine

import (
	"bytes"
	"fmt"
	"reflect"
	"unsafe"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/engine/table"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store/packed"
	"github.com/scishell/scishell/store/record"
)

// narrow makes each partition from the same partition of the only input.
type narrow func(a *action, d *Dataset, p int, in records) (made, error)

func (narrow) plan(a *action, d *Dataset) (int, error) { return a.plan(d.inputs[0]) }

func (op narrow) compute(a *action, d *Dataset, p int) (made, error) {
	in, err := a.get(d.inputs[0], p)
	if err != nil {
		return made{}, err
	}
	return op(a, d, p, in)
}

// selector is a narrow operation that only chooses records, by their ascending indexes.
type selector func(a *action, d *Dataset, p int, in records) ([]uint32, error)

func (selector) plan(a *action, d *Dataset) (int, error) { return a.plan(d.inputs[0]) }

func (op selector) compute(a *action, d *Dataset, p int) (made, error) {
	return narrow(func(a *action, d *Dataset, p int, in records) (made, error) {
		picks, err := op(a, d, p, in)
		return made{records: in.pick(picks), edges: a.parentEdges(p, picks)}, err
	}).compute(a, d, p)
}

// eachOne is a narrow operation that fills in one record for each that it is given.
type eachOne func(a *action, d *Dataset, p int, in, out record.Batch) error

func (eachOne) plan(a *action, d *Dataset) (int, error) { return a.plan(d.inputs[0]) }

func (fill eachOne) compute(a *action, d *Dataset, p int) (made, error) {
	return narrow(func(a *action, d *Dataset, p int, in records) (made, error) {
		out := d.typ.Make(in.count())
		err := fill(a, d, p, in.batch(), out)
		return made{records: in.derived(out), edges: oneToOne(0, p, out.Len())}, err
	}).compute(a, d, p)
}

// The fields of a Pair.
const (
	keyField = iota
	valueField
)

// field returns one field of all records, and its type.
func field(batch record.Batch, index int) (kernel.Column, *record.Type) {
	f := batch.Type().StructFields()[index]
	return batch.Column().Field(f.Offset), f.Type
}

func valueOffset(pairs record.Batch) uintptr { return pairs.Type().StructFields()[valueField].Offset }

// Map declares the results of f, which are of the witness's type.
func (d *Dataset) Map(f, witness any) (*Dataset, error) {
	return d.derive(step{opName: "Map", single: d.single, op: eachOne(func(a *action, d *Dataset, p int, in, out record.Batch) error {
		return a.applyTo(d, p, in, 0, out.Column())
	})}, witness, f)
}

// KeyBy declares pairs of the result of f and the record.
func (d *Dataset) KeyBy(f, witness any) (*Dataset, error) {
	return d.derive(step{opName: "KeyBy", single: d.single, op: eachOne(func(a *action, d *Dataset, p int, in, out record.Batch) error {
		keys, _ := field(out, keyField)
		values, valueType := field(out, valueField)
		valueType.Copy(values, in.Column())
		return a.applyTo(d, p, in, 0, keys)
	})}, witness, f)
}

// MapValues declares pairs with the same keys and f's results as their values.
func (d *Dataset) MapValues(f, witness any) (*Dataset, error) {
	return d.derive(step{opName: "MapValues", single: d.single, op: eachOne(func(a *action, d *Dataset, p int, in, out record.Batch) error {
		from, keyType := field(in, keyField)
		to, _ := field(out, keyField)
		keyType.Copy(to, from)
		values, _ := field(out, valueField)
		return a.applyTo(d, p, in, valueOffset(in), values)
	})}, witness, f)
}

// Keys declares the keys of pairs.
func (d *Dataset) Keys(witness any) (*Dataset, error) { return d.project("Keys", keyField, witness) }

// Values declares the values of pairs.
func (d *Dataset) Values(witness any) (*Dataset, error) {
	return d.project("Values", valueField, witness)
}

func (d *Dataset) project(opName string, index int, witness any) (*Dataset, error) {
	return d.derive(step{opName: opName, single: d.single, args: index, op: eachOne(func(_ *action, d *Dataset, _ int, in, out record.Batch) error {
		column, t := field(in, d.args.(int))
		t.Copy(out.Column(), column)
		return nil
	})}, witness)
}

// FlatMap declares the elements of the slices that f returns.
func (d *Dataset) FlatMap(f, witness any) (*Dataset, error) {
	return d.derive(step{opName: "FlatMap", op: narrow(flatMap)}, witness, f)
}

func flatMap(a *action, d *Dataset, p int, in records) (made, error) {
	out, parents, err := a.applyAndJoin(d, p, in.batch(), 0, d.typ)
	return made{records: in.derived(out), edges: eachFrom(p, parents)}, err
}

// applyAndJoin joins the slices that d's function returns, and gives the parent of each element.
func (a *action) applyAndJoin(d *Dataset, p int, in record.Batch, offset uintptr, element *record.Type) (record.Batch, packed.Ints, error) {
	slices := scratchColumn(reflect.SliceOf(element.Reflect()), in.Len())
	if err := a.applyTo(d, p, in, offset, slices); err != nil {
		return element.Make(0), packed.Ints{}, err
	}
	return element.Join(slices), packed.Repeats(record.Lengths(slices)), nil
}

// FlatMapValues declares a pair for each element of the slices that f makes of values.
func (d *Dataset) FlatMapValues(f, witness any) (*Dataset, error) {
	return d.derive(step{opName: "FlatMapValues", op: narrow(func(a *action, d *Dataset, p int, in records) (made, error) {
		batch, valueType := in.batch(), d.typ.StructFields()[valueField].Type
		values, parents, err := a.applyAndJoin(d, p, batch, valueOffset(batch), valueType)
		if err != nil {
			return made{}, err
		}
		out := d.typ.Make(values.Len())
		from, keyType := field(batch, keyField)
		to, _ := field(out, keyField)
		keyType.Gather(to, from, parents.Uint32s(nil))
		to, _ = field(out, valueField)
		valueType.Copy(to, values.Column())
		return made{records: in.derived(out), edges: eachFrom(p, parents)}, nil
	})}, witness, f)
}

// MapPartitions declares what f makes of each partition, given as a slice. A step of one record
// for each partition stands between, so that all can descend from all in linear space.
func (d *Dataset) MapPartitions(f, partitionWitness, witness any) (*Dataset, error) {
	whole, err := d.derive(step{opName: "Partitions", values: provenance.Nowhere, single: true,
		op: narrow(func(_ *action, d *Dataset, p int, in records) (made, error) {
			if in.count() == 0 {
				return made{records: records{all: d.typ.Make(0)}}, nil
			}
			out := d.typ.Make(1)
			in.batch().StoreSlice(out.At(0))
			return made{records: in.derived(out), edges: []edge{fromAll(p, in.count())}}, nil
		})}, partitionWitness)
	if err != nil {
		return nil, err
	}
	return whole.derive(step{opName: "MapPartitions", op: narrow(flatMap)}, witness, f)
}

// Filter declares the records that f accepts.
func (d *Dataset) Filter(f any) (*Dataset, error) {
	return d.derive(step{opName: "Filter", values: provenance.InParents, single: d.single,
		op: selector(func(a *action, d *Dataset, p int, in records) ([]uint32, error) {
			accepted := make([]bool, in.count())
			verdicts := kernel.Column{Base: unsafe.Pointer(unsafe.SliceData(accepted)), Stride: 1, Len: len(accepted)}
			if err := a.applyTo(d, p, in.batch(), 0, verdicts); err != nil {
				return nil, err
			}
			return indexesOf(accepted), nil
		})}, nil, f)
}

// Sample declares each record with the given chance.
func (d *Dataset) Sample(s table.Sampling) (*Dataset, error) {
	if err := s.Check(); err != nil {
		return nil, fmt.Errorf("Sample: %w", err)
	}
	return d.derive(step{opName: "Sample", detail: s.String(), values: provenance.InParents, single: d.single,
		args: s, op: selector(func(_ *action, d *Dataset, p int, in records) ([]uint32, error) {
			return d.args.(table.Sampling).Picks(p, in.count()), nil
		})}, nil)
}

// indexed is ZipWithIndex, which must count its input before it can number it.
type indexed struct{ starts []int }

// ZipWithIndex declares pairs of each record's place and the record.
func (d *Dataset) ZipWithIndex(witness any) (*Dataset, error) {
	return d.derive(step{opName: "ZipWithIndex", single: d.single, op: &indexed{}}, witness)
}

func (op *indexed) plan(a *action, d *Dataset) (int, error) {
	counts, err := a.counts(d.inputs[0])
	op.starts = make([]int, len(counts)+1)
	for p, n := range counts {
		op.starts[p+1] = op.starts[p] + n
	}
	return len(counts), err
}

func (op *indexed) compute(a *action, d *Dataset, p int) (made, error) {
	return eachOne(func(_ *action, d *Dataset, p int, in, out record.Batch) error {
		if in.Len() != op.starts[p+1]-op.starts[p] {
			return fmt.Errorf("%s gave another number of records when it was computed again; Cache it", d.inputs[0].label())
		}
		keys, _ := field(out, keyField)
		for i := range keys.Len {
			*(*int)(keys.At(i)) = op.starts[p] + i
		}
		values, valueType := field(out, valueField)
		valueType.Copy(values, in.Column())
		return nil
	}).compute(a, d, p)
}

// indexesOf returns the places of the true values.
func indexesOf(verdicts []bool) []uint32 {
	flags := unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(verdicts))), len(verdicts))
	n := bytes.Count(flags, []byte{1})
	indexes := make([]uint32, n+1)
	// Without a branch, since verdicts are often unpredictable.
	for i, at := max(bytes.IndexByte(flags, 1), 0), 0; at < n; i++ {
		indexes[at] = uint32(i)
		at += int(flags[i])
	}
	return indexes[:n]
}
