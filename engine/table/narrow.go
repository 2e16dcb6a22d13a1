package table

import (
	"errors"
	"fmt"
	"slices"
)

func bindCondition(e Expr, input Schema) (bound, error) {
	condition, err := bind(e.node, input)
	if err != nil {
		return condition, err
	}
	return condition.condition()
}

func bindWhere(op Op, input Schema) (Step, error) {
	condition, err := bindCondition(op.Exprs[0], input)
	return Step{Schema: input, Choose: func(b *Batch, _ int) ([]uint32, error) {
		holds, err := condition.eval(b)
		if err != nil {
			return nil, err
		}
		return where(b.n, func(i int) bool { return holds.Bools[i] }), nil
	}}, err
}

func bindSelect(exprs []Expr, input Schema) (Step, error) {
	if len(exprs) == 0 {
		return Step{}, errors.New("it would leave no column")
	}
	columns, err := bindAll(exprs, input)
	schema := fieldsOf(columns)
	return Step{Schema: schema, Make: func(b *Batch) (*Batch, []uint32, error) {
		rows, err := project(columns, schema, b)
		return rows, nil, err
	}}, err
}

// overlay adds columns to a schema, each in the place of one of its name if there is one. It also
// returns where each column of the result is among the old ones followed by the added.
func overlay(old, added Schema) (schema Schema, places []int) {
	schema = slices.Clone(old)
	for i := range old {
		places = append(places, i)
	}
	for i, f := range added {
		if at := old.Index(f.Name); at >= 0 {
			schema[at], places[at] = f, len(old)+i
		} else {
			schema, places = append(schema, f), append(places, len(old)+i)
		}
	}
	return schema, places
}

func bindWith(op Op, input Schema) (Step, error) {
	added := make(Schema, len(op.Exprs))
	for i, e := range op.Exprs {
		added[i].Name = e.node.name()
	}
	if err := added.distinct(); err != nil {
		return Step{}, err
	}
	all := append(Columns(input.Names()), op.Exprs...)
	_, places := overlay(input, added)
	exprs := make([]Expr, len(places))
	for i, at := range places {
		exprs[i] = all[at]
	}
	return bindSelect(exprs, input)
}

// without returns the names of all columns but some.
func (s Schema) without(names []string) ([]string, error) {
	places, left := s.places(), map[string]bool{}
	for _, name := range names {
		if _, found := places[name]; !found {
			_, err := s.Find(name)
			return nil, err
		}
		left[name] = true
	}
	return slices.DeleteFunc(s.Names(), func(name string) bool { return left[name] }), nil
}

func bindDrop(op Op, input Schema) (Step, error) {
	kept, err := input.without(op.Names)
	if err != nil {
		return Step{}, err
	}
	return bindSelect(Columns(kept), input)
}

func bindRename(op Op, input Schema) (Step, error) {
	if len(op.Names)%2 != 0 {
		return Step{}, errors.New("it takes pairs of an old name and a new one")
	}
	exprs := Columns(input.Names())
	for pair := range slices.Chunk(op.Names, 2) {
		at, err := input.Find(pair[0])
		if err != nil {
			return Step{}, err
		}
		exprs[at] = Col(pair[0]).As(pair[1])
	}
	return bindSelect(exprs, input)
}

// bindExpand puts a struct's fields in its place. One whose name is taken gets the struct's in front.
func bindExpand(op Op, input Schema) (Step, error) {
	taken, err := input.without(op.Names)
	if err != nil {
		return Step{}, err
	}
	var exprs []Expr
	for _, f := range input {
		if !slices.Contains(op.Names, f.Name) {
			exprs = append(exprs, Col(f.Name))
			continue
		}
		if f.Type.Kind != Struct {
			return Step{}, fmt.Errorf("it needs a struct, but %s is a %s", QuoteName(f.Name), f.Type)
		}
		for _, part := range f.Type.Fields {
			name := part.Name
			if slices.Contains(taken, name) {
				name = f.Name + "_" + name
			}
			exprs, taken = append(exprs, Col(f.Name).Field(part.Name).As(name)), append(taken, name)
		}
	}
	return bindSelect(exprs, input)
}

func bindExplode(op Op, input Schema) (Step, error) {
	at, err := input.Find(op.Names[0])
	if err != nil {
		return Step{}, err
	}
	if input[at].Type.Kind != Array {
		return Step{}, fmt.Errorf("it needs an array, but %s is a %s; Split makes one of text", QuoteName(input[at].Name), input[at].Type)
	}
	schema := slices.Clone(input)
	schema[at].Type = *input[at].Type.Elem
	return Step{Schema: schema, Make: func(b *Batch) (*Batch, []uint32, error) {
		parents := owners(b.Column(at).Offsets).slots
		rows := b.Take(parents)
		rows.schema, rows.columns[at] = schema, ready(b.Column(at).Parts[0])
		return rows, parents, nil
	}}, nil
}

func bindUnpivot(op Op, input Schema) (Step, error) {
	kept, err := input.without(op.Names)
	if err != nil {
		return Step{}, err
	}
	if len(op.Names) == 0 {
		return Step{}, errors.New("it needs the names of the columns that become rows")
	}
	values, _ := bindAll(Columns(op.Names), input) // their names were just found
	others, _ := bindAll(Columns(kept), input)
	var t Type
	for _, value := range values {
		t = Widen(t, value.Type)
	}
	t = t.Settled()
	for i := range values {
		values[i] = values[i].to(t)
	}
	added := Schema{{Name: "column", Type: String.Type()}, {Name: "value", Type: t}}
	return Step{Schema: slices.Concat(fieldsOf(others), added), Make: func(b *Batch) (*Batch, []uint32, error) {
		columns, err := evalAll(values, b)
		if err != nil {
			return nil, nil, err
		}
		lists := zipped(t, b.n, columns)
		parents := owners(lists.Offsets).slots
		names := &Column{Type: String.Type(), N: len(parents), Strings: slices.Repeat(op.Names, b.n)}
		rows, err := project(others, fieldsOf(others), b.Take(parents))
		if err != nil {
			return nil, nil, err
		}
		return rows.Beside(NewBatch(added, len(parents), names, lists.Parts[0])), parents, nil
	}}, nil
}
