package check

import (
	"cmp"
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"github.com/scishell/scishell/internal/place"
)

// In a Go file the order of declarations does not matter, but a cell's variables are declared by
// its statements, in order. This file deals with the places where that shows.

// moveConstants makes a statement of each constant that measures one of the cell's variables, as in
// `const n = len(primes)`. A type cannot be one, and is refused.
func (cell *Cell) moveConstants() {
	if cell.Program {
		return
	}
	body, file := cell.tree.body(), cell.tree.declarations
	file.Decls = slices.DeleteFunc(file.Decls, func(decl ast.Decl) bool {
		general, ok := decl.(*ast.GenDecl)
		if !ok {
			return false
		}
		at, _ := slices.BinarySearchFunc(body.List, general, func(stmt ast.Stmt, decl *ast.GenDecl) int {
			a, b := cell.checker.Position(stmt.Pos()), cell.checker.Position(decl.Pos())
			return slices.Compare([]int{a.Line, a.Column}, []int{b.Line, b.Column})
		})
		used := usedName(general, declaredNames(body.List[:at]))
		if used != nil && general.Tok == token.TYPE {
			cell.fail(used.Pos(), "a type cannot depend on the variable or constant "+used.Name+" of the same cell; declare the type in the next cell")
		} else if used != nil {
			body.List = slices.Insert(body.List, at, ast.Stmt(&ast.DeclStmt{Decl: general}))
			return true
		}
		return false
	})
}

// usedName returns where a constant expression in decl uses one of names, or nil.
func usedName(decl *ast.GenDecl, names []*ast.Ident) (used *ast.Ident) {
	var search func(ast.Node) bool
	search = func(node ast.Node) bool {
		switch node := node.(type) {
		case *ast.SelectorExpr:
			ast.Inspect(node.X, search)
			return false
		case *ast.Ident:
			if slices.ContainsFunc(names, func(name *ast.Ident) bool { return name.Name == node.Name }) {
				used = node
			}
		}
		return true
	}
	ast.Inspect(decl, func(node ast.Node) bool {
		if spec, ok := node.(*ast.ValueSpec); ok {
			for _, value := range spec.Values {
				ast.Inspect(value, search)
			}
		} else if array, ok := node.(*ast.ArrayType); ok && array.Len != nil {
			ast.Inspect(array.Len, search)
		}
		return true
	})
	return used
}

// beforeInit counts the statements that run before a cell's init functions: the declarations at its start.
func beforeInit(statements []ast.Stmt) (n int) {
	for ; n < len(statements); n++ {
		if _, ok := statements[n].(*ast.DeclStmt); !ok {
			break
		}
	}
	return n
}

