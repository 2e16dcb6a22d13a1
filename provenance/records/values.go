package records

import (
	"iter"
	"slices"
	"sort"
	"strings"

	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
)

// Batches start small, for the sake of a quick first row, and grow, since the records of a sorted
// dataset lie all over its input, which each batch then reads once.
const (
	firstBatch   = 1 << 8
	largestBatch = 1 << 18
)

// Record is what was recorded of one record.
type Record struct {
	Number int
	Kept   bool  // whether its value was recorded, and is still there
	Rows   []Row // one, unless a schema made more or none
	Path   string
	Line   int          // of the file Path, if it was read from one
	Digest store.Digest // of that file
}

// Records yields in order the records from first to last, as far as they exist.
func (c *computed) Records(first, last int) iter.Seq2[Record, error] {
	return func(yield func(Record, error) bool) {
		next, last := max(first, 0), min(last, c.Len()-1)
		for size := firstBatch; next <= last; {
			numbers := make([]int, min(size, last-next+1))
			for i := range numbers {
				numbers[i] = next + i
			}
			batch, err := c.read(numbers)
			if err != nil {
				yield(Record{}, err)
				return
			}
			for _, r := range batch {
				if !yield(r, nil) {
					return
				}
			}
			if next += len(numbers); c.inherits() {
				size = min(4*size, largestBatch)
			}
		}
	}
}

// inherits reports whether each record's value is that of its first parent.
func (c *computed) inherits() bool {
	return c.fact.Values == provenance.InParents && len(c.fact.Fields) == 0
}

// read returns some records, whose numbers ascend.
func (c *computed) read(numbers []int) ([]Record, error) {
	if err := c.reader.ctx.Err(); err != nil || len(numbers) == 0 {
		return nil, err
	}
	if c.inherits() {
		return c.readParents(numbers)
	}
	batch := make([]Record, len(numbers))
	var p *partition
	for i, number := range numbers {
		var err error
		if p == nil || number >= c.starts[p.Index+1] {
			if p, err = c.partition(c.partitionOf(number)); err != nil {
				return nil, err
			}
		}
		r, index := Record{Number: number, Kept: p.rows != nil}, number-c.starts[p.Index]
		if r.Kept {
			if r.Rows, err = p.rows(index); err != nil {
				return nil, err
			}
		}
		if after := sort.Search(len(p.Spans), func(i int) bool { return p.Spans[i].First > index }); after > 0 {
			if span := p.Spans[after-1]; index-span.First < span.Lines.Len() {
				r.Path, r.Digest, r.Line = span.Path, span.Digest, int(span.Lines.At(index-span.First))
			}
		}
		batch[i] = r
	}
	return batch, nil
}

func (c *computed) readParents(numbers []int) ([]Record, error) {
	links, err := c.firstParents(numbers)
	if err != nil {
		return nil, err
	}
	wanted := make([][]int, len(c.inputs))
	for _, l := range links {
		if l.Input >= 0 {
			wanted[l.Input] = append(wanted[l.Input], l.Parent)
		}
	}
	parents := make([][]Record, len(c.inputs))
	for i, input := range c.inputs {
		slices.Sort(wanted[i])
		if parents[i], err = input.read(wanted[i]); err != nil {
			return nil, err
		}
	}
	batch := make([]Record, len(numbers))
	for i, l := range links {
		if batch[i].Number = numbers[i]; l.Input >= 0 {
			parent := parents[l.Input][sort.SearchInts(wanted[l.Input], l.Parent)]
			batch[i].Kept, batch[i].Rows = parent.Kept, parent.Rows
		}
	}
	return batch, nil
}

// Columns returns the columns of the dataset's rows. There are none if nothing on record tells them.
func (c *computed) Columns() ([]Column, error) {
	if c.columns != nil {
		return c.columns, nil
	}
	find := c.ownColumns
	if c.inherits() {
		find = c.inheritedColumns
	}
	columns, err := find()
	if err != nil {
		return nil, err
	}
	c.columns = append([]Column{}, columns...)
	for i := range c.columns {
		if c.columns[i].Kind == 0 {
			c.columns[i].Kind = Text
		}
	}
	return c.columns, nil
}

func (c *computed) inheritedColumns() (columns []Column, err error) {
	for i, input := range c.inputs {
		if i > 0 && strings.HasPrefix(c.fact.Op, "Subtract") { // which only says what to leave out
			break
		}
		inherited, err := input.Columns()
		if err != nil {
			return nil, err
		}
		for _, column := range inherited {
			columns = widen(columns, column.Name, column.Kind)
		}
	}
	return columns, nil
}

func (c *computed) ownColumns() (columns []Column, err error) {
	if c.fact.Values == provenance.Nowhere {
		return nil, nil
	}
	for _, name := range c.fact.Fields {
		columns = widen(columns, name, 0)
	}
	for index := range len(c.starts) - 1 {
		from, to := c.stretch(index)
		if from == to && index >= c.gap {
			continue // it may not have been computed
		}
		p, err := c.partition(index)
		switch {
		case err != nil:
			return nil, err
		case p.columns != nil:
			return p.columns, nil
		case p.rows == nil:
			continue
		}
		for r, err := range c.Records(from, to-1) {
			if err != nil {
				return nil, err
			}
			for _, row := range r.Rows {
				for i, name := range row.Names {
					columns = widen(columns, name, kindOf(row.Values[i]))
				}
			}
		}
	}
	return columns, nil
}

// Distinct renames columns so that no two differ in case alone, which SQL and most readers of Parquet need.
func Distinct(names []string) []string {
	taken := map[string]bool{}
	distinct := make([]string, len(names))
	for i, name := range names {
		distinct[i] = name
		for n := int64(2); taken[strings.ToLower(distinct[i])]; n++ {
			distinct[i] = name + "_" + String(n)
		}
		taken[strings.ToLower(distinct[i])] = true
	}
	return distinct
}

// Group returns a record that is a file group, and nil for any other.
func (c *computed) Group(record int) (*provenance.Group, error) {
	if record < 0 || record >= c.Len() {
		return nil, nil
	}
	index := c.partitionOf(record)
	found, err := c.reader.facts.PartitionsAt(c.reader.ctx, c.fact.ID, []int{index})
	if err != nil {
		return nil, err
	}
	if len(found) == 1 && record-c.starts[index] < len(found[0].Groups) {
		return &found[0].Groups[record-c.starts[index]], nil
	}
	if !c.Grouped() {
		return nil, nil
	}
	links, err := c.firstParents([]int{record}) // the step only chose it
	if err != nil || links[0].Input < 0 {
		return nil, err
	}
	return c.inputs[links[0].Input].Group(links[0].Parent)
}

// Grouped reports whether the records are file groups.
func (c *computed) Grouped() bool {
	return c.fact.Values == provenance.InGroups || strings.TrimPrefix(c.fact.Type, "sci.") == "FileGroup"
}
