package replay

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/filegroup/mount"
	"github.com/scishell/scishell/internal/confine"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/session/checkpoint"
	"github.com/scishell/scishell/store"
)

// stage is the folder in which a replay runs, with the process confined to it.
type stage struct {
	record  *checkpoint.Record
	options Options
	first   *checkpoint.Cell
	dir     string
	root    string      // what the session's root stands for
	shared  store.Place // through which a cluster shares its data, if any
	undo    []func() error

	props   map[string]bool // the files that were set out for the last cell
	scripts map[string]store.Digest
}

func newStage(record *checkpoint.Record, options Options) (st *stage, err error) {
	st = &stage{record: record, options: options, scripts: map[string]store.Digest{}}
	st.first = record.Points[slices.Min(slices.Collect(maps.Keys(record.Points)))]
	if st.root = st.first.Root; options.Current {
		st.root = options.Settings.Root()
	}
	if err := st.open(); err != nil {
		return nil, errors.Join(fmt.Errorf("cannot make a folder for the replay: %w", err), st.close())
	}
	return st, nil
}

func (st *stage) open() (err error) {
	if keep := st.options.Keep; keep != "" {
		if entries, _ := os.ReadDir(keep); len(entries) > 0 {
			return fmt.Errorf("%s is not empty; give -o a new folder", keep)
		}
		st.dir, err = keep, os.MkdirAll(keep, 0o777)
	} else if st.dir, err = st.temporaryFolder(); err == nil {
		st.undo = append(st.undo, func() error { return mount.RemoveAll(st.dir) })
	}
	if err == nil {
		st.dir, err = filepath.Abs(st.dir)
	}
	if err == nil {
		st.dir, err = filepath.EvalSymlinks(st.dir)
	}
	if s := st.options.Settings; s.Master != "" && s.Store != "" { // one of its own, so that nothing is reused
		st.shared = store.Place(s.Store).Within("tmp").Within("replay-" + provenance.NewSessionID())
		if st.options.Keep == "" {
			st.undo = append(st.undo, func() error { return st.shared.Clear(context.Background()) })
		}
	}
	home, homeErr := os.Getwd()
	if err = errors.Join(err, homeErr); err != nil {
		return err
	}
	leave, temporary := confine.Enter(st.dir, st.options.Current), os.TempDir()
	st.undo = append(st.undo, func() error {
		leave()
		return errors.Join(os.Chdir(home), os.Setenv("TMPDIR", temporary))
	})
	confine.SetProject(st.place("."), st.today("."))
	start := st.place(st.record.Session.Dir)
	return errors.Join(
		os.MkdirAll(start, 0o777), os.Chdir(start),
		os.MkdirAll(filepath.Join(st.dir, temporary), 0o777), os.Setenv("TMPDIR", filepath.Join(st.dir, temporary)))
}

// temporaryFolder makes one that a cluster's workers see, if they are to share the workspace.
func (st *stage) temporaryFolder() (string, error) {
	s := st.options.Settings
	if s.Master == "" || s.Store != "" {
		return os.MkdirTemp("", "scishell-replay-")
	}
	if err := os.MkdirAll(s.Workspace, 0o777); err != nil {
		return "", err
	}
	return os.MkdirTemp(s.Workspace, "replay-")
}

func (st *stage) close() (err error) {
	for _, undo := range slices.Backward(st.undo) {
		err = errors.Join(err, undo())
	}
	return err
}

// moved returns where a recorded path is, if the session's root is now root.
func (st *stage) moved(root, recorded string) string {
	return filepath.Join("/", filegroup.Actual(root, filegroup.Recorded(st.first.Root, strings.TrimSuffix(recorded, "/")+"/.")))
}

// place returns where a recorded path is on the stage. None, however odd, leads off it.
func (st *stage) place(recorded string) string {
	return filepath.Join(st.dir, st.moved(st.root, recorded))
}

// today returns where a recorded path is now.
func (st *stage) today(recorded string) string { return st.moved(st.options.Settings.Root(), recorded) }

func (st *stage) workspace() string { return st.place(".scishell") }

// script returns the path of a script as the replay is to know it.
func (st *stage) script(path string) string {
	if filepath.IsAbs(path) {
		return st.place(path)
	}
	return path
}

