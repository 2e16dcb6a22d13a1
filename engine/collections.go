package engine

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/zeebo/blake3"

	"github.com/scishell/scishell/engine/table"
	"github.com/scishell/scishell/engine/table/database"
	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/internal/confine"
	"github.com/scishell/scishell/internal/secret"
	"github.com/scishell/scishell/internal/settings"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
)

const unitDocuments = "documents"

// collection is a load from a database. Its snapshot is then read like a user's file.
type collection struct {
	load     database.Load
	settings settings.Settings // as they were when it was declared
	location string
	whole    *collection // the load that this one narrows, if any
	snapshot atomic.Pointer[store.Imported]
}

// locate names a collection as the settings have it, or as the session being replayed had.
func (e *Engine) locate(name string) (location string, err error) {
	if err := database.CheckName(name); err != nil {
		return "", err
	}
	err = e.Ask(fmt.Sprintf("collection %q", name), &location, func() error {
		location = database.Open(realRoot(e.Settings())).Location(name)
		return nil
	})
	return location, err
}

// realRoot makes a replay that reads today's data find the folder of collections.
func realRoot(s settings.Settings) settings.Settings {
	s.Workspace, s.Database.Dir = confine.Outside(s.Workspace), confine.Outside(s.Database.Dir)
	return s
}

// LoadCollection declares the documents of a collection that pass some conditions, with the columns
// whose tags the clauses choose. The database is not asked before an action.
func (e *Engine) LoadCollection(opName, name string, clauses [][]string, where []table.Expr) (*Dataset, error) {
	location, err := e.locate(name)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", opName, err)
	}
	load := database.Load{Collection: name, Where: slices.Clone(where)}
	for _, clause := range clauses {
		load.Clauses = append(load.Clauses, slices.Clone(clause))
	}
	d, err := e.declareLoad(opName, &collection{load: load, settings: realRoot(e.Settings()), location: location})
	if err != nil || len(where) == 0 {
		return d, err
	}
	condition := where[0]
	for _, more := range where[1:] {
		condition = condition.And(more)
	}
	return d.Apply(table.Op{Name: "Where", Exprs: []table.Expr{condition}})
}

func (e *Engine) declareLoad(opName string, c *collection) (*Dataset, error) {
	name := c.location + provenance.ByID
	op := &tableSource{format: database.Snapshots{}, files: []*tableFile{{own: &textFile{name: name, path: name}, collection: c}}}
	detail := c.load.Collection
	if len(c.load.Clauses) > 0 {
		detail += " " + strings.ReplaceAll(fmt.Sprintf("%q", c.load.Clauses), " ", ",")
	}
	return e.declareTable(step{opName: opName, detail: detail, op: op, args: op}, c.load, true)
}

// narrowedFor returns what an operation should take in place of d: if d is a bare load, one that
// fetches only what the operation needs. A table that the user has marked is wanted whole.
func (d *Dataset) narrowedFor(op table.Op) (*Dataset, error) {
	from, reads := d.op.(*tableSource)
	if !reads || len(d.inputs) > 0 || len(from.files) != 1 || from.files[0].collection == nil || from.rejects || d.marks() != (marks{}) {
		return d, nil
	}
	whole := from.files[0].collection
	load, narrower := whole.load.NarrowedFor(op)
	if !narrower {
		return d, nil
	}
	return d.engine.declareLoad(d.opName, &collection{load: load, settings: whole.settings, location: whole.location, whole: whole})
}

// fetch puts the snapshot on record. A narrowed load shares one that has been taken of the whole,
// so that the two agree.
func (c *collection) fetch(a *action, d *Dataset) (store.Digest, error) {
	in, err := a.engine.Fetch(a.ctx, d, c.location+provenance.ByID, func() (in store.Imported, err error) {
		if c.whole != nil && c.whole.snapshot.Load() != nil {
			return *c.whole.snapshot.Load(), nil
		}
		w, err := a.engine.store.Create()
		if err != nil {
			return in, err
		}
		defer w.Abort()
		db := database.Open(c.settings)
		defer db.Close()
		a.meter.expect(d, unitDocuments, 0)
		if err := db.Snapshot(a.ctx, c.load, w, a.engine.noticeOnce, a.meter.count); err != nil {
			return in, err
		}
		in.Mode = 0o644
		in.Digest, in.Size, err = w.Commit()
		return in, err
	})
	if err == nil {
		c.snapshot.Store(&in)
	}
	return in.Digest, err
}

// SaveCollection appends a table's rows to a collection. All are computed before the first is sent,
// and a replay sends none.
func (d *Dataset) SaveCollection(name string) error {
	location, err := d.engine.locate(name)
	if err != nil {
		return fmt.Errorf("Save: %w", err)
	}
	return d.saveTable(func(a *action, schema table.Schema) error {
		scratch, err := a.engine.scratchDir()
		if err != nil {
			return err
		}
		file, err := os.CreateTemp(scratch, "documents-")
		if err != nil {
			return err
		}
		defer func() { _, _ = file.Close(), os.Remove(file.Name()) }() // the folder goes with the session
		hash := blake3.New()
		documents, err := database.NewDocuments(schema, io.MultiWriter(file, hash))
		if err != nil {
			return err
		}
		rows, err := a.writeTable(d, documents)
		if err != nil {
			return store.Explain(err, scratch)
		}
		if err := a.insert(d, name, io.NewSectionReader(file, 0, math.MaxInt64), rows); err != nil {
			return err
		}
		saved := filegroup.SavedFile{Path: location, File: filegroup.File{Digest: store.Digest(hash.Sum(nil))}}
		a.recordSaved(saved, provenance.Saved{Record: provenance.RecordID{Dataset: d.id, Partition: provenance.Whole}})
		return nil
	})
}

// insert sends documents. A refusal is put on record, so that a replay fails where the session did.
func (a *action) insert(d *Dataset, name string, documents io.Reader, count int) error {
	var refusal string
	err := a.engine.Ask(fmt.Sprintf("refusal by %q", name), &refusal, func() error {
		if confine.Active() {
			return nil
		}
		db := database.Open(a.settings)
		defer db.Close()
		a.meter.expect(d, unitDocuments, count)
		if err := db.Insert(a.ctx, name, documents, a.meter.count); err != nil && a.ctx.Err() == nil {
			refusal = secret.Scrub(err.Error())
		} else if err != nil {
			a.engine.notice(fmt.Sprintf("%q may have been given some of the rows", name))
			return a.ctx.Err()
		}
		return nil
	})
	if err == nil && refusal != "" {
		return errors.New(refusal)
	}
	return err
}

// ProjectID returns the id of the one project whose name is like a pattern.
func (e *Engine) ProjectID(pattern string) (string, error) {
	return lookUp(e, "project", pattern, (*database.DB).ProjectID)
}

// VCSIDs returns the ids of that project's repositories.
func (e *Engine) VCSIDs(pattern string) ([]string, error) {
	return lookUp(e, "repositories", pattern, (*database.DB).VCSIDs)
}

func lookUp[T any](e *Engine, what, pattern string, find func(*database.DB, context.Context, string) (T, error)) (answer T, err error) {
	err = e.Ask(fmt.Sprintf("%s like %q", what, pattern), &answer, func() (err error) {
		db := database.Open(realRoot(e.Settings()))
		defer db.Close()
		answer, err = find(db, e.scope().ctx, pattern)
		return err
	})
	return answer, err
}
