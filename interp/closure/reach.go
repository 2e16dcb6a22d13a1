package closure

import (
	"go/types"
	"maps"
	"reflect"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/interp/lower"
	"github.com/scishell/scishell/interp/machine"
	"github.com/scishell/scishell/interp/rtype"
)

// reach is the search for all that a function can reach. Code mentions variables, whose values
// hold more code, so it goes on until neither grows.
type reach struct {
	*Closed
	err error

	surveying bool                  // whether the function will run in the session, and so may use its things
	mentions  []kernel.Uncapturable // those things

	seen    map[*lower.Unit]bool
	scanned int // how many of Units

	variables []Variable
	globals   map[types.Object]Variable
	depth     int // of detach
	copies    map[original]reflect.Value
	closures  []reflect.Value // the interpreted func values in the snapshot
	hostFuncs []*types.Func   // and the compiled ones

	extents      []extent          // all that was copied by itself
	wholes       map[extent]*whole // what an earlier search found to overlap
	copiedWholes int
	places       []int // the number of the whole and the offset, for each reference into one

	boxed     []reflect.Type // the types that may be inside interfaces
	isBoxed   map[reflect.Type]bool
	asked     map[string]bool // the methods that may be called on them, by types.Id
	reflects  bool            // whether any exported method may be
	methods   []method        // the result of those two
	hasMethod map[*machine.Function]bool
}

// method is a method that is reached through an interface.
type method struct {
	receiver reflect.Type
	id       string
	unit     *lower.Unit
}

// probed lists the methods that the standard library looks for in any value that it is given.
const probed = `String GoString Format Error Unwrap Is As LogValue MarshalJSON UnmarshalJSON MarshalText UnmarshalText
	MarshalBinary UnmarshalBinary MarshalXML UnmarshalXML GobEncode GobDecode IsZero WriteTo ReadFrom WriteString ReadByte Scan`

func newReach(c *Closed) *reach {
	r := &reach{
		Closed: c, seen: map[*lower.Unit]bool{}, globals: map[types.Object]Variable{}, copies: map[original]reflect.Value{},
		isBoxed: map[reflect.Type]bool{}, asked: map[string]bool{}, hasMethod: map[*machine.Function]bool{},
	}
	for name := range strings.FieldsSeq(probed) {
		r.asked[name] = true
	}
	return r
}

func (r *reach) fail(err error) {
	if r.err == nil {
		r.err = err
	}
}

// followed reports whether the search goes into unit's body.
func (r *reach) followed(unit *lower.Unit) bool {
	return r.Program.User(unit) || unit.Object == nil && unit.Parent == nil
}

// add notes that unit is reached, and returns what it stands for.
func (r *reach) add(unit *lower.Unit) *lower.Unit {
	if r.followed(unit) || unit.Parent != nil {
		if err := r.Program.Lower(unit); err != nil {
			r.fail(err)
			return unit
		}
	}
	if unit.Alias != nil {
		return r.add(unit.Alias)
	}
	if !r.seen[unit] {
		r.seen[unit] = true
		r.Units = append(r.Units, unit)
	}
	return unit
}

func (r *reach) finish() {
	for r.err == nil && r.scanned < len(r.Units) {
		for ; r.err == nil && r.scanned < len(r.Units); r.scanned++ {
			r.scan(r.Units[r.scanned])
		}
		r.addMethods()
	}
}

func (r *reach) addMethods() {
	for _, t := range r.boxed {
		table := rtype.MethodsOf(t)
		for _, id := range slices.Sorted(maps.Keys(table)) {
			if code := table[id].(*machine.Function); (r.asked[id] || r.reflects && !strings.Contains(id, ".")) && !r.hasMethod[code] {
				r.hasMethod[code] = true
				r.methods = append(r.methods, method{t, id, r.add(r.Program.UnitOf(code))})
			}
		}
	}
}

