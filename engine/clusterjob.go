package engine

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/engine/shuffle"
	"github.com/scishell/scishell/engine/spark"
	"github.com/scishell/scishell/internal/parcel"
	"github.com/scishell/scishell/internal/secret"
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

// assign returns what a task is told and the partitions that it starts from, and notes what it
// needs of the order.
func (c *cluster) assign(j *clusterJob, t clusterTask) (given assignment, starts []slot, err error) {
	given = assignment{target: t.target, exchange: t.exchange}
	add := func(s slot) {
		j.datasets[s.dataset.id.Number] = s.dataset
		given.slots = append(given.slots, slotState{s.id(), s.computed()})
	}
	for _, need := range t.needs {
		start, ok := c.stream(need, func(s slot) {
			add(s)
			j.computed[s.dataset] = true
		})
		if !ok {
			continue
		} else if !start.atHand() { // another action has moved its step since the job was supplied
			return given, nil, errMoved
		}
		add(start)
		starts = append(starts, start)
	}
	return given, starts, nil
}

// bundle is tasks that Spark takes for one, since each of its own costs as much as a small one of ours.
type bundle struct {
	tasks []int
	near  string
}

const (
	mostInBundle = 8
	// bulkRecords is the size from which a partition is a share of much data, and not of much work.
	bulkRecords = 1 << 14
)

func (c *cluster) bundle(j *clusterJob, starts [][]slot) (all []bundle) {
	const turns = 3 // for each core, so that none is left long with the last bundle
	most := min(len(j.tasks)/(turns*max(c.spark.Slots(), 2))+1, mostInBundle)
	open := map[string]int{}
	for i := range j.tasks {
		near, alone := "", j.reads != nil
		for _, s := range starts[i] {
			near, alone = cmp.Or(near, s.computed().holder), alone || s.computed().count < bulkRecords
		}
		b, ok := open[near]
		if alone || !ok || len(all[b].tasks) == most {
			b, all = len(all), append(all, bundle{near: near})
		}
		if all[b].tasks = append(all[b].tasks, i); !alone {
			open[near] = b
		}
	}
	return all
}

// plan returns what each worker is told of a job whose tasks have been assigned.
func (c *cluster) plan(a *action, j *clusterJob) ([]byte, error) {
	if j.sendsSubject {
		j.datasets[j.subject.id.Number], j.computed[j.subject] = j.subject, true
	}
	for d := range j.computed {
		for _, input := range d.inputs {
			j.datasets[input.id.Number] = input
		}
	}
	o := order{duty: j.duty, cached: map[int]bool{}}
	for _, d := range c.engine.all() {
		if d.marks().cached {
			o.cached[d.id.Number] = true
		}
	}
	j.functions, j.owners = nil, nil
	for _, d := range slices.SortedFunc(maps.Values(j.datasets), byNumber) {
		s := d.shipped(j.computed[d])
		for _, f := range d.allFunctions() {
			if j.computed[d] {
				s.functions = append(s.functions, len(j.functions))
				j.functions, j.owners = append(j.functions, f), append(j.owners, d)
			}
		}
		o.steps = append(o.steps, s)
	}
	o.functions = make([]shippedFunction, len(j.functions))
	var builds errgroup.Group
	builds.SetLimit(a.settings.Workers)
	for i, f := range j.functions {
		builds.Go(func() (err error) {
			if _, err := c.pack(f); err != nil { // a schema's, which may be set late
				c.move(j.owners[i], err)
				return errMoved
			}
			o.functions[i], err = c.export(a, j.owners[i], f)
			return err
		})
	}
	if err := builds.Wait(); err != nil {
		return nil, err
	}
	packed, err := parcel.Pack(o, c.rules())
	if err != nil {
		return nil, fmt.Errorf("it cannot be sent to the cluster, because %w", err)
	}
	return parcel.Pack(envelope{c.site(a), packed}, parcel.Rules{})
}

