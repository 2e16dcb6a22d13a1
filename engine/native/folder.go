package native

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/scishell/scishell/internal/confine"
	"github.com/scishell/scishell/store"
)

// folder is a path as the user gave it, which messages use, and where that led at the time.
type folder struct{ given, path string }

// newFolder takes a function of package confine, which says where the folder is during a replay.
func newFolder(given string, confined func(string) string) (folder, error) {
	path, err := filepath.Abs(confined(filepath.Clean(given)))
	return folder{given, path}, err
}

// stageSources gives a replay on today's files its own copy of a library's folder to build in.
func (f folder) stageSources() {
	if !confine.Today() || f.path == "" {
		return
	}
	actual := confine.Outside(f.path)
	_ = filepath.WalkDir(actual, func(path string, entry fs.DirEntry, err error) error { // the build names what is missing
		if err == nil && entry.IsDir() && path != actual && strings.HasPrefix(entry.Name(), ".") {
			return fs.SkipDir
		}
		if slices.Contains(strings.Fields(".c .cc .cpp .cxx .h .hh .hpp .inc .cl .so .bin .aocx .xclbin"), filepath.Ext(path)) {
			confine.Changing(path)
		}
		return nil
	})
}

func within(dir, name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(dir, name)
}

// show returns how the user knows a file in the folder.
func (f folder) show(name string) string { return within(f.given, name) }

func (f folder) join(name string) string { return within(f.path, name) }

func (f folder) has(name string) bool {
	_, err := os.Stat(f.join(name))
	return err == nil
}

func (f folder) read(name string) (File, []byte, error) {
	if info, err := os.Stat(f.join(name)); err == nil && (!info.Mode().IsRegular() || info.Size() > mostCode) {
		return File{}, nil, fmt.Errorf("cannot read %s: it is not a file of at most 1 GB", f.show(name))
	}
	data, err := os.ReadFile(f.join(name))
	if err != nil {
		return File{}, nil, fmt.Errorf("cannot read %s: %w", f.show(name), errors.Unwrap(err))
	}
	return File{f.show(name), store.Sum(data)}, data, nil
}

// write gives a file that content, in one step, unless it has it already.
func (f folder) write(name string, data []byte) error {
	if old, err := os.ReadFile(f.join(name)); err == nil && bytes.Equal(old, data) {
		return nil
	}
	draft := fmt.Sprint(f.join(name), ".", os.Getpid(), ".tmp")
	err := os.WriteFile(draft, data, 0o666)
	if err == nil {
		err = os.Rename(draft, f.join(name))
	}
	if err != nil {
		_ = os.Remove(draft)
		return fmt.Errorf("cannot write %s: %w", f.show(name), errors.Unwrap(err))
	}
	return nil
}

// lock makes the folder if need be, and keeps other sessions from generating or building in it.
func (f folder) lock(ctx context.Context) (unlock func(), err error) {
	var dir *os.File
	if err = os.MkdirAll(f.path, 0o777); err == nil {
		dir, err = os.Open(f.path)
	}
	if failed := (*fs.PathError)(nil); errors.As(err, &failed) {
		return nil, fmt.Errorf("cannot keep kernels in %s: %w", f.given, failed.Err)
	}
	// Any other failure is a file system without locks, where one session at a time still works.
	for errors.Is(syscall.Flock(int(dir.Fd()), syscall.LOCK_EX|syscall.LOCK_NB), syscall.EWOULDBLOCK) {
		select {
		case <-ctx.Done():
			return nil, errors.Join(ctx.Err(), dir.Close())
		case <-time.After(20 * time.Millisecond):
		}
	}
	return func() { _ = dir.Close() }, nil
}

func hasDigest(files []File, digest store.Digest) bool {
	return slices.ContainsFunc(files, func(f File) bool { return f.Digest == digest })
}
