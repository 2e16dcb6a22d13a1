// Package records reads recorded datasets back as tables: their values as typed rows, and their
// lineage as links between numbered records.
//
// It hides where a value is kept, which may be a block, a line of an input file, a file group or a
// parent record, and that a dataset may stand for one of an earlier session. Records are numbered
// straight through the partitions that were computed, which gives their positions in the dataset up to
// the first that was not. A Reader keeps what it has seen, so it shows a running session as it was then.
package records

import (
	"context"
	"fmt"
	"os"
	"slices"
	"sort"

	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
	"github.com/scishell/scishell/store/packed"
)

// Parser cuts a file into chunks as a dataset did. Reading is the name of its operation, and on a
// second line its provenance.Layout if it has one. It may leave files in the folder scratch.
type Parser func(ctx context.Context, reading, name string, digest store.Digest, file store.Blob, scratch string) ([]Chunk, error)

// Chunk is a stretch of a file's records.
type Chunk struct {
	FirstLine int
	// Read returns a slice of the records, and the line on which each starts.
	Read func(file store.Blob) (records any, lines packed.Ints, err error)
}

// Facts is where a Reader finds what is on record.
type Facts interface {
	provenance.Reader
	Evidence(ctx context.Context, session string) ([]provenance.Evidence, error)
}

// Reader reads the datasets of any sessions, until its context ends. It is not safe for concurrent use.
type Reader struct {
	ctx   context.Context
	facts Facts
	store *store.Store
	parse Parser

	sessions map[string][]provenance.Dataset
	datasets map[provenance.DatasetID]*Dataset
	recent   []*partition // the last used first
	file     parsedFile
	scratch  string
}

// NewReader returns a reader, which must be closed.
func NewReader(ctx context.Context, facts Facts, st *store.Store, parse Parser) *Reader {
	return &Reader{ctx: ctx, facts: facts, store: st, parse: parse,
		sessions: map[string][]provenance.Dataset{}, datasets: map[provenance.DatasetID]*Dataset{}}
}

// Close removes the reader's temporary files.
func (r *Reader) Close() error { return os.RemoveAll(r.scratch) }

// Dataset is a recorded dataset.
type Dataset struct {
	provenance.Dataset // as its own session knows it
	*computed
}

// computed is a dataset that has partitions of its own, which later ones may have reused.
type computed struct {
	reader *Reader
	fact   provenance.Dataset
	inputs []*Dataset
	starts []int // the number of each partition's first record, then the total
	gap    int   // the first partition that was not computed

	reading string // as a Parser takes it, once known
	columns []Column
	lineage *lineage
}

// Listed returns what is on record of a session's datasets, by number.
func (r *Reader) Listed(session string) ([]provenance.Dataset, error) {
	if _, read := r.sessions[session]; !read {
		listed, err := r.facts.Datasets(r.ctx, session)
		if err != nil {
			return nil, err
		}
		r.sessions[session] = listed
	}
	return r.sessions[session], nil
}

// Dataset returns one dataset.
func (r *Reader) Dataset(id provenance.DatasetID) (*Dataset, error) {
	if d, seen := r.datasets[id]; d != nil {
		return d, nil
	} else if seen {
		return nil, fmt.Errorf("provenance is damaged: dataset %d of session %s descends from itself", id.Number, provenance.ShortID(id.Session))
	}
	r.datasets[id] = nil
	d, err := r.load(id)
	if r.datasets[id] = d; err != nil {
		delete(r.datasets, id)
	}
	return d, err
}

func (r *Reader) load(id provenance.DatasetID) (*Dataset, error) {
	listed, err := r.Listed(id.Session)
	if err != nil {
		return nil, err
	}
	i, found := slices.BinarySearchFunc(listed, id.Number, func(d provenance.Dataset, n int) int { return d.ID.Number - n })
	if !found {
		return nil, fmt.Errorf("dataset %d of session %s is not on record", id.Number, provenance.ShortID(id.Session))
	}
	fact := listed[i]
	if fact.Reuses != (provenance.DatasetID{}) {
		earlier, err := r.Dataset(fact.Reuses)
		if err != nil {
			return nil, err
		}
		return &Dataset{fact, earlier.computed}, nil
	}
	// These are counted before their inputs', so that all their parents are counted too.
	counts, err := r.facts.Counts(r.ctx, id)
	if err != nil {
		return nil, err
	}
	c := &computed{reader: r, fact: fact, starts: make([]int, len(counts)+1), gap: slices.Index(append(counts, -1), -1)}
	for p, count := range counts {
		c.starts[p+1] = c.starts[p] + max(count, 0)
	}
	for _, id := range fact.Inputs {
		input, err := r.Dataset(id)
		if err != nil {
			return nil, err
		}
		c.inputs = append(c.inputs, input)
	}
	return &Dataset{fact, c}, nil
}

// Computed returns the dataset that has the partitions and tasks: this one, or the one that it reused.
func (c *computed) Computed() provenance.Dataset { return c.fact }

// Parents returns the datasets into which Links lead, by input.
func (c *computed) Parents() []*Dataset { return c.inputs }

// Len returns the number of records that were computed.
func (c *computed) Len() int { return c.starts[len(c.starts)-1] }

// Settled returns how many records have numbers that further computing cannot change.
func (c *computed) Settled() int { return c.starts[c.gap] }

// Complete reports whether all of the dataset was computed.
func (c *computed) Complete() bool { return c.fact.Partitions >= 0 && c.gap >= c.fact.Partitions }

// Number returns the number of a record, given by its partition and its index there.
func (c *computed) Number(partition, index int) (number int, computed bool) {
	from, to := c.stretch(partition)
	return from + index, index >= 0 && from+index < to
}

// Locate is the inverse of Number.
func (c *computed) Locate(record int) (partition, index int) {
	partition = c.partitionOf(record)
	return partition, record - c.starts[partition]
}

// stretch returns the numbers of a partition's records.
func (c *computed) stretch(partition int) (from, to int) {
	switch {
	case partition == provenance.Whole:
		return 0, c.Settled()
	case partition < 0 || partition >= len(c.starts)-1:
		return 0, 0
	}
	return c.starts[partition], c.starts[partition+1]
}

func (c *computed) partitionOf(record int) int { return sort.SearchInts(c.starts, record+1) - 1 }
