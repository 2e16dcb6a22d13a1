package main

import (
	"github.com/spf13/cobra"

	"github.com/scishell/scishell/internal/settings"
	"github.com/scishell/scishell/workspace"
)

func init() { register(doctorCommand) }

func doctorCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Report what this machine supports",
		Long: `Try out the workspace's disk, FUSE, bash and the toolchain for native speed, say what
would help where one is lacking, and list the settings in force.
The exit status is 1 only if scishell cannot work with these settings.`,
		Args: exactly(),
	}
	return verdictCommand(cmd, func(s settings.Settings, _ []string) (workspace.Report, bool, error) {
		diagnosis, err := workspace.Doctor(cmd.Context(), s)
		return diagnosis, err == nil && diagnosis.Usable, err
	})
}
