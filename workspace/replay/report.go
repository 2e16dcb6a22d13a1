package replay

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/internal/slice"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/session/checkpoint"
	"github.com/scishell/scishell/workspace/diff"
)

// Report is how a replay went.
type Report struct {
	Format    int         `json:"format"`
	Identical bool        `json:"identical"` // in its results, whatever else differs
	Current   bool        `json:"current"`
	First     *Difference `json:"first_difference"`
	// Differences has the record as its A and the replay as its B.
	Differences *diff.Report `json:"differences"`
	Notes       []string     `json:"notes"`
	Kept        string       `json:"kept,omitempty"` // the project's folder on the stage

	first diff.Report // with First alone
	fold  int
}

// Difference names a result that came out differently.
type Difference struct {
	Kind   string       `json:"kind"` // dataset, file or cell
	Name   string       `json:"name"`
	Cell   int          `json:"cell"`
	Causes []diff.Cause `json:"causes"`
}

func (r *Report) note(format string, args ...any) {
	r.Notes = append(r.Notes, fmt.Sprintf(format, args...))
}

// judge leaves out the differences that come of cells which did not finish, in the record or
// because the replay stopped at the cell last, and finds the first of the rest.
func (r *Report) judge(ctx context.Context, record *checkpoint.Record, last int) error {
	d, unfinished := r.Differences, map[int]bool{}
	for _, cell := range record.Cells {
		if unfinished[cell.Number] = cell.State != provenance.Done || cell.Number > last; cell.State == provenance.Interrupted && cell.Number <= last {
			r.note("Cell %d was interrupted, so it was not run again.", cell.Number)
		}
	}
	saved, err := record.DB.SavedBy(ctx, record.Session.ID)
	for _, e := range record.Evidence {
		if e.Kind == provenance.Wrote {
			saved = append(saved, provenance.Saved{Path: e.Name, Cell: e.Cell})
		}
	}
	skipped := map[string]bool{}
	for _, file := range saved {
		skipped[file.Path] = skipped[file.Path] || file.Cell > last || record.Points[file.Cell] == nil ||
			slices.ContainsFunc(record.Cells, func(c provenance.Cell) bool { return c.Number == file.Cell && c.State == provenance.Interrupted })
	}
	d.Cells = []diff.Cell{}
	d.Datasets = slices.DeleteFunc(d.Datasets, func(x diff.Dataset) bool { return x.Status != diff.Changed && unfinished[x.Cell] })
	d.Files = slices.DeleteFunc(d.Files, func(f diff.File) bool {
		return skipped[f.Path] || f.Status != diff.Changed && unfinished[f.Cell] || f.Status == diff.Added && record.Session.State == provenance.Interrupted
	})
	d.Outputs = slices.DeleteFunc(d.Outputs, func(o diff.Output) bool {
		if unfinished[o.A] && o.After == string(provenance.Done) {
			r.note("Cell %d had failed, and did not fail again.", o.A)
		}
		return unfinished[o.A]
	})
	unreached := func(c diff.Change) bool { return c.Status == diff.Removed }
	if d.Tools = slices.DeleteFunc(d.Tools, unreached); !r.Current {
		d.Inputs = slices.DeleteFunc(d.Inputs, unreached)
	}
	if end := record.Cells[len(record.Cells)-1].Number; last < end {
		r.note("The replay stopped at cell %d of %d.", last, end)
	}
	r.findFirst()
	r.Identical, d.Identical = r.First == nil, r.First == nil && len(d.Params)+len(d.Inputs)+len(d.Tools) == 0
	return err
}

// findFirst goes by cells. Within one, a dataset comes before what it leads to: a failure, a file, an output.
func (r *Report) findFirst() {
	consider := func(d Difference, alone diff.Report) {
		if r.First == nil || d.Cell < r.First.Cell {
			r.First, r.first = &d, alone
		}
	}
	datasets := func(changed bool) {
		for _, d := range r.Differences.Datasets {
			if d.Status == diff.Changed == changed {
				consider(Difference{"dataset", d.Name, d.Cell, d.Causes}, diff.Report{Datasets: []diff.Dataset{d}})
			}
		}
	}
	outputs := func(failed bool) {
		for _, o := range r.Differences.Outputs {
			if o.Before != o.After == failed {
				consider(Difference{"cell", fmt.Sprint(o.B), o.B, o.Causes}, diff.Report{Outputs: []diff.Output{o}})
			}
		}
	}
	datasets(true)
	outputs(true)
	datasets(false)
	for _, f := range r.Differences.Files {
		consider(Difference{"file", f.Path, f.Cell, f.Causes}, diff.Report{Files: []diff.File{f}})
	}
	outputs(false)
}

// WriteText gives the verdict, and the first difference if there is one.
func (r *Report) WriteText(w io.Writer, width int) error {
	var out strings.Builder
	d := r.Differences
	say := func(format string, args ...any) { out.WriteString(display.Escape(fmt.Sprintf(format, args...)) + "\n") }
	title := fmt.Sprintf("The replay of session %s (%s)", provenance.ShortID(d.A.ID), d.A.Title)
	if r.Identical {
		say("%s is identical: %s.", title, d.Same)
	} else {
		say("%s differs. The first difference is in %s %s:", title, r.First.Kind, r.First.Name)
		_ = diff.Text{Report: &r.first, Fold: r.fold}.WriteResults(&out, width) // a Builder cannot fail
		rest := diff.Tally{Datasets: len(d.Datasets), Files: len(d.Files), Outputs: len(d.Outputs)}
		if rest.Datasets+rest.Files+rest.Outputs > 1 && r.fold == 0 {
			say("All differences:")
			_ = diff.Text{Report: d}.WriteResults(&out, width)
		} else if rest.Datasets+rest.Files+rest.Outputs > 1 {
			say("In all, %s differ; --all lists them.", rest.Brief())
		}
	}
	for kind, changes := range [][]diff.Change{d.Params, d.Inputs, d.Tools} {
		names := slice.Map(changes, func(c diff.Change) string { return c.Name })
		if len(names) > 0 {
			say("%s not as recorded: %s.", []string{"Parameters", "Inputs", "Tools"}[kind], diff.Few(names))
		}
	}
	for _, note := range slices.Concat(r.Notes, d.Notes) {
		say("%s", note)
	}
	if r.Kept != "" {
		say("Its files are in %s.", r.Kept)
	}
	_, err := io.WriteString(w, out.String())
	return err
}
