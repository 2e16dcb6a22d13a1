package main

import (
	"bufio"
	"errors"
	"hash/fnv"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
)

// A lineMaker appends line number i of a file, without its ending.
type lineMaker func(line []byte, i int, random *rand.Rand) []byte

// generate writes a file of lines, unless it is there already. The file's name is the seed.
func (b *bench) generate(path string, lines int, makeLine lineMaker) error {
	if _, err := os.Stat(path); err == nil {
		return nil
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	random, out := seeded(filepath.Base(path)), bufio.NewWriterSize(file, 1<<16)
	var line []byte
	for i := 0; i < lines && err == nil; i++ {
		line = append(makeLine(line[:0], i, random), '\n')
		if _, err = out.Write(line); err == nil && i%(1<<16) == 0 {
			err = b.ctx.Err()
		}
	}
	if err = errors.Join(err, out.Flush(), file.Close()); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}

func seeded(name string) *rand.Rand {
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(name))
	return rand.New(rand.NewPCG(hash.Sum64(), 1))
}

func appendColumn(line []byte, prefix string, n int) []byte {
	return strconv.AppendInt(append(line, prefix...), int64(n), 10)
}

const longestInterval = 5000

// intervalLine makes unsorted BED lines of six columns, named after one of so many genes.
func intervalLine(genes int) lineMaker {
	return func(line []byte, _ int, random *rand.Rand) []byte {
		start := random.IntN(200_000_000)
		line = appendColumn(line, "chr", 1+random.IntN(22))
		line = appendColumn(line, "\t", start)
		line = appendColumn(line, "\t", start+1+random.IntN(longestInterval))
		line = appendColumn(line, "\tg", random.IntN(genes))
		line = appendColumn(line, "\t", random.IntN(1000))
		return append(line, '\t', "+-"[random.IntN(2)])
	}
}

// geneLine makes a gene's name and a limit on the length of its intervals.
func geneLine(line []byte, i int, random *rand.Rand) []byte {
	return appendColumn(appendColumn(line, "g", i), "\t", random.IntN(longestInterval))
}

// lineBytes is the length, with its ending, of the lines that the makers below give; for prose, on average.
const lineBytes = 100

// withBases fills a line up with random DNA.
func withBases(line []byte, _ int, random *rand.Rand) []byte {
	var bits uint64
	for i := 0; len(line) < lineBytes-1; i++ {
		if i%32 == 0 {
			bits = random.Uint64()
		}
		line, bits = append(line, "ACGT"[bits&3]), bits>>2
	}
	return line
}

// wideIntervalLine is intervalLine with a seventh column, of DNA.
func wideIntervalLine(genes int) lineMaker {
	interval := intervalLine(genes)
	return func(line []byte, i int, random *rand.Rand) []byte {
		return withBases(append(interval(line, i, random), '\t'), i, random)
	}
}

// proseLine makes lines of words whose frequencies follow Zipf's law, as in natural language.
func proseLine(vocabulary int) lineMaker {
	letters := seeded("vocabulary")
	words := make([][]byte, vocabulary)
	for i := range words {
		for range 2 + letters.IntN(8) {
			words[i] = append(words[i], byte('a'+letters.IntN(26)))
		}
	}
	var zipf *rand.Zipf
	return func(line []byte, i int, random *rand.Rand) []byte {
		if i == 0 {
			zipf = rand.NewZipf(random, 1.1, 2, uint64(vocabulary-1))
		}
		line = append(line, words[zipf.Uint64()]...)
		for len(line) < lineBytes-5 {
			line = append(append(line, ' '), words[zipf.Uint64()]...)
		}
		return line
	}
}
