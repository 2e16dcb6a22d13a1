package engine

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"sync/atomic"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/engine/native"
	"github.com/scishell/scishell/store/record"
)

// function is a closed function of a step, and the tier that was chosen for it.
type function struct {
	closed   kernel.Function
	facts    kernel.Facts
	choosing gate
	chosen   atomic.Pointer[choice]
	packing  packing
	pace     atomic.Int64 // see cores.share
}

// choice is how a function runs. It is made once, so that one step never mixes tiers.
type choice struct {
	kernel       kernel.Kernel
	tier, reason string
}

const (
	tierInterpreted = "interpreted"
	tierCompiled    = "compiled"
)

func (e *Engine) closeFunction(opName string, f any) (*function, error) {
	closed, ok := f.(kernel.Function)
	if !ok {
		if reflect.ValueOf(f).IsNil() {
			return nil, fmt.Errorf("%s: the function is nil", opName)
		}
		var err error
		if native.IsKernel(f) {
			closed, err = native.Close(f)
		} else {
			closed, err = e.scope().CloseFunc(f)
		}
		if err != nil {
			return nil, err
		}
	}
	return &function{closed: closed, facts: closed.Facts(), choosing: newGate()}, nil
}

func (f *function) tier() string {
	if c := f.chosen.Load(); c != nil {
		return c.tier
	}
	return ""
}

// unstable reports whether computing d again may give other records.
func (d *Dataset) unstable() bool {
	for _, f := range d.functions {
		if f.facts.Unstable != "" {
			return true
		}
	}
	return false
}

// deterministic reports whether computing d from its sources again is sure to give the same records.
func (d *Dataset) deterministic() bool { return !slices.ContainsFunc(d.lineage(), (*Dataset).unstable) }

// private returns arguments for f that it may change without harm to anyone.
func (f *function) private(batch record.Batch) record.Batch {
	if f.facts.ReadOnly {
		return batch
	}
	return batch.Clone()
}

// trial runs a kernel on copies of n of the records at hand, and keeps nothing.
type trial func(ctx context.Context, k kernel.Kernel, indexes []uint32) (done int, err error)

// kernelFor returns the kernel of one of d's functions. The first call chooses the tier, judging
// by a trial on some of the available records. For a cluster there is none, and try is nil.
func (a *action) kernelFor(d *Dataset, f *function, available int, try trial) (kernel.Kernel, error) {
	if c := f.chosen.Load(); c != nil {
		return c.kernel, nil
	}
	if err := f.choosing.enter(a.ctx); err != nil {
		return nil, err
	}
	defer f.choosing.leave()
	if c := f.chosen.Load(); c != nil {
		return c.kernel, nil
	}
	c, err := a.choose(d, f, available, try)
	if err != nil {
		return nil, err
	}
	if c.kernel == nil {
		if c.kernel, err = f.closed.Kernel(d.scope.Stdout); err != nil {
			return nil, err
		}
	}
	f.chosen.Store(&c)
	d.record()
	return c.kernel, nil
}
