package store

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/scishell/scishell/internal/testenv"
	"github.com/scishell/scishell/store/vfs"
)

const large = 3*chunkSize/2 + 17

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t testing.TB, err, kind error, words string) {
	t.Helper()
	if err == nil || kind != nil && !errors.Is(err, kind) || !strings.Contains(err.Error(), words) {
		t.Errorf("got the error %v, want one that is %v and says %q", err, kind, words)
	}
}

func openOn(t testing.TB, fsys vfs.FS, dir string) *Store {
	t.Helper()
	s, err := OpenOn(fsys, dir)
	must(t, err)
	t.Cleanup(func() { must(t, s.Close()) })
	return s
}

// unsynced spares tests the wait for the disk.
type unsynced struct{ vfs.FS }

func (unsynced) Flush([]string, string) error { return nil }

func open(t testing.TB, dir string) *Store { return openOn(t, unsynced{vfs.OS{}}, dir) }

func noise(seed, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8(Sum(fmt.Append(nil, seed))).Read(data)
	return data
}

func put(t testing.TB, s *Store, data []byte) Digest {
	t.Helper()
	d, err := s.Put(data)
	must(t, err)
	return d
}

func hostPath(t testing.TB, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "input")
	must(t, os.WriteFile(path, data, 0o644))
	return path
}

func wantContent(t testing.TB, s *Store, data []byte) {
	t.Helper()
	if got, err := s.Get(Sum(data)); err != nil || !bytes.Equal(got, data) {
		t.Errorf("got %d bytes of %d back, with the error %v", len(got), len(data), err)
	}
}

func wantSound(t testing.TB, s *Store) {
	t.Helper()
	v, err := s.Verify(t.Context(), func() (map[Digest]bool, error) { return nil, nil })
	if err != nil || len(v.Damage) > 0 {
		t.Errorf("Verify: %v, %v", v.Damage, err)
	}
}

func wantEmpty(t testing.TB, dir string) {
	t.Helper()
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("%s still has %v", dir, left)
	}
}

// spoil changes one byte of a file, and restores its time of modification.
func spoil(t testing.TB, path string) {
	t.Helper()
	info, err := os.Stat(path)
	must(t, err)
	data, err := os.ReadFile(path)
	must(t, err)
	data[len(data)/2] ^= 1
	must(t, errors.Join(os.Chmod(path, 0o644), os.WriteFile(path, data, 0), os.Chtimes(path, info.ModTime(), info.ModTime())))
}

func (s *Store) pathOf(d Digest) string { return filepath.Join(s.dir, objectName(d)) }

func TestNamesNeverChange(t *testing.T) {
	s := open(t, t.TempDir())
	d := put(t, s, []byte("abc"))
	must(t, s.SetEntry("task", d, []byte("value"), []Digest{d}))
	const hex = "6437b3ac38465133ffb63b75273a8db548c558465d79db03fd359c6cd5bd9d85"
	for name, want := range map[string]string{
		"format": "scishell store 1\n", "objects/6/" + hex: "abc", "entries/task/6/" + hex: "\x01" + string(d[:]) + "value",
	} {
		if got, err := os.ReadFile(filepath.Join(s.dir, name)); err != nil || !strings.HasSuffix(string(got), want) {
			t.Errorf("%s has %q, %v", name, got, err)
		}
	}
	if empty() != Sum(nil) {
		t.Error("the digest of nothing is wrong")
	}
}

func TestOtherFormatsAreRefused(t *testing.T) {
	for text, want := range map[string]string{"scishell store 2\n": "has format 2", "A4\n": "is not a scishell store"} {
		dir := t.TempDir()
		must(t, os.WriteFile(filepath.Join(dir, "format"), []byte(text), 0o666))
		_, err := Open(dir)
		wantError(t, err, nil, want)
	}
}

