package closure

import (
	"crypto/rand"
	"errors"
	"reflect"
	"slices"
	"strconv"
	"sync/atomic"
	"unsafe"

	"github.com/scishell/scishell/internal/parcel"
	"github.com/scishell/scishell/interp/check"
	"github.com/scishell/scishell/interp/lower"
	"github.com/scishell/scishell/interp/machine"
	"github.com/scishell/scishell/interp/rtype"
)

// A function is shipped as the text of its session's cells, which the other process checks and
// loads but does not run, and its snapshot, in which code and types are addresses in those cells.

// Cells is all that a program has loaded.
type Cells struct {
	Program string // tells it from the others of its process
	Entries []check.Entry
}

// cellsOf returns Cells as a parcel. The caller holds the program's lock.
func cellsOf(program *lower.Program) string {
	if program.ID == "" {
		program.ID = rand.Text()
	}
	data, _ := parcel.Pack(Cells{program.ID, program.Checker.History()}, parcel.Rules{}) // it is plain data
	return string(data)
}

// Follow is given Cells as a parcel, and returns a program that has loaded them and its world.
type Follow func(cells string) (*lower.Program, *machine.World, error)

// NameType is the parcel rule that names the types of cells.
func NameType(t reflect.Type) (cells, name string, ok bool) {
	owner, static := rtype.Origin(t)
	program, ok := owner.(*lower.Program)
	if !ok {
		return "", "", false
	}
	program.Lock()
	defer program.Unlock()
	address, err := program.AddressOfType(static)
	data, _ := parcel.Pack(address, parcel.Rules{})
	return cellsOf(program), string(data), err == nil
}

// FindType undoes NameType.
func (follow Follow) FindType(cells, name string) (reflect.Type, error) {
	program, _, err := follow(cells)
	address, err2 := parcel.Unpack[lower.TypeAddress]([]byte(name), parcel.Rules{})
	if err = errors.Join(err, err2); err != nil {
		return nil, err
	}
	program.Lock()
	defer program.Unlock()
	static, err := program.TypeAt(address)
	if err != nil {
		return nil, err
	}
	return program.Type(static)
}

// shipment is a closed function on its way.
type shipment struct {
	cells       string
	snapshot    []byte
	fingerprint [32]byte
}

// contents is what the snapshot of a shipment holds.
type contents struct {
	function  any
	addresses []check.Address // of the globals
	globals   []any           // pointers to their values
}

var counterType = reflect.TypeFor[*atomic.Int64]()

// travels reports whether a copy serves in place of a value that the snapshot shares.
func travels(t reflect.Type) bool {
	return t == counterType || among(t.String(), "*strings.Replacer *unicode.RangeTable")
}

func withCode(outer parcel.Rules) parcel.Rules {
	rules := outer
	rules.Special = func(t reflect.Type) bool { return t.Kind() == reflect.Func || t == counterType || outer.Special(t) }
	return rules
}

// Pack implements kernel.Portable.
func (c *Closed) Pack(outer parcel.Rules) (data []byte, counters []*atomic.Int64, err error) {
	if c.pinned != nil {
		return nil, nil, c.pinned
	}
	rules := withCode(outer)
	rules.Reduce = func(v reflect.Value) (*parcel.StandIn, error) {
		switch {
		case v.Kind() == reflect.Func:
			return c.reduceFunc(v)
		case v.Type() == counterType:
			counters = append(counters, v.Interface().(*atomic.Int64))
			return &parcel.StandIn{Data: strconv.Itoa(len(counters) - 1)}, nil
		}
		return outer.Reduce(v)
	}
	s, held := shipment{fingerprint: c.facts.Fingerprint}, contents{function: c.Func.Interface()}
	c.Program.Lock()
	s.cells = cellsOf(c.Program)
	for _, global := range c.Globals {
		address, unnamed := c.Program.Checker.AddressOf(global.Object)
		held.addresses, held.globals, err = append(held.addresses, address), append(held.globals, global.Value.Addr().Interface()), errors.Join(err, unnamed)
	}
	c.Program.Unlock()
	if err == nil {
		s.snapshot, err = parcel.Pack(held, rules)
	}
	if err == nil {
		data, err = parcel.Pack(s, parcel.Rules{})
	}
	return data, counters, err
}

