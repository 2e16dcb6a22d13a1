package main

import (
	"os"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/scishell/scishell/repl"
	"github.com/scishell/scishell/session"
	"github.com/scishell/scishell/session/script"
	"github.com/scishell/scishell/workspace"
)

func init() { register(resumeCommand) }

func resumeCommand() *cobra.Command {
	var f sessionFlags
	cmd := &cobra.Command{
		Use:   "resume [SESSION]",
		Short: "Open a shell with a session's definitions, variables and datasets back",
		Long: `Go on from a session that has ended or crashed, by default the newest. None of
its cells is run again, and what cannot be restored is listed.

With piped input, run that as a script in the resumed session.`,
		Example: `  scishell resume
  echo 'sizes.Show()' | scishell resume last~1`,
		Args:              atMost(1),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	f.addCommonTo(cmd)
	cmd.Flags().BoolVar(&f.keepGoing, "keep-going", false, "run the later cells of piped input after one has failed")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		config, err := f.config(cmd)
		if err != nil {
			return err
		}
		ctx, piped := cmd.Context(), !term.IsTerminal(int(os.Stdin.Fd()))
		var cells []script.Cell
		if piped {
			if cells, err = readScript(ctx, "-"); err != nil {
				return err
			}
		}
		return inWorkspace(cmd, func(w *workspace.Workspace) error {
			if config, err = w.Resume(ctx, append(args, "")[0], config); err != nil {
				return err
			}
			if !piped {
				shellOwnsInterrupts.Store(true)
				return repl.Run(ctx, config)
			}
			status, err := session.RunScript(ctx, config, cells, f.keepGoing)
			if err == nil && status != 0 {
				return exitStatus(status)
			}
			return err
		})
	}
	return cmd
}
