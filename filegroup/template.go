package filegroup

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/scishell/scishell/internal/confine"
	"github.com/scishell/scishell/internal/remote"
	"github.com/scishell/scishell/store"
)

// A Template says which of a user's files make a group. It is immutable. A mistake in
// making one is reported by Resolve and Load.
type Template struct {
	shape     shape
	path      string   // of the file or the folder
	names     []string // within the folder
	added     []member
	name      string
	info      map[string]string
	keepBase  bool
	recursive bool
	where     []func(path string) bool
	err       error

	members []member // set by Resolve, and dropped when the choice of files changes
}

type shape int

const (
	noFiles shape = iota
	oneFile
	namedFiles
	wholeDir
)

// member is a user's file and its path in the group.
type member struct {
	source, as string
	emptyDir   bool
}

// OfFile is a group of one file, named by Stem, with the file's path in the group as the info "file".
func OfFile(path string) Template { return Template{shape: oneFile, path: path} }

// OfFiles is a group of some files of a folder, under their paths within it, named after the folder.
func OfFiles(dir string, names ...string) Template {
	return Template{shape: namedFiles, path: dir, names: slices.Clone(names)}
}

// OfDir is a group of the files directly in a folder, named after the folder.
func OfDir(dir string) Template { return Template{shape: wholeDir, path: dir} }

// ForFiles returns a template for each of the files.
func ForFiles(paths []string) []Template {
	templates := make([]Template, len(paths))
	for i, p := range paths {
		templates[i] = OfFile(p)
	}
	return templates
}

func (t Template) failed(err error) Template {
	if t.err == nil {
		t.err = err
	}
	return t
}

// Named sets the group's name.
func (t Template) Named(name string) Template {
	t.name = name
	return t.failed(checkName(name))
}

// With adds a key of info.
func (t Template) With(key string, scalar any) Template {
	value, err := infoValue(key, scalar)
	info := map[string]string{}
	maps.Copy(info, t.info)
	info[key] = value
	t.info = info
	return t.failed(err)
}

// Add adds a file, or a folder with all that is in it, under the path as. If as is empty or ends
// in a slash, the base name is kept.
func (t Template) Add(path, as string) Template {
	t.added, t.members = append(slices.Clip(t.added), member{source: path, as: as}), nil
	return t
}

// KeepBaseDir puts files under the path by which they were named, less any leading "/" or "..".
func (t Template) KeepBaseDir() Template {
	t.keepBase, t.members = true, nil
	return t
}

// Recursive makes OfDir take subfolders too.
func (t Template) Recursive() Template {
	t.recursive, t.members = true, nil
	return t
}

// Where keeps only the files for whose path, relative to the template's folder, keep is true.
// Files given to Add are not asked about.
func (t Template) Where(keep func(path string) bool) Template {
	if keep == nil {
		return t.failed(errors.New("the function given to Where is nil"))
	}
	t.where, t.members = append(slices.Clip(t.where), keep), nil
	return t
}

// Name returns the name that the group will have.
func (t Template) Name() string {
	switch {
	case t.name != "":
		return t.name
	case t.shape == oneFile:
		return Stem(baseName(t.path))
	case t.shape == noFiles && len(t.added) > 0:
		return Stem(baseName(t.added[0].source))
	}
	if dir, err := absolute(t.path); err == nil {
		return baseName(dir)
	}
	return filepath.Base(t.path)
}

// Resolve lists folders, asks Where, and checks that the files exist and do not clash. What it
// returns no longer depends on the current folder, and calls no function of the user's.
func (t Template) Resolve() (Template, error) {
	return t.resolve(func() ([]member, error) { return t.list(context.Background()) })
}

func (t Template) resolve(list func() ([]member, error)) (Template, error) {
	if t.err != nil || t.members != nil {
		return t, t.err
	}
	members, err := list()
	if err != nil {
		return t, err
	}
	t.name = t.Name()
	if _, given := t.info[fileKey]; t.shape == oneFile && !given {
		t = t.With(fileKey, t.inGroup(split(t.path)))
	}
	files := make([]File, len(members))
	for i, m := range members {
		files[i] = m.file(m.source)
	}
	if _, err := t.group(nil, files); err != nil {
		return t, err
	}
	t.members = members
	return t, nil
}

func (m member) file(source string) File {
	if m.emptyDir {
		return File{Path: m.as, Mode: EmptyDir}
	}
	return File{Path: m.as, Source: source}
}

func (t Template) group(st *store.Store, files []File) (*Group, error) {
	if err := checkName(t.name); err != nil {
		return nil, err
	}
	g := &Group{store: st, name: t.name, info: t.info}
	return g.withTree(files, "give one of them another path with Add(path, as), or keep their folders with KeepBaseDir")
}

// inGroup returns the path in the group of a file within the folder dir.
func (t Template) inGroup(dir, within string) string {
	if !t.keepBase {
		return filepath.ToSlash(within)
	}
	return path.Join("/", filepath.ToSlash(dir), filepath.ToSlash(within))[1:]
}

// Load stores the files, or pins those above pinAbove bytes, and makes the group. Each file's
// Source is as Recorded gives it.
func (t Template) Load(ctx context.Context, st *store.Store, root string, pinAbove int64) (*Group, error) {
	return t.LoadBy(st, root, func(path string) (store.Imported, error) { return st.Import(ctx, path, pinAbove) })
}

// LoadBy is Load with another way to put a file into the store.
func (t Template) LoadBy(st *store.Store, root string, load func(path string) (store.Imported, error)) (*Group, error) {
	t, err := t.Resolve()
	if err != nil {
		return nil, err
	}
	files := make([]File, len(t.members))
	for i, m := range t.members {
		files[i] = m.file(Recorded(root, m.source))
		if m.emptyDir {
			continue
		}
		in, err := load(m.source)
		if err != nil && remote.Is(m.source) {
			return nil, err // which names it
		} else if err != nil {
			return nil, fmt.Errorf("cannot load %q: %w", files[i].Source, withoutPath(err, m.source))
		}
		files[i].Digest, files[i].Size, files[i].Mode = in.Digest, in.Size, in.Mode
	}
	return t.group(st, files)
}

// Recorded returns how an absolute path is recorded: relative to root if it is inside, else as it is.
func Recorded(root, absolutePath string) string {
	root, absolutePath = confine.Outside(root), confine.Outside(absolutePath)
	if remote.Is(absolutePath) {
		return remote.Public(absolutePath)
	}
	if inside, ok := strings.CutPrefix(absolutePath, strings.TrimSuffix(root, "/")+"/"); ok && root != "" {
		return inside
	}
	return absolutePath
}
