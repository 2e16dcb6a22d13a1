package csv

import (
	"cmp"
	"errors"
	"strings"
)

// separators holds the ones that are detected, the least likely to be part of a value first.
const separators = "\t;,|"

// fit is how well a separator suits the first rows.
type fit struct {
	separator byte
	columns   int  // in the header
	titled    bool // the header is not the first row
	even      bool // it divides the header, and every row into as many cells
	divides   bool // it divides most rows, whatever it does to the header
}

func fitOf(s scanner, separator byte) fit {
	s.separator = separator
	t, f := sample(s, false), fit{separator: separator}
	rows, divided := t.rows[t.titles:], 0
	if len(rows) == 0 {
		return f
	}
	f.columns, f.titled = len(rows[0].cells), t.titles > 0
	f.even = f.columns > 1 && (t.fault == nil || errors.Is(t.fault, errUnclosed))
	for _, row := range rows[1:] {
		if f.even = f.even && len(row.cells) == f.columns; len(row.cells) > 1 {
			divided++
		}
	}
	f.divides = divided > (len(rows)-1)/2
	return f
}

func (f fit) betterThan(other fit) bool {
	switch {
	case f.separator == '|' && (other.columns > 1 || f.columns < 2 || f.titled): // common inside identifiers
		return false
	case f.titled != other.titled && min(f.columns, other.columns) > 1 && f.divides && other.divides:
		return other.titled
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

// chooseSeparator takes the user's word, or that of a first line such as sep=; or of the schema.
// Otherwise it tries each separator on the first rows.
func (r *reader) chooseSeparator(s *scanner, declared SchemaFile) (byte, error) {
	trial, named := *s, r.Separator
	// A spreadsheet may quote that line, or pad it with separators as if it were a row.
	if sep, ok := strings.CutPrefix(strings.Trim(trial.nextLine(), `"`), "sep="); ok && !r.exact && sep != "" && isMark(sep[:1]) && sep[0] != '"' && strings.Trim(sep, sep[:1]+" ") == "" {
		*s, named = trial, cmp.Or(named, sep[:1])
	}
	if named != "" {
		return named[0], nil
	}
	if width := len(declared.Columns); width > 0 {
		// A spreadsheet may have saved the file again, or x.csv and x.tsv may share x.schema.
		for _, separator := range []byte(declared.separator() + separators) {
			if fitOf(*s, separator).columns == width {
				return separator, nil
			}
		}
		return declared.separator()[0], nil
	}
	best := fit{separator: ','}
	for _, separator := range []byte(separators) {
		f := fitOf(*s, separator)
		if f.even && best.even && f.columns == best.columns && f.titled == best.titled && best.separator == ';' && separator == ',' {
			return 0, r.errorf(s.line, `both ; and , divide every row into %d cells; choose with Separator(";")`, f.columns)
		}
		if f.betterThan(best) {
			best = f
		}
	}
	if spaced := fitOf(*s, ' '); best.columns == 1 && spaced.even && spaced.divides && !spaced.titled {
		r.notice(s.line, `no tab, comma or semicolon divides the rows, so they are one column; if spaces do, say Separator(" ")`)
	}
	return best.separator, nil
}
