package sqlite

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"time"

	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
)

// settlingTime is longer than any wait between storing a block and writing the row that names it.
const settlingTime = 10 * time.Second

// Each of these queries gives a JSON list of numbers within the session ?1.
const (
	// expiredJobs are the cells of jobs that ended before ?2, or are not among the newest ?3.
	expiredJobs = `WITH job AS MATERIALIZED (SELECT number, ended FROM cell WHERE session = ?1 AND file GLOB '` + provenance.JobFile + `*')
		SELECT json_group_array(number) FROM job
		WHERE ended < ?2 OR ended IS NOT NULL AND number <= (SELECT number FROM job ORDER BY number DESC LIMIT 1 OFFSET ?3)`
	// unneededDatasets are those of the cells ?2 that do not lead to a dataset in ?3, to one of
	// another cell or session, or to a saved file.
	unneededDatasets = `WITH RECURSIVE needed(number) AS (
			SELECT value FROM json_each(?3) WHERE value IS NOT NULL
			UNION SELECT number FROM dataset WHERE session = ?1 AND cell NOT IN (SELECT value FROM json_each(?2))
			UNION SELECT reuses_number FROM dataset WHERE reuses_session = ?1
			UNION SELECT dataset FROM saved WHERE record_session = ?1
			UNION SELECT input.value ->> 'number' FROM needed
				JOIN dataset ON session = ?1 AND dataset.number = needed.number, json_each(inputs) AS input WHERE input.type = 'object'
		) SELECT json_group_array(number) FROM dataset WHERE session = ?1 AND number NOT IN needed`
	// unneededCells are those of the cells ?2 to which nothing refers.
	unneededCells = `SELECT json_group_array(value) FROM json_each(?2)
		WHERE value NOT IN (SELECT cell FROM dataset WHERE session = ?1 UNION SELECT cell FROM saved WHERE session = ?1)`
)

// ExpireJobs forgets a running session's jobs that ended before a time, and all but the newest few,
// with their datasets and all that is stored for these alone. It spares the live datasets, those that led to a saved
// file, and the lineage of both. The session's own process must call it, one call at a time.
func (db *DB) ExpireJobs(ctx context.Context, session string, before time.Time, newest int, live []int) error {
	since := time.Now().Add(-settlingTime)
	var cells string
	err := db.pool.QueryRowContext(ctx, expiredJobs, session, before.UnixNano(), newest).Scan(&cells)
	if err == nil && cells != "[]" {
		err = db.expire(ctx, session, cells, live)
	}
	if err != nil {
		return fmt.Errorf("cannot forget expired jobs: %w", db.explain(err))
	}
	return db.discardLoose(ctx, since)
}

func (db *DB) expire(ctx context.Context, session, cells string, live []int) error {
	db.writing.Lock()
	defer db.writing.Unlock()
	tx, err := db.pool.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer rollBack(tx)
	remove := func(table, column, numbers string) error {
		where := " WHERE session = ? AND " + column + " IN (SELECT value FROM json_each(?))"
		if err := db.loosen(ctx, table, where, session, numbers); err != nil {
			return err
		}
		_, err := tx.ExecContext(ctx, "DELETE FROM "+table+where, session, numbers)
		return err
	}
	var datasets string
	if err := tx.QueryRowContext(ctx, unneededDatasets, session, cells, jsonValue(live)).Scan(&datasets); err != nil {
		return err
	}
	for table, column := range map[string]string{"dataset": "number", "part": "dataset", "span": "dataset", "origin": "dataset", "edge": "dataset", "task": "dataset", "evidence": "dataset"} {
		if err := remove(table, column, datasets); err != nil {
			return err
		}
	}
	if err := tx.QueryRowContext(ctx, unneededCells, session, cells).Scan(&cells); err != nil {
		return err
	}
	if err := errors.Join(remove("cell", "number", cells), remove("evidence", "cell", cells)); err != nil {
		return err
	}
	return tx.Commit()
}

// loosen notes what is stored for rows that are about to go, and removes their failed tasks' folders.
func (db *DB) loosen(ctx context.Context, table, where string, args ...any) error {
	if db.loose == nil {
		db.loose = map[store.Digest]bool{}
	}
	for _, column := range append([]digestColumn{taskKeyColumn}, objectColumns...) {
		if column.table == table {
			if err := db.collect(ctx, db.loose, column, where, args...); err != nil {
				return err
			}
		}
	}
	if table != "task" {
		return nil
	}
	folders, err := list(ctx, db, scanText, "SELECT folder FROM task"+where+" AND folder != ''", args...)
	for _, folder := range folders {
		if parent := filepath.Dir(folder); filepath.Dir(parent) == filepath.Join(db.dir, "failed") && filepath.Clean(folder) == folder {
			_, _ = os.RemoveAll(folder), os.Remove(parent) // what stays is left to gc
		}
	}
	return err
}

func (db *DB) discardLoose(ctx context.Context, since time.Time) error {
	return db.store.Discard(ctx, db.loose, since, func() (map[store.Digest]bool, error) {
		all, err := list(ctx, db, scanText, "SELECT id FROM session")
		if err != nil {
			return nil, err
		}
		refs, err := db.References(ctx, all)
		maps.Copy(refs.Objects, refs.TaskKeys)
		maps.Copy(refs.Objects, refs.Tools)
		return refs.Objects, err
	})
}

// ExpireSessions forgets sessions that have ended, with all that is stored for them alone. It leaves to gc
// those that saved files, and those that Delete spares.
func (db *DB) ExpireSessions(ctx context.Context, sessions []string) error {
	plain, err := list(ctx, db, scanText, `SELECT value FROM json_each(?) WHERE value IS NOT NULL
		AND value NOT IN (SELECT session FROM saved)`, jsonValue(sessions))
	if err != nil {
		return err
	}
	for _, table := range []string{"cell", "part", "span", "edge", "task", "evidence"} {
		if err := db.loosen(ctx, table, " WHERE session IN (SELECT value FROM json_each(?))", jsonValue(plain)); err != nil {
			return err
		}
	}
	if _, err := db.Delete(ctx, plain); err != nil {
		return err
	}
	return db.discardLoose(ctx, time.Now())
}
