package table

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// bound is an expression whose names and types have been checked against a schema.
type bound struct {
	Field
	node node
	eval func(*Batch) (*Column, error)
	// lazy is set if eval cannot fail, so that it may wait until the column is used.
	lazy bool
}

// maxExprDepth bounds the recursion over an expression that a loop has built.
const maxExprDepth = 2000

func bindAll(exprs []Expr, schema Schema) ([]bound, error) {
	all, places := make([]bound, len(exprs)), schema.places()
	for i, e := range exprs {
		var err error
		if at, found := places[e.node.Text]; found && e.node.Op == opColumn {
			all[i] = columnAt(e.node, schema, at)
		} else if all[i], err = bind(e.node, schema); err != nil {
			return nil, err
		}
		all[i] = all[i].to(all[i].Type.Settled())
	}
	return all, nil
}

func bind(n node, schema Schema) (bound, error) {
	b, err := bindAt(n, schema, 0)
	if err == nil {
		b.Name = n.name()
	}
	return b, err
}

func bindAt(n node, schema Schema, depth int) (b bound, err error) {
	switch {
	case depth > maxExprDepth:
		return b, fmt.Errorf("an expression is nested more than %d deep; compute it in several steps, or use In", maxExprDepth)
	case n.Op == "":
		return b, errors.New("this is a zero Expr; make one with Col or Lit")
	case n.Op == opInvalid:
		return b, errors.New(n.Text)
	case n.Op == opColumn:
		return bindColumn(n, schema)
	case n.Op == opLiteral:
		return bindLiteral(n)
	case n.Op == opDesc:
		return b, fmt.Errorf("%s is an order, which only OrderBy and FirstBy take", n)
	case aggregators[n.Op] != nil:
		return b, fmt.Errorf("%s sums up many rows, so it belongs in Agg, and not within another such function", n)
	case runners[n.Op] != nil:
		return b, fmt.Errorf("%s depends on the rows before, so it belongs in Running, by itself", n)
	}
	args := make([]bound, len(n.Args))
	for i, arg := range n.Args {
		if args[i], err = bindAt(arg, schema, depth+1); err != nil {
			return b, err
		}
	}
	if n.Op == opAs {
		if n.Text == "" {
			return b, errors.New("a column's name cannot be empty")
		}
		return args[0], nil
	}
	b, err = bindFunction(n, args)
	if b.node = n; err != nil {
		return b, fmt.Errorf("%s: %w", n, err)
	}
	return b, nil
}

func columnAt(n node, schema Schema, at int) bound {
	if schema[at].Blank {
		return bound{Field{Name: n.Text, Blank: true}, n, func(b *Batch) (*Column, error) { return NewColumn(Null.Type(), b.n), nil }, true}
	}
	return bound{schema[at], n, func(b *Batch) (*Column, error) { return b.Column(at), nil }, true}
}

// bindColumn takes a name as a whole if it can, and else as a path into a struct.
func bindColumn(n node, schema Schema) (bound, error) {
	if at := schema.Index(n.Text); at >= 0 {
		return columnAt(n, schema, at), nil
	}
	for at, f := range schema {
		if rest, found := strings.CutPrefix(n.Text, f.Name+"."); found && f.Type.Kind == Struct {
			inner, err := bindColumn(node{Op: opColumn, Text: rest}, f.Type.Fields)
			if err != nil {
				return inner, fmt.Errorf("in %s, %w", QuoteName(f.Name), err)
			}
			return bound{inner.Field, n, func(b *Batch) (*Column, error) { return inner.eval(BatchOf(b.Column(at))) }, true}, nil
		}
	}
	_, err := schema.Find(n.Text)
	return bound{}, err
}

func bindLiteral(n node) (bound, error) {
	one := NewColumn(n.Kind.Type(), 1)
	if n.Kind != Null && !one.Parse(0, n.Text) {
		if one.Type.IsTime() {
			return bound{}, fmt.Errorf("%s is not %s", n, one.Type.Wanted())
		}
		return bound{}, fmt.Errorf("%s is not %s that a column can hold", n, one.Type.Wanted())
	}
	return bound{Field{Type: one.Type}, n, func(b *Batch) (*Column, error) { return one.Take(make([]uint32, b.n)), nil }, true}, nil
}

// to converts the values to a type that holds them all.
func (e bound) to(t Type) bound {
	if e.Type.Equal(t) {
		return e
	}
	eval := e.eval
	e.Blank = e.Blank && t.Kind == String
	e.Type, e.eval = t, func(b *Batch) (*Column, error) {
		c, err := eval(b)
		if err != nil {
			return nil, err
		}
		return c.Cast(t)
	}
	return e
}

