package sci_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/scishell/scishell/sci"
)

func TestNothingIsComputedUntilAnActionAndThenOnlyOnce(t *testing.T) {
	for _, c := range []struct {
		level        string
		mark         func(sci.Dataset[int]) sci.Dataset[int]
		computations int64
	}{
		{"full", func(ds sci.Dataset[int]) sci.Dataset[int] { return ds }, 1},
		{"full", sci.Dataset[int].Ignore, 3},
		{"lineage", func(ds sci.Dataset[int]) sci.Dataset[int] { return ds }, 3},
		{"off", sci.Dataset[int].Cache, 1},
	} {
		inFolder(t)
		session(t, func(sc *sci.Session) {
			var calls atomic.Int64
			doubled := c.mark(sci.Map(sci.Parallelize(sc, upTo(100)), func(n int) int { calls.Add(1); return 2 * n }))
			small := doubled.Filter(func(n int) bool { return n < 6 })
			same(t, "calls before an action", calls.Load(), 0)
			same(t, "count", doubled.Count(), 100)
			same(t, "records", small.Collect(), []int{0, 2, 4})
			same(t, "records again", small.Collect(), []int{0, 2, 4})
			same(t, "calls at level "+c.level, calls.Load(), 100*c.computations)
		}, "provenance", c.level)
	}
}

func TestNobodyCanChangeADatasetsRecords(t *testing.T) {
	inFolder(t)
	session(t, func(sc *sci.Session) {
		original := [][]int{{1, 2}, {3}}
		cached := sci.Map(sci.Parallelize(sc, original), func(xs []int) []int { return xs }).Cache()
		original[0][0] = -1
		cached.Collect()[0][0] = -2
		cached.Take(1)[0][0] = -3
		cached.ForEach(func(xs []int) { xs[0] = -4 })
		cached.Filter(func(xs []int) bool { xs[0] = -5; return true }).Count()
		cached.Reduce(func(a, b []int) []int { a[0], b[0] = -6, -6; return a })
		sci.SortBy(cached, func(xs []int) int { xs[0] = -7; return 0 }).Count()
		sci.MapPartitions(cached, func(all [][]int) []int { all[0][0], all[1] = -8, nil; return nil }).Count()
		same(t, "records", cached.Collect(), [][]int{{1, 2}, {3}})
	})
}

func TestACacheLargerThanMemoryStillServes(t *testing.T) {
	for _, level := range []string{"full", "off"} {
		inFolder(t)
		session(t, func(sc *sci.Session) {
			var calls atomic.Int64
			cached := sci.Map(sci.Parallelize(sc, upTo(300_000)), func(n int) [2]int { calls.Add(1); return [2]int{n, -n} }).Cache()
			for range 2 {
				same(t, "sum", sci.Map(cached, func(p [2]int) int { return p[0] }).Reduce(add), 299_999*150_000)
			}
			same(t, "calls", calls.Load(), 300_000)
		}, "memory", "4M", "provenance", level)
	}
}

func TestFloatSumsDoNotDependOnWorkers(t *testing.T) {
	var sums []uint64
	for _, workers := range []string{"1", "2", "7"} {
		inFolder(t)
		session(t, func(sc *sci.Session) {
			terms := sci.Map(sci.Parallelize(sc, upTo(400_000)), func(n int) float64 { return 1 / float64(n+1) })
			sums = append(sums, math.Float64bits(terms.Reduce(func(a, b float64) float64 { return a + b })))
		}, "workers", workers)
	}
	same(t, "sums", sums, []uint64{sums[0], sums[0], sums[0]})
}

func TestAFewSlowRecordsRunInParallel(t *testing.T) {
	inFolder(t)
	session(t, func(sc *sci.Session) {
		var all sync.WaitGroup
		all.Add(3)
		met := sci.Map(sci.Parallelize(sc, upTo(3)), func(n int) int { all.Done(); all.Wait(); return n })
		same(t, "records", met.Collect(), []int{0, 1, 2})
	})
}

func TestAPanicNamesTheFirstRecordAndItsLine(t *testing.T) {
	inFolder(t, "a.txt", "1\n2\n", "b.txt", "3\n\n5\n\n")
	session(t, func(sc *sci.Session) {
		first := sci.Map(sc.TextFile("*.txt"), func(line string) byte { return line[0] }).Cache()
		for range 2 {
			fails(t, func() { first.Count() }, "dataset_test.go:", "index out of range", `record ""`, "b.txt:2")
		}
		same(t, "the records before it", first.Take(2), []byte("12"))
		pairs := sci.KeyBy(sc.TextFile("*.txt"), func(string) int { return 0 })
		fails(t, func() { sci.ReduceByKey(pairs, func(a, b string) string { return a + b[:1] }).Count() }, "b.txt:2")
		fails(t, func() { sc.TextFile("b.txt").Reduce(func(a, b string) string { return a + b[:1] }) }, "b.txt:2")
	})
}

