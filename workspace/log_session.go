package workspace

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/internal/place"
	"github.com/scishell/scishell/internal/size"
	"github.com/scishell/scishell/internal/slice"
	"github.com/scishell/scishell/provenance"
)

// What the log of a session shows unless all is asked for.
const (
	shownCells    = 20
	shownDatasets = 40
	shownSteps    = 20
	shownTasks    = 8
	shownSaved    = 5
	textWidth     = 100 // of a line cut from something longer
)

type sessionLog struct {
	Format   int             `json:"format"`
	Session  sessionReport   `json:"session"`
	Cells    []cellReport    `json:"cells"`
	Datasets []datasetReport `json:"datasets"`
	Tasks    []taskReport    `json:"tasks"`
	Saved    []savedReport   `json:"saved"`
	all      bool
}

type cellReport struct {
	Number int              `json:"number"`
	At     place.Position   `json:"at"`
	Source string           `json:"source"`
	State  provenance.State `json:"state"`
	Error  string           `json:"error"`
	Output stream           `json:"output"`
	Start  *time.Time       `json:"start"`
	End    *time.Time       `json:"end"`
	took   string
}

type datasetReport struct {
	Number   int                        `json:"number"`
	Name     string                     `json:"name"`
	Op       string                     `json:"op"`
	Section  string                     `json:"section"`
	Type     string                     `json:"type"`
	Cell     int                        `json:"cell"`
	At       place.Position             `json:"at"`
	Inputs   []int                      `json:"inputs"`
	Detail   string                     `json:"detail"`
	Function string                     `json:"function"`
	Captured []provenance.CaptureReport `json:"captured"`
	Tier     string                     `json:"tier"`
	Fields   []string                   `json:"fields"`
	Records  int                        `json:"records"` // how many were computed
	Complete bool                       `json:"complete"`
	Reuses   *provenance.DatasetRef     `json:"reuses"`
	label    string
	tasks    []taskReport
}

type savedReport struct {
	Path    string `json:"path"`
	Digest  string `json:"digest"`
	Cell    int    `json:"cell"`
	Dataset int    `json:"dataset"`
}

func (w *Workspace) logSession(ctx context.Context, session provenance.Session, options LogOptions) (Report, error) {
	log := sessionLog{Format: provenance.ReportFormat, Datasets: []datasetReport{}, Tasks: []taskReport{}, all: options.All}
	var err error
	if log.Session, err = w.reportSession(ctx, session); err != nil {
		return nil, err
	}
	cells, err := w.DB.Cells(ctx, session.ID)
	if err != nil {
		return nil, err
	}
	log.Cells = slice.Map(cells, func(c provenance.Cell) cellReport {
		report := cellReport{Number: c.Number, At: c.At, Source: c.Source, State: c.State, Error: c.Error,
			Start: provenance.TimeReport(c.Start), End: provenance.TimeReport(c.End), took: took(c.Start, c.End)}
		if options.JSON {
			report.Output = w.stream(ctx, c.Output, briefStream)
		}
		return report
	})
	datasets, err := w.DB.Datasets(ctx, session.ID)
	if err != nil {
		return nil, err
	}
	for _, d := range datasets {
		report, err := w.reportDataset(ctx, d)
		if err != nil {
			return nil, err
		}
		log.Datasets = append(log.Datasets, report)
		if !options.JSON {
			continue
		}
		for _, task := range report.tasks {
			w.addStreams(ctx, &task, briefStream)
			log.Tasks = append(log.Tasks, task)
		}
	}
	saved, err := w.DB.SavedBy(ctx, session.ID)
	log.Saved = slice.Map(saved, func(s provenance.Saved) savedReport {
		return savedReport{s.Path, provenance.DigestReport(s.Digest), s.Cell, s.Record.Dataset.Number}
	})
	return log, cmp.Or(err, ctx.Err())
}

