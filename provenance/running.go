package provenance

// A row of a running total descends from all rows of its group up to its own. Its edges name only its
// own row of the input and the one before in the group, and a walk supplies the rest.

// predecessors returns for each row of a running total the one before it in its group, or -1.
func (w *walk) predecessors(n *node) []int {
	var all set
	before := make([]int, w.number(n).total())
	for row := range before {
		all.add(row)
		before[row] = -1
	}
	w.parents(n, &all, func(_, child, parent int) {
		if parent < child {
			before[child] = parent
		}
	})
	return before
}

// backFromRunning takes a step back from the rows of a Running.
func (w *walk) backFromRunning(n *node) {
	var rows set
	w.parents(n, &n.reached, func(_, child, parent int) {
		if parent == child || !w.ownRows {
			rows.add(parent)
		}
	})
	if n.accumulates() && !w.ownRows {
		before := w.predecessors(n)
		for row := len(before) - 1; row >= 0; row-- {
			if rows.has(row) && before[row] >= 0 {
				rows.add(before[row])
			}
		}
	}
	for row := range rows.all() {
		n.inputs[0].reached.add(row)
	}
	if rows.len > 0 {
		n.link(n.inputs[0])
	}
}

// reachLaterTotals reaches the rows of a running total that come after a reached one in their groups.
func (w *walk) reachLaterTotals(n *node) {
	for row, before := range w.predecessors(n) {
		if before >= 0 && n.reached.has(before) {
			n.reached.add(row)
		}
	}
}
