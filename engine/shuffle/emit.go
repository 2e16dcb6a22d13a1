package shuffle

import (
	"slices"

	"github.com/scishell/scishell/store/packed"
	"github.com/scishell/scishell/store/record"
)

// none is the position of a parent that does not exist.
const none = -1

// newEmitter returns a cutter that takes the result in order, and emits it in partitions. The
// first column of a frame is the records. Any others are, for each input, the position of each
// record's parent.
func (j *job) newEmitter() *cutter {
	partition := 0
	return &cutter{
		mostRows:   j.partitionRecords,
		mostWeight: j.partitionBytes,
		weigh:      func(f frame, most, budget int) (int, int) { return f[:1].fit(most, budget, 0) },
		deliver: func(portion []frame, weight int) error {
			partition++
			return j.emit(partition-1, portion, weight)
		},
	}
}

func (j *job) emit(partition int, portion []frame, weight int) error {
	return j.report(2*weight, func() error {
		f := concat(portion)
		portion = nil // the output may take long
		if f == nil {
			return j.out.Emit(partition, j.out.Type().Make(0))
		}
		for input, parents := range f[1:] {
			if err := j.parentEdges(input, partition, view[int](parents)); err != nil {
				return err
			}
		}
		return j.out.Emit(partition, f[0])
	})
}

// parentEdges reports the parents of the records of one output partition.
func (j *job) parentEdges(input, partition int, parents []int) error {
	children, parents := present(parents, none)
	if len(parents) == 0 {
		return nil
	}
	return j.out.Edges(input, partition, Whole, children, packed.Of(parents))
}

// childEdges reports, in the background, what became of the records of one input partition.
// Record i went into child slots[local[i]], or slots[i] if local is nil, or into none if that is absent.
// It uses up local.
func (j *job) childEdges(input, partition int, slots, local []uint32) error {
	if !j.Lineage || len(slots) == 0 {
		return nil
	}
	return j.report(8*max(len(slots), len(local)), func() error {
		if local != nil {
			slots = translate(local, slots)
		}
		parents, children := present(slots, absent)
		if len(children) == 0 {
			return nil
		}
		return j.out.Edges(input, Whole, partition, packed.Of(children), parents)
	})
}

// present returns the indexes and values of those xs that are not missing.
func present[T integer](xs []T, missing T) (packed.Ints, []T) {
	if !slices.Contains(xs, missing) {
		return packed.Sequence(0, 1, len(xs)), xs
	}
	indexes, values := make([]uint32, 0, len(xs)), make([]T, 0, len(xs))
	for i, x := range xs {
		if x != missing {
			indexes, values = append(indexes, uint32(i)), append(values, x)
		}
	}
	return packed.Of(indexes), values
}

// traced returns a frame of records with, if lineage is wanted, their positions from first on.
func (j *job) traced(records record.Batch, first int) frame {
	if !j.Lineage {
		return frame{records}
	}
	return frame{records, column(sequence(first, records.Len()))}
}

// tracedPick is traced for some of the records, which it detaches.
func (j *job) tracedPick(records record.Batch, first int, indexes []uint32) frame {
	f := frame{detach(records.Pick(indexes))}
	if j.Lineage {
		f = append(f, column(shifted(first, indexes)))
	}
	return f
}

// builder returns a queue whose tasks make the result, piece by piece, and a function that ends it.
func (j *job) builder() (pieces *queue[frame], finish func() error) {
	emitter := j.newEmitter()
	pieces = newQueue(j, emitter.add)
	return pieces, func() error { return steps(pieces.drain, emitter.flush) }
}
