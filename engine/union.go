package engine

import (
	"maps"
	"slices"

	"github.com/scishell/scishell/provenance"
)

// union strings the partitions of its inputs together.
type union struct {
	// earlier counts, for each input, the groups of each name in those before it. Occurrence
	// numbers go on from there, so that equal groups each keep a result of their own.
	earlier []map[string]int
	total   map[string]int
	// Names that are computed cannot be counted beforehand, so copies counts how often the groups
	// of each step flow in, and repeats how often an input's have come before it.
	copies  map[*Dataset]int `ship:"-"`
	repeats []int
}

// repeatStride keeps the occurrence numbers of one copy of a dataset clear of those of the next.
const repeatStride = 1 << 20

// Union declares d's records followed by those of the others.
func (d *Dataset) Union(others []*Dataset) (*Dataset, error) {
	op, single := &union{total: map[string]int{}, copies: map[*Dataset]int{}}, true
	for _, input := range append([]*Dataset{d}, others...) {
		single = single && input.single
		op.earlier = append(op.earlier, maps.Clone(op.total))
		for name, n := range input.loadedNames() {
			op.total[name] += n
		}
		repeats := 0
		for head, n := range input.heads() {
			repeats = max(repeats, op.copies[head])
			op.copies[head] += n
		}
		op.repeats = append(op.repeats, repeats)
	}
	return d.derive(step{opName: "Union", inputs: others, values: provenance.InParents, single: single, op: op}, nil)
}

func (*union) plan(a *action, d *Dataset) (total int, err error) {
	for _, input := range d.inputs {
		if a.horizon > 0 && total >= a.horizon && input.partitions() == nil {
			break
		}
		horizon := a.horizon
		if horizon > 0 {
			horizon = max(horizon-total, 1)
		}
		n, err := a.upTo(horizon).plan(input)
		if total += n; err != nil || input.toCome() > 0 { // later partitions have no numbers yet
			return total, err
		}
	}
	return total, nil
}

// locate returns the input and its partition that partition p stands for.
func (*union) locate(d *Dataset, p int) (input, partition int) {
	for input < len(d.inputs)-1 && p >= len(d.inputs[input].partitions()) {
		p -= len(d.inputs[input].partitions())
		input++
	}
	return input, p
}

func (op *union) compute(a *action, d *Dataset, p int) (made, error) {
	input, q := op.locate(d, p)
	in, err := a.get(d.inputs[input], q)
	if err != nil {
		return made{}, err
	}
	if t, isTable := d.args.(*tableStep); isTable {
		in, err = t.conformed(input, in)
		return made{records: in, edges: oneToOne(input, q, in.count())}, err
	}
	in.all = recast(in.all, d.typ)
	if d.groups && len(op.earlier[input])+op.repeats[input] > 0 {
		groups := slices.Clone(groupsOf(in.batch()))
		for i, g := range groups {
			groups[i] = g.WithOccurrence(g.Occurrence() + op.earlier[input][g.Name()] + op.repeats[input]*repeatStride)
		}
		in = records{all: d.batchOf(groups...)}
	}
	return made{records: in, edges: oneToOne(input, q, in.count())}, nil
}

// heads counts the ways by which d is fed from the steps at which its partitions begin.
func (d *Dataset) heads() map[*Dataset]int {
	if op, ok := d.op.(*union); ok {
		return op.copies
	}
	if inputs := d.streams(); len(inputs) > 0 {
		return inputs[0].heads()
	}
	return map[*Dataset]int{d: 1}
}

// loadedNames counts, by name, the groups that d's sources load and that flow into it.
func (d *Dataset) loadedNames() map[string]int {
	counts := map[*Dataset]map[string]int{}
	for _, step := range d.lineage() {
		switch op := step.op.(type) {
		case *union:
			counts[step] = op.total
		case *groupSource:
			counts[step] = map[string]int{}
			for i := 0; len(step.inputs) == 0 && i < len(op.templates); i++ {
				counts[step][op.templates[i].Name()]++
			}
		default:
			if len(step.inputs) > 0 {
				counts[step] = counts[step.inputs[0]]
			}
		}
	}
	return counts[d]
}
