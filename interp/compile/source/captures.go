package source

import (
	"cmp"
	"fmt"
	"go/ast"
	"go/constant"
	"go/types"
	"reflect"
	"slices"
	"unsafe"

	"github.com/scishell/scishell/interp/closure"
	"github.com/scishell/scishell/interp/lower"
	"github.com/scishell/scishell/interp/machine"
	"github.com/scishell/scishell/interp/rtype"
)

// captured is a variable in the snapshot, or a part of one.
type captured struct {
	name  string // of the whole variable, for messages
	t     types.Type
	value reflect.Value // addressable
}

func (c captured) part(t types.Type, value reflect.Value) captured {
	if !value.CanAddr() {
		held := reflect.New(value.Type()).Elem()
		held.Set(value)
		value = held
	}
	return captured{c.name, t, rtype.ViewerOf(value.Type()).At(unsafe.Pointer(value.UnsafeAddr()))}
}

func (c captured) address() unsafe.Pointer { return unsafe.Pointer(c.value.UnsafeAddr()) }

type variableKey struct {
	address unsafe.Pointer
	t       string
}

// maxCaptured bounds the parts that values which hold functions are taken apart into.
const maxCaptured = 2000

func (b *body) global(v *types.Var) string {
	if b.standard(v.Pkg()) {
		return b.standardName(v)
	}
	b.env()
	for _, global := range b.closed.Globals {
		if global.Object == v {
			return b.variable(captured{v.Name(), v.Type(), global.Value})
		}
	}
	return "(*(*" + b.typ(v.Type()) + ")(nil))" // only code that can never run mentions it
}

// variable returns an expression for a captured variable, in terms of _e. Plain data is used where
// it lies. What holds functions is made again for each call, around compiled ones.
func (p *printer) variable(c captured) string {
	if _, ok := c.t.Underlying().(*types.Signature); ok {
		return p.rebuilt(c)
	}
	typ := p.in(p.main).typ(c.t)
	key := variableKey{c.address(), typ}
	if known := p.variables[key]; known != "" {
		return known
	}
	if len(p.variables) > maxCaptured {
		refuse("it captures %s, which holds too many functions to compile", c.name)
	}
	field := p.name("v")
	if p.obstacle(c.t) == "" || plainError(c) {
		p.variables[key] = "(*_e." + field + ")"
		p.fields = append(p.fields, field+" *"+typ)
		p.setup = append(p.setup, fmt.Sprintf("_e.%s = (*%s)(_e.c.Captured[%d])", field, typ, len(p.Captured)))
		p.Captured = append(p.Captured, c.address())
	} else {
		if p.closed.Watched && p.obstacle(c.t) == "a function" { // a write to the plugin's copy would go unseen
			refuse("it captures %s, which holds functions, and may change what it captures, which only the interpreter can check", c.name)
		}
		p.variables[key] = "_e." + field
		p.fields = append(p.fields, field+" "+typ)
		value := p.rebuilt(c)
		p.setup = append(p.setup, "_e."+field+" = "+value)
	}
	return p.variables[key]
}

// plainError reports whether c is an error that errors.New made, which is the same on both sides.
func plainError(c captured) bool {
	return c.t == types.Universe.Lookup("error").Type() && (c.value.IsNil() || c.value.Elem().Type().String() == "*errors.errorString")
}

func (p *printer) rebuilt(c captured) string {
	if obstacle := p.obstacle(c.t); obstacle != "a function" {
		refuse("it captures %s, which holds %s that compiled code cannot share", c.name, obstacle)
	}
	typ := p.in(p.main).typ(c.t)
	if c.value.IsZero() {
		return "(*new(" + typ + "))"
	}
	var parts []string
	switch t := c.t.Underlying().(type) {
	case *types.Signature:
		return "(" + typ + ")(" + p.funcValue(c.value, c.name) + ")"
	case *types.Pointer:
		return "&" + p.addressable(c.part(t.Elem(), c.value.Elem()))
	case *types.Struct:
		for i := range t.NumFields() {
			parts = append(parts, p.variable(c.part(t.Field(i).Type(), c.value.Field(i))))
		}
	case *types.Map:
		keys := c.value.MapKeys()
		slices.SortFunc(keys, func(a, b reflect.Value) int { return cmp.Compare(keyText(a), keyText(b)) })
		for _, key := range keys {
			parts = append(parts, p.variable(c.part(t.Key(), key))+": "+p.variable(c.part(t.Elem(), c.value.MapIndex(key))))
		}
	case interface{ Elem() types.Type }:
		for i := range c.value.Len() {
			parts = append(parts, p.variable(c.part(t.Elem(), c.value.Index(i))))
		}
	}
	return typ + "{" + list(parts, func(part string) string { return part }) + "}"
}

