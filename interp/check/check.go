// Package check parses and type-checks cells with go/types, and keeps what they define.
//
// All cells are one package, main. Each is checked on its own, inside a scope that holds the
// latest definition of every name, so redefining a name never disturbs earlier code. Around that
// scope lie the library's names and the standard packages. A cell's statements become the body of
// a function, whose outermost variables are then promoted to package level.
//
// A [Checker] is not safe for concurrent use.
package check

import (
	"go/ast"
	"go/token"
	"go/types"
	"io/fs"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/scishell/scishell/internal/place"
	"github.com/scishell/scishell/interp/stdlib"
)

// Library is a package whose names cells see without importing it. It runs from its source.
type Library struct {
	Path string
	// Source holds its files. Tests are skipped, and build tags honoured with "cell" set.
	Source fs.FS
	// Hosts are the compiled packages that it imports, beyond the standard ones: by import path
	// and name, a function, a nil pointer to a type, or the value of a constant.
	Hosts map[string]map[string]reflect.Value
	// Vars holds values for its package-level variables, set before its initialisers run.
	Vars map[string]any
	// Expose lists unexported package-level names that cells see too.
	Expose []string
}

// Decl is the checked source of a function or method.
type Decl struct {
	Syntax *ast.FuncDecl
	Info   *types.Info
	Err    error // why the body of a package's function does not check

	imports []*ast.ImportSpec // of its file, while its body is unchecked
	body    *ast.BlockStmt
}

// Checker is the state of a session's type checking.
type Checker struct {
	fset     *token.FileSet
	main     *types.Package
	names    map[string]types.Object // the latest definitions
	decls    map[*types.Func]*Decl
	sources  []Source
	history  []*past
	texts    map[*token.File]Source
	packages map[string]*types.Package // by path, perhaps only as far as other packages mention them
	imported map[string]bool
	compiled compiled

	library     *types.Package
	libraryInit []*types.Func
	exposed     []string
	members     map[string]bool // names that some field or method of the library or the cells has
}

// New returns a checker for a new session. lib may be nil.
func New(lib *Library) (*Checker, error) {
	c := &Checker{
		fset: token.NewFileSet(), main: types.NewPackage("main", "main"),
		names: map[string]types.Object{}, decls: map[*types.Func]*Decl{}, texts: map[*token.File]Source{},
		packages: map[string]*types.Package{}, imported: map[string]bool{}, members: map[string]bool{},
		compiled: newCompiled(),
	}
	if lib == nil {
		return c, nil
	}
	c.compiled.hosts, c.exposed = lib.Hosts, lib.Expose
	var err error
	c.library, c.libraryInit, err = c.checkPackage(lib.Path, lib.Source)
	return c, err
}

// FileSet returns the positions of all that has been parsed.
func (c *Checker) FileSet() *token.FileSet { return c.fset }

// Main returns the package of all cells.
func (c *Checker) Main() *types.Package { return c.main }

// Library returns the library's package, or nil.
func (c *Checker) Library() *types.Package { return c.library }

// LibraryInit returns the functions that initialise the library, in order.
func (c *Checker) LibraryInit() []*types.Func { return c.libraryInit }

// Decl returns the source of fn, or nil if fn is compiled.
func (c *Checker) Decl(fn *types.Func) *Decl {
	decl := c.decls[fn.Origin()]
	if decl != nil && decl.body != nil {
		c.checkBody(fn.Origin(), decl)
	}
	return decl
}

// Packages maps the names of the packages that import themselves to their paths.
func (c *Checker) Packages() map[string]string {
	names := maps.Clone(stdlib.Names())
	if c.library != nil {
		names[c.library.Name()] = c.library.Path()
	}
	return names
}

// Visible returns, by name, what cells have defined or imported and what the library offers.
func (c *Checker) Visible() []types.Object {
	visible := maps.Clone(c.names)
	if c.library != nil {
		for _, name := range c.library.Scope().Names() {
			if obj := c.lookup(name); obj != nil {
				visible[name] = obj
			}
		}
	}
	return slices.SortedFunc(maps.Values(visible), func(a, b types.Object) int { return strings.Compare(a.Name(), b.Name()) })
}

