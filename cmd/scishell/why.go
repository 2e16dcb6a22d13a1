package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/scishell/scishell/workspace"
)

func init() { register(whyCommand) }

func whyCommand() *cobra.Command {
	return traceCommand((*workspace.Workspace).Why, &cobra.Command{
		Use:   "why TARGET",
		Short: "Show how a file or record was made",
		Long:  "Show the steps, commands and input lines that a file or record came from.\n\n" + targetHelp,
		Example: `  scishell why out/gene1/gene1.nwk
  scishell why counts.txt:12
  scishell why sizes:0 --json`,
	})
}

const targetHelp = `TARGET is PATH, PATH:LINE, or DATASET:INDEX with the dataset's name or number.
Lines count from 1 and records from 0. A file is known by where it was saved
or read, else by its content, so a moved copy is found too.`

// traceCommand completes a command that traces one target.
func traceCommand(trace func(w *workspace.Workspace, ctx context.Context, target, session string) (workspace.Trace, error), cmd *cobra.Command) *cobra.Command {
	session := cmd.Flags().String("session", "", "look in this `SESSION`, not the newest that has the target")
	cmd.Args = exactly("a target: PATH[:LINE] or DATASET:INDEX")
	return reportCommand(cmd, func(w *workspace.Workspace, args []string, _ bool) (workspace.Report, error) {
		return trace(w, cmd.Context(), args[0], *session)
	})
}
