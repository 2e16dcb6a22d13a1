package provenance

import "context"

// Reader is where a Tracer finds facts. Where a method takes partition indexes, nil means all, and
// Whole may be among them.
type Reader interface {
	Session(ctx context.Context, id string) (Session, error)
	// Datasets returns a session's datasets by number.
	Datasets(ctx context.Context, session string) ([]Dataset, error)
	// Counts returns the number of records in each partition, with -1 for one that was not computed.
	// It ends with the last that was.
	Counts(ctx context.Context, id DatasetID) ([]int, error)
	PartitionsAt(ctx context.Context, id DatasetID, indexes []int) ([]Partition, error)
	// EdgesInto visits a dataset's edges whose ChildPartition is listed, in order of input and partitions.
	EdgesInto(ctx context.Context, id DatasetID, children []int, visit func(Edges) error) error
	// EdgesFrom visits a dataset's edges from one input whose ParentPartition is listed.
	EdgesFrom(ctx context.Context, id DatasetID, input int, parents []int, visit func(Edges) error) error
	// Tasks returns the tasks of some partitions, in record order.
	Tasks(ctx context.Context, id DatasetID, partitions []int) ([]Task, error)
	// SavedBy returns the files that a session saved, by path.
	SavedBy(ctx context.Context, session string) ([]Saved, error)
}
