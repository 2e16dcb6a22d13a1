// Package records keeps what the job server knows across restarts: applications, jobs and their
// results. docs/formats/server.md describes the database.
package records

import (
	"database/sql"
	_ "embed" // for the schema
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"time"

	_ "modernc.org/sqlite" // the driver

	"github.com/scishell/scishell/server/jobs/host"
)

const version = 1

//go:embed schema.sql
var schema string

// DB is the server's database. It is safe for concurrent use, within the one process that may open it.
type DB struct {
	pool        *sql.DB
	dir         string
	add, finish *sql.Stmt
}

// Open opens or creates the database in dir. Jobs that an earlier server left unfinished become interrupted.
func Open(dir string) (*DB, error) {
	path := filepath.Join(dir, "jobs.db")
	address := url.URL{Scheme: "file", Path: path, RawQuery: "_pragma=busy_timeout(10000)&_pragma=auto_vacuum(incremental)" +
		"&_pragma=journal_mode(wal)&_pragma=synchronous(normal)&_pragma=journal_size_limit(8388608)"}
	pool, err := sql.Open("sqlite", address.String())
	if err != nil {
		return nil, err
	}
	pool.SetMaxOpenConns(1)
	db := &DB{pool: pool, dir: dir}
	if err := db.prepare(); err != nil {
		return nil, errors.Join(fmt.Errorf("cannot use %s (move it away to start without earlier applications and jobs): %w", path, err), pool.Close())
	}
	return db, nil
}

func (db *DB) prepare() (err error) {
	var found int
	if err = db.pool.QueryRow("PRAGMA user_version").Scan(&found); err == nil && found == 0 {
		_, err = db.pool.Exec(fmt.Sprintf("BEGIN; %s PRAGMA user_version = %d; COMMIT", schema, version))
	} else if err == nil && found != version {
		err = fmt.Errorf("it has format %d, and this scishell reads format %d", found, version)
	}
	if err != nil {
		return err
	}
	now := time.Now().UnixNano()
	if _, err := db.pool.Exec("UPDATE job SET status = ?, ended = ?, failure = ? WHERE ended IS NULL", Error, now, marshal(Interruption())); err != nil {
		return err
	}
	if _, err := db.pool.Exec("UPDATE context SET ended = ? WHERE ended IS NULL", now); err != nil {
		return err
	}
	if db.add, err = db.pool.Prepare(addJob); err == nil {
		db.finish, err = db.pool.Prepare(finishJob)
	}
	return err
}

// Close closes the database.
func (db *DB) Close() error { return db.pool.Close() }

// Ping reports whether the database answers.
func (db *DB) Ping() error { return db.pool.QueryRow("SELECT count(*) FROM app").Scan(new(int)) }

func marshal(value any) string {
	text, _ := json.Marshal(value) // it is plain data
	return string(text)
}

func list[T any](db *DB, scan func(*sql.Rows) (T, error), query string, args ...any) (all []T, err error) {
	rows, err := db.pool.Query(query, args...)
	if err != nil {
		return nil, err
	}
	defer func() { _ = rows.Close() }()
	for rows.Next() {
		item, err := scan(rows)
		if err != nil {
			return nil, err
		}
		all = append(all, item)
	}
	return all, rows.Err()
}

// App is the latest upload of an application.
type App struct {
	host.App
	Type     string
	Legacy   bool // whether it came by /jars, and so speaks the dialect of 2014
	Uploaded time.Time
}

// AppsDir returns the folder in which each upload has one of its own.
func (db *DB) AppsDir() string { return filepath.Join(db.dir, "apps") }

// Apps returns all applications.
func (db *DB) Apps() ([]*App, error) {
	return list(db, func(rows *sql.Rows) (*App, error) {
		var app App
		var uploaded int64
		var program []byte
		if err := rows.Scan(&app.Name, &app.Dir, &app.Type, &app.Legacy, &uploaded, &program); err != nil {
			return nil, err
		}
		app.Dir, app.Uploaded = filepath.Join(db.AppsDir(), app.Dir), time.Unix(0, uploaded)
		return &app, json.Unmarshal(program, &app.Program)
	}, "SELECT * FROM app")
}

// PutApp adds an application, or replaces the one of its name.
func (db *DB) PutApp(app *App) error {
	_, err := db.pool.Exec("INSERT OR REPLACE INTO app VALUES (?, ?, ?, ?, ?, ?)",
		app.Name, filepath.Base(app.Dir), app.Type, app.Legacy, app.Uploaded.UnixNano(), marshal(app.Program))
	return err
}

// DeleteApp forgets an application.
func (db *DB) DeleteApp(name string) error {
	_, err := db.pool.Exec("DELETE FROM app WHERE name = ?", name)
	return err
}

// PutContext notes that a session is a context's, so that it can expire once it has ended.
func (db *DB) PutContext(session string, ended bool) error {
	_, err := db.pool.Exec("INSERT OR REPLACE INTO context VALUES (?, iif(?, ?, NULL))", session, ended, time.Now().UnixNano())
	return err
}

// ExpireContexts hands forget the sessions of the contexts that ended before a time, and of all
// but the newest few that have ended. If that succeeds, it forgets them too.
func (db *DB) ExpireContexts(before time.Time, newest int, forget func(sessions []string) error) error {
	sessions, err := list(db, func(rows *sql.Rows) (session string, err error) {
		err = rows.Scan(&session)
		return session, err
	},
		"SELECT session FROM context WHERE ended < ? OR ended <= (SELECT ended FROM context ORDER BY ended DESC LIMIT 1 OFFSET ?)", before.UnixNano(), newest)
	if err != nil || len(sessions) == 0 {
		return err
	}
	if err := forget(sessions); err != nil {
		return err
	}
	_, err = db.pool.Exec("DELETE FROM context WHERE session IN (SELECT value FROM json_each(?))", marshal(sessions))
	return err
}
