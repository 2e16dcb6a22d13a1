package diff

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/scishell/scishell/internal/confine"
	"github.com/scishell/scishell/internal/progress"
	"github.com/scishell/scishell/internal/settings"
	"github.com/scishell/scishell/internal/slice"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/session/checkpoint"
	"github.com/scishell/scishell/store"
	"github.com/scishell/scishell/workspace"
)

// Side is one of the two sessions. They may lie in different workspaces.
type Side struct {
	Workspace *workspace.Workspace
	Session   provenance.Session
}

// Options adjusts a comparison.
type Options struct {
	Limit    int            // of the records listed for each dataset; 0 for all
	Progress *progress.Line // may be nil
}

// side is what is known of one session.
type side struct {
	*checkpoint.Record
	nodes   []*node // by number
	byID    map[provenance.DatasetID]*node
	inputs  versions
	tools   versions
	saved   map[string]saved
	partner map[int]int                    // of each cell, in the other session
	edited  map[int]Cause                  // the cells that the other has not word for word
	files   map[provenance.Origin]causeSet // why the files of groups differ
}

// versions lists the contents that each name had.
type versions map[string][]store.Digest

func (v versions) add(name string, digest store.Digest) {
	if name = confine.Outside(name); !slices.Contains(v[name], digest) {
		v[name] = append(v[name], digest)
	}
}

func (v versions) texts() map[string]string {
	texts := map[string]string{}
	for name, digests := range v {
		texts[name] = strings.Join(slices.Sorted(slices.Values(slice.Map(digests, store.Digest.Short))), " ")
	}
	return texts
}

// comparison is one call of Compare. Once a read has failed the others do nothing, and err tells.
type comparison struct {
	ctx context.Context
	err error
	Options
	a, b   *side
	report *Report
	causes causes
	inputs map[string]causeSet // those that differ, by name
}

// Compare says how session b differs from session a.
func Compare(ctx context.Context, a, b Side, options Options) (*Report, error) {
	c := &comparison{ctx: ctx, Options: options, inputs: map[string]causeSet{}, causes: newCauses()}
	c.report = &Report{
		Format: provenance.ReportFormat, A: describe(a.Session), B: describe(b.Session),
		Cells: []Cell{}, Datasets: []Dataset{}, Files: []File{}, Outputs: []Output{}, Notes: []string{},
	}
	if c.a, c.b = c.load(a), c.load(b); c.err != nil {
		return nil, c.err
	}
	r := c.report
	c.compareCells()
	r.Params = changes(a.Session.Params, b.Session.Params)
	r.Inputs, r.Tools = changes(c.a.inputs.texts(), c.b.inputs.texts()), changes(c.a.tools.texts(), c.b.tools.texts())
	r.Inputs = slices.DeleteFunc(r.Inputs, isBuild)
	for _, input := range r.Inputs {
		c.inputs[input.Name] = c.causes.of(Cause{ByInput, input.Name, "input " + input.Name + " " + string(input.Status)})
	}
	if a.Session.Level == settings.Off || b.Session.Level == settings.Off {
		r.Inputs, r.Tools = []Change{}, []Change{}
		c.note("A session ran with provenance off, so only cells and parameters are compared.")
	} else {
		c.compareDatasets()
		c.compareFiles()
		c.compareOutputs()
	}
	r.Identical = len(r.Cells)+len(r.Params)+len(r.Inputs)+len(r.Tools)+len(r.Datasets)+len(r.Files)+len(r.Outputs) == 0
	if !c.ok(nil) {
		return nil, c.err
	}
	return r, nil
}

func describe(s provenance.Session) Session {
	return Session{ID: s.ID, Title: cmp.Or(s.Name, s.Script, "shell")}
}

// ok notes a failure, and reports whether all is still well.
func (c *comparison) ok(err error) bool {
	c.err = cmp.Or(c.err, err, c.ctx.Err())
	return c.err == nil
}

func (c *comparison) note(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(c.report.Notes, text) {
		c.report.Notes = append(c.report.Notes, text)
	}
}

func (c *comparison) load(from Side) *side {
	w := from.Workspace
	record, err := checkpoint.LoadPresent(c.ctx, w.DB, w.Store, from.Session)
	if !c.ok(err) {
		return nil
	}
	s := &side{
		Record: record, byID: map[provenance.DatasetID]*node{}, inputs: versions{}, tools: versions{}, saved: map[string]saved{},
		partner: map[int]int{}, edited: map[int]Cause{}, files: map[provenance.Origin]causeSet{},
	}
	for _, e := range s.Evidence {
		switch e.Kind {
		case provenance.Input, provenance.Opened:
			s.inputs.add(e.Name, e.Digest)
		case provenance.Wrote:
			s.saved[e.Name] = saved{Saved: provenance.Saved{Cell: e.Cell, Digest: e.Digest}}
		}
	}
	files, err := w.DB.SavedBy(c.ctx, from.Session.ID)
	for _, file := range files {
		if s.saved[file.Path].Cell <= file.Cell {
			s.saved[file.Path] = saved{file, true}
		}
	}
	c.ok(err)
	c.loadNodes(s)
	return s
}

func statusOf(inA, inB bool) Status {
	switch {
	case !inA:
		return Added
	case !inB:
		return Removed
	}
	return Changed
}

// keysOf returns the keys of both maps, in order.
func keysOf[V any](a, b map[string]V) []string {
	return slices.Compact(slices.Sorted(slices.Values(slices.AppendSeq(slices.Collect(maps.Keys(a)), maps.Keys(b)))))
}

func changes(a, b map[string]string) []Change {
	list := []Change{}
	for _, name := range keysOf(a, b) {
		before, inA := a[name]
		if after, inB := b[name]; before != after || inA != inB {
			list = append(list, Change{statusOf(inA, inB), name, before, after})
		}
	}
	return list
}
