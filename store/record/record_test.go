package record

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
	"unsafe"

	"github.com/goplus/reflectx"
	"pgregory.net/rapid"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/internal/testenv"
)

type pair struct {
	Key   string
	Value int
}

type mixed struct {
	Flag  bool
	Small int8
	Pair  pair
	Odd   [3]uint16
	Ratio float32
	Names [2]string
	Next  **pair
	Rows  [][]byte
	None  struct{}
	Index map[int8][]string
	Lists [2][]int32
}

type node struct {
	name     string
	parent   *node
	children []*node
	links    map[*node]int
}

type token struct{ content, origin string }

func (k *token) ContentKey() []byte    { return []byte(k.content) }
func (k *token) MarshalRecord() []byte { return []byte(k.content + k.origin) }
func (k *token) String() string        { return "group " + k.content }

type group struct{ token *token }

func typeFor[T any]() *Type {
	t, err := TypeOf(reflect.TypeFor[T]())
	if err != nil {
		panic(err)
	}
	return t
}

func batchOf[T any](values ...T) Batch { return typeFor[T]().Of(reflect.ValueOf(values)) }
func valuesOf[T any](b Batch) []T      { return b.Value().Interface().([]T) }
func format[T any](v T, limit int) string {
	return typeFor[T]().Format(unsafe.Pointer(&v), limit)
}

// compare returns the order of two values, having checked that Equal and Hash agree with it.
func compare[T any](t rapid.TB, x, y T) int {
	t.Helper()
	b := batchOf(x, y)
	order, hashes := b.t.Compare(b.At(0), b.At(1)), make([]uint64, 2)
	b.t.HashColumn(hashes, b.Column())
	switch {
	case b.t.Compare(b.At(1), b.At(0)) != -order:
		t.Errorf("the order of two %T depends on which comes first", x)
	case b.t.Equal(b.At(0), b.At(1)) != (order == 0):
		t.Errorf("Equal and Compare disagree on a %T", x)
	case hashes[0] != b.t.Hash(b.At(0)) || order == 0 && hashes[0] != hashes[1]:
		t.Errorf("equal values of %T have different hashes", x)
	}
	return order
}

func TestCopiesAreExactAndEqual(t *testing.T) {
	testenv.Check(t, func(t *rapid.T) {
		values := rapid.SliceOfN(rapid.Make[mixed](), 1, 5).Draw(t, "values")
		indexes := rapid.SliceOfN(rapid.Uint32Range(0, uint32(len(values)-1)), 1, 3*tile).Draw(t, "indexes")
		var want []mixed
		for _, i := range indexes {
			want = append(want, values[i])
		}
		picked := batchOf(values...).Pick(indexes)
		appended := Batch{}.Append(picked.Slice(0, 1)).Append(picked.Slice(1, picked.Len()))
		for _, b := range []Batch{picked, appended, picked.Clone(), picked.Compact()} {
			if got := valuesOf[mixed](b); !reflect.DeepEqual(got, want) || compare(t, got, want) != 0 {
				t.Fatalf("got %v, want %v", got, want)
			}
		}
	})
}

func TestOrderIsFieldByField(t *testing.T) {
	type key struct {
		A int8
		B []string
		C uint64
	}
	keys := rapid.Custom(func(t *rapid.T) key {
		return key{rapid.Int8Range(-1, 0).Draw(t, "A"), rapid.SliceOfN(rapid.StringMatching(`a?b?`), 0, 2).Draw(t, "B"), rapid.Uint64().Draw(t, "C")}
	})
	testenv.Check(t, func(t *rapid.T) {
		x, y := keys.Draw(t, "x"), keys.Draw(t, "y")
		if got, want := compare(t, x, y), cmp.Or(cmp.Compare(x.A, y.A), slices.Compare(x.B, y.B), cmp.Compare(x.C, y.C)); got != want {
			t.Fatalf("got %d, want %d", got, want)
		}
	})
	if typeFor[key]().Ordered() != nil || typeFor[mixed]().Ordered() == nil || typeFor[complex64]().Ordered() == nil {
		t.Error("Ordered is wrong")
	}
}

