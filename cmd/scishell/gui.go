package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/scishell/scishell/gui"
	"github.com/scishell/scishell/server/view"
)

func init() { register(guiCommand) }

const howToGetTheWindow = `To get it, install GTK and WebKit (on Debian, libgtk-3-dev and libwebkit2gtk-4.1-dev), and in a clone run
  go install -tags ` + gui.Tags + ` ./cmd/scishell`

func guiCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "gui",
		Short: "Open the viewer and notebook in a desktop window",
		Long:  "Show what `scishell view` does in a window of its own, which not every build has.\n\n" + howToGetTheWindow,
		Args:  exactly(),
		RunE:  runGUI,
	}
}

func runGUI(cmd *cobra.Command, args []string) error {
	err := gui.Run(cmd.Context(), func(workspace string) (view.Config, error) {
		if workspace != "" {
			if err := cmd.Flags().Set("workspace", workspace); err != nil {
				return view.Config{}, err
			}
		}
		return viewerConfig(cmd)
	})
	if !errors.Is(err, gui.ErrAbsent) {
		return err
	}
	err = fmt.Errorf("%w.\n%s\n`scishell view` shows the same pages in a browser.", err, howToGetTheWindow)
	if !term.IsTerminal(int(os.Stdin.Fd())) {
		return err
	}
	if confirm(cmd.Context(), fmt.Sprintf("scishell: %v Open them there now?", err), true) {
		return new(viewFlags).serve(cmd, args)
	}
	return exitStatus(statusFailed)
}
