package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/internal/slice"
	"github.com/scishell/scishell/repl"
	"github.com/scishell/scishell/session"
	"github.com/scishell/scishell/session/script"
	"github.com/scishell/scishell/workspace/diff"
	"github.com/scishell/scishell/workspace/replay"
)

func init() { register(replayCommand) }

type replayFlags struct {
	sessionFlags
	keep                            string
	current, all, asJSON, show, yes bool
}

func replayCommand() *cobra.Command {
	var f replayFlags
	cmd := &cobra.Command{
		Use:   "replay SESSION|BUNDLE",
		Short: "Run a session again from its recorded inputs, and verify its results",
		Long: `Run a session again from its recorded inputs, reusing nothing, and verify each
dataset, saved file and cell output. It runs in a folder of its own, so your
files and your workspace stay as they are.

The exit status is 1 if a result differs; the first is shown with its cause.
Replaying a bundle runs its author's code with your rights.`,
		Example: `  scishell replay last
  scishell replay last --current
  scishell replay study.bundle -o results`,
		Args: exactly("a session, such as last, or a bundle"),
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	flags := cmd.Flags()
	flags.BoolVar(&f.current, "current", false, "read today's inputs, not the recorded ones")
	flags.StringVarP(&f.keep, "output", "o", "", "leave the replay's files in the new folder `DIR`")
	flags.StringArrayVarP(&f.params, "param", "p", nil, "give a parameter another value, as `NAME=VALUE`; may be repeated")
	flags.BoolVar(&f.all, "all", false, "list all differences, not only the first")
	flags.BoolVar(&f.asJSON, "json", false, "print JSON, with all differences")
	flags.BoolVar(&f.show, "show", false, "print the cells, and run nothing")
	flags.BoolVar(&f.yes, "yes", false, "do not ask before running a bundle's code")
	return cmd
}

func (f *replayFlags) run(cmd *cobra.Command, target string) error {
	config, err := f.config(cmd)
	if err != nil {
		return err
	}
	options := replay.Options{
		Settings: config.Settings, Params: config.Params, Current: f.current, Keep: f.keep, Echo: repl.Echo, Stderr: os.Stderr,
	}
	if !f.all && !f.asJSON {
		options.Limit = shownDifferences / 2
	}
	return withRecord(cmd, target, func(record diff.Side, bundled bool) error {
		if options.Foreign = bundled; bundled && !f.show {
			if err := f.warn(cmd.Context(), target); err != nil {
				return err
			}
		}
		return f.replay(cmd, record, options)
	})
}

// warn says what replaying a bundle means, and at a terminal waits for consent.
func (f *replayFlags) warn(ctx context.Context, path string) error {
	fmt.Fprintf(os.Stderr, "Replaying %s runs its author's code on this machine, with your rights. Go on only if you trust them; --show prints the code.\n", display.Escape(path))
	if f.yes || !term.IsTerminal(int(os.Stdin.Fd())) || display.Columns(os.Stderr) == 0 {
		return nil
	}
	if !confirm(ctx, "Run it?", false) {
		return cmp.Or(ctx.Err(), errors.New("nothing was run"))
	}
	return nil
}

func (f *replayFlags) replay(cmd *cobra.Command, from diff.Side, options replay.Options) error {
	if f.show {
		cells, err := from.Workspace.DB.Cells(cmd.Context(), from.Session.ID)
		if err == nil {
			_, err = io.WriteString(cmd.OutOrStdout(), display.EscapeLines(script.Join(slice.Map(cells, session.SourceOf))))
		}
		return err
	}
	report, err := replay.Run(cmd.Context(), from, options)
	if err != nil {
		return err
	}
	return printReport(cmd, report, f.asJSON, report.Identical)
}
