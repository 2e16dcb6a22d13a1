package scishell_test

import (
	"fmt"
	"go/ast"
	"go/build"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/scishell/scishell/internal/testenv"
)

func TestReleasedAPIIsKept(t *testing.T) {
	files := token.NewFileSet()
	imports := compiledImports(t, files)
	compiled, inCells := listAPI(checkSci(t, files, imports)), listAPI(checkSci(t, files, imports, "cell"))
	testenv.KeepsNames(t, "sci.txt", compiled)
	testenv.KeepsNames(t, "cells.txt", inCells)
}

func compiledImports(t *testing.T, files *token.FileSet) types.Importer {
	listing, err := exec.Command("go", "list", "-export", "-deps", "-f", "{{.ImportPath}} {{.Export}}", "./sci").Output()
	if err != nil {
		t.Fatal(err)
	}
	exports := map[string]string{}
	for line := range strings.Lines(string(listing)) {
		path, file, _ := strings.Cut(strings.TrimSpace(line), " ")
		exports[path] = file
	}
	return importer.ForCompiler(files, "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })
}

func checkSci(t *testing.T, files *token.FileSet, imports types.Importer, tags ...string) *types.Package {
	context := build.Default
	context.BuildTags = tags
	found, err := context.ImportDir("sci", 0)
	if err != nil {
		t.Fatal(err)
	}
	var parsed []*ast.File
	for _, name := range found.GoFiles {
		file, err := parser.ParseFile(files, filepath.Join("sci", name), nil, 0)
		if err != nil {
			t.Fatal(err)
		}
		parsed = append(parsed, file)
	}
	sci, err := (&types.Config{Importer: imports}).Check(module+"/sci", files, parsed, nil)
	if err != nil {
		t.Fatal(err)
	}
	return sci
}

// enginesOwn are members that sci's aliases of the engine's types have only for the engine's sake.
var enginesOwn = strings.Fields(`Expr.ContentKey Expr.MarshalJSON Expr.UnmarshalJSON QualityReport.Add QualityReport.Counts
	QualityRule.Column QualityRule.Condition QualityRule.ContentKey QualityRule.Label QualityRule.MaxCount QualityRule.MaxShare
	QualityRule.Replacement QualityRule.Role Schema.Find Schema.IndexNear Schema.RowType Schema.Settled Schema.TextFor`)

// listAPI gives a line for each function, type, method and field, without the names of parameters.
func listAPI(sci *types.Package) (lines []string) {
	for _, name := range sci.Scope().Names() {
		object := sci.Scope().Lookup(name)
		if !object.Exported() && name != "sc" {
			continue
		}
		if _, isType := object.(*types.TypeName); !isType {
			lines = append(lines, name+" "+spell(object.Type()))
			continue
		}
		lines = append(lines, "type "+spell(object.Type()))
		for _, member := range membersOf(types.Unalias(object.Type())) {
			if whole := name + "." + member.Name(); member.Exported() && !slices.Contains(enginesOwn, whole) {
				lines = append(lines, whole+" "+spell(member.Type()))
			}
		}
	}
	return lines
}

func membersOf(t types.Type) (members []types.Object) {
	if fields, ok := t.Underlying().(*types.Struct); ok {
		for field := range fields.Fields() {
			members = append(members, field)
		}
	}
	for method := range types.NewMethodSet(types.NewPointer(t)).Methods() {
		members = append(members, method.Obj())
	}
	return members
}

// spell writes a type without what may change freely: parameters' names, and the module's inner packages.
func spell(t types.Type) string {
	f, ok := t.(*types.Signature)
	if !ok {
		return types.TypeString(t, func(p *types.Package) string {
			if strings.HasPrefix(p.Path(), module) {
				return ""
			}
			return p.Name()
		})
	}
	var generic, params, results []string
	for param := range f.TypeParams().TypeParams() {
		generic = append(generic, spell(param)+" "+spell(param.Constraint()))
	}
	for param := range f.Params().Variables() {
		params = append(params, spell(param.Type()))
	}
	for result := range f.Results().Variables() {
		results = append(results, spell(result.Type()))
	}
	if last := len(params) - 1; f.Variadic() {
		params[last] = "..." + strings.TrimPrefix(params[last], "[]")
	}
	text := "func"
	if generic != nil {
		text += "[" + strings.Join(generic, ", ") + "]"
	}
	return strings.TrimSpace(fmt.Sprintf("%s(%s) %s", text, strings.Join(params, ", "), strings.Join(results, ", ")))
}
