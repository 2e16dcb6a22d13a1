package engine

import (
	"bytes"
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/filegroup/task"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
	"github.com/scishell/scishell/store/block"
	"github.com/scishell/scishell/store/packed"
	"github.com/scishell/scishell/store/record"
)

// A resumed session declares the datasets of an earlier one again, under the same numbers, and
// then inherits what that one had computed.

// Declared returns the number of the latest dataset.
func (e *Engine) Declared() int {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.declared
}

// SkipTo leaves the numbers up to last unused.
func (e *Engine) SkipTo(last int) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.declared = max(e.declared, last)
}

// Numbered returns the dataset with a number, or nil.
func (e *Engine) Numbered(number int) *Dataset { return e.numbered(number) }

// Number returns d's number.
func (d *Dataset) Number() int { return d.id.Number }

// FirstAfter returns the lowest number above last among d and all that it is made from.
func (d *Dataset) FirstAfter(last int) int {
	return d.reach(func(d *Dataset) []*Dataset {
		return slices.DeleteFunc(slices.Clone(d.inputs), func(input *Dataset) bool { return input.id.Number <= last })
	})[0].id.Number
}

// Section returns the group of steps into which datasets are now declared.
func (e *Engine) Section() string {
	scope := e.scope()
	e.mu.Lock()
	defer e.mu.Unlock()
	return scope.section
}

// costlyGroups reports whether d's file groups could not be had again without repeating something.
func (d *Dataset) costlyGroups() bool {
	_, loads := d.op.(*groupSource)
	return d.groups && (d.runsProgram() || d.unstable() || loads && len(d.inputs) > 0)
}

// CompletedGroups returns, for Inherit, the file groups of the complete datasets that are not among had.
func (e *Engine) CompletedGroups(had map[int]bool) map[int][]byte {
	completed := map[int][]byte{}
	for _, d := range e.all() {
		if had[d.id.Number] || d.scope.job || !d.costlyGroups() || d.Describe().Count < 0 {
			continue
		}
		all := make([][][]byte, len(d.partitions()))
		for p := range all {
			if state := (slot{d, p}).computed(); state != nil && state.count > 0 {
				for _, g := range groupsOf(state.groups) {
					all[p] = append(all[p], g.MarshalRecord())
				}
			}
		}
		var data bytes.Buffer
		_ = gob.NewEncoder(&data).Encode(all) // bytes into a buffer
		completed[d.id.Number] = data.Bytes()
	}
	return completed
}

// Inherit gives each dataset the records and lineage of its namesake in an earlier session, where
// that was complete. groups gives what CompletedGroups did, or nil.
func (e *Engine) Inherit(ctx context.Context, session string, groups func(number int) []byte) error {
	facts, err := e.db.Datasets(ctx, session)
	if err != nil {
		return err
	}
	for _, fact := range facts {
		d := e.numbered(fact.ID.Number)
		if d == nil || d.opName != fact.Op {
			continue
		}
		d.mark(func(m *marks) { m.name = fact.Name })
		maker, parts, err := e.completed(ctx, fact)
		if err != nil {
			return err
		}
		if parts != nil && e.tracing() {
			d.inherit(ctx, maker, parts, groups(d.id.Number))
			if err := d.inheritSkipped(ctx); err != nil {
				return err
			}
		}
	}
	if e.tracing() {
		e.inheritRecalled(facts)
	}
	return ctx.Err()
}

// inheritRecalled puts on record again the steps of the modules whose functions were not called.
// They are no datasets of the session, so no call has declared them.
func (e *Engine) inheritRecalled(facts []provenance.Dataset) {
	var within string // the section of the stored module that the steps lead to
	for _, fact := range slices.Backward(facts) {
		if d := e.numbered(fact.ID.Number); d != nil {
			if within = ""; d.isStoredModule() {
				within = fact.Section + "/"
			}
		} else if within != "" && strings.HasPrefix(fact.Section+"/", within) {
			fact.ID.Session = e.session.ID
			for i := range fact.Inputs {
				fact.Inputs[i].Session = e.session.ID
			}
			e.recorder.Dataset(fact)
		}
	}
}

func (d *Dataset) isStoredModule() bool {
	_, stored := d.op.(storedModule)
	return stored
}

// completed returns the dataset that computed a recorded one, and its partitions if none is missing.
func (e *Engine) completed(ctx context.Context, fact provenance.Dataset) (provenance.DatasetID, []provenance.Partition, error) {
	if fact.Reuses.Number != 0 {
		maker, err := e.recordedFact(ctx, fact.Reuses)
		if err != nil {
			return fact.ID, nil, err
		}
		return e.completed(ctx, maker)
	}
	parts, err := e.db.PartitionsAt(ctx, fact.ID, nil)
	if err != nil || len(parts) != fact.Partitions {
		return fact.ID, nil, err
	}
	return fact.ID, append([]provenance.Partition{}, parts...), nil
}

// recordedFact gives a dataset with no partitions for one that is not on record.
func (e *Engine) recordedFact(ctx context.Context, id provenance.DatasetID) (provenance.Dataset, error) {
	all, err := e.db.Datasets(ctx, id.Session)
	if i := slices.IndexFunc(all, func(d provenance.Dataset) bool { return d.ID == id }); i >= 0 {
		return all[i], err
	}
	return provenance.Dataset{ID: id, Partitions: -1}, err
}

// RecordType returns the type of d's records.
func (d *Dataset) RecordType() reflect.Type { return d.typ.Reflect() }

// onlyRecorded is the operation of a dataset of which nothing is left but its values.
type onlyRecorded struct{}

