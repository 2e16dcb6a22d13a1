package sci

import (
	"errors"

	"github.com/scishell/scishell/engine/table"
)

// Summary describes the columns of a table. At the prompt it shows itself.
type Summary struct {
	// Statistics has a row for each column: count, nulls, mean, deviation, min, max, distinct, and
	// the shortest and longest length.
	Statistics Table
	// Counts has the histograms of booleans, and of dates and times by year, month, weekday and hour.
	// It is a zero Table if there is no such column.
	Counts Table
}

func (t Table) applyAll(section string, ops []table.Op) Table {
	e := t.core().Engine()
	defer e.LeaveSection(e.EnterSection(section))
	for _, op := range ops {
		t = t.apply(op)
	}
	return t
}

// Describe sums up some columns, or all.
func (t Table) Describe(columns ...any) Summary {
	steps := must(t.core().Summarise(table.Columns(columns...)))
	summary := Summary{Statistics: t.applyAll("Describe", steps.Statistics)}
	if steps.Counts != nil {
		summary.Counts = t.applyAll("Describe", steps.Counts)
	}
	return summary
}

// Show prints the summary.
func (s Summary) Show() { check(s.Statistics.core().ShowSummary(s.Counts.d)) }

func (s Summary) String() string {
	if s.Statistics.d == nil {
		return "no summary"
	}
	return must(s.Statistics.d.SummaryText(s.Counts.d))
}

// Histogram counts a column's values in order, as key, count, Pct, cumCount and cumPct. Numbers go
// into bins, of a round width unless one is given, and the key is a bin's lower bound.
func (t Table) Histogram(column any, width ...float64) Table {
	if len(width) > 1 {
		check(errors.New("Histogram takes one width"))
	}
	return t.applyAll("Histogram", must(t.core().HistogramSteps(table.ColumnExpr(column), append(width, 0)[0], false)))
}

// Frequencies is a Histogram of single values, with the commonest first.
func (t Table) Frequencies(column any) Table {
	return t.applyAll("Frequencies", must(t.core().HistogramSteps(table.ColumnExpr(column), 0, true)))
}
