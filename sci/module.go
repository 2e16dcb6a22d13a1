package sci

import (
	"errors"

	"github.com/scishell/scishell/engine"
)

// Module is a named table that is computed only when its code, its version, its inputs or a module
// that it requires has changed.
type Module struct {
	sc *Session
	m  *engine.Module
}

// Module defines a module, and runs nothing. It requires the modules that its function mentions.
// A later cell may define the name again, and all that require it then follow.
func (sc *Session) Module(name string, compute func() Table) Module {
	if compute == nil {
		check(errors.New("Module: the function is nil"))
	}
	return Module{sc, must(sc.core().DefineModule(name, engine.ModuleCode{
		Function: compute,
		Run:      func(stamp string) *engine.Dataset { return must(compute().core().AsModule(name, stamp)) },
		Reuse:    func(key string, input int) *engine.Dataset { return must(sc.core().StoredModule(name, key, input)) },
	}))}
}

// LookupModule returns the module of a name.
func (sc *Session) LookupModule(name string) Module {
	return Module{sc, must(sc.core().LookupModule(name))}
}

// Data returns the way to a path or pattern that is given from the data folder, --data-dir.
func (sc *Session) Data(path string) string { return must(sc.core().DataPath(path)) }

func (m Module) core() *engine.Module {
	if m.m == nil {
		check(errors.New("this is a zero Module; give the variable one from sc.Module"))
	}
	return m.m
}

func (m Module) String() string {
	if m.m == nil {
		return "no module"
	}
	return m.m.String()
}

// Name returns the module's name.
func (m Module) Name() string { return m.core().Name() }

// Describe says what the module is for, and returns it.
func (m Module) Describe(text string) Module {
	m.core().SetDescription(text)
	return m
}

// Version sets a number, any change of which has the module computed again, and returns the module.
func (m Module) Version(n int) Module {
	m.core().SetVersion(n)
	return m
}

// With is the module as it would be if another, which it requires, gave this table.
func (m Module) With(input Module, standIn Table) Module {
	return Module{m.sc, must(m.core().With(input.core(), standIn.core()))}
}

// Get brings the module up to date, after all that it requires, and returns its table.
func (m Module) Get() (t Table) {
	check(m.core().Update(func(d *engine.Dataset) { t.d = d }))
	return t
}

// Save writes the module's table to output/NAME.csv in the data folder, with its schema.
func (m Module) Save() { m.Get().SaveCSV(m.sc.Data("output/"+m.Name()+".csv"), Overwrite()) }
