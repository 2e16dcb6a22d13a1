package engine

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/internal/rich"
	"github.com/scishell/scishell/internal/size"
	"github.com/scishell/scishell/internal/table"
	"github.com/scishell/scishell/store/record"
)

// longestCell bounds a cell where no terminal does.
const longestCell = 200

// Show prints the first n records as a table, each with its index.
func (d *Dataset) Show(n int) error {
	shown, err := d.firstRows(n)
	if err != nil {
		return err
	}
	return d.engine.ShowTable(shown)
}

func (d *Dataset) firstRows(n int) (shown rich.Table, err error) {
	err = d.engine.act(func(a *action) error {
		batch, more, err := a.take(d, n)
		if err != nil {
			return err
		}
		header, rows, err := a.tabulate(d, batch)
		if err != nil {
			return d.blame(err)
		}
		var lines [][]string
		for i := range rows {
			for _, row := range rows[i] {
				line := []string{strconv.Itoa(i)}
				for _, cell := range row {
					line = append(line, shortened(cell))
				}
				lines = append(lines, line)
			}
		}
		shown = rich.Table{Header: append([]string{"#"}, header...), Rows: lines, Dataset: d.id.Number}
		if total := d.Describe().Count; total > batch.Len() {
			shown.Note = fmt.Sprintf("the first %d of %s", batch.Len(), phrase.Plural(total, "record"))
		} else if more && total < 0 {
			shown.Note = "the first " + phrase.Plural(batch.Len(), "record")
		} else if batch.Len() == 0 {
			shown.Note = "no records"
		}
		return nil
	})
	return shown, err
}

// Screen returns the standard output of the calling cell or job, for [rich.Show]. An action has its scope's.
func (e *Engine) Screen() io.Writer { return e.scope().Stdout }

// ShowTable draws a table in a notebook, and elsewhere prints it to fit the terminal.
func (e *Engine) ShowTable(t rich.Table) error { return showTable(e.Screen(), t) }

func showTable(screen io.Writer, t rich.Table) error {
	var text strings.Builder
	_ = table.Write(&text, t.Header, t.Rows, display.Columns(screen)) // a Builder cannot fail
	if t.Note != "" {
		text.WriteString("(" + t.Note + ")\n")
	}
	return rich.Show(screen, rich.Tabular(t, text.String()))
}

func shortened(cell string) string {
	if len(cell) <= longestCell {
		return cell
	}
	end := longestCell
	for end > 0 && !utf8.RuneStart(cell[end]) {
		end--
	}
	return cell[:end] + "…"
}

// tabulate returns the names of columns and, for each record, its rows.
func (a *action) tabulate(d *Dataset, batch record.Batch) (header []string, rows [][][]string, err error) {
	if s := d.marks().schema; s != nil {
		rows, err = a.rowsOf(d, s, batch)
		return s.fields, rows, err
	}
	header, row := d.typ.Fields(), func(i int) []string { return d.typ.Row(batch.At(i)) }
	if d.groups {
		header, row = []string{"Name", "Size", "Files"}, func(i int) []string { return groupRow(groupsOf(batch)[i]) }
	} else if schema, isTable := d.KnownColumns(); isTable {
		header, row = schema.Names(), records{all: batch}.table(schema).Cells
	}
	for i := range batch.Len() {
		rows = append(rows, [][]string{row(i)})
	}
	return header, rows, nil
}

func groupRow(g *filegroup.Group) []string {
	var total int64
	var paths []string
	for _, file := range g.Files() {
		total, paths = total+file.Size, append(paths, file.Path)
	}
	return []string{g.Name(), size.Format(total), strings.Join(paths, " ")}
}
