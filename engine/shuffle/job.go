package shuffle

import (
	"context"
	"errors"
	"math"
	"sync"
	"sync/atomic"

	"github.com/scishell/scishell/store/record"
)

// limits shares out the memory bound. No operation has all of its mechanisms full at once.
// Only the last two may show in a result, so they never depend on the Env.
type limits struct {
	held    int // bytes of frames that wait in memory
	table   int // bytes of a numbering's table and keys
	flight  int // bytes of the tasks in one queue
	run     int // bytes sorted at once, or scattered to buckets at once
	chunk   int // bytes of a run that are read back at once
	merge   int // bytes of the chunks of all runs that are merged at once
	window  int // bytes that a merge hands on at once
	buckets int // how many ways a numbering splits the keys that it has no room for

	segment          int // bytes of rows that one task of a cluster puts in order
	sourcesPerBucket int

	partitionRecords, partitionBytes int
}

func limitsOf(env Env) limits {
	const kB, mB = 1 << 10, 1 << 20
	memory := int(env.Memory)
	if memory <= 0 {
		memory = math.MaxInt
	}
	share := func(parts, least, most int) int { return min(max(memory/parts, least), most) }
	l := limits{
		held:    memory / 4,
		table:   share(4, 256*kB, math.MaxInt32*16),
		flight:  memory / 4,
		run:     share(12, 256*kB, 32*mB),
		chunk:   share(3072, 16*kB, 512*kB),
		merge:   share(6, 512*kB, 128*mB),
		window:  share(32, 64*kB, 2*mB),
		buckets: share(mB, 16, 128),

		segment:          32 * mB,
		sourcesPerBucket: 4,

		partitionRecords: 1 << 16,
		partitionBytes:   8 * mB,
	}
	if env.tune != nil {
		env.tune(&l)
	}
	return l
}

// job is one run of an operation.
type job struct {
	Env
	limits
	ctx     context.Context
	out     Output
	turns   chan struct{} // holds a token for each task at work
	tasks   sync.WaitGroup
	scratch scratch
	reports *queue[struct{}] // calls of out

	largestInput atomic.Int64 // bytes of the largest partition so far
	spareTables  sync.Pool    // for the keys of one partition
}

// perform runs an operation. On every way out its tasks have ended and its scratch file is gone.
func perform(ctx context.Context, env Env, out Output, operation func(*job) error) error {
	env.Workers = max(env.Workers, 1)
	inner, cancel := context.WithCancel(ctx)
	j := &job{Env: env, limits: limitsOf(env), ctx: inner, out: out, turns: make(chan struct{}, env.Workers)}
	j.reports = newQueue(j, func(struct{}) error { return nil })
	defer func() {
		cancel()
		j.tasks.Wait()
		j.scratch.close()
	}()
	err := operation(j)
	if err == nil {
		err = j.reports.drain()
	}
	if stopped := ctx.Err(); stopped != nil && !errors.Is(err, stopped) {
		return stopped
	}
	return err
}

// get computes a partition.
func (j *job) get(in Input, p int) (record.Batch, error) {
	b, err := in.Get(j.ctx, p)
	if err != nil || b.Len() == 0 {
		return in.Type().Make(0), err
	}
	raise(&j.largestInput, b.Bytes())
	return b, nil
}

// report calls the output in the background, on data of the given size.
func (j *job) report(bytes int, call func() error) error {
	return j.reports.submit(bytes, func() (struct{}, error) { return struct{}{}, call() })
}

// blame names the record on which a user's function failed.
func (j *job) blame(e RecordError) error {
	if err := j.ctx.Err(); err != nil {
		return err
	}
	return &e
}

func raise(most *atomic.Int64, value int64) {
	for old := most.Load(); value > old && !most.CompareAndSwap(old, value); {
		old = most.Load()
	}
}
