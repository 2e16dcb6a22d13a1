package engine

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/engine/table"
	"github.com/scishell/scishell/store"
)

// moduleResult is a module's table, and what it holds for.
type moduleResult struct {
	table *Dataset
	moduleMemo
	// volatile is set if the table is this session's alone, so that nothing made from it is stored.
	volatile bool
}

// update is one Get from outside all modules. It sees to each module once.
type update struct {
	goroutine string
	engine    *Engine
	scope     *Scope
	all       *modules
	standIns  map[string]*Dataset
	surveys   map[string]kernel.Survey
	results   map[string]*moduleResult
	chain     []string        // the modules whose functions are running, or about to
	params    map[string]bool // what the innermost of those has asked for
}

// Update brings the module up to date, after all that it requires, and hands its table to use.
// It does not return the table, since a resumed session repeats the calls that do.
func (m *Module) Update(use func(*Dataset)) error {
	scope := m.engine.scope()
	u := scope.ownUpdate()
	if u == nil || m.standIns != nil {
		outer := u
		u = m.engine.newUpdate(m.standIns)
		if outer != nil {
			u.chain, u.standIns = outer.chain, map[string]*Dataset{}
			maps.Copy(u.standIns, outer.standIns)
			maps.Copy(u.standIns, m.standIns)
		}
		if !scope.updating.CompareAndSwap(outer, u) {
			return fmt.Errorf("module %s is asked for while another goroutine computes one; call Get from one goroutine, since each module already uses all cores", m.Name())
		}
		defer scope.updating.Store(outer)
		// All are surveyed before any runs, so that no function's effects are taken for another's edits.
		if err := u.surveyAll(m); err != nil {
			return err
		}
	}
	result, err := u.result(m)
	if err == nil {
		use(result.table)
	}
	return err
}

// ModuleCells returns the cells that define the modules which the present cell has asked for.
func (e *Engine) ModuleCells() []int {
	scope := e.scope()
	e.mu.Lock()
	defer e.mu.Unlock()
	return slices.Clone(scope.moduleCells)
}

// ForgetModuleResults has each module looked for in the store again, as it is in a resumed session.
func (e *Engine) ForgetModuleResults() {
	e.modules.mu.Lock()
	defer e.modules.mu.Unlock()
	e.modules.results = nil
}

// ownUpdate returns the update within which the calling goroutine is, or nil.
func (s *Scope) ownUpdate() *update {
	if u := s.updating.Load(); u != nil && u.goroutine == goroutine() {
		return u
	}
	return nil
}

func (e *Engine) newUpdate(standIns map[string]*Dataset) *update {
	return &update{
		goroutine: goroutine(), engine: e, scope: e.scope(), all: e.callersModules(), standIns: standIns,
		surveys: map[string]kernel.Survey{}, results: map[string]*moduleResult{},
	}
}

func (u *update) surveyAll(m *Module) error {
	upstream, err := m.Upstream()
	for i := 0; i < len(upstream) && err == nil; i++ {
		if _, done := u.surveys[upstream[i].Name()]; !done {
			u.surveys[upstream[i].Name()], err = upstream[i].survey()
		}
	}
	return err
}

func (u *update) result(m *Module) (result *moduleResult, err error) {
	if standIn := u.standIns[m.Name()]; standIn != nil {
		return &moduleResult{table: standIn, volatile: true}, nil
	}
	if result := u.results[m.Name()]; result != nil {
		return result, nil
	}
	if err := m.checkCycle(u.chain); err != nil {
		return nil, err
	}
	if _, done := u.surveys[m.Name()]; !done { // it was looked up by name
		if err := u.surveyAll(m); err != nil {
			return nil, err
		}
	}
	defining := m.latest().cell
	u.engine.mu.Lock()
	if !slices.Contains(u.scope.moduleCells, defining) {
		u.scope.moduleCells = append(u.scope.moduleCells, defining)
	}
	u.engine.mu.Unlock()
	u.chain = append(u.chain, m.Name())
	defer func() { u.chain = u.chain[:len(u.chain)-1] }()
	result, mentioned, err := u.stamp(m, u.result)
	if err == nil {
		result, err = u.refresh(m, result, mentioned)
	}
	u.results[m.Name()] = result
	return result, err
}

