package provenance

import (
	"crypto/rand"
	"encoding/hex"
	"errors"
	"sync"
	"time"
)

// NewSessionID returns a random id, so that a few of its first digits tell it from all others.
func NewSessionID() string {
	var id [8]byte
	_, _ = rand.Read(id[:]) // it never fails
	return hex.EncodeToString(id[:])
}

// Batch is facts that are written together. Within a kind they are in the order they were given.
type Batch struct {
	Sessions   []Session
	Cells      []Cell
	Datasets   []Dataset
	Partitions []Partition
	Edges      []Edges
	Tasks      []Task
	Saved      []Saved
	Evidence   []Evidence
}

func (b *Batch) add(later *Batch) {
	b.Sessions = append(b.Sessions, later.Sessions...)
	b.Cells = append(b.Cells, later.Cells...)
	b.Datasets = append(b.Datasets, later.Datasets...)
	b.Partitions = append(b.Partitions, later.Partitions...)
	b.Edges = append(b.Edges, later.Edges...)
	b.Tasks = append(b.Tasks, later.Tasks...)
	b.Saved = append(b.Saved, later.Saved...)
	b.Evidence = append(b.Evidence, later.Evidence...)
}

// Writer is where a Recorder's facts go.
type Writer interface {
	// Write stores all of the batch or none of it. A fact replaces an earlier one of the same identity.
	Write(*Batch) error
}

const (
	writeDelay = 250 * time.Millisecond // how far other processes' view may lag
	maxQueued  = 32 << 20               // about how many bytes may wait before the run must
	factSize   = 512
)

var errRecorderClosed = errors.New("provenance was recorded after its session had closed")

// Recorder queues facts and writes them in batches behind the run. It is safe for concurrent use.
// The slices and maps in a fact must not change once it is given.
type Recorder struct {
	to Writer

	writing sync.Mutex // held for a whole write, which keeps batches in order
	unsent  *Batch     // what the last write failed to store

	mu      sync.Mutex
	queue   *Batch
	size    int
	timer   *time.Timer
	failing bool
	closed  bool
}

// NewRecorder returns a recorder that writes to w.
func NewRecorder(w Writer) *Recorder { return &Recorder{to: w} }

// Session records a session's start or end.
func (r *Recorder) Session(s Session) {
	r.add(0, func(b *Batch) { b.Sessions = append(b.Sessions, s) })
}

// Cell records a cell's start or end.
func (r *Recorder) Cell(c Cell) {
	r.add(len(c.Source), func(b *Batch) { b.Cells = append(b.Cells, c) })
}

// Dataset records what is known of a dataset.
func (r *Recorder) Dataset(d Dataset) {
	r.add(len(d.Function), func(b *Batch) { b.Datasets = append(b.Datasets, d) })
}

// Partition records a computed partition. Give its edges and tasks first: a reader takes a
// partition without an edge to some record to have dropped that record.
func (r *Recorder) Partition(p Partition) {
	size := 0
	for _, span := range p.Spans {
		size += span.Lines.Size()
	}
	for _, group := range p.Groups {
		size += len(group.Files) * factSize / 4
	}
	r.add(size, func(b *Batch) { b.Partitions = append(b.Partitions, p) })
}

// Edges records lineage.
func (r *Recorder) Edges(e Edges) {
	r.add(e.Children.Size()+e.Parents.Size(), func(b *Batch) { b.Edges = append(b.Edges, e) })
}

// Task records a task. Its identity is its Record, and its Group's name.
func (r *Recorder) Task(t Task) {
	r.add((len(t.Inputs)+len(t.Outputs))*factSize/4, func(b *Batch) { b.Tasks = append(b.Tasks, t) })
}

// Saved records a file written for the user.
func (r *Recorder) Saved(s Saved) {
	r.add(s.Lines.Size(), func(b *Batch) { b.Saved = append(b.Saved, s) })
}

func (r *Recorder) add(size int, put func(*Batch)) {
	r.mu.Lock()
	if r.queue == nil {
		r.queue = new(Batch)
	}
	put(r.queue)
	r.size += factSize + size
	if r.timer == nil && !r.closed {
		r.timer = time.AfterFunc(writeDelay, r.flushBehind)
	}
	full := r.size > maxQueued && !r.failing
	r.mu.Unlock()
	if full {
		r.flushBehind()
	}
}

// flushBehind writes where nobody waits for the outcome. What fails is kept, and the next Flush tells.
func (r *Recorder) flushBehind() { _ = r.Flush() }

// Flush writes all facts given so far. If it fails they stay queued, so that nothing is lost when a
// later Flush succeeds, say once the disk has room again.
func (r *Recorder) Flush() error {
	r.writing.Lock()
	defer r.writing.Unlock()

	r.mu.Lock()
	batch, closed := r.queue, r.closed
	r.queue, r.size = nil, 0
	if r.timer != nil {
		r.timer.Stop()
		r.timer = nil
	}
	r.mu.Unlock()

	switch {
	case closed && batch != nil:
		return errRecorderClosed
	case closed, batch == nil && r.unsent == nil:
		return nil
	case r.unsent == nil:
		r.unsent = batch
	case batch != nil:
		r.unsent.add(batch)
	}
	err := r.to.Write(r.unsent)
	if err == nil {
		r.unsent = nil
	}
	r.mu.Lock()
	r.failing = err != nil
	r.mu.Unlock()
	return err
}

// Close flushes for the last time. It does not close the Writer.
func (r *Recorder) Close() error {
	err := r.Flush()
	r.writing.Lock()
	defer r.writing.Unlock()
	r.mu.Lock()
	defer r.mu.Unlock()
	r.closed = true
	return err
}
