package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/creack/pty"
	"golang.org/x/term"

	"github.com/scishell/scishell/internal/display"
)

// patience is far more than anything here takes, even on a busy machine.
const patience = 60 * time.Second

// terminal is a user at a pseudo-terminal in which scishell runs.
type terminal struct {
	t            *testing.T
	dir          string
	cmd          *exec.Cmd
	keys, device *os.File
	mode         *term.State // before the program started
	ended        chan struct{}

	mu     sync.Mutex
	screen screen
	raw    strings.Builder
}

type launch struct {
	dir     string
	columns int
	env     []string
	argv    []string // scishell alone if empty
}

func (l launch) start(t *testing.T) *terminal {
	t.Helper()
	keys, device, err := pty.Open()
	check(t, err)
	if l.dir == "" {
		l.dir = t.TempDir()
	}
	if l.columns == 0 {
		l.columns = 100
	}
	if l.argv == nil {
		l.argv = []string{"scishell"}
	}
	u := &terminal{t: t, dir: l.dir, keys: keys, device: device, ended: make(chan struct{})}
	u.resize(l.columns)
	u.mode, err = term.GetState(int(device.Fd()))
	check(t, err)

	u.cmd = exec.Command(l.argv[0], l.argv[1:]...)
	u.cmd.Dir, u.cmd.Stdin, u.cmd.Stdout, u.cmd.Stderr = l.dir, device, device, device
	u.cmd.Env = append(os.Environ(), "TERM=xterm", "NO_COLOR=1", "SCISHELL_WORKSPACE="+filepath.Join(l.dir, ".scishell"))
	u.cmd.Env = append(u.cmd.Env, l.env...)
	u.cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Setctty: true}
	check(t, u.cmd.Start())
	go func() {
		_ = u.cmd.Wait()
		close(u.ended)
	}()
	go u.watch()
	t.Cleanup(func() {
		_ = u.cmd.Process.Signal(syscall.SIGHUP)
		select {
		case <-u.ended:
		case <-time.After(patience):
			t.Error("the program outlived SIGHUP")
			_ = u.cmd.Process.Kill()
		}
		_, _ = keys.Close(), device.Close()
	})
	return u
}

// shell starts the shell and waits for its first prompt.
func (l launch) shell(t *testing.T) *terminal {
	t.Helper()
	u := l.start(t)
	u.prompt()
	return u
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (u *terminal) watch() {
	buffer := make([]byte, 32<<10)
	for {
		n, err := u.keys.Read(buffer)
		u.mu.Lock()
		u.raw.Write(buffer[:n])
		u.screen.write(buffer[:n])
		u.mu.Unlock()
		if err != nil {
			return
		}
	}
}

func (u *terminal) resize(columns int) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.screen.columns = columns
	check(u.t, pty.Setsize(u.device, &pty.Winsize{Rows: 40, Cols: uint16(columns)}))
}

func (u *terminal) send(keys string) {
	u.t.Helper()
	_, err := u.keys.WriteString(keys)
	check(u.t, err)
}

// text returns all that is on the screen or has scrolled off it.
func (u *terminal) text() string {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.screen.String()
}

func (u *terminal) bytes() string {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.raw.String()
}

func (u *terminal) until(what string, holds func() bool) {
	u.t.Helper()
	for start := time.Now(); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Since(start) > patience {
			text := u.text()
			u.t.Fatalf("waited in vain for %s; the screen ends:\n%s", what, text[max(0, len(text)-3000):])
		}
	}
}

// expect waits until the text matches a pattern, in which ^ and $ are the ends of lines.
func (u *terminal) expect(pattern string) {
	u.t.Helper()
	wanted := regexp.MustCompile("(?m)" + pattern)
	u.until(pattern, func() bool { return wanted.MatchString(u.text()) })
}

var emptyPrompt = regexp.MustCompile(`sci\[(\d+)\]>$`)

