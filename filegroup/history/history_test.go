package history

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/go-git/go-git/v5/plumbing"
	"pgregory.net/rapid"

	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/internal/testenv"
	"github.com/scishell/scishell/store"
)

type fixture struct {
	t     testing.TB
	store *store.Store
	repo  string
}

func newFixture(t testing.TB) fixture {
	dir := t.TempDir()
	st, err := store.Open(filepath.Join(dir, "store"))
	must(t, err)
	t.Cleanup(func() { must(t, st.Close()) })
	return fixture{t, st, filepath.Join(dir, "repo.git")}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (f fixture) file(path, content string, mode fs.FileMode) filegroup.File {
	d, err := f.store.Put([]byte(content))
	must(f.t, err)
	return filegroup.File{Path: path, Digest: d, Size: int64(len(content)), Mode: mode}
}

func (f fixture) groupOf(name string, files ...filegroup.File) *filegroup.Group {
	g, err := filegroup.New(f.store, name, nil, files)
	must(f.t, err)
	return g
}

func (f fixture) group(name, path, content string) *filegroup.Group {
	return f.groupOf(name, f.file(path, content, filegroup.Regular))
}

// session writes one step with one group G that has one file.
func (f fixture) session(id, content string) {
	h := Open(f.repo, f.store, id)
	h.Add(1, "step", 0, f.group("G", "file", content))
	must(f.t, h.Close())
}

func (f fixture) git(args ...string) string {
	f.t.Helper()
	cmd := exec.Command(testenv.Tool(f.t, "git"), append([]string{"--git-dir", f.repo}, args...)...)
	cmd.Env = append(os.Environ(), "GIT_CONFIG_GLOBAL=/dev/null", "GIT_COMMITTER_NAME=test", "GIT_COMMITTER_EMAIL=test@example.com")
	out, err := cmd.CombinedOutput()
	if err != nil {
		f.t.Fatalf("git %q: %v\n%s", args, err, out)
	}
	return string(out)
}

func (f fixture) wantGit(want string, args ...string) {
	f.t.Helper()
	if got := f.git(args...); got != want {
		f.t.Errorf("git %q gave %.300q, want %.300q", args, got, want)
	}
}

// sound holds the repository to git's judgement and to our own.
func (f fixture) sound() {
	f.t.Helper()
	f.wantGit("", "fsck", "--strict", "--no-dangling")
	verified, err := Verify(f.t.Context(), f.repo)
	must(f.t, errors.Join(err, errors.Join(verified.Problems...)))
}

func (f fixture) packs() packSet {
	packs, broken, err := (&repository{dir: f.repo}).packs(nil)
	must(f.t, errors.Join(err, errors.Join(broken...)))
	return packs
}

func (f fixture) packedBytes() (total int64) {
	for _, p := range f.packs() {
		total += p.size
	}
	return total
}

func noise(seed byte, size int) string {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data)
	return string(data)
}

func TestBranchPerSessionCommitPerStep(t *testing.T) {
	f := newFixture(t)
	h := Open(f.repo, f.store, "first")
	large := noise(1, 3<<20)
	h.Add(1, "align", 1, f.group("G", "G.aln", "second of that name"))
	h.Add(1, "align", 0, f.groupOf("G",
		f.file("a.b", "", filegroup.Regular), f.file("a/big", large, filegroup.Regular), f.file("a0", "#!/bin/sh", filegroup.Executable),
		f.file("link", "a0", filegroup.Symlink), filegroup.File{Path: "void", Mode: filegroup.EmptyDir}))
	h.Add(1, "align", 2, f.groupOf("empty"))
	h.Add(2, "tree", 0, f.group("G", "G.nwk", "(a,b);"))
	h.Commit(1)
	h.Commit(1)
	must(t, h.Flush(t.Context()))
	f.wantGit("align: 3 groups\n", "log", "--format=%s")
	h.Add(3, "tree", 0, f.group("G", "G.nwk", "(b,a);"))
	must(t, h.Close())

	f.sound()
	f.wantGit("tree: 1 group\ntree: 1 group\nalign: 3 groups\n", "log", "--format=%s")
	f.wantGit("100644 align/G/a.b\n100644 align/G/a/big\n100755 align/G/a0\n120000 align/G/link\n100644 align/G~2/G.aln\n"+
		"100644 tree/G/G.nwk\n100644 tree~2/G/G.nwk\n", "ls-tree", "-r", "--format=%(objectmode) %(path)", "HEAD")
	f.wantGit("(a,b);", "show", "HEAD:tree/G/G.nwk")
	f.wantGit(large, "show", "HEAD:align/G/a/big")

	f.session("second", "new")
	f.wantGit("  first\n* second\n", "branch")
}

