package sci

import "github.com/scishell/scishell/engine/table"

// QualityRule is a rule, a fix or a policy for [Table.Check]. Named(s) says what it is called in
// reports. On a rule or fix, FailAny(), FailCount(n) and FailFraction(fraction) fail the table once it
// hits that many rows.
type QualityRule = table.Rule

// QualityReport has the counts of a Check: Rows, Rejected, Fixed, Unparsed, the Hits of each rule
// and fix, and the Failures of policies. Passed() says whether there are none of those.
type QualityReport = table.Report

// Check drops the rows that break a rule, and then applies the fixes to the others. If a policy
// fails, so does every action on the table.
func (t Table) Check(rules ...QualityRule) Table {
	return t.apply(table.Op{Name: "Check", Rules: append([]QualityRule(nil), rules...)})
}

// Quality returns what the last Check on the way to the table found, also if a policy failed.
func (t Table) Quality() QualityReport { return must(t.core().Quality()) }

// Rejected has a row for each that a Check or [SkipBadRows] left out on the way to the table, with
// the columns file, line, reason and row. It works also if a policy failed.
func (t Table) Rejected() Table { return Table{must(t.core().Rejected())} }

// Rule drops the rows for which a condition is false or null.
func Rule(mustHold Expr) QualityRule { return table.NewRule(mustHold) }

// BoundRule drops the rows in which a column is not from lower up to, and not including, upper.
func BoundRule(column string, lower, upper any) QualityRule {
	return Rule(Col(column).Ge(lower).And(Col(column).Lt(upper)))
}

// SetRule drops the rows in which a column has none of some values.
func SetRule(column string, values ...any) QualityRule { return Rule(Col(column).In(values...)) }

func wholly(column, pattern string) Expr {
	return Col(column).Cast("String").Matches("^(?:" + pattern + ")$")
}

// FormatRule drops the rows in which a regular expression does not match all of a column.
func FormatRule(column, pattern string) QualityRule {
	return Rule(wholly(column, pattern)).Named(column + " matches " + pattern)
}

// Fix sets a column to an Expr or a Go value where a condition is true.
func Fix(when Expr, column string, replacement any) QualityRule {
	return table.NewFix(when, column, replacement)
}

// SetFix sets a column to a fallback where it has none of some values.
func SetFix(column string, fallback any, values ...any) QualityRule {
	allowed := Col(column).In(values...)
	return Fix(allowed.OrElse(false).Not(), column, fallback).Named(column + " = " + Lit(fallback).String() + " unless " + allowed.String())
}

// FormatFix sets a column to a fallback where a regular expression does not match all of it.
func FormatFix(column string, fallback any, pattern string) QualityRule {
	return Fix(wholly(column, pattern).OrElse(false).Not(), column, fallback).Named(column + " = " + Lit(fallback).String() + " unless it matches " + pattern)
}

// FailIf fails the table if a condition on its counts is true. The counts are the columns rows,
// rejected, fixed and unparsed, and one for each rule and fix by its name.
func FailIf(condition Expr) QualityRule { return table.NewPolicy(condition) }

// FailParserCount fails the table if [SkipBadRows] left out n rows or more on the way to it.
func FailParserCount(n int) QualityRule { return FailIf(Col("unparsed").Ge(n)) }

// FailTotalRuleCount fails the table if the rules drop n rows or more.
func FailTotalRuleCount(n int) QualityRule { return FailIf(Col("rejected").Ge(n)) }

// FailTotalFixCount fails the table if the fixes rewrite n values or more.
func FailTotalFixCount(n int) QualityRule { return FailIf(Col("fixed").Ge(n)) }

// FailTotalRuleFraction fails the table if the rules drop that fraction of the rows or more: 0.05 for 5%.
func FailTotalRuleFraction(fraction float64) QualityRule {
	return table.FractionPolicy("rejected", fraction)
}

// FailTotalFixFraction fails the table if the fixes rewrite as many values as that fraction of the rows.
func FailTotalFixFraction(fraction float64) QualityRule {
	return table.FractionPolicy("fixed", fraction)
}
