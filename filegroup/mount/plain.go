package mount

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strconv"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/scishell/scishell/store"
)

// Files up to this size are hashed again to see whether they changed; larger ones go by their stamp.
const rehashUpTo = 8 << 20

// clockTick is longer than the step of the kernel's clock for file times.
const clockTick = 12 * time.Millisecond

type plainStage struct {
	store *store.Store
	dir   string
	count atomic.Int64
}

// Plain returns a stage of real folders within dir, which should be on the store's file system.
func Plain(st *store.Store, dir string) (Stage, error) {
	return &plainStage{store: st, dir: dir}, store.Explain(os.MkdirAll(dir, 0o777), dir)
}

func (s *plainStage) Close() error { return RemoveAll(s.dir) }

type plainFolder struct {
	store *store.Store
	path  string
	large map[uint64]staged // by inode
}

// staged is a large file as it was before the program ran.
type staged struct {
	digest store.Digest
	stat   unix.Stat_t
}

func (s *plainStage) Folder(ctx context.Context, files []File) (Folder, error) {
	f := &plainFolder{store: s.store, path: filepath.Join(s.dir, strconv.FormatInt(s.count.Add(1), 10))}
	if err := f.fill(ctx, files); err != nil {
		return nil, errors.Join(store.Explain(err, f.path), f.Remove())
	}
	return f, nil
}

func (f *plainFolder) fill(ctx context.Context, files []File) error {
	if err := os.Mkdir(f.path, 0o755); err != nil {
		return err
	}
	modified, made := inputTime(), "."
	for _, file := range files {
		if err := ctx.Err(); err != nil {
			return err
		}
		if dir := path.Dir(file.Path); dir != made {
			if err := os.MkdirAll(filepath.Join(f.path, dir), 0o755); err != nil {
				return err
			}
			made = dir
		}
		if err := f.add(ctx, file, modified); err != nil {
			return err
		}
	}
	if f.large != nil {
		time.Sleep(clockTick) // so that any change gives another ctime
	}
	return nil
}

func (f *plainFolder) add(ctx context.Context, file File, modified time.Time) error {
	at := filepath.Join(f.path, file.Path)
	if file.Mode.IsDir() {
		return os.Mkdir(at, 0o755)
	}
	// Where names differ only in case, the second file must not silently replace the first.
	if _, err := os.Lstat(at); err == nil {
		return &fs.PathError{Op: "create", Path: at, Err: fs.ErrExist}
	}
	if file.Mode&fs.ModeSymlink != 0 {
		target, err := f.store.Get(file.Digest)
		if err != nil {
			return err
		}
		return os.Symlink(string(target), at)
	}
	if err := f.store.CopyTo(ctx, file.Digest, at, permissions(file.Mode)); err != nil {
		return err
	}
	if err := os.Chtimes(at, modified, modified); err != nil || file.Size <= rehashUpTo {
		return err
	}
	before := staged{digest: file.Digest}
	if err := unix.Lstat(at, &before.stat); err != nil {
		return err
	}
	if f.large == nil {
		f.large = map[uint64]staged{}
	}
	f.large[before.stat.Ino] = before
	return nil
}

func (f *plainFolder) Path() string    { return f.path }
func (f *plainFolder) Touched() []bool { return nil }
func (f *plainFolder) Remove() error   { return RemoveAll(f.path) }

func (f *plainFolder) Export(_ context.Context, path string) error { return os.Rename(f.path, path) }

func (f *plainFolder) List() ([]Entry, error) {
	info, err := os.Lstat(f.path)
	if err != nil || !info.IsDir() {
		return nil, errors.New("the program removed its own folder")
	}
	return f.list(nil, "", info.Mode())
}

func (f *plainFolder) list(entries []Entry, dir string, mode fs.FileMode) ([]Entry, error) {
	if mode&0o700 != 0o700 {
		if err := os.Chmod(filepath.Join(f.path, dir), mode|0o700); err != nil {
			return nil, err
		}
	}
	children, err := os.ReadDir(filepath.Join(f.path, dir))
	if err != nil {
		return nil, err
	}
	before := len(entries)
	for _, child := range children {
		info, err := child.Info()
		if err != nil {
			return nil, err
		}
		e := Entry{Path: path.Join(dir, child.Name()), Size: info.Size(), Mode: info.Mode()}
		switch e.Mode.Type() {
		case 0:
			entries = append(entries, e)
		case fs.ModeSymlink:
			e.Target, err = os.Readlink(filepath.Join(f.path, e.Path))
			entries = append(entries, e)
		case fs.ModeDir:
			entries, err = f.list(entries, e.Path, e.Mode)
		}
		if err != nil {
			return nil, err
		}
	}
	if len(entries) == before && dir != "" {
		entries = append(entries, Entry{Path: dir, Mode: mode})
	}
	return entries, nil
}

func (f *plainFolder) Store(ctx context.Context, e Entry) (store.Digest, error) {
	at := filepath.Join(f.path, e.Path)
	var now unix.Stat_t
	if e.Size > rehashUpTo && unix.Lstat(at, &now) == nil {
		before, ok := f.large[now.Ino]
		if ok && now.Size == before.stat.Size && now.Mtim == before.stat.Mtim && now.Ctim == before.stat.Ctim {
			return before.digest, nil
		}
	}
	digest, _, err := f.store.Adopt(ctx, at)
	return digest, err
}