// stamp starts a result with all that is known before the function runs. It also returns the
// datasets that the function can get at.
func (u *update) stamp(m *Module, upstream func(*Module) (*moduleResult, error)) (r *moduleResult, mentioned []*Dataset, err error) {
	survey, settings := u.surveys[m.Name()], u.engine.Settings()
	dir, _ := os.Getwd() // a folder that is gone matches no pattern
	r = &moduleResult{volatile: u.standIns != nil || u.scope.Survey == nil}
	r.Name, r.Version, r.Code = m.Name(), m.latest().version, survey.Fingerprint
	for _, path := range []string{dir, cmp.Or(settings.DataDir, dir), u.engine.scriptFolder()} {
		r.Folders = append(r.Folders, u.engine.movable(path))
	}
	for _, thing := range survey.Mentions {
		var required requirement
		switch thing := thing.(type) {
		case *Module:
			before, err := upstream(thing)
			if err != nil {
				return nil, nil, err
			}
			required, mentioned = requirement{"module " + thing.Name(), before.Key}, append(mentioned, before.table)
			r.volatile = r.volatile || before.volatile || thing.standIns != nil
		case *Dataset:
			key, stable, err := thing.contentKey()
			if err != nil {
				return nil, nil, err
			}
			required, mentioned = requirement{"a dataset that it uses", key}, append(mentioned, thing)
			r.volatile = r.volatile || !stable
		default:
			continue
		}
		r.Requires = append(r.Requires, required)
	}
	return r, mentioned, nil
}

// contentKey returns what Persist would know d by, or else what tells it from the session's others.
func (d *Dataset) contentKey() (key store.Digest, stable bool, err error) {
	if slices.ContainsFunc(d.lineage(), func(step *Dataset) bool { return step.unpersistable() != "" }) {
		return store.Sum(fmt.Append(nil, d.id)), false, nil
	}
	err = d.engine.act(func(a *action) error {
		keys, err := a.keysOf(d)
		key = keys[d]
		return err
	})
	return key, true, err
}

// refresh completes a stamped result: from this session, from the store, or by running the function.
func (u *update) refresh(m *Module, r *moduleResult, mentioned []*Dataset) (*moduleResult, error) {
	u.all.mu.Lock()
	latest, force, report := u.all.results[r.Name], u.all.force, u.all.report
	u.all.mu.Unlock()
	if u.standIns != nil {
		return r, u.run(m, r, mentioned, false)
	}
	if latest != nil && latest.stamp() == r.stamp() {
		var change string
		err := u.engine.Ask("what changed of module "+r.Name, &change, func() (err error) {
			change, err = u.engine.outsideChange(latest.moduleMemo)
			return err
		})
		if err != nil || change == "" {
			return latest, err
		}
	}
	memo, reason, err := u.engine.findMemo(r, force)
	if err != nil {
		return nil, err
	}
	if reason == "" && !memo.Rejects {
		r.moduleMemo, r.table = memo.moduleMemo, m.latest().Reuse(memo.Key.String(), u.engine.recall(memo, mentioned))
	} else if err := u.run(m, r, mentioned, force); err != nil {
		return nil, err
	}
	if report != nil && r.table.identity() != r.table.id {
		report(r.Name, "up to date")
	} else if report != nil {
		report(r.Name, "computed: "+cmp.Or(reason, "its stored result does not fit"))
	}
	u.all.mu.Lock()
	defer u.all.mu.Unlock()
	if u.all.results == nil {
		u.all.results = map[string]*moduleResult{}
	}
	u.all.results[r.Name] = r
	return r, nil
}

// run calls the function, and has its table computed and stored unless an equal one is there.
func (u *update) run(m *Module, r *moduleResult, mentioned []*Dataset, force bool) error {
	e := u.engine
	before, err := m.survey()
	if err != nil {
		return err
	}
	declared, answered, outer := e.Declared(), len(e.answersSoFar()), u.params
	u.params = map[string]bool{}
	defer func() { u.params = outer }()
	r.table = u.call(m, r)
	steps := slices.DeleteFunc(slices.Clone(e.all()), func(d *Dataset) bool { return d.scope != u.scope || d.id.Number <= declared })

	r.Key = store.Sum(fmt.Append(nil, r.table.id))
	if at := slices.IndexFunc(r.table.lineage(), func(d *Dataset) bool { return d.unpersistable() != "" }); at >= 0 && !r.volatile {
		step := r.table.lineage()[at]
		r.volatile = true
		e.noticeOnce(fmt.Sprintf("%s: module %s is computed anew in each session, because %s could give another result: %s",
			m.latest().at, r.Name, step.label(), step.unpersistable()))
	}
	if !r.volatile && !e.config.DryRun {
		if r.Key, err = r.table.keep(force); err != nil {
			return err
		}
	}
	after, err := m.survey()
	if err == nil {
		err = r.noteOutside(steps, u.params)
	}
	if r.Opaque = cmp.Or(opaqueCode(before, after), r.Opaque); err != nil || r.volatile || e.config.DryRun {
		return err
	}
	return e.storeMemo(r, steps, mentioned, e.answersSoFar()[answered:])
}

