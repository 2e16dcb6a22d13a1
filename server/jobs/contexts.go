package jobs

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"os"
	"slices"
	"time"
	"unicode"

	"github.com/scishell/scishell/internal/hocon"
	"github.com/scishell/scishell/internal/settings"
	"github.com/scishell/scishell/internal/spell"
	"github.com/scishell/scishell/server/jobs/host"
)

// stopWait is how long a request waits for a context or a job to stop.
const stopWait = 10 * time.Second

// liveContext is a context, from when its name is taken. The server's lock guards it.
type liveContext struct {
	name      string
	temporary bool // it serves one job
	start     time.Time
	link      *host.Link // nil while it starts
	stopping  bool
	jobs      int
	gone      chan struct{} // closed once its name is free
}

var (
	errExists  = errors.New("exists")
	errTooMany = errors.New("no room")
	errClosing = errors.New("the server is stopping")
)

func (s *Server) reserve(name string, temporary bool) (*liveContext, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.closing:
		return nil, errClosing
	case s.contexts[name] != nil:
		return nil, fmt.Errorf("context %s %w", name, errExists)
	case len(s.contexts) >= s.limits.Contexts:
		return nil, fmt.Errorf("there is %w for more than %d contexts (--max-contexts)", errTooMany, s.limits.Contexts)
	}
	s.contexts[name] = &liveContext{name: name, temporary: temporary, start: time.Now(), gone: make(chan struct{})}
	s.work.Add(1)
	return s.contexts[name], nil
}

func (s *Server) release(c *liveContext) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.contexts, c.name)
	close(c.gone)
	s.work.Done()
}

func (s *Server) startContext(ctx context.Context, name string, own settings.Settings, temporary bool) (*liveContext, error) {
	c, err := s.reserve(name, temporary)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	var link *host.Link
	if name == ShellContext && s.config.Shell != nil {
		link = host.Offer(s.config.Shell)
	} else if link, err = host.Start(ctx, "context "+name, own, s.config.Log); err != nil {
		s.release(c)
		return nil, fmt.Errorf("the context %s did not start: %w", name, err)
	}
	s.noteContext(link, false)
	s.mu.Lock()
	defer s.mu.Unlock()
	if c.link = link; c.stopping {
		link.Stop()
	}
	go func() {
		<-link.Done()
		s.noteContext(link, true)
		s.mu.Lock()
		asked := c.stopping
		s.mu.Unlock()
		if !asked {
			s.logf("the context %s has ended: %s", name, link.Ending())
		}
		s.release(c)
	}()
	return c, nil
}

// noteContext has a context's session expire like its jobs, unless it is a shell's.
func (s *Server) noteContext(link *host.Link, ended bool) {
	if link.PID != 0 {
		if err := s.db.PutContext(link.Session, ended); err != nil {
			s.logf("the session %s will not expire: %v", link.Session, err)
		}
	}
}

func (s *Server) startConfigured(ctx context.Context) error {
	names := s.config.Contexts
	if s.config.Shell != nil {
		names = append([]string{ShellContext}, names...)
	}
	for _, name := range names {
		if checkContextName(name) != nil {
			return fmt.Errorf("%q cannot name a context; use letters, digits, _, . and -, and start with a letter", name)
		}
		if _, err := s.startContext(ctx, name, s.config.Settings, false); err != nil && !errors.Is(err, errExists) {
			return err
		}
	}
	return nil
}

// stopContext ends c's jobs with a failure, and then c. It does not wait for its process.
func (s *Server) stopContext(c *liveContext, why *host.Failure, force bool) {
	s.mu.Lock()
	c.stopping = true
	link, jobs := c.link, slices.Collect(maps.Values(s.jobs))
	s.mu.Unlock()
	for _, j := range jobs {
		if j.context == c {
			s.finish(j, host.Outcome{Failure: why})
		}
	}
	if link != nil && force {
		link.Kill()
	} else if link != nil {
		link.Stop()
	}
}

func (s *Server) stopContexts(why *host.Failure) []*liveContext {
	s.mu.Lock()
	all := slices.Collect(maps.Values(s.contexts))
	s.mu.Unlock()
	for _, c := range all {
		s.stopContext(c, why, false)
	}
	return all
}

func contextStopped() *host.Failure {
	return &host.Failure{Class: host.Killed, Message: "the job was killed, since its context was stopped"}
}

