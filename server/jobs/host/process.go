package host

import (
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"syscall"
	"time"

	"github.com/scishell/scishell/internal/settings"
	"github.com/scishell/scishell/session"
)

// Command is the subcommand under which the program must call Main.
const Command = "serve-context"

// The descriptors of a process's two pipes.
const (
	requestsFD = 3 + iota
	eventsFD
)

// Start returns a new context in a process of its own. ctx bounds only the start. What the process
// has to say goes to log.
func Start(ctx context.Context, name string, s settings.Settings, log io.Writer) (*Link, error) {
	l, _, err := spawn(ctx, opening{Name: name, Settings: &s}, log)
	return l, err
}

// Refusal is what is wrong with an application's scripts.
type Refusal string

func (r Refusal) Error() string { return string(r) }

// Check type-checks the application in dir. That takes a process too, since types are never freed
// and a checker can be made to run for ever. If the scripts are to blame, the error is a Refusal.
func Check(ctx context.Context, name, dir string, log io.Writer) (session.Program, error) {
	l, hello, err := spawn(ctx, opening{Name: name, Dir: dir}, log)
	if hello.Error != "" {
		err = Refusal(hello.Error)
	} else if err == nil {
		l.Stop()
	}
	return hello.Program, err
}

func spawn(ctx context.Context, open opening, log io.Writer) (l *Link, hello greeting, err error) {
	program, err := os.Executable()
	if err != nil {
		return nil, hello, err
	}
	requestsIn, requestsOut, err := os.Pipe()
	if err != nil {
		return nil, hello, err
	}
	eventsIn, eventsOut, err := os.Pipe()
	if err != nil {
		return nil, hello, errors.Join(err, requestsIn.Close(), requestsOut.Close())
	}
	life, kill := context.WithCancel(context.Background())
	cmd := exec.CommandContext(life, program, Command)
	cmd.Stdout, cmd.Stderr, cmd.ExtraFiles, cmd.WaitDelay = log, log, []*os.File{requestsIn, eventsOut}, time.Second
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} // a terminal's Ctrl-C is for the server
	l = &Link{hangUp: func() { _ = requestsOut.Close() }, kill: kill}
	wait := func() string {
		defer kill()
		_, _ = cmd.Wait(), eventsIn.Close()
		return fmt.Sprint(cmd.ProcessState)
	}
	err = cmd.Start()
	_, _ = requestsIn.Close(), eventsOut.Close() // the process has its own
	requests, events := gob.NewEncoder(requestsOut), gob.NewDecoder(eventsIn)
	if err == nil {
		stop := context.AfterFunc(ctx, kill)
		if err = requests.Encode(open); err == nil {
			err = events.Decode(&hello)
		}
		if stop() && err == nil && hello.Error == "" {
			l.Session, l.PID = hello.Session, cmd.Process.Pid
			l.connect(requests, events, wait)
			return l, hello, nil
		}
	}
	l.hangUp()
	kill()
	switch ending := wait(); {
	case ctx.Err() != nil:
		err = ctx.Err()
	case hello.Error != "":
		err = errors.New(hello.Error)
	case cmd.Process != nil:
		err = fmt.Errorf("its process ended: %s", ending)
	}
	return nil, hello, err
}

// Main is the life of a process that Start or Check made.
func Main(ctx context.Context) error {
	var pipe syscall.Stat_t
	if syscall.Fstat(eventsFD, &pipe) != nil || pipe.Mode&syscall.S_IFMT != syscall.S_IFIFO {
		return errors.New("this command is for the job server's own use; run scishell serve")
	}
	syscall.CloseOnExec(requestsFD)
	syscall.CloseOnExec(eventsFD)
	requests, events := gob.NewDecoder(os.NewFile(requestsFD, "requests")), gob.NewEncoder(os.NewFile(eventsFD, "events"))
	var open opening
	if err := requests.Decode(&open); err != nil {
		return err
	}
	if open.Settings == nil {
		go func() {
			_ = requests.Decode(new(request)) // returns when the server has gone
			os.Exit(0)
		}()
		program, err := check(open.Name, open.Dir)
		if err != nil {
			return events.Encode(greeting{Error: err.Error()})
		}
		return events.Encode(greeting{Program: program})
	}
	s, err := session.Open(session.Config{Settings: *open.Settings, Name: open.Name, Stdout: os.Stdout, Stderr: os.Stderr})
	if err != nil {
		return events.Encode(greeting{Error: err.Error()})
	}
	if events.Encode(greeting{Session: s.Engine.ID()}) == nil {
		// A job that cannot be stopped must not outlive a server that was killed.
		serve(ctx, s, requests, events, func() { time.AfterFunc(grace, func() { os.Exit(1) }) })
	}
	return s.Close(ctx, ctx.Err())
}
