package store

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/scishell/scishell/store/vfs"
)

func mustImport(t *testing.T, s *Store, path string, pinAbove int64) Imported {
	t.Helper()
	in, err := s.Import(t.Context(), path, pinAbove)
	must(t, err)
	return in
}

func eachWayToImport(t *testing.T, test func(t *testing.T, size int, pinAbove int64)) {
	t.Run("small", func(t *testing.T) { test(t, 100, 0) })
	t.Run("large", func(t *testing.T) { test(t, large, 0) })
	t.Run("pinned", func(t *testing.T) { test(t, large, 1000) })
}

func TestF01TouchChangesNoDigest(t *testing.T) {
	eachWayToImport(t, func(t *testing.T, size int, pinAbove int64) {
		s, data := open(t, t.TempDir()), noise(1, size)
		path := hostPath(t, data)
		before := mustImport(t, s, path, pinAbove)
		must(t, os.Chtimes(path, time.Now(), time.Now().Add(time.Hour)))
		wantContent(t, s, data)
		if after := mustImport(t, open(t, s.dir), path, pinAbove); after != before || after.Pinned != (pinAbove > 0) {
			t.Errorf("%+v became %+v", before, after)
		}
	})
}

// coarseClock is a file system whose times move on only once in each tick.
type coarseClock struct{ vfs.FS }

type coarseFile struct{ vfs.File }

func (c coarseClock) OpenFile(name string, flag int, perm fs.FileMode) (vfs.File, error) {
	file, err := c.FS.OpenFile(name, flag, perm)
	return coarseFile{file}, err
}

func (f coarseFile) Stamp() (vfs.Stamp, error) {
	const tick = int64(fineGrain / 2)
	stamp, err := f.File.Stamp()
	stamp.Changed = stamp.Changed/tick*tick + 1
	stamp.Modified = stamp.Modified / tick * tick
	return stamp, err
}

func TestF02ChangeWithSameSizeAndTimeIsSeen(t *testing.T) {
	eachWayToImport(t, func(t *testing.T, size int, pinAbove int64) {
		s := openOn(t, coarseClock{unsynced{vfs.OS{}}}, t.TempDir())
		path := hostPath(t, noise(1, min(size, smallSize+1)))
		for range 10 {
			data, err := os.ReadFile(path)
			must(t, err)
			if mustImport(t, s, path, pinAbove).Digest != Sum(data) {
				t.Fatal("the old digest was returned")
			}
			spoil(t, path)
		}
	})
}

func TestUnchangedLargeFileIsNotReadAgain(t *testing.T) {
	for _, pinAbove := range []int64{0, 1000} {
		s := open(t, t.TempDir())
		path := hostPath(t, noise(1, large))
		in := mustImport(t, s, path, pinAbove)
		must(t, s.Close())
		later := openOn(t, vfs.Faulty{Before: func(op vfs.Op, name string) error {
			if name == path || name == s.pathOf(in.Digest) || op == vfs.Rename || op == vfs.Flush {
				t.Errorf("%s %s", op, name)
			}
			return nil
		}}, s.dir)
		d, err := later.DigestOf(t.Context(), path)
		must(t, errors.Join(err, later.Check(t.Context(), d)))
		if again := mustImport(t, later, path, pinAbove); again != in || d != in.Digest {
			t.Errorf("%+v became %+v and %s", in, again, d)
		}
	}
}

func TestFileThatChangesWhileItIsRead(t *testing.T) {
	eachWayToImport(t, func(t *testing.T, size int, pinAbove int64) {
		path, changes := hostPath(t, noise(1, size)), 0
		s := openOn(t, unsynced{vfs.Faulty{Before: func(op vfs.Op, name string) error {
			if op == vfs.Read && name == path && changes > 0 {
				changes--
				return os.WriteFile(path, noise(changes, size+changes+1), 0)
			}
			return nil
		}}}, t.TempDir())
		changes = 100
		_, err := s.Import(t.Context(), path, pinAbove)
		wantError(t, err, nil, "changed while it was being read")
		changes = 1
		if in := mustImport(t, s, path, pinAbove); in.Digest != Sum(noise(0, size+1)) {
			t.Error("the digest is not that of the file as it ended up")
		}
		wantEmpty(t, filepath.Join(s.dir, draftsFolder))
	})
}

func TestPinnedFileIsReadInPlaceUntilItChanges(t *testing.T) {
	project, data := filepath.Join(t.TempDir(), "project"), noise(1, large)
	s := open(t, filepath.Join(project, "store"))
	must(t, os.WriteFile(filepath.Join(project, "reads.fq"), data, 0o644))
	d := mustImport(t, s, filepath.Join(project, "reads.fq"), 1000).Digest
	wantEmpty(t, filepath.Join(s.dir, objectsFolder))
	must(t, errors.Join(s.Close(), os.Rename(project, project+"-moved")))

	s, path := open(t, filepath.Join(project+"-moved", "store")), filepath.Join(project+"-moved", "reads.fq")
	blob, err := s.Open(d)
	must(t, err)
	defer closeRead(blob)
	must(t, os.Chtimes(path, time.Now(), time.Now()))
	_, err = blob.ReadAt(make([]byte, 10), 5)
	must(t, err)
	spoil(t, path)
	_, err = blob.ReadAt(make([]byte, 10), 5)
	wantError(t, err, ErrMissing, `reads.fq", which is read in place, has changed`)
	wantError(t, s.Check(t.Context(), d), ErrMissing, "reads.fq")

	v, err := s.Verify(t.Context(), func() (map[Digest]bool, error) { return map[Digest]bool{d: true}, nil })
	if err != nil || len(v.Pins) != 1 || len(v.Damage) != 0 {
		t.Errorf("Verify gave %+v, %v", v, err)
	}
}

func TestOnlyFilesAreImported(t *testing.T) {
	s, dir := open(t, t.TempDir()), t.TempDir()
	must(t, syscall.Mkfifo(filepath.Join(dir, "pipe"), 0o666))
	for name, want := range map[string]string{".": "is a folder", "pipe": "is a pipe", "none": "no such file"} {
		_, err := s.Import(t.Context(), filepath.Join(dir, name), 0)
		wantError(t, err, nil, want)
	}
}
