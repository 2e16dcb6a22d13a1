package sqlite

import (
	"context"
	"database/sql"

	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
)

// Role is the way in which a session met a file.
type Role string

// The roles.
const (
	SavedFile  Role = "saved"  // written for the user
	LoadedFile Role = "loaded" // an input, put in a group
	ReadFile   Role = "read"   // an input, read as records
	MadeFile   Role = "made"   // made in a group
	ToolFile   Role = "tool"   // an executable, or another file outside its group, that a task depended on
)

// Sighting is one session's meeting with a file.
type Sighting struct {
	Role    Role
	Session string
	Path    string // the user's path; for a MadeFile, that in its group
	Digest  store.Digest
	Origin  provenance.Origin // of a LoadedFile or MadeFile; of a ReadFile the dataset; of a ToolFile the task's record
}

// sightings puts the tables that know files side by side. SQLite pushes a condition down into each.
const sightings = `SELECT DISTINCT role, session, path, digest, dataset, part, record, file FROM (
	SELECT 'saved' AS role, session, path, digest, 0 AS dataset, 0 AS part, 0 AS record, '' AS file FROM saved
	UNION ALL SELECT 'loaded', session, source, digest, dataset, part, record, path FROM origin WHERE source IS NOT NULL
	UNION ALL SELECT 'read', session, path, digest, dataset, 0, 0, '' FROM span WHERE NOT in_group
	UNION ALL SELECT 'made', session, path, digest, dataset, part, record, path FROM origin WHERE source IS NULL AND ?2
) AS seen WHERE `

const newestFirst = " ORDER BY (SELECT started FROM session WHERE id = seen.session) DESC, dataset, part, record, path"

// FilesAt returns the sightings of the user's file at a recorded path, those of the newest session first.
func (db *DB) FilesAt(ctx context.Context, path string) ([]Sighting, error) {
	return list(ctx, db, scanSighting, sightings+"path = ?1"+newestFirst, path, false)
}

// FilesWith returns the sightings of some content, those of the newest session first. It reads
// through all files: an index of digests would slow every run for the sake of a rare question.
func (db *DB) FilesWith(ctx context.Context, digest store.Digest) ([]Sighting, error) {
	return list(ctx, db, scanSighting, sightings+"digest = ?1"+newestFirst, digest[:], true)
}

// ToolsWith returns the sightings of a tool, by its content or else its absolute path, in tasks that
// made a group. Those of the newest session come first. It reads through all tasks.
func (db *DB) ToolsWith(ctx context.Context, digest store.Digest, path string) ([]Sighting, error) {
	return list(ctx, db, scanSighting, `SELECT * FROM (
		SELECT 'tool', session, tool.value ->> 'path' AS path, unhex(tool.value ->> 'digest') AS digest, dataset, part, record, ''
		FROM task, json_each(tools) AS tool WHERE record >= 0
	) AS seen WHERE digest = ? OR path = ?`+newestFirst, digest[:], path)
}

func scanSighting(rows *sql.Rows, s *Sighting) error {
	at := &s.Origin.Record
	err := rows.Scan(&s.Role, &s.Session, &s.Path, scanDigest(&s.Digest), &at.Dataset.Number, &at.Partition, &at.Index, &s.Origin.Path)
	if at.Dataset.Number > 0 {
		at.Dataset.Session = s.Session
	}
	return err
}

// SpansOf returns, in record order, the spans in which a dataset read the user's file at a recorded path.
func (db *DB) SpansOf(ctx context.Context, id provenance.DatasetID, path string) ([]PlacedSpan, error) {
	return list(ctx, db, db.scanSpan, "SELECT * FROM span WHERE path = ? AND NOT in_group AND session = ? AND dataset = ? ORDER BY part, first",
		path, id.Session, id.Number)
}

// Paths returns the recorded paths of all files that were saved, loaded or read.
func (db *DB) Paths(ctx context.Context) ([]string, error) {
	return list(ctx, db, scanText, `SELECT path FROM saved UNION SELECT source FROM origin WHERE source IS NOT NULL
		UNION SELECT path FROM span WHERE NOT in_group`)
}

func scanText(rows *sql.Rows, text *string) error { return rows.Scan(text) }

// Tally says how much a session did.
type Tally struct {
	Cells, Datasets int
	Tasks           map[provenance.State]int
}

// Tally counts a session's cells, its datasets, and its tasks by state.
func (db *DB) Tally(ctx context.Context, session string) (Tally, error) {
	tally := Tally{Tasks: map[provenance.State]int{}}
	alive := db.alive(session)
	err := db.each(ctx, func(rows *sql.Rows) error {
		var kind string
		var n int
		err := rows.Scan(&kind, &n)
		switch kind {
		case "cells":
			tally.Cells = n
		case "datasets":
			tally.Datasets = n
		default:
			tally.Tasks[settled(provenance.State(kind), alive)] += n
		}
		return err
	}, `SELECT 'cells', count(*) FROM cell WHERE session = ?1
		UNION ALL SELECT 'datasets', count(*) FROM dataset WHERE session = ?1
		UNION ALL SELECT state, count(*) FROM task WHERE session = ?1 GROUP BY state`, session)
	return tally, err
}
