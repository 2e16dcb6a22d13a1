package engine

import (
	"cmp"
	"container/list"
	"sync"

	"github.com/scishell/scishell/store"
	"github.com/scishell/scishell/store/record"
)

// workerCache keeps the partitions of cached datasets in a worker's memory. All are at hand in the
// store too, so it can let any of them go.
type workerCache struct {
	limit int64

	mu      sync.Mutex
	bytes   int64
	used    list.List // of cached, least recently used first
	entries map[cacheKey]*list.Element
}

type cacheKey struct {
	dataset int
	block   store.Digest
}

type cached struct {
	cacheKey
	batch record.Batch
	bytes int64
}

func cacheKeyOf(d *Dataset, state *computed) cacheKey {
	return cacheKey{d.id.Number, cmp.Or(state.values, state.stashed)}
}

func (c *workerCache) get(key cacheKey) (record.Batch, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	entry := c.entries[key]
	if entry == nil {
		return record.Batch{}, false
	}
	c.used.MoveToBack(entry)
	return entry.Value.(cached).batch, true
}

// put makes room at the cost of other datasets alone, since a scan of too large a one would
// otherwise push out what it needs next.
func (c *workerCache) put(key cacheKey, batch record.Batch) {
	bytes := batch.Bytes()
	c.mu.Lock()
	defer c.mu.Unlock()
	c.drop(func(other cached) bool { return c.bytes+bytes > c.limit && other.dataset != key.dataset })
	if c.entries == nil {
		c.entries = map[cacheKey]*list.Element{}
	}
	if c.entries[key] == nil && c.bytes+bytes <= c.limit {
		c.entries[key], c.bytes = c.used.PushBack(cached{key, batch, bytes}), c.bytes+bytes
	}
}

// retain forgets all but some datasets.
func (c *workerCache) retain(datasets map[int]bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.drop(func(entry cached) bool { return !datasets[entry.dataset] })
}

func (c *workerCache) drop(unwanted func(cached) bool) {
	for entry := c.used.Front(); entry != nil; {
		value, next := entry.Value.(cached), entry.Next()
		if unwanted(value) {
			c.used.Remove(entry)
			delete(c.entries, value.cacheKey)
			c.bytes -= value.bytes
		}
		entry = next
	}
}
