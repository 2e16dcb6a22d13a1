package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/scishell/scishell/internal/secret"
	"github.com/scishell/scishell/interp"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/session/checkpoint"
	"github.com/scishell/scishell/session/script"
	"github.com/scishell/scishell/store"
)

var errOtherBuild = errors.New("it was kept by another build of scishell")

// Resumed says what came back.
type Resumed struct {
	Variables, Datasets int
	Lost                []Lost
}

// Lost is a variable, dataset or cell that did not come back.
type Lost struct {
	What string
	Why  error
}

// SourceOf returns a recorded cell as one to run.
func SourceOf(cell provenance.Cell) script.Cell {
	return script.Cell{File: cell.At.File, Line: cell.At.Line, Source: cell.Source}
}

// restorer brings back what a record's cells left.
type restorer struct {
	*Session
	*checkpoint.Record
	secrets checkpoint.Secrets
	lost    []Lost
}

func (s *Session) restorer(r *checkpoint.Record) *restorer {
	secrets := checkpoint.Secrets{}
	for _, variable := range os.Environ() {
		_, value, _ := strings.Cut(variable, "=")
		secrets[value] = ""
	}
	for _, value := range secret.Known() {
		secrets[value] = ""
	}
	return &restorer{Session: s, Record: r, secrets: secrets}
}

func (r *restorer) open(c *checkpoint.Cell, b checkpoint.Blob) ([]byte, error) {
	if b.Lost == "" && (c.Build != build() || c.Build == "") {
		return nil, errOtherBuild
	}
	return r.secrets.Open(b, r.Store)
}

// declare gives the session a cell's definitions and datasets, and runs none of its code.
func (r *restorer) declare(ctx context.Context, cell provenance.Cell) {
	c := cmp.Or(r.Points[cell.Number], &checkpoint.Cell{Defined: cell.State == provenance.Done})
	r.cells.Store(int64(cell.Number))
	r.journal.noteSource(cell.Source)
	usage, err := r.evaluate(ctx, cell.Number, SourceOf(cell), nil, interp.Cell{Discard: !c.Defined, Instead: func() {
		defer r.journal.site.Store(nil)
		for _, call := range c.Calls {
			r.journal.site.Store(&call.At)
			r.Engine.LeaveSection(call.Section)
			if err := r.repeat(c, call); err != nil && call.Dataset > r.Engine.Declared() && !r.standIn(ctx, c, call) {
				r.lost = append(r.lost, Lost{fmt.Sprintf("dataset %d (%s)", call.Dataset, call.At), err})
			}
		}
	}})
	if err != nil && c.Defined {
		r.lost = append(r.lost, Lost{fmt.Sprintf("cell %d", cell.Number), err})
	}
	r.journal.noteUsage(cell.Number, usage)
	r.Engine.SkipTo(c.Declared)
	r.Engine.EndCell(ctx)
}

func (r *restorer) repeat(c *checkpoint.Cell, call checkpoint.Call) error {
	data, err := r.open(c, call.Blob)
	if err != nil {
		return err
	}
	r.Engine.SkipTo(call.Declared)
	results, err := r.Interp.Repeat(data, r.handles())
	return cmp.Or(err, resultError(results))
}

// standIn declares a dataset whose call cannot be repeated as its recorded values, if it can.
func (r *restorer) standIn(ctx context.Context, c *checkpoint.Cell, call checkpoint.Call) bool {
	if call.Type == nil || c.Build != build() {
		return false
	}
	t, err := r.Interp.RestoreType(call.Type, r.handles())
	return err == nil && r.Engine.DeclareRecorded(ctx, provenance.DatasetID{Session: r.Record.Session.ID, Number: call.Dataset}, t)
}

// restore gives variables their values after a cell, and says for each id why it could not.
func (r *restorer) restore(c *checkpoint.Cell, wanted func(id string) bool) map[string]error {
	outcomes := map[string]error{}
	for _, v := range c.Variables {
		if !slices.ContainsFunc(v.IDs, wanted) {
			continue
		}
		data, err := r.open(c, v.Blob)
		if err == nil {
			err = r.Interp.Restore(data, r.handles())
		}
		for _, id := range v.IDs {
			outcomes[id] = err
		}
	}
	return outcomes
}

