package parcel

import (
	"reflect"
	"slices"
)

// The ways to write a type.
const (
	typeAgain = iota
	typeCompiled
	typeNamed
	typeComposed
)

func (p *packer) typ(t reflect.Type) {
	if !p.writing {
		return
	}
	if n, met := p.types[t]; met {
		p.number(typeAgain)
		p.number(n)
		return
	}
	if offset, static := inImage(typeWord(t)); static {
		p.number(typeCompiled)
		p.number(offset)
	} else if !p.named(t) {
		p.composed(t)
	}
	p.types[t] = len(p.types)
}

func (p *packer) named(t reflect.Type) bool {
	if p.NameType == nil {
		return false
	}
	scope, name, ok := p.NameType(t)
	if ok {
		if p.number(typeNamed); p.first(scope) {
			p.text(scope)
		}
		p.text(name)
	}
	return ok
}

func (p *packer) composed(t reflect.Type) {
	if t.Name() != "" || t.Kind() == reflect.Interface {
		refuse("its type %v cannot be named in another process", t)
	}
	p.number(typeComposed)
	p.number(int(t.Kind()))
	switch t.Kind() {
	case reflect.Struct:
		p.number(t.NumField())
		for field := range t.Fields() {
			p.text(field.Name)
			p.text(field.PkgPath)
			p.text(string(field.Tag))
			p.typ(field.Type)
		}
		return
	case reflect.Func:
		for _, list := range [][]reflect.Type{slices.Collect(t.Ins()), slices.Collect(t.Outs())} {
			p.number(len(list))
			for _, part := range list {
				p.typ(part)
			}
		}
		if t.IsVariadic() {
			p.number(1)
		} else {
			p.number(0)
		}
		return
	case reflect.Map:
		p.typ(t.Key())
	case reflect.Array:
		p.number(t.Len())
	case reflect.Chan:
		p.number(int(t.ChanDir()))
	}
	p.typ(t.Elem())
}

func (u *unpacker) typ() (t reflect.Type) {
	switch u.number() {
	case typeAgain:
		return u.types[u.number()]
	case typeCompiled:
		t = typeAt(fromImage(u.number()))
	case typeNamed:
		var err error
		scope := u.once(func() any { return u.text() }).(string)
		t, err = u.FindType(scope, u.text())
		check(err)
	default:
		t = u.composed()
	}
	u.types = append(u.types, t)
	return t
}

func (u *unpacker) composed() reflect.Type {
	switch reflect.Kind(u.number()) {
	case reflect.Struct:
		fields := make([]reflect.StructField, u.number())
		for i := range fields {
			fields[i] = reflect.StructField{Name: u.text(), PkgPath: u.text(), Tag: reflect.StructTag(u.text()), Type: u.typ()}
		}
		return reflect.StructOf(fields)
	case reflect.Func:
		var lists [2][]reflect.Type
		for i := range lists {
			for range u.number() {
				lists[i] = append(lists[i], u.typ())
			}
		}
		return reflect.FuncOf(lists[0], lists[1], u.number() == 1)
	case reflect.Map:
		return reflect.MapOf(u.typ(), u.typ())
	case reflect.Array:
		return reflect.ArrayOf(u.number(), u.typ())
	case reflect.Chan:
		return reflect.ChanOf(reflect.ChanDir(u.number()), u.typ())
	case reflect.Slice:
		return reflect.SliceOf(u.typ())
	}
	return reflect.PointerTo(u.typ())
}
