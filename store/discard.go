package store

import (
	"context"
	"errors"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"
	"time"
)

// Discard is a collection of the given objects and of the entries with such keys, for a process that
// lives too long to leave them to gc. It spares those that needed returns, and those that another
// running process has used. One that this process has used since a time stays in candidates; all
// others are taken out of it.
func (s *Store) Discard(ctx context.Context, candidates map[Digest]bool, since time.Time, needed func() (map[Digest]bool, error)) error {
	d, local := s.backend.(*disk)
	if !local || len(candidates) == 0 {
		clear(candidates)
		return nil
	}
	done, err := s.excludeCollections(ctx)
	if err != nil {
		return err
	}
	defer done()
	wanted, err := needed()
	if err != nil {
		return err
	}
	kinds, err := d.list(entriesFolder)
	if err != nil {
		return s.explain(err)
	}
	kinds = slices.DeleteFunc(kinds, func(kind string) bool { return checkKind(strings.TrimPrefix(kind, "_")) != nil })
	for batch := range slices.Chunk(slices.Collect(maps.Keys(candidates)), removeBatch) {
		d.leasing.Lock() // so that this process does not come to use one as it goes
		err := d.unleased(func(leased func(Digest) bool) error {
			released := false
			for _, id := range batch {
				ids, names := []Digest{id}, []string{}
				for _, kind := range kinds {
					ids, names = append(ids, entryID(kind, id)), append(names, entryName(kind, id))
				}
				if slices.ContainsFunc(ids, func(id Digest) bool { return d.held[id] >= since.UnixNano() }) {
					continue
				}
				delete(candidates, id)
				spared, held := wanted[id] || slices.ContainsFunc(ids, leased), len(d.held)
				for _, id := range ids {
					delete(d.held, id)
				}
				if spared { // the last process to use it removes it, and must not find it in this one's lease
					released = released || len(d.held) < held
					continue
				}
				for _, name := range append(names, objectName(id)) {
					if err := gone(d.remove(name)); err != nil {
						return err
					}
				}
			}
			return errors.Join(ctx.Err(), d.shortenLease(released))
		})
		if d.leasing.Unlock(); err != nil {
			return s.explain(err)
		}
	}
	return nil
}

// DropBroken removes the entries of some kinds that refer to an object which has been discarded.
func (s *Store) DropBroken(ctx context.Context, kinds ...string) error {
	discarded := func(d Digest) bool {
		_, err := s.backend.stat(objectName(d))
		freed, _ := s.marked(kindFreed, d)
		pinned, _ := s.marked(kindPin, d)
		return errors.Is(err, fs.ErrNotExist) && !freed && !pinned
	}
	for _, kind := range kinds {
		err := s.eachShelved(ctx, path.Join(entriesFolder, kind), func(key Digest) error {
			if _, refs, _ := s.readEntry(kind, key); slices.ContainsFunc(refs, discarded) {
				return gone(s.backend.remove(entryName(kind, key)))
			}
			return nil
		})
		if err != nil {
			return s.explain(err)
		}
	}
	return nil
}