func TestEveryWayInAndOutAgrees(t *testing.T) {
	ctx := t.Context()
	testenv.Check(t, func(rt *rapid.T) {
		s := open(t, t.TempDir())
		var pieces [][]byte
		sizes := rapid.SampledFrom([]int{0, 1, 100, holeSize - 1, holeSize, 2*holeSize + 1, smallSize, chunkSize / 3})
		for i, size := range rapid.SliceOfN(sizes, 0, 5).Draw(rt, "sizes") {
			if pieces = append(pieces, make([]byte, size)); rapid.Bool().Draw(rt, "noise") {
				pieces[i] = noise(i, size)
			}
		}
		data := bytes.Join(pieces, nil)
		var in Imported
		var err error
		switch way := rapid.IntRange(0, 2).Draw(rt, "way"); way {
		case 0:
			in.Digest, in.Size = put(t, s, data), int64(len(data))
		case 1:
			w, _ := s.Create()
			for _, piece := range pieces {
				_, err = w.Write(piece)
				must(t, err)
			}
			in.Digest, in.Size, err = w.Commit()
		case 2:
			path := hostPath(t, data)
			in.Digest, in.Size, err = s.Adopt(ctx, path)
			wantEmpty(t, filepath.Dir(path))
		}
		if must(t, err); in.Digest != Sum(data) || in.Size != int64(len(data)) {
			rt.Fatalf("stored as %+v", in)
		}
		other := open(t, s.dir)
		wantContent(t, other, data)
		out := hostPath(t, []byte("to be replaced"))
		must(t, other.CopyTo(ctx, in.Digest, out, 0o700))
		if got, _ := os.ReadFile(out); !bytes.Equal(got, data) {
			rt.Fatal("the copy differs")
		}
		wantEmpty(t, filepath.Join(s.dir, draftsFolder))
	})
}

func TestSparseFilesStaySparse(t *testing.T) {
	s := open(t, t.TempDir())
	path := hostPath(t, []byte("head"))
	must(t, os.Truncate(path, 64<<20))
	in, err := s.Import(t.Context(), path, 0)
	must(t, err)
	must(t, s.CopyTo(t.Context(), in.Digest, path+".out", 0o644))
	for _, p := range []string{s.pathOf(in.Digest), path + ".out"} {
		var st syscall.Stat_t
		if must(t, syscall.Stat(p, &st)); st.Size != 64<<20 || st.Blocks*512 > 1<<20 {
			t.Errorf("%s has %d bytes in %d blocks", p, st.Size, st.Blocks)
		}
	}
}

func TestNothingSharesAnInodeWithTheStore(t *testing.T) {
	s := open(t, t.TempDir())
	data := noise(1, large)
	users := hostPath(t, data)
	must(t, os.Link(users, users+".scratch"))
	must(t, s.AdoptAs(t.Context(), users+".scratch", Sum(data)))
	must(t, s.CopyTo(t.Context(), Sum(data), users+".copy", 0o644))
	if info, _ := os.Stat(users); info.Mode()&0o200 == 0 {
		t.Error("the user's file was made read-only")
	}
	spoil(t, users)
	spoil(t, users+".copy")
	wantContent(t, s, data)
}

func TestF17DamageIsReportedAndHealed(t *testing.T) {
	ctx := t.Context()
	reads := map[string]func(*Store, Digest) error{
		"Check":  func(s *Store, d Digest) error { return s.Check(ctx, d) },
		"Get":    func(s *Store, d Digest) error { _, err := s.Get(d); return err },
		"CopyTo": func(s *Store, d Digest) error { return s.CopyTo(ctx, d, filepath.Join(t.TempDir(), "out"), 0o644) },
	}
	harms := map[string]func(path string){
		"changed": func(path string) { spoil(t, path) },
		"emptied": func(path string) { must(t, errors.Join(os.Chmod(path, 0o644), os.Truncate(path, 0))) },
	}
	for _, size := range []int{10, smallSize + 1} {
		for _, read := range reads {
			for _, harm := range harms {
				for _, sameProcess := range []bool{true, false} {
					s, data := open(t, t.TempDir()), noise(2, size)
					d := put(t, s, data)
					must(t, s.Sync())
					if harm(s.pathOf(d)); !sameProcess {
						s = open(t, s.dir)
					}
					wantError(t, read(s, d), ErrDamaged, d.Short())
					wantError(t, read(s, d), ErrMissing, d.Short())
					put(t, s, data)
					wantContent(t, s, data)
				}
			}
		}
	}
}

