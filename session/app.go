package session

import (
	"context"
	"errors"
	"fmt"
	"go/types"
	"io"
	"reflect"
	"strings"
	"sync/atomic"

	"github.com/scishell/scishell/engine"
	"github.com/scishell/scishell/internal/place"
	"github.com/scishell/scishell/interp"
	"github.com/scishell/scishell/interp/check"
	"github.com/scishell/scishell/session/script"
)

// validatorPrefix starts the name of the function that checks a job's configuration.
const validatorPrefix = "Validate"

// Program is the checked source of an application.
type Program struct {
	Cells []script.Cell
	// Jobs has the names of the job functions, each with whether it has a validator.
	Jobs map[string]bool
}

// CheckProgram checks scripts without running them, and puts them in an order in which each finds
// the names that it uses. The error has a line for each problem.
func CheckProgram(scripts [][]script.Cell) (program Program, err error) {
	in, err := interp.New(interp.Config{Library: library(new(*engine.Engine))})
	if err != nil {
		return program, err
	}
	for len(scripts) > 0 {
		var refused [][]script.Cell
		var problems []error
		for _, cells := range scripts {
			if found := declare(in, cells); found != nil {
				refused, problems = append(refused, cells), append(problems, found...)
			} else {
				program.Cells = append(program.Cells, cells...)
			}
		}
		if len(refused) == len(scripts) {
			const most = 20
			if more := len(problems) - most; more > 0 {
				problems = append(problems[:most], fmt.Errorf("and %d more", more))
			}
			return program, errors.Join(problems...)
		}
		scripts = refused
	}
	in.Inspect(func(checker *check.Checker) { program.Jobs, err = jobsOf(checker) })
	return program, err
}

// declare stops at the first cell with problems, since later ones would only miss its names.
func declare(in *interp.Interpreter, cells []script.Cell) []error {
	for _, cell := range cells {
		if err := cell.CheckTypography(); err != nil {
			return []error{err}
		}
		if problems := in.Declare(interp.Cell{File: cell.File, Line: cell.Line, Source: cell.Source}); problems != nil {
			return problems
		}
	}
	return nil
}

func jobsOf(checker *check.Checker) (map[string]bool, error) {
	config, failure := checker.Library().Scope().Lookup("Config").Type(), types.Universe.Lookup("error").Type()
	takesConfig := func(fn *types.Func) bool {
		s := fn.Signature()
		return s.Params().Len() == 1 && types.Identical(s.Params().At(0).Type(), config) && s.TypeParams() == nil
	}
	returns := func(fn *types.Func, n int) bool {
		results := fn.Signature().Results()
		return results.Len() == n && types.Identical(results.At(n-1).Type(), failure)
	}
	functions := map[string]*types.Func{}
	for _, obj := range checker.Visible() {
		if fn, ok := obj.(*types.Func); ok && fn.Pkg() == checker.Main() {
			functions[fn.Name()] = fn
		}
	}
	jobs := map[string]bool{}
	for name, fn := range functions {
		checked, isValidator := strings.CutPrefix(name, validatorPrefix)
		if isValidator && functions[checked] != nil || !fn.Exported() || !takesConfig(fn) || fn.Signature().Results().Len() > 1 && !returns(fn, 2) {
			continue
		}
		validator := functions[validatorPrefix+name]
		if jobs[name] = validator != nil; validator != nil && (!takesConfig(validator) || !returns(validator, 1)) {
			return nil, place.Errorf(checker.Position(validator.Pos()), "a validator is written func %s(c Config) error", validator.Name())
		}
	}
	if len(jobs) == 0 {
		return nil, errors.New("there is no job in it; a job is a function with a capital initial, such as func Count(c Config) any")
	}
	return jobs, nil
}

// App is an application that is loaded in a session. It has an interpreter of its own, so it shares
// the session's datasets but none of its names.
type App struct {
	name, script string
	session      *Session
	interp       *interp.Interpreter
	functions    map[string]reflect.Value
	scopes       []*engine.Scope // of its cells
	stop         context.CancelFunc
}

// owner is what the interpreter knows a job by.
type owner struct{ scope atomic.Pointer[engine.Scope] }

func currentJob() *engine.Scope {
	if o, ok := interp.CurrentJob().(*owner); ok {
		return o.scope.Load()
	}
	return nil
}

// Load runs an application's cells, beside whatever else the session is running. sc.Beside counts
// from the folder of the path given as script.
func (s *Session) Load(ctx context.Context, name, script string, program Program) (_ *App, err error) {
	life, stop := context.WithCancel(context.WithoutCancel(ctx))
	defer context.AfterFunc(ctx, stop)()
	app := &App{name: name, script: script, session: s, functions: map[string]reflect.Value{}, stop: stop}
	defer func() {
		if err != nil {
			app.end(true)
		}
	}()
	own, output := new(owner), new(transcript)
	app.interp, err = interp.New(interp.Config{
		Stdout: output, Stderr: output, Library: library(&s.Engine), Compiler: s.Compiler.Function, Owner: own,
	})
	if err != nil {
		return nil, err
	}
	for _, cell := range program.Cells {
		s.journal.noteSource(cell.Source)
		fact := s.begin(cell)
		app.scopes = append(app.scopes, app.enter(life, own, fact.Number, output))
		if _, err = app.interp.Eval(life, interp.Cell{File: cell.File, Line: cell.Line, Source: cell.Source}); err == nil {
			err = own.scope.Load().Wait(false)
		}
		if s.end(fact, output, err); err != nil {
			return nil, err
		}
	}
	for job, validated := range program.Jobs {
		if err = app.find(life, job); err == nil && validated {
			err = app.find(life, validatorPrefix+job)
		}
		if err != nil {
			return nil, err
		}
	}
	return app, nil
}

func (a *App) find(ctx context.Context, function string) error {
	result, err := a.interp.Eval(ctx, interp.Cell{Source: function, Echo: true})
	if err == nil {
		a.functions[function] = result.Values[0]
	}
	return err
}

// enter starts the scope in which own's goroutines use the engine.
func (a *App) enter(ctx context.Context, own *owner, cell int, output io.Writer) *engine.Scope {
	scope := a.session.Engine.BeginJob(ctx, engine.Caller{
		Cell: cell, Script: a.script, Stdout: output, Site: a.interp.Site, CloseFunc: a.interp.CloseFunc, Survey: a.interp.Survey,
	})
	own.scope.Store(scope)
	return scope
}

// Unload stops the goroutines of the application's cells, and frees their datasets as the end of
// a job does. None of its jobs may be running.
func (a *App) Unload() { a.end(false) }

func (a *App) end(failed bool) {
	a.stop()
	for _, scope := range a.scopes {
		scope.End(failed)
	}
}
