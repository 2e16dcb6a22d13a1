package main

import (
	"errors"
	"fmt"
	"path/filepath"
)

func (b *bench) spill() (rows []row, err error) {
	lines, megabytes := b.scaled(2e9/lineBytes, 1000), b.scaled(256, 1)
	input, sample := filepath.Join(b.dir, "spill", "intervals.bed"), filepath.Join(b.dir, "spill", "sample.bed")
	defer func() { err = errors.Join(err, b.discard(filepath.Dir(input))) }()
	if err := errors.Join(b.generate(input, lines, wideIntervalLine(lines/20)), b.generate(sample, 100, wideIntervalLine(5))); err != nil {
		return nil, err
	}
	for _, job := range []struct{ script, verb string }{{"sort", "Sort"}, {"group", "Group"}} {
		title := fmt.Sprintf("%s %s with `--memory %dM`", job.verb, inBytes(float64(lines*lineBytes)), megabytes)
		b.log.Print(title)
		if err := b.precompile(job.script, "-p", "input="+sample); err != nil {
			return nil, err
		}
		want, err := b.execute(b.command(b.dir, b.plainPath, job.script, input))
		if err != nil {
			return nil, err
		}
		var got outcome
		err = b.inFreshFolder(func(dir string) (err error) {
			got, err = b.measure(b.scishell(dir, "run", b.script(job.script), "-p", "input="+input, "--memory", fmt.Sprint(megabytes, "M")))
			if err != nil {
				return err
			}
			return agree(job.script, got.stdout, want.stdout)
		})
		if err != nil {
			return nil, err
		}
		rows = append(rows,
			row{title: title + ": resident memory", ours: byteCount(got.memory), target: under(600e6)},
			row{title: "… time", ours: seconds(got.seconds)},
		)
	}
	return rows, nil
}
