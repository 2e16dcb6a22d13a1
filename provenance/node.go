package provenance

import (
	"sort"
	"strings"
)

// node is a dataset during one walk. Its records are numbered straight through the partitions that
// were computed, which gives their positions in the dataset if none is missing before them.
type node struct {
	Dataset         // the one that computed the records
	alias   Dataset // as the walk's session knows it; the same unless it was reused
	inputs  []*node

	grouped  bool // its records are file groups
	carrying bool // they are, or have groups inside

	counts []int // as Reader.Counts gives them
	starts []int // the number of each partition's first record, then the total; nil until loaded
	parts  map[int]*Partition
	groups map[int]*Group
	values map[int]*Record

	reached  set
	marks    map[int]mark    // for the reached records, if carrying
	links    []*node         // those to which the walk went on from here
	tasks    map[int]*Task   // those on the path, by record
	sources  extents[string] // the user's files that the reached records were read from
	saved    extents[string] // and those that they were saved in
	dropped  int
	failures []*Task

	heldBy map[RecordID]*node // going back: for records that made a file in focus, the earliest step seen to hold it
}

// mark says how a record that carries groups matters, apart from the files in focus.
type mark uint8

const (
	byInfo   mark = 1 << iota // through its info, which a later task may use
	byItself                  // as a record, with the output stream of the task that made it
	byAll                     // through everything in it
)

func newNode(d, alias Dataset, inputs []*node) *node {
	n := &node{Dataset: d, alias: alias, inputs: inputs,
		parts: map[int]*Partition{}, groups: map[int]*Group{}, values: map[int]*Record{},
		marks: map[int]mark{}, heldBy: map[RecordID]*node{}, tasks: map[int]*Task{}, sources: extents[string]{}, saved: extents[string]{}}
	n.grouped = d.Values == InGroups || strings.TrimPrefix(d.Type, "sci.") == "FileGroup" ||
		(d.Values == InParents && len(inputs) > 0 && inputs[0].grouped)
	n.carrying = n.grouped || d.Carries
	return n
}

func (n *node) reach(record int, m mark) {
	n.reached.add(record)
	if n.carrying {
		n.marks[record] |= m
	}
}

// link notes that the walk went from n to next.
func (n *node) link(next *node) {
	for _, known := range n.links {
		if known == next {
			return
		}
	}
	n.links = append(n.links, next)
}

func (n *node) total() int { return n.starts[len(n.starts)-1] }

// stretch returns the numbers of a partition's records, or for Whole of all.
func (n *node) stretch(partition int) (from, to int) {
	switch {
	case partition == Whole:
		return 0, n.total()
	case partition < 0 || partition >= len(n.counts):
		return 0, 0
	}
	return n.starts[partition], n.starts[partition+1]
}

func (n *node) locate(record int) RecordID {
	p := sort.SearchInts(n.starts, record+1) - 1
	return RecordID{Dataset: n.ID, Partition: p, Index: record - n.starts[p]}
}

// numberOf is the inverse of locate, for a record that is known.
func (n *node) numberOf(id RecordID) (int, bool) {
	from, to := n.stretch(id.Partition)
	return from + id.Index, id.Index >= 0 && from+id.Index < to
}

// known returns how many records come before the first partition that was not computed.
func (n *node) known() int {
	for p, count := range n.counts {
		if count < 0 {
			return n.starts[p]
		}
	}
	return n.total()
}

func (n *node) computed(partition int) bool {
	return partition < len(n.counts) && n.counts[partition] >= 0
}

func (n *node) complete() bool {
	for p := range n.Partitions {
		if !n.computed(p) {
			return false
		}
	}
	return n.Partitions >= 0
}

// partitionsOf returns, never as nil, the partitions that hold some records.
func (n *node) partitionsOf(records *set) []int {
	partitions := []int{}
	for record, ok := records.next(0, n.total()); ok; {
		p := n.locate(record).Partition
		partitions = append(partitions, p)
		record, ok = records.next(n.starts[p+1], n.total())
	}
	return partitions
}

// made reports whether a file of a record's group first stood there.
func (n *node) made(record int, f File) bool {
	return f.Origin.Record.Dataset == n.ID && f.Origin.Record == n.locate(record)
}

// What lineage must know of the operations of package sci. Any other is traced by its edges alone.

func (n *node) runsTasks() bool { return n.Op == "Run" || n.Op == "RunCommand" || n.Op == "RunPlan" }

// pools reports whether an input gives the step's groups only files, and no info of its own.
func (n *node) pools(input int) bool {
	return n.Op == "Merge" || n.Op == "MergeBy" || (n.Op == "Attach" && input > 0)
}

// maySetInfo reports whether a user's function may have computed a group's info from anything in its parents.
func (n *node) maySetInfo() bool {
	switch n.Op {
	case "Run", "RunCommand", "Merge", "MergeBy", "Attach", "Split", "SplitBy", "Only":
		return false
	}
	return n.grouped && n.Values != InParents && len(n.inputs) > 0
}

// mayImport reports whether the step's groups may hold files that came by no edge: a user's function
// can capture a group, and Parallelize can be given some.
func (n *node) mayImport() bool {
	return n.grouped && (n.Op == "Parallelize" || (n.maySetInfo() && !n.runsTasks() && !n.loads()))
}

// loads reports whether the step chooses files by its parent records, which therefore always count.
func (n *node) loads() bool { return n.Op == "Load" }

// copiesInfo reports whether records that are read from a group's file also hold the group's info.
func (n *node) copiesInfo() bool { return n.Op != "Lines" }

// KeepsPlaces reports whether each record is made from the one in the same place of the input, and
// its other parents only lend it values.
func (d Dataset) KeepsPlaces() bool { return d.Op == "Running" && len(d.Inputs) == 1 }

// accumulates reports whether the step makes a running total.
func (n *node) accumulates() bool { return n.KeepsPlaces() && strings.Contains(n.Detail, "CumSum(") }

// onlyRemoves reports whether an input's records are never parents, but say which others to leave out.
func (n *node) onlyRemoves(input int) bool {
	return input > 0 && (n.Op == "Subtract" || n.Op == "SubtractByKey" || n.Op == "AntiJoin")
}

// dropsInPlace reports whether the step may drop records, each partition being made from its namesake alone.
func (n *node) dropsInPlace() bool {
	switch n.Op {
	case "Filter", "Sample", "FlatMap", "FlatMapValues", "MapPartitions", "Lines", "ReadCSV", "Only", "Split", "SplitBy",
		"Where", "Check", "Explode":
	default:
		if !n.runsTasks() {
			return false
		}
	}
	return n.Partitions < 0 || n.Partitions == n.inputs[0].Partitions
}
