package store

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/scishell/scishell/internal/remote"
	"github.com/scishell/scishell/store/vfs"
)

// Two writes within one tick of a file system's clock can leave a file with the same times.
const (
	fineGrain   = 20 * time.Millisecond // twice the longest tick of a kernel
	coarseGrain = 2*time.Second + fineGrain
)

// readAttempts is how often a file that changes while it is read is tried.
const readAttempts = 3

var errChanged = errors.New("changed while being read")

// Imported describes a user's file as it was read.
type Imported struct {
	Digest Digest
	Size   int64
	Mode   fs.FileMode // the permissions
	Pinned bool        // the content is read in place, and not stored
}

// Import stores a user's file, or pins it if it is larger than pinAbove bytes and pinAbove is positive.
// A large file is not read again while its size, inode, mtime and ctime stay the same. The path may be a URL.
func (s *Store) Import(ctx context.Context, path string, pinAbove int64) (Imported, error) {
	if remote.Is(path) {
		return s.download(ctx, path)
	}
	var in Imported
	err := s.readSteadily(ctx, path, func(f hostFile) (err error) {
		in = Imported{Size: f.stamp.Size, Mode: fs.FileMode(f.stamp.Mode).Perm(), Pinned: pinAbove > 0 && f.stamp.Size > pinAbove}
		switch {
		case in.Pinned:
			if in.Digest, err = s.digest(ctx, f); err == nil {
				err = s.pin(in.Digest, f.path)
			}
		case in.Size <= smallSize:
			in.Digest, err = s.importSmall(f)
		default:
			in.Digest, err = s.importLarge(ctx, f)
		}
		return err
	})
	if err != nil {
		return Imported{}, err
	}
	return in, nil
}

// DigestOf returns the digest of a file as Import would, and stores nothing.
func (s *Store) DigestOf(ctx context.Context, path string) (d Digest, err error) {
	err = s.readSteadily(ctx, path, func(f hostFile) (err error) {
		d, err = s.digest(ctx, f)
		return err
	})
	return d, err
}

// hostFile is an open file outside the store, with the stamp that it had when it was opened.
type hostFile struct {
	vfs.File
	path  string // absolute
	stamp vfs.Stamp
}

func (s *Store) openRegular(path string, flag int) (vfs.File, vfs.Stamp, error) {
	// Opening a named pipe would wait for ever. One that cannot be found is left for open to report.
	if stamp, err := s.host.Stat(path); err == nil && stamp.IsDir() {
		return nil, stamp, fmt.Errorf("%q is a folder, not a file", path)
	} else if err == nil && !stamp.IsRegular() {
		return nil, stamp, fmt.Errorf("%q is a pipe, socket or device, not a file; save its content to a file first", path)
	}
	file, err := s.host.OpenFile(path, os.O_RDONLY|flag, 0)
	if err != nil {
		return nil, vfs.Stamp{}, err
	}
	stamp, err := file.Stamp()
	if err != nil {
		closeRead(file)
		return nil, stamp, err
	}
	return file, stamp, nil
}

func (s *Store) openHost(path string) (hostFile, error) {
	absolute, err := filepath.Abs(path)
	if err != nil {
		return hostFile{}, err
	}
	file, stamp, err := s.openRegular(path, 0)
	return hostFile{file, absolute, stamp}, err
}

// readSteadily calls read on the file at path, and again if that answers errChanged.
func (s *Store) readSteadily(ctx context.Context, path string, read func(hostFile) error) error {
	for range readAttempts {
		if err := ctx.Err(); err != nil {
			return err
		}
		f, err := s.openHost(path)
		if err != nil {
			return err
		}
		err = read(f)
		closeRead(f)
		if !errors.Is(err, errChanged) {
			return err
		}
	}
	return changedError(path)
}

// unchanged returns errChanged if the file's stamp is no longer what it was.
func (f hostFile) unchanged() error {
	now, err := f.Stamp()
	if err == nil && now != f.stamp {
		return errChanged
	}
	return err
}

