package sci

import (
	"github.com/scishell/scishell/engine"
	"github.com/scishell/scishell/engine/table"
)

// Map is the result of f for each record.
//
// In cells, f sees the variables that it captures as they are now, and may not write to them.
// That holds for the function of every transformation.
func Map[T, U any](ds Dataset[T], f func(T) U) Dataset[U] {
	return declared[U](used(ds.d).Map(unary(f), []U(nil)))
}

// FlatMap is the elements of the slice that f makes of each record.
func FlatMap[T, U any](ds Dataset[T], f func(T) []U) Dataset[U] {
	return declared[U](used(ds.d).FlatMap(unary(f), []U(nil)))
}

// MapPartitions is the elements of the slice that f makes of each partition that has records.
// Each descends from the whole partition.
func MapPartitions[T, U any](ds Dataset[T], f func([]T) []U) Dataset[U] {
	return declared[U](used(ds.d).MapPartitions(unary(f), [][]T(nil), []U(nil)))
}

// Filter is the records for which keep is true.
func (ds Dataset[T]) Filter(keep func(T) bool) Dataset[T] {
	return declared[T](used(ds.d).Filter(unary(keep)))
}

// Sample keeps each record with a chance of fraction. The same seed gives the same records.
func (ds Dataset[T]) Sample(fraction float64, seed int) Dataset[T] {
	return declared[T](used(ds.d).Sample(table.Sampling{Fraction: fraction, Seed: seed}))
}

// ZipWithIndex pairs each record's index, from 0, with the record.
func ZipWithIndex[T any](ds Dataset[T]) Dataset[Pair[int, T]] {
	return declared[Pair[int, T]](used(ds.d).ZipWithIndex([]Pair[int, T](nil)))
}

// Union is the records of the dataset and then those of the others, repeats included.
func (ds Dataset[T]) Union(others ...Dataset[T]) Dataset[T] {
	var rest []*engine.Dataset
	for _, other := range others {
		rest = append(rest, used(other.d))
	}
	return declared[T](used(ds.d).Union(rest))
}

// Distinct is the first of each set of equal records. It descends from them all.
func (ds Dataset[T]) Distinct() Dataset[T] {
	return declared[T](used(ds.d).Shuffle("Distinct", nil))
}

// Intersect is the distinct records that other has too. Each descends from its equals in both.
func (ds Dataset[T]) Intersect(other Dataset[T]) Dataset[T] {
	return declared[T](used(ds.d).Shuffle("Intersect", nil, used(other.d)))
}

// Subtract is the records that other does not have, repeats included.
func (ds Dataset[T]) Subtract(other Dataset[T]) Dataset[T] {
	return declared[T](used(ds.d).Shuffle("Subtract", nil, used(other.d)))
}

// Cartesian joins each record with every record of right.
func Cartesian[T, U any](left Dataset[T], right Dataset[U]) Dataset[Joined[T, U]] {
	return declared[Joined[T, U]](used(left.d).Shuffle("Cartesian", []Joined[T, U](nil), used(right.d)))
}

// Zip joins the records that have the same index. The datasets must be equally long.
func Zip[T, U any](left Dataset[T], right Dataset[U]) Dataset[Joined[T, U]] {
	return declared[Joined[T, U]](used(left.d).Shuffle("Zip", []Joined[T, U](nil), used(right.d)))
}

// SortBy is the records in ascending order of their keys; those with equal keys keep their order.
// A key may be a number, a string, a time, or a struct or slice of these, compared part by part.
func SortBy[T, K any](ds Dataset[T], key func(T) K) Dataset[T] {
	return declared[T](used(ds.d).Sort(unary(key), []K(nil), false))
}

// SortByDesc is SortBy with the largest key first.
func SortByDesc[T, K any](ds Dataset[T], key func(T) K) Dataset[T] {
	return declared[T](used(ds.d).Sort(unary(key), []K(nil), true))
}

// Repartition is the same records in the same order, in n partitions of about equal length.
func (ds Dataset[T]) Repartition(n int) Dataset[T] {
	return declared[T](used(ds.d).Repartition(n))
}

// Reduced is Reduce as a dataset of one record, which can be named and traced.
func (ds Dataset[T]) Reduced(f func(T, T) T) Dataset[T] {
	return declared[T](used(ds.d).Reduce(binary(f)))
}
