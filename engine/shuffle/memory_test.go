package shuffle

import (
	"context"
	"encoding/binary"
	"flag"
	"math/rand/v2"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"testing"
	"time"
)

var (
	dataMB   = flag.Int("data", 256, "megabytes of input for BenchmarkBounded")
	memoryMB = flag.Int64("memory", 64, "its bound on memory, in megabytes")
)

// lines generates partitions of 4 MB of text, with a record of about 100 bytes for each line.
func lines(partitions, keyLength int, skewed bool) Input {
	const lineLength, count = 100, 40_000
	return generate(partitions, func(p int) []pair[string, string] {
		r := rand.New(rand.NewPCG(uint64(p), 1))
		chunk := make([]byte, lineLength*count)
		for i := 0; i < len(chunk); i += 8 {
			binary.LittleEndian.PutUint64(chunk[i:], 0x4141414141414141+r.Uint64()&0x0303030303030303) // A to D
		}
		text, records := string(chunk), make([]pair[string, string], count)
		for i := range records {
			line := text[i*lineLength:][:lineLength]
			records[i] = pair[string, string]{line[:keyLength], line[keyLength:]}
			if skewed && i%2 == 0 {
				records[i].Key = "N"
			}
		}
		return records
	})
}

// BenchmarkBounded reports the most live heap that operations need on more data than memory.
func BenchmarkBounded(b *testing.B) {
	type line = pair[string, string]
	type match = pair[string, joined[string, string]]
	n := *dataMB / 4
	longer := foldOf(func(a, b string) string { return max(a, b) })
	byKey := keyOf(func(l line) string { return l.Key })
	for _, c := range []struct {
		name string
		run  func(context.Context, Env) error
	}{
		{"sort", func(ctx context.Context, env Env) error {
			return Sort(ctx, env, lines(n, 20, false), discarding[line](), byKey, false)
		}},
		{"group-few", func(ctx context.Context, env Env) error {
			return GroupByKey(ctx, env, lines(n, 6, false), discarding[pair[string, []string]]())
		}},
		{"group-unique", func(ctx context.Context, env Env) error {
			return GroupByKey(ctx, env, lines(n, 20, false), discarding[pair[string, []string]]())
		}},
		{"reduce-skewed", func(ctx context.Context, env Env) error {
			return ReduceByKey(ctx, env, lines(n, 20, true), discarding[line](), longer)
		}},
		{"distinct", func(ctx context.Context, env Env) error {
			return Distinct(ctx, env, lines(n, 20, false), discarding[line]())
		}},
		{"join", func(ctx context.Context, env Env) error {
			return Join(ctx, env, lines(n/2, 20, false), lines(n/2, 20, false), discarding[match](), Inner)
		}},
		{"join-hot-right-key", func(ctx context.Context, env Env) error {
			return Join(ctx, env, inputOf([]line{{"N", "a"}, {"N", "b"}}), lines(n, 20, true), discarding[match](), Inner)
		}},
		{"join-fan-out", func(ctx context.Context, env Env) error {
			return Join(ctx, env, lines(n/16, 4, false), lines(1, 4, false), discarding[match](), Inner)
		}},
	} {
		b.Run(c.name, func(b *testing.B) {
			defer debug.SetGCPercent(debug.SetGCPercent(40)) // live heap is measured only by a collection
			runtime.GC()
			peak, start := watchLiveHeap(), cpuTime(b)
			for b.Loop() {
				if err := c.run(b.Context(), Env{Workers: 2, Memory: *memoryMB << 20, Scratch: b.TempDir(), Lineage: true}); err != nil {
					b.Error(err)
				}
			}
			b.ReportMetric(float64(peak()>>20), "peak-live-MB")
			b.ReportMetric((cpuTime(b)-start).Seconds()/float64(b.N), "cpu-s/op")
		})
	}
}

// watchLiveHeap returns a function that stops watching and gives the peak.
func watchLiveHeap() func() uint64 {
	result := make(chan uint64)
	go func() {
		sample, peak := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}, uint64(0)
		for {
			select {
			case result <- peak:
				return
			case <-time.After(2 * time.Millisecond):
				metrics.Read(sample)
				peak = max(peak, sample[0].Value.Uint64())
			}
		}
	}()
	return func() uint64 { return <-result }
}
