package task

import (
	"fmt"
	"io/fs"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/filegroup/mount"
	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/store"
)

// selectKept tells which files the step keeps. It fails if a pattern matches none.
func (s *Step) selectKept(files []output) ([]bool, error) {
	kept, paths := make([]bool, len(files)), make([]string, len(files))
	for i, f := range files {
		kept[i], paths[i] = len(s.spec.Keep) == 0, f.Path
	}
	for _, pattern := range s.spec.Keep {
		indexes, err := filegroup.Select(pattern, paths)
		if err != nil {
			return nil, err
		}
		if len(indexes) == 0 {
			return nil, fmt.Errorf("exit status 0, but Keep(%q) matches no file", pattern)
		}
		for _, i := range indexes {
			kept[i] = true
		}
	}
	return kept, nil
}

// collect stores the files that are kept.
func (a *attempt) collect(entries []mount.Entry) (*Failure, error) {
	slices.SortFunc(entries, func(x, y mount.Entry) int { return strings.Compare(x.Path, y.Path) })
	files := make([]output, len(entries))
	for i, e := range entries {
		files[i].Path = e.Path
	}
	kept, err := a.selectKept(files)
	if err != nil {
		return &Failure{Problem: err.Error(), holds: listing(entries)}, nil
	}
	digests := map[int]store.Digest{} // a folder gives each file once, and several links may lead to one
	for i, e := range entries {
		if !kept[i] {
			continue
		}
		source := i
		if e.Mode.Type() == fs.ModeSymlink {
			// A link to a file that is not kept becomes that file, rather than a link to nothing.
			if end, ok := a.follow(entries, i); ok && !kept[end] {
				source, e = end, entries[end]
				a.markRead(e.Path)
			}
		}
		f := filegroup.File{Path: files[i].Path, Size: e.Size, Mode: filegroup.Regular}
		switch e.Mode.Type() {
		case fs.ModeDir:
			f.Mode = filegroup.EmptyDir
		case fs.ModeSymlink:
			target := a.target(e)
			f.Mode, f.Size = filegroup.Symlink, int64(len(target))
			f.Digest, err = a.store().Put([]byte(target))
		default:
			if e.Mode&0o100 != 0 {
				f.Mode = filegroup.Executable
			}
			if f.Digest = digests[source]; f.Digest.IsZero() {
				f.Digest, err = a.folder.Store(a.ctx, e)
				digests[source] = f.Digest
			}
		}
		if err != nil {
			return nil, fmt.Errorf("cannot store %q: %w", f.Path, err)
		}
		files[i] = output{f, true}
	}
	a.files = files
	return nil, nil
}

// markRead counts the input at a path, if there is one, as read though the program never opened it.
func (a *attempt) markRead(path string) {
	if i, found := a.inputAt(path); found && i < len(a.touched) {
		a.touched[i] = true
	}
}

// target gives where a link leads. A link into the task's folder, which is about to go, is made relative.
func (a *attempt) target(link mount.Entry) string {
	if inside, ok := strings.CutPrefix(link.Target+"/", a.folder.Path()+"/"); ok {
		if relative, err := filepath.Rel(path.Dir(link.Path), path.Clean("./"+inside)); err == nil {
			return relative
		}
	}
	return link.Target
}

// follow returns the regular file to which a link leads, if that is among the sorted entries.
func (a *attempt) follow(entries []mount.Entry, i int) (int, bool) {
	const maxLinks = 40
	for range maxLinks {
		if entries[i].Mode.Type() != fs.ModeSymlink {
			return i, entries[i].Mode.IsRegular()
		}
		target := a.target(entries[i])
		next, found := slices.BinarySearchFunc(entries, path.Join(path.Dir(entries[i].Path), target),
			func(e mount.Entry, path string) int { return strings.Compare(e.Path, path) })
		if i = next; !found || path.IsAbs(target) {
			break
		}
	}
	return 0, false
}

func listing(entries []mount.Entry) string {
	if len(entries) == 0 {
		return "nothing"
	}
	paths := make([]string, len(entries))
	for i, e := range entries {
		paths[i] = strconv.Quote(e.Path)
	}
	return phrase.Few(paths, 8)
}
