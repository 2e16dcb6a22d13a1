package shuffle

import "sync/atomic"

// A queue runs tasks in parallel and hands back their results in the order of submission. So the
// first error that it gives is the same whatever the timing. One goroutine uses all the queues of
// a job, and tasks never wait for each other.
type queue[T any] struct {
	j       *job
	consume func(T) error // takes the results in submit and drain
	tasks   []*task[T]
	largest *atomic.Int64 // the most bytes that a task has needed
	running atomic.Int64
	wake    chan struct{}
}

type task[T any] struct {
	result T
	err    error
	done   atomic.Bool
}

// taskOverhead bounds how many tasks of no size can wait behind a slow one.
const taskOverhead = 1 << 10

func newQueue[T any](j *job, consume func(T) error) *queue[T] {
	return &queue[T]{j: j, consume: consume, largest: new(atomic.Int64), wake: make(chan struct{}, 1)}
}

// inOrder computes n results in parallel, each from one partition or less, and consumes them in order.
func inOrder[T any](j *job, n int, compute func(i int) (T, error), consume func(T) error) error {
	q := newQueue(j, consume)
	q.largest = &j.largestInput
	for i := range n {
		if err := q.submit(0, func() (T, error) { return compute(i) }); err != nil {
			return err
		}
	}
	return q.drain()
}

// submit starts a task that needs about that many bytes, after consuming results to make room.
func (q *queue[T]) submit(bytes int, work func() (T, error)) error {
	for q.full() {
		if err := q.consumeNext(); err != nil {
			return err
		}
	}
	q.push(bytes, work)
	return nil
}

// drain consumes all results.
func (q *queue[T]) drain() error {
	for len(q.tasks) > 0 {
		if err := q.consumeNext(); err != nil {
			return err
		}
	}
	return nil
}

func (q *queue[T]) consumeNext() error {
	result, err := q.pop()
	if err != nil {
		return err
	}
	return q.consume(result)
}

// full reports whether the oldest result should be taken before another task starts. While the
// oldest task is slow, later ones go on for as long as their results fit.
func (q *queue[T]) full() bool {
	for {
		switch n := len(q.tasks); {
		case n >= 2 && (n+1)*int(q.largest.Load()+taskOverhead) > q.j.flight:
			return true
		case n <= q.j.Workers:
			return false
		case q.tasks[0].done.Load():
			return true
		case int(q.running.Load()) <= q.j.Workers:
			return false
		}
		<-q.wake
	}
}

func (q *queue[T]) push(bytes int, work func() (T, error)) {
	raise(q.largest, int64(bytes))
	t := new(task[T])
	q.tasks = append(q.tasks, t)
	q.running.Add(1)
	q.j.tasks.Go(func() {
		q.j.turns <- struct{}{}
		if t.err = q.j.ctx.Err(); t.err == nil {
			t.result, t.err = work()
		}
		<-q.j.turns
		t.done.Store(true)
		q.running.Add(-1)
		select {
		case q.wake <- struct{}{}:
		default:
		}
	})
}

// pop waits for the oldest result.
func (q *queue[T]) pop() (T, error) {
	t := q.tasks[0]
	q.tasks[0], q.tasks = nil, q.tasks[1:]
	for !t.done.Load() {
		<-q.wake
	}
	if t.err == nil {
		t.err = q.j.ctx.Err()
	}
	return t.result, t.err
}
