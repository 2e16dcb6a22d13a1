package cassandra

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/klauspost/compress/zstd"
	"golang.org/x/sync/errgroup"

	"github.com/scishell/scishell/internal/progress"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/provenance/sqlite"
	"github.com/scishell/scishell/store"
)

// Pull copies sessions into the workspace, each whole or not at all, and after those whose datasets it reused.
// With again, it looks for the missing files of a session that is here already.
func (c *Client) Pull(ctx context.Context, local Local, ids []string, again bool) ([]Transfer, error) {
	p := puller{Client: c, Local: local, ctx: ctx, again: again, seen: map[string]bool{}}
	for _, id := range ids {
		if err := p.pull(id); err != nil {
			return p.done, c.explain(ctx, err)
		}
	}
	return p.done, nil
}

type puller struct {
	*Client
	Local
	ctx   context.Context
	again bool
	seen  map[string]bool
	done  []Transfer
}

func (p *puller) pull(id string) error {
	if p.seen[id] {
		return nil
	}
	p.seen[id] = true
	if here, err := p.DB.Session(p.ctx, id); err == nil && (!here.End.IsZero() && !p.again || here.State == provenance.Running) {
		p.done = append(p.done, Transfer{Session: here})
		return nil
	}
	copied, err := p.fetch(id)
	if err != nil {
		return fmt.Errorf("session %s: %w", provenance.ShortID(id), err)
	}
	defer func() { _ = copied.Close() }() // it was only read
	refs, err := copied.Facts.References(p.ctx, []string{id})
	if err != nil {
		return err
	}
	for _, needed := range refs.Sessions {
		if err := p.pull(needed); err != nil {
			return err
		}
	}
	t := Transfer{Session: copied.Session}
	if t.LeftOut, err = p.fetchObjects(id, refs.Objects); err != nil {
		return fmt.Errorf("session %s: %w", provenance.ShortID(id), err)
	}
	if t.Changed, err = p.DB.Adopt(p.ctx, copied); err == nil {
		p.done = append(p.done, t)
	}
	return err
}

// fetch reads a session's dump, which a running session may replace meanwhile.
func (p *puller) fetch(id string) (*sqlite.Copy, error) {
	var packed bytes.Buffer
	for tried := []store.Digest{}; ; {
		s, err := p.shared(p.ctx, id)
		if err != nil {
			return nil, err
		}
		if s.dump.IsZero() || slices.Contains(tried, s.dump) {
			return nil, errors.New("its record is not there; push it by name from the workspace where it ran")
		}
		packed.Reset()
		switch err := p.getObject(p.ctx, s.dump, &packed); {
		case errors.Is(err, errAbsent):
			tried = append(tried, s.dump)
		case err != nil:
			return nil, err
		case store.Sum(packed.Bytes()) != s.dump:
			return nil, errAltered(s.dump)
		default:
			return readDump(p.ctx, id, &packed)
		}
	}
}

func readDump(ctx context.Context, id string, packed *bytes.Buffer) (*sqlite.Copy, error) {
	text, err := zstd.NewReader(bufio.NewReader(packed), zstd.WithDecoderConcurrency(1)) // a bare buffer would be unpacked all at once
	if err != nil {
		return nil, err
	}
	defer text.Close()
	copied, err := sqlite.ReadDump(ctx, text)
	if err == nil && copied.Session.ID != id {
		return nil, errors.Join(errors.New("its record is that of another session"), copied.Close())
	}
	return copied, err
}

func (p *puller) fetchObjects(id string, objects map[store.Digest]bool) (leftOut int, err error) {
	var absent atomic.Int64
	requests, ctx := errgroup.WithContext(p.ctx)
	requests.SetLimit(inFlight)
	done := 0
	for digest := range objects {
		p.Progress(progress.State{Step: "pull " + provenance.ShortID(id), Unit: "objects", Done: done, Total: len(objects)})
		if done++; ctx.Err() != nil {
			break
		}
		requests.Go(func() error {
			err := p.fetchObject(ctx, digest)
			if errors.Is(err, errAbsent) {
				absent.Add(1)
				return p.Store.Forgo(digest)
			}
			return err
		})
	}
	err = cmp.Or(requests.Wait(), p.ctx.Err())
	return int(absent.Load()), err
}

func (p *puller) fetchObject(ctx context.Context, digest store.Digest) error {
	if p.Store.Check(ctx, digest) == nil {
		return nil
	}
	w, err := p.Store.Create()
	if err != nil {
		return err
	}
	defer w.Abort()
	if err := p.getObject(ctx, digest, w); err != nil {
		return err
	}
	got, _, err := w.Commit()
	if err == nil && got != digest {
		return errAltered(digest)
	}
	return err
}
