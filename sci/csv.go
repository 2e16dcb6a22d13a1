package sci

import "github.com/scishell/scishell/engine/table/csv"

// CSVOption says something of a file that would otherwise come from its schema file, or be detected.
type CSVOption func(*fileOptions)

func csvFormat(options []CSVOption) csv.Format { return gather(options).read }

// ReadCSV is the rows of the CSV or TSV files that a pattern matches. Separator, encoding and types
// are detected, unless x.csv has an x.schema beside it.
func (sc *Session) ReadCSV(pattern string, options ...CSVOption) Table {
	return Table{must(sc.core().ReadCSV(pattern, csvFormat(options)))}
}

// ReadCSV is the rows of each group's CSV or TSV files that match a pattern, with the group's name
// and info as further columns.
func ReadCSV(groups Dataset[FileGroup], pattern string, options ...CSVOption) Table {
	return Table{must(used(groups.d).ReadCSV(pattern, csvFormat(options)))}
}

// Header says whether the first row names the columns. Without one they are column1, column2 and so on.
func Header(has bool) CSVOption { return func(o *fileOptions) { o.read.Header = &has } }

// Separator names the character between cells, and is both a [CSVOption] and a [SaveOption].
// [Table.SaveCSV] writes a comma, semicolon, tab, | or space.
func Separator(mark string) func(*fileOptions) {
	return func(o *fileOptions) { o.read.Separator, o.save.Separator = mark, mark }
}

// Quote names the character around cells that hold separators. "" turns quoting off.
func Quote(mark string) CSVOption { return func(o *fileOptions) { o.read.Quote = &mark } }

// SkipLines passes over the first lines of each file.
func SkipLines(n int) CSVOption { return func(o *fileOptions) { o.read.SkipLines = n } }

// WithSchema names and types all columns by position, as in "id: String; n: Long", in place of a
// schema file. With "" such a file is passed over.
func WithSchema(schema string) CSVOption {
	return func(o *fileOptions) { o.read.Schema = &schema }
}

// Types gives some columns a type by name, as in "zip: String; born: Date[dd.MM.yy]".
func Types(types string) CSVOption { return func(o *fileOptions) { o.read.Types += types + "\n" } }

// Nulls names further cells that stand for null in any column, such as "." or "-999".
func Nulls(cells ...string) CSVOption {
	return func(o *fileOptions) { o.read.Nulls = append(o.read.Nulls, cells...) }
}

// DecimalMark says whether "." or "," comes before a number's fraction.
func DecimalMark(mark string) CSVOption { return func(o *fileOptions) { o.read.Decimal = mark } }

// DayFirst reads 01/02/2024 as the first of February.
func DayFirst() CSVOption { return func(o *fileOptions) { o.read.DateOrder = csv.DayFirst } }

// MonthFirst reads 01/02/2024 as the second of January.
func MonthFirst() CSVOption { return func(o *fileOptions) { o.read.DateOrder = csv.MonthFirst } }

// SkipBadRows leaves out, with a notice, the rows that are ragged, wrongly quoted or do not fit a
// declared type. [Table.Rejected] lists them.
func SkipBadRows() CSVOption { return func(o *fileOptions) { o.read.SkipBadRows = true } }

// Verbatim has SaveCSV write text such as =A1 as it is, though a spreadsheet would compute it.
func Verbatim() SaveOption { return func(o *fileOptions) { o.save.Verbatim = true } }

// NoSchema has SaveCSV write no schema file.
func NoSchema() SaveOption { return func(o *fileOptions) { o.save.NoSchema = true } }

// SaveCSV writes the header and the rows, and beside x.csv an x.schema with which ReadCSV gives the
// same table back. A path that ends in .tsv gets tabs, .gz is compressed, and "-" is standard output.
func (t Table) SaveCSV(path string, options ...SaveOption) {
	check(t.core().SaveCSV(path, gather(options).save))
}
