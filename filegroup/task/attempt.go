package task

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/filegroup/command"
	"github.com/scishell/scishell/filegroup/mount"
	"github.com/scishell/scishell/filegroup/task/supervisor"
)

// statusTimedOut is what timeout(1) has made customary.
const statusTimedOut = 124

var errTimedOut = errors.New("timed out")

// An attempt is one run of a job's program, in a folder of its own.
type attempt struct {
	*job
	result
	report     string // the file in which bash notes a failure that does not reach its exit status
	folder     mount.Folder
	out, noise *stream // standard output and standard error
}

// run leaves a result in a, or says how the program failed, or what else went wrong.
func (a *attempt) run(stage mount.Stage, last bool) (failure *Failure, err error) {
	files := make([]mount.File, len(a.inputs))
	for i, f := range a.inputs {
		files[i] = mount.File{Path: f.Path, Digest: f.Digest, Size: f.Size, Mode: f.Mode}
	}
	a.end = a.start
	if a.folder, err = stage.Folder(a.ctx, files); err != nil {
		return nil, err
	}
	defer func() { _ = a.folder.Remove() }() // or else it goes with the scratch folder
	if failure, err = a.supervise(); err != nil {
		return nil, err
	}
	// If the folder has lost something, that is the cause of whatever else went wrong.
	entries, err := a.folder.List()
	if err != nil {
		return nil, err
	}
	if a.touched = a.folder.Touched(); failure == nil {
		if failure, err = a.collect(entries); err != nil {
			return nil, err
		}
	}
	if failure != nil && last {
		a.describe(failure)
		a.keep(failure, entries)
	}
	return failure, nil
}

func (a *attempt) program() (supervisor.Program, error) {
	p := supervisor.Program{Dir: a.folder.Path(), Env: slices.Concat(a.env.list, []string{"PWD=" + a.folder.Path()}), Shell: a.bash}
	if !a.template.IsLine() {
		argv, err := a.template.Argv(a.values)
		if err != nil {
			return p, err
		}
		path := cmp.Or(a.locate(argv[0], "", false), argv[0])
		p.Stages = []supervisor.Stage{{Path: path, Stage: command.Stage{Argv: argv}}}
		return p, nil
	}
	if p.Stages = a.withoutBash(); p.Stages != nil {
		return p, nil
	}
	script, err := a.template.Script(a.values, a.report)
	p.Stages = []supervisor.Stage{{Path: a.bash, Stage: command.Stage{Argv: []string{"bash", "--norc", "-c", script}}}}
	p.Waits = a.template.Waits()
	return p, err
}

// withoutBash returns the stages of a line if it is certain that bash would only start them.
func (a *attempt) withoutBash() (stages []supervisor.Stage) {
	hasLink := func(f filegroup.File) bool { return f.Mode == filegroup.Symlink }
	if a.env.values["SHELLOPTS"] != "" || a.searchesFolder() || slices.ContainsFunc(a.inputs, hasLink) {
		return nil
	}
	for _, stage := range a.template.Pipeline(a.values) {
		// Outside the folder, a path might be a pipe, which would hold up the supervisor, or /dev/stdout.
		outside := func(r command.Redirect) bool {
			return r.Path != "" && r.Path != os.DevNull && !filepath.IsLocal(r.Path)
		}
		path := a.locate(stage.Argv[0], "", false)
		if path == "" || a.mayBeFunction(stage.Argv[0]) || slices.ContainsFunc(stage.Redirects, outside) {
			return nil
		}
		stages = append(stages, supervisor.Stage{Path: path, Stage: stage})
	}
	return stages
}

// supervise runs the program and stores its streams.
func (a *attempt) supervise() (*Failure, error) {
	program, err := a.program()
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancelCause(a.ctx)
	defer stop(nil)
	streams, err := a.openStreams(stop)
	if err != nil {
		return nil, err
	}
	a.out, a.noise = streams.out, streams.noise
	if a.spec.Timeout > 0 {
		defer time.AfterFunc(a.spec.Timeout, func() { stop(errTimedOut) }).Stop()
	}
	a.start = time.Now()
	outcome, err := a.runner.supervisors.Run(ctx, program, a.out.inlet, a.noise.inlet)
	a.end, a.cpu, a.peakMemory = time.Now(), outcome.CPU, outcome.PeakMemory
	timedOut := errors.Is(context.Cause(ctx), errTimedOut)
	var streamErr error
	if a.stdout, a.stderr, streamErr = streams.finish(); err != nil || streamErr != nil {
		return nil, errors.Join(err, streamErr)
	}
	failure := a.judge(outcome.Status, timedOut)
	if failure != nil && a.ctx.Err() != nil {
		return nil, a.ctx.Err()
	}
	return failure, nil
}

// judge returns nil if the program succeeded.
func (a *attempt) judge(status int, timedOut bool) *Failure {
	if a.template.Reports() {
		if text, err := os.ReadFile(a.report); err == nil {
			_ = os.Remove(a.report)
			status, _ = strconv.Atoi(strings.TrimSpace(string(text)))
			status = max(status, 1)
		}
	}
	switch {
	case status == 0:
		return nil
	case timedOut:
		return &Failure{ExitCode: statusTimedOut, Problem: fmt.Sprintf("timed out after %v", a.spec.Timeout)}
	}
	return &Failure{ExitCode: status, Problem: fmt.Sprintf("exit status %d%s", status, meaning(status))}
}

func meaning(status int) string {
	signal := syscall.Signal(status - supervisor.FromSignal)
	switch {
	case status == supervisor.NotFound:
		return " (a program was not found)"
	case signal == syscall.SIGKILL:
		return " (SIGKILL, which often means that memory ran out)"
	case signal > 0 && unix.SignalName(signal) != "":
		return " (" + unix.SignalName(signal) + ")"
	}
	return ""
}
