package task

import (
	"container/list"
	"context"
	"sync"
)

// demand is what a task wants of the machine.
type demand struct {
	threads int
	memory  int64
}

// slots shares out threads and memory strictly in order of asking, so that small tasks cannot starve
// a large one. A demand for more than there is gets the machine to itself.
type slots struct {
	mu          sync.Mutex
	total, used demand
	waiting     list.List // of *waiter
}

type waiter struct {
	demand
	admitted chan struct{}
}

func newSlots(threads int, memory int64) *slots { return &slots{total: demand{threads, memory}} }

func (s *slots) resize(threads int, memory int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.total = demand{threads, memory}
	s.admit()
}

func (s *slots) acquire(ctx context.Context, d demand) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	w := &waiter{d, make(chan struct{})}
	s.mu.Lock()
	place := s.waiting.PushBack(w)
	s.admit()
	s.mu.Unlock()
	select {
	case <-w.admitted:
		return nil
	case <-ctx.Done():
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	select {
	case <-w.admitted:
		return nil
	default:
		s.waiting.Remove(place)
		s.admit()
		return ctx.Err()
	}
}

func (s *slots) release(d demand) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.used = demand{s.used.threads - d.threads, s.used.memory - d.memory}
	s.admit()
}

func (s *slots) admit() {
	for first := s.waiting.Front(); first != nil; first = s.waiting.Front() {
		w := first.Value.(*waiter)
		fits := w.threads <= s.total.threads-s.used.threads && (s.total.memory == 0 || w.memory <= s.total.memory-s.used.memory)
		if !fits && s.used.threads > 0 {
			return
		}
		s.used = demand{s.used.threads + w.threads, s.used.memory + w.memory}
		s.waiting.Remove(first)
		close(w.admitted)
	}
}
