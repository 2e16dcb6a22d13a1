package view

import (
	"context"

	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/provenance/sqlite"
)

// facts reads provenance for one request. It reads a session's datasets and their counts once and
// all together, where a trace through hundreds of steps would ask for each, and more than once.
type facts struct {
	*sqlite.DB
	datasets map[string][]provenance.Dataset
	counts   map[string]map[int][]int
}

func newFacts(db *sqlite.DB) *facts {
	return &facts{db, map[string][]provenance.Dataset{}, map[string]map[int][]int{}}
}

func (f *facts) Datasets(ctx context.Context, session string) (_ []provenance.Dataset, err error) {
	if f.datasets[session] == nil {
		f.datasets[session], err = f.DB.Datasets(ctx, session)
	}
	return f.datasets[session], err
}

func (f *facts) Counts(ctx context.Context, id provenance.DatasetID) (_ []int, err error) {
	if f.counts[id.Session] == nil {
		f.counts[id.Session], err = f.AllCounts(ctx, id.Session)
	}
	return f.counts[id.Session][id.Number], err
}
