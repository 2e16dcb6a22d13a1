package session

import (
	"github.com/scishell/scishell/engine"
	"github.com/scishell/scishell/interp"
)

// owner is what the interpreter knows a job by.
type owner struct{ scope *engine.Scope }

func currentJob() *engine.Scope {
	if o, ok := interp.CurrentJob().(*owner); ok {
		return o.scope
	}
	return nil
}
