package view

import (
	"cmp"
	"context"
	"net/http"

	"github.com/scishell/scishell/workspace/diff"
	"github.com/scishell/scishell/workspace/query"
)

// The bounds of answers: the records listed for each dataset that differs, and the rows of a query.
const (
	comparedRecords = 200
	queryRows       = 1000
)

func (v *Viewer) compare(r *http.Request) (any, error) {
	a, aErr := v.scope(r, r.URL.Query().Get("a"))
	b, bErr := v.scope(r, r.URL.Query().Get("b"))
	if err := cmp.Or(aErr, bErr); err != nil {
		return nil, err
	}
	report, err := diff.Compare(r.Context(), diff.Side{Workspace: a.Workspace, Session: a.session},
		diff.Side{Workspace: b.Workspace, Session: b.session}, diff.Options{Limit: comparedRecords})
	return report, refused(err)
}

func (v *Viewer) sqlViews(r *http.Request) (any, error) {
	w, err := v.workspace()
	if err != nil {
		return nil, err
	}
	views, err := query.Views(r.Context(), w, r.URL.Query().Get("session"))
	return map[string]any{"views": []query.View(views)}, refused(err)
}

func (v *Viewer) sql(r *http.Request) (any, error) {
	var body struct {
		Query   string `json:"query"`
		Session string `json:"session"`
		ID      string `json:"id"`
	}
	if err := decode(r, &body); err != nil {
		return nil, err
	}
	w, err := v.workspace()
	if err != nil {
		return nil, err
	}
	// The window never cancels a request, so a query can also be stopped by name.
	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	if body.ID != "" {
		v.queries.Store(body.ID, cancel)
		defer v.queries.Delete(body.ID)
	}
	result, err := query.Run(ctx, w, body.Query, query.Options{Session: body.Session, Limit: queryRows})
	if ctx.Err() != nil {
		return nil, failf(http.StatusConflict, "the query was stopped")
	}
	return result, refused(err)
}

func (v *Viewer) stopSQL(r *http.Request) (any, error) {
	var body struct {
		ID string `json:"id"`
	}
	if err := decode(r, &body); err != nil {
		return nil, err
	}
	cancel, running := v.queries.Load(body.ID)
	if running {
		cancel.(context.CancelFunc)()
	}
	return map[string]bool{"stopped": running}, nil
}
