package sci

import "github.com/scishell/scishell/engine"

// Table is a lazy dataset of rows with named columns. [As] gives its rows a Go type.
type Table struct{ d *engine.Dataset }

// ReadCSV is the rows of the CSV or TSV files that a pattern matches. Each file's first row names
// its columns, and its separator is detected.
func (sc *Session) ReadCSV(pattern string) Table { return Table{must(sc.core().ReadCSV(pattern))} }

// ReadCSV is the rows of each group's CSV or TSV files that match a pattern, with the group's name
// and info as further columns.
func ReadCSV(groups Dataset[FileGroup], pattern string) Table {
	return Table{must(used(groups.d).ReadCSV(pattern))}
}

// As is the table's rows as structs. A field takes the column of its name, whatever the case and
// punctuation, or the one that a tag such as `csv:"read 1"` names. A pointer field is nil where the
// cell is empty.
func As[T any](t Table) Dataset[T] { return declared[T](used(t.d).As([]T(nil))) }

func (t Table) String() string { return Dataset[struct{}](t).String() }

// Named gives the table a name, and returns it.
func (t Table) Named(name string) Table { return Table(Dataset[struct{}](t).Named(name)) }

// Count returns the number of rows.
func (t Table) Count() int { return Dataset[struct{}](t).Count() }

// Show prints the first rows: 20, or as many as is given.
func (t Table) Show(n ...int) { Dataset[struct{}](t).Show(n...) }

// Why traces row i, counted from 0, back to its sources.
func (t Table) Why(i int) Trace { return Dataset[struct{}](t).Why(i) }
