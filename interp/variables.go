package interp

import (
	"cmp"
	"errors"
	"fmt"
	"go/types"
	"maps"
	"reflect"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"unsafe"

	"github.com/scishell/scishell/internal/parcel"
	"github.com/scishell/scishell/interp/check"
	"github.com/scishell/scishell/interp/closure"
	"github.com/scishell/scishell/interp/lower"
	"github.com/scishell/scishell/interp/machine"
	"github.com/scishell/scishell/interp/rtype"
)

// This file copies cells' variables out, and into an interpreter of the same executable that has
// loaded the same cells.

// maxKept bounds a copy, since one may be made after every cell.
const maxKept = 64 << 20

var errTooLarge = fmt.Errorf("it takes more than %d MB to copy", maxKept>>20)

// Usage is what the last Eval did with the cells before it, which go by the order in which they checked.
type Usage struct {
	Checked, Defined bool
	Cells, Extends   []int
	Mentions         []string // the ids of variables
}

// Kept is a copy of one variable, or of several that share memory, or the reason why there is none.
type Kept struct {
	IDs  []string
	Data []byte
	Err  error
	// Old is set, and Data and Err are not, if the copy from last time still holds.
	Old bool
}

// keeping is what an interpreter remembers in order to copy its state.
type keeping struct {
	usage     Usage
	mentioned map[*types.Var]bool // since the last copy
	exposed   map[*types.Var]bool // to change, since the last copy
	lent      map[*types.Var]bool // exposed whenever a function that names it is called
	opaque    map[*types.Var]bool // it could not be copied, so what it shares is not known
	raced     map[*types.Var]bool // perhaps in use by a goroutine
	lost      map[*types.Var]error
	shared    map[*types.Var][]*types.Var // as of the last copy, all that were copied together with each
	ids       map[*types.Var]string
	activity  int

	mu       sync.Mutex
	captured []*types.Var // by the functions that were closed since the last watched call
	hosts    map[*lower.Unit]reflect.Value
}

func newKeeping() *keeping {
	return &keeping{
		mentioned: map[*types.Var]bool{}, raced: map[*types.Var]bool{}, lost: map[*types.Var]error{},
		exposed: map[*types.Var]bool{}, lent: map[*types.Var]bool{}, opaque: map[*types.Var]bool{},
		ids: map[*types.Var]string{}, hosts: map[*lower.Unit]reflect.Value{},
	}
}

// Usage tells of the last Eval.
func (in *Interpreter) Usage() Usage { return in.keeping.usage }

// noteUses is called, with the program's lock, for each cell that checks.
func (in *Interpreter) noteUses(checked *check.Cell) {
	k, uses := in.keeping, checked.Uses()
	k.usage = Usage{Checked: true, Cells: uses.Cells, Extends: uses.Extends}
	for _, v := range slices.Concat(uses.Variables, checked.Variables()) {
		k.mentioned[v], k.usage.Mentions = true, append(k.usage.Mentions, in.idOf(v))
	}
	for _, v := range slices.Concat(uses.Exposed, checked.Variables()) {
		k.exposed[v] = true
	}
	for _, v := range uses.Lent {
		k.lent[v] = true
	}
	slices.Sort(k.usage.Mentions)
	k.usage.Mentions = slices.Compact(k.usage.Mentions)
}

// idOf needs the program's lock.
func (in *Interpreter) idOf(v *types.Var) string {
	if in.keeping.ids[v] == "" {
		address, _ := in.program.Checker.AddressOf(v) // a cell's variable has one
		in.keeping.ids[v] = fmt.Sprintf("%d.%d.%s", address.Cell, address.Index, v.Name())
	}
	return in.keeping.ids[v]
}

// NameOf returns the name of the variable that has an id.
func NameOf(id string) string { return id[strings.LastIndexByte(id, '.')+1:] }

// withID returns a variable and its storage.
func (in *Interpreter) withID(id string) (v *types.Var, value reflect.Value, err error) {
	in.program.Lock()
	defer in.program.Unlock()
	defer func() {
		if recover() != nil || v == nil || v.Name() != NameOf(id) {
			v, err = nil, errors.New("the cell that defined it is no longer accepted")
		}
	}()
	var address check.Address
	if _, err := fmt.Sscanf(id, "%d.%d.", &address.Cell, &address.Index); err != nil {
		return nil, value, err
	}
	v, _ = in.program.Checker.ObjectAt(address).(*types.Var)
	value, err = in.variable(v)
	return v, value, err
}

// variable is a cell's variable on its way out.
type variable struct {
	object *types.Var
	id     string
	value  reflect.Value
	held   bool
	global *machine.Global
}

