package engine

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/scishell/scishell/internal/parcel"
)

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
	most := 1
	if slots := c.spark.Slots(); slots > 0 {
		most = min(len(j.tasks)/(turns*slots)+1, mostInBundle)
	}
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
