// Package task runs one program on one file group, or reuses the result of having done so.
//
// A Runner serves a session. Prepare turns a Spec into a Step, and Step.Run is one task:
//
//  1. Fill in the command, and find the tools that it names (tools.go).
//  2. Make the key (key.go). If a sound result is stored under it, that is the answer (reuse.go).
//  3. Wait for threads and memory (slots.go), get a folder from package mount, and have package
//     supervisor run the program in it (attempt.go).
//  4. Store what the folder holds (outputs.go) and then the result that refers to it; or keep
//     the folder (kept.go) and return a Failure.
//
// A result is written last and in one piece, so a task that is cut short at any point leaves nothing
// that could be reused. docs/reuse.md and docs/programs.md give the rules as users see them.
package task

import (
	"errors"
	"fmt"
	"path/filepath"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/scishell/scishell/filegroup/mount"
	"github.com/scishell/scishell/filegroup/task/supervisor"
	"github.com/scishell/scishell/internal/turns"
	"github.com/scishell/scishell/store"
)

// Config is what a Runner needs. Its paths are absolute.
type Config struct {
	Store     *store.Store
	Scratch   string // the session's own folder, which Close removes
	Failed    string // where the folders of failed tasks are kept
	Session   string
	Mount     string // "fuse", "dir", or else the first if it can be had
	ScriptDir string
	Workers   int   // threads for all tasks together; the machine's if zero
	Memory    int64 // likewise; no bound if zero
	DryRun    bool
	Elsewhere bool // tasks run on other machines, so Prepare looks for no tools here
	Notice    func(string)
}

// Runner runs the tasks of a session. It is safe for concurrent use.
type Runner struct {
	config      Config
	slots       *slots
	supervisors supervisor.Pool
	activations sync.Map // of conda environments, by the digest of all that went into one
	noticed     sync.Map
	attempts    atomic.Int64

	mu        sync.Mutex
	scratch   *scratch
	stages    map[string]mount.Stage // by Config.Mount
	running   turns.At[store.Digest] // by key, so that an equal task waits and reuses the result
	keptPaths map[string]int         // how often each has been wanted
}

// NewRunner starts nothing: folders, mounts and processes come on first need.
func NewRunner(config Config) *Runner {
	if config.Workers < 1 {
		config.Workers = runtime.NumCPU()
	}
	if config.Notice == nil {
		config.Notice = func(string) {}
	}
	return &Runner{
		config: config, slots: newSlots(config.Workers, config.Memory),
		stages: map[string]mount.Stage{}, keptPaths: map[string]int{},
	}
}

// Set changes the settings of the same names, for the steps that are prepared from now on.
// A new number of workers or amount of memory holds for all.
func (r *Runner) Set(mountMode, scriptDir string, workers int, memory int64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.config.Mount, r.config.ScriptDir = mountMode, scriptDir
	r.slots.resize(max(workers, 1), memory)
}

func (r *Runner) noticeOnce(text string) {
	if _, said := r.noticed.LoadOrStore(text, true); !said {
		r.config.Notice(text)
	}
}

// Scratch makes the session's scratch folder, and keeps Sweep away from it until Close.
func (r *Runner) Scratch() (string, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.claimScratch()
}

func (r *Runner) claimScratch() (_ string, err error) {
	if r.scratch == nil {
		if r.scratch, err = claim(r.config.Scratch); err != nil {
			return "", store.Explain(err, r.config.Scratch)
		}
	}
	return r.scratch.path, nil
}

// stage returns the stage for a mount mode, and the scratch folder.
func (r *Runner) stage(mode string) (mount.Stage, string, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	dir, err := r.claimScratch()
	if err != nil {
		return nil, "", err
	}
	stage, err := r.openStage(mode, dir)
	return stage, dir, err
}

func (r *Runner) openStage(mode, dir string) (stage mount.Stage, err error) {
	if stage = r.stages[mode]; stage != nil {
		return stage, nil
	}
	var unavailable *mount.UnavailableError
	switch mode {
	case "dir":
		stage, err = mount.Plain(r.config.Store, filepath.Join(dir, "tasks"))
	case "fuse":
		if stage, err = mount.FUSE(r.config.Store, filepath.Join(dir, fuseFolder)); errors.As(err, &unavailable) {
			err = fmt.Errorf("%w, or use --mount dir", err)
		}
	default:
		if stage, err = r.openStage("fuse", dir); errors.As(err, &unavailable) {
			r.config.Notice("tasks run in plain folders, since FUSE is not available (" + unavailable.Cause + "); --mount dir silences this")
			stage, err = r.openStage("dir", dir)
		}
	}
	if err == nil {
		r.stages[mode] = stage
	}
	return stage, err
}

// Close unmounts and removes the scratch folder. Every Run must have returned.
func (r *Runner) Close() (err error) {
	r.supervisors.Close()
	r.mu.Lock()
	defer r.mu.Unlock()
	if stage := r.stages["fuse"]; stage != nil {
		err = stage.Close()
	}
	clear(r.stages)
	if r.scratch != nil && err == nil {
		err = r.scratch.remove()
	}
	r.scratch = nil
	return err
}
