package main

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
)

// modelRecord is a Pair[int, int] and the input lines that it descends from.
type modelRecord struct {
	key, value int
	from       map[source]bool
}

func descendant(key, value int, parents ...modelRecord) modelRecord {
	r := modelRecord{key, value, map[source]bool{}}
	for _, parent := range parents {
		maps.Copy(r.from, parent.from)
	}
	return r
}

// modelStep is an operation as a script has it, with A and B for datasets and N for a captured
// number, and the naive way to its result.
type modelStep struct {
	code  string
	apply func(a, b []modelRecord, n int) []modelRecord
}

func eachRecord(f func(r modelRecord, i, n int) []modelRecord) func(a, b []modelRecord, n int) []modelRecord {
	return func(a, _ []modelRecord, n int) (out []modelRecord) {
		for i, r := range a {
			for _, child := range f(r, i, n) {
				out = append(out, descendant(child.key, child.value, r))
			}
		}
		return out
	}
}

func pairs(numbers ...int) (out []modelRecord) {
	for i := 0; i < len(numbers); i += 2 {
		out = append(out, modelRecord{key: numbers[i], value: numbers[i+1]})
	}
	return out
}

func sameKey(a, b modelRecord) bool { return a.key == b.key }

func sameRecord(a, b modelRecord) bool { return a.key == b.key && a.value == b.value }

func like(r modelRecord, all []modelRecord, same func(a, b modelRecord) bool) []modelRecord {
	return slices.DeleteFunc(slices.Clone(all), func(other modelRecord) bool { return !same(r, other) })
}

// classes makes a record of each class of the records, in order of first appearance.
func classes(all []modelRecord, same func(a, b modelRecord) bool, value func(class []modelRecord) int) (out []modelRecord) {
	for i, r := range all {
		if len(like(r, all[:i], same)) == 0 {
			class := like(r, all, same)
			out = append(out, descendant(r.key, value(class), class...))
		}
	}
	return out
}

func sumOf(class []modelRecord) (sum int) {
	for _, r := range class {
		sum += r.value
	}
	return sum
}

func firstOf(class []modelRecord) int { return class[0].value }

func modelJoin(keepLeft, keepRight bool) func(a, b []modelRecord, n int) []modelRecord {
	return func(a, b []modelRecord, _ int) (out []modelRecord) {
		for _, l := range a {
			matches := like(l, b, sameKey)
			for _, r := range matches {
				out = append(out, descendant(l.key, l.value-r.value, l, r))
			}
			if keepLeft && len(matches) == 0 {
				out = append(out, l)
			}
		}
		for _, r := range b {
			if keepRight && len(like(r, a, sameKey)) == 0 {
				out = append(out, descendant(r.key, -r.value, r))
			}
		}
		return out
	}
}

func without(same func(a, b modelRecord) bool) func(a, b []modelRecord, n int) []modelRecord {
	return func(a, b []modelRecord, _ int) []modelRecord {
		return slices.DeleteFunc(slices.Clone(a), func(r modelRecord) bool { return len(like(r, b, same)) > 0 })
	}
}

func sortedBy(sign int) func(a, b []modelRecord, n int) []modelRecord {
	return func(a, _ []modelRecord, _ int) []modelRecord {
		return slices.SortedStableFunc(slices.Values(a), func(x, y modelRecord) int { return sign * cmp.Compare(x.key, y.key) })
	}
}

func unchanged(a, _ []modelRecord, _ int) []modelRecord { return a }

// modelPrelude is what the steps' code needs.
const modelPrelude = `
type P = Pair[int, int]
var N int
func parse(line string) (p P) { fmt.Sscan(line, &p.Key, &p.Value); return }
func key(p P) int { return p.Key }
func add(a, b int) int { return a + b }
func sum(xs []int) (total int) { for _, x := range xs { total += x }; return }
func or0(p *int) int { if p == nil { return 0 }; return *p }
func both(j Joined[P, P]) P { return P{j.Left.Key, j.Right.Value} }
`

