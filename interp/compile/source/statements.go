package source

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"strings"
)

func (b *body) statements(stmts []ast.Stmt) string {
	var text strings.Builder
	for _, stmt := range stmts {
		text.WriteString(b.at(stmt.Pos()) + b.stmt(stmt) + "; ")
	}
	return text.String()
}

func (b *body) block(block *ast.BlockStmt) string { return "{ " + b.statements(block.List) + "}" }

func (b *body) stmt(stmt ast.Stmt) string {
	switch s := stmt.(type) {
	case nil, *ast.EmptyStmt:
		return ""
	case *ast.ExprStmt:
		return b.expr(s.X)
	case *ast.DeclStmt:
		return b.declaration(s.Decl.(*ast.GenDecl))
	case *ast.AssignStmt:
		return b.exprs(s.Lhs) + " " + b.at(blamed(s.Lhs[0])) + s.Tok.String() + " " + b.exprs(s.Rhs)
	case *ast.IncDecStmt:
		return b.expr(s.X) + b.at(blamed(s.X)) + s.Tok.String()
	case *ast.ReturnStmt:
		return "return " + b.exprs(s.Results)
	case *ast.DeferStmt:
		return "defer " + b.expr(s.Call)
	case *ast.BlockStmt:
		return b.block(s)
	case *ast.LabeledStmt:
		return s.Label.Name + ": " + b.stmt(s.Stmt)
	case *ast.BranchStmt:
		if s.Label == nil {
			return s.Tok.String()
		} else if s.Tok == token.GOTO {
			return b.poll() + "goto " + s.Label.Name
		}
		return s.Tok.String() + " " + s.Label.Name
	case *ast.IfStmt:
		text := "if " + b.stmt(s.Init) + "; " + b.expr(s.Cond) + " " + b.block(s.Body)
		if s.Else != nil {
			text += " else " + b.stmt(s.Else)
		}
		return text
	case *ast.SwitchStmt:
		return "switch " + b.stmt(s.Init) + "; " + b.expr(s.Tag) + " " + b.block(s.Body)
	case *ast.TypeSwitchStmt:
		return "switch " + b.stmt(s.Init) + "; " + b.typeGuard(s.Assign) + " " + b.block(s.Body)
	case *ast.CaseClause:
		if s.List == nil {
			return "default: " + b.statements(s.Body)
		}
		return "case " + b.exprs(s.List) + ": " + b.statements(s.Body)
	case *ast.ForStmt:
		defer b.enterLoop()()
		return "for " + b.stmt(s.Init) + "; " + b.expr(s.Cond) + "; " + b.stmt(s.Post) + " { " + b.poll() + b.statements(s.Body.List) + "}"
	case *ast.RangeStmt:
		defer b.enterLoop()()
		return b.rangeLoop(s)
	case *ast.GoStmt, *ast.SendStmt, *ast.SelectStmt:
		refuse(usesChannels)
	}
	panic(fmt.Sprintf("a %T", stmt))
}

// blamed returns where the interpreter puts a failure to store in target.
func blamed(target ast.Expr) token.Pos {
	switch x := target.(type) {
	case *ast.IndexExpr:
		return x.Lbrack
	case *ast.SelectorExpr:
		return x.Sel.Pos()
	}
	return target.Pos()
}

// declaration prints variables only. Types are declared at package level, and constants nowhere.
func (b *body) declaration(decl *ast.GenDecl) string {
	text := "var ("
	for _, spec := range decl.Specs {
		if spec, ok := spec.(*ast.ValueSpec); ok && decl.Tok == token.VAR {
			text += list(spec.Names, b.ident) + " " + b.expr(spec.Type)
			if len(spec.Values) > 0 {
				text += " = " + b.exprs(spec.Values)
			}
			text += "; "
		}
	}
	return text + ")"
}

func (b *body) typeGuard(guard ast.Stmt) string {
	if assign, ok := guard.(*ast.AssignStmt); ok {
		return assign.Lhs[0].(*ast.Ident).Name + "_ := " + b.expr(ast.Unparen(assign.Rhs[0]).(*ast.TypeAssertExpr).X) + ".(type)"
	}
	return b.expr(ast.Unparen(guard.(*ast.ExprStmt).X).(*ast.TypeAssertExpr).X) + ".(type)"
}

// enterLoop keeps constants constant until the function that it returns is called.
func (b *body) enterLoop() (leave func()) {
	root := b.root
	b.root = false
	return func() { b.root = root }
}

// poll returns a statement that ends the call after an interrupt. It is written as a panic so that
// the compiler saves no registers for it.
func (b *body) poll() string {
	if b.file != b.main {
		return ""
	}
	return "if " + b.stopped(b.env()+".c") + " { panic(_e.c.Halt()) }; "
}

// stopped returns the condition that a *guest.Call has been told to stop.
func (p *printer) stopped(call string) string {
	return p.main.use("sync/atomic") + "LoadUint32(&" + call + ".Stop) != 0"
}

func (b *body) rangeLoop(s *ast.RangeStmt) string {
	text := "for "
	if s.Key != nil {
		if text += b.expr(s.Key); s.Value != nil {
			text += ", " + b.expr(s.Value)
		}
		text += " " + s.Tok.String() + " "
	}
	text += "range " + b.expr(s.X) + " { "
	bounded := false
	switch t := core(b.info.TypeOf(s.X)).(type) {
	case *types.Chan:
		refuse(usesChannels)
	case *types.Signature:
		b.open = true
	case *types.Basic:
		bounded = t.Info()&types.IsString != 0
	case *types.Slice, *types.Array:
		bounded = true
	}
	if !bounded || !b.brief(s.Body) {
		text += b.poll()
	}
	return text + b.statements(s.Body.List) + "}"
}

// brief reports whether a block has no loop and calls no function. One pass of such a block over
// what is in memory is soon done, and needs no poll.
func (b *body) brief(block *ast.BlockStmt) bool {
	brief := true
	ast.Inspect(block, func(node ast.Node) bool {
		switch node := node.(type) {
		case *ast.ForStmt, *ast.RangeStmt:
			brief = false
		case *ast.CallExpr:
			tv := b.info.Types[node.Fun]
			brief = brief && (tv.IsType() || tv.IsBuiltin())
		}
		return brief
	})
	return brief
}
