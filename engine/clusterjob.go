package engine

import (
	"cmp"
	"errors"
	"slices"

	"github.com/scishell/scishell/engine/shuffle"
	"github.com/scishell/scishell/engine/spark"
	"github.com/scishell/scishell/internal/parcel"
)

// clusterJob is tasks for workers, which can run at once.
type clusterJob struct {
	subject *Dataset
	// sendsSubject is set if the duty needs the subject's step, though it computes no partition of it in a stream.
	sendsSubject bool
	duty         duty
	tasks        []clusterTask
	reads        *spark.Shuffle
	buckets      int
	metered      bool
	phase        string // for the progress line
	onStart      func()
	// onReport, unless nil, sees each report once the shell has taken in its facts and partitions.
	onReport func(task int, r *report)

	datasets  map[int]*Dataset // all that the order names
	computed  map[*Dataset]bool
	functions []*function
	owners    []*Dataset // of each function
}

type clusterTask struct {
	needs    []slot // the partitions that it may get
	target   slotID
	exchange shuffle.Task
}

func (s slot) id() slotID { return slotID{s.dataset.id.Number, s.index} }

// stream visits the partitions that a worker computes to have s, from s on. It returns the one that
// they start from, unless they start at a source.
func (c *cluster) stream(s slot, visit func(slot)) (start slot, ok bool) {
	for more := true; more; s, more = s.upstream() {
		if s.atHand() || !c.onWorkers(s.dataset) {
			return s, true
		}
		visit(s)
	}
	return s, false
}

// run has workers do a job, and returns the buckets that it has filled.
func (c *cluster) run(a *action, j *clusterJob) (*spark.Shuffle, error) {
	if err := c.prepare(a); err != nil {
		return nil, err
	}
	if err := c.supply(a, j); err != nil {
		return nil, err
	}
	leave, err := c.claim(a, j)
	if err != nil {
		return nil, err
	}
	defer leave()
	job := spark.Job{Name: j.subject.label(), Reads: j.reads, Buckets: j.buckets, OnStart: j.onStart}
	starts := make([][]slot, len(j.tasks))
	j.datasets, j.computed = map[int]*Dataset{}, map[*Dataset]bool{}
	assignments := make([]assignment, len(j.tasks))
	for i, t := range j.tasks {
		if assignments[i], starts[i], err = c.assign(j, t); err != nil {
			return nil, err
		}
	}
	bundles := c.bundle(j, starts)
	for _, b := range bundles {
		var some []assignment
		for _, i := range b.tasks {
			some = append(some, assignments[i])
		}
		data, err := parcel.Pack(some, c.rules())
		if err != nil {
			return nil, err
		}
		job.Tasks = append(job.Tasks, spark.Task{Data: data, Near: b.near})
	}
	if job.Plan, err = c.plan(a, j); err != nil {
		return nil, err
	}
	if j.metered {
		a.meter.expect(j.subject, unitPartitions, len(j.tasks))
		a.meter.note(j.phase)
	}
	// As in one process, the failure that counts is that of the earliest task.
	failures, answered, first := make([]error, len(j.tasks)), make([]bool, len(j.tasks)), 0
	job.OnReply = func(bundle int, reply spark.Reply) error {
		reports, err := parcel.Unpack[[]*report](reply.Data, c.rules())
		if err != nil {
			return err
		}
		for k, r := range reports {
			i := bundles[bundle].tasks[k]
			if c.adopt(j, r, reply, starts[i]); j.onReport != nil {
				j.onReport(i, r)
			}
			if answered[i] = true; r.failure != nil {
				failures[i] = reported{r.failure, reply.Host}
			}
			if j.metered {
				a.meter.partitionDone()
			}
		}
		for ; first < len(answered) && answered[first]; first++ {
			if failures[first] != nil {
				return failures[first]
			}
		}
		return nil
	}
	buckets, err := c.spark.Run(a.ctx, job)
	if failed, ok := errors.AsType[reported](err); ok {
		err = c.explain(a, j, failed)
	}
	return buckets, err
}

// prepare starts the cluster, and says so while that lasts.
func (c *cluster) prepare(a *action) error {
	if c.spark.Slots() == 0 {
		a.meter.note("starting Spark")
		defer a.meter.note("")
	}
	return c.start(a.ctx)
}

// supply puts at hand all that the tasks of a job start from.
func (c *cluster) supply(a *action, j *clusterJob) error {
	var fromShell, contested []slot
	met := map[slot]int{}
	for _, t := range j.tasks {
		for _, need := range t.needs {
			start, ok := c.stream(need, func(s slot) {
				// Two tasks must not each come to a result of their own.
				if met[s]++; met[s] == 2 && s.dataset.unstable() {
					contested = append(contested, s)
				}
			})
			if ok && !start.atHand() {
				if met[start]++; met[start] == 1 {
					fromShell = append(fromShell, start)
				}
			}
		}
	}
	share := func(a *action, s slot, got records) error {
		return s.dataset.blame(a.share(s.dataset, s.dataset.partitions()[s.index], got.batch()))
	}
	if len(fromShell) == 1 { // which leaves the progress line to the action that waits for it
		got, err := a.get(fromShell[0].dataset, fromShell[0].index)
		if err == nil {
			err = share(a, fromShell[0], got)
		}
		return cmp.Or(err, c.computeEach(a, contested))
	}
	for _, some := range byDataset(fromShell) {
		err := c.pull(a, some, func(a *action, p int, got records) (func() error, error) {
			return nil, share(a, slot{some[0].dataset, p}, got)
		})
		if err != nil {
			return err
		}
	}
	return c.computeEach(a, contested)
}

func (c *cluster) computeEach(a *action, wanted []slot) error {
	for _, some := range byDataset(wanted) {
		if err := c.compute(a, some, true, true); err != nil {
			return err
		}
	}
	return nil
}

// byDataset sorts partitions, and cuts them into those of each dataset.
func byDataset(all []slot) (lists [][]slot) {
	slices.SortFunc(all, bySlot)
	for i, s := range all {
		if i == 0 || s.dataset != all[i-1].dataset {
			lists = append(lists, nil)
		}
		lists[len(lists)-1] = append(lists[len(lists)-1], s)
	}
	return lists
}

// claim keeps other actions from computing what a job will. Like get, it takes later datasets first.
func (c *cluster) claim(a *action, j *clusterJob) (leave func(), err error) {
	var all []slot
	for _, t := range j.tasks {
		for _, need := range t.needs {
			c.stream(need, func(s slot) { all = append(all, s) })
		}
	}
	slices.SortFunc(all, func(a, b slot) int { return bySlot(b, a) })
	var held []gate
	leave = func() {
		for _, g := range held {
			g.leave()
		}
	}
	for _, s := range slices.Compact(all) {
		g := s.dataset.partitions()[s.index].computing
		if err := g.enter(a.ctx); err != nil {
			leave()
			return nil, err
		}
		held = append(held, g)
	}
	return leave, nil
}