func (c *Checker) lookup(name string) types.Object {
	if obj := c.names[name]; obj != nil {
		return obj
	}
	if c.library != nil && (token.IsExported(name) || slices.Contains(c.exposed, name)) {
		return c.library.Scope().Lookup(name)
	}
	return nil
}

// Qualifier prints the names of types as users write them.
func (c *Checker) Qualifier(pkg *types.Package) string {
	if pkg == c.main || pkg == c.library {
		return ""
	}
	return pkg.Name()
}

// Position returns the place that pos stands for.
func (c *Checker) Position(pos token.Pos) place.Position {
	p := c.fset.Position(pos)
	return place.Position{File: p.Filename, Line: p.Line, Column: p.Column}
}

// Line returns the text of a line of some cell, the latest if there are several.
func (c *Checker) Line(at place.Position) (string, bool) {
	for _, src := range slices.Backward(c.sources) {
		if n := at.Line - src.Line; src.File == at.File && n >= 0 && n <= strings.Count(src.Text, "\n") {
			return strings.TrimSuffix(strings.Split(src.Text, "\n")[n], "\r"), true
		}
	}
	return "", false
}

// Text returns a function or function literal of some cell as the user wrote it, or "".
func (c *Checker) Text(node ast.Node) string {
	file := c.fset.File(node.Pos())
	src, ok := c.texts[file]
	if !ok {
		return ""
	}
	start := file.LineStart(3) // after the two lines that parse puts in front
	return src.Text[node.Pos()-start : node.End()-start]
}

func newInfo() *types.Info {
	return &types.Info{
		Types: map[ast.Expr]types.TypeAndValue{}, Instances: map[*ast.Ident]types.Instance{},
		Defs: map[*ast.Ident]types.Object{}, Uses: map[*ast.Ident]types.Object{}, Implicits: map[ast.Node]types.Object{},
		Selections: map[*ast.SelectorExpr]*types.Selection{}, Scopes: map[ast.Node]*types.Scope{},
	}
}

// declare records the functions of checked files, and returns those that initialise them.
func (c *Checker) declare(pkg *types.Package, files []*ast.File, info *types.Info) (inits []*types.Func) {
	if len(info.InitOrder) > 0 {
		body := &ast.BlockStmt{}
		for _, init := range info.InitOrder {
			body.List = append(body.List, assignment(info, init.Lhs, init.Rhs))
		}
		inits = append(inits, c.function(pkg, body, info))
	}
	for _, file := range files {
		for _, decl := range file.Decls {
			if decl, ok := decl.(*ast.FuncDecl); ok {
				fn := info.Defs[decl.Name].(*types.Func)
				c.decls[fn] = &Decl{Syntax: decl, Info: info}
				if fn.Name() == "init" && decl.Recv == nil {
					inits = append(inits, fn)
				}
			}
		}
	}
	for _, obj := range info.Defs {
		if obj != nil && obj.Parent() == nil && obj.Exported() {
			c.members[obj.Name()] = true
		}
	}
	return inits
}

// TopLevel is the name of a function that holds statements from outside any function.
const TopLevel = "top level"

// function makes a function of statements that are already checked.
func (c *Checker) function(pkg *types.Package, body *ast.BlockStmt, info *types.Info) *types.Func {
	fn := types.NewFunc(body.Pos(), pkg, TopLevel, types.NewSignatureType(nil, nil, nil, nil, nil, false))
	decl := &ast.FuncDecl{Name: ast.NewIdent(TopLevel), Type: &ast.FuncType{Params: &ast.FieldList{}}, Body: body}
	info.Defs[decl.Name] = fn
	c.decls[fn] = &Decl{Syntax: decl, Info: info}
	return fn
}

// assignment makes the checked statement vars = value.
func assignment(info *types.Info, vars []*types.Var, value ast.Expr) ast.Stmt {
	stmt := &ast.AssignStmt{Tok: token.ASSIGN, TokPos: value.Pos(), Rhs: []ast.Expr{value}}
	for _, v := range vars {
		name := &ast.Ident{Name: v.Name(), NamePos: value.Pos()}
		info.Uses[name], info.Types[name] = v, types.TypeAndValue{Type: v.Type()}
		stmt.Lhs = append(stmt.Lhs, name)
	}
	return stmt
}
