package engine

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/filegroup/task"
	"github.com/scishell/scishell/internal/heap"
	"github.com/scishell/scishell/internal/place"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store/record"
)

// executor decides where partitions are computed.
type executor interface {
	// pull computes partitions and hands each to visit. It reports the failure of the earliest,
	// except that failed tasks stop nothing and are reported together.
	pull(a *action, wanted []slot, visit visitor) error
	// exchange does the whole work of a wide operation.
	exchange(a *action, d *Dataset, op *wide) (partitions int, err error)
	// summarize visits in order what f makes of each partition of d's input that has records.
	summarize(a *action, d *Dataset, f summarizer, visit func(p, count int, summary any) error) error
	// get returns a partition of a planned dataset, computing it if it cannot be read back.
	get(a *action, s slot) (records, error)
	// keep holds on to a computed partition.
	keep(a *action, d *Dataset, part *partition, batch record.Batch) error
	// launch runs one task of d's program, as task.Step does. Without a reason it may reuse a result.
	launch(a *action, d *Dataset, step *task.Step, in *filegroup.Group, reason string, started func(provenance.Task)) (*filegroup.Group, provenance.Task, error)
	close()
}

// summarizer makes something small of partition p of d's input. It must capture no variable.
type summarizer func(a *action, d *Dataset, p int, in records) (any, error)

// slot names a partition of a planned dataset.
type slot struct {
	dataset *Dataset
	index   int
}

// visitor is given partitions as they become ready, several at once. What it returns, unless
// that is nil, is called later in the order of the partitions, one at a time.
type visitor func(a *action, p int, got records) (inOrder func() error, err error)

// slots names partitions from through to-1.
func (d *Dataset) slots(from, to int) []slot {
	all := make([]slot, 0, to-from)
	for p := from; p < to; p++ {
		all = append(all, slot{d, p})
	}
	return all
}

// each visits all partitions of d.
func (a *action) each(d *Dataset, visit visitor) error {
	if err := a.settle(d); err != nil {
		return err
	}
	return a.engine.executor.pull(a, d.slots(0, len(d.partitions())), visit)
}

// settle plans datasets and runs every task that they wait for. After it, no failure of a program
// can leave an action half done, or cut short the tasks of other groups.
func (a *action) settle(datasets ...*Dataset) error {
	for _, d := range datasets {
		if _, err := a.upTo(0).plan(d); err != nil {
			return err
		}
	}
	return a.runTasks(datasets...)
}

func (a *action) runTasks(planned ...*Dataset) error {
	var wanted []slot
	for _, d := range planned {
		for _, last := range d.lastPrograms() {
			wanted = append(wanted, last.slots(0, len(last.partitions()))...)
		}
	}
	return a.engine.executor.pull(a, wanted, nil)
}

// workers returns how many goroutines may compute d.
func (a *action) workers(d *Dataset) int {
	if d.inOrder {
		return 1
	}
	return a.settings.Workers
}

// local computes partitions in this process.
type local struct{}

func (local) close() {}

func (local) keep(a *action, d *Dataset, part *partition, batch record.Batch) error {
	return a.engine.memory.hold(d, part, batch)
}

func (local) summarize(a *action, d *Dataset, f summarizer, visit func(p, count int, summary any) error) error {
	return a.each(d.inputs[0], func(a *action, p int, got records) (func() error, error) {
		count := got.count()
		if count == 0 {
			return nil, nil
		}
		summary, err := f(a, d, p, got)
		return func() error { return visit(p, count, summary) }, err
	})
}

func (local) pull(a *action, wanted []slot, visit visitor) error {
	// The runner limits the programs. More are made ready so that it never waits for us.
	return a.pullHere(wanted, visit, 2*a.settings.Workers, nil)
}

// pullHere is pull with goroutines of this process, so many of which may be waiting for tasks,
// unless a throttle lets fewer.
func (a *action) pullHere(wanted []slot, visit visitor, tasks int, t *throttle) error {
	width, window := a.settings.Workers, 2*a.settings.Workers
	if a.meter.expectTasks(wanted) {
		width, window = tasks, len(wanted)
	} else {
		a.meter.expectPartitions(wanted)
		defer heap.Streaming()()
		for _, s := range wanted {
			width = min(width, a.workers(s.dataset))
		}
	}
	return a.parallel(len(wanted), width, window, func(a *action, i int) (func() error, error) {
		if t != nil {
			done, err := t.admit(a.ctx)
			if err != nil {
				return nil, err
			}
			defer done()
		}
		got, err := a.get(wanted[i].dataset, wanted[i].index)
		a.meter.partitionDone()
		if err != nil || visit == nil {
			return nil, err
		}
		return visit(a, wanted[i].index, got)
	})
}

// parallel does jobs 0 to n-1 on width goroutines, and then what each returns in order. No job
// starts more than window places ahead of that order, which bounds what waits in memory.
func (a *action) parallel(n, width, window int, job func(a *action, i int) (inOrder func() error, err error)) error {
	type outcome struct {
		inOrder func() error
		err     error
	}
	ctx, cancel := context.WithCancel(a.ctx)
	var workers sync.WaitGroup
	defer workers.Wait()
	defer cancel()

	window = min(window, n)
	outcomes := make([]chan outcome, window)
	jobs := make(chan int, window)
	for i := range outcomes {
		outcomes[i] = make(chan outcome, 1)
		jobs <- i
	}
	defer close(jobs)
	var doomed atomic.Int64 // no job after this one can matter
	doomed.Store(int64(n))
	for range min(width, n) {
		workers.Go(func() {
			for i := range jobs {
				result := outcome{err: context.Canceled}
				if int64(i) < doomed.Load() && ctx.Err() == nil {
					result.inOrder, result.err = job(a.with(ctx), i)
				}
				if result.err != nil && !stopsNothing(result.err) && int64(i) < doomed.Load() {
					doomed.Store(int64(i))
				}
				outcomes[i%window] <- result
			}
		})
	}

	var setbacks []error
	for i := range n {
		result := <-outcomes[i%window]
		if stopsNothing(result.err) {
			setbacks, result.err = append(setbacks, result.err), nil
		} else if result.err == nil && result.inOrder != nil && setbacks == nil {
			result.err = result.inOrder()
		}
		if result.err != nil {
			return result.err
		}
		if i+window < n {
			jobs <- i + window
		}
	}
	return summarize(setbacks)
}

// guarded calls code of the user's from one of our goroutines, where a panic would end the process.
func guarded(call func() error) (err error) {
	defer func() {
		switch value := recover().(type) {
		case nil:
		case error:
			var placed *place.Error
			if err = value; !errors.As(value, &placed) && !errors.Is(value, context.Canceled) {
				err = fmt.Errorf("panic: %w", value)
			}
		default:
			err = fmt.Errorf("panic: %v", value)
		}
	}()
	return call()
}
