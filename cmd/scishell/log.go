package main

import (
	"github.com/spf13/cobra"

	"github.com/scishell/scishell/workspace"
)

func init() { register(logCommand) }

func logCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "log [SESSION [TASK]]",
		Short: "List sessions, or show what one of them did",
		Long: `List the sessions, show one session's cells, datasets and tasks, or show one
task with its files and output streams.

SESSION is last, last~1, a name given with --name, or the start of an id.
TASK is DATASET:GROUP or DATASET:INDEX.`,
		Example: `  scishell log
  scishell log last
  scishell log last align:gene1`,
		Args:              atMost(2),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	all := cmd.Flags().Bool("all", false, "fold nothing")
	return reportCommand(cmd, func(w *workspace.Workspace, args []string, asJSON bool) (workspace.Report, error) {
		return w.Log(cmd.Context(), args, workspace.LogOptions{All: *all, JSON: asJSON})
	})
}
