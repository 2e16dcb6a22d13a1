package check

import (
	"cmp"
	"go/ast"
	"go/token"
	"go/types"
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/scishell/scishell/internal/spell"
)

var mismatch = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`type (\S+)\) as (\S+) value`) })

// sameParameters reports whether message says that a function's parameters are not the ones
// inferred for it, though both read the same.
func sameParameters(message string) bool {
	given, inferred, found := strings.Cut(message, " does not match inferred type ")
	a, b := parameterTypes(given), parameterTypes(inferred)
	_, result, _ := strings.Cut(inferred, ") ")
	open := strings.Index(result, " ") == 1 // a type parameter, so the result is not to blame
	returns := !strings.HasSuffix(strings.SplitN(given, " of ", 2)[0], ")")
	return found && open && returns && a != nil && slices.Equal(a, b)
}

// parameterTypes returns those of the first function type in text.
func parameterTypes(text string) (all []string) {
	_, list, found := strings.Cut(text, "func(")
	if !found {
		return nil
	}
	list, _, _ = strings.Cut(list, ")")
	for parameter := range strings.SplitSeq(list, ", ") {
		all = append(all, parameter[strings.LastIndex(parameter, " ")+1:])
	}
	return all
}

// explain words an error in the user's own terms, and adds a hint where there is one.
func (cell *Cell) explain(err types.Error) string {
	c, message := cell.checker, err.Msg
	for _, op := range cell.calls {
		if op.rewritten {
			shown := types.ExprString(op.call)
			op.toggle(c.library)
			message = strings.ReplaceAll(message, shown, types.ExprString(op.call))
			defer op.toggle(c.library)
		}
	}
	if c.library != nil {
		message = strings.ReplaceAll(message, hidden+c.library.Name()+".", "")
	}
	// A final expression is checked as an assignment to _, and lines that go on from a colon are not shown.
	message = strings.TrimSuffix(strings.Replace(message, " in assignment to _ identifier", "", 1), ":")
	if names := mismatch().FindStringSubmatch(message); names != nil && names[1] == names[2] || sameParameters(message) {
		return message + " (the type was redefined, and values made earlier keep the old one)"
	}
	if c.library != nil {
		if advice := adviceOnExpression(message, c.library.Name()); advice != "" {
			return message + advice
		}
		message = reword(message, c.library.Name())
	}
	if strings.Contains(message, "but does have") || strings.Contains(message, "but have") {
		return message
	}
	return message + cell.hint(err)
}

// hint returns a clause on what to write, if err is about an unknown name.
func (cell *Cell) hint(err types.Error) (clause string) {
	if !strings.Contains(err.Msg, "undefined") && !strings.HasPrefix(err.Msg, "unknown field") {
		return ""
	}
	for _, file := range cell.files() {
		ast.PreorderStack(file, nil, func(node ast.Node, stack []ast.Node) bool {
			ident, ok := node.(*ast.Ident)
			if !ok || ident.Pos() != err.Pos || strings.HasPrefix(ident.Name, hidden) || ident.Name == "_" {
				return true
			}
			name := ident.Name
			if selector, ok := stack[len(stack)-1].(*ast.SelectorExpr); ok && selector.Sel == ident {
				clause = cmp.Or(cell.adviceOn(selector.X, name), spell.Hint(name, cell.selectable(selector.X)))
			} else if literal, ok := stack[len(stack)-2].(*ast.CompositeLit); ok && strings.HasPrefix(err.Msg, "unknown field") {
				clause = spell.Hint(name, members(cell.info.TypeOf(literal), cell.checker.main))
			} else {
				clause = cmp.Or(spell.Hint(name, cell.inScope(stack, name)), cell.adviceOn(nil, name))
			}
			return true
		})
	}
	return clause
}

// inScope returns the names that typed may have been meant as.
func (cell *Cell) inScope(stack []ast.Node, typed string) (names []string) {
	c := cell.checker
	for _, node := range slices.Backward(stack) {
		switch function := node.(type) {
		case *ast.FuncDecl:
			node = function.Type
		case *ast.FuncLit:
			node = function.Type
		}
		if scope := cell.info.Scopes[node]; scope != nil {
			names = append(names, scope.Names()...)
		}
	}
	names = append(names, c.main.Scope().Names()...)
	for _, obj := range c.Visible() {
		// The library has so many names that one is near most variables: Lines is near genes.
		if obj.Pkg() != c.library || token.IsExported(typed) == obj.Exported() || strings.EqualFold(typed, obj.Name()) {
			names = append(names, obj.Name())
		}
	}
	names = append(names, types.Universe.Names()...)
	names = append(names, slices.Sorted(maps.Keys(c.Packages()))...)
	return slices.DeleteFunc(names, func(name string) bool { return strings.HasPrefix(name, hidden) })
}

// selectable returns the names that may follow x and a dot.
func (cell *Cell) selectable(x ast.Expr) []string {
	c := cell.checker
	if name, ok := x.(*ast.Ident); ok {
		if pkg, ok := cell.info.Uses[name].(*types.PkgName); ok {
			return slices.DeleteFunc(pkg.Imported().Scope().Names(), func(name string) bool { return !token.IsExported(name) })
		}
	}
	t := cell.info.TypeOf(x)
	names := members(t, c.main)
	if c.library != nil && t != nil {
		for _, name := range c.library.Scope().Names() {
			if c.isOperation(name) && declaration(c.library.Scope().Lookup(name).(*types.Func).Signature().Params().At(0).Type()) == declaration(t) {
				names = append(names, name)
			}
		}
	}
	return names
}

// declaration returns the name that t, or what it points to, is declared under, or else t.
func declaration(t types.Type) any {
	switch t := types.Unalias(t).(type) {
	case *types.Pointer:
		return declaration(t.Elem())
	case *types.Named:
		return t.Obj()
	}
	return t
}

// members returns the fields and methods of t that code in pkg may use.
func members(t types.Type, pkg *types.Package) (names []string) {
	if t == nil {
		return nil
	}
	if pointer, ok := t.Underlying().(*types.Pointer); ok {
		t = pointer.Elem()
	}
	add := func(obj types.Object) {
		if obj.Exported() || obj.Pkg() == pkg {
			names = append(names, obj.Name())
		}
	}
	if s, ok := t.Underlying().(*types.Struct); ok {
		for field := range s.Fields() {
			add(field)
		}
	}
	if !types.IsInterface(t) {
		t = types.NewPointer(t)
	}
	for method := range types.NewMethodSet(t).Methods() {
		add(method.Obj())
	}
	return names
}
