package main

import (
	"cmp"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/scishell/scishell/internal/settings"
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
	var listen listenFlags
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
			if cmd.Flags().Changed("token") && config.NoAuth {
				return usageErrorf("give either --token or --no-auth")
			}
			config.Address = cmp.Or(listen.addr, jobs.DefaultAddress)
			if config.Token, err = listen.givenToken(cmd); err != nil {
				return err
			}
			server, err := jobs.Start(cmd.Context(), config)
			if err != nil {
				return blameAddress(err)
			}
			fmt.Println("The job server is at", server.Link())
			return server.Wait()
		},
	}
	flags := cmd.Flags()
	listen.addTo(cmd, jobs.DefaultAddress)
	flags.BoolVar(&config.NoAuth, "no-auth", false, "want no token, so that every user of this machine can run code as you")
	flags.StringArrayVar(&config.Contexts, "context", nil, "start a context of this `NAME`; may be repeated")
	addSettingFlags(cmd, settings.OfServer())
	return cmd
}
