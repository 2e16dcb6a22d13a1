package shuffle

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/scishell/scishell/engine/kernel"
)

// race measures a peer in plain parallel Go, and the operation without and with lineage.
func race[T any](b *testing.B, records int, peer func(), operation func(context.Context, Env, Output) error) {
	measure := func(name string, run func(*testing.B)) {
		b.Run(name, func(b *testing.B) {
			start := cpuTime(b)
			for b.Loop() {
				run(b)
			}
			b.ReportMetric(float64(cpuTime(b)-start)/float64(b.N*records), "cpu-ns/record")
		})
	}
	with := func(env Env) func(*testing.B) {
		return func(b *testing.B) {
			out := discarding[T]()
			env.Workers, env.Scratch = runtime.GOMAXPROCS(0), b.TempDir()
			if err := operation(b.Context(), env, out); err != nil {
				b.Fatal(err)
			}
			b.ReportMetric(float64(out.edgeBytes)/float64(records), "lineage-B/record")
		}
	}
	measure("go", func(*testing.B) { peer() })
	measure("off", with(Env{}))
	measure("lineage", with(Env{Lineage: true}))
	measure("spilled", with(Env{Lineage: true, Memory: 32 << 20}))
}

func cpuTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		b.Fatal(err)
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

func inParallel(n int, work func(worker, i int)) {
	var next atomic.Int64
	var workers sync.WaitGroup
	for worker := range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
				work(worker, i)
			}
		})
	}
	workers.Wait()
}

func partitionsOf[T any](n int, draw func(i int) T) [][]T {
	all := make([]T, n)
	for i := range all {
		all[i] = draw(i)
	}
	return slices.Collect(slices.Chunk(all, 1<<16))
}

func sumInts(_ context.Context, acc kernel.Column, slots []uint32, in kernel.Column) (int, error) {
	for i, slot := range slots {
		*(*int)(acc.At(int(slot))) += *(*int)(in.At(i))
	}
	return in.Len, nil
}

func sumWithMaps[K comparable](partitions [][]pair[K, int]) {
	sums := make([]map[K]int, runtime.GOMAXPROCS(0))
	for i := range sums {
		sums[i] = map[K]int{}
	}
	inParallel(len(partitions), func(worker, p int) {
		sum := sums[worker]
		for _, r := range partitions[p] {
			sum[r.Key] += r.Value
		}
	})
	for _, sum := range sums[1:] {
		for key, n := range sum {
			sums[0][key] += n
		}
	}
}

// BenchmarkWordCount counts about 100 MB of words that follow Zipf's law, in chunks of 4 MB.
func BenchmarkWordCount(b *testing.B) {
	r := rand.New(rand.NewPCG(1, 1))
	vocabulary := make([]string, 200_000)
	for i := range vocabulary {
		word := make([]byte, 2+r.IntN(min(3+i/20, 10)))
		for k := range word {
			word[k] = byte('a' + r.IntN(26))
		}
		vocabulary[i] = string(word) + " "
	}
	zipf := rand.NewZipf(r, 1.1, 2, uint64(len(vocabulary)-1))
	words, total := make([][]pair[string, int], 25), 0
	for p := range words {
		var text strings.Builder
		for text.Len() < 4<<20 {
			text.WriteString(vocabulary[zipf.Uint64()])
		}
		for word := range strings.FieldsSeq(text.String()) {
			words[p] = append(words[p], pair[string, int]{word, 1})
		}
		total += len(words[p])
	}
	race[pair[string, int]](b, total, func() { sumWithMaps(words) }, func(ctx context.Context, env Env, out Output) error {
		return ReduceByKey(ctx, env, inputOf(words...), out, sumInts)
	})
}

func BenchmarkReduceManyKeys(b *testing.B) {
	r := rand.New(rand.NewPCG(1, 1))
	pairs := partitionsOf(5e6, func(int) pair[int, int] { return pair[int, int]{r.IntN(1e6), 1} })
	race[pair[int, int]](b, 5e6, func() { sumWithMaps(pairs) }, func(ctx context.Context, env Env, out Output) error {
		return ReduceByKey(ctx, env, inputOf(pairs...), out, sumInts)
	})
}

func BenchmarkGroup(b *testing.B) {
	r := rand.New(rand.NewPCG(1, 1))
	pairs := partitionsOf(5e6, func(i int) pair[int, int] { return pair[int, int]{r.IntN(1e5), i} })
	peer := func() {
		shards := runtime.GOMAXPROCS(0)
		inParallel(shards, func(_, shard int) {
			groups := map[int][]int{}
			for _, partition := range pairs {
				for _, p := range partition {
					if p.Key%shards == shard {
						groups[p.Key] = append(groups[p.Key], p.Value)
					}
				}
			}
		})
	}
	race[pair[int, []int]](b, 5e6, peer, func(ctx context.Context, env Env, out Output) error {
		return GroupByKey(ctx, env, inputOf(pairs...), out)
	})
}

func BenchmarkJoinInts(b *testing.B) { benchmarkJoin(b, func(n int) int { return n }) }

func BenchmarkJoinStrings(b *testing.B) {
	benchmarkJoin(b, func(n int) string { return fmt.Sprintf("ENSG%011d", n) })
}

// benchmarkJoin joins 5 million records with 1 million. The peer knows that right keys are unique.
func benchmarkJoin[K comparable](b *testing.B, key func(int) K) {
	type result = pair[K, joined[int, float64]]
	r := rand.New(rand.NewPCG(1, 1))
	left := partitionsOf(5e6, func(i int) pair[K, int] { return pair[K, int]{key(r.IntN(1e6)), i} })
	right := partitionsOf(1e6, func(i int) pair[K, float64] { return pair[K, float64]{key(i), r.Float64()} })
	peer := func() {
		values := make(map[K]float64, 1e6)
		for _, partition := range right {
			for _, p := range partition {
				values[p.Key] = p.Value
			}
		}
		inParallel(len(left), func(_, p int) {
			results := make([]result, 0, len(left[p]))
			for _, l := range left[p] {
				if value, ok := values[l.Key]; ok {
					results = append(results, result{l.Key, joined[int, float64]{l.Value, value}})
				}
			}
			runtime.KeepAlive(results)
		})
	}
	race[result](b, 5e6, peer, func(ctx context.Context, env Env, out Output) error {
		return Join(ctx, env, inputOf(left...), inputOf(right...), out, Inner)
	})
}

func BenchmarkSortFloats(b *testing.B) { benchmarkSort(b, (*rand.Rand).NormFloat64) }

func BenchmarkSortStrings(b *testing.B) {
	benchmarkSort(b, func(r *rand.Rand) string { return fmt.Sprintf("ENSG%011d", r.IntN(1e9)) })
}

// benchmarkSort has a peer that sorts on one processor, and not stably.
func benchmarkSort[K cmp.Ordered](b *testing.B, key func(*rand.Rand) K) {
	r := rand.New(rand.NewPCG(1, 1))
	pairs := partitionsOf(2e6, func(i int) pair[K, int] { return pair[K, int]{key(r), i} })
	peer := func() {
		slices.SortFunc(slices.Concat(pairs...), func(a, b pair[K, int]) int { return cmp.Compare(a.Key, b.Key) })
	}
	race[pair[K, int]](b, 2e6, peer, func(ctx context.Context, env Env, out Output) error {
		return Sort(ctx, env, inputOf(pairs...), out, keyOf(func(p pair[K, int]) K { return p.Key }), false)
	})
}
