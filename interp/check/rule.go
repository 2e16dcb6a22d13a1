package check

import (
	"go/ast"
	"go/types"
)

// An operation is a call x.F(a) where the library has a function F. It means F(x, a) if x has no
// field or method F. Only checking tells x's type, so each starts as a guess and is then revised.
type operation struct {
	call      *ast.CallExpr
	selector  *ast.SelectorExpr
	receiver  ast.Expr
	rewritten bool
}

func (cell *Cell) findOperations() {
	c := cell.checker
	if c.library == nil {
		return
	}
	for _, file := range cell.files() {
		ast.Inspect(file, func(node ast.Node) bool {
			call, ok := node.(*ast.CallExpr)
			if !ok {
				return true
			}
			callee := call.Fun
			switch instance := callee.(type) {
			case *ast.IndexExpr:
				callee = instance.X
			case *ast.IndexListExpr:
				callee = instance.X
			}
			if selector, ok := callee.(*ast.SelectorExpr); ok && c.isOperation(selector.Sel.Name) {
				cell.calls = append(cell.calls, &operation{call: call, selector: selector, receiver: selector.X})
			}
			return true
		})
	}
	packages := c.Packages()
	for _, op := range cell.calls {
		name, _ := op.receiver.(*ast.Ident)
		if !c.members[op.selector.Sel.Name] && (name == nil || packages[name.Name] == "") {
			op.toggle(c.library)
		}
	}
}

func (c *Checker) isOperation(name string) bool {
	fn, ok := c.library.Scope().Lookup(name).(*types.Func)
	return ok && fn.Exported() && fn.Signature().Params().Len() > 0
}

func (op *operation) toggle(library *types.Package) {
	if op.rewritten = !op.rewritten; op.rewritten {
		op.selector.X = &ast.Ident{Name: hidden + library.Name(), NamePos: op.selector.Sel.Pos()}
		op.call.Args = append([]ast.Expr{op.receiver}, op.call.Args...)
	} else {
		op.selector.X, op.call.Args = op.receiver, op.call.Args[1:]
	}
}

// reviseOperations corrects the guesses that the last check proved wrong, and reports if any were.
func (cell *Cell) reviseOperations() (revised bool) {
	for _, op := range cell.calls {
		if applies, known := cell.ruleApplies(op); known && applies != op.rewritten {
			op.toggle(cell.checker.library)
			revised = true
		}
	}
	return revised
}

func (cell *Cell) ruleApplies(op *operation) (applies, known bool) {
	if name, ok := op.receiver.(*ast.Ident); ok {
		if _, ok := cell.info.Uses[name].(*types.PkgName); ok {
			return false, true
		}
	}
	x, ok := cell.info.Types[op.receiver]
	if !ok || x.Type == types.Typ[types.Invalid] {
		return false, false
	}
	member, ambiguous, _ := types.LookupFieldOrMethod(x.Type, true, cell.checker.main, op.selector.Sel.Name)
	return x.IsValue() && member == nil && ambiguous == nil && !cell.checker.FitsByAccident(op.selector.Sel.Name, x.Type), true
}

// FitsByAccident reports whether t is one of the library's own types, which the operation takes only
// because it takes any value. Sum(column any) is thus no method of a dataset.
func (c *Checker) FitsByAccident(operation string, t types.Type) bool {
	signature := c.library.Scope().Lookup(operation).(*types.Func).Signature()
	first := signature.Params().At(0).Type()
	if signature.Variadic() && signature.Params().Len() == 1 {
		first = first.(*types.Slice).Elem()
	}
	takesAny, _ := types.Unalias(first).(*types.Interface)
	return takesAny != nil && takesAny.Empty() && c.libraryType(t) != "" &&
		signature.Results().Len() == 1 && !types.Identical(signature.Results().At(0).Type(), t)
}
