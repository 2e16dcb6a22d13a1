// Package workspace does the work that spans sessions, on behalf of the commands that read or tend a
// workspace.
//
// Open gives the provenance and the store of a workspace that exists, and creates nothing. Session
// finds a session by what users call it. Why and Impact turn a target, which is a file or a record,
// into a trace. The Log methods give reports, and Print shows either as text or as JSON.
package workspace

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/provenance/sqlite"
	"github.com/scishell/scishell/store"
)

// Workspace is an open workspace.
type Workspace struct {
	Dir   string // the absolute path of .scishell
	Root  string // its parent, from which recorded paths count
	DB    *sqlite.DB
	Store *store.Store

	tracer *provenance.Tracer
}

// Open opens the workspace in the folder dir. If no session has run there it says so.
func Open(dir string) (*Workspace, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	none := fmt.Errorf("there is no workspace at %s, so nothing is on record; go to the folder where scishell ran, or give --workspace", dir)
	if !sqlite.Exists(dir) {
		if _, err := os.ReadDir(dir); errors.Is(err, fs.ErrPermission) {
			return nil, err
		}
		return nil, none
	}
	st, err := store.Open(filepath.Join(dir, "store"))
	if err != nil {
		return nil, err
	}
	db, err := sqlite.OpenExisting(dir, st)
	if errors.Is(err, sqlite.ErrNotFound) {
		err = none
	}
	if err != nil {
		return nil, errors.Join(err, st.Close())
	}
	root := filepath.Dir(dir)
	return &Workspace{Dir: dir, Root: root, DB: db, Store: st, tracer: provenance.NewTracer(db, st, root)}, nil
}

// Create is like Open, but makes the workspace if there is none.
func Create(dir string) (*Workspace, error) {
	st, err := store.Open(filepath.Join(dir, "store"))
	if err != nil {
		return nil, err
	}
	db, err := sqlite.Open(dir, st)
	if err == nil {
		err = db.Close()
	}
	if err = errors.Join(err, st.Close()); err != nil {
		return nil, err
	}
	return Open(dir)
}

// Close closes the database and the store.
func (w *Workspace) Close() error { return errors.Join(w.DB.Close(), w.Store.Close()) }

// Report is an answer that has a form for people, and marshals to one for programs.
type Report interface {
	// WriteText writes the report within width columns, or at any width if that is 0.
	WriteText(w io.Writer, width int) error
}

// Print writes a report as JSON, or as text that fits the terminal if out is one.
func Print(out io.Writer, report Report, asJSON bool) error {
	buffered := bufio.NewWriter(out)
	var err error
	if asJSON {
		encoder := json.NewEncoder(buffered)
		encoder.SetEscapeHTML(false)
		encoder.SetIndent("", "  ")
		err = encoder.Encode(report)
	} else {
		err = report.WriteText(buffered, display.Columns(out))
	}
	if err != nil {
		return err
	}
	return buffered.Flush()
}
