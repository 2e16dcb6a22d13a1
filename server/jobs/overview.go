package jobs

import (
	"bytes"
	_ "embed" // for the page and the description
	"html/template"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/scishell/scishell/server/jobs/records"
)

var (
	//go:embed openapi.yaml
	openAPI []byte
	//go:embed overview.html
	overviewHTML string

	overviewPage = sync.OnceValue(func() *template.Template { return template.Must(template.New("").Parse(overviewHTML)) })
)

func description(*http.Request) reply {
	return answer{code: http.StatusOK, kind: "application/yaml", body: openAPI}
}

func (s *Server) health(*http.Request) reply {
	if err := s.db.Ping(); err != nil {
		return fault(err)
	}
	return success("OK")
}

func (s *Server) metrics(*http.Request) reply {
	s.mu.Lock()
	defer s.mu.Unlock()
	jobs := map[string]int{"submitted": 0, "refused": 0, "finished": 0, "error": 0, "killed": 0, "running": 0, "waiting": 0}
	maps.Copy(jobs, s.counts)
	for _, j := range s.jobs {
		if status := j.snapshot().Status; status == records.Running {
			jobs["running"]++
		} else if status == records.Started {
			jobs["waiting"]++
		}
	}
	return inJSON(http.StatusOK, object{
		"uptimeSeconds": int(time.Since(s.started).Seconds()), "binaries": len(s.apps), "contexts": len(s.contexts),
		"slots": s.limits.Slots, "queue": s.limits.Queue, "jobs": jobs,
	})
}

func (s *Server) overview(r *http.Request) reply {
	jobs, err := s.newestJobs("", defaultLimit)
	if err != nil {
		return fault(err)
	}
	var apps, contexts []object
	s.mu.Lock()
	for _, name := range slices.Sorted(maps.Keys(s.apps)) {
		_, err := os.Stat(filepath.Join(s.apps[name].Dir, pagesFolder, "index.html"))
		apps = append(apps, with(describeApp(s.apps[name]), "page", err == nil))
	}
	for _, name := range s.contextNames() {
		c := s.contexts[name]
		contexts = append(contexts, object{"name": name, "session": c.link.Session, "start": timestamp(c.start), "jobs": c.jobs})
	}
	s.mu.Unlock()
	var page bytes.Buffer
	// The token is passed on only to one who gave it: a cookie is good for reading alone.
	if err := overviewPage().Execute(&page, object{"apps": apps, "contexts": contexts, "jobs": jobs, "token": r.URL.Query().Get("token")}); err != nil {
		return fault(err)
	}
	return answer{code: http.StatusOK, kind: "text/html; charset=utf-8", body: page.Bytes()}.
		with("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'")
}
