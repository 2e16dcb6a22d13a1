package view

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/provenance/sqlite"
)

// keptOutlines is how many ended sessions stay in memory.
const keptOutlines = 16

// outline is a session's datasets and their counts. They are read all together, where a trace
// through hundreds of steps would ask for each, and more than once.
type outline struct {
	session  string
	end      time.Time
	datasets []provenance.Dataset
	counts   map[int][]int
}

// outlines remembers those of sessions that have ended, and so no longer change.
type outlines struct {
	mu   sync.Mutex
	kept []*outline // the oldest first

	edges edgeMemo
}

func (o *outlines) read(ctx context.Context, db *sqlite.DB, id string) (*outline, error) {
	session, err := db.Session(ctx, id)
	if err != nil {
		return nil, err
	}
	if found := o.find(session); found != nil {
		return found, nil
	}
	datasets, datasetsErr := db.Datasets(ctx, id)
	counts, countsErr := db.AllCounts(ctx, id)
	if err := cmp.Or(datasetsErr, countsErr); err != nil {
		return nil, err
	}
	read := &outline{id, session.End, datasets, counts}
	if !session.End.IsZero() {
		o.mu.Lock()
		defer o.mu.Unlock()
		o.kept = append(o.kept[max(0, len(o.kept)+1-keptOutlines):], read)
	}
	return read, nil
}

func (o *outlines) find(session provenance.Session) *outline {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, kept := range o.kept {
		if kept.session == session.ID && kept.end.Equal(session.End) {
			return kept
		}
	}
	return nil
}

// facts reads provenance for one request, which sees one outline of each session.
type facts struct {
	*sqlite.DB
	ended *outlines
	seen  map[string]*outline
}

func (f *facts) outline(ctx context.Context, session string) (_ *outline, err error) {
	if f.seen[session] == nil {
		f.seen[session], err = f.ended.read(ctx, f.DB, session)
	}
	return f.seen[session], err
}

func (f *facts) Datasets(ctx context.Context, session string) ([]provenance.Dataset, error) {
	o, err := f.outline(ctx, session)
	if err != nil {
		return nil, err
	}
	return slices.Clip(o.datasets), nil
}

func (f *facts) Counts(ctx context.Context, id provenance.DatasetID) ([]int, error) {
	o, err := f.outline(ctx, id.Session)
	if err != nil {
		return nil, err
	}
	return slices.Clip(o.counts[id.Number]), nil // other requests share it
}
