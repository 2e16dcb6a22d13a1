package closure

import (
	"go/token"
	"go/types"
	"reflect"
	"slices"
	"strconv"

	"golang.org/x/tools/go/ssa"

	"github.com/scishell/scishell/interp/lower"
)

// tuple returns where each part of v may point.
func (a *analysis) tuple(call *activation, v ssa.Value) []*pointees {
	if known, ok := call.values[v]; ok {
		return known
	}
	parts := []*pointees{{}}
	if tuple, ok := v.Type().(*types.Tuple); ok {
		for len(parts) < tuple.Len() {
			parts = append(parts, &pointees{})
		}
	}
	switch v := v.(type) {
	case *ssa.Global:
		variable, ok := a.globals[v.Object()]
		if !ok { // a compiled package's
			variable.Name = v.Pkg.Pkg.Name() + "." + v.Name()
			parts[0] = only(a.object(v.Object(), object{captured: &variable}))
		} else {
			parts[0] = only(a.capture(variable))
		}
	case *ssa.Function:
		parts[0] = only(a.object(call.unit.Callees[v], object{unit: call.unit.Callees[v]}))
	case *ssa.Alloc, *ssa.MakeSlice, *ssa.MakeMap, *ssa.MakeChan:
		parts[0] = only(&object{})
	case *ssa.MakeClosure:
		parts[0] = only(&object{unit: call.unit.Callees[v.Fn.(*ssa.Function)]})
	case *ssa.Extract:
		parts[0] = a.tuple(call, v.Tuple)[v.Index]
	}
	call.values[v] = parts
	return parts
}

// flow passes on what one instruction's operands may point to.
func (a *analysis) flow(call *activation, instr ssa.Instruction) {
	of := func(v ssa.Value) *pointees { return a.tuple(call, v)[0] }
	switch v := instr.(type) {
	case *ssa.Phi, *ssa.ChangeType, *ssa.ChangeInterface, *ssa.MakeInterface, *ssa.Convert, *ssa.Slice, *ssa.SliceToArrayPointer, *ssa.Range:
		if _, text := v.(ssa.Value).Type().Underlying().(*types.Basic); !text || v.(ssa.Value).Type() == types.Typ[types.UnsafePointer] {
			for _, operand := range v.Operands(nil) {
				if *operand != nil {
					a.include(of(v.(ssa.Value)), of(*operand).list...)
				}
			}
		}
	case *ssa.TypeAssert:
		if !a.shared(v.AssertedType) {
			a.include(of(v), of(v.X).list...)
		}
	case *ssa.FieldAddr:
		name := v.X.Type().Underlying().(*types.Pointer).Elem().Underlying().(*types.Struct).Field(v.Field).Name()
		for _, l := range of(v.X).list {
			a.include(of(v), l.part(name))
		}
	case *ssa.IndexAddr:
		for _, l := range of(v.X).list {
			a.include(of(v), l.part("[]"))
		}
	case *ssa.Field:
		a.load(of(v), v.Type(), of(v.X), v.X.Type().Underlying().(*types.Struct).Field(v.Field).Name())
	case *ssa.Index:
		a.load(of(v), v.Type(), of(v.X), "[]")
	case *ssa.Lookup:
		a.load(of(v), elem(v.X), of(v.X), "[]")
	case *ssa.Next:
		if m, ok := v.Iter.(*ssa.Range).X.Type().Underlying().(*types.Map); ok {
			a.load(a.tuple(call, v)[1], m.Key(), of(v.Iter), "key")
			a.load(a.tuple(call, v)[2], m.Elem(), of(v.Iter), "[]")
		}
	case *ssa.UnOp:
		switch v.Op {
		case token.MUL:
			a.load(of(v), v.Type(), of(v.X), "")
		case token.ARROW:
			a.load(of(v), elem(v.X), of(v.X), "[]")
		}
	case *ssa.Send:
		a.storeIn(of(v.Chan), "[]", v.X.Type(), of(v.X))
	case *ssa.Select:
		received := a.tuple(call, v)[2:]
		for _, state := range v.States {
			if state.Send != nil {
				a.storeIn(of(state.Chan), "[]", state.Send.Type(), of(state.Send))
			} else {
				a.load(received[0], elem(state.Chan), of(state.Chan), "[]")
				received = received[1:]
			}
		}
	case *ssa.Store:
		call.wrote(of(v.Addr), v, true)
		for _, l := range of(v.Addr).list {
			a.store(l, v.Val.Type(), of(v.Val))
		}
	case *ssa.MapUpdate:
		call.wrote(of(v.Map), v, true)
		a.storeIn(of(v.Map), "key", v.Key.Type(), of(v.Key))
		a.storeIn(of(v.Map), "[]", v.Value.Type(), of(v.Value))
	case *ssa.MakeClosure:
		for i, binding := range v.Bindings {
			a.include(a.held(of(v).list[0].part(strconv.Itoa(i))), of(binding).list...)
		}
	case *ssa.Return:
		for i, result := range v.Results {
			a.include(call.results[i], of(result).list...)
		}
	case ssa.CallInstruction:
		a.call(call, v)
	}
}

