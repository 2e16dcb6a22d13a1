// Package sqlite keeps provenance in a workspace's provenance.db.
//
// The database is in WAL mode, so any number of sessions write to it in turn while others read.
// It has a row for each session, cell, dataset, partition, task and saved file, but none for a
// record. Lists are JSON columns, which SQL can open with json_each. Large packed columns lie in the
// store, which is synced before the rows that point into it are committed.
//
// A running session holds a lock on a file of its own, so one whose process died reads as interrupted.
package sqlite

import (
	"context"
	"database/sql"
	_ "embed" // for the schema
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"golang.org/x/sys/unix"
	driver "modernc.org/sqlite"
	codes "modernc.org/sqlite/lib"

	"github.com/scishell/scishell/store"
)

const (
	fileName      = "provenance.db"
	schemaVersion = 1
	patience      = time.Minute // with another session's write
	damageRemedy  = "; restore it from a backup, or move it away to start a new record (finished tasks are still reused)"
)

//go:embed schema.sql
var schema string

// ErrNotFound is in the error for a session or a database that is not there.
var ErrNotFound = errors.New("not found")

// DB is a workspace's provenance. It is safe for concurrent use.
type DB struct {
	pool  *sql.DB
	dir   string
	store *store.Store
	mode  string // in which it was opened

	statements sync.Map // prepared, by their text

	writing sync.Mutex
	locks   map[string]*os.File // of the running sessions written through this DB

	loose map[store.Digest]bool // objects and task keys of expired rows, which may be removed
}

// Open opens the database in the workspace folder dir, and creates it if there is none.
func Open(dir string, st *store.Store) (*DB, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	return open(dir, st, "mode=rwc", true)
}

// Exists reports whether the workspace folder dir has a database.
func Exists(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, fileName))
	return err == nil
}

// OpenExisting is like Open but creates nothing, and also reads a workspace that it may not write to.
func OpenExisting(dir string, st *store.Store) (*DB, error) {
	path := filepath.Join(dir, fileName)
	if !Exists(dir) {
		return nil, fmt.Errorf("%s: %w", path, ErrNotFound)
	}
	if _, err := os.Stat(path + "-wal"); err != nil && unix.Access(dir, unix.W_OK) != nil {
		// Reading in WAL mode would have to create side files. No session is running, or they would be there.
		return open(dir, st, "mode=ro&immutable=1", false)
	}
	db, err := open(dir, st, "mode=rw", false)
	if !errors.Is(err, store.ErrFull) {
		return db, err
	}
	// There is no room for the index that connections share. One alone needs none, and gc must be able to run.
	if db, err = open(dir, st, "mode=rw&_pragma=locking_mode(exclusive)", false); err == nil {
		db.pool.SetMaxOpenConns(1)
	}
	return db, err
}

func open(dir string, st *store.Store, mode string, create bool) (*DB, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	address := url.URL{Scheme: "file", Path: filepath.Join(dir, fileName), RawQuery: fmt.Sprintf(
		"%s&_txlock=immediate&_pragma=busy_timeout(%d)&_pragma=synchronous(normal)", mode, patience.Milliseconds())}
	pool, err := sql.Open("sqlite", address.String())
	if err != nil {
		return nil, err
	}
	db := &DB{pool: pool, dir: dir, store: st, mode: mode, locks: map[string]*os.File{}}
	// SQLite does not wait its turn to change the journal mode, so sessions that race to create must.
	for deadline := time.Now().Add(patience); ; time.Sleep(2 * time.Millisecond) {
		if err = db.prepare(create); code(err) != codes.SQLITE_BUSY || time.Now().After(deadline) {
			break
		}
	}
	if err != nil {
		return nil, errors.Join(db.explain(err), pool.Close())
	}
	return db, nil
}

// prepare checks the schema's version, and sets up an empty database.
func (db *DB) prepare(create bool) error {
	ctx := context.Background()
	conn, err := db.pool.Conn(ctx)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close() }() // only returns it to the pool
	if ready, err := checkVersion(conn.QueryRowContext(ctx, "PRAGMA user_version")); err != nil {
		return err
	} else if ready {
		return addEvidence(ctx, conn)
	}
	if !create {
		return ErrNotFound
	}
	// An empty database is not worth the wait for the disk.
	const setUp = "PRAGMA synchronous=off; PRAGMA auto_vacuum=incremental; PRAGMA journal_mode=wal; PRAGMA synchronous=normal"
	if _, err := conn.ExecContext(ctx, setUp); err != nil {
		return err
	}
	tx, err := conn.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer rollBack(tx)
	if ready, err := checkVersion(tx.QueryRow("PRAGMA user_version")); ready || err != nil {
		return err
	}
	if _, err := tx.Exec(fmt.Sprintf("%sPRAGMA user_version=%d", schema, schemaVersion)); err != nil {
		return err
	}
	return tx.Commit()
}

