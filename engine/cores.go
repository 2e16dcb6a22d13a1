package engine

import (
	"context"
	"sync"
	"sync/atomic"
	"time"
)

// cores counts the goroutines that are running users' functions.
type cores struct{ busy atomic.Int64 }

// claim takes an idle core, if there is one.
func (c *cores) claim(workers int) bool {
	if c.busy.Add(1) > int64(workers) {
		c.busy.Add(-1)
		return false
	}
	return true
}

const (
	// recruitAfter is how long a batch runs alone.
	recruitAfter = 10 * time.Millisecond
	// rangeTime is about how long a goroutine works before it takes the next range.
	rangeTime = time.Millisecond
)

// share calls run on ranges that cover 0 to n-1. If that takes a while and cores are idle, they
// join in, so a few slow records run in parallel whatever the bounds of partitions. It returns the
// earliest failure and its index. pace carries the length of a range from one call to the next.
func (c *cores) share(ctx context.Context, workers, n int, pace *atomic.Int64, run func(ctx context.Context, from, to int) (int, error)) (int, error) {
	s := &sharing{run: run, pace: pace, end: n}
	c.busy.Add(1)
	var recruit func()
	recruit = func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		for spare := s.end - s.next; spare > 0 && c.claim(workers); spare-- {
			s.helpers.Go(func() {
				defer c.busy.Add(-1)
				s.work(ctx)
			})
		}
		if s.next < s.end {
			s.timer = time.AfterFunc(recruitAfter, recruit)
		}
	}
	if workers > 1 && n > 1 {
		s.mu.Lock()
		s.timer = time.AfterFunc(recruitAfter, recruit)
		s.mu.Unlock()
	}
	s.work(ctx)
	c.busy.Add(-1)
	s.helpers.Wait()
	if s.timer != nil {
		s.timer.Stop()
	}
	return s.end, s.err
}

// sharing is the state of one call of share.
type sharing struct {
	run     func(ctx context.Context, from, to int) (int, error)
	pace    *atomic.Int64
	helpers sync.WaitGroup

	mu        sync.Mutex
	timer     *time.Timer
	next, end int // the indexes not yet handed out; a failure moves end to its own
	err       error
	workers   []*worker
}

// worker is where one goroutine is, so that a failure before that can stop it.
type worker struct {
	from   int
	cancel context.CancelFunc
}

func (s *sharing) work(ctx context.Context) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	self := &worker{cancel: cancel}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.workers = append(s.workers, self)
	for size := int(max(1, s.pace.Load())); s.next < s.end; {
		from, to := s.next, min(s.next+size, s.end)
		self.from, s.next = from, to
		s.mu.Unlock()
		start := time.Now()
		done, err := s.run(ctx, from, to)
		if elapsed := time.Since(start); elapsed < rangeTime {
			size = min(max(size, 4*(to-from)), 1<<16)
		} else if elapsed > 4*rangeTime {
			size = max((to-from)/4, 1)
		}
		s.pace.Store(int64(min(size, max(to-from, int(s.pace.Load())))))
		s.mu.Lock()
		if err != nil && (s.err == nil || from+done < s.end) {
			s.end, s.err = from+done, err
			for _, other := range s.workers {
				if other.from > s.end {
					other.cancel()
				}
			}
		}
	}
}
