package source

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/scishell/scishell/interp/closure"
	"github.com/scishell/scishell/interp/lower"
)

// function is what is known of a function or method that has been reached.
type function struct {
	name     string
	printing bool // its body is not finished, so whoever mentions it now is part of a recursion
	usesEnv  bool
	// open is set if a call of it might lead to another before it returns. It then counts its depth.
	open bool
}

// body prints the body of one function.
type body struct {
	scope
	*function
	info *types.Info
	// literal is the function literal that the variables in free are outside of.
	literal ast.Node
	free    map[string]captured
	// root is set in the function that the loop calls, while outside its own loops.
	root bool
}

// env returns the variable that holds the state of the call.
func (b *body) env() string {
	if b.file != b.main {
		refuse("it uses a part of package %s that needs the session", b.file.pkg)
	}
	b.usesEnv = true
	return "_e"
}

// at returns a directive that blames pos for a failure of what follows. The library is never blamed.
func (b *body) at(pos token.Pos) string {
	if b.file != b.main {
		return ""
	}
	b.Sites = append(b.Sites, pos)
	return fmt.Sprintf("/*line %s:%d*/", SiteFile, len(b.Sites))
}

func local(v *types.Var) string {
	if v.Name() == "" || v.Name() == "_" {
		return "_"
	}
	return v.Name() + "_"
}

// guarded prints the statements of a function, after a count of the depth if it may recurse.
func (b *body) guarded(block *ast.BlockStmt) string {
	text := b.statements(block.List)
	if !b.open || b.file != b.main {
		return text
	}
	return b.at(block.Pos()) + "if " + b.env() + ".c.Depth++; _e.c.Depth > _e.c.Limit || " + b.stopped("_e.c") + " { _e.c.Deepen() }; " +
		"defer func() { _e.c.Depth-- }(); " + text
}

func (b *body) funcLiteral(x *ast.FuncLit) string {
	inner := *b
	inner.function, inner.root = &function{}, false
	text := "func" + b.signature(b.info.TypeOf(x).(*types.Signature), local) + " { " + inner.guarded(x.Body) + "}"
	b.usesEnv, b.open = b.usesEnv || inner.usesEnv, b.open || inner.open
	return text
}

// functionName returns how to refer to a function that is no method.
func (b *body) functionName(fn *types.Func) string {
	switch {
	case b.standard(fn.Pkg()):
		return b.standardName(fn)
	case b.hosted(fn.Pkg()):
		return b.hostFunction(fn)
	}
	f := b.reach(fn)
	if f.usesEnv && fn.Signature().TypeParams() == nil {
		return b.env() + "." + f.name
	}
	return b.qualified(b.file, fn.Pkg(), f.name)
}

// useMethod makes sure that a method can be called.
func (b *body) useMethod(method *types.Func) {
	switch {
	case types.IsInterface(method.Signature().Recv().Type()):
		b.open = true
		if pkg := method.Pkg(); pkg != nil && b.standard(pkg) {
			b.checkStandard(method, method.FullName())
		}
	case b.standard(method.Pkg()):
		b.checkStandard(method, method.FullName())
	case b.hosted(method.Pkg()):
		b.hostFunction(method)
	default:
		b.reach(method)
	}
}

// reach declares a function or method from its source, on first use.
func (b *body) reach(fn *types.Func) *function {
	f := b.functions[fn.Origin()]
	if f == nil {
		f = b.declareFunction(fn.Origin())
	} else if f.printing && fn.Pkg() == b.checker.Main() {
		f.open, f.usesEnv = true, true
	}
	b.open = b.open || f.open
	return f
}

func (p *printer) declareFunction(fn *types.Func) *function {
	decl, signature, home := p.checker.Decl(fn), fn.Signature(), p.home(fn.Pkg())
	f := &function{name: p.name(map[bool]string{true: "_f", false: "Func"}[home == p.main]), printing: true}
	p.functions[fn] = f
	s, head := p.head(fn, f.name)
	b := &body{scope: s, function: f, info: decl.Info}
	text := b.guarded(decl.Syntax.Body)
	switch f.printing = false; {
	case !f.usesEnv:
	case signature.Recv() == nil && signature.TypeParams() == nil:
		head = "(_e *_env) " + head
	default:
		text = "_e := _current(); " + text
	}
	home.declare("func %s { %s}", head, text)
	return f
}

type methodKey struct {
	receiver *types.TypeName
	name     string
}

// head returns what stands between "func" and the body of fn, and the scope of that body.
func (p *printer) head(fn *types.Func, name string) (scope, string) {
	s, signature := p.in(p.home(fn.Pkg())), fn.Signature()
	receiver := signature.Recv()
	if receiver == nil {
		s, _, params := s.withParams(signature.TypeParams())
		return s, name + params() + s.signature(signature, local)
	}
	t, star := types.Unalias(receiver.Type()), ""
	if pointer, ok := t.(*types.Pointer); ok {
		t, star = types.Unalias(pointer.Elem()), "*"
	}
	named := t.(*types.Named)
	key := methodKey{named.Obj(), fn.Name()}
	if p.methods[key] != nil {
		refuse("it reaches both an old and a new definition of %s.%s; define the functions that use the old one again", named.Obj().Name(), fn.Name())
	}
	p.methods[key], p.OwnErrors = fn, p.OwnErrors || fn.Name() == "Error"
	s, params, _ := s.withParams(signature.RecvTypeParams())
	return s, fmt.Sprintf("(%s %s%s%s) %s%s", local(receiver), star, s.named(named), params, fn.Name(), s.signature(signature, local))
}

