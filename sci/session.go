package sci

import (
	"errors"
	"strconv"
	"sync/atomic"

	"github.com/scishell/scishell/engine"
)

// Session is one run of the shell, of a script or of a compiled program. In cells it is sc.
type Session struct {
	engine **engine.Engine // the shell starts its engine while its interpreter reads this package
}

func (sc *Session) core() *engine.Engine {
	if sc == nil || sc.engine == nil {
		check(errors.New("this Session was never started; use sc, or sci.Do in a compiled program"))
	}
	return *sc.engine
}

// ID returns the id by which commands such as `scishell log` know the session.
func (sc *Session) ID() string { return sc.core().ID() }

func (sc *Session) String() string { return "session " + sc.ID() }

// Beside returns the way to a path or pattern that is given from the script's own folder, so that
// the script runs from anywhere. In the shell that folder is the current one.
func (sc *Session) Beside(path string) string { return sc.core().Beside(path) }

// Param returns the value given as -p name=value, or else the fallback, whose type it takes: a
// string, number, boolean, duration, time, or a slice of these, written with commas.
func Param[T any](sc *Session, name string, fallback T) T {
	check(sc.core().Param(name, &fallback))
	return fallback
}

// DatasetInfo is what is known of a dataset without computing it.
type DatasetInfo struct {
	Number int
	Name   string
	Op     string
	Type   string
	Cached bool
	Count  int // -1 until all of it has been computed
}

// Datasets lists the session's datasets, oldest first.
func (sc *Session) Datasets() []DatasetInfo {
	var list []DatasetInfo
	for _, d := range sc.core().Datasets() {
		list = append(list, DatasetInfo(d))
	}
	return list
}

// Lookup returns the dataset that has a number, or the newest that has a name.
func Lookup[T any](sc *Session, nameOrNumber any) Dataset[T] {
	return declared[T](sc.core().Lookup(nameOrNumber, []T(nil)))
}

// Section makes the datasets that body declares a named group of steps, as lineage shows them.
// Sections may lie within each other.
func (sc *Session) Section(name string, body func()) {
	outer := sc.core().EnterSection(name)
	defer sc.core().LeaveSection(outer)
	body()
}

// Counter is a number that the functions of transformations may add to, unlike a captured variable.
// It counts calls, so a partition that is computed again counts again.
type Counter struct{ n *atomic.Int64 }

// Counter returns a new counter at zero.
func (sc *Session) Counter() Counter { return Counter{new(atomic.Int64)} }

// Add adds n.
func (c Counter) Add(n int) { c.n.Add(int64(n)) }

// Value returns the sum so far.
func (c Counter) Value() int { return int(c.n.Load()) }

func (c Counter) String() string { return strconv.Itoa(c.Value()) }