func TestF17DamageThatNoStampShowsIsNotCopiedOut(t *testing.T) {
	s := open(t, t.TempDir())
	d := put(t, s, noise(3, large))
	spoil(t, s.pathOf(d))
	stamp, err := s.backend.stat(objectName(d))
	must(t, errors.Join(err, s.writeEntry(kindSound, d, appendStamp(nil, stamp), nil)))
	later, out := open(t, s.dir), t.TempDir()
	must(t, later.Check(t.Context(), d))
	wantError(t, later.CopyTo(t.Context(), d, filepath.Join(out, "f"), 0o644), ErrDamaged, d.Short())
	wantEmpty(t, out)
}

func TestF17ImportHealsAndSaysSo(t *testing.T) {
	for _, size := range []int{10, large} {
		s, data := open(t, t.TempDir()), noise(4, size)
		var notices []string
		s.OnRepair(func(notice string) { notices = append(notices, notice) })
		path := hostPath(t, data)
		for range 2 {
			_, err := s.Import(t.Context(), path, 0)
			must(t, err)
			wantContent(t, s, data)
			spoil(t, s.pathOf(Sum(data)))
		}
		if len(notices) != 1 || !strings.Contains(notices[0], "damaged") {
			t.Errorf("the notices were %q", notices)
		}
	}
}

func TestEntries(t *testing.T) {
	s := open(t, t.TempDir())
	key, otherKey := Sum([]byte("key")), Sum([]byte("other"))
	_, err := s.Entry("task", key)
	wantError(t, err, ErrMissing, "task")
	for _, value := range []string{"one", "", "two"} {
		must(t, s.SetEntry("task", key, []byte(value), []Digest{{}, empty()}))
		if got, err := open(t, s.dir).Entry("task", key); string(got) != value || err != nil {
			t.Errorf("got %q, %v; want %q", got, err, value)
		}
	}
	for _, kind := range []string{"", "../x", "_pin", "a/b"} {
		wantError(t, s.SetEntry(kind, key, nil, nil), nil, "cannot be a kind")
	}
	must(t, s.backend.rename(entryName("task", key), entryName("task", otherKey)))
	_, err = s.Entry("task", otherKey)
	wantError(t, err, ErrDamaged, "damaged")
	wantError(t, err, ErrMissing, "damaged")
}

func FuzzEntry(f *testing.F) {
	f.Add([]byte("\x01" + strings.Repeat("r", idSize) + "value"))
	f.Fuzz(func(t *testing.T, body []byte) {
		id := Sum(nil)
		value, refs, ok := decodeEntry(id, append(entryChecksum(id, body), body...))
		if !ok {
			return
		}
		data := encodeEntry(id, value, refs)
		if again, _, ok := decodeEntry(id, data); !ok || !bytes.Equal(again, value) {
			t.Error("the entry did not survive")
		}
		if _, _, ok := decodeEntry(id, data[:len(data)-1]); ok {
			t.Error("a cut entry was accepted")
		}
	})
}

func TestFree(t *testing.T) {
	ctx := t.Context()
	s := open(t, t.TempDir())
	temporary, input, kept, shared := noise(1, large), noise(2, 10), noise(3, 10), noise(4, 10)
	earlier, running := open(t, s.dir), open(t, s.dir)
	_, err := earlier.Import(ctx, hostPath(t, input), 0)
	must(t, errors.Join(err, earlier.Keep(put(t, earlier, kept)), earlier.Close()))
	put(t, running, shared)
	for _, data := range [][]byte{temporary, input, kept, shared, nil} {
		must(t, s.Free(put(t, s, data)))
	}
	for _, data := range [][]byte{input, kept, shared, nil} {
		wantContent(t, s, data)
	}
	must(t, errors.Join(running.Close(), s.Free(Sum(shared)), s.SetEntry("task", Digest{1}, nil, []Digest{Sum(temporary)})))
	for _, data := range [][]byte{temporary, shared} {
		wantError(t, s.Check(ctx, Sum(data)), ErrFreed, "Temp()")
		wantError(t, s.Check(ctx, Sum(data)), ErrMissing, "Temp()")
	}
	wantSound(t, s)
	put(t, s, temporary)
	wantContent(t, s, temporary)
}