func TestEqualityIsByContent(t *testing.T) {
	type day time.Time
	now := time.Now()
	for i, order := range []int{
		compare(t, 0, math.Copysign(0, -1)),
		compare(t, math.NaN(), math.Float64frombits(0xfff0000000000001)),
		compare(t, []int{}, nil),
		compare(t, map[string]int{}, nil),
		compare(t, new(3), new(3)),
		compare(t, map[*int]string{new(1): "a", new(1): "b"}, map[*int]string{new(1): "b", new(1): "a"}),
		compare(t, now, now.Round(0).In(time.FixedZone("", 3600))),
		compare(t, day(now), day(now.UTC())),
		compare(t, group{&token{"a", "here"}}, group{&token{"a", "there"}}),
	} {
		if order != 0 {
			t.Errorf("pair %d is not equal", i)
		}
	}
	for i, order := range []int{
		compare(t, math.NaN(), math.Inf(-1)),
		compare(t, false, true),
		compare(t, nil, new(0)),
		compare(t, [2]string{"a", "bc"}, [2]string{"ab", "c"}),
		compare(t, map[string]int{"a": 1}, map[string]int{"a": 2}),
		compare(t, now, now.Add(1)),
		compare(t, group{}, group{&token{"a", ""}}),
	} {
		if order != -1 {
			t.Errorf("pair %d is not in order", i)
		}
	}
}

func TestHashesAreStableAndWellSpread(t *testing.T) {
	if b := batchOf(pair{"a key of more than sixteen bytes", -1}); b.t.Hash(b.At(0)) != 0x8ce0833677c856a2 {
		t.Errorf("the hash changed to %#x", b.t.Hash(b.At(0)))
	}
	const n = 1 << 16
	var numbers []int
	var texts []string
	for i := range n {
		numbers, texts = append(numbers, i<<20), append(texts, fmt.Sprintf("%0*d", i%40, i))
	}
	for _, b := range []Batch{batchOf(numbers...), batchOf(texts...)} {
		hashes := make([]uint64, n)
		b.t.HashColumn(hashes, b.Column())
		for shift := 0; shift < 64; shift += 8 {
			var buckets [256]int
			for _, h := range hashes {
				buckets[byte(h>>shift)]++
			}
			if least, most := slices.Min(buckets[:]), slices.Max(buckets[:]); least < 176 || most > 336 { // five deviations
				t.Errorf("%s: bits from %d fill buckets with %d to %d", b.t.goType, shift, least, most)
			}
		}
		if slices.Sort(hashes); len(slices.Compact(hashes)) != n {
			t.Errorf("%s: hashes collide", b.t.goType)
		}
	}
}

func TestCloneSharesNothingChangeable(t *testing.T) {
	fresh := func() mixed {
		return mixed{Next: new(&pair{"a", 1}), Rows: [][]byte{{1}, {2}}, Index: map[int8][]string{1: {"x"}}, Lists: [2][]int32{{1}, {}}}
	}
	original := batchOf(fresh())
	clone := valuesOf[mixed](original.Clone())[0]
	(*clone.Next).Value, clone.Rows[0][0], clone.Index[1][0], clone.Index[2], clone.Lists[0][0] = 9, 9, "9", nil, 9
	if clone.Rows[0] = append(clone.Rows[0], 9); clone.Rows[1][0] != 2 {
		t.Error("appending to one slice changed its neighbour")
	}
	if got := valuesOf[mixed](original)[0]; !reflect.DeepEqual(got, fresh()) {
		t.Errorf("the original became %v", got)
	}
	type fixed struct {
		S string
		T time.Time
		G group
	}
	if b := batchOf(fixed{}); b.Clone().At(0) != b.At(0) {
		t.Error("immutable records were copied")
	}
}

