package engine

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/scishell/scishell/engine/plot"
	"github.com/scishell/scishell/engine/table"
	"github.com/scishell/scishell/internal/display"
)

// Summaries are ordinary steps on tables, so they are traced and run on a cluster like any other.
// These methods say which steps; the library declares them.

// leaf is a column, or a part of a struct column.
type leaf struct {
	name string
	typ  table.Type
	expr table.Expr
}

func leaves(l leaf) (found []leaf) {
	if l.typ.Kind != table.Struct {
		return []leaf{l}
	}
	for _, f := range l.typ.Fields {
		found = append(found, leaves(leaf{l.name + "." + f.Name, f.Type, l.expr.Field(f.Name)})...)
	}
	return found
}

func (d *Dataset) leavesOf(columns []table.Expr) (found []leaf, err error) {
	schema, err := d.Columns()
	if len(columns) == 0 {
		columns = table.Columns(schema.Names())
	}
	var selected table.Step
	if err == nil {
		selected, err = table.Op{Name: "Select", Exprs: columns}.Bind(schema)
	}
	for i, f := range selected.Schema {
		found = append(found, leaves(leaf{f.Name, f.Type, columns[i]})...)
	}
	if err == nil && len(found) == 0 {
		err = errors.New("the table has no columns")
	}
	return found, err
}

// Summary is the steps that describe a table.
type Summary struct {
	// Statistics makes a row for each column, and Counts one for each boolean and part of a date.
	Statistics, Counts []table.Op
}

func call(function string, args ...table.Expr) table.Expr { return table.Call(function, "", args...) }

// rowsOfStructs returns the steps that make a row of each struct that the first gives.
func rowsOfStructs(first string, structs []table.Expr) []table.Op {
	all := []string{"all"}
	return []table.Op{{Name: first, Exprs: []table.Expr{call("Array", structs...).As("all")}}, {Name: "Explode", Names: all}, {Name: "Expand", Names: all}}
}

// Summarise returns the steps that describe some columns, or all.
func (d *Dataset) Summarise(columns []table.Expr) (Summary, error) {
	all, err := d.leavesOf(columns)
	if err != nil {
		return Summary{}, fmt.Errorf("Describe: %w", err)
	}
	var statistics, keys []table.Expr
	for i, l := range all {
		statistics, keys = append(statistics, l.statistics()), append(keys, l.keys(i)...)
	}
	summary := Summary{Statistics: rowsOfStructs("Agg", statistics)}
	if keys != nil {
		summary.Counts = append(rowsOfStructs("Select", keys),
			table.Op{Name: "Where", Exprs: []table.Expr{table.Col("key").IsNotNull()}},
			table.Op{Name: "Agg", Keys: table.Columns("order", "column", "by", "rank", "key"), Exprs: []table.Expr{call("Count")}},
			table.Op{Name: "OrderBy", Exprs: table.Columns("order", "rank")},
			table.Op{Name: "Drop", Names: []string{"order", "rank"}})
	}
	return summary, nil
}

func (l leaf) statistics() table.Expr {
	when := func(applies bool, typ, name string, e table.Expr) table.Expr {
		if !applies {
			e = table.Lit(nil)
		}
		return e.Cast(typ).As(name)
	}
	text, ordered := l.typ.Kind == table.String, l.typ.IsNumber() || l.typ.IsTime()
	sized := text || l.typ.Kind == table.Array
	return call("Struct",
		table.Lit(l.name).As("column"), table.Lit(l.typ.String()).As("type"),
		call("Count", l.expr).As("count"), call("Count").Sub(call("Count", l.expr)).As("nulls"),
		when(l.typ.IsNumber(), "Double", "mean", call("Mean", l.expr)), when(l.typ.IsNumber(), "Double", "deviation", call("StdDev", l.expr)),
		when(ordered, "String", "min", call("Min", l.expr)), when(ordered, "String", "max", call("Max", l.expr)),
		when(text, "Long", "distinct", call("CountDistinct", l.expr)),
		when(sized, "Long", "shortest", call("Min", l.expr.Length())), when(sized, "Long", "longest", call("Max", l.expr.Length())))
}

// keys returns what each row adds to the histograms of the column that comes at some place.
func (l leaf) keys(place int) (keys []table.Expr) {
	add := func(by string, rank, key table.Expr) {
		keys = append(keys, call("Struct", table.Lit(place*4+len(keys)).As("order"), table.Lit(l.name).As("column"), table.Lit(by).As("by"),
			rank.As("rank"), key.Cast("String").As("key")))
	}
	if l.typ.Kind == table.Bool {
		add("value", call("If", l.expr, table.Lit(1), table.Lit(0)), l.expr)
	}
	if l.typ.IsTime() {
		add("year", l.expr.Year(), l.expr.Year())
		add("month", l.expr.Month(), l.expr.Month())
		add("weekday", l.expr.Weekday(), call("Array", table.Values(strings.Fields("- Mon Tue Wed Thu Fri Sat Sun"))...).At(l.expr.Weekday()))
	}
	if l.typ.Kind == table.Time {
		add("hour", l.expr.Hour(), l.expr.Hour())
	}
	return keys
}

