package shuffle

import (
	"context"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/store/record"
)

// GroupByKey turns Pair[K, V] into a Pair[K, []V] for each key.
func GroupByKey(ctx context.Context, env Env, in Input, out Output) error {
	_, values := halves(out.Type())
	return collect(ctx, env, []Input{in}, out, []uintptr{values.Offset})
}

// Summary says what SummarizeByKey makes of each key's values.
type Summary struct {
	// Groups is the type Pair[K, []V], and Finish makes a record of the output of each of these.
	Groups *record.Type
	Finish func(groups record.Batch) (record.Batch, error)
	// Origins, unless nil, says that a partition which has just been read stands for a longer one, and
	// for each record of that, which pair it went into. Lineage then names those records. It is asked
	// only on a cluster.
	Origins func(p int) []uint32
	// IfEmpty, unless nil, makes the result for an input without records.
	IfEmpty func() (record.Batch, error)
}

// SummarizeByKey is GroupByKey with each group made into one record. Unlike the groups, those
// decide where partitions end.
func SummarizeByKey(ctx context.Context, env Env, in Input, out Output, s Summary) error {
	if env.Site != nil {
		op := &operation{in: []Input{in}, keys: keyType(s.Groups), folds: true, ifEmpty: s.IfEmpty,
			combine: func(ctx context.Context, env Env, in []Input, out Output) error {
				return SummarizeByKey(ctx, env, in[0], out, Summary{Groups: s.Groups, Finish: s.Finish})
			}}
		if s.Origins != nil {
			op.condense[0] = func(j *job, in Input, p int) (record.Batch, []uint32, error) {
				rows, err := j.get(in, p)
				return rows, s.Origins(p), err
			}
		}
		return spread(ctx, env, out, op)
	}
	_, values := halves(s.Groups)
	return gatherGroups(ctx, env, []Input{in}, out, []uintptr{values.Offset}, s)
}

// emitIfEmpty emits the only partition of a result that would otherwise have none.
func (j *job) emitIfEmpty(results int, ifEmpty func() (record.Batch, error)) error {
	if results > 0 || ifEmpty == nil {
		return nil
	}
	b, err := ifEmpty()
	if err != nil {
		return err
	}
	return j.out.Emit(0, b)
}

// CoGroup turns Pair[K, V] and Pair[K, W] into a Pair[K, Joined[[]V, []W]] for each key of either.
func CoGroup(ctx context.Context, env Env, left, right Input, out Output) error {
	_, values := halves(out.Type())
	_, second := halves(values.Type)
	return collect(ctx, env, []Input{left, right}, out, []uintptr{values.Offset, values.Offset + second.Offset})
}

// collect puts each input's values for a key in the slice at its offset in the key's record.
func collect(ctx context.Context, env Env, inputs []Input, out Output, offsets []uintptr) error {
	if env.Site != nil {
		return spread(ctx, env, out, &operation{in: inputs, keys: keyType(out.Type()), folds: true,
			combine: func(ctx context.Context, env Env, in []Input, out Output) error {
				return collect(ctx, env, in, out, offsets)
			}})
	}
	return gatherGroups(ctx, env, inputs, out, offsets, Summary{Groups: out.Type()})
}

func gatherGroups(ctx context.Context, env Env, inputs []Input, out Output, offsets []uintptr, s Summary) error {
	return perform(ctx, env, out, func(j *job) error {
		g := j.newGrouping(keyType(s.Groups), nil)
		for _, in := range inputs {
			_, value := halves(in.Type())
			err := g.add(in, func(_ int, k keyed) (record.Batch, error) {
				return copyOf(value.Type, k.records.Column().Field(value.Offset)), nil
			})
			if err != nil {
				return err
			}
		}
		err := g.finish(func(r keyRange) (record.Batch, error) {
			groups := s.Groups.Make(r.keys.Len())
			r.keys.Type().Copy(groups.Column(), r.keys.Column())
			for input, pieces := range r.values {
				storeGroups(groups.Column().Field(offsets[input]), r.first, pieces)
			}
			if s.Finish != nil {
				return s.Finish(groups)
			}
			return groups, nil
		})
		return steps(func() error { return err }, func() error { return j.emitIfEmpty(g.numbers.len, s.IfEmpty) })
	})
}

