package engine

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/scishell/scishell/filegroup/task"
	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/internal/place"
	"github.com/scishell/scishell/provenance"
)

// ErrDryRun ends an action of a dry run that needs the results of tasks that would have to run.
var ErrDryRun = errors.New("the dry run stops here, since this needs the results of tasks")

// taskError is the failure of the task of one partition.
type taskError struct {
	slot
	failure *task.Failure
}

func (e taskError) Error() string { return e.failure.Error() }

// pendingTask is a task that a dry run did not start.
type pendingTask struct {
	slot
	fact provenance.Task
}

func bySlot(a, b slot) int {
	return cmp.Or(byNumber(a.dataset, b.dataset), cmp.Compare(a.index, b.index))
}

// stopsNothing reports whether an error concerns one group alone, so that the others go on.
func stopsNothing(err error) bool {
	var failed taskError
	return err != nil && (errors.As(err, &failed) || errors.Is(err, ErrDryRun) || errors.Is(err, errChanged))
}

// summarize makes one error of those that stopped nothing.
func summarize(setbacks []error) error {
	var failures []taskError
	var other error
	for _, err := range setbacks {
		var failed taskError
		if errors.Is(err, errChanged) {
			return err // the action starts again
		} else if errors.As(err, &failed) {
			failures = append(failures, failed)
		} else {
			other = err
		}
	}
	var first *Dataset
	var text []string
	eachStep(failures, func(d *Dataset, summary error, _ int) {
		if first == nil {
			first, text = d, append(text, fmt.Sprintf("%s: %v", d.label(), summary))
		} else {
			text = append(text, d.blame(summary).Error())
		}
	})
	if first == nil {
		return other
	}
	return place.Errorf(first.at, "%s", strings.Join(text, "\n"))
}

// eachStep sums up failures step by step, in the same order in every run.
func eachStep(failures []taskError, visit func(d *Dataset, summary error, count int)) {
	slices.SortFunc(failures, func(a, b taskError) int { return bySlot(a.slot, b.slot) })
	failures = slices.CompactFunc(failures, func(a, b taskError) bool { return a.slot == b.slot })
	var same []*task.Failure
	for i, f := range failures {
		if same = append(same, f.failure); i+1 == len(failures) || failures[i+1].dataset != f.dataset {
			visit(f.dataset, task.Summary(same), len(same))
			same = nil
		}
	}
}

func (a *action) reportSkipped() {
	eachStep(a.skipped, func(d *Dataset, summary error, count int) {
		a.engine.notice(fmt.Sprintf("%s: %s skipped %s, which Failed() lists: %v", d.at, d.label(), phrase.Plural(count, "failed group"), summary))
	})
}

// Skipped is a task whose group SkipFailed left out.
type Skipped struct {
	Step    string
	Failure *task.Failure
}

// Failed computes d, and returns the tasks that were skipped on the way to it.
func (d *Dataset) Failed() (all []Skipped, err error) {
	if err := d.engine.act(func(a *action) error { return a.settle(d) }); err != nil {
		return nil, err
	}
	for _, step := range d.lineage() {
		if op, ok := step.op.(*program); ok {
			op.mu.Lock()
			for _, p := range slices.Sorted(maps.Keys(op.skipped)) {
				all = append(all, Skipped{step.title(), op.skipped[p]})
			}
			op.mu.Unlock()
		}
	}
	return all, nil
}

// reportPending prints what a dry run would have started, and which steps wait for that.
func (a *action) reportPending() error {
	slices.SortFunc(a.pending, func(a, b pendingTask) int { return bySlot(a.slot, b.slot) })
	var text strings.Builder
	steps := map[*Dataset]bool{}
	a.engine.mu.Lock()
	for _, t := range a.pending {
		if !a.engine.listed[t.slot] {
			a.engine.listed[t.slot], steps[t.dataset] = true, true
			fmt.Fprintf(&text, "would run %s on %s (%s): %s\n", display.Escape(t.dataset.title()), display.Escape(t.fact.Group),
				display.Escape(t.fact.Reason), display.Escape(t.fact.Command))
		}
	}
	a.engine.mu.Unlock()
	later := map[*Dataset]bool{}
	for d := range steps {
		for _, reader := range d.descendants() {
			if reader.runsProgram() {
				later[reader] = true
			}
		}
	}
	for _, d := range slices.SortedFunc(maps.Keys(later), byNumber) {
		fmt.Fprintf(&text, "may then run %s, where its input changes: %s\n", display.Escape(d.title()), display.Escape(d.detail))
	}
	if _, err := fmt.Fprint(a.engine.config.Stdout, text.String()); err != nil {
		return err
	}
	return ErrDryRun
}
