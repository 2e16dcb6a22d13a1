package shuffle

import (
	"errors"
	"math/bits"
	"slices"

	"github.com/scishell/scishell/store/record"
)

// A numbering gives keys dense slots in order of first appearance. Frames are first inserted,
// then perhaps looked up, and come back in the same order with the slot of each row.
//
// While the keys fit in a table, that happens at once. After that, frames are held until finish.
// The keys that the table lacks go to hash buckets, each of which is numbered on its own, to find
// where each key first appeared. The rank of that position among all such gives the slot.
type numbering struct {
	j        *job
	depth    int // how many numberings this one is a bucket of
	table    *table
	keyBytes int
	frozen   bool // the table takes no more keys
	len      int  // slots given out so far

	waiting  []waiting
	buckets  []bucket
	scatter  *cutter
	looking  bool // the inserting is over
	position int  // how many keys have gone to buckets
}

// A source is frames to be numbered. They are loaded in parallel and delivered in order.
type source struct {
	frames  int
	load    func(i int) (frame, error)
	deliver func(numbered) error
}

// numbered is a frame with the slot of each key, which is absent if a lookup failed.
type numbered struct {
	index int
	data  frame
	slots []uint32
	fresh record.Batch // the keys that appear for the first time
}

// waiting is a held frame with one more column: slots, where those past the table's stand for buckets.
type waiting struct {
	index   int
	data    *held
	deliver func(numbered) error
}

// A bucket holds frames of keys and their positions.
type bucket struct {
	inserted, lookedUp spool
}

var errTooManyKeys = errors.New("there are more than 4 billion distinct keys; split the data with Filter and work on one part at a time")

func (j *job) newNumbering(keys *record.Type) *numbering {
	return &numbering{j: j, table: newTable(keys)}
}

// overflowed reports whether deliveries wait for finish.
func (n *numbering) overflowed() bool { return n.waiting != nil }

// insert gives each new key the next slot.
func (n *numbering) insert(s source) error {
	load := func(i int) (numbered, error) {
		data, err := s.load(i)
		return numbered{index: i, data: data}, err
	}
	return inOrder(n.j, s.frames, load, func(f numbered) error {
		keys := f.data[0].Column()
		n.frozen = n.frozen || n.len > 0 && n.table.bytesWith(keys.Len)+n.keyBytes > n.j.table
		if n.frozen {
			f.slots, f.fresh = n.table.find(keys), n.table.t.Make(0)
			if n.overflowed() || slices.Contains(f.slots, absent) {
				return n.postpone(f, s.deliver)
			}
			return s.deliver(f)
		}
		f.slots = make([]uint32, keys.Len)
		f.fresh = detach(gatherOf(n.table.t, keys, n.table.add(keys, f.slots)))
		n.table.move(f.fresh)
		n.len, n.keyBytes = n.table.len, n.keyBytes+frame{f.fresh}.weight()
		return s.deliver(f)
	})
}

// lookUp finds the slots of keys that were inserted.
func (n *numbering) lookUp(s source) error {
	if n.overflowed() {
		if err := n.scatter.flush(); err != nil {
			return err
		}
	}
	n.looking = true
	load := func(i int) (numbered, error) {
		data, err := s.load(i)
		if err != nil {
			return numbered{}, err
		}
		return numbered{index: i, data: data, slots: n.table.find(data[0].Column())}, nil
	}
	return inOrder(n.j, s.frames, load, func(f numbered) error {
		if n.overflowed() {
			return n.postpone(f, s.deliver)
		}
		return s.deliver(f)
	})
}

// postpone holds a frame, and sends the keys that have no slot to their buckets.
func (n *numbering) postpone(f numbered, deliver func(numbered) error) error {
	if !n.overflowed() {
		n.j.scratch.spilling.Store(true)
		n.buckets = make([]bucket, n.j.buckets)
		n.scatter = cutByWeight(n.j.run, 0, n.fillBuckets)
	}
	missing := where(f.slots, func(slot uint32) bool { return slot == absent })
	keys := detach(gatherOf(n.table.t, f.data[0].Column(), missing))
	hashes, buckets := make([]uint64, len(missing)), make([]uint32, len(missing))
	n.table.t.HashColumn(hashes, keys.Column())
	for i, index := range missing {
		// Each depth looks at other bits of the hash.
		buckets[i] = uint32(bits.RotateLeft64(hashes[i], 11*n.depth)>>48) * uint32(len(n.buckets)) >> 16
		f.slots[index] = uint32(n.table.len) + buckets[i]
	}
	h, err := n.j.hold(append(f.data, column(f.slots)))
	if err != nil {
		return err
	}
	n.waiting = append(n.waiting, waiting{f.index, h, deliver})
	n.position += len(missing)
	return n.scatter.add(frame{keys, column(sequence(n.position-len(missing), len(missing))), column(buckets)})
}

