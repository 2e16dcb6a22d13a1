package main

import (
	"github.com/spf13/cobra"

	"github.com/scishell/scishell/internal/settings"
	"github.com/scishell/scishell/workspace"
)

func init() { register(verifyCommand) }

func verifyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "verify",
		Short: "Check the workspace for damage",
		Long: `Hash all that is stored, and check the provenance database and the git history.
Damaged content is set aside, so that the next run makes it anew.
The exit status is 1 if anything is damaged or lost.`,
		Args: exactly(),
	}
	return verdictCommand(cmd, func(s settings.Settings, _ []string) (workspace.Report, bool, error) {
		found, err := workspace.Verify(cmd.Context(), s.Workspace, s.Repository)
		return found, err == nil && found.Sound, err
	})
}

// verdictCommand completes a command that prints a report, and fails if the report is bad news.
func verdictCommand(cmd *cobra.Command, judge func(s settings.Settings, args []string) (report workspace.Report, good bool, err error)) *cobra.Command {
	asJSON := cmd.Flags().Bool("json", false, "print JSON, with nothing folded")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		s, err := resolveSettings(cmd)
		if err != nil {
			return err
		}
		report, good, err := judge(s, args)
		if err == nil {
			err = workspace.Print(cmd.OutOrStdout(), report, *asJSON)
		}
		if err == nil && !good {
			return exitStatus(statusFailed)
		}
		return err
	}
	return cmd
}
