package table

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/scishell/scishell/engine/shuffle"
	"github.com/scishell/scishell/store/record"
)

var joinKinds = map[string]shuffle.JoinKind{
	"Join": shuffle.Inner, "CrossJoin": shuffle.Inner, "LeftJoin": shuffle.Left, "RightJoin": shuffle.Right, "FullJoin": shuffle.Full,
}

// join is a bound join. Its result has the left columns, and then the right ones that are not keys.
type join struct {
	kind   shuffle.JoinKind
	sides  []Schema
	keys   [2][]bound
	schema Schema
}

func bindJoin(op Op, sides []Schema) (Step, error) {
	if len(op.Names) == 0 && op.Name != "CrossJoin" {
		return Step{}, errors.New("it needs the name of a column that both tables have")
	}
	j := &join{kind: joinKinds[op.Name], sides: sides, schema: slices.Clone(sides[0])}
	for _, name := range op.Names {
		pair := make([]bound, 2)
		for side, which := range []string{"left", "right"} {
			if _, err := sides[side].Find(name); err != nil {
				return Step{}, fmt.Errorf("in the %s table, %w", which, err)
			}
			pair[side], _ = bind(Col(name).node, sides[side])
			pair[side].node.Text = "the " + which + " " + name
		}
		t, err := common(pair)
		if err != nil {
			return Step{}, err
		}
		t = t.Settled()
		j.keys[0], j.keys[1] = append(j.keys[0], pair[0].to(t)), append(j.keys[1], pair[1].to(t))
		j.schema[sides[0].Index(name)] = Field{Name: name, Type: t}
	}
	if op.Name == "AntiJoin" {
		return Step{Schema: sides[0], Run: func(ctx context.Context, x Exchange) error {
			left := j.input(x, 0)
			return shuffle.SubtractByKey(ctx, x.Env, left, j.input(x, 1), x.unkeyed(left.Type()))
		}}, nil
	}
	for _, f := range sides[1] {
		if own := f.Name; !slices.Contains(op.Names, own) {
			for j.schema.Index(f.Name) >= 0 || f.Name != own && sides[1].Index(f.Name) >= 0 {
				f.Name = "_" + f.Name
			}
			j.schema = append(j.schema, f)
		}
	}
	return Step{Schema: j.schema, Run: j.run}, nil
}

func (j *join) input(x Exchange, side int) keyedInput {
	return keyedBy(x.In[side], side, j.sides[side], func(b *Batch) ([]string, error) {
		columns, err := evalAll(j.keys[side], b)
		if err != nil {
			return nil, err
		}
		keys := keysOf(b.n, columns, nil)
		for i, null := range anyNull(b.n, columns) {
			if null { // which matches nothing, so each side has its own
				keys[i] = "\xfe\xff"[side : side+1]
			}
		}
		return keys, nil
	})
}

func (j *join) run(ctx context.Context, x Exchange) error {
	left, right := j.sides[0].goType(), j.sides[1].goType()
	if j.kind == shuffle.Right || j.kind == shuffle.Full {
		left = reflect.PointerTo(left)
	}
	if j.kind == shuffle.Left || j.kind == shuffle.Full {
		right = reflect.PointerTo(right)
	}
	out := pairOutput{pairType(twoFields(left, right)), func(p int, pairs record.Batch) error {
		rows, err := j.combine(pairs)
		if err != nil {
			return err
		}
		return x.Out.Emit(p, rows.Rows())
	}, x.Out.Edges}
	return shuffle.Join(ctx, x.Env, j.input(x, 0), j.input(x, 1), out, j.kind)
}

func (j *join) combine(pairs record.Batch) (*Batch, error) {
	joinedType, joined := half(pairs.Type(), pairs.Column(), 1)
	var sides [2]*Batch
	var keys [2][]*Column
	for side := range sides {
		rowType, rows := half(joinedType, joined, side)
		sides[side] = rowsAt(j.sides[side], rowType, rows)
		var err error
		if keys[side], err = evalAll(j.keys[side], sides[side]); err != nil {
			return nil, err
		}
	}
	columns := sides[0].Structs().Parts
	for i, key := range j.keys[0] {
		columns[j.sides[0].Index(key.Name)] = coalesce(keys[0][i], keys[1][i])
	}
	for i, f := range j.sides[1] {
		if fieldsOf(j.keys[1]).Index(f.Name) < 0 {
			columns = append(columns, sides[1].Column(i))
		}
	}
	return NewBatch(j.schema, pairs.Len(), columns...), nil
}

// bindUnion matches columns by name. Each table must have them all, since a gap is more often a
// misspelling than meant.
func bindUnion(inputs []Schema) (Step, error) {
	schema := slices.Clone(inputs[0])
	for n, other := range inputs[1:] {
		for _, f := range other {
			at, err := schema.Find(f.Name)
			if err != nil {
				return Step{}, fmt.Errorf("in table 1, %w; Rename it, Drop it or add it with With", err)
			}
			if f.Blank {
				continue
			} else if schema[at].Blank {
				schema[at] = f
			}
			t, ok := Unify(schema[at].Type, f.Type)
			if !ok {
				return Step{}, fmt.Errorf("column %s is a %s in table 1 and a %s in table %d; Cast one of them", QuoteName(f.Name), schema[at].Type, f.Type, n+2)
			}
			schema[at].Type = t
		}
		for _, f := range schema {
			if _, err := other.Find(f.Name); err != nil {
				return Step{}, fmt.Errorf("in table %d, %w; Rename it, Drop it or add it with With", n+2, err)
			}
		}
	}
	return Step{Schema: schema}, nil
}
