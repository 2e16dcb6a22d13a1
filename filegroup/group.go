// Package filegroup is the record that programs work on: a named tree of files with a map of info.
//
// A Group is immutable and holds no bytes, only digests into a store, so it is cheap to copy, compare
// and regroup. A Template says how to load one from a user's files; Merge, Combine, Attach and Split
// make groups of groups; a Saver writes them back out without harming what it did not write.
//
// Names and paths are bytes, not necessarily UTF-8. A path is always local to its group, while a name
// may be any text, and passes through FolderName wherever it has to be a folder.
//
// Package task runs a program on a group, and package history writes groups to git.
package filegroup

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"maps"
	"path"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/internal/size"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
)

// The modes that a file in a group can have. New rounds any other mode to one of them.
const (
	Regular    fs.FileMode = 0o644
	Executable fs.FileMode = 0o755
	Symlink                = fs.ModeSymlink | 0o777 // the content is the target
	EmptyDir               = fs.ModeDir | 0o755     // has no digest
)

// File is a member of a group.
type File struct {
	Path     string // slash-separated, clean and local
	Digest   store.Digest
	Size     int64
	Mode     fs.FileMode
	Origin   provenance.Origin // zero until stamped
	Source   string            // the user's file that it was loaded from, if any
	Attached bool
}

// Group is a named tree of files with a map of info. It is immutable.
type Group struct {
	store      *store.Store
	name       string
	occurrence int
	info       map[string]string
	files      []File // in order of path
	stdout     store.Digest
	key        *contentKey
}

type contentKey struct {
	once  sync.Once
	bytes []byte
}

// New makes a group of files whose content is in st. It copies info and files.
func New(st *store.Store, name string, info map[string]string, files []File) (*Group, error) {
	if err := checkName(name); err != nil {
		return nil, err
	}
	g := &Group{store: st, name: name, info: maps.Clone(info)}
	return g.WithFiles(files)
}

// FromStream makes a group of one file, whose content write supplies. The group is named after the file.
func FromStream(st *store.Store, filePath string, write func(io.Writer) error) (*Group, error) {
	filePath, err := cleanPath(filePath)
	if err != nil {
		return nil, err
	}
	w, err := st.Create()
	if err != nil {
		return nil, err
	}
	defer w.Abort()
	if err := write(w); err != nil {
		return nil, err
	}
	file := File{Path: filePath}
	if file.Digest, file.Size, err = w.Commit(); err != nil {
		return nil, err
	}
	return New(st, Stem(filePath), map[string]string{fileKey: filePath}, []File{file})
}

// edited returns a copy of g as change leaves it. The copy shares info and files, so change must replace them.
func (g *Group) edited(change func(*Group)) *Group {
	edited := *g
	edited.key = new(contentKey)
	change(&edited)
	return &edited
}

// Name returns the group's name, which is never empty.
func (g *Group) Name() string { return g.name }

// Occurrence tells apart the groups of one source that are otherwise equal. The first is 0.
func (g *Group) Occurrence() int { return g.occurrence }

// Info returns the value of a key.
func (g *Group) Info(key string) (string, bool) {
	value, ok := g.info[key]
	return value, ok
}

// InfoMap returns a copy of all the info. It is never nil.
func (g *Group) InfoMap() map[string]string {
	info := make(map[string]string, len(g.info))
	maps.Copy(info, g.info)
	return info
}

// Files returns a copy of the list of files, in order of path.
func (g *Group) Files() []File { return slices.Clone(g.files) }

// Open gives the content of a file. That of a symbolic link is its target; see Follow.
func (g *Group) Open(f File) (store.Blob, error) {
	if f.Mode.IsDir() {
		return nil, g.fileError(f, errIsFolder)
	}
	blob, err := g.store.Open(f.Digest)
	return blob, g.fileError(f, err)
}