func TestUnusedHistoryTouchesNothing(t *testing.T) {
	f := newFixture(t)
	h := Open(f.repo, f.store, "s")
	h.Commit(1)
	must(t, errors.Join(h.Flush(t.Context()), h.Close(), h.Close()))
	if _, err := os.Stat(f.repo); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the repository was made: %v", err)
	}
}

func TestRerunWritesOnlyItsCommitAndReadsNoLargeFile(t *testing.T) {
	f := newFixture(t)
	g := f.group("G", "file", noise(2, 1<<20))
	for _, id := range []string{"a", "b"} {
		before := f.packedBytes()
		h := Open(f.repo, f.store, id)
		h.Add(1, "step", 0, g)
		must(t, h.Close())
		if grown := f.packedBytes() - before; id == "b" && grown > 400 {
			t.Errorf("the rerun wrote %d bytes", grown)
		}
		// The rerun would have to write a pointer if it wanted to read the file.
		must(t, f.store.Free(g.Files()[0].Digest))
	}
	f.wantGit("", "diff", "a", "b")
}

func TestPointers(t *testing.T) {
	f := newFixture(t)
	huge := filegroup.File{Path: "huge", Digest: store.Sum([]byte("huge")), Size: PointerAbove + 1}
	lost := filegroup.File{Path: "lost", Digest: store.Sum([]byte("lost")), Size: 4}
	temporary := f.file("temporary", "soon gone", filegroup.Regular)
	h := Open(f.repo, f.store, "s")
	h.Add(1, "step", 0, f.groupOf("G", huge, lost))
	h.AddTemporary(1, "step", 1, f.groupOf("H", temporary))
	if err := h.Close(); err == nil || !strings.Contains(err.Error(), `"lost"`) {
		t.Errorf("the missing file gave %v", err)
	}
	for path, file := range map[string]filegroup.File{"G/huge": huge, "G/lost": lost, "H/temporary": temporary} {
		f.wantGit(fmt.Sprintf("scishell pointer 1\nblake3 %s\nsize %d\n", file.Digest, file.Size), "show", "HEAD:step/"+path)
	}
}

