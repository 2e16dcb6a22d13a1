package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/scishell/scishell/internal/settings"
	"github.com/scishell/scishell/workspace"
)

// inWorkspace opens the workspace that the settings name, for the length of one call.
func inWorkspace(cmd *cobra.Command, use func(*workspace.Workspace) error) error {
	settings, err := resolveSettings(cmd)
	if err != nil {
		return err
	}
	w, err := workspace.Open(settings.Workspace)
	if err != nil {
		return err
	}
	return errors.Join(use(w), w.Close())
}

// verdictCommand completes a command that prints a report, and fails if the report is bad news.
func verdictCommand(cmd *cobra.Command, judge func(s settings.Settings, args []string) (report workspace.Report, good bool, err error)) *cobra.Command {
	asJSON := jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		s, err := resolveSettings(cmd)
		if err != nil {
			return err
		}
		report, good, err := judge(s, args)
		if err != nil {
			return err
		}
		return printReport(cmd, report, *asJSON, good)
	}
	return cmd
}

// reportCommand completes a command that reads the workspace and prints a report.
func reportCommand(cmd *cobra.Command, read func(w *workspace.Workspace, args []string, asJSON bool) (workspace.Report, error)) *cobra.Command {
	asJSON := jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		var report workspace.Report
		err := inWorkspace(cmd, func(w *workspace.Workspace) (err error) {
			report, err = read(w, args, *asJSON)
			return err
		})
		if err != nil {
			return err
		}
		return printReport(cmd, report, *asJSON, true)
	}
	return cmd
}

func jsonFlag(cmd *cobra.Command) *bool {
	return cmd.Flags().Bool("json", false, "print JSON, with nothing folded")
}

// printReport prints a report, and ends the command as failed unless its news is good.
func printReport(cmd *cobra.Command, report workspace.Report, asJSON, good bool) error {
	if err := workspace.Print(cmd.OutOrStdout(), report, asJSON); err != nil || good {
		return err
	}
	return exitStatus(statusFailed)
}
