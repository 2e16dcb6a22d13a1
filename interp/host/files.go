package host

import (
	"archive/zip"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"sync"

	"github.com/scishell/scishell/internal/confine"
	"github.com/scishell/scishell/interp/machine"
)

// The functions that take paths tell the session which files cells use, and in a replay are led
// to its stage.

// A use is what a function does with a path. It returns the path to give it in its place.
type use func(files machine.Files, path string) string

func reads(files machine.Files, path string) string {
	path = confine.Reading(path)
	sees(files, path)
	files.CellReads(path)
	return path
}

func sees(files machine.Files, path string) string {
	path = confine.Reading(path)
	if info, err := os.Stat(path); err == nil {
		files.CellSees(path, info)
	}
	return path
}

func writes(files machine.Files, path string) string {
	path = confine.Writing(path)
	files.CellWrites(path)
	return path
}

func changes(files machine.Files, path string) string {
	reads(files, path)
	return writes(files, confine.Changing(path))
}

func removes(files machine.Files, path string) string {
	outline(files, path)
	return confine.Writing(path)
}

// enters is for a folder that is about to be used, or made, as a whole.
func enters(files machine.Files, path string) string {
	outline(files, path)
	return confine.Inside(path)
}

func leadsTo(_ machine.Files, path string) string {
	if filepath.IsAbs(path) {
		return confine.Inside(path)
	}
	return path
}

// outline is sees for what is then listed on the stage.
func outline(files machine.Files, path string) {
	from := confine.Reading(path)
	if info, err := os.Stat(from); err == nil {
		files.CellSees(from, info)
		_ = confine.Outline(path, info.Size(), info.Mode()) // the listing will lack it
	}
}

// below visits what is in a folder, in a replay on today's inputs both on the stage and off it.
func below(dir string, deep bool, visit func(path string)) {
	entries, _ := os.ReadDir(confine.Reading(dir))
	for _, entry := range entries {
		path := filepath.Join(dir, entry.Name())
		if visit(path); deep && entry.IsDir() && entry.Name() != ".scishell" {
			below(path, deep, visit)
		}
	}
}

func lists(deep bool) use {
	return func(files machine.Files, path string) string {
		below(path, deep, func(path string) { outline(files, path) })
		return enters(files, path)
	}
}

// opens is for os.Open, which may be given a folder in order to list it.
func opens(files machine.Files, path string) string {
	if info, err := os.Stat(confine.Reading(path)); err == nil && info.IsDir() {
		return lists(false)(files, path)
	}
	return reads(files, path)
}

func currentFiles() machine.Files {
	if t := machine.Current(); t != nil && t.World().Files != nil {
		return t.World().Files
	}
	return unwatched{}
}

type unwatched struct{}

func (unwatched) CellReads(string)             {}
func (unwatched) CellSees(string, fs.FileInfo) {}
func (unwatched) CellWrites(string)            {}
func (unwatched) CellMadeScratch(string)       {}

// using returns fn with its first arguments taken as paths.
func using[F any](fn F, uses ...use) F {
	inner := reflect.ValueOf(fn)
	return reflect.MakeFunc(inner.Type(), func(args []reflect.Value) []reflect.Value {
		for i, use := range uses {
			if path := args[i].String(); path != "" {
				args[i] = reflect.ValueOf(use(currentFiles(), path))
			}
		}
		return inner.Call(args)
	}).Interface().(F)
}

func openFile(path string, flag int, mode fs.FileMode) (*os.File, error) {
	use := changes
	if flag&(os.O_WRONLY|os.O_RDWR|os.O_CREATE|os.O_TRUNC) == 0 {
		use = opens
	} else if flag&os.O_TRUNC != 0 {
		use = writes
	}
	return using(os.OpenFile, use)(path, flag, mode)
}

func glob(pattern string) ([]string, error) {
	paths, err := confine.Glob(pattern, filepath.Glob)
	if confine.Today() {
		paths = slices.Compact(slices.Sorted(slices.Values(paths)))
	}
	for _, path := range paths {
		sees(currentFiles(), path)
	}
	return paths, err
}

func makeTemporaryFolder(dir, pattern string) (string, error) {
	path, err := using(os.MkdirTemp, enters)(dir, pattern)
	if err == nil {
		currentFiles().CellMadeScratch(path)
	}
	return path, err
}

func createTemporary(dir, pattern string) (*os.File, error) {
	file, err := using(os.CreateTemp, enters)(dir, pattern)
	if err == nil {
		currentFiles().CellMadeScratch(file.Name())
	}
	return file, err
}

// folderFS is os.DirFS with its files on record.
type folderFS string

func (dir folderFS) Open(name string) (fs.File, error) {
	if !fs.ValidPath(name) {
		return nil, &fs.PathError{Op: "open", Path: name, Err: fs.ErrInvalid}
	}
	file, err := os.Open(opens(currentFiles(), filepath.Join(string(dir), name)))
	if err != nil {
		return nil, err
	}
	return file, nil
}

var fileOverrides = sync.OnceValue(func() map[string]any {
	makes := func(files machine.Files, path string) string { return writes(files, enters(files, path)) }
	return map[string]any{
		"os.Open": using(os.Open, opens), "os.OpenFile": openFile, "os.ReadFile": using(os.ReadFile, reads),
		"os.Create": using(os.Create, writes), "os.WriteFile": using(os.WriteFile, writes),
		"os.Stat": using(os.Stat, sees), "os.Lstat": using(os.Lstat, sees), "os.Readlink": using(os.Readlink, sees),
		"os.ReadDir": using(os.ReadDir, lists(false)), "os.Chdir": using(os.Chdir, enters),
		"os.Mkdir": using(os.Mkdir, makes), "os.MkdirAll": using(os.MkdirAll, makes), "os.CopyFS": using(os.CopyFS, makes),
		"os.MkdirTemp": makeTemporaryFolder, "os.CreateTemp": createTemporary,
		"os.Remove": using(os.Remove, removes), "os.RemoveAll": using(os.RemoveAll, removes),
		"os.Rename": using(os.Rename, changes, writes), "os.Link": using(os.Link, changes, writes), "os.Symlink": using(os.Symlink, leadsTo, makes),
		"os.Chmod": using(os.Chmod, changes), "os.Chown": using(os.Chown, changes), "os.Lchown": using(os.Lchown, changes),
		"os.Chtimes": using(os.Chtimes, changes), "os.Truncate": using(os.Truncate, changes),
		"os.OpenRoot": using(os.OpenRoot, enters), "os.OpenInRoot": using(os.OpenInRoot, enters),
		"os.DirFS": func(dir string) fs.FS { return folderFS(dir) },

		"io/ioutil.ReadFile": using(os.ReadFile, reads), "io/ioutil.WriteFile": using(os.WriteFile, writes),
		"io/ioutil.TempDir": makeTemporaryFolder, "io/ioutil.TempFile": createTemporary,
		"path/filepath.Glob": glob, "path/filepath.Walk": using(filepath.Walk, lists(true)),
		"path/filepath.WalkDir": using(filepath.WalkDir, lists(true)), "archive/zip.OpenReader": using(zip.OpenReader, reads),
	}
})
