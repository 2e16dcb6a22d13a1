//go:build !cell

package sci

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/scishell/scishell/engine"
	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/engine/native"
	"github.com/scishell/scishell/internal/place"
	"github.com/scishell/scishell/internal/progress"
	"github.com/scishell/scishell/internal/settings"
	"github.com/scishell/scishell/provenance"
)

// SessionOptions are what a compiled program starts a session with. The zero value is ready for use.
type SessionOptions struct {
	// Name is the session's name in the log.
	Name string
	// Settings holds values by the names of the command's flags, such as "workers". What it leaves
	// out comes from the environment and scishell.toml.
	Settings map[string]string
	// Params holds what Param gives.
	Params map[string]string
}

// Do runs body in a new session, which is how a compiled program gets one. It returns the failure
// of the first operation that fails, or the error of ctx, which interrupts the session.
//
// Functions of a compiled program cannot be looked into. They see captured variables as they are
// when they run, may run on several goroutines at once, and their results are not persisted.
func Do(ctx context.Context, options SessionOptions, body func(sc *Session)) (err error) {
	e, err := open(options)
	if err != nil {
		return err
	}
	state := provenance.Failed
	defer func() {
		value := recover()
		if failed, _ := value.(error); ctx.Err() != nil && errors.Is(failed, ctx.Err()) {
			state, err, value = provenance.Interrupted, ctx.Err(), nil
		}
		if err = errors.Join(err, e.Close(ctx, state)); value != nil {
			panic(value)
		}
	}()
	e.Enter(ctx, 0)
	if err = Try(func() { body(&Session{engine: &e}) }); err == nil {
		state = provenance.Done
	}
	return err
}

func open(options SessionOptions) (*engine.Engine, error) {
	dir, err := os.Getwd()
	if err != nil {
		return nil, err
	}
	resolved, err := settings.Resolve(dir, options.Settings)
	if err != nil {
		return nil, err
	}
	if resolved.ScriptDir == "" {
		resolved.ScriptDir = filepath.Join(dir, "scripts")
	}
	line := progress.New(os.Stderr)
	return engine.Open(engine.Config{
		Settings: resolved, Name: options.Name, Params: options.Params,
		Stdout: line.Writer(os.Stdout), Progress: line, Site: caller,
	})
}

// caller returns where the program called into this package.
func caller() place.Position {
	const module = "github.com/scishell/scishell/"
	counters := make([]uintptr, 32)
	frames := runtime.CallersFrames(counters[:runtime.Callers(2, counters)])
	for {
		frame, more := frames.Next()
		if !strings.HasPrefix(frame.Function, module+"sci.") && !strings.HasPrefix(frame.Function, module+"engine") {
			return place.Position{File: frame.File, Line: frame.Line}
		}
		if !more {
			return place.Position{}
		}
	}
}

func unary[T, U any](f func(T) U) any { return unlessKernel(f, kernel.Unary(f)) }

func binary[A, T any](f func(A, T) A) any { return unlessKernel(f, kernel.Binary(f)) }

// unlessKernel leaves a native kernel for the engine to close.
func unlessKernel(f any, closed kernel.Function) any {
	if native.IsKernel(f) {
		return f
	}
	return closed
}

func failure(err error) error {
	err = engine.Placed(err)
	if placed := (*place.Error)(nil); errors.As(err, &placed) && !placed.At.Known() {
		return &place.Error{At: caller(), Err: placed.Err}
	}
	return err
}
