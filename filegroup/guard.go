package filegroup

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"

	"github.com/zeebo/blake3"

	"github.com/scishell/scishell/internal/confine"
	"github.com/scishell/scishell/internal/remote"
	"github.com/scishell/scishell/store"
)

// savedKind is the kind of entry that holds, by path, the digests of what was last saved there.
const savedKind = "saved"

// guard replaces files outside the workspace, but only those that it wrote itself.
type guard struct {
	store   *store.Store
	options SaveOptions
	swept   sync.Map // of folders known to hold no part files of dead processes
}

// target is a place to save a file.
type target struct {
	path string // absolute
	name string // relative to the store, so that it stays the same if the whole project is moved
}

// occupant is what is at a target now.
type occupant struct {
	present bool
	mode    fs.FileMode
	digest  store.Digest // of a file's content or a link's target
}

func (o occupant) holds(f File) bool {
	return o.present && o.digest == f.Digest && o.mode.Type() == f.Mode.Type()
}

// is asks for no more than a program needs, since some file systems show all files as executable.
func (o occupant) is(f File) bool { return o.holds(f) && (f.Mode != Executable || o.mode&0o100 != 0) }

// enter makes a folder to save in, and returns the start of its targets' names.
func (g *guard) enter(dir string) (string, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return "", saveError(dir, err)
	}
	realDir, err := filepath.EvalSymlinks(dir)
	if err != nil {
		return "", saveError(dir, err)
	}
	realStore, err := filepath.EvalSymlinks(g.store.Dir())
	if err != nil {
		return "", err
	}
	return filepath.Rel(realStore, realDir)
}

func (g *guard) inspect(ctx context.Context, t target) (occupant, error) {
	info, err := os.Lstat(t.path)
	if errors.Is(err, fs.ErrNotExist) {
		return occupant{}, nil
	}
	if err != nil {
		return occupant{}, saveError(t.path, err)
	}
	o := occupant{present: true, mode: info.Mode()}
	switch o.mode.Type() {
	case 0:
		o.digest, err = g.store.DigestOf(ctx, t.path)
	case fs.ModeSymlink:
		var link string
		link, err = os.Readlink(t.path)
		o.digest = store.Sum([]byte(link))
	}
	if errors.Is(err, fs.ErrPermission) {
		err = nil // then it is somebody else's
	}
	return o, saveError(t.path, err)
}

// mayReplace returns an error if what is at a target is not the guard's to remove.
func (g *guard) mayReplace(t target, there occupant) error {
	if there.mode.IsDir() {
		return fmt.Errorf("cannot save %q: a folder of that name is in the way; move it, or save elsewhere", t.path)
	}
	if !there.present || g.options.Overwrite || confine.Active() {
		return nil
	}
	written, err := g.store.Entry(savedKind, store.Sum([]byte(t.name)))
	if err != nil && !errors.Is(err, store.ErrMissing) {
		return err
	}
	if !there.digest.IsZero() && bytes.Contains(written, there.digest[:]) {
		return nil
	}
	what := "file"
	if there.mode.Type() == fs.ModeSymlink {
		what = "link"
	}
	cause := "it is a " + what + " that scishell did not write"
	if len(written) > 0 {
		cause = "it has been edited since scishell wrote it"
	}
	return fmt.Errorf("will not overwrite %q: %s; move it, save elsewhere, or use %s", t.path, cause, cmp.Or(g.options.Remedy, "Overwrite()"))
}

// publish renames a finished part file, which has the content of f, to its target, or else removes it.
func (g *guard) publish(ctx context.Context, part string, t target, f File) (err error) {
	published := false
	defer func() {
		if !published {
			discard(part)
		}
	}()
	// Writing may have taken long, so an earlier look is not enough.
	there, err := g.inspect(ctx, t)
	if err != nil || there.is(f) {
		return err
	}
	if err := g.mayReplace(t, there); err != nil {
		if there.holds(f) {
			return nil
		}
		return err
	}
	// Noted first, and with the old content too, so that a crash on either side of the rename leaves it ours.
	written := f.Digest[:]
	if there.present && !g.options.Overwrite {
		written = append(written, there.digest[:]...)
	}
	if err := g.store.SetEntry(savedKind, store.Sum([]byte(t.name)), written, nil); err != nil {
		return err
	}
	if there.mode.IsRegular() && there.present && f.Mode == Regular {
		_ = os.Chmod(part, there.mode.Perm()&^0o111) // a file that was made private stays so
	}
	err = syscall.Rename(part, t.path)
	published = err == nil
	return saveError(t.path, err)
}

