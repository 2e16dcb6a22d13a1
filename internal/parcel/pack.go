package parcel

import (
	"cmp"
	"encoding/binary"
	"reflect"
	"runtime"
	"slices"
	"time"
	"unsafe"
)

// region is n values of one type, side by side in memory.
type region struct {
	base unsafe.Pointer
	t    reflect.Type
	n    int
}

func (r region) start() uintptr { return uintptr(r.base) }
func (r region) end() uintptr   { return r.start() + uintptr(r.n)*r.t.Size() }

// identity tells one pointer, map or function from another.
type identity struct {
	word unsafe.Pointer
	t    reflect.Type
}

// A packer walks a value twice: first to find the regions and maps that it refers to, and then,
// once those that overlap are joined, to write them.
type packer struct {
	layouts
	writing bool
	out     []byte

	regions  []region
	places   []int // of the joined regions in the parcel, from 1
	found    map[region]bool
	maps     []reflect.Value
	mapIndex map[identity]int
	standIns map[identity]*StandIn
	types    map[reflect.Type]int
	numbers  map[any]int // of the scopes and stand-ins that have been written
}

// Pack returns a copy of value as bytes. Its error says what the value holds that cannot be copied.
func Pack[T any](value T, rules Rules) (data []byte, err error) {
	defer catch(&err)
	p := &packer{
		layouts: layouts{rules, map[reflect.Type]*layout{}}, found: map[region]bool{}, mapIndex: map[identity]int{},
		standIns: map[identity]*StandIn{}, types: map[reflect.Type]int{}, numbers: map[any]int{},
	}
	root := region{unsafe.Pointer(&value), reflect.TypeFor[T](), 1}
	p.values(root)
	for regions, maps := 0, 0; regions < len(p.regions) || maps < len(p.maps); {
		for ; regions < len(p.regions); regions++ {
			p.values(p.regions[regions])
		}
		for ; maps < len(p.maps); maps++ {
			p.entries(p.maps[maps])
		}
	}
	met := slices.Clone(p.regions)
	p.joinRegions()
	// They are written in the order they were met, so that a parcel does not depend on addresses.
	var ordered []region
	p.places = make([]int, len(p.regions))
	for _, r := range met {
		if i := p.holder(r); p.places[i] == 0 {
			ordered = append(ordered, p.regions[i])
			p.places[i] = len(ordered)
		}
	}

	p.writing = true
	p.number(len(p.regions))
	for _, r := range ordered {
		p.typ(r.t)
		p.number(r.n)
	}
	p.number(len(p.maps))
	for _, m := range p.maps {
		p.typ(m.Type())
	}
	for _, r := range ordered {
		p.values(r)
	}
	for _, m := range p.maps {
		p.entries(m)
	}
	p.values(root)
	return p.out, nil
}

func (p *packer) joinRegions() {
	slices.SortFunc(p.regions, func(a, b region) int {
		return cmp.Or(cmp.Compare(a.start(), b.start()), cmp.Compare(b.end(), a.end()))
	})
	var joined []region
	for _, r := range p.regions {
		switch last := len(joined) - 1; {
		case last < 0 || r.start() >= joined[last].end():
			joined = append(joined, r)
		case r.end() <= joined[last].end():
		case r.t == joined[last].t:
			joined[last].n = int((r.end() - joined[last].start()) / r.t.Size())
		default:
			refuse("it holds a %v and a %v that overlap in memory", joined[last].t, r.t)
		}
	}
	p.regions = joined
}

func (p *packer) number(n int) {
	if p.writing {
		p.out = binary.AppendVarint(p.out, int64(n))
	}
}

func (p *packer) text(s string) {
	if p.number(len(s)); p.writing {
		p.room(len(s) + binary.MaxVarintLen64)
		p.out = append(p.out, s...)
	}
}

