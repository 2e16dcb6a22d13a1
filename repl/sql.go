package repl

import (
	"context"
	"errors"

	"github.com/scishell/scishell/workspace"
	"github.com/scishell/scishell/workspace/query"
)

// shownRows is as many as a person would scroll through.
const shownRows = 200

func (sh *shell) sql(ctx context.Context, text string) (err error) {
	engine := sh.session.Engine
	if err := engine.Recorder().Flush(); err != nil {
		return err
	}
	w, err := workspace.Open(engine.Settings().Workspace)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, w.Close()) }()
	if text == "" {
		views, err := query.Views(ctx, w, "")
		if err != nil {
			return err
		}
		return views.WriteText(sh.out, sh.width())
	}
	result, err := query.Run(ctx, w, text, query.Options{Current: engine.ID(), Limit: shownRows})
	if err != nil {
		return err
	}
	err = result.WriteText(sh.out, sh.width())
	for _, note := range result.Notes {
		sh.println(note)
	}
	return err
}
