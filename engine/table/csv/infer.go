package csv

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/scishell/scishell/engine/table"
	"github.com/scishell/scishell/internal/phrase"
)

// evidence is what the cells of one column have shown.
type evidence struct {
	fits  forms
	first cited // the first cell that has a value
	// breaker is the one after which the column could be nothing but text.
	breaker cited
	// stray is "numbers" or "dates" if most cells around the breaker are.
	stray string
	gap   bool // whether a cell has such as NA
}

type cited struct {
	line int
	text string
}

func (e *evidence) add(later evidence) {
	if e.fits != 0 && e.fits&later.fits == 0 {
		e.breaker, e.stray = cmp.Or(later.breaker, later.first), later.stray
	}
	e.gap = e.gap || later.gap
	e.fits, e.first = e.fits&later.fits, cmp.Or(e.first, later.first)
}

// gather looks at one column of a grid.
func (e *evidence) gather(f *file, g *grid, column int) {
	for row := 0; row < len(g.lines) && e.fits != 0; row++ {
		if e.first.line > 0 {
			if row = e.skipUsual(g, row, column); row == len(g.lines) {
				return
			}
		}
		cell := g.raw(g.cells[row*g.width+column])
		if f.nulls != nil && slices.Contains(f.nulls, cell) {
			continue
		}
		fits := formsOf(cell, e.fits)
		if fits == 0 || len(cell) == len("NaN") && !isDigit(cell[2]) {
			if cell = strings.TrimSpace(cell); isMissing(cell) {
				e.gap = e.gap || cell != ""
				continue
			}
			fits = formsOf(cell, e.fits)
		}
		if e.fits = fits; e.first.line == 0 || fits == 0 {
			here := cited{int(g.lines[row]), strings.Clone(cell)}
			if e.first = cmp.Or(e.first, here); fits == 0 {
				e.breaker, e.stray = here, strayAmong(cell, g, column)
			}
		}
	}
}

// skipUsual returns the next row whose cell may show something new. It is only a quicker way past
// the commonest cells.
func (e *evidence) skipUsual(g *grid, row, column int) int {
	wholes, fractions, dates := e.fits&^anyNumber == 0, e.fits&^(plainFloat|pointFloat) == 0, e.fits&^(isoTime|wholeDay) == 0
	for at := row*g.width + column; at < len(g.cells); at, row = at+g.width, row+1 {
		switch c := g.cells[at]; {
		case wholes:
			if ok, point := shortNumber(g.word(c.from), c.to-c.from); !ok || point && !fractions {
				return row
			}
		case dates:
			if _, _, _, ok := isoDate(g.raw(c)); !ok {
				return row
			}
		default:
			return row
		}
	}
	return row
}

// strayAmong says what a column mostly is, if a cell spoils that. An identifier with a leading
// zero, or a chromosome such as X, shows instead that the others are no numbers either.
func strayAmong(cell string, g *grid, column int) string {
	if strings.Trim(cell, "0123456789") == "" || len(cell) <= 2 && strings.Trim(cell, "XYMTWZ") == "" {
		return ""
	}
	if numbers, others := tally(g, column, anyNumber); others > 0 && numbers >= 2*others {
		return "numbers"
	}
	// If all are dates, they are of different forms.
	if dates, others := tally(g, column, anyTime); dates >= 2*max(others, 1) {
		return "dates"
	}
	return ""
}

// tally counts the values in a column that fit any of some forms, and the others until they clearly prevail.
func tally(g *grid, column int, wanted forms) (fitting, others int) {
	for row := 0; row < len(g.lines) && others <= fitting+8; row++ {
		if text := g.raw(g.cells[row*g.width+column]); formsOf(text, wanted) != 0 {
			fitting++
		} else if !isMissing(text) {
			others++
		}
	}
	return fitting, others
}

// isMissing takes NaN too for a gap, as NumPy writes one.
func isMissing(cell string) bool { return table.IsMissing(cell) || strings.EqualFold(cell, "NaN") }

