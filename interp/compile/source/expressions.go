package source

import (
	"fmt"
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"
	"strconv"
	"strings"
)

const usesChannels = "it uses goroutines or channels, which only the interpreter can guard"

func (b *body) exprs(xs []ast.Expr) string { return list(xs, b.expr) }

// expr prints an expression. Types and constants are printed from what the checker found them to
// be, so no alias or constant needs to be declared.
func (b *body) expr(x ast.Expr) string {
	if x == nil {
		return ""
	}
	if tv := b.info.Types[x]; tv.IsType() {
		return "(" + b.typ(tv.Type) + ")"
	} else if tv.Value != nil && !b.mentionsVariable(x) {
		return b.constant(tv)
	}
	switch x := x.(type) {
	case *ast.Ident:
		return b.ident(x)
	case *ast.ParenExpr:
		return "(" + b.expr(x.X) + ")"
	case *ast.FuncLit:
		return b.funcLiteral(x)
	case *ast.CompositeLit:
		if x.Type == nil {
			return "{" + b.exprs(x.Elts) + "}"
		}
		return "(" + b.typ(b.info.TypeOf(x)) + "{" + b.exprs(x.Elts) + "})"
	case *ast.KeyValueExpr:
		return b.expr(x.Key) + ": " + b.expr(x.Value)
	case *ast.SelectorExpr:
		return b.selector(x)
	case *ast.IndexExpr:
		return b.expr(x.X) + b.at(x.Lbrack) + "[" + b.expr(x.Index) + "]"
	case *ast.IndexListExpr:
		return b.expr(x.X) + "[" + b.exprs(x.Indices) + "]"
	case *ast.SliceExpr:
		text := b.expr(x.X) + b.at(x.Lbrack) + "[" + b.expr(x.Low) + ":" + b.expr(x.High)
		if x.Slice3 {
			text += ":" + b.expr(x.Max)
		}
		return text + "]"
	case *ast.TypeAssertExpr:
		return b.expr(x.X) + b.at(x.Lparen) + ".(" + b.expr(x.Type) + ")"
	case *ast.CallExpr:
		return b.call(x)
	case *ast.StarExpr:
		return b.at(x.Star) + " *" + b.expr(x.X)
	case *ast.UnaryExpr:
		if x.Op == token.ARROW {
			refuse(usesChannels)
		}
		return " " + x.Op.String() + b.expr(x.X)
	case *ast.BinaryExpr:
		if text := b.conjunction(x); text != "" {
			return text
		}
		side := b.expr
		if x.Op.Precedence() == token.EQL.Precedence() {
			side = b.operand
		}
		return side(x.X) + " " + b.at(x.OpPos) + x.Op.String() + " " + side(x.Y)
	}
	panic(fmt.Sprintf("a %T", x))
}

// mentionsVariable reports whether a constant expression, such as len(array), is the use of a
// variable, without which that might count as unused.
func (b *body) mentionsVariable(x ast.Expr) (found bool) {
	ast.Inspect(x, func(node ast.Node) bool {
		if ident, ok := node.(*ast.Ident); ok {
			_, isVariable := b.info.Uses[ident].(*types.Var)
			found = found || isVariable
		}
		return !found
	})
	return found
}

func (b *body) constant(tv types.TypeAndValue) string {
	basic, _ := tv.Type.Underlying().(*types.Basic)
	text := literal(tv.Value)
	switch {
	case basic == nil || basic.Info()&types.IsUntyped == 0:
		return "(" + b.typ(tv.Type) + ")(" + text + ")"
	case basic.Kind() == types.UntypedRune:
		return `('\x00' + ` + text + ")"
	case basic.Kind() == types.UntypedFloat:
		return "(0.0 + " + text + ")"
	}
	return "(" + text + ")"
}

// literal prints a constant exactly.
func literal(v constant.Value) string {
	switch v.Kind() {
	case constant.Complex:
		return "complex(" + literal(constant.Real(v)) + ", " + literal(constant.Imag(v)) + ")"
	case constant.Float:
		if f, exact := constant.Float64Val(v); exact {
			return strconv.FormatFloat(f, 'x', -1, 64)
		}
		if numerator, denominator, ok := strings.Cut(v.ExactString(), "/"); ok {
			return numerator + ".0 / " + denominator + ".0"
		}
	}
	return v.ExactString()
}

