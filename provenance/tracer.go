package provenance

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/scishell/scishell/store"
)

// Tracer answers questions of lineage from what has been written. It is safe for concurrent use.
type Tracer struct {
	facts Reader
	store *store.Store
	root  string
}

// NewTracer returns a tracer. Root is the workspace's parent, from which it names scripts.
func NewTracer(facts Reader, st *store.Store, root string) *Tracer {
	return &Tracer{facts: facts, store: st, root: root}
}

// Record returns the id of the record at a position, from 0, in a dataset.
func (t *Tracer) Record(ctx context.Context, id DatasetID, index int) (RecordID, error) {
	w := t.newWalk(ctx, id.Session)
	n := w.number(w.node(id))
	if w.err != nil {
		return RecordID{}, w.err
	}
	switch name := n.alias.Label(); {
	case index >= 0 && index < n.known():
		record := n.locate(index)
		record.Dataset = id
		return record, nil
	case n.complete() && n.total() == 0:
		return RecordID{}, fmt.Errorf("dataset %s is empty, so it has no record %d", name, index)
	case n.complete() || (index < 0 && n.known() > 0):
		return RecordID{}, fmt.Errorf("dataset %s has no record %d; its records are 0 to %d", name, index, n.known()-1)
	case n.known() == 0:
		return RecordID{}, fmt.Errorf("dataset %s was not computed; an action such as Count computes it", name)
	default:
		return RecordID{}, fmt.Errorf("record %d of dataset %s was not computed, only 0 to %d were; an action such as Count computes all",
			index, name, n.known()-1)
	}
}

// Start is where a trace begins: some consecutive records, or one file of a group.
type Start struct {
	Record RecordID // its Partition may be Whole
	Count  int      // how many records; those past the end are ignored
	File   string   // if set, only this file of the record's group is asked about
	Line   int      // if set, only this line of File
	Task   bool     // for Impact: only what the record's task wrote is asked about
}

// Why traces a record back to its sources.
func (t *Tracer) Why(ctx context.Context, id RecordID) (*Trace, error) {
	return t.WhyFrom(ctx, id.Dataset.Session, []Start{{Record: id, Count: 1}})
}

// Places returns the sources that say where a record stands: those of Why, but without the earlier
// rows that went into a running total or filled a gap.
func (t *Tracer) Places(ctx context.Context, id RecordID) ([]Source, error) {
	w := t.newWalk(ctx, id.Dataset.Session)
	w.ownRows = true
	trace, err := w.backFrom([]Start{{Record: id, Count: 1}}).trace(id.Dataset.Session, false)
	if err != nil {
		return nil, err
	}
	return trace.Sources(), nil
}

// Impact traces a record forward, to all in its session that descends from it.
func (t *Tracer) Impact(ctx context.Context, id RecordID) (*Trace, error) {
	return t.ImpactFrom(ctx, id.Dataset.Session, []Start{{Record: id, Count: 1}})
}

// WhyFrom is Why for several records or files. They belong to the session or to datasets that it reused.
func (t *Tracer) WhyFrom(ctx context.Context, session string, starts []Start) (*Trace, error) {
	return t.newWalk(ctx, session).backFrom(starts).trace(session, false)
}

func (w *walk) backFrom(starts []Start) *walk {
	w.begin(starts, func(n *node, record int, _ Start) { n.reach(record, byAll) })
	w.back()
	return w
}

// ImpactFrom is Impact for several records or files. They belong to the session or to datasets that it reused.
func (t *Tracer) ImpactFrom(ctx context.Context, session string, starts []Start) (*Trace, error) {
	return t.walkForward(ctx, session, starts).trace(session, true)
}

func (t *Tracer) walkForward(ctx context.Context, session string, starts []Start) *walk {
	w := t.newWalk(ctx, session)
	twins := w.twins(session)
	starts = slices.Clone(starts)
	for _, start := range starts {
		for _, start.Record.Dataset = range twins[start.Record.Dataset] {
			starts = append(starts, start)
		}
	}
	byTasks := map[*node]*set{}
	w.begin(starts, func(n *node, record int, start Start) {
		files := filesOf(n.groups[record])
		if !start.Task {
			w.focusOn(files)
			n.reach(record, byInfo|byItself)
			return
		}
		w.focusOn(slices.DeleteFunc(slices.Clone(files), func(f File) bool { return !n.made(record, f) }))
		n.reach(record, byItself)
		if byTasks[n] == nil {
			byTasks[n] = new(set)
		}
		byTasks[n].add(record)
	})
	for _, n := range w.roots {
		w.findSources(n)
		if records := byTasks[n]; records != nil {
			maps.Copy(n.tasks, w.tasksOf(n, records))
			maps.DeleteFunc(n.tasks, func(record int, _ *Task) bool { return !records.has(record) })
		}
	}
	w.forward()
	w.findSaved(session)
	return w
}

// Covers reports whether a dataset is a session's own, or lies behind one that it reused.
func (t *Tracer) Covers(ctx context.Context, session string) (func(DatasetID) bool, error) {
	w := t.newWalk(ctx, session)
	return func(id DatasetID) bool { return w.byID[id] != nil }, w.err
}

// begin marks the starts as reached. It leaves those that are whole records to reachAll.
func (w *walk) begin(starts []Start, reachAll func(n *node, record int, start Start)) {
	stretches := make([][2]int, len(starts))
	groups := map[*node]*set{}
	for i, start := range starts {
		n := w.number(w.node(start.Record.Dataset))
		if groups[n] == nil {
			w.roots, groups[n] = append(w.roots, n), new(set)
		}
		from, known := n.numberOf(start.Record)
		if !known && (start.Record.Partition != Whole || from != 0) {
			w.ok(fmt.Errorf("that record of dataset %s is not on record; its session may have been killed", n.alias.Label()))
			return
		}
		_, end := n.stretch(start.Record.Partition)
		stretches[i] = [2]int{from, from + min(start.Count, end-from)}
		for record := from; n.grouped && record < stretches[i][1]; record++ {
			groups[n].add(record)
		}
	}
	for n, records := range groups {
		w.loadGroups(n, records)
	}
	files := fileIndex{}
	for i, start := range starts {
		n := w.node(start.Record.Dataset)
		for record := stretches[i][0]; record < stretches[i][1]; record++ {
			if start.File != "" {
				if origin, found := files.origin(n.groups[record], start.File); found {
					w.focus.of(origin).add(start.Line)
					n.reach(record, 0)
					continue
				}
			}
			reachAll(n, record, start)
		}
	}
}

// ShortID gives enough of a session's id to name it.
func ShortID(session string) string { return session[:min(8, len(session))] }

// Label gives a dataset's name, or else its number.
func (d Dataset) Label() string {
	if d.Name != "" {
		return d.Name
	}
	return fmt.Sprintf("#%d", d.ID.Number)
}

func sortedKeys[K cmp.Ordered, V any](m map[K]V) []K { return slices.Sorted(maps.Keys(m)) }
