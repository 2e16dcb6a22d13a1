package sci

import (
	"errors"
	"fmt"

	"github.com/scishell/scishell/engine"
	"github.com/scishell/scishell/engine/table"
)

// Table is a lazy, immutable, ordered collection of rows with named, typed columns, in which any
// value may be null. Where an operation takes columns, each is a name, an [Expr], or a slice of these.
type Table struct{ d *engine.Dataset }

// Schema lists a table's columns, each with a Name and a Type. It prints as "k: String; v: Long".
type Schema = table.Schema

func (t Table) core() *engine.Dataset {
	if t.d == nil {
		check(errors.New("this is a zero Table; give the variable one from a source such as sc.ReadCSV"))
	}
	return t.d
}

func (t Table) records() Dataset[struct{}] { return Dataset[struct{}]{t.core()} }

func (t Table) apply(op table.Op, others ...Table) Table {
	var inputs []*engine.Dataset
	for _, other := range others {
		inputs = append(inputs, other.core())
	}
	return Table{must(t.core().Apply(op, inputs...))}
}

func copied(names []string) []string { return append([]string(nil), names...) }

// Table is the rows in some text, as in sc.Table("k: String; v: Integer", "a,1; b,2"). Semicolons or
// line breaks part the rows. An empty cell is null, and "" is empty text.
func (sc *Session) Table(schema, rows string) Table {
	return Table{must(sc.core().InlineTable(schema, rows))}
}

// Table is the records as rows, with a column for each field of a struct, or else one named Value.
// A tag such as `csv:"read 1"` names a column, and a nil pointer is null.
func (ds Dataset[T]) Table() Table { return Table{must(used(ds.d).Table())} }

// As is the table's rows as structs. A field takes the column of its name, whatever the case and
// punctuation, or the one that a tag such as `csv:"read 1"` names. A pointer field is nil for null.
func As[T any](t Table) Dataset[T] { return declared[T](t.core().As([]T(nil))) }

// String describes the table, and computes nothing.
func (t Table) String() string {
	if t.d == nil {
		return "no table"
	}
	if schema, known := t.d.KnownColumns(); known {
		return t.records().String() + "\n" + schema.String()
	}
	return t.records().String()
}

// Schema returns the names and types of the columns.
func (t Table) Schema() Schema { return append(Schema(nil), must(t.core().Columns())...) }

// Columns returns the names of the columns.
func (t Table) Columns() []string { return t.Schema().Names() }

// Number returns the table's number among the session's datasets.
func (t Table) Number() int { return t.records().Number() }

// Named gives the table a name, and returns it.
func (t Table) Named(name string) Table { return Table(t.records().Named(name)) }

// Cache keeps the rows in memory once they are computed, and returns the table.
func (t Table) Cache() Table { return Table(t.records().Cache()) }

// Uncache gives back the memory that Cache took, and returns the table.
func (t Table) Uncache() Table { return Table(t.records().Uncache()) }

// Persist stores the table at its next action for later sessions, and returns it.
func (t Table) Persist() Table { return Table(t.records().Persist()) }

// Ignore records no values of the table, and returns it. Lineage still passes through it.
func (t Table) Ignore() Table { return Table(t.records().Ignore()) }

// Explain prints the steps that make the table.
func (t Table) Explain() { t.records().Explain() }

// Count returns the number of rows.
func (t Table) Count() int { return t.records().Count() }

// Show prints the first rows: 20, or as many as is given.
func (t Table) Show(n ...int) { t.records().Show(n...) }

// Why traces row i, counted from 0, back to its sources.
func (t Table) Why(i int) Trace { return t.records().Why(i) }

// Impact traces row i forward through all that has been computed from it.
func (t Table) Impact(i int) Trace { return t.records().Impact(i) }

// Select is the given columns alone.
func (t Table) Select(columns ...any) Table {
	return t.apply(table.Op{Name: "Select", Exprs: table.Columns(columns...)})
}

// With adds columns, as in t.With(Col("n").Mul(2).As("twice")). One replaces any of its name.
func (t Table) With(columns ...Expr) Table {
	return t.apply(table.Op{Name: "With", Exprs: table.Columns(columns)})
}

// Drop leaves columns out.
func (t Table) Drop(names ...string) Table {
	return t.apply(table.Op{Name: "Drop", Names: copied(names)})
}

// Rename takes pairs of a column's old name and its new one.
func (t Table) Rename(oldAndNew ...string) Table {
	return t.apply(table.Op{Name: "Rename", Names: copied(oldAndNew)})
}

// Where is the rows for which a condition is true, and so not those for which it is null.
func (t Table) Where(condition Expr) Table {
	return t.apply(table.Op{Name: "Where", Exprs: []Expr{condition}})
}

// Sample keeps each row with a chance of fraction. The same seed gives the same rows.
func (t Table) Sample(fraction float64, seed int) Table {
	return t.apply(table.Op{Name: "Sample", Sampling: &table.Sampling{Fraction: fraction, Seed: seed}})
}

// OrderBy sorts by columns, any of them wrapped in [Desc]. Nulls come last, and ties keep their order.
func (t Table) OrderBy(columns ...any) Table {
	return t.apply(table.Op{Name: "OrderBy", Exprs: table.Columns(columns...)})
}

// Limit is the first n rows.
func (t Table) Limit(n int) Table { return t.apply(table.Op{Name: "Limit", N: n}) }

// Distinct is the first of each set of equal rows, which descends from them all.
func (t Table) Distinct() Table { return t.apply(table.Op{Name: "Distinct"}) }

