package parquetfile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/scishell/scishell/engine/table"
)

// field is a struct, an array or a leaf of a file, with the levels that say where its values are.
type field struct {
	name  string
	kind  table.Kind // Struct or Array, else that of the leaf's reading
	parts []*field

	within  level // of the innermost array around it: an entry there is one of its values
	defined int   // the definition level from which it is not null
	element level // for an Array, of its elements

	leaf     int       // the column of the file
	readings []reading // the ways to read a leaf, the best first
}

// level is the repetition and the definition level of a repeated node.
type level struct{ repetition, definition byte }

// entry reports whether a value with the levels v starts an element of the repeated node l.
func (l level) entry(v level) bool {
	return v.repetition <= l.repetition && v.definition >= l.definition
}

// describer walks a file's columns beside the elements of its schema, which say more of their types.
type describer struct {
	elements map[*parquet.Column]*format.SchemaElement
}

func describe(f *parquet.File) (*field, error) {
	d, schema := describer{map[*parquet.Column]*format.SchemaElement{}}, f.Metadata().Schema
	var pair func(c *parquet.Column, depth int) error
	pair = func(c *parquet.Column, depth int) (err error) {
		if depth > table.MaxDepth {
			return refusal{fmt.Errorf("its columns are nested more than %d deep, which is the limit", table.MaxDepth)}
		}
		d.elements[c] = &schema[len(d.elements)]
		seen := map[string]bool{}
		for _, child := range c.Columns() {
			if seen[child.Name()] {
				return refusal{fmt.Errorf("two of its columns are named %q; write it again with distinct names", child.Name())}
			}
			if seen[child.Name()], err = true, pair(child, depth+1); err != nil {
				return err
			}
		}
		return nil
	}
	if err := pair(f.Root(), 0); err != nil {
		return nil, err
	}
	return d.group(f.Root(), level{}), nil
}

// field describes a column, which as a whole is an array if it is repeated.
func (d describer) field(c *parquet.Column, within level) *field {
	if c.Repeated() {
		return d.array(c.Name(), c, within, func(inner level) *field { return d.value(c, inner) })
	}
	return d.value(c, within)
}

func (describer) array(name string, repeated *parquet.Column, within level, element func(level) *field) *field {
	inner := level{byte(repeated.MaxRepetitionLevel()), byte(repeated.MaxDefinitionLevel())}
	return &field{name: name, kind: table.Array, within: within, defined: int(inner.definition) - 1, element: inner, parts: []*field{element(inner)}}
}

// value describes one value of a column.
func (d describer) value(c *parquet.Column, within level) *field {
	element, children := d.elements[c], c.Columns()
	if c.Leaf() {
		readings := readingsOf(c.Type(), element)
		return &field{name: c.Name(), kind: readings[0].kind, within: within, defined: c.MaxDefinitionLevel(), leaf: c.Index(), readings: readings}
	}
	_, isList := element.LogicalType.Value.(*format.ListType)
	_, isMap := element.LogicalType.Value.(*format.MapType)
	if len(children) != 1 || !children[0].Repeated() || !isList && !isMap && !element.ConvertedType.Valid {
		return d.group(c, within)
	}
	// A list has a node between itself and its element, unless an old program wrote it.
	repeated := children[0]
	return d.array(c.Name(), repeated, within, func(inner level) *field {
		if only := repeated.Columns(); len(only) == 1 && repeated.Name() != "array" && repeated.Name() != c.Name()+"_tuple" {
			return d.field(only[0], inner)
		}
		return d.value(repeated, inner)
	})
}

func (d describer) group(c *parquet.Column, within level) *field {
	f := &field{name: c.Name(), kind: table.Struct, within: within, defined: c.MaxDefinitionLevel()}
	for _, child := range c.Columns() {
		f.parts = append(f.parts, d.field(child, within))
	}
	return f
}

