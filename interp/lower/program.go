// Package lower turns checked functions into code for package machine.
//
// It works from SSA, in which x/tools has already instantiated generics, made methods into
// functions, and settled evaluation order, loop variables and loops over functions. What is left
// is a few dozen kinds of instruction: arithmetic and jumps are printed as source for yaegi, and
// each of the others becomes a step.
//
// Every function is built alone, when first needed, in an SSA program that is then thrown away.
// Functions are linked by their go/types objects, so no stale definition outlives a cell.
package lower

import (
	"fmt"
	"go/ast"
	"go/types"
	"reflect"
	"slices"
	"strings"
	"sync"

	"golang.org/x/tools/go/ssa"

	"github.com/scishell/scishell/internal/place"
	"github.com/scishell/scishell/interp/check"
	"github.com/scishell/scishell/interp/host"
	"github.com/scishell/scishell/interp/machine"
	"github.com/scishell/scishell/interp/rtype"
)

// Program is all the code of a session. Running code takes its lock to lower what it calls.
// Everyone else holds the lock while using the program or its checker.
type Program struct {
	sync.Mutex
	Checker *check.Checker
	// Wrap, unless nil, returns what to call in place of a function of the library's hosts.
	Wrap func(*Unit, reflect.Value) reflect.Value
	ID   string // names it to other processes, once that is needed

	world     *machine.World
	types     *rtype.Table
	declared  map[*types.Func][]*Unit // one for each list of type arguments
	units     map[*machine.Function]*Unit
	compiled  map[uintptr]*Unit // by entry point, those that were used as values
	globals   map[*types.Var]*machine.Global
	held      map[*types.Var]bool // variables that code uses which outlives its cell
	unlowered []*Unit             // users' functions that have been mentioned
}

// Unit is a function, a function literal, a wrapper for a method, or an instance of one of these.
type Unit struct {
	Function *machine.Function
	// Object is the function or method as declared. It is nil for literals and wrappers.
	Object   *types.Func
	TypeArgs []types.Type
	// Parent is the function that a literal is written in.
	Parent *Unit
	// Compiled is set for a function of the host program, which has nothing below.
	Compiled bool

	// These are set by Lower. A wrapper that proves needless becomes an Alias of its method.
	Alias     *Unit
	SSA       *ssa.Function
	Callees   map[*ssa.Function]*Unit // the functions that it mentions
	Boxed     []reflect.Type          // the types that it puts into interfaces
	FreeTypes []reflect.Type          // of its free variables

	mentioner *Unit   // of a literal or wrapper
	mentions  []*Unit // the literals and wrappers among its Callees, in order

	build func() *ssa.Function
	code  *machine.Code
	err   error
}

// NewProgram returns an empty program whose functions belong to world.
func NewProgram(checker *check.Checker, world *machine.World) *Program {
	p := &Program{
		Checker: checker, world: world, declared: map[*types.Func][]*Unit{}, units: map[*machine.Function]*Unit{},
		compiled: map[uintptr]*Unit{}, globals: map[*types.Var]*machine.Global{}, held: map[*types.Var]bool{},
	}
	p.types = rtype.NewTable(p, checker.CompiledType, p.method)
	return p
}

// Load lowers the users' code that fns reach, and returns fns. So a cell is refused before it
// runs, and its functions keep the methods that they were checked against.
func (p *Program) Load(fns []*types.Func) (loaded []*machine.Function, err error) {
	p.unlowered = nil
	for _, fn := range fns {
		if signature := fn.Signature(); signature.TypeParams() == nil && signature.RecvTypeParams() == nil {
			loaded = append(loaded, p.declaredUnit(fn, nil).Function)
			continue
		}
		decl := p.Checker.Decl(fn) // it may be lowered at any later time
		ast.Inspect(decl.Syntax, func(node ast.Node) bool {
			ident, _ := node.(*ast.Ident)
			if v, ok := decl.Info.Uses[ident].(*types.Var); ok {
				p.held[v] = true
			}
			return true
		})
	}
	for i := 0; i < len(p.unlowered); i++ {
		if err := p.Lower(p.unlowered[i]); err != nil {
			return nil, err
		}
	}
	return loaded, nil
}