func TestCompactLetsGoOfSharedText(t *testing.T) {
	text := []byte("abc")
	s := unsafe.String(&text[0], len(text))
	compact := batchOf(mixed{Pair: pair{Key: s}, Names: [2]string{s[:1], s[:1]}, Index: map[int8][]string{0: {s[1:]}}}).Compact()
	clear(text)
	if got := valuesOf[mixed](compact)[0]; got.Pair.Key+got.Names[1]+got.Index[0][0] != "abcabc" {
		t.Errorf("got %v", got)
	}
}

func family(leaf string) *node {
	root := &node{name: "root"}
	for _, name := range []string{"a", "b", leaf} {
		child := &node{name: name, parent: root, links: map[*node]int{root: 1}}
		child.links[child] = 2
		root.children = append(root.children, child)
	}
	return root
}

func TestCyclicValuesAreHandled(t *testing.T) {
	b := batchOf(family("c"))
	original, clone := valuesOf[*node](b)[0], valuesOf[*node](b.Clone())[0]
	if child := clone.children[1]; clone == original || child.parent != clone || child.links[child] != 2 {
		t.Error("the clone has another shape")
	}
	if compare(t, original, clone) != 0 || compare(t, original, family("d")) == 0 {
		t.Error("cycles compare wrongly")
	}
	if text := format(original, 0); !strings.HasSuffix(text, cutMark) || b.Bytes() <= 0 {
		t.Errorf("a cycle is %d bytes and shows as %.50s", b.Bytes(), text)
	}
	if err := b.t.CheckNesting(b.Column()); !errors.Is(err, ErrNesting) {
		t.Errorf("got %v", err)
	}
}

func TestVeryDeepValuesAreHandled(t *testing.T) {
	list := func(last string) *node {
		n := &node{name: last}
		for range 50_000 {
			n = &node{parent: n}
		}
		return n
	}
	clone := valuesOf[*node](batchOf(list("a")).Clone())[0]
	if compare(t, clone, list("a")) != 0 || compare(t, clone, list("b")) != -1 {
		t.Error("the far end of a list does not count")
	}
}

func TestOtherTypesAreRefusedWithTheirPath(t *testing.T) {
	type hit struct{ Extra map[string]any }
	type result struct{ Hits []*hit }
	for goType, want := range map[reflect.Type]string{
		reflect.TypeFor[result]():                     "field Hits[i].Extra[key] is an interface",
		reflect.TypeFor[any]():                        "it is an interface",
		reflect.TypeFor[[]func()]():                   "its part [i] is a function",
		reflect.TypeFor[struct{ Err error }]():        "keep its message as a string",
		reflect.TypeFor[struct{ C chan int }]():       "field C is a channel",
		reflect.TypeFor[struct{ Z *time.Location }](): "field Z is a time zone",
	} {
		if _, err := TypeOf(goType); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v, want %s", goType, err, want)
		}
	}
}

func TestDescriptor(t *testing.T) {
	type all struct {
		N []node
		A [2]time.Time
		G group
		D time.Duration
		U uint
	}
	want := "struct{N []struct{name string; parent *^2; children []*^3; links map[*^3]int64}; A [2]time; G struct{token opaque}; D duration; U uint64}"
	if got := typeFor[all]().Descriptor(); got != want {
		t.Errorf("got %s", got)
	}
}

func TestTypesMadeAtRunTime(t *testing.T) {
	day := reflectx.NamedTypeOf("main", "Day", reflect.TypeFor[time.Time]())
	visit := reflectx.NamedTypeOf("main", "Visit", reflectx.StructOf([]reflect.StructField{{Name: "day", PkgPath: "main", Type: day}}))
	made, err := TypeOf(visit)
	if err != nil {
		t.Fatal(err)
	}
	if b := made.Make(1); made.Format(b.At(0), 0) != "{day: 0001-01-01}" || b.Value().Type().Elem() != visit {
		t.Errorf("got %s of type %s", made.Format(b.At(0), 0), b.Value().Type())
	}
}

