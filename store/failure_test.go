package store

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/scishell/scishell/store/vfs"
)

// workload uses every way of writing to a store. Each step can be repeated.
type workload struct {
	t       *testing.T
	scratch string
	inputs  [3]string
}

func content(n int) []byte { return noise(n, []int{50, smallSize + 50}[n%2]) }

func newWorkload(t *testing.T) workload {
	return workload{t, t.TempDir(), [3]string{hostPath(t, content(0)), hostPath(t, content(1)), hostPath(t, content(3))}}
}

func (w workload) steps(s *Store) []func() error {
	ctx := w.t.Context()
	out := filepath.Join(w.scratch, "out")
	return []func() error{
		func() error { _, err := s.Import(ctx, w.inputs[0], 0); return err },
		func() error { _, err := s.Import(ctx, w.inputs[1], 0); return err },
		func() error { _, err := s.Import(ctx, w.inputs[2], 10); return err },
		func() error {
			d, err := s.Put(content(4))
			if err != nil && !d.IsZero() {
				w.t.Error("Put failed and gave a digest")
			}
			return err
		},
		func() error {
			stream, _ := s.Create()
			_, _ = stream.Write(content(5))
			_, _ = stream.Write(zeros[:])
			_, _, err := stream.Commit()
			return err
		},
		func() error {
			path := filepath.Join(w.scratch, "made")
			must(w.t, os.WriteFile(path, content(7), 0o644))
			_, _, err := s.Adopt(ctx, path)
			if left, _ := os.ReadFile(path); err != nil && !bytes.Equal(left, content(7)) {
				w.t.Error("Adopt failed and lost the file")
			}
			return err
		},
		func() error { return s.SetEntry("task", Digest{1}, []byte("new"), []Digest{Sum(content(7))}) },
		func() error {
			err := s.CopyTo(ctx, Sum(content(7)), out, 0o644)
			if got, _ := os.ReadFile(out); err == nil && !bytes.Equal(got, content(7)) {
				w.t.Errorf("CopyTo wrote %d bytes", len(got))
			}
			return err
		},
		func() error { _, err := s.Put(content(9)); return err },
		func() error { return s.Free(Sum(content(9))) },
		s.Sync,
	}
}

func (w workload) check(s *Store) {
	for _, data := range [][]byte{content(0), content(1), content(3), content(4), append(content(5), zeros[:]...), content(7), []byte("old")} {
		wantContent(w.t, s, data)
	}
	if value, err := s.Entry("task", Digest{1}); string(value) != "new" {
		w.t.Errorf("the entry is %q, %v", value, err)
	}
	wantError(w.t, s.Check(w.t.Context(), Sum(content(9))), ErrFreed, "")
	wantSound(w.t, s)
}

func olderStore(t *testing.T) string {
	s := open(t, t.TempDir())
	must(t, errors.Join(s.SetEntry("task", Digest{1}, []byte("old"), []Digest{put(t, s, []byte("old"))}), s.Close()))
	return s.dir
}

// failing is a file system on which changes fail from the first-th to the last-th. It does not really sync.
type failing struct {
	vfs.Faulty
	count, first, last int
}

func newFailing(first, last int) *failing {
	f := &failing{first: first, last: last}
	f.Before = func(op vfs.Op, _ string) error {
		if op == vfs.Read {
			return nil
		}
		if f.count++; f.first <= f.count && f.count <= f.last {
			return syscall.ENOSPC
		}
		return nil
	}
	return f
}

func (f *failing) Flush(_ []string, scratch string) error { return f.Before(vfs.Flush, scratch) }

func TestF18FailureAtEachOperationInTurn(t *testing.T) {
	w := newWorkload(t)
	for _, lasting := range []int{0, 1 << 30} {
		reported := 0
		for n := 1; ; n++ {
			disk := newFailing(n, n+lasting)
			s := openOn(t, disk, olderStore(t))
			for _, step := range w.steps(s) {
				if err := step(); err != nil {
					reported++
					wantError(t, err, ErrFull, "the disk is full")
					other := open(t, s.dir)
					wantSound(t, other)
					wantContent(t, other, []byte("old"))
					disk.last = 0
					must(t, errors.Join(other.Close(), step()))
				}
			}
			disk.last = 0
			if w.check(s); t.Failed() {
				t.Fatalf("that was with a failure at operation %d", n)
			}
			if must(t, s.Close()); disk.count < n {
				break
			}
		}
		if reported < 50 {
			t.Errorf("only %d failures were reported", reported)
		}
	}
}

func TestF18FailureWhileTheStoreIsMade(t *testing.T) {
	for n := 1; ; n++ {
		dir, disk := filepath.Join(t.TempDir(), "store"), newFailing(n, n)
		if s, err := OpenOn(disk, dir); err != nil {
			wantError(t, err, ErrFull, "the disk is full")
		} else if disk.last = 0; s.Close() == nil && disk.count < n {
			break
		}
		s := open(t, dir)
		wantContent(t, s, nil)
		put(t, s, []byte("works"))
	}
}

