package workspace

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/internal/remote"
	"github.com/scishell/scishell/internal/settings"
	"github.com/scishell/scishell/provenance"
)

// Trace is a trace as a Report.
type Trace struct{ *provenance.Trace }

// WriteText writes the tree.
func (t Trace) WriteText(w io.Writer, width int) error {
	_, err := io.WriteString(w, t.Tree(width)+"\n")
	return err
}

// Why traces a target, PATH[:LINE] or DATASET:INDEX, back to its sources. If session is empty, the
// newest that knows the target is asked.
func (w *Workspace) Why(ctx context.Context, target, session string) (Trace, error) {
	return (&search{Workspace: w, ctx: ctx}).trace(target, session)
}

// Impact is like Why, but traces forward.
func (w *Workspace) Impact(ctx context.Context, target, session string) (Trace, error) {
	return (&search{Workspace: w, ctx: ctx, forward: true}).trace(target, session)
}

// search looks for what a target names.
type search struct {
	*Workspace
	ctx      context.Context
	forward  bool
	sessions []provenance.Session // those to look in, the newest first
	chosen   bool                 // whether the user named the session
}

// found is a target as the tracer needs it.
type found struct {
	session provenance.Session
	starts  []provenance.Start
	title   string
	notes   []string
}

func (s *search) trace(target, session string) (Trace, error) {
	var err error
	if s.sessions, err = s.DB.Sessions(s.ctx); err != nil {
		return Trace{}, err
	}
	if len(s.sessions) == 0 {
		return Trace{}, errNoSessions
	}
	if s.chosen = session != ""; s.chosen {
		i, err := findSession(s.sessions, session)
		if err != nil {
			return Trace{}, err
		}
		if s.sessions = s.sessions[i : i+1]; s.sessions[0].Level == settings.Off {
			return Trace{}, fmt.Errorf("%s ran with provenance off, so it has no lineage", describeSession(s.sessions[0]))
		}
	}
	at, err := s.find(target)
	if err != nil {
		return Trace{}, err
	}
	follow := s.tracer.WhyFrom
	if s.forward {
		follow = s.tracer.ImpactFrom
	}
	trace, err := follow(s.ctx, at.session.ID, at.starts)
	if err != nil {
		return Trace{}, err
	}
	trace.Title, trace.Notes = at.title, at.notes
	if slices.ContainsFunc(at.starts, func(start provenance.Start) bool { return start.File != "" && start.Line > 0 }) &&
		slices.ContainsFunc(trace.Steps(), func(step provenance.Step) bool { return step.Task != nil }) {
		trace.Notes = append(trace.Notes, "Through a program the whole file is followed, since nobody sees what it does with each line.")
	}
	if s.forward && at.session.State != provenance.Done {
		trace.Notes = append(trace.Notes, fmt.Sprintf("That session's state is %s; only what it has computed is shown.", at.session.State))
	}
	return Trace{trace}, nil
}

// find tries the readings of a target in turn. A file's name may itself end in a colon and digits.
func (s *search) find(target string) (*found, error) {
	readings := []func() (*found, error){
		func() (*found, error) { return s.byPath(target, 0) },
		func() (*found, error) { return s.byContent(target, 0) },
		func() (*found, error) { return s.byTool(target) },
	}
	if document := func() (*found, error) { return s.byDocument(target) }; s.forward {
		readings = slices.Insert(readings, 0, document) // a collection may have been saved to as well
	} else {
		readings = append(readings, document)
	}
	name, number, numbered := splitTarget(target)
	if numbered {
		// Line 0 is the whole file, as in a trace's sources.
		readings = append(readings,
			func() (*found, error) { return s.byPath(name, number) },
			func() (*found, error) { return s.byDataset(name, number) },
			func() (*found, error) { return s.byContent(name, number) })
	}
	for _, read := range readings {
		if at, err := read(); at != nil || err != nil {
			return at, err
		}
	}
	return nil, s.unknown(name, numbered)
}

// splitTarget takes NAME:N apart, and also NAME[N], which is how a tree shows a record.
func splitTarget(target string) (name string, number int, numbered bool) {
	text, mark := target, ":"
	if inner, bracketed := strings.CutSuffix(target, "]"); bracketed {
		text, mark = inner, "["
	}
	if i := strings.LastIndex(text, mark); i > 0 {
		if number, ok := parseNumber(text[i+1:]); ok {
			return text[:i], number, true
		}
	}
	return target, 0, false
}

