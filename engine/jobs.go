package engine

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"sync"
	"time"

	"github.com/scishell/scishell/internal/turns"
	"github.com/scishell/scishell/store"
)

// loans knows the datasets that jobs have declared, which last only while something wants them.
type loans struct {
	creating turns.At[string]

	mu       sync.Mutex
	datasets map[*Dataset]bool     // false for what a failed job left half made
	users    map[*Scope][]*Dataset // what each open job has declared or looked up
}

// note says that s uses d. What a cell uses stays for good. The caller holds the lock.
func (l *loans) note(s *Scope, d *Dataset) {
	if used, open := l.users[s]; open {
		l.users[s] = append(used, d)
	} else if _, lent := l.datasets[d]; lent && !s.job {
		for _, step := range d.lineage() {
			delete(l.datasets, step)
		}
	}
}

func (l *loans) declared(s *Scope, d *Dataset) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if s.job {
		l.datasets[d] = true
	}
	l.note(s, d)
}

// BeginJob returns the scope of a job whose actions stop when ctx is done. Config.Job must give it
// to the job's goroutines, and End must be called.
func (e *Engine) BeginJob(ctx context.Context, caller Caller) *Scope {
	s := &Scope{Caller: caller, engine: e, ctx: ctx, job: true}
	e.loans.mu.Lock()
	defer e.loans.mu.Unlock()
	if e.loans.users == nil {
		e.loans.users, e.loans.datasets = map[*Scope][]*Dataset{}, map[*Dataset]bool{}
	}
	e.loans.users[s] = nil
	return s
}

// ownScripts returns the folder scripts beside a job's script, if there is one.
func (s *Scope) ownScripts() string {
	if !s.job {
		return ""
	}
	dir := filepath.Join(filepath.Dir(s.Script), "scripts")
	if _, err := os.Stat(dir); err != nil {
		return ""
	}
	return dir
}

// Wait lets a job's work in the background finish, or stops it if the job has failed.
func (s *Scope) Wait(failed bool) error {
	s.engine.mu.Lock()
	all := s.background
	s.background = nil
	s.engine.mu.Unlock()
	return endBackground(s.ctx, all, failed, nil)
}

// End frees the datasets of a job, but for those that are cached, named or persisted, those that
// another job is using, and all that these are made from. A job that failed leaves only what it has
// computed in full.
func (s *Scope) End(failed bool) {
	l := &s.engine.loans
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, d := range l.users[s] {
		if _, lent := l.datasets[d]; lent && failed && d.scope == s && d.Describe().Count < 0 {
			l.datasets[d] = false
		}
	}
	delete(l.users, s)
	s.engine.freeUnwanted()
}

// freeUnwanted needs the lock of the loans.
func (e *Engine) freeUnwanted() {
	wanted := e.wantedLoans()
	freed := map[*Dataset]bool{}
	for d := range e.loans.datasets {
		if !wanted[d] {
			freed[d] = true
		}
	}
	if len(freed) == 0 {
		return
	}
	// Readers go through these lists without a lock, so they are replaced and not changed.
	without := func(list []*Dataset) []*Dataset {
		return slices.DeleteFunc(slices.Clone(list), func(d *Dataset) bool { return freed[d] })
	}
	e.mu.Lock()
	e.datasets = without(e.datasets)
	e.mu.Unlock()
	for d := range freed {
		delete(e.loans.datasets, d)
		e.memory.release(d.partitions())
		for _, input := range d.inputs {
			input.mu.Lock()
			input.children = without(input.children)
			input.mu.Unlock()
		}
	}
}

