package history

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/go-git/go-git/v5/plumbing"
)

// Pruned is what Prune did, or would do.
type Pruned struct {
	Branches int
	Bytes    int64
	Skipped  string // why the space of the branches was not freed, if it was not
}

// patience is how long Prune waits for sessions that are writing.
const patience = 2 * time.Second

// Prune deletes the branches of the dropped sessions, and frees the objects that no reference reaches.
// If HEAD loses its branch, it moves to the first of the kept sessions that has one.
func Prune(ctx context.Context, repoPath string, dropped, kept []string, dryRun bool) (Pruned, error) {
	var result Pruned
	r := &repository{dir: repoPath}
	if err := r.open(); errors.Is(err, fs.ErrNotExist) {
		return result, nil
	} else if err != nil {
		return result, err
	}
	waiting, stop := context.WithTimeout(ctx, patience)
	defer stop()
	switch unlock, err := r.lock(waiting, exclusive); {
	case err == nil:
		defer unlock()
	case ctx.Err() == nil && errors.Is(err, context.DeadlineExceeded):
		result.Skipped = "a session is writing to it; run gc again later"
	default:
		return result, err
	}
	if !r.own {
		result.Skipped = "scishell did not make this repository; run `git gc` in it"
	}
	for _, folder := range []string{"logs", "worktrees"} {
		if _, err := os.Stat(r.path(folder)); err == nil {
			result.Skipped = "it has reflogs or worktrees; run `git gc` in it"
		}
	}
	objects := r.reader()
	defer objects.close()
	roots, err := objects.roots()
	if err != nil {
		return result, err
	}
	for _, session := range dropped {
		name := plumbing.NewBranchReferenceName(session)
		if _, exists := roots[name]; !exists {
			continue
		}
		delete(roots, name)
		if result.Branches++; !dryRun {
			if err := objects.git.RemoveReference(name); err != nil {
				return result, err
			}
		}
	}
	if !dryRun && r.bare {
		if err := r.repairHead(objects, roots, kept); err != nil {
			return result, err
		}
	}
	if result.Skipped != "" {
		return result, nil
	}
	result.Bytes, err = r.dropUnreached(ctx, objects, roots, dryRun)
	return result, err
}

func (r *repository) repairHead(objects *reader, roots rootSet, sessions []string) error {
	head, err := objects.git.Reference(plumbing.HEAD)
	if err != nil {
		return err
	}
	if _, exists := roots[head.Target()]; exists || head.Type() != plumbing.SymbolicReference {
		return nil
	}
	for _, session := range sessions {
		if _, exists := roots[plumbing.NewBranchReferenceName(session)]; exists {
			var files staging
			defer files.discard()
			if err := files.add(r, "HEAD", headText(session)); err != nil {
				return err
			}
			return files.commit(r)
		}
	}
	return nil
}

// dropUnreached needs the exclusive lock.
func (r *repository) dropUnreached(ctx context.Context, objects *reader, roots rootSet, dryRun bool) (int64, error) {
	packs, broken, err := r.packs(nil)
	if err != nil {
		return 0, err
	}
	reached, problems := objects.reach(ctx, roots, packs)
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	if problems = append(broken, problems...); len(problems) > 0 {
		return 0, fmt.Errorf("the history is damaged, so it is left as it is: %w; see `scishell verify`", problems[0])
	}
	freed, err := r.dropDrafts(dryRun)
	if err != nil {
		return 0, err
	}
	var stale packSet
	for _, p := range packs {
		spans, err := p.spans()
		if err != nil {
			return 0, err
		}
		var waste int64
		for _, s := range spans {
			if !reached[s.Hash] {
				waste += s.length
			}
		}
		if freed += waste; waste > 0 {
			stale = append(stale, p)
		}
	}
	if dryRun || len(stale) == 0 {
		return freed, nil
	}
	return freed, r.repack(ctx, objects, stale, func(hash plumbing.Hash) bool { return reached[hash] })
}

