// Package view serves the viewer: the built front end, and the JSON API that docs/viewer-api.md describes.
//
// The same handler serves a browser, behind package guard, and the desktop window, which calls it
// directly. No response is streamed, since the window cannot take that. Whatever users or their
// programs wrote leaves as JSON text, or as bytes that a browser will not run.
package view

import (
	"context"
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/scishell/scishell/engine"
	"github.com/scishell/scishell/frontend"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/provenance/sqlite"
	"github.com/scishell/scishell/server/notebook"
	"github.com/scishell/scishell/session"
	"github.com/scishell/scishell/workspace"
)

// Config says what a viewer shows, and where its notebook's cells run.
type Config struct {
	// Session names the workspace in its settings. The notebook starts its sessions with it.
	Session session.Config
	// Shared, if set, is the session in which the notebook runs cells.
	Shared *session.Session
	// Echo prints the value of a cell's final expression.
	Echo session.Echo
	// Desktop tells the front end that it is in the window.
	Desktop bool
}

// Viewer is the handler. It checks no token: see [Listen].
type Viewer struct {
	config   Config
	dir      string
	notebook *notebook.Notebook
	routes   *http.ServeMux
	cuts     cuts
	outlines outlines
	queries  sync.Map // by id, what cancels the SQL that is being answered

	mu     sync.Mutex
	opened *workspace.Workspace
}

// New returns a viewer. The workspace need not exist yet, and only running a cell makes it.
func New(config Config) (*Viewer, error) {
	dir, err := os.Getwd()
	if err != nil {
		return nil, err
	}
	v := &Viewer{config: config, dir: dir, routes: http.NewServeMux()}
	v.notebook = notebook.New(notebook.Config{Shared: config.Shared, Session: config.Session, Echo: config.Echo, Dir: dir})
	for pattern, answer := range v.endpoints() {
		method, path, _ := strings.Cut(pattern, " ")
		v.routes.Handle(method+" "+apiPrefix+path, answer)
	}
	v.routes.HandleFunc("GET "+apiPrefix+"/content/{digest}", v.download)
	v.routes.HandleFunc("GET "+apiPrefix+"/content/{digest}/image", v.image)
	v.routes.Handle("GET /api/", endpoint(func(r *http.Request) (any, error) {
		return nil, failf(http.StatusNotFound, "the API has no %s", r.URL.Path)
	}))
	v.routes.Handle("GET /", frontend.Handler())
	return v, nil
}

const apiPrefix = "/api/v1"

func (v *Viewer) endpoints() map[string]endpoint {
	const step = "/sessions/{session}/steps/{step}"
	return map[string]endpoint{
		"GET /workspace":                       v.describe,
		"GET /sessions":                        v.sessions,
		"GET /sessions/{session}":              v.inSession(overview),
		"GET /sessions/{session}/tasks":        v.inSession(tasks),
		"GET /sessions/{session}/files":        v.inSession(files),
		"GET " + step + "/tasks/{partition}":   v.inSession(task),
		"GET " + step + "/records":             v.inSession(page),
		"GET " + step + "/records/{at}":        v.inSession(oneRecord),
		"GET " + step + "/records/{at}/why":    v.inSession(lineage(false)),
		"GET " + step + "/records/{at}/impact": v.inSession(lineage(true)),
		"GET /content/{digest}/preview":        v.preview,
		"GET /content/{digest}/diff/{other}":   v.diffContent,
		"GET /compare":                         v.compare,
		"GET /sql/views":                       v.sqlViews,
		"POST /sql":                            v.sql,
		"POST /sql/stop":                       v.stopSQL,
		"GET /notebook":                        v.notebookStatus,
		"POST /notebook/runs":                  v.submit,
		"GET /notebook/runs/{run}":             v.awaitRun,
		"POST /notebook/interrupt":             v.interrupt,
		"POST /notebook/restart":               v.restart,
		"POST /notebook/complete":              v.complete,
		"GET /notebook/scripts":                v.scripts,
		"GET /notebook/script":                 v.openScript,
		"PUT /notebook/script":                 v.saveScript,
	}
}

// pagePolicy lets the page load nothing from elsewhere, and run no script but its own.
const pagePolicy = "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; " +
	"font-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

func (v *Viewer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Security-Policy", pagePolicy)
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Referrer-Policy", "same-origin")
	v.routes.ServeHTTP(w, r)
}

// Busy reports whether the notebook has a cell running.
func (v *Viewer) Busy() bool { return v.notebook.Busy() }

// Close stops the notebook's cells and ends its session.
func (v *Viewer) Close(ctx context.Context) error {
	err := v.notebook.Close(ctx)
	v.cuts.close()
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.opened != nil {
		err = errors.Join(err, v.opened.Close())
	}
	return err
}

// workspace opens the workspace as soon as there is one.
func (v *Viewer) workspace() (w *workspace.Workspace, err error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if dir := v.config.Session.Settings.Workspace; v.opened == nil {
		if v.opened, err = workspace.Open(dir); err != nil && !sqlite.Exists(dir) {
			err = failure{http.StatusNotFound, err}
		}
	}
	return v.opened, err
}

func (v *Viewer) describe(*http.Request) (any, error) {
	dir := v.config.Session.Settings.Workspace
	return map[string]any{
		"format": provenance.ReportFormat, "version": engine.Version(), "desktop": v.config.Desktop,
		"dir": dir, "name": filepath.Base(filepath.Dir(dir)), "folder": v.dir,
	}, nil
}

func (v *Viewer) sessions(r *http.Request) (any, error) {
	w, err := v.workspace()
	if statusOf(err) == http.StatusNotFound {
		return map[string]any{"format": provenance.ReportFormat, "sessions": []any{}}, nil
	} else if err != nil {
		return nil, err
	}
	return w.Log(r.Context(), nil, workspace.LogOptions{JSON: true})
}

// scope is a request about one session.
type scope struct {
	*http.Request
	*workspace.Workspace
	session provenance.Session
	facts   *facts
	cuts    *cuts
}

func (v *Viewer) inSession(answer func(scope) (any, error)) endpoint {
	return func(r *http.Request) (any, error) {
		s, err := v.scope(r, r.PathValue("session"))
		if err != nil {
			return nil, err
		}
		return answer(s)
	}
}

func (v *Viewer) scope(r *http.Request, name string) (scope, error) {
	w, err := v.workspace()
	if err != nil {
		return scope{}, err
	}
	found, err := w.DB.Session(r.Context(), name)
	if errors.Is(err, sqlite.ErrNotFound) {
		if found, err = w.Session(r.Context(), name); err != nil {
			err = failure{http.StatusNotFound, err}
		}
	}
	return scope{r, w, found, &facts{w.DB, &v.outlines, map[string]*outline{}}, &v.cuts}, err
}

func (s scope) tracer() *provenance.Tracer { return provenance.NewTracer(s.facts, s.Store, s.Root) }

// step returns the dataset that the path names.
func (s scope) step() (provenance.DatasetID, error) {
	id := provenance.DatasetID{Session: s.session.ID}
	var err error
	if id.Number, err = wholeNumber("the step", s.PathValue("step")); err != nil {
		return id, err
	}
	datasets, err := s.facts.Datasets(s.Context(), id.Session) // those of expired jobs leave gaps
	if err == nil && !slices.ContainsFunc(datasets, func(d provenance.Dataset) bool { return d.ID == id }) {
		err = failf(http.StatusNotFound, "session %s has no step %d", provenance.ShortID(id.Session), id.Number)
	}
	return id, err
}
