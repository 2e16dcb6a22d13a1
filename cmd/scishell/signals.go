package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/scishell/scishell/internal/display"
)

// stoppedBy is the cause with which a signal ends the command's context.
type stoppedBy syscall.Signal

func (s stoppedBy) Error() string { return syscall.Signal(s).String() }
func (s stoppedBy) status() int   { return statusSignal + int(s) }

// announce says why the output stops short, unless its reader chose that.
func (s stoppedBy) announce() {
	switch number := syscall.Signal(s); {
	case number == syscall.SIGINT && display.Columns(os.Stderr) > 0:
		fmt.Fprintln(os.Stderr, "\nscishell: interrupted") // below the terminal's ^C
	case number == syscall.SIGINT:
		fmt.Fprintln(os.Stderr, "scishell: interrupted")
	case number != syscall.SIGPIPE:
		fmt.Fprintln(os.Stderr, "scishell: stopped by", unix.SignalName(number))
	}
}

// echoTime tells a second request to stop from an echo of the first: timeout(1) signals both us and our group.
const echoTime = 250 * time.Millisecond

// shellOwnsInterrupts is set while the shell runs, where Ctrl-C stops a cell and not the program.
var shellOwnsInterrupts atomic.Bool

// watchSignals returns a context that ends when the program is asked to stop, or when nobody reads
// its output any more. The command then cleans up, unless a second request ends the program at once.
func watchSignals() context.Context {
	ctx, cancel := context.WithCancelCause(context.Background())
	signals := make(chan os.Signal, 8)
	signal.Notify(signals, syscall.SIGINT, syscall.SIGTERM, syscall.SIGPIPE)
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		signal.Notify(signals, syscall.SIGHUP)
	}
	go func() {
		var asked time.Time
		for received := range signals {
			switch {
			case received == syscall.SIGINT && shellOwnsInterrupts.Load():
			case received == syscall.SIGPIPE && !stdoutClosed():
			case asked.IsZero():
				asked = time.Now()
				cancel(stoppedBy(received.(syscall.Signal)))
			case (received == syscall.SIGINT || received == syscall.SIGTERM) && time.Since(asked) > echoTime:
				os.Exit(stoppedBy(received.(syscall.Signal)).status())
			}
		}
	}()
	return ctx
}

// stdoutClosed tells a broken pipe on standard output from one to a program that we started.
func stdoutClosed() bool {
	stdout := []unix.PollFd{{Fd: int32(syscall.Stdout), Events: unix.POLLOUT}}
	for {
		if _, err := unix.Poll(stdout, 0); !errors.Is(err, unix.EINTR) {
			return stdout[0].Revents&(unix.POLLERR|unix.POLLHUP) != 0
		}
	}
}