func (n *numbering) fillBuckets(portion []frame, _ int) error {
	f := concat(portion)
	members := make([][]uint32, len(n.buckets))
	for i, b := range view[uint32](f[2]) {
		members[b] = append(members[b], uint32(i))
	}
	return inOrder(n.j, len(members), func(b int) (struct{}, error) {
		to := &n.buckets[b].inserted
		if n.looking {
			to = &n.buckets[b].lookedUp
		}
		if members[b] == nil {
			return struct{}{}, nil
		}
		return struct{}{}, to.add(n.j, f[:2].pick(members[b]))
	}, func(struct{}) error { return nil })
}

// finish delivers whatever is still waiting.
func (n *numbering) finish() error {
	keys, inTable := n.table.t, uint32(n.table.len)
	if n.table = nil; !n.overflowed() {
		return nil
	}
	if err := n.scatter.flush(); err != nil {
		return err
	}
	r := ranking{inTable: inTable}
	for _, b := range n.buckets {
		firsts, err := n.firstPositions(b, keys)
		if err != nil {
			return err
		}
		r.buckets = append(r.buckets, firsts.cursor(n.j))
	}
	load := func(i int) (numbered, error) {
		f, err := n.j.take(n.waiting[i].data)
		if err != nil {
			return numbered{}, err
		}
		return numbered{index: i, data: f[:len(f)-1], slots: view[uint32](f[len(f)-1])}, nil
	}
	return inOrder(n.j, len(n.waiting), load, func(f numbered) error {
		fresh, err := r.resolve(f.slots)
		if err != nil {
			return err
		}
		if n.len += len(fresh); n.len >= absent {
			return errTooManyKeys
		}
		w := n.waiting[f.index]
		f.index, f.fresh = w.index, detach(gatherOf(keys, f.data[0].Column(), fresh))
		return w.deliver(f)
	})
}

// firstPositions returns, for each key of a bucket, the position at which it was first inserted.
func (n *numbering) firstPositions(b bucket, keys *record.Type) (spool, error) {
	var result spool
	var firsts []int // by slot within the bucket
	chunks := cutByWeight(n.j.chunk, 0, func(portion []frame, _ int) error { return result.add(n.j, concat(portion)) })
	deliver := func(f numbered) error {
		positions := view[int](f.data[1])
		for i, slot := range f.slots {
			switch {
			case slot == absent:
				positions[i] = none
			case int(slot) == len(firsts):
				firsts = append(firsts, positions[i])
			default:
				positions[i] = firsts[slot]
			}
		}
		return chunks.add(f.data[1:2])
	}
	from := func(s spool) source {
		return source{len(s), func(i int) (frame, error) { return n.j.take(s[i]) }, deliver}
	}
	inner := n.j.newNumbering(keys)
	inner.depth = n.depth + 1
	err := steps(
		func() error { return inner.insert(from(b.inserted)) },
		func() error { return inner.lookUp(from(b.lookedUp)) },
		inner.finish, chunks.flush)
	return result, err
}

// A ranking puts the buckets' answers back in order, and turns them into slots.
type ranking struct {
	inTable  uint32
	buckets  []*cursor
	position int
	firsts   bitset // the positions at which a key first appeared
}

// resolve replaces the slots that stand for buckets, and returns the indexes of new keys.
func (r *ranking) resolve(slots []uint32) (fresh []uint32, err error) {
	for i, slot := range slots {
		if slot < r.inTable {
			continue
		}
		c := r.buckets[slot-r.inTable]
		if err := c.fill(); err != nil {
			return nil, err
		}
		first := view[int](c.head[0])[c.at]
		c.at++
		if first == r.position {
			r.firsts.set(first)
			fresh = append(fresh, uint32(i))
		}
		r.position++
		if slots[i] = absent; first != none {
			slots[i] = r.inTable + uint32(r.firsts.rank(first))
		}
	}
	return fresh, nil
}

// steps runs functions in order until one fails.
func steps(all ...func() error) error {
	for _, step := range all {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}
