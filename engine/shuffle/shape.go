package shuffle

import (
	"reflect"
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
	recursive bool
}

var shapes sync.Map // *record.Type to *shape

func shapeOf(t *record.Type) *shape {
	if s, ok := shapes.Load(t); ok {
		return s.(*shape)
	}
	s := &shape{t: t, fixed: int(t.Size())}
	s.flatten(record.Field{Type: t})
	s.findCycle(t, map[*record.Type]bool{})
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

func (s *shape) findCycle(t *record.Type, open map[*record.Type]bool) {
	if isOpen, seen := open[t]; seen || t == nil {
		s.recursive = s.recursive || isOpen
		return
	}
	open[t] = true
	s.findCycle(t.Key(), open)
	s.findCycle(t.Elem(), open)
	for _, f := range t.StructFields() {
		s.findCycle(f.Type, open)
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
func private(b record.Batch) record.Batch { return copyApart(b, record.Batch.Clone) }

// detach returns records that keep no other memory alive, and are private if b itself is. Strings
// and slices are often small parts of a whole chunk of input.
func detach(b record.Batch) record.Batch {
	if len(shapeOf(b.Type()).indirect) == 0 {
		return b
	}
	return copyApart(b, record.Batch.Compact)
}

// copyApart copies records of a recursive type one by one. Copied together, they would go on
// sharing their common parts.
func copyApart(b record.Batch, deepCopy func(record.Batch) record.Batch) record.Batch {
	t := b.Type()
	if !shapeOf(t).recursive {
		return deepCopy(b)
	}
	apart := t.Make(b.Len())
	for i := range b.Len() {
		t.Assign(apart.At(i), deepCopy(b.Slice(i, i+1)).At(0))
	}
	return apart
}
