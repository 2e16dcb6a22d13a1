package shuffle

import "github.com/scishell/scishell/store/record"

// A pairing makes a result whose records each come from a left and a right one. It is told the
// pairs by index, and builds their records in the background, a bounded number at a time.
type pairing struct {
	j      *job
	build  func(matches) record.Batch
	pieces *queue[frame]
	end    func() error
	most   int
	next   matches
}

// side is records of one input, at the given positions or else at those from first on.
type side struct {
	records   record.Batch
	positions []int
	first     int
}

// matches is pairs of indexes into two sides. One of a pair may be absent.
type matches struct {
	left, right   side
	lefts, rights []uint32
}

func (j *job) newPairing(build func(matches) record.Batch) *pairing {
	p := &pairing{j: j, build: build}
	p.most = min(j.partitionRecords, j.partitionBytes/max(int(j.out.Type().Size()), 1)+1)
	p.pieces, p.end = j.builder()
	return p
}

// use sets the records that later indexes refer to.
func (p *pairing) use(left, right side) error {
	err := p.flush()
	p.next.left, p.next.right = left, right
	return err
}

// add pairs one left record with n right ones, from the given index on.
func (p *pairing) add(left, right, n uint32) error {
	for m := &p.next; n > 0; right, n = right+1, n-1 {
		if m.lefts == nil {
			room := min(p.most, max(m.left.records.Len(), int(n)))
			m.lefts, m.rights = make([]uint32, 0, room), make([]uint32, 0, room)
		}
		m.lefts, m.rights = append(m.lefts, left), append(m.rights, right)
		if len(m.lefts) == p.most {
			if err := p.flush(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *pairing) flush() error {
	m := p.next
	if p.next.lefts, p.next.rights = nil, nil; m.lefts == nil {
		return nil
	}
	weight := len(m.lefts)*int(p.j.out.Type().Size()) + int(m.left.records.Bytes())
	return p.pieces.submit(weight, func() (frame, error) {
		f := frame{p.build(m)}
		if p.j.Lineage {
			f = append(f, m.left.parents(m.lefts), m.right.parents(m.rights))
		}
		return f, nil
	})
}

func (p *pairing) finish() error { return steps(p.flush, p.end) }

func (s side) parents(indexes []uint32) record.Batch {
	parents := make([]int, len(indexes))
	for i, index := range indexes {
		switch {
		case index == absent:
			parents[i] = none
		case s.positions != nil:
			parents[i] = s.positions[index]
		default:
			parents[i] = s.first + int(index)
		}
	}
	return column(parents)
}
