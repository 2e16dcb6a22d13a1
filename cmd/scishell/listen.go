package main

import (
	"cmp"
	"errors"
	"os"

	"github.com/spf13/cobra"

	"github.com/scishell/scishell/internal/secret"
	"github.com/scishell/scishell/server/guard"
)

// listenFlags are the flags of the commands that serve HTTP.
type listenFlags struct{ addr, token string }

func (f *listenFlags) addTo(cmd *cobra.Command, defaultAddress string) {
	cmd.Flags().StringVar(&f.addr, "addr", "", "listen on this loopback `HOST:PORT` (default: "+defaultAddress+")")
	cmd.Flags().StringVar(&f.token, "token", "", "the `TOKEN` that requests must carry (default: $SCISHELL_TOKEN, else a new one)")
}

// givenToken returns the user's token, or "" if one is to be made up.
func (f *listenFlags) givenToken(cmd *cobra.Command) (string, error) {
	if cmd.Flags().Changed("token") && f.token == "" {
		return "", usageErrorf("--token is empty; leave it out to have one made up")
	}
	token := cmp.Or(f.token, os.Getenv("SCISHELL_TOKEN"))
	secret.Learn("token", token)
	return token, nil
}

// blameAddress makes a refused address a mistake in the command line.
func blameAddress(err error) error {
	if errors.As(err, new(guard.AddressError)) {
		return usageErrorf("--addr: %w", err)
	}
	return err
}
