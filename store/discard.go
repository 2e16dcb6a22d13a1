package store

import (
	"context"
	"errors"
	"maps"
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
			for _, id := range batch {
				ids, names := []Digest{id}, []string{}
				for _, kind := range kinds {
					ids, names = append(ids, entryID(kind, id)), append(names, entryName(kind, id))
				}
				if !wanted[id] && slices.ContainsFunc(ids, func(id Digest) bool { return d.held[id] >= since.UnixNano() }) {
					continue
				}
				if delete(candidates, id); wanted[id] || slices.ContainsFunc(ids, leased) {
					continue
				}
				for i, name := range append(names, objectName(id)) {
					delete(d.held, ids[i])
					if err := gone(d.remove(name)); err != nil {
						return err
					}
				}
			}
			return errors.Join(ctx.Err(), d.shortenLease())
		})
		if d.leasing.Unlock(); err != nil {
			return s.explain(err)
		}
	}
	return nil
}
