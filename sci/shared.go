package sci

import "github.com/scishell/scishell/engine"

// GetOrCreate returns the newest dataset with a name. If there is none it calls create, and computes,
// caches and names what that returns. Jobs that ask for the name meanwhile wait, so one of them does the work.
func GetOrCreate[T any](sc *Session, name string, create func() Dataset[T]) Dataset[T] {
	d := must(sc.core().GetOrCreate(name, func() *engine.Dataset { return used(create().d) }))
	return Lookup[T](sc, d.Describe().Number)
}

// LookupTable is [Lookup] for a table.
func (sc *Session) LookupTable(nameOrNumber any) Table {
	return Table{must(sc.core().LookupTable(nameOrNumber))}
}

// GetOrCreateTable is [GetOrCreate] for a table.
func (sc *Session) GetOrCreateTable(name string, create func() Table) Table {
	d := must(sc.core().GetOrCreate(name, func() *engine.Dataset { return used(create().d) }))
	return sc.LookupTable(d.Describe().Number)
}

// Forget takes the name and the cache from the dataset that has a number, or from all that have a
// name. One that a job declared is then freed, unless another dataset that stays is made from it.
func (sc *Session) Forget(nameOrNumber any) { check(sc.core().Forget(nameOrNumber)) }
