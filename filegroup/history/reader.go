package history

import (
	"context"
	"crypto/sha1"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/go-git/go-billy/v5"
	"github.com/go-git/go-billy/v5/osfs"
	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/cache"
	"github.com/go-git/go-git/v5/storage/filesystem"
)

// reader reads a repository in any shape that git may have left it in.
type reader struct{ git *filesystem.Storage }

func (r *repository) reader() *reader {
	options := filesystem.Options{MaxOpenDescriptors: 32, LargeObjectThreshold: 1 << 20}
	return &reader{filesystem.NewStorageWithOptions(indexedPacks{osfs.New(r.dir)}, cache.NewObjectLRU(8*cache.MiByte), options)}
}

// indexedPacks hides a pack that has no index, as when its writer is between naming the two or was
// killed there. git passes over such a pack, but go-git would read nothing at all.
type indexedPacks struct{ billy.Filesystem }

func (p indexedPacks) ReadDir(dir string) ([]fs.FileInfo, error) {
	files, err := p.Filesystem.ReadDir(dir)
	if dir != packFolder {
		return files, err
	}
	present := map[string]bool{}
	for _, file := range files {
		present[file.Name()] = true
	}
	return slices.DeleteFunc(files, func(file fs.FileInfo) bool {
		stem, isPack := strings.CutSuffix(file.Name(), ".pack")
		return isPack && !present[stem+".idx"]
	}), err
}

func (r *reader) close() { _ = r.git.Close() }

type rootSet map[plumbing.ReferenceName]plumbing.Hash

// roots returns every reference that names an object.
func (r *reader) roots() (rootSet, error) {
	references, err := r.git.IterReferences()
	if err != nil {
		return nil, fmt.Errorf("the history's branches cannot be read: %w", err)
	}
	roots := rootSet{}
	err = references.ForEach(func(ref *plumbing.Reference) error {
		if ref.Type() == plumbing.HashReference {
			roots[ref.Name()] = ref.Hash()
		}
		return nil
	})
	return roots, err
}

func (r *reader) read(hash plumbing.Hash, use func(kind plumbing.ObjectType, size int64, content io.Reader) error) error {
	object, err := r.git.EncodedObject(plumbing.AnyObject, hash)
	if err != nil {
		return err
	}
	content, err := object.Reader()
	if err != nil {
		return err
	}
	defer func() { _ = content.Close() }()
	return use(object.Type(), object.Size(), content)
}

// reach returns the objects that roots lead to, and one problem for each root that leads to a bad one.
func (r *reader) reach(ctx context.Context, roots rootSet, packs packSet) (map[plumbing.Hash]bool, []error) {
	reached := map[plumbing.Hash]bool{}
	var problems []error
	for _, name := range slices.Sorted(maps.Keys(roots)) {
		var problem error
		for todo := []link{{hash: roots[name]}}; len(todo) > 0 && ctx.Err() == nil; {
			next := todo[len(todo)-1]
			if todo = todo[:len(todo)-1]; reached[next.hash] {
				continue
			}
			reached[next.hash] = true
			more, err := r.follow(next, packs)
			if todo = append(todo, more...); err != nil && problem == nil {
				problem = fmt.Errorf("%q needs the object %s: %w", name.Short(), next.hash, err)
			}
		}
		if problem != nil {
			problems = append(problems, problem)
		}
	}
	return reached, problems
}

func (r *reader) follow(l link, packs packSet) (found []link, err error) {
	if l.leaf {
		if packs.has(l.hash) {
			return nil, nil
		}
		return nil, r.git.HasEncodedObject(l.hash)
	}
	err = r.read(l.hash, func(kind plumbing.ObjectType, _ int64, content io.Reader) error {
		if kind == plumbing.BlobObject {
			return nil
		}
		data, err := io.ReadAll(content)
		if err == nil {
			found, err = links(kind, data)
		}
		return err
	})
	return found, err
}

// Verified is what Verify found.
type Verified struct {
	Branches, Objects int
	Problems          []error
}

// Verify checks the checksum of every pack, and that all that the references lead to is there.
// A repository that does not exist is sound.
func Verify(ctx context.Context, repoPath string) (Verified, error) {
	r := &repository{dir: repoPath}
	if err := r.open(); errors.Is(err, fs.ErrNotExist) {
		return Verified{}, nil
	} else if err != nil {
		return Verified{Problems: []error{err}}, nil
	}
	// A repository that this user may only read is checked without the lock.
	if unlock, err := r.lock(ctx, shared); err == nil {
		defer unlock()
	}
	objects := r.reader()
	defer objects.close()
	// References first: a running session names its pack before it moves its branch.
	roots, err := objects.roots()
	if err != nil {
		return Verified{Problems: []error{err}}, nil
	}
	packs, problems, err := r.packs(nil)
	if err != nil {
		return Verified{}, err
	}
	for _, p := range packs {
		if err := p.verify(ctx); err != nil {
			problems = append(problems, err)
		}
	}
	reached, unreachable := objects.reach(ctx, roots, packs)
	return Verified{len(roots), len(reached), append(problems, unreachable...)}, ctx.Err()
}

func (p pack) verify(ctx context.Context) error {
	file, err := os.Open(p.path + ".pack")
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	var trailer plumbing.Hash
	sum, err := checksum(ctx, file, p.size-sha1.Size)
	if err == nil {
		_, err = file.ReadAt(trailer[:], p.size-sha1.Size)
	}
	if err != nil || sum != trailer || sum != p.index.PackfileChecksum {
		return fmt.Errorf("%s.pack is damaged", filepath.Base(p.path))
	}
	return nil
}
