package sqlite

import (
	"context"
	"database/sql"
	"fmt"
	"strings"

	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
	"github.com/scishell/scishell/store/packed"
)

// Write stores all of a batch or none of it. What it refers to in the store is made durable first.
func (db *DB) Write(batch *provenance.Batch) error {
	db.writing.Lock()
	defer db.writing.Unlock()
	if err := db.write(batch); err != nil {
		return fmt.Errorf("cannot record provenance: %w", err)
	}
	return nil
}

func (db *DB) write(batch *provenance.Batch) error {
	// Everything slow comes before the transaction, for which other sessions must wait.
	rows := rows{store: db.store}
	rows.add(batch)
	if rows.err != nil {
		return rows.err
	}
	if rows.refers {
		if err := db.store.Sync(); err != nil {
			return err
		}
	}
	running := map[string]bool{}
	for _, s := range batch.Sessions {
		if running[s.ID] = s.State == provenance.Running; running[s.ID] {
			if err := db.lock(s.ID); err != nil {
				return store.Explain(err, db.dir)
			}
		}
	}
	if err := db.commit(rows.list); err != nil {
		return db.explain(err)
	}
	for session, runs := range running {
		if !runs {
			db.unlock(session)
		}
	}
	return nil
}

func (db *DB) commit(list []row) error {
	statements := map[string]*sql.Stmt{}
	for _, r := range list {
		if statements[r.table] == nil {
			statement, err := db.prepared(context.Background(), r.statement())
			if err != nil {
				return err
			}
			statements[r.table] = statement
		}
	}
	tx, err := db.pool.Begin()
	if err != nil {
		return err
	}
	defer rollBack(tx)
	for table, statement := range statements {
		statements[table] = tx.Stmt(statement)
	}
	for _, r := range list {
		if _, err := statements[r.table].Exec(r.values...); err != nil {
			return err
		}
	}
	return tx.Commit()
}

// row has its values in the order of the table's columns.
type row struct {
	table  string
	values []any
}

// endedTask stands for the table of a row that removes the one of a running task.
const endedTask = "ended task"

func (r row) statement() string {
	if r.table == endedTask {
		return "DELETE FROM task WHERE session = ? AND dataset = ? AND part = ? AND record = ?"
	}
	return "INSERT OR REPLACE INTO " + r.table + " VALUES (?" + strings.Repeat(", ?", len(r.values)-1) + ")"
}

// rows turns facts into rows.
type rows struct {
	store  *store.Store
	list   []row
	refers bool // to anything in the store
	err    error
}

func (r *rows) put(table string, values ...any) { r.list = append(r.list, row{table, values}) }

func (r *rows) stored(d store.Digest) any {
	r.refers = r.refers || !d.IsZero()
	return digestValue(d)
}

func (r *rows) column(x packed.Ints, shelved store.Digest) (inline, digest any) {
	if !shelved.IsZero() {
		return nil, r.stored(shelved)
	}
	data, _ := x.MarshalBinary()
	if len(data) <= provenance.InlineLimit {
		return data, nil
	}
	d, err := r.store.Put(data)
	if r.err == nil {
		r.err = err
	}
	return nil, r.stored(d)
}

func (r *rows) add(batch *provenance.Batch) {
	for _, s := range batch.Sessions {
		r.put("session", s.ID, s.Name, s.Script, s.Dir, s.Version, s.Level, jsonValue(s.Params),
			string(s.State), timeValue(s.Start), timeValue(s.End))
	}
	for _, c := range batch.Cells {
		r.put("cell", c.Session, c.Number, c.At.File, c.At.Line, c.At.Column, c.Source,
			string(c.State), c.Error, r.stored(c.Output), timeValue(c.Start), timeValue(c.End))
	}
	for _, d := range batch.Datasets {
		r.dataset(d)
	}
	for _, p := range batch.Partitions {
		r.partition(p)
	}
	for _, e := range batch.Edges {
		children, childrenDigest := r.column(e.Children, e.Shelved[0])
		parents, parentsDigest := r.column(e.Parents, e.Shelved[1])
		r.put("edge", e.Dataset.Session, e.Dataset.Number, e.Input, e.ChildPartition, e.ParentPartition,
			children, childrenDigest, parents, parentsDigest)
	}
	for _, t := range batch.Tasks {
		r.task(t)
	}
	for _, e := range batch.Evidence {
		r.evidence(e)
	}
	for _, s := range batch.Saved {
		lines, linesDigest := r.column(s.Lines, store.Digest{})
		at := s.Record
		r.put("saved", s.Path, s.Session, s.Cell, digestValue(s.Digest),
			at.Dataset.Session, at.Dataset.Number, at.Partition, at.Index, s.File, lines, linesDigest)
	}
}

func (r *rows) dataset(d provenance.Dataset) {
	inputs := convert(d.Inputs, func(id provenance.DatasetID) inputJSON { return inputJSON(id) })
	captured := convert(d.Captured, func(c provenance.Capture) captureJSON { return captureJSON(c) })
	r.put("dataset", d.ID.Session, d.ID.Number, d.Cell, d.At.File, d.At.Line, d.At.Column,
		d.Op, d.Name, d.Section, d.Type, d.Carries, jsonValue(inputs),
		d.Detail, d.Function, jsonValue(captured), d.Tier, string(d.Values), jsonValue(d.Fields),
		d.Partitions, d.Reuses.Session, d.Reuses.Number)
}

func (r *rows) partition(p provenance.Partition) {
	session, dataset := p.Dataset.Session, p.Dataset.Number
	r.put("part", session, dataset, p.Index, p.Count, r.stored(p.Values), r.stored(p.Rows), jsonValue(convert(p.Groups, groupToJSON)))
	for _, s := range p.Spans {
		if s.Lines.Len() == 0 && s.Shelved.IsZero() {
			continue // it would share its key with the next
		}
		lines, linesDigest := r.column(s.Lines, s.Shelved)
		r.put("span", session, dataset, p.Index, s.First, s.Path, s.InGroup, r.stored(s.Digest), s.Multiline, s.Seek, s.SeekLine, lines, linesDigest)
	}
	for i, g := range p.Groups {
		here := provenance.RecordID{Dataset: p.Dataset, Partition: p.Index, Index: i}
		for _, f := range g.Files {
			if f.Origin.Record == here {
				r.put("origin", session, dataset, p.Index, i, f.Path, r.stored(f.Digest), textOrNull(f.Source))
			}
		}
	}
}

// underWay is the record of a running task's row, which so replaces no earlier outcome.
const underWay = -2

func (r *rows) task(t provenance.Task) {
	at := t.Record
	if t.State == provenance.Running {
		at.Index = underWay
	} else { // even if reused: a cluster finds that out only once the task is under way
		r.put(endedTask, at.Dataset.Session, at.Dataset.Number, at.Partition, underWay)
	}
	r.put("task", at.Dataset.Session, at.Dataset.Number, at.Partition, at.Index,
		t.Group, digestValue(t.Key), t.Command, jsonValue(t.Env), jsonValue(convert(t.Tools, toolToJSON)),
		string(t.State), t.Reason, t.RanIn, t.ExitCode, t.Attempts,
		timeValue(t.Start), timeValue(t.End), int64(t.CPU), t.PeakMemory,
		r.stored(t.Stdout), r.stored(t.Stderr), t.Observed,
		jsonValue(convert(t.Inputs, taskFileToJSON)), jsonValue(convert(t.Outputs, taskFileToJSON)), t.Folder)
}
