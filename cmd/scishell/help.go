package main

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/scishell/scishell/internal/settings"
)

// sections arranges the commands in the help. A test sees that each is in one.
var sections = []struct{ title, commands string }{
	{"Run", "run module test resume"},
	{"Ask where results came from", "log why impact sql diff view gui"},
	{"Reproduce and share", "replay export checkout mount push pull"},
	{"Serve other programs", "serve kernel"},
	{"Maintain", "gc verify doctor completion"},
}

const helpWidth = 100

// addHelp replaces cobra's layout, which would list every setting under every command.
func addHelp(root *cobra.Command) {
	root.SetUsageFunc(func(cmd *cobra.Command) error {
		_, err := io.WriteString(cmd.OutOrStdout(), usage(cmd))
		return err
	})
	topic := &cobra.Command{Use: "settings", Short: "List all settings"}
	topic.SetHelpFunc(func(cmd *cobra.Command, _ []string) {
		_, _ = io.WriteString(cmd.OutOrStdout(), settingsHelp(root.PersistentFlags()))
	})
	root.AddCommand(topic)
}

func usage(cmd *cobra.Command) string {
	var b strings.Builder
	section := func(title, text string) {
		if text != "" {
			fmt.Fprintf(&b, "\n%s:\n%s\n", title, strings.TrimRight(text, "\n"))
		}
	}
	b.WriteString("Usage:\n  " + cmd.UseLine() + "\n")
	if cmd.HasAvailableSubCommands() {
		b.WriteString("  " + cmd.CommandPath() + " COMMAND [flags]\n")
	}
	section("Examples", cmd.Example)
	if cmd.HasParent() {
		section("Commands", listCommands(cmd.Commands()))
		section("Flags", cmd.LocalFlags().FlagUsagesWrapped(helpWidth))
		return b.String() + "\nSettings such as --workspace and --workers apply too; 'scishell help settings' lists them.\n"
	}
	for _, s := range sections {
		var commands []*cobra.Command
		for name := range strings.FieldsSeq(s.commands) {
			if found, _, err := cmd.Find([]string{name}); err == nil && found != cmd {
				commands = append(commands, found)
			}
		}
		section(s.title, listCommands(commands))
	}
	section("Flags", cmd.LocalNonPersistentFlags().FlagUsagesWrapped(helpWidth))
	section("Settings", listSettings(cmd.PersistentFlags(), slices.Concat(settings.Basic(), settings.OfCluster())))
	return b.String() + "\n'scishell COMMAND --help' explains a command, and 'scishell help settings' all settings.\n"
}

func listCommands(commands []*cobra.Command) (text string) {
	for _, cmd := range commands {
		text += fmt.Sprintf("  %-12s%s\n", cmd.Name(), cmd.Short)
	}
	return text
}

func listSettings(flags *pflag.FlagSet, list []settings.Setting) string {
	chosen := pflag.NewFlagSet("", pflag.ContinueOnError)
	chosen.SortFlags = false
	for _, setting := range list {
		chosen.AddFlag(flags.Lookup(setting.Name))
	}
	// No setting has a short form, so the room for one goes.
	return strings.ReplaceAll("\n"+chosen.FlagUsagesWrapped(helpWidth+4), "\n    ", "\n")[1:]
}

func settingsHelp(flags *pflag.FlagSet) string {
	return `A setting comes from its flag, else from a variable such as SCISHELL_SCRIPT_DIR, else from the
nearest scishell.toml in this folder or above, which has lines such as script-dir = "bin".
'scishell doctor' shows those in force, and 'scishell serve --help' the job server's own.

Sessions:
` + listSettings(flags, settings.Basic()) +
		"\nClusters:\n" + listSettings(flags, settings.OfCluster()) +
		"\nDatabases:\n" + listSettings(flags, settings.OfDatabase())
}
