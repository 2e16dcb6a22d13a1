// Package mount shows stored files to programs as folders.
//
// A Stage gives each task a Folder that starts with some stored files, and afterwards tells what it
// holds. There are two stages, which give the same results. Plain copies the files into a real folder.
// FUSE serves all folders from one mount as copy-on-write views: nothing is copied until it is written,
// small new files never reach the disk, and it sees which files the program touches.
//
// ReadOnly mounts a tree of stored files for people to browse.
//
// A process must not use the folders of its own FUSE stage, nor start a program with one as its
// directory: it would wait for itself. A mount never outlives its process, however that ends.
package mount

import (
	"context"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/scishell/scishell/store"
)

// File is a stored file at a slash-separated path. Its mode is that of a regular file, of a symbolic
// link, whose content is the target, or of an empty folder.
type File struct {
	Path   string
	Digest store.Digest
	Size   int64
	Mode   fs.FileMode
}

// Entry is a regular file, a symbolic link or an empty folder that a Folder holds.
// Pipes and sockets are not entries.
type Entry struct {
	Path   string
	Size   int64
	Mode   fs.FileMode
	Target string // of a link
}

// A Stage makes folders. It is safe for concurrent use.
type Stage interface {
	// Folder makes a folder that holds files. Work on it stops when ctx is done.
	Folder(ctx context.Context, files []File) (Folder, error)
	// Close may be called once every folder is removed.
	Close() error
}

// A Folder is where one program runs. But for Path, its methods are for after the program has ended.
type Folder interface {
	// Path is absolute.
	Path() string
	// List gives the entries in no particular order. It fails if something written was lost.
	List() ([]Entry, error)
	// Store puts a regular file into the store. It may take the file out of the folder.
	Store(ctx context.Context, e Entry) (store.Digest, error)
	// Touched tells, for each of the first files in their order, whether the program looked at more
	// than its name. It is nil if that could not be seen.
	Touched() []bool
	// Export turns the folder into real files at a path that does not exist yet. Only Remove may follow.
	Export(ctx context.Context, path string) error
	Remove() error
}

// UnavailableError says why this machine cannot mount, and what would help.
type UnavailableError struct{ Cause, Remedy string }

func (e *UnavailableError) Error() string {
	return "FUSE is not available: " + e.Cause + "; " + e.Remedy
}

// inputTime is when all of a folder's first files were last modified. Being one time, it makes no index
// older than its data; being past, it makes whatever the program writes newer, even on a coarse clock.
func inputTime() time.Time { return time.Now().Add(-2 * time.Second).Truncate(time.Second) }

// permissions gives what a stored file starts with.
func permissions(mode fs.FileMode) fs.FileMode {
	if mode.IsDir() || mode&0o100 != 0 {
		return 0o755
	}
	return 0o644
}

// RemoveAll is os.RemoveAll, also for a tree in which a program has left folders that cannot be written.
func RemoveAll(path string) error {
	if err := os.RemoveAll(path); !errors.Is(err, fs.ErrPermission) {
		return err
	}
	_ = filepath.WalkDir(path, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() {
			_ = os.Chmod(path, 0o700) // if this fails, so does the removal
		}
		return nil
	})
	return os.RemoveAll(path)
}

// A Lister lists a folder of a read-only tree. It is asked when somebody first looks, and again later.
type Lister func() ([]Item, error)

// Item is something in a folder of a read-only tree. Its Path is its name.
type Item struct {
	File
	Modified time.Time
	List     Lister // if set, it is a folder
	Target   string // if set, it is a symbolic link
}

// Tree lists files whose paths may have folders in them.
func Tree(files []File, modified time.Time) Lister {
	return func() ([]Item, error) {
		var items []Item
		within := map[string][]File{}
		for _, file := range files {
			if dir, rest, ok := strings.Cut(file.Path, "/"); ok {
				file.Path = rest
				within[dir] = append(within[dir], file)
			} else if file.Mode.IsDir() {
				within[file.Path] = nil
			} else {
				items = append(items, Item{File: file, Modified: modified})
			}
		}
		for _, dir := range slices.Sorted(maps.Keys(within)) {
			items = append(items, Item{File: File{Path: dir}, Modified: modified, List: Tree(within[dir], modified)})
		}
		return items, nil
	}
}