func (w *Workspace) reportDataset(ctx context.Context, d provenance.Dataset) (datasetReport, error) {
	report := datasetReport{
		Number: d.ID.Number, Name: d.Name, Op: d.Op, Section: d.Section, Type: d.Type, Cell: d.Cell, At: d.At,
		Inputs: slice.Map(d.Inputs, func(id provenance.DatasetID) int { return id.Number }),
		Detail: d.Detail, Function: d.Function, Captured: slice.Map(d.Captured, provenance.Capture.Report),
		Tier: d.Tier, Fields: append([]string{}, d.Fields...), Reuses: d.Reuses.Ref(), label: d.Label(),
	}
	counts, err := w.DB.Counts(ctx, cmp.Or(d.Reuses, d.ID))
	if err != nil {
		return report, err
	}
	starts := make([]int, len(counts)) // of the partitions before the first that is missing
	for p, count := range counts {
		starts[p] = report.Records
		report.Records += max(count, 0)
	}
	if gap := slices.Index(counts, -1); gap >= 0 {
		starts = starts[:gap]
	}
	report.Complete = len(starts) == d.Partitions || report.Reuses != nil

	tasks, err := w.DB.Tasks(ctx, d.ID, nil)
	report.tasks = slice.Map(tasks, func(t provenance.Task) taskReport {
		index := -1
		if t.Record.Index >= 0 && t.Record.Partition < len(starts) {
			index = starts[t.Record.Partition] + t.Record.Index
		}
		return taskReport{Dataset: d.ID.Number, Step: d.Name, Index: index, TaskReport: t.Report(), fact: t}
	})
	return report, err
}

// last returns the end of a list, unless all is wanted, and how much was left out.
func last[T any](list []T, n int, all bool) ([]T, int) {
	if all || len(list) <= n+1 {
		return list, 0
	}
	return list[len(list)-n:], len(list) - n
}

func (l sessionLog) WriteText(w io.Writer, width int) error {
	out := &printer{w: w, width: width}
	l.writeHeading(out)
	l.writeCells(out)
	l.writeDatasets(out)

	steps := slices.DeleteFunc(slices.Clone(l.Datasets), func(d datasetReport) bool { return len(d.tasks) == 0 })
	steps, earlier := last(steps, shownSteps, l.all)
	for _, d := range steps {
		l.writeTasks(out, d)
	}
	out.folded(earlier, "earlier step")
	if len(l.Saved) > 0 {
		out.line("\nSaved %s", phrase.Plural(len(l.Saved), "file"))
		saved, more := last(l.Saved, shownSaved, l.all)
		for _, s := range l.Saved[:len(saved)] {
			out.line("%s", display.Escape(s.Path))
		}
		out.folded(more, "more file")
	}
	if len(steps) > 0 {
		d := steps[len(steps)-1]
		out.line("\nTo see one task in full: scishell log %s %s", provenance.ShortID(l.Session.ID), shellWord(taskName(d, d.tasks[0])))
	}
	return out.err
}

func (l sessionLog) writeHeading(out *printer) {
	s := l.Session.fact
	state := string(s.State)
	if !s.End.IsZero() {
		state += " after " + took(s.Start, s.End)
	}
	rows := [][]string{{"session", s.ID}, {"name", s.Name}, {"script", s.Script}, {"folder", s.Dir},
		{"started", s.Start.Format(time.DateTime)}, {"state", state}, {"provenance", s.Level}}
	for _, name := range slices.Sorted(maps.Keys(s.Params)) {
		rows = append(rows, []string{"param", name + "=" + s.Params[name]})
	}
	out.fields(rows)
}

// fields writes labelled values in full, but for those that are empty.
func (p *printer) fields(rows [][]string) {
	for _, row := range rows {
		if row[1] != "" {
			p.line("%-12s%s", row[0], strings.ReplaceAll(row[1], "\n", "\n"+strings.Repeat(" ", 12)))
		}
	}
}

