package check

import (
	"go/ast"
	"go/types"
	"reflect"
	"slices"
	"unsafe"
)

// attachMethods gives the types of earlier cells the methods that this cell declares for them.
// It runs before any signature or body is checked.
func (cell *Cell) attachMethods() {
	seen := map[[2]any]bool{}
	for _, decl := range cell.tree.declarations.Decls {
		decl, ok := decl.(*ast.FuncDecl)
		if !ok || decl.Recv == nil || len(decl.Recv.List) == 0 || decl.Name.Name == "_" {
			continue
		}
		named := cell.earlierType(decl.Recv.List[0].Type)
		method, ok := cell.info.Defs[decl.Name].(*types.Func)
		if named == nil || !ok {
			continue
		}
		key := [2]any{named, method.Name()}
		if seen[key] {
			cell.fail(decl.Name.Pos(), "method "+named.Obj().Name()+"."+method.Name()+" already declared in this cell")
		}
		seen[key] = true
		if s, ok := named.Underlying().(*types.Struct); ok {
			for field := range s.Fields() {
				if field.Name() == method.Name() {
					cell.fail(decl.Name.Pos(), "field and method with the same name "+method.Name())
				}
			}
		}
		before := slices.Collect(named.Methods())
		others := slices.DeleteFunc(slices.Clone(before), func(m *types.Func) bool { return m.Name() == method.Name() })
		cell.checker.setMethods(named, append(others, method))
		cell.undo = append(cell.undo, func() { cell.checker.setMethods(named, before) })
		if !slices.Contains(cell.Changed, named) {
			cell.Changed = append(cell.Changed, named)
		}
	}
}

// earlierType returns the type of an earlier cell that a receiver names, or nil.
func (cell *Cell) earlierType(receiver ast.Expr) *types.Named {
	switch x := ast.Unparen(receiver).(type) {
	case *ast.StarExpr:
		return cell.earlierType(x.X)
	case *ast.IndexExpr:
		return cell.earlierType(x.X)
	case *ast.IndexListExpr:
		return cell.earlierType(x.X)
	case *ast.Ident:
		main := cell.checker.main
		_, obj := main.Scope().LookupParent(x.Name, 0)
		if obj, ok := obj.(*types.TypeName); ok {
			named, ok := types.Unalias(obj.Type()).(*types.Named)
			if ok && named.Obj().Pkg() == main && named.Obj() != main.Scope().Lookup(named.Obj().Name()) && !types.IsInterface(named) {
				return named.Origin()
			}
		}
	}
	return nil
}

// Rewind gives types back the methods that the generic function fn was checked against, where
// later cells have replaced them, until restore is called. Building an instance looks them up again.
func (c *Checker) Rewind(fn *types.Func) (restore func()) {
	var cell Cell
	put := func(receiver types.Type, member types.Object, direct bool) {
		name, ok := declaration(receiver).(*types.TypeName)
		if !ok || name.Pkg() != c.main {
			return
		}
		named, ok := name.Type().(*types.Named)
		if !ok || types.IsInterface(named) {
			return
		}
		before := slices.Collect(named.Methods())
		method, _ := member.(*types.Func)
		i := slices.IndexFunc(before, func(m *types.Func) bool { return m.Name() == member.Name() })
		if i < 0 || method != nil && before[i] == method.Origin() {
			return
		}
		then := slices.Delete(slices.Clone(before), i, i+1)
		if method != nil && direct {
			then = append(then, method.Origin())
		}
		c.setMethods(named, then)
		cell.undo = append(cell.undo, func() { c.setMethods(named, before) })
	}
	if receiver := fn.Signature().Recv(); receiver != nil {
		put(receiver.Type(), fn, true)
	}
	decl := c.decls[fn]
	ast.Inspect(decl.Syntax, func(node ast.Node) bool {
		if selector, ok := node.(*ast.SelectorExpr); ok && decl.Info.Selections[selector] != nil {
			selection := decl.Info.Selections[selector]
			put(selection.Recv(), selection.Obj(), len(selection.Index()) == 1)
			if method, ok := selection.Obj().(*types.Func); ok && len(selection.Index()) > 1 {
				put(method.Signature().Recv().Type(), method, true)
			}
		}
		return true
	})
	return cell.Abandon
}

// private returns an unexported field of a struct of go/types, which has no way to take a method back.
func private(pointer reflect.Value, name string) reflect.Value {
	field := pointer.Elem().FieldByName(name)
	return reflect.NewAt(field.Type(), unsafe.Pointer(field.UnsafeAddr())).Elem()
}

// hasMethods is the state of an instance of a generic type that has copied all its methods.
const hasMethods = 1 << 2

func (c *Checker) setMethods(named *types.Named, methods []*types.Func) {
	if named.TypeParams() != nil {
		for _, instance := range c.instancesOf(named) {
			t := reflect.ValueOf(instance)
			instance.Underlying() // so that it is unpacked
			private(t, "methods").SetZero()
			state := private(t, "state_")
			state.SetUint(state.Uint() &^ hasMethods)
			private(private(t, "inst"), "expandedMethods").SetZero()
			private(private(t, "inst"), "ctxt").Set(reflect.ValueOf(types.NewContext()))
		}
	}
	private(reflect.ValueOf(named), "methods").Set(reflect.ValueOf(methods))
}

// instancesOf finds the instances of a generic type that later cells could come upon.
func (c *Checker) instancesOf(generic *types.Named) (instances []*types.Named) {
	seen := map[types.Type]bool{}
	var visit func(types.Type)
	visit = func(t types.Type) {
		if t == nil || seen[t] {
			return
		}
		seen[t] = true
		switch t := types.Unalias(t).(type) {
		case *types.Named:
			if t != generic && t.Origin() == generic {
				instances = append(instances, t)
			}
			for arg := range t.TypeArgs().Types() {
				visit(arg)
			}
			if t.Obj().Pkg() == c.main || t.TypeArgs().Len() > 0 {
				visit(t.Underlying())
				for _, method := range private(reflect.ValueOf(t), "methods").Interface().([]*types.Func) {
					if method != nil {
						visit(method.Type())
					}
				}
			}
		case *types.Map:
			visit(t.Key())
			visit(t.Elem())
		case interface{ Elem() types.Type }:
			visit(t.Elem())
		case *types.Struct:
			for field := range t.Fields() {
				visit(field.Type())
			}
		case *types.Interface:
			for method := range t.Methods() {
				visit(method.Type())
			}
		case *types.Signature:
			visit(t.Params())
			visit(t.Results())
		case *types.Tuple:
			for v := range t.Variables() {
				visit(v.Type())
			}
		}
	}
	for _, obj := range c.names {
		visit(obj.Type())
	}
	for fn, decl := range c.decls {
		if signature := fn.Signature(); fn.Pkg() == c.main && (signature.TypeParams() != nil || signature.RecvTypeParams() != nil) {
			ast.Inspect(decl.Syntax, func(node ast.Node) bool {
				if expr, ok := node.(ast.Expr); ok {
					visit(decl.Info.TypeOf(expr))
				}
				return true
			})
		}
	}
	return instances
}
