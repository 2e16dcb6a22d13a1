package main

import (
	"context"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/scishell/scishell/session"
	"github.com/scishell/scishell/session/script"
)

// pipedScript is what a script on standard input is called, in errors and in the log.
const pipedScript = "stdin"

// sessionFlags are the flags of the commands that run cells.
type sessionFlags struct {
	params            []string
	name              string
	keepGoing, dryRun bool
}

func (f *sessionFlags) addTo(cmd *cobra.Command) {
	f.addCommonTo(cmd)
	cmd.Flags().BoolVar(&f.keepGoing, "keep-going", false, "run a script's later cells after one has failed")
	cmd.Flags().BoolVarP(&f.dryRun, "dry-run", "n", false, "list the programs that would run, and start none")
}

func (f *sessionFlags) addCommonTo(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringArrayVarP(&f.params, "param", "p", nil, "give sc.Param a value, as `NAME=VALUE`; may be repeated")
	flags.StringVar(&f.name, "name", "", "the session's `NAME` in the log")
	for _, name := range []string{"param", "name"} {
		cobra.CheckErr(cmd.RegisterFlagCompletionFunc(name, cobra.NoFileCompletions))
	}
}

func (f *sessionFlags) config(cmd *cobra.Command) (config session.Config, err error) {
	config = session.Config{Name: f.name, DryRun: f.dryRun, Params: map[string]string{}, Stdout: os.Stdout, Stderr: os.Stderr}
	for _, param := range f.params {
		name, value, ok := strings.Cut(param, "=")
		if !ok || name == "" {
			return config, usageErrorf("-p takes NAME=VALUE, with no spaces round the =, and not %q", param)
		}
		config.Params[name] = value
	}
	config.Settings, err = resolveSettings(cmd)
	return config, err
}

func (f *sessionFlags) runScript(cmd *cobra.Command, path string) error {
	return f.withScript(cmd, path, func(config session.Config, cells []script.Cell) (int, error) {
		return session.RunScript(cmd.Context(), config, cells, f.keepGoing)
	})
}

// withScript reads a script for run, which returns an exit status.
func (f *sessionFlags) withScript(cmd *cobra.Command, path string, run func(session.Config, []script.Cell) (int, error)) error {
	config, err := f.config(cmd)
	if err != nil {
		return err
	}
	if config.Script = path; path == "-" {
		config.Script = pipedScript
	}
	cells, err := readScript(cmd.Context(), path)
	if err != nil {
		return err
	}
	status, err := run(config, cells)
	if err == nil && status != 0 {
		return exitStatus(status)
	}
	return err
}

// readScript gives up when ctx ends, since a pipe may stay open for ever.
func readScript(ctx context.Context, path string) ([]script.Cell, error) {
	var cells []script.Cell
	done := make(chan error, 1)
	go func() {
		var err error
		if path == "-" {
			cells, err = script.Read(pipedScript, ".", os.Stdin)
		} else {
			cells, err = script.ReadFile(path)
		}
		done <- err
	}()
	select {
	case err := <-done:
		return cells, err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func completeScripts(_ *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
	if len(args) > 0 {
		return nil, cobra.ShellCompDirectiveNoFileComp
	}
	return []string{"sci", "go"}, cobra.ShellCompDirectiveFilterFileExt
}
