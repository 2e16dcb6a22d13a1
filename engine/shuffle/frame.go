package shuffle

import (
	"reflect"
	"unsafe"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/store/record"
)

// A frame is some rows, as columns. Where rows have a key, it starts the first column. The nil
// frame has no rows.
type frame []record.Batch

type integer interface{ uint32 | int }

// column shares the memory of xs.
func column[T integer](xs []T) record.Batch {
	t, _ := record.TypeOf(reflect.TypeFor[T]()) // integers are plain data
	return t.Of(reflect.ValueOf(xs))
}

// view undoes column.
func view[T integer](b record.Batch) []T { return unsafe.Slice((*T)(b.Column().Base), b.Len()) }

// sequence returns the n integers from first on.
func sequence[T integer](first T, n int) []T {
	xs := make([]T, n)
	for i := range xs {
		xs[i] = first + T(i)
	}
	return xs
}

// shifted returns the positions of some rows, given the position of row 0.
func shifted(first int, indexes []uint32) []int {
	positions := make([]int, len(indexes))
	for i, index := range indexes {
		positions[i] = first + int(index)
	}
	return positions
}

// where returns the indexes of the slots that pass a test.
func where(slots []uint32, test func(slot uint32) bool) []uint32 {
	var indexes []uint32
	for i, slot := range slots {
		if test(slot) {
			indexes = append(indexes, uint32(i))
		}
	}
	return indexes
}

// translate replaces each of the indexes i with table[i], and returns them.
func translate(indexes, table []uint32) []uint32 {
	for i, index := range indexes {
		indexes[i] = table[index]
	}
	return indexes
}

func (f frame) len() int {
	if f == nil {
		return 0
	}
	return f[0].Len()
}

func (f frame) apply(change func(record.Batch) record.Batch) frame {
	changed := make(frame, len(f))
	for i, b := range f {
		changed[i] = change(b)
	}
	return changed
}

func (f frame) slice(from, to int) frame {
	return f.apply(func(b record.Batch) record.Batch { return b.Slice(from, to) })
}

func (f frame) pick(indexes []uint32) frame {
	return f.apply(func(b record.Batch) record.Batch { return b.Pick(indexes) })
}

// concat joins frames with the same columns.
func concat(frames []frame) frame {
	switch len(frames) {
	case 0:
		return nil
	case 1:
		return frames[0]
	}
	rows := 0
	for _, f := range frames {
		rows += f.len()
	}
	joined := make(frame, len(frames[0]))
	for c := range joined {
		joined[c] = frames[0][c].Type().MakeCap(0, rows)
		for _, f := range frames {
			joined[c] = joined[c].Append(f[c])
		}
	}
	return joined
}

// weight is about the bytes that the frame takes. Its columns may differ in length.
func (f frame) weight() int {
	total := 0
	for _, b := range f {
		_, weight := frame{b}.fit(b.Len(), 1<<62, 0)
		total += weight
	}
	return total
}

// fit returns the fewest leading rows whose weight reaches the budget, but no more than most, and
// that weight. Each row weighs overhead more than its values.
func (f frame) fit(most, budget, overhead int) (rows, weight int) {
	type varying struct {
		*shape
		kernel.Column
	}
	var columns []varying
	fixed := overhead
	for _, b := range f {
		s := shapeOf(b.Type())
		if fixed += s.fixed; len(s.indirect) > 0 {
			columns = append(columns, varying{s, b.Column()})
		}
	}
	most, fixed = min(most, f.len()), max(fixed, 1)
	if columns == nil {
		rows = min(most, (budget+fixed-1)/fixed)
		return rows, rows * fixed
	}
	for ; rows < most && weight < budget; rows++ {
		weight += fixed
		for i := range columns {
			weight += columns[i].extra(columns[i].At(rows))
		}
	}
	return rows, weight
}

// A cutter regroups rows into portions that end where they reach a number or a weight. Where
// that is does not depend on how the rows were divided into frames.
type cutter struct {
	mostRows, mostWeight int
	weigh                func(f frame, most, budget int) (rows, weight int)
	deliver              func(portion []frame, weight int) error

	pending      []frame
	rows, weight int
}

func (c *cutter) add(f frame) error {
	for f.len() > 0 {
		rows, weight := c.weigh(f, c.mostRows-c.rows, c.mostWeight-c.weight)
		c.pending, f = append(c.pending, f.slice(0, rows)), f.slice(rows, f.len())
		c.rows, c.weight = c.rows+rows, c.weight+weight
		if c.rows >= c.mostRows || c.weight >= c.mostWeight {
			if err := c.flush(); err != nil {
				return err
			}
		}
	}
	return nil
}

// flush delivers the last portion.
func (c *cutter) flush() error {
	portion, weight := c.pending, c.weight
	if c.pending, c.rows, c.weight = nil, 0, 0; portion == nil {
		return nil
	}
	return c.deliver(portion, weight)
}

// cutByWeight returns a cutter that counts all columns, and overhead bytes more for each row.
func cutByWeight(weight, overhead int, deliver func([]frame, int) error) *cutter {
	weigh := func(f frame, most, budget int) (int, int) { return f.fit(most, budget, overhead) }
	return &cutter{mostRows: 1 << 30, mostWeight: weight, weigh: weigh, deliver: deliver}
}

// A cursor reads a stream of frames row by row.
type cursor struct {
	next func() (frame, error) // nil at the end
	head frame
	at   int // how many rows of head have been read
}

// peek returns the rows that are at hand, which are none only at the end.
func (c *cursor) peek() (frame, error) {
	if err := c.fill(); err != nil || c.head == nil {
		return nil, err
	}
	return c.head.slice(c.at, c.head.len()), nil
}

// fill leaves head with unread rows, or nil.
func (c *cursor) fill() (err error) {
	for c.at == c.head.len() {
		c.at = 0
		if c.head, err = c.next(); c.head == nil || err != nil {
			return err
		}
	}
	return nil
}

// read moves past n of the rows at hand, and returns them.
func (c *cursor) read(n int) frame {
	c.at += n
	return c.head.slice(c.at-n, c.at)
}

// readWhile visits frames of rows until count, which says how many rows of a frame are wanted,
// wants less than all.
func (c *cursor) readWhile(count func(frame) int, visit func(frame) error) error {
	for {
		f, err := c.peek()
		if f == nil {
			return err
		}
		n := count(f)
		if n > 0 {
			err = visit(c.read(n))
		}
		if err != nil || n < f.len() {
			return err
		}
	}
}

// each visits all the remaining frames.
func (c *cursor) each(visit func(frame) error) error { return c.readWhile(frame.len, visit) }

// take returns the next n rows, or all that remain.
func (c *cursor) take(n int) (frames []frame, err error) {
	err = c.readWhile(func(f frame) int { return min(n, f.len()) }, func(f frame) error {
		frames, n = append(frames, f), n-f.len()
		return nil
	})
	return frames, err
}
