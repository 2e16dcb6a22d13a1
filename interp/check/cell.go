package check

import (
	"cmp"
	"errors"
	"go/ast"
	"go/token"
	"go/types"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/scishell/scishell/internal/place"
	"github.com/scishell/scishell/interp/stdlib"
)

// Cell is a checked cell. Its methods are in force, but its names are not visible until Commit.
type Cell struct {
	// Program is set for a whole program, with a package clause.
	Program bool
	// Entries are the functions to run, in order.
	Entries []*types.Func
	// Functions are the functions and methods that it declares.
	Functions []*types.Func
	// Results hold the values of its final expression once it has run.
	Results []*types.Var
	// Changed are the types of earlier cells to which it adds methods.
	Changed []*types.Named

	checker *Checker
	tree    *syntax
	info    *types.Info
	imports map[string]types.Object
	defined []types.Object
	calls   []*operation
	errors  []types.Error
	undo    []func()
	past    *past // set once it has checked
}

// Check checks a cell. Its error is a *place.Error. The caller must Commit or Abandon the cell.
func (c *Checker) Check(src Source) (_ *Cell, err error) {
	defer func() {
		if failure := recover(); failure != nil {
			err = place.Errorf(place.Position{File: src.File, Line: src.Line, Column: 1}, "the type checker failed on this cell: %v", failure)
		}
	}()
	src.Text, src.Line = clean(src.Text), max(src.Line, 1)
	c.sources = append(c.sources, src)
	tree, failure := parse(c.fset, src)
	if failure != nil {
		return nil, failure.at(src)
	}
	cell := c.analyse(tree)
	if err := cell.firstError(); err != nil {
		cell.Abandon()
		return nil, err
	}
	for _, file := range cell.files() {
		c.texts[c.fset.File(file.Package)] = src
	}
	cell.finish()
	cell.remember(src)
	return cell, nil
}

// Probe checks text as a cell, without any effect on the session. It returns the cell's
// declarations and statements as files, and what it learnt of them, even along with an error.
// Calls that the library's rule applies to appear rewritten, as Library.F(x, a), and a final
// expression that is no statement as _ = x.
func (c *Checker) Probe(text string) ([]*ast.File, *types.Info, error) {
	src := Source{Line: 1, Text: clean(text)}
	tree, failure := parse(c.fset, src)
	cell := c.analyse(tree)
	defer cell.Abandon()
	if failure != nil {
		return cell.files(), cell.info, failure.at(src)
	}
	return cell.files(), cell.info, cell.firstError()
}

// Commit makes the cell's names visible to later cells, and returns the variables that they replace.
func (cell *Cell) Commit() (replaced []*types.Var) {
	cell.past.entry.Outcome = Committed
	define := func(name string, obj types.Object) {
		if v, ok := cell.checker.names[name].(*types.Var); ok {
			replaced = append(replaced, v)
		}
		cell.checker.names[name] = obj
	}
	for name, obj := range cell.imports {
		define(name, obj)
	}
	for _, obj := range cell.defined {
		define(obj.Name(), obj)
	}
	return replaced
}

// Variables returns the variables that the cell defines.
func (cell *Cell) Variables() (vars []*types.Var) {
	for _, obj := range cell.defined {
		if v, ok := obj.(*types.Var); ok {
			vars = append(vars, v)
		}
	}
	return vars
}

// Abandon takes back the methods that the cell gave to earlier types.
func (cell *Cell) Abandon() {
	for _, undo := range slices.Backward(cell.undo) {
		undo()
	}
	if cell.undo = nil; cell.past != nil {
		cell.past.entry.Outcome = Abandoned
	}
}

func (cell *Cell) files() []*ast.File {
	if cell.tree.statements == nil {
		return []*ast.File{cell.tree.declarations}
	}
	// Statements come first, because functions may use the variables that they declare.
	return []*ast.File{cell.tree.statements, cell.tree.declarations}
}

