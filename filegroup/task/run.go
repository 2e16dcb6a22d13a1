package task

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/filegroup/command"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
)

// ErrWouldRun is what a dry run gives for a task that cannot be reused. The Task has the reason.
var ErrWouldRun = errors.New("the task would run")

// InputError says that a task must run, but that some of its input is not in the store.
// It Is store.ErrMissing, store.ErrFreed or store.ErrDamaged as its files are.
type InputError struct {
	Group  string
	Files  []filegroup.File
	causes []error
}

func (e *InputError) Error() string {
	more := ""
	if len(e.Files) > 1 {
		more = fmt.Sprintf(" (and %d more)", len(e.Files)-1)
	}
	return fmt.Sprintf("group %q: cannot read the input %q%s: %v", e.Group, e.Files[0].Path, more, e.causes[0])
}

func (e *InputError) Unwrap() []error { return e.causes }

// A job is one task on its way.
type job struct {
	*Step
	ctx     context.Context
	group   *filegroup.Group
	inputs  []filegroup.File
	values  command.Values
	started func(provenance.Task)
	tools   []*tool
	parts   []part
	key     store.Digest // of the parts, and so without Keep
	task    provenance.Task
}

// Run returns what the program makes of a group, from an earlier run if there was one. Unchanged files
// keep their origin, and new or changed ones have none. If a program is to start, Run waits for its
// threads and memory and then calls started, which may be nil, with what is known of the task so far.
//
// The Task is filled in, but for its Record, as far as things got. The error is a *Failure if the program
// failed, an *InputError, ErrWouldRun, that of ctx, or one that says why no program could be started.
func (s *Step) Run(ctx context.Context, g *filegroup.Group, started func(provenance.Task)) (*filegroup.Group, provenance.Task, error) {
	return s.run(ctx, g, "", started)
}

// Rerun is Run without the look for an earlier result, which the new one replaces. The reason is recorded.
func (s *Step) Rerun(ctx context.Context, g *filegroup.Group, reason string, started func(provenance.Task)) (*filegroup.Group, provenance.Task, error) {
	if reason == "" {
		reason = "asked to run again"
	}
	return s.run(ctx, g, reason, started)
}

func (s *Step) run(ctx context.Context, g *filegroup.Group, reason string, started func(provenance.Task)) (*filegroup.Group, provenance.Task, error) {
	j := &job{Step: s, ctx: ctx, group: g, inputs: g.Files(), values: s.values(g), started: started}
	j.task = provenance.Task{Group: g.Name(), Env: s.declared, Reason: reason, State: provenance.Failed}
	j.task.Inputs = make([]provenance.TaskFile, len(j.inputs))
	for i, f := range j.inputs {
		j.task.Inputs[i] = provenance.TaskFile{Path: f.Path, Digest: f.Digest, Size: f.Size, Read: true}
	}
	made, err := j.run()
	if failure := (*Failure)(nil); err != nil && ctx.Err() != nil && !errors.As(err, &failure) {
		j.task.State, err = provenance.Interrupted, ctx.Err()
	}
	return made, j.task, err
}

func (j *job) store() *store.Store { return j.runner.config.Store }

func (j *job) run() (*filegroup.Group, error) {
	if err := j.plan(); err != nil {
		return nil, explain(err, j.group)
	}
	if j.spec.NoReuse {
		j.task.Reason = "NoReuse"
	} else {
		done, err := j.runner.running.Take(j.ctx, j.task.Key)
		if err != nil {
			return nil, err
		}
		defer done()
	}
	if j.task.Reason == "" {
		r, err := j.findResult()
		if err != nil {
			return nil, explain(err, j.group)
		}
		if r != nil {
			return j.reuse(r)
		}
	}
	if j.runner.config.DryRun {
		j.task.State = ""
		return nil, ErrWouldRun
	}
	r, err := j.execute()
	if failure := (*Failure)(nil); errors.As(err, &failure) {
		j.writeLast(true)
	}
	if err != nil {
		return nil, err
	}
	made, err := j.deliver(r)
	if err != nil {
		return nil, err
	}
	// A result must not be filed under a version of a tool that may not have made it.
	if !j.spec.NoReuse && !j.toolsChanged(context.WithoutCancel(j.ctx), j.tools) {
		if err := j.writeResult(r); err != nil {
			return nil, explain(err, j.group)
		}
	}
	j.writeLast(false)
	j.task.State = provenance.Done
	return made, nil
}

// plan works out the command, the tools and the key.
func (j *job) plan() (err error) {
	if err := j.ctx.Err(); err != nil {
		return err
	}
	if j.task.Command, err = j.template.Fill(j.values); err != nil {
		return err
	}
	if j.tools, err = j.findTools(j.ctx, j.values, j.outsideLinks()); err != nil {
		return err
	}
	for _, t := range j.tools {
		j.task.Tools = append(j.task.Tools, t.Tool)
	}
	if j.conda != nil {
		j.task.Tools = append(j.task.Tools, provenance.Tool{Name: "conda environment", Path: j.conda.prefix, Digest: j.conda.packages})
	}
	return j.makeKey()
}

