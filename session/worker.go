package session

import (
	"context"
	"io"

	"github.com/scishell/scishell/engine"
	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/interp"
	"github.com/scishell/scishell/interp/compile"
)

// Work is a session's part on one executor of a cluster. It does the tasks that come on in, with
// an interpreter that loads the session's cells and runs none of them.
func Work(ctx context.Context, config engine.WorkerConfig, in io.Reader, out io.Writer) error {
	config.NewLinker = func(stderr io.Writer, files *engine.WorkerFiles) kernel.Linker {
		return interp.NewFollower(interp.Config{
			Stdout: stderr, Stderr: stderr, Files: files, Library: library(new(*engine.Engine)), Compiler: compile.New(nil).Function,
		})
	}
	return engine.Work(ctx, config, in, out)
}
