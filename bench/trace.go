package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/internal/settings"
)

func (b *bench) trace() ([]row, error) {
	s := b.sizes(1)
	if err := b.generateIntervals(s, 0); err != nil {
		return nil, err
	}
	var inSession rounds
	var fromCommand []float64
	var truth flowTruth
	b.log.Print("Tracing")
	err := b.inFreshFolder(func(dir string) (err error) {
		if inSession, err = b.playScript(dir, "trace", b.repeats, "-p", "data="+s.data); err != nil {
			return err
		}
		if truth, err = readFlowTruth(s.intervalsPath(0), inSession.answers); err != nil {
			return err
		}
		for _, answer := range inSession.answers {
			index, gene, lines := splitTraced(answer)
			want := fmt.Sprint(truth.lines[gene])
			if err := agree("Why", lines, want); err != nil {
				return err
			}
			elapsed, err := b.timeWhy(dir, "ranked:"+index, want)
			if err != nil {
				return err
			}
			fromCommand = append(fromCommand, elapsed)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	with, err := b.workspaceSize(s, settings.Lineage)
	if err != nil {
		return nil, err
	}
	without, err := b.workspaceSize(s, settings.Off)
	if err != nil {
		return nil, err
	}
	// Filter, Map and ReduceByKey each keep a link for every good interval, and the sort one for every gene.
	links := float64(3*truth.good + truth.genes)
	return []row{
		{title: "`Why`, four steps back to " + phrase.Number(s.intervals) + " lines", ours: seconds(inSession.seconds...), target: under(0.050)},
		{title: "`scishell why`, the same records", ours: seconds(fromCommand...), target: under(0.150)},
		{title: "Lineage for each record and step", ours: byteCount(float64(with-without) / links), target: atMost(4)},
	}, nil
}

// splitTraced takes apart an answer of scripts/trace.sci.
func splitTraced(answer string) (index, gene, lines string) {
	index, answer, _ = strings.Cut(answer, " ")
	gene, lines, _ = strings.Cut(answer, " ")
	return index, gene, lines
}

// timeWhy runs scishell why, and checks that it names the wanted lines.
func (b *bench) timeWhy(dir, target, want string) (float64, error) {
	result, err := b.measure(b.scishell(dir, "why", target, "--json"))
	if err != nil {
		return 0, err
	}
	var report struct{ Sources []struct{ Line int } }
	if err := json.Unmarshal([]byte(result.stdout), &report); err != nil {
		return 0, fmt.Errorf("the output of scishell why: %w", err)
	}
	var lines []int
	for _, source := range report.Sources {
		lines = append(lines, source.Line)
	}
	return result.seconds, agree("scishell why", fmt.Sprint(lines), want)
}

// flowTruth is what the flow of scripts/trace.sci must find, worked out from its input.
type flowTruth struct {
	good, genes int
	lines       map[string][]int // of the good intervals of each gene that was traced
}

func readFlowTruth(path string, answers []string) (flowTruth, error) {
	truth := flowTruth{lines: map[string][]int{}}
	for _, answer := range answers {
		_, gene, _ := splitTraced(answer)
		truth.lines[gene] = nil
	}
	file, err := os.Open(path)
	if err != nil {
		return truth, err
	}
	defer func() { _ = file.Close() }()
	// Not a map of names: the kernel counts this process's peak memory towards that of its later children.
	var seen []bool
	scanner := bufio.NewScanner(file)
	for line := 1; scanner.Scan(); line++ {
		columns := strings.Split(scanner.Text(), "\t")
		if score, _ := strconv.Atoi(columns[4]); score < 100 {
			continue
		}
		truth.good++
		gene := columns[3]
		number, _ := strconv.Atoi(gene[1:])
		seen = append(seen, make([]bool, max(0, number+1-len(seen)))...)
		if !seen[number] {
			seen[number] = true
			truth.genes++
		}
		if lines, traced := truth.lines[gene]; traced {
			truth.lines[gene] = append(lines, line)
		}
	}
	return truth, scanner.Err()
}

// workspaceSize returns the bytes that the flow leaves at a level of provenance, its input apart.
func (b *bench) workspaceSize(s sizes, level string) (size int64, err error) {
	b.log.Print("Size of the workspace: ", level)
	err = b.inFreshFolder(func(dir string) error {
		if _, err := b.execute(b.scishell(dir, "run", b.script("trace"), "-p", "data="+s.data, "--provenance", level, "--pin-above", "1")); err != nil {
			return err
		}
		return eachFile(dir, func(_ string, info fs.FileInfo) error {
			size += info.Size()
			return nil
		})
	})
	return size, err
}

// eachFile calls do for each regular file under dir.
func eachFile(dir string, do func(path string, info fs.FileInfo) error) error {
	return filepath.Walk(dir, func(path string, info fs.FileInfo, err error) error {
		if err != nil || !info.Mode().IsRegular() {
			return err
		}
		return do(path, info)
	})
}
