package source

import (
	"bytes"
	"slices"
	"strings"
)

// encoding/csv is of no use here: it either refuses a quote inside a value, as in 5" disk, or lets
// an unclosed one swallow the rest of the file.

// separators holds the ones that are detected, the least likely to be part of a value first.
const separators = "\t;,|"

// csvRow is the cells of one row and the line on which it starts.
type csvRow struct {
	cells []string
	line  int
}

func parseCSV(p *parser) (any, error) {
	separator, err := p.findSeparator()
	if err != nil {
		return nil, err
	}
	header, err := p.nextHeader(separator)
	if err != nil {
		return nil, err
	}
	names := header.cells
	for len(names) > 0 && names[len(names)-1] == "" { // spreadsheets save empty columns too
		names = names[:len(names)-1]
	}
	names = slices.Clip(names)
	if err := p.checkNames(header.line, names); err != nil {
		return nil, err
	}
	rows, lastLine := []Row{}, 0
	for {
		row, err := p.nextRow(separator)
		if err != nil {
			return nil, err
		}
		if row.cells == nil {
			return rows, p.checkTotals(rows, lastLine)
		}
		if len(row.cells) < len(names) || !allEmpty(row.cells[len(names):]) {
			return nil, p.failAt(row.line, "this row does not fit the header on line %d: split at %q, they have %d and %d cells; "+
				"mend the row, leave only one row of names above the data, or name the separator in a first line such as sep=;",
				header.line, separator, len(row.cells), len(names))
		}
		cells := row.cells[:len(names):len(names)]
		if len(names) > 1 && slices.Equal(cells, names) {
			if err := p.guess(row.line, "this row repeats the header", "it is left out", "change or remove the row"); err != nil {
				return nil, err
			}
			continue
		}
		rows, lastLine = append(rows, Row{names, cells}), row.line
		p.starts.add(row.line)
	}
}

// checkTotals points out a spreadsheet's last row of sums, which would be counted twice.
func (p *parser) checkTotals(rows []Row, lastLine int) error {
	if len(rows) < 2 || len(rows[0].Header) < 2 {
		return nil
	}
	if label := strings.ToLower(strings.TrimSuffix(rows[len(rows)-1].Cells[0], ":")); label != "total" && label != "totals" && label != "grand total" {
		return nil
	}
	return p.guess(lastLine, "the last row may hold totals but nothing marks it as such", "it is read like the others", "remove it")
}

func allEmpty(cells []string) bool {
	return !slices.ContainsFunc(cells, func(cell string) bool { return cell != "" })
}

// checkNames lets the first column go unnamed, as R and pandas leave their row names.
func (p *parser) checkNames(line int, names []string) error {
	columns := make(map[string]int, len(names))
	for i, name := range names {
		if name == "" && i > 0 {
			return p.failAt(line, "column %d has no name in the header; name or remove it", i+1)
		}
		if earlier, taken := columns[name]; taken {
			return p.failAt(line, "columns %d and %d are both named %s; rename one, or add a header if this is data", earlier+1, i+1, excerpt(name))
		}
		columns[name] = i
	}
	return nil
}

// findSeparator takes a first line such as sep=; at its word. Otherwise it tries each separator on
// the first rows.
func (p *parser) findSeparator() (byte, error) {
	trial := *p
	// A spreadsheet may quote that line, or pad it with separators as if it were a row.
	first := strings.Trim(share(trial.next()), `"`)
	if named, ok := strings.CutPrefix(first, "sep="); ok && named != "" && named[0] != '"' && strings.Trim(named, named[:1]+" ") == "" {
		*p = trial
		return named[0], nil
	}
	best := fit{separator: ','}
	for _, separator := range []byte(separators) {
		f := p.tryRows(separator)
		if f.even && best.even && f.columns == best.columns && best.separator == ';' && separator == ',' {
			return 0, p.failAt(p.line+1, "both ; and , divide every row into %d cells; name the separator in a first line such as sep=;", f.columns)
		}
		if f.betterThan(best) {
			best = f
		}
	}
	return best.separator, nil
}

