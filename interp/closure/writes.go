package closure

import (
	"go/token"
	"go/types"
	"reflect"
	"slices"
	"sync"

	"golang.org/x/tools/go/ssa"

	"github.com/scishell/scishell/internal/place"
	"github.com/scishell/scishell/interp/lower"
)

// A watch is a captured variable that a function might write to, and its digest before any call.
type watch struct {
	Variable
	at     place.Position
	digest [32]byte
}

func digestOf(v reflect.Value) [32]byte {
	d := newDigester(nil)
	d.value(v)
	return d.sum()
}

func writeError(at place.Position, name string) error {
	return place.Errorf(at, "the function writes to %s, which it captures; it runs later, in parallel and on a copy, "+
		"so the write would be lost. Use Reduce to combine results, or sc.Counter to count", name)
}

// findWrites refuses a write that can only be to a captured variable. One that might be, such as
// by a function of some package, is left for the kernel to watch.
func (r *reach) findWrites() error {
	a := &analysis{
		reach: r, contents: map[location]*pointees{}, objects: map[any]*object{}, calls: map[callKey]*activation{},
		arguments: &object{whole: true},
	}
	a.run()
	r.facts.ReadOnly = true
	for _, call := range a.order {
		for _, w := range call.writes {
			certain := w.certain && call.certain && !slices.ContainsFunc(w.targets.list, func(l location) bool { return l.captured == nil })
			for _, target := range w.targets.list {
				r.facts.ReadOnly = r.facts.ReadOnly && target.object != a.arguments
				if v := target.captured; v != nil {
					at := r.Program.Checker.Position(w.pos)
					if certain {
						return writeError(at, v.Name)
					}
					if v.Value.IsValid() && !slices.ContainsFunc(r.watched, func(w watch) bool { return w.Value == v.Value }) {
						r.watched = append(r.watched, watch{*v, at, digestOf(v.Value)})
					}
				}
			}
		}
	}
	if r.Watched = len(r.watched) > 0; r.Watched {
		r.exclusive = new(sync.Mutex)
	}
	return nil
}

// An object stands for all the memory that one instruction allocates in one activation.
type object struct {
	// whole is set if it also stands for all that can be reached from that memory.
	whole    bool
	captured *Variable
	unit     *lower.Unit // for a func value, whose free variables are the object's parts
	parts    []*pointees // what is stored in it
}

// A location is a part of an object. All the elements of an array are one part.
type location struct {
	*object
	path string
}

func (l location) part(name string) location {
	if !l.whole && len(l.path) < 200 { // values of unlike types in one interface could nest for ever
		l.path += "/" + name
	}
	return l
}

// pointees is where a value may point. For a struct or an array, it is where the value may be stored.
type pointees struct {
	list    []location
	scratch bool // made anew in every round
}

// An activation is a function as called from one place.
type activation struct {
	unit    *lower.Unit
	values  map[ssa.Value][]*pointees // one for each part of a tuple
	results []*pointees
	certain bool // whether it is really called, as far as one can tell
	writes  []write
}

type callKey struct {
	unit *lower.Unit
	site ssa.Instruction
}

type write struct {
	targets *pointees
	pos     token.Pos
	certain bool
}

// analysis finds where every value may point. It ignores the order of instructions, and so goes
// over them all until nothing grows.
type analysis struct {
	*reach
	arguments *object
	objects   map[any]*object
	contents  map[location]*pointees
	calls     map[callKey]*activation
	order     []*activation
	grew      bool
}

