package engine

import (
	"cmp"
	"context"
	"errors"
	"os"
	"slices"
	"strings"

	"github.com/scishell/scishell/engine/spark"
	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/internal/heap"
	"github.com/scishell/scishell/internal/parcel"
	"github.com/scishell/scishell/internal/progress"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
	"github.com/scishell/scishell/store/packed"
	"github.com/scishell/scishell/store/record"
)

// workerTask is one task on a worker. It is the only action of an engine of its own, and that
// engine's executor.
type workerTask struct {
	*action
	assignment
	worker   *nodeWorker
	order    *openOrder
	call     *spark.Call
	datasets map[int]*Dataset
	foreign  *partition // stands for all that were not assigned
	watched  []watched
	report   *report
}

// watched is a partition, and its state when the task began.
type watched struct {
	slotID
	part   *partition
	before *computed
}

// answer does a bundle of tasks until one fails, and returns their reports.
func (w *nodeWorker) answer(ctx context.Context, call *spark.Call) []byte {
	defer heap.Streaming()()
	var reports []*report
	var assignments []assignment
	o, err := w.orderFor(ctx, call)
	if err = cmp.Or(err, store.Explain(call.Err(), w.scratch)); err == nil {
		assignments, err = parcel.Unpack[[]assignment](call.Data, w.rules())
	}
	if err != nil {
		reports = append(reports, new(report))
	}
	for i := 0; i < len(assignments) && err == nil; i++ {
		t := &workerTask{assignment: assignments[i], worker: w, order: o, call: call, datasets: map[int]*Dataset{}, foreign: new(partition), report: new(report)}
		reports, err = append(reports, t.report), guarded(func() (err error) {
			if err := t.begin(ctx); err != nil {
				return err
			}
			t.report.result, err = o.duty.perform(t)
			return cmp.Or(err, t.end())
		})
	}
	if ctx.Err() != nil {
		return nil // nobody would read it
	}
	last := reports[len(reports)-1]
	last.failure, last.stderr, last.files = remoteErrorOf(err), w.stderr.take(), w.files.take()
	last.notices = strings.FieldsFunc(string(w.notices.take()), func(r rune) bool { return r == 0 })
	data, err := parcel.Pack(reports, w.rules())
	if err != nil {
		failure := &remoteError{message: "its result cannot be sent from " + w.Host + ", because " + err.Error()}
		data, _ = parcel.Pack([]*report{{failure: failure}}, parcel.Rules{})
	}
	return data
}

// begin makes the task's engine and datasets.
func (t *workerTask) begin(ctx context.Context) error {
	w, s := t.worker, t.order.settings
	s.Workers, s.Memory = 1, w.Memory/int64(w.Cores)
	line := progress.New(os.Stderr)
	line.Divert(noticesTo(w.notice))
	e := &Engine{
		config: Config{Settings: s, Progress: line}, settings: s, session: provenance.Session{ID: t.order.session, Level: s.Provenance},
		store: w.store, runner: w.runner, stashPlace: t.order.stash, recorder: provenance.NewRecorder((*factsTo)(&t.report.facts)),
		executor: taskExecutor{task: t}, noticed: map[string]bool{}, infoKeys: map[string]bool{},
	}
	e.memory = newPool(e)
	e.Enter(ctx, 0)
	t.action = &action{ctx: ctx, actionState: &actionState{engine: e, settings: s, scope: e.scope()}}
	for _, step := range t.order.steps {
		t.datasets[step.id.Number] = t.dataset(step)
	}
	for _, given := range t.slots {
		d := t.datasets[given.dataset]
		if d.parts[given.index] != t.foreign {
			continue
		}
		if state := given.state; state != nil && !state.picksAt.IsZero() && !state.atHand(d) {
			data, err := t.stash().Get(state.picksAt)
			if state.picks = new(packed.Ints); err == nil {
				err = state.picks.Take(data)
			}
			if err != nil {
				return err
			}
		}
		d.parts[given.index] = &partition{computing: newGate()}
		d.parts[given.index].state.Store(given.state)
		t.watch(given.slotID, d.parts[given.index], given.state)
	}
	return nil
}

