// Package repl is the interactive shell: it reads cells at a prompt, runs them in a session, prints
// their values, and carries out :commands.
//
// Package editor is the prompt itself, and package pretty lays values out. commands.go lists the
// commands, and language.go gives the editor its completions.
package repl

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"reflect"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/internal/secret"
	"github.com/scishell/scishell/interp"
	"github.com/scishell/scishell/repl/editor"
	"github.com/scishell/scishell/repl/pretty"
	"github.com/scishell/scishell/session"
	"github.com/scishell/scishell/session/script"
)

// typed is the file name of input from the prompt, until it is cut into cells.
const typed = "(input)"

// errQuit is how a command ends the shell.
var errQuit = errors.New("quit")

type shell struct {
	session *session.Session
	editor  *editor.Editor
	history *editor.History
	stdin   cellInput
	out     io.Writer

	succeeded []script.Cell
	lastCode  string            // what :edit starts from
	saved     map[string]string // what :save last wrote to each file
	timing    bool
	results   results
	service   service
	viewer    viewer

	life context.Context // ends with the shell, and not with Ctrl-C
	lent atomic.Bool     // whether another program has the terminal, and Ctrl-C is meant for it
}

// Run runs the shell on standard input, which must be a terminal, until the user leaves or ctx ends.
// It handles SIGINT, which stops a cell and never the shell.
func Run(ctx context.Context, config session.Config) error {
	s, err := session.Open(config)
	if err != nil {
		return err
	}
	sh := &shell{life: ctx, session: s, out: s.Progress.Writer(config.Stdout), saved: map[string]string{}}
	if config.Start != nil {
		if err := sh.interruptible(func(ctx context.Context) error { return config.Start(ctx, s) }); err != nil {
			return errors.Join(err, s.Close(ctx, err))
		}
		sh.succeeded = s.Inherited()
	}
	if sh.history, err = editor.OpenHistory(filepath.Join(config.Settings.Workspace, "history")); err != nil {
		s.Progress.Notice("the prompt's history is not kept: " + err.Error())
	}
	if sh.editor, err = editor.Open(language{sh}, sh.history); err == nil {
		sh.stdin = replaceStdin()
		stopWarming := sh.warm(config.Settings.Compile)
		err = sh.loop()
		stopWarming()
	}
	return errors.Join(err, sh.viewer.close(), sh.results.close(), sh.service.close(), sh.interruptible(func(ctx context.Context) error { return s.Close(ctx, err) }))
}

// warmAfter is how long a shell is open before it prepares for native speed. A brief one need not.
const warmAfter = 3 * time.Second

// warm does the slow part of the first build while the user types, until stop is called.
func (sh *shell) warm(compile string) (stop func()) {
	ctx, cancel := context.WithCancel(sh.life)
	var warming sync.WaitGroup
	if compile != "never" {
		warming.Go(func() {
			select {
			case <-time.After(warmAfter):
				sh.session.Compiler.Warm(ctx)
			case <-ctx.Done():
			}
		})
	}
	return func() {
		cancel()
		warming.Wait()
	}
}

func (sh *shell) loop() error {
	defer sh.editor.Restore()
	sh.quitOnSignal()
	sh.greet()
	for {
		// Ctrl-C is awaited from before the prompt, so that one hard on the heels of Enter is not lost.
		err := sh.interruptible(sh.turn)
		if errors.Is(err, errQuit) {
			return sh.life.Err()
		} else if err != nil {
			return err
		}
	}
}

// turn reads one entry and carries it out. Its error ends the shell.
func (sh *shell) turn(ctx context.Context) error {
	progress := sh.session.Progress
	progress.EndLine()
	progress.Yield(sh.editor.Aside)
	text, err := sh.editor.Read(sh.life, fmt.Sprintf("sci[%d]> ", sh.session.Next()))
	progress.Yield(nil)
	if errors.Is(err, io.EOF) {
		return errQuit
	} else if err != nil {
		return err
	}
	sh.remember(text)
	sh.stdin.open()
	defer sh.stdin.shut()
	if err = sh.execute(ctx, text); errors.Is(err, errQuit) || sh.life.Err() != nil {
		return errQuit
	}
	sh.report(err)
	return nil
}

