package engine

import (
	"errors"
	"maps"
	"slices"

	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/filegroup/history"
)

// addUnasked is addToHistory for sources and programs. It leaves out a job's, since a job expires and a commit does not.
func (a *action) addUnasked(d *Dataset, position int, g *filegroup.Group, temporary bool) {
	if !d.scope.job {
		a.addToHistory(d, position, g, temporary)
	}
}

// addToHistory queues a group for the commit that ends the action.
func (a *action) addToHistory(d *Dataset, position int, g *filegroup.Group, temporary bool) {
	if !a.settings.History || a.engine.config.DryRun {
		return
	}
	name := history.StepName(d.marks().name, d.opName, d.id.Number)
	add := a.engine.history.Add
	if temporary {
		add = a.engine.history.AddTemporary
	}
	add(d.id.Number, name, position, g)
	a.mu.Lock()
	defer a.mu.Unlock()
	a.touched[d] = true
}

func (a *action) commitHistory() {
	for _, d := range slices.SortedFunc(maps.Keys(a.touched), byNumber) {
		a.engine.history.Commit(d.id.Number)
	}
}

// Commit computes the groups and puts them in the history.
func (d *Dataset) Commit() error {
	return d.engine.write(func(a *action) error {
		if !a.settings.History {
			return errors.New("there is no history to commit to; turn it on with --history on")
		}
		all, err := a.members(d)
		if err != nil {
			return err
		}
		for i, m := range all {
			if d.single {
				i = m.partition // where a source or program has put it already
			}
			if err := a.restore(m.group); err != nil {
				return d.blame(err)
			}
			if err := keep(a.engine.store, m.group); err != nil {
				return err
			}
			a.addToHistory(d, i, m.group, false)
		}
		a.commitHistory()
		clear(a.touched)
		return a.engine.history.Flush(a.ctx)
	})
}
