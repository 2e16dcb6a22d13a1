package rtype

import (
	"reflect"
	"slices"
	"sync"
	"unsafe"
)

// versions lists, for each type that has more than one, all of them.
var versions sync.Map // reflect.Type to []reflect.Type

func addVersion(first, latest reflect.Type) {
	all := append(slices.Clone(Versions(first)), latest)
	if len(all) == 1 {
		all = append(all, first)
	}
	for _, t := range all {
		versions.Store(t, all)
	}
}

// Versions returns the versions of t, itself included, or nil if it has just the one.
func Versions(t reflect.Type) []reflect.Type {
	found, _ := versions.Load(t)
	all, _ := found.([]reflect.Type)
	return all
}

// Same reports whether a and b are versions of one type.
func Same(a, b reflect.Type) bool {
	return a == b || a != nil && b != nil && headerOf(a).hash == headerOf(b).hash && slices.Contains(Versions(a), b)
}

// As returns x as a value of another version of its type.
func As(x any, version reflect.Type) any {
	(*Words)(unsafe.Pointer(&x)).Table = unsafe.Pointer(headerOf(version))
	return x
}

// Like returns x in the version of its type that model has, if they have one type.
func Like(x, model any) any {
	if a, b := reflect.TypeOf(x), reflect.TypeOf(model); a != b && Same(a, b) {
		return As(x, b)
	}
	return x
}
