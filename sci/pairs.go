package sci

import "github.com/scishell/scishell/engine"

// Pair is a record with a key. Results by key come in the order in which keys first appear.
type Pair[K, V any] struct {
	Key   K
	Value V
}

// Joined is two records side by side.
type Joined[L, R any] struct {
	Left  L
	Right R
}

// KeyBy pairs each record's key with the record.
func KeyBy[T, K any](ds Dataset[T], key func(T) K) Dataset[Pair[K, T]] {
	return declared[Pair[K, T]](used(ds.d).KeyBy(unary(key), []Pair[K, T](nil)))
}

// Keys is the key of each pair.
func Keys[K, V any](ds Dataset[Pair[K, V]]) Dataset[K] {
	return declared[K](used(ds.d).Keys([]K(nil)))
}

// Values is the value of each pair.
func Values[K, V any](ds Dataset[Pair[K, V]]) Dataset[V] {
	return declared[V](used(ds.d).Values([]V(nil)))
}

// MapValues replaces each pair's value by the result of f.
func MapValues[K, V, W any](ds Dataset[Pair[K, V]], f func(V) W) Dataset[Pair[K, W]] {
	return declared[Pair[K, W]](used(ds.d).MapValues(unary(f), []Pair[K, W](nil)))
}

// FlatMapValues pairs each key with every element of the slice that f makes of its value.
func FlatMapValues[K, V, W any](ds Dataset[Pair[K, V]], f func(V) []W) Dataset[Pair[K, W]] {
	return declared[Pair[K, W]](used(ds.d).FlatMapValues(unary(f), []Pair[K, W](nil)))
}

// ReduceByKey combines the values of each key with f, which must be associative.
func ReduceByKey[K, V any](ds Dataset[Pair[K, V]], f func(V, V) V) Dataset[Pair[K, V]] {
	return declared[Pair[K, V]](used(ds.d).ReduceByKey(binary(f)))
}

// AggregateByKey adds the values of each key to a copy of zero within each partition, and then
// merges those results in order.
func AggregateByKey[K, V, A any](ds Dataset[Pair[K, V]], zero A, add func(A, V) A, merge func(A, A) A) Dataset[Pair[K, A]] {
	return declared[Pair[K, A]](used(ds.d).AggregateByKey([]A{zero}, binary(add), binary(merge), []Pair[K, A](nil)))
}

// GroupByKey pairs each key with all its values, in order.
func GroupByKey[K, V any](ds Dataset[Pair[K, V]]) Dataset[Pair[K, []V]] {
	return declared[Pair[K, []V]](used(ds.d).Shuffle("GroupByKey", []Pair[K, []V](nil)))
}

// CoGroup pairs each key of either dataset with all its values in each.
func CoGroup[K, V, W any](left Dataset[Pair[K, V]], right Dataset[Pair[K, W]]) Dataset[Pair[K, Joined[[]V, []W]]] {
	return joined[K, []V, []W]("CoGroup", left.d, right.d)
}

// Join has a record for each two pairs with equal keys, in the order of left.
func Join[K, V, W any](left Dataset[Pair[K, V]], right Dataset[Pair[K, W]]) Dataset[Pair[K, Joined[V, W]]] {
	return joined[K, V, W]("Join", left.d, right.d)
}

// LeftJoin is Join that also keeps the pairs of left that have no match, with a nil Right.
func LeftJoin[K, V, W any](left Dataset[Pair[K, V]], right Dataset[Pair[K, W]]) Dataset[Pair[K, Joined[V, *W]]] {
	return joined[K, V, *W]("LeftJoin", left.d, right.d)
}

// RightJoin is Join followed by the pairs of right that have no match, with a nil Left.
func RightJoin[K, V, W any](left Dataset[Pair[K, V]], right Dataset[Pair[K, W]]) Dataset[Pair[K, Joined[*V, W]]] {
	return joined[K, *V, W]("RightJoin", left.d, right.d)
}

// FullJoin is Join that also keeps the pairs of either side that have no match.
func FullJoin[K, V, W any](left Dataset[Pair[K, V]], right Dataset[Pair[K, W]]) Dataset[Pair[K, Joined[*V, *W]]] {
	return joined[K, *V, *W]("FullJoin", left.d, right.d)
}

func joined[K, L, R any](op string, left, right *engine.Dataset) Dataset[Pair[K, Joined[L, R]]] {
	return declared[Pair[K, Joined[L, R]]](used(left).Shuffle(op, []Pair[K, Joined[L, R]](nil), used(right)))
}

// SubtractByKey is the pairs of left whose key right does not have.
func SubtractByKey[K, V, W any](left Dataset[Pair[K, V]], right Dataset[Pair[K, W]]) Dataset[Pair[K, V]] {
	return declared[Pair[K, V]](used(left.d).Shuffle("SubtractByKey", nil, used(right.d)))
}
