package main

import (
	"os"

	"github.com/spf13/cobra"

	"github.com/scishell/scishell/internal/progress"
	"github.com/scishell/scishell/workspace"
	"github.com/scishell/scishell/workspace/diff"
)

func init() { register(diffCommand) }

// shownDifferences is how many entries of a list are printed unless all are asked for.
const shownDifferences = 10

func diffCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "diff A B",
		Short: "Show how two sessions differ, and why",
		Long: `Show the cells, parameters, inputs and tools that differ from session A to
session B, and then the records and files that differ, each with its cause.

The exit status is 1 if anything differs.`,
		Example:           "  scishell diff last~1 last",
		Args:              exactly("two sessions, such as last~1 and last", "a second session, such as last"),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	all := cmd.Flags().Bool("all", false, "fold nothing")
	asJSON := jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		options := diff.Options{Limit: shownDifferences, Progress: progress.New(os.Stderr)}
		if *all || *asJSON {
			options.Limit = 0
		}
		return inWorkspace(cmd, func(w *workspace.Workspace) (err error) {
			sides := [2]diff.Side{{Workspace: w}, {Workspace: w}}
			for i := range sides {
				if sides[i].Session, err = w.Session(cmd.Context(), args[i]); err != nil {
					return err
				}
			}
			report, err := diff.Compare(cmd.Context(), sides[0], sides[1], options)
			if options.Progress.Clear(); err != nil {
				return err
			}
			return printReport(cmd, diff.Text{Report: report, Fold: options.Limit}, *asJSON, report.Identical)
		})
	}
	return cmd
}
