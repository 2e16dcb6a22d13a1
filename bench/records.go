package main

import (
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/internal/settings"
)

// workload is a piece of work on records that scishell, Go and Spark each do in rounds.
type workload struct {
	name      string
	title     func(sizes) string
	generate  func(b *bench, s sizes, round int) error // nil if it reads no files
	reads     []string                                 // the files of a round, with %d for its number
	short     bool                                     // rounds take milliseconds, so there are ten times as many
	overSpark float64                                  // how many times faster it is meant to be
}

var workloads = []workload{
	{
		name: "parse", overSpark: 3, generate: (*bench).generateIntervals, reads: []string{"intervals-%d.bed"},
		title: func(s sizes) string { return "Parse and cache " + phrase.Number(s.intervals) + " BED lines" },
	},
	{
		name: "query", overSpark: 5, short: true,
		generate: func(b *bench, s sizes, _ int) error { return b.generateIntervals(s, 0) },
		title:    func(s sizes) string { return "Range query on " + phrase.Number(s.intervals) + " cached intervals" },
	},
	{
		name: "words", overSpark: 1, reads: []string{"text-%d.txt"},
		generate: func(b *bench, s sizes, round int) error {
			return b.generate(fmt.Sprintf("%s/text-%d.txt", s.data, round), s.textLines, proseLine(min(100_000, s.textLines)))
		},
		title: func(s sizes) string { return "Word count of " + inBytes(float64(s.textLines*lineBytes)) },
	},
	{
		name: "join", overSpark: 1,
		generate: func(b *bench, s sizes, round int) error {
			return errors.Join(b.generateIntervals(s, round), b.generate(fmt.Sprintf("%s/genes-%d.tsv", s.data, round), s.genes, geneLine))
		},
		title: func(s sizes) string {
			return "Join " + phrase.Number(s.intervals) + " with " + phrase.Number(s.genes) + " records"
		},
	},
	{
		name: "numeric", overSpark: 1,
		title: func(s sizes) string { return "Loop of " + phrase.Number(s.darts) + " turns on each of 1,000 records" },
	},
}

// sizes says how large the workloads' inputs are, and where.
type sizes struct {
	data                               string
	intervals, genes, textLines, darts int
}

// sizes returns the sizes at -scale, divided by divisor.
func (b *bench) sizes(divisor int) sizes {
	genes := b.scaled(1_000_000, 100) / divisor
	return sizes{
		data:      filepath.Join(b.dir, fmt.Sprint("records-", genes)),
		intervals: 5 * genes, genes: genes, textLines: genes, darts: max(1, genes/4),
	}
}

func (s sizes) intervalsPath(round int) string {
	return fmt.Sprintf("%s/intervals-%d.bed", s.data, round)
}

// generateIntervals gives one interval in eleven a gene that is not listed, for the join to drop.
func (b *bench) generateIntervals(s sizes, round int) error {
	return b.generate(s.intervalsPath(round), s.intervals, intervalLine(s.genes+s.genes/10))
}

// plainGo stands beside spark and the levels of provenance as one who runs a workload.
const plainGo = "Go"

type roundsKey struct {
	workload, who string
	sizes         sizes
}

// prepareRounds makes the inputs of a workload's rounds, and returns how many there are and how many warm up.
func (b *bench) prepareRounds(w workload, s sizes) (warmUp, count int, err error) {
	warmUp, count = 2, 2+b.repeats
	if w.short {
		warmUp, count = 10*warmUp, 10*count
	}
	for round := 0; w.generate != nil && round < count && err == nil; round++ {
		err = w.generate(b, s, round)
	}
	return warmUp, count, err
}

// timeWorkload returns the times of the rounds after the warm-up, once all answers are seen to be Go's.
func (b *bench) timeWorkload(w workload, s sizes, who string) (figure, error) {
	warmUp, count, err := b.prepareRounds(w, s)
	if err != nil {
		return figure{}, err
	}
	want, err := b.runWorkload(w, s, plainGo, count)
	if err != nil {
		return figure{}, err
	}
	got, err := b.runWorkload(w, s, who, count)
	if err != nil {
		return figure{}, err
	}
	return seconds(got.seconds[warmUp:]...), got.agreeWith(w.name+" by "+who, want)
}

