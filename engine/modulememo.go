package engine

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/scishell/scishell/engine/source"
	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/internal/remote"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
)

// This file keeps what a module's function read, so that a later session can tell without running
// it that it would give the same table.

const (
	// moduleKind is the kind of the store's entries for modules.
	moduleKind = "module"
	// moduleVersion is part of their keys, and changes with their layout.
	moduleVersion = "1"
)

// moduleStamp is all that shapes a module's table and is known before its function runs.
type moduleStamp struct {
	Name     string        `json:"name"`
	Version  int           `json:"version"`
	Code     store.Digest  `json:"code"`
	Requires []requirement `json:"requires"`
	Folders  []string      `json:"folders"` // from which its paths may count
}

type requirement struct {
	What string       `json:"what"`
	Key  store.Digest `json:"key"`
}

func (s moduleStamp) stamp() store.Digest {
	text, _ := json.Marshal(s) // it holds nothing that can fail
	return store.Sum(append(text, moduleVersion+persistVersion+string(localZone())...))
}

// moduleMemo adds what was learnt by running the function.
type moduleMemo struct {
	moduleStamp
	Key    store.Digest            `json:"key"`    // of its persisted table
	Params map[string]store.Digest `json:"params"` // of their values; zero if not given
	Reads  []moduleRead            `json:"reads"`
	// Opaque says why only running the function can tell what it gives, if that is so.
	Opaque string `json:"opaque,omitempty"`
	// Rejects is set if a step on the way may reject rows. The function is then called even though its
	// table is stored, since Rejected, Quality and later policies ask those steps.
	Rejects bool `json:"rejects,omitempty"`
}

// moduleRead is what one step read.
type moduleRead struct {
	Step    int      `json:"step"`
	Pattern string   `json:"pattern"`
	Matched []string `json:"matched"`
	// Files has a zero digest for a schema file that was looked for in vain.
	Files map[string]store.Digest `json:"files"`
}

// storedMemo adds what a later session must put on record in place of the function's work.
type storedMemo struct {
	moduleMemo
	Session   string   `json:"session"`
	Steps     []int    `json:"steps"` // the last is the module's table
	Mentioned []int    `json:"mentioned"`
	Answers   []Answer `json:"answers"`

	facts []provenance.Dataset
}

func (e *Engine) paramDigest(name string) store.Digest {
	if value, given := e.config.Params[name]; given {
		return store.Sum([]byte(name + "=" + value))
	}
	return store.Digest{}
}

// noteOutside completes the memo from the steps that the function declared.
func (r *moduleResult) noteOutside(steps []*Dataset, params map[string]bool) error {
	e := r.table.engine
	r.Params, r.Rejects = map[string]store.Digest{}, slices.ContainsFunc(r.table.lineage(), (*Dataset).mayReject)
	for name := range params {
		r.Params[name] = e.paramDigest(name)
	}
	return e.act(func(a *action) error {
		for _, d := range steps {
			files, absent, opaque := d.ownFiles()
			if r.Opaque = cmp.Or(r.Opaque, opaque); files == nil || opaque != "" {
				continue
			}
			read := moduleRead{Step: d.id.Number, Pattern: d.detail, Files: map[string]store.Digest{}}
			for _, name := range absent {
				read.Files[name] = store.Digest{}
			}
			var err error
			read.Matched, err = source.Match(d.detail)
			for i := 0; i < len(files) && err == nil; i++ {
				if read.Files[files[i].name] = files[i].digest; files[i].digest.IsZero() {
					read.Files[files[i].name], err = e.store.DigestOf(a.ctx, files[i].path)
				}
			}
			if err != nil {
				r.Opaque = "its input went away while it ran"
			}
			r.Reads = append(r.Reads, read)
		}
		return a.ctx.Err()
	})
}

// ownFiles returns the user's files that a step reads and those whose absence it relies on, or else
// why what it takes from outside cannot be told by files.
func (d *Dataset) ownFiles() (files []*textFile, absent []string, opaque string) {
	switch op := d.op.(type) {
	case *program:
		return nil, nil, "it runs programs"
	case *groupSource:
		return nil, nil, "it loads file groups"
	case *textFiles:
		files = op.files
	case *tableSource:
		for i := 0; i < len(op.files) && len(d.inputs) == 0; i++ {
			f := op.files[i]
			if files = append(files, f.own); f.companion != nil {
				files = append(files, f.companion.own)
			} else if format, ok := op.format.(described); ok && format.CompanionOf(f.own.name) != "" {
				absent = append(absent, format.CompanionOf(f.own.name))
			}
		}
	default:
		if _, inline := d.op.(*literal); !inline && len(d.inputs) == 0 && d.opName != "Module" {
			opaque = "it calls " + d.opName
		}
	}
	if slices.ContainsFunc(files, func(f *textFile) bool { return remote.Is(f.path) }) {
		opaque = "it reads remote files"
	}
	return files, absent, opaque
}

