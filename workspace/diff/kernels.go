package diff

import (
	"strings"

	"github.com/scishell/scishell/engine/native"
)

// isBuild reports whether an input is a library that the session built, which is an effect and no cause.
func isBuild(input Change) bool { return strings.HasPrefix(input.Name, native.BuildScheme) }

// kernelCause returns why a step's native kernel differs, other than by a parameter or a cell.
// Its files stand where a Go function has its captured variables.
func (c *comparison) kernelCause(a, b *node) causeSet {
	if a.Tier != native.Tier || b.Tier != native.Tier {
		return 0
	}
	var sets []causeSet
	before := map[string]string{}
	for _, part := range a.Captured {
		before[part.Name] = part.Value
	}
	for _, part := range b.Captured {
		switch {
		case part.Value == before[part.Name]:
		case part.Name == "compiler" || part.Name == "device":
			sets = append(sets, c.toolCause(Change{Name: part.Name, Status: Changed}))
		default:
			sets = append(sets, c.inputCause(part.Name))
		}
	}
	return c.causes.union(sets...)
}
