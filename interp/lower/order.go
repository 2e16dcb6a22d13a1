package lower

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"
)

// delayReads moves a statement's reads of variables to after its calls. The language leaves that
// order open, and package ssa goes from left to right. But programs come to rely on what the Go
// compiler does, as in `nodes[i].next = grow()` and `stack = append(stack, pop())`.
func (e *emitter) delayReads(fn *ssa.Function) {
	statements := simpleStatements(fn.Syntax())
	for _, block := range fn.Blocks {
		var ordered, delayed []ssa.Instruction
		var need func(ssa.Instruction)
		need = func(instr ssa.Instruction) {
			for _, operand := range instr.Operands(nil) {
				for i := 0; i < len(delayed); i++ {
					if value, _ := delayed[i].(ssa.Value); *operand != nil && (value == *operand || e.literalOf(delayed[i]) == *operand) {
						earlier := delayed[i]
						delayed, i = slices.Delete(delayed, i, i+1), -1
						need(earlier)
					}
				}
			}
			ordered = append(ordered, instr)
		}
		e.statement = nil
		for _, instr := range block.Instrs {
			if statement := enclosing(statements, instr.Pos()); instr.Pos().IsValid() && statement != e.statement || len(delayed) > maxDelayed {
				ordered, delayed, e.statement = append(ordered, delayed...), nil, statement
			}
			switch kind := e.timing(instr); {
			case kind == late && e.statement != nil && (instr.Pos().IsValid() || len(delayed) > 0):
				delayed = append(delayed, instr)
			case kind == last:
				ordered, delayed = append(append(ordered, delayed...), instr), nil
			default:
				need(instr)
			}
		}
		block.Instrs = ordered
	}
}

// maxDelayed keeps the work linear for a huge literal.
const maxDelayed = 200

type timing int

const (
	late    timing = iota // after the statement's calls, unless one of them needs it
	inOrder               // among the calls
	last                  // after all that comes before it
)

func (e *emitter) timing(instr ssa.Instruction) timing {
	_, phi := instr.(*ssa.Phi)
	if _, call := instr.(*ssa.Call); phi || call && !instr.Pos().IsValid() { // it belongs to no statement
		return last
	}
	if x, ok := instr.(ssa.Value); ok {
		// A value that nothing uses is there to panic, as for &*p.
		if users := *x.Referrers(); len(users) == 0 || slices.ContainsFunc(users, boxes) && e.copiedEarly(x) {
			return inOrder
		}
	}
	switch v := instr.(type) {
	case *ssa.MakeInterface, *ssa.BinOp, *ssa.Field, *ssa.FieldAddr, *ssa.Index, *ssa.IndexAddr, *ssa.Lookup, *ssa.ChangeType, *ssa.ChangeInterface, *ssa.Extract:
		return late
	case *ssa.UnOp:
		if v.Op != token.ARROW {
			return late
		}
	case *ssa.Convert:
		if _, toSlice := v.Type().Underlying().(*types.Slice); !toSlice {
			return late
		}
	case *ssa.Slice:
		if e.isLiteral(v.X) {
			return late
		}
	case *ssa.Store:
		if e.literalOf(v) != nil {
			return late
		}
		return last
	case *ssa.Call, *ssa.Alloc, *ssa.TypeAssert, *ssa.MakeClosure, *ssa.MakeSlice, *ssa.MakeMap, *ssa.MakeChan:
	default:
		return last
	}
	return inOrder
}

func boxes(instr ssa.Instruction) bool {
	_, ok := instr.(*ssa.MakeInterface)
	return ok
}

// copiedEarly reports whether the compiler works x out before later calls when it goes into an
// interface. It does if it passes x by address, and x is not a variable.
func (e *emitter) copiedEarly(x ssa.Value) bool {
	if load, ok := x.(*ssa.UnOp); ok && load.Op == token.MUL && !e.isLiteral(load.X) {
		return false
	}
	for t := x.Type(); ; {
		switch u := t.Underlying().(type) {
		case *types.Struct:
			if u.NumFields() == 1 {
				t = u.Field(0).Type()
				continue
			}
		case *types.Array:
			if u.Len() == 1 {
				t = u.Elem()
				continue
			}
		case *types.Slice:
			return false
		case *types.Basic:
			return u.Info()&types.IsComplex != 0 || e.typeOf(u).Size() == 1
		}
		return true
	}
}

// isLiteral reports whether v is a composite literal, or a list of arguments, that the present
// statement is building.
func (e *emitter) isLiteral(v ssa.Value) bool {
	alloc, ok := v.(*ssa.Alloc)
	return ok && (alloc.Comment == "complit" || alloc.Comment == "slicelit" || alloc.Comment == "varargs") &&
		e.statement != nil && e.statement.Pos() <= alloc.Pos() && alloc.Pos() < e.statement.End()
}

// literalOf returns the literal that instr stores a part of, or nil.
func (e *emitter) literalOf(instr ssa.Instruction) ssa.Value {
	store, ok := instr.(*ssa.Store)
	if !ok {
		return nil
	}
	for address := store.Addr; ; {
		switch part := address.(type) {
		case *ssa.FieldAddr:
			address = part.X
		case *ssa.IndexAddr:
			address = part.X
		default:
			if e.isLiteral(address) {
				return address
			}
			return nil
		}
	}
}

// simpleStatements returns a function's statements that hold no others, and the expressions in
// the heads of the rest, in order.
func simpleStatements(function ast.Node) (nodes []ast.Node) {
	ast.Inspect(function, func(node ast.Node) bool {
		switch node.(type) {
		case *ast.AssignStmt, *ast.ReturnStmt, *ast.SendStmt, *ast.ValueSpec, ast.Expr:
			if node != function {
				nodes = append(nodes, node)
				return false
			}
		}
		return true
	})
	slices.SortFunc(nodes, func(a, b ast.Node) int { return int(a.Pos() - b.Pos()) })
	return nodes
}

func enclosing(nodes []ast.Node, pos token.Pos) ast.Node {
	i, _ := slices.BinarySearchFunc(nodes, pos+1, func(node ast.Node, pos token.Pos) int { return int(node.Pos() - pos) })
	if i > 0 && pos < nodes[i-1].End() {
		return nodes[i-1]
	}
	return nil
}
