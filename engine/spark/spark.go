// Package spark runs jobs of opaque tasks on stock Apache Spark.
//
// A [Cluster] starts a small Java driver (driver/, built into driver.jar) through spark-submit, and
// keeps it for the session. The driver ships this very executable to each executor, where it runs
// as `scishell worker` and does that executor's tasks through [Serve]. Spark places the tasks, tries
// again those that are lost, and shuffles the messages that they send to the tasks of a later job.
// What plans, tasks, messages and replies mean is the engine's business.
package spark

//go:generate driver/build

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/scishell/scishell/internal/parcel"
)

// Config says how to reach a cluster.
type Config struct {
	Master string
	Conf   []string // as key=value
	Name   string
	Log    string // the file for Spark's output, which stays only if something went wrong
	Notice func(string)
}

// Cluster is a session's Spark application. It starts with the first job, and again after it has died.
type Cluster struct {
	config   Config
	starting chan struct{} // holds a token while driver is used
	driver   *driver
	slots    atomic.Int64
}

// New starts nothing.
func New(config Config) *Cluster { return &Cluster{config: config, starting: make(chan struct{}, 1)} }

// Slots returns how many tasks the cluster could run at once when it last said, or 0.
func (c *Cluster) Slots() int { return int(c.slots.Load()) }

// Close ends the application, and with it all workers.
func (c *Cluster) Close() {
	c.starting <- struct{}{}
	defer func() { <-c.starting }()
	if c.driver != nil {
		c.driver.stop()
	}
}

// Start returns once the driver is running.
func (c *Cluster) Start(ctx context.Context) error {
	_, err := c.running(ctx)
	return err
}

func (c *Cluster) running(ctx context.Context) (_ *driver, err error) {
	select {
	case c.starting <- struct{}{}:
		defer func() { <-c.starting }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if c.driver != nil && c.driver.failure() != nil {
		c.driver.stop()
		c.driver = nil
	}
	if c.driver == nil {
		if c.driver, err = launch(ctx, c.config); err != nil {
			return nil, err
		}
	}
	return c.driver, c.driver.awaitReady(ctx)
}

// Job is tasks that can run at once.
type Job struct {
	Name  string
	Plan  []byte // what each worker is told once
	Tasks []Task
	// Reads, unless nil, has the messages for the tasks: a bucket for each, or all for a lone task.
	Reads *Shuffle
	// Buckets is how many the tasks send to.
	Buckets int

	// OnStart, unless nil, is called when an attempt at a task begins.
	OnStart func()
	// OnReply is called once for each task, on the goroutine of Run. An error stops the job.
	OnReply func(task int, r Reply) error
}

// Task is what one task is told.
type Task struct {
	Data []byte
	Near string // the Executor that it would best run on, if any
}

// Reply is what a task answered.
type Reply struct {
	Data           []byte
	Host, Executor string
	checksum       uint64 // of the messages that it sent
}

// Shuffle is the buckets that a job has filled. Spark keeps them until Release.
type Shuffle struct {
	driver *driver
	job    *job
}

// Release lets Spark drop the buckets.
func (s *Shuffle) Release() {
	if s != nil {
		s.driver.forget(s.job)
		_ = s.driver.out.send(frame{kind: kindRelease, id: s.job.id}) // a driver that has gone keeps nothing
	}
}

// ErrChanged says that a task was run again for its lost messages, and did not send the same.
var ErrChanged = errors.New("an executor was lost, and its part of a shuffle came out differently when it was computed again; " +
	"run the action again, and Cache the step that gives other records each time")

// Run runs a job of at least one task. Once it has returned, no task of the job is running.
func (c *Cluster) Run(ctx context.Context, spec Job) (_ *Shuffle, err error) {
	d, err := c.running(ctx)
	if err != nil {
		return nil, err
	}
	var reads *job
	if spec.Reads != nil {
		if reads = spec.Reads.job; spec.Reads.driver != d {
			return nil, spec.Reads.driver.failure()
		}
	}
	j := d.newJob(len(spec.Tasks), reads)
	defer func() {
		if err != nil || spec.Buckets == 0 {
			(&Shuffle{d, j}).Release()
		}
	}()
	if err := d.out.send(spec.frames(j)...); err != nil {
		return nil, d.explain(err)
	}
	if err := c.follow(ctx, d, j, spec); err != nil {
		d.cancel(j)
		return nil, err
	}
	if spec.Buckets == 0 {
		return nil, nil
	}
	return &Shuffle{d, j}, nil
}

func (spec Job) frames(j *job) []frame {
	frames := []frame{{kind: kindPlan, id: j.id, data: spec.Plan}}
	if j.reads != nil {
		frames[0].number = j.reads.id
	}
	for _, task := range spec.Tasks {
		if task.Near != "" {
			frames = append(frames, frame{kind: kindNear, id: j.id, data: []byte(task.Near)})
		}
		frames = append(frames, frame{kind: kindTask, id: j.id, data: task.Data})
	}
	return append(frames, frame{kindRun, j.id, int64(spec.Buckets), []byte(spec.Name)})
}

// follow takes a job's events until it has ended.
func (c *Cluster) follow(ctx context.Context, d *driver, j *job, spec Job) error {
	watch, submitted := time.NewTicker(time.Second), time.Now()
	defer watch.Stop()
	for {
		for _, event := range d.eventsOf(j) {
			var err error
			switch event.kind {
			case kindStarted:
				if c.slots.Store(event.number); spec.OnStart != nil {
					spec.OnStart()
				}
			case kindReply:
				err = spec.OnReply(int(event.number), event.reply)
			case kindDone:
				c.slots.Store(event.number)
				return d.intact(j)
			case kindFailed:
				err = d.troubled(fmt.Errorf("Spark could not finish %s: %s", spec.Name, event.data))
			}
			if err != nil {
				return err
			}
		}
		select {
		case <-j.news:
		case <-d.gone:
			return d.failure()
		case <-ctx.Done():
			return ctx.Err()
		case <-watch.C:
			if err := d.checkIdle(submitted); err != nil {
				return err
			}
		}
	}
}

func (r Reply) pack() []byte {
	data, _ := parcel.Pack(r, parcel.Rules{}) // it is plain data
	return data
}
