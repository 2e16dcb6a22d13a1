package shuffle

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
)

var seeds = flag.Uint64("seeds", 5, "how many random cases to try for each key type")

type locus struct {
	Chrom  string
	Strand bool
	start  int16
	Scores [2]float32
}

type chain struct {
	N    int
	Next *chain
}

func TestOperationsMatchModel(t *testing.T) {
	floats := []float64{math.NaN(), -math.NaN(), 0, math.Copysign(0, -1), math.Inf(1), math.Inf(-1), math.SmallestNonzeroFloat64}
	zones := []*time.Location{time.UTC, time.FixedZone("east", 3600)}
	prefixes := []string{"", "\x00", "\xff\xfe", "chr", "sample", "sample_00000", strings.Repeat("ACGT", 50)}
	checkKeys(t, "int", cmp.Compare[int], func(n int, _ bool) int { return (n - 9) << (n % 3 * 27) })
	checkKeys(t, "int8", cmp.Compare[int8], func(n int, _ bool) int8 { return int8(n * 37) })
	checkKeys(t, "uint32", cmp.Compare[uint32], func(n int, _ bool) uint32 { return uint32(n) * 2654435761 })
	checkKeys(t, "string", strings.Compare, func(n int, _ bool) string {
		return prefixes[n%7] + strings.Repeat("\x00", n/7%3) + strings.TrimPrefix(fmt.Sprint(n/21), "0")
	})
	checkKeys(t, "float", cmp.Compare[float64], func(n int, _ bool) float64 {
		if n < len(floats) {
			return floats[n]
		}
		return float64(n-20) / 3
	})
	checkKeys(t, "time", time.Time.Compare, func(n int, variant bool) time.Time {
		return time.Unix(int64(n%7-3)*1e10, int64(n/7)).In(zones[rank(variant)])
	})
	checkKeys(t, "struct", func(a, b locus) int {
		return cmp.Or(cmp.Compare(a.Chrom, b.Chrom), rank(a.Strand)-rank(b.Strand), cmp.Compare(a.start, b.start), slices.Compare(a.Scores[:], b.Scores[:]))
	}, func(n int, _ bool) locus {
		return locus{prefixes[4+n%2], n/2%2 == 0, int16(n/4%3 - 1), [2]float32{1, float32(-n / 12)}}
	})
	checkKeys(t, "slice", slices.Compare[[]string], func(n int, variant bool) []string {
		if n == 0 && variant {
			return nil
		}
		return strings.Split(strings.TrimPrefix(fmt.Sprintf("%b", n), "0"), "")
	})
	checkKeys(t, "pointer", compareChains, func(n int, _ bool) (c *chain) {
		for ; n > 0; n /= 4 {
			c = &chain{n % 4, c}
		}
		return c
	})
	checkKeys(t, "empty", func(_, _ struct{}) int { return 0 }, func(int, bool) struct{} { return struct{}{} })
}

func rank(b bool) int {
	if b {
		return 1
	}
	return 0
}

func compareChains(a, b *chain) int {
	if a == nil || b == nil {
		return rank(a != nil) - rank(b != nil)
	}
	if a.N != b.N {
		return a.N - b.N
	}
	return compareChains(a.Next, b.Next)
}

// checkKeys tries random inputs. The two variants of a key are equal, though they may differ.
func checkKeys[K any](t *testing.T, name string, compare func(a, b K) int, key func(n int, variant bool) K) {
	t.Run(name, func(t *testing.T) {
		for seed := range *seeds {
			r := rand.New(rand.NewPCG(seed, uint64(len(name))<<8|uint64(name[0])))
			keys, longest := []int{1, 4, 30, 150}[r.IntN(4)], []int{2, 12, 12, 40}[r.IntN(4)]
			if keys == 1 || name == "empty" { // every pair matches
				longest = min(longest, 12)
			}
			draw := func() K { return key(r.IntN(1+r.IntN(keys)), r.IntN(2) == 0) }
			m := model[K]{compare: compare}
			m.left = randomPartitions(r, longest, func() pair[K, reading] {
				return pair[K, reading]{draw(), reading{r.Float64(), strings.Repeat("n", r.IntN(40))}}
			})
			m.right = randomPartitions(r, longest, func() pair[K, []int] { return pair[K, []int]{draw(), r.Perm(1 + r.IntN(3))} })
			c := trial{t: t, r: r, seed: seed, scratch: t.TempDir(), lengths: [2][]int{lengthsOf(m.left), lengthsOf(m.right)}}
			before := show(m.lefts()) + show(m.rights())
			checkGroups(c, m)
			checkSets(c, m)
			checkJoins(c, m)
			checkOrders(c, m)
			if show(m.lefts())+show(m.rights()) != before {
				t.Fatalf("seed %d: an input was changed", seed)
			}
		}
	})
}

func randomPartitions[T any](r *rand.Rand, longest int, draw func() T) [][]T {
	partitions := make([][]T, r.IntN(8))
	for p := range partitions {
		for range r.IntN(longest + 1) {
			partitions[p] = append(partitions[p], draw())
		}
	}
	return partitions
}

