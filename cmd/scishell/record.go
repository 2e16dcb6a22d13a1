package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/scishell/scishell/internal/progress"
	"github.com/scishell/scishell/workspace"
	"github.com/scishell/scishell/workspace/bundle"
	"github.com/scishell/scishell/workspace/diff"
)

// withRecord opens the session or the bundle that an argument names, for the length of one call.
func withRecord(cmd *cobra.Command, target string, use func(record diff.Side, bundled bool) error) error {
	if namesSession(cmd, target) {
		return inWorkspace(cmd, func(w *workspace.Workspace) error {
			s, err := w.Session(cmd.Context(), target)
			if err != nil {
				return err
			}
			return use(diff.Side{Workspace: w, Session: s}, false)
		})
	}
	b, err := bundle.Open(cmd.Context(), target, progress.New(os.Stderr))
	if _, absent := os.Stat(target); errors.Is(absent, fs.ErrNotExist) && err != nil {
		return fmt.Errorf("there is no bundle or session %q; `scishell log` lists the sessions", target)
	} else if err != nil {
		return err
	}
	return errors.Join(use(diff.Side{Workspace: b.Workspace, Session: b.Session}, true), b.Close())
}

// namesSession reports whether a target is to be taken for a session, and not for a file.
func namesSession(cmd *cobra.Command, target string) bool {
	info, err := os.Stat(target)
	switch {
	case err == nil && !info.IsDir():
		return false
	case !strings.ContainsAny(target, "/."):
		return true
	}
	return inWorkspace(cmd, func(w *workspace.Workspace) error {
		_, err := w.Session(cmd.Context(), target)
		return err
	}) == nil
}
