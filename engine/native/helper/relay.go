package helper

import (
	"errors"
	"io"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// lingerFor is how late a helper's first output may be.
const lingerFor = 100 * time.Millisecond

// relay passes on what the helper prints, until its reply or its end is all that is left to read.
func (p *Process) relay(out io.Writer) error {
	files := [...]*os.File{p.stdout, p.stderr, p.replies}
	var fds [len(files)]unix.PollFd
	for i, file := range files {
		fds[i] = unix.PollFd{Fd: descriptor(file), Events: unix.POLLIN}
	}
	for answered := false; ; answered = fds[2].Revents != 0 {
		timeout := -1
		if !p.prints {
			timeout = 0
			p.linger()
		}
		if _, err := unix.Poll(fds[:], timeout); errors.Is(err, unix.EINTR) {
			continue
		} else if err != nil {
			return err
		}
		quiet := true
		for i, file := range files[:2] {
			if fds[i].Revents == 0 {
				continue
			}
			n, err := file.Read(p.buffer)
			if err != nil {
				fds[i].Fd = -1
			} else if quiet, p.prints = false, true; file == p.stdout {
				_, _ = out.Write(p.buffer[:n]) // as with fmt.Print, a closed output fails no kernel
			} else {
				p.remarks = append(p.remarks, p.buffer[:n]...)
				p.remarks = p.remarks[max(0, len(p.remarks)-mostRemarks):]
			}
		}
		if quiet && answered { // only a look after the reply is sure to see all that came before it
			return nil
		}
	}
}

// linger waits a while for the reply, in Go's own poller. A wait in a system call has the run-time
// look at it some sixty times, and each look takes a core from a kernel.
func (p *Process) linger() {
	conn, err := p.replies.SyscallConn()
	if err != nil || p.replies.SetReadDeadline(time.Now().Add(lingerFor)) != nil {
		p.prints = true // so it is waited for the other way
		return
	}
	_ = conn.Read(func(fd uintptr) bool { return readable(int32(fd)) }) // it fails at the deadline
	_ = p.replies.SetReadDeadline(time.Time{})                          // as it did not fail above
}

// descriptor is File.Fd, but leaves the file to Go's poller.
func descriptor(file *os.File) (number int32) {
	number = -1
	if conn, err := file.SyscallConn(); err == nil {
		_ = conn.Control(func(fd uintptr) { number = int32(fd) }) // a closed file has none
	}
	return number
}

func readable(fd int32) bool {
	n, _ := unix.Poll([]unix.PollFd{{Fd: fd, Events: unix.POLLIN}}, 0)
	return n > 0
}
