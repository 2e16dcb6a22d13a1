package check

import (
	"bytes"
	"errors"
	"fmt"
	"go/ast"
	"go/build/constraint"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"path"
	"reflect"
	"runtime"
	"strings"

	"golang.org/x/tools/go/gcexportdata"

	"github.com/scishell/scishell/internal/spell"
	"github.com/scishell/scishell/interp/stdlib"
)

// Import returns a package that cells may import, loading it on first use.
func (c *Checker) Import(path string) (*types.Package, error) {
	if path == "unsafe" {
		return types.Unsafe, nil
	}
	if c.library != nil && (path == c.library.Path() || path == c.library.Name()) {
		return c.library, nil
	}
	if c.imported[path] {
		return c.packages[path], nil
	}
	var pkg *types.Package
	var err error
	if files, ok := stdlib.Source(path); ok {
		pkg, _, err = c.checkPackage(path, files)
	} else if data, ok := stdlib.ExportData(path); ok {
		pkg, err = c.readExportData(path, data)
	} else {
		return nil, fmt.Errorf("package %s is not available in cells, which offer most of the standard library and nothing else%s",
			path, spell.Hint(path, stdlib.Paths()))
	}
	if err != nil {
		return nil, fmt.Errorf("cannot load package %s: %w", path, err)
	}
	c.packages[path], c.imported[path] = pkg, true
	return pkg, nil
}

func (c *Checker) readExportData(path string, data []byte) (*types.Package, error) {
	pkg, err := gcexportdata.Read(bytes.NewReader(data), c.fset, c.packages, path)
	if err != nil {
		return nil, err
	}
	// The data was made on one platform; the symbols know the constants of this one.
	for name, symbol := range c.compiled.symbols(path) {
		if stale, ok := pkg.Scope().Lookup(name).(*types.Const); ok {
			*stale = *types.NewConst(stale.Pos(), pkg, name, stale.Type(), constantOf(reflect.ValueOf(symbol)))
		}
	}
	return pkg, nil
}

// libraryImporter lets a package that runs from source import the library's hosts too.
type libraryImporter struct{ *Checker }

func (i libraryImporter) Import(path string) (*types.Package, error) {
	if i.compiled.hosts[path] != nil {
		return i.hostPackage(path)
	}
	return i.Checker.Import(path)
}

// checkPackage checks a package that runs from source, and returns its initialisers too.
// The bodies of its functions, and the imports that only they need, wait until they are reached.
func (c *Checker) checkPackage(path string, source fs.FS) (*types.Package, []*types.Func, error) {
	names, err := fs.Glob(source, "*.go")
	if err != nil {
		return nil, nil, err
	}
	var files []*ast.File
	waiting := map[*ast.FuncDecl]Decl{}
	for _, name := range names {
		if strings.HasSuffix(name, "_test.go") {
			continue
		}
		text, err := fs.ReadFile(source, name)
		if err != nil {
			return nil, nil, err
		}
		if !builtForCells(text) {
			continue
		}
		file, err := parser.ParseFile(c.fset, path+"/"+name, text, parser.SkipObjectResolution)
		if err != nil {
			return nil, nil, err
		}
		for _, decl := range file.Decls {
			if decl, ok := decl.(*ast.FuncDecl); ok && decl.Name.Name != "init" {
				waiting[decl], decl.Body = Decl{imports: file.Imports, body: decl.Body}, nil
			}
		}
		files = append(files, withImports(file.Name, file.Decls, file.Imports))
	}
	pkg := types.NewPackage(path, "")
	info, err := c.checkFiles(pkg, files)
	if err != nil {
		return nil, nil, err
	}
	c.compiled.interpreted[pkg] = true
	inits := c.declare(pkg, files, info)
	for syntax, rest := range waiting {
		decl := c.decls[info.Defs[syntax.Name].(*types.Func)]
		decl.imports, decl.body = rest.imports, rest.body
	}
	return pkg, inits, nil
}

func (c *Checker) checkFiles(pkg *types.Package, files []*ast.File) (*types.Info, error) {
	var first error
	config := types.Config{Importer: libraryImporter{c}, Sizes: types.SizesFor("gc", runtime.GOARCH), DisableUnusedImportCheck: true}
	config.Error = func(err error) {
		if first == nil && !strings.Contains(err.Error(), "missing function body") {
			first = err
		}
	}
	info := newInfo()
	_ = types.NewChecker(&config, c.fset, pkg, info).Files(files) // config.Error saw every error
	return info, first
}

// withImports returns a file of decls that has just those imports that they mention.
func withImports(pkg *ast.Ident, decls []ast.Decl, imports []*ast.ImportSpec) *ast.File {
	needed, mentioned := &ast.GenDecl{Tok: token.IMPORT, Rparen: pkg.End()}, map[string]bool{}
	file := &ast.File{Package: pkg.Pos(), Name: pkg, Decls: []ast.Decl{needed}}
	for _, decl := range decls {
		if general, ok := decl.(*ast.GenDecl); !ok || general.Tok != token.IMPORT {
			file.Decls = append(file.Decls, decl)
		}
	}
	ast.Inspect(file, func(node ast.Node) bool {
		if selector, ok := node.(*ast.SelectorExpr); ok {
			if x, ok := selector.X.(*ast.Ident); ok {
				mentioned[x.Name] = true
			}
		}
		return true
	})
	for _, spec := range imports {
		name := path.Base(strings.TrimSuffix(strings.Trim(spec.Path.Value, `"`), "/v2"))
		if spec.Name != nil {
			name = spec.Name.Name
		}
		if mentioned[name] {
			needed.Specs = append(needed.Specs, spec)
		}
	}
	return file
}

// checkBody checks a function again, with its body and under the blank name, which declares
// nothing. The body belongs to that twin's parameters, so fn takes over its signature.
func (c *Checker) checkBody(fn *types.Func, decl *Decl) {
	twin := *decl.Syntax
	twin.Name, twin.Body, decl.body = &ast.Ident{Name: "_", NamePos: fn.Pos()}, decl.body, nil
	file := withImports(&ast.Ident{Name: fn.Pkg().Name(), NamePos: fn.Pos()}, []ast.Decl{&twin}, decl.imports)
	if decl.Info, decl.Err = c.checkFiles(fn.Pkg(), []*ast.File{file}); decl.Err != nil {
		return
	}
	*fn = *types.NewFunc(fn.Pos(), fn.Pkg(), fn.Name(), decl.Info.Defs[twin.Name].(*types.Func).Signature())
	decl.Syntax.Body, decl.Info.Defs[decl.Syntax.Name] = twin.Body, fn
}

// CheckLibrary checks the bodies of all the library's functions, as a test of the library should.
func (c *Checker) CheckLibrary() error {
	var failures []error
	for fn := range c.decls {
		if fn.Pkg() == c.library {
			failures = append(failures, c.Decl(fn).Err)
		}
	}
	return errors.Join(failures...)
}

func builtForCells(text []byte) bool {
	for line := range bytes.Lines(text) {
		if bytes.HasPrefix(line, []byte("package ")) {
			break
		}
		if expr, err := constraint.Parse(string(line)); err == nil {
			return expr.Eval(func(tag string) bool { return tag == "cell" || tag == runtime.GOOS || tag == runtime.GOARCH })
		}
	}
	return true
}
