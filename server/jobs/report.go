package jobs

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/scishell/scishell/server/jobs/records"
)

func with(o object, key string, value any) object {
	o[key] = value
	return o
}

// summary is a job as the list shows it.
func summary(j records.Job) object {
	duration := "Job not done yet"
	if !j.End.IsZero() {
		duration = fmt.Sprintf("%.3f secs", j.End.Sub(j.Start).Seconds())
	}
	if j.Legacy && j.Status == records.Started {
		j.Status = records.Running
	}
	o := object{
		"jobId": j.ID, "status": j.Status, "appName": j.App, "classPath": j.ClassPath, "context": j.Context,
		"contextId": j.Session, "startTime": timestamp(j.Start), "duration": duration,
	}
	if j.Cell > 0 {
		o["cell"] = j.Cell
	}
	return o
}

// report is a job with its result, in the dialect of its application.
func report(j records.Job) object {
	o := summary(j)
	switch {
	case j.Failure != nil:
		listed := *j.Failure
		listed.Stack = append([]string{}, listed.Stack...)
		if o["ERROR"], o["result"] = listed, listed; !j.Legacy {
			o["result"] = object{"message": listed.Message, "errorClass": listed.Class, "stack": strings.Join(listed.Stack, "\n")}
		}
	case j.Status == records.Finished:
		if o["result"] = json.RawMessage(j.Result); j.Legacy {
			o["status"] = "OK"
		}
	}
	return o
}

func (s *Server) findJob(id string) (records.Job, reply) {
	s.mu.Lock()
	j := s.jobs[id]
	s.mu.Unlock()
	if j != nil {
		return j.snapshot(), nil
	}
	record, err := s.db.Job(id)
	if err != nil {
		return records.Job{}, fault(err)
	} else if record == nil {
		return records.Job{}, refuse(http.StatusNotFound, "No such job ID %s", id)
	}
	return *record, nil
}

func (s *Server) getJob(r *http.Request) reply {
	record, refusal := s.findJob(r.PathValue("id"))
	if refusal != nil {
		return refusal
	}
	return inJSON(http.StatusOK, report(record))
}

func (s *Server) getJobConfig(r *http.Request) reply {
	record, refusal := s.findJob(r.PathValue("id"))
	if refusal != nil {
		return refusal
	}
	return inJSON(http.StatusOK, json.RawMessage(record.Config))
}

const defaultLimit = 50

// newestJobs returns the summaries of the newest jobs. An empty status stands for any.
func (s *Server) newestJobs(status records.Status, limit int) ([]object, error) {
	var all []records.Job
	live := map[string]bool{}
	s.mu.Lock()
	for id, j := range s.jobs {
		all, live[id] = append(all, j.snapshot()), true
	}
	s.mu.Unlock()
	ended, err := s.db.Jobs(status, limit)
	all = append(all, slices.DeleteFunc(ended, func(j records.Job) bool { return live[j.ID] })...)
	slices.SortStableFunc(all, func(a, b records.Job) int { return b.Start.Compare(a.Start) })
	summaries := []object{}
	for _, j := range all {
		if o := summary(j); len(summaries) < limit && (status == "" || o["status"] == status) {
			summaries = append(summaries, o)
		}
	}
	return summaries, err
}

func (s *Server) listJobs(r *http.Request) reply {
	query := r.URL.Query()
	limit, err := strconv.Atoi(cmp.Or(query.Get("limit"), strconv.Itoa(defaultLimit)))
	if err != nil || limit < 0 {
		return refuse(http.StatusBadRequest, "limit must be a whole number, not %q", query.Get("limit"))
	}
	summaries, err := s.newestJobs(records.Status(strings.ToUpper(query.Get("status"))), limit)
	if err != nil {
		return fault(err)
	}
	return inJSON(http.StatusOK, summaries)
}
