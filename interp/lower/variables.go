package lower

import (
	"go/types"
	"iter"

	"github.com/scishell/scishell/interp/machine"
)

// Variables returns those of cells' variables that have storage and can still be used.
func (p *Program) Variables() iter.Seq2[*types.Var, *machine.Global] {
	return func(yield func(*types.Var, *machine.Global) bool) {
		for v, global := range p.globals {
			if v.Pkg() == p.Checker.Main() && (p.held[v] || p.Checker.Sees(v)) && !yield(v, global) {
				return
			}
		}
	}
}

// Held reports whether a variable is used by a function, and not only by statements outside any.
func (p *Program) Held(v *types.Var) bool { return p.held[v] }
