package lower

import (
	"fmt"
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"
	"reflect"
	"slices"
	"strings"
	"unsafe"

	"golang.org/x/tools/go/ssa"

	"github.com/scishell/scishell/interp/check"
	"github.com/scishell/scishell/interp/machine"
)

// emitter lowers one function.
type emitter struct {
	program *Program
	unit    *Unit
	code    *machine.Code
	source  strings.Builder

	regs      map[ssa.Value][]machine.Reg // one register, or one for each part of a tuple
	constants map[constantKey]machine.Reg
	calls     map[token.Pos]token.Pos // from a call's parenthesis to the name before it
	site      token.Pos
	statement ast.Node // the one whose reads are being delayed

	open    int                      // where the unfinished run of steps starts, or -1
	nests   bool                     // whether that run may call interpreted code
	resumes []int                    // where such runs start
	started map[*ssa.BasicBlock]bool // blocks that have been reached
	targets map[*ssa.BasicBlock]bool // blocks that a goto names
	polls   map[*ssa.BasicBlock]bool // blocks that ask for a run of steps, and so poll for interrupts
	block   *ssa.BasicBlock
}

type constantKey struct {
	t     reflect.Type
	value string
}

func (e *emitter) emit() *machine.Code {
	fn := e.unit.SSA
	e.code = &machine.Code{Name: e.unit.name(), User: e.program.User(e.unit), Wrapper: isWrapper(fn)}
	e.unit.Callees, e.regs, e.constants = map[*ssa.Function]*Unit{}, map[ssa.Value][]machine.Reg{}, map[constantKey]machine.Reg{}
	e.started, e.targets, e.polls = map[*ssa.BasicBlock]bool{}, map[*ssa.BasicBlock]bool{}, map[*ssa.BasicBlock]bool{}
	e.site = fn.Pos()
	if e.code.User {
		e.findCalls()
		e.delayReads(fn)
	}
	if len(fn.Blocks) == 0 {
		panic(fmt.Errorf("%s has no body", e.code.Name))
	}
	for _, param := range fn.Params {
		e.code.Params = append(e.code.Params, e.reg(param))
	}
	for _, free := range fn.FreeVars {
		e.code.Free = append(e.code.Free, e.reg(free))
		e.unit.FreeTypes = append(e.unit.FreeTypes, e.reg(free).Type)
	}
	e.code.Results = e.newRegs(fn.Signature.Results())

	order := layout(fn)
	for i, block := range order {
		var next *ssa.BasicBlock
		if i+1 < len(order) {
			next = order[i+1]
		}
		e.emitBlock(block, next)
	}
	if e.code.Source = e.source.String(); len(e.resumes) > 0 {
		e.code.Source = dispatch(append([]int{0}, e.resumes...)) + "c0:\ndue = false\n" + e.code.Source
	}
	e.code.Resumes = make([]bool, len(e.code.Steps))
	for _, start := range e.resumes {
		e.code.Resumes[start] = true
	}
	if fn.Recover != nil {
		e.code.Recover = len(e.code.Steps)
		e.emitBlock(fn.Recover, nil)
	}
	return e.code
}

// dispatch prints a search for the place to go on from, which `at` tells.
func dispatch(starts []int) string {
	if half := len(starts) / 2; half > 0 {
		return fmt.Sprintf("due = at < %d\nif due {\n%s}\n%s", starts[half], dispatch(starts[:half]), dispatch(starts[half:]))
	}
	return fmt.Sprintf("goto c%d\n", starts[0])
}

// name returns what a stack trace calls the unit.
func (u *Unit) name() string {
	switch {
	case u.Parent != nil && u.SSA.Synthetic != "": // the body of a loop over a function
		return u.Parent.name()
	case u.Parent != nil && u.Parent.name() == check.TopLevel:
		return "a function literal"
	case u.Parent != nil:
		return "a function literal in " + strings.TrimPrefix(u.Parent.name(), "a function literal in ")
	case u.Object == nil:
		return u.SSA.Name()
	case u.Object.Signature().Recv() != nil:
		receiver := types.TypeString(u.Object.Signature().Recv().Type(), func(*types.Package) string { return "" })
		return strings.TrimPrefix(receiver, "*") + "." + u.Object.Name()
	}
	return u.Object.Name()
}

func (e *emitter) findCalls() {
	e.calls = map[token.Pos]token.Pos{}
	ast.Inspect(e.unit.SSA.Syntax(), func(node ast.Node) bool {
		if call, ok := node.(*ast.CallExpr); ok {
			callee := call.Fun
			switch instance := callee.(type) {
			case *ast.IndexExpr:
				callee = instance.X
			case *ast.IndexListExpr:
				callee = instance.X
			}
			switch name := callee.(type) {
			case *ast.Ident:
				e.calls[call.Lparen] = name.Pos()
			case *ast.SelectorExpr:
				e.calls[call.Lparen] = name.Sel.Pos()
			}
		}
		return true
	})
}

