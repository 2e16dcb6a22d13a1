package provenance

import (
	"path/filepath"
	"slices"

	"github.com/scishell/scishell/internal/place"
)

// Trace is the lineage of some records or files, backward or forward. It prints as a bounded tree,
// while its lists and its JSON are complete.
type Trace struct {
	Title string   // what was asked about, if the first step does not say
	Notes []string // what the reader should know of how the target was found

	session string
	forward bool
	stages  []*stage // in the order they ran
	roots   []*stage
}

// Source is a line of a user's file, counting from 1, or with Line 0 the whole file.
type Source struct {
	Path string `json:"path"`
	Line int    `json:"line"`
}

// Step is one dataset on the path or, where programs ran, one task of it.
type Step struct {
	Dataset  DatasetID
	Op       string
	Name     string
	Command  string // with values filled in; empty unless a task is on the path
	Section  string
	At       place.Position
	Inputs   []DatasetID
	Detail   string
	Function string
	Captured []Capture
	Reuses   DatasetID // if set, the dataset of an earlier session that computed the records
	Count    int       // how many of its records are on the path
	Dropped  int       // in a forward trace, how many came to the step and went no further
	Records  []Record  // all of Count if they are few, else the first
	Task     *Task
}

// Record is a record as text.
type Record struct {
	Index  int    // its position in the dataset, or -1 if earlier records were never computed
	Value  string // empty if none was recorded
	Fields []string
	Rows   [][]string // of the dataset's schema, if it has one
	From   Source     // the line of a group's file that it was read from, if any
}

// stage is what a walk found at one dataset.
type stage struct {
	Step
	label    string
	grouped  bool
	runs     bool
	tasks    []Step
	failures []Step // going forward, the tasks that made no group
	links    []*stage
	sources  extents[string]
	saved    extents[string]
}

// shownRecords is how many records a step may have for all to be looked up, and not only the first.
const shownRecords = 3

// trace gathers the outcome of a walk.
func (w *walk) trace(session string, forward bool) (*Trace, error) {
	tr := &Trace{session: session, forward: forward}
	stages := map[*node]*stage{}
	for _, n := range w.nodes {
		if w.err == nil && (n.reached.len > 0 || n.dropped > 0 || len(n.failures) > 0 || slices.Contains(w.roots, n)) {
			stages[n] = w.stage(n, session)
			tr.stages = append(tr.stages, stages[n])
		}
	}
	if !w.ok(nil) {
		return nil, w.err
	}
	for n, s := range stages {
		for _, next := range n.links {
			s.links = append(s.links, stages[next])
		}
	}
	for _, n := range w.roots {
		tr.roots = append(tr.roots, stages[n])
	}
	return tr, nil
}

func (w *walk) stage(n *node, session string) *stage {
	d := n.alias
	s := &stage{label: d.Label(), grouped: n.grouped, runs: n.runsTasks(), sources: n.sources, saved: n.saved, Step: Step{
		Dataset: d.ID, Op: n.Op, Name: d.Name, Section: d.Section, At: d.At,
		Detail: n.Detail, Function: n.Function, Captured: n.Captured, Count: n.reached.len, Dropped: n.dropped,
	}}
	if d.ID != n.ID || n.ID.Session != session {
		s.Reuses = n.ID
	}
	if relative, err := filepath.Rel(w.root, d.At.File); err == nil && filepath.IsLocal(relative) {
		s.At.File = relative
	}
	for _, input := range n.inputs {
		s.Inputs = append(s.Inputs, input.alias.ID)
	}
	shown := &n.reached
	if shown.len > shownRecords {
		shown = shown.first()
	}
	s.Records = w.records(n, shown)

	var byTasks set
	for record := range n.tasks {
		byTasks.add(record)
	}
	made := w.records(n, &byTasks)
	for i, record := range sortedKeys(n.tasks) {
		step := s.Step
		step.Task, step.Command = n.tasks[record], n.tasks[record].Command
		step.Count, step.Dropped, step.Records = 1, 0, made[i:i+1]
		s.tasks = append(s.tasks, step)
	}
	for _, task := range n.failures {
		step := s.Step
		step.Task, step.Command = task, task.Command
		step.Count, step.Dropped, step.Records = 0, 1, nil
		s.failures = append(s.failures, step)
	}
	s.Dropped = max(0, s.Dropped-len(s.failures))
	return s
}

// Steps returns the steps in the order they ran. A dataset gives one for each of its tasks on the
// path, and one more if it has records on the path that no such task made, or dropped some.
func (tr *Trace) Steps() []Step {
	steps := []Step{}
	for _, s := range tr.stages {
		steps = append(append(steps, s.tasks...), s.failures...)
		rest := s.Step
		if len(s.tasks) > 0 {
			rest.Count, rest.Records = rest.Count-len(s.tasks), nil
		}
		if len(s.tasks)+len(s.failures) == 0 || rest.Count > 0 || rest.Dropped > 0 {
			steps = append(steps, rest)
		}
	}
	return steps
}

// Sources returns the lines and files of input that a backward trace ends at, or a forward trace
// starts from. They are sorted and distinct.
func (tr *Trace) Sources() []Source { return tr.ends(false) }

// Saved returns the lines and files of saved output that a forward trace reaches. They are sorted and distinct.
func (tr *Trace) Saved() []Source { return tr.ends(true) }

func (tr *Trace) ends(saved bool) []Source {
	byPath := map[string][]*extent{}
	most := 0
	for _, s := range tr.stages {
		files := s.sources
		if saved {
			files = s.saved
		}
		for path, part := range files {
			byPath[path] = append(byPath[path], part)
			most += part.lines.len + 1
		}
	}
	ends := make([]Source, 0, most)
	for _, path := range sortedKeys(byPath) {
		part := byPath[path][0]
		if len(byPath[path]) > 1 {
			part = new(extent)
			for _, each := range byPath[path] {
				part.merge(each)
			}
		}
		if part.whole {
			ends = append(ends, Source{path, 0})
		}
		for line := range part.lines.all() {
			ends = append(ends, Source{path, line})
		}
	}
	return ends
}
