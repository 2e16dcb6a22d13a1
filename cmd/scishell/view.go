package main

import (
	"context"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/repl"
	"github.com/scishell/scishell/server/view"
	"github.com/scishell/scishell/session"
)

func init() { register(viewCommand) }

type viewFlags struct {
	listenFlags
	noBrowser bool
}

func viewCommand() *cobra.Command {
	var flags viewFlags
	cmd := &cobra.Command{
		Use:   "view",
		Short: "Open the viewer and notebook in a browser",
		Long: `Serve the viewer of sessions, lineage and files, and a notebook, until Ctrl-C.

The notebook runs code, so the server listens on loopback only, and lets in only those
who have the token in the link that it prints. From another machine, use ssh -L.`,
		Args: exactly(),
		RunE: flags.serve,
	}
	flags.addTo(cmd, "127.0.0.1:8000, or the next free port")
	cmd.Flags().BoolVar(&flags.noBrowser, "no-browser", false, "only print the link")
	return cmd
}

func viewerConfig(cmd *cobra.Command) (view.Config, error) {
	s, err := resolveSettings(cmd)
	return view.Config{Session: session.Config{Settings: s, Stdout: os.Stdout, Stderr: os.Stderr}, Echo: repl.Echo}, err
}

func (f *viewFlags) serve(cmd *cobra.Command, _ []string) error {
	config, err := viewerConfig(cmd)
	if err != nil {
		return err
	}
	token, err := f.givenToken(cmd)
	if err != nil {
		return err
	}
	server, err := view.Listen(config, f.addr, token)
	if err != nil {
		return blameAddress(err)
	}
	_, _ = fmt.Fprintf(cmd.ErrOrStderr(), "The viewer of %s runs until Ctrl-C, at\n", display.Escape(config.Session.Settings.Workspace))
	_, _ = fmt.Fprintln(cmd.OutOrStdout(), server.Link)
	ctx, cancel := context.WithCancel(cmd.Context())
	defer cancel()
	if !f.noBrowser && display.Columns(os.Stdout) > 0 {
		if err := server.OpenBrowser(ctx); err != nil {
			_, _ = fmt.Fprintln(cmd.ErrOrStderr(), "No browser could be opened:", err)
		}
	}
	return server.Serve(ctx)
}