func TestFormatAndRow(t *testing.T) {
	type row struct {
		Name string
		P, Q *float64
		When time.Time
		Took time.Duration
		M    map[string][]int
		G    group
	}
	b := batchOf(row{"a\x1b\n", new(2.5e6), nil, time.Unix(0, 0).UTC(), time.Second, map[string][]int{"b": nil, "a": {1, 2}}, group{&token{content: "g\a"}}})
	for got, want := range map[string]string{
		b.t.Format(b.At(0), 0):                `{Name: "a\x1b\n", P: 2500000, Q: nil, When: 1970-01-01, Took: 1s, M: {"a": [1, 2], "b": []}, G: group g\a}`,
		strings.Join(b.t.Row(b.At(0)), "|"):   "a\x1b\n|2500000||1970-01-01|1s|{\"a\": [1, 2], \"b\": []}|group g\\a",
		strings.Join(b.t.Fields(), " "):       "Name P Q When Took M G",
		fmt.Sprint(typeFor[group]().Fields()): "[Value]",
		format(float32(0.1), 3):               "0.1",
		format("ééé", 4):                      `"é…`,
		format(make([]struct{}, 1<<40), 8):    "[{}, {},…",
	} {
		if got != want {
			t.Errorf("got  %q\nwant %q", got, want)
		}
	}
}

func TestBatches(t *testing.T) {
	parts := batchOf([]pair{{"a", 1}, {"b", 2}}, nil, []pair{{"c", 3}}).Column()
	joined := typeFor[pair]().Join(parts)
	if got := fmt.Sprint(joined.Value(), Lengths(parts)); got != "[{a 1} {b 2} {c 3}] [2 0 1]" {
		t.Errorf("Join and Lengths gave %s", got)
	}
	if got := fmt.Sprint(joined.Slice(0, 1).Grow(1).Value(), joined.Value()); got != "[{a 1} { 0}] [{a 1} {b 2} {c 3}]" {
		t.Errorf("growing a slice gave %s", got)
	}
	one := batchOf(7).Column()
	typeFor[int]().Copy(joined.Column().Field(unsafe.Offsetof(pair{}.Value)), kernel.Column{Base: one.Base, Len: 2})
	if got := fmt.Sprint(joined.Value()); got != "[{a 7} {b 7} {c 3}]" {
		t.Errorf("filling a field gave %s", got)
	}
	lists := make([][]string, 10_000)
	for i := range lists {
		lists[i] = slices.Repeat([]string{strings.Repeat("x", 84)}, i%2*10)
	}
	if got, want := float64(batchOf(lists...).Bytes()), 10_000*(24+5*100.0); math.Abs(got/want-1) > 0.2 {
		t.Errorf("Bytes gave %.0f, want about %.0f", got, want)
	}
}

// The collector needs each pointer to be copied as one, and nothing else to be taken for one.
func TestMovesTellPointersFromPlainWords(t *testing.T) {
	type held struct {
		N int
		P *int
		S []int
		T time.Time
		B [3]byte
	}
	want := []move{{moveWord, 0, 8}, {movePointer, 8, 8}, {moveString, 16, 16}, {moveBytes, 32, 24}, {moveString, 56, 16}}
	if got := typeFor[held]().moves; !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

func Benchmark(b *testing.B) {
	const n = 50_000
	pairs, picked, hashes, indexes := make([]pair, n), make([]pair, n), make([]uint64, n), make([]uint32, n)
	for i := range pairs {
		pairs[i], indexes[i] = pair{fmt.Sprint("word", i), i}, rand.Uint32N(n)
	}
	in, out := batchOf(pairs...), batchOf(picked...)
	for name, f := range map[string]func(){
		"Gather": func() { in.t.Gather(out.Column(), in.Column(), indexes) },
		"GatherByHand": func() {
			for i, index := range indexes {
				picked[i] = pairs[index]
			}
		},
		"HashColumn": func() { in.t.HashColumn(hashes, in.Column()) },
		"Compare": func() {
			for i := 1; i < n; i++ {
				in.t.Compare(in.At(i-1), in.At(i))
			}
		},
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				f()
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*n), "ns/record")
		})
	}
}
