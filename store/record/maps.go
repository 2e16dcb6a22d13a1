package record

import (
	"cmp"
	"math"
	"reflect"
	"slices"
	"unsafe"
)

// Entries returns shallow copies of the keys and values of the map at p, in an order that
// depends on their content alone.
func (t *Type) Entries(p unsafe.Pointer) (keys, values Batch) {
	keys, values = t.someEntries(p, math.MaxInt)
	if keys.len < 2 {
		return keys, values
	}
	order := make([]uint32, keys.len)
	for i := range order {
		order[i] = uint32(i)
	}
	slices.SortFunc(order, func(i, j uint32) int {
		a, b := keys.At(int(i)), keys.At(int(j))
		var c int
		if t.key.recursive { // comparing such keys could lead back to this map
			c = cmp.Compare(t.key.Hash(a), t.key.Hash(b))
		} else {
			c = t.key.Compare(a, b)
		}
		if c != 0 {
			return c
		}
		// Go tells apart some keys that are equal by content, such as pointers and NaNs.
		return cmp.Compare(t.elem.Hash(values.At(int(i))), t.elem.Hash(values.At(int(j))))
	})
	return keys.Pick(order), values.Pick(order)
}

// someEntries returns up to limit entries of the map at p, in any order.
func (t *Type) someEntries(p unsafe.Pointer, limit int) (keys, values Batch) {
	m := t.valueAt(p)
	n := min(m.Len(), limit)
	keys, values = t.key.Make(n), t.elem.Make(n)
	keySlice, valueSlice := keys.Value(), values.Value()
	for i, entry := 0, m.MapRange(); i < n && entry.Next(); i++ {
		keySlice.Index(i).SetIterKey(entry)
		valueSlice.Index(i).SetIterValue(entry)
	}
	return keys, values
}

// StoreMap sets the map at p to a new one with the given entries.
func (t *Type) StoreMap(p unsafe.Pointer, keys, values Batch) {
	m := reflect.MakeMapWithSize(t.goType, keys.len)
	fillMap(m, keys, values)
	t.valueAt(p).Set(m)
}

func fillMap(m reflect.Value, keys, values Batch) {
	keySlice, valueSlice := keys.Value(), values.Value()
	for i := range keys.len {
		m.SetMapIndex(keySlice.Index(i), valueSlice.Index(i))
	}
}
