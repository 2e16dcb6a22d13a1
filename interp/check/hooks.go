package check

import (
	"go/ast"
	"go/token"
	"go/types"
	"strconv"
)

// hooks runs code in the middle of type checking. go/types has no such callback, but it does ask
// for the size of x when it comes to unsafe.Sizeof(x).
type hooks struct {
	types.Sizes
	pkg     *types.Package
	actions map[types.Type]func()
}

func newHooks(pkg *types.Package, sizes types.Sizes) *hooks {
	pkg.Scope().Insert(types.NewPkgName(token.NoPos, pkg, hidden+"unsafe", types.Unsafe))
	return &hooks{Sizes: sizes, pkg: pkg, actions: map[types.Type]func(){}}
}

// when returns a constant expression that runs action as it is checked.
func (h *hooks) when(action func()) ast.Expr {
	marker := types.NewVar(token.NoPos, h.pkg, hidden+strconv.Itoa(len(h.actions)), types.NewPointer(types.Typ[types.Int]))
	h.pkg.Scope().Insert(marker)
	h.actions[marker.Type()] = action
	return &ast.CallExpr{
		Fun:  &ast.SelectorExpr{X: ast.NewIdent(hidden + "unsafe"), Sel: ast.NewIdent("Sizeof")},
		Args: []ast.Expr{ast.NewIdent(marker.Name())},
	}
}

// Sizeof implements types.Sizes.
func (h *hooks) Sizeof(t types.Type) int64 {
	if action := h.actions[t]; action != nil {
		action()
	}
	return h.Sizes.Sizeof(t)
}