// storeGroups sets slices, the first of which is for the given slot, from rows of slots and values.
func storeGroups(slices kernel.Column, first uint32, pieces []frame) {
	if pieces == nil {
		return
	}
	f := concat(pieces)
	slots := view[uint32](f[0])
	for from, to := 0, 1; from < len(slots); from, to = to, to+1 {
		for to < len(slots) && slots[to] == slots[from] {
			to++
		}
		f[1].Slice(from, to).StoreSlice(slices.At(int(slots[from] - first)))
	}
}

// A grouping brings together the values of each key. It makes one record for a key, which
// descends from all input records with that key.
type grouping struct {
	j       *job
	keyType *record.Type
	numbers *numbering
	keys    spool     // by slot
	values  []*sorter // for each input, rows of slots and values
	totals  *totals   // if values are merged, and not just collected
}

// keyRange is the keys of some consecutive slots, with all their values.
type keyRange struct {
	first  uint32
	keys   record.Batch
	values [][]frame // for each input, rows of slots and values, in pieces
}

func (j *job) newGrouping(t *record.Type, totals *totals) *grouping {
	return &grouping{j: j, keyType: t, numbers: j.newNumbering(t), totals: totals}
}

// add reads the next input. The function gives a partition's values, in a batch of their own:
// one for each of its keys if they are to be merged, and otherwise one for each record.
func (g *grouping) add(in Input, valuesOf func(p int, k keyed) (record.Batch, error)) error {
	j, input, values := g.j, len(g.values), g.j.newSorter()
	g.values = append(g.values, values)
	load := func(p int) (frame, error) {
		k, err := j.getKeyed(in, p, g.keyType)
		if err != nil {
			return nil, err
		}
		b, err := valuesOf(p, k)
		if err != nil {
			return nil, err
		}
		if g.totals != nil && !j.Lineage {
			k.local = nil
		}
		return frame{k.keys, column(k.local), detach(b)}, nil
	}
	return g.numbers.insert(source{in.Partitions(), load, func(f numbered) error {
		slots, local := f.slots, view[uint32](f.data[1])
		if g.totals == nil {
			slots, local = translate(local, slots), nil
		}
		return steps(
			func() error { return g.keys.add(j, frame{f.fresh}) },
			func() error { return j.childEdges(input, f.index, slots, local) },
			func() error {
				if g.totals != nil {
					return g.totals.add(f.data[0], slots, f.data[2], values)
				}
				return values.add(frame{column(slots), f.data[2]})
			})
	}})
}

// finish builds the result, a range of keys at a time.
func (g *grouping) finish(build func(keyRange) (record.Batch, error)) error {
	if err := g.numbers.finish(); err != nil {
		return err
	}
	if g.totals != nil {
		if err := g.totals.handOver(g.values[0]); err != nil {
			return err
		}
	}
	values := make([]*cursor, len(g.values))
	for i, s := range g.values {
		var err error
		if values[i], err = s.sorted(); err != nil {
			return err
		}
	}
	keys := g.keys.cursor(g.j)
	pieces, finish := g.j.builder()
	for first := uint32(0); int(first) < g.numbers.len; {
		r, weight, err := g.nextRange(first, keys, values)
		if err != nil {
			// An earlier key may have failed too, and comes first.
			return steps(pieces.drain, func() error { return err })
		}
		first += uint32(r.keys.Len())
		err = pieces.submit(weight, func() (frame, error) {
			b, err := build(r)
			return frame{b}, err
		})
		if err != nil {
			return err
		}
	}
	return finish()
}

// nextRange reads as many keys as have all their values at hand, or else one.
func (g *grouping) nextRange(first uint32, keys *cursor, values []*cursor) (r keyRange, weight int, err error) {
	head, err := keys.peek()
	if err != nil {
		return r, 0, err
	}
	end := first + uint32(head.len())
	for _, c := range values {
		f, err := c.peek()
		if err != nil {
			return r, 0, err
		}
		if f != nil {
			end = min(end, max(lastKey[uint32](f), first+1))
		}
	}
	r = keyRange{first, keys.read(int(end - first))[0], make([][]frame, len(values))}
	for i, c := range values {
		err := c.readWhile(below(end), func(f frame) error {
			if g.totals != nil && r.values[i] != nil { // one key's values need not all be in memory
				merged, err := g.totals.mergeRange(r)
				if err != nil {
					return err
				}
				r.values[i] = []frame{{column([]uint32{first}), merged}}
			}
			r.values[i], weight = append(r.values[i], f), weight+f.weight()
			return nil
		})
		if err != nil {
			return r, 0, err
		}
	}
	return r, weight, nil
}