func (b *body) ident(x *ast.Ident) string {
	switch obj := b.info.ObjectOf(x).(type) {
	case *types.Func:
		b.noteFormat(obj, nil)
		return b.functionName(obj)
	case *types.Builtin:
		if obj.Pkg() != nil {
			refuse("it uses package unsafe")
		} else if strings.HasPrefix(obj.Name(), "print") {
			refuse("it uses %s, which is not available in compiled code; fmt.Println is", obj.Name())
		}
	case *types.Var:
		switch {
		case obj.IsField():
		case obj.Kind() == types.PackageVar:
			return b.global(obj)
		case b.literal != nil && (obj.Pos() < b.literal.Pos() || obj.Pos() >= b.literal.End()):
			b.env()
			if c, ok := b.free[obj.Name()]; ok {
				return b.variable(c)
			}
			return "(*(*" + b.typ(obj.Type()) + ")(nil))" // only code that can never run mentions it
		default:
			return local(obj)
		}
	}
	return x.Name
}

func (b *body) selector(x *ast.SelectorExpr) string {
	selection := b.info.Selections[x]
	if selection == nil {
		return b.ident(x.Sel) // of a package
	}
	if method, ok := selection.Obj().(*types.Func); ok {
		b.useMethod(method)
	}
	return b.expr(x.X) + b.at(x.Sel.Pos()) + "." + x.Sel.Name
}

// calleeName returns the name that a call is made by, or nil.
func calleeName(x ast.Expr) *ast.Ident {
	switch x := x.(type) {
	case *ast.Ident:
		return x
	case *ast.SelectorExpr:
		return x.Sel
	case *ast.IndexExpr:
		return calleeName(x.X)
	case *ast.IndexListExpr:
		return calleeName(x.X)
	}
	return nil
}

func (b *body) call(x *ast.CallExpr) string {
	pos, name := x.Lparen, calleeName(x.Fun)
	if name != nil {
		pos = name.Pos()
	}
	formatted := b.formatsType
	fn, _ := b.info.Uses[name].(*types.Func)
	var callee string
	if fn != nil && b.needsNoGuard(fn, x.Args) {
		callee = b.file.use("fmt") + fn.Name()
	} else {
		callee = b.expr(x.Fun)
	}
	builtin, _ := b.info.Uses[name].(*types.Builtin)
	packaged := fn != nil && fn.Pkg() != b.checker.Main()
	if packaged && fn.Signature().Recv() == nil {
		b.formatsType = formatted // now that its format is known
		b.noteFormat(fn, x.Args)
	}
	if tv := b.info.Types[x.Fun]; !tv.IsType() && !tv.IsBuiltin() && (fn == nil || packaged && b.mayCallBack(fn, tv.Type)) {
		b.open = true
	}
	site := b.at(pos)
	args := make([]string, len(x.Args))
	for i, arg := range x.Args {
		if packaged && i < fn.Signature().Params().Len() {
			if stream, ok := b.stream(arg, fn.Signature().Params().At(i).Type()); ok {
				args[i] = stream
				continue
			}
		}
		args[i] = b.expr(arg)
	}
	if builtin != nil && builtin.Name() == "make" && b.file == b.main {
		b.limitSize(x, args)
	}
	if x.Ellipsis.IsValid() {
		args[len(args)-1] += "..."
	}
	return callee + site + "(" + strings.Join(args, ", ") + ")"
}

// mayCallBack reports whether a package's function, called as a t, could get hold of the user's code.
func (p *printer) mayCallBack(fn *types.Func, t types.Type) bool {
	if receiver := fn.Signature().Recv(); receiver != nil && p.obstacle(receiver.Type()) != "" {
		return true
	}
	for param := range t.(*types.Signature).Params().Variables() {
		if p.obstacle(param.Type()) != "" {
			return true
		}
	}
	return false
}

// smallMake is a constant number of elements that is not worth a check, which would keep the
// slice off the stack.
const smallMake = 1 << 12

// limitSize makes a slice that is too large for the machine a panic, and not the end of the process.
func (b *body) limitSize(x *ast.CallExpr, args []string) {
	last := len(args) - 1
	if size := b.info.Types[x.Args[last]].Value; last == 0 || size != nil && constant.Compare(size, token.LEQ, constant.MakeInt64(smallMake)) {
		return
	}
	slice, ok := core(b.info.TypeOf(x)).(*types.Slice)
	if !ok { // the size of a map is only a hint
		args[last] = "min(int(" + args[last] + "), 1<<24)"
		return
	}
	args[last] = fmt.Sprintf("%s%s(int(%s), %sSizeof(*new(%s)))",
		b.fits(), b.at(x.Fun.Pos()), args[last], b.file.use("unsafe"), b.typ(slice.Elem()))
}
