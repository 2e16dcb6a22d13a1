package jobs

import (
	"bytes"
	"context"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/scishell/scishell/server/jobs/host"
	"github.com/scishell/scishell/server/jobs/records"
)

// job is a job that its context still has.
type job struct {
	app     *records.App
	context *liveContext
	cancel  context.CancelFunc
	// These are closed in turn: it is valid or has ended, its end is recorded, and its place is free.
	admitted, finished, gone chan struct{}

	saving sync.Mutex // is held while the database is written

	mu      sync.Mutex
	record  records.Job
	awaited bool
	valid   bool
}

func (j *job) snapshot() records.Job {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.record
}

// abandon is snapshot for the client that submitted the job, who then waits no longer.
func (j *job) abandon() records.Job {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.awaited = false
	return j.record
}

// admit needs j's lock.
func (j *job) admit() {
	if !j.valid {
		j.valid = true
		close(j.admitted)
	}
}

func (j *job) advance(p host.Progress) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.record.Cell = p.Cell; p.Running && j.record.End.IsZero() {
		j.record.Status = records.Running
	}
	j.admit()
}

func (s *Server) run(ctx context.Context, j *job, sub submission) {
	record := j.snapshot()
	err := s.db.Add(&record)
	j.saving.Unlock()
	var outcome host.Outcome
	if err != nil {
		outcome.Failure = &host.Failure{Class: host.Loading, Message: "the job did not run, as it could not be recorded: " + err.Error()}
	} else {
		outcome = j.context.link.Run(ctx, &j.app.App, host.Job{ID: record.ID, App: record.App, Function: sub.function(), Config: sub.config.JSON()}, j.advance)
	}
	// Its place is free before any client learns of its end.
	s.mu.Lock()
	j.context.jobs--
	if j.context.temporary {
		j.context.stopping = true
		j.context.link.Stop()
	}
	s.mu.Unlock()
	s.finish(j, outcome)
	record = j.snapshot()
	s.mu.Lock()
	delete(s.jobs, record.ID)
	s.counts[strings.ToLower(string(record.Status))]++
	s.mu.Unlock()
	close(j.gone)
	if sub.callback != "" {
		s.notify(sub.callback, record)
	}
}

// finish records how a job ended and has it stopped, and reports whether it had not ended before.
func (s *Server) finish(j *job, outcome host.Outcome) bool {
	j.saving.Lock()
	defer j.saving.Unlock()
	j.mu.Lock()
	record := j.record
	record.Answered = j.awaited
	j.mu.Unlock()
	if !record.End.IsZero() {
		return false
	}
	j.cancel()
	record.Outcome, record.End, record.Status = outcome, time.Now(), records.Finished
	if outcome.Failure != nil {
		if record.Status = records.Error; outcome.Failure.Class == host.Killed {
			record.Status = records.Killed
		}
	}
	if err := s.db.Finish(&record); err != nil {
		s.logf("the end of the job %s was not recorded: %v", record.ID, err)
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	j.record = record
	j.admit()
	close(j.finished)
	return true
}

// notify posts a job's report to the address that its client gave, once.
func (s *Server) notify(address string, record records.Job) {
	client := http.Client{Timeout: stopWait, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	response, err := client.Post(address, "application/json", bytes.NewReader(inJSON(http.StatusOK, report(record)).body))
	if err == nil {
		if _ = response.Body.Close(); response.StatusCode/100 != 2 {
			err = errors.New(response.Status)
		}
	}
	if withAddress := (*url.Error)(nil); errors.As(err, &withAddress) {
		err = withAddress.Err // the address may hold a secret
	}
	if err != nil {
		s.logf("the callback of the job %s failed: %v", record.ID, err)
	}
}

func (s *Server) deleteJob(r *http.Request) reply {
	id := r.PathValue("id")
	s.mu.Lock()
	j := s.jobs[id]
	s.mu.Unlock()
	if j == nil || !s.finish(j, host.Outcome{Failure: &host.Failure{Class: host.Killed, Message: "the job was killed"}}) {
		return refuse(http.StatusNotFound, "No running job with ID %s", id)
	}
	select {
	case <-j.gone:
	case <-time.After(stopWait):
	}
	return inJSON(http.StatusOK, object{"status": records.Killed, "jobId": id})
}
