package main

import (
	"bytes"
	"errors"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/scishell/scishell/internal/progress"
	"github.com/scishell/scishell/workspace"
	"github.com/scishell/scishell/workspace/query"
)

func init() { register(sqlCommand) }

func sqlCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "sql [QUERY]",
		Short: "Query provenance and named datasets with SQL",
		Long: `Answer one read-only SQLite query, also while a session runs. Without a query,
list the views and their columns. The query - is read from standard input.

A named dataset is a view of its recorded values, from the newest session that
has the name. In a query, :session is the id of the last session.`,
		Example: `  scishell sql "SELECT command, exit_code FROM tasks WHERE state = 'failed'"
  scishell sql --session last "SELECT name, sum(seconds) FROM tasks GROUP BY name"
  scishell sql --csv "SELECT * FROM sizes" > sizes.csv`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) > 1 {
				return errors.New("sql takes one query; put it in quotes")
			}
			return nil
		},
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	var flags sqlFlags
	cmd.Flags().StringVar(&flags.session, "session", "", "show only this `SESSION`")
	cmd.Flags().BoolVar(&flags.json, "json", false, "print a JSON list with an object for each row")
	cmd.Flags().BoolVar(&flags.csv, "csv", false, "print CSV")
	cmd.MarkFlagsMutuallyExclusive("json", "csv")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return inWorkspace(cmd, func(w *workspace.Workspace) error {
			if len(args) > 0 {
				return flags.answer(cmd, w, args[0])
			}
			views, err := query.Views(cmd.Context(), w, flags.session)
			if err != nil {
				return err
			}
			return workspace.Print(cmd.OutOrStdout(), views, flags.json)
		})
	}
	return cmd
}

type sqlFlags struct {
	session   string
	json, csv bool
}

func (f sqlFlags) answer(cmd *cobra.Command, w *workspace.Workspace, text string) error {
	if text == "-" {
		piped, err := io.ReadAll(io.LimitReader(cmd.InOrStdin(), 2<<20)) // more than a query may have
		if err != nil {
			return err
		}
		text = string(bytes.TrimPrefix(piped, []byte("\ufeff")))
	}
	line := progress.New(os.Stderr)
	line.Update(progress.State{Step: "query"})
	defer line.Clear()
	rows, err := query.Start(cmd.Context(), w, text, query.Options{Session: f.session})
	if err != nil {
		return err
	}
	switch {
	case f.json:
		err = rows.WriteJSON(line.Writer(cmd.OutOrStdout()))
	case f.csv:
		err = rows.WriteCSV(line.Writer(cmd.OutOrStdout()))
	default:
		var result query.Result
		if result, err = rows.Collect(query.TableRows); err == nil {
			line.Clear()
			err = workspace.Print(cmd.OutOrStdout(), result, false)
		}
	}
	for _, note := range rows.Notes() {
		line.Notice(note)
	}
	return errors.Join(err, rows.Close())
}
