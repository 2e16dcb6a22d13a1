package plot

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/scishell/scishell/engine/table"
)

// The limits of what one figure can show.
const (
	maxPoints = 20_000_000
	maxBars   = 200
	maxBins   = 1000
)

// Request says what to draw of a table. It is plain data.
type Request struct {
	Kind Kind
	// X and Y hold one expression each, and By one if there are several series. A histogram has no
	// Y, nor has a bar chart of counts.
	X, Y, By              []table.Expr
	Title, XLabel, YLabel string
	LogX, LogY            bool
	Bins                  int // 0 leaves it to the data
}

// selection makes of each row its x, its y and the name of its series.
func (r Request) selection(schema table.Schema) (table.Step, error) {
	one := []table.Expr{table.Lit(1)}
	columns := []table.Expr{r.X[0].As("x"), slices.Concat(r.Y, one)[0].As("y"), slices.Concat(r.By, one)[0].As("series")}
	return table.Op{Name: "Select", Exprs: columns}.Bind(schema)
}

// Rows calls visit with each batch of a table, in order.
type Rows func(visit func(*table.Batch) error) error

// gathering is a figure in the making.
type gathering struct {
	Figure
	rows      Rows
	selection table.Step
	series    map[string]int
	leftOut   int
}

// Gather makes the figure from a table's rows. It leaves out, and counts, those with
// a value that has no place on its axis.
func (r Request) Gather(schema table.Schema, rows Rows) (_ Figure, leftOut int, err error) {
	selection, err := r.selection(schema)
	if err != nil {
		return Figure{}, 0, err
	}
	x, y := selection.Schema[0].Type, selection.Schema[1].Type
	g := &gathering{rows: rows, selection: selection, series: map[string]int{}, Figure: Figure{
		Kind: r.Kind, Title: r.Title, X: Axis{cmp.Or(r.XLabel, r.X[0].String()), r.LogX, x.IsTime()}, Y: Axis{"count", r.LogY, y.IsTime()},
	}}
	if len(r.By) > 0 {
		g.Legend = r.By[0].String()
	}
	if len(r.Y) > 0 {
		g.Y.Label = r.Y[0].String()
	}
	switch {
	case r.Kind != Bar && !x.IsNumber() && !x.IsTime():
		err = fmt.Errorf("%s is a %s, not a number or a time; Cast it, or count its values with PlotBar", r.X[0], x)
	case !y.IsNumber() && (!y.IsTime() || r.Kind == Bar):
		err = fmt.Errorf("%s is a %s, not a number; Cast it", r.Y[0], y)
	case r.LogX && (r.Kind == Bar || x.IsTime()), r.LogY && y.IsTime():
		err = errors.New("only an axis of numbers can be logarithmic")
	case r.Bins < 0 || r.Bins > maxBins:
		err = fmt.Errorf("a histogram has from 1 to %d bins, not %d", maxBins, r.Bins)
	case r.Kind == Histogram:
		err = g.bins(r.Bins, x.Kind == table.Int)
	case r.Kind == Bar:
		err = g.bars()
	default:
		err = g.points()
	}
	if err == nil && len(g.Series) == 0 {
		err = fmt.Errorf("there is nothing to draw: none of the table's %d rows has values that the axes can show", g.leftOut)
	}
	g.Y.Label = cmp.Or(r.YLabel, g.Y.Label)
	return g.Figure, g.leftOut, err
}

// position returns a cell's place on an axis, if it has one.
func (a Axis) position(c *table.Column, i int) (float64, bool) {
	if c.IsNull(i) {
		return 0, false
	}
	if a.Time {
		return float64(c.Ints[i]) / 1e6, true
	}
	v := c.Number(i)
	return v, !math.IsNaN(v) && !math.IsInf(v, 0) && (v > 0 || !a.Log)
}

func cellLabel(c *table.Column, i int) string {
	if c.IsNull(i) {
		return "null"
	}
	return c.Text(i)
}

// each visits the rows that can be drawn. For a bar chart, x is the number of the category.
func (g *gathering) each(visit func(s *Series, x, y float64) error) error {
	g.leftOut = 0
	categories := map[string]int{}
	return g.rows(func(b *table.Batch) error {
		b, _, err := g.selection.Make(b)
		if err != nil {
			return err
		}
		xs, ys, names := b.Column(0), b.Column(1), b.Column(2)
		for i := range b.Len() {
			y, drawable := g.Y.position(ys, i)
			x, placed := 0.0, true
			if g.Kind != Bar {
				x, placed = g.X.position(xs, i)
			}
			if !drawable || !placed {
				g.leftOut++
				continue
			}
			if g.Kind == Bar {
				x = float64(numbered(categories, cellLabel(xs, i), func(name string) { g.Categories = append(g.Categories, name) }))
			}
			n := numbered(g.series, cellLabel(names, i), func(name string) { g.Series = append(g.Series, Series{Name: name}) })
			if n == maxSeries {
				return fmt.Errorf("By gives more than %d series, which colours cannot tell apart; keep fewer with Where", maxSeries)
			}
			if err := visit(&g.Series[n], x, y); err != nil {
				return err
			}
		}
		return nil
	})
}