func (l sessionLog) writeCells(out *printer) {
	cells, earlier := last(l.Cells, shownCells, l.all)
	if len(cells) == 0 {
		return
	}
	out.line("")
	out.table([]string{"cell", "state", "took", "source"}, slice.Map(cells, func(c cellReport) []string {
		return []string{strconv.Itoa(c.Number), string(c.State), c.took, gist(c.Source)}
	}))
	out.folded(earlier, "earlier cell")
	for _, c := range cells {
		if c.Error != "" {
			first, _, _ := strings.Cut(c.Error, "\n")
			out.line("%s", display.Cut(display.Escape(fmt.Sprintf("cell %d: %s", c.Number, first)), 2*textWidth))
		}
	}
}

// gist returns the first line of some code that is not a comment, marked if there are more.
func gist(source string) string {
	lines := strings.Split(strings.TrimSpace(source), "\n")
	for len(lines) > 1 && (strings.TrimSpace(lines[0]) == "" || strings.HasPrefix(strings.TrimSpace(lines[0]), "//")) {
		lines = lines[1:]
	}
	first := strings.Join(strings.Fields(lines[0]), " ")
	if len(lines) > 1 {
		first += " " + display.Ellipsis
	}
	return display.Cut(display.Escape(first), textWidth-26)
}

func (l sessionLog) writeDatasets(out *printer) {
	datasets, earlier := last(l.Datasets, shownDatasets, l.all)
	if len(datasets) == 0 {
		return
	}
	out.line("")
	out.table([]string{"dataset", "name", "operation", "of", "records", "type", "at"}, slice.Map(datasets, func(d datasetReport) []string {
		records, op := strconv.Itoa(d.Records), d.Op
		switch {
		case !d.Complete && d.Records == 0:
			records = ""
		case !d.Complete:
			records += "+"
		case d.Reuses != nil:
			op += " (reused)"
		}
		return []string{strconv.Itoa(d.Number), d.Name, op, strings.Join(slice.Map(d.Inputs, strconv.Itoa), ","), records, d.Type, briefPlace(d.At)}
	}))
	out.folded(earlier, "earlier dataset")
}

func briefPlace(at place.Position) string {
	if !at.Known() {
		return ""
	}
	return fmt.Sprintf("%s:%d", filepath.Base(at.File), at.Line)
}

// writeTasks sums up a step's tasks. Of many it shows those that failed or ran before those reused.
func (l sessionLog) writeTasks(out *printer, d datasetReport) {
	counts := stateCounts{}
	var busy time.Duration
	var peak int64
	for _, t := range d.tasks {
		if counts[t.State]++; t.State != provenance.Reused {
			busy, peak = busy+provenance.Elapsed(t.fact.Start, t.fact.End), max(peak, t.PeakMemory)
		}
	}
	summary := counts.String()
	if len(d.tasks) > 1 && peak > 0 {
		summary += fmt.Sprintf("; %s in all, at most %s each", phrase.Duration(busy), size.Format(peak))
	}
	out.line("\nTasks of %s: %s", display.Escape(d.label), summary)
	if d.Detail != "" {
		out.line("$ %s", gist(d.Detail))
	}
	tasks, more := last(d.tasks, shownTasks, l.all)
	if more > 0 {
		tasks = slices.SortedStableFunc(slices.Values(d.tasks), func(a, b taskReport) int {
			return slices.Index(taskStates, a.State) - slices.Index(taskStates, b.State)
		})[:len(tasks)]
	}
	out.table([]string{"group", "state", "took", "memory", "why it ran"}, slice.Map(tasks, func(t taskReport) []string {
		if t.State == provenance.Reused {
			return []string{t.Group, "reused", "", "", "ran in session " + provenance.ShortID(t.RanIn)}
		}
		return []string{t.Group, t.outcome(), t.took(), memory(t.PeakMemory), t.Reason}
	}))
	out.folded(more, "more task")
}

func memory(peak int64) string {
	if peak == 0 {
		return ""
	}
	return size.Format(peak)
}
