package diff

import (
	"cmp"
	"maps"
	"slices"

	"github.com/scishell/scishell/internal/confine"
	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/internal/progress"
	"github.com/scishell/scishell/provenance"
)

// valueLimit is how many columns of a value a report holds.
const valueLimit = 1000

// pair is a record on both sides, or on one with -1 for the other.
type pair struct{ a, b int }

func (c *comparison) compareDatasets() {
	c.pairNodes()
	for _, n := range slices.Concat(c.a.nodes, c.b.nodes) {
		if n.partner == nil {
			c.reportLone(n)
		}
	}
	var blind, unknown []string
	for i, b := range c.b.nodes {
		a := b.partner
		if a == nil || !c.ok(nil) {
			continue
		}
		if c.Progress != nil {
			c.Progress.Update(progress.State{Step: "comparing", Done: i, Total: len(c.b.nodes), Unit: "datasets"})
		}
		copiesBlindly := b.Values == provenance.InParents && slices.ContainsFunc(b.inputs, func(input *node) bool { return input.blind })
		b.blind = a.blind || b.blind || copiesBlindly
		a.blind = b.blind
		switch inA, inB := a.complete || len(a.parts) > 0, b.complete || len(b.parts) > 0; {
		case inA && inB:
			if c.comparePair(a, b); b.blind {
				blind = append(blind, b.Label())
			}
		case inA || inB:
			unknown = append(unknown, b.Label())
		}
	}
	if blind != nil {
		c.note("The values of %s are not on record, so only the numbers of records are compared.", Few(blind))
	}
	if unknown != nil {
		c.note("Only one of the sessions computed %s.", Few(unknown))
	}
	slices.SortStableFunc(c.report.Datasets, func(x, y Dataset) int { return cmp.Compare(cmp.Or(x.B, x.A), cmp.Or(y.B, y.A)) })
}

func (c *comparison) describeNode(n *node, status Status) Dataset {
	return Dataset{
		Status: status, Name: n.Label(), Op: n.Op, Detail: confine.Outside(n.Detail), At: confine.Outside(n.At.String()), Cell: n.Cell,
		Records: []Record{}, Causes: c.causes.list(n.all),
	}
}

// reportLone reports a dataset that only one session has.
func (c *comparison) reportLone(n *node) {
	// A resumed session may declare a stored module again, which adds no records.
	if len(n.parts) == 0 || slices.ContainsFunc(n.side.nodes, func(twin *node) bool { return twin.facts == n.facts && twin.partner != nil }) {
		return
	}
	if n.all = c.failures(n.side.partner[n.Cell]); n.all == 0 || n.side == c.b {
		n.all = c.blameCell(n.side, n.Cell)
	}
	d := c.describeNode(n, statusOf(n.side == c.a, n.side == c.b))
	if n.side == c.a {
		d.A, d.Removed = n.ID.Number, n.total()
	} else {
		d.B, d.Added = n.ID.Number, n.total()
	}
	c.report.Datasets = append(c.report.Datasets, d)
}

func (c *comparison) comparePair(a, b *node) {
	sameInputs := slices.EqualFunc(a.inputs, b.inputs, func(x, y *node) bool { return x.partner == y && x.clean })
	sameStep := a.Op == b.Op && (!b.blind || a.Function+arguments(a) == b.Function+arguments(b))
	var differing []pair
	if a.clean = !b.grouped && sameInputs && sameStep && c.outline(a) == c.outline(b); !a.clean {
		differing = c.differing(a, b)
	}
	reordered, last := false, int32(-1)
	for record, match := range b.match {
		if match >= 0 && a.hashes[match] == b.hashes[record] {
			reordered, last = reordered || match < last, match
		}
	}
	reordered = reordered && !slices.Equal(a.hashes, b.hashes)
	if len(differing) > 0 || reordered {
		c.explain(a, b, differing, reordered)
	} else if a.total() == b.total() && slices.IsSorted(b.match) && !slices.Contains(b.match, -1) {
		a.clean, a.match, b.match = true, nil, nil
	}
	b.clean = a.clean
	switch {
	case b.all != 0 && (!b.blind || a.complete && b.complete && a.total() != b.total()):
		c.reportPair(a, b, differing, reordered)
	case !b.blind:
		c.report.Same.Datasets++
	}
}

// differing matches records, and lists those that differ. One that a session did not get to compute does not.
func (c *comparison) differing(a, b *node) (list []pair) {
	c.matchRecords(a, b)
	for record, match := range b.match {
		if match < 0 && a.complete || match >= 0 && a.hashes[match] != b.hashes[record] {
			list = append(list, pair{int(match), record})
		}
	}
	for record, match := range a.match {
		if match < 0 && b.complete {
			list = append(list, pair{record, -1})
		}
	}
	return list
}

// explain finds the causes of the records that differ.
func (c *comparison) explain(a, b *node, differing []pair, reordered bool) {
	step := c.stepCause(a, b)
	fromA := c.inherited(a, differing, func(p pair) int { return p.a })
	fromB := c.inherited(b, differing, func(p pair) int { return p.b })
	var all []causeSet
	var unexplained causeSet
	for _, p := range differing {
		taskA, taskB := c.taskOf(a, p.a, b, p.b), c.taskOf(b, p.b, a, p.a)
		own := slices.Concat(fromA[p.a], fromB[p.b], []causeSet{step})
		if taskA != nil && taskB != nil {
			own = append(own, c.taskCause(taskA, taskB))
		}
		made := func() causeSet {
			if set := c.causes.union(own...); set != 0 {
				return set
			}
			if taskA != nil || taskB != nil {
				return c.lastResort(b, taskA, taskB)
			}
			if unexplained == 0 {
				unexplained = c.lastResort(b, nil, nil)
			}
			return unexplained
		}
		set := c.explainFiles(a, b, p, step, made)
		if set == 0 {
			set = made()
		}
		a.causes[p.a], b.causes[p.b], all = set, set, appendNew(all, set)
	}
	if reordered && len(differing) == 0 {
		all = append(all, cmp.Or(step, c.lastResort(b, nil, nil)))
	}
	a.all = c.causes.union(all...)
	b.all = a.all
}