// first writes the number of key, and reports whether what it stands for must follow.
func (p *packer) first(key any) bool {
	n, met := p.numbers[key]
	if !met && p.writing {
		n = len(p.numbers)
		p.numbers[key] = n
	}
	p.number(n)
	return !met
}

func (p *packer) values(r region) {
	l, size := p.of(r.t), r.t.Size()
	switch {
	case l.leaf && !p.writing:
	case l.flat:
		p.bytes(r.base, uintptr(r.n)*size)
	default:
		for i := range r.n {
			p.value(l, unsafe.Add(r.base, uintptr(i)*size))
		}
	}
}

func (p *packer) bytes(base unsafe.Pointer, n uintptr) {
	p.room(int(n))
	p.out = append(p.out, unsafe.Slice((*byte)(base), n)...)
}

// room doubles the parcel's memory when it is full. append would copy a large one five times over.
func (p *packer) room(n int) {
	if cap(p.out)-len(p.out) < n {
		p.out = slices.Grow(p.out, max(n, len(p.out)))
	}
}

func (p *packer) entries(m reflect.Value) {
	n := m.Len()
	p.number(n)
	keyType, valueType := m.Type().Key(), m.Type().Elem()
	if !p.writing && p.of(keyType).leaf && p.of(valueType).leaf {
		return
	}
	keys, values := reflect.MakeSlice(reflect.SliceOf(keyType), n, n), reflect.MakeSlice(reflect.SliceOf(valueType), n, n)
	order := make([]int, 0, n)
	for entry := m.MapRange(); entry.Next(); order = append(order, len(order)) {
		keys.Index(len(order)).SetIterKey(entry)
		values.Index(len(order)).SetIterValue(entry)
	}
	if p.Ordered && n > 1 {
		sortByKey(order, keys)
	}
	for _, i := range order {
		p.values(region{keys.Index(i).Addr().UnsafePointer(), keyType, 1})
		p.values(region{values.Index(i).Addr().UnsafePointer(), valueType, 1})
	}
}

// sortByKey sorts the indexes of keys, if those are whole numbers or strings.
func sortByKey(order []int, keys reflect.Value) {
	switch first := keys.Index(0); {
	case first.CanInt():
		sortBy(order, keys, reflect.Value.Int)
	case first.CanUint():
		sortBy(order, keys, reflect.Value.Uint)
	case first.Kind() == reflect.String:
		sortBy(order, keys, reflect.Value.String)
	}
}

func sortBy[K cmp.Ordered](order []int, keys reflect.Value, plain func(reflect.Value) K) {
	type entry struct {
		key   K
		index int
	}
	entries := make([]entry, len(order))
	for i := range entries {
		entries[i] = entry{plain(keys.Index(i)), i}
	}
	slices.SortFunc(entries, func(a, b entry) int { return cmp.Compare(a.key, b.key) })
	for i, e := range entries {
		order[i] = e.index
	}
}

func (p *packer) visit(start unsafe.Pointer, length, bytes uintptr) {
	if p.Visit != nil {
		check(p.Visit(uintptr(start), length, bytes))
	}
}

func (p *packer) value(l *layout, address unsafe.Pointer) {
	t := l.t
	if l.special && p.standIn(at(t, address)) {
		return
	}
	switch l.kind {
	case reflect.String:
		p.text(*(*string)(address))
	case reflect.Struct:
		for _, f := range l.fields {
			switch {
			case f.leaf && !p.writing:
			case f.flat:
				p.bytes(unsafe.Add(address, f.offset), f.size)
			default:
				p.value(f.layout, unsafe.Add(address, f.offset))
			}
		}
	case reflect.Array:
		p.values(region{address, t.Elem(), t.Len()})
	case reflect.Slice:
		slice := (*sliceHeader)(address)
		p.reference(region{slice.base, t.Elem(), slice.len})
		p.number(slice.len)
	case reflect.Interface:
		p.dynamic(at(t, address).Elem())
	default:
		p.word(t, address)
	}
}

