package shuffle

import (
	"context"
	"fmt"
	"math"
)

// Sort orders records by a key. Those with equal keys keep their order, in either direction.
func Sort(ctx context.Context, env Env, in Input, out Output, key Key, descending bool) error {
	return sortFirst(ctx, env, in, out, key, order{descending}, math.MaxInt)
}

// Top gives the n records with the largest keys, as a descending Sort would.
func Top(ctx context.Context, env Env, in Input, out Output, key Key, n int) error {
	if n < 0 {
		return fmt.Errorf("cannot take the top %d records; ask for 0 or more", n)
	}
	return sortFirst(ctx, env, in, out, key, order{descending: true}, n)
}

// sortable is rows of keys, records and perhaps their indexes in a partition of some size.
type sortable struct {
	rows frame
	size int
}

func sortFirst(ctx context.Context, env Env, in Input, out Output, key Key, o order, limit int) error {
	if err := key.Type.Ordered(); err != nil || limit == 0 {
		return err
	}
	if env.Site != nil {
		return spread(ctx, env, out, &operation{in: []Input{in}, routing: bySortKey, keys: key.Type, key: key, order: o, limit: limit})
	}
	return perform(ctx, env, out, func(j *job) error {
		s, position := j.newSorter(), 0
		s.order, s.limit = o, limit
		load := func(p int) (sortable, error) { return s.load(in, p, key) }
		err := inOrder(j, in.Partitions(), load, func(part sortable) error {
			if j.Lineage {
				indexes := view[int](part.rows[2])
				for i := range indexes {
					indexes[i] += position
				}
			}
			position += part.size
			return s.add(part.rows)
		})
		if err != nil {
			return err
		}
		rows, err := s.sorted()
		if err != nil {
			return err
		}
		emitter := j.newEmitter()
		err = rows.readWhile(func(f frame) int { return min(f.len(), limit) }, func(f frame) error {
			limit -= f.len()
			return emitter.add(f[1:])
		})
		if err != nil {
			return err
		}
		return emitter.flush()
	})
}

// load computes a partition and its keys, and drops the records that cannot be wanted.
func (s *sorter) load(in Input, p int, key Key) (sortable, error) {
	b, err := s.j.get(in, p)
	if err != nil {
		return sortable{}, err
	}
	keys := key.Type.Make(b.Len())
	if index, err := key.Apply(s.j.ctx, private(b).Column(), keys.Column()); err != nil {
		return sortable{}, s.j.blame(RecordError{Partition: p, Index: index, Err: err})
	}
	rows := append(frame{keys}, s.j.traced(b, 0)...)
	if b.Len() > s.limit {
		rows = s.order.sort(s.j.ctx, rows, s.limit)
	}
	return sortable{rows.apply(detach), b.Len()}, nil
}