func appendNew(sets []causeSet, set causeSet) []causeSet {
	if set == 0 || len(sets) > 0 && sets[len(sets)-1] == set {
		return sets
	}
	return append(sets, set)
}

// taskOf returns the task that made a record or, if only the other side has the record, failed to.
func (c *comparison) taskOf(n *node, record int, other *node, otherRecord int) *provenance.Task {
	if record < 0 && other.tasks[otherRecord] != nil {
		return n.failed[other.tasks[otherRecord].Group]
	}
	return n.tasks[record]
}

// inherited returns, for one side's records that differ, the causes of their parents and of their files.
func (c *comparison) inherited(n *node, differing []pair, pick func(pair) int) map[int][]causeSet {
	sets := map[int][]causeSet{}
	for _, p := range differing {
		if record := pick(p); record >= 0 {
			sets[record] = nil
			if span := n.span(record); span != nil && !span.InGroup {
				sets[record] = appendNew(nil, c.inputCause(span.Path))
			}
		}
	}
	c.eachEdge(n, func(child int, from parent) {
		if known, differs := sets[child]; differs {
			sets[child] = appendNew(known, c.parentCause(n, child, n.inputs[from.input], int(from.record)))
		}
	})
	return sets
}

// parentCause returns what a parent passes on. Of a group, only the files that were read count, if
// any of those differ.
func (c *comparison) parentCause(n *node, child int, input *node, record int) causeSet {
	if input.partner == nil {
		return input.all
	}
	set, g := input.causes[record], c.group(input, record)
	span, task := n.span(child), n.tasks[child]
	if set == 0 || g == nil || span == nil && task == nil {
		return set
	}
	var read []causeSet
	for _, f := range g.Files {
		differs := n.side.files[f.Origin]
		if differs != 0 && (span != nil && span.Path == f.Path ||
			task != nil && slices.ContainsFunc(task.Inputs, func(in provenance.TaskFile) bool { return in.Read && in.Path == f.Path })) {
			read = append(read, differs)
		}
	}
	return cmp.Or(c.causes.union(read...), set)
}

// explainFiles finds the causes of the files in which two groups differ, and returns those of the
// whole if files are all that differs. made gives the cause of whatever this step made.
func (c *comparison) explainFiles(a, b *node, p pair, step causeSet, made func() causeSet) causeSet {
	before, after := contents(c.group(a, p.a), a.tasks[p.a]), contents(c.group(b, p.b), b.tasks[p.b])
	explained := map[string]causeSet{}
	for n, record := range map[*node]int{a: p.a, b: p.b} {
		g := c.group(n, record)
		if g == nil {
			continue
		}
		for _, f := range g.Files {
			if before[f.Path] == after[f.Path] {
				continue
			}
			set := n.side.files[f.Origin]
			if f.Origin.Record.Dataset == n.facts {
				if f.Source != "" {
					set = c.inputCause(f.Source)
				}
				if set == 0 || step != 0 || f.Source != "" && len(n.inputs) > 0 && min(p.a, p.b) < 0 {
					set = c.causes.union(set, made())
				}
				n.side.files[f.Origin] = set
			}
			explained[f.Path] = c.causes.union(explained[f.Path], set)
		}
	}
	sets := slices.Collect(maps.Values(explained))
	if slices.ContainsFunc(changes(before, after), func(part Change) bool { return explained[part.Name] == 0 }) {
		sets = append(sets, made())
	}
	return c.causes.union(sets...)
}

func (c *comparison) reportPair(a, b *node, differing []pair, reordered bool) {
	d := c.describeNode(b, Changed)
	d.A, d.B, d.Reordered = a.ID.Number, b.ID.Number, reordered && !b.blind
	if b.blind {
		d.Added, d.Removed, differing = max(0, b.total()-a.total()), max(0, a.total()-b.total()), nil
	}
	values, listed := map[*node]map[int]string{a: {}, b: {}}, differing
	if c.Limit > 0 {
		listed = differing[:min(len(differing), c.Limit)]
	}
	for _, p := range listed {
		values[a][p.a], values[b][p.b] = "", ""
	}
	for n, byRecord := range values {
		delete(byRecord, -1)
		c.eachValue(n, append([]int{}, slices.Sorted(maps.Keys(byRecord))...), func(record int, value string) {
			byRecord[record] = display.Cut(value, valueLimit)
		})
	}
	for i, p := range differing {
		status, set := statusOf(p.a >= 0, p.b >= 0), b.causes[p.b]
		switch status {
		case Added:
			d.Added++
		case Changed:
			d.Changed++
		case Removed:
			d.Removed, set = d.Removed+1, a.causes[p.a]
		}
		if i >= len(listed) {
			continue
		}
		r := Record{Status: status, A: p.a, B: p.b, Before: values[a][p.a], After: values[b][p.b], Causes: c.causes.list(set)}
		if b.grouped && status == Changed {
			r.Files = changes(contents(c.group(a, p.a), a.tasks[p.a]), contents(c.group(b, p.b), b.tasks[p.b]))
			if i == 0 {
				r.Excerpt = c.excerpt(a, b, p, r.Files)
			}
		}
		d.Records = append(d.Records, r)
	}
	for _, match := range b.match {
		if match >= 0 && !b.blind {
			d.Same++
		}
	}
	d.Same -= d.Changed
	c.report.Datasets = append(c.report.Datasets, d)
}
