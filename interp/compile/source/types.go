package source

import (
	"fmt"
	"go/types"
	"slices"
	"strconv"
	"strings"

	"github.com/scishell/scishell/interp/compile/toolchain"
	"github.com/scishell/scishell/interp/machine"
)

// scope is where a type is being printed.
type scope struct {
	*printer
	file *file
	// params says how to print the type parameters in force: by a name, or as a type argument.
	params map[*types.TypeParam]func() string
}

func (p *printer) in(f *file) scope { return scope{printer: p, file: f} }

// withParams returns a scope with type parameters, and their names and their declaration in brackets.
func (s scope) withParams(params *types.TypeParamList) (inner scope, names string, declaration func() string) {
	all := slices.Collect(params.TypeParams())
	if len(all) == 0 {
		return s, "", func() string { return "" }
	}
	name := func(t *types.TypeParam) string { return fmt.Sprint("_T", t.Index()) }
	s.params = map[*types.TypeParam]func() string{}
	for _, t := range all {
		s.params[t] = func() string { return name(t) }
	}
	return s, "[" + list(all, name) + "]", func() string {
		return "[" + list(all, func(t *types.TypeParam) string { return name(t) + " " + s.typ(t.Constraint()) }) + "]"
	}
}

func (s scope) typ(t types.Type) string {
	switch t := types.Unalias(t).(type) {
	case *types.Basic:
		if t.Kind() == types.UnsafePointer {
			refuse("it uses package unsafe")
		}
		return types.Default(t).(*types.Basic).Name()
	case *types.Pointer:
		if named, ok := types.Unalias(t.Elem()).(*types.Named); ok && s.sealed(named) {
			return "*" + s.named(named)
		}
		return "*" + s.typ(t.Elem())
	case *types.Slice:
		return "[]" + s.typ(t.Elem())
	case *types.Array:
		if rt, err := s.closed.Program.Type(t); err == nil && machine.Fits(1, rt.Size()) != nil {
			refuse("it uses an array that is too large for this machine")
		}
		return fmt.Sprintf("[%d]%s", t.Len(), s.typ(t.Elem()))
	case *types.Map:
		return "map[" + s.typ(t.Key()) + "]" + s.typ(t.Elem())
	case *types.Chan:
		refuse(usesChannels)
	case *types.Signature:
		return "func" + s.signature(t, nil)
	case *types.Struct:
		return s.structure(t)
	case *types.Interface:
		return s.methodList(t)
	case *types.Union:
		var terms []string
		for term := range t.Terms() {
			terms = append(terms, map[bool]string{true: "~"}[term.Tilde()]+s.typ(term.Type()))
		}
		return strings.Join(terms, " | ")
	case *types.TypeParam:
		if s.params[t] == nil {
			refuse("it uses a type that is declared inside a generic function")
		}
		return s.params[t]()
	case *types.Named:
		if s.sealed(t) {
			refuse("it builds a %s, which is little work", t.Obj().Name())
		}
		return s.named(t) + s.typeArgs(slices.Collect(t.TypeArgs().Types()))
	}
	panic(fmt.Sprintf("the type %v", t))
}

func (s scope) typeArgs(args []types.Type) string {
	if len(args) == 0 {
		return ""
	}
	return "[" + list(args, s.typ) + "]"
}

// signature prints parameters and results, under the names that name gives them if it is not nil.
func (s scope) signature(t *types.Signature, name func(*types.Var) string) string {
	tuple := func(vars *types.Tuple, variadic bool) string {
		return "(" + list(slices.Collect(vars.Variables()), func(v *types.Var) string {
			text := s.typ(v.Type())
			if variadic && v == vars.At(vars.Len()-1) {
				text = "..." + strings.TrimPrefix(text, "[]")
			}
			if name != nil {
				text = name(v) + " " + text
			}
			return text
		}) + ")"
	}
	return tuple(t.Params(), t.Variadic()) + " " + tuple(t.Results(), false)
}

func (s scope) structure(t *types.Struct) string {
	text := "struct {"
	for i := range t.NumFields() {
		field := t.Field(i)
		typ := s.typ(field.Type())
		if !field.Embedded() {
			text += field.Name() + " "
		} else if name, _, _ := strings.Cut(typ, "["); name[strings.LastIndexAny(name, "*.")+1:] != field.Name() {
			refuse("it uses a struct that embeds %s, which is an alias or has been redefined", field.Name())
		}
		if text += typ; t.Tag(i) != "" {
			text += " " + strconv.Quote(t.Tag(i))
		}
		text += "; "
	}
	return text + "}"
}

