package sci

import "errors"

// Collect returns all the records.
func (ds Dataset[T]) Collect() []T {
	var records []T
	check(used(ds.d).Collect(&records))
	return records
}

// Count returns the number of records.
func (ds Dataset[T]) Count() int { return must(used(ds.d).Count()) }

// Take returns the first n records, or all if there are fewer. It starts no task that they do not need.
func (ds Dataset[T]) Take(n int) []T {
	var records []T
	check(used(ds.d).Take(n, &records))
	return records
}

// First returns the first record, and fails if there is none.
func (ds Dataset[T]) First() T {
	records := ds.Take(1)
	if len(records) == 0 {
		check(errors.New("there is no first record, as the dataset is empty; Take(1) allows for that"))
	}
	return records[0]
}

// Top returns the n records with the largest keys, the largest first.
func Top[T, K any](ds Dataset[T], n int, key func(T) K) []T {
	return declared[T](used(ds.d).Top(n, unary(key), []K(nil))).Collect()
}

// Reduce combines all the records with f, which must be associative. It fails if there are none.
func (ds Dataset[T]) Reduce(f func(T, T) T) T { return ds.Reduced(f).First() }

// Fold adds the records to zero with f, one by one and in order.
func Fold[T, A any](ds Dataset[T], zero A, f func(A, T) A) A {
	return declared[A](used(ds.d).Fold([]A{zero}, binary(f))).First()
}

// CountByValue returns each distinct record with how often it occurs, in order of first appearance.
func CountByValue[T any](ds Dataset[T]) []Pair[T, int] {
	return declared[Pair[T, int]](used(ds.d).Shuffle("CountByValue", []Pair[T, int](nil))).Collect()
}

// ForEach calls f with each record in order. Unlike a transformation's function, f runs in the
// session, and may write to its variables.
func (ds Dataset[T]) ForEach(f func(T)) {
	var records []T
	check(used(ds.d).ForEach(&records, func() {
		for _, record := range records {
			f(record)
		}
	}))
}

// Show prints the first records as a table, each with the index that Why takes: 20, or as many as
// is given.
func (ds Dataset[T]) Show(n ...int) { check(used(ds.d).Show(shown(n))) }

func shown(n []int) int {
	if len(n) > 1 {
		check(errors.New("there is at most one argument to Show, the number of records"))
	}
	if len(n) == 1 {
		return n[0]
	}
	return 20
}
