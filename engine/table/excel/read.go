package excel

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/scishell/scishell/engine/source"
	"github.com/scishell/scishell/engine/table"
	"github.com/scishell/scishell/engine/table/document"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store/packed"
)

const partRows = 1 << 16

// Format reads one sheet. A row's line is its number there.
type Format struct {
	// Sheet is its name. The default is the first visible one that holds anything.
	Sheet string `json:"sheet,omitempty"`
	// HeaderRow is the row that names the columns, from 1, or 0 if none does. If nil, it is looked for.
	HeaderRow *int `json:"header_row,omitempty"`
}

// Scan reads the whole sheet, and keeps its rows.
func (f Format) Scan(ctx context.Context, file source.File, env table.Env) (table.Layout, error) {
	notice := func(format string, args ...any) { env.Notice(file.Name + ": " + fmt.Sprintf(format, args...)) }
	layout, err := f.scan(ctx, file, notice)
	if err != nil && ctx.Err() == nil {
		err = fmt.Errorf("%q: %w", file.Name, err)
	}
	return layout, err
}

func (f Format) scan(ctx context.Context, file source.File, notice func(string, ...any)) (table.Layout, error) {
	book, err := openWorkbook(file.Data, file.Size)
	if err != nil {
		return table.Layout{}, err
	}
	candidates, err := book.choose(f.Sheet)
	var s *sheet
	for i := 0; i < len(candidates) && err == nil && (s == nil || len(s.rows) == 0); i++ {
		if s, err = book.read(ctx, candidates[i]); err == nil && len(s.rows) > 0 && i+1 < len(candidates) {
			notice("only the sheet %q is read, and not %q; choose with Sheet(…)", candidates[i].name, namesOf(candidates[i+1:]))
		}
	}
	if err != nil {
		return table.Layout{}, err
	}
	g := grid{sheet: s, notice: notice}
	if err := g.takeHeader(f.HeaderRow); err != nil {
		return table.Layout{}, err
	}
	return g.layout()
}

// grid makes a table of a sheet.
type grid struct {
	*sheet
	header row
	notice func(format string, args ...any)
}

func filled(r row) (n int) {
	for _, cell := range r.cells {
		if cell != nil {
			n++
		}
	}
	return n
}

func allText(r row) bool {
	return !slices.ContainsFunc(r.cells, func(cell any) bool { _, is := cell.(string); return !is && cell != nil })
}

// takeHeader takes the header, and all above it, from the rows.
func (g *grid) takeHeader(number *int) error {
	if len(g.rows) == 0 || number != nil && *number == 0 {
		return nil
	}
	at := g.findHeader()
	if number != nil {
		if at = slices.IndexFunc(g.rows, func(r row) bool { return r.number == *number }); at < 0 {
			return fmt.Errorf("row %d is empty, so it names no columns; give HeaderRow the number that Excel shows", *number)
		}
	} else if at > 0 {
		g.notice("row %d is taken for the header, and what is above it for a title; if that is wrong, use HeaderRow(n)", g.rows[at].number)
	} else if !allText(g.rows[0]) {
		g.notice("row %d is taken for the header, though not all of it is text; if there is none, use HeaderRow(0)", g.rows[0].number)
	}
	g.header, g.rows = g.rows[at], g.rows[at+1:]
	return nil
}

// findHeader passes over titles and notes: rows at most half as wide as the table, above a row of text.
func (g *grid) findHeader() int {
	top, width := g.rows[:min(len(g.rows), 50)], 0
	for _, r := range top {
		width = max(width, filled(r))
	}
	at := slices.IndexFunc(top, func(r row) bool { return 2*filled(r) > width })
	// pandas and R leave the cell above the rows' names empty.
	if first := top[0]; at == 1 && width == 2 && len(first.cells) == len(top[1].cells) || !allText(top[at]) && filled(first) > 1 {
		return 0
	}
	return at
}

func (g *grid) layout() (layout table.Layout, err error) {
	width := len(g.header.cells)
	for _, r := range g.rows {
		width = max(width, len(r.cells))
	}
	var used []int
	taken := map[string]bool{}
	for column := range width {
		if g.header.at(column) != nil || slices.ContainsFunc(g.rows, func(r row) bool { return r.at(column) != nil }) {
			used, layout.Schema = append(used, column), append(layout.Schema, g.field(column, g.name(column, taken)))
		}
		if len(used)*len(g.rows) > maxCells {
			return layout, errTooLarge
		}
	}
	g.report(layout.Schema)
	record := make(document.Object, len(used))
	for from := 0; from == 0 || from < len(g.rows); from += partRows {
		rows, lines := document.NewBuilder(layout.Schema), []int{}
		for _, r := range g.rows[from:min(len(g.rows), from+partRows)] {
			for i, column := range used {
				record[i] = document.Member{Name: layout.Schema[i].Name, Value: r.at(column)}
			}
			if err := rows.Add(record); err != nil {
				return layout, fmt.Errorf("row %d: %w", r.number, err)
			}
			lines = append(lines, r.number)
		}
		layout.Parts = append(layout.Parts, part{rows.Batch().Structs(), lines})
	}
	return layout, nil
}