func lengthsOf[T any](partitions [][]T) (lengths []int) {
	for _, p := range partitions {
		lengths = append(lengths, len(p))
	}
	return lengths
}

func keysIn[K, V any](partitions [][]pair[K, V]) Input {
	return generate(len(partitions), func(p int) []K { return keysOf(partitions[p]) })
}

func show[T any](x T) string { return typeOf[T]().Format(batchOf(x).At(0), math.MaxInt32) }

type trial struct {
	t       *testing.T
	r       *rand.Rand
	seed    uint64
	scratch string
	lengths [2][]int
}

// envs returns one with room for everything, and others in which any mechanism may be starved.
func (c trial) envs() []Env {
	small := func(l *limits) { l.partitionRecords, l.partitionBytes = 23, 1500 }
	envs := []Env{{Workers: 1, Lineage: true, tune: small}}
	for i := range 2 {
		size := func() int { return []int{1 + c.r.IntN(200), 1 + c.r.IntN(2000), 1 << 20}[c.r.IntN(2+i)] }
		starved := limits{held: size(), table: size(), flight: size(), run: size(), chunk: size(), merge: size(), window: size(), buckets: 2 + c.r.IntN(4)}
		small(&starved)
		envs = append(envs, Env{Workers: 1 + c.r.IntN(6), Scratch: c.scratch, Lineage: c.r.IntN(4) > 0, tune: func(l *limits) { *l = starved }})
	}
	return envs
}

// expect runs an operation in several ways, and returns the lengths of its partitions.
func expect[T any](c trial, name string, want []row[T], operation func(context.Context, Env, Output) error) (lengths []int) {
	c.t.Helper()
	for i, env := range append(c.envs(), c.clusterEnv()) {
		operation := operation
		if i == spreadOut {
			operation = onCluster(operation)
		}
		fail := func(format string, args ...any) {
			c.t.Helper()
			c.t.Fatalf("seed %d, %s, %d workers, %+v: %s", c.seed, name, env.Workers, limitsOf(env), fmt.Sprintf(format, args...))
		}
		out := collectorOf[T]()
		if err := operation(c.t.Context(), env, out); err != nil {
			fail("%v", err)
		}
		got, parents := recordsOf[T](out), out.parents(c.lengths)
		if len(got) != len(want) {
			fail("got %d records, want %d", len(got), len(want))
		}
		for i, w := range want {
			if !reflect.DeepEqual(got[i], w.record) && (show(got[i]) != show(w.record) || !typeOf[T]().Equal(batchOf(got[i]).At(0), batchOf(w.record).At(0))) {
				fail("record %d is %s, want %s", i, show(got[i]), show(w.record))
			}
			if !env.Lineage {
				w.parents = [2][]int{}
			}
			if !reflect.DeepEqual(parents[i], w.parents) {
				fail("record %d has the parents %v, want %v", i, parents[i], w.parents)
			}
		}
		if lengths == nil {
			lengths = out.lengths()
		}
		if !slices.Equal(out.lengths(), lengths) || name != "Repartition" && (slices.Contains(lengths, 0) || slices.Max(append(lengths, 0)) > 23) {
			fail("partitions of %v records, and at first %v", out.lengths(), lengths)
		}
	}
	return lengths
}

func checkGroups[K any](c trial, m model[K]) {
	expect(c, "GroupByKey", byKey(m, true, false, func(k K, l []reading, _ [][]int) pair[K, []reading] { return pair[K, []reading]{k, l} }),
		func(ctx context.Context, env Env, out Output) error {
			return GroupByKey(ctx, env, inputOf(m.left...), out)
		})

	type both = joined[[]reading, [][]int]
	expect(c, "CoGroup", byKey(m, true, true, func(k K, l []reading, r [][]int) pair[K, both] { return pair[K, both]{k, both{l, r}} }),
		func(ctx context.Context, env Env, out Output) error {
			return CoGroup(ctx, env, inputOf(m.left...), inputOf(m.right...), out)
		})

	expect(c, "CountByValue", byKey(m, true, false, func(k K, l []reading, _ [][]int) pair[K, int] { return pair[K, int]{k, len(l)} }),
		func(ctx context.Context, env Env, out Output) error {
			return CountByValue(ctx, env, keysIn(m.left), out)
		})

	expect(c, "ReduceByKey", byKey(m, true, false, func(k K, _ []reading, _ [][]int) pair[K, reading] {
		return foldByPartition(m, m.left, k, func(vs []reading) reading { return foldAll(vs[0], vs[1:], blend) }, blend)
	}), func(ctx context.Context, env Env, out Output) error {
		return ReduceByKey(ctx, env, inputOf(m.left...), out, foldOf(blend))
	})

	c.lengths[0] = c.lengths[1]
	careful := func(a, b []int) []int { return scramble(slices.Clone(a), slices.Clone(b)) }
	expect(c, "ReduceByKey in place", byKey(m, false, true, func(k K, _ []reading, _ [][]int) pair[K, []int] {
		return foldByPartition(m, m.right, k, func(vs [][]int) []int { return foldAll(vs[0], vs[1:], careful) }, careful)
	}), func(ctx context.Context, env Env, out Output) error {
		return ReduceByKey(ctx, env, inputOf(m.right...), out, foldOf(scramble))
	})

	// The accumulator is of a recursive type, whose copies could share their parts.
	add := func(a *chain, v []int) *chain {
		a.N, v[0] = a.N*3+v[0], -1
		return a
	}
	merge := func(a, b *chain) *chain { return &chain{b.N, a} }
	zero := batchOf(&chain{N: 1})
	expect(c, "AggregateByKey", byKey(m, false, true, func(k K, _ []reading, _ [][]int) pair[K, *chain] {
		return foldByPartition(m, m.right, k, func(vs [][]int) *chain {
			return foldAll(&chain{N: 1}, vs, func(a *chain, v []int) *chain { return add(a, slices.Clone(v)) })
		}, merge)
	}), func(ctx context.Context, env Env, out Output) error {
		return AggregateByKey(ctx, env, inputOf(m.right...), out, zero, foldOf(add), foldOf(merge))
	})
}

