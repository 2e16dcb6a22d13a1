package lower

import (
	"errors"
	"fmt"
	"go/token"
	"go/types"
	"iter"
	"slices"

	"github.com/scishell/scishell/interp/check"
	"github.com/scishell/scishell/interp/machine"
)

// This file names types and units so that a program that has loaded the same cells finds them.
// The caller holds the program's lock.

// TypeAddress names a type.
type TypeAddress struct {
	form    form
	number  int // a kind, length, direction or count of parameters
	object  check.Address
	parts   []TypeAddress
	members []member // of a struct or interface, one for each part
}

type form int

const (
	basic form = iota
	named
	pointer
	slice
	array
	mapping
	channel
	function
	variadic
	structure
	methods
)

type member struct {
	name, pkg, tag string
	embedded       bool
}

func memberOf(obj types.Object) member {
	if obj.Pkg() == nil {
		return member{name: obj.Name()}
	}
	return member{name: obj.Name(), pkg: obj.Pkg().Path()}
}

func typesOf(vars ...iter.Seq[*types.Var]) (list []types.Type) {
	for _, some := range vars {
		for v := range some {
			list = append(list, v.Type())
		}
	}
	return list
}

// AddressOfType returns the address of t.
func (p *Program) AddressOfType(t types.Type) (a TypeAddress, err error) {
	var parts []types.Type
	switch t := types.Unalias(t).(type) {
	case *types.Basic:
		a.number = int(t.Kind())
	case *types.Named:
		a.form, parts = named, slices.Collect(t.TypeArgs().Types())
		if a.object, err = p.Checker.AddressOf(t.Origin().Obj()); err != nil {
			return a, err
		}
	case *types.Pointer:
		a.form, parts = pointer, []types.Type{t.Elem()}
	case *types.Slice:
		a.form, parts = slice, []types.Type{t.Elem()}
	case *types.Array:
		a.form, a.number, parts = array, int(t.Len()), []types.Type{t.Elem()}
	case *types.Map:
		a.form, parts = mapping, []types.Type{t.Key(), t.Elem()}
	case *types.Chan:
		a.form, a.number, parts = channel, int(t.Dir()), []types.Type{t.Elem()}
	case *types.Signature:
		a.form, a.number, parts = function, t.Params().Len(), typesOf(t.Params().Variables(), t.Results().Variables())
		if t.Variadic() {
			a.form = variadic
		}
	case *types.Struct:
		a.form, parts = structure, typesOf(t.Fields())
		for i := range t.NumFields() {
			m := memberOf(t.Field(i))
			m.tag, m.embedded = t.Tag(i), t.Field(i).Embedded()
			a.members = append(a.members, m)
		}
	case *types.Interface:
		a.form = methods
		for method := range t.Methods() {
			a.members, parts = append(a.members, memberOf(method)), append(parts, method.Type())
		}
	default:
		return a, fmt.Errorf("the type %v has no run-time form", t)
	}
	a.parts, err = each(parts, p.AddressOfType)
	return a, err
}

func each[T, U any](list []T, convert func(T) (U, error)) (converted []U, err error) {
	converted = make([]U, len(list))
	for i := 0; i < len(list) && err == nil; i++ {
		converted[i], err = convert(list[i])
	}
	return converted, err
}

// TypeAt returns the type that has an address.
func (p *Program) TypeAt(a TypeAddress) (types.Type, error) {
	parts, err := each(a.parts, p.TypeAt)
	if err != nil {
		return nil, err
	}
	switch a.form {
	case basic:
		return types.Typ[a.number], nil
	case named:
		obj := p.Checker.ObjectAt(a.object)
		if obj == nil {
			return nil, fmt.Errorf("the type %s.%s is not known", a.object.Package, a.object.Name)
		} else if len(parts) == 0 {
			return obj.Type(), nil
		}
		return types.Instantiate(nil, obj.Type(), parts, false)
	case pointer:
		return types.NewPointer(parts[0]), nil
	case slice:
		return types.NewSlice(parts[0]), nil
	case array:
		return types.NewArray(parts[0], int64(a.number)), nil
	case mapping:
		return types.NewMap(parts[0], parts[1]), nil
	case channel:
		return types.NewChan(types.ChanDir(a.number), parts[0]), nil
	case function, variadic:
		vars := make([]*types.Var, len(parts))
		for i, t := range parts {
			vars[i] = types.NewParam(token.NoPos, nil, "", t)
		}
		return types.NewSignatureType(nil, nil, nil, types.NewTuple(vars[:a.number]...), types.NewTuple(vars[a.number:]...), a.form == variadic), nil
	}
	return p.withMembers(a, parts), nil
}

// withMembers returns a struct or an interface.
func (p *Program) withMembers(a TypeAddress, parts []types.Type) types.Type {
	var fields []*types.Var
	var tags []string
	var functions []*types.Func
	for i, m := range a.members {
		var pkg *types.Package
		if m.pkg != "" {
			pkg = p.Checker.PackageAt(m.pkg)
		}
		if a.form == methods {
			functions = append(functions, types.NewFunc(token.NoPos, pkg, m.name, parts[i].(*types.Signature)))
		} else {
			fields, tags = append(fields, types.NewField(token.NoPos, pkg, m.name, parts[i], m.embedded)), append(tags, m.tag)
		}
	}
	if a.form == methods {
		return types.NewInterfaceType(functions, nil).Complete()
	}
	return types.NewStruct(fields, tags)
}

// UnitAddress names a unit: a declared function, or what is reached from one by a path of mentions.
type UnitAddress struct {
	object   check.Address
	typeArgs []TypeAddress
	mentions []int
}

// AddressOfUnit returns the address of u.
func (p *Program) AddressOfUnit(u *Unit) (a UnitAddress, err error) {
	for ; u.Object == nil; u = u.mentioner {
		if u.mentioner == nil {
			return a, errors.New("it holds a method that was taken by reflection")
		}
		a.mentions = slices.Insert(a.mentions, 0, slices.Index(u.mentioner.mentions, u))
	}
	if a.object, err = p.Checker.AddressOf(u.Object); err == nil {
		a.typeArgs, err = each(u.TypeArgs, p.AddressOfType)
	}
	return a, err
}

// UnitAt returns the unit that has an address, lowered.
func (p *Program) UnitAt(a UnitAddress) (*Unit, error) {
	typeArgs, err := each(a.typeArgs, p.TypeAt)
	if err != nil {
		return nil, err
	}
	fn, ok := p.Checker.ObjectAt(a.object).(*types.Func)
	if !ok {
		return nil, fmt.Errorf("the function %s.%s is not known", a.object.Package, a.object.Name)
	}
	u := p.declaredUnit(fn, typeArgs)
	for _, mention := range a.mentions {
		if err := p.Lower(u); err != nil {
			return nil, err
		}
		u = u.mentions[mention]
	}
	return u, p.Lower(u)
}

// VariableAt returns the storage of the variable that has an address.
func (p *Program) VariableAt(address check.Address) (*machine.Global, error) {
	v, ok := p.Checker.ObjectAt(address).(*types.Var)
	if !ok {
		return nil, fmt.Errorf("the variable %s.%s is not known", address.Package, address.Name)
	}
	return p.Variable(v)
}
