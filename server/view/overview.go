package view

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/scishell/scishell/internal/place"
	"github.com/scishell/scishell/internal/slice"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/provenance/sqlite"
)

// The states that a step has beside those of a task.
const (
	notComputed provenance.State = "lazy"
	waiting     provenance.State = "waiting"
	partial     provenance.State = "partial"
)

type sessionJSON struct {
	ID         string            `json:"id"`
	Name       string            `json:"name"`
	Script     string            `json:"script"`
	Dir        string            `json:"dir"`
	Provenance string            `json:"provenance"`
	Params     map[string]string `json:"params"`
	State      provenance.State  `json:"state"`
	Start      *time.Time        `json:"start"`
	End        *time.Time        `json:"end"`
	Cells      []cellJSON        `json:"cells"`
	Steps      []*stepJSON       `json:"steps"`
}

type cellJSON struct {
	Number int              `json:"number"`
	At     place.Position   `json:"at"`
	Source string           `json:"source"`
	State  provenance.State `json:"state"`
	Error  string           `json:"error"`
	Output string           `json:"output_digest"`
	Start  *time.Time       `json:"start"`
	End    *time.Time       `json:"end"`
}

type stepJSON struct {
	Number     int                        `json:"number"`
	Name       string                     `json:"name"`
	Op         string                     `json:"op"`
	Section    string                     `json:"section"`
	Type       string                     `json:"type"`
	Fields     []string                   `json:"fields"`
	Cell       int                        `json:"cell"`
	At         place.Position             `json:"at"`
	Inputs     []int                      `json:"inputs"`
	Detail     string                     `json:"detail"`
	Function   string                     `json:"function"`
	Captured   []provenance.CaptureReport `json:"captured"`
	Tier       string                     `json:"tier"`
	Reuses     *provenance.DatasetRef     `json:"reuses"`
	State      provenance.State           `json:"state"`
	Error      string                     `json:"error"`
	Records    int                        `json:"records"`
	Computed   int                        `json:"partitions_computed"`
	Partitions int                        `json:"partitions"`
	Tasks      map[provenance.State]int   `json:"task_counts"`
	Start      *time.Time                 `json:"start"` // these four are of the tasks that ran
	End        *time.Time                 `json:"end"`
	CPUSeconds float64                    `json:"cpu_seconds"`
	PeakMemory int64                      `json:"peak_memory"`
}

func overview(s scope) (any, error) {
	ctx, fact := s.Context(), s.session
	cells, cellsErr := s.DB.Cells(ctx, fact.ID)
	datasets, datasetsErr := s.facts.Datasets(ctx, fact.ID)
	tallies, talliesErr := s.DB.TaskTallies(ctx, fact.ID)
	if err := cmp.Or(cellsErr, datasetsErr, talliesErr); err != nil {
		return nil, err
	}
	answer := sessionJSON{
		ID: fact.ID, Name: fact.Name, Script: fact.Script, Dir: fact.Dir, Provenance: fact.Level, Params: map[string]string{},
		State: fact.State, Start: provenance.TimeReport(fact.Start), End: provenance.TimeReport(fact.End),
		Cells: slice.Map(cells, func(c provenance.Cell) cellJSON {
			return cellJSON{c.Number, c.At, c.Source, c.State, c.Error, provenance.DigestReport(c.Output),
				provenance.TimeReport(c.Start), provenance.TimeReport(c.End)}
		}),
		Steps: slice.Map(datasets, newStep),
	}
	maps.Copy(answer.Params, fact.Params)
	steps := map[int]*stepJSON{}
	for _, step := range answer.Steps {
		steps[step.Number] = step
	}
	for _, tally := range tallies {
		if step := steps[tally.Dataset]; step != nil {
			step.add(tally)
		}
	}
	for _, step := range answer.Steps {
		counted := provenance.DatasetID{Session: fact.ID, Number: step.Number}
		if step.Reuses != nil {
			counted = provenance.DatasetID(*step.Reuses)
		}
		counts, err := s.facts.Counts(ctx, counted)
		if err != nil {
			return nil, err
		}
		for _, count := range counts {
			if count >= 0 {
				step.Computed, step.Records = step.Computed+1, step.Records+count
			}
		}
		if step.Reuses != nil {
			step.Partitions = step.Computed
		}
		step.settle(cells, steps)
	}
	return answer, nil
}

