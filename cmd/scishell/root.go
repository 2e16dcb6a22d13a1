package main

import (
	"fmt"
	"os"
	"runtime"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"golang.org/x/term"

	"github.com/scishell/scishell/engine"
	"github.com/scishell/scishell/internal/settings"
	"github.com/scishell/scishell/internal/spell"
	"github.com/scishell/scishell/repl"
)

var subcommands []func() *cobra.Command

// register adds a subcommand.
func register(command func() *cobra.Command) { subcommands = append(subcommands, command) }

func rootCommand() *cobra.Command {
	var flags sessionFlags
	root := &cobra.Command{
		Use:   "scishell",
		Short: "A Go shell for scientific dataflows",
		Long: `scishell runs Go and outside programs over records and files, reuses finished work,
and records where every result came from.

Without a command it opens the shell, or runs piped input as a script.`,
		Version:       fmt.Sprintf("%s (%s, %s/%s)", engine.Version(), runtime.Version(), runtime.GOOS, runtime.GOARCH),
		Args:          noSuchCommand,
		RunE:          flags.runRoot,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetFlagErrorFunc(hintAtFlag)
	flags.addTo(root)
	addSettingFlags(root, settings.All())
	for _, command := range subcommands {
		root.AddCommand(command())
	}
	addHelp(root)
	return root
}

func (f *sessionFlags) runRoot(cmd *cobra.Command, args []string) error {
	if len(args) > 0 {
		return f.runScript(cmd, args[0])
	}
	if !term.IsTerminal(int(os.Stdin.Fd())) {
		return f.runScript(cmd, "-")
	}
	config, err := f.config(cmd)
	if err != nil {
		return err
	}
	shellOwnsInterrupts.Store(true)
	return repl.Run(cmd.Context(), config)
}

// noSuchCommand refuses arguments, but for the script with which the system calls us for a #! line.
func noSuchCommand(root *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	if info, err := os.Stat(args[0]); err == nil && info.Mode().IsRegular() && info.Mode()&0o111 != 0 {
		return exactly("FILE")(root, args)
	}
	if strings.HasSuffix(args[0], ".sci") || strings.HasSuffix(args[0], ".go") {
		return fmt.Errorf("%q is not a command; to run it, use: scishell run %s", args[0], args[0])
	}
	var names []string
	for _, cmd := range root.Commands() {
		if cmd.IsAvailableCommand() {
			names = append(names, cmd.Name())
		}
	}
	return fmt.Errorf("there is no command %q%s", args[0], spell.Hint(args[0], names))
}

func hintAtFlag(cmd *cobra.Command, err error) error {
	typed, unknown := strings.CutPrefix(err.Error(), "unknown flag: ")
	if !unknown {
		return err
	}
	var names []string
	cmd.Flags().VisitAll(func(flag *pflag.Flag) { names = append(names, "--"+flag.Name) })
	return fmt.Errorf("%w%s", err, spell.Hint(typed, names))
}

// exactly accepts one argument for each of the names, which its errors use.
func exactly(names ...string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) < len(names) {
			return fmt.Errorf("%s needs %s", cmd.Name(), names[len(args)])
		}
		return atMost(len(names))(cmd, args)
	}
}

func atMost(n int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) > n {
			return fmt.Errorf("%s did not expect the argument %q", cmd.Name(), args[n])
		}
		return nil
	}
}