func (sh *shell) remember(text string) {
	if rest, sets := strings.CutPrefix(strings.TrimSpace(text), ":set "); sets {
		name, value, _ := strings.Cut(strings.Replace(strings.TrimSpace(rest), "=", " ", 1), " ")
		secret.Learn(name, strings.Trim(value, ` "`))
	}
	if err := sh.history.Add(text, secret.Scrub(text)); err != nil {
		sh.session.Progress.Notice("the prompt's history is no longer kept: " + err.Error())
	}
}

func (sh *shell) report(err error) {
	var exit *interp.ExitError
	switch {
	case errors.Is(err, context.Canceled):
		sh.session.Progress.Notice("\ninterrupted") // below the terminal's ^C
	case errors.As(err, &exit):
		sh.session.Progress.Notice(fmt.Sprintf("os.Exit(%d) ended the cell; Ctrl-D leaves the shell", exit.Code))
	case err != nil:
		sh.session.Report(err)
	}
}

func (sh *shell) greet() {
	greeting := "scishell: type Go, with sc ready. Tab completes, :help explains, Ctrl-D leaves."
	if width := display.Columns(sh.out); width < len(greeting) {
		greeting = "scishell: :help explains."
	}
	sh.session.Progress.Notice(greeting)
}

// quitOnSignal makes Ctrl-\ the way out of a cell that cannot be interrupted.
func (sh *shell) quitOnSignal() {
	quit := make(chan os.Signal, 1)
	signal.Notify(quit, syscall.SIGQUIT)
	go func() {
		<-quit
		sh.editor.Restore()
		fmt.Fprintln(os.Stderr)
		os.Exit(128 + int(syscall.SIGQUIT))
	}()
}

// interruptible calls do with a context that Ctrl-C ends. The context outlives the call, as a
// cell's goroutines do.
func (sh *shell) interruptible(do func(context.Context) error) error {
	ctx, cancel := context.WithCancel(sh.life)
	interrupts := make(chan os.Signal, 1)
	signal.Notify(interrupts, os.Interrupt)
	defer func() {
		signal.Stop(interrupts)
		close(interrupts)
	}()
	go func() {
		var first time.Time
		for range interrupts {
			if first.IsZero() {
				first = time.Now()
				cancel()
			} else if time.Since(first) > time.Second && !sh.lent.Load() {
				sh.session.Progress.Notice("\n" + `still stopping; Ctrl-\ leaves the shell at once`)
			}
		}
	}()
	return do(ctx)
}

// execute carries out what was entered at the prompt.
func (sh *shell) execute(ctx context.Context, text string) error {
	if line, ok := sh.asCommand(text); ok {
		return sh.command(ctx, line)
	}
	if sh.timing && script.HasCode(text) {
		return sh.timed(ctx, text)
	}
	return sh.code(ctx, text)
}

// code runs Go, which may be several cells.
func (sh *shell) code(ctx context.Context, text string) error {
	cells, err := script.Read(typed, ".", strings.NewReader(text))
	if err != nil || len(cells) == 0 {
		return err
	}
	sh.lastCode = text
	return sh.run(ctx, cells)
}

// run stops at the first cell that fails. Typed cells are named by their number, and show their values.
func (sh *shell) run(ctx context.Context, cells []script.Cell) error {
	for i, cell := range cells {
		var echo session.Echo
		if cell.File == typed {
			cell.File, cell.Line, echo = "", 1, sh.echo
		}
		err := sh.session.Run(ctx, cell, echo)
		if err == nil {
			sh.succeeded = append(sh.succeeded, cell)
			continue
		}
		if i == len(cells)-1 {
			return err
		}
		sh.report(err)
		return fmt.Errorf("stopped at cell %d of %d", i+1, len(cells))
	}
	return nil
}

func (sh *shell) width() int {
	if width := display.Columns(sh.out); width > 0 {
		return width
	}
	return 120
}

func (sh *shell) echo(w io.Writer, values []reflect.Value) {
	for _, value := range worthShowing(values) {
		sh.session.Progress.EndLine()
		_ = pretty.Write(w, value, sh.width()) // a closed output ends the shell by its signal
	}
}
