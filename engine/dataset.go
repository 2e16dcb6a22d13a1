package engine

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/internal/place"
	"github.com/scishell/scishell/internal/secret"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store/record"
)

// operation is how a dataset's records come about.
type operation interface {
	// plan readies the dataset and returns its number of partitions. Its inputs are not planned yet.
	plan(a *action, d *Dataset) (int, error)
	// compute makes one partition.
	compute(a *action, d *Dataset, p int) (made, error)
}

// step is all that is fixed about a dataset when it is declared.
type step struct {
	op        operation
	opName    string
	detail    string // the arguments other than functions and datasets, as users read them
	argument  []byte // and, where detail does not tell them apart, as Persist must
	inputs    []*Dataset
	functions []*function
	typ       *record.Type
	values    provenance.Keeping
	// single is set if no partition holds more than one record.
	single bool
	// args is what op needs to know. A worker is sent a copy of both, which it can be only if they
	// hold no function that captures a variable; otherwise the step runs in the shell.
	args any
	// shuffles is set if op is wide and its work is one call of package shuffle, which a cluster
	// can then spread out. Any other wide operation runs on one worker.
	shuffles bool
	// summarizes is set if op is wide, and runs in the shell on what the executor's summarize gives it.
	summarizes bool
	// shape is set if the step makes or takes a table. A table's typ is right only once it is planned.
	shape *shape
}

// marks are what a user may say about a dataset after declaring it.
type marks struct {
	name                       string
	cached, persisted, ignored bool
	schema                     *schema
}

// Dataset is a lazy, immutable, ordered collection of records.
type Dataset struct {
	step
	groups  bool // whether its records are file groups
	inOrder bool // whether one of its functions, or of those that it streams from, must see records in order
	engine  *Engine
	id      provenance.DatasetID
	scope   *Scope // that declared it
	at      place.Position
	section string

	planning   gate
	repeating  gate // held while a wide operation is done again
	valueBytes atomic.Int64
	placement  placement

	mu        sync.Mutex
	marked    marks
	children  []*Dataset
	parts     []*partition         // nil until planned
	unplanned int                  // a guess at how many more there are, if the plan stopped at a horizon
	reuses    provenance.DatasetID // the earlier dataset whose facts stand for this one's
	stored    bool                 // whether Persist has been seen to
}

// declare adds a dataset to the session.
func (e *Engine) declare(s step) (*Dataset, error) {
	for _, input := range s.inputs {
		if input.engine != e {
			return nil, fmt.Errorf("%s: %s belongs to another session", s.opName, input.label())
		}
	}
	if s.values == "" {
		s.values = provenance.InBlocks
	}
	groups := filegroup.IsRecord(s.typ.Reflect())
	if groups && s.values != provenance.InParents {
		s.values = provenance.InGroups
	}
	scope := e.scope()
	d := &Dataset{step: s, groups: groups, engine: e, scope: scope, at: scope.Site(), planning: newGate(), repeating: newGate()}
	d.inOrder = slices.ContainsFunc(s.functions, func(f *function) bool { return f.facts.InOrder }) ||
		slices.ContainsFunc(s.inputs, func(input *Dataset) bool {
			_, shuffled := input.op.(*wide) // which draws all that it needs at once
			return input.inOrder && !shuffled
		})
	e.mu.Lock()
	e.datasets = append(e.datasets, d)
	e.declared++
	d.id = provenance.DatasetID{Session: e.session.ID, Number: e.declared}
	d.section = scope.section
	e.mu.Unlock()
	e.loans.declared(scope, d)
	for _, input := range s.inputs {
		input.mu.Lock()
		input.children = append(input.children, d)
		input.mu.Unlock()
	}
	d.record()
	return d, nil
}

// derive declares a step that reads d and then others. Its records are of the witness's type, and
// its functions are yet to be closed.
func (d *Dataset) derive(s step, witness any, functions ...any) (*Dataset, error) {
	s.inputs = append([]*Dataset{d}, s.inputs...)
	s.typ = d.typ
	if witness != nil {
		var err error
		if s.typ, err = typeOf(s.opName, witness); err != nil {
			return nil, err
		}
	}
	for _, f := range functions {
		closed, err := d.engine.closeFunction(s.opName, f)
		if err != nil {
			return nil, err
		}
		s.functions = append(s.functions, closed)
	}
	return d.engine.declare(s)
}

