package main

import (
	"fmt"
	"strconv"
	"strings"
	"sync/atomic"
)

func intervalsPath(data string, round int) string {
	return fmt.Sprintf("%s/intervals-%d.bed", data, round)
}

// total adds up what count gives for each of 0 to n-1, in parallel.
func total(n int, count func(i int) int) answer {
	var sum atomic.Int64
	parallel(n, func(i int) { sum.Add(int64(count(i))) })
	return func() any { return sum.Load() }
}

func parse(data string) workload {
	return func(round int) work {
		return func() answer {
			parts := readLines(intervalsPath(data, round), parseInterval)
			return func() any {
				sum := 0
				for _, part := range parts {
					for _, v := range part {
						sum += len(v.chrom) + v.start + 3*v.end + len(v.name) + int(v.score) + int(v.strand[0])
					}
				}
				return sum
			}
		}
	}
}

func query(data string) workload {
	parts := readLines(intervalsPath(data, 0), parseInterval)
	return func(round int) work {
		return func() answer {
			chrom, from := fmt.Sprint("chr", round%22+1), round*7_919_003%180_000_000
			to := from + 20_000_000
			return total(len(parts), func(p int) (found int) {
				part := parts[p]
				for i := range part {
					if v := &part[i]; v.chrom == chrom && v.start < to && v.end > from {
						found++
					}
				}
				return found
			})
		}
	}
}

func words(data string) workload {
	return func(round int) work {
		return func() answer {
			var tallies [workers]map[string]int
			for i := range tallies {
				tallies[i] = map[string]int{}
			}
			eachChunk(fmt.Sprintf("%s/text-%d.txt", data, round), func(worker, _ int, text string) {
				for word := range strings.FieldsSeq(text) {
					tallies[worker][word]++
				}
			})
			counts := tallies[0]
			for _, tally := range tallies[1:] {
				for word, n := range tally {
					counts[word] += n
				}
			}
			return func() any {
				sum := 0
				for word, n := range counts {
					sum += n * n * (len(word) + int(word[0]))
				}
				return fmt.Sprint(len(counts), " ", sum)
			}
		}
	}
}

type span struct {
	name       string
	start, end int
}

type gene struct {
	name  string
	limit int
}

func parseSpan(line string) span {
	v := parseInterval(line)
	return span{v.name, v.start, v.end}
}

func parseGene(line string) gene {
	name, limit, _ := strings.Cut(line, "\t")
	return gene{name, must(strconv.Atoi(limit))}
}

// join is a hash join that knows the genes' names to be unique.
func join(data string) workload {
	type joined struct {
		span
		limit int
	}
	return func(round int) work {
		spans := readLines(intervalsPath(data, round), parseSpan)
		genes := readLines(fmt.Sprintf("%s/genes-%d.tsv", data, round), parseGene)
		return func() answer {
			size := 0
			for _, part := range genes {
				size += len(part)
			}
			limits := make(map[string]int, size)
			for _, part := range genes {
				for _, g := range part {
					limits[g.name] = g.limit
				}
			}
			return total(len(spans), func(p int) (long int) {
				pairs := make([]joined, 0, len(spans[p]))
				for _, s := range spans[p] {
					if limit, ok := limits[s.name]; ok {
						pairs = append(pairs, joined{s, limit})
					}
				}
				for _, pair := range pairs {
					if pair.end-pair.start > pair.limit {
						long++
					}
				}
				return long
			})
		}
	}
}

func hits(seed, darts int) int {
	state, inside := uint64(seed), 0
	for range darts {
		state = state*6364136223846793005 + 1442695040888963407
		x, y := float64(int(state>>40))/(1<<24), float64(int(state>>16&0xffffff))/(1<<24)
		if x*x+y*y < 1 {
			inside++
		}
	}
	return inside
}

func numeric(darts int) workload {
	return func(round int) work {
		return func() answer {
			return total(1000, func(i int) int { return hits(1000*round+i, darts) })
		}
	}
}