func (s *search) byDataset(name string, index int) (*found, error) {
	for _, session := range s.sessions {
		datasets, err := s.DB.Datasets(s.ctx, session.ID)
		if err != nil {
			return nil, err
		}
		d, ok := findDataset(datasets, name)
		if !ok {
			continue
		}
		record, err := s.tracer.Record(s.ctx, d.ID, index)
		if err != nil {
			return nil, fmt.Errorf("in %s: %w", describeSession(session), err)
		}
		return &found{session: session, starts: []provenance.Start{{Record: record, Count: 1}},
			title: fmt.Sprintf("Record %d of %s in %s", index, d.Label(), describeSession(session))}, nil
	}
	return nil, nil
}

// unknown says why nothing answers to a name, and what may have been meant.
func (s *search) unknown(name string, numbered bool) error {
	scope := "any session"
	if s.chosen {
		scope = describeSession(s.sessions[0])
	}
	const recent = 20
	var names []string
	for _, session := range s.sessions[:min(recent, len(s.sessions))] {
		datasets, err := s.DB.Datasets(s.ctx, session.ID)
		if err != nil {
			return err
		}
		if _, ok := findDataset(datasets, name); ok && !numbered {
			return fmt.Errorf("%s is a dataset; name one of its records, as in %s:0", name, name)
		}
		names = append(names, datasetNames(datasets)...)
	}
	if info, err := os.Stat(name); err == nil && info.IsDir() {
		return fmt.Errorf("%s is a folder; name one of the files in it", name)
	} else if err == nil {
		advice := ""
		if s.sessions[0].Level == settings.Off {
			advice = "; the last ran with provenance off"
		}
		return fmt.Errorf("%s was not read or saved by %s, nor was a file with the same content%s", name, scope, advice)
	}

	paths, err := s.DB.Paths(s.ctx)
	if err != nil {
		return err
	}
	var namesakes []string
	for _, path := range paths {
		path = s.typed(path)
		if names = append(names, path); filepath.Base(path) == filepath.Base(name) && path != name {
			namesakes = append(namesakes, path)
		}
	}
	advice := "; a target is PATH[:LINE] or DATASET:INDEX, and `scishell log last` lists datasets"
	if len(namesakes) > 0 {
		advice = "; files of that name are " + phrase.Few(namesakes, 3)
	} else {
		advice = hintOr(name, slices.DeleteFunc(names, func(n string) bool { return n == name }), advice)
	}
	return fmt.Errorf("there is no file or dataset %q in %s%s", name, scope, advice)
}

// recorded returns the ways in which a path that the user typed may stand in the record.
func (w *Workspace) recorded(path string) []string {
	if remote.Is(path) {
		return []string{remote.Public(path)}
	}
	absolute, err := filepath.Abs(path)
	if err != nil {
		return nil
	}
	var forms []string
	add := func(form string) {
		if !slices.Contains(forms, form) {
			forms = append(forms, form)
		}
	}
	// The folder may have been reached through a link, then or now.
	for _, file := range []string{absolute, filepath.Join(resolved(filepath.Dir(absolute)), filepath.Base(absolute)), resolved(absolute)} {
		for _, root := range []string{w.Root, resolved(w.Root)} {
			if relative, err := filepath.Rel(root, file); err == nil && filepath.IsLocal(relative) {
				add(filepath.ToSlash(relative))
			}
		}
		add(file)
	}
	// Traces print paths from the root, and should be good to copy in any folder.
	if _, err := os.Lstat(path); err != nil && filepath.IsLocal(path) {
		add(filepath.ToSlash(filepath.Clean(path)))
	}
	return forms
}

// resolved follows the links in as much of an absolute path as exists.
func resolved(path string) string {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	if parent := filepath.Dir(path); parent != path {
		return filepath.Join(resolved(parent), filepath.Base(path))
	}
	return path
}

// onDisk returns the place of a recorded path.
func (w *Workspace) onDisk(recorded string) string {
	if filepath.IsAbs(recorded) || remote.Is(recorded) {
		return recorded
	}
	return filepath.Join(w.Root, recorded)
}

// typed returns a recorded path as the user would type it in the current folder.
func (w *Workspace) typed(recorded string) string {
	if here, err := os.Getwd(); err == nil && !filepath.IsAbs(recorded) && !remote.Is(recorded) {
		if relative, err := filepath.Rel(here, w.onDisk(recorded)); err == nil {
			return relative
		}
	}
	return recorded
}
