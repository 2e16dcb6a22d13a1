package engine

import (
	"errors"
	"sync"

	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
)

// temporary knows which stored files the steps marked Temp have made, and frees them.
//
// It goes by content, because equal files are stored once: bytes stay for as long as any group
// that has them is unconsumed, and for good if a lasting result has them too.
type temporary struct {
	mu      sync.Mutex
	waiting map[store.Digest]map[provenance.Origin]bool
}

// add notes the files that a temporary step has made.
func (t *temporary) add(id provenance.RecordID, g *filegroup.Group) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, file := range g.Files() {
		// Links stay, since regrouping must read them and they take no room.
		if file.Origin.Record == id && !file.Digest.IsZero() && file.Mode != filegroup.Symlink {
			if t.waiting == nil {
				t.waiting = map[store.Digest]map[provenance.Origin]bool{}
			}
			if t.waiting[file.Digest] == nil {
				t.waiting[file.Digest] = map[provenance.Origin]bool{}
			}
			t.waiting[file.Digest][file.Origin] = true
		}
	}
}

// keep puts the files of a lasting result beyond the reach of Temp, in this session and any other.
func keep(st *store.Store, g *filegroup.Group) error {
	for _, file := range g.Files() {
		if file.Source == "" && !file.Digest.IsZero() { // the store keeps inputs unasked
			if err := st.Keep(file.Digest); err != nil {
				return err
			}
		}
	}
	return nil
}

// consumed frees a file once no group waits with the same bytes.
func (t *temporary) consumed(st *store.Store, file filegroup.File) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	origins := t.waiting[file.Digest]
	if !origins[file.Origin] {
		return nil
	}
	if delete(origins, file.Origin); len(origins) > 0 {
		return nil
	}
	delete(t.waiting, file.Digest)
	return st.Free(file.Digest)
}

// freeAll frees what is left, at the end of a session.
func (t *temporary) freeAll(st *store.Store) (err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for digest := range t.waiting {
		err = errors.Join(err, st.Free(digest))
	}
	return err
}

// freeConsumed frees the temporary files that a task was given and did not pass on, where no
// other task can be waiting for them.
func (a *action) freeConsumed(d *Dataset, in, out *filegroup.Group) (err error) {
	sole := map[provenance.DatasetID]bool{} // the steps whose groups go to d and nowhere else
	for step := d; len(step.streams()) == 1 && step.inputs[0].single && len(step.inputs[0].readers()) == 1; {
		step = step.inputs[0]
		sole[step.identity()] = true
	}
	passed := map[provenance.Origin]bool{}
	for _, file := range out.Files() {
		passed[file.Origin] = true
	}
	for _, file := range in.Files() {
		if sole[file.Origin.Record.Dataset] && !passed[file.Origin] {
			err = errors.Join(err, a.engine.temporary.consumed(a.engine.store, file))
		}
	}
	return err
}
