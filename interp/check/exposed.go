package check

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
)

// exposed returns the variables that a cell does more than read, outside its functions and within them.
func (cell *Cell) exposed() (byStatements, byFunctions []*types.Var) {
	for _, file := range cell.files() {
		ast.PreorderStack(file, nil, func(node ast.Node, around []ast.Node) bool {
			ident, _ := node.(*ast.Ident)
			v, ok := cell.info.Uses[ident].(*types.Var)
			if !ok || v.Kind() != types.PackageVar || v.Pkg() != cell.checker.main || onlyRead(cell.info, ident, around) {
				return true
			}
			if slices.ContainsFunc(around, cell.isFunction) {
				byFunctions = append(byFunctions, v)
			} else {
				byStatements = append(byStatements, v)
			}
			return true
		})
	}
	return byStatements, byFunctions
}

// isFunction reports whether a node is a function other than the one that holds the cell's statements.
func (cell *Cell) isFunction(node ast.Node) bool {
	switch node := node.(type) {
	case *ast.FuncLit:
		return true
	case *ast.FuncDecl:
		return cell.tree.statements == nil || node.Body != cell.tree.body()
	}
	return false
}

// onlyRead reports whether the code around e leaves all that e reaches as it is, and keeps no way to it.
func onlyRead(info *types.Info, e ast.Expr, around []ast.Node) bool {
	for _, node := range slices.Backward(around) {
		if !selectsPart(info, node, e) {
			return readsOnly(info, node, e)
		}
		e = node.(ast.Expr)
	}
	return false
}

func selectsPart(info *types.Info, node ast.Node, e ast.Expr) bool {
	switch node := node.(type) {
	case *ast.ParenExpr, *ast.StarExpr:
		return true
	case *ast.IndexExpr:
		return node.X == e
	case *ast.SliceExpr:
		return node.X == e
	case *ast.SelectorExpr:
		selected := info.Selections[node]
		return selected != nil && selected.Kind() == types.FieldVal
	}
	return false
}

func readsOnly(info *types.Info, node ast.Node, e ast.Expr) bool {
	t := info.TypeOf(e)
	if t == nil {
		return false
	}
	switch node := node.(type) {
	case *ast.UnaryExpr:
		return node.Op != token.AND && selfContained(t)
	case *ast.IncDecStmt:
		return false
	case *ast.AssignStmt:
		return !slices.Contains(node.Lhs, e) && selfContained(t)
	case *ast.SelectorExpr: // a method, which may take the address
		method, ok := info.Uses[node.Sel].(*types.Func)
		return ok && method.Signature().Recv() != nil && selfContained(method.Signature().Recv().Type()) && selfContained(t)
	case *ast.RangeStmt:
		return node.X == e && yieldsCopies(t)
	case *ast.CallExpr:
		name, _ := ast.Unparen(node.Fun).(*ast.Ident)
		if builtin, ok := info.Uses[name].(*types.Builtin); ok && (builtin.Name() == "len" || builtin.Name() == "cap") {
			return true
		}
	}
	return selfContained(t)
}

// yieldsCopies reports whether a range over a type gives only values that are selfContained.
func yieldsCopies(t types.Type) bool {
	switch t := t.Underlying().(type) {
	case *types.Slice:
		return selfContained(t.Elem())
	case *types.Map:
		return selfContained(t.Key()) && selfContained(t.Elem())
	}
	return selfContained(t)
}

// selfContained reports whether a copy of a value shares nothing with it that could be changed.
func selfContained(t types.Type) bool {
	switch t := t.Underlying().(type) {
	case *types.Basic:
		return t.Kind() != types.UnsafePointer
	case *types.Array:
		return selfContained(t.Elem())
	case *types.Struct:
		for field := range t.Fields() {
			if !selfContained(field.Type()) {
				return false
			}
		}
		return true
	case *types.Tuple: // as in v, ok := m[key]
		return t.Len() == 2 && selfContained(t.At(0).Type())
	}
	return false
}