// Forget makes code that is lowered from now on see the present methods of a type.
func (p *Program) Forget(changed *types.Named) {
	p.types.Forget(changed)
	for fn, instances := range p.declared {
		p.declared[fn] = slices.DeleteFunc(instances, func(u *Unit) bool {
			return slices.ContainsFunc(u.TypeArgs, func(t types.Type) bool { return rtype.Mentions(t, changed) })
		})
	}
}

// Type returns the run-time form of t.
func (p *Program) Type(t types.Type) (rt reflect.Type, err error) {
	defer func() {
		if failure := recover(); failure != nil {
			err = fmt.Errorf("%v", failure)
		}
	}()
	return p.types.Of(t), nil
}

// Variable returns the storage of a package-level variable, making it on first use.
func (p *Program) Variable(v *types.Var) (*machine.Global, error) {
	if p.globals[v] != nil {
		return p.globals[v], nil
	}
	t, err := p.Type(v.Type())
	if err != nil {
		return nil, err
	}
	global := &machine.Global{Name: v.Name(), Type: t}
	if p.Checker.Interpreted(v.Pkg()) {
		if err := machine.Fits(1, t.Size()); err != nil {
			return nil, err
		}
		global.Address = reflect.New(t).UnsafePointer()
	} else if address, ok := p.Checker.Symbol(v); ok {
		global.Address = address.UnsafePointer()
	} else {
		return nil, fmt.Errorf("%s.%s is not available in cells", v.Pkg().Name(), v.Name())
	}
	p.globals[v] = global
	return global, nil
}

// Release frees the values of variables that no later cell can name, unless a function uses them.
func (p *Program) Release(vars []*types.Var) {
	for _, v := range vars {
		if global := p.globals[v]; global != nil && !p.held[v] && v.Pkg() == p.Checker.Main() {
			global.Address = nil
			delete(p.globals, v)
		}
	}
}

// UnitOf returns the unit of an interpreted function.
func (p *Program) UnitOf(fn *machine.Function) *Unit { return p.units[fn] }

// CompiledUnit returns the unit of a compiled function that code has used as a value, or nil.
func (p *Program) CompiledUnit(fn reflect.Value) *Unit {
	return p.compiled[uintptr(machine.FuncWord(fn))]
}

// User reports whether u was written in a cell.
func (p *Program) User(u *Unit) bool {
	for u.Parent != nil {
		u = u.Parent
	}
	return u.Object != nil && u.Object.Pkg() == p.Checker.Main()
}

// Lower fills in an interpreted unit. Its error is a *place.Error.
func (p *Program) Lower(u *Unit) error {
	if u.code != nil || u.err != nil || u.Compiled {
		return u.err
	}
	e := &emitter{program: p, unit: u}
	if u.Object != nil {
		e.site = u.Object.Pos()
	}
	defer func() { u.build = nil }()
	u.err = func() (err error) {
		defer func() {
			switch failure := recover().(type) {
			case nil:
			case *place.Error:
				err = failure
			default:
				err = place.Errorf(p.Checker.Position(e.site), "cells cannot run this: %v", failure)
			}
		}()
		if u.SSA = u.build(); u.Object == nil && len(u.SSA.Blocks) == 0 {
			u.Alias = p.unitOf(u.SSA, nil)
			err = p.Lower(u.Alias)
			u.code = u.Alias.code
			return err
		}
		u.code = e.emit()
		return nil
	}()
	return u.err
}

func (p *Program) interpreted(u *Unit, build func() *ssa.Function) *Unit {
	u.build = build
	u.Function = p.world.NewFunction(func() (*machine.Code, error) {
		p.Lock()
		defer p.Unlock()
		err := p.Lower(u)
		return u.code, err
	})
	p.units[u.Function] = u
	if p.User(u) {
		p.unlowered = append(p.unlowered, u)
	}
	return u
}

