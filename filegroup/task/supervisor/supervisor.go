// Package supervisor runs programs so that none of their processes outlives them, or us.
//
// Programs are started by supervisors: small processes, each a second copy of this executable that
// this package's init takes over, and each running one program at a time. That buys four things.
// On Linux a supervisor adopts every orphan of its program, so it can end even a daemon. It reads a
// pipe from us, and so knows at once if we are killed. It has a session of its own, out of reach of
// the terminal's Ctrl-C. And a program's peak memory, which the kernel counts from that of the
// process that started it, does not include ours.
package supervisor

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync"
	"syscall"
	"time"

	"github.com/scishell/scishell/filegroup/command"
)

// Program is a pipeline to run. Its standard input is empty.
type Program struct {
	Stages []Stage
	Dir    string
	Env    []string
	Shell  string // for a script that has no #!
	// Waits makes the run last until the program's whole process group has ended by itself.
	// Otherwise, what is left when the stages have ended is killed.
	Waits bool
}

// Stage is one executable of a Program.
type Stage struct {
	Path string
	command.Stage
}

// The exit statuses that shells have made customary.
const (
	CannotRun  = 126
	NotFound   = 127
	FromSignal = 128 // plus its number
)

// Result is how a program ended.
type Result struct {
	// Status is that of the last stage that failed. An early stage that ends of SIGPIPE has not failed.
	Status     int
	CPU        time.Duration
	PeakMemory int64 // of its largest process, in bytes
}

// A Pool starts supervisors as they are needed and uses them again. The zero Pool is ready.
type Pool struct {
	mu   sync.Mutex
	idle []*supervisor
}

// supervisor is our end of one.
type supervisor struct {
	process  *os.Process
	socket   *os.File
	lifeline *os.File // a byte stops the program politely, and the end of the file kills it
}

// Run runs a program to its end, or stops it when ctx is done. Either way, all its processes have
// gone on return. Run closes stdout and stderr as soon as the program has them.
func (p *Pool) Run(ctx context.Context, program Program, stdout, stderr *os.File) (Result, error) {
	s, err := p.start(program, stdout, stderr)
	_, _ = stdout.Close(), stderr.Close() // nothing was written through these ends
	if err != nil {
		return Result{}, err
	}
	keep := context.AfterFunc(ctx, func() { _, _ = s.lifeline.Write([]byte{0}) })
	result, reusable, err := readResult(s.socket)
	if err != nil {
		killSession(s.process.Pid)
		err = errors.New("the process that supervised the program was killed")
	}
	if !keep() || !reusable {
		s.close()
		return result, err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.idle = append(p.idle, s)
	return result, nil
}

func (p *Pool) start(program Program, stdout, stderr *os.File) (*supervisor, error) {
	for {
		s := p.takeIdle()
		fresh := s == nil
		if fresh {
			var err error
			if s, err = spawn(); err != nil {
				return nil, fmt.Errorf("cannot start a process to supervise the program: %w", err)
			}
		}
		err := writeProgram(s.socket, program, stdout, stderr)
		if err == nil {
			return s, nil
		}
		// An idle supervisor may have been killed since it was last used.
		if s.close(); fresh {
			return nil, fmt.Errorf("cannot reach the process that supervises the program: %w", err)
		}
	}
}

func (p *Pool) takeIdle() *supervisor {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.idle) == 0 {
		return nil
	}
	s := p.idle[len(p.idle)-1]
	p.idle = p.idle[:len(p.idle)-1]
	return s
}

// Close ends the supervisors. No Run may be under way.
func (p *Pool) Close() {
	var closing sync.WaitGroup
	for s := p.takeIdle(); s != nil; s = p.takeIdle() {
		closing.Go(s.close)
	}
	closing.Wait()
}

func spawn() (*supervisor, error) {
	self, err := executable()
	if err != nil {
		return nil, err
	}
	ours, theirs, err := socketPair()
	if err != nil {
		return nil, err
	}
	s := &supervisor{socket: ours}
	watched, lifeline, err := os.Pipe()
	if err != nil {
		return nil, errors.Join(err, ours.Close(), theirs.Close())
	}
	s.lifeline = lifeline
	null, err := os.OpenFile(os.DevNull, os.O_RDWR, 0)
	if err == nil {
		s.process, err = os.StartProcess(self, []string{processName}, &os.ProcAttr{
			Dir:   "/",
			Env:   append([]string{"GOMAXPROCS=2", "GODEBUG="}, os.Environ()...),
			Files: []*os.File{null, null, null, socketFD: theirs, lifelineFD: watched},
			Sys:   &syscall.SysProcAttr{Setsid: true},
		})
		_ = null.Close()
	}
	_, _ = theirs.Close(), watched.Close()
	if err != nil {
		return nil, errors.Join(err, ours.Close(), lifeline.Close())
	}
	return s, nil
}

func socketPair() (ours, theirs *os.File, err error) {
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	fds, err := syscall.Socketpair(syscall.AF_UNIX, syscall.SOCK_STREAM, 0)
	if err != nil {
		return nil, nil, err
	}
	syscall.CloseOnExec(fds[0])
	syscall.CloseOnExec(fds[1])
	_ = syscall.SetNonblock(fds[0], true) // else each running program holds one of our threads
	return os.NewFile(uintptr(fds[0]), "supervisor"), os.NewFile(uintptr(fds[1]), "supervisor"), nil
}

func (s *supervisor) close() {
	_, _ = s.lifeline.Close(), s.socket.Close()
	_, _ = s.process.Wait()
}
