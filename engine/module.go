package engine

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/internal/place"
	"github.com/scishell/scishell/internal/spell"
)

// Module is a named function that makes a table, and is run only when that may have changed.
// This file defines modules and finds what they require; moduleupdate.go brings them up to date.
type Module struct {
	engine     *Engine
	definition *moduleDefinition
	standIns   map[string]*Dataset // by the name of the module whose table each replaces
}

// ModuleCode is a module's function, and the library's calls that declare its table. The library
// makes those calls so that a resumed session can make them again.
type ModuleCode struct {
	Function any
	Run      func(stamp string) *Dataset          // calls Function, and AsModule on its table
	Reuse    func(key string, input int) *Dataset // calls StoredModule
}

type moduleDefinition struct {
	ModuleCode
	name, description string
	version, cell     int
	at                place.Position
	replacedBy        *moduleDefinition
}

// modules is those of the cells, or of one job.
type modules struct {
	mu      sync.Mutex
	byName  map[string]*moduleDefinition
	results map[string]*moduleResult // the latest, by name
	force   bool
	report  func(name, status string)
}

func (e *Engine) callersModules() *modules {
	if s := e.scope(); s.job {
		return &s.modules
	}
	return &e.modules
}

// WatchModules has report told what becomes of each module. With force, none is taken from the store.
func (e *Engine) WatchModules(force bool, report func(name, status string)) {
	e.modules.mu.Lock()
	defer e.modules.mu.Unlock()
	e.modules.force, e.modules.report = force, report
}

// A module's name is also that of its files.
var moduleName = regexp.MustCompile(`^[\pL_][\pL\pN_. -]*$`)

// DefineModule adds a module, in place of any that an earlier cell gave that name.
func (e *Engine) DefineModule(name string, code ModuleCode) (*Module, error) {
	scope, all := e.scope(), e.callersModules()
	if !moduleName.MatchString(name) || len(name) > 100 {
		return nil, fmt.Errorf("%q cannot name a module; start with a letter, and use letters, digits, spaces and . _ - up to 100 bytes", name)
	}
	if scope.ownUpdate() != nil {
		return nil, fmt.Errorf("module %s is defined within another module's function; define it beside that one", name)
	}
	added := &moduleDefinition{ModuleCode: code, name: name, cell: scope.Cell, at: scope.Site()}
	all.mu.Lock()
	defer all.mu.Unlock()
	if earlier := all.byName[name]; earlier != nil {
		if earlier.cell == added.cell || earlier.at.File != added.at.File && all.report != nil {
			return nil, fmt.Errorf("module %s is defined already, at %s; give one of them another name", name, earlier.at)
		}
		earlier.replacedBy = added
	}
	all.register(added)
	return &Module{engine: e, definition: added}, nil
}

func (all *modules) register(d *moduleDefinition) {
	if all.byName == nil {
		all.byName = map[string]*moduleDefinition{}
	}
	all.byName[d.name] = d
}

// edit calls change with the latest definition of the module's name.
func (m *Module) edit(change func(*moduleDefinition)) {
	all := m.engine.callersModules()
	all.mu.Lock()
	defer all.mu.Unlock()
	d := m.definition
	for d.replacedBy != nil {
		d = d.replacedBy
	}
	if all.byName[d.name] == nil { // it came with a resumed session's variables, or with a job's application
		all.register(d)
	}
	change(all.byName[d.name])
}

func (m *Module) latest() (d moduleDefinition) {
	m.edit(func(latest *moduleDefinition) { d = *latest })
	return d
}

// LookupModule returns the module of a name.
func (e *Engine) LookupModule(name string) (*Module, error) {
	all := e.callersModules()
	all.mu.Lock()
	defer all.mu.Unlock()
	if d := all.byName[name]; d != nil {
		return &Module{engine: e, definition: d}, nil
	}
	names := slices.Sorted(maps.Keys(all.byName))
	if len(names) == 0 {
		return nil, fmt.Errorf("there is no module %q, nor any other; define one with sc.Module", name)
	}
	return nil, fmt.Errorf("there is no module %q%s; the modules are %s", name, spell.Hint(name, names), strings.Join(names, ", "))
}

