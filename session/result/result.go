// Package result writes what a job returns as JSON that any client can read.
//
// It follows encoding/json, but for where that would lose data or give up: unexported fields of the
// user's structs are written, NaN and infinities are null, a nil slice or map is empty, and a dataset
// or table is the array of its records.
package result

import (
	"encoding"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"unsafe"

	"github.com/scishell/scishell/engine"
	"github.com/scishell/scishell/engine/table"
	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/internal/hocon"
)

const (
	// MaxBytes is the length of the longest result.
	MaxBytes = 64 << 20
	maxDepth = 200
)

var errTooLarge = fmt.Errorf("the result is over %d MB of JSON; return less, or save it to a file and return the path", MaxBytes>>20)

// handled lists what package sci's types wrap in a struct of one field.
var handled = []reflect.Type{reflect.TypeFor[*engine.Dataset](), reflect.TypeFor[*filegroup.Group](), reflect.TypeFor[*hocon.Config]()}

// Encode returns v as JSON. It computes the datasets in v, and calls users' methods such as MarshalJSON.
func Encode(v reflect.Value) ([]byte, error) {
	e := &encoder{fields: map[reflect.Type][]field{}}
	err := e.value(v, 0)
	if err == nil && len(e.text) > MaxBytes {
		err = errTooLarge
	}
	return e.text, err
}

type encoder struct {
	text   []byte
	fields map[reflect.Type][]field
}

func (e *encoder) write(text string) { e.text = append(e.text, text...) }

// separate comes before each element of an array or object.
func (e *encoder) separate() {
	if last := e.text[len(e.text)-1]; last != '[' && last != '{' {
		e.write(",")
	}
}

func (e *encoder) standard(value any) error {
	text, err := json.Marshal(value)
	e.text = append(e.text, text...)
	return err
}

func (e *encoder) value(v reflect.Value, depth int) error {
	switch kind := v.Kind(); {
	case len(e.text) > MaxBytes:
		return errTooLarge
	case depth > maxDepth:
		return fmt.Errorf("the result is nested more than %d deep; does it refer to itself?", maxDepth)
	case (kind == reflect.Pointer || kind == reflect.Interface) && v.IsNil():
		e.write("null")
		return nil
	case kind == reflect.Interface:
		return e.value(v.Elem(), depth)
	case !v.CanAddr():
		v = variable(v)
	}
	if done, err := e.special(v, depth); done {
		return err
	}
	switch kind := v.Kind(); {
	case kind == reflect.Bool:
		e.text = strconv.AppendBool(e.text, v.Bool())
	case v.CanInt():
		e.text = strconv.AppendInt(e.text, v.Int(), 10)
	case v.CanUint():
		e.text = strconv.AppendUint(e.text, v.Uint(), 10)
	case v.CanFloat() && !isFinite(v.Float()):
		e.write("null")
	case kind == reflect.Float32:
		return e.standard(float32(v.Float()))
	case kind == reflect.Float64:
		return e.standard(v.Float())
	case kind == reflect.String:
		return e.standard(v.String())
	case kind == reflect.Pointer:
		return e.value(v.Elem(), depth+1)
	case kind == reflect.Slice && v.Type().Elem() == reflect.TypeFor[byte]():
		return e.standard(append([]byte{}, v.Bytes()...))
	case kind == reflect.Slice || kind == reflect.Array:
		e.write("[")
		defer e.write("]")
		return e.elements(v, depth)
	case kind == reflect.Map:
		return e.mapping(v, depth)
	case kind == reflect.Struct:
		return e.structure(v, depth)
	default:
		return unfit(v.Type())
	}
	return nil
}

func unfit(t reflect.Type) error {
	return fmt.Errorf("the result holds a %s, which JSON has no form for; return plain data", strings.TrimPrefix(t.String(), "main."))
}

func variable(v reflect.Value) reflect.Value {
	fresh := reflect.New(v.Type()).Elem()
	fresh.Set(v)
	return fresh
}

