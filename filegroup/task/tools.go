package task

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/bmatcuk/doublestar/v4"
	"golang.org/x/sys/unix"

	"github.com/scishell/scishell/filegroup/command"
	"github.com/scishell/scishell/filegroup/internal/wire"
	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/internal/spell"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
)

// A tool is a file or folder outside the group on which a task depends.
type tool struct {
	provenance.Tool
	found string // the path, before links were resolved
	stamp stamp
	uses  []*tool // what a script in the script folder mentions
}

type stamp struct {
	inode             uint64
	size              int64
	modified, changed unix.Timespec
}

func stampOf(path string) stamp {
	var s unix.Stat_t
	if unix.Stat(path, &s) != nil {
		return stamp{}
	}
	return stamp{s.Ino, s.Size, s.Mtim, s.Ctim}
}

// toolbox remembers what a step has looked up, and also what it found not to be there.
type toolbox struct {
	mu    sync.Mutex
	found map[lookup][]*tool
}

type lookup struct {
	kind lookupKind
	name string
	path string // the folders that the command puts on PATH
}

type lookupKind int

const (
	aProgram lookupKind = iota
	aScript
	aFile
	aPattern
	aNeed
)

// NotInstalledError says that a command cannot succeed for want of a program.
type NotInstalledError struct {
	Program string
	message string
}

func (e *NotInstalledError) Error() string { return display.Escape(e.message) }

// checkTools finds what is missing for every group alike.
func (s *Step) checkTools() error {
	noValues := func(string) (string, bool) { return "", false }
	for _, need := range s.needs {
		if name, err := need.Argv(noValues); err == nil {
			if _, err := s.locateNeed(name[0]); err != nil {
				return err
			}
		}
	}
	for i, p := range s.template.Names(noValues, s.env.lookup).Programs {
		if s.isRequired(p, i) && s.locate(p.Name, "", false) == "" {
			return s.notInstalled(p.Name)
		}
	}
	return nil
}

// isRequired reports whether it is certain that the command fails if p, its i'th program, is not found now.
func (s *Step) isRequired(p command.Program, i int) bool {
	if strings.Contains(p.Name, "/") { // it may be in the group, or be made by what comes before it
		return p.Required && filepath.IsAbs(p.Name) && i == 0
	}
	return p.Required && !s.mayBeFunction(p.Name) && !s.searchesFolder()
}

// searchesFolder reports whether PATH leads into the task's own folder.
func (s *Step) searchesFolder() bool {
	return slices.ContainsFunc(strings.Split(s.env.values["PATH"], ":"), func(dir string) bool { return !filepath.IsAbs(dir) })
}

// mayBeFunction reports whether the environment could give bash another meaning for a name.
func (s *Step) mayBeFunction(name string) bool {
	env := s.env.values
	return s.template.IsLine() && (env["BASH_ENV"] != "" || env["BASH_FUNC_"+name+"%%"] != "" || env["BASH_FUNC_"+name+"()"] != "")
}

func (s *Step) notInstalled(name string) error {
	message := fmt.Sprintf("the program %s is not installed", name)
	switch path := s.locate(name, "", true); {
	case path != "":
		message = fmt.Sprintf("%s is not executable; run chmod +x on it", path)
	case !s.template.IsLine() && strings.Contains(name, " "):
		message += "; give each word as an argument of its own, or the whole line to Run"
	case filepath.IsAbs(name):
		message += "; there is no such file"
	default:
		var installed []string
		for _, dir := range filepath.SplitList(s.env.values["PATH"]) {
			entries, _ := os.ReadDir(dir)
			for _, entry := range entries {
				installed = append(installed, entry.Name())
			}
		}
		message += spell.Hint(name, installed) + "; install it on PATH, or put it in the script folder"
	}
	return &NotInstalledError{name, message}
}

// locate returns the file that a program's name leads to, with more folders before those of PATH, or "".
func (s *Step) locate(name, more string, script bool) string {
	usable := func(path string) bool {
		return isRegular(path) && (script || unix.Access(path, unix.X_OK) == nil)
	}
	if strings.Contains(name, "/") {
		if filepath.IsAbs(name) && usable(name) {
			return name
		}
		return ""
	}
	for dir := range strings.SplitSeq(more+":"+s.env.values["PATH"], ":") {
		if path := dir + "/" + name; filepath.IsAbs(dir) && usable(path) {
			return path
		}
	}
	return ""
}

