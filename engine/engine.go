package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/engine/native"
	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/filegroup/history"
	"github.com/scishell/scishell/filegroup/task"
	"github.com/scishell/scishell/internal/heap"
	"github.com/scishell/scishell/internal/place"
	"github.com/scishell/scishell/internal/progress"
	"github.com/scishell/scishell/internal/secret"
	"github.com/scishell/scishell/internal/settings"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/provenance/cassandra"
	"github.com/scishell/scishell/provenance/sqlite"
	"github.com/scishell/scishell/store"
)

// Config is what an engine is started with.
type Config struct {
	Settings     settings.Settings
	Name, Script string
	Params       map[string]string
	// DryRun lists the tasks that would run, and starts and saves nothing.
	DryRun bool

	Stdout   io.Writer
	Progress *progress.Line
	// Site returns the place in the user's code that is calling the engine.
	Site func() place.Position
	// CloseFunc closes a function value. It is not asked about values that are closed already.
	CloseFunc func(f any) (kernel.Function, error)
	// Survey looks into a module's function.
	Survey func(f any) (kernel.Survey, error)
	// Job, unless nil, returns the scope of the job that the calling goroutine belongs to, if any.
	Job func() *Scope
	// NameType names the types of cells to a cluster's workers. Without it there can be no cluster.
	NameType func(reflect.Type) (scope, name string, ok bool)
}

// Engine is one session's datasets and all that computes them. It is safe for concurrent use.
type Engine struct {
	config     Config
	session    provenance.Session
	store      *store.Store
	db         *sqlite.DB
	recorder   *provenance.Recorder
	publisher  *cassandra.Publisher // nil unless the session is shared
	tracer     *provenance.Tracer
	history    *history.History
	runner     *task.Runner
	executor   executor
	stashPlace store.Place // on a cluster
	memory     *pool
	cores      cores
	temporary  temporary
	modules    modules
	builds     builds
	outside    outside
	loans      loans
	habits     habits
	cell       atomic.Pointer[Scope] // the latest

	mu          sync.Mutex
	settings    settings.Settings
	datasets    []*Dataset // by number, with gaps where those of jobs were freed
	declared    int
	paramsRead  map[string]bool
	noticed     map[string]bool
	infoKeys    map[string]bool
	lastFailure *task.Failure
	background  []*Background
	callers     map[string]int // the goroutines that wait for an action
	listed      map[slot]bool  // the tasks that a dry run has named
}

// Open starts a session in the workspace that the settings name, making that if need be.
func Open(config Config) (*Engine, error) {
	s := config.Settings
	e := &Engine{
		config: config, settings: s, executor: local{}, callers: map[string]int{},
		paramsRead: map[string]bool{}, noticed: map[string]bool{}, infoKeys: map[string]bool{}, listed: map[slot]bool{},
	}
	if s.Master != "" && config.NameType == nil {
		return nil, errors.New("the functions of a compiled program cannot be sent to a cluster; run it as a script, or set master to off")
	}
	e.Enter(context.Background(), 0)
	e.outside.written, e.outside.noted = map[string]store.Digest{}, map[noted]bool{}
	for name, value := range config.Params {
		secret.Learn(name, value)
	}
	var err error
	if e.store, err = store.Open(filepath.Join(s.Workspace, "store")); err != nil {
		return nil, err
	}
	e.store.OnRepair(e.notice)
	if e.db, err = sqlite.Open(s.Workspace, e.store); err != nil {
		return nil, errors.Join(err, e.store.Close())
	}
	dir, _ := os.Getwd() // a folder that is gone is recorded as none
	e.session = provenance.Session{
		ID: provenance.NewSessionID(), Name: config.Name, Script: config.Script, Dir: dir, Version: Version(),
		Level: s.Provenance, Params: secret.RedactAll(config.Params), State: provenance.Running, Start: time.Now(),
	}
	if config.DryRun {
		e.session.Name = cmp.Or(config.Name, "dry run")
	}
	if e.recorder, err = e.newRecorder(); err != nil {
		return nil, errors.Join(err, e.db.Close(), e.store.Close())
	}
	e.recorder.Session(e.session)
	e.tracer = provenance.NewTracer(e.db, e.store, s.Root())
	e.history = history.Open(s.Repository, e.store, e.session.ID)
	scratch := filepath.Join(s.Workspace, "tmp", e.session.ID)
	e.memory = newPool(e)
	task.Sweep(filepath.Dir(scratch))
	onCluster := s.Master != "" && !config.DryRun
	if onCluster {
		e.executor = newCluster(e)
	}
	e.runner = task.NewRunner(task.Config{
		Store: e.store, Scratch: scratch, Failed: filepath.Join(s.Workspace, "failed"), Session: e.session.ID,
		Mount: s.Mount, ScriptDir: s.ScriptDir, Workers: s.Workers, Memory: s.Memory, DryRun: config.DryRun, Notice: e.notice,
		Elsewhere: onCluster,
	})
	engines.Store(e.session.ID, e)
	return e, nil
}