// checkOrder refuses a statement that calls or passes on a function which uses a variable that only
// a later statement declares. A Go file would set the variable first; a cell would find it zero.
func (cell *Cell) checkOrder() (err error) {
	functions := map[string][]*ast.FuncDecl{} // by name, as an interface's method may be any of several
	for _, decl := range cell.tree.declarations.Decls {
		if decl, ok := decl.(*ast.FuncDecl); ok {
			functions[decl.Name.Name] = append(functions[decl.Name.Name], decl)
		}
	}
	unset := map[types.Object]bool{}
	statements := cell.tree.body().List
	for _, name := range declaredNames(statements) {
		if v, ok := cell.info.Defs[name].(*types.Var); ok {
			unset[v] = true
		}
	}
	declaredBy := map[types.Object]ast.Stmt{} // a variable may hold the functions that its statement mentions
	var follow func(code ast.Node, origin *ast.Ident)
	follow = func(code ast.Node, origin *ast.Ident) {
		ast.Inspect(code, func(node ast.Node) bool {
			name, _ := node.(*ast.Ident)
			switch obj := cell.info.Uses[name].(type) {
			case *types.Var:
				if origin != nil && unset[obj] && err == nil {
					err = place.Errorf(cell.checker.Position(origin.Pos()), "%s uses %s, which is not declared until line %d; declare it first",
						origin.Name, name.Name, cell.checker.Position(obj.Pos()).Line)
				}
				if stmt := declaredBy[obj]; stmt != nil {
					delete(declaredBy, obj)
					follow(stmt, cmp.Or(origin, name))
				}
			case *types.Func:
				receiver := obj.Signature().Recv()
				var called []*ast.FuncDecl
				functions[name.Name] = slices.DeleteFunc(functions[name.Name], func(decl *ast.FuncDecl) bool {
					if cell.info.Defs[decl.Name] == obj.Origin() || receiver != nil && types.IsInterface(receiver.Type()) && decl.Recv != nil {
						called = append(called, decl)
					}
					return slices.Contains(called, decl)
				})
				for _, decl := range called {
					follow(decl, cmp.Or(origin, name))
				}
			}
			return true
		})
	}
	for i, stmt := range statements {
		if i == beforeInit(statements) {
			for _, decl := range functions["init"] {
				follow(decl, decl.Name)
			}
		}
		ast.Inspect(stmt, func(node ast.Node) bool {
			switch node.(type) {
			case *ast.CallExpr:
				follow(node, nil)
			case *ast.FuncLit, *ast.DeferStmt: // these may run much later
			default:
				return true
			}
			return false
		})
		for _, name := range declaredNames([]ast.Stmt{stmt}) {
			delete(unset, cell.info.Defs[name])
			declaredBy[cell.info.ObjectOf(name)] = stmt
		}
	}
	return err
}

// checkRepeats refuses a goto that runs a declaration again, if that would show: Go makes a new
// variable each time, but a cell has one of each name.
func (cell *Cell) checkRepeats() error {
	statements := cell.tree.body().List
	for end, stmt := range statements {
		for node := range ast.Preorder(stmt) {
			jump, ok := node.(*ast.BranchStmt)
			if !ok || jump.Tok != token.GOTO {
				continue
			}
			label := cell.info.Uses[jump.Label]
			start := slices.IndexFunc(statements[:end+1], func(stmt ast.Stmt) bool { return labelled(stmt, label.Pos()) })
			if start < 0 {
				continue
			}
			for _, name := range declaredNames(statements[start : end+1]) {
				if v, ok := cell.info.Defs[name].(*types.Var); ok && cell.mustBeFresh(v) {
					return place.Errorf(cell.checker.Position(jump.Pos()),
						"this goto would declare the cell's variable %s again; use a for loop, or put the statements in braces", v.Name())
				}
			}
		}
	}
	return nil
}

// labelled reports whether stmt has the label that is declared at pos.
func labelled(stmt ast.Stmt, pos token.Pos) bool {
	outer, ok := stmt.(*ast.LabeledStmt)
	return ok && (outer.Label.Pos() == pos || labelled(outer.Stmt, pos))
}

// mustBeFresh reports whether v is declared without a value, or something may keep its address.
func (cell *Cell) mustBeFresh(v *types.Var) (must bool) {
	ast.PreorderStack(cell.tree.body(), nil, func(node ast.Node, stack []ast.Node) bool {
		if name, ok := node.(*ast.Ident); !ok || cell.info.ObjectOf(name) != v {
			return true
		}
		for _, outer := range stack {
			switch outer := outer.(type) {
			case *ast.FuncLit:
				must = true
			case *ast.ValueSpec:
				must = must || len(outer.Values) == 0
			case *ast.UnaryExpr:
				must = must || outer.Op == token.AND
			case *ast.SelectorExpr:
				_, method := cell.info.Uses[outer.Sel].(*types.Func)
				must = must || method
			case *ast.SliceExpr:
				_, array := cell.info.TypeOf(outer.X).Underlying().(*types.Array)
				must = must || array
			}
		}
		return true
	})
	return must
}
