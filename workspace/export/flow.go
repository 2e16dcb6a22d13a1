package export

import (
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/scishell/scishell/engine"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/provenance/records"
	"github.com/scishell/scishell/store"
)

// flow is a session as the standard formats see it: steps, tasks and files, but no single records.
type flow struct {
	provenance.Session
	cells []provenance.Cell
	steps []*step // each after its parents
	files []*file

	ctx      context.Context
	request  Request
	reader   *records.Reader
	byID     map[provenance.DatasetID]*step // by the dataset that computed it
	byOrigin map[provenance.Origin]*file
	byPath   map[content]*file // the user's files, and those of unknown origin
}

type content struct {
	path   string
	digest store.Digest
	saved  bool
}

// step is a dataset of the session, or one behind a dataset that it reused.
type step struct {
	*records.Dataset
	key     string // unique, and safe in any identifier
	parents []*step
	tasks   []task
	read    []*file // the user's files that it loaded, and any that it read as records
	members []*file // of its own groups
	written []*file // by the step itself, not by a task
}

type task struct {
	provenance.Task
	key             string
	inputs, outputs []*file
}

type file struct {
	key     string
	path    string // the user's, or else in its group
	digest  store.Digest
	size    int64  // -1 if not on record
	maker   *step  // nil for an input
	group   string // if it was made in one
	link    bool
	savedAs []string
}

func (r Request) flow(ctx context.Context) (*flow, error) {
	db := r.Workspace.DB
	f := &flow{Session: r.Session, ctx: ctx, request: r, reader: records.NewReader(ctx, db, r.Workspace.Store, engine.Reread),
		byID: map[provenance.DatasetID]*step{}, byOrigin: map[provenance.Origin]*file{}, byPath: map[content]*file{}}
	wanted, err := r.wanted(ctx)
	if err != nil {
		return nil, err
	}
	if f.cells, err = db.Cells(ctx, f.ID); err != nil {
		return nil, err
	}
	for _, fact := range wanted {
		d, err := f.reader.Dataset(fact.ID)
		if err == nil {
			_, err = f.add(d)
		}
		if err != nil {
			return nil, err
		}
	}
	return f, errors.Join(f.addSaved(), f.reader.Close())
}

// wanted returns the session's datasets, or the one that r.For names.
func (r Request) wanted(ctx context.Context) ([]provenance.Dataset, error) {
	if r.Session.Level == "off" {
		return nil, fmt.Errorf("session %s ran with provenance off, so its steps are not on record; run it with --provenance lineage or full",
			provenance.ShortID(r.Session.ID))
	}
	if r.For == "" {
		return r.Workspace.DB.Datasets(ctx, r.Session.ID)
	}
	d, err := r.Workspace.Dataset(ctx, r.Session, r.For)
	return []provenance.Dataset{d}, err
}

func (f *flow) add(d *records.Dataset) (*step, error) {
	id := d.Computed().ID
	if s := f.byID[id]; s != nil {
		return s, nil
	}
	s := &step{Dataset: d, key: fmt.Sprintf("%s-%d", id.Session, id.Number)}
	for _, input := range d.Parents() {
		parent, err := f.add(input)
		if err != nil {
			return nil, err
		}
		s.parents = append(s.parents, parent)
	}
	f.byID[id], f.steps = s, append(f.steps, s)
	db := f.request.Workspace.DB
	parts, err := db.PartitionsAt(f.ctx, id, nil)
	if err != nil {
		return nil, err
	}
	tasks, err := db.Tasks(f.ctx, id, nil)
	if err != nil {
		return nil, err
	}
	made := map[provenance.RecordID][]*file{}
	for _, p := range parts {
		for i, g := range p.Groups {
			here := provenance.RecordID{Dataset: id, Partition: p.Index, Index: i}
			made[here] = f.addGroup(s, here, g)
			if len(tasks) == 0 {
				s.written = append(s.written, made[here]...)
			}
		}
		for _, span := range p.Spans {
			if !span.InGroup {
				s.read = append(s.read, f.usersFile(content{path: span.Path, digest: span.Digest}, -1))
			}
		}
	}
	s.read, s.members = distinct(s.read), distinct(s.members)
	for i, t := range tasks {
		inputs, err := f.inputsOf(s, t)
		if err != nil {
			return nil, err
		}
		s.tasks = append(s.tasks, task{t, fmt.Sprintf("%s-%d", s.key, i), inputs, made[t.Record]})
	}
	return s, nil
}

func distinct[T comparable](list []T) []T {
	seen := make(map[T]bool, len(list))
	return slices.DeleteFunc(list, func(item T) bool {
		repeated := seen[item]
		seen[item] = true
		return repeated
	})
}

func (f *flow) newFile(fresh file) *file {
	fresh.key = fmt.Sprintf("%s-%d", f.ID, len(f.files)+1)
	f.files = append(f.files, &fresh)
	return &fresh
}

