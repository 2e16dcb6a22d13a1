package engine

import (
	"reflect"
	"unsafe"

	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/store"
)

// groupSource loads the user's files, a group to a partition.
type groupSource struct {
	templates   []filegroup.Template // resolved
	occurrences []int
	parents     []member // for Load, the record that each template was made of
}

// Files declares a group for each file that a pattern matches.
func (e *Engine) Files(pattern string, witness any) (*Dataset, error) {
	paths, err := e.Match(pattern)
	if err != nil {
		return nil, err
	}
	e.learnKeys(map[string]string{"file": ""})
	return e.loadGroups("Files", pattern, filegroup.ForFiles(paths), witness)
}

// FilePairs declares a group for each pair of files that a pattern matches.
func (e *Engine) FilePairs(pattern string, witness any) (*Dataset, error) {
	paths, err := e.Match(pattern)
	if err != nil {
		return nil, err
	}
	templates, err := filegroup.ForPairs(pattern, paths)
	if err != nil {
		return nil, err
	}
	e.learnKeys(map[string]string{"file1": "", "file2": ""})
	return e.loadGroups("FilePairs", pattern, templates, witness)
}

// FileGroups declares a group for each template.
func (e *Engine) FileGroups(templates []filegroup.Template, witness any) (*Dataset, error) {
	return e.loadGroups("FileGroups", phrase.Plural(len(templates), "template"), templates, witness)
}

func (e *Engine) loadGroups(opName, detail string, templates []filegroup.Template, witness any) (*Dataset, error) {
	t, err := typeOf(opName, witness)
	if err != nil {
		return nil, err
	}
	op := &groupSource{}
	for _, template := range templates {
		resolved, err := e.resolve(e.scope().ctx, template)
		if err != nil {
			return nil, err
		}
		op.templates = append(op.templates, resolved)
	}
	return e.declare(step{opName: opName, detail: detail, typ: t, single: true, op: op})
}

// Load declares a group for each record, from the template that f makes of it. The type of f's
// result is laid out like a filegroup.Template.
func (d *Dataset) Load(f, witness any) (*Dataset, error) {
	return d.derive(step{opName: "Load", single: true, op: &groupSource{}}, witness, f)
}

func (op *groupSource) plan(a *action, d *Dataset) (int, error) {
	if len(d.inputs) > 0 {
		if err := op.makeTemplates(a, d); err != nil {
			return 0, err
		}
	}
	// Counting by name keeps a group's number the same when its neighbours come and go.
	seen := map[string]int{}
	op.occurrences = make([]int, len(op.templates))
	for i, t := range op.templates {
		op.occurrences[i] = seen[t.Name()]
		seen[t.Name()]++
	}
	return len(op.templates), nil
}

func (op *groupSource) makeTemplates(a *action, d *Dataset) error {
	op.templates, op.parents = nil, nil
	return a.each(d.inputs[0], func(a *action, p int, got records) (func() error, error) {
		batch := got.batch()
		out := scratchColumn(reflect.TypeFor[filegroup.Template](), batch.Len())
		if err := a.applyTo(d, p, batch, 0, out); err != nil {
			return nil, err
		}
		templates := unsafe.Slice((*filegroup.Template)(out.Base), out.Len)
		for i := range templates {
			if err := guarded(func() (err error) { templates[i], err = a.engine.resolve(a.ctx, templates[i]); return err }); err != nil {
				return nil, a.failedOn(d, 0, p, i, batch, err)
			}
		}
		return func() error {
			op.templates = append(op.templates, templates...)
			for i := range templates {
				op.parents = append(op.parents, member{partition: p, index: i})
			}
			return nil
		}, nil
	})
}

func (op *groupSource) compute(a *action, d *Dataset, p int) (made, error) {
	g, err := op.templates[p].LoadBy(a.engine.store, a.settings.Root(), func(path string) (store.Imported, error) {
		return a.engine.Input(a.ctx, d, path)
	})
	if err != nil {
		return made{}, err
	}
	g = g.WithOccurrence(op.occurrences[p])
	a.addUnasked(d, p, g, false)
	result := made{records: records{all: d.batchOf(g)}}
	if op.parents != nil {
		result.edges = op.parents[p].edge()
	}
	return result, nil
}
