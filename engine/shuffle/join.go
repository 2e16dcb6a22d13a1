package shuffle

import (
	"context"
	"slices"
	"unsafe"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/store/record"
)

// JoinKind says which records a join keeps though they have no match.
type JoinKind int

// The kinds of join.
const (
	Inner JoinKind = 0
	Left  JoinKind = 1
	Right JoinKind = 2
	Full           = Left | Right
)

// Join turns Pair[K, V] and Pair[K, W] into a Pair[K, Joined[V, W]] for each two with equal keys.
// In out's type, a side that the kind allows to be missing is a pointer.
func Join(ctx context.Context, env Env, left, right Input, out Output, kind JoinKind) error {
	if env.Site != nil {
		return spread(ctx, env, out, &operation{in: []Input{left, right}, keys: keyType(left.Type()),
			combine: func(ctx context.Context, env Env, in []Input, out Output) error {
				return Join(ctx, env, in[0], in[1], out, kind)
			}})
	}
	return perform(ctx, env, out, func(j *job) error {
		jn := &join{job: j, kind: kind, numbers: j.newNumbering(keyType(left.Type())), bySlot: j.newSorter()}
		jn.pairs = j.newPairing(jn.build)
		if err := jn.numbers.insert(jn.rightSource(right)); err != nil {
			return err
		}
		pairUp := jn.inMemory
		if jn.numbers.overflowed() || jn.bySlot.weight+jn.bySlot.cutter.weight > j.table {
			pairUp = jn.byMerging
		}
		return steps(func() error { return pairUp(left) }, jn.addUnmatchedRight, jn.pairs.finish)
	})
}

// A join numbers the right keys, sorts the right values by slot, and looks up the left keys.
type join struct {
	*job
	kind    JoinKind
	numbers *numbering
	bySlot  *sorter // rows of slots, right values and perhaps their positions
	pairs   *pairing

	rights  spool  // if unmatched ones are kept: the right partitions, with their slots
	matched bitset // and the slots that were found
}

func (jn *join) rightSource(right Input) source {
	key, value := halves(right.Type())
	load := func(p int) (frame, error) {
		b, err := jn.get(right, p)
		return frame{copyOf(key.Type, b.Column()), copyOf(value.Type, b.Column().Field(value.Offset))}.apply(detach), err
	}
	position := 0
	return source{right.Partitions(), load, func(f numbered) error {
		if jn.kind&Right != 0 {
			if err := jn.rights.add(jn.job, append(f.data, column(f.slots))); err != nil {
				return err
			}
		}
		position += len(f.slots)
		return jn.bySlot.add(append(frame{column(f.slots)}, jn.traced(f.data[1], position-len(f.slots))...))
	}}
}

// lookUp delivers the left records that will be in the result, with their slots.
func (jn *join) lookUp(left Input, deliver func(s side, slots []uint32) error) error {
	lefts := jn.wholeRecords(left, func(f numbered, first int) error {
		if jn.kind&Right != 0 {
			jn.matched.mark(f.slots)
		}
		s, missing := side{records: f.data[0], first: first}, 0
		for _, slot := range f.slots {
			if slot == absent {
				missing++
			}
		}
		if jn.kind&Left != 0 || missing <= len(f.slots)/2 {
			return deliver(s, f.slots)
		}
		// A few matches must not keep the whole partition alive.
		kept := where(f.slots, func(slot uint32) bool { return slot != absent })
		s = side{records: detach(s.records.Pick(kept)), positions: shifted(first, kept)}
		return deliver(s, translate(kept, f.slots))
	})
	return steps(func() error { return jn.numbers.lookUp(lefts) }, jn.numbers.finish)
}

// rightSide views rows of a key, right values and perhaps their positions.
func rightSide(rows frame) side {
	var s side
	if len(rows) > 1 {
		s.records = rows[1]
	}
	if len(rows) > 2 {
		s.positions = view[int](rows[2])
	}
	return s
}

// inMemory keeps all right values at hand, and so holds no left record.
func (jn *join) inMemory(left Input) error {
	sorted, err := jn.bySlot.sorted()
	if err != nil {
		return err
	}
	frames, err := sorted.take(absent)
	if err != nil {
		return err
	}
	rows := concat(frames)
	right := rightSide(rows)
	var starts []uint32 // the first row of each slot
	if rows.len() == jn.numbers.len {
		right.positions = nil // the keys are unique, so a slot is a row and a position
	} else {
		starts = make([]uint32, jn.numbers.len+1)
		for i, slot := range view[uint32](rows[0]) {
			starts[slot+1] = uint32(i + 1)
		}
	}
	return jn.lookUp(left, func(s side, slots []uint32) error {
		err := jn.pairs.use(s, right)
		for i := 0; i < len(slots) && err == nil; i++ {
			switch slot := slots[i]; {
			case slot != absent && starts != nil:
				err = jn.pairs.add(uint32(i), starts[slot], starts[slot+1]-starts[slot])
			case slot != absent || jn.kind&Left != 0:
				err = jn.pairs.add(uint32(i), slot, 1)
			}
		}
		return err
	})
}

// addUnmatchedRight adds the right records whose key no left one has.
func (jn *join) addUnmatchedRight() error {
	position := 0
	return jn.rights.cursor(jn.job).each(func(f frame) error {
		kept := where(view[uint32](f[2]), func(slot uint32) bool { return !jn.matched.has(int(slot)) })
		rows := f[:2].pick(kept).apply(detach)
		// The left side lends only its keys.
		err := jn.pairs.use(side{records: rows[0]}, side{records: rows[1], positions: shifted(position, kept)})
		if position += f.len(); err != nil {
			return err
		}
		return jn.pairs.add(absent, 0, uint32(len(kept)))
	})
}

// build makes the records for some matches, which all have a left record or all lack one.
func (jn *join) build(m matches) record.Batch {
	key, joined := halves(jn.out.Type())
	left, right := halves(joined.Type)
	result := jn.out.Type().Make(len(m.lefts))
	sides, lefts := result.Column().Field(joined.Offset), m.left.records.Column()
	if m.lefts[0] == absent {
		key.Type.Gather(result.Column(), lefts, m.rights)
	} else {
		_, value := halves(m.left.records.Type())
		key.Type.Gather(result.Column(), lefts, m.lefts)
		fillSide(sides, left.Type, jn.kind&Right != 0, lefts.Field(value.Offset), m.lefts)
	}
	fillSide(sides.Field(right.Offset), right.Type, jn.kind&Left != 0, m.right.records.Column(), m.rights)
	return result
}

// fillSide sets a column of type t to the values at some indexes or, if it is optional, to pointers to them.
func fillSide(dst kernel.Column, t *record.Type, optional bool, values kernel.Column, indexes []uint32) {
	if !optional {
		t.Gather(dst, values, indexes)
		return
	}
	found := slices.DeleteFunc(slices.Clone(indexes), func(index uint32) bool { return index == absent })
	targets, next := gatherOf(t.Elem(), values, found).Column(), 0
	for i, index := range indexes {
		if index != absent {
			*(*unsafe.Pointer)(dst.At(i)) = targets.At(next)
			next++
		}
	}
}
