package session

import (
	"bytes"
	"cmp"
	"context"
	"encoding/hex"
	"io"
	"maps"
	"os"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/scishell/scishell/engine"
	"github.com/scishell/scishell/internal/parcel"
	"github.com/scishell/scishell/internal/place"
	"github.com/scishell/scishell/internal/secret"
	"github.com/scishell/scishell/internal/settings"
	"github.com/scishell/scishell/interp"
	"github.com/scishell/scishell/session/checkpoint"
	"github.com/scishell/scishell/store"
)

// journal gathers what goes into each cell's checkpoint. It is the interpreter's Watcher.
type journal struct {
	session  *Session
	on       bool
	site     atomic.Pointer[place.Position] // set while a call is repeated
	counters sync.Map                       // from each counter to its id, and back

	checked   []int // the numbers of the cells that have checked
	variables map[string]variables
	recorded  bool         // the checkpoints so far add up to variables
	groups    map[int]bool // the datasets whose groups are in a checkpoint
	resumed   bool         // no cell has ended since the session was resumed

	mu      sync.Mutex
	calls   []checkpoint.Call
	made    map[int]bool // the datasets that a call accounts for
	sources []string
	secrets checkpoint.Secrets
	// readsEnvironment is set once a cell has a call that does so, which later cells may reach.
	readsEnvironment bool
}

// variables is part of the last checkpoint, which is known by the first of its ids.
type variables struct {
	checkpoint.Variables
	sum store.Digest
}

func newJournal(s *Session, config Config) *journal {
	return &journal{
		session: s, on: config.Settings.Provenance != settings.Off && !config.DryRun,
		groups: map[int]bool{}, made: map[int]bool{}, secrets: checkpoint.Secrets{},
	}
}

// build tells this executable from all others, by its size and its start, which holds its build id.
var build = sync.OnceValue(func() string {
	path, err := os.Executable()
	if _, missing := os.Stat("/proc/self/exe"); missing == nil { // which stays ours when the file is replaced
		path, err = "/proc/self/exe", nil
	}
	file, openErr := os.Open(path)
	if err != nil || openErr != nil {
		return ""
	}
	defer func() { _ = file.Close() }() // only read
	head, _ := io.ReadAll(io.LimitReader(file, 64<<10))
	size, _ := file.Seek(0, io.SeekEnd)
	sum := store.Sum(strconv.AppendInt(head, size, 10))
	return hex.EncodeToString(sum[:16])
})

// Watches picks the engine's methods that declare a dataset or mark one.
func (j *journal) Watches(name string, signature reflect.Type) bool {
	marks := slices.Contains([]string{"SetName", "SetSchema", "Cache", "Uncache", "Persist", "Ignore"}, name)
	return marks && signature.NumIn() > 0 && signature.In(0) == datasetType || signature.NumOut() > 0 && signature.Out(0) == datasetType
}

