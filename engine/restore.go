package engine

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
)

// errChanged says that files had to be made again and came out differently, so that what was
// computed from the old ones no longer holds.
var errChanged = errors.New("files that had to be made again came out differently")

// isLost reports whether content could not be read because it was freed, removed or damaged.
func isLost(err error) bool {
	return errors.Is(err, store.ErrMissing) || errors.Is(err, store.ErrDamaged)
}

// withFiles calls use, and once more if it failed for want of files of g that can be made again.
func (a *action) withFiles(g *filegroup.Group, use func() error) error {
	if err := use(); !isLost(err) {
		return err
	}
	if err := a.restore(g); err != nil {
		return err
	}
	return use()
}

// restore brings back the lost files of a group, by doing again what first made each.
func (a *action) restore(g *filegroup.Group) (pending error) {
	for _, file := range g.Files() {
		if file.Digest.IsZero() {
			continue
		}
		if err := a.engine.store.Check(a.ctx, file.Digest); isLost(err) {
			if err := a.remake(file, err); errors.Is(err, ErrDryRun) {
				pending = err
			} else if err != nil {
				return err
			}
		} else if err != nil {
			return err
		}
	}
	return pending
}

func (a *action) remake(file filegroup.File, loss error) error {
	origin := file.Origin.Record
	d, part := a.engine.maker(origin)
	if part == nil {
		return fmt.Errorf("%s cannot be read: %w; declare the datasets again to make it afresh", file.Path, loss)
	}
	if err := part.computing.enter(a.ctx); err != nil {
		return err
	}
	defer part.computing.leave()
	before := part.state.Load()
	if before == nil || before.count == 0 || !holds(groupsOf(before.groups)[0], file) {
		return errChanged // another goroutine has made it again
	}
	if a.engine.store.Check(a.ctx, file.Digest) == nil {
		return nil
	}
	if !errors.Is(loss, store.ErrFreed) {
		a.engine.noticeOnce(fmt.Sprintf("%s of %s is made again: %v", file.Path, d.label(), loss))
	}
	var result made
	var err error
	if op, ok := d.op.(*program); ok {
		result, err = op.run(a, d, origin.Partition, true)
	} else {
		result, err = d.op.compute(a, d, origin.Partition)
	}
	if err != nil {
		return d.blame(err)
	}
	if result.count() == 1 && bytes.Equal(groupsOf(result.all)[0].ContentKey(), groupsOf(before.groups)[0].ContentKey()) {
		return nil
	}
	// A user's file that is still being written would keep the action going round for ever.
	if _, loads := d.op.(*groupSource); loads {
		if _, again := a.reloaded.LoadOrStore(slot{d, origin.Partition}, true); again {
			return d.blame(fmt.Errorf("%q keeps changing while it is read; wait until it is complete", file.Source))
		}
	}
	part.state.Store(nil)
	if _, err := a.finish(d, origin.Partition, part, result); err != nil {
		return d.blame(err)
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	a.changed = append(a.changed, d)
	return errChanged
}

func holds(g *filegroup.Group, file filegroup.File) bool {
	own, err := g.File(file.Origin.Path)
	return err == nil && own.Digest == file.Digest
}

// maker returns the source or program of this session that made a group, and its partition.
func (e *Engine) maker(id provenance.RecordID) (*Dataset, *partition) {
	if d := e.numbered(id.Dataset.Number); d != nil && id.Dataset.Session == e.session.ID {
		_, loads := d.op.(*groupSource)
		if parts := d.partitions(); (loads || d.runsProgram()) && id.Partition < len(parts) {
			return d, parts[id.Partition]
		}
	}
	return nil, nil
}

// untilStable runs an action, and runs it again for as long as it changes what it builds on.
// Each round gets at least one step further.
func (a *action) untilStable(body func(a *action) error) error {
	for {
		err := body(a)
		changed := map[*Dataset]bool{}
		for _, d := range a.changed {
			changed[d] = true
		}
		a.changed = nil
		for d := range changed {
			a.engine.noticeOnce(fmt.Sprintf("%s gave other bytes when its files were made again, so later steps run again too", d.label()))
			for _, later := range d.descendants() {
				later.forget()
			}
		}
		if len(changed) == 0 || !errors.Is(err, errChanged) {
			return err
		}
	}
}

// forget makes d as if it had just been declared.
func (d *Dataset) forget() {
	d.engine.memory.release(d.partitions())
	d.mu.Lock()
	defer d.mu.Unlock()
	d.parts, d.stored, d.reuses = nil, false, provenance.DatasetID{}
	if d.shape != nil {
		d.shape.settled = false
	}
}