func TestAnyNameIsAcceptedByGit(t *testing.T) {
	f := newFixture(t)
	pieces := rapid.SampledFrom([]string{
		".git", ".GIT", ".g\u200cit", "git~1", "GIT~1", ".gitmodules", "gitmod~1", "gi7eba~9", "~1000000", ".gitattributes", ".gitignore",
		".mailmap", "maba30~1", "_.git", "_", ".", " ", ":", `\`, "\xff", "\ufeff", "\uffff", "\n", "a", "-",
	})
	name := rapid.Map(rapid.SliceOfN(pieces, 1, 3), func(parts []string) string { return strings.Join(parts, "") })
	h := Open(f.repo, f.store, "s")
	files := 0
	for seed := range 400 {
		var members []filegroup.File
		for i, n := range rapid.SliceOfNDistinct(name, 1, 6, rapid.ID).Example(seed) {
			if n != "." && n != ".." {
				mode := []fs.FileMode{filegroup.Regular, filegroup.Symlink}[(seed+i)%2]
				members = append(members, f.file(n, "[submodule \"../x\"]\n\turl = -evil\n", mode))
			}
		}
		files += len(members)
		h.Add(seed%20, name.Example(seed%20+1000), seed, f.groupOf(name.Example(seed+2000), members...))
	}
	must(t, h.Close())
	f.sound()
	if got := strings.Count(f.git("ls-tree", "-r", "-z", "--name-only", "HEAD"), "\x00"); got != files {
		t.Errorf("the history has %d files of %d", got, files)
	}
}

func TestSessionsBesideEachOtherAndPrune(t *testing.T) {
	f := newFixture(t)
	content := noise(3, 100<<10)
	var sessions sync.WaitGroup
	groups := make([]*filegroup.Group, 4)
	for i := range groups {
		groups[i] = f.group("G", "file", content+fmt.Sprint(i%2))
	}
	for i, g := range groups {
		sessions.Go(func() {
			for round := range 8 {
				id := fmt.Sprintf("s%d-%d", i, round)
				h := Open(f.repo, f.store, id)
				h.Add(1, "step", 0, g)
				err := h.Close()
				if round < 7 && err == nil {
					_, err = Prune(t.Context(), f.repo, []string{id}, nil, false)
				}
				if err != nil {
					t.Error(err)
				}
			}
		})
	}
	sessions.Wait()
	f.session("last", "")
	f.sound()
	for i := range groups {
		f.wantGit(content+fmt.Sprint(i%2), "show", fmt.Sprintf("s%d-7:step/G/file", i))
	}
}

func TestPruneFreesWhatOnlyDroppedSessionsHave(t *testing.T) {
	for _, gitHasRepacked := range []bool{false, true} {
		f := newFixture(t)
		common := noise(4, 200<<10)
		f.session("kept", common)
		f.session("tagged", common+"tagged")
		f.session("dropped", common+noise(5, 300<<10))
		f.git("tag", "-m", "paper", "paper", "tagged")
		if gitHasRepacked {
			f.git("gc", "--quiet")
		}
		before := f.packedBytes()
		dropped, kept := []string{"tagged", "dropped", "never committed"}, []string{"kept"}
		planned, err := Prune(t.Context(), f.repo, dropped, kept, true)
		must(t, err)
		if f.packedBytes() != before || strings.Count(f.git("branch"), "\n") != 3 {
			t.Error("the dry run changed the repository")
		}
		done, err := Prune(t.Context(), f.repo, dropped, kept, false)
		must(t, err)
		if done != planned || done.Branches != 2 || done.Bytes < 300<<10 || before-f.packedBytes() < 90<<10 {
			t.Errorf("planned %+v, did %+v, and %d bytes went", planned, done, before-f.packedBytes())
		}
		f.sound()
		f.wantGit("* kept\n", "branch")
		f.wantGit(common, "show", "HEAD:step/G/file")
		f.wantGit(common+"tagged", "show", "paper:step/G/file")
	}
}

func TestPruneSparesWhatARunningSessionReliesOn(t *testing.T) {
	f := newFixture(t)
	f.session("old", "shared")
	h := Open(f.repo, f.store, "running")
	h.Add(1, "step", 0, f.group("G", "file", "shared"))
	must(t, h.Flush(t.Context()))
	pruned, err := Prune(t.Context(), f.repo, []string{"old"}, nil, false)
	if must(t, err); pruned.Skipped == "" {
		t.Errorf("pruned %+v", pruned)
	}
	h.Commit(1)
	must(t, h.Flush(t.Context()))
	// Once all is committed, an idle session is not in the way.
	pruned, err = Prune(t.Context(), f.repo, nil, nil, false)
	if must(t, err); pruned.Skipped != "" || pruned.Bytes == 0 {
		t.Errorf("pruned %+v", pruned)
	}
	h.Add(2, "next", 0, f.group("G", "file", "shared"))
	must(t, h.Close())
	f.sound()
	f.wantGit("shared", "show", "HEAD:next/G/file")
}

func TestSmallPacksAreMerged(t *testing.T) {
	f := newFixture(t)
	for i := range 30 {
		f.session(fmt.Sprint("s", i), fmt.Sprint(i))
	}
	if n := len(f.packs()); n > 10 {
		t.Errorf("30 sessions left %d packs", n)
	}
	f.sound()
	f.wantGit("3", "show", "s3:step/G/file")
}

func TestFailedWriteIsTriedAgain(t *testing.T) {
	f := newFixture(t)
	h := Open(f.repo, f.store, "s")
	h.Add(1, "one", 0, f.group("G", "file", "1"))
	h.Commit(1)
	must(t, h.Flush(t.Context()))
	for i, folder := range []string{packFolder, "refs/heads"} {
		path := filepath.Join(f.repo, folder)
		must(t, os.Rename(path, path+".away"))
		must(t, os.WriteFile(path, nil, 0o666))
		h.Add(i+2, "more", 0, f.group("G", "file", folder))
		h.Commit(i + 2)
		if h.Flush(t.Context()) == nil {
			t.Fatalf("no error without %s", folder)
		}
		must(t, errors.Join(os.Remove(path), os.Rename(path+".away", path), h.Flush(t.Context())))
	}
	must(t, h.Close())
	f.sound()
	f.wantGit("3\n", "rev-list", "--count", "HEAD")
	f.wantGit(packFolder, "show", "HEAD:more/G/file")
}

func TestSessionOutlivesItsRepository(t *testing.T) {
	f := newFixture(t)
	h := Open(f.repo, f.store, "s")
	h.Add(1, "one", 0, f.group("G", "file", "1"))
	h.Commit(1)
	must(t, errors.Join(h.Flush(t.Context()), os.RemoveAll(f.repo)))
	h.Add(2, "two", 0, f.group("G", "file", "1"))
	must(t, h.Close())
	f.sound()
}

func TestForeignFoldersAreRefused(t *testing.T) {
	for want, files := range map[string]map[string]string{
		"is not a bare git repository": {"thesis.tex": ""},
		"has format 2":                 {"HEAD": "", "config": "[scishell]\nformat = 2\n"},
		"sha256":                       {"HEAD": "", "config": "[extensions]\nobjectFormat = sha256\n"},
	} {
		f := newFixture(t)
		must(t, os.Mkdir(f.repo, 0o777))
		for name, content := range files {
			must(t, os.WriteFile(filepath.Join(f.repo, name), []byte(content), 0o666))
		}
		h := Open(f.repo, f.store, "s")
		h.Add(1, "step", 0, f.group("G", "file", "1"))
		if err := h.Close(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		if now, _ := os.ReadDir(f.repo); len(now) != len(files) {
			t.Errorf("the folder now has %v", now)
		}
	}
}

func TestVerifyFindsDamage(t *testing.T) {
	flip := func(path string) error {
		data, err := os.ReadFile(path)
		data[len(data)/2] ^= 1
		return errors.Join(err, os.WriteFile(path, data, 0o666))
	}
	for name, damage := range map[string]func(string) error{
		"changed pack":  func(pack string) error { return flip(pack + ".pack") },
		"changed index": func(pack string) error { return flip(pack + ".idx") },
		"cut pack":      func(pack string) error { return os.Truncate(pack+".pack", 5) },
		"lost pack":     func(pack string) error { return os.Remove(pack + ".pack") },
		"lost index":    func(pack string) error { return os.Remove(pack + ".idx") },
	} {
		f := newFixture(t)
		f.session("s", noise(6, 10<<10))
		must(t, damage(f.packs()[0].path))
		if verified, err := Verify(t.Context(), f.repo); err != nil || len(verified.Problems) == 0 {
			t.Errorf("%s: %+v, %v", name, verified, err)
		}
	}
}

func TestPackThatAKillLeftWithoutItsIndexIsPassedOver(t *testing.T) {
	f := newFixture(t)
	f.session("old", "old")
	f.session("new", "new")
	must(t, os.WriteFile(filepath.Join(f.repo, packFolder, "pack-"+strings.Repeat("1", 40)+".pack"), []byte(packHeader), 0o666))
	f.sound()
	if pruned, err := Prune(t.Context(), f.repo, []string{"old"}, []string{"new"}, false); err != nil || pruned.Bytes == 0 {
		t.Errorf("pruned %+v, %v", pruned, err)
	}
	f.sound()
}

func FuzzLinks(f *testing.F) {
	f.Add(true, []byte("40000 a\x00"+strings.Repeat("h", 20)))
	f.Add(false, []byte("tree "+strings.Repeat("a", 40)+"\n\nparent"))
	f.Fuzz(func(t *testing.T, tree bool, data []byte) {
		kind := plumbing.CommitObject
		if tree {
			kind = plumbing.TreeObject
		}
		found, _ := links(kind, data)
		for _, l := range found {
			if !bytes.Contains(data, l.hash[:]) && !strings.Contains(strings.ToLower(string(data)), l.hash.String()) {
				t.Errorf("%s is not in the object", l.hash)
			}
		}
	})
}

// BenchmarkSession writes 200 tiny groups through three steps.
func BenchmarkSession(b *testing.B) {
	for _, rerun := range []bool{false, true} {
		b.Run(fmt.Sprint("rerun=", rerun), func(b *testing.B) {
			f := newFixture(b)
			var groups []*filegroup.Group
			for i := range 600 {
				groups = append(groups, f.group(fmt.Sprint("G", i%200), "file", strings.Repeat(fmt.Sprint(i), 100)))
			}
			for n := 0; b.Loop(); n++ {
				if !rerun {
					must(b, os.RemoveAll(f.repo))
				}
				h := Open(f.repo, f.store, fmt.Sprint("s", n))
				for i, g := range groups {
					h.Add(i/200, "step", i, g)
				}
				must(b, h.Close())
			}
		})
	}
}
