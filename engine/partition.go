package engine

import (
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/scishell/scishell/internal/size"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
	"github.com/scishell/scishell/store/block"
	"github.com/scishell/scishell/store/packed"
	"github.com/scishell/scishell/store/record"
)

// partition is one part of a planned dataset.
type partition struct {
	computing gate
	state     atomic.Pointer[computed] // nil until it has been computed
	holding   *holding                 // guarded by the pool
}

// computed is what stays known of a partition, and the ways to have its records back.
type computed struct {
	count  int
	groups record.Batch // file groups are small, and always kept
	values store.Digest // the recorded block
	picks  *packed.Ints // the records' places in the same partition of the input

	// On a cluster, a block of the records and the picks may lie in the stash.
	stashed, picksAt store.Digest
	holder           string // the executor that last had it cached
}

// made is a partition as an operation gives it.
type made struct {
	records
	edges []edge
	spans []provenance.Span
}

// edge ties records of a partition to records of one partition of an input.
type edge struct {
	input, partition  int
	children, parents packed.Ints
}

// oneToOne ties each of n records to the one in the same place.
func oneToOne(input, partition, n int) []edge {
	all := packed.Sequence(0, 1, n)
	return []edge{{input, partition, all, all}}
}

// eachFrom ties record i to record parents[i].
func eachFrom(partition int, parents packed.Ints) []edge {
	return []edge{{0, partition, packed.Sequence(0, 1, parents.Len()), parents}}
}

// parentEdges is eachFrom for parents that are packed only if lineage is recorded.
func (a *action) parentEdges(partition int, parents []uint32) []edge {
	if !a.engine.tracing() {
		return nil
	}
	return eachFrom(partition, packed.Of(parents))
}

// fromAll ties the only record of a partition to the n records of one of the input's.
func fromAll(partition, n int) edge {
	return edge{0, partition, packed.Sequence(0, 0, n), packed.Sequence(0, 1, n)}
}

func newPartitions(n int) []*partition {
	parts := make([]*partition, n)
	for p := range parts {
		parts[p] = &partition{computing: newGate()}
	}
	return parts
}

// plan readies d to be computed, and returns its number of partitions.
func (a *action) plan(d *Dataset) (int, error) {
	if err := a.checkNotWaitedFor(d); err != nil {
		return 0, err
	}
	if err := d.planning.enter(a.ctx); err != nil {
		return 0, err
	}
	defer d.planning.leave()
	d.mu.Lock()
	persist := d.marked.persisted && !d.stored
	d.mu.Unlock()
	var err error
	if persist {
		err = a.upTo(0).persist(d)
	} else {
		err = a.planOperation(d)
	}
	return len(d.partitions()), d.blame(err)
}

func (a *action) planOperation(d *Dataset) error {
	before := d.partitions()
	if before != nil && (d.toCome() == 0 || a.horizon > 0 && len(before) >= a.horizon) {
		return nil
	}
	if err := a.settleShape(d); err != nil {
		return err
	}
	n, err := d.op.plan(a, d)
	if err != nil {
		return err
	}
	if _, isWide := d.op.(*wide); isWide { // it has filled its partitions already
		return nil
	}
	unplanned := 0
	if op, grows := d.op.(*groupText); grows {
		unplanned = op.unplanned(d)
	}
	for _, input := range d.streams() {
		unplanned += input.toCome()
	}
	d.setPartitions(append(append(newPartitions(0), before...), newPartitions(n-len(before))...), unplanned)
	return nil
}

// toCome guesses how many partitions the plan of d lacks. It is 0 exactly when that is complete.
func (d *Dataset) toCome() int {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.parts == nil {
		return 1
	}
	return d.unplanned
}

func (d *Dataset) setPartitions(parts []*partition, unplanned int) {
	d.mu.Lock()
	d.parts, d.unplanned = parts, unplanned
	d.mu.Unlock()
	d.record()
}

// started reports whether any partition has been computed.
func (d *Dataset) started() bool {
	for _, part := range d.partitions() {
		if part.state.Load() != nil {
			return true
		}
	}
	return false
}

// get returns a partition of a planned dataset, computing it if it cannot be read back.
func (a *action) get(d *Dataset, p int) (records, error) { return a.engine.executor.get(a, slot{d, p}) }

func (local) get(a *action, s slot) (records, error) {
	d, p := s.dataset, s.index
	parts := d.partitions()
	if p >= len(parts) {
		return records{}, d.blame(errChanged)
	}
	part := parts[p]
	if err := part.computing.enter(a.ctx); err != nil {
		return records{}, err
	}
	defer part.computing.leave()
	if got, found, err := a.readBack(d, p, part); found || err != nil {
		return got, d.blame(err)
	}
	result, err := d.op.compute(a, d, p)
	if err != nil {
		return records{}, d.blame(err)
	}
	got, err := a.finish(d, p, part, result)
	return got, d.blame(err)
}

func (a *action) readBack(d *Dataset, p int, part *partition) (got records, found bool, err error) {
	state := part.state.Load()
	if state == nil {
		return got, false, nil
	}
	if d.groups {
		return records{all: state.groups}, true, nil
	}
	if got.all, found, err = a.engine.memory.get(d, part); found || err != nil {
		return got, found, err
	}
	switch {
	case state.atHand(d):
		if got.all, err = a.readBlock(d, state); isLost(err) {
			return got, false, a.lostValues(d, err)
		} else if err != nil {
			return got, false, err
		}
	case state.picks != nil && d.inputs[0].repeatable(p):
		if got, err = a.get(d.inputs[0], p); err != nil {
			return got, false, err
		}
		got = got.pick(state.picks.Uint32s(nil))
	default:
		return got, false, nil
	}
	if d.marks().cached {
		got, err = a.hold(d, part, got)
	}
	return got, true, err
}

