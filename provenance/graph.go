package provenance

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/scishell/scishell/internal/slice"
	"github.com/scishell/scishell/store"
)

// Graph is a trace laid out for drawing: a node for each dataset that it reaches, the start first.
type Graph []GraphNode

// GraphNode is what a trace found at one dataset.
type GraphNode struct {
	Dataset Dataset     // as the start's session knows it
	Links   []DatasetID // the nodes to which the trace goes on
	Count   int         // how many of its records are on the path
	Dropped int         // going forward, how many came to the step and went no further
	Members []Member    // some of Count
	Failed  []Task      // going forward, the tasks that made no group
	Files   []FilePart  // going back the user's files that were read here, going forward those saved
}

// Member is a record on the path.
type Member struct {
	ID    RecordID
	Index int      // its position in the dataset, or -1 if earlier records were never computed
	Task  *Task    // that made it, if that is on the path
	Paths []string // the files of its group that are on the path
}

// FilePart is some lines of a user's file, or all of it.
type FilePart struct {
	Path   string
	Digest store.Digest
	Whole  bool
	Lines  int
	Ranges [][2]int // the first runs of lines, each by its first and last
}

// GraphQuery says which trace to draw, and which members to list.
type GraphQuery struct {
	Start   Start
	Forward bool
	// From and Limit choose each node's members.
	From, Limit int
}

// graphRanges is the most runs of lines that a FilePart lists.
const graphRanges = 200

// ErrNoRecord is in the error for a start that is not on record.
var ErrNoRecord = errors.New("no such record")

// Graph traces a record, or a file of it.
func (t *Tracer) Graph(ctx context.Context, q GraphQuery) (Graph, error) {
	session := q.Start.Record.Dataset.Session
	if err := t.check(ctx, q.Start.Record); err != nil {
		return nil, err
	}
	var w *walk
	if q.Forward {
		w = t.walkForward(ctx, session, []Start{q.Start})
	} else {
		w = t.newWalk(ctx, session).backFrom([]Start{q.Start})
	}
	if !w.ok(nil) {
		return nil, w.err
	}
	root := w.roots[0]
	nodes := slices.DeleteFunc(slices.Clone(w.nodes), func(n *node) bool {
		return n == root || n.reached.len == 0 && n.dropped == 0 && len(n.failures) == 0
	})
	if !q.Forward {
		slices.Reverse(nodes)
	}
	nodes = slices.Insert(nodes, 0, root)

	saved := w.savedDigests(session, nodes)
	graph := make(Graph, len(nodes))
	for i, n := range nodes {
		g := &graph[i]
		*g = GraphNode{Dataset: n.alias, Count: n.reached.len, Dropped: n.dropped}
		g.Links = slice.Map(n.links, func(next *node) DatasetID { return next.alias.ID })
		g.Failed = slice.Map(n.failures, func(t *Task) Task { return *t })
		g.Members = w.members(n, q.From, q.Limit)
		if q.Forward {
			g.Files = fileParts(n.saved, saved)
		} else if len(n.sources) > 0 {
			g.Files = fileParts(n.sources, w.sourceDigests(n))
		}
	}
	return graph, w.err
}

func (t *Tracer) check(ctx context.Context, id RecordID) error {
	w := t.newWalk(ctx, id.Dataset.Session)
	n := w.number(w.node(id.Dataset))
	if _, known := n.numberOf(id); !known && w.err == nil {
		return fmt.Errorf("dataset %s has %w", n.alias.Label(), ErrNoRecord)
	}
	return w.err
}

func (w *walk) members(n *node, from, limit int) []Member {
	var numbers []int
	for number := range n.reached.all() {
		if from--; from < 0 {
			if numbers = append(numbers, number); len(numbers) >= limit {
				break
			}
		}
	}
	members := make([]Member, len(numbers))
	for i, number := range numbers {
		members[i] = Member{ID: n.locate(number), Index: number, Task: n.tasks[number]}
		if number >= n.known() {
			members[i].Index = -1
		}
		for _, f := range filesOf(n.groups[number]) {
			if w.focus[f.Origin] != nil {
				members[i].Paths = append(members[i].Paths, f.Path)
			}
		}
	}
	return members
}

func (w *walk) sourceDigests(n *node) map[string]store.Digest {
	digests := map[string]store.Digest{}
	for _, p := range w.partitions(n, &n.reached) {
		for _, span := range p.Spans {
			digests[span.Path] = span.Digest
		}
		for _, g := range p.Groups {
			for _, f := range g.Files {
				digests[f.Source] = f.Digest
			}
		}
	}
	return digests
}

func (w *walk) savedDigests(session string, nodes []*node) map[string]store.Digest {
	digests := map[string]store.Digest{}
	if slices.ContainsFunc(nodes, func(n *node) bool { return len(n.saved) > 0 }) {
		saved, err := w.facts.SavedBy(w.ctx, session)
		w.ok(err)
		for _, s := range saved {
			digests[s.Path] = s.Digest
		}
	}
	return digests
}

func fileParts(files extents[string], digests map[string]store.Digest) []FilePart {
	return slice.Map(sortedKeys(files), func(path string) FilePart {
		e := files[path]
		part := FilePart{Path: path, Digest: digests[path], Whole: e.whole, Lines: e.lines.len, Ranges: [][2]int{}}
		for line := range e.lines.all() {
			if last := len(part.Ranges) - 1; last >= 0 && part.Ranges[last][1] == line-1 {
				part.Ranges[last][1] = line
			} else if len(part.Ranges) == graphRanges {
				break
			} else {
				part.Ranges = append(part.Ranges, [2]int{line, line})
			}
		}
		return part
	})
}