func elem(v ssa.Value) types.Type {
	return v.Type().Underlying().(interface{ Elem() types.Type }).Elem()
}

func (a *analysis) storeIn(containers *pointees, part string, t types.Type, value *pointees) {
	for _, l := range containers.list {
		a.store(l.part(part), t, value)
	}
}

func (call *activation) wrote(targets *pointees, instr ssa.Instruction, certain bool) {
	w := write{targets: targets, certain: certain}
	if instr != nil {
		w.pos = instr.Pos()
	}
	call.writes = append(call.writes, w)
}

func (a *analysis) call(caller *activation, site ssa.CallInstruction) {
	common := site.Common()
	var args []*pointees
	for _, arg := range common.Args {
		args = append(args, a.tuple(caller, arg)[0])
	}
	if builtin, ok := common.Value.(*ssa.Builtin); ok {
		a.builtin(caller, site, builtin.Name(), args)
		return
	}
	callee := a.tuple(caller, common.Value)[0]
	if common.IsInvoke() {
		args = append([]*pointees{callee}, args...)
		candidates := slices.DeleteFunc(slices.Clone(a.methods), func(m method) bool { return m.id != common.Method.Id() || !a.followed(m.unit) })
		for _, m := range candidates {
			a.returned(caller, site, a.enter(m.unit, site, args, caller.certain && len(candidates) == 1))
		}
		if pkg := common.Method.Pkg(); pkg != nil && !a.Program.Checker.Interpreted(pkg) {
			a.packaged(caller, site, common.Method, args)
		}
		return
	}
	for _, l := range callee.list {
		a.callValue(caller, site, l, common.Signature(), args, caller.certain)
	}
}

// callValue calls the func value at l.
func (a *analysis) callValue(caller *activation, site ssa.CallInstruction, l location, signature *types.Signature, args []*pointees, certain bool) {
	switch {
	case l.unit != nil && a.followed(l.unit):
		callee := a.enter(l.unit, site, args, certain)
		for i, free := range callee.unit.SSA.FreeVars {
			a.include(a.tuple(callee, free)[0], a.held(l.part(strconv.Itoa(i))).list...)
		}
		a.returned(caller, site, callee)
	case l.unit != nil:
		a.packaged(caller, site, l.unit.Object, args)
	case l.captured != nil:
		var candidates []reflect.Value
		for _, fn := range a.closures {
			if unit, _ := a.Open(fn); a.followed(unit) && types.Identical(unit.SSA.Signature, signature) && fn != a.closures[0] {
				candidates = append(candidates, fn)
			}
		}
		for _, fn := range candidates {
			a.returned(caller, site, a.callCaptured(fn, site, args, certain))
		}
		found := len(candidates) > 0
		for _, fn := range a.hostFuncs {
			if fn.Signature().TypeParams() != nil || types.Identical(fn.Signature(), signature) {
				a.packaged(caller, site, fn, args)
				found = true
			}
		}
		if !found {
			a.packaged(caller, site, nil, append(slices.Clip(args), only(l.object)))
		}
	default: // made by a package, as an iterator is
		a.packaged(caller, site, nil, append(slices.Clip(args), only(l.object)))
	}
}

// callCaptured calls a func value of the snapshot.
func (a *analysis) callCaptured(fn reflect.Value, site ssa.Instruction, args []*pointees, certain bool) *activation {
	unit, free := a.Open(fn)
	callee := a.enter(unit, site, args, certain)
	for i, v := range free {
		if unit.Parent != nil || !opaque(v.Value.Type()) {
			a.include(a.tuple(callee, unit.SSA.FreeVars[i])[0], location{object: a.capture(v)})
		}
	}
	return callee
}

