package engine

import (
	"sync"

	"github.com/scishell/scishell/engine/source"
	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
	"github.com/scishell/scishell/store/packed"
)

// smallGroup is how many bytes of a group's files are read as one partition.
const smallGroup = 4 << 20

// groupText reads records from the files of groups. How many partitions a group gives is known
// only once it is made, so the plan grows group by group, as far as an action's horizon asks.
type groupText struct {
	pattern string
	format  source.Format

	mu     sync.Mutex
	pieces []piece
	seen   int // how many of the input's partitions they cover
}

// piece is a partition: all the files of a small group, or a chunk of one file of a large one.
type piece struct {
	member
	files []filegroup.File
	chunk *source.Chunk
}

// Lines declares the lines of each group's files that match a pattern.
func (d *Dataset) Lines(pattern string) (*Dataset, error) {
	if err := filegroup.CheckPattern(pattern); err != nil {
		return nil, err
	}
	op := &groupText{pattern: pattern, format: source.Lines}
	return d.derive(step{opName: "Lines", detail: pattern, values: provenance.InFiles, op: op}, []string(nil))
}

func (op *groupText) plan(a *action, d *Dataset) (int, error) {
	if d.partitions() == nil {
		op.mu.Lock()
		op.pieces, op.seen = nil, 0
		op.mu.Unlock()
	}
	input := d.inputs[0]
	n, err := a.upTo(0).plan(input)
	if err == nil && a.horizon == 0 {
		err = a.runTasks(input)
	}
	for err == nil && op.seen < n && (a.horizon == 0 || len(op.pieces) < a.horizon) {
		to := op.seen + 1
		if a.horizon == 0 {
			to = n
		}
		err = a.engine.executor.pull(a, input.slots(op.seen, to), op.cut)
	}
	return len(op.pieces), err
}

// unplanned guesses how many partitions the groups that have not been seen will give.
func (op *groupText) unplanned(d *Dataset) int {
	left := len(d.inputs[0].partitions()) - op.seen
	return max(left, left*len(op.pieces)/max(op.seen, 1))
}

// cut adds the pieces of one partition of groups.
func (op *groupText) cut(a *action, p int, got records) (func() error, error) {
	var pieces []piece
	for i, g := range groupsOf(got.batch()) {
		files, err := g.MatchFiles(op.pattern)
		var size int64
		for j := 0; j < len(files) && err == nil; j++ {
			files[j], err = g.Follow(files[j])
			size += files[j].Size
		}
		if err != nil {
			return nil, err
		}
		if size <= smallGroup {
			pieces = append(pieces, piece{member: member{g, p, i}, files: files})
			continue
		}
		for j, file := range files {
			err := a.withFile(g, file, func(data store.Blob) error {
				chunks, err := a.split(g.Name()+"/"+file.Path, data, op.format)
				for k := range chunks {
					pieces = append(pieces, piece{member{g, p, i}, files[j : j+1], &chunks[k]})
				}
				return err
			})
			if err != nil {
				return nil, err
			}
		}
	}
	return func() error {
		op.mu.Lock()
		defer op.mu.Unlock()
		op.pieces, op.seen = append(op.pieces, pieces...), p+1
		return nil
	}, nil
}

// withFile gives use the content of a file, which is made again first if it is lost.
func (a *action) withFile(g *filegroup.Group, file filegroup.File, use func(store.Blob) error) error {
	var data store.Blob
	if err := a.withFiles(g, func() (err error) { data, err = g.Open(file); return err }); err != nil {
		return err
	}
	defer func() { _ = data.Close() }()
	return use(data)
}

func (op *groupText) compute(a *action, d *Dataset, p int) (made, error) {
	op.mu.Lock()
	piece := op.pieces[p]
	op.mu.Unlock()
	out := made{records: records{all: d.typ.Make(0)}}
	for _, file := range piece.files {
		err := a.withFile(piece.group, file, func(data store.Blob) error {
			if piece.chunk != nil {
				return op.read(a, d, file, data, &out, *piece.chunk)
			}
			chunks, err := a.split(piece.group.Name()+"/"+file.Path, data, op.format)
			if err != nil {
				return err
			}
			defer func() { _ = source.Discard(chunks) }() // what is left goes with the session's scratch folder
			return op.read(a, d, file, data, &out, chunks...)
		})
		if err != nil {
			return out, err
		}
	}
	out.edges = eachFrom(piece.partition, packed.Sequence(int64(piece.index), 0, out.count()))
	return out, nil
}

// read appends the records in chunks of one file.
func (op *groupText) read(a *action, d *Dataset, file filegroup.File, data store.Blob, out *made, chunks ...source.Chunk) error {
	for _, chunk := range chunks {
		got, span, err := a.readChunk(d, op.format, chunk, data)
		if err != nil {
			return err
		}
		span.First, span.Path, span.InGroup, span.Digest = out.count(), file.Path, true, file.Digest
		out.spans = append(out.spans, span)
		out.all, out.backing = out.all.Append(got.all), out.backing+got.backing
	}
	return nil
}