// unitOf returns the unit for a function that parent mentions.
func (p *Program) unitOf(fn *ssa.Function, parent *Unit) *Unit {
	if fn.Parent() != nil {
		return p.interpreted(&Unit{Parent: parent}, func() *ssa.Function { return fn })
	}
	if isWrapper(fn) {
		return p.interpreted(&Unit{}, func() *ssa.Function { return fn })
	}
	return p.declaredUnit(fn.Object().(*types.Func), fn.TypeArgs())
}

func isWrapper(fn *ssa.Function) bool {
	return strings.HasPrefix(fn.Synthetic, "wrapper ") || strings.HasPrefix(fn.Synthetic, "thunk ") || strings.HasPrefix(fn.Synthetic, "bound ")
}

func (p *Program) declaredUnit(fn *types.Func, typeArgs []types.Type) *Unit {
	origin := fn.Origin()
	for _, u := range p.declared[origin] {
		if slices.EqualFunc(u.TypeArgs, typeArgs, types.Identical) {
			return u
		}
	}
	u := &Unit{Object: origin, TypeArgs: typeArgs}
	if value, ok := p.compiledFunc(fn, typeArgs); ok {
		if p.Wrap != nil && p.Checker.Hosted(fn.Pkg()) {
			value = p.Wrap(u, value)
		}
		u.Compiled, u.Function = true, machine.NewHost(value, p.Checker.Hosted(fn.Pkg()))
		p.compiled[uintptr(machine.FuncWord(value))] = u
	} else {
		p.interpreted(u, func() *ssa.Function {
			if len(typeArgs) > 0 && p.User(u) {
				defer p.Checker.Rewind(origin)()
			}
			return p.buildDeclared(origin, typeArgs)
		})
	}
	p.declared[origin] = append(p.declared[origin], u)
	return u
}

// compiledFunc returns the compiled form of fn, or false if it runs from source.
// It panics with an error if it has neither.
func (p *Program) compiledFunc(fn *types.Func, typeArgs []types.Type) (reflect.Value, bool) {
	if fn.Pkg() == p.Checker.Main() || fn.Pkg() == p.Checker.Library() {
		return reflect.Value{}, false
	}
	name := fn.FullName()
	if reason := host.Refusal(name); reason != "" {
		panic(fmt.Errorf("%s is refused: %s", name, reason))
	}
	value, ok := host.Override(name)
	switch signature := fn.Signature(); {
	case ok:
	case signature.TypeParams() != nil:
		instance, _ := types.Instantiate(nil, signature, typeArgs, false)
		var args []reflect.Type
		for _, arg := range typeArgs {
			args = append(args, p.types.Of(arg))
		}
		value, ok = host.Instance(name, p.types.Of(instance), args)
	case p.Checker.Interpreted(fn.Pkg()):
	case signature.Recv() != nil:
		var method reflect.Method
		method, ok = p.types.Of(signature.Recv().Type()).MethodByName(fn.Name())
		value = method.Func
	default:
		value, ok = p.Checker.Symbol(fn)
	}
	if !ok && !p.Checker.Interpreted(fn.Pkg()) {
		panic(fmt.Errorf("%s is not available", name))
	}
	return value, ok
}

// method returns the code for an entry of a type's method table.
func (p *Program) method(selection *types.Selection) rtype.Method {
	return p.interpreted(&Unit{}, func() *ssa.Function { return p.buildMethod(selection) }).Function
}

// findMethod returns the code of an interface's method for the dynamic type t.
func findMethod(t reflect.Type, method *types.Func) *machine.Function {
	if code, ok := rtype.MethodsOf(t)[method.Id()]; ok {
		return code.(*machine.Function)
	}
	if value, ok := host.Override("(" + t.String() + ")." + method.Name()); ok {
		return machine.NewHost(value, false)
	}
	found, ok := t.MethodByName(method.Name())
	if !ok {
		machine.Current().Fatal("cells cannot call the method %s of %v", method.Name(), t)
	}
	return machine.NewHost(found.Func, false)
}
