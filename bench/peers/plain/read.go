package main

import (
	"bufio"
	"io"
	"os"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
)

const (
	workers   = 2
	chunkSize = 4 << 20
)

// parallel calls do for each of 0 to n-1.
func parallel(n int, do func(i int)) {
	var next atomic.Int64
	var group sync.WaitGroup
	for range workers {
		group.Go(func() {
			for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
				do(i)
			}
		})
	}
	group.Wait()
}

// eachChunk streams a file to the workers in numbered pieces of whole lines.
func eachChunk(path string, do func(worker, number int, text string)) {
	file := must(os.Open(path))
	defer func() { _ = file.Close() }()
	type chunk struct {
		number int
		text   string
	}
	chunks := make(chan chunk, workers)
	var group sync.WaitGroup
	for worker := range workers {
		group.Go(func() {
			for c := range chunks {
				do(worker, c.number, c.text)
			}
		})
	}
	reader := bufio.NewReader(file)
	for number, atEnd := 0, false; !atEnd; number++ {
		var text strings.Builder
		text.Grow(chunkSize + 1024)
		must(io.Copy(&text, io.LimitReader(reader, chunkSize)))
		rest, err := reader.ReadString('\n')
		if atEnd = err == io.EOF; !atEnd {
			must(rest, err)
		}
		text.WriteString(rest)
		chunks <- chunk{number, text.String()}
	}
	close(chunks)
	group.Wait()
}

// readLines parses each line of a file, and returns the records in order, in parts.
func readLines[T any](path string, parse func(line string) T) [][]T {
	parts := make([][]T, must(os.Stat(path)).Size()/chunkSize+1)
	eachChunk(path, func(_, number int, text string) {
		records := make([]T, 0, strings.Count(text, "\n"))
		for line := range strings.Lines(text) {
			records = append(records, parse(strings.TrimSuffix(line, "\n")))
		}
		parts[number] = records
	})
	return parts
}

// interval has the fields of sci.Interval.
type interval struct {
	chrom        string
	start, end   int
	name         string
	score        float64
	strand, rest string
}

func parseInterval(line string) interval {
	next := func() string {
		column := line
		if tab := strings.IndexByte(line, '\t'); tab >= 0 {
			column, line = line[:tab], line[tab+1:]
		} else {
			line = ""
		}
		return column
	}
	v := interval{
		chrom: next(), start: must(strconv.Atoi(next())), end: must(strconv.Atoi(next())),
		name: next(), score: must(strconv.ParseFloat(next(), 64)), strand: next(),
	}
	v.rest = line
	return v
}
