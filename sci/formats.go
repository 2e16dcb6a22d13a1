package sci

// ReadJSON is the records of the JSON files that a pattern matches: one on each line, or the elements
// of an array. Objects within them become structs.
func (sc *Session) ReadJSON(pattern string) Table { return Table{must(sc.core().ReadJSON(pattern))} }

// ReadParquet is the rows of the Parquet files that a pattern matches, or of those below a folder.
func (sc *Session) ReadParquet(pattern string) Table {
	return Table{must(sc.core().ReadParquet(pattern))}
}

// ExcelOption says where in a workbook the table is.
type ExcelOption func(*excelOptions)

type excelOptions struct {
	sheet     string
	headerRow *int
}

// Sheet names the sheet to read. The default is the first that holds anything.
func Sheet(name string) ExcelOption { return func(o *excelOptions) { o.sheet = name } }

// HeaderRow says which row names the columns, counted as Excel does. With 0 they are A, B and so on.
func HeaderRow(n int) ExcelOption { return func(o *excelOptions) { o.headerRow = &n } }

// ReadExcel is the rows of one sheet of each .xlsx workbook that a pattern matches.
func (sc *Session) ReadExcel(pattern string, options ...ExcelOption) Table {
	all := gather(options)
	return Table{must(sc.core().ReadExcel(pattern, all.sheet, all.headerRow))}
}

// SaveJSON writes the rows as an array if the path ends in .json, and otherwise as JSON Lines. A
// further .gz compresses them, and "-" is standard output.
func (t Table) SaveJSON(path string, options ...SaveOption) {
	check(t.core().SaveJSON(path, overwrites(options)))
}

// SaveParquet writes the table as one Parquet file, which keeps every type.
func (t Table) SaveParquet(path string, options ...SaveOption) {
	check(t.core().SaveParquet(path, overwrites(options)))
}

// SaveExcel writes the table as an .xlsx workbook. Text stays text there, even if it looks like a
// formula, a number or a date.
func (t Table) SaveExcel(path string, options ...SaveOption) {
	check(t.core().SaveExcel(path, overwrites(options)))
}
