package closure

import (
	"cmp"
	"reflect"
	"slices"
	"unsafe"
)

// An extent is the memory that a pointer or a slice refers to: count values of one type.
type extent struct {
	start unsafe.Pointer
	count int
	elem  reflect.Type
	slice reflect.Type // nil for a pointer
}

func (e extent) from() uintptr { return uintptr(e.start) }
func (e extent) to() uintptr   { return e.from() + uintptr(e.count)*e.elem.Size() }

// A whole is an extent that others lie in. They share its copy, so that a pointer to a field or an
// element is, in the snapshot too, equal to that part's address.
type whole struct {
	extent
	copy   unsafe.Pointer
	number int
}

// overlaps returns the whole of each extent that shares memory with another.
func overlaps(extents []extent) map[extent]*whole {
	slices.SortStableFunc(extents, func(a, b extent) int {
		return cmp.Or(cmp.Compare(a.from(), b.from()), cmp.Compare(b.to(), a.to()))
	})
	extents = slices.Compact(extents)
	wholes := map[extent]*whole{}
	for i := 0; i < len(extents); {
		first, all := i, extents[i]
		for i++; i < len(extents) && extents[i].from() < all.to(); i++ {
			if end := extents[i].to(); end > all.to() { // as xs[1:] goes on past xs[:2]
				size := all.elem.Size()
				if (end-all.from())%size != 0 {
					break
				}
				all.count = int((end - all.from()) / size)
			}
		}
		if i > first+1 {
			shared := &whole{extent: all}
			for _, e := range extents[first:i] {
				wholes[e] = shared
			}
		}
	}
	return wholes
}

// within returns where e lies in the copy of its whole, or nil if it is to be copied by itself.
func (r *reach) within(e extent, name string) unsafe.Pointer {
	w := r.wholes[e]
	if w == nil {
		if e.to() > e.from() {
			r.extents = append(r.extents, e)
		}
		return nil
	}
	if w.copy == nil {
		from := reflect.SliceAt(w.elem, w.start, w.count)
		to := reflect.MakeSlice(from.Type(), w.count, w.count)
		reflect.Copy(to, from)
		r.copiedWholes++
		w.copy, w.number = to.UnsafePointer(), r.copiedWholes
		r.detachElements(to, name)
	}
	offset := int(e.from() - w.from())
	r.places = append(r.places, w.number, offset)
	return unsafe.Add(w.copy, offset)
}