// dynamic writes a value with its type. The zero Value is what a nil interface holds.
func (p *packer) dynamic(v reflect.Value) {
	if !v.IsValid() {
		p.number(tagNil)
		return
	}
	p.number(tagOrdinary)
	p.typ(v.Type())
	p.values(region{addressOf(v), v.Type(), 1})
}

// word writes a value that is one pointer.
func (p *packer) word(t reflect.Type, address unsafe.Pointer) {
	word := *(*unsafe.Pointer)(address)
	offset, static := inImage(word)
	switch kind := t.Kind(); {
	case word == nil:
		p.number(tagNil)
	case t == typeOfTypes():
		p.number(tagOrdinary)
		p.typ(typeAt(word))
	case static && (kind == reflect.Func || kind == reflect.Pointer && keepsIdentity(t)):
		p.number(tagImage)
		p.number(offset)
	case kind == reflect.Pointer:
		p.reference(region{word, t.Elem(), 1})
	case kind == reflect.Map:
		id := identity{word, t}
		if _, met := p.mapIndex[id]; !met {
			p.visit(word, 1, uintptr(at(t, address).Len())*(t.Key().Size()+t.Elem().Size()))
			p.mapIndex[id], p.maps = len(p.maps), append(p.maps, at(t, addressOf(at(t, address))))
		}
		p.number(tagOrdinary)
		p.number(p.mapIndex[id])
	case kind == reflect.Func:
		refuse("it holds the function %s, which captures variables", runtime.FuncForPC(at(t, address).Pointer()).Name())
	default:
		refuse("it holds a %v", t)
	}
}

func typeOfTypes() reflect.Type { return reflect.TypeOf(reflect.TypeFor[int]()) }

// keepsIdentity reports whether the variables of packages that pointers of a type lead to are known
// by their address, as io.EOF and time.Local are. Any other variable may have changed, and is copied.
func keepsIdentity(t reflect.Type) bool {
	return t == reflect.TypeFor[*time.Location]() || t.Elem().PkgPath() == "errors"
}

// holder returns the index of the joined region in which r should lie.
func (p *packer) holder(r region) int {
	i, _ := slices.BinarySearchFunc(p.regions, r.end(), func(whole region, end uintptr) int { return cmp.Compare(whole.end(), end) })
	return i
}

func (p *packer) reference(r region) {
	switch {
	case r.base == nil:
		p.number(tagNil)
	case r.end() == r.start():
		p.number(tagEmpty)
	case !p.writing:
		if !p.found[r] {
			p.visit(r.base, r.end()-r.start(), r.end()-r.start())
			p.found[r], p.regions = true, append(p.regions, r)
		}
	default:
		i := p.holder(r)
		if i == len(p.regions) || p.regions[i].start() > r.start() {
			refuse("it changed while it was being copied")
		}
		p.number(tagRegion)
		p.number(p.places[i] - 1)
		p.number(int(r.start() - p.regions[i].start()))
	}
}

// standIn writes the stand-in of v, or else that there is none.
func (p *packer) standIn(v reflect.Value) bool {
	var id identity
	if v.Kind() == reflect.Pointer || v.Kind() == reflect.Func {
		id = identity{*(*unsafe.Pointer)(v.Addr().UnsafePointer()), v.Type()}
	}
	s, met := p.standIns[id]
	if !met && !v.IsZero() {
		var err error
		s, err = p.Reduce(v)
		if check(err); id.word != nil {
			p.standIns[id] = s
		}
	}
	if s == nil {
		p.number(tagOrdinary)
		return false
	}
	if p.number(tagStandIn); p.first(s) {
		p.text(s.Data)
		p.number(len(s.Types))
		for _, t := range s.Types {
			p.typ(t)
		}
		p.number(len(s.Refs))
		for _, ref := range s.Refs {
			p.dynamic(ref)
		}
	}
	return true
}
