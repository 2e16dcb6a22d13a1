package editor

import (
	"bytes"
	"errors"
	"io"
	"os"
	"sync"
	"time"

	prompt "github.com/c-bata/go-prompt"
	"golang.org/x/sys/unix"
)

// errWoken is what Read returns when wake, and not a key, ended its wait.
var errWoken = errors.New("woken")

// terminal is a go-prompt ConsoleParser that sleeps while idle and gives the terminal back as it
// found it. But for pastes it reads one byte at a time, so that what is typed ahead for a program that a cell
// starts is still there for that program.
type terminal struct {
	fd             int
	wakeIn, wakeUp int // the ends of a pipe that interrupts a wait
	unread         []byte
	stale          int // how many waiting bytes were typed while the terminal was cooked

	mu     sync.Mutex
	cooked unix.Termios
}

var _ prompt.ConsoleParser = (*terminal)(nil)

func openTerminal(in *os.File) (*terminal, error) {
	t := &terminal{fd: int(in.Fd())}
	mode, err := unix.IoctlGetTermios(t.fd, getMode)
	if err != nil {
		return nil, err
	}
	var pipe [2]int
	if err := unix.Pipe(pipe[:]); err != nil {
		return nil, err
	}
	t.cooked, t.wakeIn, t.wakeUp = *mode, pipe[0], pipe[1]
	unix.CloseOnExec(t.wakeIn)
	unix.CloseOnExec(t.wakeUp)
	return t, unix.SetNonblock(t.wakeUp, true)
}

// Setup makes the terminal raw. Output is still translated, for goroutines that print meanwhile.
func (t *terminal) Setup() error {
	t.mu.Lock()
	defer t.mu.Unlock()
	raw := t.cooked
	raw.Iflag &^= unix.BRKINT | unix.ISTRIP | unix.INLCR | unix.IGNCR | unix.ICRNL | unix.IXON
	raw.Lflag &^= unix.ECHO | unix.ECHONL | unix.ICANON | unix.IEXTEN | unix.ISIG
	raw.Cc[unix.VMIN], raw.Cc[unix.VTIME] = 1, 0
	err := unix.IoctlSetTermios(t.fd, setMode, &raw)
	t.stale, _ = unix.IoctlGetInt(t.fd, countWaiting)
	return err
}

// TearDown restores the mode that the terminal had at first, whoever has changed it since.
func (t *terminal) TearDown() error {
	t.mu.Lock()
	defer t.mu.Unlock()
	return unix.IoctlSetTermios(t.fd, setMode, &t.cooked)
}

// GetWinSize returns the window's size, or the classic one if nobody has set it.
func (t *terminal) GetWinSize() *prompt.WinSize {
	size, err := unix.IoctlGetWinsize(t.fd, unix.TIOCGWINSZ)
	if err != nil || size.Col == 0 || size.Row == 0 {
		return &prompt.WinSize{Row: 24, Col: 80}
	}
	return &prompt.WinSize{Row: size.Row, Col: size.Col}
}

// Read waits for one byte.
func (t *terminal) Read() ([]byte, error) {
	for len(t.unread) == 0 {
		waits := []unix.PollFd{{Fd: int32(t.fd), Events: unix.POLLIN}, {Fd: int32(t.wakeIn), Events: unix.POLLIN}}
		if _, err := unix.Poll(waits, -1); errors.Is(err, unix.EINTR) {
			continue
		} else if err != nil {
			return nil, err
		}
		if waits[1].Revents != 0 {
			_, _ = unix.Read(t.wakeIn, make([]byte, 512))
			return nil, errWoken
		}
		if err := t.fetch(1); err != nil {
			return nil, err
		}
	}
	b := t.unread[:1]
	t.unread = t.unread[1:]
	return b, nil
}

// fetch reads up to limit bytes into unread.
func (t *terminal) fetch(limit int) error {
	data := make([]byte, limit)
	n, err := unix.Read(t.fd, data)
	switch {
	case errors.Is(err, unix.EINTR) || errors.Is(err, unix.EAGAIN):
		return nil
	case n == 0 || errors.Is(err, unix.EIO):
		return io.EOF
	case err != nil:
		return err
	}
	for i := 0; i < n && t.stale > 0; i, t.stale = i+1, t.stale-1 {
		if data[i] == 0 { // Linux keeps a Ctrl-D typed in cooked mode as NUL
			data[i] = 'D' - '@'
		}
	}
	t.unread = append(t.unread, data[:n]...)
	return nil
}

// until reads in bulk up to and including end, or until nothing has arrived within patience.
func (t *terminal) until(end []byte, patience time.Duration) []byte {
	var text []byte
	for !bytes.HasSuffix(text, end) {
		if len(t.unread) == 0 && (!t.waiting(patience) || t.fetch(4096) != nil) {
			break
		}
		if len(t.unread) > 0 {
			text = append(text, t.unread[0])
			t.skip()
		}
	}
	return text
}

// waiting reports whether a byte is there, or arrives within patience.
func (t *terminal) waiting(patience time.Duration) bool {
	for len(t.unread) == 0 {
		n, err := unix.Poll([]unix.PollFd{{Fd: int32(t.fd), Events: unix.POLLIN}}, int(patience.Milliseconds()))
		if !errors.Is(err, unix.EINTR) {
			return n > 0
		}
	}
	return true
}

// peek returns the next byte without using it up, if it arrives within patience.
func (t *terminal) peek(patience time.Duration) (b byte, ok bool) {
	if len(t.unread) == 0 && (!t.waiting(patience) || t.fetch(1) != nil || len(t.unread) == 0) {
		return 0, false
	}
	return t.unread[0], true
}

// skip uses up the byte that peek returned.
func (t *terminal) skip() { t.unread = t.unread[1:] }

// wake ends the present or next wait in Read. Any goroutine may call it.
func (t *terminal) wake() { _, _ = unix.Write(t.wakeUp, []byte{0}) }
