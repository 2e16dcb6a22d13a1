package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"

	"github.com/scishell/scishell/engine/spark"
	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/filegroup/task"
	"github.com/scishell/scishell/internal/parcel"
	"github.com/scishell/scishell/internal/size"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
)

// programDuty is one task of a program. It is looked up for reuse on the worker too, since its key
// names the tools that are there.
type programDuty struct {
	spec    task.Spec
	group   *filegroup.Group
	reason  string
	scripts store.Digest // in the stash, if the script folder was sent
}

type programResult struct {
	made    *filegroup.Group
	fact    provenance.Task
	failure *task.Failure
}

func (c *cluster) launch(a *action, d *Dataset, step *task.Step, in *filegroup.Group, reason string, started func(provenance.Task)) (*filegroup.Group, provenance.Task, error) {
	outline, err := step.Outline(in)
	if err == nil {
		err = c.prepare(a)
	}
	duty := programDuty{spec: step.Spec(), group: in, reason: reason}
	duty.spec.ScriptDir = cmp.Or(duty.spec.ScriptDir, a.settings.ScriptDir)
	if err == nil && a.settings.Store != "" {
		duty.scripts, err = a.stashScripts(duty.spec.ScriptDir)
	}
	if outline.State = provenance.Failed; err != nil {
		return nil, outline, err
	}
	result := programResult{fact: outline}
	_, err = c.run(a, &clusterJob{
		subject: d, duty: duty, tasks: make([]clusterTask, 1),
		onStart: func() {
			result.fact.Start = time.Now()
			running := result.fact
			running.State = provenance.Running
			started(running)
		},
		onReport: func(_ int, r *report) {
			if got, ok := r.result.(programResult); ok {
				result = got
			}
		},
	})
	if err != nil && a.ctx.Err() != nil {
		result.fact.State, result.fact.End = provenance.Interrupted, time.Now()
	}
	if err == nil {
		err = step.Replay(a.ctx, result.fact)
	}
	if err == nil && result.failure != nil {
		err = result.failure
	}
	return result.made, result.fact, err
}

func (duty programDuty) perform(t *workerTask) (any, error) {
	w, spec := t.worker, duty.spec
	if _, err := os.Stat(spec.ScriptDir); err != nil && !duty.scripts.IsZero() {
		if spec.ScriptDir, err = w.unpackOnce(duty.scripts, func(path string) error { return t.unpackScripts(duty.scripts, path) }); err != nil {
			return nil, err
		}
	}
	w.preparing.Lock()
	w.runner.Set(t.settings.Mount, "", w.Cores, 0)
	step, err := w.runner.Prepare(spec)
	w.preparing.Unlock()
	var result programResult
	if err == nil {
		result.made, result.fact, err = local{}.launch(t.action, nil, step, duty.group, duty.reason, nil)
	}
	for i, tool := range result.fact.Tools {
		if name, ok := strings.CutPrefix(tool.Path, spec.ScriptDir+"/"); ok {
			result.fact.Tools[i].Path = filepath.Join(duty.spec.ScriptDir, name)
		}
	}
	switch {
	case errors.As(err, &result.failure):
		if err = nil; !w.seesWorkspace {
			result.failure.Problem += ", on " + w.Host
		}
	case errors.As(err, new(*task.NotInstalledError)):
		err = fmt.Errorf("on the executor at %s, %w\n  every node needs it; --conf spark.executorEnv.PATH=... sets the executors' PATH", w.Host, err)
	case step == nil:
		err = fmt.Errorf("on the executor at %s, %w", w.Host, err)
	}
	if step == nil {
		return nil, err
	}
	return result, err
}

// throttle lets groups set out on their programs, in order. It keeps so many under way that Spark
// never waits for the shell, and so few that the early ones finish early.
type throttle struct {
	cluster  *spark.Cluster
	turn     gate
	underWay atomic.Int64
	arrived  chan struct{}
}

// mostGroups bounds the groups that are under way or about to be.
const mostGroups = 1 << 14

func (t *throttle) admit(ctx context.Context) (done func(), err error) {
	if err := t.turn.enter(ctx); err != nil {
		return nil, err
	}
	defer t.turn.leave()
	for int(t.underWay.Load()) >= 4*max(t.cluster.Slots(), 2) {
		select {
		case <-t.arrived:
		case <-time.After(time.Second): // executors may have joined
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	t.underWay.Add(1)
	return func() {
		t.underWay.Add(-1)
		select {
		case t.arrived <- struct{}{}:
		default:
		}
	}, nil
}

// script is a file of the script folder.
type script struct {
	path    string
	mode    fs.FileMode
	content []byte
}

// mostScripts bounds the script folder that is sent.
const mostScripts = 64 << 20

// stashScripts sends a script folder as it is now, for workers that do not see it.
func (a *action) stashScripts(dir string) (digest store.Digest, err error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if info, err := os.Stat(dir); err != nil || !info.IsDir() || !a.scripts[dir].IsZero() {
		return a.scripts[dir], nil
	}
	var all []script
	total := int64(0)
	err = fs.WalkDir(os.DirFS(dir), ".", func(path string, _ fs.DirEntry, err error) error {
		info, broken := os.Stat(filepath.Join(dir, path))
		if err != nil || broken != nil || !info.Mode().IsRegular() {
			return err
		}
		if total += info.Size(); total > mostScripts {
			return fs.SkipAll
		}
		content, err := os.ReadFile(filepath.Join(dir, path))
		all = append(all, script{path, info.Mode().Perm(), content})
		return err
	})
	if err != nil || total > mostScripts {
		if err == nil {
			a.engine.noticeOnce(fmt.Sprintf("the script folder %s holds more than %s and is not sent, so every node needs it at that path", dir, size.Format(mostScripts)))
		}
		return digest, err
	}
	data, _ := parcel.Pack(all, parcel.Rules{}) // it is plain data
	if digest, err = a.stash().Put(data); err == nil {
		a.scripts[dir] = digest
	}
	return digest, err
}

func (t *workerTask) unpackScripts(digest store.Digest, dir string) error {
	data, err := t.stash().Get(digest)
	if err != nil {
		return err
	}
	all, err := parcel.Unpack[[]script](data, parcel.Rules{})
	for _, s := range all {
		path := filepath.Join(dir, s.path)
		err = cmp.Or(err, os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, s.content, s.mode))
	}
	return err
}