func (f *field) typ() table.Type {
	if f.kind == table.Array {
		return table.ArrayOf(f.parts[0].typ())
	}
	t := f.kind.Type()
	for _, part := range f.parts {
		column := table.Field{Name: part.name, Type: part.typ()}
		if part.readings != nil {
			column.Note = part.readings[0].note
		}
		t.Fields = append(t.Fields, column)
	}
	return t
}

// eachLeaf visits the leaves in order, until one gives an error.
func (f *field) eachLeaf(visit func(*field) error) error {
	if f.readings != nil {
		return visit(f)
	}
	for _, part := range f.parts {
		if err := part.eachLeaf(visit); err != nil {
			return err
		}
	}
	return nil
}

// misfits returns the leaves that have a value which their first reading does not allow.
func (f *field) misfits(ctx context.Context, groups []parquet.RowGroup) (map[int]bool, error) {
	found := map[int]bool{}
	return found, f.eachLeaf(func(leaf *field) error {
		allows := leaf.readings[0].allows
		if allows == nil {
			return nil
		}
		return leaf.eachValue(ctx, groups, func(v parquet.Value) {
			if !v.IsNull() && !allows(v) {
				found[leaf.leaf] = true
			}
		})
	})
}

// fallBack gives those leaves their other reading.
func (f *field) fallBack(misfits map[int]bool) {
	_ = f.eachLeaf(func(leaf *field) error {
		if misfits[leaf.leaf] {
			leaf.readings, leaf.kind = leaf.readings[1:], leaf.readings[1].kind
		}
		return nil
	})
}

func (f *field) eachValue(ctx context.Context, groups []parquet.RowGroup, visit func(parquet.Value)) error {
	buffer := make([]parquet.Value, 512)
	for _, group := range groups {
		if group.NumRows() == 0 {
			continue
		}
		values := parquet.NewColumnChunkValueReader(group.ColumnChunks()[f.leaf])
		var err error
		for err == nil && ctx.Err() == nil {
			var n int
			n, err = values.ReadValues(buffer)
			for _, v := range buffer[:n] {
				visit(v)
			}
		}
		if closeErr := values.Close(); err != io.EOF {
			return errors.Join(err, closeErr, ctx.Err())
		}
	}
	return nil
}

// assemble reads a field. It also returns the levels of its first leaf, which tell the fields around
// it where they are null and how long they are.
func (f *field) assemble(ctx context.Context, groups []parquet.RowGroup) (c *table.Column, levels []level, err error) {
	c = &table.Column{Type: f.typ()}
	if f.readings != nil {
		add := f.readings[0].add
		err = f.eachValue(ctx, groups, func(v parquet.Value) {
			at := level{byte(v.RepetitionLevel()), byte(v.DefinitionLevel())}
			if levels = append(levels, at); f.within.entry(at) {
				add(c, v)
			}
		})
	}
	for i, part := range f.parts {
		column, partLevels, err := part.assemble(ctx, groups)
		if err != nil {
			return nil, nil, err
		}
		if c.Parts = append(c.Parts, column); i == 0 {
			levels = partLevels
		}
	}
	elements := 0
	for _, at := range levels {
		if f.within.entry(at) {
			c.N, c.Nulls = c.N+1, append(c.Nulls, int(at.definition) < f.defined || f.kind == table.Null)
			if f.kind == table.Array {
				c.Offsets = append(c.Offsets, uint32(elements))
			}
		}
		if f.kind == table.Array && f.element.entry(at) {
			elements++
		}
	}
	if f.kind == table.Array {
		c.Offsets = append(c.Offsets, uint32(elements))
	} else if slices.ContainsFunc(c.Parts, func(part *table.Column) bool { return part.N != c.N }) {
		return nil, nil, errors.New("the fields of a struct differ in length")
	}
	if !slices.Contains(c.Nulls, true) {
		c.Nulls = nil
	}
	return c, levels, err
}
