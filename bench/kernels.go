package main

import (
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"strconv"
)

func (b *bench) kernels() ([]row, error) {
	heavy, err := b.heavyKernel()
	if err != nil {
		return nil, err
	}
	trivial, err := b.trivialKernel()
	return append(heavy, trivial), err
}

func (b *bench) heavyKernel() (rows []row, err error) {
	const length = 1 << 16
	vectors, count := b.scaled(1024, 2), b.repeats
	title := "A heavy C++ kernel on " + inBytes(float64(vectors*length*4)) + " of vectors"
	b.log.Print(title)
	standalone := filepath.Join(b.dir, "bin", "vectors")
	if _, err := b.execute(b.command(b.dir, "c++", "-O3", "-fopenmp", "-o", standalone, b.file("peers/vectors.cpp"))); err != nil {
		return nil, err
	}
	ours := func(record bool) maker {
		return b.scripted("vectors", count, "-p", fmt.Sprint("record=", record),
			"-p", fmt.Sprint("vectors=", vectors), "-p", fmt.Sprint("length=", length), "-p", "peers="+b.file("peers"))
	}
	results, err := b.takeTurns(match{count: count, perTurn: 1}, func(dir string) (*exec.Cmd, error) {
		return b.command(dir, standalone, strconv.Itoa(count), strconv.Itoa(vectors), strconv.Itoa(length)), nil
	}, ours(false), ours(true))
	if err != nil {
		return nil, err
	}
	theirs := seconds(results[0].seconds...)
	return []row{
		{title, seconds(results[1].seconds...), "standalone C++", theirs, within(1.05)},
		{"… with every resulting vector recorded", seconds(results[2].seconds...), "standalone C++", theirs, nil},
	}, errors.Join(results[1].agreeWith("scishell", results[0]), results[2].agreeWith("scishell", results[0]))
}

func (b *bench) trivialKernel() (row, error) {
	records := b.scaled(10_000_000, 1000)
	r := row{title: "A trivial kernel, for each record", target: under(20e-9)}
	b.log.Print(r.title)
	err := b.inFreshFolder(func(dir string) error {
		ours, err := b.playScript(dir, "trivial", b.repeats, "--workers", "1", "-p", fmt.Sprint("records=", records))
		for i := 0; i < len(ours.answers) && err == nil; i++ {
			err = agree("scishell", ours.answers[i], strconv.Itoa(records*(records+1)/2))
		}
		r.ours = figure{ours.seconds, func(s float64) string { return fmt.Sprintf("%.1f ns", s*1e9) }}.per(records)
		return err
	})
	return r, err
}
