package table

import (
	"fmt"
	"math"
	"slices"
	"strconv"
)

// aggregator sums up the values of each group, and passes over nulls. partial makes a state of each
// group's values in one partition, merge makes one state of a group's several, and finish, unless
// the state is the result already, makes the result of that. merge goes from left to right, so that
// it makes no difference how many of the first states were merged before, as they are not on a cluster.
type aggregator struct {
	arg            bound
	partial, merge func(c *Column, g groups) (*Column, error)
	finish         func(states *Column) *Column
}

// final returns the result for each group of states.
func (a aggregator) final(states *Column, g groups) (*Column, error) {
	merged, err := a.merge(states, g)
	if err != nil || a.finish == nil {
		return merged, err
	}
	return a.finish(merged), nil
}

// aggregators binds each function to its setting and argument.
var aggregators = map[string]func(setting string, arg bound) (aggregator, error){
	"Count": func(_ string, arg bound) (aggregator, error) {
		return aggregator{arg, countValues, sum, func(c *Column) *Column { return &Column{Type: c.Type, N: c.N, Ints: c.Ints} }}, nil
	},
	"CountDistinct": func(_ string, arg bound) (aggregator, error) {
		return aggregator{arg, distinctValues, ofElements(distinctValues), func(lists *Column) *Column {
			counts := NewColumn(Int.Type(), lists.N)
			for i := range counts.Ints {
				counts.Ints[i] = int64(lists.Offsets[i+1] - lists.Offsets[i])
			}
			return counts
		}}, nil
	},
	"Sum": func(_ string, arg bound) (aggregator, error) {
		arg, err := arg.summand()
		return aggregator{arg, sum, mergeSums, nil}, err
	},
	"Mean":     momentsAggregator(1, func(n, total, _ float64) float64 { return total / n }),
	"Variance": momentsAggregator(2, func(n, _, squares float64) float64 { return squares / (n - 1) }),
	"StdDev":   momentsAggregator(2, func(n, _, squares float64) float64 { return math.Sqrt(squares / (n - 1)) }),
	"Min":      chooser(func(order int) bool { return order < 0 }),
	"Max":      chooser(func(order int) bool { return order > 0 }),
	"First":    chooser(func(int) bool { return false }),
	"Last":     chooser(func(int) bool { return true }),
	"List": func(_ string, arg bound) (aggregator, error) {
		return aggregator{arg, listValues, ofElements(listValues), nil}, nil
	},
	"Median":   func(_ string, arg bound) (aggregator, error) { return quantileAggregator("0.5", arg) },
	"Quantile": quantileAggregator,
}

// summand lets conditions be summed, as 1 and 0.
func (e bound) summand() (bound, error) {
	if e.Type.Kind == Bool {
		return e.to(Int.Type()), nil
	}
	return e.number()
}

func countValues(c *Column, g groups) (*Column, error) {
	counts := NewColumn(Int.Type(), g.n)
	for i, slot := range g.slots {
		if !c.IsNull(i) {
			counts.Ints[slot]++
		}
	}
	return counts, nil
}

// sum is null for a group without values.
func sum(c *Column, g groups) (*Column, error) {
	totals := NullColumn(c.Type, g.n)
	for i, slot := range g.slots {
		totals.Nulls[slot] = totals.Nulls[slot] && c.IsNull(i)
	}
	if c.Type.Kind == Float {
		totals.Floats = sumFloats(c.Floats, g)
		return totals, nil
	}
	for i, slot := range g.slots {
		var ok bool
		if totals.Ints[slot], ok = addInts(totals.Ints[slot], c.Ints[i]); !ok {
			return nil, &RowError{i, errOverflow}
		}
	}
	return totals, nil
}

func mergeSums(c *Column, g groups) (*Column, error) {
	totals, err := sum(c, g)
	if err == nil && c.Type.Kind == Float {
		clear(totals.Floats)
		for i, slot := range g.slots {
			totals.Floats[slot] += c.Floats[i]
		}
	}
	return totals, err
}

// sumFloats keeps what each addition rounds away, so that long sums do not drift.
func sumFloats(values []float64, g groups) []float64 {
	totals, lost := make([]float64, g.n), make([]float64, g.n)
	for i, slot := range g.slots {
		before, x := totals[slot], values[i]
		after := before + x
		added := after - before
		totals[slot] = after
		lost[slot] += (before - (after - added)) + (x - added)
	}
	for slot, x := range lost {
		if !math.IsNaN(x) { // as it is beside an infinity
			totals[slot] += x
		}
	}
	return totals
}

// moments holds for each group its count, its total, and its squared distances from its mean.
var moments = StructOf(Schema{{Name: "n", Type: Float.Type()}, {Name: "total", Type: Float.Type()}, {Name: "squares", Type: Float.Type()}})