func (a *analysis) enter(unit *lower.Unit, site ssa.Instruction, args []*pointees, certain bool) *activation {
	callee := a.calls[callKey{unit, site}]
	if callee == nil {
		callee = &activation{unit: unit, values: map[ssa.Value][]*pointees{}}
		for range unit.SSA.Signature.Results().Len() {
			callee.results = append(callee.results, &pointees{})
		}
		a.calls[callKey{unit, site}], a.order, a.grew = callee, append(a.order, callee), true
	}
	if certain && !callee.certain {
		callee.certain, a.grew = true, true
	}
	for i, param := range unit.SSA.Params[:min(len(args), len(unit.SSA.Params))] {
		a.include(a.tuple(callee, param)[0], args[i].list...)
	}
	return callee
}

func (a *analysis) returned(caller *activation, site ssa.CallInstruction, callee *activation) {
	if call, ok := site.(*ssa.Call); ok {
		for i, result := range a.tuple(caller, call) {
			if i < len(callee.results) {
				a.include(result, callee.results[i].list...)
			}
		}
	}
}

// packaged calls a function whose body is not followed. It may call the functions that it is given,
// and what it gives them or returns may point to anything that its arguments lead to.
// If fn is nil the function is not even known, and a call in the code passes its value last in args.
func (a *analysis) packaged(caller *activation, site ssa.CallInstruction, fn *types.Func, args []*pointees) {
	made := a.object([2]any{caller, site}, object{whole: true})
	anything, callbacks := only(made), []location(nil)
	for _, l := range a.reachable(args...) {
		if l.unit == nil {
			a.include(anything, l)
		} else if a.followed(l.unit) {
			callbacks = append(callbacks, l)
		}
	}
	for _, l := range callbacks {
		a.callValue(caller, site, l, nil, slices.Repeat([]*pointees{anything}, len(l.unit.SSA.Params)), caller.certain)
	}
	a.include(a.held(location{object: made}), anything.list...)
	if call, ok := site.(*ssa.Call); ok {
		for i, result := range a.tuple(caller, call)[:call.Call.Signature().Results().Len()] {
			if _, flat := call.Call.Signature().Results().At(i).Type().Underlying().(*types.Basic); !flat {
				a.include(result, location{object: made})
				if fn == nil || !among(fn.Name(), "Clone Collect Sorted SortedFunc Concat") {
					a.include(result, anything.list...)
				}
			}
		}
	}
	if fn != nil && fn.Pkg() == a.Program.Checker.Library() {
		return
	}
	for i, arg := range args {
		how := mayWrite
		if fn != nil {
			how = accessOf(fn, i)
		} else if i == len(args)-1 && site != nil || slices.ContainsFunc(arg.list, func(l location) bool { return l.unit != nil }) {
			how = reads // the callee itself, or a function that has been followed above
		}
		switch how {
		case writes:
			caller.wrote(arg, site, site == nil || !site.Common().IsInvoke())
		case mayWrite:
			caller.wrote(&pointees{list: a.reachable(arg)}, site, false)
		}
	}
}

func (a *analysis) builtin(caller *activation, site ssa.CallInstruction, name string, args []*pointees) {
	values := site.Common().Args
	copyElements := func(dst, src *pointees) {
		moved := &pointees{scratch: true}
		a.load(moved, elem(values[0]), src, "[]")
		a.storeIn(dst, "[]", elem(values[0]), moved)
	}
	switch name {
	case "clear", "delete":
		caller.wrote(args[0], site, true)
	case "copy":
		caller.wrote(args[0], site, true)
		copyElements(args[0], args[1])
	case "append":
		result := a.tuple(caller, site.Value())[0]
		a.include(result, location{object: a.object([2]any{caller, site}, object{})})
		a.include(result, args[0].list...)
		copyElements(result, args[0])
		copyElements(result, args[1])
		// The slices of the snapshot have no room to spare, unless they have been cut short.
		if cut, ok := values[0].(*ssa.Slice); ok && cut.High != nil && cut.Max == nil {
			caller.wrote(args[0], site, true)
		} else if _, loaded := values[0].(*ssa.UnOp); !loaded || slices.ContainsFunc(args[0].list, func(l location) bool { return l.captured == nil }) {
			caller.wrote(args[0], site, false)
		}
	default:
		if call, ok := site.(*ssa.Call); ok && among(name, "ssa:wrapnilchk Add Slice SliceData") {
			a.include(a.tuple(caller, call)[0], args[0].list...)
		}
	}
}
