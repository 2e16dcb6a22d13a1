package check

import (
	"cmp"
	"fmt"
	"go/types"
	"slices"
)

// Entry is a cell that checked, and what became of it. A checker that is given the same entries in
// the same order has the same definitions, under the same addresses.
type Entry struct {
	Source
	Outcome Outcome
}

// Outcome is what became of a checked cell.
type Outcome int

// The outcomes. Only the latest cell can be Running.
const (
	Running Outcome = iota
	Committed
	Abandoned
)

// History returns the cells that have checked, oldest first.
func (c *Checker) History() []Entry {
	entries := make([]Entry, len(c.history))
	for i, cell := range c.history {
		entries[i] = cell.entry
	}
	return entries
}

// past is what a checker keeps of a cell.
type past struct {
	entry   Entry
	objects []types.Object // its types, functions and package-level variables
}

// remember adds a finished cell to the history.
func (cell *Cell) remember(src Source) {
	var objects []types.Object
	for _, obj := range cell.info.Defs {
		switch obj := obj.(type) {
		case *types.TypeName:
			objects = append(objects, obj)
		case *types.Func:
			if obj.Name() != TopLevel {
				objects = append(objects, obj)
			}
		case *types.Var:
			if obj.Kind() == types.PackageVar {
				objects = append(objects, obj)
			}
		}
	}
	// Positions differ between processes, but not their order within a cell.
	slices.SortFunc(objects, func(a, b types.Object) int {
		return cmp.Or(cmp.Compare(a.Pos(), b.Pos()), cmp.Compare(a.Name(), b.Name()))
	})
	for _, entry := range cell.Entries {
		objects = append(objects, entry)
	}
	cell.past = &past{Entry{Source: src}, objects}
	cell.checker.history = append(cell.checker.history, cell.past)
}

// Address names a type, function, method or package-level variable in any checker of the same history.
type Address struct {
	Cell, Index             int // if a cell defined it
	Package, Receiver, Name string
}

// AddressOf returns the address of an object, unless that is local to a package's function.
func (c *Checker) AddressOf(obj types.Object) (Address, error) {
	if obj.Pkg() == c.main {
		for i, cell := range slices.Backward(c.history) {
			if index := slices.Index(cell.objects, obj); index >= 0 {
				return Address{Cell: i, Index: index}, nil
			}
		}
		return Address{}, fmt.Errorf("%s is declared inside a generic function", obj.Name())
	}
	address := Address{Name: obj.Name()}
	if obj.Pkg() != nil {
		address.Package = obj.Pkg().Path()
	}
	if fn, ok := obj.(*types.Func); ok && fn.Signature().Recv() != nil {
		receiver := types.Unalias(fn.Signature().Recv().Type())
		if pointer, ok := receiver.(*types.Pointer); ok {
			receiver = types.Unalias(pointer.Elem())
		}
		if named, ok := receiver.(*types.Named); ok {
			address.Receiver = named.Obj().Name()
		}
	}
	if c.ObjectAt(address) != obj {
		return address, fmt.Errorf("%s is known only inside package %s", obj.Name(), address.Package)
	}
	return address, nil
}

// ObjectAt returns the object that has an address, or nil.
func (c *Checker) ObjectAt(address Address) types.Object {
	if address.Name == "" {
		return c.history[address.Cell].objects[address.Index]
	}
	if address.Package == "" {
		return types.Universe.Lookup(address.Name)
	}
	obj := c.PackageAt(address.Package).Scope().Lookup(cmp.Or(address.Receiver, address.Name))
	if obj == nil || address.Receiver == "" {
		return obj
	}
	if named, ok := types.Unalias(obj.Type()).(*types.Named); ok {
		for method := range named.Methods() {
			if method.Name() == address.Name {
				return method
			}
		}
	}
	return nil
}

// PackageAt returns the package of a path, with as much in it as can be had.
func (c *Checker) PackageAt(path string) *types.Package {
	if path == c.main.Path() {
		return c.main
	}
	if pkg, err := (libraryImporter{c}).Import(path); err == nil {
		return pkg
	}
	return c.packageNamed(path)
}
