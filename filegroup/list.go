package filegroup

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/scishell/scishell/internal/confine"
	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/internal/remote"
	"github.com/scishell/scishell/internal/spell"
)

// workspaceName is never loaded with the folder that holds it, or each run would load the last.
const workspaceName = ".scishell"

// list finds the files of a template on the disk.
func (t Template) list(ctx context.Context) ([]member, error) {
	members, err := t.listOwn(ctx)
	if err != nil {
		return nil, err
	}
	for _, added := range t.added {
		as := filepath.ToSlash(added.as)
		if as == "" || strings.HasSuffix(as, "/") {
			as += baseName(added.source)
		}
		found, err := find(ctx, added.source, as)
		if err != nil {
			return nil, err
		}
		members = append(members, found...)
	}
	switch {
	case len(members) > 0:
		return members, nil
	case t.shape == noFiles:
		return nil, errors.New("the template has no files; start it with OfFile, OfFiles or OfDir")
	case len(t.where) > 0:
		return nil, fmt.Errorf("no file of %q passes Where, which is given paths relative to that folder", t.path)
	case t.shape == namedFiles:
		return nil, fmt.Errorf("OfFiles(%q) names no files; name some, or use OfDir for all of them", t.path)
	}
	return nil, fmt.Errorf("the folder %q has no files directly in it; use Recursive for those in subfolders", t.path)
}

func (t Template) listOwn(ctx context.Context) (members []member, err error) {
	dir := t.path
	switch {
	case remote.Is(dir):
		if dir, members, err = t.listRemote(ctx); err != nil {
			return nil, err
		}
	case t.shape == oneFile:
		source, info, err := locate(t.path)
		if err != nil {
			return nil, err
		}
		if info.IsDir() {
			return nil, fmt.Errorf("%q is a folder; load it with OfDir", t.path)
		}
		dir, members = filepath.Dir(t.path), []member{{source: source, as: filepath.Base(t.path)}}
	case t.shape == namedFiles:
		for _, name := range t.names {
			if !filepath.IsLocal(name) {
				return nil, fmt.Errorf("%q is not within the folder %q; use Add(path, as) for a file from elsewhere", name, dir)
			}
			found, err := find(ctx, filepath.Join(dir, name), filepath.ToSlash(name))
			if err != nil {
				return nil, err
			}
			members = append(members, found...)
		}
	case t.shape == wholeDir:
		source, info, err := locate(dir)
		if err != nil {
			return nil, err
		}
		if !info.IsDir() {
			return nil, fmt.Errorf("%q is a file; load it with OfFile", dir)
		}
		w := walker{recursive: t.recursive, wanted: t.wants}
		if err := w.walk(source, "", []fs.FileInfo{info}); err != nil {
			return nil, err
		}
		members = w.found
	}
	members = slices.DeleteFunc(members, func(m member) bool {
		return m.emptyDir && len(t.where) > 0 || t.shape != wholeDir && !t.wants(m.as)
	})
	for i := range members {
		members[i].as = t.inGroup(dir, members[i].as)
	}
	return members, nil
}

func (t Template) wants(filePath string) bool {
	return !slices.ContainsFunc(t.where, func(keep func(string) bool) bool { return !keep(filePath) })
}

// find returns a file, or all that is below a folder.
func find(ctx context.Context, given, as string) ([]member, error) {
	if remote.Is(given) {
		return findRemote(ctx, given, as)
	}
	source, info, err := locate(given)
	if err != nil || !info.IsDir() {
		return []member{{source: source, as: as}}, err
	}
	w := walker{recursive: true, wanted: func(string) bool { return true }}
	err = w.walk(source, as, []fs.FileInfo{info})
	return w.found, err
}

// walker lists a folder. It follows symbolic links, since data is often linked into a project.
type walker struct {
	recursive bool
	wanted    func(path string) bool
	found     []member
}

func (w *walker) walk(dir, as string, ancestors []fs.FileInfo) error {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return fmt.Errorf("cannot list %q: %w", dir, withoutPath(err, dir))
	}
	if len(entries) == 0 && path.Clean(as) != "." {
		w.found = append(w.found, member{source: dir, as: as, emptyDir: true})
	}
	for _, entry := range entries {
		m := member{source: filepath.Join(dir, entry.Name()), as: path.Join(as, entry.Name())}
		info, err := os.Stat(m.source)
		switch {
		case err != nil:
			if w.wanted(m.as) {
				return missing(m.source, m.source, err)
			}
		case info.Mode().IsRegular():
			if w.wanted(m.as) {
				w.found = append(w.found, m)
			}
		case !info.IsDir() || !w.recursive || entry.Name() == workspaceName:
		case slices.ContainsFunc(ancestors, func(a fs.FileInfo) bool { return os.SameFile(a, info) }):
			return fmt.Errorf("%q links back to a folder that holds it; remove the link, or name the files with OfFiles", m.source)
		default:
			if err := w.walk(m.source, m.as, append(slices.Clip(ancestors), info)); err != nil {
				return err
			}
		}
	}
	return nil
}

// locate returns the absolute path of a file or folder that exists.
func locate(given string) (string, fs.FileInfo, error) {
	if given == "" {
		return "", nil, errors.New(`the path of a file or folder is empty; "." is the current folder`)
	}
	source, err := absolute(given)
	if err != nil {
		return "", nil, err
	}
	source = confine.Reading(source)
	info, err := os.Stat(source)
	if err != nil {
		return "", nil, missing(given, source, err)
	}
	return source, info, nil
}

// Absolute is filepath.Abs that leaves a URL as it is.
func Absolute(path string) (string, error) {
	if remote.Is(path) {
		return path, nil
	}
	return filepath.Abs(path)
}

// absolute also takes ~ for the home folder, unless there is a file of that name.
func absolute(given string) (string, error) {
	if given == "~" || strings.HasPrefix(given, "~/") {
		if _, err := os.Lstat("~"); err != nil {
			if home, err := os.UserHomeDir(); err == nil {
				given = home + given[1:]
			}
		}
	}
	return Absolute(given)
}

// missing explains why a path could not be looked at.
func missing(given, source string, err error) error {
	if !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("cannot load %q: %w", given, withoutPath(err, source))
	}
	if target, linkErr := os.Readlink(source); linkErr == nil {
		return fmt.Errorf("cannot load %q: it is a link to %q, and that %w", given, target, fs.ErrNotExist)
	}
	siblings, _ := os.ReadDir(filepath.Dir(source))
	names := make([]string, len(siblings))
	for i, sibling := range siblings {
		names[i] = sibling.Name()
	}
	hint := display.Escape(spell.Hint(filepath.Base(source), names))
	if strings.ContainsAny(given, "*?") {
		hint = "; templates take no patterns, so use sc.Files, or OfDir with Where"
	} else if hint == "" && given != source {
		hint = fmt.Sprintf(" (looked for %q)", source)
	}
	return fmt.Errorf("cannot load %q: %w%s", given, fs.ErrNotExist, hint)
}

// withoutPath drops from an error of the system a path that the message names already.
func withoutPath(err error, named string) error {
	if pathErr, ok := err.(*fs.PathError); ok && pathErr.Path == named { //nolint:errorlint // a wrapped one has a message of its own
		return pathErr.Err
	}
	return err
}