func (a *analysis) run() {
	var args []*pointees
	for range a.Func.Type().NumIn() {
		args = append(args, only(a.arguments))
	}
	root := &activation{certain: true}
	if unit, _ := a.Open(a.Func); unit != nil && !a.followed(unit) {
		a.packaged(root, nil, unit.Object, args)
	} else if unit != nil {
		a.callCaptured(a.Func, nil, args, true)
	}
	defer func() { a.order = append(a.order, root) }()
	a.settle()
	// The rest can be called only by packages, with arguments that nobody knows.
	for _, fn := range a.closures {
		if unit, _ := a.Open(fn); a.followed(unit) && !a.called(unit) {
			a.callCaptured(fn, nil, slices.Repeat(args[:1], fn.Type().NumIn()), !a.followed(a.Units[0]))
		}
	}
	a.settle()
	for _, m := range a.methods {
		if a.followed(m.unit) && !a.called(m.unit) {
			receiver := only(a.arguments)
			for i := range a.variables {
				receiver.list = append(receiver.list, location{object: a.capture(a.variables[i])})
			}
			a.enter(m.unit, nil, []*pointees{receiver}, false)
		}
	}
	a.settle()
}

func (a *analysis) called(unit *lower.Unit) bool {
	return slices.ContainsFunc(a.order, func(call *activation) bool { return call.unit == unit })
}

func (a *analysis) settle() {
	for a.grew = true; a.grew; {
		a.grew = false
		for i := 0; i < len(a.order); i++ {
			call := a.order[i]
			call.writes = nil
			for _, block := range call.unit.SSA.Blocks {
				for _, instr := range block.Instrs {
					a.flow(call, instr)
				}
			}
		}
	}
}

func only(o *object) *pointees { return &pointees{list: []location{{object: o}}, scratch: true} }

func (a *analysis) include(p *pointees, more ...location) {
	for _, l := range more {
		if !slices.Contains(p.list, l) {
			p.list, a.grew = append(p.list, l), a.grew || !p.scratch
		}
	}
}

// object returns the object that key stands for, which is made like model on first use.
func (a *analysis) object(key any, model object) *object {
	if a.objects[key] == nil {
		a.objects[key] = &model
	}
	return a.objects[key]
}

func (a *analysis) capture(v Variable) *object {
	return a.object(v, object{whole: true, captured: &v})
}

// held returns where the pointer that is stored at l may point.
func (a *analysis) held(l location) *pointees {
	if a.contents[l] == nil {
		a.contents[l] = &pointees{}
		if l.whole {
			a.contents[l].list = []location{l}
		}
		l.parts = append(l.parts, a.contents[l])
	}
	return a.contents[l]
}

// load adds to dst the value of type t that is stored in some part of the locations from.
func (a *analysis) load(dst *pointees, t types.Type, from *pointees, part string) {
	for _, l := range from.list {
		if part != "" {
			l = l.part(part)
		}
		switch t.Underlying().(type) {
		case *types.Basic:
		case *types.Struct, *types.Array:
			a.include(dst, l)
		default:
			if !l.whole || !a.shared(t) {
				a.include(dst, a.held(l).list...)
			}
		}
	}
}

// shared reports whether the snapshot shares what a t points to, rather than copying it.
func (a *analysis) shared(t types.Type) bool {
	if _, ok := t.Underlying().(*types.Pointer); !ok {
		return false
	}
	rt, err := a.Program.Type(t)
	return err == nil && opaque(rt)
}

// store puts a value of type t at dst.
func (a *analysis) store(dst location, t types.Type, value *pointees) {
	storePart := func(part string, t types.Type) {
		inner := &pointees{scratch: true}
		a.load(inner, t, value, part)
		a.store(dst.part(part), t, inner)
	}
	if len(value.list) == 0 || dst.captured != nil {
		return
	}
	switch t := t.Underlying().(type) {
	case *types.Struct:
		for f := range t.Fields() {
			storePart(f.Name(), f.Type())
		}
	case *types.Array:
		storePart("[]", t.Elem())
	default:
		a.include(a.held(dst), value.list...)
	}
}

// reachable returns the whole objects and the func values that can be reached from values.
func (a *analysis) reachable(values ...*pointees) (found []location) {
	seen := map[*object]bool{}
	var visit func(*pointees)
	visit = func(p *pointees) {
		for _, l := range p.list {
			if seen[l.object] {
				continue
			}
			if seen[l.object] = true; l.whole || l.unit != nil {
				found = append(found, location{object: l.object})
			}
			for _, part := range l.parts {
				visit(part)
			}
		}
	}
	for _, p := range values {
		visit(p)
	}
	return found
}