// adopt takes in what a task has done, also if it failed in the end.
func (c *cluster) adopt(j *clusterJob, r *report, from spark.Reply, starts []slot) {
	e := c.engine
	for i, printed := range r.printed {
		if len(printed) > 0 {
			_, _ = j.owners[i].scope.Stdout.Write(printed) // as a function's own printing would not fail it
		}
		for k, n := range r.counted[i] {
			j.functions[i].packing.counters[k].Add(n)
		}
	}
	for _, f := range j.functions {
		if portable, ok := f.closed.(kernel.Portable); ok && len(r.stderr) > 0 {
			_, _ = portable.Stderr().Write(r.stderr)
			break
		}
	}
	for i := 0; i < len(r.files) && !j.subject.scope.job; i++ {
		r.files[i].record(e)
	}
	for _, notice := range r.notices {
		e.noticeOnce(notice)
	}
	for number, bytes := range r.valueBytes {
		j.datasets[number].valueBytes.Add(bytes)
	}
	for _, s := range starts {
		if parts := s.dataset.partitions(); s.dataset.marks().cached && s.index < len(parts) {
			if before := parts[s.index].state.Load(); before != nil {
				after := *before
				after.holder = from.Executor
				parts[s.index].state.CompareAndSwap(before, &after)
			}
		}
	}
	for _, s := range r.slots {
		if s.state.groups.Len() > 0 {
			for _, g := range groupsOf(s.state.groups) {
				for key, value := range g.InfoMap() {
					secret.Learn(key, value)
				}
				e.learnKeys(g.InfoMap())
			}
		}
	}
	for _, p := range r.facts.Partitions {
		for i, g := range p.Groups {
			p.Groups[i].Info = secret.RedactAll(g.Info) // the shell knows of more secrets than a worker
		}
	}
	e.store.TakeOver(r.unsynced)
	e.recorder.Add(&r.facts)
	for _, s := range r.slots {
		d := j.datasets[s.dataset]
		if d.marks().cached {
			s.state.holder = from.Executor
		}
		if parts := d.partitions(); s.index < len(parts) { // a wide operation's are not there yet
			parts[s.index].state.Store(s.state)
		}
	}
}

// reported is a task's failure, and the host on which it ran.
type reported struct {
	*remoteError
	host string
}

// sourcesMark stands in a worker's message for a record's sources, which only the shell can trace.
const sourcesMark = "\x00sources %d %d %d\x00"

// explain returns a task's failure as the user is to read it, or moves the step to the shell.
func (c *cluster) explain(a *action, j *clusterJob, failed reported) error {
	e := *failed.remoteError
	e.message = regexp.MustCompile(`\x00sources \d+ \d+ \d+\x00`).ReplaceAllStringFunc(e.message, func(mark string) string {
		var at [3]int
		for i, field := range strings.Fields(strings.Trim(mark, "\x00"))[1:] {
			at[i], _ = strconv.Atoi(field)
		}
		if d := j.datasets[at[0]]; d != nil {
			return a.sourcesOf(d, at[1], at[2])
		}
		return ""
	})
	if d := j.datasets[e.misplaced]; d != nil {
		c.move(d, &e)
		return errMoved
	}
	moved := false
	for d := range j.computed {
		if isLost(&e) && slices.ContainsFunc(d.inputs, func(input *Dataset) bool { return carriesGroups(input.typ) }) {
			c.move(d, fmt.Errorf("it reads a file that has been freed, or that the executor at %s does not see", failed.host))
			moved = true
		}
	}
	switch {
	case moved:
		return errMoved
	case isLost(&e) || errors.Is(&e, fs.ErrNotExist) || errors.Is(&e, fs.ErrPermission):
		e.message += "\n  on the executor at " + failed.host + "; a file that is read in place must have the same path on every node, " +
			"while an input smaller than --pin-above travels through the store, unless provenance is off"
	}
	return e.placed()
}
