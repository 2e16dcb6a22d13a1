package engine

import (
	"strconv"
	"sync"

	"github.com/scishell/scishell/internal/progress"
	"github.com/scishell/scishell/provenance"
)

// meter keeps an action's progress line up to date.
type meter struct {
	line *progress.Line // nil for an action in the background

	mu    sync.Mutex
	state progress.State
}

const (
	unitTasks      = "tasks"
	unitPartitions = "partitions"
	unitFiles      = "files"
	unitSaved      = "groups saved"
)

func (m *meter) update(change func(*progress.State)) {
	if m.line == nil {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	change(&m.state)
	m.line.Update(m.state)
}

func (m *meter) clear() {
	if m.line != nil {
		m.line.Clear()
	}
}

func (m *meter) expect(d *Dataset, unit string, total int) {
	name := d.title()
	m.update(func(s *progress.State) { *s = progress.State{Step: name, Unit: unit, Total: total} })
}

func (m *meter) expectPartitions(wanted []slot) {
	if len(wanted) > 0 {
		m.expect(wanted[0].dataset, unitPartitions, len(wanted))
	}
}

// expectTasks counts the tasks that the partitions wait for, and reports whether there are any.
func (m *meter) expectTasks(wanted []slot) bool {
	total := 0
	for _, s := range wanted {
		total += s.tasksAhead()
	}
	if total > 0 {
		m.expect(wanted[0].dataset, unitTasks, total)
	}
	return total > 0
}

func (m *meter) advance(unit string) {
	m.update(func(s *progress.State) {
		if s.Unit == unit {
			s.Done++
			s.Total = max(s.Total, s.Done)
		}
	})
}

// count advances whatever is being counted, though its total may be unknown.
func (m *meter) count() { m.update(func(s *progress.State) { s.Done++ }) }

func (m *meter) partitionDone() { m.advance(unitPartitions) }

func (m *meter) note(text string) { m.update(func(s *progress.State) { s.Note = text }) }

func (m *meter) taskStarted(d *Dataset) {
	name := d.title()
	m.update(func(s *progress.State) { s.Step, s.Running = name, s.Running+1 })
}

func (m *meter) taskEnded(started bool, state provenance.State) {
	m.update(func(s *progress.State) {
		if started {
			s.Running--
		}
		switch state {
		case provenance.Reused:
			s.Reused++
		case provenance.Failed:
			s.Failed++
		}
	})
	m.advance(unitTasks)
}

// title is d's name, or else that of its operation.
func (d *Dataset) title() string {
	if name := d.marks().name; name != "" {
		return name
	}
	return d.opName + " #" + strconv.Itoa(d.id.Number)
}
