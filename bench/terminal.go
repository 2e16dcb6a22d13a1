package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"

	"github.com/creack/pty"
)

// terminal is a shell running in a pseudo-terminal.
type terminal struct {
	device *os.File
	unread string
	alarm  *time.Timer
}

// patience is how long a shell may take to answer before it is stopped.
const patience = 3 * time.Minute

// converse starts a shell in a terminal, calls talk, and leaves the shell with Ctrl-D.
func converse(cmd *exec.Cmd, talk func(*terminal) error) error {
	cmd.Env = append(cmd.Env, "TERM=xterm-256color")
	device, err := pty.StartWithAttrs(cmd, &pty.Winsize{Rows: 40, Cols: 160}, &syscall.SysProcAttr{Setsid: true, Setctty: true})
	if err != nil {
		return err
	}
	kill := func() { _ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	t := &terminal{device: device, alarm: time.AfterFunc(patience, kill)}
	defer t.alarm.Stop()
	if err = talk(t); err == nil {
		_, err = device.WriteString("\x04")
	}
	if err != nil {
		kill()
	}
	_, _ = io.Copy(io.Discard, device) // a terminal ends with an error
	if err = errors.Join(err, cmd.Wait(), device.Close()); err != nil {
		return fmt.Errorf("%s: %w", cmd, err)
	}
	return nil
}

// await reads up to the end of text.
func (t *terminal) await(text string) error {
	t.alarm.Reset(patience)
	buffer := make([]byte, 4096)
	for {
		if _, after, found := strings.Cut(t.unread, text); found {
			t.unread = after
			return nil
		}
		n, err := t.device.Read(buffer)
		if t.unread += string(buffer[:n]); err != nil {
			return fmt.Errorf("waited in vain for %q, and saw %q", text, tail(t.unread))
		}
	}
}

// ask enters a line, and waits for its answer.
func (t *terminal) ask(line, answer string) error {
	if _, err := t.device.WriteString(line + "\r"); err != nil {
		return err
	}
	return t.await(answer)
}
