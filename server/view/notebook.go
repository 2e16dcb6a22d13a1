package view

import (
	"cmp"
	"context"
	"net/http"
	"time"

	"github.com/scishell/scishell/internal/slice"
	"github.com/scishell/scishell/interp/assist"
	"github.com/scishell/scishell/server/notebook"
)

// newsPatience is how long a question about a run waits for news.
const newsPatience = time.Second

func (v *Viewer) notebookStatus(*http.Request) (any, error) {
	id, shared := v.notebook.Status()
	return map[string]any{"session": id, "shared": shared}, nil
}

func (v *Viewer) submit(r *http.Request) (any, error) {
	var body struct {
		Path  string   `json:"path"`
		Cells []string `json:"cells"`
	}
	if err := decode(r, &body); err != nil {
		return nil, err
	}
	runs, err := v.notebook.Submit(body.Path, body.Cells)
	return map[string]any{"runs": slice.Map(runs, func(run *notebook.Run) notebook.Snapshot { return run.Await(r.Context(), 0, 0) })}, err
}

func (v *Viewer) awaitRun(r *http.Request) (any, error) {
	revision, revisionErr := parameter(r, "after", 0)
	from, fromErr := parameter(r, "from", 0)
	if err := cmp.Or(revisionErr, fromErr); err != nil {
		return nil, err
	}
	run := v.notebook.Find(r.PathValue("run"))
	if run == nil {
		return nil, failf(http.StatusNotFound, "that run's output is no longer kept")
	}
	ctx, cancel := context.WithTimeout(r.Context(), newsPatience)
	defer cancel()
	return run.Await(ctx, revision, from), nil
}

func (v *Viewer) interrupt(r *http.Request) (any, error) {
	v.notebook.Interrupt()
	return v.notebookStatus(r)
}

func (v *Viewer) restart(r *http.Request) (any, error) {
	if err := v.notebook.Restart(context.WithoutCancel(r.Context())); err != nil {
		return nil, err
	}
	return v.notebookStatus(r)
}

func (v *Viewer) complete(r *http.Request) (any, error) {
	var body struct {
		Path   string `json:"path"`
		Source string `json:"source"`
	}
	if err := decode(r, &body); err != nil {
		return nil, err
	}
	word, choices, signature, err := v.notebook.Complete(body.Path, body.Source)
	return map[string]any{"word": word, "signature": signature, "choices": slice.Map(choices, func(c assist.Choice) map[string]string {
		return map[string]string{"text": c.Text, "detail": c.Detail}
	})}, err
}

func (v *Viewer) scripts(*http.Request) (any, error) {
	return map[string]any{"scripts": v.notebook.Scripts()}, nil
}

func (v *Viewer) openScript(r *http.Request) (any, error) {
	opened, err := v.notebook.Open(r.URL.Query().Get("path"))
	return opened, refused(err)
}

func (v *Viewer) saveScript(r *http.Request) (any, error) {
	var body struct {
		notebook.Script
		Overwrite bool `json:"overwrite"`
	}
	if err := decode(r, &body); err != nil {
		return nil, err
	}
	saved, err := v.notebook.Save(body.Script, body.Overwrite)
	return saved, refused(err)
}

// refused lays an error that has no status of its own to what was asked for, and not to the server.
func refused(err error) error {
	if err != nil && statusOf(err) == http.StatusInternalServerError {
		return failure{http.StatusUnprocessableEntity, err}
	}
	return err
}
