package history

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/filemode"

	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/store"
)

const (
	// PointerAbove is the size in bytes past which the history has a pointer in place of a file.
	PointerAbove = 64 << 20
	// rememberAbove is the size past which looking up a file's git hash is cheaper than computing it.
	rememberAbove = 16 << 10
	hashKind      = "git-blob"
)

// writer turns changes into objects and moves the session's branch. It is for one goroutine, which
// nobody waits for but at the end, so nothing interrupts it.
type writer struct {
	store   *store.Store
	repo    *repository
	session string

	steps map[int]*step
	blobs map[store.Digest]plumbing.Hash

	current, published branch
	unpublished        []change // to be applied again if the pack is lost
	failed             bool     // unpublished is waiting for that

	unreadable map[[2]int]error // by step and position, a file that had to become a pointer since the last flush

	unlock func() // nil while the repository is not held
	packs  packSet
	pack   *packWriter // nil until there is an object to write
}

type step struct {
	name   string
	groups map[int]entry // by position
	dirty  bool          // it has groups that its last commit may lack
}

// branch is a state of the session's branch.
type branch struct {
	commit, tree plumbing.Hash
	steps        map[int]entry
}

func newWriter(dir string, st *store.Store, session string) *writer {
	return &writer{
		store: st, repo: &repository{dir: dir}, session: session,
		steps: map[int]*step{}, blobs: map[store.Digest]plumbing.Hash{}, unreadable: map[[2]int]error{},
	}
}

// take applies a change. If that fails, publish tries again.
func (w *writer) take(c change) {
	w.unpublished = append(w.unpublished, c)
	if !w.failed && w.apply(c) != nil {
		w.rollBack()
	}
}

func (w *writer) rollBack() {
	w.pack.abort()
	w.pack, w.current, w.failed = nil, w.published, true
	for _, s := range w.steps {
		s.dirty = true
	}
}

// publish makes all commits so far visible and durable.
func (w *writer) publish() error {
	if err := w.tryPublish(); err != nil {
		w.rollBack()
		return err
	}
	w.published, w.unpublished, w.failed = w.current, nil, false
	for _, s := range w.steps {
		if s.dirty {
			return nil
		}
	}
	w.release()
	return nil
}

func (w *writer) tryPublish() error {
	if w.failed {
		for _, c := range w.unpublished {
			if err := w.apply(c); err != nil {
				return err
			}
		}
	}
	var files staging
	defer files.discard()
	if w.pack != nil {
		pack, err := w.pack.finish(context.Background(), &files)
		if err != nil {
			return err
		}
		w.pack = nil
		// The pack counts only once it is in place.
		defer func() {
			if files.done {
				w.packs = append(w.packs, pack)
			}
		}()
	}
	if w.current.commit != w.published.commit {
		if err := files.add(w.repo, branchPrefix+w.session, w.current.commit.String()+"\n"); err != nil {
			return err
		}
		if w.published.commit.IsZero() && w.repo.bare {
			if err := files.add(w.repo, "HEAD", headText(w.session)); err != nil {
				return err
			}
		}
	}
	return files.commit(w.repo)
}

// hold makes sure that the repository exists, and that nothing is pruned from it until release.
func (w *writer) hold() error {
	if w.unlock != nil {
		return nil
	}
	if err := w.repo.create(w.session); err != nil {
		return err
	}
	unlock, err := w.repo.lock(context.Background(), shared)
	if err != nil {
		return err
	}
	if w.packs, _, err = w.repo.packs(w.packs); err != nil {
		unlock()
		return err
	}
	w.unlock = unlock
	if tip := w.published.commit; !tip.IsZero() && !w.packs.has(tip) {
		// Somebody has deleted the repository or the branch, so it starts afresh.
		w.current, w.published, w.steps = branch{}, branch{}, map[int]*step{}
	}
	return nil
}

func (w *writer) release() {
	if w.unlock != nil {
		w.unlock()
		w.unlock = nil
	}
}

func (w *writer) close() {
	w.release()
	if !w.failed && w.repo.own {
		_ = w.repo.tidy(context.Background(), w.packs) // it only saves later sessions time
	}
}

func (w *writer) apply(c change) error {
	if c.group != nil {
		delete(w.unreadable, [2]int{c.step, c.position}) // it may have been made again
		return w.add(c)
	}
	numbers := []int{c.step}
	if c.step == everyStep {
		numbers = slices.Sorted(maps.Keys(w.steps))
	}
	for _, number := range numbers {
		if err := w.commit(number); err != nil {
			return err
		}
	}
	return nil
}

func (w *writer) add(c change) error {
	if err := w.hold(); err != nil {
		return err
	}
	tree, err := w.folder(slices.DeleteFunc(c.group.Files(), func(f filegroup.File) bool { return f.Mode.IsDir() }), 0, c)
	if err != nil {
		return err
	}
	s := w.steps[c.step]
	if s == nil {
		s = &step{groups: map[int]entry{}}
		w.steps[c.step] = s
	}
	s.name, s.groups[c.position], s.dirty = c.stepName, entry{c.group.Name(), filemode.Dir, tree}, true
	return nil
}

