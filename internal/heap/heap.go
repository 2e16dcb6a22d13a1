// Package heap paces the garbage collector to the memory that a session may use.
//
// Go lets the heap grow to twice what is live. That is too little while records stream through a
// small heap, where the collector would run all the time, and too much once the live heap nears the
// memory setting, or holds few pointers.
package heap

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
	"sync/atomic"
)

const (
	// streamingRoom is how much garbage may pile up while records are being computed.
	streamingRoom = 384 << 20
	// The garbage between two collections need be no more than these allow, as each then costs little.
	leastRoom      = 64 << 20
	roomPerScanned = 8
	// runtimeRoom is for what the run-time needs beside the heap.
	runtimeRoom = 64 << 20
)

var (
	limit     atomic.Int64
	streaming atomic.Int64
	start     sync.Once
)

// Govern paces the whole process from now on, so it is for a program and not for a library. It does
// nothing if the user has set GOGC or GOMEMLIMIT.
func Govern(memory int64) {
	limit.Store(memory)
	if os.Getenv("GOGC") == "" && os.Getenv("GOMEMLIMIT") == "" {
		start.Do(afterNextCollection)
	}
}

// Resize follows a change of the memory setting.
func Resize(memory int64) { limit.Store(memory) }

// Streaming says that records are being computed, until done is called.
func Streaming() (done func()) {
	streaming.Add(1)
	return func() { streaming.Add(-1) }
}

func afterNextCollection() {
	runtime.AddCleanup(new([64]byte), func(struct{}) {
		samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/stack:bytes"}, {Name: "/gc/scan/heap:bytes"}}
		metrics.Read(samples)
		live, stacks, memory := int64(samples[0].Value.Uint64()), int64(samples[1].Value.Uint64()), limit.Load()
		debug.SetGCPercent(percent(live, int64(samples[2].Value.Uint64()), memory, streaming.Load() > 0))
		// A limit also has free pages handed back. It always leaves room, so the collector cannot thrash.
		debug.SetMemoryLimit(max(memory+memory/2, live+live/2) + 4*stacks + runtimeRoom)
		afterNextCollection()
	}, struct{}{})
}

// percent returns by how much the heap may grow before the next collection. scanned is the part of live that holds pointers.
func percent(live, scanned, limit int64, streaming bool) int {
	const small = 32 << 20 // below it, there is nothing to gain either way
	if live < small {
		return 100
	}
	room := live
	if streaming {
		room = max(live, streamingRoom)
	}
	room = max(min(room, limit+limit/2-live), live/3)
	// Numbers and text cost the collector nothing, and memory that is used again is faster than fresh.
	room = min(room, max(leastRoom, roomPerScanned*scanned))
	return int(max(1, 100*room/live))
}