func (c *Closed) reduceFunc(fn reflect.Value) (*parcel.StandIn, error) {
	c.Program.Lock()
	defer c.Program.Unlock()
	s, unit := &parcel.StandIn{Types: []reflect.Type{fn.Type()}}, c.Program.CompiledUnit(fn)
	if closure := machine.ClosureOf(machine.FuncWord(fn)); closure != nil {
		s.Types[0], unit = closure.Type, c.Program.UnitOf(closure.Function)
		if err := c.Program.Lower(unit); err != nil { // a library's function may not have been needed yet
			return nil, err
		}
		for i, binding := range closure.Bindings {
			s.Refs = append(s.Refs, reflect.NewAt(unit.FreeTypes[i], binding))
		}
	}
	if unit == nil {
		return nil, nil
	}
	address, err := c.Program.AddressOfUnit(unit)
	data, _ := parcel.Pack(address, parcel.Rules{})
	s.Data = string(data)
	return s, err
}

// Unpack undoes Pack. Its counters start at zero.
func (follow Follow) Unpack(data []byte, outer parcel.Rules) (closed *Closed, counters []*atomic.Int64, err error) {
	s, err := parcel.Unpack[shipment](data, parcel.Rules{})
	if err != nil {
		return nil, nil, err
	}
	program, home, err := follow(s.cells)
	if err != nil {
		return nil, nil, err
	}
	rules := withCode(outer)
	rules.Revive = func(t reflect.Type, standIn *parcel.StandIn) (reflect.Value, error) {
		switch {
		case t.Kind() == reflect.Func:
			return reviveFunc(program, t, standIn)
		case t == counterType:
			i, err := strconv.Atoi(standIn.Data)
			for len(counters) <= i {
				counters = append(counters, new(atomic.Int64))
			}
			return reflect.ValueOf(counters[i]), err
		}
		return outer.Revive(t, standIn)
	}
	held, err := parcel.Unpack[contents](s.snapshot, rules)
	if err != nil {
		return nil, nil, err
	}
	world, err := held.world(program, home)
	if err == nil {
		closed, err = Close(program, world, held.function)
	}
	if err != nil {
		return nil, nil, err
	}
	if closed.facts.Fingerprint != s.fingerprint {
		return nil, nil, errors.New("a worker cannot make an exact copy of what it captures")
	}
	closed.session = home // so that the first copy can go
	return closed, slices.Clip(counters), nil
}

// world returns one like home, in which the variables are those that were shipped.
func (held contents) world(program *lower.Program, home *machine.World) (*machine.World, error) {
	program.Lock()
	defer program.Unlock()
	world := &machine.World{Stdout: home.Stdout, Stderr: home.Stderr, Explain: home.Explain, Globals: map[*machine.Global]unsafe.Pointer{}}
	for i, address := range held.addresses {
		global, err := program.VariableAt(address)
		if err != nil {
			return nil, err
		}
		world.Globals[global] = reflect.ValueOf(held.globals[i]).UnsafePointer()
	}
	return world, nil
}

func reviveFunc(program *lower.Program, t reflect.Type, s *parcel.StandIn) (reflect.Value, error) {
	fn := reflect.New(t)
	address, err := parcel.Unpack[lower.UnitAddress]([]byte(s.Data), parcel.Rules{})
	if err != nil {
		return fn, err
	}
	program.Lock()
	defer program.Unlock()
	unit, err := program.UnitAt(address)
	if err != nil {
		return fn, err
	}
	closure := &machine.Closure{Function: unit.Function, Type: s.Types[0]}
	for _, binding := range s.Refs {
		closure.Bindings = append(closure.Bindings, binding.UnsafePointer())
	}
	if word := (*unsafe.Pointer)(fn.UnsafePointer()); unit.Compiled {
		*word = unit.Function.Value(t)
	} else {
		*word = closure.Value()
	}
	return fn.Elem(), nil
}
