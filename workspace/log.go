package workspace

import (
	"context"
	"fmt"
	"io"
	"maps"
	"strconv"
	"strings"
	"time"

	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/internal/slice"
	"github.com/scishell/scishell/internal/table"
	"github.com/scishell/scishell/provenance"
)

// LogOptions says how much a log holds.
type LogOptions struct {
	All  bool // fold nothing in the text
	JSON bool // the report is for a program, which gets everything
}

// Log gives the report for the arguments of the log command: none for all sessions, then a session,
// then one of its tasks.
func (w *Workspace) Log(ctx context.Context, args []string, options LogOptions) (Report, error) {
	if len(args) == 0 {
		return w.listSessions(ctx, options)
	}
	session, err := w.Session(ctx, args[0])
	if err != nil {
		return nil, err
	}
	if len(args) == 1 {
		return w.logSession(ctx, session, options)
	}
	return w.logTask(ctx, session, args[1], options)
}

// shownSessions is how many sessions are listed unless all are asked for.
const shownSessions = 20

type sessionList struct {
	Format   int             `json:"format"`
	Sessions []sessionReport `json:"sessions"`
	older    int
}

type sessionReport struct {
	ID         string            `json:"id"`
	Name       string            `json:"name"`
	Script     string            `json:"script"`
	Dir        string            `json:"dir"`
	Version    string            `json:"version"`
	Provenance string            `json:"provenance"`
	Params     map[string]string `json:"params"`
	State      provenance.State  `json:"state"`
	Start      *time.Time        `json:"start"`
	End        *time.Time        `json:"end"`
	Cells      int               `json:"cell_count"`
	Datasets   int               `json:"dataset_count"`
	Tasks      stateCounts       `json:"task_counts"`
	fact       provenance.Session
}

// stateCounts counts tasks by state.
type stateCounts map[provenance.State]int

var taskStates = []provenance.State{provenance.Failed, provenance.Interrupted, provenance.Running, provenance.Done, provenance.Reused}

func (c stateCounts) String() string {
	var parts []string
	for _, state := range taskStates {
		if c[state] > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", c[state], stateWord(state)))
		}
	}
	return strings.Join(parts, ", ")
}

// stateWord says of a task that it ran, since one that was reused is done too.
func stateWord(state provenance.State) string {
	if state == provenance.Done {
		return "ran"
	}
	return string(state)
}

func (w *Workspace) reportSession(ctx context.Context, s provenance.Session) (sessionReport, error) {
	tally, err := w.DB.Tally(ctx, s.ID)
	report := sessionReport{
		ID: s.ID, Name: s.Name, Script: s.Script, Dir: s.Dir, Version: s.Version, Provenance: s.Level,
		Params: map[string]string{}, State: s.State, Start: provenance.TimeReport(s.Start), End: provenance.TimeReport(s.End),
		Cells: tally.Cells, Datasets: tally.Datasets, Tasks: stateCounts{}, fact: s,
	}
	maps.Copy(report.Params, s.Params)
	for _, state := range taskStates {
		report.Tasks[state] = tally.Tasks[state]
	}
	return report, err
}

func (w *Workspace) listSessions(ctx context.Context, options LogOptions) (Report, error) {
	sessions, err := w.DB.Sessions(ctx)
	if err != nil {
		return nil, err
	}
	list := sessionList{Format: provenance.ReportFormat, Sessions: []sessionReport{}}
	if !options.All && !options.JSON {
		list.older = max(0, len(sessions)-shownSessions)
	}
	for _, s := range sessions[:len(sessions)-list.older] {
		report, err := w.reportSession(ctx, s)
		if err != nil {
			return nil, err
		}
		list.Sessions = append(list.Sessions, report)
	}
	return list, nil
}

func (l sessionList) WriteText(w io.Writer, width int) error {
	out := printer{w: w, width: width}
	if len(l.Sessions) == 0 {
		out.line("No session is on record yet.")
		return out.err
	}
	out.table([]string{"session", "started", "took", "state", "name", "cells", "tasks"},
		slice.Map(l.Sessions, func(s sessionReport) []string {
			return []string{provenance.ShortID(s.ID), s.fact.Start.Format(timeLayout), took(s.fact.Start, s.fact.End),
				string(s.State), title(s.fact), strconv.Itoa(s.Cells), s.Tasks.String()}
		}))
	out.folded(l.older, "older session")
	return out.err
}

func took(start, end time.Time) string {
	if start.IsZero() || end.IsZero() {
		return ""
	}
	return phrase.Duration(provenance.Elapsed(start, end))
}

// printer writes text that may hold anything, and keeps the first error.
type printer struct {
	w     io.Writer
	width int
	err   error
}

func (p *printer) line(format string, args ...any) {
	if p.err == nil {
		_, p.err = io.WriteString(p.w, display.EscapeLines(fmt.Sprintf(format, args...))+"\n")
	}
}

func (p *printer) table(header []string, rows [][]string) {
	if p.err == nil {
		p.err = table.Write(p.w, header, rows, p.width)
	}
}

func (p *printer) folded(n int, noun string) {
	if n > 0 {
		p.line("%s and %s; --all shows them", display.Ellipsis, phrase.Plural(n, noun))
	}
}
