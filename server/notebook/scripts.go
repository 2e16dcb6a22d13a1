package notebook

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/scishell/scishell/session/script"
	"github.com/scishell/scishell/store"
)

// The bounds of the search for scripts, and of one that is opened.
const (
	searchDepth   = 4
	searchEntries = 50_000
	largestScript = 4 << 20
)

// Errors in opening and saving.
var (
	ErrBadPath  = errors.New("a notebook is a file whose name ends in .sci, in the project's folder or below it")
	ErrConflict = errors.New("it exists with other text than this notebook was opened from")
)

// Script is a .sci file, cut into cells.
type Script struct {
	Path   string   `json:"path"`
	Cells  []string `json:"cells"`
	Digest string   `json:"digest"` // of the file
}

func checkOptional(name string) error {
	if name == "" {
		return nil
	}
	return checkPath(name)
}

func checkPath(name string) error {
	if !filepath.IsLocal(name) || path.Ext(name) != ".sci" {
		return fmt.Errorf("%q: %w", name, ErrBadPath)
	}
	return nil
}

// Scripts lists the .sci files in and near the notebook's folder, but for those in hidden folders.
func (n *Notebook) Scripts() []string {
	paths, seen := []string{}, 0
	// Level by level, so that a huge folder of data cannot use up the search before the scripts beside it.
	for level, depth := []string{"."}, 0; len(level) > 0 && depth <= searchDepth; depth++ {
		var below []string
		for _, dir := range level {
			if seen > searchEntries {
				return paths
			}
			entries, _ := os.ReadDir(filepath.Join(n.config.Dir, dir)) // one that cannot be read has nothing to offer
			seen += len(entries)
			for _, entry := range entries {
				switch name := path.Join(dir, entry.Name()); {
				case strings.HasPrefix(entry.Name(), "."):
				case entry.IsDir():
					below = append(below, name)
				case path.Ext(name) == ".sci":
					paths = append(paths, name)
				}
			}
		}
		level = below
	}
	return paths
}

// openRoot confines what follows to the notebook's folder, symbolic links included.
func (n *Notebook) openRoot(name string) (*os.Root, error) {
	if err := checkPath(name); err != nil {
		return nil, err
	}
	return os.OpenRoot(n.config.Dir)
}

func read(root *os.Root, name string) ([]byte, fs.FileMode, error) {
	info, err := root.Stat(name)
	if err != nil {
		return nil, 0, err
	}
	if !info.Mode().IsRegular() || info.Size() > largestScript {
		return nil, 0, fmt.Errorf("%s is not a script of at most %d MB", name, largestScript>>20)
	}
	data, err := root.ReadFile(name)
	return data, info.Mode().Perm(), err
}

// Open reads a script.
func (n *Notebook) Open(name string) (Script, error) {
	root, err := n.openRoot(name)
	if err != nil {
		return Script{}, err
	}
	defer func() { _ = root.Close() }() // only a folder
	data, _, err := read(root, name)
	if err != nil {
		return Script{}, err
	}
	cells, err := script.Split(name, data)
	return Script{name, cells, store.Sum(data).String()}, err
}

// Save writes a script, whole or not at all. Unless overwrite is set, a file that is there must
// still have the digest with which s was opened.
func (n *Notebook) Save(s Script, overwrite bool) (Script, error) {
	root, err := n.openRoot(s.Path)
	if err != nil {
		return s, err
	}
	defer func() { _ = root.Close() }() // only a folder
	old, mode, err := read(root, s.Path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		mode = 0o666
	case err != nil:
		return s, err
	case !overwrite && store.Sum(old).String() != s.Digest:
		return s, fmt.Errorf("%s was not saved: %w", s.Path, ErrConflict)
	case mode&0o200 == 0:
		return s, fmt.Errorf("%s is read-only; save it under another name", s.Path)
	}
	data := script.Splice(s.Cells)
	s.Digest = store.Sum(data).String()
	if err := root.MkdirAll(path.Dir(s.Path), 0o777); err != nil {
		return s, err
	}
	if info, err := root.Lstat(s.Path); err == nil && info.Mode()&fs.ModeSymlink != 0 {
		return s, root.WriteFile(s.Path, data, mode) // a rename would replace the link
	}
	return s, replace(root, s.Path, string(data), mode)
}

func replace(root *os.Root, name, text string, mode fs.FileMode) error {
	temporary := path.Join(path.Dir(name), ".saving-"+rand.Text())
	file, err := root.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	_, err = io.WriteString(file, text)
	if err = errors.Join(err, file.Sync(), file.Close()); err == nil {
		err = root.Rename(temporary, name)
	}
	if err != nil {
		_ = root.Remove(temporary) // the first failure is the one to tell
	}
	return err
}
