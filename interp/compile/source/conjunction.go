package source

import (
	"go/ast"
	"go/token"
	"go/types"
	"strings"
)

// bitFunction is declared in the main package, for conjunction. The compiler makes it no branch.
const bitFunction = "func _bit(b bool) (n uint8) { if b { n = 1 }; return n }"

// conjunction prints a chain of && between comparisons that can neither fail nor have an effect, or
// else nothing. It compares all numbers and lengths first, with one branch: a filter's single
// comparisons are hard for the processor to predict, and each wrong guess stalls its reading of memory.
func (b *body) conjunction(x *ast.BinaryExpr) string {
	if !b.root || x.Op != token.LAND {
		return ""
	}
	comparisons, ok := b.comparisonsIn(x)
	if !ok {
		return ""
	}
	var bits []string
	texts := ""
	for _, c := range comparisons {
		left, right := b.operand(c.X), b.operand(c.Y)
		compared := left + " " + c.Op.String() + " " + right
		if b.info.TypeOf(c.X).Underlying().(*types.Basic).Info()&types.IsString == 0 {
			bits = append(bits, "_bit("+compared+")")
			continue
		}
		if texts += " && " + compared; c.Op == token.EQL {
			bits = append(bits, "_bit(len("+left+") == len("+right+"))")
		}
	}
	if bits == nil {
		return "(true" + texts + ")"
	}
	return "(" + strings.Join(bits, "&") + " != 0" + texts + ")"
}

// comparisonsIn returns the links of a chain of &&, if all are comparisons of plain values.
func (b *body) comparisonsIn(x ast.Expr) (all []*ast.BinaryExpr, ok bool) {
	binary, ok := ast.Unparen(x).(*ast.BinaryExpr)
	if !ok {
		return nil, false
	}
	if binary.Op != token.LAND {
		return []*ast.BinaryExpr{binary}, binary.Op.Precedence() == token.EQL.Precedence() && b.plain(binary.X) && b.plain(binary.Y)
	}
	left, leftOK := b.comparisonsIn(binary.X)
	right, rightOK := b.comparisonsIn(binary.Y)
	return append(left, right...), leftOK && rightOK
}

// plain reports whether x is a number or string that is constant, or lies within a variable.
func (b *body) plain(x ast.Expr) bool {
	tv := b.info.Types[x]
	if basic, ok := tv.Type.Underlying().(*types.Basic); !ok || basic.Info()&types.IsOrdered == 0 {
		return false
	}
	for tv.Value == nil {
		selector, ok := x.(*ast.SelectorExpr)
		if !ok {
			_, isVariable := x.(*ast.Ident)
			return isVariable
		}
		if selected := b.info.Selections[selector]; selected == nil || selected.Indirect() {
			return false
		}
		x = selector.X
	}
	return true
}