// Call journals a call that succeeds.
func (j *journal) Call(args []reflect.Value, call func() []reflect.Value, keep func(parcel.Rules) ([]byte, error)) []reflect.Value {
	s := j.session
	if !j.on || interp.CurrentJob() != nil {
		return call()
	}
	entry := checkpoint.Call{Declared: s.Engine.Declared(), At: s.Interp.Site(), Section: s.Engine.Section()}
	results := call()
	if resultError(results) != nil {
		return results
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	if len(results) == 0 || results[0].Type() != datasetType {
		entry.Dataset = args[0].Interface().(*engine.Dataset).Number()
	} else if d := results[0].Interface().(*engine.Dataset); d != nil && d.Number() > entry.Declared && !j.made[d.Number()] {
		entry.Dataset, entry.Declared, j.made[d.Number()] = d.Number(), d.FirstAfter(entry.Declared)-1, true
	} else {
		return results // it only found one
	}
	entry.Blob = j.seal(keep(s.handles()))
	if d := s.Engine.Numbered(entry.Dataset); entry.Dataset > entry.Declared && d != nil && (entry.Lost != "" || entry.Blanks != nil) {
		entry.Type, _ = s.Interp.KeepType(d.RecordType(), s.handles()) // without it, the dataset is lost too
	}
	j.calls = append(j.calls, entry)
	return results
}

func resultError(results []reflect.Value) error {
	if len(results) == 0 {
		return nil
	}
	err, _ := results[len(results)-1].Interface().(error)
	return err
}

// noteSource learns which variables of the environment a cell may read.
func (j *journal) noteSource(source string) {
	const shortest = 4 // a shorter value would be found all over
	j.mu.Lock()
	defer j.mu.Unlock()
	if !slices.Contains(j.sources, source) { // an application may be loaded many times
		j.sources = append(j.sources, source)
	}
	all, expands := strings.Contains(source, "Environ("), strings.Contains(source, "ExpandEnv(")
	j.readsEnvironment = j.readsEnvironment || all || expands || strings.Contains(source, "Getenv") || strings.Contains(source, "LookupEnv")
	for _, variable := range os.Environ() {
		name, value, _ := strings.Cut(variable, "=")
		named := strings.Contains(source, `"`+name+`"`) || strings.Contains(source, "`"+name+"`") || expands && strings.Contains(source, name)
		if len(value) >= shortest && named || len(value) >= 4*shortest && all {
			j.secrets[value] = "the value of $" + name
			if j.readsEnvironment && !j.typed(value) {
				secret.Withhold(value)
			}
		}
	}
}

// typed reports whether the user has put a value in a cell. It needs the lock.
func (j *journal) typed(value string) bool {
	return slices.ContainsFunc(j.sources, func(source string) bool { return strings.Contains(source, value) })
}

// seal blanks the secrets that the user did not type into a cell. It needs the lock.
func (j *journal) seal(data []byte, err error) checkpoint.Blob {
	for _, value := range secret.Known() {
		j.secrets[value] = cmp.Or(j.secrets[value], "a password")
	}
	untyped := checkpoint.Secrets{}
	for value, name := range j.secrets {
		if !j.typed(value) {
			untyped[value] = name
		}
	}
	b := untyped.Seal(data, err)
	if bytes.Contains(b.Data, []byte("://")) && secret.ScrubCode(string(b.Data)) != string(b.Data) {
		return checkpoint.Blob{Lost: "it holds an address with a password, which is never recorded"}
	}
	return b
}

// noteUsage returns the start of the checkpoint of the cell that the interpreter has just had.
func (j *journal) noteUsage(number int, usage interp.Usage) *checkpoint.Cell {
	c := &checkpoint.Cell{Defined: usage.Defined, Mentions: usage.Mentions}
	for _, i := range usage.Cells {
		c.Uses = append(c.Uses, j.checked[i])
	}
	for _, i := range usage.Extends {
		c.Extends = append(c.Extends, j.checked[i])
	}
	if usage.Checked {
		j.checked = append(j.checked, number)
	}
	return c
}

// save completes and records a cell's checkpoint.
func (j *journal) save(ctx context.Context, number int, c *checkpoint.Cell) error {
	s := j.session
	if c.Answers = s.Engine.EndCell(ctx); !j.on {
		return nil
	}
	for _, defining := range s.Engine.ModuleCells() { // a module may be found by its name alone
		if defining != number && !slices.Contains(c.Uses, defining) {
			c.Uses = append(c.Uses, defining)
		}
	}
	c.Resumed, j.resumed = j.resumed, false
	now := s.Engine.Settings()
	c.Root, c.ScriptDir, c.Build, c.Declared = now.Root(), now.ScriptDir, build(), s.Engine.Declared()
	c.Dir, _ = os.Getwd() // a folder that is gone is recorded as none

	j.mu.Lock()
	defer j.mu.Unlock()
	c.Calls, j.calls = j.calls, nil
	slices.SortStableFunc(c.Calls, func(a, b checkpoint.Call) int { return a.Declared - b.Declared })
	c.Groups = map[int]checkpoint.Blob{}
	for dataset, data := range s.Engine.CompletedGroups(j.groups) {
		c.Groups[dataset], j.groups[dataset] = j.seal(data, nil), true
	}
	j.keepVariables(c)
	err := c.Save(s.Engine, number)
	if j.recorded = err == nil; err != nil {
		return err
	}
	for _, v := range c.Variables { // the larger have moved to the store
		j.variables[v.IDs[0]] = variables{v, j.variables[v.IDs[0]].sum}
	}
	return nil
}

// keepVariables puts into a checkpoint the variables that the ones before it lack, and says which have changed.
func (j *journal) keepVariables(c *checkpoint.Cell) {
	before := j.variables
	j.variables, c.Whole = make(map[string]variables, len(before)), !j.recorded
	for _, kept := range j.session.Interp.Keep(j.session.handles()) {
		v := before[kept.IDs[0]]
		changed := false
		if !kept.Old {
			sum := store.Sum(kept.Data)
			if changed = kept.Err != nil || sum != v.sum; changed {
				v = variables{checkpoint.Variables{IDs: kept.IDs, Blob: j.seal(kept.Data, kept.Err)}, sum}
			}
		}
		if changed && (kept.Err == nil || slices.Contains(c.Mentions, kept.IDs[0])) {
			c.Changes = append(c.Changes, kept.IDs...)
		}
		if changed || c.Whole {
			c.Variables = append(c.Variables, v.Variables)
		}
		j.variables[kept.IDs[0]] = v
		delete(before, kept.IDs[0])
	}
	c.Dropped = slices.Sorted(maps.Keys(before))
}

// site returns the place in the user's code that is calling the engine, or that once did.
func (s *Session) site() place.Position {
	if at := s.journal.site.Load(); at != nil {
		return *at
	}
	return s.Interp.Site()
}

// cellFiles passes on to the engine, which starts beside the interpreter.
type cellFiles struct{ s *Session }

func (f cellFiles) CellReads(path string)                  { f.s.Engine.CellReads(path) }
func (f cellFiles) CellSees(path string, info os.FileInfo) { f.s.Engine.CellSees(path, info) }
func (f cellFiles) CellWrites(path string)                 { f.s.Engine.CellWrites(path) }
func (f cellFiles) CellMadeScratch(path string)            { f.s.Engine.CellMadeScratch(path) }