// numbered returns the number of a name, in order of first appearance.
func numbered(known map[string]int, name string, added func(string)) int {
	n, found := known[name]
	if !found {
		name, n = strings.Clone(name), len(known)
		known[name] = n
		added(name)
	}
	return n
}

func (g *gathering) points() error {
	total := 0
	err := g.each(func(s *Series, x, y float64) error {
		if total++; total > maxPoints {
			return fmt.Errorf("a plot takes at most %d points; aggregate or sample the table first", maxPoints)
		}
		s.X, s.Y = append(s.X, x), append(s.Y, y)
		return nil
	})
	for n, s := range g.Series {
		if g.Kind == Line && !slices.IsSorted(s.X) {
			g.Series[n] = s.fromLeftToRight()
		}
	}
	return err
}

func (s Series) fromLeftToRight() Series {
	order := make([]int, len(s.X))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Or(cmp.Compare(s.X[a], s.X[b]), a-b) })
	sorted := Series{Name: s.Name}
	for _, i := range order {
		sorted.X, sorted.Y = append(sorted.X, s.X[i]), append(sorted.Y, s.Y[i])
	}
	return sorted
}

func (s *Series) padTo(n int) {
	for len(s.Y) < n {
		s.Y = append(s.Y, math.NaN())
	}
}

func (g *gathering) bars() error {
	summed := false
	err := g.each(func(s *Series, x, y float64) error {
		if x == maxBars {
			return fmt.Errorf("%s has more than %d values, too many for bars; keep the largest with FirstBy, or use PlotHistogram", g.X.Label, maxBars)
		}
		if s.padTo(int(x) + 1); !math.IsNaN(s.Y[int(x)]) {
			y, summed = y+s.Y[int(x)], true
		}
		s.Y[int(x)] = min(max(y, -math.MaxFloat64), math.MaxFloat64)
		return nil
	})
	for n := range g.Series {
		g.Series[n].padTo(len(g.Categories))
	}
	if summed && g.Y.Label != "count" {
		g.Y.Label = "sum of " + g.Y.Label
	}
	return err
}

// bins goes through the rows twice, so that it need keep none.
func (g *gathering) bins(wanted int, whole bool) error {
	all, n := span{g.X, math.Inf(1), math.Inf(-1)}, 0
	err := g.each(func(_ *Series, x, _ float64) error {
		all.low, all.high, n = min(all.low, x), max(all.high, x), n+1
		return nil
	})
	if err != nil || n == 0 {
		return err
	}
	g.Edges = all.edges(cmp.Or(wanted, binsFor(n)), whole)
	for n := range g.Series {
		g.Series[n].Y = make([]float64, len(g.Edges)-1)
	}
	return g.each(func(s *Series, x, _ float64) error {
		bin, onEdge := slices.BinarySearch(g.Edges, x)
		if !onEdge {
			bin--
		}
		s.Y[min(max(bin, 0), len(s.Y)-1)]++
		return nil
	})
}

func binsFor(values int) int { return min(max(int(2*math.Cbrt(float64(values))), 5), 25) }

// BinWidth returns a round width for the bins of some values from low to high.
func BinWidth(low, high float64, values int) float64 {
	if low == high {
		return 1
	}
	return roundStep(high/float64(binsFor(values)) - low/float64(binsFor(values)))
}

// edges returns about n bins with round bounds, each of which holds its lower one.
func (s span) edges(n int, whole bool) (edges []float64) {
	scale, unscale := func(v float64) float64 { return v }, func(v float64) float64 { return v }
	if s.Log {
		scale, unscale = math.Log10, func(v float64) float64 { return math.Pow(10, v) }
	}
	step := roundStep(scale(s.high)/float64(n) - scale(s.low)/float64(n))
	switch {
	case s.Time && step > day/4:
		step = day * max(1, roundStep(step/day))
	case s.low == s.high, s.Time && step < 1, whole && !s.Log && step < 1:
		step = 1
	}
	step = max(step, roundStep(math.Abs(scale(s.high))/1e11)) // edges must differ in the digits that are written
	for i := math.Floor(scale(s.low) / step); len(edges) < 2 || edges[len(edges)-1] <= s.high; i++ {
		edges = append(edges, tidy(unscale(i*step)))
		if math.IsInf(edges[len(edges)-1], 1) {
			return append(edges[:len(edges)-1], math.MaxFloat64)
		}
	}
	return edges
}