func TestMistakesAreNamedWhereTheyAreMade(t *testing.T) {
	inFolder(t, "a.txt", "x\n")
	session(t, func(sc *sci.Session) {
		numbers := sci.Parallelize(sc, upTo(3)).Named("numbers")
		none := numbers.Filter(func(int) bool { return false })
		fails(t, func() { sc.TextFile("b.txt") }, "dataset_test.go:", "b.txt")
		fails(t, func() { sc.Files("*.fa") }, "*.fa")
		fails(t, func() { sci.Map(numbers, func(int) struct{ C chan int } { return struct{ C chan int }{} }) }, "C", "chan")
		fails(t, func() { sci.SortBy(numbers, func(int) map[int]int { return nil }) }, "SortBy")
		fails(t, func() { none.First() }, "empty")
		fails(t, func() { none.Reduce(add) }, "no records", "Fold")
		fails(t, func() { numbers.Why(3) }, "no record 3", "3 records")
		fails(t, func() { numbers.Take(-1) }, "-1")
		fails(t, func() { numbers.Sample(1.5, 1) }, "1.5")
		fails(t, func() { numbers.Named("12") }, "number")
		fails(t, func() { sci.Zip(numbers, none).Count() }, "3", "0")
		fails(t, func() { sci.Lookup[int](sc, "nubmers") }, "did you mean numbers")
		fails(t, func() { sci.Lookup[string](sc, "numbers") }, "holds int")
		fails(t, func() { sci.Dataset[int]{}.Count() }, "zero Dataset")
		same(t, "by number", sci.Lookup[int](sc, numbers.Number()).Collect(), upTo(3))
	})
}

func TestParamsTakeTheTypeOfTheirDefault(t *testing.T) {
	inFolder(t)
	config := sci.SessionOptions{Params: map[string]string{"n": "7", "cut": "0.5", "wait": "2m", "list": "a, b", "bad": "7,5", "big": "300"}}
	err := sci.Do(context.Background(), config, func(sc *sci.Session) {
		same(t, "n", sci.Param(sc, "n", 1), 7)
		same(t, "cut", sci.Param(sc, "cut", 1.0), 0.5)
		same(t, "wait", sci.Param(sc, "wait", time.Second), 2*time.Minute)
		same(t, "list", sci.Param(sc, "list", []string{"z"}), []string{"a", "b"})
		same(t, "absent", sci.Param(sc, "absent", "d"), "d")
		fails(t, func() { sci.Param(sc, "bad", 1.0) }, "-p bad=7,5", "number")
		fails(t, func() { sci.Param(sc, "big", int8(1)) }, "does not fit")
	})
	same(t, "outcome", err, nil)
}

func TestInterruptionIsNotCaughtByTry(t *testing.T) {
	inFolder(t)
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	err := sci.Do(ctx, sci.SessionOptions{}, func(sc *sci.Session) {
		_ = sci.Try(func() { sci.Map(sci.Parallelize(sc, upTo(200_000)), func(n int) int { cancel(); return n }).Count() })
		t.Error("the session went on")
	})
	same(t, "interrupted", errors.Is(err, context.Canceled), true)
}

func TestAPanicInForEachIsTheCallersOwn(t *testing.T) {
	inFolder(t)
	session(t, func(sc *sci.Session) {
		numbers := sci.Parallelize(sc, upTo(200_000))
		func() {
			defer func() { same(t, "panic", recover(), any("mine")) }()
			numbers.ForEach(func(int) { panic("mine") })
		}()
		same(t, "count afterwards", numbers.Count(), 200_000)
	})
}

func TestSavedTextAndItsProtection(t *testing.T) {
	inFolder(t, "mine.txt", "precious\n")
	session(t, func(sc *sci.Session) {
		words := sci.Parallelize(sc, []string{"one", "two\nlines"})
		words.SaveText("out/words.txt.gz")
		same(t, "read back", sc.TextFile("out/words.txt.gz").Collect(), []string{"one", "two", "lines"})
		fails(t, func() { words.SaveText("mine.txt") }, "Overwrite()")
		same(t, "the user's file", read(t, "mine.txt"), "precious\n")
		sci.Parallelize(sc, []sci.Pair[string, int]{{Key: "a", Value: 1}}).SaveText("mine.txt", sci.Overwrite())
		same(t, "overwritten", read(t, "mine.txt"), "{a 1}\n")
	})
}

