package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/scishell/scishell/session"
	"github.com/scishell/scishell/session/script"
)

func init() { register(moduleCommand) }

func moduleCommand() *cobra.Command {
	var flags sessionFlags
	var request session.ModuleRequest
	cmd := &cobra.Command{
		Use:   "module FILE NAME...",
		Short: "Compute a script's modules and save their tables",
		Long: `Run a script, bring the named modules up to date, and write each to output/NAME.csv in the
data folder, with its schema.

A module is computed only if its code, its version, its inputs or a module that it requires changed.`,
		Example: "  scishell module etl.sci Agg\n  scishell module etl.sci -g Agg && dot -Tsvg -O Agg.dot",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return errors.New("module needs FILE, the script that defines the modules")
			}
			return nil
		},
		ValidArgsFunction: completeScripts,
		RunE: func(cmd *cobra.Command, args []string) error {
			request.Names = args[1:]
			return flags.withScript(cmd, args[0], func(config session.Config, cells []script.Cell) (int, error) {
				return session.RunModules(cmd.Context(), config, cells, request)
			})
		},
	}
	flags.addCommonTo(cmd)
	cmd.Flags().BoolVarP(&request.All, "dev", "d", false, "also save every module on the way")
	cmd.Flags().BoolVarP(&request.Graph, "graph", "g", false, "write NAME.dot for Graphviz, and compute nothing")
	cmd.Flags().BoolVarP(&flags.dryRun, "dry-run", "n", false, "say which modules would be computed and why, and compute none")
	cmd.Flags().BoolVar(&request.Force, "force", false, "compute every module on the way, whatever is stored")
	return cmd
}
