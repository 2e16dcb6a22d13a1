package block

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/scishell/scishell/store/record"
)

type interval struct {
	Chrom        string
	Start, End   int
	Name         string
	Score        float64
	Strand, Rest string
}

type pair struct {
	Key   string
	Value int
}

func batchOf[T any](values []T) record.Batch {
	return must(record.TypeOf(reflect.TypeFor[T]())).Of(reflect.ValueOf(values))
}

func intervals(n int) []interval {
	random := rand.New(rand.NewPCG(1, 2))
	values, start := make([]interval, n), 0
	for i := range values {
		start += random.IntN(2000)
		values[i] = interval{fmt.Sprint("chr", 1+i*3/n), start, start + 50 + random.IntN(500), fmt.Sprint("peak", i),
			float64(random.IntN(1000)), "+-"[i%7%2:][:1], ""}
	}
	return values
}

// words returns the words of a text with the frequencies of a natural language.
func words(n int) []string {
	random := rand.New(rand.NewPCG(1, 2))
	vocabulary := make([]string, 50_000)
	for i := range vocabulary {
		for range 3 + random.IntN(6) {
			vocabulary[i] += string(rune('a' + random.IntN(26)))
		}
	}
	var text strings.Builder
	for zipf := rand.NewZipf(random, 1.1, 2, uint64(len(vocabulary)-1)); n > 0; n-- {
		text.WriteString(vocabulary[zipf.Uint64()] + " ")
	}
	return strings.Fields(text.String())
}

func Benchmark(b *testing.B) {
	var pairs []pair
	for _, word := range words(600_000) {
		pairs = append(pairs, pair{word, 1})
	}
	for _, data := range []struct {
		name  string
		batch record.Batch
	}{{"BED", batchOf(intervals(100_000))}, {"WordPairs", batchOf(pairs)}} {
		for name, how := range map[string]Compression{"Compact": Compact, "Fast": Fast} {
			encoded := must(Encode(data.batch, how))
			run := func(step string, f func()) {
				b.Run(data.name+"/"+name+"/"+step, func(b *testing.B) {
					for b.Loop() {
						f()
					}
					b.ReportMetric(float64(b.Elapsed())/float64(b.N*data.batch.Len()), "ns/record")
					b.ReportMetric(float64(len(encoded))/float64(data.batch.Len()), "bytes/record")
				})
			}
			run("Encode", func() { must(Encode(data.batch, how)) })
			run("Decode", func() { must(Decode(encoded, data.batch.Type(), nil)) })
			run("ShowOne", func() { must(must(Open(encoded)).Format(50_000, 100)) })
		}
	}
}