func (in *Interpreter) variables(wanted func(*types.Var) bool) (all []variable) {
	in.program.Lock()
	defer in.program.Unlock()
	for v, global := range in.program.Variables() {
		if wanted(v) {
			all = append(all, variable{v, in.idOf(v), rtype.ViewerOf(global.Type).At(global.Address), in.program.Held(v), global})
		}
	}
	slices.SortFunc(all, func(a, b variable) int { return strings.Compare(a.id, b.id) })
	return all
}

// extent is some memory that a variable reaches.
type extent struct {
	start, end uintptr
	owner      int
}

// copier holds the rules for copying some variables, in which a pointer to one of them stays one.
type copier struct {
	parcel.Rules
	spent   uintptr
	owner   int
	raced   bool
	extents []extent
}

func (in *Interpreter) newCopier(outer parcel.Rules, variables []variable) *copier {
	c, byAddress, pointers := &copier{}, map[unsafe.Pointer]variable{}, map[reflect.Type]bool{}
	for _, v := range variables {
		if v.value.Type().Size() > 0 {
			byAddress[v.value.Addr().UnsafePointer()] = v
		}
	}
	// Whoever unpacks must find the same types special, whichever variables it has.
	special := func(t reflect.Type) bool {
		pointers[t] = t.Kind() == reflect.Pointer && !outer.Special(t) && t.Elem().PkgPath() != "reflect"
		return pointers[t] || t.Kind() == reflect.Map || outer.Special(t)
	}
	reduce := func(value reflect.Value) (*parcel.StandIn, error) {
		switch t := value.Type(); {
		case t.Kind() == reflect.Map && c.raced:
			return nil, errors.New("it holds a map that a goroutine may still be using")
		case t.Kind() == reflect.Map:
			return nil, nil
		case !pointers[t]:
			return outer.Reduce(value)
		}
		v, found := byAddress[value.UnsafePointer()]
		if !found || !rtype.Same(v.value.Type(), value.Type().Elem()) {
			return nil, nil
		}
		return &parcel.StandIn{Data: v.id}, c.Visit(value.Pointer(), 1, 0)
	}
	revive := func(t reflect.Type, s *parcel.StandIn) (reflect.Value, error) {
		if !pointers[t] {
			return outer.Revive(t, s)
		}
		_, value, err := in.withID(s.Data)
		if err != nil {
			return value, err
		}
		return reflect.NewAt(t.Elem(), value.Addr().UnsafePointer()).Convert(t), nil
	}
	c.Rules = closure.WithProgram(in.program, parcel.Rules{Special: special, Reduce: reduce, Revive: revive, Ordered: true})
	c.Visit = func(start, length, bytes uintptr) error {
		const overhead = 256 // what the copying of each piece takes, and so a bound on its time too
		c.extents = append(c.extents, extent{start, start + length, c.owner})
		if c.spent += bytes + overhead; c.spent > maxKept {
			return errTooLarge
		}
		return nil
	}
	return c
}

// parcelled is what a parcel of variables holds.
type parcelled struct {
	ids    []string
	values []any // pointers to copies
	call   lower.UnitAddress
	args   []any // likewise
}

func pointerToCopy(value reflect.Value) any {
	held := reflect.New(value.Type())
	held.Elem().Set(value)
	return held.Interface()
}

func (in *Interpreter) pack(c *copier, p parcelled, variables ...variable) ([]byte, error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true)) // a goroutine may change a value as it is read
	c.spent, c.raced = 0, false
	for _, v := range variables {
		if err := in.keeping.lost[v.object]; err != nil {
			return nil, err
		}
		if v.value.Type().Size() > maxKept {
			return nil, errTooLarge
		}
		p.ids, p.values, c.raced = append(p.ids, v.id), append(p.values, pointerToCopy(v.value)), c.raced || in.keeping.raced[v.object]
	}
	data, err := parcel.Pack(p, c.Rules)
	runtime.KeepAlive(p)
	if len(data) > maxKept {
		return nil, errTooLarge
	}
	return data, err
}

func (in *Interpreter) unpack(data []byte, outer parcel.Rules) (parcelled, error) {
	p, err := parcel.Unpack[parcelled](data, in.newCopier(outer, nil).Rules)
	for i := 0; i < len(p.ids) && err == nil; i++ {
		var storage reflect.Value
		if _, storage, err = in.withID(p.ids[i]); err == nil {
			rtype.ViewerOf(storage.Type()).Copy(storage.Addr().UnsafePointer(), reflect.ValueOf(p.values[i]).UnsafePointer())
		}
	}
	return p, err
}

// noteGoroutines finds the variables that a goroutine which outlives its cell may be using.
func (in *Interpreter) noteGoroutines(all []variable) {
	k, activity := in.keeping, in.world.Activity()
	for _, v := range all {
		if k.raced[v.object] {
			k.mentioned[v.object], k.exposed[v.object] = true, true
		}
		k.raced[v.object] = activity > 0 && k.raced[v.object] || activity > k.activity && (v.held || k.mentioned[v.object])
	}
	k.activity = activity
}

