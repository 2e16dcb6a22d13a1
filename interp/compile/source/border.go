package source

import (
	"fmt"
	"go/types"
	"slices"
	"strings"
	"unsafe"

	"github.com/scishell/scishell/interp/machine"
)

// standard reports whether a plugin imports pkg, as opposed to declaring what it needs of it.
func (p *printer) standard(pkg *types.Package) bool {
	return pkg != p.checker.Main() && pkg != p.checker.Library() && !p.hosted(pkg)
}

// hosted reports whether pkg is a compiled package of the session's own, which the library uses.
func (p *printer) hosted(pkg *types.Package) bool {
	first, _, _ := strings.Cut(pkg.Path(), "/")
	return !p.checker.Interpreted(pkg) && (strings.Contains(first, ".") || p.checker.Hosted(pkg))
}

// sealed reports whether t is a hosted struct whose layout is unknown, so that a plugin can only
// pass pointers to it around.
func (p *printer) sealed(t *types.Named) bool {
	fields, ok := t.Underlying().(*types.Struct)
	return ok && p.hosted(t.Obj().Pkg()) &&
		slices.ContainsFunc(slices.Collect(fields.Fields()), func(f *types.Var) bool { return !f.Exported() })
}

// shared lists the structs of the standard library that both sides may use, and at the same time.
var shared = []string{
	"time.Time", "time.Location", "regexp.Regexp", "strings.Replacer", "unicode.RangeTable",
	"math/big.Int", "math/big.Rat", "math/big.Float", "sync/atomic.Int64", "encoding/base64.Encoding",
}

// obstacle returns what keeps values of type t from crossing between the session and a plugin, or "".
//
// The two sides lay out a type alike, but it is not the same type to them. So an interface must
// not cross, nor a map whose keys each side hashes in its own way.
func (p *printer) obstacle(t types.Type) string {
	seen := map[types.Type]bool{}
	var visit func(types.Type) string
	visit = func(t types.Type) string {
		if t = types.Unalias(t); seen[t] {
			return ""
		}
		seen[t] = true
		switch t := t.(type) {
		case *types.Basic:
			return ""
		case *types.Named:
			_, isStruct := t.Underlying().(*types.Struct)
			if pkg := t.Obj().Pkg(); isStruct && p.standard(pkg) && !slices.Contains(shared, pkg.Path()+"."+t.Obj().Name()) {
				return "a " + pkg.Name() + "." + t.Obj().Name()
			} else if isStruct && (p.standard(pkg) || p.sealed(t)) {
				return ""
			}
			return visit(t.Underlying())
		case *types.Struct:
			for field := range t.Fields() {
				if found := visit(field.Type()); found != "" {
					return found
				}
			}
			return ""
		case *types.Map:
			if _, ok := t.Key().Underlying().(*types.Basic); !ok {
				return fmt.Sprintf("a map whose keys are not strings or numbers (%s)", p.spell(t))
			}
			return visit(t.Elem())
		case *types.Chan:
			return "a channel"
		case interface{ Elem() types.Type }:
			return visit(t.Elem())
		case *types.Signature:
			return "a function"
		}
		return "an interface value"
	}
	return visit(t)
}

// spell returns a type as users write it.
func (p *printer) spell(t types.Type) string { return types.TypeString(t, p.checker.Qualifier) }

// hostFunction declares a function or method that calls one of the session's own, and returns its
// name. The call goes through a func value whose type is only laid out like the real one.
func (p *printer) hostFunction(fn *types.Func) string {
	if known := p.functions[fn]; known != nil {
		return known.name
	}
	s, signature := p.in(p.home(fn.Pkg())), fn.Signature()
	variable := p.name("host")
	p.functions[fn] = &function{name: variable}
	p.links, p.Functions = append(p.links, variable), append(p.Functions, p.hostWord(fn))
	receiver := signature.Recv()
	if receiver == nil {
		s.file.declare("var %s %s", variable, s.typ(signature))
		return variable
	}
	params := slices.Collect(signature.Params().Variables())
	name := func(v *types.Var) string {
		if i := slices.Index(params, v); i >= 0 {
			return fmt.Sprint("a", i)
		}
		return "_"
	}
	call := variable + "(receiver, " + list(params, name) + map[bool]string{true: "..."}[signature.Variadic()] + ")"
	if signature.Results().Len() > 0 {
		call = "return " + call
	}
	s.file.declare("var %s %s", variable, s.typ(asFunction(signature)))
	s.file.declare("func (receiver %s) %s%s { %s }", s.typ(receiver.Type()), fn.Name(), s.signature(signature, name), call)
	return variable
}

func (p *printer) hostWord(fn *types.Func) unsafe.Pointer {
	value, ok := p.checker.Symbol(fn)
	if receiver := fn.Signature().Recv(); receiver != nil {
		t, err := p.closed.Program.Type(receiver.Type())
		if err != nil {
			panic(err)
		}
		method, found := t.MethodByName(fn.Name())
		value, ok = method.Func, found
	}
	if !ok {
		panic(fn.FullName() + " is missing")
	}
	return machine.FuncWord(value)
}

// asFunction returns a signature with its receiver, if it has one, as the first parameter.
func asFunction(signature *types.Signature) *types.Signature {
	if signature.Recv() == nil {
		return signature
	}
	params := slices.AppendSeq([]*types.Var{signature.Recv()}, signature.Params().Variables())
	return types.NewSignatureType(nil, nil, nil, types.NewTuple(params...), signature.Results(), signature.Variadic())
}
