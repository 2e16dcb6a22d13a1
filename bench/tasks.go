package main

import (
	"crypto/sha256"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/scishell/scishell/internal/phrase"
)

// A flow makes the command that turns a folder of inputs into files under dir/out.
type flow func(dir, inputs string) *exec.Cmd

func (b *bench) tasks() ([]row, error) {
	ours := func(dir, inputs string) *exec.Cmd {
		return b.scishell(dir, "run", b.script("tasks"), "-p", "inputs="+inputs)
	}
	xargs := func(dir, inputs string) *exec.Cmd { return b.command(dir, "bash", b.file("peers/tasks.sh"), inputs) }
	snake := func(dir, inputs string) *exec.Cmd {
		return b.command(dir, b.peer(snakemake).path, "--snakefile", b.file("peers/Snakefile"), "--cores", "2", "--quiet", "--config", "inputs="+inputs)
	}
	usual, few, many := b.scaled(200, 4), b.scaled(100, 2), b.scaled(10_000, 10)

	var err error
	// times gives the times of the first run in a folder, then those of the second, and so on.
	times := func(who string, f flow, inputs, repeats, runs int) [][]float64 {
		all := make([][]float64, runs)
		if err == nil {
			b.log.Printf("%s inputs: %s", phrase.Number(inputs), who)
			err = b.timeFlow(who, f, inputs, repeats, all)
		}
		return all
	}
	byUs, byXargs := times("scishell", ours, usual, b.repeats, 2), times("xargs", xargs, usual, b.repeats, 1)
	bySnake := make([][]float64, 2)
	if b.peer(snakemake).path != "" {
		bySnake = times("Snakemake", snake, usual, b.fewRepeats(), 2)
	}
	ofFew, ofMany := times("scishell", ours, few, b.repeats, 1), times("scishell", ours, many, 1, 1)

	title := phrase.Number(usual) + " inputs through two tiny steps"
	return []row{
		{title, seconds(byUs[0]...), "`xargs -P2`", seconds(byXargs[0]...), within(2)},
		{"… the same", seconds(byUs[0]...), "Snakemake", seconds(bySnake[0]...), faster(8)},
		{"… again, with nothing to do", seconds(byUs[1]...), "Snakemake", seconds(bySnake[1]...), faster(5)},
		{
			"Each of " + phrase.Number(2*many) + " tasks", seconds(ofMany[0]...).per(2 * many),
			"each of " + phrase.Number(2*few), seconds(ofFew[0]...).per(2 * few), within(1),
		},
	}, err
}

// timeFlow runs a flow len(times) times in each of repeats fresh folders, and adds to times.
func (b *bench) timeFlow(who string, f flow, count, repeats int, times [][]float64) error {
	inputs := filepath.Join(b.dir, fmt.Sprint("tasks-", count))
	want, err := b.generateTasks(inputs, count)
	for ; err == nil && repeats > 0; repeats-- {
		err = b.inFreshFolder(func(dir string) error {
			for run := range times {
				result, err := b.measure(f(dir, inputs))
				if err != nil {
					return err
				}
				if err := checkOutputs(who, dir, want); err != nil {
					return err
				}
				times[run] = append(times[run], result.seconds)
			}
			return nil
		})
	}
	return err
}

// generateTasks writes the inputs, and returns the fingerprint of what the two steps must make.
func (b *bench) generateTasks(dir string, count int) (string, error) {
	var want fingerprint
	prose := proseLine(1000)
	for i := range count {
		name := fmt.Sprintf("s%06d", i)
		path := filepath.Join(dir, name+".txt")
		if err := b.generate(path, 10, prose); err != nil {
			return "", err
		}
		text, err := os.ReadFile(path)
		if err != nil {
			return "", err
		}
		sorted := strings.Join(slices.Sorted(strings.Lines(strings.ToUpper(string(text)))), "")
		if err := want.add(name+".sorted", strings.NewReader(sorted)); err != nil {
			return "", err
		}
	}
	return want.String(), nil
}

// fingerprint sums up files by base name and content, whatever their order and folders.
type fingerprint []string

func (f *fingerprint) add(name string, content io.Reader) error {
	checksum := crc32.NewIEEE()
	size, err := io.Copy(checksum, content)
	*f = append(*f, fmt.Sprint(name, " ", size, " ", checksum.Sum32()))
	return err
}

func (f fingerprint) String() string {
	sum := sha256.Sum256([]byte(strings.Join(slices.Sorted(slices.Values(f)), "\n")))
	return fmt.Sprintf("%d files, %x", len(f), sum[:8])
}

// outputsIn returns the fingerprint of dir/out.
func outputsIn(dir string) (string, error) {
	var found fingerprint
	err := eachFile(filepath.Join(dir, "out"), func(path string, info fs.FileInfo) error {
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		defer func() { _ = file.Close() }()
		return found.add(info.Name(), file)
	})
	return found.String(), err
}

func checkOutputs(who, dir, want string) error {
	got, err := outputsIn(dir)
	if err != nil {
		return err
	}
	return agree(who, got, want)
}