// Text returns what Open gives, whole.
func (g *Group) Text(f File) (string, error) {
	if f.Mode.IsDir() {
		return "", g.fileError(f, errIsFolder)
	}
	data, err := g.store.Get(f.Digest)
	return string(data), g.fileError(f, err)
}

var errIsFolder = errors.New("it is a folder")

func (g *Group) fileError(f File, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("cannot read %q of group %q: %w", f.Path, g.name, err)
}

// Follow returns the file that a symbolic link leads to within the group, and any other file as it is.
func (g *Group) Follow(f File) (File, error) {
	if f.Mode != Symlink {
		return f, nil
	}
	const maxLinks = 40
	at, ahead := ".", strings.Split(f.Path, "/")
	for links := 0; len(ahead) > 0; {
		at, ahead = path.Join(at, ahead[0]), ahead[1:]
		link, found := g.at(at)
		if !found || link.Mode != Symlink {
			continue
		}
		target, err := g.Text(link)
		if err != nil {
			return File{}, err
		}
		if links++; links > maxLinks || path.IsAbs(target) {
			return File{}, g.strayLink(f, target)
		}
		at, ahead = path.Dir(at), append(strings.Split(target, "/"), ahead...)
	}
	if end, found := g.at(at); found {
		return end, nil
	}
	return File{}, g.strayLink(f, at)
}

func (g *Group) strayLink(f File, target string) error {
	return g.fileError(f, fmt.Errorf("it is a link to %q, which is not a file of the group; have the program copy it, or keep that file too", target))
}

func (g *Group) at(filePath string) (File, bool) {
	if i, found := search(g.files, filePath); found {
		return g.files[i], true
	}
	return File{}, false
}

// Stdout returns what the program that made the group printed, or "" if no program made it.
func (g *Group) Stdout() (string, error) {
	if g.stdout.IsZero() {
		return "", nil
	}
	data, err := g.store.Get(g.stdout)
	if err != nil {
		return "", fmt.Errorf("cannot read the standard output of group %q: %w", g.name, err)
	}
	return string(data), nil
}

// StdoutDigest returns what WithStdout was given.
func (g *Group) StdoutDigest() store.Digest { return g.stdout }

// WithStdout returns the group with another standard output.
func (g *Group) WithStdout(d store.Digest) *Group { return g.edited(func(g *Group) { g.stdout = d }) }

// WithOccurrence returns the group with another occurrence number.
func (g *Group) WithOccurrence(n int) *Group { return g.edited(func(g *Group) { g.occurrence = n }) }

// WithInfo returns the group with a copy of info in place of all its own.
func (g *Group) WithInfo(info map[string]string) *Group {
	return g.edited(func(g *Group) { g.info = maps.Clone(info) })
}

// WithFiles returns the group with other files.
func (g *Group) WithFiles(files []File) (*Group, error) {
	return g.withTree(slices.Clone(files), "give one of them another path")
}

// withTree is WithFiles for a slice that it may keep. The remedy is for a clash of paths.
func (g *Group) withTree(files []File, remedy string) (*Group, error) {
	files, err := tree(files, remedy)
	if err != nil {
		return nil, fmt.Errorf("group %q: %w", g.name, err)
	}
	return g.edited(func(g *Group) { g.files = files }), nil
}

// Named returns the group under another name. The old one goes into its occurrence number, so that
// groups which only their names told apart stay apart.
func (g *Group) Named(name string) (*Group, error) {
	if err := checkName(name); err != nil {
		return nil, err
	}
	if name == g.name {
		return g, nil
	}
	occurrence := mix(g.occurrence, int(crc32.ChecksumIEEE([]byte(g.name))>>1))
	return g.edited(func(g *Group) { g.name, g.occurrence = name, occurrence }), nil
}

// With returns the group with one more key of info, or another value for it.
func (g *Group) With(key string, scalar any) (*Group, error) {
	value, err := infoValue(key, scalar)
	if err != nil {
		return nil, err
	}
	info := g.InfoMap()
	info[key] = value
	return g.edited(func(g *Group) { g.info = info }), nil
}

