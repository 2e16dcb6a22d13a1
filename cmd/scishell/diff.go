package main

import (
	"os"

	"github.com/spf13/cobra"

	"github.com/scishell/scishell/internal/progress"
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
Either may be a bundle, none of whose code is run.

The exit status is 1 if anything differs.`,
		Example: "  scishell diff last~1 last\n  scishell diff study.bundle last",
		Args:    exactly("two sessions, such as last~1 and last", "a second session, such as last"),
	}
	all := cmd.Flags().Bool("all", false, "fold nothing")
	asJSON := jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		options := diff.Options{Limit: shownDifferences, Progress: progress.New(os.Stderr)}
		if *all || *asJSON {
			options.Limit = 0
		}
		return withRecord(cmd, args[0], func(a diff.Side, _ bool) error {
			return withRecord(cmd, args[1], func(b diff.Side, _ bool) error {
				report, err := diff.Compare(cmd.Context(), a, b, options)
				if options.Progress.Clear(); err != nil {
					return err
				}
				return printReport(cmd, diff.Text{Report: report, Fold: options.Limit}, *asJSON, report.Identical)
			})
		})
	}
	return cmd
}
