package sci

import (
	"strconv"

	"github.com/scishell/scishell/engine/table"
)

// Expr computes a column from others, as in Col("n").Gt(3). Its methods take other Exprs or Go
// values, so a string there is text and not a column's name. A null operand gives null.
//
//	numbers     Add Sub Mul Div Mod Pow Neg Abs Floor Ceil Round Sqrt Exp Log Log2 Log10
//	conditions  Eq Ne Lt Le Gt Ge Between In And Or Not IsNull IsNotNull
//	text        Length Upper Lower Trim Contains HasPrefix HasSuffix Matches Extract Replace Substring Split
//	times       Year Month Day Weekday Hour
//	others      As Desc OrElse Cast TryCast Field At
type Expr = table.Expr

// Col is the column of a name. With dots, it reaches into structs.
func Col(name string) Expr { return table.Col(name) }

// Lit is the same value in every row: nil, a boolean, number, string or time.
func Lit(value any) Expr { return table.Lit(value) }

// Desc orders by a column from large to small.
func Desc(column any) Expr { return table.ColumnExpr(column).Desc() }

// If is then where a condition is true, and elsewhere otherwise. Each is an Expr or a Go value.
func If(condition Expr, then, otherwise any) Expr {
	return table.Call("If", "", condition, Lit(then), Lit(otherwise))
}

// Coalesce is the first of some Exprs or Go values that is not null.
func Coalesce(values ...any) Expr { return table.Call("Coalesce", "", table.Values(values...)...) }

// Concat joins Exprs and Go values as text, as in Concat(Col("chrom"), ":", Col("start")).
func Concat(values ...any) Expr { return table.Call("Concat", "", table.Values(values...)...) }

func ofColumns(function string, columns ...any) Expr {
	return table.Call(function, "", table.Columns(columns...)...)
}

// Struct makes one struct of columns.
func Struct(columns ...any) Expr { return ofColumns("Struct", columns...) }

// Array makes one array of columns.
func Array(columns ...any) Expr { return ofColumns("Array", columns...) }

// Vector makes one array of floats from columns of numbers, and from the fields of struct columns.
func Vector(columns ...any) Expr { return ofColumns("Vector", columns...) }

// Count aggregates to the number of rows, or with a column to that of its values that are not null.
func Count(column ...any) Expr { return ofColumns("Count", column...) }

// CountDistinct aggregates to the exact number of different values. Like all aggregates it passes over nulls.
func CountDistinct(column any) Expr { return ofColumns("CountDistinct", column) }

// Sum aggregates to the total, or to null if there are no values. A condition counts as 1 or 0.
func Sum(column any) Expr { return ofColumns("Sum", column) }

// Mean aggregates to the average.
func Mean(column any) Expr { return ofColumns("Mean", column) }

// StdDev aggregates to the sample standard deviation.
func StdDev(column any) Expr { return ofColumns("StdDev", column) }

// Variance aggregates to the sample variance.
func Variance(column any) Expr { return ofColumns("Variance", column) }

// Min aggregates to the least value.
func Min(column any) Expr { return ofColumns("Min", column) }

// Max aggregates to the greatest value.
func Max(column any) Expr { return ofColumns("Max", column) }

// Median aggregates to the middle value.
func Median(column any) Expr { return ofColumns("Median", column) }

// Quantile aggregates to the exact quantile q, from 0 to 1, interpolated as R and NumPy do.
func Quantile(column any, q float64) Expr {
	return table.Call("Quantile", strconv.FormatFloat(q, 'g', -1, 64), table.ColumnExpr(column))
}

// First aggregates to the first value.
func First(column any) Expr { return ofColumns("First", column) }

// Last aggregates to the last value.
func Last(column any) Expr { return ofColumns("Last", column) }

// List aggregates to an array of the values.
func List(column any) Expr { return ofColumns("List", column) }

// CumSum is, in [Table.Running], the total of a column up to each row.
func CumSum(column any) Expr { return ofColumns("CumSum", column) }

// FillForward is, in [Table.Running], a column with each null replaced by the last value before it.
func FillForward(column any) Expr { return ofColumns("FillForward", column) }

// RowNumber is, in [Table.Running], the number of each row, from 1.
func RowNumber() Expr { return ofColumns("RowNumber") }
