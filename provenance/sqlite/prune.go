package sqlite

import (
	"context"
	"database/sql"
	"fmt"
	"os"
	"slices"

	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
)

// needed is the sessions in the JSON list ?1, and all from which they reuse datasets, however indirectly.
const needed = `WITH RECURSIVE needed(id) AS (
	SELECT value FROM json_each(?1) WHERE value IS NOT NULL
	UNION SELECT reuses_session FROM dataset JOIN needed ON session = needed.id WHERE reuses_session != ''
) `

// Needed returns the given sessions and all whose datasets they reuse. Their lineage needs all of these.
func (db *DB) Needed(ctx context.Context, sessions []string) ([]string, error) {
	return list(ctx, db, scanText, needed+"SELECT id FROM needed ORDER BY id", jsonValue(sessions))
}

// References is what some sessions keep alive.
type References struct {
	Sessions []string              // as Needed gives them
	Objects  map[store.Digest]bool // some may not be in the store: pinned inputs and temporary files
	Tools    map[store.Digest]bool // few are in the store: the package lists of environments
	TaskKeys map[store.Digest]bool // of the tasks that ran or were reused
}

// digestColumn is where the rows of a table, perhaps joined with their lists, name something in the store.
type digestColumn struct{ table, join, value string }

const fileDigest = "unhex(file.value ->> 'digest')"

var (
	taskKeyColumn = digestColumn{"task", "", "task.key"}
	objectColumns = []digestColumn{
		{"cell", "", "output"},
		{"part", "", "values_digest"}, {"part", "", "rows_digest"},
		{"part", ", json_each(file_groups) AS g, json_each(g.value, '$.files') AS file", fileDigest},
		{"span", "", "digest"}, {"span", "", "lines_digest"},
		{"edge", "", "children_digest"}, {"edge", "", "parents_digest"},
		{"task", "", "stdout"}, {"task", "", "stderr"},
		{"task", ", json_each(inputs) AS file", fileDigest}, {"task", ", json_each(outputs) AS file", fileDigest},
		{"saved", "", "lines_digest"},
		{"evidence", "", "content"},
	}
)

func (db *DB) collect(ctx context.Context, into map[store.Digest]bool, c digestColumn, where string, args ...any) error {
	return db.each(ctx, func(rows *sql.Rows) error {
		var digest store.Digest
		err := rows.Scan(scanDigest(&digest))
		if !digest.IsZero() {
			into[digest] = true
		}
		return err
	}, "SELECT "+c.value+" FROM "+c.table+c.join+where, args...)
}

// References returns all that the given sessions, and those they need, refer to.
func (db *DB) References(ctx context.Context, sessions []string) (References, error) {
	refs := References{Objects: map[store.Digest]bool{}, Tools: map[store.Digest]bool{}, TaskKeys: map[store.Digest]bool{}}
	var err error
	if refs.Sessions, err = db.Needed(ctx, sessions); err != nil {
		return References{}, err
	}
	collect := func(into map[store.Digest]bool, columns ...digestColumn) {
		for i := 0; i < len(columns) && err == nil; i++ {
			err = db.collect(ctx, into, columns[i], " WHERE session IN (SELECT value FROM json_each(?))", jsonValue(refs.Sessions))
		}
	}
	collect(refs.Objects, objectColumns...)
	collect(refs.Tools, digestColumn{"task", ", json_each(tools) AS file", fileDigest})
	collect(refs.TaskKeys, taskKeyColumn)
	if err != nil {
		return References{}, err
	}
	return refs, nil
}

// Delete forgets sessions, and returns the ids of those it did forget. It keeps any that is running
// or that a remaining session needs, as judged at the moment of deletion.
func (db *DB) Delete(ctx context.Context, sessions []string) ([]string, error) {
	all, err := db.Sessions(ctx)
	if err != nil {
		return nil, err
	}
	sessions = slices.DeleteFunc(slices.Clone(sessions), func(id string) bool {
		return !slices.ContainsFunc(all, func(s provenance.Session) bool { return s.ID == id && s.State != provenance.Running })
	})
	if len(sessions) == 0 {
		return nil, nil
	}
	db.writing.Lock()
	defer db.writing.Unlock()
	deleted, err := db.delete(ctx, sessions)
	if err != nil {
		return nil, fmt.Errorf("cannot delete sessions: %w", db.explain(err))
	}
	for _, id := range deleted {
		_ = os.Remove(db.lockPath(id)) // only a session that died has left one
	}
	return deleted, db.each(ctx, func(*sql.Rows) error { return nil }, "PRAGMA incremental_vacuum")
}

func (db *DB) delete(ctx context.Context, sessions []string) ([]string, error) {
	tx, err := db.pool.BeginTx(ctx, nil)
	if err != nil {
		return nil, err
	}
	defer rollBack(tx)
	var staying, going string
	const others = "SELECT json_group_array(id) FROM session WHERE id NOT IN (SELECT value FROM json_each(?))"
	if err := tx.QueryRow(others, jsonValue(sessions)).Scan(&staying); err != nil {
		return nil, err
	}
	if err := tx.QueryRow(needed+"SELECT json_group_array(id) FROM session WHERE id NOT IN needed", staying).Scan(&going); err != nil {
		return nil, err
	}
	for _, from := range []string{"session WHERE id", "cell WHERE session", "dataset WHERE session", "part WHERE session",
		"span WHERE session", "origin WHERE session", "edge WHERE session", "task WHERE session", "saved WHERE session", "evidence WHERE session"} {
		if _, err := tx.ExecContext(ctx, "DELETE FROM "+from+" IN (SELECT value FROM json_each(?))", going); err != nil {
			return nil, err
		}
	}
	var deleted []string
	if err := scanJSON(&deleted)(going); err != nil {
		return nil, err
	}
	return deleted, tx.Commit()
}