// isRegular leaves out the kernel's own files, which have no lasting content.
func isRegular(path string) bool {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return false
	}
	path = filepath.Clean(path)
	return strings.HasPrefix(path, "/dev/shm/") ||
		!strings.HasPrefix(path, "/proc/") && !strings.HasPrefix(path, "/sys/") && !strings.HasPrefix(path, "/dev/")
}

func absolute(path string) (string, error) {
	if rest, ok := strings.CutPrefix(path, "~/"); ok {
		home, err := os.UserHomeDir()
		return filepath.Join(home, rest), err
	}
	return filepath.Abs(path)
}

// locateNeed returns the files or folders that a name given to Needs stands for.
func (s *Step) locateNeed(name string) ([]string, error) {
	path, err := absolute(name)
	if err != nil {
		return nil, err
	}
	if _, err := os.Stat(path); err == nil {
		return []string{path}, nil
	}
	if inScripts := filepath.Join(s.scriptDir, name); s.scriptDir != "" && stampOf(inScripts) != (stamp{}) {
		return []string{inScripts}, nil
	}
	if program := s.locate(name, "", true); program != "" {
		return []string{program}, nil
	}
	if paths := glob(path); len(paths) > 0 {
		return paths, nil
	}
	return nil, fmt.Errorf("the step needs %q, but there is no such file, folder or program", name)
}

func glob(pattern string) []string {
	paths, _ := doublestar.FilepathGlob(pattern) // what is no pattern names nothing
	slices.Sort(paths)
	return paths
}

// findTools returns what a task depends on, in order of name.
// The paths in links count as if the command named them.
func (s *Step) findTools(ctx context.Context, values command.Values, links []string) ([]*tool, error) {
	search := search{Step: s, ctx: ctx, following: map[string]*tool{}}
	names := s.template.Names(values, s.env.lookup)
	names.Paths = append(names.Paths, links...)
	tools, err := search.names(names, true)
	if err != nil {
		return nil, err
	}
	for _, need := range s.needs {
		name, err := need.Argv(values)
		if err != nil {
			return nil, err
		}
		found, err := search.cached(lookup{kind: aNeed, name: name[0]})
		if err != nil {
			return nil, err
		}
		tools = append(tools, found...)
	}
	for i := 0; i < len(tools); i++ {
		for _, used := range tools[i].uses {
			if !slices.Contains(tools, used) {
				tools = append(tools, used)
			}
		}
	}
	slices.SortFunc(tools, func(a, b *tool) int {
		if order := strings.Compare(a.Name, b.Name); order != 0 {
			return order
		}
		return slices.Compare(a.Digest[:], b.Digest[:])
	})
	return slices.CompactFunc(tools, func(a, b *tool) bool { return a.Name == b.Name && a.Digest == b.Digest }), nil
}

// A search is one task's looking for its tools.
type search struct {
	*Step
	ctx       context.Context
	following map[string]*tool // the scripts met on the way, which may mention each other
}

// names finds what a command or a script mentions. Only complete answers go into the toolbox,
// so only those for the command itself.
func (s *search) names(names command.Names, top bool) ([]*tool, error) {
	var tools []*tool
	add := func(l lookup) (found []*tool, err error) {
		if top {
			found, err = s.cached(l)
		} else {
			found, err = s.find(l)
		}
		tools = append(tools, found...)
		return found, err
	}
	for i, p := range names.Programs {
		l := lookup{aProgram, p.Name, strings.Join(names.Folders, ":")}
		if p.Script {
			l.kind = aScript
		}
		if found, err := add(l); err != nil {
			return nil, err
		} else if top && len(found) == 0 && s.isRequired(p, i) && s.locate(p.Name, "", false) == "" {
			return nil, s.notInstalled(p.Name)
		}
	}
	for i, name := range slices.Concat(names.Paths, names.Patterns) {
		l := lookup{kind: aFile, name: name}
		if i >= len(names.Paths) {
			l.kind = aPattern
		}
		if _, err := add(l); err != nil {
			return nil, err
		}
	}
	return tools, nil
}