// fit is how well a separator suits the first rows.
type fit struct {
	separator byte
	columns   int  // in the header
	even      bool // it divides the header, and every row into as many cells
	divides   bool // it divides most rows, whatever it does to the header
}

func (f fit) betterThan(other fit) bool {
	switch {
	case f.separator == '|' && (other.columns > 1 || f.columns < 2): // common inside identifiers
		return false
	case f.even != other.even:
		return f.even
	case f.even && other.separator == '\t':
		return false
	case max(f.columns, 1) != max(other.columns, 1):
		return f.columns > other.columns
	}
	// What divides the rows but not the header shows up a title, which must not pass for a column.
	return f.divides && !other.divides
}

func (p *parser) tryRows(separator byte) fit {
	const sample = 100
	trial := *p
	header, _ := trial.nextHeader(separator) // a fault is met again when the rows are read
	f := fit{separator: separator, columns: len(header.cells), even: len(header.cells) > 1}
	rows, divided := 0, 0
	for ; rows < sample; rows++ {
		row, err := trial.nextRow(separator)
		if f.even = f.even && err == nil && (row.cells == nil || len(row.cells) == f.columns); row.cells == nil {
			break
		}
		if len(row.cells) > 1 {
			divided++
		}
	}
	f.divides = divided > rows/2
	return f
}

// nextHeader skips comments above the header. The last of them is itself the header if it has as
// many cells as the row below.
func (p *parser) nextHeader(separator byte) (csvRow, error) {
	var comment *parser
	for p.skipBlankLines() && p.rest[0] == '#' {
		comment = new(*p)
		p.next()
	}
	row, err := p.nextRow(separator)
	if comment != nil {
		if last, err := comment.nextRow(separator); err == nil && len(last.cells) > 1 && (row.cells == nil || len(last.cells) == len(row.cells)) && !allEmpty(last.cells[1:]) {
			*p = *comment
			return last, nil
		}
	}
	return row, err
}

// nextRow returns the next row that is not empty, or one without cells at the end.
func (p *parser) nextRow(separator byte) (csvRow, error) {
	for p.more() {
		row := csvRow{line: p.line + 1}
		for more := true; more; {
			cell, err := p.nextCell(separator)
			if err != nil {
				return csvRow{}, err
			}
			row.cells = append(row.cells, cell)
			more = p.more() && p.rest[0] == separator
			p.rest = p.rest[min(1, len(p.rest)):]
		}
		if p.line++; !allEmpty(row.cells) {
			return row, nil
		}
	}
	return csvRow{}, nil
}

// upTo takes the text before the next separator or line ending, less the space around it.
func (p *parser) upTo(separator byte) []byte {
	end := 0
	for end < len(p.rest) && p.rest[end] != separator && p.rest[end] != '\n' {
		end++
	}
	taken := p.rest[:end]
	p.rest = p.rest[end:]
	return bytes.TrimSpace(taken)
}

func (p *parser) nextCell(separator byte) (string, error) {
	start := p.rest
	if cell := p.upTo(separator); len(cell) == 0 || cell[0] != '"' {
		return share(cell), nil
	}
	quoted := start[bytes.IndexByte(start, '"')+1:]
	end := 0
	for {
		quote := bytes.IndexByte(quoted[end:], '"')
		if quote < 0 {
			return "", p.failAt(p.line+1, `a quote opens here and never closes; close it, or check that the file is whole`)
		}
		if end += quote; end+1 == len(quoted) || quoted[end+1] != '"' {
			break
		}
		end += 2
	}
	p.rest = quoted[end+1:]
	if after := p.upTo(separator); len(after) > 0 {
		return "", p.failAt(p.line+1, `%s follows the closing quote of a value that opens here; inside quotes, write a quote as ""`, excerpt(share(after)))
	}
	p.line += bytes.Count(quoted[:end], []byte{'\n'})
	return strings.ReplaceAll(share(quoted[:end]), `""`, `"`), nil
}
