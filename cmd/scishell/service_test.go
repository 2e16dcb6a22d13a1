package main

import (
	"archive/zip"
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"
	"github.com/getkin/kin-openapi/routers/legacy"

	"github.com/scishell/scishell/internal/testenv"
)

// service is a job server, and a client that holds each of its replies to the OpenAPI description.
type service struct {
	*project
	cmd        *exec.Cmd
	url, token string
	client     *http.Client
}

var jobRoutes = sync.OnceValues(func() (routers.Router, error) {
	document, err := openapi3.NewLoader().LoadFromFile(filepath.Join(testenv.Root(), "server", "jobs", "openapi.yaml"))
	if err != nil {
		return nil, err
	}
	document.Servers = nil
	return legacy.NewRouter(document)
})

func (p *project) serve(flags ...string) *service {
	p.t.Helper()
	cmd := p.command("scishell", append([]string{"serve", "--addr", "127.0.0.1:0", "--compile", "never"}, flags...)...)
	stdout, err := cmd.StdoutPipe()
	p.must(err)
	cmd.Stderr = p.t.Output()
	p.must(cmd.Start())
	p.t.Cleanup(func() {
		_ = cmd.Process.Signal(syscall.SIGTERM)
		_ = cmd.Wait()
	})
	line, err := bufio.NewReader(stdout).ReadString('\n')
	p.must(err)
	s := p.reach(line[strings.Index(line, "http"):])
	s.cmd = cmd
	return s
}

func (p *project) reach(link string) *service {
	address, token, _ := strings.Cut(strings.TrimSpace(link), "?token=")
	return &service{project: p, url: strings.TrimSuffix(address, "/"), token: token, client: &http.Client{Timeout: 2 * patience}}
}

// serveApp starts a server with the context c, and a script as the application app.
func (p *project) serveApp(script string, flags ...string) *service {
	p.t.Helper()
	s := p.serve(append(flags, "--context", "c")...)
	s.want(201, "POST /binaries/app", script)
	return s
}

type jobReply struct {
	code          int
	header        http.Header
	text          string
	Status, JobID string
	Result        json.RawMessage
}

// call sends a request such as "GET /jobs", with headers given as name and value in turn. It may be
// called from any goroutine.
func (s *service) call(route, body string, headers ...string) (reply jobReply) {
	s.t.Helper()
	method, path, _ := strings.Cut(route, " ")
	request, _ := http.NewRequest(method, s.url+path, strings.NewReader(body))
	request.Header.Set("Authorization", "Bearer "+s.token)
	for i := 0; i < len(headers); i += 2 {
		if request.Header.Set(headers[i], headers[i+1]); headers[i] == "Host" {
			request.Host = headers[i+1]
		}
	}
	response, err := s.client.Do(request)
	if err != nil {
		s.t.Error(err)
		return reply
	}
	defer func() { _ = response.Body.Close() }()
	data, _ := io.ReadAll(response.Body)
	reply = jobReply{code: response.StatusCode, header: response.Header, text: string(data)}
	_ = json.Unmarshal(data, &reply) // not all replies are objects

	router, err := jobRoutes()
	if err == nil && reply.code != 401 && reply.code != 405 && !strings.Contains(reply.text, "this server does not answer") {
		if route, parameters, missing := router.FindRoute(request); missing == nil {
			err = openapi3filter.ValidateResponse(s.t.Context(), &openapi3filter.ResponseValidationInput{
				RequestValidationInput: &openapi3filter.RequestValidationInput{Request: request, PathParams: parameters, Route: route},
				Status:                 reply.code, Header: reply.header, Body: io.NopCloser(bytes.NewReader(data)),
				Options: &openapi3filter.Options{IncludeResponseStatus: true},
			})
		} else if reply.code != 404 && !strings.Contains(path, "%2F") { // which this router takes for a slash
			err = missing
		}
	}
	if err != nil {
		s.t.Errorf("%s: %d %.300s\ndoes not fit the description: %v", route, reply.code, reply.text, err)
	}
	return reply
}

// want makes a call whose reply must have a code, and hold all the parts.
func (s *service) want(code int, route, body string, parts ...string) jobReply {
	s.t.Helper()
	reply := s.call(route, body)
	if reply.code != code {
		s.t.Fatalf("%s: got %d %.2000s, want %d", route, reply.code, reply.text, code)
	}
	wantParts(s.t, reply.text, parts...)
	return reply
}

func jobRoute(function string) string {
	return "POST /jobs?appName=app&context=c&timeout=60&classPath=" + function
}

// result runs a job that must succeed.
func (s *service) result(function, config string) string {
	s.t.Helper()
	return string(s.want(200, jobRoute(function)+"&sync=true", config, `"status":"OK"`).Result)
}

func (s *service) start(function, config string) (id string) {
	s.t.Helper()
	return s.want(202, jobRoute(function), config).JobID
}

func (s *service) until(what string, holds func() bool) {
	s.t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			s.t.Fatal("gave up waiting until", what)
		}
	}
}

func (s *service) await(id, status string) (reply jobReply) {
	s.t.Helper()
	s.until("the job is "+status, func() bool {
		reply = s.want(200, "GET /jobs/"+id, "")
		if reply.Status != status && reply.Status != "STARTED" && reply.Status != "RUNNING" {
			s.t.Fatalf("got %s, want %s", reply.text, status)
		}
		return reply.Status == status
	})
	return reply
}

// pidOf returns the process of one of the server's contexts.
func (s *service) pidOf(context string) int {
	var described struct{ PID int }
	s.must(json.Unmarshal([]byte(s.want(200, "GET /contexts/"+context, "").text), &described))
	return described.PID
}

// hasEnded also holds for a process that nobody has reaped.
func hasEnded(pid int) bool {
	state, _ := exec.Command("ps", "-o", "stat=", "-p", fmt.Sprint(pid)).Output()
	return len(bytes.TrimSpace(state)) == 0 || bytes.Contains(state, []byte("Z"))
}

func (p *project) zipOf(dir string) string {
	var archive bytes.Buffer
	w := zip.NewWriter(&archive)
	p.must(w.AddFS(os.DirFS(dir)))
	p.must(w.Close())
	return archive.String()
}

// filesHolding returns the workspace's files in which text stands as it is.
func (p *project) filesHolding(text string) (found []string) {
	_ = filepath.WalkDir(p.path(".scishell"), func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			if data, _ := os.ReadFile(path); bytes.Contains(data, []byte(text)) {
				found = append(found, path)
			}
		}
		return nil
	})
	return found
}