// partPrefix starts the name of a file that is being written. It goes on with the process id.
var partPrefix = sync.OnceValue(func() string {
	host, _ := os.Hostname()
	return ".scishell-part-" + store.Sum([]byte(host)).Short() + "-"
})

func partName() string { return partPrefix() + strconv.Itoa(os.Getpid()) + "-" + rand.Text() }

// newPart returns a path beside a target to write to, and removes any that killed processes left there.
func (g *guard) newPart(t target) string {
	dir := filepath.Dir(t.path)
	if _, done := g.swept.LoadOrStore(dir, true); !done {
		entries, _ := os.ReadDir(dir)
		for _, entry := range entries {
			rest, isPart := strings.CutPrefix(entry.Name(), partPrefix())
			owner, _, _ := strings.Cut(rest, "-")
			if pid, err := strconv.Atoi(owner); isPart && err == nil && pid > 0 && errors.Is(syscall.Kill(pid, 0), syscall.ESRCH) {
				discard(filepath.Join(dir, entry.Name()))
			}
		}
	}
	return filepath.Join(dir, partName())
}

// discard removes a file where a failure to do so is harmless, or shows in the next step.
func discard(path string) { _ = syscall.Unlink(path) }

func saveError(path string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("cannot save %q: %w", path, store.Explain(withoutPath(err, path), filepath.Dir(path)))
}

// SaveStream saves one file, whose content write supplies, with the care of a Saver. The content
// is not stored. The result has its digest, size and absolute path. A pipe or device is simply written to.
func SaveStream(ctx context.Context, st *store.Store, path string, options SaveOptions, write func(io.Writer) error) (SavedFile, error) {
	if path == "" {
		return SavedFile{}, errors.New("the path to save at is empty; name a file")
	}
	path, err := absolute(path)
	if err != nil {
		return SavedFile{}, err
	}
	path = confine.Writing(path)
	g := &guard{store: st, options: options}
	if remote.Is(path) {
		return g.uploadStream(ctx, path, write)
	}
	t := target{path: path}
	switch info, err := os.Stat(path); {
	case err != nil:
	case info.IsDir():
		return SavedFile{}, g.mayReplace(t, occupant{present: true, mode: info.Mode()})
	case !info.Mode().IsRegular():
		return writeStream(ctx, path, path, 0, write)
	default:
		// The user named this path, so a link there is meant to be followed.
		if t.path, err = filepath.EvalSymlinks(path); err != nil {
			return SavedFile{}, saveError(path, err)
		}
	}
	prefix, err := g.enter(filepath.Dir(t.path))
	if err != nil {
		return SavedFile{}, err
	}
	t.name = filepath.Join(prefix, filepath.Base(t.path))
	part := g.newPart(t)
	defer discard(part) // also if write panics
	saved, err := writeStream(ctx, path, part, os.O_CREATE|os.O_EXCL, write)
	if err != nil {
		return SavedFile{}, err
	}
	return saved, g.publish(ctx, part, t, saved.File)
}

// writeStream writes to the file at actual, which the user knows as path.
func writeStream(ctx context.Context, path, actual string, flag int, write func(io.Writer) error) (SavedFile, error) {
	file, err := os.OpenFile(actual, os.O_WRONLY|flag, 0o666)
	if err != nil {
		return SavedFile{}, saveError(path, withoutPath(err, actual))
	}
	defer func() { _ = file.Close() }()
	out := &hashedFile{ctx: ctx, file: file, path: path, hash: blake3.New()}
	buffered := bufio.NewWriterSize(out, 256<<10)
	if err := write(buffered); err != nil {
		return SavedFile{}, err
	}
	if err := buffered.Flush(); err != nil {
		return SavedFile{}, err
	}
	f := File{Path: filepath.Base(path), Digest: store.Digest(out.hash.Sum(nil)), Size: out.size, Mode: Regular}
	return SavedFile{f, path}, saveError(path, withoutPath(file.Close(), actual))
}

type hashedFile struct {
	ctx  context.Context
	file *os.File
	path string
	hash *blake3.Hasher
	size int64
}

func (h *hashedFile) Write(p []byte) (int, error) {
	if err := h.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := h.file.Write(p)
	_, _ = h.hash.Write(p[:n])
	h.size += int64(n)
	return n, saveError(h.path, withoutPath(err, h.file.Name()))
}
