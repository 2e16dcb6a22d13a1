package main

import (
	"github.com/spf13/cobra"
)

func init() { register(completionCommand) }

func completionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "completion bash|zsh|fish",
		Short: "Print a script that makes your shell complete scishell's commands and flags",
		Example: `  source <(scishell completion bash)    # in ~/.bashrc; needs the bash-completion package
  source <(scishell completion zsh)     # in ~/.zshrc, after compinit
  scishell completion fish | source     # in ~/.config/fish/config.fish`,
		ValidArgs: []string{"bash", "zsh", "fish"},
		Args:      cobra.MatchAll(exactly("SHELL: bash, zsh or fish"), cobra.OnlyValidArgs),
		RunE: func(cmd *cobra.Command, args []string) error {
			switch root, out := cmd.Root(), cmd.OutOrStdout(); args[0] {
			case "bash":
				return root.GenBashCompletionV2(out, true)
			case "zsh":
				return root.GenZshCompletion(out)
			default:
				return root.GenFishCompletion(out, true)
			}
		},
	}
}