func (cell *Cell) fail(pos token.Pos, message string) {
	cell.errors = append(cell.errors, types.Error{Pos: pos, Msg: message})
}

// analyse checks the tree again and again, until the guesses made about it all hold.
func (c *Checker) analyse(tree *syntax) *Cell {
	cell := &Cell{Program: tree.statements == nil, checker: c, tree: tree, imports: map[string]types.Object{}}
	cell.takeImports()
	cell.moveConstants()
	outer := cell.outerScope()
	cell.findOperations()
	cell.allowFinalValue(false)
	earlyErrors := cell.errors
	for round := 0; ; round++ {
		cell.errors = slices.Clone(earlyErrors)
		cell.checkOnce(outer)
		if revised := cell.reviseOperations() || cell.allowFinalValue(true); !revised || round > 2*len(cell.calls) {
			return cell
		}
		cell.Abandon()
	}
}

// takeImports resolves and removes the import declarations: their names outlive the cell, and
// need not be used.
func (cell *Cell) takeImports() {
	c, file := cell.checker, cell.tree.declarations
	for _, spec := range file.Imports {
		path, _ := strconv.Unquote(spec.Path.Value)
		pkg, err := c.Import(path)
		if err != nil {
			cell.fail(spec.Path.Pos(), err.Error())
			continue
		}
		name := pkg.Name()
		if spec.Name != nil {
			name = spec.Name.Name
		}
		switch name {
		case "_":
		case ".":
			for _, name := range pkg.Scope().Names() {
				if token.IsExported(name) {
					cell.imports[name] = pkg.Scope().Lookup(name)
				}
			}
		default:
			cell.imports[name] = types.NewPkgName(spec.Pos(), c.main, name, pkg)
		}
	}
	file.Imports = nil
	file.Decls = slices.DeleteFunc(file.Decls, func(decl ast.Decl) bool {
		general, ok := decl.(*ast.GenDecl)
		return ok && general.Tok == token.IMPORT
	})
}

// outerScope returns a scope with those names from outside the cell that it mentions.
func (cell *Cell) outerScope() *types.Scope {
	c := cell.checker
	scope := types.NewScope(types.Universe, token.NoPos, token.NoPos, "session")
	add := func(name string) bool {
		obj := cell.imports[name]
		if obj == nil {
			obj = c.lookup(name)
		}
		if obj != nil {
			scope.Insert(obj)
		}
		return obj != nil
	}
	for _, file := range cell.files() {
		ast.Inspect(file, func(node ast.Node) bool {
			switch node := node.(type) {
			case *ast.Ident:
				add(node.Name)
			case *ast.SelectorExpr:
				if x, ok := node.X.(*ast.Ident); ok && scope.Lookup(x.Name) == nil && !add(x.Name) {
					path := stdlib.Names()[x.Name]
					if c.library != nil && x.Name == c.library.Name() {
						path = c.library.Path()
					}
					if path != "" {
						if pkg, err := c.Import(path); err == nil {
							scope.Insert(types.NewPkgName(token.NoPos, c.main, x.Name, pkg))
						}
					}
				}
			}
			return true
		})
	}
	if c.library != nil {
		scope.Insert(types.NewPkgName(token.NoPos, c.main, hidden+c.library.Name(), c.library))
	}
	return scope
}

// hidden starts the names that the checker adds, which no user can write.
const hidden = "·"

