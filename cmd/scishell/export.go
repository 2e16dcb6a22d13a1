package main

import (
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/scishell/scishell/internal/progress"
	"github.com/scishell/scishell/workspace"
	"github.com/scishell/scishell/workspace/export"
)

func init() { register(exportCommand) }

func exportCommand() *cobra.Command {
	var help strings.Builder
	help.WriteString("Write a session in a form that is of use elsewhere. The formats are:\n\n")
	for _, f := range export.Formats() {
		fmt.Fprintf(&help, "  %-10s%s\n", f.Name, f.Summary)
	}
	help.WriteString("\nA file that scishell did not write, or that was edited since, is not replaced.")
	cmd := &cobra.Command{
		Use:   "export SESSION --format FORMAT [-o PATH]",
		Short: "Write a session as a script, a bundle or in a standard format",
		Long:  help.String(),
		Example: `  scishell export last --format ro-crate -o crate --license CC-BY-4.0
  scishell export last --format dot | dot -Tsvg > flow.svg`,
		Args:              exactly("a session, such as last"),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	var request export.Request
	flags := cmd.Flags()
	name := flags.String("format", "", "the `FORMAT` to write")
	flags.StringVarP(&request.Output, "output", "o", export.Stdout, "the `PATH` to write; - is standard output")
	flags.StringVar(&request.For, "for", "", "only what the `DATASET` with this name or number needs")
	flags.StringVar(&request.License, "license", "", "an RO-Crate's licence, as an `SPDX` identifier or a URL")
	flags.BoolVar(&request.Overwrite, "overwrite", false, "replace any file that is in the way")
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("format", cobra.FixedCompletions(export.Names(), cobra.ShellCompDirectiveNoFileComp)))
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		format, err := export.Find(*name)
		switch {
		case *name == "":
			return usageErrorf("export needs --format, with one of %s", strings.Join(export.Names(), ", "))
		case err != nil:
			return usageError{err}
		case format.Binary && request.Output == export.Stdout:
			return usageErrorf("the format %s needs a path to write; give one with -o", format.Name)
		case request.For != "" && !format.TakesFor:
			return usageErrorf("the format %s holds a whole session, so it takes no --for", format.Name)
		}
		return inWorkspace(cmd, func(w *workspace.Workspace) (err error) {
			if request.Session, err = w.Session(cmd.Context(), args[0]); err != nil {
				return err
			}
			request.Workspace, request.Stdout, request.Progress = w, cmd.OutOrStdout(), progress.New(os.Stderr)
			defer request.Progress.Clear()
			return format.Write(cmd.Context(), request)
		})
	}
	return cmd
}
