package table

import (
	"fmt"
	"slices"
)

// bindNested binds the functions that make structs and arrays, or take them apart.
func bindNested(n node, args []bound) (bound, error) {
	switch first := args[0]; n.Op {
	case "Field":
		if first.Type.Kind != Struct {
			return bound{}, fmt.Errorf("it needs a struct, but %s", first.described())
		}
		at, err := first.Type.Fields.Find(n.Text)
		if err != nil {
			return bound{}, err
		}
		return computed(first.Type.Fields[at].Type, args, func(_ int, in []*Column) (*Column, error) { return in[0].Parts[at], nil }), nil
	case "At":
		if first.Type.Kind != Array {
			return bound{}, fmt.Errorf("it needs an array, but %s", first.described())
		}
		return computed(*first.Type.Elem, args, func(n int, in []*Column) (*Column, error) {
			places := repeated(None, n)
			for i, index := range in[1].Ints {
				if from, to := in[0].elements(i); !in[1].IsNull(i) && index >= 0 && index < int64(to-from) {
					places[i] = uint32(from + int(index))
				}
			}
			return in[0].Parts[0].Take(places), nil
		}), require(args[1:], bound.integer)
	case "Struct":
		for i := range args {
			args[i].Name = n.Args[i].name()
		}
		t := StructOf(fieldsOf(args))
		return computed(t, args, func(n int, in []*Column) (*Column, error) { return &Column{Type: t, N: n, Parts: in}, nil }), t.Fields.distinct()
	case "Vector":
		return bindVector(args)
	}
	t, err := common(args)
	return computed(ArrayOf(t), args, func(n int, in []*Column) (*Column, error) { return zipped(t, n, in), nil }), err
}

// zipped returns an array for each row, with its value in each of the columns.
func zipped(t Type, n int, columns []*Column) *Column {
	out, places := NewColumn(ArrayOf(t), n), make([]uint32, 0, n*len(columns))
	for i := range n {
		for j := range columns {
			places = append(places, uint32(j*n+i))
		}
		out.Offsets[i+1] = uint32(len(places))
	}
	out.Parts[0] = concat(t, columns...).Take(places)
	return out
}

// leaves returns a column, or those within it if it is a struct, under their paths.
func leaves(path string, c *Column) (paths []string, columns []*Column) {
	if c.Type.Kind != Struct {
		return []string{path}, []*Column{c}
	}
	for i, part := range c.Parts {
		morePaths, more := leaves(path+"."+c.Type.Fields[i].Name, part)
		paths, columns = append(paths, morePaths...), append(columns, more...)
	}
	return paths, columns
}

func bindVector(args []bound) (bound, error) {
	for _, e := range args {
		paths, columns := leaves(e.node.String(), NewColumn(e.Type, 0))
		if at := slices.IndexFunc(columns, func(c *Column) bool { return !c.Type.IsNumber() && c.Type.Kind != Bool }); at >= 0 {
			return bound{}, fmt.Errorf("it needs numbers, but %s is a %s; name the fields that are wanted", paths[at], columns[at].Type)
		}
	}
	return computed(ArrayOf(Float.Type()), args, func(n int, in []*Column) (*Column, error) {
		var features []*Column
		for _, c := range in {
			_, columns := leaves("", c)
			for _, leaf := range columns {
				feature, err := leaf.Cast(Float.Type())
				if err != nil {
					return nil, err
				}
				features = append(features, feature)
			}
		}
		return zipped(Float.Type(), n, features), nil
	}), nil
}
