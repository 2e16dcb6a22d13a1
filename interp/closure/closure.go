// Package closure closes a user's function, so that it means the same whenever it runs.
//
// [Close] finds the code that the function can reach (reach.go) and takes a deep snapshot of the
// variables that this code uses (snapshot.go, overlap.go). It refuses a function that writes to one of them
// (writes.go). The result can be fingerprinted (fingerprint.go), interpreted (kernel.go), or
// handed to a compiler, for which [Closed] exports what it found.
package closure

import (
	"errors"
	"fmt"
	"go/types"
	"reflect"
	"slices"
	"strings"
	"sync"
	"unsafe"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/interp/lower"
	"github.com/scishell/scishell/interp/machine"
	"github.com/scishell/scishell/interp/rtype"
)

// Closed is a closed function. It implements kernel.Function. Nothing in it may be changed, and
// Program's lock must be held while its checker or its go/types objects are used.
type Closed struct {
	Program *lower.Program
	// Func is the snapshot of the function itself. See [Closed.Open].
	Func reflect.Value
	// Units are the functions that it can reach, its own first. Calls are followed through users'
	// code and method wrappers, but not into packages. Program.Checker.Decl has their checked
	// source; for a function literal, that is the Decl of its outermost Parent.
	Units []*lower.Unit
	// Globals are the package-level variables of cells and of the library that those use.
	Globals []Variable
	// Watched is set if the function might write to its snapshot, which only running it can tell.
	// A kernel of either tier then runs one batch at a time, and checks after each.
	Watched bool

	session   *machine.World
	addresses map[*machine.Global]unsafe.Pointer
	facts     kernel.Facts
	watched   []watch
	pinned    error       // why it can run only in this process
	exclusive *sync.Mutex // set if calls must not overlap
	hidden    bool        // it holds a function that compiled code made, which may refer to anything
}

// Variable is a captured variable.
type Variable struct {
	Name   string
	Object *types.Var    // nil for a variable of an enclosing function
	Value  reflect.Value // in the snapshot; addressable
}

// Close closes f, a function of one or two arguments and one result, as it is now.
// session is the world that it comes from.
func Close(program *lower.Program, session *machine.World, f any) (*Closed, error) {
	fn := reflect.ValueOf(f)
	if fn.Kind() != reflect.Func || fn.Type().NumOut() != 1 || fn.Type().NumIn() < 1 || fn.Type().NumIn() > 2 {
		return nil, fmt.Errorf("a function of one or two arguments and one result is needed, not a %T", f)
	}
	if fn.IsNil() {
		return nil, errors.New("the function is nil")
	}
	program.Lock()
	defer program.Unlock()
	r := snapshot(program, session, fn, false)
	if r.err != nil {
		return nil, r.err
	}
	c := r.Closed
	if err := r.findWrites(); err != nil {
		return nil, err
	}
	c.facts.Fingerprint = r.fingerprint()
	c.facts.Source = c.source()
	for _, v := range r.variables {
		if v.Object == nil || v.Object.Pkg() == program.Checker.Main() {
			c.facts.Captured = append(c.facts.Captured, kernel.Capture{Name: v.Name, Value: render(v.Value)})
		}
	}
	slices.SortStableFunc(c.facts.Captured, func(a, b kernel.Capture) int { return strings.Compare(a.Name, b.Name) })
	c.facts.Captured = slices.Compact(c.facts.Captured)
	return c, nil
}

// snapshot finds and copies all that fn reaches. The caller holds the program's lock.
func snapshot(program *lower.Program, session *machine.World, fn reflect.Value, inSession bool) *reach {
	search := func(wholes map[extent]*whole) *reach {
		r := newReach(&Closed{Program: program, Func: variable(fn), session: session, addresses: map[*machine.Global]unsafe.Pointer{}})
		r.wholes, r.surveying = wholes, inSession
		r.detach(r.Func, "")
		r.finish()
		return r
	}
	r := search(nil)
	if wholes := overlaps(r.extents); r.err == nil && len(wholes) > 0 { // a part may have been met before its whole
		r = search(wholes)
	}
	return r
}

// Detach is Close for a function of any type that runs in the session, as a job does. It may use
// sc and datasets, and write to its snapshot. The result has its Func, Units and Globals, and no facts.
func Detach(program *lower.Program, session *machine.World, fn reflect.Value) (*Closed, error) {
	program.Lock()
	defer program.Unlock()
	r := snapshot(program, session, fn, true)
	return r.Closed, r.err
}

// Shares reports whether the snapshot has something in common with its origin, such as a channel.
func (c *Closed) Shares() bool { return c.pinned != nil || c.hidden }

// Addresses returns where the snapshot's variables lie, for the world that the function runs in.
func (c *Closed) Addresses() map[*machine.Global]unsafe.Pointer { return c.addresses }

// Open returns the code of a func value in the snapshot, and its free variables in the order of
// the unit's SSA.FreeVars. For a method value, the one free variable is the receiver.
// The unit is nil if the value is nil, or is compiled code that no cell has named.
func (c *Closed) Open(fn reflect.Value) (*lower.Unit, []Variable) {
	if fn.IsNil() {
		return nil, nil
	}
	closure := machine.ClosureOf(machine.FuncWord(fn))
	if closure == nil {
		return c.Program.CompiledUnit(fn), nil
	}
	unit := c.Program.UnitOf(closure.Function)
	var free []Variable
	for i, binding := range closure.Bindings {
		value := rtype.ViewerOf(unit.FreeTypes[i]).At(binding)
		if unit.Parent != nil {
			value = value.Elem()
		}
		free = append(free, Variable{Name: freeName(unit, i), Value: value})
	}
	return unit, free
}

func freeName(unit *lower.Unit, i int) string {
	if unit.Parent == nil {
		return "the receiver of " + unit.SSA.Object().Name()
	}
	return unit.SSA.FreeVars[i].Name()
}

// source returns the text of the first function of the user's that is reached, or else a name.
func (c *Closed) source() string {
	for _, unit := range c.Units {
		if c.Program.User(unit) {
			return c.Program.Checker.Text(unit.SSA.Syntax())
		}
	}
	for _, unit := range c.Units {
		if unit.Object != nil {
			return displayName(unit.Object)
		}
	}
	return ""
}

// displayName returns a function's name as users write it, such as rand.Intn or (*os.File).Read.
func displayName(fn *types.Func) string {
	if receiver := fn.Signature().Recv(); receiver != nil {
		return "(" + types.TypeString(receiver.Type(), (*types.Package).Name) + ")." + fn.Name()
	}
	return fn.Pkg().Name() + "." + fn.Name()
}

// Type implements kernel.Function.
func (c *Closed) Type() reflect.Type { return c.Func.Type() }

// Facts implements kernel.Function.
func (c *Closed) Facts() kernel.Facts { return c.facts }

func (c *Closed) unstable(format string, args ...any) {
	if c.facts.Unstable == "" {
		c.facts.Unstable = fmt.Sprintf(format, args...)
	}
}
