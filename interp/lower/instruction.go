package lower

import (
	"fmt"
	"go/constant"
	"go/token"
	"go/types"
	"reflect"

	"golang.org/x/tools/go/ssa"

	"github.com/scishell/scishell/interp/machine"
)

// instruction lowers anything but the end of a block.
func (e *emitter) instruction(instr ssa.Instruction) {
	switch v := instr.(type) {
	case *ssa.Phi, *ssa.Extract, *ssa.DebugRef:
	case *ssa.BinOp:
		e.binary(v)
	case *ssa.UnOp:
		e.unary(v)
	case *ssa.ChangeType:
		if types.IsInterface(v.Type()) {
			e.step(machine.ToInterface(e.reg(v), e.reg(v.X)))
		}
	case *ssa.Store:
		if field, ok := v.Addr.(*ssa.FieldAddr); !ok || pointee(field.X.Type()).Underlying().(*types.Struct).Field(field.Field).Name() != "_" {
			e.step(machine.Store(e.reg(v.Addr), e.reg(v.Val)))
		}
	default:
		e.step(e.stepFor(instr))
	}
}

func (e *emitter) binary(v *ssa.BinOp) {
	dst, x, y := e.reg(v), e.reg(v.X), e.reg(v.Y)
	switch {
	case !scalar(x.Type) && (v.Op == token.EQL || v.Op == token.NEQ):
		e.step(machine.Equal(dst, x, y, v.Op == token.EQL))
		return
	case !scalar(x.Type):
		e.step(machine.ComplexArithmetic(dst, v.Op, x, y))
		return
	}
	operand, _ := v.Y.(*ssa.Const)
	positive := operand != nil && operand.Value != nil && operand.Value.Kind() == constant.Int && constant.Sign(operand.Value) > 0
	switch kind := y.Type.Kind(); {
	case positive:
	case (v.Op == token.SHL || v.Op == token.SHR) && kind <= reflect.Int64:
		e.step(machine.CheckShift(y))
	case (v.Op == token.QUO || v.Op == token.REM) && kind <= reflect.Uintptr:
		e.flush()
		e.line("at = %d", e.endRun()) // where a division by zero is
	}
	e.line("%s = %s %v %s", e.shared(dst), e.shared(x), v.Op, e.shared(y))
}

func (e *emitter) unary(v *ssa.UnOp) {
	dst, x := e.reg(v), e.reg(v.X)
	switch {
	case v.Op == token.MUL:
		e.step(machine.Load(dst, x))
	case v.Op == token.ARROW:
		e.step(machine.Select([]machine.Case{{Channel: x, Value: dst}}, true, nil, e.second(v)))
	case !scalar(x.Type):
		e.step(machine.ComplexArithmetic(dst, token.NOT, x, x))
	default:
		e.line("%s = %v%s", e.shared(dst), v.Op, e.shared(x))
	}
}

// second returns the register for the ok of a comma-ok form, or nil for the plain form.
func (e *emitter) second(v ssa.Value) *machine.Reg {
	if regs := e.tuple(v); len(regs) == 2 {
		return &regs[1]
	}
	return nil
}

