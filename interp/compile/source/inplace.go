package source

import (
	"go/ast"
	"go/token"
	"go/types"
)

// onlyReadsFields reports whether all that a body does with a struct is to read fields of basic
// types from it. The same text then means the same for a pointer to the struct, which spares the
// loop a copy of every record.
func onlyReadsFields(block *ast.BlockStmt, info *types.Info, param *types.Var) bool {
	if _, ok := param.Type().Underlying().(*types.Struct); !ok {
		return false
	}
	only := true
	ast.PreorderStack(block, nil, func(node ast.Node, stack []ast.Node) bool {
		// By name, so that a variable that shadows the parameter can only make the answer no.
		if ident, ok := node.(*ast.Ident); ok && ident.Name == param.Name() {
			only = only && readsField(ident, stack, info)
		}
		return only
	})
	return only
}

func readsField(ident *ast.Ident, stack []ast.Node, info *types.Info) bool {
	for _, outer := range stack {
		if _, ok := outer.(*ast.FuncLit); ok { // it might outlive the call
			return false
		}
	}
	var field ast.Expr = ident
	for len(stack) > 0 {
		selector, ok := stack[len(stack)-1].(*ast.SelectorExpr)
		if !ok || selector.X != field {
			break
		}
		field, stack = selector, stack[:len(stack)-1]
	}
	t := info.TypeOf(field)
	if field == ast.Expr(ident) || t == nil {
		return false
	}
	if _, basic := t.Underlying().(*types.Basic); !basic {
		return false
	}
	switch use := stack[len(stack)-1].(type) {
	case *ast.BinaryExpr, *ast.CallExpr, *ast.ReturnStmt, *ast.CompositeLit, *ast.KeyValueExpr,
		*ast.IndexExpr, *ast.SliceExpr, *ast.IfStmt, *ast.SwitchStmt:
		return true
	case *ast.UnaryExpr:
		return use.Op != token.AND
	case *ast.AssignStmt:
		return field.Pos() > use.TokPos
	}
	return false
}
