//go:build cgo

package toolchain

import (
	"errors"
	"os/exec"
	"plugin"
	"runtime"
	"strings"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

func supported() error { return nil }

func writable(dir string) error { return unix.Access(dir, unix.W_OK) }

func open(path string, link unsafe.Pointer) (Plugin, error) {
	library, err := plugin.Open(path)
	if err != nil {
		if strings.Contains(err.Error(), "different version of package") {
			return nil, errMismatch
		}
		text := err.Error()
		return nil, errors.New(strings.TrimSpace(text[strings.LastIndexByte(text, ':')+1:]))
	}
	var entries [2]func(unsafe.Pointer)
	for i, name := range []string{Link, Run} {
		symbol, _ := library.Lookup(name) // nil fails the assertion
		var ok bool
		if entries[i], ok = symbol.(func(unsafe.Pointer)); !ok {
			return nil, errMismatch
		}
	}
	entries[0](link)
	return entries[1], nil
}

const lowestPriority = 19

// run runs a command in a process group of its own, all of which is killed on an interrupt.
func run(command *exec.Cmd, background bool) error {
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
	command.Cancel = func() error { return syscall.Kill(-command.Process.Pid, syscall.SIGKILL) }
	command.WaitDelay = time.Second
	result := make(chan error)
	go func() {
		// The child inherits this thread's priority, and Pdeathsig fires when the thread ends.
		// It stays locked, so that it ends with this goroutine and no other inherits the priority.
		runtime.LockOSThread()
		if background {
			_ = unix.Setpriority(unix.PRIO_PROCESS, unix.Gettid(), lowestPriority) // it is only a courtesy
		} else {
			defer runtime.UnlockOSThread()
		}
		result <- command.Run()
	}()
	return <-result
}