// described says what an expression is, for a message that it should be something else.
func (e bound) described() string {
	text := fmt.Sprintf("%s is a %s", e.node, e.Type)
	if e.Note != "" {
		text += ", because " + e.Note
	}
	return text
}

// as returns e as the first of the kinds if it is Null, and fails if it is none of them.
func (e bound) as(wanted string, kinds ...Kind) (bound, error) {
	if e.Type.Kind == Null {
		return e.to(kinds[0].Type()), nil
	}
	if !slices.Contains(kinds, e.Type.Kind) {
		return e, fmt.Errorf("it needs %s, but %s; Cast or TryCast converts it", wanted, e.described())
	}
	return e, nil
}

func (e bound) number() (bound, error)    { return e.as("a number", Int, Float) }
func (e bound) text() (bound, error)      { return e.as("text", String) }
func (e bound) condition() (bound, error) { return e.as("a condition", Bool) }
func (e bound) integer() (bound, error)   { return e.as("a whole number", Int) }
func (e bound) moment() (bound, error)    { return e.as("a date or time", Time, Date) }

func (e bound) float() (bound, error) {
	e, err := e.number()
	return e.to(Float.Type()), err
}

// require checks each argument in place, all after the last check with that one.
func require(args []bound, checks ...func(bound) (bound, error)) (err error) {
	for i := 0; i < len(args) && err == nil; i++ {
		args[i], err = checks[min(i, len(checks)-1)](args[i])
	}
	return err
}

// common converts the arguments in place to one type. Literal text beside a date is read as one.
func common(args []bound) (t Type, err error) {
	timed := slices.ContainsFunc(args, func(e bound) bool { return e.Type.IsTime() })
	var first bound
	for i, e := range args {
		if timed && e.node.Op == opLiteral && e.Type.Kind == String {
			e.node.Kind = Time
			if len(e.node.Text) == len("2006-01-02") {
				e.node.Kind = Date
			}
			if e, err = bindLiteral(e.node); err != nil {
				return t, err
			}
			args[i] = e
		}
		if t.Kind == Null {
			first = e
		}
		var ok bool
		if t, ok = Unify(t, e.Type); !ok {
			return t, fmt.Errorf("%s, but %s; Cast one of them", first.described(), e.described())
		}
	}
	for i := range args {
		args[i] = args[i].to(t)
	}
	return t, nil
}

func evalAll(exprs []bound, b *Batch) (columns []*Column, err error) {
	columns = make([]*Column, len(exprs))
	for i := 0; i < len(exprs) && err == nil; i++ {
		columns[i], err = exprs[i].eval(b)
	}
	return columns, err
}

// computed is a function of whole columns.
func computed(t Type, args []bound, compute func(n int, in []*Column) (*Column, error)) bound {
	return bound{Field: Field{Type: t}, eval: func(b *Batch) (*Column, error) {
		in, err := evalAll(args, b)
		if err != nil {
			return nil, err
		}
		return compute(b.n, in)
	}}
}

// strict is a function that is null wherever an argument is. set fills in value i where none is.
func strict(k Kind, args []bound, set func(out *Column, in []*Column, i int) error) bound {
	return computed(k.Type(), args, func(n int, in []*Column) (*Column, error) {
		out := NewColumn(k.Type(), n)
		out.Nulls = anyNull(n, in)
		for i := range n {
			if out.IsNull(i) {
				continue
			}
			if err := set(out, in, i); err != nil {
				return nil, &RowError{i, err}
			}
		}
		return out, nil
	})
}

// anyNull marks the rows in which any column is null, or returns nil if none can be.
func anyNull(n int, columns []*Column) (nulls []bool) {
	for _, c := range columns {
		if c.Nulls != nil && nulls == nil {
			nulls = make([]bool, n)
		}
		for i, null := range c.Nulls {
			nulls[i] = nulls[i] || null
		}
	}
	return nulls
}

// project makes a batch of a column for each expression.
func project(exprs []bound, schema Schema, in *Batch) (*Batch, error) {
	out := LazyBatch(schema, in.n, func(i int) *Column {
		c, _ := exprs[i].eval(in) // only a lazy one gets here
		return c
	})
	for i, e := range exprs {
		if !e.lazy {
			c, err := e.eval(in)
			if err != nil {
				return nil, inColumn(e.Name, err)
			}
			out.columns[i] = ready(c)
		}
	}
	return out, nil
}

func fieldsOf(exprs []bound) Schema {
	schema := make(Schema, len(exprs))
	for i, e := range exprs {
		schema[i] = e.Field
	}
	return schema
}
