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
