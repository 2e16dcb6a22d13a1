package sqlite

import (
	"context"
	"database/sql"
	"fmt"
	"sort"
	"strconv"
	"strings"

	"github.com/scishell/scishell/provenance"
)

// each runs a query and visits its rows.
func (db *DB) each(ctx context.Context, visit func(*sql.Rows) error, query string, args ...any) error {
	rows, err := db.pool.QueryContext(ctx, query, args...)
	return db.visitRows(ctx, visit, rows, err)
}

// eachOften is like each, and prepares the query only once.
func (db *DB) eachOften(ctx context.Context, visit func(*sql.Rows) error, query string, args ...any) error {
	statement, err := db.prepared(ctx, query)
	if err != nil {
		return db.visitRows(ctx, visit, nil, err)
	}
	rows, err := statement.QueryContext(ctx, args...)
	return db.visitRows(ctx, visit, rows, err)
}

func (db *DB) visitRows(ctx context.Context, visit func(*sql.Rows) error, rows *sql.Rows, err error) error {
	if err == nil {
		defer func() { _ = rows.Close() }() // rows.Err tells the same
		for err == nil && rows.Next() {
			err = visit(rows)
		}
		if err == nil {
			err = rows.Err()
		}
	}
	if err != nil && ctx.Err() != nil {
		return ctx.Err()
	}
	return db.explain(err)
}

func list[T any](ctx context.Context, db *DB, scan func(*sql.Rows, *T) error, query string, args ...any) ([]T, error) {
	var all []T
	err := db.each(ctx, func(rows *sql.Rows) error {
		var item T
		all = append(all, item)
		return scan(rows, &all[len(all)-1])
	}, query, args...)
	return all, err
}

// among returns a condition on a column, which nil leaves free. Numbers are safe to write into a query.
func among(column string, values []int) string {
	if values == nil {
		return ""
	}
	const few = 16 // a plain list is quicker to prepare, which counts in a trace through many steps
	if len(values) <= few {
		return fmt.Sprintf(" AND %s IN (%s)", column, strings.Join(convert(values, strconv.Itoa), ","))
	}
	return fmt.Sprintf(" AND %s IN (SELECT value FROM json_each('%s'))", column, jsonValue(values))
}

// Sessions returns all sessions, the newest first.
func (db *DB) Sessions(ctx context.Context) ([]provenance.Session, error) {
	return db.sessions(ctx, "ORDER BY started DESC, id")
}

// Session returns the session with exactly this id.
func (db *DB) Session(ctx context.Context, id string) (provenance.Session, error) {
	found, err := db.sessions(ctx, "WHERE id = ?", id)
	if err != nil {
		return provenance.Session{}, err
	}
	if len(found) == 0 {
		return provenance.Session{}, fmt.Errorf("session %s: %w", id, ErrNotFound)
	}
	return found[0], nil
}

func (db *DB) sessions(ctx context.Context, clause string, args ...any) ([]provenance.Session, error) {
	scan := func(rows *sql.Rows, s *provenance.Session) error {
		return rows.Scan(&s.ID, &s.Name, &s.Script, &s.Dir, &s.Version, &s.Level, scanJSON(&s.Params),
			&s.State, scanTime(&s.Start), scanTime(&s.End))
	}
	found, err := list(ctx, db, scan, "SELECT * FROM session "+clause, args...)
	if err != nil {
		return nil, err
	}
	for i, s := range found {
		if s.State != provenance.Running || db.alive(s.ID) {
			continue
		}
		// It may have ended properly since its row was read.
		again, err := list(ctx, db, scan, "SELECT * FROM session WHERE id = ?", s.ID)
		if err != nil {
			return nil, err
		}
		if found[i].State = provenance.Interrupted; len(again) == 1 && again[0].State != provenance.Running {
			found[i] = again[0]
		}
	}
	return found, nil
}

// Cells returns a session's cells in order.
func (db *DB) Cells(ctx context.Context, session string) ([]provenance.Cell, error) {
	alive := db.alive(session)
	return list(ctx, db, func(rows *sql.Rows, c *provenance.Cell) error {
		err := rows.Scan(&c.Session, &c.Number, &c.At.File, &c.At.Line, &c.At.Column, &c.Source,
			&c.State, &c.Error, scanDigest(&c.Output), scanTime(&c.Start), scanTime(&c.End))
		c.State = settled(c.State, alive)
		return err
	}, "SELECT * FROM cell WHERE session = ? ORDER BY number", session)
}

