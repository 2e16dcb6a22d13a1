package shuffle

import (
	"context"

	"github.com/scishell/scishell/store/record"
)

// Distinct keeps the first of equal records, which descends from them all.
func Distinct(ctx context.Context, env Env, in Input, out Output) error {
	if env.Site != nil {
		op := &operation{in: []Input{in}, keys: in.Type(), folds: true,
			combine: func(ctx context.Context, env Env, in []Input, out Output) error {
				return Distinct(ctx, env, in[0], out)
			}}
		op.condense[0] = firstOfEach(op.keys)
		return spread(ctx, env, out, op)
	}
	return perform(ctx, env, out, func(j *job) error {
		numbers, emitter := j.newNumbering(in.Type()), j.newEmitter()
		records := j.distinctKeys(in, in.Type(), func(f numbered) error {
			if err := j.childEdges(0, f.index, f.slots, view[uint32](f.data[1])); err != nil {
				return err
			}
			return emitter.add(frame{f.fresh})
		})
		return steps(func() error { return numbers.insert(records) }, numbers.finish, emitter.flush)
	})
}

// Intersect is Distinct of those left records that are on the right too. A record descends from
// all its equals on both sides.
func Intersect(ctx context.Context, env Env, left, right Input, out Output) error {
	if env.Site != nil {
		op := &operation{in: []Input{left, right}, keys: left.Type(), folds: true, combine: both(Intersect)}
		op.condense[0], op.condense[1] = firstOfEach(op.keys), firstOfEach(op.keys)
		return spread(ctx, env, out, op)
	}
	return perform(ctx, env, out, func(j *job) error {
		var (
			candidates spool    // by slot
			shared     bitset   // the slots that are on both sides
			slots      [2]spool // for lineage: each partition's slots and local keys
		)
		remember := func(input int, deliver func(numbered) error) func(numbered) error {
			return func(f numbered) error {
				if j.Lineage {
					if err := slots[input].add(j, frame{column(f.slots), f.data[1]}); err != nil {
						return err
					}
				}
				return deliver(f)
			}
		}
		lefts := j.distinctKeys(left, left.Type(), remember(0, func(f numbered) error { return candidates.add(j, frame{f.fresh}) }))
		rights := j.distinctKeys(right, left.Type(), remember(1, func(f numbered) error {
			shared.mark(f.slots)
			return nil
		}))
		emitter, next := j.newEmitter(), uint32(0)
		emitShared := func(f frame) error {
			kept := where(sequence(next, f.len()), func(slot uint32) bool { return shared.has(int(slot)) })
			next += uint32(f.len())
			return emitter.add(frame{detach(f[0].Pick(kept))})
		}
		return steps(
			func() error { return j.match(left.Type(), lefts, rights) },
			func() error { return candidates.cursor(j).each(emitShared) },
			emitter.flush,
			func() error { return j.sharedEdges(0, slots[0], &shared) },
			func() error { return j.sharedEdges(1, slots[1], &shared) })
	})
}

// sharedEdges reports the lineage of a result that has a record for each shared slot.
func (j *job) sharedEdges(input int, partitions spool, shared *bitset) error {
	for p, h := range partitions {
		f, err := j.take(h)
		if err != nil {
			return err
		}
		slots := view[uint32](f[0])
		for i, slot := range slots {
			if slots[i] = absent; shared.has(int(slot)) {
				slots[i] = uint32(shared.rank(int(slot)))
			}
		}
		if err := j.childEdges(input, p, slots, view[uint32](f[1])); err != nil {
			return err
		}
	}
	return nil
}

// Subtract keeps the left records that are not on the right, with their repeats.
func Subtract(ctx context.Context, env Env, left, right Input, out Output) error {
	return subtract(ctx, env, left, right, out, left.Type())
}

// SubtractByKey keeps the left pairs whose key is not on the right.
func SubtractByKey(ctx context.Context, env Env, left, right Input, out Output) error {
	return subtract(ctx, env, left, right, out, keyType(left.Type()))
}

func subtract(ctx context.Context, env Env, left, right Input, out Output, keys *record.Type) error {
	if env.Site != nil {
		op := &operation{in: []Input{left, right}, keys: keys,
			combine: func(ctx context.Context, env Env, in []Input, out Output) error {
				return subtract(ctx, env, in[0], in[1], out, keys)
			}}
		op.condense[1] = firstOfEach(keys)
		return spread(ctx, env, out, op)
	}
	return perform(ctx, env, out, func(j *job) error {
		pieces, finish := j.builder()
		rights := j.distinctKeys(right, keys, func(numbered) error { return nil })
		lefts := j.wholeRecords(left, func(f numbered, first int) error {
			return pieces.submit(int(f.data[0].Bytes()), func() (frame, error) {
				return j.tracedPick(f.data[0], first, where(f.slots, func(slot uint32) bool { return slot == absent })), nil
			})
		})
		return steps(func() error { return j.match(keys, rights, lefts) }, finish)
	})
}

// match numbers the keys of one source, and looks up those of another.
func (j *job) match(keys *record.Type, inserted, lookedUp source) error {
	numbers := j.newNumbering(keys)
	return steps(
		func() error { return numbers.insert(inserted) },
		func() error { return numbers.lookUp(lookedUp) },
		numbers.finish)
}

// distinctKeys is a source with a frame for each partition: its distinct keys and, for lineage,
// which of them each record has.
func (j *job) distinctKeys(in Input, keys *record.Type, deliver func(numbered) error) source {
	return source{in.Partitions(), func(p int) (frame, error) {
		k, err := j.getKeyed(in, p, keys)
		if !j.Lineage {
			k.local = nil
		}
		return frame{k.keys, column(k.local)}, err
	}, deliver}
}

// wholeRecords is a source of an input's partitions as they are. It delivers each with the
// position of its first record.
func (j *job) wholeRecords(in Input, deliver func(f numbered, first int) error) source {
	position := 0
	load := func(p int) (frame, error) {
		b, err := j.get(in, p)
		return frame{b}, err
	}
	return source{in.Partitions(), load, func(f numbered) error {
		position += len(f.slots)
		return deliver(f, position-len(f.slots))
	}}
}
