package repl

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"time"
)

// program prepares a program that is hung up on when the shell has to end.
func (sh *shell) program(name string, arguments ...string) *exec.Cmd {
	cmd := exec.CommandContext(sh.life, name, arguments...)
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGHUP) }
	cmd.WaitDelay = 2 * time.Second
	return cmd
}

// lend runs a program on the shell's terminal, and undoes what it did to the terminal's mode.
func (sh *shell) lend(cmd *exec.Cmd) error {
	cmd.Stdin, cmd.Stdout, cmd.Stderr = sh.stdin.real, os.Stdout, os.Stderr
	sh.lent.Store(true)
	sh.session.Progress.Yield(func(write func()) { write() })
	defer func() {
		sh.editor.Restore()
		sh.session.Progress.Yield(nil)
		sh.lent.Store(false)
	}()
	return cmd.Run()
}

// system runs a !command.
func (sh *shell) system(line string) error {
	switch words := strings.Fields(line); {
	case len(words) == 0:
		return errors.New("write a command after the !, as in !ls")
	case words[0] == "cd" && len(words) <= 2 && !strings.ContainsAny(line, ";&|"):
		return errors.New("a session stays in the folder where it started; write !cd DIR && COMMAND, or start scishell there")
	}
	return sh.lend(sh.program(cmp.Or(os.Getenv("SHELL"), "sh"), "-c", line))
}

// debugRC makes the task's command the latest in a history that is never saved.
const debugRC = `unset HISTFILE
PS1='debug \W\$ '
history -s -- "$SCISHELL_DEBUG_COMMAND"
unset SCISHELL_DEBUG_COMMAND
`

// debug opens bash, which ran the task, with the task's environment and none of the user's own set-up.
func (sh *shell) debug(context.Context, string) error {
	failure := sh.session.Engine.LastFailure()
	if failure == nil {
		return errors.New("no task has failed in this session")
	}
	if _, err := os.Stat(failure.Folder); err != nil {
		return fmt.Errorf("the folder of the failed task on %s is not there; run its step again", failure.Group)
	}
	rc, err := os.CreateTemp("", "scishell-debug-")
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(rc.Name()) }()
	_, err = rc.WriteString(debugRC)
	if err = errors.Join(err, rc.Close()); err != nil {
		return err
	}

	script := strings.TrimPrefix(failure.Script, failure.Folder+"/")
	sh.println(fmt.Sprintf("You are in the folder of %s, as its task left it:\n  %s\nUp recalls the command, %s runs it exactly as the task did, and exit returns.",
		failure.Group, failure.Command, script))
	cmd := sh.program("bash", "--rcfile", rc.Name(), "-i")
	cmd.Dir = failure.Folder
	cmd.Env = append(slices.Clip(failure.Env), "TERM="+os.Getenv("TERM"), "PWD="+failure.Folder, "SCISHELL_DEBUG_COMMAND="+failure.Command)
	if err := sh.lend(cmd); !errors.As(err, new(*exec.ExitError)) { // its status is just its last command's
		return err
	}
	return nil
}
