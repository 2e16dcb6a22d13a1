package main

import (
	"regexp"

	"github.com/spf13/cobra"

	"github.com/scishell/scishell/session"
	"github.com/scishell/scishell/session/script"
)

func init() { register(testCommand) }

func testCommand() *cobra.Command {
	var flags sessionFlags
	var pattern string
	cmd := &cobra.Command{
		Use:               "test FILE",
		Short:             "Run a script's tests",
		Long:              "Run a script, and then each of its functions TestX(t *T). The exit status is 1 if one fails.",
		Example:           "  scishell test etl_test.sci --run Agg",
		Args:              exactly("FILE, the script that holds the tests"),
		ValidArgsFunction: completeScripts,
		RunE: func(cmd *cobra.Command, args []string) error {
			match, err := regexp.Compile(pattern)
			if err != nil {
				return usageErrorf("--run takes a regular expression: %w", err)
			}
			return flags.withScript(cmd, args[0], func(config session.Config, cells []script.Cell) (int, error) {
				return session.RunTests(cmd.Context(), config, cells, match)
			})
		},
	}
	flags.addCommonTo(cmd)
	cmd.Flags().StringVar(&pattern, "run", "", "run only the tests whose names match `REGEXP`")
	return cmd
}
