// Package confine keeps a replay away from the user's files.
//
// A confined process works in a stage: a folder that mirrors the whole file system, so that the
// path /a/b becomes STAGE/a/b. Its current folder lies there too, which takes care of relative
// paths, and like the current folder the confinement holds for the whole process. In a process that
// is not confined, every function here returns its path as it is.
package confine

import (
	"errors"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/scishell/scishell/internal/remote"
)

type stage struct {
	dir     string
	today   bool     // what the stage lacks is read from the real file system
	hollow  sync.Map // the files that stand for others in listings, and have no content
	written sync.Map
	// The project lies at one place on the stage, and perhaps at another in the real file system.
	stagedProject, project string
}

// remoteFolder is where on the stage a replay saves what was meant for a URL, as SCHEME/HOST/PATH.
const remoteFolder = "/.remote/"

var current atomic.Pointer[stage]

// Enter confines the process to the folder dir, which must be absolute and free of links. With
// today, files that the stage lacks are read from their real places.
func Enter(dir string, today bool) (leave func()) {
	current.Store(&stage{dir: dir, today: today})
	return func() { current.Store(nil) }
}

// SetProject says which real folder the project on the stage stands for. It must follow Enter at once.
func SetProject(staged, actual string) {
	s := current.Load()
	s.stagedProject, s.project = staged, actual
}

// Installed returns where the software is that an absolute path names, since none is put on the stage.
func Installed(path string) string {
	s := current.Load()
	if _, err := os.Stat(path); s == nil || err == nil && s.wrote(path) {
		return path
	}
	if relative, err := filepath.Rel(s.stagedProject, path); err == nil && Within(s.dir, path) {
		return filepath.Join(s.project, relative)
	}
	return path
}

// Active reports whether the process is confined.
func Active() bool { return current.Load() != nil }

// Today reports whether the process is confined but reads real files.
func Today() bool { return Active() && current.Load().today }

// Within reports whether path is dir or lies below it. Both must be clean.
func Within(dir, path string) bool {
	return path == dir || strings.HasPrefix(path, strings.TrimSuffix(dir, "/")+"/")
}

// System reports whether an absolute path is one of the kernel's own, which hold no user's data.
func System(path string) bool {
	return Within("/proc", path) || Within("/sys", path) || Within("/dev", path) && !Within("/dev/shm", path)
}

// Inside returns a path's place on the stage. One that leads there already keeps its form.
func Inside(path string) string {
	s := current.Load()
	if s == nil || path == "" || remote.Is(path) {
		return path
	}
	absolute, err := filepath.Abs(path)
	if err != nil || Within(s.dir, absolute) || System(absolute) {
		return path
	}
	return filepath.Join(s.dir, absolute)
}

// Outside returns text with the paths of the stage as the real ones that they stand for.
func Outside(text string) string {
	if s := current.Load(); s != nil {
		if url, found := strings.CutPrefix(text, s.dir+remoteFolder); found {
			return strings.Replace(url, "/", "://", 1)
		}
		return strings.ReplaceAll(text, s.dir, "")
	}
	return text
}

// places returns a path's absolute place on the stage, and its real one.
func places(path string) (staged, actual string) {
	staged, _ = filepath.Abs(Inside(path)) // it fails only without a current folder, and then so does the caller
	return staged, filepath.Join("/", Outside(staged))
}

// Reading returns where to read a file or folder.
func Reading(path string) string {
	s := current.Load()
	if s == nil || !s.today || path == "" || remote.Is(path) {
		return Inside(path)
	}
	staged, actual := places(path)
	info, err := os.Stat(staged)
	_, hollow := s.hollow.Load(staged)
	if err == nil && !hollow && (!info.IsDir() || s.wrote(staged)) || errors.Is(err, fs.ErrNotExist) && s.wroteAt(staged) {
		return Inside(path)
	}
	if _, err := os.Stat(actual); err != nil {
		return Inside(path)
	}
	return actual
}

func (s *stage) wroteAt(path string) bool {
	_, written := s.written.Load(path)
	return written
}

func (s *stage) wrote(path string) bool {
	for ; path != "/"; path = filepath.Dir(path) {
		if s.wroteAt(path) {
			return true
		}
	}
	return false
}

