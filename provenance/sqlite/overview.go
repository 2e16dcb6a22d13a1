package sqlite

import (
	"context"
	"database/sql"
	"time"

	"github.com/scishell/scishell/provenance"
)

// AllCounts returns what Counts would for each of a session's datasets, by number.
func (db *DB) AllCounts(ctx context.Context, session string) (map[int][]int, error) {
	counts := map[int][]int{}
	err := db.each(ctx, func(rows *sql.Rows) error {
		var number, index, count int
		err := rows.Scan(&number, &index, &count)
		for len(counts[number]) < index {
			counts[number] = append(counts[number], -1)
		}
		counts[number] = append(counts[number], count)
		return err
	}, "SELECT dataset, part, count FROM part WHERE session = ? ORDER BY dataset, part", session)
	return counts, err
}

// TaskTally sums up the tasks of one dataset that are in one state.
type TaskTally struct {
	Dataset    int
	State      provenance.State
	Count      int
	Start, End time.Time
	CPU        time.Duration
	PeakMemory int64
}

// TaskTallies sums up a session's tasks by dataset and state.
func (db *DB) TaskTallies(ctx context.Context, session string) ([]TaskTally, error) {
	alive := db.alive(session)
	return list(ctx, db, func(rows *sql.Rows, t *TaskTally) error {
		err := rows.Scan(&t.Dataset, &t.State, &t.Count, scanTime(&t.Start), scanTime(&t.End), &t.CPU, &t.PeakMemory)
		t.State = settled(t.State, alive)
		return err
	}, `SELECT dataset, state, count(*), min(started), max(ended), sum(cpu), max(peak_memory)
		FROM task WHERE session = ? GROUP BY dataset, state`, session)
}

// BriefTasks returns all of a session's tasks, by dataset and partition, without their lists and digests.
func (db *DB) BriefTasks(ctx context.Context, session string) ([]provenance.Task, error) {
	alive := db.alive(session)
	return list(ctx, db, func(rows *sql.Rows, t *provenance.Task) error {
		t.Record.Dataset.Session = session
		err := rows.Scan(&t.Record.Dataset.Number, &t.Record.Partition, &t.Group, &t.Command, &t.State, &t.Reason, &t.ExitCode,
			scanTime(&t.Start), scanTime(&t.End))
		t.State = settled(t.State, alive)
		return err
	}, `SELECT dataset, part, group_name, command, state, reason, exit_code, started, ended
		FROM task WHERE session = ? ORDER BY dataset, part`, session)
}

// FilesRead returns the user's files that a session read as records, by dataset and path.
func (db *DB) FilesRead(ctx context.Context, session string) ([]Sighting, error) {
	return list(ctx, db, scanSighting, `SELECT DISTINCT 'read', session, path, digest, dataset, 0, 0, ''
		FROM span WHERE session = ? AND NOT in_group ORDER BY dataset, path`, session)
}
