package engine

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/scishell/scishell/store"
	"github.com/scishell/scishell/store/block"
	"github.com/scishell/scishell/store/record"
)

// stash is a cluster's spill folder: it has, until the session ends, the partitions that any process
// may want to read back and that provenance does not record. It implements shuffle.Stash.
type stash struct {
	ctx   context.Context
	place store.Place
}

func (a *action) stash() stash { return stash{a.ctx, a.engine.stashPlace} }

func (s stash) Put(data []byte) (store.Digest, error) {
	digest := store.Sum(data)
	return digest, s.place.Write(s.ctx, digest.String(), data)
}

func (s stash) Get(digest store.Digest) ([]byte, error) {
	data, err := s.place.Read(s.ctx, digest.String())
	if errors.Is(err, fs.ErrNotExist) || err == nil && store.Sum(data) != digest {
		return nil, fmt.Errorf("a partition that was kept in %s is gone or damaged; declare the dataset again", s.place)
	}
	return data, err
}

// atHand reports whether any process of a cluster can read the partition back.
func (s slot) atHand() bool {
	state := s.computed()
	return state != nil && state.atHand(s.dataset)
}

func (c *computed) atHand(d *Dataset) bool {
	return d.groups || !c.values.IsZero() || !c.stashed.IsZero()
}

// share puts a computed partition at hand.
func (a *action) share(d *Dataset, part *partition, batch record.Batch) error {
	state := *part.state.Load()
	if state.atHand(d) {
		return nil
	}
	data, err := block.Encode(batch, block.Fast)
	if err != nil {
		return fmt.Errorf("its records cannot be sent between processes: %s", plainNames(err.Error()))
	}
	if state.stashed, err = a.stash().Put(data); err == nil {
		part.state.Store(&state)
	}
	return err
}
