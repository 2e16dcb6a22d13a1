package engine

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/engine/source"
	"github.com/scishell/scishell/engine/spark"
	"github.com/scishell/scishell/filegroup/task"
	"github.com/scishell/scishell/internal/heap"
	"github.com/scishell/scishell/internal/parcel"
	"github.com/scishell/scishell/store"
)

// WorkerConfig is what a cluster's worker is started with.
type WorkerConfig struct {
	Host, Executor string
	Cores          int
	Memory         int64
	// NewLinker returns what runs the shell's functions, given where they leave their traces.
	NewLinker func(stderr io.Writer, files *WorkerFiles) kernel.Linker
}

// nodeWorker does the tasks of one executor, which all belong to one session.
type nodeWorker struct {
	WorkerConfig
	scratch string
	linker  kernel.Linker
	stderr  outbox
	files   WorkerFiles
	notices outbox // each ended by a NUL
	cache   workerCache

	joining       sync.Mutex
	store         *store.Store
	runner        *task.Runner
	seesWorkspace bool
	started       environment // before any edits
	edits         edits
	preparing     sync.Mutex

	mu        sync.Mutex
	orders    recent[int64, *openOrder]
	functions recent[int64, func() (*linked, error)]
	types     map[string]reflect.Type // by the shell's serial
	serials   map[reflect.Type]string
	unpacked  map[store.Digest]func() (string, error)
}

// Work serves an executor on a pair of pipes, until that has gone or ctx ends.
func Work(ctx context.Context, config WorkerConfig, in io.Reader, out io.Writer) (err error) {
	heap.Govern(config.Memory)
	home := filepath.Join(localDir(), fmt.Sprint("scishell-workers-", os.Getuid()))
	if err := os.MkdirAll(home, 0o700); err != nil {
		return err
	}
	task.Sweep(home)
	w := &nodeWorker{
		WorkerConfig: config, scratch: filepath.Join(home, rand.Text()), cache: workerCache{limit: config.Memory / 100 * poolShare},
		types: map[string]reflect.Type{}, serials: map[reflect.Type]string{}, unpacked: map[store.Digest]func() (string, error){},
	}
	w.linker = config.NewLinker(&w.stderr, &w.files)
	source.Receive(w.scratch, w.notice)
	if err := spark.Serve(ctx, in, out, spark.Node{Host: config.Host, Executor: config.Executor, Scratch: home}, w.answer); err != nil {
		return err // a task may still be using the rest
	}
	if w.runner == nil {
		return nil
	}
	return errors.Join(w.store.Close(), w.runner.Close())
}

// localDir returns the folder that the cluster's manager gives executors for their own files.
func localDir() string {
	dirs := cmp.Or(os.Getenv("LOCAL_DIRS"), os.Getenv("SPARK_LOCAL_DIRS"), os.TempDir())
	dir, _, _ := strings.Cut(dirs, ",")
	return dir
}

func (w *nodeWorker) notice(text string) { _, _ = w.notices.Write([]byte(text + "\x00")) }

// join readies the worker for a session, and gives it that session's present folder and edits to the environment.
func (w *nodeWorker) join(ctx context.Context, at site) error {
	w.joining.Lock()
	defer w.joining.Unlock()
	if w.runner == nil {
		if err := w.open(ctx, at); err != nil {
			return fmt.Errorf("the executor at %s %w", w.Host, err)
		}
		w.started = currentEnvironment()
	}
	w.started.amend(w.edits, at.edits)
	w.edits = at.edits
	_ = os.Chdir(at.dir) // where it is not to be seen, relative paths lead nowhere
	return nil
}

