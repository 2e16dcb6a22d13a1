package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/scishell/scishell/internal/settings"
	"github.com/scishell/scishell/workspace"
)

func init() { register(checkoutCommand) }

func checkoutCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "checkout SESSION DIR",
		Short: "Copy a session's file groups out",
		Long: `Copy the file groups of a session to DIR/STEP/GROUP/FILE.
A file that scishell did not write, or that was edited since, is not replaced.`,
		Example: `  scishell checkout last results
  scishell checkout last~1 before --step tree --group 'gene1*'`,
		Args: exactly("a session, such as last", "a folder to copy into"),
	}
	var options workspace.CheckoutOptions
	flags := cmd.Flags()
	flags.StringArrayVar(&options.Steps, "step", nil, "only the `STEP` with this name or number; may be repeated")
	flags.StringArrayVar(&options.Groups, "group", nil, "only the groups whose name matches `PATTERN`; may be repeated")
	flags.BoolVar(&options.Overwrite, "overwrite", false, "replace any file that is in the way")
	return verdictCommand(cmd, func(s settings.Settings, args []string) (workspace.Report, bool, error) {
		w, err := workspace.Open(s.Workspace)
		if err != nil {
			return nil, false, err
		}
		done, err := w.Checkout(cmd.Context(), args[0], args[1], options)
		return done, err == nil && len(done.Lost) == 0, errors.Join(err, w.Close())
	})
}
