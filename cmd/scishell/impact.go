package main

import (
	"github.com/spf13/cobra"

	"github.com/scishell/scishell/workspace"
)

func init() { register(impactCommand) }

func impactCommand() *cobra.Command {
	return traceCommand((*workspace.Workspace).Impact, &cobra.Command{
		Use:   "impact TARGET",
		Short: "Show what was made from a file or record",
		Long:  "Show the records and saved files that a file or record went into, and the step\nthat dropped it if one did.\n\n" + targetHelp,
		Example: `  scishell impact data/gene1.fasta
  scishell impact samples.csv:7
  scishell impact reads:0 --session last~1`,
	})
}