func TestF18ReadingAndCollectingWorkOnAFullDisk(t *testing.T) {
	s := openOn(t, vfs.Faulty{Before: func(op vfs.Op, name string) error {
		if _, err := os.Stat(name); op == vfs.Write || op == vfs.Mkdir || op == vfs.Create && err != nil {
			return syscall.ENOSPC
		}
		return nil
	}}, olderStore(t))
	wantContent(t, s, []byte("old"))
	if freed := sweep(t, s, Roots{Since: time.Now()}); freed.Objects != 1 {
		t.Errorf("freed %+v", freed)
	}
}

// recording notes which files have been synced.
type recording struct {
	vfs.FS
	synced  map[string]bool
	flushes *int
}

func (r recording) Flush(names []string, _ string) error {
	*r.flushes++
	for _, name := range names {
		r.synced[name] = true
	}
	return nil
}

func (r recording) Rename(from, to string) error {
	delete(r.synced, to)
	return r.FS.Rename(from, to)
}

func TestPowerCutLosesOnlyWhatWasNotSynced(t *testing.T) {
	w := newWorkload(t)
	for seed := range uint64(30) {
		random, flushes := rand.New(rand.NewPCG(seed, 0)), 0
		disk := recording{vfs.OS{}, map[string]bool{}, &flushes}
		s := openOn(t, disk, t.TempDir())
		put(t, s, []byte("old"))
		must(t, s.Sync())
		steps := w.steps(s)
		for _, step := range steps[:random.IntN(len(steps)+1)] {
			must(t, step())
		}
		if flushes > 3 {
			t.Errorf("%d flushes for two calls of Sync", flushes)
		}
		must(t, filepath.WalkDir(s.dir, func(path string, file fs.DirEntry, err error) error {
			if err != nil || file.IsDir() || disk.synced[path] {
				return err
			}
			info, err := file.Info()
			if must(t, errors.Join(err, os.Chmod(path, 0o644))); random.IntN(4) == 0 {
				return os.Remove(path)
			}
			// The data is lost from some point on, while the size and time may have been written.
			return errors.Join(os.Truncate(path, random.Int64N(info.Size()+1)), os.Truncate(path, info.Size()*random.Int64N(2)),
				os.Chtimes(path, info.ModTime(), info.ModTime()))
		}))
		must(t, s.backend.close())
		after := open(t, s.dir)
		wantContent(t, after, []byte("old"))
		for _, step := range w.steps(after) {
			must(t, step())
		}
		w.check(after)
	}
}

const childVariable = "SCISHELL_STORE_TEST_CHILD"

// TestMain lets the test binary be a process that writes to a store until it is killed.
func TestMain(m *testing.M) {
	dir := os.Getenv(childVariable)
	if dir == "" {
		os.Exit(m.Run())
	}
	s, err := Open(dir)
	for n, _ := strconv.Atoi(os.Args[1]); err == nil; n++ {
		var d Digest
		if d, err = s.Put(content(n)); err == nil {
			err = s.SetEntry("task", d, d[:], []Digest{d})
		}
		if err == nil {
			fmt.Println(n)
		}
	}
	fmt.Fprintln(os.Stderr, err)
	os.Exit(1)
}

func TestF16KilledProcessesLoseNothingFinished(t *testing.T) {
	dir := t.TempDir()
	var mu sync.Mutex
	finished := map[int]bool{}
	for round := range 6 {
		var children sync.WaitGroup
		for child := range 3 {
			cmd := exec.Command(os.Args[0], strconv.Itoa(round*100+child*5))
			cmd.Env, cmd.Stderr = append(os.Environ(), childVariable+"="+dir), os.Stderr
			out, err := cmd.StdoutPipe()
			must(t, errors.Join(err, cmd.Start()))
			children.Go(func() {
				for lines, count := bufio.NewScanner(out), 0; lines.Scan(); count++ {
					if count == 5+round*3 {
						_ = cmd.Process.Kill()
					}
					n, _ := strconv.Atoi(lines.Text())
					mu.Lock()
					finished[n] = true
					mu.Unlock()
				}
				if _ = cmd.Wait(); cmd.ProcessState.Exited() {
					t.Error("a child failed")
				}
			})
		}
		children.Wait()
	}
	s := open(t, dir)
	for n := range finished {
		_, err := s.Entry("task", Sum(content(n)))
		must(t, err)
		wantContent(t, s, content(n))
	}
	must(t, s.Close())
	wantEmpty(t, filepath.Join(dir, draftsFolder))
	wantEmpty(t, filepath.Join(dir, leasesFolder))
	wantSound(t, s)
}
