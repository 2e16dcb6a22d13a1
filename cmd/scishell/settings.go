package main

import (
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/scishell/scishell/internal/settings"
	"github.com/scishell/scishell/provenance/cassandra"
)

func addSettingFlags(root *cobra.Command, list []settings.Setting) {
	for _, setting := range list {
		value, usage := setting.Kind, setting.Usage
		complete := cobra.NoFileCompletions
		switch setting.Kind {
		case settings.Choice:
			value = strings.Join(setting.Choices, "|")
			usage += " (default: " + setting.Choices[0] + ")"
			complete = cobra.FixedCompletions(setting.Choices, cobra.ShellCompDirectiveNoFileComp)
		case settings.File:
			complete = cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault)
		case settings.Folder:
			complete = cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs)
		}
		root.PersistentFlags().Var(&settingFlag{kind: value}, setting.Name, usage)
		cobra.CheckErr(root.RegisterFlagCompletionFunc(setting.Name, complete))
	}
}

// settingFlag holds a flag's text for package settings to parse, and names its kind in the help.
type settingFlag struct{ kind, text string }

func (f *settingFlag) Set(text string) error {
	if f.kind == settings.Pairs && f.text != "" {
		text = f.text + "\n" + text
	}
	f.text = text
	return nil
}

func (f *settingFlag) String() string { return f.text }

func (f *settingFlag) Type() string { return f.kind }

// resolveSettings returns the settings that hold for a command.
func resolveSettings(cmd *cobra.Command) (settings.Settings, error) {
	given := map[string]string{}
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		if value, ok := flag.Value.(*settingFlag); ok {
			given[flag.Name] = value.text
		}
	})
	resolved, err := settings.Resolve(".", given)
	if err == nil && resolved.Cassandra != "" {
		_, err = cassandra.ParseAddress(resolved.Cassandra)
	}
	if err != nil {
		return resolved, usageErrorf("%w", err)
	}
	return resolved, nil
}
