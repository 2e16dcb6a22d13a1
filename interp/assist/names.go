package assist

import (
	"go/ast"
	"go/token"
	"go/types"
	"maps"
	"slices"
	"strings"
)

// name is something that may be written at the cursor.
type name struct {
	text   string
	object types.Object     // nil for a keyword, or a package that would import itself
	call   *types.Signature // set for a function of the library that is called as a method
}

func byText(a, b name) int { return strings.Compare(a.text, b.text) }

func (n name) isFunction() bool {
	switch n.object.(type) {
	case *types.Func, *types.Var:
		_, ok := n.object.Type().Underlying().(*types.Signature)
		return ok
	}
	return false
}

func (a *Assistant) detail(n name) string {
	if n.call != nil {
		return a.typeString(n.call)
	}
	switch object := n.object.(type) {
	case nil:
		if path, ok := a.checker.Packages()[n.text]; ok {
			return "package " + path
		}
		return ""
	case *types.PkgName:
		return "package " + object.Imported().Path()
	case *types.TypeName:
		return "type"
	case *types.Builtin, *types.Nil:
		return "built in"
	}
	return a.typeString(n.object.Type())
}

// nameList collects names. Of two that are spelt alike, the first hides the second.
type nameList struct {
	names []name
	taken map[string]bool
}

func (l *nameList) add(n name) {
	if l.taken == nil {
		l.taken = map[string]bool{"_": true, marker: true}
	}
	if !l.taken[n.text] && (n.object == nil || token.IsIdentifier(n.text)) {
		l.taken[n.text] = true
		l.names = append(l.names, n)
	}
}

func (l *nameList) addObject(object types.Object) { l.add(name{text: object.Name(), object: object}) }

func (l *nameList) addScope(scope *types.Scope, wanted func(types.Object) bool) {
	for _, text := range scope.Names() {
		if object := scope.Lookup(text); wanted(object) {
			l.addObject(object)
		}
	}
}

func anything(types.Object) bool { return true }

// namesAt returns the names that may follow text, the nearest first.
func (a *Assistant) namesAt(text string) []name {
	c := locate(text)
	files, info, _ := a.probe(closed(text+marker, c.open)) // the marker itself is always an error
	var path []ast.Node                                    // from a file down to the marker
	for _, file := range files {
		ast.PreorderStack(file, nil, func(node ast.Node, stack []ast.Node) bool {
			if ident, ok := node.(*ast.Ident); ok && ident.Name == marker && path == nil {
				path = append(slices.Clone(stack), node)
			}
			return path == nil
		})
	}
	if path != nil {
		if selector, ok := path[len(path)-2].(*ast.SelectorExpr); ok && selector.Sel.Name == marker {
			return a.selectable(selector.X, info)
		}
	}
	if strings.HasSuffix(text, ".") || c.last == token.PERIOD {
		return nil
	}
	return a.inScope(files, path, info)
}

func (a *Assistant) inScope(files []*ast.File, path []ast.Node, info *types.Info) []name {
	var list nameList
	for i, node := range slices.Backward(path) {
		switch inner := node.(type) {
		case *ast.CompositeLit:
			if t := info.TypeOf(inner); t != nil && i == len(path)-2 {
				a.addFields(&list, t)
			}
		case *ast.FuncDecl:
			node = inner.Type
		case *ast.FuncLit:
			node = inner.Type
		}
		if scope := info.Scopes[node]; scope != nil {
			list.addScope(scope, anything)
		}
	}
	if len(files) > 0 {
		list.addScope(a.checker.Main().Scope(), anything) // what the cell just probed declares
	}
	for _, own := range []bool{true, false} {
		for _, object := range a.checker.Visible() {
			if own == (object.Pkg() == a.checker.Main()) {
				list.addObject(object)
			}
		}
	}
	list.addScope(types.Universe, anything)
	for _, text := range slices.Sorted(maps.Keys(a.checker.Packages())) {
		list.add(name{text: text})
	}
	for keyword := token.BREAK; keyword.IsKeyword(); keyword++ {
		list.add(name{text: keyword.String()})
	}
	return list.names
}

// selectable returns the names that may follow x and a dot.
func (a *Assistant) selectable(x ast.Expr, info *types.Info) []name {
	if ident, ok := x.(*ast.Ident); ok {
		if pkg, ok := info.Uses[ident].(*types.PkgName); ok {
			var list nameList
			list.addScope(pkg.Imported().Scope(), types.Object.Exported)
			return list.names
		}
	}
	if t := info.TypeOf(x); t != nil {
		return a.members(t)
	}
	return nil
}

// members returns t's fields, and then its methods together with the library's functions that act as such.
func (a *Assistant) members(t types.Type) []name {
	var list nameList
	a.addFields(&list, t)
	fields := len(list.names)
	for _, receiver := range []types.Type{t, types.NewPointer(t)} {
		for method := range types.NewMethodSet(receiver).Methods() {
			if a.accessible(method.Obj()) {
				list.addObject(method.Obj())
			}
		}
	}
	if library := a.checker.Library(); library != nil {
		for _, text := range library.Scope().Names() {
			if f, ok := library.Scope().Lookup(text).(*types.Func); ok && f.Exported() {
				if call := asMethod(f, t); call != nil && !a.checker.FitsByAccident(text, t) {
					list.add(name{text, f, call})
				}
			}
		}
	}
	slices.SortFunc(list.names[fields:], byText)
	return list.names
}

// addFields adds the fields of a struct or of a pointer to one, with those that it has by embedding.
func (a *Assistant) addFields(list *nameList, t types.Type) {
	seen := map[types.Type]bool{}
	for queue := []types.Type{t}; len(queue) > 0; queue = queue[1:] {
		t := queue[0].Underlying()
		if pointer, ok := t.(*types.Pointer); ok {
			t = pointer.Elem().Underlying()
		}
		s, ok := t.(*types.Struct)
		if !ok || seen[s] {
			continue
		}
		seen[s] = true
		for field := range s.Fields() {
			if a.accessible(field) {
				list.addObject(field)
			}
			if field.Embedded() {
				queue = append(queue, field.Type())
			}
		}
	}
}

func (a *Assistant) accessible(object types.Object) bool {
	return object.Exported() || object.Pkg() == a.checker.Main()
}
