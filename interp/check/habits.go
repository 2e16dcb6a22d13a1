package check

import (
	"go/ast"
	"go/types"
	"slices"
	"strings"
)

// A habit is what people type who know Spark, pandas, dplyr or SQL, with what to write here.
type habit struct {
	on     string // the library's type before the dot; empty for a name that stands alone
	names  string // in lower case, with spaces between
	advice string
}

var habits = []habit{
	{"Table", "filter query", "Where keeps rows"},
	{"Table", "head take", "Show(n) prints the first rows, and Limit(n) keeps them"},
	{"Table", "sort sortby sortvalues arrange", "OrderBy sorts rows"},
	{"Table", "top nlargest", `FirstBy(n, Desc("x")) keeps the largest`},
	{"Table", "withcolumn mutate assign", "With adds a column"},
	{"Table", "withcolumnrenamed", "Rename renames columns"},
	{"Table", "dropduplicates unique", "Distinct and Dedupe drop repeats"},
	{"Table", "merge", "Join matches rows, and Union appends them"},
	{"Table", "summary summarize summarise info", "Describe sums columns up"},
	{"Table", "valuecounts countbyvalue", "Frequencies counts values"},
	{"Table", "printschema dtypes", "Schema gives the columns' types"},
	{"Table", "write save tocsv writecsv", "SaveCSV, SaveParquet, SaveJSON and SaveExcel write a table"},
	{"Table", "collect first last sample foreach", "As[T](table) gives the rows as a dataset of structs, which has that"},
	{"Table", "sum mean avg min max median", `aggregates go in Agg, as in Agg(Sum("n"))`},
	{"Grouped", "sum mean avg min max median", `aggregates go in Agg, as in Agg(Sum("n"))`},
	{"Dataset", "where", "Filter keeps records, and Table() gives a table"},
	{"Dataset", "head limit", "Show(n) prints the first records, and Take(n) returns them"},
	{"Dataset", "sort orderby sortbykey", "SortBy sorts records"},
	{"Dataset", "groupby", "write KeyBy(f).GroupByKey(), or Table().GroupBy(column)"},
	{"Dataset", "saveastextfile", "SaveText writes lines"},
	{"Dataset", "pipe", "write ToFile(name).Run(command)"},
	{"Dataset", "sum mean avg min max median", `write Reduce(f), or Table().Agg(Sum("Value"))`},
	{"Dataset", "select describe agg savecsv", "Table() gives a table, which has that"},
	{"", "avg average", "the aggregate is Mean"},
	{"", "std stddev sd", "the aggregate is StdDev"},
	{"", "when", "write If(condition, then, otherwise)"},
	{"", "spark", "the session is sc"},
	{"", "ls pwd", "in the shell, ! runs a command of the system, as in !ls"},
}

// adviceOn returns a clause for an unknown name, which follows a dot after x unless that is nil.
func (cell *Cell) adviceOn(x ast.Expr, name string) string {
	on := ""
	if x != nil {
		if on = cell.checker.libraryType(cell.info.TypeOf(x)); on == "" {
			return ""
		}
	}
	name = strings.ToLower(strings.ReplaceAll(name, "_", ""))
	for _, h := range habits {
		if h.on == on && slices.Contains(strings.Fields(h.names), name) {
			return "; " + h.advice
		}
	}
	return ""
}

// libraryType returns the name under which the library declares t, if it does.
func (c *Checker) libraryType(t types.Type) string {
	if name, ok := declaration(t).(*types.TypeName); ok && c.library != nil && name.Pkg() == c.library {
		return name.Name()
	}
	return ""
}

// adviceOnExpression returns a clause for a message about a column's expression that was written as Go or as text.
func adviceOnExpression(message, library string) string {
	expr := library + ".Expr"
	switch {
	case strings.HasPrefix(message, "invalid operation: ") && strings.Contains(message, expr):
		return `; columns have methods in place of operators, as in Col("n").Gt(3).And(Col("a").Eq("b"))`
	case strings.Contains(message, "string constant) as "+expr+" value"):
		return `; write an expression, such as Col("n").Gt(3) or Sum("n")`
	}
	return ""
}
