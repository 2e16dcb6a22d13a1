package shuffle

import (
	"slices"
)

// row is a record of a result, with the positions of its parents in each input.
type row[T any] struct {
	record  T
	parents [2][]int
}

// model does each operation the slow and obvious way.
type model[K any] struct {
	compare func(a, b K) int
	left    [][]pair[K, reading]
	right   [][]pair[K, []int]
}

type reading struct {
	Level float64
	Note  string
}

// blend is neither associative nor commutative, so that any change in the order of folding shows.
func blend(a, b reading) reading { return reading{a.Level*0.7 + b.Level, b.Note} }

// scramble changes both of its arguments.
func scramble(a, b []int) []int {
	a[0], b[0] = a[0]*3+b[0], -1
	return append(a, len(b))
}

func (m model[K]) lefts() []pair[K, reading] { return slices.Concat(m.left...) }
func (m model[K]) rights() []pair[K, []int]  { return slices.Concat(m.right...) }

func keysOf[K, V any](pairs []pair[K, V]) (keys []K) {
	for _, p := range pairs {
		keys = append(keys, p.Key)
	}
	return keys
}

// find returns the positions and values of the pairs with a key.
func find[K, V any](m model[K], pairs []pair[K, V], key K) (positions []int, values []V) {
	for i, p := range pairs {
		if m.compare(p.Key, key) == 0 {
			positions, values = append(positions, i), append(values, p.Value)
		}
	}
	return positions, values
}

// byKey makes a record for each distinct key, from its positions on the sides that count.
func byKey[K, T any](m model[K], useLeft, useRight bool, build func(K, []reading, [][]int) T) (rows []row[T]) {
	lefts, rights := m.lefts(), m.rights()
	if !useLeft {
		lefts = nil
	}
	if !useRight {
		rights = nil
	}
	var seen []K
	for _, key := range append(keysOf(lefts), keysOf(rights)...) {
		if slices.ContainsFunc(seen, func(k K) bool { return m.compare(k, key) == 0 }) {
			continue
		}
		seen = append(seen, key)
		l, readings := find(m, lefts, key)
		r, lists := find(m, rights, key)
		if !useLeft {
			l, r = r, nil
		}
		rows = append(rows, row[T]{build(key, readings, lists), [2][]int{l, r}})
	}
	return rows
}

// foldByPartition folds a key's values in each partition, and then those results.
func foldByPartition[K, V, A any](m model[K], partitions [][]pair[K, V], key K, within func([]V) A, merge func(A, A) A) pair[K, A] {
	var partials []A
	for _, partition := range partitions {
		if _, values := find(m, partition, key); values != nil {
			partials = append(partials, within(values))
		}
	}
	return pair[K, A]{key, foldAll(partials[0], partials[1:], merge)}
}

func foldAll[A, V any](acc A, values []V, f func(A, V) A) A {
	for _, v := range values {
		acc = f(acc, v)
	}
	return acc
}

// join builds each record from pointers to its sides.
func modelJoin[K, L, R any](m model[K], kind JoinKind, left func(*reading) L, right func(*[]int) R) (rows []row[pair[K, joined[L, R]]]) {
	add := func(key K, l *reading, r *[]int, parents [2][]int) {
		rows = append(rows, row[pair[K, joined[L, R]]]{pair[K, joined[L, R]]{key, joined[L, R]{left(l), right(r)}}, parents})
	}
	lefts, rights := m.lefts(), m.rights()
	for i, l := range lefts {
		positions, values := find(m, rights, l.Key)
		for n, position := range positions {
			add(l.Key, &l.Value, &values[n], [2][]int{{i}, {position}})
		}
		if positions == nil && kind&Left != 0 {
			add(l.Key, &l.Value, nil, [2][]int{{i}, nil})
		}
	}
	for i, r := range rights {
		if positions, _ := find(m, lefts, r.Key); positions == nil && kind&Right != 0 {
			add(r.Key, nil, &r.Value, [2][]int{nil, {i}})
		}
	}
	return rows
}

// own returns records that descend from themselves.
func own[T any](records []T) (rows []row[T]) {
	for i, r := range records {
		rows = append(rows, row[T]{r, [2][]int{{i}, nil}})
	}
	return rows
}

func (m model[K]) onRight(key K) bool {
	positions, _ := find(m, m.rights(), key)
	return positions != nil
}

func (m model[K]) sorted(sign int) []row[pair[K, reading]] {
	rows := own(m.lefts())
	slices.SortStableFunc(rows, func(a, b row[pair[K, reading]]) int { return sign * m.compare(a.record.Key, b.record.Key) })
	return rows
}

func crossed[L, R any](lefts []L, rights []R, keep func(i, k int) bool) (rows []row[joined[L, R]]) {
	for i, l := range lefts {
		for k, r := range rights {
			if keep(i, k) {
				rows = append(rows, row[joined[L, R]]{joined[L, R]{l, r}, [2][]int{{i}, {k}}})
			}
		}
	}
	return rows
}
