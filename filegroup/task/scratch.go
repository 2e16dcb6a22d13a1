package task

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"github.com/scishell/scishell/filegroup/mount"
)

const (
	lockName   = "lock"
	fuseFolder = "fuse"
	// abandoned is the age at which a scratch folder is taken for dead where there are no locks.
	abandoned = 7 * 24 * time.Hour
)

// scratch is a session's folder. The session lives as long as a file in it is locked,
// which the kernel sees to, so nobody ever has to unlock anything.
type scratch struct {
	path string
	lock *os.File
}

func claim(path string) (*scratch, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return nil, err
	}
	// Until the folder has a lock of its own, that of its parent vouches for it.
	unlock, _ := lockFolder(filepath.Dir(path), syscall.LOCK_SH)
	defer unlock()
	if err := os.MkdirAll(path, 0o777); err != nil {
		return nil, err
	}
	path, err := filepath.EvalSymlinks(path) // so that it is what programs get from getcwd
	if err != nil {
		return nil, err
	}
	// The lock gets its name only once it is held.
	lock, err := os.Create(filepath.Join(path, lockName+".new"))
	if err != nil {
		return nil, err
	}
	if syscall.Flock(int(lock.Fd()), syscall.LOCK_EX) == nil {
		if err := os.Rename(lock.Name(), filepath.Join(path, lockName)); err != nil {
			return nil, errors.Join(err, lock.Close())
		}
	}
	return &scratch{path, lock}, nil
}

func lockFolder(path string, how int) (unlock func(), locked bool) {
	folder, err := os.Open(path)
	if err != nil {
		return func() {}, false
	}
	for err = syscall.EINTR; errors.Is(err, syscall.EINTR); {
		err = syscall.Flock(int(folder.Fd()), how)
	}
	return func() {
		_ = syscall.Flock(int(folder.Fd()), syscall.LOCK_UN) // a child that is being started may share it
		_ = folder.Close()
	}, err == nil
}

// remove takes the lock last, so that if it is cut short, Sweep finishes the work.
func (s *scratch) remove() error {
	entries, err := os.ReadDir(s.path)
	for _, entry := range entries {
		if entry.Name() != lockName {
			err = errors.Join(err, mount.RemoveAll(filepath.Join(s.path, entry.Name())))
		}
	}
	_ = s.lock.Close() // first, since NFS cannot remove an open file
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return os.RemoveAll(s.path)
}

// Sweep removes the mounts and scratch folders that dead sessions have left in a workspace's tmp folder.
// What it cannot remove waits for the next time.
func Sweep(tmp string) {
	entries, _ := os.ReadDir(tmp)
	for _, entry := range entries {
		s := takeOver(filepath.Join(tmp, entry.Name()))
		if s == nil {
			continue
		}
		if mount.Detach(filepath.Join(s.path, fuseFolder)) == nil {
			_ = s.remove()
		} else {
			_ = s.lock.Close()
		}
	}
}

// Abandoned returns the folders that Sweep would remove.
func Abandoned(tmp string) (paths []string) {
	entries, _ := os.ReadDir(tmp)
	for _, entry := range entries {
		if s := takeOver(filepath.Join(tmp, entry.Name())); s != nil {
			_ = s.lock.Close()
			paths = append(paths, s.path)
		}
	}
	return paths
}

// takeOver returns the scratch folder of a dead session, or nil. Its lock is nil if it never had one.
func takeOver(path string) *scratch {
	info, err := os.Lstat(path)
	if err != nil || !info.IsDir() {
		return nil
	}
	unlock, nobodyIsStarting := lockFolder(filepath.Dir(path), syscall.LOCK_EX|syscall.LOCK_NB)
	defer unlock()
	lock, err := os.OpenFile(filepath.Join(path, lockName), os.O_RDWR, 0)
	switch {
	case errors.Is(err, fs.ErrNotExist) && (nobodyIsStarting || time.Since(info.ModTime()) > abandoned):
	case err != nil:
		return nil
	case syscall.Flock(int(lock.Fd()), syscall.LOCK_EX|syscall.LOCK_NB) != nil:
		_ = lock.Close()
		return nil
	}
	return &scratch{path, lock}
}