// addEvidence gives the last table of the schema to a database that was made before there was one.
func addEvidence(ctx context.Context, conn *sql.Conn) error {
	var there bool
	err := conn.QueryRowContext(ctx, "SELECT count(*) FROM sqlite_schema WHERE name = 'evidence'").Scan(&there)
	if err != nil || there {
		return err
	}
	_, definition, _ := strings.Cut(schema, "CREATE TABLE evidence")
	_, err = conn.ExecContext(ctx, "CREATE TABLE IF NOT EXISTS evidence"+definition)
	return err
}

func checkVersion(row *sql.Row) (ready bool, err error) {
	var version int
	if err := row.Scan(&version); err != nil {
		return false, err
	}
	if version > schemaVersion {
		return false, fmt.Errorf("it has format %d, newer than this program's %d; upgrade scishell", version, schemaVersion)
	}
	return version == schemaVersion, nil
}

// rollBack ends a transaction that may have been committed already.
func rollBack(tx *sql.Tx) { _ = tx.Rollback() }

func code(err error) int {
	var failure *driver.Error
	if errors.As(err, &failure) {
		return failure.Code() & 0xff
	}
	return codes.SQLITE_OK
}

// explain names the database in an error, and the remedy if there is one.
func (db *DB) explain(err error) error {
	if err == nil || db.isCopy() {
		return err
	}
	path, remedy := filepath.Join(db.dir, fileName), ""
	var failure *driver.Error
	if errors.As(err, &failure) && (failure.Code() == codes.SQLITE_FULL || failure.Code() == codes.SQLITE_IOERR_SHMSIZE) {
		return store.Explain(unix.ENOSPC, path)
	}
	switch code(err) {
	case codes.SQLITE_CORRUPT, codes.SQLITE_NOTADB:
		remedy = damageRemedy
	case codes.SQLITE_READONLY:
		remedy = "; check the folder's permissions, or name another workspace with --workspace"
	case codes.SQLITE_CANTOPEN, codes.SQLITE_IOERR:
		// SQLite hides the cause, which is often a quota or a lack of inodes.
		if cause := store.Explain(tryWriting(filepath.Dir(path)), path); errors.Is(cause, store.ErrFull) {
			return cause
		}
		remedy = "; check the folder's permissions and that the disk has room, or name another workspace with --workspace"
	case codes.SQLITE_BUSY:
		remedy = "; another program has held it for a minute"
	}
	return fmt.Errorf("%s: %w%s", path, err, remedy)
}

func tryWriting(dir string) error {
	file, err := os.CreateTemp(dir, "probe-")
	if err != nil {
		return err
	}
	_, err = file.Write(make([]byte, 64<<10))
	return errors.Join(err, file.Close(), os.Remove(file.Name()))
}

// ReadOnlyURI returns the name by which another connection can attach the database, to read it.
func (db *DB) ReadOnlyURI() string {
	address := url.URL{Scheme: "file", Path: filepath.Join(db.dir, fileName), RawQuery: "mode=ro"}
	if strings.Contains(db.mode, "immutable") {
		address.RawQuery = db.mode
	}
	return address.String()
}

// Verify reads the whole database, and returns nil if it is sound.
func (db *DB) Verify(ctx context.Context) error {
	findings, err := list(ctx, db, scanText, "PRAGMA integrity_check(1)")
	if err == nil && findings[0] != "ok" {
		return db.explain(fmt.Errorf("it is damaged (%s)%s", strings.Join(strings.Fields(findings[0]), " "), damageRemedy))
	}
	return err
}

// Close closes the database. A session that was not recorded as ended now reads as interrupted.
func (db *DB) Close() error {
	db.writing.Lock()
	defer db.writing.Unlock()
	for session := range db.locks {
		db.unlock(session)
	}
	return db.explain(db.pool.Close())
}

// prepared returns a statement, which is prepared only once. There must be few of them.
func (db *DB) prepared(ctx context.Context, text string) (*sql.Stmt, error) {
	statement, found := db.statements.Load(text)
	if !found {
		fresh, err := db.pool.PrepareContext(ctx, text)
		if err != nil {
			return nil, err
		}
		if statement, found = db.statements.LoadOrStore(text, fresh); found {
			_ = fresh.Close() // another caller was quicker
		}
	}
	return statement.(*sql.Stmt), nil
}
