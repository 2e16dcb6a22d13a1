package engine

import (
	"errors"
	"fmt"
	"io/fs"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/engine/spark"
	"github.com/scishell/scishell/internal/secret"
)

// adopt takes in what a task has done, also if it failed in the end.
func (c *cluster) adopt(j *clusterJob, r *report, from spark.Reply, starts []slot) {
	e := c.engine
	for i, printed := range r.printed {
		if len(printed) > 0 {
			_, _ = j.owners[i].scope.Stdout.Write(printed) // as a function's own printing would not fail it
		}
		for k, n := range r.counted[i] {
			j.functions[i].packing.counters[k].Add(n)
		}
	}
	for _, f := range j.functions {
		if portable, ok := f.closed.(kernel.Portable); ok && len(r.stderr) > 0 {
			_, _ = portable.Stderr().Write(r.stderr)
			break
		}
	}
	for i := 0; i < len(r.files) && !j.subject.scope.job; i++ {
		r.files[i].record(e)
	}
	for _, notice := range r.notices {
		e.noticeOnce(notice)
	}
	for number, bytes := range r.valueBytes {
		j.datasets[number].valueBytes.Add(bytes)
	}
	for _, s := range starts {
		if parts := s.dataset.partitions(); s.dataset.marks().cached && s.index < len(parts) {
			if before := parts[s.index].state.Load(); before != nil {
				after := *before
				after.holder = from.Executor
				parts[s.index].state.CompareAndSwap(before, &after)
			}
		}
	}
	for _, s := range r.slots {
		if s.state.groups.Len() > 0 {
			for _, g := range groupsOf(s.state.groups) {
				for key, value := range g.InfoMap() {
					secret.Learn(key, value)
				}
				e.learnKeys(g.InfoMap())
			}
		}
	}
	for _, p := range r.facts.Partitions {
		for i, g := range p.Groups {
			p.Groups[i].Info = secret.RedactAll(g.Info) // the shell knows of more secrets than a worker
		}
	}
	e.store.TakeOver(r.unsynced)
	e.recorder.Add(&r.facts)
	for _, s := range r.slots {
		d := j.datasets[s.dataset]
		if d.marks().cached {
			s.state.holder = from.Executor
		}
		if parts := d.partitions(); s.index < len(parts) { // a wide operation's are not there yet
			parts[s.index].state.Store(s.state)
		}
	}
}

// reported is a task's failure, and the host on which it ran.
type reported struct {
	*remoteError
	host string
}

// sourcesMark stands in a worker's message for a record's sources, which only the shell can trace.
const sourcesMark = "\x00sources %d %d %d\x00"

// explain returns a task's failure as the user is to read it, or moves the step to the shell.
func (c *cluster) explain(a *action, j *clusterJob, failed reported) error {
	e := *failed.remoteError
	e.message = regexp.MustCompile(`\x00sources \d+ \d+ \d+\x00`).ReplaceAllStringFunc(e.message, func(mark string) string {
		var at [3]int
		for i, field := range strings.Fields(strings.Trim(mark, "\x00"))[1:] {
			at[i], _ = strconv.Atoi(field)
		}
		if d := j.datasets[at[0]]; d != nil {
			return a.sourcesOf(d, at[1], at[2])
		}
		return ""
	})
	if d := j.datasets[e.misplaced]; d != nil {
		c.move(d, &e)
		return errMoved
	}
	moved := false
	for d := range j.computed {
		if isLost(&e) && slices.ContainsFunc(d.inputs, func(input *Dataset) bool { return carriesGroups(input.typ) }) {
			c.move(d, fmt.Errorf("it reads a file that has been freed, or that the executor at %s does not see", failed.host))
			moved = true
		}
	}
	switch {
	case moved:
		return errMoved
	case isLost(&e) || errors.Is(&e, fs.ErrNotExist) || errors.Is(&e, fs.ErrPermission):
		e.message += "\n  on the executor at " + failed.host + "; a file that is read in place must have the same path on every node, " +
			"while an input smaller than --pin-above travels through the store, unless provenance is off"
	}
	return e.placed()
}
