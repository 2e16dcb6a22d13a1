package repl

import (
	"context"
	"errors"
	"os"
	"path/filepath"

	"github.com/scishell/scishell/workspace"
)

// results is the workspace as :mount shows it.
type results struct {
	workspace *workspace.Workspace
	mounted   *workspace.Mounted
}

// mount shows results as files until the shell ends, or until it is told to show them elsewhere.
func (sh *shell) mount(_ context.Context, argument string) error {
	if argument != "" || !sh.results.live() {
		// The default lies outside the project, where no pattern with ** strays into it.
		dir := filepath.Join(os.TempDir(), "scishell-"+sh.session.Engine.ID())
		if argument != "" {
			dir = pathOf(argument)
		}
		if err := errors.Join(sh.results.close(), sh.session.Engine.Recorder().Flush()); err != nil {
			return err
		}
		w, err := workspace.Open(sh.session.Engine.Settings().Workspace)
		if err != nil {
			return err
		}
		mounted, err := w.Mount(dir)
		if err != nil {
			return errors.Join(err, w.Close())
		}
		sh.results = results{w, mounted}
	}
	sh.println("results are in " + sh.results.mounted.Dir + "/SESSION/STEP/GROUP, until the shell ends")
	return nil
}

func (r *results) live() bool {
	if r.mounted == nil {
		return false
	}
	select {
	case <-r.mounted.Done():
		return false
	default:
		return true
	}
}

func (r *results) close() error {
	if r.mounted == nil {
		return nil
	}
	defer func() { *r = results{} }()
	return errors.Join(r.mounted.Close(), r.workspace.Close())
}
