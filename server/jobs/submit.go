package jobs

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/scishell/scishell/internal/hocon"
	"github.com/scishell/scishell/server/jobs/host"
	"github.com/scishell/scishell/server/jobs/records"
)

// defaultWait is how long a request waits for its job's result, or for its validation.
const defaultWait = 10 * time.Second

// submission is a request to run a job.
type submission struct {
	apps                         []string
	classPath, context, callback string
	sync                         bool
	wait                         time.Duration
	config                       *hocon.Config
}

func readSubmission(r *http.Request) (sub submission, refusal reply) {
	if sub.config, refusal = readConfig(r); refusal != nil {
		return sub, refusal
	}
	query := r.URL.Query()
	inBody := func(path string) string {
		texts, _ := sub.config.Texts(path)
		return strings.Join(texts, ",")
	}
	apps := cmp.Or(query.Get("appName"), query.Get("cp"), inBody("cp"))
	sub.apps, sub.classPath = strings.Split(apps, ","), cmp.Or(query.Get("classPath"), query.Get("mainClass"), inBody("mainClass"))
	if apps == "" || sub.classPath == "" {
		return sub, refuse(http.StatusBadRequest, "Cannot parse config: a job needs the parameters appName and classPath, or else cp and mainClass")
	}
	sub.context, sub.callback, sub.wait = query.Get("context"), query.Get("callbackUrl"), defaultWait
	if text := query.Get("timeout"); text != "" {
		seconds, err := strconv.ParseFloat(text, 64)
		if err != nil || !(seconds > 0 && seconds <= 1e9) {
			return sub, refuse(http.StatusBadRequest, "timeout must be a number of seconds above 0, not %q", text)
		}
		sub.wait = time.Duration(seconds * float64(time.Second))
	}
	if u, err := url.Parse(sub.callback); sub.callback != "" && (err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "") {
		return sub, refuse(http.StatusBadRequest, "callbackUrl must be an http or https address")
	}
	sub.sync, refusal = flag(r, "sync", false)
	return sub, refusal
}

// function returns the last part of the class path. Scala's name for an object ends in $.
func (sub submission) function() string {
	path := strings.TrimSuffix(sub.classPath, "$")
	return path[strings.LastIndexAny(path, "./$")+1:]
}

// findFunction returns the first of the applications that has the job. It needs the lock.
func (s *Server) findFunction(sub submission) (*records.App, reply) {
	var known []string
	for _, name := range sub.apps {
		app, refusal := s.findApp(strings.TrimSpace(name))
		if refusal != nil {
			return nil, refusal
		}
		if _, found := app.Program.Jobs[sub.function()]; found {
			return app, nil
		}
		known = append(known, slices.Sorted(maps.Keys(app.Program.Jobs))...)
	}
	return nil, refuse(http.StatusNotFound, "classPath %s not found; its last part must be one of the jobs %s", sub.classPath, strings.Join(known, ", "))
}

func newID() string {
	var b [16]byte
	_, _ = rand.Read(b[:]) // it never fails
	b[6], b[8] = b[6]&0x0f|0x40, b[8]&0x3f|0x80
	return fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
}

func (s *Server) submit(r *http.Request) reply {
	sub, refusal := readSubmission(r)
	if refusal != nil {
		return refusal
	}
	id := newID()
	var temporary *liveContext
	if sub.context == "" {
		s.mu.Lock()
		_, refusal = s.findFunction(sub)
		s.mu.Unlock()
		if sub.context = "job-" + id[:13]; refusal == nil {
			temporary, refusal = s.openContext(r, sub.config, sub.context, true)
		}
		if refusal != nil {
			return refusal
		}
	}
	j, refusal := s.admit(id, sub)
	if refusal != nil {
		if temporary != nil {
			s.stopContext(temporary, contextStopped(), false)
		}
		return refusal
	}
	return await(r.Context(), j, sub)
}

// admit starts a job if its context has room.
func (s *Server) admit(id string, sub submission) (*job, reply) {
	recordable := sub.config.String()
	s.mu.Lock()
	defer s.mu.Unlock()
	app, refusal := s.findFunction(sub)
	if refusal != nil {
		return nil, refusal
	}
	c, refusal := s.findContext(sub.context)
	switch {
	case refusal != nil:
		return nil, refusal
	case s.closing:
		return nil, stopping()
	case c.stopping || c.temporary && c.jobs > 0:
		return nil, refuse(http.StatusConflict, "context %s is stopping", c.name)
	case c.jobs >= s.limits.Slots+s.limits.Queue:
		s.counts["refused"]++
		return nil, busy("context %s has %d jobs, which is all that may run (--job-slots) and wait (--job-queue); try again later", c.name, c.jobs)
	}
	ctx, cancel := context.WithCancel(context.Background())
	j := &job{
		app: app, context: c, cancel: cancel, awaited: sub.sync,
		admitted: make(chan struct{}), finished: make(chan struct{}), gone: make(chan struct{}),
		record: records.Job{
			ID: id, App: app.Name, ClassPath: sub.classPath, Context: c.name, Session: c.link.Session,
			Legacy: app.Legacy, Status: records.Started, Start: time.Now(), Config: recordable,
		},
	}
	j.saving.Lock() // until run has added the record
	c.jobs++
	s.jobs[id] = j
	s.counts["submitted"]++
	s.work.Go(func() { s.run(ctx, j, sub) })
	return j, nil
}

// await answers when the job has ended or, if the client does not wait for that, has been found valid.
func await(ctx context.Context, j *job, sub submission) reply {
	ready := j.admitted
	if sub.sync {
		ready = j.finished
	}
	timer := time.NewTimer(sub.wait)
	defer timer.Stop()
	select {
	case <-ready:
	case <-timer.C:
	case <-ctx.Done():
	}
	record := j.abandon()
	switch failure := record.Failure; {
	case failure != nil && failure.Class == host.Validation:
		return inJSON(http.StatusBadRequest, with(report(record), "status", "VALIDATION FAILED"))
	case failure != nil && failure.Class == host.Loading && record.Legacy:
		return inJSON(http.StatusInternalServerError, with(report(record), "status", "JOB LOADING FAILED"))
	case failure != nil && failure.Class == host.Loading:
		return inJSON(http.StatusBadRequest, with(report(record), "status", "JOB LOADING FAILED"))
	case !sub.sync:
		accepted := with(summary(record), "status", records.Started)
		return inJSON(http.StatusAccepted, with(accepted, "result", object{"jobId": record.ID, "context": record.Context}))
	case record.End.IsZero():
		late := with(summary(record), "status", "ERROR")
		text := fmt.Sprintf("the job timed out: it gave no result within %v and goes on; ask for /jobs/%s, or raise the parameter timeout", sub.wait, record.ID)
		if ctx.Err() != nil {
			text = records.Interruption().Message
		}
		return inJSON(http.StatusInternalServerError, with(late, "result", text))
	case failure != nil:
		return inJSON(http.StatusOK, with(report(record), "status", "ERROR"))
	}
	return inJSON(http.StatusOK, with(report(record), "status", "OK"))
}
