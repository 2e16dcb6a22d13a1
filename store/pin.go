package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/scishell/scishell/store/vfs"
)

// maxPinPaths bounds the places that are remembered for one content.
const maxPinPaths = 32

// pin notes that the file at path has the content d. The path is also noted relative to the
// store, so that a project can be moved together with its data.
func (s *Store) pin(d Digest, path string) error {
	if err := s.backend.lease(d); err != nil {
		return s.explain(err)
	}
	done, err := s.hashing.Take(context.Background(), entryName(kindPin, d))
	if err != nil {
		return err
	}
	defer done()
	known := s.pinnedPaths(d)
	if slices.Contains(known, path) {
		return nil
	}
	paths := []string{path}
	if relative, err := filepath.Rel(s.dir, path); err == nil && !slices.Contains(known, relative) {
		paths = append(paths, relative)
	}
	paths = append(paths, known...)
	return s.writeEntry(kindPin, d, []byte(strings.Join(paths[:min(len(paths), maxPinPaths)], "\x00")), nil)
}

// pinnedPaths returns where content was pinned, the latest place first.
func (s *Store) pinnedPaths(d Digest) []string {
	value, _, err := s.readEntry(kindPin, d)
	if err != nil {
		return nil
	}
	return strings.Split(string(value), "\x00")
}

// openPinned opens the first of paths that still has the content d, or says what became of the first.
func (s *Store) openPinned(ctx context.Context, d Digest, paths []string) (Blob, error) {
	var first error
	for _, path := range paths {
		if !filepath.IsAbs(path) {
			path = filepath.Join(s.dir, path)
		}
		blob, err := s.openPinnedAt(ctx, d, path)
		if err == nil || ctx.Err() != nil {
			return blob, err
		}
		if first == nil {
			first = err
		}
	}
	return nil, first
}

func (s *Store) openPinnedAt(ctx context.Context, d Digest, path string) (Blob, error) {
	f, err := s.openHost(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, pinError(path, "has been moved or deleted")
	}
	if err != nil {
		return nil, pinError(path, "cannot be read ("+err.Error()+")")
	}
	found, err := s.digest(ctx, f)
	if errors.Is(err, errChanged) || err == nil && found != d {
		err = pinChanged(path)
	}
	if err != nil {
		closeRead(f)
		return nil, err
	}
	return &pinnedBlob{store: s, digest: d, file: f.File, path: path, size: f.stamp.Size, stamp: f.stamp}, nil
}

func pinChanged(path string) error { return pinError(path, "has changed since it was loaded") }

func pinError(path, fate string) error {
	message := fmt.Sprintf("the large input %q, which is read in place, %s; put it back or load it again", path, fate)
	return &kindError{message, []error{ErrMissing}}
}

// pinnedBlob is a user's file, which may change at any moment, so every read is checked.
type pinnedBlob struct {
	store  *Store
	digest Digest
	file   vfs.File
	path   string
	size   int64

	mu    sync.Mutex
	stamp vfs.Stamp
	err   error
}

func (b *pinnedBlob) Size() int64         { return b.size }
func (b *pinnedBlob) Fd() (uintptr, bool) { return b.file.Fd(), true }
func (b *pinnedBlob) Close() error        { return b.file.Close() }

func (b *pinnedBlob) ReadAt(p []byte, offset int64) (int, error) {
	for range readAttempts {
		b.mu.Lock()
		before := b.stamp
		b.mu.Unlock()
		n, readErr := b.file.ReadAt(p, offset)
		after, err := b.confirm()
		if err != nil {
			return 0, err
		}
		if after == before {
			return n, readErr
		}
	}
	return 0, changedError(b.path)
}

func (b *pinnedBlob) stillSame() error {
	_, err := b.confirm()
	return err
}

// confirm returns the file's stamp if it has its content still. One that was only touched has.
func (b *pinnedBlob) confirm() (vfs.Stamp, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	now, err := b.file.Stamp()
	if err != nil || b.err != nil || now == b.stamp {
		return now, errors.Join(err, b.err)
	}
	if now.Size == b.size {
		found, err := b.store.digest(context.Background(), hostFile{b.file, b.path, now})
		if err == nil && found == b.digest {
			b.stamp = now
			return now, nil
		}
	}
	b.err = pinChanged(b.path)
	return now, b.err
}
