package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/scishell/scishell/internal/settings"
	"github.com/scishell/scishell/server/guard"
	"github.com/scishell/scishell/server/jobs"
	"github.com/scishell/scishell/server/jobs/host"
)

func init() {
	register(serveCommand)
	register(func() *cobra.Command {
		return &cobra.Command{Use: host.Command, Hidden: true, RunE: func(cmd *cobra.Command, _ []string) error { return host.Main(cmd.Context()) }}
	})
}

func serveCommand() *cobra.Command {
	config := jobs.Config{Log: os.Stderr}
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Serve cached datasets to scripts and web pages",
		Long: `Run the job server, which speaks Spark Jobserver's protocol with scripts in place of jars.

It runs the code that is uploaded to it, so it listens on loopback and wants a token with each
request. Every context takes the settings that the server is given.`,
		Example: `  scishell serve --context genes --token "$TOKEN"`,
		Args:    exactly(),
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if config.Settings, err = resolveSettings(cmd); err != nil {
				return err
			}
			switch given := cmd.Flags().Changed("token"); {
			case given && config.NoAuth:
				return usageErrorf("give either --token or --no-auth")
			case given && config.Token == "":
				return usageErrorf("--token is empty; leave it out to have one made up")
			case !given:
				config.Token = os.Getenv("SCISHELL_TOKEN")
			}
			server, err := jobs.Start(cmd.Context(), config)
			if errors.As(err, new(guard.AddressError)) {
				return usageError{err}
			} else if err != nil {
				return err
			}
			fmt.Println("The job server is at", server.Link())
			return server.Wait()
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&config.Address, "addr", jobs.DefaultAddress, "listen on this loopback `HOST:PORT`")
	flags.StringVar(&config.Token, "token", "", "the `TOKEN` that requests must carry (default: SCISHELL_TOKEN, else a new one)")
	flags.BoolVar(&config.NoAuth, "no-auth", false, "want no token, so that every user of this machine can run code as you")
	flags.StringArrayVar(&config.Contexts, "context", nil, "start a context of this `NAME`; may be repeated")
	addSettingFlags(cmd, settings.OfServer())
	return cmd
}
