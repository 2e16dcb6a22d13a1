package engine

import (
	"container/list"
	"errors"
	"fmt"
	"os"
	"sync"

	"github.com/scishell/scishell/store"
	"github.com/scishell/scishell/store/block"
	"github.com/scishell/scishell/store/record"
)

// Shares of the memory setting, in percent. The rest is for the partitions in flight.
const (
	poolShare    = 45
	shuffleShare = 35
)

// largeResult is the size from which an idle result is worth computing again to have its memory.
const largeResult = 32 << 20

// pool keeps partitions in memory, and on disk when there are too many.
type pool struct {
	engine *Engine

	mu       sync.Mutex
	resident list.List // of *holding, least recently used first
	bytes    int64
	actions  int // under way
}

// holding is a partition that the pool has, in memory, in a file, or both.
type holding struct {
	dataset *Dataset
	part    *partition
	batch   record.Batch
	bytes   int64
	entry   *list.Element // nil unless it counts as resident
	file    string
	used    bool // since the pool was last at rest
}

func newPool(e *Engine) *pool { return &pool{engine: e} }

func (m *pool) limit() int64 { return m.engine.Settings().Memory / 100 * poolShare }

func (m *pool) has(part *partition) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return part.holding != nil
}

// hold takes a partition in, and makes room by moving others out.
func (m *pool) hold(d *Dataset, part *partition, batch record.Batch) error {
	h := &holding{dataset: d, part: part, batch: batch, bytes: batch.Bytes(), used: true}
	limit := m.limit()
	m.release([]*partition{part})
	m.mu.Lock()
	part.holding = h
	m.admit(h)
	var victims []*holding
	for m.bytes > limit {
		victim := m.leastWanted()
		m.dismiss(victim)
		victims = append(victims, victim)
	}
	m.mu.Unlock()
	var err error
	for _, victim := range victims {
		err = errors.Join(err, m.evict(victim))
	}
	return err
}

func (m *pool) admit(h *holding) {
	h.entry = m.resident.PushBack(h)
	m.bytes += h.bytes
}

func (m *pool) dismiss(h *holding) {
	if h.entry != nil {
		m.resident.Remove(h.entry)
		h.entry = nil
		m.bytes -= h.bytes
	}
}

// leastWanted prefers what the user did not ask to cache.
func (m *pool) leastWanted() *holding {
	for entry := m.resident.Front(); entry != nil; entry = entry.Next() {
		if h := entry.Value.(*holding); !h.dataset.marks().cached {
			return h
		}
	}
	return m.resident.Front().Value.(*holding)
}

// evict lets go of a dismissed partition's memory, once it can be read back from elsewhere.
// If it cannot be written, it stays.
func (m *pool) evict(h *holding) error {
	m.mu.Lock()
	batch, file := h.batch, h.file
	m.mu.Unlock()
	if h.dataset.marks().cached {
		m.engine.noticeOnce(fmt.Sprintf("%s does not fit in memory, so some of it is read from disk (--memory raises the limit)", h.dataset.label()))
	}
	var err error
	if file == "" && !h.recorded() {
		file, err = m.spill(batch)
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	switch {
	case h.part.holding != h:
		removeSpill(file)
	case err != nil:
		m.admit(h)
	case file == "":
		h.part.holding = nil
	default:
		h.batch, h.file = record.Batch{}, file
	}
	return err
}

func (h *holding) recorded() bool {
	state := h.part.state.Load()
	return state != nil && !state.values.IsZero()
}

func (m *pool) spill(batch record.Batch) (string, error) {
	data, err := block.Encode(batch, block.Fast)
	if err != nil {
		return "", err
	}
	dir, err := m.engine.scratchDir()
	if err != nil {
		return "", err
	}
	file, err := os.CreateTemp(dir, "partition-")
	if err != nil {
		return "", store.Explain(err, dir)
	}
	_, err = file.Write(data)
	if err = errors.Join(err, file.Close()); err != nil {
		removeSpill(file.Name())
		return "", store.Explain(err, dir)
	}
	return file.Name(), nil
}

func removeSpill(file string) {
	if file != "" {
		_ = os.Remove(file) // what is left goes with the session's scratch folder
	}
}

// get returns a partition if the pool has it. One that was on disk moves back in only if there is
// room, since a scan of too large a dataset would otherwise push out what it needs next.
func (m *pool) get(d *Dataset, part *partition) (batch record.Batch, found bool, err error) {
	limit := m.limit()
	m.mu.Lock()
	h := part.holding
	if h == nil {
		m.mu.Unlock()
		return batch, false, nil
	}
	if h.used = true; h.entry != nil {
		m.resident.MoveToBack(h.entry)
	}
	batch, file := h.batch, h.file
	m.mu.Unlock()
	if batch.Type() != nil {
		return batch, true, nil
	}
	data, err := os.ReadFile(file)
	if err == nil {
		batch, err = block.Decode(data, d.typ, m.engine.revive)
	}
	if err != nil {
		return batch, false, fmt.Errorf("reading a spilled partition: %w", err)
	}
	cached := d.marks().cached
	m.mu.Lock()
	defer m.mu.Unlock()
	if cached && part.holding == h && m.bytes+h.bytes <= limit {
		h.batch = batch
		m.admit(h)
	}
	return batch, true, nil
}

// release forgets partitions.
func (m *pool) release(parts []*partition) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, part := range parts {
		if h := part.holding; h != nil {
			m.dismiss(h)
			removeSpill(h.file)
			part.holding = nil
		}
	}
}

// begin notes that an action is under way, until trim is called.
func (m *pool) begin() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.actions++
}

// trim ends an action. Of what nobody asked to cache, it forgets all that the store can give back,
// and the large results that have lain unused for a whole action and can be computed again.
func (m *pool) trim() {
	var spare []*partition
	idle, wanted := map[*Dataset]int64{}, map[*Dataset]bool{}
	m.mu.Lock()
	m.actions--
	for entry := m.resident.Front(); entry != nil; entry = entry.Next() {
		h := entry.Value.(*holding)
		if h.used || m.actions > 0 || h.dataset.marks().cached {
			wanted[h.dataset] = true
		}
		if h.recorded() && !h.dataset.marks().cached {
			spare = append(spare, h.part)
		}
		idle[h.dataset] += h.bytes
		h.used = h.used && m.actions > 0
	}
	m.mu.Unlock()
	for d, bytes := range idle {
		if bytes > largeResult && !wanted[d] && !m.engine.keepsValues() && d.deterministic() {
			spare = append(spare, d.partitions()...)
		}
	}
	m.release(spare)
}
