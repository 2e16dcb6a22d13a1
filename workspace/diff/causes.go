package diff

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/scishell/scishell/internal/confine"
	"github.com/scishell/scishell/internal/slice"
	"github.com/scishell/scishell/provenance"
)

// causeSet stands for some causes. Its zero value is none.
type causeSet int32

// causes keeps each set once, since many records share few.
type causes struct {
	all     []Cause
	sets    [][]int
	singles map[Cause]causeSet
	unions  map[string]causeSet
}

func newCauses() causes {
	return causes{sets: [][]int{nil}, singles: map[Cause]causeSet{}, unions: map[string]causeSet{}}
}

func (t *causes) of(cause Cause) causeSet {
	if t.singles[cause] == 0 {
		t.all, t.sets = append(t.all, cause), append(t.sets, []int{len(t.all)})
		t.singles[cause] = causeSet(len(t.sets) - 1)
	}
	return t.singles[cause]
}

func (t *causes) union(sets ...causeSet) causeSet {
	sets = slices.Compact(slices.Sorted(slices.Values(sets)))
	if len(sets) > 0 && sets[0] == 0 {
		sets = sets[1:]
	}
	if len(sets) <= 1 {
		return append(sets, 0)[0]
	}
	key := fmt.Sprint(sets)
	if t.unions[key] == 0 {
		var members []int
		for _, set := range sets {
			members = append(members, t.sets[set]...)
		}
		slices.Sort(members)
		t.sets = append(t.sets, slices.Compact(members))
		t.unions[key] = causeSet(len(t.sets) - 1)
	}
	return t.unions[key]
}

func (t *causes) list(set causeSet) []Cause {
	return slice.Map(t.sets[set], func(i int) Cause { return t.all[i] })
}

func (c *comparison) toolCause(tool Change) causeSet {
	return c.causes.of(Cause{ByTool, tool.Name, "tool " + tool.Name + " " + string(tool.Status)})
}

func (c *comparison) paramCause(param Change) causeSet {
	return c.causes.of(Cause{ByParam, param.Name, "parameter " + param.Name + " " + string(param.Status)})
}

func (c *comparison) other(s *side) *side {
	if s == c.a {
		return c.b
	}
	return c.a
}

// Lineage does not reach into a cell's own variables. For what comes from those, the suspects are
// whatever differs in the cells that it needs.

// eachNeeded visits, in both sessions, a cell and those that it needs.
func (c *comparison) eachNeeded(s *side, cell int, visit func(s *side, cell provenance.Cell)) {
	for s, cell := range map[*side]int{s: cell, c.other(s): s.partner[cell]} {
		needed := s.Needs(cell)
		for _, candidate := range s.Cells {
			if slices.Contains(needed, candidate.Number) {
				visit(s, candidate)
			}
		}
	}
}

func (c *comparison) editedCode(s *side, cell int) causeSet {
	var sets []causeSet
	c.eachNeeded(s, cell, func(s *side, cell provenance.Cell) {
		if cause, edited := s.edited[cell.Number]; edited {
			sets = append(sets, c.causes.of(cause))
		}
	})
	return c.causes.union(sets...)
}

// suspects returns all that can have given a cell's variables other values.
func (c *comparison) suspects(s *side, cell int) causeSet {
	sets := []causeSet{c.editedCode(s, cell)}
	c.eachNeeded(s, cell, func(s *side, cell provenance.Cell) {
		for _, param := range c.report.Params {
			if strings.Contains(cell.Source, strconv.Quote(param.Name)) {
				sets = append(sets, c.paramCause(param))
			}
		}
		for _, e := range s.Evidence {
			if e.Cell == cell.Number && (e.Kind == provenance.Opened || e.Kind == provenance.Reread || e.Kind == provenance.Input && e.Dataset == 0) {
				sets = append(sets, c.inputCause(e.Name))
			}
		}
		for _, n := range s.nodes {
			if n.Cell == cell.Number {
				sets = append(sets, n.all)
			}
		}
	})
	return c.causes.union(sets...)
}

