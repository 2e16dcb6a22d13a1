package engine

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/filegroup/command"
	"github.com/scishell/scishell/filegroup/task"
	"github.com/scishell/scishell/internal/secret"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
)

// Program says what to run on each file group, and how.
type Program struct {
	Spec task.Spec
	// SkipFailed leaves out the groups whose task fails, where otherwise the action would fail.
	SkipFailed bool
	// Temp frees the files that the tasks make, once they are consumed.
	Temp bool
	// Plan, unless nil, completes a copy of the Program for one group. Like Finish and the line
	// callbacks of Spec, it is called in the session.
	Plan func(*filegroup.Group, *Program)
	// Finish, unless nil, makes the step's record of the group that the task made.
	Finish func(*filegroup.Group) *filegroup.Group
}

// program runs a task on each group of its input. Each is a partition of its own, so that a group
// moves on to the next step as soon as it is ready.
type program struct {
	Program
	// spreads is set if partitions of the input may hold several groups. The input is then
	// computed first, and spread lists them.
	spreads bool
	spread  []member

	plannedBy atomic.Pointer[actionState] // the last action that called Plan

	mu      sync.Mutex
	skipped map[int]*task.Failure // by partition
}

// Run declares the groups that a program makes of d's. opName is its name in package sci.
func (d *Dataset) Run(opName string, p *Program) (*Dataset, error) {
	p.Spec.ScriptDir = d.engine.scope().ownScripts()
	op := &program{Program: *p, spreads: !d.single, skipped: map[int]*task.Failure{}}
	s := step{opName: opName, detail: p.Spec.Line, single: true, op: op}
	if p.Plan == nil {
		if _, err := d.engine.runner.Prepare(p.Spec); err != nil {
			return nil, err
		}
	}
	if p.Spec.Argv != nil {
		words := slices.Clone(p.Spec.Argv)
		for i, word := range words {
			words[i] = command.Quote(word)
		}
		s.detail = strings.Join(words, " ")
	}
	if p.Plan != nil {
		s.detail = "planned for each group"
		d.engine.scope().sharing()
	}
	return d.derive(s, nil)
}

func (op *program) plan(a *action, d *Dataset) (int, error) {
	if !op.spreads {
		return a.plan(d.inputs[0])
	}
	all, err := a.members(d.inputs[0])
	if err != nil {
		return 0, err
	}
	type identity struct {
		content    string
		occurrence int
	}
	taken, repeats := map[identity]bool{}, map[identity]int{}
	for i, m := range all {
		// Groups that the program cannot tell apart each get a task, and keep its result.
		first := identity{string(op.seenOf(m.group).ContentKey()), m.group.Occurrence()}
		id := first
		for id.occurrence += repeats[first]; taken[id]; id.occurrence++ {
			repeats[first]++
		}
		taken[id] = true
		all[i].group = m.group.WithOccurrence(id.occurrence)
	}
	op.spread = all
	return len(all), nil
}

// seenOf returns a group without the info that its command is not known to use.
func (op *program) seenOf(g *filegroup.Group) *filegroup.Group {
	info, command := g.InfoMap(), op.Spec.Line+strings.Join(op.Spec.Argv, " ")
	maps.DeleteFunc(info, func(key, _ string) bool { return !strings.Contains(command, "{{"+key+"}}") })
	return g.WithInfo(info).WithStdout(store.Digest{})
}

func (op *program) compute(a *action, d *Dataset, p int) (made, error) { return op.run(a, d, p, false) }

// input returns the group for partition p, which is nil if an earlier step left it out.
func (op *program) input(a *action, d *Dataset, p int) (member, error) {
	if op.spreads {
		return op.spread[p], nil
	}
	got, err := a.get(d.inputs[0], p)
	if err != nil || got.count() == 0 {
		return member{}, err
	}
	return member{group: groupsOf(got.batch())[0], partition: p}, nil
}

// run makes partition p. With again, it runs the program even if a result is stored.
func (op *program) run(a *action, d *Dataset, p int, again bool) (made, error) {
	nothing := made{records: records{all: d.typ.Make(0)}}
	in, err := op.input(a, d, p)
	if err != nil || in.group == nil {
		a.meter.taskEnded(false, "")
		return nothing, err
	}
	planned, step, err := op.prepare(a, d, in.group)
	if err != nil {
		return nothing, err
	}
	out, err := a.runTask(d, p, step, in.group, again)
	if failure := (*task.Failure)(nil); errors.As(err, &failure) {
		return nothing, op.failed(a, d, p, failure, planned.SkipFailed && !again)
	} else if err != nil {
		return nothing, err
	}
	if planned.Finish != nil {
		if err := a.inSession(func() { out = planned.Finish(out) }); err != nil {
			return nothing, err
		}
	}
	out = out.Stamp(d.recordID(p, 0))
	if planned.Temp {
		a.engine.temporary.add(d.recordID(p, 0), out)
	} else if err := keep(a.engine.store, out); err != nil {
		return nothing, err
	}
	a.addUnasked(d, p, out, planned.Temp)
	return made{records: records{all: d.batchOf(out)}, edges: in.edge()}, a.freeConsumed(d, in.group, out)
}

