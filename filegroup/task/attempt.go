package task

import (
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

	"github.com/scishell/scishell/filegroup/mount"
	"github.com/scishell/scishell/filegroup/task/supervisor"
)

// The exit statuses that shells and timeout(1) have made customary.
const (
	statusTimedOut   = 124
	statusCannotRun  = 126
	statusNotFound   = 127
	statusFromSignal = 128
)

var errTimedOut = errors.New("timed out")

// An attempt is one run of a job's program, in a folder of its own.
type attempt struct {
	*job
	result
	scratch    string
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

// report is where bash notes a failure that does not reach its exit status.
func (a *attempt) report() string {
	return filepath.Join(a.scratch, "report-"+filepath.Base(filepath.Dir(a.folder.Path()))+filepath.Base(a.folder.Path()))
}

func (a *attempt) program() (p supervisor.Program, err error) {
	p = supervisor.Program{Dir: a.folder.Path(), Env: slices.Concat(a.env.list, []string{"PWD=" + a.folder.Path()})}
	if a.template.IsLine() {
		script, err := a.template.Script(a.values, a.report())
		p.Path, p.Argv, p.Waits = a.bash, []string{"bash", "--norc", "-c", script}, a.template.Waits()
		return p, err
	}
	if p.Argv, err = a.template.Argv(a.values); err != nil {
		return p, err
	}
	if p.Path = a.locate(p.Argv[0], "", false); p.Path == "" {
		if p.Path = p.Argv[0]; !strings.Contains(p.Path, "/") && !a.searchesFolder() {
			return p, a.notInstalled(p.Path)
		}
	}
	return p, nil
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
	timedOut := context.Cause(ctx) == errTimedOut
	var streamErr error
	if a.stdout, a.stderr, streamErr = streams.finish(); err != nil || streamErr != nil {
		return nil, errors.Join(err, streamErr)
	}
	failure := a.judge(program, outcome, timedOut)
	if failure != nil && a.ctx.Err() != nil {
		return nil, a.ctx.Err()
	}
	return failure, nil
}

// judge returns nil if the program succeeded.
func (a *attempt) judge(program supervisor.Program, outcome supervisor.Result, timedOut bool) *Failure {
	status := outcome.Status.ExitStatus()
	if outcome.Status.Signaled() {
		status = statusFromSignal + int(outcome.Status.Signal())
	}
	if a.template.Reports() {
		if text, err := os.ReadFile(a.report()); err == nil {
			_ = os.Remove(a.report())
			status, _ = strconv.Atoi(strings.TrimSpace(string(text)))
			status = max(status, 1)
		}
	}
	switch {
	case status == 0 && outcome.NotStarted == 0:
		return nil
	case timedOut:
		return &Failure{ExitCode: statusTimedOut, Problem: fmt.Sprintf("timed out after %v", a.spec.Timeout)}
	case outcome.NotStarted == syscall.ENOENT:
		return &Failure{ExitCode: statusNotFound, Problem: fmt.Sprintf("cannot start %s: it is not there, or its interpreter is not", program.Path)}
	case outcome.NotStarted != 0:
		return &Failure{ExitCode: statusCannotRun, Problem: fmt.Sprintf("cannot start %s: %v", program.Path, outcome.NotStarted)}
	}
	return &Failure{ExitCode: status, Problem: fmt.Sprintf("exit status %d%s", status, meaning(status))}
}

func meaning(status int) string {
	signal := syscall.Signal(status - statusFromSignal)
	switch {
	case status == statusNotFound:
		return " (a program is not installed)"
	case signal == syscall.SIGKILL:
		return " (SIGKILL, which often means that memory ran out)"
	case signal > 0 && unix.SignalName(signal) != "":
		return " (" + unix.SignalName(signal) + ")"
	}
	return ""
}
