package engine

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/scishell/scishell/engine/native"
	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/internal/confine"
	"github.com/scishell/scishell/internal/progress"
	"github.com/scishell/scishell/store"
)

// kernels is the engine as package native sees it.
type kernels struct{ *Engine }

// builds lists, for each name, the different code that a session has had under it.
type builds struct {
	mu     sync.Mutex
	byName map[string][]store.Digest
}

// Native describes the C or C++ library whose files are in dir.
func (e *Engine) Native(dir, name string) (*native.Library, error) {
	return native.New(kernels{e}, dir, name)
}

// OpenCL describes an OpenCL program, as the operation of that name in package sci does.
func (e *Engine) OpenCL(operation, textOrPath string) (*native.Library, error) {
	return native.NewOpenCL(kernels{e}, operation, textOrPath)
}

// SaveBinary saves an OpenCL program as its device's driver has compiled it.
func (e *Engine) SaveBinary(library *native.Library, path string, overwrite bool) error {
	binary, err := library.Binary()
	if err != nil || e.config.DryRun {
		return err
	}
	return e.write(func(a *action) error {
		saved, err := a.saveStream(path, overwrite, func(w io.Writer) error {
			_, err := w.Write(binary)
			return err
		})
		if err == nil {
			e.noteWritten(filegroup.Recorded(a.settings.Root(), saved.Path), saved.File.Digest)
		}
		return err
	})
}

func (k kernels) Caller() native.Caller {
	s := k.scope()
	return native.Caller{Context: s.ctx, Stdout: s.Stdout, Site: s.Site}
}

func (k kernels) Notice(text string) { k.notice(text) }

func (k kernels) Recorded(path string) string {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	return filegroup.Recorded(k.Settings().Root(), path)
}

func (k kernels) Busy(what string) (done func()) {
	m := &meter{line: k.scope().progress}
	m.update(func(s *progress.State) { s.Step = what })
	return m.clear
}

// Obtain records the files that code was made from, and the code itself. A replay thus runs the
// very same instructions, and needs no compiler.
func (k kernels) Obtain(ctx context.Context, name string, recipe store.Digest, build func() (*native.Code, error)) (*native.Code, error) {
	if _, past := k.whereabouts(); past == nil && !k.tracing() {
		return build()
	}
	var code *native.Code
	var answer struct {
		Input  string        `json:"input"`
		Recipe store.Digest  `json:"recipe"`
		Files  []native.File `json:"files"`
	}
	err := k.Ask("kernels "+name, &answer, func() (err error) {
		if code, err = build(); err == nil {
			answer.Input, answer.Recipe, answer.Files = k.builds.inputName(name, store.Sum(code.Bytes)), recipe, code.Files
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	replayed := code == nil && confine.Active()
	asRecorded := answer.Recipe == recipe
	for _, file := range answer.Files {
		in, err := k.Input(ctx, nil, file.Path)
		if err == nil && replayed {
			var same bool
			same, err = k.stage(ctx, file, in)
			asRecorded = asRecorded && same
		}
		if err != nil && !errors.Is(err, fs.ErrNotExist) { // as after a change of folder
			return nil, err
		}
	}
	if replayed && !asRecorded {
		return build()
	}
	in, err := k.Fetch(ctx, nil, answer.Input, func() (store.Imported, error) {
		if code == nil {
			return store.Imported{}, fmt.Errorf("the code of %s is no longer on record", name)
		}
		digest, err := k.store.Put(code.Bytes)
		return store.Imported{Digest: digest, Size: int64(len(code.Bytes)), Mode: 0o644}, err
	})
	if err != nil || code != nil {
		return code, err
	}
	recorded, err := k.store.Get(in.Digest)
	return &native.Code{Bytes: recorded, Files: answer.Files}, err
}

// stage gives a replay a file that code was made from, which a build, an OpenCL driver or the
// loader may need. It keeps one that the replay's own cells wrote, and reports whether that is as it was.
func (k kernels) stage(ctx context.Context, file native.File, in store.Imported) (same bool, err error) {
	name := k.Recorded(file.Path)
	k.outside.mu.Lock()
	_, own := k.outside.written[name]
	k.outside.mu.Unlock()
	path := confine.Writing(file.Path)
	if now, err := os.ReadFile(path); err == nil {
		if same = store.Sum(now) == file.Digest; same || own {
			return same, nil
		}
		_ = os.Remove(path) // if it stays, the copy says so
	}
	return true, k.store.CopyTo(ctx, in.Digest, path, 0o644)
}

// inputName tells apart the builds of one library, which may change even within a cell.
func (b *builds) inputName(name string, digest store.Digest) string {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.byName == nil {
		b.byName = map[string][]store.Digest{}
	}
	if !slices.Contains(b.byName[name], digest) {
		b.byName[name] = append(b.byName[name], digest)
	}
	return fmt.Sprintf("%s%s/%d", native.BuildScheme, name, 1+slices.Index(b.byName[name], digest))
}