// settle gives each column whose type is not declared the one that all its cells fit.
func (r *reader) settle(found findings) table.Schema {
	decimal := r.Decimal
	commas := slices.ContainsFunc(found.evidence, func(e evidence) bool { return e.fits&(pointFloat|commaFloat) == commaFloat })
	if decimal == "" && commas && r.separator == ';' {
		decimal = ","
	}
	for _, e := range found.evidence {
		if decimal == "" && e.fits&(pointFloat|commaFloat) == pointFloat {
			decimal = "."
		}
	}
	for i, e := range found.evidence {
		c := &r.columns[i]
		switch {
		case c.isDeclared():
		case e.first.line == 0:
			if e.gap {
				c.Note = "no cell shows it to be anything else"
			}
		case e.fits&anyNumber != 0:
			r.settleNumber(c, e, decimal, commas)
		case e.fits&boolean != 0:
			c.Type.Kind = table.Bool
		case e.fits&anyTime&^wholeDay != 0:
			r.settleTime(c, e)
		default:
			c.Type.Kind, c.Note = table.String, fmt.Sprintf("%s:%d has %s", r.name, e.breaker.line, phrase.Excerpt(e.breaker.text))
			if e.stray != "" {
				r.notice(e.breaker.line, "column %s is mostly %s, but %s makes it text; mend the cell, name it in Nulls(…), or say Types(%q)",
					table.QuoteName(c.Name), e.stray, phrase.Excerpt(e.breaker.text), table.QuoteName(c.Name)+": String")
			}
		}
	}
	r.doubtHeader(found)
	return r.schema()
}

// settleNumber is given the file's decimal mark, if the user or other columns have shown it, and
// whether any column is numbers only by a decimal comma. That alone is no proof, as it may hold lists.
func (r *reader) settleNumber(c *column, e evidence, decimal string, commas bool) {
	point, comma := e.fits&pointFloat != 0, e.fits&commaFloat != 0
	name, example := table.QuoteName(c.Name), phrase.Excerpt(e.first.text)
	switch {
	case e.fits&plainInt != 0:
		c.Type.Kind = table.Int
		return
	case e.fits&pointInt != 0 && e.fits&commaInt != 0: // only spaces part its thousands
	case point && comma && decimal == "":
		if point = !commas && (e.fits&plainFloat != 0 || r.separator != ';'); commas || r.separator == ';' || e.fits&plainFloat == 0 {
			mark, other := ",", "."
			if point {
				mark, other = other, mark
			}
			r.notice(e.first.line, "the numbers in column %s, such as %s, could have a decimal point or a decimal comma; %q is taken for the decimal mark, and DecimalMark(%q) says otherwise",
				name, example, mark, other)
		}
	case point && comma:
		point = decimal == "."
	case comma && decimal == "." && (r.separator != ';' || r.Decimal != ""):
		c.Type.Kind, c.Note = table.String, fmt.Sprintf("it has commas, as in %s, where the file's decimal mark is a point", example)
		return
	case comma && decimal == "":
		r.notice(e.first.line, `column %s, with %s, is read as numbers with a decimal comma; Types(%q) keeps it as text`, name, example, name+": String")
	}
	asInt := commaInt
	if c.decimal = ','; point {
		c.decimal, asInt = '.', pointInt
	}
	if c.Type.Kind = table.Float; e.fits&asInt != 0 {
		c.Type.Kind = table.Int
	}
}

func (r *reader) settleTime(c *column, e evidence) {
	if c.Type.Kind = table.Time; e.fits&wholeDay != 0 {
		c.Type.Kind = table.Date
	}
	if e.fits&isoTime != 0 {
		return
	}
	var possible []dateLayout
	for i, l := range dateLayouts {
		if e.fits&(firstLayout<<i) != 0 && (l.order == "" || r.DateOrder == "" || l.order == r.DateOrder) {
			possible = append(possible, l)
		}
	}
	doubt := "could have the day or the month first; say DayFirst() or MonthFirst()"
	switch {
	case len(possible) == 0:
		doubt = "do not all have the " + r.DateOrder + " first"
	case possible[0].unsure && r.DateOrder == "":
		doubt = "could have the day, the month or the year first; say DayFirst() or MonthFirst(), or give a pattern in Types"
	case len(possible) == 1 || possible[0].order == "":
		c.layout = possible[0].layout
		return
	}
	c.Type.Kind, c.Note = table.String, fmt.Sprintf("its dates, such as %s, %s", phrase.Excerpt(e.first.text), doubt)
	r.notice(e.first.line, "column %s stays text, because %s", table.QuoteName(c.Name), c.Note)
}

// doubtHeader speaks up if every column that is not text has a name like its values.
func (r *reader) doubtHeader(found findings) {
	if r.Header != nil || r.schemaName != "" {
		return
	}
	typed := 0
	for i, c := range r.columns {
		if c.isDeclared() || c.Type.Kind == table.String || c.Type.Kind == table.Null {
			continue
		}
		if fits := found.evidence[i].fits; formsOf(c.Name, fits|anyFloat) == 0 {
			return
		}
		typed++
	}
	if typed > 0 {
		r.notice(r.headerLine, "the first row looks like data, but it is taken for the header; Header(false) or Header(true) settles that")
	}
}
