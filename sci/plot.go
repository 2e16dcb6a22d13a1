package sci

import (
	"errors"

	"github.com/scishell/scishell/engine/plot"
	"github.com/scishell/scishell/engine/table"
)

// Plot is a picture of a table. It is drawn when it is shown, printed or saved.
type Plot struct {
	rows    Table
	request plot.Request
}

func (t Table) plot(kind plot.Kind, x any, y ...any) Plot {
	if len(y) > 1 {
		check(errors.New("a plot takes one column of heights; Unpivot several, and use By"))
	}
	request := plot.Request{Kind: kind, X: []Expr{table.ColumnExpr(x)}}
	for _, column := range y {
		request.Y = append(request.Y, table.ColumnExpr(column))
	}
	return Plot{t, request}
}

// PlotHistogram counts a column of numbers or times in bins with round bounds.
func (t Table) PlotHistogram(column any) Plot { return t.plot("histogram", column) }

// PlotScatter has a point for each row.
func (t Table) PlotScatter(x, y any) Plot { return t.plot("scatter", x, y) }

// PlotLine joins the rows' points from left to right.
func (t Table) PlotLine(x, y any) Plot { return t.plot("line", x, y) }

// PlotBar has a bar for each value of a column: the sum of another column, or else the number of rows.
func (t Table) PlotBar(category any, height ...any) Plot { return t.plot("bar", category, height...) }

// By gives each value of a column a colour of its own.
func (p Plot) By(column any) Plot {
	p.request.By = []Expr{table.ColumnExpr(column)}
	return p
}

// Title puts a heading above the plot.
func (p Plot) Title(text string) Plot {
	p.request.Title = text
	return p
}

// Labels names the axes, in place of their columns.
func (p Plot) Labels(x, y string) Plot {
	p.request.XLabel, p.request.YLabel = x, y
	return p
}

// LogX makes the horizontal axis logarithmic.
func (p Plot) LogX() Plot {
	p.request.LogX = true
	return p
}

// LogY makes the vertical axis logarithmic.
func (p Plot) LogY() Plot {
	p.request.LogY = true
	return p
}

// Bins asks for about n bins in a histogram.
func (p Plot) Bins(n int) Plot {
	p.request.Bins = n
	return p
}

// Show draws the plot: with characters in a terminal, and as a picture in a notebook.
func (p Plot) Show() { check(p.rows.core().ShowPlot(p.request)) }

// String draws the plot with characters.
func (p Plot) String() string {
	if p.rows.d == nil {
		return "no plot"
	}
	return must(p.rows.d.PlotText(p.request))
}

// Save writes the plot to a file whose name ends in .svg or .png.
func (p Plot) Save(path string, options ...SaveOption) {
	check(p.rows.core().SavePlot(p.request, path, overwrites(options)))
}
