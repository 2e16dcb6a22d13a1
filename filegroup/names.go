package filegroup

import (
	"errors"
	"fmt"
	"path"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/scishell/scishell/store"
)

// The limits, in bytes. Those of paths are Linux's, with room for the folder that a group is put in.
const (
	maxName       = 4096
	maxPath       = 3072
	maxPathPart   = 255
	maxFolderName = 240
)

// fileKey is the key of info that holds the path of a group's one file.
const fileKey = "file"

// Stem returns the name of a group made of one file: its base name less any compression
// suffix and then its last extension, so that S1.tumor.fq.gz gives S1.tumor.
func Stem(filePath string) string {
	base := path.Base(filePath)
	switch strings.ToLower(path.Ext(base)) {
	case ".gz", ".bgz", ".bgzf", ".bz2", ".xz", ".zst", ".zstd", ".lz4", ".lzma", ".lz", ".z", ".zip":
		base = trimExtension(base)
	}
	return trimExtension(base)
}

// trimExtension leaves the name of a hidden file, such as .bashrc, whole.
func trimExtension(base string) string {
	if stem := strings.TrimSuffix(base, path.Ext(base)); strings.Trim(stem, ".") != "" {
		return stem
	}
	return base
}

func checkName(name string) error {
	switch {
	case name == "":
		return errors.New("a group's name cannot be empty")
	case len(name) > maxName:
		return fmt.Errorf("the group name %.40q… has %d bytes, and the limit is %d; put long text in a file", name, len(name), maxName)
	case strings.ContainsRune(name, 0):
		return fmt.Errorf("the group name %q holds a NUL byte, which no program can be given; remove it", name)
	}
	return nil
}

// FolderName returns a name that is safe for one folder. It is the name itself unless that is
// "." or "..", is very long, or holds slashes or control characters, which become underscores.
func FolderName(name string) string {
	if name == "" || name == "." || name == ".." {
		return "_" + name
	}
	safe := []byte(name)
	for i, c := range safe {
		if c == '/' || c < ' ' || c == 0x7f {
			safe[i] = '_'
		}
	}
	if len(safe) <= maxFolderName {
		return string(safe)
	}
	tail := "~" + store.Sum([]byte(name)).Short()
	end := maxFolderName - len(tail)
	for back := 0; back < utf8.UTFMax && !utf8.RuneStart(safe[end]); back++ {
		end--
	}
	return string(safe[:end]) + tail
}

// Folders gives out distinct names of folders: G, then G~2, G~3 and so on. The zero value is ready
// for use by one goroutine.
type Folders struct {
	last map[string]int // for each name that is taken, the last number tried for it
}

// For returns a safe folder name that it has not returned before.
func (f *Folders) For(name string) string { return f.next(name, func(string) bool { return true }) }

// next is For, passing over names that are not free for some other reason.
func (f *Folders) next(name string, free func(string) bool) string {
	if f.last == nil {
		f.last = map[string]int{}
	}
	base := FolderName(name)
	folder := base
	for f.last[folder] > 0 || !free(folder) {
		f.last[base] = max(f.last[base], 1) + 1
		folder = base + "~" + strconv.Itoa(f.last[base])
	}
	f.last[folder] = 1
	return folder
}

// cleanPath returns the one spelling of a path within a group.
func cleanPath(given string) (string, error) {
	clean := path.Clean(given)
	switch {
	case clean == ".":
		return "", fmt.Errorf("%q is not the path of a file; give the file a name", given)
	case path.IsAbs(clean) || clean == ".." || strings.HasPrefix(clean, "../"):
		return "", fmt.Errorf("the path %q leads out of the group; give a relative path without \"..\"", given)
	case strings.ContainsRune(clean, 0):
		return "", fmt.Errorf("the path %q holds a NUL byte, which no file name can; remove it", given)
	case len(clean) > maxPath:
		return "", fmt.Errorf("the path %.40q… has %d bytes, and the limit is %d; shorten it", given, len(clean), maxPath)
	}
	for part := range strings.SplitSeq(clean, "/") {
		if len(part) > maxPathPart {
			return "", fmt.Errorf("the file name %.40q… has %d bytes, and the limit is %d; shorten it", part, len(part), maxPathPart)
		}
	}
	return clean, nil
}

// tree puts files in their one form and order, in place, and makes sure that they fit in one folder.
func tree(files []File, remedy string) ([]File, error) {
	for i := range files {
		if err := files[i].normalize(); err != nil {
			return nil, err
		}
	}
	slices.SortStableFunc(files, func(a, b File) int { return strings.Compare(a.Path, b.Path) })
	files = slices.CompactFunc(files, sameFile)
	kept := files[:0]
	for i, f := range files {
		later := files[i+1:]
		if len(later) > 0 && later[0].Path == f.Path {
			return nil, fmt.Errorf("%s and %s would both be %q; %s", f.describe(), later[0].describe(), f.Path, remedy)
		}
		if j, _ := search(later, f.Path+"/"); j < len(later) && strings.HasPrefix(later[j].Path, f.Path+"/") {
			if f.Mode.IsDir() {
				continue // not empty after all
			}
			return nil, fmt.Errorf("%q would be both %s and the folder of %s; %s", f.Path, f.describe(), later[j].describe(), remedy)
		}
		kept = append(kept, f)
	}
	return kept, nil
}

func search(files []File, filePath string) (int, bool) {
	return slices.BinarySearchFunc(files, filePath, func(f File, p string) int { return strings.Compare(f.Path, p) })
}

func (f *File) normalize() (err error) {
	if f.Path, err = cleanPath(f.Path); err != nil {
		return err
	}
	switch {
	case f.Mode.IsDir():
		f.Mode, f.Digest, f.Size = EmptyDir, store.Digest{}, 0
	case f.Mode.Type() == Symlink.Type():
		f.Mode = Symlink
	case !f.Mode.IsRegular():
		return fmt.Errorf("%q is a pipe, socket or device, which a group cannot hold; remove it", f.Path)
	case f.Mode&0o100 != 0:
		f.Mode = Executable
	default:
		f.Mode = Regular
	}
	return nil
}

// sameFile reports whether one file has come to the same path by two routes. Equal bytes are not
// enough: to count two samples as one because they agree would lose data silently.
func sameFile(a, b File) bool {
	if a.Path != b.Path || a.Digest != b.Digest || a.Mode != b.Mode {
		return false
	}
	return a.Mode.IsDir() || a.Source != "" && a.Source == b.Source || a.Origin.Path != "" && a.Origin == b.Origin
}

// describe names a file as its user knows it.
func (f File) describe() string {
	switch {
	case f.Source != "":
		return strconv.Quote(f.Source)
	case f.Origin.Path != "":
		return fmt.Sprintf("%q of dataset %d", f.Origin.Path, f.Origin.Record.Dataset.Number)
	}
	return "the file " + strconv.Quote(f.Path)
}