// outsideChange names a parameter or file that is no longer as the memo has it.
func (e *Engine) outsideChange(memo moduleMemo) (change string, err error) {
	e.mu.Lock()
	for name := range memo.Params {
		e.paramsRead[name] = true
	}
	e.mu.Unlock()
	for _, name := range slices.Sorted(maps.Keys(memo.Params)) {
		if e.paramDigest(name) != memo.Params[name] {
			return "parameter " + name + " changed", nil
		}
	}
	err = e.act(func(a *action) error {
		for _, read := range memo.Reads {
			for _, name := range slices.Sorted(maps.Keys(read.Files)) {
				if digest, _ := e.store.DigestOf(a.ctx, name); digest != read.Files[name] {
					change = name + " changed"
					return a.ctx.Err()
				}
			}
			matched, _ := source.Match(read.Pattern) // the function will meet any error
			if !slices.Equal(matched, read.Matched) || slices.ContainsFunc(matched, func(name string) bool { return read.Files[name].IsZero() }) {
				change = "other files match " + read.Pattern
				break
			}
		}
		return nil
	})
	return change, err
}

// movable names a folder in a way that holds when the project is moved with its workspace.
func (e *Engine) movable(folder string) string {
	if root := e.Settings().Root(); folder != root {
		return filegroup.Recorded(root, folder)
	}
	return "."
}

// memoKeys returns where the memo of a stamp is kept, and where the latest one of its module is.
func (e *Engine) memoKeys(s moduleStamp) (exact, latest store.Digest) {
	script := e.movable(e.scriptFolder())
	return store.Sum(fmt.Append(nil, s.stamp(), e.tracing())), store.Sum(fmt.Append(nil, moduleVersion, script, "\x00", s.Name, e.tracing()))
}

func (e *Engine) loadMemo(key store.Digest) (memo storedMemo, found bool) {
	data, err := e.store.Entry(moduleKind, key)
	return memo, err == nil && json.Unmarshal(data, &memo) == nil && len(memo.Steps) > 0
}

func (e *Engine) storeMemo(r *moduleResult, steps, mentioned []*Dataset, answers []Answer) error {
	memo := storedMemo{moduleMemo: r.moduleMemo, Session: e.session.ID, Answers: answers}
	for _, d := range steps {
		memo.Steps = append(memo.Steps, d.id.Number)
	}
	for _, d := range mentioned {
		memo.Mentioned = append(memo.Mentioned, d.id.Number)
	}
	var refs []store.Digest
	for _, part := range r.table.partitions() {
		refs = append(refs, part.state.Load().values)
	}
	data, err := json.Marshal(memo)
	if err = errors.Join(err, e.recorder.Flush()); err != nil {
		return err
	}
	exact, latest := e.memoKeys(r.moduleStamp)
	return cmp.Or(e.store.SetEntry(moduleKind, exact, data, refs), e.store.SetEntry(moduleKind, latest, data, refs))
}

// findMemo returns the stored memo that holds for a stamped result, or else why the function must run.
func (e *Engine) findMemo(r *moduleResult, force bool) (memo storedMemo, reason string, err error) {
	exact, latest := e.memoKeys(r.moduleStamp)
	switch {
	case force:
		return memo, "--force", nil
	case r.volatile:
		return memo, "what it is made from differs from run to run", nil
	}
	memo, found := e.loadMemo(exact)
	if !found {
		if last, found := e.loadMemo(latest); found {
			return memo, r.changeSince(last.moduleStamp), nil
		}
		return memo, "it has no stored result", nil
	}
	if reason, err = e.outsideChange(memo.moduleMemo); err != nil || cmp.Or(reason, memo.Opaque) != "" {
		return memo, cmp.Or(reason, memo.Opaque), err
	}
	err = e.act(func(a *action) error {
		_, lost := a.loadPersisted(memo.Key)
		if e.tracing() && lost == nil {
			memo.facts, lost = e.db.Datasets(a.ctx, memo.Session)
			memo.facts = slices.DeleteFunc(memo.facts, func(d provenance.Dataset) bool { return !slices.Contains(memo.Steps, d.ID.Number) })
		}
		if lost != nil || e.tracing() && len(memo.facts) != len(memo.Steps) {
			reason = "its stored result is gone"
		}
		return a.ctx.Err()
	})
	return memo, reason, err
}