// contextNames needs the lock.
func (s *Server) contextNames() []string {
	names := []string{}
	for name, c := range s.contexts {
		if c.link != nil {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names
}

// findContext needs the lock.
func (s *Server) findContext(name string) (*liveContext, reply) {
	if c := s.contexts[name]; c != nil && c.link != nil {
		return c, nil
	}
	return nil, refuse(http.StatusNotFound, "context %s not found%s", name, spell.Hint(name, s.contextNames()))
}

func (s *Server) listContexts(*http.Request) reply {
	s.mu.Lock()
	defer s.mu.Unlock()
	return inJSON(http.StatusOK, s.contextNames())
}

func (s *Server) getContext(r *http.Request) reply {
	s.mu.Lock()
	defer s.mu.Unlock()
	c, refusal := s.findContext(r.PathValue("name"))
	if refusal != nil {
		return refusal
	}
	state, pid := "RUNNING", c.link.PID
	if c.stopping {
		state = "STOPPING"
	}
	if pid == 0 {
		pid = os.Getpid()
	}
	return inJSON(http.StatusOK, object{
		"id": c.link.Session, "name": c.name, "state": state, "startTime": timestamp(c.start), "endTime": "Empty",
		"applicationId": c.link.Session, "url": s.url + "/contexts/" + c.name, "pid": pid, "jobs": c.jobs,
	})
}

func checkContextName(name string) reply {
	if name != "" && !unicode.IsLetter(rune(name[0])) {
		return refuse(http.StatusBadRequest, "context name must start with letters")
	}
	return checkName("a context", name)
}

// contextSettings lays those that a request gives over the server's. Spark's others mean nothing here.
func (s *Server) contextSettings(r *http.Request, body *hocon.Config) (settings.Settings, reply) {
	own := s.config.Settings
	for _, names := range [][2]string{{"num-cpu-cores", "workers"}, {"memory-per-node", "memory"}} {
		value, err := body.Text("spark.context-settings." + names[0])
		if err != nil {
			value = r.URL.Query().Get(names[0])
		}
		if value != "" {
			setting, _ := settings.Find(names[1])
			if own, err = setting.Set(own, value, ""); err != nil {
				return own, refuse(http.StatusBadRequest, "%s: %v", names[0], err)
			}
		}
	}
	return own, nil
}

// openContext starts a context for a request.
func (s *Server) openContext(r *http.Request, body *hocon.Config, name string, temporary bool) (*liveContext, reply) {
	own, refusal := s.contextSettings(r, body)
	if refusal != nil {
		return nil, refusal
	}
	switch c, err := s.startContext(r.Context(), name, own, temporary); {
	case err == nil:
		return c, nil
	case errors.Is(err, errExists):
		return nil, refuse(http.StatusBadRequest, "%v", err)
	case errors.Is(err, errTooMany):
		return nil, busy("%v; try again later, or use or delete one of them", err)
	case errors.Is(err, errClosing):
		return nil, stopping()
	default:
		return nil, say(http.StatusInternalServerError, "CONTEXT INIT ERROR", err.Error())
	}
}

func (s *Server) postContext(r *http.Request) reply {
	name := r.PathValue("name")
	if refusal := checkContextName(name); refusal != nil {
		return refusal
	}
	body, refusal := readConfig(r)
	if refusal == nil {
		_, refusal = s.openContext(r, body, name, false)
	}
	if refusal != nil {
		return refusal
	}
	return success("Context initialized")
}

func (s *Server) deleteContext(r *http.Request) reply {
	force, refusal := flag(r, "force", false)
	if refusal != nil {
		return refusal
	}
	s.mu.Lock()
	c, refusal := s.findContext(r.PathValue("name"))
	s.mu.Unlock()
	if refusal != nil {
		return refusal
	}
	s.stopContext(c, contextStopped(), force)
	select {
	case <-c.gone:
		return success("Context stopped")
	case <-time.After(stopWait):
		return say(http.StatusAccepted, "STOPPING", "Context is stopping").with("Location", "/contexts/"+c.name)
	}
}

func (s *Server) resetContexts(r *http.Request) reply {
	if refusal := checkReset(r); refusal != nil {
		return refusal
	}
	wait, refusal := flag(r, "sync", true)
	if refusal != nil {
		return refusal
	}
	all := s.stopContexts(contextStopped())
	if !wait {
		return success("Context reset requested")
	}
	for _, c := range all {
		<-c.gone
	}
	if err := s.startConfigured(r.Context()); err != nil {
		return say(http.StatusInternalServerError, "CONTEXT INIT ERROR", err.Error())
	}
	return success("Context reset")
}