func settled(state provenance.State, sessionAlive bool) provenance.State {
	if state == provenance.Running && !sessionAlive {
		return provenance.Interrupted
	}
	return state
}

// Datasets returns a session's datasets by number.
func (db *DB) Datasets(ctx context.Context, session string) ([]provenance.Dataset, error) {
	return list(ctx, db, func(rows *sql.Rows, d *provenance.Dataset) error {
		var inputs []inputJSON
		var captured []captureJSON
		err := rows.Scan(&d.ID.Session, &d.ID.Number, &d.Cell, &d.At.File, &d.At.Line, &d.At.Column,
			&d.Op, &d.Name, &d.Section, &d.Type, &d.Carries, scanJSON(&inputs),
			&d.Detail, &d.Function, scanJSON(&captured), &d.Tier, &d.Values, scanJSON(&d.Fields),
			&d.Partitions, &d.Reuses.Session, &d.Reuses.Number)
		d.Inputs = convert(inputs, func(id inputJSON) provenance.DatasetID { return provenance.DatasetID(id) })
		d.Captured = convert(captured, func(c captureJSON) provenance.Capture { return provenance.Capture(c) })
		return err
	}, "SELECT * FROM dataset WHERE session = ? ORDER BY number", session)
}

// Counts returns the number of records in each partition, with -1 for one that was not computed.
// It ends with the last that was.
func (db *DB) Counts(ctx context.Context, id provenance.DatasetID) ([]int, error) {
	var counts []int
	err := db.each(ctx, func(rows *sql.Rows) error {
		var index, count int
		err := rows.Scan(&index, &count)
		for len(counts) < index {
			counts = append(counts, -1)
		}
		counts = append(counts, count)
		return err
	}, "SELECT part, count FROM part WHERE session = ? AND dataset = ? ORDER BY part", id.Session, id.Number)
	return counts, err
}

// Partitions returns the computed partitions of a dataset in order.
func (db *DB) Partitions(id provenance.DatasetID) ([]provenance.Partition, error) {
	return db.PartitionsAt(context.Background(), id, nil)
}

// PartitionsAt returns, in order, those of the listed partitions that were computed. Nil lists all.
func (db *DB) PartitionsAt(ctx context.Context, id provenance.DatasetID, indexes []int) ([]provenance.Partition, error) {
	where := " WHERE session = ? AND dataset = ?" + among("part", indexes)
	parts, err := list(ctx, db, func(rows *sql.Rows, p *provenance.Partition) error {
		var groups []groupJSON
		err := rows.Scan(&p.Index, &p.Count, scanDigest(&p.Values), scanDigest(&p.Rows), scanJSON(&groups))
		p.Dataset, p.Groups = id, convert(groups, groupJSON.fact)
		return err
	}, "SELECT part, count, values_digest, rows_digest, file_groups FROM part"+where+" ORDER BY part", id.Session, id.Number)
	if err != nil {
		return nil, err
	}
	spans, err := list(ctx, db, db.scanSpan, "SELECT * FROM span"+where+" ORDER BY part, first", id.Session, id.Number)
	for _, s := range spans {
		i := sort.Search(len(parts), func(i int) bool { return parts[i].Index >= s.Partition })
		if i < len(parts) && parts[i].Index == s.Partition {
			parts[i].Spans = append(parts[i].Spans, s.Span)
		}
	}
	return parts, err
}

// PlacedSpan is a span with the partition that it belongs to.
type PlacedSpan struct {
	Dataset   provenance.DatasetID
	Partition int
	provenance.Span
}

func (db *DB) scanSpan(rows *sql.Rows, s *PlacedSpan) error {
	return rows.Scan(&s.Dataset.Session, &s.Dataset.Number, &s.Partition, &s.First, &s.Path, &s.InGroup,
		scanDigest(&s.Digest), &s.Multiline, &s.Seek, &s.SeekLine, scanInline(&s.Lines), db.scanStored(&s.Lines))
}

