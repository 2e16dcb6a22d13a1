package check

import (
	"bytes"
	"fmt"
	"go/ast"
	"go/build/constraint"
	"go/parser"
	"go/types"
	"io/fs"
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
func (c *Checker) checkPackage(path string, source fs.FS) (*types.Package, []*types.Func, error) {
	names, err := fs.Glob(source, "*.go")
	if err != nil {
		return nil, nil, err
	}
	var files []*ast.File
	for _, name := range names {
		text, err := fs.ReadFile(source, name)
		if err != nil {
			return nil, nil, err
		}
		if strings.HasSuffix(name, "_test.go") || !builtForCells(text) {
			continue
		}
		file, err := parser.ParseFile(c.fset, path+"/"+name, text, parser.SkipObjectResolution)
		if err != nil {
			return nil, nil, err
		}
		files = append(files, file)
	}
	info := newInfo()
	info.Scopes = nil
	config := types.Config{Importer: libraryImporter{c}, Sizes: types.SizesFor("gc", runtime.GOARCH)}
	pkg, err := config.Check(path, c.fset, files, info)
	if err != nil {
		return nil, nil, err
	}
	c.compiled.interpreted[pkg] = true
	return pkg, c.declare(pkg, files, info), nil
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
