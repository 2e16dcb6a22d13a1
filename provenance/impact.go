package provenance

// forward follows the reached records to all that descend from them, by the rules of back reversed.
func (w *walk) forward() {
	for _, n := range w.nodes {
		if !w.ok(nil) {
			return
		}
		var fed []int
		for i, input := range n.inputs {
			if input.reached.len > 0 && !n.onlyRemoves(i) {
				fed = append(fed, i)
			}
		}
		passed := make([]set, len(n.inputs)) // the parents that have a child on the path
		switch {
		case len(fed) == 0:
		case n.carrying:
			w.forwardToGroups(n, fed, passed)
		default:
			if w.forwardToRecords(n, fed, passed); n.accumulates() {
				w.reachLaterTotals(n)
			}
		}
		w.reachImporters(n)
		if len(fed) > 0 && n.runsTasks() {
			w.findFailures(n, &passed[0])
		}
		for _, i := range fed {
			dropped := countDropped(n, n.inputs[i], &passed[i])
			if n.dropped += dropped; dropped > 0 || passed[i].len > 0 {
				n.inputs[i].link(n)
			}
		}
	}
}

// reachImporters reaches those of n's groups that hold an affected file though no edge led to them.
func (w *walk) reachImporters(n *node) {
	if len(w.focus) == 0 || !n.mayImport() {
		return
	}
	var others set
	for record := range w.number(n).total() {
		if !n.reached.has(record) {
			others.add(record)
		}
	}
	w.loadGroups(n, &others)
	for record := range others.all() {
		var latest *node // of the makers of its affected files
		for _, f := range filesOf(n.groups[record]) {
			part, maker := w.focus[f.Origin], w.byID[f.Origin.Record.Dataset]
			if part == nil || part.empty() || maker == nil || maker.reached.len == 0 {
				continue
			}
			if made, known := maker.numberOf(f.Origin.Record); known && maker.reached.has(made) && (latest == nil || maker.ID.Number > latest.ID.Number) {
				latest = maker
			}
		}
		if latest != nil {
			n.reach(record, 0)
			latest.link(n)
		}
	}
}

// findFailures notes the tasks that failed on the reached groups of n's input, and so passed nothing on.
func (w *walk) findFailures(n *node, passed *set) {
	input := n.inputs[0]
	var stopped set
	type identity struct {
		partition int
		group     string
	}
	names := map[identity]bool{}
	for record := range input.reached.all() {
		if g := input.groups[record]; g != nil && !passed.has(record) {
			stopped.add(record)
			names[identity{input.locate(record).Partition, g.Name}] = true
		}
	}
	if stopped.len == 0 || !n.dropsInPlace() {
		return
	}
	tasks, err := w.facts.Tasks(w.ctx, n.ID, input.partitionsOf(&stopped))
	w.ok(err)
	for i, t := range tasks {
		if t.State == Failed && names[identity{t.Record.Partition, t.Group}] {
			n.failures = append(n.failures, &tasks[i])
			input.link(n)
		}
	}
}

// countDropped counts the reached records of an input that n was computed for and did not pass on.
func countDropped(n, input *node, passed *set) int {
	if n.complete() {
		return input.reached.len - passed.len
	}
	dropped := 0
	if n.dropsInPlace() {
		for _, p := range input.partitionsOf(&input.reached) {
			for record := range input.reached.between(input.stretch(p)) {
				if n.computed(p) && !passed.has(record) {
					dropped++
				}
			}
		}
	}
	return dropped
}

func (w *walk) forwardToRecords(n *node, fed []int, passed []set) {
	for _, i := range fed {
		input := n.inputs[i]
		var spans placedSpans
		if input.grouped {
			var candidates set
			w.children(n, i, func(_, child int) { candidates.add(child) })
			spans = w.spans(n, &candidates)
		}
		files := fileIndex{}
		w.children(n, i, func(parent, child int) {
			if span, found := spans.find(child); found && span.InGroup && (input.marks[parent]&byInfo == 0 || !n.copiesInfo()) {
				if origin, found := files.origin(input.groups[parent], span.Path); found {
					if part := w.focus[origin]; part == nil || (!part.whole && !part.lines.has(span.line(child))) {
						return
					}
				}
			}
			n.reached.add(child)
			passed[i].add(parent)
		})
	}
}

func (w *walk) forwardToGroups(n *node, fed []int, passed []set) {
	type edge struct{ input, parent, child int }
	var edges []edge
	var candidates set
	for _, i := range fed {
		w.children(n, i, func(parent, child int) {
			edges = append(edges, edge{i, parent, child})
			candidates.add(child)
		})
	}
	w.loadGroups(n, &candidates)
	tasks := w.tasksOf(n, &candidates)
	freshInfo := w.withNewInfo(n, &candidates)

	arriving, readAffected := map[int]mark{}, map[int]bool{}
	for _, e := range edges {
		input := n.inputs[e.input]
		m, g := input.marks[e.parent], input.groups[e.parent]
		if !input.carrying || n.loads() || freshInfo.has(e.child) {
			m = byInfo | byItself
		}
		if m&byInfo != 0 && n.pools(e.input) {
			// From here on the member's info counts only for a task that reads its files. They are in
			// focus with no part affected.
			for _, f := range filesOf(g) {
				w.focus.of(f.Origin)
			}
			m = byItself
		}
		arriving[e.child] |= m
		if task := tasks[e.child]; task != nil && (g == nil || w.anyInFocus(filesRead(task, g))) {
			readAffected[e.child] = true
		}
	}

	for record := range candidates.all() {
		m, g, task := arriving[record], n.groups[record], tasks[record]
		affected := task == nil || readAffected[record] || m&byInfo != 0
		if task != nil {
			if m &^= byItself; affected {
				n.tasks[record] = task
				m |= byItself
			}
		}
		for _, f := range filesOf(g) {
			if affected && n.made(record, f) {
				w.focus.of(f.Origin).add(0)
			}
		}
		if g == nil || m != 0 || w.anyInFocus(g.Files) {
			n.reach(record, m)
		}
	}
	for _, e := range edges {
		if n.reached.has(e.child) {
			passed[e.input].add(e.parent)
		}
	}
}

func filesOf(g *Group) []File {
	if g == nil {
		return nil
	}
	return g.Files
}

// findSaved notes which of a session's saved files, or lines of them, were reached.
func (w *walk) findSaved(session string) {
	saved, err := w.facts.SavedBy(w.ctx, session)
	if !w.ok(err) {
		return
	}
	files := fileIndex{}
	for _, s := range saved {
		n := w.byID[s.Record.Dataset]
		if n == nil || n.reached.len == 0 {
			continue
		}
		if s.Record.Partition == Whole {
			text := placedSpan{&Span{Lines: s.Lines}, 0, s.Lines.Len()}
			if s.Lines.Len() == 0 {
				n.saved.of(s.Path).add(0)
			}
			text.eachLine(&n.reached, func(line int) { n.saved.of(s.Path).add(line) })
			continue
		}
		record, known := n.numberOf(s.Record)
		if !known || !n.reached.has(record) {
			continue
		}
		origin, found := files.origin(n.groups[record], s.File)
		if part := w.focus[origin]; !found {
			n.saved.of(s.Path).add(0)
		} else if part != nil && !part.empty() {
			n.saved.of(s.Path).merge(part)
		}
	}
}
