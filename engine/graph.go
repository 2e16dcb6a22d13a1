package engine

import (
	"cmp"
	"slices"
)

// reach returns d and all datasets that next leads to from it, oldest first.
func (d *Dataset) reach(next func(*Dataset) []*Dataset) []*Dataset {
	found, seen := []*Dataset{d}, map[*Dataset]bool{d: true}
	for i := 0; i < len(found); i++ {
		for _, neighbour := range next(found[i]) {
			if !seen[neighbour] {
				seen[neighbour] = true
				found = append(found, neighbour)
			}
		}
	}
	slices.SortFunc(found, byNumber)
	return found
}

func byNumber(a, b *Dataset) int { return cmp.Compare(a.id.Number, b.id.Number) }

// lineage returns all that d is made from, and then d.
func (d *Dataset) lineage() []*Dataset {
	return d.reach(func(d *Dataset) []*Dataset { return d.inputs })
}

// descendants returns all that is made from d.
func (d *Dataset) descendants() []*Dataset { return d.reach((*Dataset).readers)[1:] }

func (d *Dataset) readers() []*Dataset {
	d.mu.Lock()
	defer d.mu.Unlock()
	return slices.Clip(d.children)
}

// streams returns the inputs whose partitions flow into d one by one.
func (d *Dataset) streams() []*Dataset {
	switch op := d.op.(type) {
	case narrow, eachOne, selector, checked, *indexed, *attach:
		return d.inputs[:1]
	case *union:
		return d.inputs
	case *program:
		if !op.spreads {
			return d.inputs
		}
	}
	return nil
}

// lastPrograms returns the nearest programs whose groups flow into d. Pulling these runs all others.
func (d *Dataset) lastPrograms() []*Dataset {
	return slices.DeleteFunc(d.reach(func(d *Dataset) []*Dataset {
		d.mu.Lock()
		stored := d.stored
		d.mu.Unlock()
		if stored || d.runsProgram() {
			return nil
		}
		return d.streams()
	}), func(d *Dataset) bool { return !d.runsProgram() })
}

func (d *Dataset) runsProgram() bool {
	_, ok := d.op.(*program)
	return ok
}

// upstream returns the partition that flows into s, if there is one.
func (s slot) upstream() (slot, bool) {
	if op, ok := s.dataset.op.(*union); ok {
		input, p := op.locate(s.dataset, s.index)
		return slot{s.dataset.inputs[input], p}, true
	}
	if inputs := s.dataset.streams(); len(inputs) > 0 {
		return slot{inputs[0], s.index}, true
	}
	return s, false
}

// computed returns what is known of the partition, or nil.
func (s slot) computed() *computed {
	if parts := s.dataset.partitions(); s.index < len(parts) {
		return parts[s.index].state.Load()
	}
	return nil
}

// tasksAhead counts the tasks that stand between now and having the partition.
func (s slot) tasksAhead() (n int) {
	for more := true; more && s.computed() == nil; s, more = s.upstream() {
		if s.dataset.runsProgram() {
			n++
		}
	}
	return n
}
