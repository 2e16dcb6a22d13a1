package check

import (
	"fmt"
	"go/types"
	"reflect"

	"github.com/scishell/scishell/interp/stdlib"
)

// compiled ties what go/types knows of compiled packages to their symbols in this program.
type compiled struct {
	hosts       map[string]map[string]reflect.Value
	tables      map[string]map[string]any
	interpreted map[*types.Package]bool
	types       map[*types.TypeName]reflect.Type
	views       map[reflect.Type]types.Type
	explored    map[types.Type]bool
}

func newCompiled() compiled {
	return compiled{
		tables: map[string]map[string]any{}, interpreted: map[*types.Package]bool{},
		types: map[*types.TypeName]reflect.Type{}, views: map[reflect.Type]types.Type{}, explored: map[types.Type]bool{},
	}
}

func (c *compiled) symbols(path string) map[string]any {
	table, ok := c.tables[path]
	if !ok {
		table = stdlib.Symbols(path)
		c.tables[path] = table
	}
	return table
}

// Interpreted reports whether pkg runs from source.
func (c *Checker) Interpreted(pkg *types.Package) bool {
	return pkg == c.main || c.compiled.interpreted[pkg]
}

// Hosted reports whether pkg is one of the library's hosts.
func (c *Checker) Hosted(pkg *types.Package) bool { return c.compiled.hosts[pkg.Path()] != nil }

// Symbol returns a compiled function, or the address of a compiled variable.
func (c *Checker) Symbol(obj types.Object) (reflect.Value, bool) {
	if value, ok := c.compiled.hosts[obj.Pkg().Path()][obj.Name()]; ok {
		return value, true
	}
	symbol, ok := c.compiled.symbols(obj.Pkg().Path())[obj.Name()]
	return reflect.ValueOf(symbol), ok
}

// CompiledType returns the compiled form of t, or nil if it must be made at run time.
func (c *Checker) CompiledType(t *types.Named) (reflect.Type, error) {
	name := t.Obj()
	if c.Interpreted(name.Pkg()) {
		return nil, nil
	}
	if known := c.compiled.types[name]; known != nil {
		return known, nil
	}
	if pointer, ok := c.Symbol(name); ok {
		return pointer.Type().Elem(), nil
	}
	if t.TypeArgs().Len() > 0 && t.NumMethods() == 0 { // such as iter.Seq
		return nil, nil
	}
	// No table lists it, so it can only have been reached from something that one does list.
	for path := range c.imported {
		for symbolName, symbol := range c.compiled.symbols(path) {
			switch obj, rt := c.packages[path].Scope().Lookup(symbolName), reflect.TypeOf(symbol); obj.(type) {
			case *types.Func:
				c.compiled.explore(obj.Type(), rt)
			case *types.Var, *types.TypeName:
				c.compiled.explore(obj.Type(), rt.Elem())
			}
		}
	}
	if known := c.compiled.types[name]; known != nil {
		return known, nil
	}
	return nil, fmt.Errorf("the type %v is not available in cells", t)
}

// explore walks the two forms of one type side by side, and notes the named types on the way.
func (c *compiled) explore(t types.Type, rt reflect.Type) {
	t = types.Unalias(t)
	if c.explored[t] {
		return
	}
	c.explored[t] = true
	switch t := t.(type) {
	case *types.Named:
		if t.TypeArgs().Len() == 0 && t.Obj().Name() == rt.Name() {
			c.types[t.Obj()] = rt
			c.explore(t.Underlying(), rt)
			for m := range t.Methods() {
				if method, ok := reflect.PointerTo(rt).MethodByName(m.Name()); ok {
					c.exploreSignature(m.Signature(), method.Type, 1)
				}
			}
		}
	case *types.Map:
		if rt.Kind() == reflect.Map {
			c.explore(t.Key(), rt.Key())
			c.explore(t.Elem(), rt.Elem())
		}
	case interface{ Elem() types.Type }:
		if kind := rt.Kind(); kind == reflect.Pointer || kind == reflect.Slice || kind == reflect.Array || kind == reflect.Chan {
			c.explore(t.Elem(), rt.Elem())
		}
	case *types.Struct:
		for field := range t.Fields() {
			if rt.Kind() == reflect.Struct {
				if compiled, ok := rt.FieldByName(field.Name()); ok {
					c.explore(field.Type(), compiled.Type)
				}
			}
		}
	case *types.Interface:
		for m := range t.Methods() {
			if method, ok := rt.MethodByName(m.Name()); ok {
				c.exploreSignature(m.Signature(), method.Type, 0)
			}
		}
	case *types.Signature:
		c.exploreSignature(t, rt, 0)
	}
}

func (c *compiled) exploreSignature(t *types.Signature, rt reflect.Type, receivers int) {
	if rt.Kind() != reflect.Func || rt.NumIn() != t.Params().Len()+receivers || rt.NumOut() != t.Results().Len() {
		return // it differs on this platform
	}
	for i := range t.Params().Len() {
		c.explore(t.Params().At(i).Type(), rt.In(i+receivers))
	}
	for i := range t.Results().Len() {
		c.explore(t.Results().At(i).Type(), rt.Out(i))
	}
}
