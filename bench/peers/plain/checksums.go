package main

import (
	"cmp"
	"slices"
	"strconv"
)

// digest is as much of an interval as the checksums need, so that all of a large file fits in memory.
type digest struct{ start, gene, weight int32 }

func readDigests(path string) []digest {
	return slices.Concat(readLines(path, func(line string) digest {
		v := parseInterval(line)
		return digest{int32(v.start), int32(must(strconv.Atoi(v.name[1:]))), int32(v.end + len(v.rest))}
	})...)
}

func sortChecksum(path string) (sum int) {
	all := readDigests(path)
	// With the position in the lower half of the key, the fast unstable sort is stable.
	order := make([]int64, len(all))
	for i, v := range all {
		order[i] = int64(v.start)<<32 | int64(i)
	}
	slices.Sort(order)
	for _, key := range order {
		sum = 31*sum + int(all[uint32(key)].weight)
	}
	return sum
}

func groupChecksum(path string) (sum int) {
	all := readDigests(path)
	last := slices.MaxFunc(all, func(a, b digest) int { return cmp.Compare(a.gene, b.gene) })
	sizes := make([]int, last.gene+1)
	for _, v := range all {
		sizes[v.gene]++
	}
	for _, v := range all {
		sum += sizes[v.gene] * int(v.weight)
	}
	return sum
}