func checkSets[K any](c trial, m model[K]) {
	key := func(k K, _ []reading, _ [][]int) K { return k }
	expect(c, "Distinct", byKey(m, true, false, key),
		func(ctx context.Context, env Env, out Output) error { return Distinct(ctx, env, keysIn(m.left), out) })

	expect(c, "Intersect", slices.DeleteFunc(byKey(m, true, true, key), func(r row[K]) bool { return r.parents[0] == nil || r.parents[1] == nil }),
		func(ctx context.Context, env Env, out Output) error {
			return Intersect(ctx, env, keysIn(m.left), keysIn(m.right), out)
		})

	expect(c, "Subtract", slices.DeleteFunc(own(keysOf(m.lefts())), func(r row[K]) bool { return m.onRight(r.record) }),
		func(ctx context.Context, env Env, out Output) error {
			return Subtract(ctx, env, keysIn(m.left), keysIn(m.right), out)
		})

	expect(c, "SubtractByKey", slices.DeleteFunc(own(m.lefts()), func(r row[pair[K, reading]]) bool { return m.onRight(r.record.Key) }),
		func(ctx context.Context, env Env, out Output) error {
			return SubtractByKey(ctx, env, inputOf(m.left...), inputOf(m.right...), out)
		})
}

func same[T any](x T) T   { return x }
func deref[T any](p *T) T { return *p }

func checkJoins[K any](c trial, m model[K]) {
	join := func(kind JoinKind) func(context.Context, Env, Output) error {
		return func(ctx context.Context, env Env, out Output) error {
			return Join(ctx, env, inputOf(m.left...), inputOf(m.right...), out, kind)
		}
	}
	expect(c, "Join", modelJoin(m, Inner, deref, deref), join(Inner))
	expect(c, "LeftJoin", modelJoin(m, Left, deref, same), join(Left))
	expect(c, "RightJoin", modelJoin(m, Right, same, deref), join(Right))
	expect(c, "FullJoin", modelJoin(m, Full, same, same), join(Full))

	lefts, rights := m.left[:min(len(m.left), 2)], m.right[:min(len(m.right), 3)]
	expect(c, "Cartesian", crossed(slices.Concat(lefts...), slices.Concat(rights...), func(_, _ int) bool { return true }),
		func(ctx context.Context, env Env, out Output) error {
			return Cartesian(ctx, env, inputOf(lefts...), inputOf(rights...), out)
		})

	numbers := c.r.Perm(len(m.lefts()))
	partners := slices.Collect(slices.Chunk(numbers, 1+c.r.IntN(20)))
	c.lengths[1] = lengthsOf(partners)
	expect(c, "Zip", crossed(m.lefts(), numbers, func(i, k int) bool { return i == k }),
		func(ctx context.Context, env Env, out Output) error {
			return Zip(ctx, env, inputOf(m.left...), inputOf(partners...), out)
		})
}

func checkOrders[K any](c trial, m model[K]) {
	key := keyOf(func(p pair[K, reading]) K { return p.Key })
	for _, sign := range []int{1, -1} {
		expect(c, fmt.Sprint("Sort ", sign), m.sorted(sign), func(ctx context.Context, env Env, out Output) error {
			return Sort(ctx, env, inputOf(m.left...), out, key, sign < 0)
		})
	}
	n, total := c.r.IntN(15), len(m.lefts())
	expect(c, "Top", m.sorted(-1)[:min(n, total)], func(ctx context.Context, env Env, out Output) error {
		return Top(ctx, env, inputOf(m.left...), out, key, n)
	})
	lengths := expect(c, "Repartition", own(m.lefts()), func(ctx context.Context, env Env, out Output) error {
		return Repartition(ctx, env, inputOf(m.left...), out, n+1)
	})
	if len(lengths) != n+1 || slices.Max(lengths)-slices.Min(lengths) > 1 {
		c.t.Fatalf("seed %d: Repartition(%d) gave partitions of %v records", c.seed, n+1, lengths)
	}
}