// folder writes the tree of files whose paths, which are in order, share their first skip bytes.
func (w *writer) folder(files []filegroup.File, skip int, c change) (plumbing.Hash, error) {
	var entries []entry
	for len(files) > 0 {
		name, _, inFolder := strings.Cut(files[0].Path[skip:], "/")
		e, count := entry{name: name, mode: filemode.Dir}, 1
		var err error
		if inFolder {
			prefix := files[0].Path[:skip+len(name)+1]
			for count < len(files) && strings.HasPrefix(files[count].Path, prefix) {
				count++
			}
			e.hash, err = w.folder(files[:count], len(prefix), c)
		} else {
			e.mode, e.hash, err = w.file(files[0], c)
		}
		if err != nil {
			return plumbing.ZeroHash, err
		}
		entries, files = append(entries, e), files[count:]
	}
	return w.tree(entries)
}

// tree gives the zero hash for no entries, since git has no empty folders.
func (w *writer) tree(entries []entry) (plumbing.Hash, error) {
	entries = slices.DeleteFunc(entries, func(e entry) bool { return e.hash.IsZero() })
	if len(entries) == 0 {
		return plumbing.ZeroHash, nil
	}
	return w.small(plumbing.TreeObject, encodeTree(entries))
}

func (w *writer) file(f filegroup.File, c change) (filemode.FileMode, plumbing.Hash, error) {
	if f.Size <= PointerAbove && !c.temporary {
		hash, err := w.blob(f)
		if !errors.Is(err, store.ErrMissing) && !errors.Is(err, store.ErrDamaged) {
			switch f.Mode {
			case filegroup.Symlink:
				return filemode.Symlink, hash, err
			case filegroup.Executable:
				return filemode.Executable, hash, err
			}
			return filemode.Regular, hash, err
		}
		if !errors.Is(err, store.ErrFreed) {
			w.unreadable[[2]int{c.step, c.position}] = fmt.Errorf("it has a pointer in place of %q of group %q: %w", f.Path, c.group.Name(), err)
		}
	}
	hash, err := w.small(plumbing.BlobObject, fmt.Appendf(nil, "scishell pointer 1\nblake3 %s\nsize %d\n", f.Digest, f.Size))
	return filemode.Regular, hash, err
}

func (w *writer) blob(f filegroup.File) (plumbing.Hash, error) {
	hash, known := w.blobs[f.Digest]
	if !known && f.Size > rememberAbove {
		if noted, err := w.store.Entry(hashKind, f.Digest); err == nil && len(noted) == len(hash) {
			hash, known = plumbing.Hash(noted), true
		}
	}
	if !known || !w.has(hash) {
		content, err := w.store.Open(f.Digest)
		if err != nil {
			return hash, err
		}
		defer func() { _ = content.Close() }()
		if hash, err = w.object(plumbing.BlobObject, content, content.Size()); err != nil {
			return hash, err
		}
		if f.Size > rememberAbove {
			_ = w.store.SetEntry(hashKind, f.Digest, hash[:], []store.Digest{f.Digest}) // it only saves time
		}
	}
	w.blobs[f.Digest] = hash
	return hash, nil
}

func (w *writer) has(hash plumbing.Hash) bool { return w.pack.has(hash) || w.packs.has(hash) }

func (w *writer) small(kind plumbing.ObjectType, data []byte) (plumbing.Hash, error) {
	return w.object(kind, bytes.NewReader(data), int64(len(data)))
}

// object writes an object unless the repository has it.
func (w *writer) object(kind plumbing.ObjectType, content io.ReaderAt, size int64) (plumbing.Hash, error) {
	hash, err := hashObject(context.Background(), kind, size, io.NewSectionReader(content, 0, size))
	if err != nil || w.has(hash) {
		return hash, err
	}
	if w.pack == nil {
		if w.pack, err = newPackWriter(w.repo); err != nil {
			return hash, err
		}
	}
	if err := w.pack.add(context.Background(), hash, kind, size, io.NewSectionReader(content, 0, size)); err != nil {
		// Part of the object is in the pack, so this must not pass for content that is merely missing.
		if errors.Is(err, store.ErrMissing) {
			err = errors.New(err.Error())
		}
		return hash, err
	}
	return hash, nil
}

func (w *writer) commit(number int) error {
	s := w.steps[number]
	if s == nil || !s.dirty {
		return nil
	}
	stepTree, err := w.tree(apart(s.groups))
	if err != nil {
		return err
	}
	next := branch{steps: map[int]entry{}}
	maps.Copy(next.steps, w.current.steps)
	next.steps[number] = entry{s.name, filemode.Dir, stepTree}
	if next.tree, err = w.tree(apart(next.steps)); err != nil {
		return err
	}
	if s.dirty = false; next.tree == w.current.tree || next.tree.IsZero() {
		return nil
	}
	groups := strconv.Itoa(len(s.groups)) + " groups"
	if len(s.groups) == 1 {
		groups = "1 group"
	}
	const widest = 60
	message := fmt.Sprintf("%s: %s\n\nDataset %d of session %s.\n", display.Cut(display.Escape(s.name), widest), groups, number, w.session)
	if next.commit, err = w.small(plumbing.CommitObject, encodeCommit(next.tree, w.current.commit, time.Now(), message)); err != nil {
		return err
	}
	w.current = next
	return nil
}

// apart returns entries in order of their numbers, with safe and distinct names.
func apart(numbered map[int]entry) []entry {
	var folders filegroup.Folders
	entries := make([]entry, 0, len(numbered))
	for _, number := range slices.Sorted(maps.Keys(numbered)) {
		e := numbered[number]
		e.name = folders.For(e.name)
		entries = append(entries, e)
	}
	return entries
}