// Dedupe is the first row for each key. GroupBy(key).FirstBy(1, order) chooses which.
func (t Table) Dedupe(key ...any) Table {
	return t.apply(table.Op{Name: "Dedupe", Keys: table.Columns(key...), N: 1})
}

// Union is the rows followed by those of other tables, whose columns are matched by name.
func (t Table) Union(others ...Table) Table { return t.apply(table.Op{Name: "Union"}, others...) }

func (t Table) join(name string, right Table, keys []string) Table {
	return t.apply(table.Op{Name: name, Names: copied(keys)}, right)
}

// Join pairs the rows that have equal values in the key columns; a null equals nothing. The keys
// are kept once, and a right column whose name is taken gets a leading underscore.
func (t Table) Join(right Table, keys ...string) Table { return t.join("Join", right, keys) }

// LeftJoin is Join that also keeps the left rows without a match, beside nulls.
func (t Table) LeftJoin(right Table, keys ...string) Table { return t.join("LeftJoin", right, keys) }

// RightJoin is Join that also keeps the right rows without a match.
func (t Table) RightJoin(right Table, keys ...string) Table { return t.join("RightJoin", right, keys) }

// FullJoin is Join that keeps the rows of both sides without a match.
func (t Table) FullJoin(right Table, keys ...string) Table { return t.join("FullJoin", right, keys) }

// AntiJoin is the rows that have no match on the right.
func (t Table) AntiJoin(right Table, keys ...string) Table { return t.join("AntiJoin", right, keys) }

// SemiJoin is the rows that have a match on the right, each once.
func (t Table) SemiJoin(right Table, keys ...string) Table {
	check(right.core().CheckColumns("SemiJoin", table.Columns(keys)))
	return t.Join(right.Select(keys).Distinct(), keys...)
}

// CrossJoin pairs every row with every row on the right.
func (t Table) CrossJoin(right Table) Table { return t.join("CrossJoin", right, nil) }

// Unpivot makes of each row one for each named column, with its name in "column" and its value in "value".
func (t Table) Unpivot(names ...string) Table {
	return t.apply(table.Op{Name: "Unpivot", Names: copied(names)})
}

// Expand puts the fields of struct columns in their places.
func (t Table) Expand(names ...string) Table {
	return t.apply(table.Op{Name: "Expand", Names: copied(names)})
}

// Explode makes a row for each element of an array column.
func (t Table) Explode(name string) Table {
	return t.apply(table.Op{Name: "Explode", Names: []string{name}})
}

// Agg sums up the whole table in one row.
func (t Table) Agg(aggregates ...Expr) Table { return t.GroupBy().Agg(aggregates...) }

// FirstBy is the first n rows in an order, as in t.FirstBy(3, Desc("n")).
func (t Table) FirstBy(n int, order ...any) Table { return t.GroupBy().FirstBy(n, order...) }

// Running adds columns that depend on the rows before: [CumSum], [FillForward] and [RowNumber].
func (t Table) Running(columns ...Expr) Table { return t.GroupBy().Running(columns...) }

// Grouped is a table's rows, put together by a key. Groups come in the order of their first rows.
type Grouped struct {
	rows Table
	keys []Expr
}

// GroupBy puts together the rows that have equal values in some columns. Nulls are one group.
func (t Table) GroupBy(keys ...any) Grouped {
	g := Grouped{t, table.Columns(keys...)}
	check(t.core().CheckColumns("GroupBy", g.keys))
	return g
}

func (g Grouped) String() string {
	return fmt.Sprintf("groups by %v; Agg, Count, FirstBy or Running makes a table of them", g.keys)
}

// Agg is a row for each group, with its key and aggregates such as Sum("n").As("total").
func (g Grouped) Agg(aggregates ...Expr) Table {
	return g.rows.apply(table.Op{Name: "Agg", Keys: g.keys, Exprs: table.Columns(aggregates)})
}

// Count is a row for each group, with its key and its number of rows.
func (g Grouped) Count() Table { return g.Agg(Count()) }

// FirstBy is the first n rows of each group in an order.
func (g Grouped) FirstBy(n int, order ...any) Table {
	return g.rows.apply(table.Op{Name: "FirstBy", Keys: g.keys, Exprs: table.Columns(order...), N: n})
}

// Running is [Table.Running] within each group. The rows keep their order.
func (g Grouped) Running(columns ...Expr) Table {
	return g.rows.apply(table.Op{Name: "Running", Keys: g.keys, Exprs: table.Columns(columns)})
}

// Pivoted is groups whose aggregates will be spread over the values of a column.
type Pivoted struct {
	groups Grouped
	column Expr
	values []string
}

// Pivot spreads aggregates over the values of a column: those that are given, or else all in order.
func (g Grouped) Pivot(column any, values ...string) Pivoted {
	p := Pivoted{g, table.ColumnExpr(column), copied(values)}
	check(g.rows.core().CheckColumns("Pivot", []Expr{p.column}))
	return p
}

func (p Pivoted) String() string {
	return fmt.Sprintf("groups across %v; Agg makes a table of them", p.column)
}

// Agg is a row for each group, with a column such as n_2024 for each aggregate and value. It is
// null where the group has no such row.
func (p Pivoted) Agg(aggregates ...Expr) Table {
	g := p.groups
	return g.rows.apply(table.Op{Name: "Agg", Keys: g.keys, Exprs: table.Columns(aggregates), Pivot: &p.column, Names: p.values})
}
