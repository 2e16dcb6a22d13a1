package shuffle

import (
	"context"

	"github.com/scishell/scishell/store"
	"github.com/scishell/scishell/store/record"
)

// An operation is spread over a cluster in rounds, and gives what it gives in one process: the same
// records, partitions and edges. The coordinator (coordinate.go) sees counts alone, and the tasks
// (rounds.go, gather.go) send each other rows:
//
//	scatter  each input partition is condensed, and its rows go to buckets by the hash of their key
//	route    where there is no key to hash, they go on by their position or by a range of sort keys
//	gather   the ordinary operation runs on each bucket, and its lineage tells where each result belongs
//	order    the results of each segment of the whole are sorted, and stashed in chunks
//	emit     each partition is put together from chunks
//	link     each input partition learns which results its records went into
//
// Rows are numbered through all inputs. The input partitions, in that order, are called sources.

// A Site makes an operation part of a cluster's work. Every process of the cluster calls the
// operation with the same arguments, but for its site.
type Site interface {
	take(j *job, op *operation) error
}

// Stash keeps bytes where all processes of a cluster can read them.
type Stash interface {
	Put(data []byte) (store.Digest, error)
	Get(store.Digest) ([]byte, error)
}

// Cluster runs rounds.
type Cluster interface {
	Stash
	// Run does all tasks of a round, each by calling the operation with the site that Work gives.
	// Unless the round has no buckets, a later one can read what they sent.
	Run(ctx context.Context, r Round) ([]Result, Sent, error)
}

// Sent names the buckets that a round has filled.
type Sent int

// Round is tasks that can run at once.
type Round struct {
	Common *Common
	Tasks  []Task
	// Reads, unless 0, is what the tasks receive: each the bucket of its number, or a lone task all.
	Reads   Sent
	Buckets int // how many the tasks send to
}

// Name says what the round does, for a progress line.
func (r Round) Name() string {
	return [...]string{"reading", "routing", "combining", "ordering", "storing", "linking"}[r.Common.round]
}

// ReadsInputs reports whether each task computes the partition of an input that it names.
func (r Round) ReadsInputs() bool { return r.Common.round == scatter }

// The rounds.
const (
	scatter = iota
	route
	gather
	ordering
	assembling
	link
)

// Common is what all tasks of a round are told.
type Common struct {
	round, fanOut int          // fanOut is how many buckets a task sends to
	starts        []int        // the position of each source's first row, and then the number of rows
	width         int          // of a segment, in positions
	splitters     record.Batch // the sort keys at which segments start, but for the first
	last          bool         // whether the one segment is the whole result, and can be emitted at once
	firsts        []int        // the index of each segment's first result
}

// Task is what one task is told.
type Task struct {
	Input, Partition int
	number           int
	parts            []chunkPart  // to emit
	sources          []Task       // to link
	local            store.Digest // of a source: for each record, its row
}

// Result is what a task reports.
type Result struct {
	rows, weight int
	local        store.Digest
	sample       record.Batch
	chunks       []chunk
}

// chunk is consecutive results and their parents, in the stash.
type chunk struct {
	rows, heaviest int
	data, weights  store.Digest
}

type chunkPart struct {
	data     store.Digest
	from, to int
}

// routing is how the rows that belong together meet.
type routing int

const (
	byHash     routing = iota
	bySortKey          // Sort and Top
	inPlace            // Repartition
	byPosition         // Zip
	toAll              // Cartesian
)

// operation is what a Site must know of one.
type operation struct {
	in      []Input
	routing routing
	keys    *record.Type // that start the rows, or that they are sorted by

	// condense, if set for an input, turns a partition into a row for each key, and gives the row of
	// each record. The rows are of the input's type, unless rows is set.
	condense [2]func(j *job, in Input, p int) (record.Batch, []uint32, error)
	rows     *record.Type
	// combine does the work on some of the rows.
	combine func(ctx context.Context, env Env, in []Input, out Output) error
	// folds is set if the lineage is reported by parent partition.
	folds   bool
	ifEmpty func() (record.Batch, error) // as in Summary

	key   Key
	order order
	limit int // of a sort, or the partitions of Repartition
}

// spread hands an operation to the site of env.
func spread(ctx context.Context, env Env, out Output, op *operation) error {
	site := env.Site
	env.Site = nil
	return perform(ctx, env, out, func(j *job) error { return site.take(j, op) })
}

func (op *operation) rowType(input int) *record.Type {
	if op.rows != nil {
		return op.rows
	}
	return op.in[input].Type()
}

// source returns the input and partition that a source is.
func (op *operation) source(number int) (input, partition int) {
	if n := op.in[0].Partitions(); number >= n {
		return 1, number - n
	}
	return 0, number
}

// firstOfEach condenses a partition to the first record of each key.
func firstOfEach(keys *record.Type) func(*job, Input, int) (record.Batch, []uint32, error) {
	return func(j *job, in Input, p int) (record.Batch, []uint32, error) {
		k, err := j.getKeyed(in, p, keys)
		if err != nil {
			return record.Batch{}, nil, err
		}
		return k.records.Pick(k.firsts), k.local, nil
	}
}

// both adapts an operation of two inputs to operation.combine.
func both(op func(context.Context, Env, Input, Input, Output) error) func(context.Context, Env, []Input, Output) error {
	return func(ctx context.Context, env Env, in []Input, out Output) error {
		return op(ctx, env, in[0], in[1], out)
	}
}