// Writing returns where to make, replace or remove a file or folder.
func Writing(path string) string {
	s := current.Load()
	if s == nil || path == "" {
		return path
	}
	if remote.Is(path) {
		path = filepath.Join(s.dir, remoteFolder, strings.Replace(remote.Public(path), "://", "/", 1))
	}
	if staged, _ := places(path); !System(staged) {
		s.written.Store(staged, true)
		if s.hollow.Delete(staged); s.leadsOff(staged) {
			_ = os.Remove(staged) // in a folder of our own
		}
		_ = os.MkdirAll(filepath.Dir(staged), 0o777) // the write itself will say what is wrong
	}
	return Inside(path)
}

// Written reports whether Writing has been asked about a path on the stage.
func Written(path string) bool { return Active() && current.Load().wroteAt(path) }

// leadsOff reports whether a path is a link to a real file.
func (s *stage) leadsOff(path string) bool {
	target, err := os.Readlink(path)
	return err == nil && filepath.IsAbs(target) && !Within(s.dir, target)
}

// Changing is Writing for a file whose present content matters.
func Changing(path string) string {
	s := current.Load()
	if s == nil {
		return path
	}
	from := Reading(path)
	if s.leadsOff(from) {
		from, _ = os.Readlink(from)
	}
	to := Writing(path)
	if from != to {
		_ = copyFile(from, to, math.MaxInt64) // the change itself will find the file missing
	}
	return to
}

// Copy puts a real file or an empty folder on the stage. A large file becomes a link, which Writing
// takes away.
func Copy(from, to string) error {
	const largest = 64 << 20
	return copyFile(from, to, largest)
}

func copyFile(from, to string, largest int64) error {
	info, err := os.Stat(from)
	if err != nil {
		return err
	} else if info.IsDir() {
		return os.MkdirAll(to, 0o777)
	}
	_ = os.Remove(to) // if it stays, making it says so
	if err := os.MkdirAll(filepath.Dir(to), 0o777); err != nil || !info.Mode().IsRegular() {
		return err
	} else if info.Size() > largest {
		return os.Symlink(from, to)
	}
	in, err := os.Open(from)
	if err != nil {
		return err
	}
	defer func() { _ = in.Close() }() // only read
	out, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, info.Mode().Perm()|0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(out, in)
	return errors.Join(err, out.Close())
}

// Outline puts a folder on the stage, or a file of that size with no content, unless something is
// or was there. It is for listings.
func Outline(path string, size int64, mode fs.FileMode) error {
	s := current.Load()
	staged, _ := places(path)
	if _, err := os.Lstat(staged); s == nil || err == nil || System(staged) || s.today && s.wroteAt(staged) {
		return nil
	}
	if mode.IsDir() {
		return os.MkdirAll(staged, 0o777)
	}
	s.hollow.Store(staged, true)
	return errors.Join(os.MkdirAll(filepath.Dir(staged), 0o777), os.WriteFile(staged, nil, mode.Perm()|0o600), os.Truncate(staged, size))
}

// Glob returns what a pattern matches on the stage and, when real files are read, outside it.
// The paths are spelt as the pattern spells them.
func Glob(pattern string, match func(pattern string) ([]string, error)) ([]string, error) {
	s := current.Load()
	if s == nil || remote.Is(pattern) {
		return match(pattern)
	}
	below := func(dir, pattern string) ([]string, error) {
		escape := strings.NewReplacer(`\`, `\\`, "*", `\*`, "?", `\?`, "[", `\[`, "{", `\{`)
		paths, err := match(escape.Replace(dir) + pattern)
		for i := range paths {
			paths[i] = strings.TrimPrefix(paths[i], dir)
		}
		return paths, err
	}
	pattern = Outside(pattern)
	if home, err := os.UserHomeDir(); err == nil && strings.HasPrefix(pattern, "~/") {
		pattern = home + pattern[1:]
	}
	_, here := places(".")
	staged, actual := "", strings.TrimSuffix(here, "/")+"/"
	if filepath.IsAbs(pattern) {
		staged, actual = s.dir, ""
	}
	paths, err := below(staged, pattern)
	if !s.today {
		return paths, err
	}
	more, realErr := below(actual, pattern)
	if err != nil {
		return more, realErr
	}
	return append(paths, more...), nil
}