func (e *Engine) wantedLoans() map[*Dataset]bool {
	wanted, names := map[*Dataset]bool{}, map[string]bool{}
	for _, used := range e.loans.users {
		for _, d := range used {
			wanted[d] = true
		}
	}
	for _, d := range slices.Backward(e.all()) { // a dataset comes before its inputs
		if sound, lent := e.loans.datasets[d]; sound || !lent {
			d.mu.Lock()
			m, storedHere := d.marked, d.stored && d.reuses.Number == 0
			d.mu.Unlock()
			if m.cached || storedHere || m.name != "" && !names[m.name] {
				wanted[d] = true
			}
			names[m.name] = true
		}
		if wanted[d] {
			for _, input := range d.inputs {
				wanted[input] = true
			}
		}
	}
	return wanted
}

// borrow is find for a dataset that the caller goes on to use.
func (e *Engine) borrow(nameOrNumber any) (*Dataset, error) {
	e.loans.mu.Lock()
	defer e.loans.mu.Unlock()
	d, err := e.find(nameOrNumber)
	if err == nil {
		e.loans.note(e.scope(), d)
	}
	return d, err
}

// IsTable reports whether d's records are the rows of a table.
func (d *Dataset) IsTable() bool { return d.isTable() }

// LookupTable is Lookup for a table.
func (e *Engine) LookupTable(nameOrNumber any) (*Dataset, error) {
	d, err := e.borrow(nameOrNumber)
	if err == nil && !d.isTable() {
		return nil, fmt.Errorf("%s is no table; write Lookup[%s]", d.label(), d.typeName())
	}
	return d, err
}

// GetOrCreate returns the newest dataset with a name. If there is none, it has create declare one,
// which it computes, caches and names. Callers who want the same name meanwhile wait for that.
func (e *Engine) GetOrCreate(name string, create func() *Dataset) (*Dataset, error) {
	if err := checkName(name); err != nil {
		return nil, err
	}
	leave, err := e.loans.creating.Take(e.scope().ctx, name)
	if err != nil {
		return nil, err
	}
	defer leave()
	if d, err := e.borrow(name); err == nil {
		return d, nil
	}
	d := create()
	d.Cache()
	if _, err := d.Count(); err != nil {
		d.disown()
		return nil, err
	}
	return d, d.SetName(name)
}

// Forget takes the name and the cache from the dataset with a number, or from all with a name.
func (e *Engine) Forget(nameOrNumber any) error {
	d, err := e.find(nameOrNumber)
	if err != nil {
		return errors.New("Forget: " + err.Error())
	}
	for _, other := range e.all() {
		if other == d || any(other.marks().name) == nameOrNumber {
			other.disown()
		}
	}
	return nil
}

func (d *Dataset) disown() {
	d.mark(func(m *marks) { m.name = "" })
	d.Uncache()
}

// EachSlice gives the records to visit in order, a partition at a time and on the caller's
// goroutine, until it fails.
func (d *Dataset) EachSlice(visit func(records reflect.Value) error) error {
	begun := false
	return d.engine.act(func(a *action) error {
		if begun {
			return d.blame(errChanged)
		}
		return a.each(d, func(a *action, _ int, got records) (func() error, error) {
			batch := got.theirs()
			return func() error {
				if batch.Len() == 0 {
					return nil
				}
				begun = true
				failure := make(chan error, 1)
				if err := a.inSession(func() { failure <- visit(batch.Value()) }); err != nil {
					return err
				}
				return <-failure
			}, nil
		})
	})
}

// ForgetLostResults removes the persisted datasets and modules whose values went with an expired session.
func ForgetLostResults(ctx context.Context, st *store.Store) error {
	return st.DropBroken(ctx, persistKind, moduleKind)
}

// ExpireJobs takes off the record the jobs that ended before a time, and all but the newest few.
// What is known of the datasets that have not been freed stays.
func (e *Engine) ExpireJobs(ctx context.Context, before time.Time, newest int) error {
	var live []int
	for _, d := range e.all() {
		live = append(live, d.id.Number)
	}
	if err := e.recorder.Flush(); err != nil {
		return err
	}
	return e.db.ExpireJobs(ctx, e.session.ID, before, newest, live)
}
