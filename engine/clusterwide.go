package engine

import (
	"context"
	"io"
	"slices"

	"github.com/scishell/scishell/engine/shuffle"
	"github.com/scishell/scishell/engine/spark"
)

// fewPartitions is how many one task takes on by itself, where rounds would cost more than they save.
const fewPartitions = 2

func (c *cluster) exchange(a *action, d *Dataset, op *wide) (partitions int, err error) {
	if err := a.settle(d.inputs...); err != nil {
		return 0, err
	}
	err = untilPlaced(func() error {
		var inputs []slot
		for _, input := range d.inputs {
			inputs = append(inputs, input.slots(0, len(input.partitions()))...)
		}
		remote, few := c.onWorkers(d), len(inputs) <= fewPartitions
		// Inputs are put at hand first where one process is to read them all, and where Spark could
		// otherwise compute them again and get other records.
		if remote && !few && (!d.shuffles || slices.ContainsFunc(d.inputs, func(input *Dataset) bool { return !input.deterministic() })) || !remote && d.shuffles {
			if err := c.computeEach(a, slices.DeleteFunc(slices.Clone(inputs), func(s slot) bool { return !c.onWorkers(s.dataset) })); err != nil {
				return err
			}
		}
		if !remote {
			partitions, err = local{}.exchange(a, d, op)
			return err
		}
		x := &spreading{cluster: c, action: a, stash: a.stash(), dataset: d, parts: []*partition{}}
		defer x.release()
		if few || !d.shuffles {
			_, err = x.runJob(&clusterJob{duty: exchangeDuty{dataset: d.id.Number}, tasks: []clusterTask{{needs: inputs}}})
		} else {
			_, err = a.exchangeAt(d, op, shuffle.Coordinate(x))
		}
		if partitions = len(x.parts); err == nil {
			d.setPartitions(x.parts, 0)
		}
		return err
	})
	return partitions, err
}

// spreading is a wide operation at work on a cluster. It implements shuffle.Cluster.
type spreading struct {
	stash
	cluster *cluster
	action  *action
	dataset *Dataset
	parts   []*partition
	buckets []*spark.Shuffle // of each round
}

func (x *spreading) Run(ctx context.Context, r shuffle.Round) ([]shuffle.Result, shuffle.Sent, error) {
	if len(r.Tasks) == 0 {
		return nil, 0, ctx.Err()
	}
	j := &clusterJob{duty: exchangeDuty{x.dataset.id.Number, r.Common}, buckets: r.Buckets, phase: r.Name()}
	if r.Reads != 0 {
		j.reads = x.buckets[r.Reads-1]
	}
	for _, task := range r.Tasks {
		t := clusterTask{exchange: task}
		// The operation may have put its inputs in another order.
		for _, input := range x.dataset.inputs {
			if r.ReadsInputs() && task.Partition < len(input.partitions()) {
				t.needs = append(t.needs, slot{input, task.Partition})
			}
		}
		if task.Input > 0 {
			slices.Reverse(t.needs) // the first decides where it had best run
		}
		j.tasks = append(j.tasks, t)
	}
	results, err := x.runJob(j)
	if r.Buckets == 0 {
		return results, 0, err
	}
	return results, shuffle.Sent(len(x.buckets)), err
}

func (x *spreading) runJob(j *clusterJob) ([]shuffle.Result, error) {
	results := make([]shuffle.Result, len(j.tasks))
	j.subject, j.sendsSubject, j.metered = x.dataset, true, true
	j.onReport = func(task int, r *report) {
		results[task], _ = r.result.(shuffle.Result)
		for _, s := range r.slots {
			if s.dataset == x.dataset.id.Number {
				x.parts = append(x.parts, newPartitions(max(s.index+1-len(x.parts), 0))...)
				x.parts[s.index].state.Store(s.state)
			}
		}
	}
	buckets, err := x.cluster.run(x.action, j)
	x.buckets = append(x.buckets, buckets)
	return results, err
}

func (x *spreading) release() {
	for _, buckets := range x.buckets {
		buckets.Release()
	}
}

// exchangeDuty is one round of a wide operation or, without a round, all of it.
type exchangeDuty struct {
	dataset int
	round   *shuffle.Common
}

func (duty exchangeDuty) perform(t *workerTask) (any, error) {
	d := t.datasets[duty.dataset]
	var result shuffle.Result
	var site shuffle.Site
	if duty.round != nil {
		site = shuffle.Work(shuffleNode{t.stash(), t.call}, duty.round, t.exchange, &result)
	}
	parts, err := t.exchangeAt(d, d.op.(*wide), site)
	for p, part := range parts {
		if part.state.Load() != nil {
			t.watch(slotID{duty.dataset, p}, part, nil)
		}
	}
	return result, err
}

// shuffleNode implements shuffle.Node.
type shuffleNode struct {
	stash
	call *spark.Call
}

func (n shuffleNode) Send(bucket int, message []byte) error { return n.call.Send(bucket, message) }

func (n shuffleNode) Received() []*io.SectionReader { return n.call.Received() }

func (c *cluster) summarize(a *action, d *Dataset, f summarizer, visit func(p, count int, summary any) error) error {
	if err := a.settle(d.inputs[0]); err != nil {
		return err
	}
	inputs := d.inputs[0].slots(0, len(d.inputs[0].partitions()))
	return untilPlaced(func() error {
		if len(inputs) == 0 || !c.portable(d) {
			return local{}.summarize(a, d, f, visit)
		}
		summaries := make([]summary, len(inputs))
		j := &clusterJob{subject: d, sendsSubject: true, metered: true, duty: summaryDuty{d.id.Number, f}}
		j.onReport = func(task int, r *report) { summaries[task], _ = r.result.(summary) }
		for _, s := range inputs {
			j.tasks = append(j.tasks, clusterTask{needs: []slot{s}, target: s.id()})
		}
		_, err := c.run(a, j)
		for p := 0; p < len(summaries) && err == nil; p++ {
			if s := summaries[p]; s.count > 0 {
				err = visit(p, s.count, s.value)
			}
		}
		return err
	})
}

type summary struct {
	count int
	value any
}

type summaryDuty struct {
	dataset   int
	summarize summarizer
}

func (duty summaryDuty) perform(t *workerTask) (any, error) {
	d := t.datasets[duty.dataset]
	got, err := t.get(d.inputs[0], t.target.index)
	if err != nil || got.count() == 0 {
		return nil, err
	}
	value, err := duty.summarize(t.action, d, t.target.index, got)
	return summary{got.count(), value}, err
}
