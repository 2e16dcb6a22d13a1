package shuffle

// byMerging joins when the right side does not fit in memory. Each left record stays where it is
// and sends a request: its slot and its number. The requests, sorted by slot, meet the right
// values. The answers, sorted by number, meet the left records.
func (jn *join) byMerging(left Input) error {
	jn.scratch.spilling.Store(true) // so the left records need not be detached
	var lefts spool
	requests, answers, number := jn.newSorter(), jn.newSorter(), 0
	err := jn.lookUp(left, func(s side, slots []uint32) error {
		f := frame{s.records}
		if jn.Lineage {
			f = append(f, s.parents(sequence[uint32](0, len(slots))))
		}
		found := where(slots, func(slot uint32) bool { return slot != absent })
		numbers := shifted(number, found)
		asked := frame{column(translate(found, slots)), column(numbers)}
		number += len(slots)
		return steps(func() error { return lefts.add(jn.job, f) }, func() error { return requests.add(asked) })
	})
	return steps(
		func() error { return err },
		func() error { return jn.answer(requests, answers) },
		func() error { return jn.pairAnswers(lefts, answers) })
}

// answer adds rows of a left record's number, a matching right value and perhaps its position.
func (jn *join) answer(requests, answers *sorter) error {
	asked, err := requests.sorted()
	if err != nil {
		return err
	}
	rights, err := jn.bySlot.sorted()
	if err != nil {
		return err
	}
	// The values of a frame's last slot may go on in the next, so the requests for it are kept.
	var kept spool
	keptSlot := uint32(absent)
	return rights.each(func(right frame) error {
		if view[uint32](right[0])[0] == keptSlot {
			for _, h := range kept {
				f, err := jn.read(h)
				if err == nil {
					err = jn.answerFrom(right, f, answers)
				}
				if err != nil {
					return err
				}
			}
		}
		if last := lastKey[uint32](right); last != keptSlot {
			kept, keptSlot = nil, last
		}
		return asked.readWhile(below(keptSlot+1), func(f frame) error {
			if from := below(keptSlot)(f); from < f.len() {
				if err := kept.add(jn.job, f.slice(from, f.len())); err != nil {
					return err
				}
			}
			return jn.answerFrom(right, f, answers)
		})
	})
}

// answerFrom matches a frame of requests with one of right values. Both are sorted by slot.
func (jn *join) answerFrom(right, requests frame, answers *sorter) error {
	var numbers []int
	var rows []uint32
	half := right.weight() / 2
	flush := func() error {
		found := right[1:].pick(rows)
		if _, weight := found.fit(found.len(), half, 0); weight < half {
			found = found.apply(detach) // a few matches must not keep all the right values alive
		}
		f := append(frame{column(numbers)}, found...)
		numbers, rows = nil, rows[:0]
		return answers.add(f)
	}
	slots, from := view[uint32](right[0]), 0
	most := jn.window/(shapeOf(right[1].Type()).fixed+sortOverhead) + 1
	for i, slot := range view[uint32](requests[0]) {
		for from < len(slots) && slots[from] < slot {
			from++
		}
		for row := from; row < len(slots) && slots[row] == slot; row++ {
			numbers, rows = append(numbers, view[int](requests[1])[i]), append(rows, uint32(row))
			if len(rows) == most {
				if err := flush(); err != nil {
					return err
				}
			}
		}
	}
	return flush()
}

func (jn *join) pairAnswers(lefts spool, answers *sorter) error {
	sorted, err := answers.sorted()
	if err != nil {
		return err
	}
	first := 0 // the number of the frame's first left record
	return lefts.cursor(jn.job).each(func(f frame) error {
		left, next := side{records: f[0]}, 0 // no record from next on has been paired yet
		if jn.Lineage {
			left.positions = view[int](f[1])
		}
		skipTo := func(index int) (err error) {
			for ; next < index && jn.kind&Left != 0 && err == nil; next++ {
				err = jn.pairs.add(uint32(next), absent, 1)
			}
			return err
		}
		pair := func(found frame) error {
			err := jn.pairs.use(left, rightSide(found))
			for row, number := range view[int](found[0]) {
				if err == nil {
					err = skipTo(number - first)
				}
				if err != nil {
					break
				}
				next, err = number-first+1, jn.pairs.add(uint32(number-first), uint32(row), 1)
			}
			return err
		}
		err := steps(
			func() error { return jn.pairs.use(left, side{}) },
			func() error { return sorted.readWhile(below(first+f.len()), pair) },
			func() error { return skipTo(f.len()) })
		first += f.len()
		return err
	})
}
