package sci

import (
	"errors"
	"io"
	"path"

	"github.com/scishell/scishell/engine"
	"github.com/scishell/scishell/filegroup"
)

// FileGroup is a record that is a named tree of files with a map of info. It is immutable, and
// holds no bytes, so it is cheap to copy.
type FileGroup struct{ group *filegroup.Group }

func (g FileGroup) core() *filegroup.Group {
	if g.group == nil {
		check(errors.New("this is a zero FileGroup; groups come from sources such as sc.Files"))
	}
	return g.group
}

func (g FileGroup) String() string {
	if g.group == nil {
		return "no file group"
	}
	return g.group.String()
}

// Name returns the group's name, which commands have as {{name}}.
func (g FileGroup) Name() string { return g.core().Name() }

// Info returns the value of a key, which commands have as {{key}}, or "" if there is none.
func (g FileGroup) Info(key string) string {
	value, _ := g.core().Info(key)
	return value
}

// With returns the group with a key of its info set to a string, number or boolean.
func (g FileGroup) With(key string, scalar any) FileGroup {
	return FileGroup{must(g.core().With(key, scalar))}
}

// Named returns the group under another name.
func (g FileGroup) Named(name string) FileGroup { return FileGroup{must(g.core().Named(name))} }

// Files returns the group's files in order of path.
func (g FileGroup) Files() []File {
	var files []File
	for _, file := range g.core().Files() {
		if !file.Mode.IsDir() {
			files = append(files, File{g.group, file.Path})
		}
	}
	return files
}

// File returns the one file that a pattern matches. A pattern without a slash matches at any depth.
func (g FileGroup) File(pattern string) File { return File{g.group, must(g.core().File(pattern)).Path} }

// Stdout returns what the program that made the group printed.
func (g FileGroup) Stdout() string { return must(g.core().Stdout()) }

// Combine makes one group of several, such as a tumour and its normal after a join. Each member's
// files go in a folder of its name, and the info is what all members share.
func Combine(name string, groups ...FileGroup) FileGroup {
	if len(groups) == 0 {
		check(errors.New("there are no groups to combine"))
	}
	var members []*filegroup.Group
	for _, g := range groups {
		members = append(members, g.core())
	}
	return FileGroup{must(filegroup.Combine(name, members))}
}

// File is a file of a group.
type File struct {
	group *filegroup.Group
	path  string
}

// content returns the file itself, or what it leads to if it is a link.
func (f File) content() filegroup.File {
	group := FileGroup{f.group}.core()
	return must(group.Follow(must(group.File(f.path))))
}

func (f File) String() string { return f.path }

// Path returns the file's path within its group.
func (f File) Path() string { return f.path }

// Name returns the last part of the file's path.
func (f File) Name() string { return path.Base(f.path) }

// Size returns the file's length in bytes.
func (f File) Size() int64 { return f.content().Size }

// Text returns the file's bytes, as they are.
func (f File) Text() string { return must(engine.ReadText(f.group, f.content())) }

// Open returns a reader of the file's bytes, for a file too large for Text. Close it when done.
func (f File) Open() io.ReadCloser {
	blob := must(engine.OpenFile(f.group, f.content()))
	return fileReader{io.NewSectionReader(blob, 0, blob.Size()), blob}
}

type fileReader struct {
	io.Reader
	io.Closer
}