// ShowSummary prints the two tables that a Summary's steps gave. counts may be nil.
func (d *Dataset) ShowSummary(counts *Dataset) error {
	return d.writeSummary(d.engine.Screen(), counts)
}

// SummaryText returns what ShowSummary would print.
func (d *Dataset) SummaryText(counts *Dataset) (string, error) {
	var text strings.Builder
	err := d.writeSummary(&text, counts)
	return strings.TrimSuffix(text.String(), "\n"), err
}

func (d *Dataset) writeSummary(w io.Writer, counts *Dataset) error {
	const mostRows = 10_000
	shown, err := d.firstRows(mostRows)
	if err != nil {
		return err
	}
	for _, row := range shown.Rows {
		for _, at := range []int{5, 6} { // the mean and the deviation, whose last digits say nothing
			var v float64
			if _, err := fmt.Sscan(row[at], &v); err == nil && math.Abs(v) < 1e5 {
				row[at] = fmt.Sprintf("%.5g", v)
			} else if err == nil && math.Abs(v) < 1e15 {
				row[at] = fmt.Sprintf("%.0f", v)
			}
		}
	}
	if err := showTable(w, shown); err != nil || counts == nil {
		return err
	}
	listed, err := counts.firstRows(mostRows)
	var text strings.Builder
	for i, row := range listed.Rows {
		if i == 0 || !slices.Equal(row[1:3], listed.Rows[i-1][1:3]) {
			fmt.Fprintf(&text, "\n%s by %s:", display.Escape(row[1]), row[2])
		}
		fmt.Fprintf(&text, " %s (%s)", row[3], row[4])
	}
	_, writeErr := fmt.Fprintln(w, text.String())
	return cmp.Or(err, writeErr)
}

// HistogramSteps returns the steps that count a column's values: numbers in bins of a width, which
// is chosen if it is 0. With commonestFirst, nothing is put into bins.
func (d *Dataset) HistogramSteps(column table.Expr, width float64, commonestFirst bool) ([]table.Op, error) {
	found, err := d.leavesOf([]table.Expr{column.As("key")})
	if err != nil && commonestFirst {
		return nil, fmt.Errorf("Frequencies: %w", err)
	} else if err != nil {
		return nil, fmt.Errorf("Histogram: %w", err)
	}
	typ, key, order := found[0].typ, column, table.Columns("key")
	switch {
	case !(width >= 0) || math.IsInf(width, 0):
		return nil, fmt.Errorf("Histogram: a bin cannot be %v wide", width)
	case commonestFirst:
		order = table.Columns(table.Col("count").Desc(), "key")
	case typ.IsNumber() && len(found) == 1:
		if width == 0 {
			width, err = d.binWidth(column, typ.Kind == table.Int)
		}
		key = binned(column, typ, width)
	case width != 0:
		return nil, fmt.Errorf("Histogram: only numbers go into bins, and %s is a %s", column, typ)
	}
	total, countErr := d.Count()
	percent := func(name string) table.Expr { return table.Col(name).Mul(100).Div(total).Round(2) }
	return []table.Op{
		{Name: "Agg", Keys: []table.Expr{key.As("key")}, Exprs: []table.Expr{call("Count")}},
		{Name: "OrderBy", Exprs: order},
		{Name: "Running", Exprs: []table.Expr{call("CumCount", table.Col("count")).As("cumCount")}},
		{Name: "Select", Exprs: table.Columns("key", "count", percent("count").As("Pct"), "cumCount", percent("cumCount").As("cumPct"))},
	}, cmp.Or(err, countErr)
}

// binned is the lower bound of a number's bin.
func binned(column table.Expr, typ table.Type, width float64) table.Expr {
	if whole := int64(width); typ.Kind == table.Int && float64(whole) == width {
		return column.Sub(column.Mod(whole).Add(whole).Mod(whole))
	}
	// Rounding keeps 0.3 out of the bin from 0.2, where 0.3/0.1 would put it.
	return column.Div(width).Round(9).Floor().Mul(width).Round(9 - int(math.Floor(math.Log10(width))))
}

func (d *Dataset) binWidth(column table.Expr, whole bool) (float64, error) {
	schema, _ := d.KnownColumns()
	selection, err := table.Op{Name: "Select", Exprs: []table.Expr{column}}.Bind(schema)
	if err != nil {
		return 1, err
	}
	low, high, n := math.Inf(1), math.Inf(-1), 0
	err = d.EachBatch(func(b *table.Batch) error {
		b, _, err := selection.Make(b)
		for i := 0; err == nil && i < b.Len(); i++ {
			if v := b.Column(0).Number(i); !b.Column(0).IsNull(i) && !math.IsNaN(v) && !math.IsInf(v, 0) {
				low, high, n = min(low, v), max(high, v), n+1
			}
		}
		return err
	})
	const mostSingleValues = 25
	if n == 0 || whole && high-low < mostSingleValues {
		return 1, err
	}
	return plot.BinWidth(low, high, n), err
}