// checkOnce runs go/types over the cell.
func (cell *Cell) checkOnce(outer *types.Scope) {
	c := cell.checker
	cell.info, cell.Changed = newInfo(), nil
	*c.main.Scope() = *types.NewScope(outer, token.NoPos, token.NoPos, "cell")
	hooks := newHooks(c.main, types.SizesFor("gc", runtime.GOARCH))
	config := types.Config{Sizes: hooks, Error: func(err error) {
		var failure types.Error
		if errors.As(err, &failure) {
			cell.errors = append(cell.errors, failure)
		}
	}}
	if file := cell.tree.statements; file != nil {
		body, decls := cell.tree.body(), file.Decls
		statements := body.List
		defer func() { body.List, file.Decls = statements, decls }()
		body.List = slices.Clone(statements)
		for _, name := range declaredNames(statements) {
			body.List = append(body.List, discard(&ast.Ident{Name: name.Name, NamePos: name.Pos()})) // they need not be used
		}
		body.List = append(body.List, discard(hooks.when(cell.promoteVariables)))
		file.Decls = append([]ast.Decl{&ast.GenDecl{Tok: token.CONST, Specs: []ast.Spec{
			&ast.ValueSpec{Names: []*ast.Ident{ast.NewIdent("_")}, Values: []ast.Expr{hooks.when(cell.attachMethods)}},
		}}}, decls...)
	}
	if name := cell.tree.declarations.Name; name.Name != "main" {
		cell.fail(name.Pos(), "only package main can be run")
		name.Name = "main"
	}
	_ = types.NewChecker(&config, c.fset, c.main, cell.info).Files(cell.files()) // config.Error saw every error
}

func discard(value ast.Expr) ast.Stmt {
	return &ast.AssignStmt{Lhs: []ast.Expr{&ast.Ident{Name: "_", NamePos: value.Pos()}}, Tok: token.ASSIGN, Rhs: []ast.Expr{value}}
}

// declaredNames returns the names that statements declare in their own scope.
func declaredNames(statements []ast.Stmt) (names []*ast.Ident) {
	for _, stmt := range statements {
		switch stmt := stmt.(type) {
		case *ast.LabeledStmt:
			names = append(names, declaredNames([]ast.Stmt{stmt.Stmt})...)
		case *ast.AssignStmt:
			for _, target := range stmt.Lhs {
				if name, ok := target.(*ast.Ident); ok && stmt.Tok == token.DEFINE {
					names = append(names, name)
				}
			}
		case *ast.DeclStmt:
			if decl, ok := stmt.Decl.(*ast.GenDecl); ok && (decl.Tok == token.VAR || decl.Tok == token.CONST) {
				for _, spec := range decl.Specs {
					names = append(names, spec.(*ast.ValueSpec).Names...)
				}
			}
		}
	}
	return slices.DeleteFunc(names, func(name *ast.Ident) bool { return name.Name == "_" })
}

// promoteVariables makes the variables of the cell's statements visible to its functions.
func (cell *Cell) promoteVariables() {
	for _, name := range declaredNames(cell.tree.body().List) {
		obj := cell.info.Defs[name]
		if v, ok := obj.(*types.Var); ok {
			v.SetKind(types.PackageVar)
		}
		if obj != nil && cell.checker.main.Scope().Insert(obj) != nil {
			cell.fail(name.Pos(), name.Name+" redeclared in this cell")
		}
	}
}

// final returns the cell's last item, if that is a statement.
func (cell *Cell) final() *ast.Stmt {
	if cell.tree.statements == nil || cell.tree.endsInDecl || len(cell.tree.body().List) == 0 {
		return nil
	}
	list := cell.tree.body().List
	return &list[len(list)-1]
}

// allowFinalValue turns a final expression that Go does not take as a statement into one.
// Whether it takes a call is known only once the cell has been checked.
func (cell *Cell) allowFinalValue(checked bool) bool {
	last := cell.final()
	if last == nil {
		return false
	}
	stmt, ok := (*last).(*ast.ExprStmt)
	if !ok {
		return false
	}
	_, isCall := ast.Unparen(stmt.X).(*ast.CallExpr)
	unused := func(err types.Error) bool { return err.Pos == stmt.Pos() && strings.HasSuffix(err.Msg, " is not used") }
	if isCall && (!checked || !slices.ContainsFunc(cell.errors, unused)) {
		return false
	}
	*last = discard(stmt.X)
	return true
}

