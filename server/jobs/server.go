// Package jobs is the job server: it keeps applications and live contexts, and runs jobs in them,
// by the protocol of Spark Jobserver. openapi.yaml describes the routes, and docs/job-server.md their use.
//
// routes.go lists the routes, and each resource has a file of its name. A job is taken in by
// submit.go and then lives in job.go; report.go says it in either dialect. Package host runs
// contexts, and package records keeps what must survive a restart.
package jobs

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/scishell/scishell/engine"
	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/internal/secret"
	"github.com/scishell/scishell/internal/settings"
	"github.com/scishell/scishell/interp/compile"
	"github.com/scishell/scishell/server/guard"
	"github.com/scishell/scishell/server/jobs/host"
	"github.com/scishell/scishell/server/jobs/records"
	"github.com/scishell/scishell/session"
	"github.com/scishell/scishell/workspace"
)

// DefaultAddress is where the server listens unless it is told otherwise.
const DefaultAddress = "127.0.0.1:8090"

// ShellContext is the name under which a shell offers its session.
const ShellContext = "shell"

// Config says how a server starts.
type Config struct {
	// Settings are the server's own, and those of every context.
	Settings settings.Settings
	Address  string
	// Token is what requests must carry. If it is empty, one is made up, unless NoAuth is set.
	Token  string
	NoAuth bool
	// Contexts are started with the server, and again after a reset.
	Contexts []string
	// Shell, unless nil, is offered as the context ShellContext.
	Shell *session.Session
	Log   io.Writer
}

// Server is a running job server.
type Server struct {
	config  Config
	limits  settings.Server
	url     string
	dir     string
	db      *records.DB
	started time.Time
	checks  chan struct{}  // has an element for each upload that is being checked
	work    sync.WaitGroup // grows only under mu, and not once closing
	stopped chan error

	mu       sync.Mutex
	closing  bool
	apps     map[string]*records.App
	retired  []*records.App // uploads whose folders go once no job uses them
	contexts map[string]*liveContext
	jobs     map[string]*job // until they have ended in their context
	counts   map[string]int
}

// Start serves until ctx ends. The program must call host.Main when it is run with host.Command.
func Start(ctx context.Context, config Config) (_ *Server, err error) {
	if config.Token == "" && !config.NoAuth {
		config.Token = guard.NewToken()
	}
	secret.Learn("token", config.Token)
	s := &Server{
		config: config, limits: config.Settings.Server, dir: filepath.Join(config.Settings.Workspace, "server"), started: time.Now(),
		checks: make(chan struct{}, 2), stopped: make(chan error, 1),
		apps: map[string]*records.App{}, contexts: map[string]*liveContext{}, jobs: map[string]*job{}, counts: map[string]int{},
	}
	listener, err := s.listen()
	if err != nil {
		return nil, err
	}
	lock, err := s.open()
	if err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	if err := s.startConfigured(ctx); err != nil {
		return nil, errors.Join(err, listener.Close(), s.close(), lock.Close())
	}
	ctx, cancel := context.WithCancel(ctx)
	s.work.Go(func() { host.Sweeps(ctx, s.limits, func(before time.Time) { s.sweep(ctx, before) }) })
	s.work.Go(func() { s.warm(ctx) })
	policy := guard.Policy{
		Token: config.Token, NoAuth: config.NoAuth, Origins: strings.Split(s.limits.Origins, ","),
		Refuse: func(w http.ResponseWriter, _ *http.Request, code int, reason string) {
			refuse(code, "%s", reason).write(w)
		},
	}
	go func() {
		err := guard.Serve(ctx, listener, policy.Wrap(s.handler()))
		cancel()
		s.stopped <- errors.Join(err, s.close(), lock.Close())
	}()
	return s, nil
}

func (s *Server) listen() (net.Listener, error) {
	var secure *tls.Config
	if (s.limits.TLSCert == "") != (s.limits.TLSKey == "") {
		return nil, errors.New("HTTPS needs both --tls-cert and --tls-key")
	} else if s.limits.TLSCert != "" {
		certificate, err := tls.LoadX509KeyPair(s.limits.TLSCert, s.limits.TLSKey)
		if err != nil {
			return nil, fmt.Errorf("--tls-cert and --tls-key must name a certificate and its key, both in PEM: %w", err)
		}
		secure = &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}
	}
	listener, err := guard.Listen(s.config.Address)
	if err != nil {
		return nil, err
	}
	if s.url = "http://" + listener.Addr().String(); secure != nil {
		s.url, listener = "https://"+listener.Addr().String(), tls.NewListener(listener, secure)
	}
	return listener, nil
}

// open takes the server's folder for this process, until the lock is closed, and reads what it holds.
func (s *Server) open() (lock *os.File, err error) {
	if err := os.MkdirAll(s.config.Settings.Workspace, 0o777); err != nil {
		return nil, err
	}
	if err := errors.Join(os.MkdirAll(s.dataDir(), 0o700), os.MkdirAll(filepath.Join(s.dir, "apps"), 0o700)); err != nil {
		return nil, err
	}
	if lock, err = os.OpenFile(filepath.Join(s.dir, "lock"), os.O_RDWR|os.O_CREATE, 0o600); err != nil {
		return nil, err
	}
	if errors.Is(syscall.Flock(int(lock.Fd()), syscall.LOCK_EX|syscall.LOCK_NB), syscall.EWOULDBLOCK) {
		err = fmt.Errorf("another job server uses the workspace %s; stop it, or give this one another with --workspace", s.config.Settings.Workspace)
	} else if s.db, err = records.Open(s.dir); err == nil {
		if err = s.loadApps(); err != nil {
			err = errors.Join(err, s.db.Close())
		}
	}
	if err != nil {
		return nil, errors.Join(err, lock.Close())
	}
	return lock, nil
}

// Link returns the address of the overview, with the token.
func (s *Server) Link() string { return s.url + "/" + tokenQuery(s.config) }

func tokenQuery(config Config) string {
	if config.NoAuth {
		return ""
	}
	return "?token=" + url.QueryEscape(config.Token)
}

// Wait returns once the server has stopped, and its contexts with it. It may be called once.
func (s *Server) Wait() error { return <-s.stopped }

func (s *Server) close() error {
	s.mu.Lock()
	s.closing = true
	s.mu.Unlock()
	s.stopContexts(records.Interruption())
	s.work.Wait()
	return s.db.Close()
}

func (s *Server) logf(format string, args ...any) {
	_, _ = fmt.Fprintln(s.config.Log, display.EscapeLines(fmt.Sprintf(format, args...)))
}

// warm does the slow part of a machine's first build early, so that no query has to wait for it.
func (s *Server) warm(ctx context.Context) {
	if s.config.Shell == nil && s.config.Settings.Compile != "never" { // a shell does it itself
		compile.New(nil).Warm(ctx)
	}
}

// sweep forgets what has expired. Live contexts see to their own provenance.
func (s *Server) sweep(ctx context.Context, before time.Time) {
	s.removeRetired()
	err := errors.Join(s.db.ExpireJobs(before, s.limits.Records), s.db.ExpireContexts(before, s.limits.Records, func(sessions []string) error {
		w, err := workspace.Open(s.config.Settings.Workspace)
		if err != nil {
			return err
		}
		return errors.Join(w.DB.ExpireSessions(ctx, sessions), engine.ForgetLostResults(ctx, w.Store), w.Close())
	}))
	if err != nil && ctx.Err() == nil {
		s.logf("expired jobs stay on record for now: %v", err)
	}
}