// outsideLinks returns the absolute paths to which the group's links lead.
func (j *job) outsideLinks() (paths []string) {
	for _, f := range j.inputs {
		if f.Mode != filegroup.Symlink {
			continue
		}
		// A link that cannot be read gives another key, and is then reported as a missing input.
		if target, _ := j.store().Get(f.Digest); filepath.IsAbs(string(target)) {
			paths = append(paths, string(target))
		}
	}
	return paths
}

func (j *job) reuse(r *result) (*filegroup.Group, error) {
	made, err := j.deliver(r)
	if err != nil {
		return nil, err
	}
	if err := errors.Join(j.replay(r.stdout, j.spec.OnLine), j.replay(r.stderr, j.spec.OnErrorLine)); err != nil {
		return nil, explain(err, j.group)
	}
	j.writeLast(false)
	j.task.State, j.task.Reason = provenance.Reused, ""
	return made, nil
}

// execute runs the program until it succeeds or has no retries left.
func (j *job) execute() (*result, error) {
	need := demand{j.spec.Threads, j.spec.Memory}
	if err := j.runner.slots.acquire(j.ctx, need); err != nil {
		return nil, err
	}
	defer j.runner.slots.release(need)
	if err := j.checkInputs(); err != nil {
		return nil, err
	}
	stage, scratch, err := j.runner.stage(j.mount)
	if err != nil {
		return nil, err
	}
	if j.started != nil {
		running := j.task
		running.State, running.Start, running.Inputs = provenance.Running, time.Now(), slices.Clone(j.task.Inputs)
		j.started(running)
	}
	for attempts := 1; ; attempts++ {
		report := filepath.Join(scratch, "report-"+strconv.FormatInt(j.runner.attempts.Add(1), 10))
		a := &attempt{job: j, report: report, result: result{ranIn: j.runner.config.Session, attempts: attempts, start: time.Now()}}
		failure, err := a.run(stage, attempts > j.spec.Retries)
		j.record(&a.result)
		switch {
		case err != nil:
			return nil, explain(err, j.group)
		case failure == nil:
			return &a.result, nil
		case attempts > j.spec.Retries:
			j.task.ExitCode, j.task.Folder = failure.ExitCode, failure.Folder
			return nil, failure
		}
	}
}

func (j *job) checkInputs() error {
	lost := &InputError{Group: j.group.Name()}
	for _, f := range j.inputs {
		if f.Mode.IsDir() {
			continue
		}
		if err := j.store().Check(j.ctx, f.Digest); errors.Is(err, store.ErrMissing) || errors.Is(err, store.ErrDamaged) {
			lost.Files, lost.causes = append(lost.Files, f), append(lost.causes, err)
		} else if err = errors.Join(err, j.ctx.Err()); err != nil {
			return explain(err, j.group)
		}
	}
	if len(lost.Files) > 0 {
		return lost
	}
	return nil
}

// record puts how the program ran into the Task.
func (j *job) record(r *result) {
	t := &j.task
	t.RanIn, t.Attempts, t.Start, t.End = r.ranIn, r.attempts, r.start, r.end
	t.CPU, t.PeakMemory, t.Stdout, t.Stderr = r.cpu, r.peakMemory, r.stdout, r.stderr
	t.Observed = r.touched != nil && len(r.touched) == len(t.Inputs)
	for i := range t.Inputs {
		t.Inputs[i].Read = !t.Observed || r.touched[i]
	}
}

func (j *job) inputAt(path string) (int, bool) {
	return slices.BinarySearchFunc(j.inputs, path, func(in filegroup.File, path string) int { return strings.Compare(in.Path, path) })
}

// unchanged returns the input that f is, if the program left it as it was.
func (j *job) unchanged(f filegroup.File) (filegroup.File, bool) {
	i, found := j.inputAt(f.Path)
	if found && j.inputs[i].Digest == f.Digest && j.inputs[i].Mode == f.Mode {
		return j.inputs[i], true
	}
	return f, false
}

// deliver makes the output group of a result.
func (j *job) deliver(r *result) (*filegroup.Group, error) {
	j.record(r)
	files := make([]filegroup.File, 0, len(r.files))
	for _, out := range r.files {
		if !out.stored {
			continue
		}
		f, unchanged := j.unchanged(out.File)
		if !unchanged {
			j.task.Outputs = append(j.task.Outputs, provenance.TaskFile{Path: f.Path, Digest: f.Digest, Size: f.Size})
		}
		if !f.Attached || len(j.spec.Keep) > 0 {
			files = append(files, f)
		}
	}
	made, err := j.group.WithFiles(files)
	if err != nil {
		return nil, err
	}
	return made.WithStdout(r.stdout), nil
}