func TestASchemaIsRecordedInPlaceOfValues(t *testing.T) {
	inFolder(t)
	session(t, func(sc *sci.Session) {
		words := sci.Map(sci.Parallelize(sc, []int{3}), func(n int) string { return strings.Repeat("ab", n) })
		words.Schema([]string{"part", "length"}, func(s string) [][]any { return [][]any{{"whole", len(s)}, {"half", len(s) / 2}} })
		tree := words.Why(0).String()
		same(t, "rows shown in\n"+tree, strings.Contains(tree, "half") && !strings.Contains(tree, "ababab"), true)
		wrong := sci.Parallelize(sc, []int{3}).Schema([]string{"a", "b"}, func(n int) [][]any { return [][]any{{n}} })
		fails(t, func() { wrong.Count() }, "2 fields", "1 value")
	})
}

func TestRowsBecomeStructs(t *testing.T) {
	type sample struct {
		SampleID string
		Depth    *float64
		Reads    int `csv:"n"`
	}
	inFolder(t, "sheet.csv", "\ufeffsample id;depth;n\r\n007;1.5;3\r\nMARCH1;;4.0\r\n", "bad.csv", "sample_id,depth,n\na,1,2\nb,1,many\n")
	session(t, func(sc *sci.Session) {
		rows := sci.As[sample](sc.ReadCSV("sheet.csv"))
		same(t, "rows", rows.Collect(), []sample{{"007", new(1.5), 3}, {"MARCH1", nil, 4}})
		same(t, "line", rows.Why(1).Sources(), []sci.Source{{Path: "sheet.csv", Line: 3}})
		fails(t, func() { sci.As[sample](sc.ReadCSV("bad.csv")).Count() }, `"many"`, "whole number", "bad.csv:3")
		fails(t, func() { sci.As[struct{ Dept int }](sc.ReadCSV("bad.csv")).Count() }, "did you mean depth")
		type written struct {
			SampleID string
			Depth    *float64
			N        int
		}
		awkward := []written{{"a,\"b\"\nc", new(0.1), 1}, {"", nil, -2}}
		same(t, "through a file", sci.As[written](sci.ReadCSV(sci.Parallelize(sc, awkward).ToFile("t.csv"), "t.csv")).Collect(), awkward)
	})
}

func ExampleReduceByKey() {
	dir, _ := os.MkdirTemp("", "example")
	defer func() { _ = os.RemoveAll(dir) }()
	err := sci.Do(context.Background(), sci.SessionOptions{Settings: map[string]string{"workspace": dir}}, func(sc *sci.Session) {
		codons := sci.Parallelize(sc, []string{"ATG", "GCC", "ATG"})
		ones := sci.Map(codons, func(c string) sci.Pair[string, int] { return sci.Pair[string, int]{Key: c, Value: 1} })
		fmt.Println(sci.ReduceByKey(ones, func(a, b int) int { return a + b }).Collect())
	})
	fmt.Println(err)
	// Output:
	// [{ATG 2} {GCC 1}]
	// <nil>
}

func TestWrittenRecordsHoldValuesAndNoAddresses(t *testing.T) {
	type node struct {
		Depth  int    `csv:"read depth"`
		Secret string `csv:"-"`
		Next   *node
	}
	inFolder(t)
	session(t, func(sc *sci.Session) {
		left := sci.Parallelize(sc, []sci.Pair[string, int]{{Key: "a", Value: 1}, {Key: "b", Value: 2}})
		joined := sci.LeftJoin(left, sci.Parallelize(sc, []sci.Pair[string, node]{{Key: "a", Value: node{Depth: 7}}}))
		joined.SaveText("joined.txt")
		same(t, "lines", read(t, "joined.txt"), `{Key: "a", Value: {Left: 1, Right: {Depth: 7, Secret: "", Next: nil}}}
{Key: "b", Value: {Left: 2, Right: nil}}
`)
		same(t, "table", texts(joined.ToFile("t.csv"), "t.csv"), []string{"Key,Value.Left,Value.Right.read depth,Value.Right.Next\na,1,7,\nb,2,,\n"})
	})
}
