package sqlite

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// The kernel drops a lock when its process dies, whereas a process id may be used again or belong to
// another container.

func (db *DB) lockPath(session string) string {
	return filepath.Join(db.dir, "running", filepath.Base(session))
}

// lock marks a session as alive. It comes before the session's row is committed.
func (db *DB) lock(session string) error {
	if db.locks[session] != nil {
		return nil
	}
	path := db.lockPath(session)
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o666)
	if err != nil {
		return err
	}
	if err := unix.Flock(int(file.Fd()), unix.LOCK_EX); err != nil {
		return errors.Join(fmt.Errorf("lock %s: %w; keep the workspace on a file system with locks", path, err), file.Close())
	}
	db.locks[session] = file
	return db.buryDead()
}

// unlock comes after the session's end is committed.
func (db *DB) unlock(session string) {
	if file := db.locks[session]; file != nil {
		// A file left behind holds no lock, and so misleads nobody.
		_ = os.Remove(file.Name())
		_ = file.Close()
		delete(db.locks, session)
	}
}

// alive reports whether a process holds the session's lock. In doubt it says so, which keeps gc away.
func (db *DB) alive(session string) bool {
	if db.isCopy() {
		return true // states stay as they were dumped
	}
	file, err := os.Open(db.lockPath(session))
	if err != nil {
		return !errors.Is(err, os.ErrNotExist)
	}
	defer func() { _ = file.Close() }() // only read
	return unix.Flock(int(file.Fd()), unix.LOCK_SH|unix.LOCK_NB) != nil
}

// buryDead removes the lock files of sessions that died. A file whose session has no row yet may be
// about to be locked, so it stays.
func (db *DB) buryDead() error {
	entries, err := os.ReadDir(filepath.Dir(db.lockPath("any")))
	if err != nil {
		return err
	}
	for _, entry := range entries {
		session := entry.Name()
		var recorded bool
		if err := db.pool.QueryRow("SELECT count(*) FROM session WHERE id = ?", session).Scan(&recorded); err != nil {
			return db.explain(err)
		}
		if recorded && !db.alive(session) {
			_ = os.Remove(db.lockPath(session)) // another session may have been quicker
		}
	}
	return nil
}
