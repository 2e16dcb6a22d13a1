package closure

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"go/types"
	"reflect"
	"slices"
	"strings"
	"unsafe"

	"github.com/zeebo/blake3"
	"golang.org/x/tools/go/ssa"

	"github.com/scishell/scishell/interp/lower"
	"github.com/scishell/scishell/interp/rtype"
)

// digester describes code and values in a way that is the same in every session. Whatever may
// recur is numbered when first met, and described only then.
type digester struct {
	reach   *reach // nil if only values matter
	hash    *blake3.Hasher
	pending []byte
	numbers map[any]int
}

func newDigester(r *reach) *digester { return &digester{reach: r, numbers: map[any]int{}} }

func (d *digester) number(n int) { d.pending = binary.AppendVarint(d.pending, int64(n)) }

func (d *digester) text(s string) {
	d.number(len(s))
	if d.pending = append(d.pending, s...); len(d.pending) > 1<<16 {
		d.flush()
	}
}

func (d *digester) flush() {
	if d.hash == nil {
		d.hash = blake3.New()
	}
	_, _ = d.hash.Write(d.pending) // it cannot fail
	d.pending = d.pending[:0]
}

func (d *digester) sum() [32]byte {
	d.flush()
	return [32]byte(d.hash.Sum(nil))
}

// first writes the number of key, and reports whether key is new.
func (d *digester) first(key any) bool {
	n, met := d.numbers[key]
	if !met {
		n = len(d.numbers)
		d.numbers[key] = n
	}
	d.number(n)
	return !met
}

func (r *reach) fingerprint() [32]byte {
	d := newDigester(r)
	d.text("closed function 1")
	d.value(r.Func)
	for _, n := range r.places {
		d.number(n)
	}
	methods := slices.Clone(r.methods)
	slices.SortStableFunc(methods, func(a, b method) int {
		return cmp.Or(strings.Compare(a.receiver.String(), b.receiver.String()), strings.Compare(a.id, b.id))
	})
	for _, m := range methods {
		d.text(m.receiver.String() + "." + m.id)
		d.unit(m.unit)
	}
	return d.sum()
}

// value describes the variable v.
func (d *digester) value(v reflect.Value) {
	t := v.Type()
	switch kind := t.Kind(); {
	case kind == reflect.String:
		d.text(v.String())
		return
	case kind <= reflect.Complex128:
		d.text(string(bytesOf(v)))
		return
	case v.IsZero():
		d.number(-1)
		return
	case opaque(t) || kind == reflect.Chan || kind == reflect.UnsafePointer:
		content, known := contentOf(v)
		if !known && d.reach == nil {
			content = string(bytesOf(v))
		}
		if d.text(content); d.reach != nil && d.reach.surveying {
			d.number(d.reach.mentionOf(v))
		}
		return
	}
	switch t.Kind() {
	case reflect.Pointer:
		if d.first(original{address: v.UnsafePointer(), t: t}) {
			d.value(v.Elem())
		}
	case reflect.Struct:
		d.number(t.NumField())
		for i := range t.NumField() {
			d.value(field(v, i))
		}
	case reflect.Array, reflect.Slice:
		d.number(v.Len())
		if t.Elem().Kind() <= reflect.Complex128 && v.Len() > 0 {
			d.text(unsafe.String((*byte)(unsafe.Pointer(v.Index(0).UnsafeAddr())), v.Len()*int(t.Elem().Size())))
		} else if t.Kind() == reflect.Array || flat(t.Elem()) || d.first(original{v.UnsafePointer(), v.Len(), t}) {
			for i := range v.Len() {
				d.value(v.Index(i))
			}
		}
	case reflect.Map:
		if d.first(original{address: v.UnsafePointer(), t: t}) {
			d.number(v.Len())
			for _, entry := range sortedEntries(v) {
				d.value(entry.key)
				d.value(entry.value)
			}
		}
	case reflect.Interface:
		d.dynamicType(v.Elem().Type())
		d.value(variable(v.Elem()))
	case reflect.Func:
		d.function(v)
	}
}

type entry struct {
	key, value reflect.Value // variables
	order      []byte
}

// sortedEntries returns copies of a map's entries, in an order that depends on their keys alone.
func sortedEntries(m reflect.Value) []entry {
	n := m.Len()
	keys, values := reflect.MakeSlice(reflect.SliceOf(m.Type().Key()), n, n), reflect.MakeSlice(reflect.SliceOf(m.Type().Elem()), n, n)
	entries, d := make([]entry, 0, n), newDigester(nil)
	for iter := m.MapRange(); len(entries) < n && iter.Next(); {
		e := entry{key: keys.Index(len(entries)), value: values.Index(len(entries))}
		e.key.SetIterKey(iter)
		e.value.SetIterValue(iter)
		d.shallow(e.key)
		e.order, d.pending = slices.Clone(d.pending), d.pending[:0]
		entries = append(entries, e)
	}
	slices.SortFunc(entries, func(a, b entry) int { return bytes.Compare(a.order, b.order) })
	return entries
}

// shallow describes a map's key. It follows no pointer, as that could lead back to the map.
func (d *digester) shallow(key reflect.Value) {
	switch key.Kind() {
	case reflect.Struct:
		for i := range key.NumField() {
			d.shallow(field(key, i))
		}
	case reflect.Array:
		for i := range key.Len() {
			d.shallow(key.Index(i))
		}
	case reflect.Interface:
		if !key.IsNil() {
			d.pending = append(d.pending, key.Elem().Type().String()...)
			d.shallow(variable(key.Elem()))
		}
	case reflect.String:
		d.pending = append(append(d.pending, key.String()...), 0)
	default:
		d.pending = append(d.pending, bytesOf(key)...)
	}
}