// typeOf returns the record type of a witness.
func typeOf(opName string, witness any) (*record.Type, error) {
	t, err := record.TypeOf(reflect.TypeOf(witness).Elem())
	if err != nil {
		return nil, fmt.Errorf("%s: %s", opName, plainNames(err.Error()))
	}
	return t, nil
}

// recast views a batch as records of another type with the same layout.
func recast(b record.Batch, t *record.Type) record.Batch {
	slice := reflect.New(reflect.SliceOf(t.Reflect()))
	if b.Len() > 0 {
		b.StoreSlice(slice.UnsafePointer())
	}
	return t.Of(slice.Elem())
}

var qualifiers = regexp.MustCompile(`(github\.com/scishell/scishell/)?\b(sci|main)\.`)

// plainNames leaves out the package names that users do not write.
func plainNames(text string) string { return qualifiers.ReplaceAllString(text, "") }

func (d *Dataset) typeName() string {
	if d.isTable() {
		return "Row"
	}
	return plainNames(d.typ.Reflect().String())
}

// CaptureError implements kernel.Uncapturable.
func (*Dataset) CaptureError() error {
	return errors.New("a dataset cannot be used inside a transformation; Join it, or Collect it first and use the slice")
}

// CaptureError implements kernel.Uncapturable.
func (*Engine) CaptureError() error {
	return errors.New("the session cannot be used inside a transformation; call it first and use the result")
}

func (d *Dataset) marks() marks {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.marked
}

func (d *Dataset) partitions() []*partition {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.parts
}

// identity returns the dataset under which d's records are known to provenance.
func (d *Dataset) identity() provenance.DatasetID {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.reuses.Number != 0 {
		return d.reuses
	}
	return d.id
}

func (d *Dataset) recordID(p, i int) provenance.RecordID {
	return provenance.RecordID{Dataset: d.identity(), Partition: p, Index: i}
}

// label names d in messages.
func (d *Dataset) label() string {
	if name := d.marks().name; name != "" {
		return fmt.Sprintf("step %q", name)
	}
	return fmt.Sprintf("%s (dataset %d)", d.opName, d.id.Number)
}

// blame ties a failure to the line that declared d, unless it has a place already.
func (d *Dataset) blame(err error) error {
	var placed *place.Error
	if err == nil || errors.As(err, &placed) || errors.Is(err, context.Canceled) {
		return err
	}
	return place.Errorf(d.at, "%s: %w", d.label(), err)
}

// record tells provenance all that is known of d so far.
func (d *Dataset) record() {
	if !d.engine.tracing() {
		return
	}
	fact := provenance.Dataset{
		ID: d.id, Cell: d.scope.Cell, At: d.at, Op: d.opName, Section: d.section, Type: d.typeName(),
		Detail: secret.Scrub(d.detail), Partitions: -1, Carries: !d.isTable() && carriesGroups(d.typ),
	}
	for _, input := range d.inputs {
		fact.Inputs = append(fact.Inputs, input.id)
	}
	if op, ok := d.op.(storedModule); ok {
		fact.Inputs = []provenance.DatasetID{op.input}
	}
	for i, f := range d.functions {
		if i == 0 {
			fact.Function, fact.Tier = secret.ScrubCode(f.facts.Source), f.tier()
		}
		for _, c := range f.facts.Captured {
			fact.Captured = append(fact.Captured, provenance.Capture{Name: c.Name, Value: secret.Redact(c.Name, secret.FromEnvironment(c.Value))})
		}
	}
	// The lock orders the facts too: a later one must not be replaced by an earlier.
	d.mu.Lock()
	defer d.mu.Unlock()
	fact.Name, fact.Reuses, fact.Values = d.marked.name, d.reuses, d.values
	if d.parts != nil && d.unplanned == 0 {
		fact.Partitions = len(d.parts)
	}
	if d.marked.schema != nil {
		fact.Fields = d.marked.schema.fields
	}
	if d.marked.ignored || d.values == provenance.InBlocks && !d.engine.keepsValues() {
		fact.Values = provenance.Nowhere
	}
	d.engine.recorder.Dataset(fact)
}
