package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// bench is what the suites of one run share.
type bench struct {
	options
	ctx    context.Context
	log    *log.Logger
	source string // the repository
	dir    string // scratch

	scishellPath, plainPath string
	peers                   map[string]peer
	measured                map[roundsKey]rounds
}

// setUp makes the scratch folder, and builds scishell and the Go peer in it.
func setUp(ctx context.Context, o options, logger *log.Logger) (*bench, error) {
	source, err := exec.CommandContext(ctx, "go", "list", "-m", "-f", "{{.Dir}}", "github.com/scishell/scishell").Output()
	if err != nil {
		return nil, fmt.Errorf("run this inside the scishell repository, with go on the PATH: %w", err)
	}
	dir, err := os.MkdirTemp(o.scratch, "scishell-bench-")
	if err == nil {
		dir, err = filepath.Abs(dir)
	}
	if err != nil {
		return nil, err
	}
	b := &bench{
		options: o, ctx: ctx, log: logger, source: strings.TrimSpace(string(source)), dir: dir,
		scishellPath: filepath.Join(dir, "bin", "scishell"), plainPath: filepath.Join(dir, "bin", "plain"),
		peers: map[string]peer{}, measured: map[roundsKey]rounds{},
	}
	b.log.Print("building in ", dir)
	_, err = b.execute(b.command(b.source, "go", "build", "-o", dir+"/bin/", "./cmd/scishell", "./bench/peers/plain"))
	if err == nil {
		err = b.precompile("toolchain")
	}
	if err != nil {
		return nil, errors.Join(err, b.tearDown())
	}
	return b, nil
}

func (b *bench) tearDown() error {
	if b.keep {
		b.log.Print("kept ", b.dir)
	}
	return b.discard(b.dir)
}

// discard removes what is no longer needed, unless all is to be kept.
func (b *bench) discard(path string) error {
	if b.keep {
		return nil
	}
	return os.RemoveAll(path)
}

// inFreshFolder calls do with an empty folder, so that it finds no workspace and no earlier result.
func (b *bench) inFreshFolder(do func(dir string) error) error {
	dir, err := os.MkdirTemp(b.dir, "run-")
	if err != nil {
		return err
	}
	return errors.Join(do(dir), b.discard(dir))
}

// file returns the path of one of the benchmark's own files.
func (b *bench) file(name string) string { return filepath.Join(b.source, "bench", name) }

func (b *bench) script(name string) string { return b.file("scripts/" + name + ".sci") }

// scaled applies -scale to a size, and keeps it no smaller than least.
func (b *bench) scaled(size, least int) int {
	return max(least, int(math.Round(float64(size)*b.scale)))
}

// fewRepeats is the number of repeats for what takes many seconds each time.
func (b *bench) fewRepeats() int { return (b.repeats + 1) / 2 }

// scishell makes a command whose workspace is in dir. Later flags override earlier ones.
func (b *bench) scishell(dir string, args ...string) *exec.Cmd {
	settings := []string{"--workspace", filepath.Join(dir, ".scishell"), "--workers", "2", "--compile", b.compile}
	return b.command(dir, b.scishellPath, slices.Concat(settings, args)...)
}

// precompile fills the caches of the toolchain and of plugins for a script.
func (b *bench) precompile(script string, args ...string) error {
	if b.compile == "never" {
		return nil
	}
	return b.inFreshFolder(func(dir string) error {
		_, err := b.execute(b.scishell(dir, append([]string{"run", b.script(script), "--compile", "always"}, args...)...))
		return err
	})
}

// agree fails unless who gave the right answer.
func agree(who, got, want string) error {
	if got != want {
		return fmt.Errorf("%s gave the answer %q, but it should be %q", who, got, want)
	}
	return nil
}
