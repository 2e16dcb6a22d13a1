package engine

import (
	"context"
	"io"
	"sync/atomic"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/internal/place"
	"github.com/scishell/scishell/internal/progress"
)

// Caller is the code that declares datasets and asks for actions: where it is, and where it prints.
type Caller struct {
	Cell      int
	Script    string
	Stdout    io.Writer
	Site      func() place.Position
	CloseFunc func(f any) (kernel.Function, error)
	Survey    func(f any) (kernel.Survey, error) // nil where functions cannot be looked into
	// OnSharing, unless nil, is called on the caller's goroutine when that runs or offers a function
	// whose variables other jobs may use too: a plan's, or a module's of another cell.
	OnSharing func()
}

func (c Caller) sharing() {
	if c.OnSharing != nil {
		c.OnSharing()
	}
}

// Scope is one cell's or one job's use of the engine. Cells follow each other, while any number of
// jobs run beside them.
type Scope struct {
	Caller
	engine   *Engine
	ctx      context.Context
	job      bool
	progress *progress.Line              // nil for a job, which has no terminal
	calling  atomic.Pointer[actionState] // the action that is running the caller's code
	updating atomic.Pointer[update]      // the modules that it is bringing up to date
	modules  modules                     // a job's

	// The engine's lock guards these.
	section     string
	moduleCells []int         // those that define the modules which it has asked for
	background  []*Background // a job's; those of cells last as long as the session
}

// Enter makes later declarations and actions belong to a cell, and stop when ctx is done.
func (e *Engine) Enter(ctx context.Context, cell int) {
	c := e.config
	e.cell.Store(&Scope{
		Caller: Caller{Cell: cell, Script: c.Script, Stdout: c.Stdout, Site: c.Site, CloseFunc: c.CloseFunc, Survey: c.Survey},
		engine: e, ctx: ctx, progress: c.Progress,
	})
}

// scope returns the scope of the calling goroutine, which must be one of the user's.
func (e *Engine) scope() *Scope {
	if e.config.Job != nil {
		if s := e.config.Job(); s != nil {
			return s
		}
	}
	return e.cell.Load()
}
