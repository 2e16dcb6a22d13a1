package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"

	"github.com/zeebo/blake3"

	"github.com/scishell/scishell/store/vfs"
)

// Put stores data.
func (s *Store) Put(data []byte) (Digest, error) {
	d := Sum(data)
	return ifStored(d, s.add(context.Background(), d, int64(len(data)), func(name string) error {
		return writeWhole(s.backend, name, data)
	}))
}

// ifStored withholds the digest of what could not be stored, so that no record comes to refer to it.
func ifStored(d Digest, err error) (Digest, error) {
	if err != nil {
		return Digest{}, err
	}
	return d, nil
}

// add calls write to put an object under its name, unless the store has it whole already.
func (s *Store) add(ctx context.Context, d Digest, size int64, write func(name string) error) error {
	if size == 0 {
		return nil
	}
	if err := s.backend.lease(d); err != nil {
		return s.explain(err)
	}
	present, problem := s.openObject(ctx, d)
	if problem == nil {
		return errors.Join(present.Close(), s.publish(ctx, objectName(d)))
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	if err := write(objectName(d)); err != nil {
		return s.explain(err)
	}
	if size > smallSize {
		s.trust(d)
	}
	if errors.Is(problem, ErrDamaged) {
		s.repaired(problem)
		s.shared.published.Delete(objectName(d)) // that copy may be where the damage came from
	}
	return s.publish(ctx, objectName(d))
}

// A Writer stores a stream of any length. It must end with Commit or Abort, and is for one goroutine.
type Writer struct {
	store  *Store
	buffer []byte
	draft  draft // nil while all fits in the buffer
	sink   sink
	err    error
}

// Create starts an object. The disk is not touched until there is more than a little to write.
func (s *Store) Create() (*Writer, error) { return &Writer{store: s}, nil }

// Write adds p to the object. After a failure, every call fails.
func (w *Writer) Write(p []byte) (int, error) {
	if w.err == nil && len(w.buffer)+len(p) > smallSize {
		w.spill(w.buffer)
		w.buffer = w.buffer[:0]
	}
	if len(p) > smallSize {
		w.spill(p)
	} else if w.err == nil {
		w.buffer = append(w.buffer, p...)
	}
	if w.err != nil {
		return 0, w.err
	}
	return len(p), nil
}

func (w *Writer) spill(p []byte) {
	if w.err == nil && w.draft == nil {
		w.draft, w.err = w.store.backend.create()
		w.sink = sink{hash: blake3.New(), file: w.draft}
	}
	if w.err == nil {
		w.err = w.sink.write(p)
	}
	w.err = w.store.explain(w.err)
}

// Commit stores what was written, and returns its digest and size.
func (w *Writer) Commit() (Digest, int64, error) {
	defer w.Abort()
	if w.err == nil && w.draft == nil {
		d, err := w.store.Put(w.buffer)
		return d, int64(len(w.buffer)), err
	}
	if w.spill(w.buffer); w.err == nil {
		w.err = w.store.explain(w.sink.finish())
	}
	if w.err != nil {
		return Digest{}, 0, w.err
	}
	d, file := w.sink.digest(), w.draft
	w.draft = nil
	d, err := ifStored(d, w.store.addDraft(context.Background(), d, w.sink.size, file))
	return d, w.sink.size, err
}

// Abort discards what was written. After Commit it does nothing, so it can be deferred.
func (w *Writer) Abort() {
	if w.draft != nil {
		w.draft.abort()
	}
	w.draft, w.buffer, w.err = nil, nil, fs.ErrClosed
}

// addDraft ends a draft whose content has the digest d.
func (s *Store) addDraft(ctx context.Context, d Digest, size int64, file draft) error {
	used := false
	err := s.add(ctx, d, size, func(name string) error {
		used = true
		return file.commit(name)
	})
	if !used {
		file.abort()
	}
	return err
}

// copyIn makes a draft that holds the content of a file, and returns its digest.
func (s *Store) copyIn(ctx context.Context, source vfs.File, size int64) (draft, Digest, error) {
	file, err := s.backend.create()
	if err != nil {
		return nil, Digest{}, s.explain(err)
	}
	k := sink{hash: blake3.New(), file: file}
	if local, ok := file.(vfs.File); ok && local.CloneFrom(source) == nil {
		k.file = nil
	}
	if err := k.readFrom(ctx, source, size); err != nil {
		file.abort()
		return nil, Digest{}, s.explain(err)
	}
	return file, k.digest(), nil
}

// Adopt stores a scratch file and removes it; if it fails, the file stays. The file is moved in
// without a copy unless it is on another file system or has other hard links.
func (s *Store) Adopt(ctx context.Context, path string) (Digest, int64, error) {
	return s.adopt(ctx, path, Digest{})
}

// AdoptAs is Adopt for a file that the caller hashed while writing it, and so is not read again.
func (s *Store) AdoptAs(ctx context.Context, path string, d Digest) error {
	_, _, err := s.adopt(ctx, path, d)
	return err
}

func (s *Store) adopt(ctx context.Context, path string, d Digest) (Digest, int64, error) {
	file, stamp, err := s.openRegular(path, syscall.O_NOFOLLOW)
	if errors.Is(err, fs.ErrPermission) && os.Chmod(path, 0o400) == nil {
		file, stamp, err = s.openRegular(path, syscall.O_NOFOLLOW)
	}
	if err != nil {
		return Digest{}, 0, err
	}
	defer closeRead(file)
	if d.IsZero() {
		if d, err = hashFile(ctx, file, stamp.Size); err != nil {
			return Digest{}, 0, err
		}
	}
	if after, err := file.Stamp(); err != nil || !sameContent(stamp, after) {
		return Digest{}, 0, errors.Join(err, changedError(path))
	}
	moved := false
	err = s.add(ctx, d, stamp.Size, func(name string) error {
		if stamp.Links == 1 && file.Chmod(0o444) == nil {
			if moved = s.backend.adopt(path, name) == nil; moved {
				return nil
			}
			_ = file.Chmod(fs.FileMode(stamp.Mode).Perm())
		}
		duplicate, copied, err := s.copyIn(ctx, file, stamp.Size)
		if err != nil {
			return err
		}
		if copied != d {
			duplicate.abort()
			return changedError(path)
		}
		return duplicate.commit(name)
	})
	if err != nil {
		return Digest{}, 0, err
	}
	if !moved {
		_ = s.host.Remove(path) // the content is safe, and scratch is swept in the end
	}
	return d, stamp.Size, nil
}

// sameContent is blind to ctime, which changes when another link to the file is removed.
func sameContent(a, b vfs.Stamp) bool { return a.Size == b.Size && a.Modified == b.Modified }

func changedError(path string) error {
	return fmt.Errorf("%q changed while it was being read; wait until nothing writes to it, and try again", path)
}