// layout orders blocks so that only a loop jumps backwards.
func layout(fn *ssa.Function) (order []*ssa.BasicBlock) {
	seen := make([]bool, len(fn.Blocks))
	var visit func(*ssa.BasicBlock)
	visit = func(block *ssa.BasicBlock) {
		if !seen[block.Index] {
			seen[block.Index] = true
			for _, successor := range block.Succs {
				visit(successor)
			}
			order = append(order, block)
		}
	}
	visit(fn.Blocks[0])
	slices.Reverse(order)
	return order
}

func (e *emitter) emitBlock(block, next *ssa.BasicBlock) {
	e.block, e.started[block] = block, true
	if len(block.Preds) > 1 || e.targets[block] {
		if e.flush(); strings.HasSuffix(e.source.String(), ":\n") {
			e.line("due = false") // yaegi cannot put two labels on one statement
		}
		e.line("b%d:", block.Index)
	}
	for _, instr := range block.Instrs {
		if pos := instr.Pos(); pos.IsValid() {
			if _, isPhi := instr.(*ssa.Phi); !isPhi {
				e.site = pos
			}
			if name, ok := e.calls[pos]; ok {
				e.site = name
			}
		}
		switch instr := instr.(type) {
		case *ssa.If:
			e.line("if %s {", e.shared(e.reg(instr.Cond)))
			polls := e.polls[block]
			e.jump(block.Succs[0], nil)
			e.polls[block] = polls // what is done on one edge does not count for the other
			e.line("}")
			e.jump(block.Succs[1], next)
			e.polls[block] = polls
		case *ssa.Jump:
			e.jump(block.Succs[0], next)
		case *ssa.Return:
			for i, result := range instr.Results {
				e.step(machine.Move(e.code.Results[i], e.reg(result)))
			}
			e.leave()
		case *ssa.Panic:
			e.step(e.raise(instr))
			e.leave()
		default:
			e.instruction(instr)
		}
	}
}

// jump gives the target's φ-nodes their values, all at once, and goes there.
func (e *emitter) jump(target, next *ssa.BasicBlock) {
	edge := slices.Index(target.Preds, e.block)
	var to, from []machine.Reg
	for _, instr := range target.Instrs {
		if phi, ok := instr.(*ssa.Phi); ok && e.reg(phi).Index != e.reg(phi.Edges[edge]).Index {
			to, from = append(to, e.reg(phi)), append(from, e.reg(phi.Edges[edge]))
		}
	}
	for i, source := range from {
		if slices.ContainsFunc(to[:i], func(r machine.Reg) bool { return r.Index == source.Index }) {
			from[i] = e.newReg(source.Type)
			e.move(from[i], source)
		}
	}
	for i := range to {
		e.move(to[i], from[i])
	}
	if e.started[target] && !e.polls[target] && !e.polls[e.block] && e.open < 0 {
		e.line("fuel--\ndue = fuel < 0\nif due {\nfuel = 1000\nat = %d\ndo()\n}", e.endRun())
	}
	if target != next {
		e.line("goto b%d", target.Index)
		e.targets[target] = true
	}
	e.flush()
}

func (e *emitter) move(dst, src machine.Reg) {
	if scalar(dst.Type) && e.open < 0 {
		e.line("%s = %s", e.shared(dst), e.shared(src))
	} else {
		e.step(machine.Move(dst, src))
	}
}

// step adds to the unfinished run.
func (e *emitter) step(step machine.Step) {
	if e.open < 0 {
		e.open = len(e.code.Steps)
	}
	e.code.Steps, e.code.Sites = append(e.code.Steps, step), append(e.code.Sites, e.site)
}

// endRun finishes the unfinished run, or an empty one, and returns where it starts.
func (e *emitter) endRun() (start int) {
	e.step(nil)
	start, e.open, e.nests = e.open, -1, false
	return start
}

// flush has the unfinished run done before whatever is printed next.
func (e *emitter) flush() {
	if e.open == 0 {
		e.endRun() // the first run needs no asking
	} else if e.open > 0 && e.nests {
		e.resumes = append(e.resumes, e.open)
		fmt.Fprintf(&e.source, "at = %d\nreturn\nc%[1]d:\n", e.endRun())
		e.polls[e.block] = true
	} else if e.open > 0 {
		fmt.Fprintf(&e.source, "at = %d\ndo()\n", e.endRun())
		e.polls[e.block] = true
	}
}

// line prints a statement for yaegi.
func (e *emitter) line(format string, args ...any) {
	e.flush()
	fmt.Fprintf(&e.source, format+"\n", args...)
}

// leave ends the function with the unfinished run.
func (e *emitter) leave() {
	if start := e.endRun(); start > 0 {
		e.line("at = %d\nreturn", start)
	}
}

// scalar reports whether yaegi may hold values of t.
func scalar(t reflect.Type) bool {
	return t.Kind() <= reflect.Float64 || t.Kind() == reflect.String
}

// shared returns the name of a register in yaegi.
func (e *emitter) shared(r machine.Reg) string {
	e.code.Registers[r.Index].Shared = true
	return fmt.Sprintf("r%d", r.Index)
}

