package view

import (
	"cmp"
	"net/http"
	"time"

	"github.com/scishell/scishell/internal/slice"
	"github.com/scishell/scishell/provenance"
)

type briefTask struct {
	Session   string           `json:"session"`
	Step      int              `json:"step"`
	Partition int              `json:"partition"`
	Group     string           `json:"group"`
	Command   string           `json:"command"`
	State     provenance.State `json:"state"`
	Reason    string           `json:"reason"`
	ExitCode  int              `json:"exit_code"`
	Start     *time.Time       `json:"start"`
	End       *time.Time       `json:"end"`
}

func newBriefTask(t provenance.Task) briefTask {
	at := t.Record
	return briefTask{at.Dataset.Session, at.Dataset.Number, at.Partition, t.Group, t.Command, t.State, t.Reason, t.ExitCode,
		provenance.TimeReport(t.Start), provenance.TimeReport(t.End)}
}

func tasks(s scope) (any, error) {
	all, err := s.DB.BriefTasks(s.Context(), s.session.ID)
	return map[string]any{"tasks": slice.Map(all, newBriefTask)}, err
}

// task gives the latest attempt at a partition: one that failed stays on record beside a later success.
func task(s scope) (any, error) {
	id, stepErr := s.step()
	partition, numberErr := wholeNumber("the partition", s.PathValue("partition"))
	if err := cmp.Or(stepErr, numberErr); err != nil {
		return nil, err
	}
	found, err := s.DB.Tasks(s.Context(), id, []int{partition})
	if err != nil {
		return nil, err
	}
	if len(found) == 0 {
		return nil, failf(http.StatusNotFound, "step %d has no task %d", id.Number, partition)
	}
	latest := found[len(found)-1]
	made := ""
	if latest.Record.Index >= 0 {
		made = recordName(latest.Record)
	}
	return struct {
		provenance.TaskReport
		Record string `json:"record"`
	}{latest.Report(), made}, nil
}