// prompt waits for an empty prompt at the end of the screen.
func (u *terminal) prompt() {
	u.t.Helper()
	u.until("a prompt", func() bool { return emptyPrompt.MatchString(u.text()) })
}

// enter types a line at the prompt, and returns what has been printed below it by the next prompt.
func (u *terminal) enter(line string) string {
	u.t.Helper()
	u.prompt()
	above := strings.Count(u.text(), "\n")
	u.send(line + "\r")
	var lines []string
	u.until("an answer to "+line, func() bool {
		lines = strings.Split(u.text(), "\n")
		return len(lines) > above+1 && emptyPrompt.MatchString(lines[len(lines)-1])
	})
	return strings.Join(lines[above+1:len(lines)-1], "\n")
}

// answers checks that the answer to a line holds each of the wanted texts.
func (u *terminal) answers(line string, wanted ...string) string {
	u.t.Helper()
	got := u.enter(line)
	for _, want := range wanted {
		if !strings.Contains(got, want) {
			u.t.Errorf("%s: want %q in:\n%s", line, want, got)
		}
	}
	return got
}

func (u *terminal) modeIsRestored() bool {
	mode, err := term.GetState(int(u.device.Fd()))
	raw := u.bytes()
	return err == nil && *mode == *u.mode && strings.LastIndex(raw, "\x1b[?2004h") <= strings.LastIndex(raw, "\x1b[?2004l")
}

// exits waits for the program to end with a status, and with the terminal as it found it.
func (u *terminal) exits(status int) {
	u.t.Helper()
	u.until("the end", func() bool {
		select {
		case <-u.ended:
			return true
		default:
			return false
		}
	})
	if got := u.cmd.ProcessState.ExitCode(); got != status {
		u.t.Errorf("exit status %d, want %d:\n%s", got, status, u.text())
	}
	u.until("the terminal's first mode", u.modeIsRestored)
}

// screen imitates a terminal of endless height, as far as scishell's output needs.
type screen struct {
	columns, row, column int
	rows                 [][]rune // the second half of a wide character is 0
	partial              []byte
}

var controlSequence = regexp.MustCompile(`^\x1b(\[([0-9;?]*)([A-Za-z])?)?`)

func (s *screen) write(data []byte) {
	for data = append(s.partial, data...); len(data) > 0 && utf8.FullRune(data); {
		for len(s.rows) <= s.row {
			s.rows = append(s.rows, nil)
		}
		r, size := utf8.DecodeRune(data)
		switch r {
		case '\x1b':
			match := controlSequence.FindSubmatch(data)
			if size = len(match[0]); len(match[3]) == 0 && size == len(data) {
				s.partial = data
				return
			}
			count, _ := strconv.Atoi(string(match[2]))
			s.control(string(match[3]), count)
		case '\r':
			s.column = 0
		case '\n':
			s.row++
		default:
			s.put(r)
		}
		data = data[size:]
	}
	s.partial = data
}

func (s *screen) control(command string, count int) {
	switch command {
	case "A":
		s.row = max(s.row-count, 0)
	case "C":
		s.column += count
	case "J":
		s.rows = s.rows[:s.row+1]
		fallthrough
	case "K":
		s.rows[s.row] = s.rows[s.row][:min(s.column, len(s.rows[s.row]))]
	}
}

func (s *screen) put(r rune) {
	width := max(display.RuneWidth(r), 1)
	if s.column+width > s.columns {
		if s.row, s.column = s.row+1, 0; len(s.rows) == s.row {
			s.rows = append(s.rows, nil)
		}
	}
	for len(s.rows[s.row]) < s.column+width {
		s.rows[s.row] = append(s.rows[s.row], ' ')
	}
	copy(s.rows[s.row][s.column:], []rune{r, 0}[:width])
	s.column += width
}

func (s *screen) String() string {
	var text strings.Builder
	for _, row := range s.rows {
		fmt.Fprintln(&text, strings.TrimRight(strings.ReplaceAll(string(row), "\x00", ""), " "))
	}
	return strings.TrimRight(text.String(), "\n")
}
