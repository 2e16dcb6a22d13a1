package provenance

import (
	"bytes"
	"encoding/json"
	"time"

	"github.com/scishell/scishell/internal/place"
	"github.com/scishell/scishell/internal/slice"
	"github.com/scishell/scishell/store"
)

// The names here are promised to users' programs: add to them, but never change one.

// ReportFormat is the version of the JSON that reading commands print.
const ReportFormat = 1

// DatasetRef is a DatasetID in JSON.
type DatasetRef struct {
	Session string `json:"session"`
	Number  int    `json:"number"`
}

// Ref gives the id for JSON, and nil for the zero id.
func (id DatasetID) Ref() *DatasetRef {
	if id == (DatasetID{}) {
		return nil
	}
	return (*DatasetRef)(&id)
}

// CaptureReport is a Capture in JSON.
type CaptureReport struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

// Report gives the capture for JSON.
func (c Capture) Report() CaptureReport { return CaptureReport(c) }

// TaskReport is a Task in JSON.
type TaskReport struct {
	Group      string       `json:"group"`
	Command    string       `json:"command"`
	State      State        `json:"state"`
	Reason     string       `json:"reason"`
	RanIn      string       `json:"ran_in"`
	ExitCode   int          `json:"exit_code"`
	Attempts   int          `json:"attempts"`
	Start      *time.Time   `json:"start"`
	End        *time.Time   `json:"end"`
	Seconds    float64      `json:"seconds"`
	CPUSeconds float64      `json:"cpu_seconds"`
	PeakMemory int64        `json:"peak_memory"`
	Key        string       `json:"key"`
	Env        []string     `json:"env"`
	Tools      []toolReport `json:"tools"`
	Stdout     string       `json:"stdout_digest"`
	Stderr     string       `json:"stderr_digest"`
	Observed   bool         `json:"reads_observed"`
	Inputs     []fileReport `json:"inputs"`
	Outputs    []fileReport `json:"outputs"`
	Folder     string       `json:"folder"`
}

type toolReport struct {
	Name   string `json:"name"`
	Path   string `json:"path"`
	Digest string `json:"digest"`
}

type fileReport struct {
	Path   string `json:"path"`
	Digest string `json:"digest"`
	Size   int64  `json:"size"`
	Read   *bool  `json:"read,omitempty"`
}

// Report gives the task for JSON.
func (t Task) Report() TaskReport {
	return TaskReport{
		Group: t.Group, Command: t.Command, State: t.State, Reason: t.Reason, RanIn: t.RanIn,
		ExitCode: t.ExitCode, Attempts: t.Attempts, Start: TimeReport(t.Start), End: TimeReport(t.End),
		Seconds: Elapsed(t.Start, t.End).Seconds(), CPUSeconds: t.CPU.Seconds(), PeakMemory: t.PeakMemory,
		Key: DigestReport(t.Key), Env: append([]string{}, t.Env...), Folder: t.Folder,
		Stdout: DigestReport(t.Stdout), Stderr: DigestReport(t.Stderr), Observed: t.Observed,
		Tools: slice.Map(t.Tools, func(tool Tool) toolReport { return toolReport{tool.Name, tool.Path, DigestReport(tool.Digest)} }),
		Inputs: slice.Map(t.Inputs, func(f TaskFile) fileReport {
			read := f.Read || !t.Observed
			return fileReport{f.Path, DigestReport(f.Digest), f.Size, &read}
		}),
		Outputs: slice.Map(t.Outputs, func(f TaskFile) fileReport { return fileReport{f.Path, DigestReport(f.Digest), f.Size, nil} }),
	}
}

// TimeReport gives a time for JSON: in UTC, or nil if there is none.
func TimeReport(t time.Time) *time.Time {
	if t.IsZero() {
		return nil
	}
	return new(t.UTC())
}

// DigestReport gives a digest for JSON: in hexadecimal, or empty if there is none.
func DigestReport(d store.Digest) string {
	if d.IsZero() {
		return ""
	}
	return d.String()
}

type stepReport struct {
	Op       string          `json:"op"`
	Name     string          `json:"name"`
	Command  string          `json:"command"`
	Dataset  *DatasetRef     `json:"dataset"`
	Inputs   []*DatasetRef   `json:"inputs"`
	Reuses   *DatasetRef     `json:"reuses"`
	Section  string          `json:"section"`
	At       place.Position  `json:"at"`
	Detail   string          `json:"detail"`
	Function string          `json:"function"`
	Captured []CaptureReport `json:"captured"`
	Count    int             `json:"count"`
	Dropped  int             `json:"dropped"`
	Records  []recordReport  `json:"records"`
	Task     *TaskReport     `json:"task"`
}

type recordReport struct {
	Index  int        `json:"index"`
	Value  string     `json:"value"`
	Fields []string   `json:"fields"`
	Rows   [][]string `json:"rows"`
	From   Source     `json:"from,omitzero"`
}

func (s Step) report() stepReport {
	report := stepReport{
		Op: s.Op, Name: s.Name, Command: s.Command, Dataset: s.Dataset.Ref(), Inputs: slice.Map(s.Inputs, DatasetID.Ref),
		Reuses: s.Reuses.Ref(), Section: s.Section, At: s.At, Detail: s.Detail, Function: s.Function,
		Captured: slice.Map(s.Captured, Capture.Report), Count: s.Count, Dropped: s.Dropped,
		Records: slice.Map(s.Records, func(r Record) recordReport {
			rows := slice.Map(r.Rows, func(row []string) []string { return append([]string{}, row...) })
			return recordReport{r.Index, r.Value, append([]string{}, r.Fields...), rows, r.From}
		}),
	}
	if s.Task != nil {
		report.Task = new(s.Task.Report())
	}
	return report
}

// MarshalJSON gives the whole trace, with nothing folded but the values of a step's many records.
func (tr *Trace) MarshalJSON() ([]byte, error) {
	direction := "why"
	if tr.forward {
		direction = "impact"
	}
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false) // commands are full of > and &
	err := encoder.Encode(struct {
		Format    int          `json:"format"`
		Direction string       `json:"direction"`
		Session   string       `json:"session"`
		Notes     []string     `json:"notes"`
		Sources   []Source     `json:"sources"`
		Saved     []Source     `json:"saved"`
		Steps     []stepReport `json:"steps"`
	}{ReportFormat, direction, tr.session, append([]string{}, tr.Notes...), tr.Sources(), tr.Saved(), slice.Map(tr.Steps(), Step.report)})
	return out.Bytes(), err
}
