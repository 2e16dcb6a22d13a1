// Package vfs is the file system beneath the store: the real one, and a wrapper that fails on demand.
package vfs

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"slices"
	"time"

	"golang.org/x/sys/unix"
)

// FS is what the store asks of a file system. Methods behave like their namesakes in package os.
type FS interface {
	OpenFile(name string, flag int, perm fs.FileMode) (File, error)
	Stat(name string) (Stamp, error)
	ReadDir(name string) ([]fs.DirEntry, error)
	MkdirAll(name string) error
	Rename(from, to string) error
	Remove(name string) error
	SetModified(name string, t time.Time) error
	// Flush makes files durable as one group, together with their names. Files that have
	// gone are skipped. It briefly makes a file at scratch, a free path on the same device.
	Flush(names []string, scratch string) error
}

// File is an open file.
type File interface {
	io.ReaderAt
	io.WriterAt
	io.Closer
	Truncate(size int64) error
	Chmod(mode fs.FileMode) error
	Stamp() (Stamp, error)
	// Lock is flock(2): the lock ends with the process, however that ends.
	Lock(how int) error
	// CloneFrom makes the file share the blocks of source, where the file system can.
	CloneFrom(source File) error
	Fd() uintptr
}

// Stamp is what tells, without reading a file, that it is still the same.
type Stamp struct {
	Size              int64
	Inode             uint64
	Modified, Changed int64 // mtime and ctime in nanoseconds
	Mode              uint32
	Links             uint32
}

// IsRegular reports whether the stamp is that of an ordinary file.
func (s Stamp) IsRegular() bool { return s.Mode&unix.S_IFMT == unix.S_IFREG }

// IsDir reports whether the stamp is that of a folder.
func (s Stamp) IsDir() bool { return s.Mode&unix.S_IFMT == unix.S_IFDIR }

func stampOf(st *unix.Stat_t) Stamp {
	return Stamp{
		Size: st.Size, Inode: st.Ino, Modified: st.Mtim.Nano(), Changed: st.Ctim.Nano(),
		Mode: uint32(st.Mode), Links: uint32(st.Nlink), //nolint:unconvert // the widths differ between systems
	}
}

// OS is the real file system. It makes fewer system calls than package os does.
type OS struct{}

type osFile struct{ *os.File }

// call repeats a system call that a signal interrupted, and names the file in its error.
func call(op, name string, f func() error) error {
	for {
		switch err := f(); {
		case err == nil:
			return nil
		case !errors.Is(err, unix.EINTR):
			return &fs.PathError{Op: op, Path: name, Err: err}
		}
	}
}

// OpenFile opens a file without offering it to the network poller.
func (OS) OpenFile(name string, flag int, perm fs.FileMode) (File, error) {
	var fd int
	err := call("open", name, func() (err error) {
		fd, err = unix.Open(name, flag|unix.O_CLOEXEC, uint32(perm.Perm()))
		return err
	})
	if err != nil {
		return nil, err
	}
	return osFile{os.NewFile(uintptr(fd), name)}, nil
}

// Stat follows symbolic links.
func (OS) Stat(name string) (Stamp, error) {
	var st unix.Stat_t
	err := call("stat", name, func() error { return unix.Stat(name, &st) })
	return stampOf(&st), err
}

// ReadDir lists a folder in order of name.
func (OS) ReadDir(name string) ([]fs.DirEntry, error) { return os.ReadDir(name) }

// MkdirAll makes a folder and its parents.
func (OS) MkdirAll(name string) error { return os.MkdirAll(name, 0o777) }

// Rename replaces to with from, atomically.
func (OS) Rename(from, to string) error {
	return call("rename", to, func() error { return unix.Rename(from, to) })
}

// Remove removes a file.
func (OS) Remove(name string) error {
	return call("remove", name, func() error { return unix.Unlink(name) })
}

// SetModified sets the time of last modification.
func (OS) SetModified(name string, t time.Time) error { return os.Chtimes(name, time.Time{}, t) }

// Flush hands every file's data to the device, then has the device and the journal commit once.
func (OS) Flush(names []string, scratch string) error {
	const openAtOnce = 64 // well within the least limit on open files
	for some := range slices.Chunk(names, openAtOnce) {
		if err := writeAllOut(some); err != nil {
			return err
		}
	}
	// A new file is in the journal's newest transaction, so syncing it commits all that came before.
	barrier, err := os.Create(scratch)
	if err != nil {
		return err
	}
	return errors.Join(barrier.Sync(), barrier.Close(), os.Remove(scratch))
}

// writeAllOut starts on every file before it waits for any.
func writeAllOut(names []string) error {
	open := make(map[int]string, len(names))
	defer func() {
		for fd := range open {
			_ = unix.Close(fd) // only read
		}
	}()
	for _, name := range names {
		err := call("sync", name, func() error {
			fd, err := unix.Open(name, unix.O_RDONLY|unix.O_CLOEXEC, 0)
			if err != nil {
				return err
			}
			open[fd] = name
			return writeOut(fd, false)
		})
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	for fd, name := range open {
		if err := call("sync", name, func() error { return writeOut(fd, true) }); err != nil {
			return err
		}
	}
	return nil
}

func (f osFile) Stamp() (Stamp, error) {
	var st unix.Stat_t
	err := call("stat", f.Name(), func() error { return unix.Fstat(int(f.Fd()), &st) })
	return stampOf(&st), err
}

func (f osFile) Lock(how int) error {
	return call("lock", f.Name(), func() error { return unix.Flock(int(f.Fd()), how) })
}

func (f osFile) CloneFrom(source File) error { return clone(int(f.Fd()), int(source.Fd())) }
