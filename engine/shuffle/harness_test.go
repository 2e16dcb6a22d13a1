package shuffle

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/store/packed"
	"github.com/scishell/scishell/store/record"
)

type pair[K, V any] struct {
	Key   K
	Value V
}

type joined[L, R any] struct {
	Left  L
	Right R
}

func typeOf[T any]() *record.Type {
	t, err := record.TypeOf(reflect.TypeFor[T]())
	if err != nil {
		panic(err)
	}
	return t
}

func batchOf[T any](xs ...T) record.Batch { return typeOf[T]().Of(reflect.ValueOf(xs)) }

// generated is an input that computes its partitions on demand, and refuses to do so twice.
type generated[T any] struct {
	gets    []atomic.Int32
	compute func(ctx context.Context, p int) ([]T, error)
}

func generate[T any](partitions int, compute func(p int) []T) *generated[T] {
	return &generated[T]{make([]atomic.Int32, partitions), func(_ context.Context, p int) ([]T, error) { return compute(p), nil }}
}

func inputOf[T any](partitions ...[]T) Input {
	return generate(len(partitions), func(p int) []T { return partitions[p] })
}

func (g *generated[T]) Type() *record.Type { return typeOf[T]() }
func (g *generated[T]) Partitions() int    { return len(g.gets) }

func (g *generated[T]) Get(ctx context.Context, p int) (record.Batch, error) {
	if g.gets[p].Add(1) > 1 {
		return record.Batch{}, fmt.Errorf("partition %d was computed twice", p)
	}
	xs, err := g.compute(ctx, p)
	return batchOf(xs...), err
}

type edgeKey struct{ input, child, parent int }

// collector is an output that keeps all it is given, unless it has a function to give it to.
type collector struct {
	t      *record.Type
	onEmit func(record.Batch) error

	mu         sync.Mutex
	partitions map[int]record.Batch
	edges      map[edgeKey][2]packed.Ints
	records    int
	edgeBytes  int
}

func collectorOf[T any]() *collector {
	return &collector{t: typeOf[T](), partitions: map[int]record.Batch{}, edges: map[edgeKey][2]packed.Ints{}}
}

// discarding returns a collector that only counts.
func discarding[T any]() *collector {
	c := collectorOf[T]()
	c.onEmit = func(record.Batch) error { return nil }
	return c
}

func (c *collector) Type() *record.Type { return c.t }

func (c *collector) Emit(partition int, b record.Batch) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if _, twice := c.partitions[partition]; twice || b.Type() != c.t {
		return fmt.Errorf("partition %d came twice, or with the type %v", partition, b.Type().Reflect())
	}
	if c.records += b.Len(); c.onEmit != nil {
		return c.onEmit(b)
	}
	c.partitions[partition] = b
	return nil
}

func (c *collector) Edges(input, child, parent int, children, parents packed.Ints) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	key := edgeKey{input, child, parent}
	if _, twice := c.edges[key]; twice || children.Len() != parents.Len() {
		return fmt.Errorf("edges %v came twice, or with %d children for %d parents", key, children.Len(), parents.Len())
	}
	if c.edgeBytes += children.Size() + parents.Size(); c.onEmit == nil {
		c.edges[key] = [2]packed.Ints{children, parents}
	}
	return nil
}

func (c *collector) lengths() []int {
	lengths := make([]int, len(c.partitions))
	for p := range lengths {
		lengths[p] = c.partitions[p].Len()
	}
	return lengths
}

func recordsOf[T any](c *collector) (all []T) {
	for p := range len(c.partitions) {
		all = append(all, c.partitions[p].Value().Interface().([]T)...)
	}
	return all
}

// parents returns, for each record, its parents' positions in each input, given the lengths of
// the inputs' partitions.
func (c *collector) parents(inputs [2][]int) [][2][]int {
	start := func(lengths []int, partition int) (first int) {
		for _, n := range lengths[:max(partition, 0)] {
			first += n
		}
		return first
	}
	all := make([][2][]int, c.records)
	for key, edges := range c.edges {
		firstChild, firstParent := start(c.lengths(), key.child), start(inputs[key.input], key.parent)
		for i := range edges[0].Len() {
			parents := &all[firstChild+int(edges[0].At(i))][key.input]
			*parents = append(*parents, firstParent+int(edges[1].At(i)))
		}
	}
	for _, parents := range all {
		slices.Sort(parents[0])
		slices.Sort(parents[1])
	}
	return all
}

// foldOf makes a Fold as a compiled kernel would.
func foldOf[A, V any](f func(A, V) A) Fold {
	return func(_ context.Context, acc kernel.Column, slots []uint32, in kernel.Column) (i int, err error) {
		defer func() {
			if r := recover(); r != nil {
				err = fmt.Errorf("%v", r)
			}
		}()
		for ; i < in.Len; i++ {
			a := (*A)(acc.At(int(slots[i])))
			*a = f(*a, *(*V)(in.At(i)))
		}
		return i, nil
	}
}

func keyOf[T, K any](f func(T) K) Key {
	return Key{typeOf[K](), func(_ context.Context, in, out kernel.Column) (i int, err error) {
		defer func() {
			if r := recover(); r != nil {
				err = fmt.Errorf("%v", r)
			}
		}()
		for ; i < in.Len; i++ {
			*(*K)(out.At(i)) = f(*(*T)(in.At(i)))
		}
		return i, nil
	}}
}
