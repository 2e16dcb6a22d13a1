package engine

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"time"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/engine/native"
)

// The values of the compile setting that force a tier.
const (
	compileAlways = "always"
	compileNever  = "never"
)

// foregone returns the tier of a function for which there is nothing to weigh.
func (f *function) foregone(mode string) (choice, bool) {
	_, compilable := f.closed.(kernel.Compilable)
	_, foreign := f.closed.(*native.Function)
	switch {
	case foreign:
		return choice{tier: native.Tier, reason: "it is a kernel in C, C++ or OpenCL"}, true
	case f.facts.Native:
		return choice{tier: tierCompiled, reason: "it is part of the program"}, true
	case mode == compileNever:
		return choice{tier: tierInterpreted, reason: "--compile never"}, true
	case !compilable:
		return choice{tier: tierInterpreted, reason: "there is no compiler"}, true
	}
	return choice{}, false
}

// choose leaves the kernel nil if the function is to run as it is.
func (a *action) choose(d *Dataset, f *function, available int, try trial) (choice, error) {
	if c, settled := f.foregone(a.settings.Compile); settled {
		return c, nil
	}
	compilable := f.closed.(kernel.Compilable)
	reason := "--compile always"
	switch calls := d.expectedCalls(available); {
	case a.settings.Compile == compileAlways:
	case try == nil:
		reason = "work for a cluster is worth a build"
	case a.scope.job && a.engine.habits.ready(compilable, f.facts.Source, calls):
		reason = "jobs have run it often enough to repay a build"
	default:
		worth, err := a.worthCompiling(compilable, f.facts, calls, available, try)
		if err != nil || !worth {
			return choice{tier: tierInterpreted, reason: "there is too little work to repay a build"}, err
		}
		reason = "there is enough work to repay a build"
	}
	a.meter.note("compiling")
	defer a.meter.note("")
	k, err := compilable.Compile(a.ctx, d.scope.Stdout)
	if a.ctx.Err() != nil {
		return choice{}, a.ctx.Err()
	} else if err != nil {
		if a.engine.firstTime(err.Error()) {
			a.engine.notice(fmt.Sprintf("%s: a function of %s is running interpreted, which is slower: %v", d.at, d.label(), err))
		}
		return choice{tier: tierInterpreted, reason: err.Error()}, nil
	}
	return choice{kernel: k, tier: tierCompiled, reason: reason}, nil
}

// expectedCalls guesses how many records d's functions will see, from the partitions made so far.
func (d *Dataset) expectedCalls(atLeast int) int {
	if len(d.inputs) == 0 {
		return atLeast
	}
	parts := d.inputs[0].partitions()
	known, count := 0, 0
	for _, part := range parts {
		if state := part.state.Load(); state != nil {
			known, count = known+1, count+state.count
		}
	}
	return max(atLeast, count*(len(parts)+d.inputs[0].toCome())/max(known, 1))
}

const (
	// smallWork is what is never worth the trouble of a plugin, even one that is built already.
	smallWork = 20 * time.Millisecond
	// patience bounds the work that is put up with before a build is asked about. The first build
	// on a machine is slow, but is paid for once.
	patience = 2 * time.Second
	// plainCall is the least that an interpreted call is taken to cost.
	plainCall = time.Microsecond
	// trialSize is how many records a trial looks at.
	trialSize = 128
)

// worthCompiling reports whether interpreting all calls would take longer than a build.
func (a *action) worthCompiling(f kernel.Compilable, facts kernel.Facts, calls, available int, try trial) (bool, error) {
	workers := time.Duration(a.settings.Workers)
	exceeds := func(limit time.Duration) (bool, error) {
		each := limit * workers / time.Duration(max(calls, 1))
		if each < plainCall || facts.Effects {
			return each < plainCall, nil
		}
		return a.slowerThan(each, f, available, try)
	}
	if big, err := exceeds(smallWork); err != nil || !big {
		return false, err
	}
	build, err := f.Estimate()
	if err != nil {
		build = patience // if the work is this long, Compile will tell the user why it stays slow
	}
	if build <= smallWork {
		return true, nil
	}
	return exceeds(min(build, patience))
}

// slowerThan reports whether an interpreted call takes longer than limit on average.
func (a *action) slowerThan(limit time.Duration, f kernel.Function, available int, try trial) (bool, error) {
	k, err := f.Kernel(io.Discard)
	if err != nil {
		return false, err
	}
	n := min(available, trialSize)
	sample := make([]uint32, n)
	// One from each stretch, at random: even steps would see only the even numbers of a range.
	random := rand.New(rand.NewPCG(1, 1))
	for i := range sample {
		from, to := i*available/n, (i+1)*available/n
		sample[i] = uint32(from + random.IntN(to-from))
	}
	budget := limit * time.Duration(n)
	// The first call also pays for preparing the code, so a trial that is slow gets a second chance.
	const preparation = 5 * time.Millisecond
	for range 2 {
		ctx, cancel := context.WithTimeout(a.ctx, budget+preparation)
		start := time.Now()
		_, err := try(ctx, k, sample)
		elapsed, timedOut := time.Since(start), ctx.Err() != nil
		cancel()
		if timedOut {
			return true, a.ctx.Err()
		} else if err != nil || elapsed <= budget { // a failure is for the real run to report
			return false, nil
		}
	}
	return true, nil
}
