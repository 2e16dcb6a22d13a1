package table

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/engine/shuffle"
	"github.com/scishell/scishell/store/packed"
)

// bindOrder returns what gives rows the keys of an order.
func bindOrder(exprs []Expr, input Schema) (func(*Batch) ([]string, error), error) {
	exprs, descending := slices.Clone(exprs), make([]bool, len(exprs))
	for i, e := range exprs {
		if descending[i] = e.node.Op == opDesc; descending[i] {
			exprs[i].node = e.node.Args[0]
		}
	}
	order, err := bindAll(exprs, input)
	return func(b *Batch) ([]string, error) {
		columns, err := evalAll(order, b)
		if err != nil {
			return nil, err
		}
		return keysOf(b.n, columns, descending), nil
	}, err
}

func bindOrderBy(op Op, input Schema) (Step, error) {
	if len(op.Exprs) == 0 {
		return Step{}, errors.New("it needs at least one column")
	}
	keys, err := bindOrder(op.Exprs, input)
	return Step{Schema: input, Run: func(ctx context.Context, x Exchange) error {
		in := keyedBy(x.In[0], 0, input, keys)
		keyType := in.Type().StructFields()[0].Type
		key := shuffle.Key{Type: keyType, Apply: func(_ context.Context, pairs, out kernel.Column) (int, error) {
			keyType.Copy(out, pairs)
			return pairs.Len, nil
		}}
		return shuffle.Sort(ctx, x.Env, in, x.unkeyed(in.Type()), key, false)
	}}, err
}

func checkCount(n int) error {
	if n < 0 {
		return fmt.Errorf("the number of rows cannot be %d", n)
	}
	return nil
}

func bindLimit(op Op, input Schema) (Step, error) {
	return Step{Schema: input, Run: func(ctx context.Context, x Exchange) error {
		for p, left := 0, op.N; p < x.In[0].Partitions() && left > 0; p++ {
			b, err := x.In[0].Get(ctx, p)
			if err == nil {
				err = x.emitInPlace(p, b.Head(left))
			}
			if err != nil {
				return err
			}
			left -= b.n
		}
		return nil
	}}, checkCount(op.N)
}

// bindTop keeps the first rows of each group: first within each partition, and then among those.
func bindTop(op Op, input Schema) (Step, error) {
	if op.Name == "Dedupe" && len(op.Keys) == 0 {
		return Step{}, errors.New("it needs the columns of a key; Distinct compares whole rows")
	}
	keys, err := bindAll(op.Keys, input)
	if err != nil {
		return Step{}, err
	}
	order, err := bindOrder(op.Exprs, input)
	if err != nil {
		return Step{}, err
	}
	// A candidate carries its rank in the order, its partition, and its index there.
	extra := Schema{{Name: hidden(0), Type: String.Type()}, {Name: hidden(1), Type: Int.Type()}, {Name: hidden(2), Type: Int.Type()}}
	candidates := slices.Concat(input, extra)
	return Step{Schema: input, Run: func(ctx context.Context, x Exchange) error {
		counts := make([]int, x.In[0].Partitions())
		in := keyedInput{x.In[0], 0, candidates, func(p int, b *Batch) (*Batch, []string, error) {
			columns, err := evalAll(keys, b)
			if err != nil {
				return nil, nil, err
			}
			ranks, err := order(b)
			if err != nil {
				return nil, nil, err
			}
			g, _ := groupRows(b.n, columns)
			picks := leaders(g, ranks, op.N)
			for i, c := range columns {
				columns[i] = c.Take(picks)
			}
			n, ranked := len(picks), &Column{Type: String.Type(), N: len(picks), Strings: take(ranks, picks)}
			counts[p] = b.n
			rows := b.Take(picks).Beside(NewBatch(extra, n, ranked, intsOf(repeated(uint32(p), n)), intsOf(picks)))
			return BatchOf(rows.Structs().detached()), keysOf(n, columns, nil), nil
		}}
		env := x.Env
		env.Lineage = false
		return shuffle.GroupByKey(ctx, env, in, grouped(candidates, func(p int, rows *Batch, g groups) error {
			rows = rows.Take(leaders(g, rows.Column(len(input)).Strings, op.N))
			if x.Env.Lineage {
				parents := positions(counts, rows.Column(len(input)+1).Ints, rows.Column(len(input)+2).Ints)
				if err := x.Out.Edges(0, p, shuffle.Whole, packed.Sequence(0, 1, rows.n), packed.Of(parents)); err != nil {
					return err
				}
			}
			return x.Out.Emit(p, LazyBatch(input, rows.n, rows.Column).Rows())
		}))
	}}, checkCount(op.N)
}

// leaders returns, group after group, the n rows of each with the least ranks. The earlier wins a tie.
func leaders(g groups, ranks []string, n int) []uint32 {
	rows, offsets := g.gather(func(int) bool { return true })
	byRank := func(a, b uint32) int { return strings.Compare(ranks[a], ranks[b]) }
	picks := []uint32{}
	for slot := range g.n {
		members := rows[offsets[slot]:offsets[slot+1]]
		if n == 1 {
			picks = append(picks, slices.MinFunc(members, byRank))
			continue
		}
		slices.SortStableFunc(members, byRank)
		picks = append(picks, members[:min(n, len(members))]...)
	}
	return picks
}

// positions counts rows through a whole table, given the length of each partition.
func positions(counts []int, partitions, indexes []int64) []int {
	starts := make([]int, len(counts)+1)
	for p, n := range counts {
		starts[p+1] = starts[p] + n
	}
	all := make([]int, len(indexes))
	for i, index := range indexes {
		all[i] = starts[partitions[i]] + int(index)
	}
	return all
}
