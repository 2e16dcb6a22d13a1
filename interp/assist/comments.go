package assist

import (
	"cmp"
	"go/ast"
	"go/doc"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"iter"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
)

// goSource is where a Go installation keeps the standard packages, or "" if there is none.
var goSource = sync.OnceValue(func() string {
	cmd := exec.Command("go", "env", "GOROOT")
	cmd.Env = append(os.Environ(), "GOTOOLCHAIN=local") // or a go.mod here could start a download
	root, err := cmd.Output()
	if err != nil {
		return ""
	}
	return filepath.Join(strings.TrimSpace(string(root)), "src")
})

// files parses a package's source, as far as it is to be had. Built-in names have no package.
func (a *Assistant) files(pkg *types.Package) iter.Seq[*ast.File] {
	return func(yield func(*ast.File) bool) {
		var source fs.FS
		path, name := "builtin", "builtin"
		if pkg != nil {
			path, name = pkg.Path(), pkg.Name()
		}
		switch {
		case pkg != nil && pkg == a.checker.Library():
			source = a.library
		case pkg == a.checker.Main() || goSource() == "":
			return
		default:
			source = os.DirFS(filepath.Join(goSource(), path))
		}
		paths, _ := fs.Glob(source, "*.go")
		for _, path := range paths {
			if strings.HasSuffix(path, "_test.go") {
				continue
			}
			text, _ := fs.ReadFile(source, path) // what cannot be read does not parse either
			file, err := parser.ParseFile(token.NewFileSet(), path, text, parser.ParseComments|parser.SkipObjectResolution)
			if err == nil && file.Name.Name == name && !yield(file) {
				return
			}
		}
	}
}

func (a *Assistant) packageComment(pkg *types.Package) string {
	for file := range a.files(pkg) {
		if text := file.Doc.Text(); strings.HasPrefix(text, "Package ") {
			return text
		}
	}
	return ""
}

// commentOn returns the comment on a package-level name or a method, or "".
func (a *Assistant) commentOn(object types.Object) string {
	receiver := ""
	switch object := object.(type) {
	case *types.Func:
		if r := object.Signature().Recv(); r != nil && declared(r.Type()) != nil {
			receiver = declared(r.Type()).Name()
		}
	case *types.Var:
		if object.IsField() {
			return ""
		}
	}
	for file := range a.files(object.Pkg()) {
		for _, decl := range file.Decls {
			if text := commentIn(decl, receiver, object.Name()); text != "" {
				return text
			}
		}
	}
	return ""
}

func commentIn(decl ast.Decl, receiver, name string) string {
	switch decl := decl.(type) {
	case *ast.FuncDecl:
		own := ""
		if decl.Recv != nil && len(decl.Recv.List) > 0 {
			own, _, _ = strings.Cut(strings.TrimPrefix(types.ExprString(decl.Recv.List[0].Type), "*"), "[")
		}
		if decl.Name.Name == name && own == receiver {
			return decl.Doc.Text()
		}
	case *ast.GenDecl:
		for _, spec := range decl.Specs {
			switch spec := spec.(type) {
			case *ast.TypeSpec:
				if receiver == "" && spec.Name.Name == name {
					return cmp.Or(spec.Doc, decl.Doc).Text()
				}
			case *ast.ValueSpec:
				for _, ident := range spec.Names {
					if receiver == "" && ident.Name == name {
						return cmp.Or(spec.Doc, spec.Comment, decl.Doc).Text()
					}
				}
			}
		}
	}
	return ""
}

// fieldComments returns the first sentence of the comment on each field of a struct type.
func (a *Assistant) fieldComments(object *types.TypeName) map[string]string {
	comments := map[string]string{}
	for file := range a.files(object.Pkg()) {
		for node := range ast.Preorder(file) {
			spec, ok := node.(*ast.TypeSpec)
			if !ok || spec.Name.Name != object.Name() {
				continue
			}
			if s, ok := spec.Type.(*ast.StructType); ok {
				for _, field := range s.Fields.List {
					if text := cmp.Or(field.Comment, field.Doc).Text(); text != "" && len(field.Names) > 0 {
						comments[field.Names[0].Name] = "// " + new(doc.Package).Synopsis(text)
					}
				}
				return comments
			}
		}
	}
	return comments
}