func (d *digester) function(v reflect.Value) {
	if d.reach == nil {
		d.text(string(bytesOf(v)))
		return
	}
	unit, free := d.reach.Open(v)
	if unit == nil {
		d.number(-2)
		return
	}
	d.unit(unit)
	for _, bound := range free {
		if d.first(original{address: bound.Value.Addr().UnsafePointer(), t: reflect.PointerTo(bound.Value.Type())}) {
			d.value(bound.Value)
		}
	}
}

func (d *digester) dynamicType(t reflect.Type) {
	if !d.first(t) {
		return
	}
	d.text(t.String())
	if made := rtype.Describe(t); made != nil && d.reach != nil {
		d.staticType(made.Type)
		return
	}
	switch kind := t.Kind(); {
	case t.Name() != "":
	case kind == reflect.Struct:
		for f := range t.Fields() {
			d.dynamicType(f.Type)
		}
	case kind == reflect.Map:
		d.dynamicType(t.Key())
		d.dynamicType(t.Elem())
	case kind == reflect.Pointer || kind == reflect.Slice || kind == reflect.Array:
		d.dynamicType(t.Elem())
	}
}

// staticType describes t, and the definitions of the users' types in it.
func (d *digester) staticType(t types.Type) {
	switch t := types.Unalias(t).(type) {
	case *types.Named:
		if d.first(t.Obj()) {
			d.text(t.Origin().String())
			if t.Obj().Pkg() == d.reach.Program.Checker.Main() {
				d.staticType(t.Origin().Underlying())
			}
		}
		for arg := range t.TypeArgs().Types() {
			d.staticType(arg)
		}
	case *types.Struct:
		d.text(fmt.Sprint("struct ", t.NumFields()))
		for i := range t.NumFields() {
			d.text(fmt.Sprint(t.Field(i).Name(), t.Field(i).Embedded(), t.Tag(i)))
			d.staticType(t.Field(i).Type())
		}
	case *types.Tuple:
		d.text(fmt.Sprint("tuple ", t.Len()))
		for v := range t.Variables() {
			d.staticType(v.Type())
		}
	case *types.Signature:
		d.text(fmt.Sprint("func ", t.Variadic()))
		d.staticType(t.Params())
		d.staticType(t.Results())
	case *types.Map:
		d.text("map")
		d.staticType(t.Key())
		d.staticType(t.Elem())
	case *types.Array:
		d.text(fmt.Sprint("array ", t.Len()))
		d.staticType(t.Elem())
	case interface{ Elem() types.Type }:
		d.text(fmt.Sprintf("%T", t))
		d.staticType(t.Elem())
	default:
		d.text(t.String())
	}
}

// unit describes a function by its SSA, which keeps no comments, layout or names of variables.
func (d *digester) unit(unit *lower.Unit) {
	if unit.Alias != nil {
		unit = unit.Alias
	}
	if !d.first(unit) {
		return
	}
	if !d.reach.followed(unit) {
		if unit.Parent != nil {
			d.unit(unit.Parent)
			d.number(slices.Index(unit.Parent.SSA.AnonFuncs, unit.SSA))
			return
		}
		d.text(unit.Object.FullName())
		for _, arg := range unit.TypeArgs {
			d.staticType(arg)
		}
		return
	}
	for _, param := range unit.SSA.Params {
		d.operand(unit, param)
	}
	for _, free := range unit.SSA.FreeVars {
		d.operand(unit, free)
	}
	for _, block := range unit.SSA.Blocks {
		d.text("block")
		for _, neighbour := range slices.Concat(block.Preds, block.Succs) {
			d.number(neighbour.Index)
		}
		for _, instr := range block.Instrs {
			d.instruction(unit, instr)
		}
	}
	d.text("end")
}

func (d *digester) instruction(unit *lower.Unit, instr ssa.Instruction) {
	d.text(reflect.TypeOf(instr).String())
	switch instr := instr.(type) {
	case *ssa.BinOp:
		d.text(instr.Op.String())
	case *ssa.UnOp:
		d.text(instr.Op.String())
	case *ssa.Field:
		d.number(instr.Field)
	case *ssa.FieldAddr:
		d.number(instr.Field)
	case *ssa.Extract:
		d.number(instr.Index)
	case *ssa.Select:
		d.text(fmt.Sprint(instr.Blocking))
	case ssa.CallInstruction:
		if m := instr.Common().Method; m != nil {
			d.text(m.Id())
		}
	}
	if value, ok := instr.(ssa.Value); ok {
		d.operand(unit, value)
	}
	operands := instr.Operands(nil)
	d.number(len(operands))
	for _, operand := range operands {
		d.operand(unit, *operand)
	}
}

func (d *digester) operand(unit *lower.Unit, v ssa.Value) {
	switch v := v.(type) {
	case nil:
		d.text("none")
	case *ssa.Const:
		d.text("constant")
		if d.staticType(v.Type()); v.Value != nil {
			d.text(v.Value.ExactString())
		}
	case *ssa.Builtin:
		d.text(v.Name())
	case *ssa.Function:
		d.text("function")
		d.unit(unit.Callees[v])
	case *ssa.Global:
		d.text("variable")
		if captured, ok := d.reach.globals[v.Object()]; !ok {
			d.text(v.String())
		} else if d.first(v.Object()) {
			d.staticType(v.Type())
			d.value(captured.Value)
		}
	default:
		if d.first(v) {
			d.staticType(v.Type())
		}
	}
}
