package main

import (
	"github.com/spf13/cobra"

	"github.com/scishell/scishell/workspace"
)

func init() { register(pullCommand) }

func pullCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "pull [SESSION...]",
		Short: "Bring sessions in from Cassandra",
		Long: `Bring the named sessions, or all that this workspace lacks, so that why, diff,
sql and the viewer work on them. No code runs, and only the workspace changes.

` + cassandraHelp,
		Example: `  scishell pull --cassandra cassandra://db.example.org/lab --list
  scishell pull 3fa1`,
	}
	list := cmd.Flags().Bool("list", false, "only list the keyspace's sessions")
	return sharingCommand(cmd, func(dir string, s workspace.Sharing) (workspace.Report, error) {
		if *list {
			return workspace.ListShared(cmd.Context(), s)
		}
		return workspace.Pull(cmd.Context(), dir, s)
	})
}
