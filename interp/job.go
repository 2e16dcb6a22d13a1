package interp

import (
	"context"
	"errors"
	"io"
	"reflect"
	"sync"

	"github.com/scishell/scishell/interp/check"
	"github.com/scishell/scishell/interp/closure"
	"github.com/scishell/scishell/interp/machine"
)

// Job is code that runs beside the cells, and beside other jobs.
type Job struct {
	Output io.Writer
	// Owner is what CurrentJob returns on the job's goroutines.
	Owner any
}

// Call closes fn over a snapshot of the variables that it uses, and hands it to use, which may call
// it and the methods of its results. Calls may overlap with each other and with Eval. The goroutines
// that fn starts end with it. The error is as for Eval.
func (in *Interpreter) Call(ctx context.Context, job Job, fn reflect.Value, use func(closed reflect.Value)) error {
	closed, err := closure.Detach(in.program, in.world, fn)
	if err != nil {
		return in.explain(err)
	}
	output := machine.Serial(job.Output, new(sync.Mutex))
	world := &machine.World{Stdout: output, Stderr: output, Globals: closed.Addresses(), Explain: in.explain, Job: job.Owner}
	err = world.Supervise(ctx, func(t *machine.Thread) {
		if closed.Shares() {
			t.ExpectCallbacks() // it may be waiting for another job
		}
		use(closed.Func)
		t.Abort(errMainReturned)
	})
	if err != nil && !errors.Is(err, errMainReturned) {
		return in.explain(err)
	}
	return nil
}

// ExpectOthers says that the calling goroutine's job may be woken by another, so that its waiting
// is never taken for a deadlock.
func ExpectOthers() {
	if t := machine.Current(); t != nil {
		t.ExpectCallbacks()
	}
}

// CurrentJob returns the Owner of the job that the calling goroutine runs for, or nil.
func CurrentJob() any {
	if t := machine.Current(); t != nil {
		return t.World().Job
	}
	return nil
}

// callerWorld returns the world whose variables the calling goroutine sees.
func (in *Interpreter) callerWorld() *machine.World {
	if t := machine.Current(); t != nil && t.World().Job != nil {
		return t.World()
	}
	return in.world
}

// Declare checks a cell and defines its names, but runs nothing, so that a whole script can be
// checked. It returns every error that it finds.
func (in *Interpreter) Declare(cell Cell) (problems []error) {
	checked, _, err := in.load(cell)
	in.program.Lock()
	defer in.program.Unlock()
	if err == nil {
		checked.Commit()
	} else if problems = in.program.Checker.Problems(check.Source{File: cell.File, Line: cell.Line, Text: cell.Source}); problems == nil {
		return []error{err}
	}
	return problems
}
