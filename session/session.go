// Package session is the life of a cell, which is the same for every front end: it is journalled,
// evaluated, and its outcome and output are recorded.
//
// A Session joins an interpreter to an engine; library.go says what of the engine cells can see.
// Package script cuts files into cells. A Session runs one cell at a time, so several front ends
// may share it. Run prints what a cell shows, and Stream gives it as items for a notebook to draw.
package session

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/scishell/scishell/engine"
	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/internal/heap"
	"github.com/scishell/scishell/internal/place"
	"github.com/scishell/scishell/internal/progress"
	"github.com/scishell/scishell/internal/rich"
	"github.com/scishell/scishell/internal/secret"
	"github.com/scishell/scishell/internal/settings"
	"github.com/scishell/scishell/interp"
	"github.com/scishell/scishell/interp/assist"
	"github.com/scishell/scishell/interp/check"
	"github.com/scishell/scishell/interp/closure"
	"github.com/scishell/scishell/interp/compile"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/session/script"
)

// Config says how a session starts.
type Config struct {
	Settings       settings.Settings
	Name           string
	Script         string // the script's path; empty for the shell
	Params         map[string]string
	DryRun         bool
	Stdout, Stderr *os.File
	// Quiet has what cells print recorded and not shown.
	Quiet bool
	// Start, unless nil, is called before the first cell by whatever runs the cells.
	Start func(context.Context, *Session) error
}

// Session is one run of the shell or of a script.
type Session struct {
	Engine   *engine.Engine
	Interp   *interp.Interpreter
	Compiler *compile.Compiler
	Progress *progress.Line

	library    *interp.Library
	stdout     io.Writer
	transcript transcript
	stream     atomic.Pointer[stream] // set while a cell is streamed
	turn       chan struct{}          // full while a cell runs
	cells      atomic.Int64
	journal    *journal
	inherited  []provenance.Cell
	width      atomic.Int64 // of a quiet session's output
}

// Open starts a session, and creates the workspace if there is none.
func Open(config Config) (*Session, error) {
	heap.Govern(config.Settings.Memory)
	s := &Session{Progress: progress.New(config.Stderr), turn: make(chan struct{}, 1)}
	s.journal = newJournal(s, config)
	toStdout, toStderr := s.Progress.Writer(config.Stdout), s.Progress.Writer(config.Stderr)
	if config.Quiet {
		toStdout, toStderr = quiet{&s.width}, quiet{&s.width}
	}
	s.stdout = tee{toStdout, &s.transcript, rich.Stdout, &s.stream, !config.Quiet && display.Colourful(config.Stdout)}
	stderr := tee{toStderr, &s.transcript, rich.Stderr, &s.stream, false}
	if config.Settings.ScriptDir == "" {
		var err error
		if config.Settings.ScriptDir, err = filepath.Abs(filepath.Join(filepath.Dir(config.Script), "scripts")); err != nil {
			return nil, err
		}
	}

	// The engine mostly waits for the disk while the interpreter computes, so they start side by side.
	var engineErr, interpErr error
	var starting sync.WaitGroup
	starting.Go(func() {
		s.Engine, engineErr = engine.Open(engine.Config{
			Settings: config.Settings, Name: config.Name, Script: config.Script, Params: config.Params, DryRun: config.DryRun,
			Stdout: s.stdout, Progress: s.Progress,
			Site:      s.site,
			Survey:    func(f any) (kernel.Survey, error) { return s.Interp.Survey(f) },
			CloseFunc: func(f any) (kernel.Function, error) { return s.Interp.CloseFunc(f) },
			Job:       currentJob,
			NameType:  closure.NameType,
		})
	})
	s.library = library(&s.Engine)
	s.Compiler = compile.New(s.Progress.Notice)
	s.Interp, interpErr = interp.New(interp.Config{
		Stdout: s.stdout, Stderr: stderr, Library: s.library, Compiler: s.Compiler.Function,
		Files: cellFiles{s}, Watcher: s.journal,
	})
	starting.Wait()
	if engineErr != nil {
		return nil, fmt.Errorf("cannot use the workspace %s (--workspace names another): %w", config.Settings.Workspace, engineErr)
	}
	if interpErr != nil {
		return nil, errors.Join(interpErr, s.Engine.Close(context.Background(), provenance.Failed))
	}
	return s, nil
}

// Close finishes what runs in the background, unless ctx ends first, and records that the session
// ended with outcome.
func (s *Session) Close(ctx context.Context, outcome error) error {
	defer s.Progress.Clear()
	return s.Engine.Close(ctx, stateOf(outcome))
}

func stateOf(outcome error) provenance.State {
	var exit *interp.ExitError
	switch {
	case outcome == nil, errors.Is(outcome, engine.ErrDryRun), errors.As(outcome, &exit) && exit.Code == 0:
		return provenance.Done
	case errors.Is(outcome, context.Canceled):
		return provenance.Interrupted
	}
	return provenance.Failed
}

