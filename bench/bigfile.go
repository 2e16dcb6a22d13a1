package main

import (
	"errors"
	"path/filepath"
)

func (b *bench) bigFile() (rows []row, err error) {
	lines, input := b.scaled(2e9/lineBytes, 1000), filepath.Join(b.dir, "dna.txt")
	defer func() { err = errors.Join(err, b.discard(input)) }()
	if err := b.generate(input, lines, withBases); err != nil {
		return nil, err
	}
	title := "A file of " + inBytes(float64(lines*lineBytes)) + " through two steps"
	b.log.Print(title)

	var ours, plain []float64
	var memory float64
	var want string
	onPlainDisk := func(dir string) error {
		result, err := b.measure(b.command(dir, "bash", b.file("peers/bigfile.sh"), input))
		if err != nil {
			return err
		}
		plain = append(plain, result.seconds)
		want, err = outputsIn(dir)
		return err
	}
	inScishell := func(dir string) error {
		args := []string{"run", b.script("bigfile"), "-p", "input=" + input}
		result, err := b.measure(b.scishell(dir, args...))
		if err != nil {
			return err
		}
		ours, memory = append(ours, result.seconds), max(memory, result.memory)
		if _, err := b.execute(b.scishell(dir, append(args, "-p", "save=true")...)); err != nil {
			return err
		}
		return checkOutputs("scishell", dir, want)
	}
	for range b.fewRepeats() {
		for _, repeat := range []func(string) error{onPlainDisk, inScishell} {
			if err := b.inFreshFolder(repeat); err != nil {
				return nil, err
			}
		}
	}
	return []row{
		{title, seconds(ours...), "plain disk", seconds(plain...), within(2)},
		{title: "… resident memory", ours: byteCount(memory), target: under(400e6)},
	}, nil
}