// fetch copies an input from the record's store into the replay's.
func (st *stage) fetch(ctx context.Context, e provenance.Evidence, into *store.Store) error {
	if into.Check(ctx, e.Digest) == nil {
		return nil
	}
	if e.Pinned && !st.options.Foreign {
		if digest, err := st.record.Store.DigestOf(ctx, st.today(e.Name)); err == nil && digest == e.Digest {
			_, err = into.Import(ctx, st.today(e.Name), 1)
			return err
		}
	}
	blob, err := st.record.Store.OpenContext(ctx, e.Digest)
	if err != nil {
		return err
	}
	defer func() { _ = blob.Close() }() // only read
	return into.PutAs(ctx, e.Digest, io.NewSectionReader(blob, 0, blob.Size()))
}

// set puts on the stage what a cell's own code and its tasks found in the project.
func (st *stage) set(ctx context.Context, cell int) error {
	if err := st.setScripts(ctx, cell); err != nil || st.options.Current {
		return err
	}
	for path := range st.props {
		if !confine.Written(path) && st.scripts[path].IsZero() {
			_ = os.Remove(path) // the cell may have done so
		}
	}
	st.props = map[string]bool{}
	for _, e := range st.record.Evidence { // what was opened comes before what was seen
		path, err := st.place(e.Name), error(nil)
		switch {
		case e.Cell != cell:
			continue
		case e.Kind == provenance.Opened:
			err = st.put(ctx, e, path)
		case e.Kind == provenance.Seen:
			err = confine.Outline(path, e.Size, e.Mode)
		case e.Kind == provenance.Withheld && !st.options.Foreign:
			_ = confine.Copy(st.today(e.Name), path) // the cell will find it missing
		default:
			continue
		}
		if !e.Mode.IsDir() {
			st.props[path] = true
		}
		if err != nil {
			return fmt.Errorf("cannot set out %s for cell %d: %w", e.Name, cell, err)
		}
	}
	return nil
}

func (st *stage) put(ctx context.Context, e provenance.Evidence, path string) error {
	_ = os.Remove(path) // if it stays, the copy says so
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	return st.record.Store.CopyTo(ctx, e.Digest, path, e.Mode.Perm()|0o600)
}

// setScripts sets out the project's own tools. Like all tools they are today's, so that a change in
// one is found out. The record's stand in for those that are gone, and for all of a foreign session.
func (st *stage) setScripts(ctx context.Context, cell int) error {
	if c := st.record.Points[cell]; c != nil && !st.options.Foreign {
		st.copyScripts(c.ScriptDir)
	}
	versions := map[string][]provenance.Evidence{}
	for _, e := range st.record.Evidence {
		if e.Kind == provenance.Script {
			versions[e.Name] = append(versions[e.Name], e)
		}
	}
	for name, all := range versions {
		// A step looks for its tools when it is declared, which may be before they are used.
		e := all[len(all)-1]
		if i := slices.IndexFunc(all, func(e provenance.Evidence) bool { return e.Cell >= cell }); i >= 0 {
			e = all[i]
		}
		path := st.place(name)
		if st.scripts[path] == e.Digest || confine.Written(path) {
			continue
		}
		st.scripts[path] = e.Digest
		if !st.options.Foreign {
			now, err := st.record.Store.DigestOf(ctx, st.today(name))
			st.linkNeighbours(name)
			if err == nil && (e.Pinned || st.options.Current || !slices.ContainsFunc(all, func(e provenance.Evidence) bool { return e.Digest == now })) {
				_ = confine.Copy(st.today(name), path) // a task will find it missing
				continue
			}
		}
		if err := st.put(ctx, e, path); err != nil && !errors.Is(err, store.ErrMissing) {
			return fmt.Errorf("cannot set out %s: %w", name, err)
		}
	}
	return nil
}

func (st *stage) copyScripts(recorded string) {
	from, to := st.today(recorded), st.place(recorded)
	if _, err := os.Stat(to); err == nil || confine.Within(from, st.options.Settings.Root()) {
		return
	}
	_ = filepath.WalkDir(from+"/", func(path string, _ fs.DirEntry, err error) error {
		if err == nil {
			_ = confine.Copy(path, filepath.Join(to, strings.TrimPrefix(path, from))) // a task will find it missing
		}
		return nil
	})
}

// linkNeighbours sets out what a program finds by itself beside a file that it is given, such as an index.
func (st *stage) linkNeighbours(name string) {
	from, to := st.today(name), st.place(name)
	entries, _ := os.ReadDir(filepath.Dir(from))
	for _, entry := range entries {
		if ending, found := strings.CutPrefix(entry.Name(), filepath.Base(from)); found && strings.HasPrefix(ending, ".") {
			_ = confine.Copy(from+ending, to+ending)
		}
	}
}