// prepare returns what is to be run on a group.
func (op *program) prepare(a *action, d *Dataset, g *filegroup.Group) (*Program, *task.Step, error) {
	planned := op.Program
	planned.Spec.Step = d.marks().name
	if op.Plan == nil {
		a.mu.Lock()
		if a.steps[d] == nil {
			a.steps[d] = sync.OnceValues(func() (*task.Step, error) { return a.engine.runner.Prepare(planned.Spec) })
		}
		prepared := a.steps[d]
		a.mu.Unlock()
		step, err := prepared()
		return &planned, step, err
	}
	op.plannedBy.Store(a.actionState)
	planned.Spec.Env = maps.Clone(planned.Spec.Env)
	planned.Spec.Keep, planned.Spec.Needs = slices.Clip(planned.Spec.Keep), slices.Clip(planned.Spec.Needs)
	if err := a.inSession(func() { a.scope.sharing(); op.Plan(g, &planned) }); err != nil {
		return nil, nil, err
	}
	planned.Spec.OnLine, planned.Spec.OnErrorLine = a.callback(planned.Spec.OnLine), a.callback(planned.Spec.OnErrorLine)
	step, err := a.engine.runner.Prepare(planned.Spec)
	return &planned, step, err
}

// checkNotWaitedFor refuses an action within a plan's function if it needs tasks whose own plans
// cannot be called until that function has returned.
func (a *action) checkNotWaitedFor(d *Dataset) error {
	for outer := a.within; outer != nil; outer = outer.within {
		for _, step := range d.lineage() {
			op, runs := step.op.(*program)
			if runs && op.plannedBy.Load() == outer && slices.ContainsFunc(step.partitions(), func(p *partition) bool { return p.state.Load() == nil }) {
				return fmt.Errorf("%s is still under way, so a plan's function cannot wait for it; get the value before RunPlan", step.label())
			}
		}
	}
	return nil
}

func (a *action) callback(onLine func(string)) func(string) {
	if onLine == nil {
		return nil
	}
	return func(line string) {
		_ = a.inSession(func() { onLine(line) }) // it fails only if the task is being stopped too
	}
}

// runTask runs or reuses one task, and records it.
func (a *action) runTask(d *Dataset, p int, step *task.Step, in *filegroup.Group, again bool) (out *filegroup.Group, err error) {
	var fact provenance.Task
	started, endAnnouncement := false, func() {}
	onStart := func(running provenance.Task) {
		if !started {
			started, endAnnouncement = true, a.announce(d, p, running)
			a.meter.taskStarted(d)
		}
	}
	err = a.withFiles(in, func() (err error) {
		reason := ""
		if again {
			reason = "its files were needed again"
		}
		out, fact, err = a.engine.executor.launch(a, d, step, in, reason, onStart)
		return err
	})
	endAnnouncement()
	a.meter.taskEnded(started, fact.State)
	if errors.Is(err, task.ErrWouldRun) {
		a.mu.Lock()
		a.pending = append(a.pending, pendingTask{slot{d, p}, fact})
		a.mu.Unlock()
		// Its input may have to be made again first, which in a dry run only lists those tasks too.
		return nil, cmp.Or(a.restore(in), ErrDryRun)
	}
	if a.engine.tracing() && (err == nil || started) {
		if fact.Record, fact.Command = d.recordID(p, 0), secret.Scrub(fact.Command); err != nil {
			fact.Record.Index = -1
		}
		a.noteScripts(fact.Tools)
		a.engine.recorder.Task(fact)
	}
	return out, err
}

func (local) launch(a *action, _ *Dataset, step *task.Step, in *filegroup.Group, reason string, started func(provenance.Task)) (*filegroup.Group, provenance.Task, error) {
	if reason != "" {
		return step.Rerun(a.ctx, in, reason, started)
	}
	return step.Run(a.ctx, in, started)
}

// briefTask is how long a task runs before that is worth recording ahead of its outcome.
const briefTask = 200 * time.Millisecond

// announce records that a task is running, if it is still so a little later. Once end has
// returned, the task's outcome can be recorded.
func (a *action) announce(d *Dataset, p int, running provenance.Task) (end func()) {
	if !a.engine.tracing() {
		return func() {}
	}
	recorded := make(chan struct{})
	timer := time.AfterFunc(briefTask, func() {
		defer close(recorded)
		running.Record, running.Command = d.recordID(p, -1), secret.Scrub(running.Command)
		a.engine.recorder.Task(running)
	})
	return func() {
		if !timer.Stop() {
			<-recorded
		}
	}
}

// failed notes a task's failure, and returns the error for it unless its group is to be skipped.
func (op *program) failed(a *action, d *Dataset, p int, failure *task.Failure, skip bool) error {
	a.engine.mu.Lock()
	a.engine.lastFailure = failure
	a.engine.mu.Unlock()
	if !skip {
		return taskError{slot{d, p}, failure}
	}
	op.mu.Lock()
	op.skipped[p] = failure
	op.mu.Unlock()
	a.mu.Lock()
	defer a.mu.Unlock()
	a.skipped = append(a.skipped, taskError{slot{d, p}, failure})
	return nil
}