func (s moduleStamp) changeSince(last moduleStamp) string {
	switch {
	case s.Code != last.Code:
		return "its code changed"
	case s.Version != last.Version:
		return fmt.Sprintf("its version went from %d to %d", last.Version, s.Version)
	}
	for _, required := range s.Requires {
		if !slices.Contains(last.Requires, required) {
			return required.What + " changed"
		}
	}
	if !slices.Equal(s.Folders, last.Folders) {
		return "the current folder or the data folder changed"
	}
	return "it has no stored result"
}

// recall puts on record what the function did when it last ran, as if it had run now and all its
// steps were reused. It returns the number of the step that the module's table comes from.
func (e *Engine) recall(memo storedMemo, mentioned []*Dataset) (input int) {
	scope, numbers := e.scope(), map[int]int{}
	for i, number := range memo.Mentioned {
		numbers[number] = mentioned[i].id.Number
	}
	e.mu.Lock()
	for _, number := range memo.Steps[:len(memo.Steps)-1] {
		e.declared++
		numbers[number] = e.declared
	}
	section := strings.TrimPrefix(scope.section+"/"+memo.Name, "/")
	e.mu.Unlock()
	if !e.tracing() {
		return 0
	}
	last := memo.facts[len(memo.facts)-1]
	for _, fact := range memo.facts[:len(memo.facts)-1] {
		if fact.Partitions >= 0 {
			fact.Reuses = cmp.Or(fact.Reuses, fact.ID)
		}
		fact.ID, fact.Cell = provenance.DatasetID{Session: e.session.ID, Number: numbers[fact.ID.Number]}, scope.Cell
		fact.Section = section + strings.TrimPrefix(fact.Section, last.Section)
		for i, from := range fact.Inputs {
			fact.Inputs[i] = provenance.DatasetID{Session: e.session.ID, Number: numbers[from.Number]}
		}
		e.recorder.Dataset(fact)
	}
	for _, read := range memo.Reads {
		for _, name := range slices.Sorted(maps.Keys(read.Files)) {
			if _, err := os.Stat(name); err == nil {
				_, _ = e.Input(scope.ctx, &Dataset{id: provenance.DatasetID{Number: numbers[read.Step]}}, name) // it was read a moment ago
			}
		}
	}
	e.outside.mu.Lock()
	defer e.outside.mu.Unlock()
	e.outside.answers = append(e.outside.answers, memo.Answers...)
	return numbers[last.Inputs[0].Number]
}

func (e *Engine) answersSoFar() []Answer {
	e.outside.mu.Lock()
	defer e.outside.mu.Unlock()
	return slices.Clip(e.outside.answers)
}

// storedModule is the operation of a module's table that an earlier session stored.
type storedModule struct {
	key   store.Digest
	input provenance.DatasetID // which is on record, but not in this session
}

func (storedModule) plan(_ *action, d *Dataset) (int, error) { return len(d.partitions()), nil }

func (storedModule) compute(*action, *Dataset, int) (made, error) {
	return made{}, errors.New("its stored result is gone; Get the module again in a new session")
}

// StoredModule declares the table of a module that is stored under a key.
func (e *Engine) StoredModule(name, key string, input int) (d *Dataset, err error) {
	op := storedModule{input: provenance.DatasetID{Session: e.session.ID, Number: input}}
	if op.key, err = store.ParseDigest(key); err != nil {
		return nil, err
	}
	defer e.LeaveSection(e.EnterSection(name))
	if d, err = e.declareTable(step{opName: "Module", detail: name, op: op, args: fixedColumns{}}, key, false); err != nil {
		return nil, err
	}
	err = e.act(func(a *action) error {
		if !a.reuse(d, map[*Dataset]store.Digest{d: op.key}) {
			return fmt.Errorf("the stored result of module %s is gone; Get it again", name)
		}
		return nil
	})
	d.mu.Lock()
	d.stored = true
	d.mu.Unlock()
	return d, cmp.Or(err, d.nameAsModule(name))
}