// readBlock returns the records of a partition that is at hand.
func (a *action) readBlock(d *Dataset, state *computed) (record.Batch, error) {
	get, digest := a.engine.store.Get, state.values
	if digest.IsZero() {
		get, digest = a.stash().Get, state.stashed
	}
	data, err := get(digest)
	if err != nil {
		return record.Batch{}, err
	}
	return block.Decode(data, d.typ, a.engine.revive)
}

// lostValues decides what to do about a recorded block that is gone: nil means to compute it again.
func (a *action) lostValues(d *Dataset, cause error) error {
	d.mu.Lock()
	reused := d.stored && d.reuses.Number != 0
	d.mu.Unlock()
	if _, isWide := d.op.(*wide); isWide && !d.deterministic() || reused {
		return fmt.Errorf("its recorded values cannot be read: %w; declare the dataset again to compute it afresh", cause)
	}
	a.engine.noticeOnce(fmt.Sprintf("recorded values of %s cannot be read, so they are computed again: %v", d.label(), cause))
	return nil
}

// repeatable reports whether getting a computed partition again is sure to give the same records.
func (d *Dataset) repeatable(p int) bool {
	parts := d.partitions()
	if p >= len(parts) {
		return false
	}
	state := parts[p].state.Load()
	if state == nil {
		return false
	}
	switch op := d.op.(type) {
	case *textFiles, *literal, *tableSource:
		return true
	case *union:
		if input, q := op.locate(d, p); d.inputs[input].repeatable(q) {
			return true
		}
	}
	return state.atHand(d) || d.engine.memory.has(parts[p]) ||
		(state.picks != nil || !state.picksAt.IsZero()) && d.inputs[0].repeatable(p)
}

// kept reports whether partitions must stay at hand though the user has not cached them.
func (d *Dataset) kept() bool {
	_, isWide := d.op.(*wide)
	return isWide || d.engine.keepsValues() && d.marks().schema != nil
}

// finish records a partition that has just been made, and keeps it if it is to be kept.
func (a *action) finish(d *Dataset, p int, part *partition, result made) (got records, err error) {
	got = result.records
	state := &computed{count: got.count()}
	fact := provenance.Partition{Dataset: d.identity(), Index: p, Count: state.count, Spans: result.spans}
	m := d.marks()
	if _, selects := d.op.(selector); selects && len(result.edges) > 0 {
		state.picks = &result.edges[0].parents
	}
	switch {
	case d.groups:
		if state.groups, fact.Groups, err = a.stampGroups(d, p, got.batch()); err != nil {
			return got, err
		}
		got = records{all: state.groups}
	case d.values == provenance.InBlocks && a.engine.keepsValues() && !m.ignored && m.schema == nil:
		if state.values, err = a.recordValues(d, got.batch()); err != nil {
			return got, err
		}
		fact.Values = state.values
	}
	if m.schema != nil && a.engine.keepsValues() && !m.ignored {
		if fact.Rows, err = a.recordRows(d, m.schema, got.batch()); err != nil {
			return got, err
		}
	}
	// A repeat is recorded only if it may differ, so that lineage tells what the user saw last.
	previous := part.state.Swap(state)
	if previous == nil || previous.count != state.count || d.unstable() {
		a.recordPartition(d, fact, result.edges)
	}
	if !d.groups && (m.cached || d.kept()) {
		return a.hold(d, part, got)
	}
	return got, nil
}

func (a *action) hold(d *Dataset, part *partition, got records) (records, error) {
	batch := got.compact()
	return records{all: batch, backing: got.backing}, a.engine.executor.keep(a, d, part, batch)
}

func (a *action) recordPartition(d *Dataset, fact provenance.Partition, edges []edge) {
	if !a.engine.tracing() || fact.Dataset != d.id {
		return
	}
	for _, e := range edges {
		a.engine.recorder.Edges(provenance.Edges{
			Dataset: d.id, Input: e.input, ChildPartition: fact.Index, ParentPartition: e.partition,
			Children: e.children, Parents: e.parents,
		})
	}
	a.engine.recorder.Partition(fact)
}

// recordValues stores a block of records, unless the dataset has spent its budget.
func (a *action) recordValues(d *Dataset, batch record.Batch) (store.Digest, error) {
	if budget := a.settings.ValueBudget; d.valueBytes.Load() >= budget {
		a.engine.noticeOnce(fmt.Sprintf("%s has more than %s of values, so the rest are not recorded; its lineage is (--value-budget raises the limit)",
			d.label(), size.Format(budget)))
		return store.Digest{}, nil
	}
	digest, n, err := a.putBlock(batch)
	if errors.Is(err, record.ErrNesting) {
		a.engine.noticeOnce(fmt.Sprintf("the values of %s are not recorded, though its lineage is: %s", d.label(), plainNames(err.Error())))
		return store.Digest{}, nil
	}
	d.valueBytes.Add(int64(n))
	return digest, err
}

func (a *action) putBlock(batch record.Batch) (store.Digest, int, error) {
	data, err := block.Encode(batch, block.Compact)
	if err != nil {
		return store.Digest{}, 0, err
	}
	digest, err := a.engine.store.Put(data)
	return digest, len(data), err
}
