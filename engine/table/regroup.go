package table

import (
	"context"
	"errors"
	"reflect"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/engine/shuffle"
	"github.com/scishell/scishell/store/packed"
	"github.com/scishell/scishell/store/record"
)

// The wide operations hand pairs of a key and a row to package shuffle, which bounds their memory.

// Input is a table that a wide operation reads. Get is as in shuffle.Input.
type Input interface {
	Partitions() int
	Get(ctx context.Context, p int) (*Batch, error)
}

// Exchange is what a wide operation works with. Out takes records of the step's RowType.
type Exchange struct {
	Env shuffle.Env
	In  []Input
	Out shuffle.Output
}

func twoFields(first, second reflect.Type) reflect.Type {
	return reflect.StructOf([]reflect.StructField{{Name: "Key", Type: first}, {Name: "Value", Type: second}})
}

func pairType(value reflect.Type) *record.Type {
	return recordType(twoFields(reflect.TypeFor[string](), value))
}

// half returns one of the two fields of some records.
func half(t *record.Type, c kernel.Column, which int) (*record.Type, kernel.Column) {
	f := t.StructFields()[which]
	return f.Type, c.Field(f.Offset)
}

// keyedInput turns each partition into rows of a schema, each with a key.
type keyedInput struct {
	Input
	number  int
	schema  Schema
	prepare func(p int, b *Batch) (rows *Batch, keys []string, err error)
}

func (in keyedInput) Type() *record.Type { return pairType(in.schema.goType()) }

func (in keyedInput) Get(ctx context.Context, p int) (record.Batch, error) {
	b, err := in.Input.Get(ctx, p)
	if err != nil {
		return record.Batch{}, err
	}
	b, keys, err := in.prepare(p, b)
	if err != nil {
		return record.Batch{}, blame(err, in.number, p)
	}
	pairs := in.Type().Make(len(keys))
	for i, key := range keys {
		*(*string)(pairs.At(i)) = key
	}
	rowType, rows := half(pairs.Type(), pairs.Column(), 1)
	rowType.Copy(rows, b.Rows().Column())
	return pairs, nil
}

// blame says on which row of an input a failure happened, if it knows one.
func blame(err error, input, p int) error {
	var failed *RowError
	if errors.As(err, &failed) {
		return &shuffle.RecordError{Input: input, Partition: p, Index: failed.Row, Err: err}
	}
	return err
}

// keyedBy returns an input whose rows stay as they are.
func keyedBy(in Input, number int, schema Schema, keys func(*Batch) ([]string, error)) keyedInput {
	return keyedInput{in, number, schema, func(_ int, b *Batch) (*Batch, []string, error) {
		all, err := keys(b)
		return b, all, err
	}}
}

// pairOutput takes the records that a shuffle makes.
type pairOutput struct {
	typ   *record.Type
	emit  func(p int, pairs record.Batch) error
	edges func(input, childPartition, parentPartition int, children, parents packed.Ints) error
}

func (o pairOutput) Type() *record.Type               { return o.typ }
func (o pairOutput) Emit(p int, b record.Batch) error { return o.emit(p, b) }

func (o pairOutput) Edges(input, childPartition, parentPartition int, children, parents packed.Ints) error {
	return o.edges(input, childPartition, parentPartition, children, parents)
}

// unkeyed is the output for pairs whose rows are the result.
func (x Exchange) unkeyed(pairs *record.Type) pairOutput {
	return pairOutput{pairs, func(p int, pairs record.Batch) error {
		rowType, values := half(pairs.Type(), pairs.Column(), 1)
		rows := rowType.Make(pairs.Len())
		rowType.Copy(rows.Column(), values)
		return x.Out.Emit(p, rows)
	}, x.Out.Edges}
}

// grouped is the output of a GroupByKey on rows of a schema. It hands whole groups to emit.
func grouped(schema Schema, emit func(p int, rows *Batch, g groups) error) pairOutput {
	return pairOutput{typ: groupsType(schema), emit: func(p int, pairs record.Batch) error {
		rows, g := ungrouped(schema, pairs)
		return emit(p, rows, g)
	}}
}

func groupsType(schema Schema) *record.Type { return pairType(reflect.SliceOf(schema.goType())) }

// ungrouped returns the rows in records of a groupsType, and which group each is in.
func ungrouped(schema Schema, pairs record.Batch) (*Batch, groups) {
	listType, lists := half(pairs.Type(), pairs.Column(), 1)
	offsets := make([]uint32, 1, pairs.Len()+1)
	for i, n := range record.Lengths(lists) {
		offsets = append(offsets, offsets[i]+n)
	}
	return FromRows(schema, listType.Elem().Join(lists)), owners(offsets)
}

// emitInPlace emits a partition whose rows each descend from the one in the same place of the input.
func (x Exchange) emitInPlace(p int, b *Batch) error {
	if all := packed.Sequence(0, 1, b.n); x.Env.Lineage && b.n > 0 {
		if err := x.Out.Edges(0, p, p, all, all); err != nil {
			return err
		}
	}
	return x.Out.Emit(p, b.Rows())
}