func TestFreeBesideImportsOfTheSameBytes(t *testing.T) {
	s := open(t, t.TempDir())
	for n := range 100 {
		data := noise(n, 10)
		path, d := hostPath(t, data), put(t, s, data)
		var both sync.WaitGroup
		var freeErr, importErr error
		both.Go(func() { freeErr = s.Free(d) })
		both.Go(func() {
			for i := range n % 4 {
				_ = s.Check(t.Context(), Digest{byte(n), byte(i)}) // takes a new lease
			}
			_, importErr = s.Import(t.Context(), path, 0)
		})
		both.Wait()
		must(t, errors.Join(freeErr, importErr))
		wantContent(t, s, data)
	}
}

func TestReadOnlyStoreCanBeRead(t *testing.T) {
	s, data := open(t, t.TempDir()), noise(1, large)
	d := put(t, s, data)
	must(t, errors.Join(s.Close(), os.Chtimes(s.pathOf(d), time.Time{}, time.Now().Add(-time.Hour))))
	reader := openOn(t, vfs.Faulty{Before: func(op vfs.Op, _ string) error {
		if op != vfs.Read {
			return syscall.EROFS
		}
		return nil
	}}, s.dir)
	wantContent(t, reader, data)
	wantSound(t, reader)
	if got, err := reader.DigestOf(t.Context(), hostPath(t, data)); got != d || err != nil {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestInterruptionLeavesNothing(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	path := hostPath(t, noise(1, large))
	s := openOn(t, vfs.Faulty{Before: func(op vfs.Op, name string) error {
		if op == vfs.Read && name == path {
			cancel()
		}
		return nil
	}}, t.TempDir())
	_, err := s.Import(ctx, path, 0)
	wantError(t, err, context.Canceled, "")
	w, _ := s.Create()
	_, err = w.Write(noise(2, large))
	must(t, err)
	w.Abort()
	_, _, err = w.Commit()
	wantError(t, err, fs.ErrClosed, "")
	wantEmpty(t, filepath.Join(s.dir, draftsFolder))
	wantEmpty(t, filepath.Join(s.dir, objectsFolder))
}

func BenchmarkSmall(b *testing.B) {
	s := open(b, b.TempDir())
	path, n := hostPath(b, noise(0, 1000)), 0
	d := put(b, s, noise(0, 1000))
	for _, c := range []struct {
		name string
		do   func() error
	}{
		{"Put", func() error { n++; _, err := s.Put(fmt.Append(nil, n)); return err }},
		{"Check", func() error { return s.Check(b.Context(), d) }},
		{"SetEntry", func() error { n++; return s.SetEntry("task", Sum(fmt.Append(nil, n)), d[:], []Digest{d}) }},
		{"Entry", func() error { _, err := s.Entry("task", Sum(fmt.Append(nil, n))); return err }},
		{"Import", func() error { _, err := s.Import(b.Context(), path, 0); return err }},
	} {
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				must(b, c.do())
			}
		})
	}
}

func BenchmarkThousandPutsAndSync(b *testing.B) {
	s := openOn(b, vfs.OS{}, b.TempDir())
	for n := 0; b.Loop(); {
		for range 1000 {
			n++
			put(b, s, fmt.Append(nil, n))
		}
		must(b, s.Sync())
	}
}

func BenchmarkStream(b *testing.B) {
	s, chunk := open(b, b.TempDir()), noise(0, chunkSize)
	b.SetBytes(256 * chunkSize)
	for b.Loop() {
		w, _ := s.Create()
		for range 256 {
			chunk[0]++
			_, err := io.Copy(w, bytes.NewReader(chunk))
			must(b, err)
		}
		chunk[1]++
		_, _, err := w.Commit()
		must(b, err)
	}
}