func (r *reach) scan(unit *lower.Unit) {
	if !r.followed(unit) {
		r.scanPackaged(unit)
		return
	}
	for _, t := range unit.Boxed {
		r.box(t)
	}
	for _, block := range unit.SSA.Blocks {
		for _, instr := range block.Instrs {
			if value, ok := instr.(ssa.Value); ok {
				r.ask(value.Type())
			}
			if call, ok := instr.(ssa.CallInstruction); ok && call.Common().IsInvoke() {
				r.asked[call.Common().Method.Id()] = true
			}
			for _, operand := range instr.Operands(nil) {
				switch operand := (*operand).(type) {
				case *ssa.Function:
					r.add(unit.Callees[operand])
				case *ssa.Global:
					r.addGlobal(operand.Object().(*types.Var))
				case *ssa.Builtin:
					r.facts.Effects = r.facts.Effects || strings.HasPrefix(operand.Name(), "print") // to standard error
				}
			}
		}
	}
}

// scanPackaged takes account of a function of the library or the standard library.
func (r *reach) scanPackaged(unit *lower.Unit) {
	if unit.Object == nil {
		return
	}
	unstable, effects := outsideUse(unit.Object)
	if unstable {
		r.unstable("it calls %s", displayName(unit.Object))
	}
	r.facts.Effects = r.facts.Effects || effects
	path := unit.Object.Pkg().Path()
	r.reflects = r.reflects || path == "reflect" || strings.HasSuffix(path, "/template")
	for param := range unit.Object.Signature().Params().Variables() {
		r.ask(param.Type())
	}
	if unit.Object.Pkg() == r.Program.Checker.Library() {
		for _, arg := range unit.TypeArgs {
			if t, err := r.Program.Type(arg); err == nil {
				r.box(t)
			}
		}
	}
}

// ask notes that compiled code, if given a value as a compiled interface t, may call its methods.
func (r *reach) ask(t types.Type) {
	if named, ok := types.Unalias(t).(*types.Named); ok && named.Obj().Pkg() != r.Program.Checker.Main() {
		if methods, ok := t.Underlying().(*types.Interface); ok {
			for m := range methods.Methods() {
				r.asked[m.Id()] = true
			}
		}
	}
}

// box notes that an interface may hold a t. Reflection then gets at its parts as well.
func (r *reach) box(t reflect.Type) {
	if r.isBoxed[t] || compiled(t) {
		return
	}
	r.isBoxed[t], r.boxed = true, append(r.boxed, t)
	switch t.Kind() {
	case reflect.Struct:
		for field := range t.Fields() {
			r.box(field.Type)
			r.box(reflect.PointerTo(field.Type))
		}
	case reflect.Map:
		r.box(t.Key())
		r.box(t.Elem())
	case reflect.Slice, reflect.Array:
		r.box(t.Elem())
		r.box(reflect.PointerTo(t.Elem()))
	case reflect.Pointer:
		r.box(t.Elem())
	}
}

func (r *reach) addGlobal(v *types.Var) {
	if _, ok := r.globals[v]; ok {
		return
	}
	if !r.Program.Checker.Interpreted(v.Pkg()) {
		switch name := v.Pkg().Path() + "." + v.Name(); name {
		case "os.Args", "time.Local", "crypto/rand.Reader":
			r.unstable("it uses %s.%s", v.Pkg().Name(), v.Name())
		case "os.Stdin":
			r.unstable("it uses %s", name)
			r.facts.Effects = true
		case "os.Stderr":
			r.facts.Effects = true
		}
		return
	}
	global, err := r.Program.Variable(v)
	if err != nil {
		r.fail(err)
		return
	}
	r.globals[v] = Variable{}
	pointer := reflect.New(reflect.PointerTo(global.Type)).Elem()
	pointer.Set(reflect.NewAt(global.Type, r.session.Address(global)))
	variable := Variable{v.Name(), v, r.copyPointee(pointer, v.Name()).Elem()}
	r.globals[v], r.addresses[global] = variable, variable.Value.Addr().UnsafePointer()
	r.Globals, r.variables = append(r.Globals, variable), append(r.variables, variable)
}