func newStep(d provenance.Dataset) *stepJSON {
	return &stepJSON{
		Number: d.ID.Number, Name: d.Name, Op: d.Op, Section: d.Section, Type: d.Type, Fields: append([]string{}, d.Fields...),
		Cell: d.Cell, At: d.At, Detail: d.Detail, Function: d.Function, Tier: d.Tier, Reuses: d.Reuses.Ref(), Partitions: d.Partitions,
		Inputs:   slice.Map(d.Inputs, func(id provenance.DatasetID) int { return id.Number }),
		Captured: slice.Map(d.Captured, provenance.Capture.Report), Tasks: map[provenance.State]int{},
	}
}

func (s *stepJSON) add(t sqlite.TaskTally) {
	if s.Tasks[t.State] += t.Count; t.State == provenance.Reused {
		return
	}
	if start := provenance.TimeReport(t.Start); start != nil && (s.Start == nil || start.Before(*s.Start)) {
		s.Start = start
	}
	if end := provenance.TimeReport(t.End); end != nil && (s.End == nil || end.After(*s.End)) {
		s.End = end
	}
	s.CPUSeconds, s.PeakMemory = s.CPUSeconds+t.CPU.Seconds(), max(s.PeakMemory, t.PeakMemory)
}

// settle works out a step's state, after those of its inputs. No fact says that a step is under way or
// has failed unless it runs programs, so that is read from its partitions and from the cells.
func (s *stepJSON) settle(cells []provenance.Cell, steps map[int]*stepJSON) {
	complete := s.Partitions >= 0 && s.Computed >= s.Partitions
	var running *provenance.Cell
	for i, cell := range cells {
		if cell.State == provenance.Running {
			running = &cells[i]
		}
		if !complete && cell.Number >= s.Cell && s.blamedIn(cell.Error) {
			s.Error = cell.Error
		}
	}
	fed := func(states ...provenance.State) bool {
		return slices.ContainsFunc(s.Inputs, func(n int) bool { return steps[n] != nil && slices.Contains(states, steps[n].State) })
	}
	underWay := running != nil && !complete && (s.Partitions >= 0 || running.Number == s.Cell) &&
		!fed(provenance.Failed, notComputed) && (s.Computed == 0 || running.Number == s.Cell || fed(provenance.Running))
	switch {
	case s.Tasks[provenance.Running] > 0:
		s.State = provenance.Running
	case s.Tasks[provenance.Failed] > 0 || s.Error != "":
		s.State = provenance.Failed
	case s.Reuses != nil || complete && s.Tasks[provenance.Reused] > 0 && s.Tasks[provenance.Done] == 0:
		s.State = provenance.Reused
	case complete:
		s.State = provenance.Done
	case underWay && s.Computed == 0 && fed(provenance.Running, waiting):
		s.State = waiting
	case underWay && s.Partitions >= 0:
		s.State = provenance.Running
	case s.Tasks[provenance.Interrupted] > 0:
		s.State = provenance.Interrupted
	case s.Computed > 0:
		s.State = partial
	default:
		s.State = notComputed
	}
}

// blamedIn reports whether a cell's error names the step, in the words of the engine.
func (s *stepJSON) blamedIn(message string) bool {
	return message != "" &&
		(strings.Contains(message, fmt.Sprintf("%s (dataset %d)", s.Op, s.Number)) || strings.Contains(message, fmt.Sprintf("step %q", s.Name)))
}
