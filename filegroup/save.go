package filegroup

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"
	"sync"

	"golang.org/x/text/unicode/norm"

	"github.com/scishell/scishell/internal/confine"
	"github.com/scishell/scishell/internal/remote"
	"github.com/scishell/scishell/store"
)

// SaveOptions adjusts saving.
type SaveOptions struct {
	// Overwrite allows replacing files that scishell did not write, or that were edited since.
	Overwrite bool
	// Remedy is how a user asks for Overwrite, for messages. The default is the option's name in sci.
	Remedy string
}

// SavedFile is a file of a group and where it now is.
type SavedFile struct {
	File File
	Path string // absolute
}

// A Saver writes groups into one folder, each in a subfolder.
//
// Each file appears whole or not at all. One that is there already with the same content is not
// touched; one with other content is replaced only if a Saver of this workspace wrote it and nobody has
// edited it since. Symbolic links are saved as links, and below its folder a Saver never follows one.
type Saver struct {
	guard
	dir    string // absolute
	dirErr error
	prefix func() (string, error) // makes dir, and returns how the store knows it

	mu          sync.Mutex
	folders     Folders
	folded      map[string]bool
	ignoresCase func() bool
}

// NewSaver returns a Saver for the folder dir, which is made when it is first needed.
func NewSaver(st *store.Store, dir string, options SaveOptions) *Saver {
	s := &Saver{guard: guard{store: st, options: options}, folded: map[string]bool{}}
	if s.dir, s.dirErr = absolute(dir); dir == "" {
		s.dirErr = errors.New(`the folder to save in is empty; "." is the current folder`)
	}
	s.dir = confine.Writing(s.dir)
	s.prefix = sync.OnceValues(func() (string, error) {
		if s.dirErr != nil {
			return "", s.dirErr
		}
		return s.enter(s.dir)
	})
	s.ignoresCase = sync.OnceValue(s.probeCase)
	return s
}

// Folder returns a safe subfolder for a group that no other group has been given: its name, then
// NAME~2 and so on. Call it in the order of the records, so that each run gives the same folders.
func (s *Saver) Folder(name string) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	folder := s.folders.next(name, func(folder string) bool { return !s.folded[fold(folder)] || !s.ignoresCase() })
	s.folded[fold(folder)] = true
	return folder
}

// fold is equal for names that some file system takes for the same.
func fold(name string) string { return strings.ToLower(strings.ToUpper(norm.NFC.String(name))) }

// probeCase reports whether the folder may take different names for the same.
func (s *Saver) probeCase() bool {
	if remote.Is(s.dir) {
		return false
	}
	if _, err := s.prefix(); err != nil {
		return true
	}
	probe := partName()
	if os.WriteFile(filepath.Join(s.dir, probe), nil, 0o600) != nil {
		return true
	}
	defer discard(filepath.Join(s.dir, probe))
	_, err := os.Lstat(filepath.Join(s.dir, strings.ToUpper(probe)))
	return !errors.Is(err, fs.ErrNotExist)
}

// Save writes a group's files into a subfolder, and returns them, less empty folders. If any file is
// in the way, it writes none. It may be called for several folders at once.
func (s *Saver) Save(ctx context.Context, g *Group, folder string) ([]SavedFile, error) {
	folder, err := cleanPath(folder)
	if err != nil {
		return nil, err
	}
	if remote.Is(s.dir) {
		return s.uploadGroup(ctx, g, remote.Join(s.dir, folder))
	}
	prefix, err := s.prefix()
	if err != nil {
		return nil, err
	}
	p := plan{Saver: s, ctx: ctx, prefix: prefix, exists: map[string]bool{".": true}}
	if err := p.survey(g, folder); err != nil {
		return nil, err
	}
	for _, step := range p.steps {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if err := step(); err != nil {
			return nil, err
		}
	}
	return p.saved, nil
}

// plan is what saving one group takes. Its paths are relative to the Saver's folder.
type plan struct {
	*Saver
	ctx    context.Context
	prefix string
	exists map[string]bool // for each folder looked at, whether it was there
	steps  []func() error
	saved  []SavedFile
}

func (p *plan) target(relative string) target {
	return target{filepath.Join(p.dir, relative), path.Join(p.prefix, relative)}
}

func (p *plan) survey(g *Group, folder string) error {
	if _, err := p.needFolder(folder); err != nil {
		return err
	}
	folded := map[string]string{}
	for _, f := range g.files {
		if other, seen := folded[fold(f.Path)]; seen && p.ignoresCase() {
			return fmt.Errorf("cannot save group %q: %q takes %q and %q for the same file; rename one, or save on another file system",
				g.name, p.dir, other, f.Path)
		}
		folded[fold(f.Path)] = f.Path
		var err error
		if relative := folder + "/" + f.Path; f.Mode.IsDir() {
			_, err = p.needFolder(relative)
		} else {
			err = p.needFile(f, relative)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// needFolder plans for a real folder at a path, and reports whether there is one already.
func (p *plan) needFolder(relative string) (bool, error) {
	if exists, seen := p.exists[relative]; seen {
		return exists, nil
	}
	parentExists, err := p.needFolder(path.Dir(relative))
	if err != nil {
		return false, err
	}
	t := p.target(relative)
	var there occupant
	if parentExists {
		if there, err = p.inspect(p.ctx, t); err != nil {
			return false, err
		}
	}
	if p.exists[relative] = there.mode.IsDir(); there.mode.IsDir() {
		return true, nil
	}
	if err := p.mayReplace(t, there); err != nil {
		return false, err
	}
	p.steps = append(p.steps, func() error {
		if there.present {
			discard(t.path)
		}
		err := os.Mkdir(t.path, 0o777)
		if errors.Is(err, fs.ErrExist) {
			if info, statErr := os.Lstat(t.path); statErr == nil && info.IsDir() {
				return nil // another session is saving too
			}
		}
		if err == nil {
			p.swept.Store(t.path, true)
		}
		return saveError(t.path, err)
	})
	return false, nil
}

func (p *plan) needFile(f File, relative string) error {
	parentExists, err := p.needFolder(path.Dir(relative))
	if err != nil {
		return err
	}
	t := p.target(relative)
	p.saved = append(p.saved, SavedFile{f, t.path})
	if parentExists {
		there, err := p.inspect(p.ctx, t)
		if err != nil || there.is(f) {
			return err
		}
		if err := p.mayReplace(t, there); err != nil && !there.holds(f) {
			return err
		}
	}
	p.steps = append(p.steps, func() error {
		part := p.newPart(t)
		if err := p.write(f, part); err != nil {
			return saveError(t.path, withoutPath(err, part))
		}
		return p.publish(p.ctx, part, t, f)
	})
	return nil
}

func (p *plan) write(f File, to string) error {
	switch f.Mode {
	case Symlink:
		link, err := p.store.Get(f.Digest)
		if err != nil {
			return err
		}
		return os.Symlink(string(link), to)
	case Executable:
		return p.store.CopyTo(p.ctx, f.Digest, to, 0o777)
	}
	return p.store.CopyTo(p.ctx, f.Digest, to, 0o666)
}