// part is some rows, and their numbers.
type part struct {
	rows  *table.Column
	lines []int
}

func (p part) Read(context.Context, io.ReaderAt, table.Schema) (table.Rows, error) {
	return table.Rows{Batch: table.BatchOf(p.rows), Span: provenance.Span{Lines: packed.Of(p.lines)}}, nil
}

// name returns a column's heading, or else its letter, such that no other has it.
func (g *grid) name(column int, taken map[string]bool) string {
	heading := ""
	if cell := g.header.at(column); cell != nil {
		heading = strings.TrimSpace(document.Text(cell))
	}
	if heading == "" {
		heading = columnName(column)
	}
	name := heading
	for n := 2; taken[name]; n++ {
		name = fmt.Sprint(heading, "_", n)
	}
	if taken[name] = true; name != heading {
		g.notice("a second column is headed %q, so column %s is named %q", heading, columnName(column), name)
	}
	return name
}

// field settles a column's type. Among numbers or dates, a word such as NA means null.
func (g *grid) field(column int, name string) table.Field {
	var shape document.Shape
	var gaps []row
	var texts, others, dates []int // row numbers
	for _, r := range g.rows {
		cell := r.at(column)
		switch cell := cell.(type) {
		case nil:
		case string:
			if table.IsMissing(strings.TrimSpace(cell)) {
				gaps = append(gaps, r)
				continue
			}
			texts = append(texts, r.number)
		case time.Time:
			dates = append(dates, r.number)
		default:
			others = append(others, r.number)
		}
		shape.Add(cell)
	}
	f := shape.Field(name)
	switch {
	case f.Type.Kind == table.Null && len(gaps) > 0:
		f.Type.Kind = table.String
	case f.Type.Kind != table.String:
		for _, r := range gaps {
			r.cells[column] = nil
		}
	case f.Note == "" && !g.asText[column]:
		g.reportDisguise(column, name)
	case len(dates) > 0 && len(texts) >= len(dates):
		f.Note += fmt.Sprintf(" (%s is a date: Excel may have made it of a name such as SEPT2)", cellName(column, dates[0]))
	case f.Note != "" && len(texts) > 0 && len(texts) <= len(others)+len(dates):
		f.Note += fmt.Sprintf(" (%s is text)", cellName(column, texts[0]))
	}
	return f
}

// disguises finds text that a person would take for a number, or else for a date. Digits after a
// zero are an identifier.
var disguises = sync.OnceValues(func() (number, date *regexp.Regexp) {
	return regexp.MustCompile(`^[-+]?(0([.,]\d+)?|[1-9][\d.,]{0,14})$`), regexp.MustCompile(`^\d{1,4}[-/. ](\d\d?|\pL{3,9})[-/. ]\d{1,4}([ T][\d:.]+)?$`)
})

// reportDisguise tells of a column of text that looks like numbers or dates, since it will not sort like them.
func (g *grid) reportDisguise(column int, name string) {
	all := func(looks *regexp.Regexp) bool {
		return !slices.ContainsFunc(g.rows, func(r row) bool {
			text, _ := r.at(column).(string)
			return !table.IsMissing(text) && !looks.MatchString(strings.TrimSpace(text))
		})
	}
	if number, date := disguises(); all(date) {
		g.notice(`the dates in %q are stored as text, and stay so; Cast converts them, as with "Date" or "Date[dd/MM/yyyy]"`, name)
	} else if all(number) {
		g.notice(`the numbers in %q are stored as text, and stay so; Cast("Double") converts them`, name)
	}
}

// report tells of what a person who looks at the sheet would not expect of the table.
func (g *grid) report(schema table.Schema) {
	if mixed := document.Mixtures(schema); mixed != "" {
		g.notice("%s", mixed)
	}
	if len(g.failures) > 0 {
		g.notice("a formula that failed is read as null: %s (%d in all)", g.failures[0], len(g.failures))
	}
	if len(g.rows) > 1 {
		last := g.rows[len(g.rows)-1]
		label, _ := cmp.Or(last.cells...).(string)
		if slices.Contains([]string{"total", "totals", "grand total", "sum", "mean", "average"}, strings.ToLower(strings.Trim(label, " :"))) {
			g.notice("row %d may hold totals, but is read like the others; if that is wrong, leave it out with Where", last.number)
		}
	}
	for _, cells := range g.merged {
		if _, bottom := placeOf(cells[strings.Index(cells, ":")+1:]); bottom >= g.header.number {
			g.notice("of merged cells such as %q, only the first has the value; FillForward copies it down", cells)
			break
		}
	}
}