// Modules returns the latest module of each name, in order of those.
func (e *Engine) Modules() (list []*Module) {
	all := e.callersModules()
	all.mu.Lock()
	defer all.mu.Unlock()
	for _, name := range slices.Sorted(maps.Keys(all.byName)) {
		list = append(list, &Module{engine: e, definition: all.byName[name]})
	}
	return list
}

// Name returns the module's name.
func (m *Module) Name() string { return m.definition.name }

// Description returns what SetDescription was given.
func (m *Module) Description() string { return m.latest().description }

// SetDescription says what the module is for.
func (m *Module) SetDescription(text string) {
	m.edit(func(d *moduleDefinition) { d.description = text })
}

// SetVersion sets a number, any change of which has the module computed again.
func (m *Module) SetVersion(n int) { m.edit(func(d *moduleDefinition) { d.version = n }) }

// CaptureError implements kernel.Uncapturable.
func (*Module) CaptureError() error {
	return errors.New("a module cannot be used inside a transformation; Get its table first, and Join that")
}

// With returns the module as it is when a table stands in for another that it requires.
func (m *Module) With(input *Module, standIn *Dataset) (*Module, error) {
	upstream, err := m.Upstream()
	if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(upstream[:len(upstream)-1], func(u *Module) bool { return u.Name() == input.Name() }) && m.engine.scope().Survey != nil {
		return nil, fmt.Errorf("With: module %s does not require %s, so a stand-in for that would change nothing", m.Name(), input.Name())
	}
	standIns := map[string]*Dataset{}
	maps.Copy(standIns, m.standIns)
	standIns[input.Name()] = standIn
	return &Module{m.engine, m.definition, standIns}, nil
}

// survey looks at the module's function as it would run now.
func (m *Module) survey() (kernel.Survey, error) {
	if survey := m.engine.scope().Survey; survey != nil {
		return survey(m.latest().Function)
	}
	return kernel.Survey{Unstable: "it is a function of a compiled program"}, nil
}

// Requires returns the modules that this one's function mentions.
func (m *Module) Requires() ([]*Module, error) {
	survey, err := m.survey()
	return modulesAmong(survey.Mentions), err
}

func modulesAmong(things []kernel.Uncapturable) (found []*Module) {
	for _, thing := range things {
		if m, ok := thing.(*Module); ok && !slices.ContainsFunc(found, func(f *Module) bool { return f.Name() == m.Name() }) {
			found = append(found, m)
		}
	}
	return found
}

// Upstream returns all the modules on the way to this one, each after those that it requires.
func (m *Module) Upstream() (order []*Module, err error) {
	done := map[string]bool{}
	var visit func(m *Module, chain []string) error
	visit = func(m *Module, chain []string) error {
		if err := m.checkCycle(chain); err != nil || done[m.Name()] {
			return err
		}
		required, err := m.Requires()
		for i := 0; i < len(required) && err == nil; i++ {
			err = visit(required[i], append(slices.Clip(chain), m.Name()))
		}
		done[m.Name()], order = true, append(order, m)
		return err
	}
	err = visit(m, nil)
	return order, err
}

// checkCycle fails if m is among the modules that are waiting for it.
func (m *Module) checkCycle(chain []string) error {
	at := slices.Index(chain, m.Name())
	if at < 0 {
		return nil
	}
	return place.Errorf(m.latest().at, "cycle found while resolving module %s: %s → %[1]s; one of these must stop mentioning the next",
		m.Name(), strings.Join(chain[at:], " → "))
}

func (m *Module) String() string {
	d := m.latest()
	text := "module " + d.name
	if d.version != 0 {
		text += fmt.Sprintf(", version %d", d.version)
	}
	if required, _ := m.Requires(); len(required) > 0 { // Get reports what cannot be surveyed
		names := make([]string, len(required))
		for i, r := range required {
			names[i] = r.Name()
		}
		text += ", requires " + strings.Join(names, ", ")
	}
	if d.description != "" {
		text += ": " + d.description
	}
	return text
}
