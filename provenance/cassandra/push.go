package cassandra

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"os"
	"slices"
	"time"

	"github.com/klauspost/compress/zstd"

	"github.com/scishell/scishell/internal/progress"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/provenance/records"
	"github.com/scishell/scishell/provenance/sqlite"
	"github.com/scishell/scishell/store"
)

// Local is the workspace's side of a transfer.
type Local struct {
	DB       *sqlite.DB
	Store    *store.Store
	Parse    records.Parser
	Progress func(progress.State) // it may be called from several goroutines
}

// Transfer is what became of one session.
type Transfer struct {
	Session provenance.Session
	Changed bool // or else the other side had all of it
	LeftOut int  // files whose content was not copied
	Capped  int  // datasets of which only the first records have rows
}

// Pusher sends sessions, and remembers what it has sent, so that each time only the news go.
type Pusher struct {
	Local
	objects  map[store.Digest]bool         // and whether each was sent, or left out
	rows     map[store.Digest]store.Digest // of their values, by that of their key
	datasets map[provenance.DatasetID]*sentDataset
	finished map[string]bool
}

// NewPusher returns a pusher, for one keyspace.
func NewPusher(local Local) *Pusher {
	return &Pusher{Local: local, objects: map[store.Digest]bool{}, rows: map[store.Digest]store.Digest{},
		datasets: map[provenance.DatasetID]*sentDataset{}, finished: map[string]bool{}}
}

// publisher tells this workspace from others, and says nothing of it.
func (p *Pusher) publisher() string {
	host, _ := os.Hostname()
	return store.Sum([]byte(host + "\x00" + p.Store.Dir())).Short()
}

// Push sends a session, after those whose datasets it reused. With again, it is sent even if it is all there.
func (p *Pusher) Push(ctx context.Context, c *Client, id string, again bool) ([]Transfer, error) {
	needed, err := p.DB.Needed(ctx, []string{id})
	if err != nil {
		return nil, err
	}
	var done []Transfer
	for _, each := range append(slices.DeleteFunc(needed, func(other string) bool { return other == id }), id) {
		if p.finished[each] {
			continue
		}
		t, err := p.push(ctx, c, each, again && each == id)
		if err != nil {
			*p = *NewPusher(p.Local) // some of what it remembers may not have arrived
			return done, c.explain(ctx, err)
		}
		p.finished[each], done = t.Session.State != provenance.Running, append(done, t)
	}
	return done, nil
}

func (p *Pusher) push(ctx context.Context, c *Client, id string, again bool) (t Transfer, err error) {
	if t.Session, err = p.DB.Session(ctx, id); err != nil {
		return t, err
	}
	there, err := c.shared(ctx, id)
	ended := !t.Session.End.IsZero()
	if err != nil || there.Complete && (!again || !ended) {
		return t, err
	}
	dump, rows, err := p.dump(ctx, id)
	if err != nil {
		return t, err
	}
	// A session without an end may be a copy, pulled while it ran, of which its owner has sent more since.
	stale := there.publisher != p.publisher() && rows <= there.rows
	if same := there.dump == store.Sum(dump) && there.State == t.Session.State; !ended && (stale || same && !again) {
		return t, nil
	}
	b := c.newBatcher(ctx)
	b.requests.Go(func() error { return c.putObject(b.ctx, store.Sum(dump), bytes.NewReader(dump), int64(len(dump))) })
	datasets, err := p.putTables(b, &t)
	if err == nil {
		err = p.putObjects(b, &t)
	}
	if err = cmp.Or(b.finish(), err); err != nil {
		return t, err
	}
	needs, err := p.DB.Needed(ctx, []string{id})
	if err != nil {
		return t, err
	}
	s, sessions := t.Session, newTable("sessions", 1,
		"id, name, script, dir, version, provenance, params, state, started, ended, datasets, needs, dump, dump_rows, complete, publisher, published")
	err = c.exec(ctx, sessions.insertion, id, optional(s.Name), optional(s.Script), optional(s.Dir), optional(s.Version), s.Level, textMap(s.Params),
		string(s.State), s.Start, optional(s.End), datasets, slices.DeleteFunc(needs, func(other string) bool { return other == id }),
		store.Sum(dump).String(), rows, ended, p.publisher(), time.Now())
	if t.Changed = err == nil; t.Changed && !there.dump.IsZero() && there.dump != store.Sum(dump) {
		err = c.deleteObject(ctx, there.dump)
	}
	return t, err
}

func (p *Pusher) dump(ctx context.Context, id string) (data []byte, rows int, err error) {
	var packed bytes.Buffer
	w, err := zstd.NewWriter(&packed, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1))
	if err != nil {
		return nil, 0, err
	}
	rows, err = p.DB.Dump(ctx, id, w)
	err = errors.Join(err, w.Close())
	return packed.Bytes(), rows, err
}

// putObjects sends what the session's rows name. The content of a file that is large or gone is left out.
func (p *Pusher) putObjects(b *batcher, t *Transfer) error {
	refs, err := p.DB.References(b.ctx, []string{t.Session.ID})
	if err != nil {
		return err
	}
	essential, err := p.DB.Encodings(b.ctx, refs.Sessions)
	if err != nil {
		return err
	}
	done := 0
	for digest := range refs.Objects {
		p.Progress(progress.State{Step: "push " + provenance.ShortID(t.Session.ID), Unit: "objects", Done: done, Total: len(refs.Objects)})
		if _, seen := p.objects[digest]; !seen {
			if p.objects[digest], err = p.putStored(b, digest, essential[digest]); err != nil {
				return err
			}
		}
		if done++; !p.objects[digest] {
			t.LeftOut++
		}
	}
	return nil
}

func (p *Pusher) putStored(b *batcher, digest store.Digest, essential bool) (sent bool, err error) {
	if err := b.ctx.Err(); err != nil {
		return false, err
	}
	blob, err := p.Store.OpenContext(b.ctx, digest)
	if errors.Is(err, store.ErrMissing) {
		return false, nil
	}
	if err != nil {
		return false, err
	}
	if !essential && blob.Size() > b.address.maxFile {
		return false, blob.Close()
	}
	b.requests.Go(func() error { return errors.Join(b.putObject(b.ctx, digest, blob, blob.Size()), blob.Close()) })
	return true, nil
}
