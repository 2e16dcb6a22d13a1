package export

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/scishell/scishell/filegroup/command"
	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/internal/slice"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/session"
	"github.com/scishell/scishell/session/checkpoint"
	"github.com/scishell/scishell/session/script"
)

func init() {
	Register(Format{Name: "script", Summary: "the cells that succeeded, or with --for those that a dataset needs", TakesFor: true, Write: writeScript})
}

func writeScript(ctx context.Context, r Request) error {
	record, err := checkpoint.Load(ctx, r.Workspace.DB, r.Workspace.Store, r.Session)
	if err != nil {
		return err
	}
	wanted := slice.Map(record.Cells, func(c provenance.Cell) int { return c.Number })
	if r.For != "" {
		if wanted, err = cellsFor(ctx, r, record); err != nil {
			return err
		}
	}
	var cells []script.Cell
	for _, cell := range record.Cells {
		switch c := record.Points[cell.Number]; {
		case !slices.Contains(wanted, cell.Number):
		case cell.State == provenance.Done || c != nil && c.Defined:
			cells = append(cells, session.SourceOf(cell))
		case c != nil && len(c.Changes) > 0:
			r.Progress.Notice(fmt.Sprintf("cell %d did not finish and is left out, but it had changed variables, so the script may give other results", cell.Number))
		}
	}
	if len(cells) == 0 {
		return errors.New("no cell of that session succeeded, so there is no script to write")
	}
	return r.WriteFile(ctx, func(w io.Writer) error {
		_, err := io.WriteString(w, heading(r, cells)+script.Join(cells))
		return err
	})
}

// heading says where a script comes from, and with which parameters it ran.
func heading(r Request, cells []script.Cell) string {
	text := "// From session " + provenance.ShortID(r.Session.ID)
	if r.For != "" {
		text += ", the cells that dataset " + r.For + " needs"
	}
	var flags string
	for _, name := range slices.Sorted(maps.Keys(r.Session.Params)) {
		if slices.ContainsFunc(cells, func(c script.Cell) bool { return strings.Contains(c.Source, name) }) {
			flags += " -p " + command.Quote(name+"="+r.Session.Params[name])
		}
	}
	if text = display.Escape(text) + ".\n"; flags != "" {
		text += "// It ran with" + display.Escape(flags) + "\n"
		r.Progress.Notice("to get the same results, run it with" + display.Escape(flags))
	}
	return text + "\n"
}

// cellsFor returns the cells that a dataset needs: those that declare or mark it and all that it is
// made from, those that these need in turn, and those that write the files which any of them reads.
func cellsFor(ctx context.Context, r Request, record *checkpoint.Record) ([]int, error) {
	datasets, err := record.DB.Datasets(ctx, r.Session.ID)
	if err != nil {
		return nil, err
	}
	target, err := r.Workspace.Dataset(ctx, r.Session, r.For)
	if err != nil {
		return nil, err
	}
	saved, err := record.DB.SavedBy(ctx, r.Session.ID)
	for _, e := range record.Evidence {
		if e.Kind == provenance.Wrote {
			saved = append(saved, provenance.Saved{Path: e.Name, Cell: e.Cell})
		}
	}
	cells, steps := []int{target.Cell}, map[int]bool{target.ID.Number: true}
	for size := 0; size != len(cells)+len(steps); {
		size = len(cells) + len(steps)
		for _, d := range slices.Backward(datasets) {
			if !steps[d.ID.Number] && !slices.Contains(cells, d.Cell) {
				continue
			}
			steps[d.ID.Number], cells = true, append(cells, d.Cell)
			for _, input := range d.Inputs {
				steps[input.Number] = true
			}
		}
		for _, e := range record.Evidence {
			for _, file := range saved {
				if e.Kind == provenance.Reread && file.Path == e.Name && file.Cell <= e.Cell && (steps[e.Dataset] || slices.Contains(cells, e.Cell)) {
					cells = append(cells, file.Cell)
				}
			}
		}
		cells = record.Needs(append(cells, shaping(record, steps, slices.Max(cells))...)...)
	}
	for _, cell := range record.Cells {
		if slices.Contains(cells, cell.Number) && strings.Contains(cell.Source, "Lookup[") {
			r.Progress.Notice("cell " + strconv.Itoa(cell.Number) + " uses Lookup; datasets have other numbers in the script, so look them up by name")
		}
	}
	return cells, err
}

// shaping returns the cells that name or mark some datasets, and those before the last that change
// the folder or the environment of the process.
func shaping(record *checkpoint.Record, datasets map[int]bool, last int) (cells []int) {
	for _, cell := range record.Cells {
		c := record.Points[cell.Number]
		if c != nil && slices.ContainsFunc(c.Calls, func(call checkpoint.Call) bool { return datasets[call.Dataset] }) ||
			cell.Number < last && (strings.Contains(cell.Source, "os.Chdir(") || strings.Contains(cell.Source, "os.Setenv(")) {
			cells = append(cells, cell.Number)
		}
	}
	return cells
}
