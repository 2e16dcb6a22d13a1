package csv

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/scishell/scishell/engine/table"
	"github.com/scishell/scishell/internal/phrase"
)

// walk fills a grid with the good rows of a chunk. The survey and the reading of a part share it,
// so that they agree on which those are.
type walk struct {
	file    *file
	scanner *scanner
	grid    *grid
	// final is set if no later chunk can close a quote. Otherwise the walk stops before a row
	// that is still open at the end.
	final        bool
	validate     bool // the cells of columns whose type is declared
	keepRejected bool

	oddities
	open       bool
	irregular  bool // whether any line was more than a plain row
	rejections []table.Rejection
	scratch    []*table.Column
}

// oddities is what a walk met other than good rows. Each line is the first of its kind, or 0.
type oddities struct {
	rejected       int
	firstRejected  table.Rejection
	repeatedHeader int
	comment        int
	impossible     table.Rejection // a time that fits its pattern and does not exist
}

func (o *oddities) add(later oddities) {
	o.rejected += later.rejected
	o.firstRejected, o.impossible = cmp.Or(o.firstRejected, later.firstRejected), cmp.Or(o.impossible, later.impossible)
	o.repeatedHeader, o.comment = cmp.Or(o.repeatedHeader, later.repeatedHeader), cmp.Or(o.comment, later.comment)
}

// advance adds rows until the grid has that many, or with -1 all.
func (w *walk) advance(rows int) error {
	s, g := w.scanner, w.grid
	firstName := ""
	if len(w.file.header) > 0 {
		firstName = w.file.header[0]
	}
	for tries := 0; s.more() && len(g.lines) != rows; tries++ {
		// A file with no plain rows must not pay for looking at each twice.
		if before := len(g.lines); !w.validate && (tries < 4 || tries%64 == 0) {
			if s.plainRows(g, rows, firstName); len(g.lines) > before {
				tries = 0
				continue
			}
		}
		w.irregular = true
		at, line, start := s.at, s.line, len(g.cells)
		cells, fault := s.row(g.cells)
		keep := false
		if fault == nil {
			keep, fault = w.judge(cells[start:], line)
		} else if w.open = !w.final && errors.Is(fault, errUnclosed); w.open {
			return nil
		} else {
			s.nextLine()
		}
		switch {
		case keep:
			g.cells, g.lines = cells[:start+g.width], append(g.lines, uint32(line))
		case fault == nil:
		case !w.file.lenient:
			return w.file.errorf(line, "%w; SkipBadRows() leaves such rows out", fault)
		default:
			w.reject(table.Rejection{Line: line, Reason: fault.Error(), Text: strings.Clone(s.text[at : s.at-1])})
		}
	}
	return nil
}

func (w *walk) reject(r table.Rejection) {
	if w.rejected++; w.rejected == 1 {
		w.firstRejected = r
	}
	if w.keepRejected {
		w.rejections = append(w.rejections, r)
	}
}

// judge says whether a row is data, and otherwise what is wrong with it, if anything is.
func (w *walk) judge(row []span, line int) (keep bool, fault error) {
	f, g := w.file, w.grid
	if row[0].empty() && allEmpty(row) && !f.emptyRowIsData(g, row) {
		return false, nil
	}
	if len(row) != g.width && (len(row) < g.width || !allEmpty(row[g.width:])) {
		if first := row[0]; len(row) < g.width && g.text[first.from] == '#' && !g.quoted(first) {
			w.comment = cmp.Or(w.comment, line)
			return false, nil
		}
		return false, f.ragged(len(row))
	}
	if len(f.header) > 1 && g.raw(row[0]) == f.header[0] && !f.exact && slices.Equal(g.values(row[:len(f.header)]), f.header) {
		w.repeatedHeader = cmp.Or(w.repeatedHeader, line)
		return false, nil
	}
	if w.validate {
		fault = w.checkCells(row, line)
	}
	return fault == nil, fault
}

func (f *file) emptyRowIsData(g *grid, row []span) bool {
	return len(row) == g.width && (f.exact || g.width > 1 && f.schemaName != "" || g.width == 1 && g.quoted(row[0]))
}

func (f *file) ragged(cells int) error {
	against := "the first row"
	if f.schemaName != "" {
		against = f.schemaName
	} else if f.header != nil {
		against = fmt.Sprintf("the header on line %d", f.headerLine)
	}
	return fmt.Errorf("split at %q, this row has %s where %s has %d; mend the row, or name the Separator",
		f.separator, phrase.Plural(cells, "cell"), against, len(f.columns))
}

func (w *walk) checkCells(row []span, line int) error {
	if w.scratch == nil {
		w.scratch = make([]*table.Column, len(w.file.columns))
	}
	for i := range w.file.columns {
		c := &w.file.columns[i]
		if !c.isDeclared() || c.Type.Kind == table.String {
			continue
		}
		if w.scratch[i] == nil || c.Type.IsNested() {
			w.scratch[i] = c.blank(1)
		}
		if w.file.parse(c, w.grid, row[i], w.scratch[i], 0) {
			continue
		}
		text := w.grid.value(row[i])
		fault := fmt.Errorf("column %s has %s, which is no %s as %s declares",
			table.QuoteName(c.Name), phrase.Excerpt(text), c.declared.Text, cmp.Or(w.file.schemaName, "Types"))
		if w.file.lenient || !c.isImpossibleTime(text) {
			return fault
		}
		w.impossible = cmp.Or(w.impossible, table.Rejection{Line: line, Reason: fault.Error()})
	}
	return nil
}
