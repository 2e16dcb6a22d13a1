// Package helper runs native code in other processes, so that its crashes are only errors.
//
// A helper is a second copy of this executable, which this package's init takes over. It loads one
// program with purego and runs one batch at a time. Records pass through shared memory, and a pipe
// carries a few bytes for each batch. The session itself never loads foreign code.
package helper

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/scishell/scishell/engine/native/layout"
	"github.com/scishell/scishell/engine/native/opencl"
)

// Process is the session's end of a helper. One goroutine may use it at a time.
type Process struct {
	cmd     *exec.Cmd // nil once it has ended
	shared  *shared
	remote  uintptr
	about   string
	entries map[string]int64
	expiry  *time.Timer // while it is idle in a pool

	requests, replies, lifeline, stdout, stderr *os.File

	buffer  []byte
	remarks []byte // the end of what it has written to standard error
	prints  bool   // it has written to either stream
}

// mostRemarks bounds the standard error that is kept.
const mostRemarks = 8 << 10

// Crash is the end of a helper that nobody asked for.
type Crash struct {
	status  syscall.WaitStatus
	remarks string
	// Frames are the calls that were under way, as offsets in the library, the innermost first.
	Frames []int64
}

func (c *Crash) Error() string {
	text := fmt.Sprintf("it ended its process with exit status %d", c.status.ExitStatus())
	if c.status.Signaled() {
		text = c.status.Signal().String()
		switch c.status.Signal() {
		case syscall.SIGFPE:
			text = "arithmetic fault, such as a division by zero"
		case syscall.SIGKILL:
			text = "its process was killed, perhaps for want of memory"
		}
	}
	if c.remarks != "" {
		text += "\n  " + strings.ReplaceAll(c.remarks, "\n", "\n  ")
	}
	return text
}

// start starts a helper and has it load a program. What that prints goes to out.
func start(ctx context.Context, program Program, out io.Writer) (*Process, error) {
	p, err := spawn(program.Folders)
	if err != nil {
		return nil, err
	}
	answer, err := p.ask(ctx, &request{Load: &program}, out)
	if err != nil {
		p.close()
		return nil, err
	}
	p.remote, p.about = answer.Address, answer.About
	return p, nil
}

// Devices lists the OpenCL devices. A faulty driver takes only a helper with it.
func Devices(ctx context.Context) ([]opencl.Device, error) {
	p, err := spawn(nil)
	if err != nil {
		return nil, err
	}
	defer p.close()
	answer, err := p.ask(ctx, &request{Devices: true}, io.Discard)
	if err != nil {
		return nil, err
	}
	return answer.Devices, nil
}

func spawn(libraryFolders []string) (_ *Process, err error) {
	self := "/proc/self/exe" // which is this program even if its file has been replaced
	if _, err = os.Stat(self); err != nil {
		if self, err = os.Executable(); err != nil {
			return nil, err
		}
	}
	p := &Process{entries: map[string]int64{}, buffer: make([]byte, 32<<10)}
	if p.shared, err = newShared(); err != nil {
		return nil, err
	}
	var theirs []*os.File
	pipe := func(ours **os.File, weRead bool) *os.File {
		r, w, failed := os.Pipe()
		if err = errors.Join(err, failed); !weRead {
			r, w = w, r
		}
		*ours, theirs = r, append(theirs, w)
		return w
	}
	cmd := &exec.Cmd{
		Path: self, Args: []string{processName}, Stdout: pipe(&p.stdout, true), Stderr: pipe(&p.stderr, true),
		ExtraFiles: []*os.File{pipe(&p.requests, false), pipe(&p.replies, true), pipe(&p.lifeline, false), p.shared.file},
		// Idle OpenMP threads must not spin on the cores of other helpers, nor Go's signals disturb C.
		Env: append(append([]string{"OMP_WAIT_POLICY=passive"}, os.Environ()...), "GODEBUG=asyncpreemptoff=1"),
		// Out of reach of the terminal's Ctrl-C, which is the session's to act on.
		SysProcAttr: &syscall.SysProcAttr{Setsid: true},
	}
	if folders := slices.Concat(libraryFolders, filepath.SplitList(os.Getenv(searchPath))); folders != nil {
		cmd.Env = append(cmd.Env, searchPath+"="+strings.Join(folders, ":"))
	}
	if err == nil {
		err = cmd.Start()
	}
	for _, file := range theirs {
		_ = file.Close() // nothing was written through it
	}
	if err != nil {
		p.close()
		return nil, fmt.Errorf("cannot start a process for native code: %w", err)
	}
	p.cmd = cmd
	return p, nil
}