func (e *emitter) typeOf(t types.Type) reflect.Type { return e.program.types.Of(t) }

func (e *emitter) newReg(t reflect.Type) machine.Reg {
	r := machine.NewReg(len(e.code.Registers), t)
	e.code.Registers = append(e.code.Registers, machine.Register{Reg: r})
	return r
}

// newRegs returns a register for t, or for each part of a tuple.
func (e *emitter) newRegs(t types.Type) (regs []machine.Reg) {
	tuple, ok := t.(*types.Tuple)
	if !ok {
		return []machine.Reg{e.newReg(e.typeOf(t))}
	}
	for v := range tuple.Variables() {
		if v.Type() == types.Typ[types.Invalid] { // the unused key or value of a loop
			regs = append(regs, e.newReg(reflect.TypeFor[int]()))
		} else {
			regs = append(regs, e.newReg(e.typeOf(v.Type())))
		}
	}
	return regs
}

func (e *emitter) reg(v ssa.Value) machine.Reg { return e.tuple(v)[0] }

// optional is reg for an operand that may be absent.
func (e *emitter) optional(v ssa.Value) *machine.Reg {
	if v == nil {
		return nil
	}
	return &e.tuple(v)[0]
}

func (e *emitter) all(values []ssa.Value) (regs []machine.Reg) {
	for _, v := range values {
		regs = append(regs, e.reg(v))
	}
	return regs
}

// tuple returns the registers of v. Values that are just another view of one share its register.
func (e *emitter) tuple(v ssa.Value) []machine.Reg {
	regs, ok := e.regs[v]
	if ok {
		return regs
	}
	switch v := v.(type) {
	case *ssa.Extract:
		regs = e.tuple(v.Tuple)[v.Index : v.Index+1]
	case *ssa.ChangeType:
		if types.IsInterface(v.Type()) {
			regs = e.newRegs(v.Type())
		} else {
			regs = []machine.Reg{machine.NewReg(e.reg(v.X).Index, e.typeOf(v.Type()))}
		}
	case *ssa.Const:
		regs = []machine.Reg{e.constant(v)}
	case *ssa.Function:
		regs = e.newRegs(v.Type())
		word := e.callee(v).Value(regs[0].Type)
		e.code.Registers[regs[0].Index].Constant = unsafe.Pointer(&word)
	case *ssa.Global:
		variable := v.Object().(*types.Var)
		global, err := e.program.Variable(variable)
		if err != nil {
			panic(err)
		}
		if e.code.Name != check.TopLevel || e.unit.Parent != nil {
			e.program.held[variable], e.code.Held = true, append(e.code.Held, global)
		}
		regs = e.newRegs(v.Type())
		e.code.Registers[regs[0].Index].Global = global
	default:
		regs = e.newRegs(v.Type())
	}
	e.regs[v] = regs
	return regs
}

func (e *emitter) callee(fn *ssa.Function) *machine.Function {
	if e.unit.Callees[fn] == nil {
		callee := e.program.unitOf(fn, e.unit)
		if e.unit.Callees[fn] = callee; callee.Object == nil {
			callee.mentioner, e.unit.mentions = e.unit, append(e.unit.mentions, callee)
		}
	}
	return e.unit.Callees[fn].Function
}

func (e *emitter) constant(c *ssa.Const) machine.Reg {
	key := constantKey{t: e.typeOf(c.Type())}
	if c.Value != nil {
		key.value = c.Value.ExactString()
	}
	if r, ok := e.constants[key]; ok {
		return r
	}
	machine.CheckSize(1, key.t.Size())
	r := e.newReg(key.t)
	address := r.New()
	switch value := r.At(address); {
	case c.Value == nil:
	case value.Kind() == reflect.Bool:
		value.SetBool(constant.BoolVal(c.Value))
	case value.Kind() == reflect.String && c.Value.Kind() == constant.String:
		value.SetString(constant.StringVal(c.Value))
	case value.Kind() == reflect.String:
		value.SetString(string(rune(c.Int64())))
	case value.CanInt():
		value.SetInt(c.Int64())
	case value.CanUint():
		value.SetUint(c.Uint64())
	case value.Kind() == reflect.UnsafePointer:
		*(*uintptr)(address) = uintptr(c.Uint64())
	case value.CanFloat():
		value.SetFloat(rounded(c.Value, key.t.Bits()))
	default:
		bits := key.t.Bits() / 2
		value.SetComplex(complex(rounded(constant.Real(c.Value), bits), rounded(constant.Imag(c.Value), bits)))
	}
	e.code.Registers[r.Index].Constant, e.constants[key] = address, r
	return r
}

// rounded rounds a constant just once. No constant is a negative zero.
func rounded(c constant.Value, bits int) float64 {
	x, _ := constant.Float64Val(constant.ToFloat(c))
	if bits == 32 {
		narrow, _ := constant.Float32Val(constant.ToFloat(c))
		x = float64(narrow)
	}
	if x == 0 {
		return 0
	}
	return x
}
