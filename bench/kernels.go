package main

import (
	"fmt"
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
	vectors, count := b.scaled(1024, 2), b.fewRepeats()
	title := "A heavy C++ kernel on " + inBytes(float64(vectors*length*4)) + " of vectors"
	b.log.Print(title)
	standalone := filepath.Join(b.dir, "bin", "vectors")
	if _, err := b.execute(b.command(b.dir, "c++", "-O3", "-fopenmp", "-o", standalone, b.file("peers/vectors.cpp"))); err != nil {
		return nil, err
	}
	theirs, err := b.play(b.command(b.dir, standalone, strconv.Itoa(count), strconv.Itoa(vectors), strconv.Itoa(length)), count)
	if err != nil {
		return nil, err
	}
	for _, r := range []row{{title: title, target: within(1.05)}, {title: "… with every resulting vector recorded"}} {
		err := b.inFreshFolder(func(dir string) error {
			ours, err := b.playScript(dir, "vectors", count, "-p", fmt.Sprint("record=", r.target == nil),
				"-p", fmt.Sprint("vectors=", vectors), "-p", fmt.Sprint("length=", length), "-p", "peers="+b.file("peers"))
			if err != nil {
				return err
			}
			r.ours, r.against, r.theirs = seconds(ours.seconds...), "standalone C++", seconds(theirs.seconds...)
			rows = append(rows, r)
			return ours.agreeWith("scishell", theirs)
		})
		if err != nil {
			return nil, err
		}
	}
	return rows, nil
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
