//go:build desktop

package gui

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"sync"

	"github.com/wailsapp/wails/v2/pkg/runtime"

	"github.com/scishell/scishell/server/view"
	"github.com/scishell/scishell/store"
)

// desk is what the window shows: the viewer of one workspace at a time.
type desk struct {
	configure Configure
	window    context.Context // Wails's handle on the window, once it has opened

	mu        sync.Mutex
	viewer    *view.Viewer
	workspace string
}

// open turns to a workspace, or with "" to the one that the settings name.
func (d *desk) open(workspace string) error {
	config, err := d.configure(workspace)
	if err != nil {
		return err
	}
	config.Desktop = true
	viewer, err := view.New(config)
	if err == nil {
		d.mu.Lock()
		defer d.mu.Unlock()
		d.viewer, d.workspace = viewer, config.Session.Settings.Workspace
	}
	return err
}

func (d *desk) current() *view.Viewer {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.viewer
}

func (d *desk) title() string {
	d.mu.Lock()
	defer d.mu.Unlock()
	return filepath.Base(filepath.Dir(d.workspace)) + " · scishell"
}

// ServeHTTP adds to the viewer's routes those that need a dialog of the system.
func (d *desk) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	switch r.Method + " " + r.URL.Path {
	case "POST /api/v1/desktop/open-workspace":
		d.report(d.chooseWorkspace())
	case "POST /api/v1/desktop/save":
		d.report(d.save(r))
	default:
		d.current().ServeHTTP(w, r)
		return
	}
	_, _ = io.WriteString(w, "{}") // the page has gone
}

func (d *desk) report(err error) {
	if err != nil {
		_, _ = runtime.MessageDialog(d.window, runtime.MessageDialogOptions{Type: runtime.ErrorDialog, Title: "scishell", Message: err.Error()})
	}
}

func (d *desk) chooseWorkspace() error {
	dir, err := runtime.OpenDirectoryDialog(d.window, runtime.OpenDialogOptions{Title: "Open the folder of a project"})
	if err != nil || dir == "" || !d.mayLeave() {
		return err
	}
	return d.moveTo(dir)
}

// mayLeave asks before a running cell is stopped.
func (d *desk) mayLeave() bool {
	if !d.current().Busy() {
		return true
	}
	answer, err := runtime.MessageDialog(d.window, runtime.MessageDialogOptions{
		Type: runtime.QuestionDialog, Title: "scishell", Message: "A cell is still running. Stop it?", Buttons: []string{"Yes", "No"},
	})
	return err != nil || answer == "Yes"
}

// moveTo makes a project's folder the current one, as cells' paths count from there, and shows its workspace.
func (d *desk) moveTo(dir string) error {
	const workspaceName = ".scishell"
	if filepath.Base(dir) == workspaceName {
		dir = filepath.Dir(dir)
	}
	before, err := os.Getwd()
	if err != nil {
		before = dir
	}
	closeErr := d.current().Close(context.Background())
	if err = os.Chdir(dir); err == nil {
		err = d.open(filepath.Join(dir, workspaceName))
	}
	if err != nil {
		return errors.Join(closeErr, err, os.Chdir(before), d.open(d.workspace))
	}
	runtime.WindowSetTitle(d.window, d.title())
	runtime.WindowExecJS(d.window, `location.hash = "#/sessions"; location.reload()`)
	return closeErr
}

func (d *desk) save(r *http.Request) error {
	var file struct {
		Digest store.Digest
		Name   string
	}
	if err := json.NewDecoder(r.Body).Decode(&file); err != nil {
		return err
	}
	path, err := runtime.SaveFileDialog(d.window, runtime.SaveDialogOptions{Title: "Save a copy", DefaultFilename: filepath.Base(file.Name), CanCreateDirectories: true})
	if err != nil || path == "" {
		return err
	}
	return d.current().CopyOut(r.Context(), file.Digest, path)
}
