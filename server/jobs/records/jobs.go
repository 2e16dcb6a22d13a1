package records

import (
	"database/sql"
	"encoding/json"
	"time"

	"github.com/scishell/scishell/server/jobs/host"
)

// Status is how far a job has got.
type Status string

// The statuses. A job that has Started is being validated, or waits for a slot.
const (
	Started  Status = "STARTED"
	Running  Status = "RUNNING"
	Finished Status = "FINISHED"
	Error    Status = "ERROR"
	Killed   Status = "KILLED"
)

// Job is the record of a job.
type Job struct {
	ID, App, ClassPath string
	Context, Session   string
	Cell               int // 0 until it has been found valid
	Legacy             bool
	Answered           bool // whether a client was waiting for it when it ended
	Status             Status
	Start, End         time.Time
	Config             string // JSON without secrets
	host.Outcome
}

// Interruption is the failure of a job whose server stopped.
func Interruption() *host.Failure {
	return &host.Failure{Class: host.Interrupted, Message: "the job was interrupted: the server stopped before it ended; submit it again"}
}

const (
	addJob    = "INSERT INTO job VALUES (NULL, ?, ?, ?, ?, ?, 0, ?, 0, ?, ?, NULL, 0, NULL, ?, NULL)"
	finishJob = "UPDATE job SET cell = ?, answered = ?, status = ?, ended = ?, bytes = ?, failure = ?, result = ? WHERE id = ?"
	summary   = "id, app, class_path, context, session, cell, legacy, status, started, ended"
)

// Add records a job that has just been submitted.
func (db *DB) Add(j *Job) error {
	_, err := db.add.Exec(j.ID, j.App, j.ClassPath, j.Context, j.Session, j.Legacy, j.Status, j.Start.UnixNano(), j.Config)
	return err
}

// Finish records how a job ended.
func (db *DB) Finish(j *Job) error {
	failure := marshal(j.Failure)
	_, err := db.finish.Exec(j.Cell, j.Answered, j.Status, j.End.UnixNano(), len(j.Config)+len(failure)+len(j.Result), failure, j.Result, j.ID)
	return err
}

func scanJob(rows *sql.Rows) (j Job, err error) {
	var started, ended int64
	var failure []byte
	err = rows.Scan(&j.ID, &j.App, &j.ClassPath, &j.Context, &j.Session, &j.Cell, &j.Legacy, &j.Status, &started, &ended, &failure, &j.Config, &j.Result)
	if err != nil {
		return j, err
	}
	j.Start, j.End = time.Unix(0, started), time.Unix(0, ended)
	err = json.Unmarshal(failure, &j.Failure)
	return j, err
}

// Job returns a job that has ended, or nil.
func (db *DB) Job(id string) (*Job, error) {
	found, err := list(db, scanJob, "SELECT "+summary+", failure, config, result FROM job WHERE id = ? AND ended IS NOT NULL", id)
	if len(found) == 0 {
		return nil, err
	}
	return &found[0], nil
}

// Jobs returns the newest jobs that have ended, without configuration or result. An empty status stands for any.
func (db *DB) Jobs(status Status, limit int) ([]Job, error) {
	return list(db, scanJob, "SELECT "+summary+", failure, '', NULL FROM job WHERE ended IS NOT NULL AND ? IN ('', status) ORDER BY number DESC LIMIT ?", status, limit)
}

// maxBytes bounds the configurations and results that are kept, of each kind of job.
const maxBytes = 1 << 30

// ExpireJobs forgets the jobs that ended before a time, and all but the newest few. Those that
// were answered count apart, so that a flood of queries pushes out no result that is yet to be fetched.
func (db *DB) ExpireJobs(before time.Time, newest int) error {
	_, err := db.pool.Exec(`DELETE FROM job WHERE number IN (SELECT number FROM (
		SELECT number, ended, row_number() OVER kind AS place, sum(bytes) OVER kind AS total FROM job WHERE ended IS NOT NULL
		WINDOW kind AS (PARTITION BY answered ORDER BY ended DESC)
	) WHERE ended < ? OR place > ? OR total > ?)`, before.UnixNano(), newest, maxBytes)
	if err == nil {
		_, err = list(db, func(*sql.Rows) (struct{}, error) { return struct{}{}, nil }, "PRAGMA incremental_vacuum")
	}
	return err
}
