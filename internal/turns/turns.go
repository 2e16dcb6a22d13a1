// Package turns lets goroutines take turns at a key, so that work on it is done once and the
// others find it done.
package turns

import (
	"context"
	"sync"
)

// At is a lock for each key. The zero value is ready for use.
type At[K comparable] struct {
	mu    sync.Mutex
	taken map[K]chan struct{}
}

// Take waits until nobody else has the key, or ctx is done. The turn lasts until done is called.
func (t *At[K]) Take(ctx context.Context, key K) (done func(), err error) {
	for {
		t.mu.Lock()
		other, busy := t.taken[key]
		if !busy {
			if t.taken == nil {
				t.taken = map[K]chan struct{}{}
			}
			own := make(chan struct{})
			t.taken[key] = own
			t.mu.Unlock()
			return func() {
				t.mu.Lock()
				defer t.mu.Unlock()
				delete(t.taken, key)
				close(own)
			}, nil
		}
		t.mu.Unlock()
		select {
		case <-other:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}