func (s scope) methodList(t *types.Interface) string {
	text := "interface {"
	if t == types.Universe.Lookup("comparable").Type().Underlying() { // which has no elements to say so
		text += "comparable"
	}
	for embedded := range t.EmbeddedTypes() {
		text += s.typ(embedded) + "; "
	}
	for method := range t.ExplicitMethods() {
		text += method.Name() + s.signature(method.Signature(), nil) + "; "
	}
	return text + "}"
}

// named returns the name of a type, without type arguments, and declares it on first use.
func (s scope) named(t *types.Named) string {
	obj := t.Obj()
	switch pkg := obj.Pkg(); {
	case pkg == nil:
		return obj.Name()
	case s.standard(pkg):
		if !obj.Exported() || strings.Contains(pkg.Path(), "internal") {
			refuse("it needs the type %s.%s, which is private", pkg.Name(), obj.Name())
		}
		return s.file.use(pkg.Path()) + obj.Name()
	}
	if s.typeNames[obj] == "" {
		s.declareType(t.Origin())
	}
	return s.qualified(s.file, obj.Pkg(), s.typeNames[obj])
}

// declareType declares a type at package level, even one that the user declared in a function.
func (p *printer) declareType(t *types.Named) {
	obj, home := t.Obj(), p.home(t.Obj().Pkg())
	name := obj.Name()
	if p.hosted(obj.Pkg()) {
		name = p.name("Type")
	} else if p.taken[home.pkg+"."+name] || reserved(name) {
		name = p.name("_type") + "x"
		p.Renamed = append(p.Renamed, name, obj.Name())
	}
	p.typeNames[obj], p.taken[home.pkg+"."+name] = name, true
	if p.sealed(t) {
		home.declare("type %s struct { _ byte }", name)
		return
	}
	p.declared, p.generic = append(p.declared, t), p.generic || t.TypeParams() != nil
	inner, _, params := p.in(home).withParams(t.TypeParams())
	home.declare("type %s%s %s", name, params(), inner.definition(t))
}

// definition prints what a type is defined as.
func (s scope) definition(t *types.Named) string {
	if fields, ok := t.Underlying().(*types.Struct); ok {
		for field := range fields.Fields() {
			if owner := field.Pkg(); !field.Exported() && owner != t.Obj().Pkg() { // as in: type Day time.Time
				return s.typ(s.owner(t, owner))
			}
		}
	}
	return s.typ(t.Underlying())
}

// owner returns the type of pkg from which t has its private fields.
func (p *printer) owner(t *types.Named, pkg *types.Package) types.Type {
	for _, name := range pkg.Scope().Names() {
		if obj, ok := pkg.Scope().Lookup(name).(*types.TypeName); ok && obj.Exported() && obj.Type().Underlying() == t.Underlying() {
			return obj.Type()
		}
	}
	panic(refusal(fmt.Sprintf("it uses the type %s, whose fields are private to package %s", t.Obj().Name(), pkg.Name())))
}

// reserved reports whether the plugin may need a name for something else.
func reserved(name string) bool {
	return strings.HasPrefix(name, "_") || strings.HasSuffix(name, "_") || types.Universe.Lookup(name) != nil ||
		name == "main" || name == "init" || name == toolchain.Run || name == toolchain.Link
}

// checkTypeNames refuses a function that could show a type under another name than the interpreter.
// Type arguments are spelt with the path of their package, which for a plugin is not "main".
func (p *printer) checkTypeNames() {
	if len(p.Renamed) > 0 && (p.main.imports["fmt"] != "" || p.main.imports["encoding/json"] != "") {
		refuse("it formats values, and the name of the type %s means more than one thing in it", p.Renamed[1])
	}
	if p.generic && p.formatsType {
		refuse("it may print the name of a generic type, with %%T or %%#v")
	}
}

// core returns the underlying type of t, or of the first type that a type parameter allows.
func core(t types.Type) types.Type {
	switch u := t.Underlying().(type) {
	case *types.Union:
		return core(u.Term(0).Type())
	case *types.Interface:
		for embedded := range u.EmbeddedTypes() {
			if found := core(embedded); !types.IsInterface(found) {
				return found
			}
		}
	}
	return t.Underlying()
}