func mergeMoments(states *Column, g groups) (*Column, error) {
	out := NewColumn(moments, g.n)
	n, total, squares := out.Parts[0].Floats, out.Parts[1].Floats, out.Parts[2].Floats
	for i, slot := range g.slots {
		count, sum := states.Parts[0].Floats[i], states.Parts[1].Floats[i]
		if squares[slot] += states.Parts[2].Floats[i]; count > 0 && n[slot] > 0 {
			distance := sum/count - total[slot]/n[slot]
			squares[slot] += float64(distance * distance * (n[slot] * count / (n[slot] + count)))
		}
		n[slot], total[slot] = n[slot]+count, total[slot]+sum
	}
	return out, nil
}

// momentsOf takes a count of 1 for each value, and of 0 for each null.
func momentsOf(counts, totals []float64, g groups) *Column {
	out := NewColumn(moments, g.n)
	n, total := sumFloats(counts, g), sumFloats(totals, g)
	for i, slot := range g.slots {
		if counts[i] > 0 {
			distance := totals[i] - total[slot]/n[slot]
			out.Parts[2].Floats[slot] += float64(distance * distance)
		}
	}
	out.Parts[0].Floats, out.Parts[1].Floats = n, total
	return out
}

// momentsAggregator gives null for a group with fewer values than least.
func momentsAggregator(least float64, result func(n, total, squares float64) float64) func(string, bound) (aggregator, error) {
	return func(_ string, arg bound) (aggregator, error) {
		arg, err := arg.summand()
		return aggregator{arg.to(Float.Type()), func(c *Column, g groups) (*Column, error) {
			counts := make([]float64, c.N)
			for i := range counts {
				if !c.IsNull(i) {
					counts[i] = 1
				}
			}
			return momentsOf(counts, c.Floats, g), nil
		}, mergeMoments, func(c *Column) *Column {
			merged, out := c.Parts, NewColumn(Float.Type(), c.N)
			for i, n := range merged[0].Floats {
				if n < least {
					out.SetNull(i)
				} else {
					out.Floats[i] = result(n, merged[1].Floats[i], merged[2].Floats[i])
				}
			}
			return out
		}}, err
	}
}

// chooser keeps one value of each group. replaces is told how a later one compares with it.
func chooser(replaces func(order int) bool) func(string, bound) (aggregator, error) {
	choose := func(c *Column, g groups) (*Column, error) {
		chosen, compare := repeated(None, g.n), comparer(c, c)
		for i, slot := range g.slots {
			if !c.IsNull(i) && (chosen[slot] == None || replaces(compare(i, int(chosen[slot])))) {
				chosen[slot] = uint32(i)
			}
		}
		return c.Take(chosen), nil
	}
	return func(_ string, arg bound) (aggregator, error) { return aggregator{arg, choose, choose, nil}, nil }
}

func (c *Column) lists(g groups, keep func(i int) bool) *Column {
	rows, offsets := g.gather(func(i int) bool { return !c.IsNull(i) && keep(i) })
	return &Column{Type: ArrayOf(c.Type), N: g.n, Offsets: offsets, Parts: []*Column{c.Take(rows)}}
}

func listValues(c *Column, g groups) (*Column, error) {
	return c.lists(g, func(int) bool { return true }), nil
}

func distinctValues(c *Column, g groups) (*Column, error) {
	pairs, firsts := groupRows(c.N, []*Column{intsOf(g.slots), c})
	return c.lists(g, func(i int) bool { return firsts[pairs.slots[i]] == uint32(i) }), nil
}

func intsOf(values []uint32) *Column {
	c := NewColumn(Int.Type(), len(values))
	for i, value := range values {
		c.Ints[i] = int64(value)
	}
	return c
}

// ofElements merges arrays by applying f to their elements, each in the group of its array.
func ofElements(f func(*Column, groups) (*Column, error)) func(*Column, groups) (*Column, error) {
	return func(c *Column, g groups) (*Column, error) {
		return f(c.Parts[0], groups{take(g.slots, owners(c.Offsets).slots), g.n})
	}
}

// quantileAggregator interpolates between the nearest two values, as R and NumPy do.
func quantileAggregator(setting string, arg bound) (aggregator, error) {
	q, err := strconv.ParseFloat(setting, 64)
	if err != nil || !(q >= 0 && q <= 1) {
		return aggregator{}, fmt.Errorf("a quantile is from 0 to 1, not %s", setting)
	}
	arg, err = arg.float()
	return aggregator{arg, listValues, ofElements(listValues), func(lists *Column) *Column {
		out := NewColumn(Float.Type(), lists.N)
		for i := range lists.N {
			if from, to := lists.elements(i); from == to {
				out.SetNull(i)
			} else {
				out.Floats[i] = quantile(lists.Parts[0].Floats[from:to], q)
			}
		}
		return out
	}}, err
}

func quantile(values []float64, q float64) float64 {
	slices.Sort(values)
	at, fraction := math.Modf(q * float64(len(values)-1))
	below := values[int(at)]
	switch {
	case math.IsNaN(values[0]):
		return values[0]
	case fraction == 0 || math.IsInf(below, -1) || below == values[int(at)+1]:
		return below
	}
	return below + float64(fraction*(values[int(at)+1]-below))
}