// Resume makes a new session the continuation of a recorded one of the same workspace. It has that
// one's cells as its own first ones, and runs none of them.
func (s *Session) Resume(ctx context.Context, record *checkpoint.Record) (Resumed, error) {
	r := s.restorer(record)
	s.Engine.Believe(record.Past(false, func(context.Context, provenance.Evidence) error { return nil }))
	last, groups := record.Last(), map[int]checkpoint.Blob{}
	for _, cell := range record.Cells {
		if r.declare(ctx, cell); ctx.Err() != nil {
			return Resumed{}, ctx.Err()
		}
		if c := record.Points[cell.Number]; c != nil {
			maps.Copy(groups, c.Groups)
		}
	}
	// A cell that was killed has no checkpoint, but may have declared datasets and read their inputs.
	datasets, err := record.DB.Datasets(ctx, record.Session.ID)
	if len(datasets) > 0 {
		s.Engine.SkipTo(datasets[len(datasets)-1].ID.Number)
	}
	err = cmp.Or(err, s.Engine.Inherit(ctx, record.Session.ID, func(number int) []byte {
		data, _ := r.secrets.Open(groups[number], r.Store) // without them, its tasks are reused
		s.journal.groups[number] = data != nil
		return data
	}))
	outcomes := r.restore(last, func(string) bool { return true })
	why := func(id string) error {
		if err, kept := outcomes[id]; kept || last.Build != "" {
			return err // one that no code has used has no storage to keep
		}
		return errors.New("a session without provenance keeps no values")
	}
	for _, id := range s.Interp.Lose(why) {
		r.lost = append(r.lost, Lost{interp.NameOf(id), why(id)})
	}
	s.journal.keepVariables(new(checkpoint.Cell)) // so that the next cell is not taken to have changed them
	s.inherited, s.journal.resumed = record.Cells, true
	return Resumed{len(s.Interp.Vars()), len(s.Engine.Datasets()), r.lost}, cmp.Or(err, s.adopt(ctx, record))
}

// adopt records another session's cells as this one's, so that it can be replayed, exported and
// resumed by itself.
func (s *Session) adopt(ctx context.Context, record *checkpoint.Record) error {
	recorder, id := s.Engine.Recorder(), s.Engine.ID()
	for _, cell := range record.Cells {
		cell.Session = id
		recorder.Cell(cell)
	}
	if !s.journal.on {
		return nil
	}
	for _, e := range record.Evidence {
		e.Session = id
		recorder.Evidence(e)
	}
	files, err := record.DB.SavedBy(ctx, record.Session.ID)
	for _, file := range files {
		recorder.Evidence(provenance.Evidence{Session: id, Cell: file.Cell, Kind: provenance.Wrote, Name: file.Path, Digest: file.Digest})
	}
	return err
}

// Inherited returns the cells that had succeeded in the session that this one resumes.
func (s *Session) Inherited() (cells []script.Cell) {
	for _, cell := range s.inherited {
		if cell.State == provenance.Done {
			cells = append(cells, SourceOf(cell))
		}
	}
	return cells
}

// Replay runs a recorded cell again as the session's next. One that failed may fail again, and
// defines nothing. One that was interrupted is not run, but its effects on variables are restored.
// The error is a failure to do that.
func (s *Session) Replay(ctx context.Context, record *checkpoint.Record, cell provenance.Cell, echo Echo) (failed bool, err error) {
	r, c := s.restorer(record), record.Points[cell.Number]
	if c != nil && c.Resumed {
		s.Engine.ForgetModuleResults()
	}
	if c == nil || cell.State == provenance.Interrupted {
		r.declare(ctx, cell)
		cell.Session = s.Engine.ID()
		cell.Output = store.Digest{}
		s.Engine.Recorder().Cell(cell)
	} else {
		if s.width.Store(int64(c.Width)); !c.Echo {
			echo = nil
		}
		err := s.runAs(ctx, SourceOf(cell), echo, interp.Cell{Discard: !c.Defined})
		if failed = stateOf(err) != provenance.Done; failed || cell.State == provenance.Done {
			return failed, nil
		}
	}
	if c == nil {
		return false, nil
	}
	for id, err := range r.restore(c, func(id string) bool { return slices.Contains(c.Changes, id) }) {
		if err != nil {
			return false, fmt.Errorf("what it did to %s cannot be repeated: %w", interp.NameOf(id), err)
		}
	}
	return false, nil
}

// quiet is the output of a replay, which is only recorded, but is laid out as it was.
type quiet struct{ width *atomic.Int64 }

func (quiet) Write(p []byte) (int, error) { return len(p), nil }
func (q quiet) Columns() int              { return int(q.width.Load()) }