// dropDrafts removes what killed sessions left. It needs the exclusive lock.
func (r *repository) dropDrafts(dryRun bool) (freed int64, err error) {
	files, err := os.ReadDir(r.path(packFolder))
	if err != nil {
		return 0, err
	}
	for _, file := range files {
		path := r.path(packFolder + "/" + file.Name())
		info, err := file.Info()
		if err != nil {
			continue
		}
		left := strings.HasPrefix(file.Name(), draftPrefix)
		// git itself does not take the lock, and names a pack a moment before its index.
		if stem, isPack := strings.CutSuffix(path, ".pack"); isPack && time.Since(info.ModTime()) > time.Hour {
			_, err := os.Stat(stem + ".idx")
			left = errors.Is(err, fs.ErrNotExist)
		}
		if !left {
			continue
		}
		if freed += info.Size(); !dryRun {
			if err := os.Remove(path); err != nil {
				return freed, err
			}
		}
	}
	return freed, nil
}

// repack replaces packs with one that has their wanted objects. It needs the exclusive lock.
func (r *repository) repack(ctx context.Context, objects *reader, old packSet, wanted func(plumbing.Hash) bool) error {
	// These caches of git's would name what is about to go.
	for _, cache := range []string{"info/commit-graph", "info/commit-graphs", "info/packs", "pack/multi-pack-index"} {
		if err := os.RemoveAll(r.path("objects/" + cache)); err != nil {
			return err
		}
	}
	out, err := newPackWriter(r)
	if err != nil {
		return err
	}
	defer out.abort()
	for _, p := range old {
		if err := out.takeFrom(ctx, objects, p, wanted); err != nil {
			return err
		}
	}
	var merged pack
	if len(out.hashes) > 0 {
		var files staging
		defer files.discard()
		if merged, err = out.finish(ctx, &files); err != nil {
			return err
		}
		if err := files.commit(r); err != nil {
			return err
		}
	}
	for _, p := range old {
		if p.path == merged.path {
			continue
		}
		if err := p.remove(); err != nil {
			return err
		}
	}
	return nil
}

func (p *packWriter) takeFrom(ctx context.Context, objects *reader, from pack, wanted func(plumbing.Hash) bool) error {
	spans, err := from.spans()
	if err != nil {
		return err
	}
	file, err := os.Open(from.path + ".pack")
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	for _, s := range spans {
		if !wanted(s.Hash) || p.has(s.Hash) {
			continue
		}
		var first [1]byte
		if _, err := file.ReadAt(first[:], int64(s.Offset)); err != nil {
			return err
		}
		if plumbing.ObjectType(first[0] >> 4 & 7).IsDelta() {
			// `git gc` has been here.
			err = objects.read(s.Hash, func(kind plumbing.ObjectType, size int64, content io.Reader) error {
				return p.add(ctx, s.Hash, kind, size, content)
			})
		} else {
			err = p.copyStored(ctx, file, s)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// tidy merges small packs once there are many, since each session adds one and reads the index of all.
// It does nothing while another session is writing.
func (r *repository) tidy(ctx context.Context, known packSet) error {
	const many, smallPack = 24, 1 << 20
	small := func(packs packSet) packSet {
		return slices.DeleteFunc(slices.Clone(packs), func(p pack) bool { return p.size > smallPack })
	}
	files, _ := os.ReadDir(r.path(packFolder))
	isDraft := func(file fs.DirEntry) bool { return strings.HasPrefix(file.Name(), draftPrefix) }
	if len(small(known)) < many && !slices.ContainsFunc(files, isDraft) {
		return nil
	}
	once, stop := context.WithCancel(ctx)
	stop()
	unlock, err := r.lock(once, exclusive)
	if err != nil {
		return err
	}
	defer unlock()
	if _, err := r.dropDrafts(false); err != nil {
		return err
	}
	packs, _, err := r.packs(known)
	if packs = small(packs); err != nil || len(packs) < many {
		return err
	}
	slices.SortFunc(packs, func(a, b pack) int { return cmp.Compare(a.size, b.size) })
	objects := r.reader()
	defer objects.close()
	return r.repack(ctx, objects, packs, func(plumbing.Hash) bool { return true })
}
