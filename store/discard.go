package store

import (
	"context"
	"maps"
	"slices"
	"time"
)

// Discard is a collection of the given objects alone, for a process that lives too long to leave
// them to gc. It spares those that needed returns, and those that another running process has used.
// One that this process has used since a time stays in candidates; all others are taken out of it.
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
	for batch := range slices.Chunk(slices.Collect(maps.Keys(candidates)), removeBatch) {
		d.leasing.Lock() // so that this process does not come to use one as it goes
		err := d.unleased(func(leased func(Digest) bool) error {
			for _, id := range batch {
				if !wanted[id] && d.held[id] >= since.UnixNano() {
					continue
				}
				delete(candidates, id)
				if kept, err := s.marked(kindKept, id); kept || err != nil || wanted[id] || leased(id) {
					continue
				}
				delete(d.held, id)
				if err := gone(d.remove(objectName(id))); err != nil {
					return err
				}
			}
			return ctx.Err()
		})
		if d.leasing.Unlock(); err != nil {
			return s.explain(err)
		}
	}
	return nil
}
