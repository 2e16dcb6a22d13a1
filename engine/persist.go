package engine

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/scishell/scishell/engine/table"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
	"github.com/scishell/scishell/store/block"
)

const (
	// persistKind is the kind of the store's entries for persisted datasets.
	persistKind = "persist"
	// persistVersion is part of every key. It changes with the entry's layout, and whenever an
	// operation comes to give other records.
	persistVersion = "1"
)

// persisted is a stored dataset.
type persisted struct {
	Session    string               `json:"session"`
	Partitions []persistedPartition `json:"partitions"`
	Columns    table.Schema         `json:"columns,omitempty"` // of a table
	// Datasets gives, by key, the dataset that holds the facts of this one and of each it was made from.
	Datasets map[store.Digest]provenance.DatasetID `json:"datasets"`
}

type persistedPartition struct {
	Count  int          `json:"count"`
	Values store.Digest `json:"values"`
}

// persist plans d from what an earlier session stored, or else computes and stores it.
func (a *action) persist(d *Dataset) error {
	// File groups need nothing: the tasks that make them are reused one by one.
	if d.groups {
		return a.planOperation(d)
	}
	for _, step := range d.lineage() {
		if reason := step.unpersistable(); reason != "" {
			a.engine.noticeOnce(fmt.Sprintf("%s: %s is not persisted, because %s could give another result next time: %s", d.at, d.label(), step.label(), reason))
			return a.planOperation(d)
		}
	}
	keys, err := a.keysOf(d)
	if err != nil {
		return err
	}
	if d.started() || !a.reuse(d, keys) {
		if a.engine.config.DryRun {
			return a.planOperation(d)
		}
		if err := a.store(d, keys); err != nil {
			return err
		}
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.stored = true
	return nil
}

func (d *Dataset) unpersistable() string {
	if _, loads := d.op.(*groupSource); loads {
		return "" // it is known by what it loaded
	}
	for _, f := range d.functions {
		if f.facts.Unstable != "" {
			return f.facts.Unstable
		}
	}
	return ""
}

// keysOf names d, and all that it is made from, by their inputs' content, code and captured values.
func (a *action) keysOf(d *Dataset) (map[*Dataset]store.Digest, error) {
	keys, zone := map[*Dataset]store.Digest{}, localZone()
	for _, step := range d.lineage() {
		if op, ok := step.op.(storedModule); ok {
			keys[step] = op.key
			continue
		}
		var text []byte
		add := func(parts ...[]byte) {
			for _, part := range parts {
				text = append(binary.AppendUvarint(text, uint64(len(part))), part...)
			}
		}
		add(fmt.Append(nil, persistVersion, a.engine.tracing()), []byte(step.opName))
		if !step.isTable() { // whose columns follow from the rest, and may not be known yet
			add([]byte(step.typ.Descriptor()))
		}
		if _, reads := step.op.(*textFiles); !reads && !step.runsProgram() {
			add([]byte(step.detail), step.argument)
		}
		for _, input := range step.inputs {
			key := keys[input]
			add(key[:])
		}
		for _, f := range step.functions {
			add(f.facts.Fingerprint[:], zone)
		}
		if err := a.contentOf(step, step == d, add); err != nil {
			return nil, err
		}
		keys[step] = store.Sum(text)
	}
	return keys, nil
}

// localZone tells time zones apart. A function needs no clock to depend on one: time.Unix will do.
func localZone() (text []byte) {
	for year := 1970; year < 2040; year += 10 {
		for _, month := range []time.Month{time.January, time.July} {
			text = time.Date(year, month, 1, 0, 0, 0, 0, time.UTC).Local().AppendFormat(text, "MST-0700")
		}
	}
	return text
}

// contentOf adds what comes into a dataset from outside. Paths count, since lineage names them.
func (a *action) contentOf(d *Dataset, planning bool, add func(...[]byte)) error {
	switch op := d.op.(type) {
	case *literal:
		data, err := block.Encode(op.all, block.Fast)
		add(data)
		return d.blame(err)
	case *textFiles:
		var err error
		if planning {
			err = a.planOperation(d)
		} else {
			_, err = a.plan(d)
		}
		for i := 0; i < len(op.files) && err == nil; i++ {
			err = op.files[i].addContent(a, add)
		}
		return d.blame(err)
	case *tableSource:
		return d.blame(op.addContent(a, d, add))
	case *groupSource, *program:
		all, err := a.members(d)
		for _, m := range all {
			stdout := m.group.StdoutDigest()
			add(fmt.Append(nil, m.partition), m.group.ContentKey(), stdout[:])
			for _, file := range m.group.Files() {
				add([]byte(file.Source))
			}
		}
		// The lineage that is reused with the records must name the commands that made them now.
		add([]byte(d.detail))
		return err
	}
	return nil
}

// reuse takes d's partitions from the store, if they and their lineage are all there.
func (a *action) reuse(d *Dataset, keys map[*Dataset]store.Digest) bool {
	entry, err := a.loadPersisted(keys[d])
	if err != nil {
		if errors.Is(err, store.ErrDamaged) {
			a.engine.notice(fmt.Sprintf("the stored result of %s is computed again: %v", d.label(), err))
		}
		return false
	}
	parts := newPartitions(len(entry.Partitions))
	for p, stored := range entry.Partitions {
		parts[p].state.Store(&computed{count: stored.Count, values: stored.Values})
	}
	// Equal keys mean equal records, so the steps that were skipped have their facts already.
	for step, key := range keys {
		if earlier, ok := entry.Datasets[key]; ok && earlier != step.id && !step.started() {
			step.mu.Lock()
			step.reuses = earlier
			step.mu.Unlock()
			step.record()
		}
	}
	if d.isTable() {
		d.setColumns(entry.Columns)
	}
	d.setPartitions(parts, 0)
	return true
}

func (a *action) loadPersisted(key store.Digest) (entry persisted, err error) {
	data, err := a.engine.store.Entry(persistKind, key)
	if err != nil {
		return entry, err
	}
	if err := json.Unmarshal(data, &entry); err != nil {
		return entry, fmt.Errorf("its entry is %w: %w", store.ErrDamaged, err)
	}
	for _, part := range entry.Partitions {
		if err := a.engine.store.Check(a.ctx, part.Values); err != nil {
			return entry, err
		}
	}
	_, err = a.engine.db.Session(a.ctx, entry.Session) // gc may have taken its lineage
	return entry, err
}

// store computes d and stores it under its key.
func (a *action) store(d *Dataset, keys map[*Dataset]store.Digest) error {
	if err := a.planOperation(d); err != nil {
		return err
	}
	if err := a.runTasks(d); err != nil {
		return err
	}
	parts := d.partitions()
	entry := persisted{Session: a.engine.session.ID, Partitions: make([]persistedPartition, len(parts)), Datasets: map[store.Digest]provenance.DatasetID{}}
	entry.Columns, _ = d.KnownColumns()
	refs := make([]store.Digest, len(parts))
	err := a.engine.executor.pull(a, d.slots(0, len(parts)), func(a *action, p int, got records) (_ func() error, err error) {
		state := *parts[p].state.Load()
		if state.values.IsZero() {
			if state.values, _, err = a.putBlock(got.batch()); err != nil {
				return nil, err
			}
			parts[p].state.Store(&state)
		}
		entry.Partitions[p], refs[p] = persistedPartition{state.count, state.values}, state.values
		return nil, nil
	})
	if err != nil {
		return err
	}
	for step, key := range keys {
		if _, taken := entry.Datasets[key]; !taken || step == d {
			entry.Datasets[key] = step.identity()
		}
	}
	data, err := json.Marshal(entry)
	// The lineage must be there before the entry that points to it.
	if err = errors.Join(err, a.engine.recorder.Flush()); err != nil {
		return err
	}
	return a.engine.store.SetEntry(persistKind, keys[d], data, refs)
}