func (e *emitter) stepFor(instr ssa.Instruction) machine.Step {
	switch v := instr.(type) {
	case *ssa.Alloc:
		t := e.typeOf(pointee(v.Type()))
		if v.Heap {
			return machine.New(e.reg(v), t)
		}
		return machine.Local(e.reg(v), e.newReg(t))
	case *ssa.Field:
		return machine.Field(e.reg(v), e.reg(v.X), e.offset(v.X.Type(), v.Field))
	case *ssa.FieldAddr:
		return machine.FieldAddress(e.reg(v), e.reg(v.X), e.offset(pointee(v.X.Type()), v.Field))
	case *ssa.Index:
		return machine.Index(e.reg(v), e.reg(v.X), e.reg(v.Index))
	case *ssa.IndexAddr:
		return machine.IndexAddress(e.reg(v), e.reg(v.X), e.reg(v.Index))
	case *ssa.Slice:
		return machine.Slice(e.reg(v), e.reg(v.X), e.optional(v.Low), e.optional(v.High), e.optional(v.Max))
	case *ssa.MakeSlice:
		return machine.MakeSlice(e.reg(v), e.reg(v.Len), e.reg(v.Cap))
	case *ssa.SliceToArrayPointer:
		return machine.SliceToArray(e.reg(v), e.reg(v.X))
	case *ssa.Convert:
		return machine.Convert(e.reg(v), e.reg(v.X))

	case *ssa.MakeMap:
		return machine.MakeMap(e.reg(v), e.optional(v.Reserve))
	case *ssa.Lookup:
		return machine.Lookup(e.reg(v), e.second(v), e.reg(v.X), e.reg(v.Index))
	case *ssa.MapUpdate:
		return machine.Update(e.reg(v.Map), e.reg(v.Key), e.reg(v.Value))
	case *ssa.Range:
		if x := e.reg(v.X); x.Type.Kind() == reflect.String {
			return machine.RangeString(e.reg(v), x)
		}
		return machine.RangeMap(e.reg(v), e.reg(v.X))
	case *ssa.Next:
		return e.next(v)

	case *ssa.MakeInterface:
		e.unit.Boxed = append(e.unit.Boxed, e.reg(v.X).Type)
		return machine.ToInterface(e.reg(v), e.reg(v.X))
	case *ssa.ChangeInterface:
		return machine.ToInterface(e.reg(v), e.reg(v.X))
	case *ssa.TypeAssert:
		return machine.Assert(e.reg(v), e.second(v), e.reg(v.X))

	case *ssa.MakeChan:
		return machine.MakeChan(e.reg(v), e.reg(v.Size))
	case *ssa.Send:
		return machine.Select([]machine.Case{{Send: true, Channel: e.reg(v.Chan), Value: e.reg(v.X)}}, true, nil, nil)
	case *ssa.Select:
		return e.choice(v)

	case *ssa.MakeClosure:
		return machine.MakeClosure(e.reg(v), e.callee(v.Fn.(*ssa.Function)), e.all(v.Bindings))
	case *ssa.Call:
		step := e.call(&v.Call, e.operands(&v.Call), e.tuple(v))
		_, builtin := v.Call.Value.(*ssa.Builtin)
		fn, static := v.Call.Value.(*ssa.Function)
		e.nests = e.nests || !builtin && (!static || !e.unit.Callees[fn].Compiled)
		return step
	case *ssa.Go:
		return machine.Go(e.postponed(&v.Call))
	case *ssa.Defer:
		return machine.Defer(e.postponed(&v.Call), e.optional(v.DeferStack))
	case *ssa.RunDefers:
		return machine.RunDefers
	}
	panic(fmt.Errorf("the instruction %v is not supported", instr))
}

func pointee(t types.Type) types.Type { return t.Underlying().(*types.Pointer).Elem() }

// offset returns where a field is. The fields of a compiled struct may vary by platform.
func (e *emitter) offset(t types.Type, index int) uintptr {
	rt, name := e.typeOf(t), t.Underlying().(*types.Struct).Field(index).Name()
	if index < rt.NumField() && rt.Field(index).Name == name {
		return rt.Field(index).Offset
	}
	if field, ok := rt.FieldByName(name); ok && len(field.Index) == 1 {
		return field.Offset
	}
	panic(fmt.Errorf("%v has no field %s on this platform", t, name))
}

func (e *emitter) next(v *ssa.Next) machine.Step {
	regs, parts := e.tuple(v), v.Type().(*types.Tuple)
	if v.IsString {
		return machine.NextRune(regs[0], regs[1], regs[2], e.reg(v.Iter))
	}
	wanted := func(i int) *machine.Reg {
		if parts.At(i).Type() == types.Typ[types.Invalid] {
			return nil
		}
		return &regs[i]
	}
	return machine.NextEntry(regs[0], wanted(1), wanted(2), e.reg(v.Iter))
}

