// Bench measures scishell beside its peers, checks that all give the same answers, and prints the
// tables of docs/performance.md, which describes the method.
//
//	go run ./bench [-suites a,b] [-scale 0.1] [-repeats 5] [-write docs/performance.md]
//
// It treats scishell as users do, through the command line and a terminal. Each suite has a file
// of its name. scripts/ holds what scishell runs, and peers/ what the others run.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"
)

// A suite measures the rows of one table.
type suite struct {
	name    string
	measure func(*bench) ([]row, error)
	peers   []string // the optional ones
}

var suites = []suite{
	{"startup", (*bench).startup, []string{spark}},
	{"records", (*bench).records, []string{spark}},
	{"scaling", (*bench).scaling, nil},
	{"trace", (*bench).trace, nil},
	{"service", (*bench).service, nil},
	{"viewer", (*bench).viewer, nil},
	{"spill", (*bench).spill, nil},
	{"tasks", (*bench).tasks, []string{snakemake}},
	{"bigfile", (*bench).bigFile, nil},
	{"tables", (*bench).tables, []string{spark, pandas, duckdb}},
	{"cluster", (*bench).cluster, []string{spark}},
	{"kernels", (*bench).kernels, nil},
}

type options struct {
	suites, workloads, without []string
	scale                      float64
	repeats                    int
	compile, scratch, write    string
	keep                       bool
}

func main() {
	o, err := parseOptions(os.Args[1:], os.Stderr)
	if errors.Is(err, flag.ErrHelp) {
		return
	} else if err != nil {
		os.Exit(2)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err = run(ctx, o, os.Stdout, os.Stderr)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

// parseOptions explains wrong usage on stderr.
func parseOptions(args []string, stderr io.Writer) (options, error) {
	var o options
	for _, s := range suites {
		o.suites = append(o.suites, s.name)
	}
	for _, w := range workloads {
		o.workloads = append(o.workloads, w.name)
	}
	flags := flag.NewFlagSet("bench", flag.ContinueOnError)
	flags.SetOutput(stderr)
	list := func(target *[]string, name, usage string, known []string) {
		flags.Func(name, usage+": a `list` out of "+strings.Join(known, ","), func(value string) error {
			*target = strings.Split(value, ",")
			for _, item := range *target {
				if !slices.Contains(known, item) {
					return fmt.Errorf("%q is not one of %s", item, strings.Join(known, ", "))
				}
			}
			return nil
		})
	}
	list(&o.suites, "suites", "run only these suites", o.suites)
	list(&o.without, "without", "leave out these peers", []string{spark, snakemake, pandas, duckdb})
	list(&o.workloads, "workloads", "in records, scaling and cluster, run only these workloads", o.workloads)
	flags.Float64Var(&o.scale, "scale", 1, "multiply the size of every input by this `factor`")
	flags.IntVar(&o.repeats, "repeats", 3, "time each workload `N` times")
	flags.StringVar(&o.compile, "compile", "auto", "scishell's `mode` of compiling: auto, always or never")
	flags.StringVar(&o.scratch, "scratch", "", "work in this `folder`, on a disk with 15 GB free (default: the temporary folder)")
	flags.BoolVar(&o.keep, "keep", false, "keep the programs, inputs and workspaces, and show each command")
	flags.StringVar(&o.write, "write", "", "also put each table in its marked place in this `file`")
	if err := flags.Parse(args); err != nil {
		return o, err
	}
	var err error
	switch {
	case flags.NArg() > 0:
		err = fmt.Errorf("did not expect the argument %q; choose suites with -suites", flags.Arg(0))
	case !(o.scale > 0 && o.scale <= 10):
		err = errors.New("-scale must be above 0 and at most 10")
	case o.repeats < 1:
		err = errors.New("-repeats must be at least 1")
	}
	if err != nil {
		_, _ = fmt.Fprintln(stderr, err)
	}
	return o, err
}

// run goes on after a suite fails. A missed target is a result, and no failure.
func run(ctx context.Context, o options, stdout, stderr io.Writer) (err error) {
	chosen := slices.DeleteFunc(slices.Clone(suites), func(s suite) bool { return !slices.Contains(o.suites, s.name) })
	if o.write != "" {
		for _, s := range chosen {
			if _, _, err := around(o.write, s.name); err != nil {
				return err
			}
		}
	}
	b, err := setUp(ctx, o, log.New(stderr, "", log.Ltime))
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, b.tearDown()) }()

	var failures []error
	for _, s := range chosen {
		start := time.Now()
		rows, err := s.measure(b)
		if ctx.Err() != nil {
			return errors.New("interrupted")
		} else if err != nil {
			b.log.Printf("%s failed; the cause is given at the end", s.name)
			failures = append(failures, fmt.Errorf("%s: %w", s.name, err))
			continue
		}
		b.log.Printf("%s took %s", s.name, time.Since(start).Round(time.Second))
		text := markdown(rows) + "\n" + b.caption(s)
		_, err = fmt.Fprintf(stdout, "## %s\n\n%s\n", s.name, text)
		if err == nil && o.write != "" {
			err = fill(o.write, s.name, text)
		}
		failures = append(failures, err)
	}
	return errors.Join(failures...)
}