// Next returns the number that the next cell will have.
func (s *Session) Next() int { return int(s.cells.Load()) + 1 }

// Assist calls ask with an assistant that knows what the cells have defined. ask must not keep it.
func (s *Session) Assist(ask func(*assist.Assistant)) {
	s.Interp.Inspect(func(checker *check.Checker) {
		ask(assist.New(checker, s.library.Source, s.Engine.InfoKeys, s.Engine.ColumnNames))
	})
}

// Echo prints the values of a cell's final expression. It may call methods of users' types.
type Echo func(w io.Writer, values []reflect.Value)

// Run runs a cell, until ctx ends. Without an echo, the value of a final expression is dropped.
// A cell without a file is named by its number.
func (s *Session) Run(ctx context.Context, cell script.Cell, echo Echo) error {
	return s.inTurn(ctx, func() error { return s.run(ctx, cell, echo) })
}

// inTurn calls do when no other cell runs.
func (s *Session) inTurn(ctx context.Context, do func() error) error {
	select {
	case s.turn <- struct{}{}:
	default: // a free turn is taken even if ctx has ended, so that the cell is journalled
		select {
		case s.turn <- struct{}{}:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	defer func() { <-s.turn }()
	return do()
}

func named(cell script.Cell, number int) script.Cell {
	if cell.File == "" {
		cell.File, cell.Line = fmt.Sprintf("cell%d", number), max(cell.Line, 1)
	}
	return cell
}

func (s *Session) run(ctx context.Context, cell script.Cell, echo Echo) error {
	return s.runAs(ctx, cell, echo, interp.Cell{})
}

// runAs is run with the manner of evaluation that how gives.
func (s *Session) runAs(ctx context.Context, cell script.Cell, echo Echo, how interp.Cell) error {
	number := int(s.cells.Add(1))
	cell = named(cell, number)
	fact := provenance.Cell{
		Session: s.Engine.ID(), Number: number, At: place.Position{File: cell.File, Line: cell.Line},
		Source: secret.ScrubCode(cell.Source), State: provenance.Running, Start: time.Now(),
	}
	// The journal comes first, so that even a cell that kills the process is known afterwards.
	recorder := s.Engine.Recorder()
	recorder.Cell(fact)
	s.journal.noteSource(fact.Source)
	var usage interp.Usage
	err := recorder.Flush()
	if err != nil {
		err = fmt.Errorf("the cell did not run, as it could not be journalled: %w", err)
	} else {
		usage, err = s.evaluate(ctx, number, cell, echo, how)
	}
	point := s.journal.noteUsage(number, usage)
	point.Width, point.Echo = display.Columns(s.stdout), echo != nil
	if err := s.journal.save(context.WithoutCancel(ctx), number, point); err != nil {
		s.Progress.Notice("the session cannot be resumed or replayed from this cell on: " + err.Error())
	}
	s.Progress.Clear()
	s.end(fact, &s.transcript, err)
	return err
}

// end records how a cell ended, and what it printed.
func (s *Session) end(fact provenance.Cell, printed *transcript, err error) {
	fact.State, fact.End = stateOf(err), time.Now()
	if fact.State != provenance.Done {
		fact.Error = secret.Scrub(err.Error())
	}
	if output := printed.take(); len(output) > 0 && s.Engine.Settings().Provenance != settings.Off {
		var putErr error
		if fact.Output, putErr = s.Engine.Store().Put([]byte(secret.Scrub(string(output)))); putErr != nil {
			s.Progress.Notice("the cell's output was not recorded: " + putErr.Error())
		}
	}
	s.Engine.Recorder().Cell(fact)
}

func (s *Session) evaluate(ctx context.Context, number int, cell script.Cell, echo Echo, how interp.Cell) (interp.Usage, error) {
	s.Engine.Enter(ctx, number)
	if err := cell.CheckTypography(); err != nil {
		return interp.Usage{}, &interp.Error{At: err.At, Message: err.Err.Error(), Line: strings.Split(cell.Source, "\n")[err.At.Line-cell.Line]}
	}
	how.File, how.Line, how.Source, how.Echo = cell.File, cell.Line, cell.Source, echo != nil
	result, err := s.Interp.Eval(ctx, how)
	if err == nil && len(result.Values) > 0 {
		err = s.Interp.Guard(ctx, func() {
			if shown, ok := showsItself(result.Values); ok {
				shown.Show()
			} else {
				echo(s.stdout, result.Values)
			}
		})
	}
	return s.Interp.Usage(), err
}

// Report prints why a cell failed on standard error, with the line of source to blame.
func (s *Session) Report(err error) {
	text := err.Error()
	var located *interp.Error
	if errors.As(err, &located) {
		text = located.Render()
	}
	s.Progress.Notice(text)
}
