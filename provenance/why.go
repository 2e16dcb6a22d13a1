package provenance

import (
	"slices"
	"strings"
)

// back follows the reached records to the sources. A node is done only after all that depend on it,
// so each is visited once, with all its records.
func (w *walk) back() {
	for _, n := range slices.Backward(w.nodes) {
		w.reachMakers(n)
		if n.reached.len == 0 || !w.ok(nil) {
			continue
		}
		switch {
		case n.carrying:
			w.backFromGroups(n)
		case n.KeepsPlaces():
			w.backFromRunning(n)
		default:
			w.backFromRecords(n)
		}
		w.noteImports(n)
		for _, input := range n.inputs {
			if i := slices.Index(n.links, input); i >= 0 {
				n.links = append(slices.Delete(n.links, i, i+1), input) // into the order of the inputs
			}
		}
	}
}

// noteImports tells the makers of the files in focus that n holds them, in case no edge leads there.
func (w *walk) noteImports(n *node) {
	if !n.mayImport() {
		return
	}
	for record := range n.reached.all() {
		for _, f := range filesOf(n.groups[record]) {
			if maker := w.byID[f.Origin.Record.Dataset]; maker != nil && maker != n && w.focus[f.Origin] != nil {
				maker.heldBy[f.Origin.Record] = n
			}
		}
	}
}

// reachMakers reaches those of n's records that made a file in focus and that no edge led to.
func (w *walk) reachMakers(n *node) {
	for id, holder := range n.heldBy {
		if record, known := w.number(n).numberOf(id); known && !n.reached.has(record) {
			n.reach(record, 0)
			holder.link(n)
		}
	}
}

// backFromRecords takes a step back from plain records, which depend on all of each parent unless
// they were read from one of its files.
func (w *walk) backFromRecords(n *node) {
	if len(n.inputs) > 0 && !slices.ContainsFunc(n.inputs, func(input *node) bool { return input.carrying }) {
		followed := make([]bool, len(n.inputs))
		w.parents(n, &n.reached, func(input, _, parent int) {
			n.inputs[input].reached.add(parent)
			followed[input] = true
		})
		for i, input := range n.inputs {
			if followed[i] {
				n.link(input)
			}
		}
		return
	}

	w.findSources(n)
	spans := w.spans(n, &n.reached)
	if len(spans) > 0 {
		for i, parents := range w.parentSets(n, &n.reached) {
			w.loadGroups(n.inputs[i], &parents)
		}
	}
	files, explained := fileIndex{}, map[*Span]bool{}
	w.parents(n, &n.reached, func(i, child, parent int) {
		input, m := n.inputs[i], byAll
		if span, found := spans.find(child); found && span.InGroup {
			if explained[span.Span] {
				return
			}
			if origin, found := files.origin(input.groups[parent], span.Path); found {
				part := w.focus.of(origin)
				span.eachLine(&n.reached, part.add)
				if m, explained[span.Span] = 0, true; n.copiesInfo() {
					m = byInfo
				}
			}
		}
		input.reach(parent, m)
		n.link(input)
	})
}

// backFromGroups takes a step back from records that are or carry groups.
func (w *walk) backFromGroups(n *node) {
	w.loadGroups(n, &n.reached)
	tasks := w.tasksOf(n, &n.reached)
	freshInfo := w.withNewInfo(n, &n.reached)
	for record := range n.reached.all() {
		if n.marks[record]&byAll != 0 && n.groups[record] != nil {
			w.focusOn(n.groups[record].Files)
			n.marks[record] = byItself | byInfo
		}
	}
	w.findSources(n)
	passed := make(map[int]mark, n.reached.len)
	for record := range n.reached.all() {
		passed[record] = w.explain(n, record, tasks[record], freshInfo.has(record))
	}

	for i, parents := range w.parentSets(n, &n.reached) {
		w.loadGroups(n.inputs[i], &parents)
	}
	holds := map[*Group]bool{}
	w.parents(n, &n.reached, func(i, child, parent int) {
		input, m, task := n.inputs[i], passed[child], n.tasks[child]
		switch g := input.groups[parent]; {
		case g == nil && task != nil:
			m = byAll
		case g != nil && m&byAll == 0:
			if task != nil {
				w.focusOn(filesRead(task, g))
			}
			if _, known := holds[g]; !known || task != nil {
				holds[g] = w.anyInFocus(g.Files)
			}
			if !holds[g] && m&byItself == 0 && (m&byInfo == 0 || n.pools(i)) {
				return
			}
		}
		input.reach(parent, m)
		n.link(input)
	})
}

// explain settles what one record adds to the trace, and returns how its parents matter.
func (w *walk) explain(n *node, record int, task *Task, freshInfo bool) mark {
	m, g := n.marks[record], n.groups[record]
	made := g == nil && n.grouped // in doubt
	for _, f := range filesOf(g) {
		made = made || (w.focus[f.Origin] != nil && n.made(record, f))
	}
	if task != nil && (made || m&byItself != 0) {
		n.tasks[record] = task
		m, made = m&^byItself|byInfo, false
	}
	// A user's function may have looked at anything to make a file or to compute info.
	if made || n.loads() || (freshInfo && m != 0) {
		return byAll
	}
	return m
}

// findSources notes the user's files that n's reached records were read or loaded from.
func (w *walk) findSources(n *node) {
	if n.grouped {
		for record := range n.reached.all() {
			for _, f := range filesOf(n.groups[record]) {
				if part := w.focus[f.Origin]; part != nil && f.Source != "" && n.made(record, f) {
					n.sources.of(f.Source).merge(part)
				}
			}
		}
		return
	}
	for _, span := range w.spans(n, &n.reached) {
		if _, found := n.reached.next(span.from, span.to); found && !span.InGroup && strings.HasSuffix(span.Path, ByID) {
			w.findDocuments(n, span)
		} else if found && !span.InGroup {
			span.eachLine(&n.reached, n.sources.of(span.Path).add)
		}
	}
}
