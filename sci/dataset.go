package sci

import (
	"errors"

	"github.com/scishell/scishell/engine"
)

// Dataset is a lazy, immutable, ordered collection of records of type T.
type Dataset[T any] struct{ d *engine.Dataset }

func declared[T any](d *engine.Dataset, err error) Dataset[T] {
	check(err)
	return Dataset[T]{d}
}

func used(d *engine.Dataset) *engine.Dataset {
	if d == nil {
		check(errors.New("this is a zero Dataset; give the variable one from a source such as sc.Files"))
	}
	return d
}

// String describes the dataset, and computes nothing.
func (ds Dataset[T]) String() string {
	if ds.d == nil {
		return "no dataset"
	}
	return ds.d.Describe().String()
}

// Number returns the dataset's number in its session.
func (ds Dataset[T]) Number() int { return used(ds.d).Describe().Number }

// Named gives the dataset a name for lineage, history and Lookup, and returns it.
func (ds Dataset[T]) Named(name string) Dataset[T] {
	check(used(ds.d).SetName(name))
	return ds
}

// Cache keeps the records in memory once they are computed, and returns the dataset. What does
// not fit is read from disk.
func (ds Dataset[T]) Cache() Dataset[T] {
	used(ds.d).Cache()
	return ds
}

// Uncache gives back the memory that Cache took, and returns the dataset.
func (ds Dataset[T]) Uncache() Dataset[T] {
	used(ds.d).Uncache()
	return ds
}

// Persist stores the dataset at its next action, and returns it. A later session reuses it, with
// its lineage, if the inputs, the code and the captured values that make it are the same.
func (ds Dataset[T]) Persist() Dataset[T] {
	used(ds.d).Persist()
	return ds
}

// Ignore records no values of the dataset, and returns it. Lineage still passes through it.
func (ds Dataset[T]) Ignore() Dataset[T] {
	check(used(ds.d).Ignore())
	return ds
}

// Schema says what to record and show in place of each record: any number of rows, each with a
// value for every field. It returns the dataset.
func (ds Dataset[T]) Schema(fields []string, rows func(T) [][]any) Dataset[T] {
	check(used(ds.d).SetSchema(fields, unary(rows)))
	return ds
}

// Explain prints the steps that make the dataset, and whether each function runs compiled or
// interpreted, and why. It computes nothing.
func (ds Dataset[T]) Explain() { check(used(ds.d).Explain()) }