func (e *emitter) choice(v *ssa.Select) machine.Step {
	regs := e.tuple(v)
	received := regs[2:]
	var cases []machine.Case
	for _, state := range v.States {
		c := machine.Case{Send: state.Dir == types.SendOnly, Channel: e.reg(state.Chan)}
		if c.Send {
			c.Value = e.reg(state.Send)
		} else {
			c.Value, received = received[0], received[1:]
		}
		cases = append(cases, c)
	}
	return machine.Select(cases, v.Blocking, &regs[0], &regs[1])
}

func (e *emitter) raise(v *ssa.Panic) machine.Step {
	if !v.Pos().IsValid() { // added by package ssa, in its own words
		if boxed, ok := v.X.(*ssa.MakeInterface); ok {
			if text, ok := boxed.X.(*ssa.Const); ok && text.Value != nil && text.Value.Kind() == constant.String {
				return machine.RaiseError(map[string]string{
					"yield function called after range loop exit": "range function continued iteration after function for loop body returned false",
					"iterator call did not preserve panic":        "range function recovered a loop body panic and did not resume panicking",
				}[constant.StringVal(text.Value)])
			}
		}
	}
	return machine.Raise(e.reg(v.X))
}

// operands returns the registers of a call's arguments, after the callee's if that is a value.
func (e *emitter) operands(call *ssa.CallCommon) []machine.Reg {
	switch call.Value.(type) {
	case *ssa.Builtin, *ssa.Function:
		return e.all(call.Args)
	}
	return append([]machine.Reg{e.reg(call.Value)}, e.all(call.Args)...)
}

func (e *emitter) call(call *ssa.CallCommon, operands, results []machine.Reg) machine.Step {
	switch callee := call.Value.(type) {
	case *ssa.Builtin:
		return builtin(callee.Name(), call.Args, operands, results)
	case *ssa.Function:
		return machine.CallFunction(e.callee(callee), operands, results)
	}
	if method := call.Method; method != nil {
		find := func(t reflect.Type) *machine.Function { return findMethod(t, method) }
		return machine.CallMethod(operands[0], find, operands[1:], results)
	}
	return machine.CallValue(operands[0], operands[1:], results)
}

func (e *emitter) postponed(call *ssa.CallCommon) machine.Postponed {
	later := machine.Postponed{Operands: e.operands(call)}
	if call.IsInvoke() {
		e.step(machine.CheckInterface(later.Operands[0]))
	}
	var operands []machine.Reg
	for i, r := range later.Operands {
		operands = append(operands, machine.NewReg(i, r.Type))
	}
	for result := range call.Signature().Results().Variables() {
		later.Results = append(later.Results, machine.NewReg(len(operands)+len(later.Results), e.typeOf(result.Type())))
	}
	later.Step = e.call(call, operands, later.Results)
	return later
}

func builtin(name string, values []ssa.Value, args, results []machine.Reg) machine.Step {
	switch name {
	case "len", "cap":
		return machine.Length(results[0], args[0], name == "cap")
	case "append":
		return machine.Append(results[0], args[0], args[1])
	case "copy":
		return machine.Copy(results[0], args[0], args[1])
	case "clear":
		return machine.Clear(args[0])
	case "delete":
		return machine.Delete(args[0], args[1])
	case "close":
		return machine.Close(args[0])
	case "min", "max":
		return machine.Extreme(results[0], args, name == "min")
	case "complex":
		return machine.Complex(results[0], args[0], args[1])
	case "real":
		return machine.Field(results[0], args[0], 0)
	case "imag":
		return machine.Field(results[0], args[0], results[0].Type.Size())
	case "print", "println":
		return machine.Print(args, name == "println")
	case "panic":
		return machine.Raise(args[0])
	case "recover":
		return machine.Recover(results[0])
	case "ssa:deferstack":
		return machine.DeferStack(results[0])
	case "ssa:wrapnilchk":
		return machine.CheckReceiver(results[0], args[0], constant.StringVal(values[2].(*ssa.Const).Value))
	}
	if step := machine.Unsafe(name, results[0], args); step != nil {
		return step
	}
	panic(fmt.Errorf("unsafe.%s of a value whose type is generic is not supported", name))
}