// settle waits until any further write is sure to change the stamp of a file that was just written.
func (f hostFile) settle(ctx context.Context) error {
	grain := fineGrain
	if f.stamp.Changed%int64(time.Second) == 0 {
		grain = coarseGrain
	}
	return sleep(ctx, min(grain, grain-time.Since(time.Unix(0, f.stamp.Changed))))
}

func sleep(ctx context.Context, duration time.Duration) error {
	if duration <= 0 {
		return nil
	}
	select {
	case <-time.After(duration):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (f hostFile) readSmall() ([]byte, error) {
	data, err := readAll(f, f.stamp.Size+1)
	if err != nil {
		return nil, err
	}
	if int64(len(data)) != f.stamp.Size {
		return nil, errChanged
	}
	return data, f.unchanged()
}

func (s *Store) importSmall(f hostFile) (Digest, error) {
	data, err := f.readSmall()
	if err != nil {
		return Digest{}, err
	}
	if err := s.Keep(Sum(data)); err != nil {
		return Digest{}, err
	}
	return s.Put(data)
}

func (s *Store) importLarge(ctx context.Context, f hostFile) (Digest, error) {
	done, err := s.hashing.Take(ctx, f.path)
	if err != nil {
		return Digest{}, err
	}
	defer done()
	var problem error
	if d, ok := s.recall(f); ok {
		if err := s.Keep(d); err != nil {
			return d, err
		}
		var blob Blob
		if blob, problem = s.openObject(ctx, d); problem == nil {
			return d, errors.Join(blob.Close(), s.publish(ctx, objectName(d)))
		}
	}
	if err := f.settle(ctx); err != nil {
		return Digest{}, err
	}
	file, d, err := s.copyIn(ctx, f.File, f.stamp.Size)
	if err != nil {
		return d, err
	}
	if err = f.unchanged(); err == nil {
		err = s.Keep(d)
	}
	if err != nil {
		file.abort()
		return d, err
	}
	if err := s.addDraft(ctx, d, f.stamp.Size, file); err != nil {
		return d, err
	}
	if errors.Is(problem, ErrDamaged) {
		s.repaired(problem)
	}
	s.remember(f, d)
	return d, nil
}

func (s *Store) digest(ctx context.Context, f hostFile) (Digest, error) {
	if f.stamp.Size <= smallSize {
		data, err := f.readSmall()
		return Sum(data), err
	}
	done, err := s.hashing.Take(ctx, f.path)
	if err != nil {
		return Digest{}, err
	}
	defer done()
	if d, ok := s.recall(f); ok {
		return d, nil
	}
	if err := f.settle(ctx); err != nil {
		return Digest{}, err
	}
	d, err := hashFile(ctx, f, f.stamp.Size)
	if err == nil {
		err = f.unchanged()
	}
	if err == nil {
		s.remember(f, d)
	}
	return d, err
}

// An entry of kindFile holds a digest, a stamp and the path.
func fileNote(d Digest, stamp vfs.Stamp, path string) []byte {
	return append(appendStamp(d[:], stamp), path...)
}

func (s *Store) remember(f hostFile, d Digest) {
	_ = s.writeEntry(kindFile, Sum([]byte(f.path)), fileNote(d, f.stamp, f.path), nil) // it only saves time
}

func (s *Store) recall(f hostFile) (Digest, bool) {
	note, _, err := s.readEntry(kindFile, Sum([]byte(f.path)))
	if err != nil || len(note) < idSize {
		return Digest{}, false
	}
	d := Digest(note)
	return d, bytes.Equal(note, fileNote(d, f.stamp, f.path))
}

// outdated reports whether an entry of kindFile describes a file that has changed or gone.
func (s *Store) outdated(note []byte) bool {
	head := len(fileNote(Digest{}, vfs.Stamp{}, ""))
	if len(note) < head {
		return true
	}
	path := string(note[head:])
	stamp, err := s.host.Stat(path)
	return err != nil || !bytes.Equal(note, fileNote(Digest(note), stamp, path))
}