// special writes the variable v if its type has a form of its own.
func (e *encoder) special(v reflect.Value, depth int) (done bool, err error) {
	if v.Kind() == reflect.Pointer || v.Addr().NumMethod() == 0 {
		return false, nil
	}
	switch x := v.Addr().Interface().(type) {
	case *engine.Dataset:
		e.write("[")
		defer e.write("]")
		return true, e.dataset(x, depth)
	case *filegroup.Group:
		files := []string{}
		for _, file := range x.Files() {
			files = append(files, file.Path)
		}
		return true, e.value(reflect.ValueOf(map[string]any{"Name": x.Name(), "Info": x.InfoMap(), "Files": files}), depth+1)
	case *hocon.Config:
		e.write(x.JSON())
		return true, nil
	case json.Marshaler, encoding.TextMarshaler:
		return true, e.standard(x)
	case error:
		return true, e.standard(x.Error())
	}
	return false, nil
}

func (e *encoder) dataset(d *engine.Dataset, depth int) error {
	if d.IsTable() {
		return d.EachBatch(e.rows)
	}
	return d.EachSlice(func(records reflect.Value) error { return e.elements(records, depth) })
}

// rows writes each row as an object, with the columns in their order.
func (e *encoder) rows(batch *table.Batch) error {
	structs, names := batch.Structs(), make([][]byte, len(batch.Schema()))
	for i, f := range batch.Schema() {
		names[i], _ = json.Marshal(f.Name) // any string can be written
	}
	for row := range batch.Len() {
		if len(e.text) > MaxBytes {
			return errTooLarge
		}
		e.separate()
		e.write("{")
		for i, column := range structs.Parts {
			e.separate()
			if e.text = append(append(e.text, names[i]...), ':'); column.Type.Kind == table.Float && !isFinite(column.Floats[row]) {
				e.write("null")
			} else {
				e.text = column.AppendJSON(e.text, row)
			}
		}
		e.write("}")
	}
	return nil
}

func isFinite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

func (e *encoder) elements(v reflect.Value, depth int) error {
	for i := range v.Len() {
		e.separate()
		if err := e.value(v.Index(i), depth+1); err != nil {
			return err
		}
	}
	return nil
}

func (e *encoder) member(name string, v reflect.Value, depth int) error {
	e.separate()
	_ = e.standard(name) // any string can be written
	e.write(":")
	return e.value(v, depth+1)
}

func (e *encoder) mapping(v reflect.Value, depth int) error {
	members := make(map[string]reflect.Value, v.Len())
	for key, value := range v.Seq2() {
		start := len(e.text)
		if err := e.value(key, depth+1); err != nil {
			return err
		}
		name := string(e.text[start:])
		if e.text = e.text[:start]; name[0] == '"' {
			_ = json.Unmarshal([]byte(name), &name) // it was just written as a string
		}
		if _, taken := members[name]; taken {
			return fmt.Errorf("two keys of a map in the result are both written %q; return a slice of pairs", name)
		}
		members[name] = value
	}
	e.write("{")
	defer e.write("}")
	for _, name := range slices.Sorted(maps.Keys(members)) {
		if err := e.member(name, members[name], depth); err != nil {
			return err
		}
	}
	return nil
}

func (e *encoder) structure(v reflect.Value, depth int) error {
	t := v.Type()
	if _, known := e.fields[t]; !known {
		e.fields[t] = fieldsOf(t)
	}
	if len(e.fields[t]) == 0 && t.NumField() > 0 && !isUsers(t) {
		if t.NumField() == 1 && slices.Contains(handled, t.Field(0).Type) {
			return e.value(readable(v.Field(0)), depth+1)
		}
		if text, ok := v.Addr().Interface().(fmt.Stringer); ok {
			return e.standard(text.String())
		}
		return unfit(t)
	}
	e.write("{")
	defer e.write("}")
	for _, f := range e.fields[t] {
		value, err := v.FieldByIndexErr(f.index)
		if err != nil || f.omits(value) { // the former lies within a nil pointer
			continue
		}
		if err := e.member(f.name, readable(value), depth); err != nil {
			return err
		}
	}
	return nil
}

// readable returns a field of a variable, even if it is not exported.
func readable(v reflect.Value) reflect.Value {
	return reflect.NewAt(v.Type(), unsafe.Pointer(v.UnsafeAddr())).Elem()
}
