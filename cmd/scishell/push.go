package main

import (
	"errors"
	"os"

	"github.com/spf13/cobra"

	"github.com/scishell/scishell/internal/progress"
	"github.com/scishell/scishell/internal/settings"
	"github.com/scishell/scishell/provenance/cassandra"
	"github.com/scishell/scishell/workspace"
)

func init() { register(pushCommand) }

const cassandraHelp = `The keyspace comes from --cassandra, SCISHELL_CASSANDRA or scishell.toml, as
cassandra://[USER@]HOST[:PORT][/KEYSPACE]. ?tls=on or ?ca=FILE encrypts, and the
password comes from ` + cassandra.PasswordVariable + `.`

func pushCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "push [SESSION...]",
		Short: "Send sessions to Cassandra",
		Long: `Send the named sessions, or all that the keyspace lacks, with their lineage,
values and files. Sending a session twice makes no duplicate.

` + cassandraHelp,
		Example: `  scishell push --cassandra cassandra://db.example.org/lab
  scishell push last`,
	}
	return sharingCommand(cmd, func(dir string, s workspace.Sharing) (workspace.Report, error) {
		w, err := workspace.Open(dir)
		if err != nil {
			return nil, err
		}
		report, err := w.Push(cmd.Context(), s)
		return report, errors.Join(err, w.Close())
	})
}

// sharingCommand completes a command that talks to Cassandra.
func sharingCommand(cmd *cobra.Command, share func(dir string, s workspace.Sharing) (workspace.Report, error)) *cobra.Command {
	cmd.ValidArgsFunction = cobra.NoFileCompletions
	return verdictCommand(cmd, func(s settings.Settings, args []string) (workspace.Report, bool, error) {
		if s.Cassandra == "" {
			return nil, false, usageErrorf("%s needs a keyspace; give --cassandra cassandra://HOST/KEYSPACE, or set it in scishell.toml", cmd.Name())
		}
		address, err := cassandra.ParseAddress(s.Cassandra)
		if err != nil {
			return nil, false, err
		}
		line := progress.New(os.Stderr)
		defer line.Clear()
		report, err := share(s.Workspace, workspace.Sharing{Address: address, Sessions: args, Progress: line})
		return report, true, err
	})
}
