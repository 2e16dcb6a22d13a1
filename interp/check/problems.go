package check

import (
	"cmp"
	"go/types"
	"slices"
	"strings"

	"github.com/scishell/scishell/internal/place"
)

// Problems returns all the type errors of a cell that Check has refused, in the order of its text.
// It returns none if the cell was refused for another reason, such as its syntax.
func (c *Checker) Problems(src Source) (problems []error) {
	defer func() { _ = recover() }() // Check has reported a failure of the checker
	src.Text, src.Line = clean(src.Text), max(src.Line, 1)
	tree, failure := parse(c.fset, src)
	if failure != nil {
		return nil
	}
	cell := c.analyse(tree)
	defer cell.Abandon()
	slices.SortStableFunc(cell.errors, func(a, b types.Error) int {
		p, q := c.Position(a.Pos), c.Position(b.Pos)
		return cmp.Or(p.Line-q.Line, p.Column-q.Column)
	})
	for _, err := range cell.errors {
		if at := c.Position(err.Pos); at.Known() && !strings.HasPrefix(err.Msg, "\t") {
			problems = append(problems, place.Errorf(at, "%s", cell.explain(err)))
		}
	}
	return problems
}
