package check

import (
	"go/types"
	"slices"
)

// Uses is what a cell takes from those before it. Cells go by their places in the History.
type Uses struct {
	Cells     []int
	Extends   []int // those to whose types it adds methods
	Variables []*types.Var
	// Exposed are the variables that its statements may change, or hand to what can. Lent are those
	// that its functions may, whenever they are called.
	Exposed, Lent []*types.Var
}

// Uses returns what the cell mentions. It must be the latest that has checked.
func (cell *Cell) Uses() (uses Uses) {
	c, seen := cell.checker, map[types.Object]bool{}
	add := func(cells []int, obj types.Object) []int {
		src, known := c.texts[c.fset.File(obj.Pos())]
		for i, earlier := range slices.Backward(c.history) {
			if known && earlier != cell.past && earlier.entry.Source == src && earlier.entry.Outcome == Committed {
				return append(cells, i)
			}
		}
		return cells
	}
	for _, obj := range cell.info.Uses {
		if seen[obj] || obj.Pkg() != c.main {
			continue
		}
		seen[obj], uses.Cells = true, add(uses.Cells, obj)
		if v, ok := obj.(*types.Var); ok && v.Kind() == types.PackageVar {
			uses.Variables = append(uses.Variables, v)
		}
	}
	for _, changed := range cell.Changed {
		uses.Extends = add(uses.Extends, changed.Obj())
	}
	uses.Exposed, uses.Lent = cell.exposed()
	slices.Sort(uses.Cells)
	uses.Cells = slices.Compact(uses.Cells)
	return uses
}

// Checked returns the length of the History.
func (c *Checker) Checked() int { return len(c.history) }

// Sees reports whether the next cell can name a variable.
func (c *Checker) Sees(v *types.Var) bool { return c.names[v.Name()] == v }

// Hide keeps later cells from naming a variable.
func (c *Checker) Hide(v *types.Var) {
	if c.Sees(v) {
		delete(c.names, v.Name())
	}
}