// Close ends the session in the given state. Unless that is Interrupted, it first lets the work
// in the background finish, for as long as ctx lasts.
func (e *Engine) Close(ctx context.Context, state provenance.State) error {
	e.mu.Lock()
	background := e.background
	e.mu.Unlock()
	err := endBackground(ctx, background, state == provenance.Interrupted, e.config.Progress)
	if errors.Is(err, context.Canceled) {
		state = provenance.Interrupted
	}
	engines.Delete(e.session.ID)
	e.executor.close()
	e.habits.end()
	native.End(kernels{e})
	if err == nil && state == provenance.Done {
		err = e.temporary.freeAll(e.store)
	}
	if e.config.DryRun && len(e.listed) == 0 && e.modules.report == nil && state == provenance.Done {
		e.notice("dry run: no task would run")
	}
	err = errors.Join(err, e.history.Close(), e.runner.Close())
	if err != nil && state == provenance.Done {
		state = provenance.Failed
	}
	e.session.State, e.session.End = state, time.Now()
	e.recorder.Session(e.session)
	return errors.Join(err, cmp.Or(e.closeRecorder(ctx), e.forgetDryRun(), e.db.Close(), e.store.Close())) // the later would repeat the first
}

// forgetDryRun takes a dry run off the record, where its half-made datasets would stand in for
// those of the last real session.
func (e *Engine) forgetDryRun() error {
	if !e.config.DryRun {
		return nil
	}
	_, err := e.db.Delete(context.Background(), []string{e.session.ID})
	return err
}

// release is set by the linker in a release's build. Other builds have the version that Go gives them.
var release string

// Version returns the version of scishell that this program was built with.
func Version() string {
	if release != "" {
		return release
	}
	const module = "github.com/scishell/scishell"
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, m := range append([]*debug.Module{&info.Main}, info.Deps...) {
			if m.Path == module && m.Version != "" {
				return m.Version
			}
		}
	}
	return "(devel)"
}

// ID returns the session's id.
func (e *Engine) ID() string { return e.session.ID }

// Recorder returns what writes the session's provenance.
func (e *Engine) Recorder() *provenance.Recorder { return e.recorder }

// Store returns the workspace's store.
func (e *Engine) Store() *store.Store { return e.store }

// Settings returns the settings in force.
func (e *Engine) Settings() settings.Settings {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.settings
}

// Set changes the settings for later actions, or says which one cannot be changed any more.
func (e *Engine) Set(next settings.Settings) error {
	e.mu.Lock()
	defer e.mu.Unlock()
	now := e.settings
	for _, setting := range settings.All() {
		if !setting.Live && setting.Get(next) != setting.Get(now) {
			return fmt.Errorf("%s holds for a whole session; start a new one with --%[1]s", setting.Name)
		}
	}
	e.settings = next
	heap.Resize(next.Memory)
	e.runner.Set(next.Mount, next.ScriptDir, next.Workers, next.Memory)
	return nil
}

// LastFailure returns the task that failed last, or nil.
func (e *Engine) LastFailure() *task.Failure {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.lastFailure
}

// tracing reports whether datasets and their lineage are recorded.
func (e *Engine) tracing() bool { return e.session.Level != settings.Off }

// keepsValues reports whether the values of records are recorded too.
func (e *Engine) keepsValues() bool { return e.session.Level == settings.Full }

func (e *Engine) notice(text string) { e.config.Progress.Notice(text) }

// noticeOnce says something that would otherwise be repeated for every partition or step.
func (e *Engine) noticeOnce(text string) {
	if e.firstTime(text) {
		e.notice(text)
	}
}

// firstTime reports whether a topic is yet to have its notice, which it is then taken to have had.
func (e *Engine) firstTime(topic string) bool {
	e.mu.Lock()
	defer e.mu.Unlock()
	said := e.noticed[topic]
	e.noticed[topic] = true
	return !said
}

// scratchDir returns a folder that is removed when the session ends.
func (e *Engine) scratchDir() (string, error) {
	scratch, err := e.runner.Scratch()
	if err != nil {
		return "", err
	}
	dir := filepath.Join(scratch, "spill")
	return dir, store.Explain(os.MkdirAll(dir, 0o700), dir)
}

func (e *Engine) revive(marshalled []byte) (any, error) { return filegroup.Revive(e.store, marshalled) }