// blameCell is suspects, or else the cell itself.
func (c *comparison) blameCell(s *side, cell int) causeSet {
	if set := c.suspects(s, cell); set != 0 {
		return set
	}
	name := strconv.Itoa(cell)
	return c.causes.of(Cause{ByChance, "cell " + name, "cell " + name + " is not deterministic, or uses something that is not on record"})
}

func (c *comparison) byChance(n *node) causeSet {
	return c.causes.of(Cause{ByChance, n.Label(), "step " + n.Label() + " is not deterministic"})
}

// arguments returns what a step was given, other than code.
func arguments(n *node) string { return confine.Outside(fmt.Sprint(n.Detail, n.Captured)) }

// stepCause returns why a step was declared differently, or none if it was not.
func (c *comparison) stepCause(a, b *node) causeSet {
	var sets []causeSet
	rewired := !slices.EqualFunc(a.inputs, b.inputs, func(x, y *node) bool { return x.partner == y })
	if a.Op != b.Op || a.Function != b.Function || rewired {
		sets = append(sets, c.editedCode(c.b, b.Cell))
		if sets[0] == 0 {
			sets[0] = c.blameCell(c.b, b.Cell)
		}
	}
	before, after := arguments(a), arguments(b)
	if before == after || b.Op == "FileGroups" {
		return c.causes.union(sets...)
	}
	for _, param := range c.report.Params {
		if strings.Contains(before, param.Before) && strings.Contains(after, param.After) {
			sets = append(sets, c.paramCause(param))
		}
	}
	if set := c.kernelCause(a, b); set != 0 {
		sets = append(sets, set)
	}
	if len(sets) == 0 {
		return c.blameCell(c.b, b.Cell)
	}
	return c.causes.union(sets...)
}

// inputCause returns why a file that was read differs, be it the user's or the session's own.
func (c *comparison) inputCause(name string) causeSet {
	if set, differs := c.inputs[name]; differs || c.a.saved[name].Digest == c.b.saved[name].Digest {
		return set
	}
	c.inputs[name] = 0 // a cell may read what it writes
	c.inputs[name] = c.fileCause(name)
	return c.inputs[name]
}

// taskCause returns what differs between two tasks other than their files.
func (c *comparison) taskCause(a, b *provenance.Task) causeSet {
	tools := func(t *provenance.Task) map[string]string {
		v := versions{}
		for _, tool := range t.Tools {
			v.add(tool.Name, tool.Digest)
		}
		return v.texts()
	}
	var sets []causeSet
	for _, tool := range changes(tools(a), tools(b)) {
		if tool.Status == Changed || confine.Outside(a.Command) == confine.Outside(b.Command) {
			sets = append(sets, c.toolCause(tool))
		}
	}
	return c.causes.union(sets...)
}

// lastResort explains a record whose parents and step seem the same.
func (c *comparison) lastResort(n *node, a, b *provenance.Task) causeSet {
	var set causeSet
	switch {
	case a != nil && b != nil && a.Key == b.Key:
		return c.byChance(n)
	case len(n.inputs) == 0:
		var read []causeSet
		for _, e := range n.side.Evidence {
			if e.Dataset == n.ID.Number {
				read = append(read, c.inputCause(e.Name))
			}
		}
		if set = c.causes.union(read...); set != 0 {
			return set
		}
		return c.blameCell(n.side, n.Cell)
	case a == nil || b == nil: // records count that are no parents, as in a sort or a subtraction
		set = c.causes.union(slice.Map(n.inputs, func(input *node) causeSet { return input.all })...)
	}
	if set == 0 {
		set = c.editedCode(n.side, n.Cell)
	}
	if set == 0 && (a != nil || b != nil || len(n.Captured) > 0) {
		set = c.suspects(n.side, n.Cell)
	}
	if set == 0 && a != nil && b != nil && len(b.Env) > 0 {
		names := strings.Join(b.Env, ", ")
		return c.causes.of(Cause{ByInput, names, "one of the variables that step " + n.Label() + " declares (" + names + ") changed"})
	}
	if set == 0 {
		return c.byChance(n)
	}
	return set
}