func (onlyRecorded) plan(_ *action, d *Dataset) (int, error) { return len(d.partitions()), nil }

func (onlyRecorded) compute(*action, *Dataset, int) (made, error) {
	return made{}, errors.New("its recorded values are gone; declare it again")
}

// DeclareRecorded declares a recorded dataset under its number, without its code or inputs, and
// reports whether all its values were there to do so.
func (e *Engine) DeclareRecorded(ctx context.Context, id provenance.DatasetID, records reflect.Type) bool {
	fact, _ := e.recordedFact(ctx, id)
	maker, parts, _ := e.completed(ctx, fact) // what cannot be read is not there
	t, err := record.TypeOf(records)
	if err != nil || (&Dataset{step: step{typ: t}, engine: e}).inheritedValues(ctx, parts) == nil {
		return false
	}
	e.SkipTo(id.Number - 1)
	d, err := e.declare(step{opName: fact.Op, detail: fact.Detail, argument: fmt.Append(nil, maker), typ: t, op: onlyRecorded{}})
	if err == nil {
		d.inherit(ctx, maker, parts, nil)
	}
	return err == nil
}

func (d *Dataset) inherit(ctx context.Context, from provenance.DatasetID, facts []provenance.Partition, groups []byte) {
	states := d.inheritedValues(ctx, facts)
	if d.groups {
		states = d.inheritedGroups(ctx, groups, len(facts))
	}
	// What has nothing stored comes out the same if it is computed again from the same records.
	_, selects := d.op.(selector)
	sameInputs := !slices.ContainsFunc(d.inputs, func(input *Dataset) bool { return input.identity() == input.id })
	switch {
	case states != nil:
	case !sameInputs || d.runsProgram():
		return
	case d.unstable() && (!selects || !d.inheritPicks(ctx, from)):
		return
	}
	d.mu.Lock()
	d.reuses, d.stored = from, states != nil
	d.mu.Unlock()
	if states == nil {
		d.record()
		return
	}
	parts := newPartitions(len(states))
	for p, state := range states {
		parts[p].state.Store(state)
	}
	d.setPartitions(parts, 0)
}

// inheritSkipped lets Failed list the groups that a program's inherited result lacks.
func (d *Dataset) inheritSkipped(ctx context.Context) error {
	op, runs := d.op.(*program)
	if !runs || d.identity() == d.id {
		return nil
	}
	tasks, err := d.engine.db.Tasks(ctx, d.identity(), nil)
	for _, t := range tasks {
		if p := t.Record.Partition; t.State == provenance.Failed && p < len(d.partitions()) && (slot{d, p}).computed().count == 0 {
			op.skipped[p] = &task.Failure{Group: t.Group, Command: t.Command, ExitCode: t.ExitCode, Stderr: d.engine.lastLines(ctx, t.Stderr), Folder: t.Folder}
		}
	}
	return err
}

// lastLines returns the end of a recorded stream, or nothing if that is gone.
func (e *Engine) lastLines(ctx context.Context, stream store.Digest) string {
	blob, err := e.store.OpenContext(ctx, stream)
	if err != nil {
		return ""
	}
	defer func() { _ = blob.Close() }() // only read
	tail := make([]byte, min(blob.Size(), 8<<10))
	from := blob.Size() - int64(len(tail))
	n, _ := blob.ReadAt(tail, from)
	return task.LastLines(tail[:n], from > 0)
}

func (d *Dataset) inheritedValues(ctx context.Context, facts []provenance.Partition) (states []*computed) {
	for p, fact := range facts {
		if fact.Values.IsZero() || ctx.Err() != nil {
			return nil
		}
		if p == 0 && !d.reads(fact.Values) {
			return nil
		}
		states = append(states, &computed{count: fact.Count, values: fact.Values})
	}
	return states
}

// reads reports whether a block holds records of d's type.
func (d *Dataset) reads(values store.Digest) bool {
	data, err := d.engine.store.Get(values)
	if err != nil {
		return false
	}
	reader, err := block.Open(data)
	return err == nil && d.typ != nil && reader.Descriptor() == d.typ.Descriptor()
}

// inheritedGroups gives none if a file is gone, since only this session's own groups can be made again.
func (d *Dataset) inheritedGroups(ctx context.Context, data []byte, partitions int) (states []*computed) {
	var all [][][]byte
	if gob.NewDecoder(bytes.NewReader(data)).Decode(&all) != nil || len(all) != partitions {
		return nil
	}
	for _, marshalled := range all {
		var groups []*filegroup.Group
		for _, one := range marshalled {
			g, err := filegroup.Revive(d.engine.store, one)
			if err != nil || slices.ContainsFunc(g.Files(), func(f filegroup.File) bool {
				return !f.Digest.IsZero() && d.engine.store.Check(ctx, f.Digest) != nil
			}) {
				return nil
			}
			groups = append(groups, g)
		}
		states = append(states, &computed{count: len(groups), groups: d.batchOf(groups...)})
	}
	return states
}

// inheritPicks has a step that chooses records by chance choose those that it did before.
func (d *Dataset) inheritPicks(ctx context.Context, from provenance.DatasetID) bool {
	picks := map[int]packed.Ints{}
	err := d.engine.db.EdgesInto(ctx, from, nil, func(e provenance.Edges) error {
		picks[e.ChildPartition] = e.Parents
		return nil
	})
	if err == nil {
		d.args, d.op = picks, selector(func(_ *action, d *Dataset, p int, _ records) ([]uint32, error) {
			return d.args.(map[int]packed.Ints)[p].Uint32s([]uint32{}), nil
		})
	}
	return err == nil
}
