package filegroup

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"pgregory.net/rapid"

	"github.com/scishell/scishell/internal/testenv"
	"github.com/scishell/scishell/store"
	"github.com/scishell/scishell/store/vfs"
)

// listing shows a folder in the notation of groupOf.
func listing(t testing.TB, dir string) string {
	t.Helper()
	var specs []string
	must(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || path == dir {
			return err
		}
		spec := path[len(dir)+1:]
		info, _ := entry.Info()
		content, _ := os.ReadFile(path)
		switch inside, _ := os.ReadDir(path); {
		case entry.Type() == fs.ModeSymlink:
			target, _ := os.Readlink(path)
			specs = append(specs, spec+"->"+target)
		case entry.IsDir() && len(inside) == 0:
			specs = append(specs, spec+"/")
		case entry.IsDir():
		case info.Mode()&0o100 != 0:
			specs = append(specs, spec+"*")
		default:
			specs = append(specs, spec+"="+string(content))
		}
		return nil
	}))
	return strings.Join(specs, " ")
}

func wantListing(t testing.TB, dir, want string) {
	t.Helper()
	if got := listing(t, dir); got != want {
		t.Errorf("%s has %s\nwant %s", dir, got, want)
	}
}

func (p project) save(options SaveOptions, specs ...string) error {
	saver := NewSaver(p.store, "out", options)
	_, err := saver.Save(p.t.Context(), groupOf(p.t, p.store, "G", specs...), saver.Folder("G"))
	return err
}

func TestSaveReplacesOnlyItsOwnFiles(t *testing.T) {
	p := newProject(t)
	must(t, p.save(SaveOptions{}, "a=1", "same=s", "sub/run=sub/run", "link->a", "void/"))
	before, _ := os.Stat("out/G/same")
	must(t, os.Chmod("out/G/a", 0o600))

	// A later session, after the project has been moved.
	moved := filepath.Join(t.TempDir(), "moved")
	must(t, errors.Join(p.store.Close(), os.Rename(p.root, moved)))
	t.Chdir(moved)
	p.store = openStore(t, ".scishell/store")
	must(t, p.save(SaveOptions{}, "a=2", "same=s", "sub/run*", "link/now=folder"))
	wantListing(t, "out", "G/a=2 G/link/now=folder G/same=s G/sub/run* G/void/")
	if after, _ := os.Stat("out/G/same"); !os.SameFile(before, after) || !after.ModTime().Equal(before.ModTime()) {
		t.Error("an identical file was written again")
	}
	if info, _ := os.Stat("out/G/a"); info.Mode() != 0o600 {
		t.Errorf("a private file became %v", info.Mode())
	}

	must(t, errors.Join(os.WriteFile("out/G/same", []byte("edited"), 0o644), os.WriteFile("out/G/users", []byte("u"), 0o644)))
	wantError(t, p.save(SaveOptions{}, "a=3", "same=t"), `same": it has been edited`, "Overwrite()")
	must(t, p.save(SaveOptions{}, "users=u"))
	wantError(t, p.save(SaveOptions{Remedy: "--force"}, "a=3", "users=v"), "did not write", "--force")
	wantError(t, p.save(SaveOptions{Overwrite: true}, "a=3", "sub=file"), "a folder of that name")
	wantListing(t, "out", "G/a=2 G/link/now=folder G/same=edited G/sub/run* G/users=u G/void/")
	must(t, p.save(SaveOptions{Overwrite: true}, "same=t", "users=v"))
	wantListing(t, "out", "G/a=2 G/link/now=folder G/same=t G/sub/run* G/users=v G/void/")
}

func TestSaveKeepsEqualNamesApart(t *testing.T) {
	p := newProject(t)
	names := []string{"G", "G", "G~2", "g", "é", "e\u0301", "a/b", "a_b"}
	for ignoresCase, want := range map[bool]string{
		false: "G G~2 G~2~2 g é e\u0301 a_b a_b~2",
		true:  "G G~2 G~2~2 g~3 é e\u0301~2 a_b a_b~2",
	} {
		saver := NewSaver(p.store, "out", SaveOptions{})
		saver.ignoresCase = func() bool { return ignoresCase }
		var got []string
		for _, name := range names {
			got = append(got, saver.Folder(name))
		}
		if strings.Join(got, " ") != want {
			t.Errorf("got %q, want %q", got, want)
		}
		if _, err := saver.Save(t.Context(), groupOf(t, p.store, "G", "x", "X"), "G"); ignoresCase {
			wantError(t, err, "for the same file")
		}
	}
	_, err := os.Stat(".SCISHELL")
	if got := NewSaver(p.store, "probed", SaveOptions{}).probeCase(); got != (err == nil) {
		t.Errorf("the probe says %v", got)
	}
	wantListing(t, "probed", "")
}

