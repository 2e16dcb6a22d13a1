package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/workspace"
)

func init() { register(mountCommand) }

func mountCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "mount DIR",
		Short: "Show every session's file groups as read-only files",
		Long: `Show the file groups of every session at DIR/SESSION/STEP/GROUP/FILE, for any tool to read.
Nothing is copied. DIR must be empty or new. It stays mounted until Ctrl-C or fusermount3 -u DIR.`,
		Example: `  scishell mount results &
  less results/last/tree/gene1/gene1.nwk`,
		Args: exactly("a folder to mount at"),
		RunE: runMount,
	}
}

func runMount(cmd *cobra.Command, args []string) error {
	return inWorkspace(cmd, func(w *workspace.Workspace) error {
		m, err := w.Mount(args[0])
		if err != nil {
			return err
		}
		_, _ = fmt.Fprintf(cmd.ErrOrStderr(), "Results are in %s/SESSION/STEP/GROUP. Ctrl-C unmounts.\n", display.Escape(args[0]))
		select {
		case <-cmd.Context().Done():
		case <-m.Done():
		}
		return m.Close()
	})
}
