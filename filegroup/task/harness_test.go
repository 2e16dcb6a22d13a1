package task

import (
	"context"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/internal/testenv"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
)

// A lab is a workspace with one session in it.
type lab struct {
	testing.TB
	dir    string
	config Config
	runner *Runner

	mu      sync.Mutex
	notices []string
}

func newLab(t testing.TB, mode string) *lab { return openLab(t, t.TempDir(), mode, "one") }

func openLab(t testing.TB, dir, mode, session string) *lab {
	t.Helper()
	if mode == "fuse" {
		testenv.FUSE(t)
	}
	st, err := store.Open(filepath.Join(dir, "store"))
	if err != nil {
		t.Fatal(err)
	}
	l := &lab{TB: t, dir: dir}
	l.config = Config{
		Store: st, Scratch: filepath.Join(dir, "tmp", session), Failed: filepath.Join(dir, "failed"),
		Session: session, Mount: mode, ScriptDir: filepath.Join(dir, "scripts"), Workers: 4,
		Notice: func(text string) {
			l.mu.Lock()
			defer l.mu.Unlock()
			l.notices = append(l.notices, text)
		},
	}
	l.runner = NewRunner(l.config)
	t.Cleanup(func() {
		l.must(l.runner.Close())
		l.must(st.Close())
	})
	return l
}

func inBothModes(t *testing.T, test func(l *lab)) {
	for _, mode := range []string{"dir", "fuse"} {
		t.Run(mode, func(t *testing.T) { test(newLab(t, mode)) })
	}
}

// restart ends the session and starts another.
func (l *lab) restart(change func(*Config)) {
	l.must(l.runner.Close())
	l.config.Session += "+"
	change(&l.config)
	l.runner = NewRunner(l.config)
}

func (l *lab) must(err error) {
	l.Helper()
	if err != nil {
		l.Fatal(err)
	}
}

// group makes a group of paths and their contents. The first is its info "file".
func (l *lab) group(name string, pairs ...string) *filegroup.Group {
	l.Helper()
	var files []filegroup.File
	info := map[string]string{}
	for i := 0; i < len(pairs); i += 2 {
		digest, err := l.config.Store.Put([]byte(pairs[i+1]))
		l.must(err)
		files = append(files, filegroup.File{Path: pairs[i], Digest: digest, Size: int64(len(pairs[i+1]))})
		info["file"] = pairs[0]
	}
	g, err := filegroup.New(l.config.Store, name, info, files)
	l.must(err)
	return g
}

// write makes an executable file in the workspace's folder.
func (l *lab) write(path, content string) string {
	l.Helper()
	path = filepath.Join(l.dir, path)
	l.must(os.MkdirAll(filepath.Dir(path), 0o777))
	l.must(os.WriteFile(path, []byte(content), 0o755))
	return path
}

func (l *lab) try(ctx context.Context, spec Spec, g *filegroup.Group) (*filegroup.Group, provenance.Task, error) {
	step, err := l.runner.Prepare(spec)
	if err != nil {
		return nil, provenance.Task{}, err
	}
	return step.Run(ctx, g, nil)
}

func (l *lab) run(spec Spec, g *filegroup.Group) (*filegroup.Group, provenance.Task) {
	l.Helper()
	made, task, err := l.try(l.Context(), spec, g)
	l.must(err)
	return made, task
}

// expect runs a task and checks why it ran, or that it was reused if reason is empty.
func (l *lab) expect(reason string, spec Spec, g *filegroup.Group) *filegroup.Group {
	l.Helper()
	made, task := l.run(spec, g)
	if task.Reason != reason || (task.State == provenance.Reused) != (reason == "") {
		l.Errorf("%s: %s because of %q, want %q", task.Command, task.State, task.Reason, reason)
	}
	return made
}

func (l *lab) fail(spec Spec, g *filegroup.Group) *Failure {
	l.Helper()
	_, task, err := l.try(l.Context(), spec, g)
	var failure *Failure
	if !errors.As(err, &failure) || task.State != provenance.Failed || task.ExitCode != failure.ExitCode || task.Folder != failure.Folder {
		l.Fatalf("%s: want a failure, got %v and %+v", spec.Line, err, task)
	}
	return failure
}

func (l *lab) stdout(g *filegroup.Group) string {
	l.Helper()
	text, err := g.Stdout()
	l.must(err)
	return text
}

// contents describes a group as "path=content", with * after an executable, @ after a link and / after a folder.
func (l *lab) contents(g *filegroup.Group) string {
	l.Helper()
	all := map[string]bool{}
	for _, f := range g.Files() {
		if f.Mode.IsDir() {
			all[f.Path+"/"] = true
			continue
		}
		text, err := g.Text(f)
		l.must(err)
		mark := map[os.FileMode]string{filegroup.Executable: "*", filegroup.Symlink: "@"}[f.Mode]
		all[f.Path+mark+"="+strings.TrimSpace(text)] = true
	}
	return strings.Join(slices.Sorted(maps.Keys(all)), " ")
}

func (l *lab) equal(got, want any) {
	l.Helper()
	if got != want {
		l.Errorf("got %#v, want %#v", got, want)
	}
}

func (l *lab) contains(text string, wanted ...string) {
	l.Helper()
	for _, want := range wanted {
		if !strings.Contains(text, want) {
			l.Errorf("%q is not in:\n%s", want, text)
		}
	}
}

func (l *lab) eventually(what string, done func() bool) {
	l.Helper()
	for deadline := time.Now().Add(30 * time.Second); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			l.Fatalf("gave up waiting until %s", what)
		}
	}
}

func line(text string) Spec { return Spec{Line: text, Step: "step"} }
