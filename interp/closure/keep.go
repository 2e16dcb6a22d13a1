package closure

import (
	"errors"
	"reflect"

	"github.com/scishell/scishell/engine/native"
	"github.com/scishell/scishell/internal/parcel"
	"github.com/scishell/scishell/interp/lower"
	"github.com/scishell/scishell/interp/machine"
	"github.com/scishell/scishell/interp/rtype"
)

// WithProgram adds a program's functions and types to what some rules can copy. Whoever unpacks
// them must have loaded the same cells.
func WithProgram(program *lower.Program, outer parcel.Rules) parcel.Rules {
	rules := outer
	rules.Special = func(t reflect.Type) bool { return t.Kind() == reflect.Func || outer.Special(t) }
	rules.Reduce = func(v reflect.Value) (*parcel.StandIn, error) {
		if v.Kind() != reflect.Func {
			return outer.Reduce(v)
		}
		if kernel := native.Reduce(v); kernel != nil {
			return kernel, nil
		}
		s, err := (&Closed{Program: program}).reduceFunc(v)
		if s == nil && err == nil && rtype.Body(machine.FuncWord(v)) != nil {
			err = errors.New("it holds a function that was made by reflection")
		}
		return s, err
	}
	rules.Revive = func(t reflect.Type, s *parcel.StandIn) (reflect.Value, error) {
		if t.Kind() != reflect.Func {
			return outer.Revive(t, s)
		}
		if kernel := native.Revive(t, s); kernel.IsValid() {
			return kernel, nil
		}
		return reviveFunc(program, t, s)
	}
	rules.NameType = func(t reflect.Type) (scope, name string, ok bool) {
		owner, static := rtype.Origin(t)
		if owner != program {
			return "", "", false
		}
		program.Lock()
		defer program.Unlock()
		address, unnamed := program.AddressOfType(static)
		data, err := parcel.Pack(address, parcel.Rules{})
		return "", string(data), errors.Join(unnamed, err) == nil
	}
	rules.FindType = Follow(func(string) (*lower.Program, *machine.World, error) { return program, nil, nil }).FindType
	return rules
}
