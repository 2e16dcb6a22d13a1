// Package plot draws figures: as text for a terminal (text.go), and as SVG or PNG (image.go).
// A Request says what to draw of a table, and gathers the figure from its rows (gather.go).
package plot

import (
	"math"
	"slices"
)

// Kind is a kind of figure.
type Kind string

// The kinds of figure.
const (
	Histogram Kind = "histogram"
	Scatter   Kind = "scatter"
	Line      Kind = "line"
	Bar       Kind = "bar"
)

// Figure is all that is drawn.
type Figure struct {
	Kind   Kind
	Title  string
	X, Y   Axis
	Legend string // what tells the series apart
	Series []Series
	// Edges bound a histogram's bins, and Categories name a bar chart's bars. Each series then has
	// a Y for every bin or category, and no X.
	Edges      []float64
	Categories []string
}

// Axis says how numbers are laid out and written.
type Axis struct {
	Label string
	Log   bool // all its numbers must then be positive
	Time  bool // its numbers are seconds since 1970, in UTC
}

// Series is what is drawn in one colour. Its numbers are finite, but for a bar that is missing, which is NaN.
type Series struct {
	Name string
	X, Y []float64
}

// span is the range of an axis.
type span struct {
	Axis
	low, high float64
}

// at returns where v lies in the span, from 0 to 1.
func (s span) at(v float64) float64 {
	if s.Log {
		return (math.Log(v) - math.Log(s.low)) / (math.Log(s.high) - math.Log(s.low))
	}
	return (v/2 - s.low/2) / (s.high/2 - s.low/2) // halves, since the whole may overflow
}

func (f Figure) spans() (x, y span) {
	x, y = span{f.X, math.Inf(1), math.Inf(-1)}, span{f.Y, math.Inf(1), math.Inf(-1)}
	x.cover(f.Edges)
	for _, s := range f.Series {
		x.cover(s.X)
		y.cover(s.Y)
	}
	if f.Kind == Histogram || f.Kind == Bar { // lengths mislead unless they start from nothing
		if y.Log {
			y.low /= 2
		} else {
			y.cover([]float64{0})
		}
	}
	return x.widened(), y.widened()
}

func (s *span) cover(values []float64) {
	for _, v := range values {
		if !math.IsNaN(v) && (v > 0 || !s.Log) {
			s.low, s.high = min(s.low, v), max(s.high, v)
		}
	}
}

// widened gives a span of one value, or of none, some room.
func (s span) widened() span {
	switch {
	case s.low > s.high:
		s.low, s.high = 1, 10
	case s.low < s.high:
	case s.Log:
		s.low, s.high = s.low/2, s.high*2
	default:
		room := max(1, math.Abs(s.low)/1e6)
		s.low, s.high = s.low-room, s.high+room
	}
	return s
}

// thinned leaves out the points that make no difference on a grid of that many cells, so that an
// image of millions of rows stays small.
func (f Figure) thinned(columns, rows int) Figure {
	x, y := f.spans()
	f.Series = slices.Clone(f.Series)
	for i, s := range f.Series {
		column := func(j int) int { return int(x.at(s.X[j]) * float64(columns-1)) }
		var kept []int
		switch {
		case len(s.X) <= 4*columns:
			continue
		case f.Kind == Line:
			kept = turningPoints(s.Y, column)
		default:
			taken := make([]bool, columns*rows)
			for j := range s.X {
				if cell := int(y.at(s.Y[j])*float64(rows-1))*columns + column(j); !taken[cell] {
					taken[cell], kept = true, append(kept, j)
				}
			}
		}
		f.Series[i] = Series{Name: s.Name}
		for _, j := range kept {
			f.Series[i].X, f.Series[i].Y = append(f.Series[i].X, s.X[j]), append(f.Series[i].Y, s.Y[j])
		}
	}
	return f
}

// turningPoints returns the first, lowest, highest and last point of each run within one column.
func turningPoints(ys []float64, column func(int) int) (kept []int) {
	for first := 0; first < len(ys); {
		low, high, end, here := first, first, first, column(first)
		for ; end < len(ys) && column(end) == here; end++ {
			if ys[end] < ys[low] {
				low = end
			}
			if ys[end] > ys[high] {
				high = end
			}
		}
		kept = append(kept, slices.Compact([]int{first, min(low, high), max(low, high), end - 1})...)
		first = end
	}
	return kept
}