func (f *flow) usersFile(c content, size int64) *file {
	if f.byPath[c] == nil {
		f.byPath[c] = f.newFile(file{path: c.path, digest: c.digest, size: size})
	}
	known := f.byPath[c]
	known.size = max(known.size, size)
	return known
}

// addGroup returns the files that were made in a group.
func (f *flow) addGroup(s *step, here provenance.RecordID, g provenance.Group) (made []*file) {
	for _, member := range g.Files {
		switch {
		case member.Mode.IsDir():
			continue
		case member.Origin.Record != here:
		case member.Source != "":
			f.byOrigin[member.Origin] = f.usersFile(content{path: member.Source, digest: member.Digest}, member.Size)
			s.read = append(s.read, f.byOrigin[member.Origin])
		default:
			f.byOrigin[member.Origin] = f.newFile(file{path: member.Path, digest: member.Digest, size: member.Size,
				maker: s, group: g.Name, link: !member.Mode.IsRegular()})
			made = append(made, f.byOrigin[member.Origin])
		}
		s.members = append(s.members, f.member(member))
	}
	return made
}

// member returns a file of a group. One that came by no edge, as in a captured group, counts as an input.
func (f *flow) member(m provenance.File) *file {
	if known := f.byOrigin[m.Origin]; known != nil {
		return known
	}
	return f.usersFile(content{path: m.Path, digest: m.Digest}, m.Size)
}

// inputsOf returns the files that a task read, or may have.
func (f *flow) inputsOf(s *step, t provenance.Task) ([]*file, error) {
	given := map[string]provenance.File{}
	if len(s.parents) > 0 {
		// A task's partition is the number of its group, also if it failed and so has no edge.
		g, err := s.parents[0].Group(t.Record.Partition)
		if record, made := s.Number(t.Record.Partition, t.Record.Index); made && err == nil {
			g, err = f.parentGroup(s, record)
		}
		if err != nil {
			return nil, err
		}
		for i := 0; g != nil && i < len(g.Files); i++ {
			given[g.Files[i].Path] = g.Files[i]
		}
	}
	var inputs []*file
	for _, in := range t.Inputs {
		if in.Digest.IsZero() || t.Observed && !in.Read {
			continue
		}
		m := given[in.Path]
		if m.Digest != in.Digest {
			m = provenance.File{Path: in.Path, Digest: in.Digest, Size: in.Size}
		}
		inputs = append(inputs, f.member(m))
	}
	return distinct(inputs), nil
}

func (f *flow) parentGroup(s *step, record int) (*provenance.Group, error) {
	links, err := s.Links(records.Child, record, record)
	if err != nil {
		return nil, err
	}
	for l := range links {
		return s.parents[l.Input].Group(l.Parent)
	}
	return nil, nil
}

func (f *flow) addSaved() error {
	saved, err := f.request.Workspace.DB.SavedBy(f.ctx, f.ID)
	if err != nil {
		return err
	}
	for _, out := range saved {
		if out.Record.Dataset == (provenance.DatasetID{}) {
			continue
		}
		d, err := f.reader.Dataset(out.Record.Dataset)
		if err != nil {
			return err
		}
		s := f.byID[d.Computed().ID]
		if s == nil {
			continue // it is not among those wanted
		}
		if out.File == "" {
			written := f.usersFile(content{out.Path, out.Digest, true}, -1)
			written.maker, written.savedAs, s.written = s, []string{out.Path}, append(s.written, written)
			continue
		}
		record, _ := d.Number(out.Record.Partition, out.Record.Index)
		g, err := d.Group(record)
		if err != nil {
			return err
		}
		for i := 0; g != nil && i < len(g.Files); i++ {
			if m := g.Files[i]; m.Path == out.File && !m.Mode.IsDir() {
				f.member(m).savedAs = append(f.member(m).savedAs, out.Path)
			}
		}
	}
	return nil
}

// sources returns the nearest files from which a step's records come, when no task ran between.
func (s *step) sources() []*file {
	var found []*file
	for seen, todo := map[*step]bool{s: true}, []*step{s}; len(todo) > 0; todo = todo[1:] {
		next := todo[0]
		if found = append(found, next.read...); next != s && len(next.members) > 0 {
			found = append(found, next.members...)
			continue
		}
		for _, parent := range next.parents {
			if !seen[parent] {
				seen[parent], todo = true, append(todo, parent)
			}
		}
	}
	return distinct(found)
}

// title names the session for a person.
func (f *flow) title() string {
	title := "scishell session " + provenance.ShortID(f.ID)
	if f.Name != "" {
		return f.Name + " (" + title + ")"
	}
	if f.Script != "" {
		return path.Base(f.Script) + " (" + title + ")"
	}
	return title
}

// describe gives a step's operation with its argument.
func describe(d provenance.Dataset) string {
	arguments := slices.DeleteFunc([]string{d.Detail, d.Function}, func(text string) bool { return text == "" })
	return d.Op + "(" + strings.Join(arguments, ", ") + ")"
}
