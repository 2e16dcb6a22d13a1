package main

import (
	_ "embed" // for the script
	"io"

	"github.com/spf13/cobra"
)

// bashCompletion stands in for cobra's script, which fails where the bash-completion package is missing.
//
//go:embed completion.bash
var bashCompletion string

func init() { register(completionCommand) }

func completionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "completion bash|zsh|fish",
		Short: "Print a script that completes commands and flags in your shell",
		Example: `  source <(scishell completion bash)    # in ~/.bashrc
  source <(scishell completion zsh)     # in ~/.zshrc, after compinit
  scishell completion fish | source     # in ~/.config/fish/config.fish`,
		ValidArgs: []string{"bash", "zsh", "fish"},
		Args:      cobra.MatchAll(exactly("SHELL: bash, zsh or fish"), cobra.OnlyValidArgs),
		RunE: func(cmd *cobra.Command, args []string) error {
			switch root, out := cmd.Root(), cmd.OutOrStdout(); args[0] {
			case "bash":
				_, err := io.WriteString(out, bashCompletion)
				return err
			case "zsh":
				return root.GenZshCompletion(out)
			default:
				return root.GenFishCompletion(out, true)
			}
		},
	}
}
