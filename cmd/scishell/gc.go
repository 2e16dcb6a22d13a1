package main

import (
	"errors"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/scishell/scishell/internal/settings"
	"github.com/scishell/scishell/internal/size"
	"github.com/scishell/scishell/workspace"
)

func init() { register(gcCommand) }

func gcCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "gc",
		Short: "Free space in the workspace",
		Long: `Free what no session refers to. With a limit, first drop old sessions: their provenance,
their branches of the history, and the results that only they have.

Running sessions stay, and so does all that a remaining result descends from.
Files outside the workspace are never touched.`,
		Example: `  scishell gc
  scishell gc --older-than 30d --keep 5 --dry-run
  scishell gc --max-size 50G`,
		Args: exactly(),
	}
	var options workspace.GCOptions
	flags := cmd.Flags()
	flags.Var(limitFlag[time.Duration]{&options.OlderThan, settings.ParseAge}, "older-than", "drop sessions that ended more than `AGE` ago, such as 12h, 30d or 8w")
	flags.Var(limitFlag[int64]{&options.MaxSize, size.Parse}, "max-size", "drop the oldest sessions until the workspace fits in `SIZE`")
	flags.Var(limitFlag[int]{&options.Keep, parseCount}, "keep", "keep the newest `N` sessions; without another limit, drop the rest")
	flags.BoolVarP(&options.DryRun, "dry-run", "n", false, "say what would be freed, and change nothing")
	return reportCommand(cmd, func(w *workspace.Workspace, _ []string, _ bool) (workspace.Report, error) {
		settings, err := resolveSettings(cmd)
		if err != nil {
			return nil, err
		}
		options.Repository = settings.Repository
		return w.GC(cmd.Context(), options)
	})
}

// limitFlag is a flag whose value stays nil unless it is given.
type limitFlag[T any] struct {
	value **T
	parse func(string) (T, error)
}

func (f limitFlag[T]) Set(text string) error {
	value, err := f.parse(text)
	*f.value = &value
	return err
}

func (limitFlag[T]) String() string { return "" }
func (limitFlag[T]) Type() string   { return "limit" }

func parseCount(text string) (int, error) {
	n, err := strconv.ParseUint(text, 10, 31)
	if err != nil {
		return 0, errors.New("give a whole number, 0 or more")
	}
	return int(n), nil
}