func (s *search) cached(l lookup) ([]*tool, error) {
	box := &s.tools
	box.mu.Lock()
	found, ok := box.found[l]
	box.mu.Unlock()
	if ok {
		return found, nil
	}
	found, err := s.find(l)
	if err != nil {
		return nil, err
	}
	box.mu.Lock()
	defer box.mu.Unlock()
	if box.found == nil {
		box.found = map[lookup][]*tool{}
	}
	box.found[l] = found
	return found, nil
}

func (s *search) find(l lookup) (tools []*tool, err error) {
	var paths []string
	switch l.kind {
	case aProgram, aScript:
		// A folder that the command adds may come before or after the others, so both finds count.
		paths = slices.Compact([]string{s.locate(l.name, l.path, l.kind == aScript), s.locate(l.name, "", l.kind == aScript)})
	case aFile:
		paths = []string{l.name}
	case aPattern:
		paths = append(glob(l.name), l.name)
	case aNeed:
		if paths, err = s.locateNeed(l.name); err != nil {
			return nil, err
		}
	}
	for _, path := range paths {
		if l.kind != aNeed && (!isRegular(path) || unix.Access(path, unix.R_OK) != nil) {
			continue
		}
		name := l.name
		if l.kind == aPattern {
			name = path
		} else if l.kind == aNeed && strings.ContainsAny(name, "*?[{") {
			name = filepath.Join(filepath.Dir(name), filepath.Base(path))
		}
		t, err := s.tool(name, path)
		if err != nil {
			return nil, err
		}
		tools = append(tools, t)
	}
	return tools, nil
}

func (s *search) tool(name, path string) (t *tool, err error) {
	inScripts := s.scriptDir != "" && strings.HasPrefix(filepath.Clean(path), s.scriptDir+"/") && isRegular(path)
	if inScripts {
		name = strings.TrimPrefix(filepath.Clean(path), s.scriptDir+"/")
		if t := s.following[name]; t != nil {
			return t, nil
		}
	}
	t = &tool{Tool: provenance.Tool{Name: name}, found: path, stamp: stampOf(path)}
	if t.Path, err = filepath.EvalSymlinks(path); err == nil {
		t.Digest, err = digestOf(s.ctx, s.runner.config.Store, t.Path, nil)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot read %q, on which the task depends: %w", name, err)
	}
	if inScripts {
		s.following[name] = t
		t.uses, err = s.follow(t)
	}
	return t, err
}

// digestOf gives the digest of a file, or of the names and content of all that is in a folder.
// The folders on the way down are noted, since links can lead in a circle.
func digestOf(ctx context.Context, st *store.Store, path string, above []fs.FileInfo) (store.Digest, error) {
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist) && above != nil: // a link to nothing
		return store.Digest{}, ctx.Err()
	case err != nil:
		return store.Digest{}, err
	case info.Mode().IsRegular():
		return st.DigestOf(ctx, path)
	case !info.IsDir(), slices.ContainsFunc(above, func(dir fs.FileInfo) bool { return os.SameFile(dir, info) }):
		return store.Digest{}, ctx.Err()
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		return store.Digest{}, err
	}
	var listing wire.Encoder
	for _, entry := range entries {
		// Python rewrites the first as it runs, and the workspace changes with every task.
		if child := filepath.Join(path, entry.Name()); entry.Name() != "__pycache__" && child != filepath.Dir(st.Dir()) {
			digest, err := digestOf(ctx, st, child, append(above, info))
			if err != nil {
				return store.Digest{}, err
			}
			listing.Text(entry.Name())
			listing.Digest(digest)
		}
	}
	return store.Sum(listing), ctx.Err()
}

// toolsChanged reports whether a tool is no longer what the key says, and if so has them looked up afresh.
func (s *Step) toolsChanged(ctx context.Context, tools []*tool) bool {
	for _, t := range tools {
		if stampOf(t.found) == t.stamp {
			continue
		}
		s.tools.mu.Lock()
		clear(s.tools.found)
		s.tools.mu.Unlock()
		path, _ := filepath.EvalSymlinks(t.found)
		if digest, err := digestOf(ctx, s.runner.config.Store, path, nil); err != nil || digest != t.Digest {
			return true
		}
	}
	return false
}