// settled returns the variables to which nothing can have happened since the last copy.
func (k *keeping) settled(all []variable) map[*types.Var]bool {
	settled, blind := make(map[*types.Var]bool, len(all)), false
	for _, v := range all {
		exposed := v.global.Reached.Swap(false) && k.lent[v.object] || k.exposed[v.object]
		settled[v.object], blind = !exposed && k.shared[v.object] != nil, blind || exposed && k.opaque[v.object]
	}
	if blind {
		return nil
	}
	return settled
}

// Keep copies the variables that can have changed since it last did, and lists the others as Old.
// outer has stand-ins for what belongs to the library. It must not overlap with Eval.
func (in *Interpreter) Keep(outer parcel.Rules) (kept []Kept) {
	k, all := in.keeping, in.variables(func(*types.Var) bool { return true })
	in.noteGoroutines(all)
	settled := k.settled(all)
	c, shared, alone := in.newCopier(outer, all), map[*types.Var][]*types.Var{}, map[int]Kept{}
	for i, v := range all {
		if together := k.shared[v.object]; together != nil && !slices.ContainsFunc(together, func(v *types.Var) bool { return !settled[v] }) {
			if shared[v.object] = together; together[0] == v.object {
				kept = append(kept, Kept{IDs: []string{v.id}, Old: true})
			}
			continue
		}
		own := len(c.extents)
		c.owner, c.extents = i, append(c.extents, extent{v.value.UnsafeAddr(), v.value.UnsafeAddr() + v.value.Type().Size(), i})
		data, err := in.pack(c, parcelled{}, v)
		if alone[i], k.opaque[v.object] = (Kept{IDs: []string{v.id}, Data: data, Err: err}), err != nil; err != nil {
			c.extents = c.extents[:own]
		}
	}
	for _, members := range overlapping(slices.Sorted(maps.Keys(alone)), c.extents) {
		one, variables, objects := alone[members[0]], []variable{}, []*types.Var{}
		for _, i := range members {
			variables, objects = append(variables, all[i]), append(objects, all[i].object)
		}
		for i, v := range variables {
			if shared[v.object] = objects; i > 0 {
				one.IDs = append(one.IDs, v.id)
			}
		}
		if len(members) > 1 {
			one.Data, one.Err = in.pack(c, parcelled{}, variables...)
		}
		kept = append(kept, one)
	}
	for v, err := range k.lost {
		if shared[v] == nil { // it has lost its name too
			kept = append(kept, Kept{IDs: []string{k.ids[v]}, Err: err})
		}
	}
	slices.SortFunc(kept, func(a, b Kept) int { return strings.Compare(a.IDs[0], b.IDs[0]) })
	k.shared = shared
	clear(k.mentioned)
	clear(k.exposed)
	return kept
}

// overlapping sorts owners into the smallest groups that share no memory with each other.
func overlapping(owners []int, extents []extent) [][]int {
	leaders := map[int]int{}
	leader := func(owner int) int {
		for next, led := leaders[owner]; led; next, led = leaders[owner] {
			owner = next
		}
		return owner
	}
	slices.SortFunc(extents, func(a, b extent) int { return cmp.Compare(a.start, b.start) })
	var reach extent
	for _, e := range extents {
		if a, b := leader(e.owner), leader(reach.owner); e.start < reach.end && e.start < e.end && a != b {
			leaders[max(a, b)] = min(a, b)
		}
		if e.end > reach.end {
			reach = e
		}
	}
	groups := map[int][]int{}
	for _, owner := range owners {
		groups[leader(owner)] = append(groups[leader(owner)], owner)
	}
	return slices.SortedFunc(maps.Values(groups), slices.Compare)
}

// Restore gives variables the values that Keep copied.
func (in *Interpreter) Restore(data []byte, outer parcel.Rules) error {
	_, err := in.unpack(data, outer)
	in.keeping.shared = nil
	return err
}

// Lose takes away the names of the variables for which why has a reason, so that no cell mistakes
// their zero values for the real ones. It returns the ids of those that had a name.
func (in *Interpreter) Lose(why func(id string) error) (ids []string) {
	in.Vars() // which gives storage to those that no code has used
	for _, v := range in.variables(func(*types.Var) bool { return true }) {
		if err := why(v.id); err != nil {
			in.keeping.lost[v.object] = err
			in.Inspect(func(checker *check.Checker) {
				if checker.Sees(v.object) {
					ids = append(ids, v.id)
				}
				checker.Hide(v.object)
			})
		}
	}
	return ids
}
