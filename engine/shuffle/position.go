package shuffle

import (
	"context"
	"fmt"

	"github.com/scishell/scishell/store/record"
)

// Repartition cuts the records, in their order, into exactly n partitions whose lengths differ by
// at most one. Some are empty if there are fewer records than that.
func Repartition(ctx context.Context, env Env, in Input, out Output, n int) error {
	const most = 1 << 20
	if n < 1 || n > most {
		return fmt.Errorf("cannot make %d partitions; ask for 1 to %d", n, most)
	}
	if env.Site != nil {
		return spread(ctx, env, out, &operation{in: []Input{in}, routing: inPlace, limit: n})
	}
	return perform(ctx, env, out, func(j *job) error {
		frames, total, err := j.holdAll(in)
		if err != nil {
			return err
		}
		records := j.tracing(frames.cursor(j))
		for p := range n {
			portion, err := records.take(share(total, n, p))
			if err != nil {
				return err
			}
			weight := 0
			for _, f := range portion {
				weight += f.weight()
			}
			if err := j.emit(p, portion, weight); err != nil {
				return err
			}
		}
		return nil
	})
}

// share returns the length of part p, of n that are as equal as can be.
func share(total, n, p int) int {
	if p < total%n {
		return total/n + 1
	}
	return total / n
}

func errUnequal(left, right int) error {
	return fmt.Errorf("cannot zip %d records with %d: the datasets must be equally long; to match records by key, use Join", left, right)
}

// Zip gives a Joined of the two records at each position.
func Zip(ctx context.Context, env Env, left, right Input, out Output) error {
	if env.Site != nil {
		return spread(ctx, env, out, &operation{in: []Input{left, right}, routing: byPosition, combine: both(Zip)})
	}
	return perform(ctx, env, out, func(j *job) error {
		lefts, leftTotal, err := j.holdAll(left)
		if err != nil {
			return err
		}
		rights, rightTotal, err := j.holdAll(right)
		if err != nil {
			return err
		}
		if leftTotal != rightTotal {
			return errUnequal(leftTotal, rightTotal)
		}
		pieces, finish := j.builder()
		partners := rights.cursor(j)
		err = j.tracing(lefts.cursor(j)).each(func(l frame) error {
			return partners.readWhile(func(r frame) int { return min(l.len(), r.len()) }, func(r frame) error {
				some := l.slice(0, r.len())
				l = l.slice(r.len(), l.len())
				return pieces.submit(some.weight()+r.weight(), func() (frame, error) {
					f := frame{pairUp(out.Type(), some[0].Column(), r[0].Column())}
					return append(append(f, some[1:]...), some[1:]...), nil
				})
			})
		})
		return steps(func() error { return err }, finish)
	})
}

// Cartesian gives a Joined of each left record with each right one, in left order.
func Cartesian(ctx context.Context, env Env, left, right Input, out Output) error {
	if env.Site != nil {
		return spread(ctx, env, out, &operation{in: []Input{left, right}, routing: toAll, combine: both(Cartesian)})
	}
	return perform(ctx, env, out, func(j *job) error {
		var blocks spool
		joined := cutByWeight(j.run, 0, func(portion []frame, _ int) error { return blocks.add(j, concat(portion)) })
		if _, err := j.readAll(right, joined.add); err != nil {
			return err
		}
		if err := joined.flush(); err != nil {
			return err
		}
		p := j.newPairing(func(m matches) record.Batch {
			l, r := halves(out.Type())
			pairs := out.Type().Make(len(m.lefts))
			l.Type.Gather(pairs.Column(), m.left.records.Column(), m.lefts)
			r.Type.Gather(pairs.Column().Field(r.Offset), m.right.records.Column(), m.rights)
			return pairs
		})
		position, loaded, current := 0, -1, frame(nil)
		_, err := j.readAll(left, func(l frame) error {
			position += l.len()
			for i := range l.len() {
				first := 0
				for b, h := range blocks {
					if b != loaded {
						var err error
						if current, err = j.read(h); err != nil {
							return err
						}
						loaded = b
					}
					if i == 0 || len(blocks) > 1 {
						if err := p.use(side{records: l[0], first: position - l.len()}, side{records: current[0], first: first}); err != nil {
							return err
						}
					}
					if err := p.add(uint32(i), 0, uint32(current.len())); err != nil {
						return err
					}
					first += current.len()
				}
			}
			return nil
		})
		return steps(func() error { return err }, p.finish)
	})
}

// readAll visits an input's partitions in order, detached, and returns the number of records.
func (j *job) readAll(in Input, visit func(frame) error) (total int, err error) {
	load := func(p int) (frame, error) {
		b, err := j.get(in, p)
		return frame{detach(b)}, err
	}
	err = inOrder(j, in.Partitions(), load, func(f frame) error {
		total += f.len()
		return visit(f)
	})
	return total, err
}

func (j *job) holdAll(in Input) (frames spool, total int, err error) {
	total, err = j.readAll(in, func(f frame) error { return frames.add(j, f) })
	return frames, total, err
}

// tracing adds to frames of records their positions, if lineage is wanted.
func (j *job) tracing(records *cursor) *cursor {
	position := 0
	return &cursor{next: func() (frame, error) {
		f, err := records.next()
		if f == nil || err != nil {
			return nil, err
		}
		position += f.len()
		return j.traced(f[0], position-f.len()), nil
	}}
}
