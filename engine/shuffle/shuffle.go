// Package shuffle runs the wide operations: those whose output records may come from any
// partition of their inputs. They run in parallel, within a bound on memory, with exact lineage.
//
// Records, their order, the bounds of output partitions, float results and lineage depend on the
// inputs alone, never on workers, memory or spilling. Keyed results come in order of the key's
// first appearance, left input first. Joins come in left order, then in right order for one left
// record, with unmatched right records last. Sorts are stable.
//
// Each operation is a short script over five mechanisms:
//
//   - a queue (queue.go) runs tasks in parallel and hands back their results in order, so that
//     everything else is serial code;
//   - a held frame (hold.go) waits in memory or, past the bound, in the scratch file;
//   - a numbering (numbering.go) gives keys dense slots in order of first appearance, and sends
//     those that do not fit in its table through hash buckets;
//   - a sorter (sorter.go, merge.go) sorts by a user's key, a slot or a position, in runs that it merges;
//   - an emitter (emit.go) cuts the result into partitions by content.
//
// With a [Site] an operation is spread over a cluster, and gives the same result: see spread.go.
//
// Lineage takes one call of [Output.Edges] for each partition and input. An operation that folds
// many records into one reports by parent partition, and any other by child partition.
//
// An operation can tell apart about four billion keys. Beyond [Env.Memory] it needs room for a
// few input and output partitions, for the largest single record of its result, and for a few
// bits for each key.
package shuffle

import (
	"context"
	"fmt"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/store/block"
	"github.com/scishell/scishell/store/packed"
	"github.com/scishell/scishell/store/record"
)

// Whole stands in [Output.Edges] for a partition when indexes count through the entire dataset.
const Whole = -1

// Input is a dataset that an operation reads.
type Input interface {
	Type() *record.Type
	Partitions() int
	// Get computes partition p. It is called once for each, from up to Workers goroutines, and
	// what it returns is never changed.
	Get(ctx context.Context, p int) (record.Batch, error)
}

// Output takes an operation's result. Calls may overlap, and none comes after the operation has
// returned. If that fails, what was handed over must be discarded.
type Output interface {
	Type() *record.Type
	// Emit takes each of the partitions 0 to n-1 once, in any order. An empty result has none.
	// The batch may share memory with the inputs, and its records with each other.
	Emit(partition int, b record.Batch) error
	// Edges says that record children[i] descends from record parents[i] of an input. It is
	// called only if Env.Lineage is set, and at most once for the same first three arguments.
	Edges(input, childPartition, parentPartition int, children, parents packed.Ints) error
}

// Env is what an operation may use.
type Env struct {
	Workers int
	Memory  int64  // in bytes; 0 sets no bound
	Scratch string // the folder to spill to, made on first need
	Revive  block.Reviver
	Lineage bool
	Site    Site // nil unless the work is spread over a cluster

	tune func(*limits) // lets tests reach with little data what otherwise takes gigabytes
}

// Fold is a kernel's Fold. It may change both of its function's arguments in place.
type Fold func(ctx context.Context, acc kernel.Column, slots []uint32, in kernel.Column) (int, error)

// Key computes what to sort by. Apply is a kernel's, and may change its argument in place.
type Key struct {
	Type  *record.Type
	Apply func(ctx context.Context, in, out kernel.Column) (int, error)
}

// RecordError says that a Fold or Key failed on a record of an input: the first such record, in
// the input's order. If the failure came in merging the partial results for a key, Partition and
// Index are -1 and Key shows that key; which of several merges fails first may depend on the memory.
type RecordError struct {
	Input, Partition, Index int
	Key                     string
	Err                     error
}

func (e *RecordError) Error() string {
	if e.Index < 0 {
		return fmt.Sprintf("merging the results for key %s: %v", e.Key, e.Err)
	}
	return fmt.Sprintf("record %d of partition %d: %v", e.Index, e.Partition, e.Err)
}

func (e *RecordError) Unwrap() error { return e.Err }

// halves returns the two fields of a Pair or a Joined. The first lies at offset 0, so a column of
// pairs is also the column of their keys.
func halves(t *record.Type) (first, second record.Field) {
	fields := t.StructFields()
	return fields[0], fields[1]
}

func keyType(pairs *record.Type) *record.Type { return pairs.StructFields()[0].Type }

// copyOf returns shallow copies of the values in a column.
func copyOf(t *record.Type, c kernel.Column) record.Batch {
	b := t.Make(c.Len)
	t.Copy(b.Column(), c)
	return b
}

// gatherOf returns shallow copies of the values at some indexes of a column.
func gatherOf(t *record.Type, c kernel.Column, indexes []uint32) record.Batch {
	b := t.Make(len(indexes))
	t.Gather(b.Column(), c, indexes)
	return b
}

// pairUp returns the Pairs or Joineds whose halves are in two columns.
func pairUp(t *record.Type, first, second kernel.Column) record.Batch {
	a, b := halves(t)
	pairs := t.Make(first.Len)
	a.Type.Copy(pairs.Column(), first)
	b.Type.Copy(pairs.Column().Field(b.Offset), second)
	return pairs
}