// dataset makes one of a step, whose inputs have been made.
func (t *workerTask) dataset(s shippedStep) *Dataset {
	d := &Dataset{
		step: s.step, groups: filegroup.IsRecord(s.typ.Reflect()), engine: t.engine, id: s.id, reuses: s.reuses, at: s.at, marked: s.marked,
		scope: &Scope{Caller: Caller{Cell: s.cell}}, unplanned: s.unplanned, planning: newGate(), repeating: newGate(),
	}
	d.valueBytes.Store(s.valueBytes)
	if s.shape != nil {
		d.shape = new(*s.shape)
		d.shape.settling, d.shape.settled = newGate(), true
	}
	for _, input := range s.inputs {
		d.inputs = append(d.inputs, t.datasets[input])
	}
	for _, f := range s.functions {
		d.functions = append(d.functions, t.order.linked[f].function)
	}
	if last := len(d.functions) - 1; s.schema != nil {
		d.marked.schema, d.functions = &schema{s.schema, d.functions[last]}, d.functions[:last]
	}
	if s.partitions >= 0 {
		d.parts = slices.Repeat([]*partition{t.foreign}, s.partitions)
	}
	return d
}

func (t *workerTask) watch(id slotID, part *partition, before *computed) {
	t.watched = append(t.watched, watched{id, part, before})
}

// end fills in the report, also after a failure.
func (t *workerTask) end() error {
	r := t.report
	for _, l := range t.order.linked {
		var counted []int64
		for _, counter := range l.counters {
			counted = append(counted, counter.Swap(0))
		}
		r.printed, r.counted = append(r.printed, l.printed.take()), append(r.counted, counted)
	}
	err := errors.Join(t.engine.recorder.Close(), r.facts.Shelve(t.engine.store))
	for _, w := range t.watched {
		state := w.part.state.Load()
		if state == w.before || err != nil {
			continue
		}
		if state.picks != nil && state.picksAt.IsZero() {
			data, _ := state.picks.MarshalBinary()
			state.picksAt, err = t.stash().Put(data)
		}
		state.picks = nil
		r.slots = append(r.slots, slotState{w.slotID, state})
	}
	if err != nil {
		r.facts, r.slots = provenance.Batch{}, nil
		return err
	}
	r.valueBytes = map[int]int64{}
	for _, s := range t.order.steps {
		r.valueBytes[s.id.Number] = t.datasets[s.id.Number].valueBytes.Load() - s.valueBytes
	}
	if unsynced := t.engine.store.HandOver(); t.order.places == nil {
		r.unsynced = unsynced
	}
	return nil
}

// factsTo collects the facts that the shell does not record itself.
type factsTo provenance.Batch

func (f *factsTo) Write(b *provenance.Batch) error {
	f.Edges, f.Partitions, f.Evidence = append(f.Edges, b.Edges...), append(f.Partitions, b.Partitions...), append(f.Evidence, b.Evidence...)
	return nil
}

// noticesTo implements progress.Watcher.
type noticesTo func(string)

func (noticesTo) Progress(*progress.State) {}

func (to noticesTo) Notice(text string) { to(text) }

// taskExecutor computes in this process, and keeps partitions where other workers can read them too.
type taskExecutor struct {
	local
	task *workerTask
}

func (x taskExecutor) get(a *action, s slot) (records, error) {
	d := s.dataset
	if d.partitions()[s.index] == x.task.foreign {
		reader := d.id.Number
		for number, other := range x.task.datasets {
			if slices.Contains(other.inputs, d) {
				reader = number
			}
		}
		return records{}, misplacedError{reader, errors.New("it reads several partitions at once")}
	}
	if s.atHand() && !d.groups {
		if batch, found := x.task.worker.cache.get(cacheKeyOf(d, s.computed())); found {
			return records{all: batch}, nil
		}
		batch, err := a.readBlock(d, s.computed())
		if err == nil {
			err = x.keep(a, d, d.partitions()[s.index], batch)
		}
		return records{all: batch}, d.blame(err)
	}
	return x.local.get(a, s)
}

func (x taskExecutor) keep(a *action, d *Dataset, part *partition, batch record.Batch) error {
	err := a.share(d, part, batch)
	if err == nil && d.marks().cached {
		x.task.worker.cache.put(cacheKeyOf(d, part.state.Load()), batch)
	}
	return err
}
