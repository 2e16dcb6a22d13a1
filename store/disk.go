package store

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/scishell/scishell/store/vfs"
)

const (
	formatFile    = "format"
	formatLine    = "scishell store %d\n"
	formatVersion = 1
	draftsFolder  = "tmp"
)

// disk is the backend that keeps a store in a folder.
type disk struct {
	fs     vfs.FS
	dir    string
	id     string // names this process's lease and drafts
	drafts atomic.Int64
	leases

	syncing  sync.Mutex
	mu       sync.Mutex
	unsynced []string
}

func openDisk(fsys vfs.FS, dir, prefix string) (*disk, error) {
	d := &disk{fs: fsys, dir: dir, id: prefix + rand.Text()}
	text, err := readWhole(d, formatFile)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	// A power cut can leave a new file empty, or full of zeros.
	if len(bytes.Trim(text, "\x00")) == 0 {
		if err := writeWhole(d, formatFile, fmt.Appendf(nil, formatLine, formatVersion)); err != nil {
			return nil, errors.Join(err, d.close())
		}
		return d, nil
	}
	var version int
	if _, err := fmt.Sscanf(string(text), formatLine, &version); err != nil {
		return nil, fmt.Errorf("%s is not a scishell store: its file %q is not understood; name another workspace", dir, formatFile)
	}
	if version > formatVersion {
		return nil, fmt.Errorf("the store in %s has format %d, and this scishell reads up to format %d; upgrade scishell",
			dir, version, formatVersion)
	}
	return d, nil
}

func (d *disk) path(name string) string { return d.dir + "/" + name }

// inFolder runs an action that makes a file, and makes the file's folder only if that is needed.
func (d *disk) inFolder(path string, action func() error) error {
	err := action()
	if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := d.fs.MkdirAll(filepath.Dir(path)); err != nil {
		return err
	}
	return action()
}

func (d *disk) openMaking(name string, flag int, perm fs.FileMode) (file vfs.File, err error) {
	err = d.inFolder(d.path(name), func() (err error) {
		file, err = d.fs.OpenFile(d.path(name), flag|os.O_CREATE, perm)
		return err
	})
	return file, err
}

func (d *disk) open(name string) (stored, error) { return d.fs.OpenFile(d.path(name), os.O_RDONLY, 0) }

// touch needs no draft, since an empty file is whole at once. Nor has it more to sync than its name.
func (d *disk) touch(name string) error {
	file, err := d.openMaking(name, os.O_RDONLY, 0o444)
	if err != nil {
		return err
	}
	d.syncLater(filepath.Dir(name))
	return file.Close()
}

func (d *disk) stat(name string) (vfs.Stamp, error) { return d.fs.Stat(d.path(name)) }

func (d *disk) remove(name string) error { return d.fs.Remove(d.path(name)) }

func (d *disk) rename(from, to string) error { return d.adopt(d.path(from), to) }

func (d *disk) adopt(path, name string) error {
	to := d.path(name)
	if err := d.inFolder(to, func() error { return d.fs.Rename(path, to) }); err != nil {
		return err
	}
	d.syncLater(name)
	return nil
}

func (d *disk) seal(name string) (vfs.Stamp, error) {
	stamp, err := d.stat(name)
	if err != nil {
		return stamp, err
	}
	past := time.Now().Add(-coarseGrain)
	if stamp.Modified <= past.UnixNano() {
		return stamp, nil
	}
	if err := d.fs.SetModified(d.path(name), past); err != nil {
		return stamp, err
	}
	return d.stat(name)
}

func (d *disk) list(folder string) ([]string, error) {
	found, err := d.fs.ReadDir(d.path(folder))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	names := make([]string, len(found))
	for i, entry := range found {
		names[i] = entry.Name()
	}
	return names, err
}

func (d *disk) syncLater(names ...string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.unsynced = append(d.unsynced, names...)
}

func (d *disk) takeUnsynced() (names []string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	names, d.unsynced = d.unsynced, nil
	return names
}

func (d *disk) identity() string { return d.id }

func (d *disk) sync() error {
	d.syncing.Lock()
	defer d.syncing.Unlock()
	names := d.takeUnsynced()
	err := d.flush(names)
	if err != nil {
		d.syncLater(names...)
	}
	return err
}

func (d *disk) flush(names []string) error {
	if len(names) == 0 {
		return nil
	}
	paths := make([]string, len(names))
	for i, name := range names {
		paths[i] = d.path(name)
	}
	slices.Sort(paths)
	paths = slices.Compact(paths)
	scratch, err := d.draftName()
	if err != nil {
		return err
	}
	return d.inFolder(d.path(scratch), func() error { return d.fs.Flush(paths, d.path(scratch)) })
}

func (d *disk) draftName() (string, error) {
	// The lease is what tells others that the draft's owner lives.
	return draftsFolder + "/" + d.id + "-" + strconv.FormatInt(d.drafts.Add(1), 10), d.lease()
}

func (d *disk) create() (draft, error) {
	name, err := d.draftName()
	if err != nil {
		return nil, err
	}
	file, err := d.openMaking(name, os.O_WRONLY|os.O_EXCL, 0o444)
	if err != nil {
		return nil, err
	}
	return &diskDraft{file, d, name}, nil
}

type diskDraft struct {
	vfs.File
	disk *disk
	name string
}

func (f *diskDraft) commit(name string) error {
	err := f.Close()
	if err == nil {
		err = f.disk.rename(f.name, name)
	}
	if err != nil {
		_ = f.disk.remove(f.name) // or else it is swept later
	}
	return err
}

func (f *diskDraft) abort() {
	_ = f.Close()
	_ = f.disk.remove(f.name) // or else it is swept later
}

func writeWhole(b backend, name string, data []byte) error {
	file, err := b.create()
	if err != nil {
		return err
	}
	if _, err := file.WriteAt(data, 0); err != nil {
		file.abort()
		return err
	}
	return file.commit(name)
}

func readWhole(b backend, name string) ([]byte, error) {
	file, err := b.open(name)
	if err != nil {
		return nil, err
	}
	defer closeRead(file)
	stamp, err := file.Stamp()
	if err != nil {
		return nil, err
	}
	return readAll(file, stamp.Size)
}

// readAll reads size bytes, or as many as there turn out to be.
func readAll(r io.ReaderAt, size int64) ([]byte, error) {
	data := make([]byte, size)
	n, err := r.ReadAt(data, 0)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return data[:n], err
}

// closeRead closes a file where a failure to do so loses nothing.
func closeRead(c io.Closer) { _ = c.Close() }