func TestNothingEscapesTheFolder(t *testing.T) {
	p := newProject(t, "outside/precious")
	part := rapid.SampledFrom([]string{"a", "b", "precious", "..", ".", "outside", "", p.root})
	path := rapid.Map(rapid.SliceOfN(part, 1, 3), func(parts []string) string { return strings.Join(parts, "/") })
	target := rapid.SampledFrom([]string{"../outside", "../../outside", "../../outside/precious", p.root + "/outside", p.root + "/outside/new"})
	written, rounds := 0, 0
	testenv.Check(t, func(rt *rapid.T) {
		rounds++
		must(t, errors.Join(os.RemoveAll("out"), os.Mkdir("out", 0o777), os.Symlink(target.Draw(rt, "planted"), "out/b")))
		for range 8 {
			f := groupOf(t, p.store, "G", rapid.SampledFrom([]string{"f=harm", "f/", "f->" + target.Draw(rt, "target")}).Draw(rt, "file")).files[0]
			f.Path = path.Draw(rt, "path")
			g, err := New(p.store, path.Draw(rt, "name"), nil, []File{f})
			if err != nil {
				continue
			}
			saver := NewSaver(p.store, "out", SaveOptions{Overwrite: rapid.Bool().Draw(rt, "overwrite")})
			if _, err := saver.Save(t.Context(), g, saver.Folder(g.Name())); err == nil {
				written++
			}
		}
		if top, _ := os.ReadDir("."); len(top) != 3 || listing(t, "outside") != "precious=outside/precious" {
			rt.Fatalf("the project has %v, and outside is %s", top, listing(t, "outside"))
		}
	})
	if written < rounds {
		t.Errorf("only %d groups were saved", written)
	}
}

func TestF18FailedSaveLeavesTheOldFile(t *testing.T) {
	p := newProject(t)
	for n := 1; ; n++ {
		must(t, p.save(SaveOptions{}, "a=old"))
		g, count := groupOf(t, p.store, "G", "a=new"), 0
		full, err := store.OpenOn(vfs.Faulty{Before: func(op vfs.Op, _ string) error {
			if count++; count == n && op != vfs.Read {
				return syscall.ENOSPC
			}
			return nil
		}}, p.store.Dir())
		must(t, err)
		_, err = NewSaver(full, "out", SaveOptions{}).Save(t.Context(), g, "G")
		finished := count < n
		count = n
		if must(t, full.Close()); err == nil {
			wantListing(t, "out", "G/a=new")
		} else {
			wantError(t, err, "the disk is full")
			wantListing(t, "out", "G/a=old")
		}
		if finished {
			return
		}
	}
}

func TestF16SaveSweepsWhatAKilledOneLeft(t *testing.T) {
	dead := exec.Command(testenv.Tool(t, "true"))
	must(t, dead.Run())
	live := "out/G/" + partName()
	p := newProject(t, live, "out/G/"+partPrefix()+strconv.Itoa(dead.Process.Pid)+"-X")
	must(t, p.save(SaveOptions{}, "a=1"))
	wantListing(t, "out/G", filepath.Base(live)+"="+live+" a=1")
}

func TestSessionsSaveTheSameGroupAtOnce(t *testing.T) {
	p := newProject(t)
	g := groupOf(t, p.store, "G", "a/b=1", "c=2")
	for range 20 {
		must(t, os.RemoveAll("out"))
		var sessions sync.WaitGroup
		for range 4 {
			sessions.Go(func() {
				if _, err := NewSaver(p.store, "out", SaveOptions{}).Save(t.Context(), g, "G"); err != nil {
					t.Error(err)
				}
			})
		}
		sessions.Wait()
		wantListing(t, "out", "G/a/b=1 G/c=2")
	}
}

func TestSaveStream(t *testing.T) {
	p := newProject(t, "out/users")
	save := func(ctx context.Context, path, text string) error {
		saved, err := SaveStream(ctx, p.store, path, SaveOptions{}, func(w io.Writer) error { _, err := io.WriteString(w, text); return err })
		if err == nil && (saved.File.Digest != store.Sum([]byte(text)) || saved.File.Size != int64(len(text))) {
			t.Errorf("saved %+v", saved)
		}
		return err
	}
	ctx := t.Context()
	must(t, errors.Join(save(ctx, "out/new/a", "1"), os.Symlink("new/a", "out/link"), save(ctx, "out/link", "2"), save(ctx, os.DevNull, "3")))
	wantError(t, save(ctx, "out/users", "4"), "did not write")
	wantError(t, save(ctx, "out/new", "5"), "a folder of that name")
	wantError(t, save(ctx, "out/users/below", "6"), "not a directory")
	interrupted, cancel := context.WithCancel(ctx)
	cancel()
	if err := save(interrupted, "out/new/a", "fragment"); !errors.Is(err, context.Canceled) {
		t.Errorf("the interrupted save gave %v", err)
	}
	wantListing(t, "out", "link->new/a new/a=2 users=out/users")
}
