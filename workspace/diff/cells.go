package diff

import (
	"cmp"
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/scishell/scishell/internal/confine"
	"github.com/scishell/scishell/internal/slice"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
)

// align returns the pairs of places at which two lists have a longest common subsequence, and last
// their two lengths. Past a bound on the work, only what they start and end with counts as common.
func align(a, b []string) (pairs [][2]int) {
	const mostCells = 4 << 20
	head, tail := 0, 0
	for ; head < min(len(a), len(b)) && a[head] == b[head]; head++ {
		pairs = append(pairs, [2]int{head, head})
	}
	for tail < min(len(a), len(b))-head && a[len(a)-1-tail] == b[len(b)-1-tail] {
		tail++
	}
	if x, y := a[head:len(a)-tail], b[head:len(b)-tail]; len(x)*len(y) <= mostCells {
		width := len(y) + 1
		longest := make([]int32, (len(x)+1)*width)
		for i := range slices.Backward(x) {
			for j := range slices.Backward(y) {
				if at := i*width + j; x[i] == y[j] {
					longest[at] = longest[at+width+1] + 1
				} else {
					longest[at] = max(longest[at+width], longest[at+1])
				}
			}
		}
		for i, j := 0, 0; i < len(x) && j < len(y); {
			switch at := i*width + j; {
			case x[i] == y[j]:
				pairs = append(pairs, [2]int{head + i, head + j})
				i, j = i+1, j+1
			case longest[at+width] >= longest[at+1]:
				i++
			default:
				j++
			}
		}
	}
	for ; tail >= 0; tail-- {
		pairs = append(pairs, [2]int{len(a) - tail, len(b) - tail})
	}
	return pairs
}

func splitLines(text string) []string {
	if text == "" {
		return nil
	}
	return strings.Split(strings.TrimSuffix(text, "\n"), "\n")
}

func compareLines(a, b []string) []Line {
	lines, i, j := []Line{}, 0, 0
	for _, pair := range align(a, b) {
		for ; i < pair[0]; i++ {
			lines = append(lines, Line{Removed, i + 1, a[i]})
		}
		for ; j < pair[1]; j++ {
			lines = append(lines, Line{Added, j + 1, b[j]})
		}
		i, j = i+1, j+1
	}
	return lines
}

func code(cell provenance.Cell) string { return strings.TrimSpace(cell.Source) }

// compareCells pairs the cells that are the same, and between those the ones that are alike.
func (c *comparison) compareCells() {
	a, b := c.a.Cells, c.b.Cells
	i, j := 0, 0
	for _, same := range align(slice.Map(a, code), slice.Map(b, code)) {
		for i < same[0] || j < same[1] {
			var before, after provenance.Cell
			spareA, spareB := same[0]-i, same[1]-j
			paired := spareA == spareB || min(spareA, spareB) > 0 && alike(a[i], b[j])
			if paired || spareA > spareB {
				before, i = a[i], i+1
			}
			if paired || spareB > spareA {
				after, j = b[j], j+1
			}
			c.cellDiffers(before, after)
		}
		if i < len(a) {
			c.a.partner[a[i].Number], c.b.partner[b[j].Number] = b[j].Number, a[i].Number
		}
		i, j = i+1, j+1
	}
}

// alike reports whether two cells have most of their words in common.
func alike(a, b provenance.Cell) bool {
	x, y := strings.Fields(a.Source), strings.Fields(b.Source)
	return 2*(len(align(x, y))-1) >= min(len(x), len(y))
}

func (c *comparison) cellDiffers(a, b provenance.Cell) {
	status, name := statusOf(a.Number != 0, b.Number != 0), strconv.Itoa(cmp.Or(b.Number, a.Number))
	lines := compareLines(splitLines(strings.TrimRight(a.Source, "\n")), splitLines(strings.TrimRight(b.Source, "\n")))
	for i, line := range lines {
		cell := b
		if line.Status == Removed {
			cell = a
		}
		lines[i].Number += max(cell.At.Line, 1) - 1
	}
	c.report.Cells = append(c.report.Cells, Cell{status, a.Number, b.Number, lines})
	cause := Cause{ByCell, name, "cell " + name + " " + string(status)}
	c.a.edited[a.Number], c.b.edited[b.Number] = cause, cause
	if status == Changed {
		c.a.partner[a.Number], c.b.partner[b.Number] = b.Number, a.Number
	}
}

// incidental matches what a printed trace says of how a result was got, and not of the result.
var incidental = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?m)\x1b\[[\d;]*m|(ran in [<\d][\d. hmins]*|reused from session \w{8}|[\d,]+ ran, [\d,]+ reused|reused)( ?·.*)?$|^.*computed in session \w{8}\n`)
})

func (c *comparison) output(s *side, cell provenance.Cell) string {
	if cell.Output.IsZero() {
		return ""
	}
	data, err := s.Store.Get(cell.Output)
	if errors.Is(err, store.ErrMissing) {
		return "(output " + cell.Output.Short() + ", which is not in this workspace)"
	}
	c.ok(err)
	text := confine.Outside(string(data))
	for _, id := range []string{s.Session.ID, provenance.ShortID(s.Session.ID)} {
		text = strings.ReplaceAll(text, id, "SESSION")
	}
	return text
}

func (c *comparison) compareOutputs() {
	for _, b := range c.b.Cells {
		i := slices.IndexFunc(c.a.Cells, func(a provenance.Cell) bool { return a.Number == c.b.partner[b.Number] })
		if i < 0 {
			continue
		}
		a := c.a.Cells[i]
		before, after := c.output(c.a, a), c.output(c.b, b)
		if before != after {
			before, after = incidental().ReplaceAllString(before, ""), incidental().ReplaceAllString(after, "")
		}
		if before == after && a.State == b.State {
			c.report.Same.Outputs++
			continue
		}
		causes := c.failures(b.Number)
		if causes == 0 {
			causes = c.blameCell(c.b, b.Number)
		}
		c.report.Outputs = append(c.report.Outputs, Output{
			A: a.Number, B: b.Number, Before: string(a.State), After: string(b.State), Error: confine.Outside(cmp.Or(b.Error, a.Error)),
			Lines: compareLines(splitLines(before), splitLines(after)), Causes: c.causes.list(causes),
		})
	}
}

// failures returns the tools that are to blame if a cell failed for want of one, or in running one.
func (c *comparison) failures(number int) causeSet {
	var sets []causeSet
	for _, cell := range c.b.Cells {
		if cell.Number != number || cell.State != provenance.Failed {
			continue
		}
		for _, tool := range c.report.Tools {
			if tool.Status == Removed && (strings.Contains(cell.Error, "program "+tool.Name+" is not installed") || strings.HasPrefix(tool.Name, "/") && strings.Contains(cell.Error, tool.Name)) {
				sets = append(sets, c.causes.of(Cause{ByTool, tool.Name, "tool " + tool.Name + " is missing"}))
			} else if tool.Status == Changed && strings.Contains(cell.Error, tool.Name) {
				sets = append(sets, c.toolCause(tool))
			}
		}
	}
	return c.causes.union(sets...)
}
