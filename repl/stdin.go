package repl

import (
	"os"
	"syscall"
	"time"
)

// cellInput is the terminal as cells see it in os.Stdin. A read of the real one cannot be called
// off, so a cell that was interrupted while reading would go on taking the prompt's keys.
type cellInput struct {
	real, file *os.File // file is nil where the terminal cannot be opened again
}

func replaceStdin() cellInput {
	in := cellInput{real: os.Stdin}
	if file, err := os.Open("/dev/tty"); err == nil {
		in.file, os.Stdin = file, file
	}
	return in
}

// open lets cells read. Where deadlines are not supported, open and shut do nothing.
func (in cellInput) open() {
	if in.file == nil {
		return
	}
	if in.file.SetReadDeadline(time.Time{}) != nil {
		return
	}
	// A cell that passed the file to a program has made it blocking.
	if raw, err := in.file.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { _ = syscall.SetNonblock(int(fd), true) })
	}
}

// shut makes all reads fail, also those that are waiting.
func (in cellInput) shut() {
	if in.file != nil {
		_ = in.file.SetReadDeadline(time.Now())
	}
}