func infoValue(key string, scalar any) (string, error) {
	switch key {
	case "":
		return "", errors.New("a key of info cannot be empty")
	case "name":
		return "", errors.New(`the key "name" is taken, since {{name}} is the group's name; use Named, or another key`)
	case "threads":
		return "", errors.New(`the key "threads" is taken, since {{threads}} is the task's allowance; use the option Threads, or another key`)
	}
	switch scalar := scalar.(type) {
	case time.Time:
		return scalar.Format(time.RFC3339Nano), nil
	case time.Duration:
		return scalar.String(), nil
	}
	switch v := reflect.ValueOf(scalar); {
	case v.Kind() == reflect.String:
		return v.String(), nil
	case v.Kind() == reflect.Bool:
		return strconv.FormatBool(v.Bool()), nil
	case v.CanInt():
		return strconv.FormatInt(v.Int(), 10), nil
	case v.CanUint():
		return strconv.FormatUint(v.Uint(), 10), nil
	case v.CanFloat():
		// Programs that want a whole number do not take 1e+06 for one.
		if plain := strconv.FormatFloat(v.Float(), 'f', -1, v.Type().Bits()); len(plain) <= 21 {
			return plain, nil
		}
		return strconv.FormatFloat(v.Float(), 'g', -1, v.Type().Bits()), nil
	}
	return "", fmt.Errorf("the info %q must be a string, number, boolean or time, not %T; format it as a string first", key, scalar)
}

// Stamp returns the group with the record id as the origin of each file that had none.
func (g *Group) Stamp(id provenance.RecordID) *Group {
	stamped := *g // origins are not content, so the key is shared
	stamped.files = g.Files()
	for i := range stamped.files {
		if f := &stamped.files[i]; f.Origin == (provenance.Origin{}) {
			f.Origin = provenance.Origin{Record: id, Path: f.Path}
		}
	}
	return &stamped
}

// Fact returns the group as provenance records it.
func (g *Group) Fact() provenance.Group {
	files := make([]provenance.File, len(g.files))
	for i, f := range g.files {
		files[i] = provenance.File{Path: f.Path, Digest: f.Digest, Size: f.Size, Mode: f.Mode, Origin: f.Origin, Source: f.Source}
	}
	return provenance.Group{Name: g.name, Info: g.InfoMap(), Files: files}
}

// FromFact makes a group again from its record.
func FromFact(st *store.Store, fact provenance.Group) (*Group, error) {
	files := make([]File, len(fact.Files))
	for i, f := range fact.Files {
		files[i] = File{Path: f.Path, Digest: f.Digest, Size: f.Size, Mode: f.Mode, Origin: f.Origin, Source: f.Source}
	}
	return New(st, fact.Name, fact.Info, files)
}

// String describes the group in one short line, such as "S1 (S1.bam, S1.bai; 1.2 GB)".
func (g *Group) String() string {
	const widest = 40
	name := display.Cut(display.Escape(g.name), widest)
	if len(g.files) == 0 {
		return name + " (no files)"
	}
	var total int64
	var paths []string
	for i, f := range g.files {
		total += f.Size
		if i < 3 {
			paths = append(paths, display.Cut(display.Escape(f.Path), widest))
		}
	}
	list := strings.Join(paths, ", ")
	if more := len(g.files) - len(paths); more > 0 {
		list += fmt.Sprintf(" and %d more", more)
	}
	return fmt.Sprintf("%s (%s; %s)", name, list, size.Format(total))
}

// IsRecord reports whether t is the type of a record that is a group: a struct of one *Group.
func IsRecord(t reflect.Type) bool {
	return t.Kind() == reflect.Struct && t.NumField() == 1 && t.Field(0).Type == reflect.TypeFor[*Group]()
}