// call runs the function. What it prints is not part of the cell's record, since it is not always run.
func (u *update) call(m *Module, r *moduleResult) *Dataset {
	if out, ok := u.scope.Stdout.(interface{ Unrecorded() (resume func()) }); ok {
		defer out.Unrecorded()()
	}
	defer u.engine.LeaveSection(u.engine.EnterSection(r.Name))
	if m.latest().cell != u.scope.Cell {
		u.scope.sharing()
	}
	anywhere := r.moduleStamp
	anywhere.Folders = nil // the table's key names the very files
	return m.latest().Run(anywhere.stamp().String())
}

// opaqueCalls start the names of the library's functions whose effects or answers leave no step.
var opaqueCalls = strings.Fields("Save Lookup GetOrCreate Forget Datasets ID Native OpenCL DB ProjectID VCSIDs")

// opaqueCode says why a function must be run to know its table, judging by surveys around a run.
func opaqueCode(before, after kernel.Survey) string {
	if before.Fingerprint != after.Fingerprint {
		return "it changes a variable outside it"
	}
	for _, name := range before.Calls {
		if slices.ContainsFunc(opaqueCalls, func(start string) bool { return strings.HasPrefix(name, start) }) {
			return "it calls " + name
		}
	}
	return before.Unstable
}

// AsModule declares this table as the result of a module.
func (d *Dataset) AsModule(name, stamp string) (*Dataset, error) {
	args := &tableStep{op: table.Op{Name: "Union"}}
	result, err := d.engine.declareTable(step{opName: "Module", detail: name, inputs: []*Dataset{d}, op: &union{}, args: args}, stamp, false)
	if err != nil {
		return nil, err
	}
	return result, result.nameAsModule(name)
}

// nameAsModule gives a new table the name and the place of its module.
func (d *Dataset) nameAsModule(name string) error {
	if m, err := d.engine.LookupModule(name); err == nil {
		d.at = m.latest().at
	}
	return d.SetName(name)
}

// keep is Persist for a module's table, at once. It returns the key.
func (d *Dataset) keep(force bool) (key store.Digest, err error) {
	err = d.engine.act(func(a *action) error {
		keys, err := a.keysOf(d)
		if key = keys[d]; err == nil && (force || !a.reuse(d, keys)) {
			err = a.store(d, keys)
		}
		return err
	})
	d.mu.Lock()
	defer d.mu.Unlock()
	d.stored = err == nil
	return key, d.blame(err)
}

// Forecast calls report with what Update would do for each module on the way, and runs none.
func (m *Module) Forecast(force bool, report func(name, status string)) error {
	u := m.engine.newUpdate(nil)
	upstream, err := m.Upstream()
	if err = cmp.Or(err, u.surveyAll(m)); err != nil {
		return err
	}
	unsure := map[string]bool{}
	for _, m := range upstream {
		var awaited, status string
		r, _, err := u.stamp(m, func(required *Module) (*moduleResult, error) {
			if u.results[required.Name()] == nil && (awaited == "" || unsure[awaited]) {
				awaited = required.Name()
			}
			return cmp.Or(u.results[required.Name()], new(moduleResult)), nil
		})
		if err != nil {
			return err
		}
		memo, reason, err := u.engine.findMemo(r, force)
		switch {
		case err != nil:
			return err
		case reason == "":
			u.results[r.Name], status = &moduleResult{moduleMemo: memo.moduleMemo}, "up to date"
		case awaited != "" && !force && strings.HasPrefix(reason, "module "):
			unsure[r.Name], status = unsure[awaited], "it follows module "+awaited
		default:
			unsure[r.Name], status = reason == memo.Opaque, reason
		}
		if unsure[r.Name] {
			status = "may be computed: " + status
		} else if reason != "" {
			status = "would be computed: " + status
		}
		report(r.Name, status)
	}
	return nil
}