var modelSteps = []modelStep{
	{"A.Map(func(p P) P { return P{(p.Value + N) % 4, p.Key} })",
		eachRecord(func(r modelRecord, _, n int) []modelRecord { return pairs((r.value+n)%4, r.key) })},
	{"A.Filter(func(p P) bool { return p.Value%3 != N })",
		eachRecord(func(r modelRecord, _, n int) []modelRecord {
			return slices.DeleteFunc(pairs(r.key, r.value), func(modelRecord) bool { return r.value%3 == n })
		})},
	{"A.FlatMap(func(p P) []P { return []P{p, {p.Key + 1, N}}[:(p.Value&7)%3] })",
		eachRecord(func(r modelRecord, _, n int) []modelRecord { return pairs(r.key, r.value, r.key+1, n)[:(r.value&7)%3] })},
	{"A.FlatMapValues(func(v int) []int { return []int{v, N}[:v&1+1] })",
		eachRecord(func(r modelRecord, _, n int) []modelRecord { return pairs(r.key, r.value, r.key, n)[:r.value&1+1] })},
	{"A.Values().KeyBy(func(v int) int { return v & 3 })",
		eachRecord(func(r modelRecord, _, _ int) []modelRecord { return pairs(r.value&3, r.value) })},
	{"A.Keys().ZipWithIndex()", eachRecord(func(r modelRecord, i, _ int) []modelRecord { return pairs(i, r.key) })},
	{"A.Repartition(N + 1)", unchanged},
	{"A.Sample(1, N).Cache()", unchanged},
	{"A.MapValues(func(v int) int { return v }).Ignore()", unchanged},
	{"A.Repartition(1).MapPartitions(func(all []P) []P { return all[len(all)/2:] })", func(a, _ []modelRecord, _ int) (out []modelRecord) {
		for _, r := range a[len(a)/2:] {
			out = append(out, descendant(r.key, r.value, a...))
		}
		return out
	}},
	{"A.Union(B)", func(a, b []modelRecord, _ int) []modelRecord { return slices.Concat(a, b) }},
	{"A.SortBy(key)", sortedBy(1)},
	{"A.SortByDesc(key).Persist()", sortedBy(-1)},
	{"A.Distinct()", func(a, _ []modelRecord, _ int) []modelRecord { return classes(a, sameRecord, firstOf) }},
	{"A.Intersect(B)", func(a, b []modelRecord, _ int) []modelRecord {
		return slices.DeleteFunc(classes(slices.Concat(a, b), sameRecord, firstOf), func(r modelRecord) bool {
			return len(like(r, a, sameRecord)) == 0 || len(like(r, b, sameRecord)) == 0
		})
	}},
	{"A.Subtract(B)", without(sameRecord)},
	{"A.SubtractByKey(B)", without(sameKey)},
	{"A.ReduceByKey(add)", func(a, _ []modelRecord, _ int) []modelRecord { return classes(a, sameKey, sumOf) }},
	{"A.AggregateByKey(0, add, add)", func(a, _ []modelRecord, _ int) []modelRecord { return classes(a, sameKey, sumOf) }},
	{"A.GroupByKey().MapValues(sum)", func(a, _ []modelRecord, _ int) []modelRecord { return classes(a, sameKey, sumOf) }},
	{"A.CoGroup(B).MapValues(func(j Joined[[]int, []int]) int { return sum(j.Left) + sum(j.Right) })",
		func(a, b []modelRecord, _ int) []modelRecord { return classes(slices.Concat(a, b), sameKey, sumOf) }},
	{"A.Join(B).MapValues(func(j Joined[int, int]) int { return j.Left - j.Right })", modelJoin(false, false)},
	{"A.LeftJoin(B).MapValues(func(j Joined[int, *int]) int { return j.Left - or0(j.Right) })", modelJoin(true, false)},
	{"A.RightJoin(B).MapValues(func(j Joined[*int, int]) int { return or0(j.Left) - j.Right })", modelJoin(false, true)},
	{"A.FullJoin(B).MapValues(func(j Joined[*int, *int]) int { return or0(j.Left) - or0(j.Right) })", modelJoin(true, true)},
	{"A.Cartesian(B).Map(both)", func(a, b []modelRecord, _ int) (out []modelRecord) {
		for _, l := range a {
			for _, r := range b {
				out = append(out, descendant(l.key, r.value, l, r))
			}
		}
		return out
	}},
	{"A.Zip(A.SortBy(key)).Map(both)", func(a, _ []modelRecord, _ int) (out []modelRecord) {
		for i, r := range sortedBy(1)(a, nil, 0) {
			out = append(out, descendant(a[i].key, r.value, a[i], r))
		}
		return out
	}},
}

// modelInput makes a few files of pairs, each of which is a partition, and their records.
func modelInput(random *rand.Rand, folder string) (files []string, records []modelRecord) {
	for f := range 1 + random.IntN(3) {
		path, text := fmt.Sprintf("%s/%d.txt", folder, f), ""
		for line := range random.IntN(7) {
			r := modelRecord{random.IntN(5), random.IntN(4), map[source]bool{{path, line + 1}: true}}
			records, text = append(records, r), text+fmt.Sprintln(r.key, r.value)
		}
		files = append(files, path, text)
	}
	return files, records
}