// finish prepares a cell that has no errors for running.
func (cell *Cell) finish() {
	c, scope := cell.checker, cell.checker.main.Scope()
	for _, name := range scope.Names() {
		if !strings.HasPrefix(name, hidden) {
			cell.defined = append(cell.defined, scope.Lookup(name))
		}
	}
	cell.Entries = c.declare(c.main, []*ast.File{cell.tree.declarations}, cell.info)
	for _, decl := range cell.tree.declarations.Decls {
		if decl, ok := decl.(*ast.FuncDecl); ok {
			cell.Functions = append(cell.Functions, cell.info.Defs[decl.Name].(*types.Func))
		}
	}
	if cell.tree.statements == nil {
		cell.Entries = append(cell.Entries, scope.Lookup("main").(*types.Func))
		return
	}
	cell.keepFinalValue()
	statements, n := cell.tree.body().List, 0
	if len(cell.Entries) > 0 {
		n = beforeInit(statements)
		cell.Entries = slices.Insert(cell.Entries, 0, c.function(c.main, &ast.BlockStmt{List: statements[:n]}, cell.info))
	}
	cell.Entries = append(cell.Entries, c.function(c.main, &ast.BlockStmt{List: statements[n:]}, cell.info))
}

// keepFinalValue makes a final expression assign its values to Results.
func (cell *Cell) keepFinalValue() {
	last := cell.final()
	if last == nil {
		return
	}
	var value ast.Expr
	switch stmt := (*last).(type) {
	case *ast.ExprStmt:
		value = stmt.X
	case *ast.AssignStmt:
		if !stmt.TokPos.IsValid() { // made by discard
			value = stmt.Rhs[0]
		}
	}
	if value == nil || cell.prints(value) {
		return
	}
	tuple, ok := cell.info.TypeOf(value).(*types.Tuple)
	if !ok {
		tuple = types.NewTuple(types.NewVar(token.NoPos, nil, "", types.Default(cell.info.TypeOf(value))))
	}
	for v := range tuple.Variables() {
		cell.Results = append(cell.Results, types.NewVar(value.Pos(), cell.checker.main, hidden+"result", v.Type()))
	}
	if len(cell.Results) > 0 {
		*last = assignment(cell.info, cell.Results, value)
	}
}

// prints reports whether value calls fmt.Print or the like, whose results nobody wants to see.
func (cell *Cell) prints(value ast.Expr) bool {
	call, ok := value.(*ast.CallExpr)
	if !ok {
		return false
	}
	selector, ok := call.Fun.(*ast.SelectorExpr)
	if !ok {
		return false
	}
	fn, ok := cell.info.Uses[selector.Sel].(*types.Func)
	return ok && (strings.HasPrefix(fn.FullName(), "fmt.Print") || strings.HasPrefix(fn.FullName(), "fmt.Fprint"))
}

// firstError returns the error that comes first in the text, explained.
func (cell *Cell) firstError() error {
	c := cell.checker
	if len(cell.errors) == 0 {
		if cell.tree.statements != nil {
			return cmp.Or(cell.checkOrder(), cell.checkRepeats())
		}
		if _, ok := c.main.Scope().Lookup("main").(*types.Func); !ok {
			return place.Errorf(c.Position(cell.tree.declarations.Package), "a program with a package clause needs a func main")
		}
		return nil
	}
	// An unused variable is often just the effect of another mistake, so it comes last.
	rank := func(err types.Error) []int {
		at, minor := c.Position(err.Pos), 0
		if strings.HasPrefix(err.Msg, "declared and not used") || strings.HasPrefix(err.Msg, "\t") || !at.Known() {
			minor = 1
		}
		return []int{minor, at.Line, at.Column}
	}
	first := slices.MinFunc(cell.errors, func(a, b types.Error) int { return slices.Compare(rank(a), rank(b)) })
	return place.Errorf(c.Position(first.Pos), "%s", cell.explain(first))
}