// runWorkload returns one player's rounds.
func (b *bench) runWorkload(w workload, s sizes, who string, count int) (rounds, error) {
	err := b.playWorkload(w, s, count, who)
	return b.measured[roundsKey{w.name, who, s}], err
}

// playWorkload has those take turns who have not yet played. It remembers their results, which several suites need.
func (b *bench) playWorkload(w workload, s sizes, count int, players ...string) error {
	players = slices.DeleteFunc(slices.Clone(players), func(who string) bool { return b.measured[roundsKey{w.name, who, s}].answers != nil })
	if len(players) == 0 {
		return nil
	}
	b.log.Printf("%s: %s", w.title(s), strings.Join(players, ", "))
	m := match{count: count, perTurn: 1, before: func(round int) error {
		var paths []string
		for _, name := range w.reads {
			paths = append(paths, filepath.Join(s.data, fmt.Sprintf(name, round)))
		}
		return cache(paths)
	}}
	if w.short {
		m.perTurn = 10
	}
	var commands []maker
	for _, who := range players {
		commands = append(commands, b.workloadBy(who, w, s, count))
	}
	results, err := b.takeTurns(m, commands...)
	for i := 0; i < len(results) && err == nil; i++ {
		b.measured[roundsKey{w.name, players[i], s}] = results[i]
	}
	return err
}

func (b *bench) workloadBy(who string, w workload, s sizes, count int) maker {
	args := []string{w.name, s.data, strconv.Itoa(count), strconv.Itoa(s.darts)}
	switch {
	case who == plainGo:
		return func(dir string) (*exec.Cmd, error) { return b.command(dir, b.plainPath, args...), nil }
	case who == spark:
		return func(dir string) (*exec.Cmd, error) { return b.sparkWorkloads(dir, args...), b.compileForSpark() }
	case w.generate == nil:
		return b.scripted(w.name, count, "--provenance", who, "-p", fmt.Sprint("darts=", s.darts))
	}
	return b.scripted(w.name, count, "--provenance", who, "-p", "data="+s.data)
}

func (b *bench) records() (rows []row, err error) {
	s, players := b.sizes(1), []string{plainGo, settings.Off, settings.Lineage, settings.Full}
	if b.peer(spark).path != "" {
		players = append(players, spark)
	}
	for _, w := range workloads {
		if !slices.Contains(b.workloads, w.name) {
			continue
		}
		_, count, err := b.prepareRounds(w, s)
		if err == nil {
			err = b.playWorkload(w, s, count, players...)
		}
		if err != nil {
			return nil, err
		}
		times := map[string]figure{}
		for _, who := range players {
			if times[who], err = b.timeWorkload(w, s, who); err != nil {
				return nil, err
			}
		}
		rows = append(rows,
			row{w.title(s) + ": `off`", times[settings.Off], "Go", times[plainGo], within(1.5)},
			row{"… `lineage`", times[settings.Lineage], "`off`", times[settings.Off], within(1.3)},
			row{"… `full`", times[settings.Full], "Spark", times[spark], faster(w.overSpark)},
		)
	}
	return rows, nil
}

func (b *bench) scaling() (rows []row, err error) {
	for _, w := range workloads {
		if w.generate == nil || !slices.Contains(b.workloads, w.name) {
			continue
		}
		large, err := b.timeWorkload(w, b.sizes(1), settings.Full)
		if err != nil {
			return nil, err
		}
		small, err := b.timeWorkload(w, b.sizes(10), settings.Full)
		if err != nil {
			return nil, err
		}
		rows = append(rows, row{w.title(b.sizes(1)), large, "a tenth of it", small, within(12)})
	}
	return rows, nil
}
