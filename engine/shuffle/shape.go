package shuffle

import (
	"reflect"
	"strings"
	"sync"
	"unsafe"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/store/record"
)

// shape says where the values of a type refer to other memory.
type shape struct {
	t         *record.Type
	leaves    []record.Field // the fields, with nested structs flattened
	indirect  []record.Field // those leaves that refer to memory whose size varies
	fixed     int            // the weight that every value has
	strings   bool           // there are strings, at any depth
	recursive bool
}

var shapes sync.Map // *record.Type to *shape

func shapeOf(t *record.Type) *shape {
	if s, ok := shapes.Load(t); ok {
		return s.(*shape)
	}
	s := &shape{t: t, fixed: int(t.Size())}
	s.flatten(record.Field{Type: t})
	s.explore(t, map[*record.Type]bool{})
	shapes.Store(t, s)
	return s
}

func (s *shape) flatten(f record.Field) {
	const opaqueWeight = 512
	switch f.Type.Kind() {
	case record.Struct:
		for _, inner := range f.Type.StructFields() {
			inner.Offset += f.Offset
			s.flatten(inner)
		}
		return
	case record.OpaqueLeaf:
		s.fixed += opaqueWeight
	case record.String, record.Pointer, record.Slice, record.Map:
		s.indirect = append(s.indirect, f)
	case record.Array:
		if len(shapeOf(f.Type.Elem()).indirect) > 0 {
			s.indirect = append(s.indirect, f)
		}
	}
	s.leaves = append(s.leaves, f)
}

func (s *shape) explore(t *record.Type, open map[*record.Type]bool) {
	if isOpen, seen := open[t]; seen || t == nil {
		s.recursive = s.recursive || isOpen
		return
	}
	open[t] = true
	s.strings = s.strings || t.Kind() == record.String
	s.explore(t.Key(), open)
	s.explore(t.Elem(), open)
	for _, f := range t.StructFields() {
		s.explore(f.Type, open)
	}
	open[t] = false
}

// elements returns what the array, pointer or slice at p holds.
func elements(t *record.Type, p unsafe.Pointer) kernel.Column {
	c := kernel.Column{Base: p, Stride: t.Elem().Size(), Len: t.ArrayLen()}
	switch t.Kind() {
	case record.Slice:
		return t.Elem().SliceAt(p).Column()
	case record.Pointer:
		if c.Base = *(*unsafe.Pointer)(p); c.Base != nil {
			c.Len = 1
		}
	}
	return c
}

// extra returns the weight of a value beyond s.fixed. A weight is about the bytes that the value
// takes, but unlike an estimate of memory it depends on the content alone.
func (s *shape) extra(p unsafe.Pointer) int {
	const mostParts, endless = 1 << 16, 1 << 22 // a value may be cyclic
	parts := mostParts
	if weight := s.walk(p, &parts); parts >= 0 {
		return weight
	}
	return endless
}

// walk gives up once it has visited more parts of recursive types than allowed.
func (s *shape) walk(value unsafe.Pointer, parts *int) (weight int) {
	if s.recursive {
		if *parts--; *parts < 0 {
			return 0
		}
	}
	for i := range s.indirect {
		f := &s.indirect[i]
		switch p := unsafe.Add(value, f.Offset); f.Type.Kind() {
		case record.String:
			weight += len(*(*string)(p))
		case record.Map:
			weight += walkMap(f.Type, p, parts)
		default:
			weight += shapeOf(f.Type.Elem()).walkColumn(elements(f.Type, p), parts)
		}
	}
	return weight
}

func (s *shape) walkColumn(c kernel.Column, parts *int) int {
	weight := c.Len * s.fixed
	for i := 0; i < c.Len && len(s.indirect) > 0 && *parts >= 0; i++ {
		weight += s.walk(c.At(i), parts)
	}
	return weight
}

func walkMap(t *record.Type, p unsafe.Pointer, parts *int) int {
	const header, slack = 48, 2
	m := reflect.NewAt(t.Reflect(), p).Elem()
	keys, values := shapeOf(t.Key()), shapeOf(t.Elem())
	weight := header + m.Len()*slack*(keys.fixed+values.fixed)
	if m.Len() == 0 || len(keys.indirect)+len(values.indirect) == 0 {
		return weight
	}
	key, value := reflect.New(t.Key().Reflect()), reflect.New(t.Elem().Reflect())
	for entry := m.MapRange(); *parts >= 0 && entry.Next(); {
		key.Elem().SetIterKey(entry)
		value.Elem().SetIterValue(entry)
		weight += keys.walk(key.UnsafePointer(), parts) + values.walk(value.UnsafePointer(), parts)
	}
	return weight
}

// private returns records that user code may change without any other record noticing.
func private(b record.Batch) record.Batch {
	t := b.Type()
	if t.Immutable() || !shapeOf(t).recursive {
		return b.Clone()
	}
	// Clone would keep what records of a recursive type share with each other.
	apart := t.Make(b.Len())
	for i := range b.Len() {
		t.Assign(apart.At(i), b.Slice(i, i+1).Clone().At(0))
	}
	return apart
}

// detach takes a shallow copy that is ours to change, and returns records that keep no other
// memory alive. Strings and slices are often small parts of a whole chunk of input.
func detach(b record.Batch) record.Batch {
	b = private(b)
	new(arena).adopt(b.Type(), b.Column())
	return b
}

// An arena copies strings into blocks that are small enough not to matter if one stays alive.
type arena struct {
	block strings.Builder
}

func (a *arena) adopt(t *record.Type, c kernel.Column) {
	s := shapeOf(t)
	for i := 0; i < c.Len && s.strings; i++ {
		for k := range s.indirect {
			f := &s.indirect[k]
			switch p := unsafe.Add(c.At(i), f.Offset); {
			case f.Type.Kind() == record.String:
				*(*string)(p) = a.copy(*(*string)(p))
			case shapeOf(f.Type).recursive || !shapeOf(f.Type).strings:
			case f.Type.Kind() != record.Map:
				a.adopt(f.Type.Elem(), elements(f.Type, p))
			case *(*unsafe.Pointer)(p) != nil:
				keys, values := f.Type.Entries(p)
				a.adopt(keys.Type(), keys.Column())
				a.adopt(values.Type(), values.Column())
				f.Type.StoreMap(p, keys, values)
			}
		}
	}
}

func (a *arena) copy(s string) string {
	const blockSize, large = 32 << 10, 1 << 20
	switch {
	case s == "":
		return ""
	case len(s) >= large: // it accounts for much of whatever it keeps alive
		return s
	case len(s) > blockSize/8:
		return strings.Clone(s)
	case len(s) > a.block.Cap()-a.block.Len():
		size := min(2*a.block.Cap()+len(s), blockSize)
		a.block.Reset()
		a.block.Grow(size)
	}
	at := a.block.Len()
	a.block.WriteString(s)
	return a.block.String()[at:]
}