// About says what a library was built with, or which device an OpenCL program runs on.
func (p *Process) About() string { return p.about }

// alive reports whether the helper can be used again.
func (p *Process) alive() bool {
	return !readable(descriptor(p.replies)) // an idle helper sends nothing, unless it was killed
}

// Remarks returns what the helper has written to standard error since the last call.
func (p *Process) Remarks() string {
	text := strings.TrimSpace(string(p.remarks))
	p.remarks = p.remarks[:0]
	return text
}

// Bind checks that the program has a function of that signature, and returns its number for
// Call.Entry. key stands for both the name and the signature.
func (p *Process) Bind(ctx context.Context, name string, signature layout.Signature, key string) (int64, error) {
	if entry, known := p.entries[key]; known {
		return entry, nil
	}
	answer, err := p.ask(ctx, &request{Bind: &binding{name, signature}}, io.Discard)
	if err != nil {
		return 0, err
	}
	p.entries[key] = answer.Entry
	return answer.Entry, nil
}

// Binary returns an OpenCL program as its device's driver would load it.
func (p *Process) Binary(ctx context.Context) ([]byte, error) {
	answer, err := p.ask(ctx, &request{Binary: true}, io.Discard)
	if err != nil {
		return nil, err
	}
	return answer.Binary, nil
}

// Memory returns the shared memory, emptied for a new batch.
func (p *Process) Memory() layout.Memory {
	m := layout.Memory{Call: p.shared.call(), Remote: p.remote, Mapped: int64(len(p.shared.mapped))}
	m.Reset()
	m.Size = m.Mapped
	return m
}

// Run runs the batch in shared memory, which can be read even after a *Crash.
func (p *Process) Run(ctx context.Context, out io.Writer) error {
	_, err := p.ask(ctx, nil, out)
	return err
}

// ask sends a request and waits for its reply. If ctx ends first, so does the helper.
func (p *Process) ask(ctx context.Context, asked *request, out io.Writer) (answer *reply, err error) {
	if p.cmd == nil {
		return nil, errors.New("the kernel's process has ended")
	}
	group := -p.cmd.Process.Pid
	undisturbed := context.AfterFunc(ctx, func() { _ = syscall.Kill(group, syscall.SIGKILL) })
	if err = send(p.requests, asked); err == nil {
		err = p.relay(out)
	}
	if err == nil {
		answer, err = receive[reply](p.replies)
	}
	switch {
	case !undisturbed():
		p.end()
		return nil, ctx.Err()
	case err != nil:
		call := p.shared.call()
		crash := &Crash{status: p.end(), remarks: p.Remarks()}
		crash.Frames = append(crash.Frames, call.Frames[:max(0, min(call.Depth, int64(len(call.Frames))))]...)
		return nil, crash
	case answer != nil && answer.Error != "":
		return nil, errors.New(answer.Error)
	}
	return answer, nil
}

// end kills the helper and all that it started, and says how it ended.
func (p *Process) end() (status syscall.WaitStatus) {
	if p.cmd != nil {
		_ = syscall.Kill(-p.cmd.Process.Pid, syscall.SIGKILL) // one that is dying already keeps its status
		_ = p.cmd.Wait()                                      // the status says it all
		if p.cmd.ProcessState != nil {
			status = p.cmd.ProcessState.Sys().(syscall.WaitStatus)
		}
		p.cmd = nil
	}
	return status
}

// close ends the helper.
func (p *Process) close() {
	p.end()
	for _, file := range []*os.File{p.requests, p.replies, p.lifeline, p.stdout, p.stderr} {
		_ = file.Close() // nobody is left to read
	}
	p.shared.close()
}
