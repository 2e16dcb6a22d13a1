package compile_test

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"syscall"
	"testing"
)

type interval struct {
	Chrom      string
	Start, End int
	Name       string
}

const (
	declaration = `type Interval struct { Chrom string; Start, End int; Name string }; `
	query       = declaration + `chrom, from, to := "chr1", 1000, 9000
		f := func(iv Interval) bool { return iv.Chrom == chrom && iv.Start < to && iv.End > from }`
	batch = 4096
)

func parse(line string) interval {
	fields := strings.Split(line, "\t")
	start, _ := strconv.Atoi(fields[1])
	end, _ := strconv.Atoi(fields[2])
	return interval{fields[0], start, end, fields[3]}
}

func lines() (all []string) {
	for i := range batch {
		all = append(all, fmt.Sprintf("chr%d\t%d\t%d\tfeature%d", 1+i/1000, i*7, i*7+100, i))
	}
	return all
}

func cpuTime(b *testing.B) int64 {
	var usage syscall.Rusage
	must(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return usage.Utime.Nano() + usage.Stime.Nano()
}

// compare times a compiled function beside a loop written by hand.
func compare[T, U any](b *testing.B, source string, in []T, byHand func(in []T, out []U)) {
	k, out := compiled(b, closeF(b, source), io.Discard), make([]U, len(in))
	measure := func(name string, run func()) {
		b.Run(name, func(b *testing.B) {
			start := cpuTime(b)
			for b.Loop() {
				run()
			}
			b.ReportMetric(float64(cpuTime(b)-start)/float64(b.N*len(in)), "cpu-ns/record")
		})
	}
	measure("plugin", func() {
		_, err := k.Apply(b.Context(), column(in), column(out))
		must(b, err)
	})
	measure("go", func() { byHand(in, out) })
}

func BenchmarkFilter(b *testing.B) {
	var in []interval
	for _, line := range lines() {
		in = append(in, parse(line))
	}
	bounds := interval{Chrom: strings.Clone("chr1"), Start: 1000, End: 9000}
	compare(b, query, in, func(in []interval, out []bool) {
		for i, iv := range in {
			out[i] = iv.Chrom == bounds.Chrom && iv.Start < bounds.End && iv.End > bounds.Start
		}
	})
}

func BenchmarkParse(b *testing.B) {
	compare(b, declaration+`func f(line string) Interval {
		fields := strings.Split(line, "\t")
		start, _ := strconv.Atoi(fields[1])
		end, _ := strconv.Atoi(fields[2])
		return Interval{fields[0], start, end, fields[3]}
	}`, lines(), func(in []string, out []interval) {
		for i, line := range in {
			out[i] = parse(line)
		}
	})
}

func BenchmarkFields(b *testing.B) {
	compare(b, `f := strings.Fields`, lines(), func(in []string, out [][]string) {
		for i, line := range in {
			out[i] = strings.Fields(line)
		}
	})
}

func BenchmarkLoop(b *testing.B) {
	in := make([]int, batch)
	compare(b, `func f(x int) int { for i := range 1000 { x = x*31 + i ^ x>>7 }; return x }`, in, func(in, out []int) {
		for j, x := range in {
			for i := range 1000 {
				x = x*31 + i ^ x>>7
			}
			out[j] = x
		}
	})
}

func fib(n int) int {
	if n < 2 {
		return n
	}
	return fib(n-1) + fib(n-2)
}

func BenchmarkRecursion(b *testing.B) {
	compare(b, `func f(n int) int { if n < 2 { return n }; return f(n-1) + f(n-2) }`, []int{25}, func(in, out []int) { out[0] = fib(in[0]) })
}

// BenchmarkRepeatedQuery is what a function costs whose code has been loaded before.
func BenchmarkRepeatedQuery(b *testing.B) {
	in, value := evaluate(b, query)
	compiled(b, closeValue(b, in, value), io.Discard)
	start := cpuTime(b)
	for b.Loop() {
		compiled(b, closeValue(b, in, value), io.Discard)
	}
	b.ReportMetric(float64(cpuTime(b)-start)/float64(b.N), "cpu-ns/op")
}
