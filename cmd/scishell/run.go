package main

import "github.com/spf13/cobra"

func init() { register(runCommand) }

func runCommand() *cobra.Command {
	var flags sessionFlags
	cmd := &cobra.Command{
		Use:   "run FILE",
		Short: "Run a script or a Go program",
		Long: `Run a script, or a Go program of one file. With - for FILE, run standard input.

A line "// %%" in a script starts its next cell. The first cell that fails ends the script.`,
		Example:           "  scishell run phylo.sci -p inputs=data -p bootstraps=100",
		Args:              exactly("FILE, the script to run"),
		ValidArgsFunction: completeScripts,
		RunE:              func(cmd *cobra.Command, args []string) error { return flags.runScript(cmd, args[0]) },
	}
	flags.addTo(cmd)
	return cmd
}