func (w *nodeWorker) open(ctx context.Context, at site) (err error) {
	for name, value := range at.variables {
		if _, set := os.LookupEnv(name); !set {
			_ = os.Setenv(name, value) // the name came from an environment
		}
	}
	_ = localLocation()
	*time.Local = at.zone // results may depend on it, and no task has begun yet
	if probe, err := at.stash.Read(ctx, probeName); err != nil || string(probe) != at.session {
		cause := cmp.Or(err, errors.New("it has other content there"))
		if at.places == nil {
			return fmt.Errorf("cannot see the workspace %s (%s); put it in a folder that every node has at that path, "+
				"or give --store such a folder or an hdfs:// or s3:// address", at.settings.Workspace, cause)
		}
		return fmt.Errorf("cannot see the shared store %s (%s); give --store a folder that every node has at that path, "+
			"or an hdfs:// or s3:// address that every node can reach", at.places[0], cause)
	}
	failed := filepath.Join(at.settings.Workspace, "failed")
	if _, err := os.Stat(filepath.Join(at.settings.Workspace, "tmp", at.session)); err == nil {
		w.seesWorkspace = true
	} else if failed, err = filepath.Abs("failed"); err != nil { // beside the executor's logs
		return err
	}
	config := task.Config{Scratch: w.scratch, Failed: failed, Session: at.session, Workers: w.Cores, Notice: w.notice}
	if at.places == nil {
		config.Store, err = store.OpenAsHelper(filepath.Join(at.settings.Workspace, "store"), at.storeID)
	} else if config.Store, err = store.Open(filepath.Join(w.scratch, "store")); err == nil {
		config.Store.Join(at.places)
	}
	if err != nil {
		return fmt.Errorf("cannot use the store: %s", err)
	}
	runner := task.NewRunner(config)
	if _, err := runner.Scratch(); err != nil {
		return fmt.Errorf("has no room for its own files (%s); set SPARK_LOCAL_DIRS there", err)
	}
	config.Store.OnRepair(w.notice)
	w.store, w.runner = config.Store, runner
	return nil
}

// rules returns the worker's rules for parcels. It names the types of cells by the shell's serials.
func (w *nodeWorker) rules() parcel.Rules {
	rules := parcelRules(w.store)
	rules.FindType = func(scope, name string) (t reflect.Type, err error) {
		serial, name, _ := strings.Cut(name, " ")
		w.mu.Lock()
		defer w.mu.Unlock()
		if w.types[serial] == nil {
			if t, err = w.linker.FindType(scope, name); err != nil {
				return nil, err
			}
			w.types[serial], w.serials[t] = t, serial
		}
		return w.types[serial], nil
	}
	rules.NameType = func(t reflect.Type) (scope, name string, ok bool) {
		w.mu.Lock()
		defer w.mu.Unlock()
		name, ok = w.serials[t]
		return "", name, ok
	}
	return rules
}

// unpackOnce returns the path of a file or folder of the worker's own, which unpack has made.
func (w *nodeWorker) unpackOnce(digest store.Digest, unpack func(path string) error) (string, error) {
	w.mu.Lock()
	if w.unpacked[digest] == nil {
		path := filepath.Join(w.scratch, "unpacked-"+strconv.Itoa(len(w.unpacked))+"-"+digest.Short())
		w.unpacked[digest] = sync.OnceValues(func() (string, error) { return path, unpack(path) })
	}
	get := w.unpacked[digest]
	w.mu.Unlock()
	path, err := get()
	if err != nil {
		w.mu.Lock()
		defer w.mu.Unlock()
		delete(w.unpacked, digest)
	}
	return path, err
}

// outbox collects bytes until the next report takes them.
type outbox struct {
	mu   sync.Mutex
	data []byte
}

func (o *outbox) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.data = append(o.data, p...)
	return len(p), nil
}

func (o *outbox) take() (data []byte) {
	o.mu.Lock()
	defer o.mu.Unlock()
	data, o.data = o.data, nil
	return data
}

// recent is a map that forgets its oldest entries.
type recent[K comparable, V any] struct {
	entries map[K]V
	order   []K
}

// get returns the value of a key, which it makes if need be, keeping at most so many.
func (r *recent[K, V]) get(key K, most int, create func() V) V {
	if value, ok := r.entries[key]; ok {
		return value
	}
	if r.entries == nil {
		r.entries = map[K]V{}
	}
	if r.order = append(r.order, key); len(r.order) > most {
		delete(r.entries, r.order[0])
		r.order = r.order[1:]
	}
	r.entries[key] = create()
	return r.entries[key]
}