// finishMethods declares the methods that are reached by way of interfaces. The other methods of
// a type get no code, but are declared too, so that it implements what it does in the interpreter.
func (p *printer) finishMethods() {
	for _, unit := range p.closed.Units {
		if fn := unit.Object; fn != nil && fn.Signature().Recv() != nil && p.functions[fn] == nil && !p.standard(fn.Pkg()) && !unit.Compiled {
			p.declareFunction(fn)
		}
		if p.closed.Program.User(unit) {
			p.checkBoxes(unit)
		}
	}
	for i := 0; i < len(p.declared); i++ {
		t := p.declared[i]
		for method := range t.Methods() {
			ours := method.Pkg() == p.checker.Main() || method.Pkg() == p.checker.Library() && method.Exported()
			if ours && p.methods[methodKey{t.Obj(), method.Name()}] == nil {
				s, head := p.head(method, "")
				s.file.declare("func %s { panic(%q) }", head, "the method "+method.Name()+" was not compiled; use --compile never")
			}
		}
	}
}

// checkBoxes refuses code that puts a value in an interface with the methods that its type had
// when the code was written, if these have changed since: a plugin has one version of each type.
func (p *printer) checkBoxes(unit *lower.Unit) {
	for _, block := range unit.SSA.Blocks {
		for _, instr := range block.Instrs {
			if box, ok := instr.(*ssa.MakeInterface); ok {
				if now, err := p.closed.Program.Type(box.X.Type()); err != nil || !slices.Contains(unit.Boxed, now) {
					refuse("the methods of %s have changed since the function at %v was defined; define it again",
						p.spell(box.X.Type()), p.checker.Position(unit.SSA.Pos()))
				}
			}
		}
	}
}

// bodyOf prepares to print a function literal, or a function that is not generic, of the user's.
func (p *printer) bodyOf(unit *lower.Unit, free []closure.Variable) (*body, *ast.BlockStmt) {
	outer := unit
	for outer.Parent != nil {
		outer = outer.Parent
	}
	b := &body{scope: p.in(p.main), function: &function{}, info: p.checker.Decl(outer.Object).Info}
	literal, ok := unit.SSA.Syntax().(*ast.FuncLit)
	if !ok {
		return b, unit.SSA.Syntax().(*ast.FuncDecl).Body
	}
	b.literal, b.free = literal, map[string]captured{}
	for i, v := range free {
		b.free[v.Name] = captured{v.Name, unit.SSA.FreeVars[i].Type().(*types.Pointer).Elem(), v.Value}
	}
	params := outer.Object.Signature().TypeParams()
	if params == nil {
		params = outer.Object.Signature().RecvTypeParams()
	}
	b.params = map[*types.TypeParam]func() string{}
	for i, arg := range outer.TypeArgs {
		b.params[params.At(i)] = func() string { return p.in(p.main).typ(arg) }
	}
	return b, literal.Body
}

// signatureOf returns the type of a unit as a func value.
func signatureOf(unit *lower.Unit) *types.Signature {
	switch {
	case unit.Object == nil: // a wrapper's own receiver is bound already, or among its parameters
		return unit.SSA.Signature
	case len(unit.TypeArgs) == 0:
		return asFunction(unit.Object.Signature())
	}
	instance, err := types.Instantiate(nil, unit.Object.Type(), unit.TypeArgs, false)
	if err != nil {
		panic(err)
	}
	return instance.(*types.Signature)
}

// loop returns the statements that run the function over a batch.
func (p *printer) loop() string {
	unit, free := p.open(p.closed.Func, "it")
	s, signature := p.in(p.main), signatureOf(unit)
	for v := range signature.Params().Variables() {
		if obstacle := p.obstacle(v.Type()); obstacle != "" {
			refuse("it is given %s, which compiled code cannot share", obstacle)
		}
	}
	result := signature.Results().At(0).Type()
	if obstacle := p.obstacle(result); obstacle != "" {
		refuse("it returns %s, which compiled code cannot share", obstacle)
	}

	// Go inlines a far larger function if it is a literal that is called where it stands.
	var callee string
	record, load := signature.Params().At(signature.Params().Len()-1), "*"
	if p.closed.Program.User(unit) && (unit.Parent != nil || len(unit.TypeArgs) == 0 && unit.Object.Signature().Recv() == nil) {
		b, block := p.bodyOf(unit, free)
		b.root = true
		declared := s.signature(signature, local)
		if signature.Params().Len() == 1 && !signature.Variadic() && onlyReadsFields(block, b.info, record) {
			declared, load = strings.Replace(declared, " ", " *", 1), ""
		}
		callee = "func" + declared + " { " + b.statements(block.List) + "}"
	} else {
		callee = p.funcValue(p.closed.Func, "it")
	}
	add := p.main.use("unsafe") + "Add"
	args := fmt.Sprintf("%s(*%s)(%s(_in.Base, uintptr(_i)*_in.Stride))", load, s.typ(record.Type()), add)
	index := "_at := uintptr(_i)"
	if signature.Params().Len() == 2 {
		index, args = "var _at uintptr; if _c.Slots != nil { _at = uintptr(_c.Slots[_i]) }", "*_to, "+args
	}
	return fmt.Sprintf("_c := _e.c; _in, _out := _c.In, _c.Out; for _i := range _in.Len { _c.Done = _i; "+
		"if %s { panic(_c.Halt()) }; %s; _to := (*%s)(%s(_out.Base, _at*_out.Stride)); "+
		"*_to = %s/*line generated:1*/(%s) }; _c.Done = _in.Len", p.stopped("_c"), index, s.typ(result), add, callee, args)
}
