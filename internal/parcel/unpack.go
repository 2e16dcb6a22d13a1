package parcel

import (
	"encoding/binary"
	"reflect"
	"unsafe"
)

type unpacker struct {
	layouts
	rest []byte

	regions  []region
	maps     []reflect.Value
	types    []reflect.Type
	numbered []any // scopes and revived values
}

// Unpack returns the value that Pack was given, which must have been of the same type.
func Unpack[T any](data []byte, rules Rules) (value T, err error) {
	defer catch(&err)
	u := &unpacker{layouts: layouts{rules, map[reflect.Type]*layout{}}, rest: data}
	for range u.number() {
		t, n := u.typ(), u.number()
		u.regions = append(u.regions, region{reflect.MakeSlice(reflect.SliceOf(t), n, n).UnsafePointer(), t, n})
	}
	for range u.number() {
		u.maps = append(u.maps, reflect.MakeMap(u.typ()))
	}
	for _, r := range u.regions {
		u.values(r)
	}
	for _, m := range u.maps {
		for range u.number() {
			key := u.fresh(m.Type().Key())
			m.SetMapIndex(key, u.fresh(m.Type().Elem()))
		}
	}
	u.values(region{unsafe.Pointer(&value), reflect.TypeFor[T](), 1})
	return value, nil
}

func (u *unpacker) number() int {
	n, size := binary.Varint(u.rest)
	if size <= 0 {
		refuse("the parcel is cut short")
	}
	u.rest = u.rest[size:]
	return int(n)
}

func (u *unpacker) take(n int) []byte {
	if n > len(u.rest) {
		refuse("the parcel is cut short")
	}
	taken := u.rest[:n]
	u.rest = u.rest[n:]
	return taken
}

func (u *unpacker) text() string { return string(u.take(u.number())) }

// once undoes packer.first: it calls read only where the packer went on to write.
func (u *unpacker) once(read func() any) any {
	n := u.number()
	if n == len(u.numbered) {
		u.numbered = append(u.numbered, nil)
		value := read()
		u.numbered[n] = value
	}
	return u.numbered[n]
}

func (u *unpacker) fresh(t reflect.Type) reflect.Value {
	v := reflect.New(t)
	u.values(region{v.UnsafePointer(), t, 1})
	return v.Elem()
}

func (u *unpacker) values(r region) {
	l := u.of(r.t)
	if size := int(r.end() - r.start()); l.flat {
		copy(unsafe.Slice((*byte)(r.base), size), u.take(size))
		return
	}
	for i := range r.n {
		u.value(l, r.t, unsafe.Add(r.base, uintptr(i)*r.t.Size()))
	}
}

func (u *unpacker) value(l *layout, t reflect.Type, address unsafe.Pointer) {
	if l.special && u.number() == tagStandIn {
		at(t, address).Set(u.once(func() any { return u.revive(t) }).(reflect.Value))
		return
	}
	switch t.Kind() {
	case reflect.String:
		*(*string)(address) = u.text()
	case reflect.Struct:
		for _, f := range l.fields {
			u.values(region{unsafe.Add(address, f.offset), f.t, 1})
		}
	case reflect.Array:
		u.values(region{address, t.Elem(), t.Len()})
	case reflect.Slice:
		base, n := u.word(t), u.number()
		*(*sliceHeader)(address) = sliceHeader{base, n, n}
	case reflect.Interface:
		if v := u.dynamic(); v.IsValid() {
			at(t, address).Set(v)
		}
	default:
		*(*unsafe.Pointer)(address) = u.word(t)
	}
}

func (u *unpacker) dynamic() reflect.Value {
	if u.number() == tagNil {
		return reflect.Value{}
	}
	return u.fresh(u.typ())
}

func (u *unpacker) word(t reflect.Type) unsafe.Pointer {
	switch tag := u.number(); {
	case tag == tagNil:
		return nil
	case tag == tagEmpty:
		return unsafe.Pointer(new(struct{}))
	case tag == tagImage:
		return fromImage(u.number())
	case tag == tagRegion:
		base := u.regions[u.number()].base
		return unsafe.Add(base, u.number())
	case t.Kind() == reflect.Map:
		return u.maps[u.number()].UnsafePointer()
	}
	return typeWord(u.typ())
}

//go:nocheckptr
func fromImage(offset int) unsafe.Pointer { return unsafe.Add(anchor(), offset) }

func (u *unpacker) revive(t reflect.Type) reflect.Value {
	s := &StandIn{Data: u.text()}
	for range u.number() {
		s.Types = append(s.Types, u.typ())
	}
	for range u.number() {
		s.Refs = append(s.Refs, u.dynamic())
	}
	v, err := u.Revive(t, s)
	check(err)
	return v
}
