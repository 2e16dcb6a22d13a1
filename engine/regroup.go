package engine

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store/packed"
	"github.com/scishell/scishell/store/record"
)

// eachGroup is a narrow operation that makes any number of groups of each.
func eachGroup(regroup func(a *action, d *Dataset, g *filegroup.Group) ([]*filegroup.Group, error)) narrow {
	return func(a *action, d *Dataset, p int, in records) (made, error) {
		var out []*filegroup.Group
		var parents []uint32
		for i, g := range groupsOf(in.batch()) {
			groups, err := regroup(a, d, g)
			if err != nil {
				return made{}, err
			}
			for _, child := range groups {
				out, parents = append(out, child), append(parents, uint32(i))
			}
		}
		return made{records: records{all: d.batchOf(out...)}, edges: a.parentEdges(p, parents)}, nil
	}
}

func checkPatterns(patterns ...string) (err error) {
	for _, pattern := range patterns {
		err = errors.Join(err, filegroup.CheckPattern(pattern))
	}
	return err
}

// Only declares the groups with just the files that the patterns select.
func (d *Dataset) Only(patterns []string) (*Dataset, error) {
	if len(patterns) == 0 {
		return nil, errors.New("Only needs at least one pattern")
	}
	if err := checkPatterns(patterns...); err != nil {
		return nil, err
	}
	patterns = slices.Clone(patterns)
	return d.derive(step{opName: "Only", detail: strings.Join(patterns, " "), argument: fmt.Appendf(nil, "%q", patterns), single: d.single,
		op: eachGroup(func(_ *action, _ *Dataset, g *filegroup.Group) ([]*filegroup.Group, error) {
			g, err := g.Only(patterns...)
			return []*filegroup.Group{g}, err
		})}, nil)
}

// Split declares a group for each file that a pattern matches.
func (d *Dataset) Split(pattern string) (*Dataset, error) {
	if err := checkPatterns(pattern); err != nil {
		return nil, err
	}
	return d.derive(step{opName: "Split", detail: pattern,
		op: eachGroup(func(_ *action, _ *Dataset, g *filegroup.Group) ([]*filegroup.Group, error) {
			return filegroup.Split(g, pattern)
		})}, nil)
}

// SplitBy declares a group for each name that f gives to the paths within a group.
func (d *Dataset) SplitBy(f any) (*Dataset, error) {
	return d.derive(step{opName: "SplitBy", op: eachGroup(func(a *action, d *Dataset, g *filegroup.Group) ([]*filegroup.Group, error) {
		var paths []string
		for _, file := range g.Files() {
			paths = append(paths, file.Path)
		}
		in, names := stringBatch(paths), make([]string, len(paths))
		if done, err := a.apply(d, d.functions[0], in.Column(), stringBatch(names).Column()); err != nil {
			return nil, a.failure(d, err, "in "+d.label()+", in group "+g.Name()+describeRecord(in, done))
		}
		nameOf := make(map[string]string, len(paths))
		for i, path := range paths {
			nameOf[path] = names[i]
		}
		return filegroup.SplitBy(g, func(path string) string { return nameOf[path] })
	})}, nil, f)
}

func stringBatch(texts []string) record.Batch {
	t, _ := record.TypeOf(reflect.TypeFor[string]()) // a string is plain data
	return t.Of(reflect.ValueOf(texts))
}

// Merge declares one group that holds all of d's.
func (d *Dataset) Merge(name string) (*Dataset, error) {
	return d.derive(step{opName: "Merge", detail: name, single: true, op: merge(func(_ *action, _ *Dataset, _ int, _ record.Batch, names []string) error {
		for i := range names {
			names[i] = name
		}
		return nil
	})}, nil)
}

// MergeBy declares a group for each name that f gives, in the order in which they first appear.
func (d *Dataset) MergeBy(f any) (*Dataset, error) {
	return d.derive(step{opName: "MergeBy", single: true, op: merge(func(a *action, d *Dataset, p int, batch record.Batch, names []string) error {
		return a.applyTo(d, p, batch, 0, stringBatch(names).Column())
	})}, nil, f)
}

// merge puts together the groups that get the same name.
func merge(name func(a *action, d *Dataset, p int, batch record.Batch, names []string) error) *wide {
	type merged struct {
		groups  []*filegroup.Group
		parents []int
	}
	return &wide{func(x *exchange) error {
		d, byName, seen := x.dataset, map[string]*merged{}, 0
		var order []string
		err := x.each(d.inputs[0], func(a *action, p int, got records) (func() error, error) {
			batch, names := got.batch(), make([]string, got.count())
			return func() error {
				for i, g := range groupsOf(batch) {
					if byName[names[i]] == nil {
						byName[names[i]], order = &merged{}, append(order, names[i])
					}
					m := byName[names[i]]
					m.groups, m.parents, seen = append(m.groups, g), append(m.parents, seen), seen+1
				}
				return nil
			}, name(a, d, p, batch, names)
		})
		if err != nil {
			return err
		}
		if len(order) == 0 && d.opName == "Merge" {
			return fmt.Errorf("%s has no groups to merge", d.inputs[0].label())
		}
		for p, name := range order {
			m := byName[name]
			g, err := filegroup.Merge(name, m.groups)
			if err != nil {
				return err
			}
			parents := edge{0, provenance.Whole, packed.Sequence(0, 0, len(m.parents)), packed.Of(m.parents)}
			if err := x.emit(p, made{records: records{all: d.batchOf(g)}, edges: []edge{parents}}); err != nil {
				return err
			}
		}
		return nil
	}}
}

// attach adds the files of all groups of its second input to each group of its first.
type attach struct{ shared []*filegroup.Group }

// Attach declares d's groups, each with the files of all the shared ones.
func (d *Dataset) Attach(shared *Dataset) (*Dataset, error) {
	return d.derive(step{opName: "Attach", inputs: []*Dataset{shared}, single: d.single, op: &attach{}}, nil)
}

func (op *attach) plan(a *action, d *Dataset) (int, error) {
	if d.partitions() != nil { // the plan only grows
		return a.plan(d.inputs[0])
	}
	members, err := a.members(d.inputs[1])
	if err != nil {
		return 0, err
	}
	if len(members) == 0 {
		return 0, fmt.Errorf("%s has no groups to attach", d.inputs[1].label())
	}
	op.shared = nil
	for _, m := range members {
		op.shared = append(op.shared, m.group)
	}
	return a.plan(d.inputs[0])
}

func (op *attach) compute(a *action, d *Dataset, p int) (made, error) {
	result, err := eachGroup(func(_ *action, _ *Dataset, g *filegroup.Group) ([]*filegroup.Group, error) {
		g, err := filegroup.Attach(g, op.shared)
		return []*filegroup.Group{g}, err
	}).compute(a, d, p)
	var children, parents []int
	for i := range result.count() {
		for j := range op.shared {
			children, parents = append(children, i), append(parents, j)
		}
	}
	result.edges = append(result.edges, edge{1, provenance.Whole, packed.Of(children), packed.Of(parents)})
	return result, err
}
