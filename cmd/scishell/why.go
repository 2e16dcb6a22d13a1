package main

import (
	"context"
	"errors"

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

// reportCommand completes a command that reads the workspace and prints a report.
func reportCommand(cmd *cobra.Command, read func(w *workspace.Workspace, args []string, asJSON bool) (workspace.Report, error)) *cobra.Command {
	asJSON := cmd.Flags().Bool("json", false, "print JSON, with nothing folded")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		settings, err := resolveSettings(cmd)
		if err != nil {
			return err
		}
		w, err := workspace.Open(settings.Workspace)
		if err != nil {
			return err
		}
		report, err := read(w, args, *asJSON)
		if err = errors.Join(err, w.Close()); err != nil {
			return err
		}
		return workspace.Print(cmd.OutOrStdout(), report, *asJSON)
	}
	return cmd
}
