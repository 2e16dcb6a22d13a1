package machine

import (
	"reflect"
	"sync"
	"unsafe"

	"github.com/scishell/scishell/interp/rtype"
)

// mapLocks keep goroutines from using one map at the same moment, for which Go ends the process.
var mapLocks [61]sync.Mutex

func (f *Frame) withMap(m unsafe.Pointer, step Step) {
	if f.thread.run.world.concurrent.Load() {
		lock := &mapLocks[uintptr(m)%uintptr(len(mapLocks))]
		lock.Lock()
		defer lock.Unlock()
	}
	step(f)
}

func guardMap(m Reg, step Step) Step {
	return func(f *Frame) { f.withMap(*reg[unsafe.Pointer](f, m.Index), step) }
}

// as returns r seen as holding a t, which is laid out like its own type.
func (r Reg) as(t reflect.Type) Reg { return NewReg(r.Index, t) }

// keyIn returns a way to read a key for m. An interface may be in m under another version of its type.
func keyIn(m, key Reg) func(*Frame) reflect.Value {
	if key = key.as(m.Type.Key()); key.Type.Kind() != reflect.Interface {
		return func(f *Frame) reflect.Value { return f.value(key) }
	}
	load := loadInterface(key)
	return func(f *Frame) reflect.Value {
		x := load(f)
		for _, version := range rtype.Versions(reflect.TypeOf(x)) {
			if other := reflect.ValueOf(rtype.As(x, version)); version.Implements(key.Type) && f.value(m).MapIndex(other).IsValid() {
				return other
			}
		}
		return f.value(key)
	}
}

// MakeMap is dst = make(T, hint). The hint may be nil.
func MakeMap(dst Reg, hint *Reg) Step {
	read := func(*Frame) int { return 0 }
	if hint != nil {
		read = integer(*hint)
	}
	return func(f *Frame) {
		*reg[unsafe.Pointer](f, dst.Index) = reflect.MakeMapWithSize(dst.Type, min(max(read(f), 0), 1<<24)).UnsafePointer()
	}
}

// Lookup is dst, ok = m[key]. ok may be nil.
func Lookup(dst Reg, ok *Reg, m, key Reg) Step {
	dst, find := dst.as(m.Type.Elem()), keyIn(m, key)
	return guardMap(m, func(f *Frame) {
		found := f.value(m).MapIndex(find(f))
		if found.IsValid() {
			f.value(dst).Set(found)
		} else {
			dst.Zero(f.reg[dst.Index])
		}
		if ok != nil {
			*reg[bool](f, ok.Index) = found.IsValid()
		}
	})
}

// Update is m[key] = x.
func Update(m, key, x Reg) Step {
	x, find := x.as(m.Type.Elem()), keyIn(m, key)
	return guardMap(m, func(f *Frame) { f.value(m).SetMapIndex(find(f), f.value(x)) })
}

// Delete is delete(m, key).
func Delete(m, key Reg) Step {
	find := keyIn(m, key)
	return guardMap(m, func(f *Frame) { f.value(m).SetMapIndex(find(f), reflect.Value{}) })
}

type mapCursor struct {
	reflect.MapIter
	m         unsafe.Pointer
	key, elem rtype.Viewer
}

// RangeMap starts a loop over a map.
func RangeMap(dst, m Reg) Step {
	key, elem := rtype.ViewerOf(m.Type.Key()), rtype.ViewerOf(m.Type.Elem())
	return func(f *Frame) {
		c := &mapCursor{m: *reg[unsafe.Pointer](f, m.Index), key: key, elem: elem}
		c.Reset(m.At(unsafe.Pointer(&c.m)))
		*reg[*mapCursor](f, dst.Index) = c
	}
}

// NextEntry advances a loop over a map. key and elem may be nil.
func NextEntry(ok Reg, key, elem *Reg, cursor Reg) Step {
	step := func(f *Frame) {
		c := *reg[*mapCursor](f, cursor.Index)
		more := c.Next()
		*reg[bool](f, ok.Index) = more
		if more && key != nil {
			c.key.At(f.reg[key.Index]).SetIterKey(&c.MapIter)
		}
		if more && elem != nil {
			c.elem.At(f.reg[elem.Index]).SetIterValue(&c.MapIter)
		}
	}
	return func(f *Frame) { f.withMap((*reg[*mapCursor](f, cursor.Index)).m, step) }
}