// EdgesInto visits a dataset's edges whose ChildPartition is listed. Nil lists all.
func (db *DB) EdgesInto(ctx context.Context, id provenance.DatasetID, children []int, visit func(provenance.Edges) error) error {
	if children == nil {
		return db.edges(ctx, id, visit, "")
	}
	return db.edges(ctx, id, visit, "AND child_part IN (SELECT value FROM json_each(?))", jsonValue(children))
}

// EdgesFrom visits a dataset's edges from one input whose ParentPartition is listed. Nil lists all.
func (db *DB) EdgesFrom(ctx context.Context, id provenance.DatasetID, input int, parents []int, visit func(provenance.Edges) error) error {
	if parents == nil {
		return db.edges(ctx, id, visit, "AND input = ?", input)
	}
	return db.edges(ctx, id, visit, "AND input = ? AND parent_part IN (SELECT value FROM json_each(?))", input, jsonValue(parents))
}

// edges is asked once for each step of a trace.
func (db *DB) edges(ctx context.Context, id provenance.DatasetID, visit func(provenance.Edges) error, condition string, args ...any) error {
	return db.eachOften(ctx, func(rows *sql.Rows) error {
		e := provenance.Edges{Dataset: id}
		err := rows.Scan(&e.Input, &e.ChildPartition, &e.ParentPartition,
			scanInline(&e.Children), db.scanStored(&e.Children), scanInline(&e.Parents), db.scanStored(&e.Parents))
		if err != nil {
			return err
		}
		return visit(e)
	}, `SELECT input, child_part, parent_part, children, children_digest, parents, parents_digest FROM edge
		WHERE session = ? AND dataset = ? `+condition+" ORDER BY child_part, input, parent_part",
		append([]any{id.Session, id.Number}, args...)...)
}

// Tasks returns the tasks of the listed partitions in record order. Nil lists all.
func (db *DB) Tasks(ctx context.Context, id provenance.DatasetID, partitions []int) ([]provenance.Task, error) {
	alive := db.alive(id.Session)
	return list(ctx, db, func(rows *sql.Rows, t *provenance.Task) error {
		var tools []toolJSON
		var inputs, outputs []taskFileJSON
		at := &t.Record
		err := rows.Scan(&at.Dataset.Session, &at.Dataset.Number, &at.Partition, &at.Index,
			&t.Group, scanDigest(&t.Key), &t.Command, scanJSON(&t.Env), scanJSON(&tools),
			&t.State, &t.Reason, &t.RanIn, &t.ExitCode, &t.Attempts,
			scanTime(&t.Start), scanTime(&t.End), &t.CPU, &t.PeakMemory,
			scanDigest(&t.Stdout), scanDigest(&t.Stderr), &t.Observed, scanJSON(&inputs), scanJSON(&outputs), &t.Folder)
		t.State, at.Index = settled(t.State, alive), max(at.Index, -1)
		t.Tools, t.Inputs, t.Outputs = convert(tools, toolJSON.fact), convert(inputs, taskFileJSON.fact), convert(outputs, taskFileJSON.fact)
		return err
	}, "SELECT * FROM task WHERE session = ? AND dataset = ?"+among("part", partitions)+" ORDER BY part, record, group_name", id.Session, id.Number)
}

// SavedBy returns the files that a session saved, by path.
func (db *DB) SavedBy(ctx context.Context, session string) ([]provenance.Saved, error) {
	return db.saved(ctx, "WHERE session = ? ORDER BY path", session)
}

// SavedAt returns what each session last saved at a recorded path, the newest first.
func (db *DB) SavedAt(ctx context.Context, path string) ([]provenance.Saved, error) {
	return db.saved(ctx, "WHERE path = ? ORDER BY rowid DESC", path)
}

func (db *DB) saved(ctx context.Context, clause string, args ...any) ([]provenance.Saved, error) {
	return list(ctx, db, func(rows *sql.Rows, s *provenance.Saved) error {
		at := &s.Record
		return rows.Scan(&s.Path, &s.Session, &s.Cell, scanDigest(&s.Digest),
			&at.Dataset.Session, &at.Dataset.Number, &at.Partition, &at.Index, &s.File, scanInline(&s.Lines), db.scanStored(&s.Lines))
	}, "SELECT * FROM saved "+clause, args...)
}
