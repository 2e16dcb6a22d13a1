package vfs

import (
	"io/fs"
	"os"
	"time"
)

// Faulty is the real file system, but it asks Before about every operation and fails with its
// answer. A write that fails leaves half of its bytes behind, as on a disk that fills up.
type Faulty struct {
	OS
	Before func(op Op, name string) error
}

// Op is a kind of operation.
type Op string

// The operations. All but Read change something.
const (
	Read     Op = "read"
	Create   Op = "create"
	Write    Op = "write"
	Truncate Op = "truncate"
	Close    Op = "close" // of a file that was open for writing
	Mkdir    Op = "mkdir"
	Rename   Op = "rename"
	Remove   Op = "remove"
	SetMeta  Op = "set metadata"
	Flush    Op = "flush"
)

func (f Faulty) do(op Op, name string, action func() error) error {
	if err := f.Before(op, name); err != nil {
		return &fs.PathError{Op: string(op), Path: name, Err: err}
	}
	return action()
}

// OpenFile implements FS.
func (f Faulty) OpenFile(name string, flag int, perm fs.FileMode) (File, error) {
	if flag&os.O_CREATE != 0 {
		if err := f.do(Create, name, func() error { return nil }); err != nil {
			return nil, err
		}
	}
	file, err := f.OS.OpenFile(name, flag, perm)
	if err != nil {
		return nil, err
	}
	return faultyFile{file, f, name, flag&os.O_WRONLY != 0}, nil
}

// MkdirAll implements FS.
func (f Faulty) MkdirAll(name string) error {
	return f.do(Mkdir, name, func() error { return f.OS.MkdirAll(name) })
}

// Rename implements FS.
func (f Faulty) Rename(from, to string) error {
	return f.do(Rename, to, func() error { return f.OS.Rename(from, to) })
}

// Remove implements FS.
func (f Faulty) Remove(name string) error {
	return f.do(Remove, name, func() error { return f.OS.Remove(name) })
}

// SetModified implements FS.
func (f Faulty) SetModified(name string, t time.Time) error {
	return f.do(SetMeta, name, func() error { return f.OS.SetModified(name, t) })
}

// Flush implements FS.
func (f Faulty) Flush(names []string, scratch string) error {
	return f.do(Flush, scratch, func() error { return f.OS.Flush(names, scratch) })
}

type faultyFile struct {
	File
	fs      Faulty
	name    string
	writing bool
}

func (f faultyFile) ReadAt(p []byte, offset int64) (n int, err error) {
	err = f.fs.do(Read, f.name, func() (err error) {
		n, err = f.File.ReadAt(p, offset)
		return err
	})
	return n, err
}

func (f faultyFile) WriteAt(p []byte, offset int64) (int, error) {
	if err := f.fs.do(Write, f.name, func() error { return nil }); err != nil {
		n, _ := f.File.WriteAt(p[:len(p)/2], offset)
		return n, err
	}
	return f.File.WriteAt(p, offset)
}

func (f faultyFile) Truncate(size int64) error {
	return f.fs.do(Truncate, f.name, func() error { return f.File.Truncate(size) })
}

func (f faultyFile) Close() error {
	err := f.File.Close()
	if !f.writing {
		return err
	}
	return f.fs.do(Close, f.name, func() error { return err })
}