// keyText orders the keys of a map without calling a method of the user's.
func keyText(key reflect.Value) string {
	switch {
	case key.CanInt():
		return fmt.Sprint(key.Int())
	case key.CanUint():
		return fmt.Sprint(key.Uint())
	}
	return key.String()
}

func (p *printer) addressable(c captured) string {
	if _, ok := c.t.Underlying().(*types.Signature); ok {
		refuse("it captures %s, which holds a pointer to a function", c.name)
	}
	return p.variable(c)
}

// open returns the code of a func value, and its free variables.
func (p *printer) open(fn reflect.Value, name string) (*lower.Unit, []closure.Variable) {
	unit, free := p.closed.Open(fn)
	for unit != nil && unit.Alias != nil {
		unit = unit.Alias
	}
	if unit == nil || unit.Parent != nil && !p.closed.Program.User(unit) {
		refuse("%s is a function that a package has made, whose source is not at hand", name)
	}
	return unit, free
}

// funcValue returns an expression for a func value in the snapshot, in terms of _e.
func (p *printer) funcValue(fn reflect.Value, name string) string {
	word := machine.FuncWord(fn)
	if known := p.closures[word]; known != "" {
		return known
	}
	if len(p.closures) > maxCaptured {
		refuse("it captures %s, which holds too many functions to compile", name)
	}
	unit, free := p.open(fn, name)
	if unit.Parent != nil {
		method := p.name("_f")
		p.closures[word] = "_e." + method
		b, block := p.bodyOf(unit, free)
		p.main.declare("func (_e *_env) %s%s { %s}", method, p.in(p.main).signature(unit.SSA.Signature, local), b.guarded(block))
		return p.closures[word]
	}
	b := &body{scope: p.in(p.main), function: &function{}}
	object := unit.Object
	if object == nil {
		object = unit.SSA.Object().(*types.Func)
	}
	if object.Signature().Recv() == nil {
		b.noteFormat(object, nil)
		return b.functionName(object) + b.typeArgs(unit.TypeArgs)
	}
	b.useMethod(object)
	if len(free) == 1 {
		return "(" + p.variable(captured{free[0].Name, unit.SSA.FreeVars[0].Type(), free[0].Value}) + ")." + object.Name()
	}
	return "(" + b.typ(signatureOf(unit).Params().At(0).Type()) + ")." + object.Name()
}

// operand prints one side of a comparison. A constant that the function itself compares with is
// passed like a captured value, so that typing a query again with other bounds builds nothing.
func (b *body) operand(x ast.Expr) string {
	tv := b.info.Types[x]
	basic, ok := tv.Type.Underlying().(*types.Basic)
	if !b.root || tv.Value == nil || !ok || basic.Info()&types.IsOrdered == 0 || basic.Info()&types.IsUntyped != 0 || b.mentionsVariable(x) {
		return b.expr(x)
	}
	t, err := b.closed.Program.Type(basic)
	if err != nil {
		panic(err)
	}
	value := reflect.New(t).Elem()
	switch {
	case value.CanInt():
		n, _ := constant.Int64Val(constant.ToInt(tv.Value))
		value.SetInt(n)
	case value.CanUint():
		n, _ := constant.Uint64Val(constant.ToInt(tv.Value))
		value.SetUint(n)
	case value.CanFloat():
		f, _ := constant.Float64Val(tv.Value)
		value.SetFloat(f)
	default:
		value.SetString(constant.StringVal(tv.Value))
	}
	return b.variable(captured{t: tv.Type, value: value})
}
