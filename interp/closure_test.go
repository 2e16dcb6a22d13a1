package interp_test

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/interp/closure"
)

func TestClosedFunctionSeesASnapshot(t *testing.T) {
	const show = " %% fmt.Println(l.Collect())"
	tell(t, map[string]story{
		"variable":     {`k := 1; l := sc.Range(2).Map(func(i int) int { return i + k }); k = 100` + show, "[1 2]"},
		"by a call":    {`k := 1; func add(i int) int { return i + k }; l := sc.Range(2).Map(add); k = 100` + show, "[1 2]"},
		"deep":         {`type N struct{ next *N; m map[string][]int }; n := &N{m: map[string][]int{"a": {5}}}; n.next = n; l := sc.Range(1).Map(func(int) int { return n.next.next.m["a"][0] }); n.m["a"][0] = 0` + show, "[5]"},
		"local":        {`func mk() List[int] { k := 3; defer func() { k = 0 }(); return sc.Range(1).Map(func(int) int { return k }) }; l := mk()` + show, "[3]"},
		"nested":       {`func pair() (func() int, func()) { k := 3; return func() int { return k }, func() { k++ } }; get, inc := pair(); l := sc.Range(1).Map(func(int) int { return get() }); inc()` + show, "[3]"},
		"interface":    {`k := 2; type S struct{}; func (S) N() int { return k }; var s interface{ N() int } = S{}; l := sc.Range(1).Map(func(int) int { return s.N() }); k = 9` + show, "[2]"},
		"Stringer":     {`unit := "m"; type D int; func (d D) String() string { return unit }; l := sc.Range(1).Map(func(i int) string { return fmt.Sprint([]D{D(i)}) }); unit = "km"` + show, "[[m]]"},
		"receiver":     {`type S struct{ k int }; func (s *S) Add(i int) int { return i + s.k }; s := &S{4}; l := sc.Range(1).Map(s.Add); s.k = 0` + show, "[4]"},
		"big number":   {`n := big.NewInt(7); l := sc.Range(1).Map(func(int) string { return new(big.Int).Add(n, n).String() }); n.SetInt64(1)` + show, "[14]"},
		"shared":       {`re, t := regexp.MustCompile("a+"), sc.Token("baa"); l := sc.Range(1).Map(func(int) string { return re.FindString(t.Text()) })` + show, "[aa]"},
		"element":      {`type N struct{ v int }; ns := []N{{1}, {2}}; at := map[*N]int{&ns[0]: 7, &ns[1]: 8}; l := sc.Range(2).Map(func(i int) int { return at[&ns[i]] + ns[i].v }); ns[0].v = 0` + show, "[8 10]"},
		"only element": {`xs := []int{4}; p := &xs[0]; l := sc.Range(1).Map(func(int) bool { return p == &xs[0] })` + show, "[true]"},
		"buffers":      {`var b bytes.Buffer; s := new(strings.Builder); b.WriteString("a"); s.WriteString("b"); l := sc.Range(1).Map(func(int) string { return b.String() + s.String() }); b.Reset(); b.WriteString("x"); s.Reset()` + show, "[ab]"},
		"container":    {`q := list.New(); q.PushBack(1); l := sc.Range(1).Map(func(int) (n int) { for e := q.Front(); e != nil; e = e.Next() { n += e.Value.(int) }; return }); q.PushBack(2)` + show, "[1]"},
		"too deep":     {`type N struct{ next *N }; var n *N; for range 160_000 { n = &N{n} }; sc.Range(1).Map(func(int) bool { return n == nil })`, "!the function uses n, which is linked too deeply"},
		"field":        {`var s struct{ a, b int }; p := &s.b; l := sc.Range(1).Map(func(int) string { return fmt.Sprint(*p, p == &s.b, p == &s.a) }); *p = 1` + show, "[0 true false]"},
		"overlap":      {`type L []string; xs := L{"a", "b", "c"}; a, b := xs[:2], xs[1:]; l := sc.Range(1).Map(func(int) string { return fmt.Sprint(b, a, &a[1] == &b[0]) }); clear(xs)` + show, "[[b c] [a b] true]"},
		"ring":         {`type N struct{ next *N }; ns := make([]N, 3); for i := range ns { ns[i].next = &ns[(i+1)%3] }; l := sc.Range(3).Map(func(i int) bool { return ns[i].next == &ns[0] }); clear(ns)` + show, "[false false true]"},
		"error value":  {`e := errors.New("x"); l := sc.Of([]error{e, io.EOF}).Map(func(err error) bool { return err == e })` + show, "[true false]"},
		"printing":     {`l := sc.Range(2).Map(func(i int) int { fmt.Print(i); fmt.Fprint(os.Stdout, ","); return i })` + show, "0,1,[0 1]"},
	})
}

func TestF26OnlyWhatAFunctionUsesMatters(t *testing.T) {
	tell(t, map[string]story{
		"unrelated": {`other, ch := sc.Range(1), make(chan int); type T int; func (T) Other() int { return other.Count() }
			fmt.Println(sc.Range(2).Map(func(i int) string { return fmt.Sprint(T(i)) }).Collect())`, "[0 1]"},
		"used":   {`other := sc.Range(1); sc.Range(2).Map(func(int) int { return other.Count() })`, "!the function uses other: a list cannot be used inside a function"},
		"within": {`held := map[int]any{1: []List[int]{sc.Range(1)}}; func n() int { return len(held) }; sc.Range(2).Map(func(int) int { return n() })`, "!the function uses held: a list"},
	})
}

const captured = `type S struct{ n int; xs []int }
	func (s *S) Inc() { s.n++ }
	func (s S) Copy() S { s.n++; return s }
	func fill(xs []int) { xs[0] = 1 }
	func bump() { n++ }
	func counter() func() int { calls := 0; return func() int { calls++; return calls } }
	n, xs, m, s, p, rows := 0, []int{3, 2, 1}, map[int]int{}, S{xs: []int{1}}, &S{}, [][]int{{2, 1}}
	next, z := counter(), big.NewInt(1)
	var inc interface{ Inc() } = p
	var sb strings.Builder
	var hits atomic.Int64
	var mu sync.Mutex %% `

func mapping(body string) string {
	return captured + "l := sc.Range(2).Map(func(i int) int { " + body + "; return i })"
}

func TestWritingToACapturedVariableIsRefused(t *testing.T) {
	stories := map[string]story{}
	for body, name := range map[string]string{
		"n = i": "n", "n++": "n", "xs = append(xs, i)": "xs", "xs[0] = i": "xs", "m[i]++": "m", "delete(m, i)": "m", "clear(xs)": "xs",
		"copy(xs, []int{i})": "xs", "s.n = i": "s", "p.n = i": "p", "s.Inc()": "s", "inc.Inc()": "inc", "fill(xs[1:])": "xs", "bump()": "n",
		"q := &n; *q = i": "n", "c := s; c.xs[0] = i": "s", "for _, row := range rows { row[0] = i }": "rows", "next()": "calls",
		"func() { n++ }()": "n", "defer bump()": "n", "sort.Ints(xs)": "xs", "slices.Reverse(rows[0])": "rows", "sb.WriteString(`a`)": "sb",
		"fmt.Fprint(&sb, i)": "sb", "hits.Add(1)": "hits", "z.Add(z, z)": "z", "_ = append(xs[:1], i)": "xs", "io.EOF = nil": "io.EOF",
		"for range slices.Values(xs) { n++ }": "n", "strings.Map(func(r rune) rune { n++; return r }, `a`)": "n",
	} {
		stories[body] = story{mapping(body), "!the function writes to " + name + ", which it captures"}
	}
	// Only running these can tell.
	for body, name := range map[string]string{
		"ys := make([]int, 1); if i > 0 { ys = xs }; ys[0] = 9": "xs", "json.Unmarshal([]byte(`7`), &n)": "n", "fmt.Sscan(`7`, &s.n)": "s",
	} {
		stories[body] = story{mapping(body) + " %% l.Count()", "!the function writes to " + name + ", which it captures"}
	}
	stories["hint"] = story{"n := 0\nsc.Range(1).Map(func(i int) int {\n\tn += i\n\treturn i\n})", "!cell:3:2: the function writes to n"}
	tell(t, stories)
}

func TestWritingToCopiesIsAllowed(t *testing.T) {
	stories := map[string]story{}
	for _, body := range []string{
		"k := n; k++", "c := s; c.n++", "c := *p; c.Inc()", "s.Copy()", "ys := slices.Clone(xs); sort.Ints(ys)", "ys := append([]int{}, xs...); ys[0] = i",
		"c := S{xs: xs}; c.n++", "c := s; c.xs = slices.Clone(c.xs); c.xs[0] = 5", "_ = append(xs, i)", "fill(make([]int, len(xs)))",
		"own := counter(); own()", "ys := xs; ys = slices.Clone(ys); sort.Slice(ys, func(a, b int) bool { return ys[a] < ys[b] })",
		"mu.Lock(); defer mu.Unlock()", "new(big.Int).Add(z, z)", "o := maps.Clone(m); o[i]++", "_ = fmt.Sprint(xs, p, m)",
	} {
		stories[body] = story{mapping(body) + " %% fmt.Println(l.Collect(), xs)", "[0 1] [3 2 1]"}
	}
	tell(t, stories)
}

// lastClosed runs cells in a new session, and returns the last function that they closed.
func lastClosed(t testing.TB, cells ...string) kernel.Function {
	t.Helper()
	s, core := newFlow(t)
	s.run(cells...)
	return core.closed[len(core.closed)-1]
}

func TestF04FingerprintFollowsCodeAndValues(t *testing.T) {
	const use = `sc.Range(1).Map(func(i int) string { return fmt.Sprint(T{A: scale(i)}, table["a"], re.String(), token.Text()) })`
	base := []string{
		`k, table, re, token := 2, map[string][]float64{"a": {1}, "b": {2}, "c": nil}, regexp.MustCompile("x"), sc.Token("t")`,
		`func scale(i int) int { return i * k }`, `type T struct{ A int }`, `func (t T) String() string { return "a long text that starts the same, 1" }`,
	}
	fingerprint := func(change, use string) [32]byte {
		return lastClosed(t, append(slices.Clone(base), change, use)...).Facts().Fingerprint
	}
	want := fingerprint("", use)
	for _, same := range []string{
		"", "unrelated := 5; func other() {}", "func scale(n int) int {\n\t// twice\n\treturn (n * k)\n}", "func (T) Unused() {}", "k := 2; func scale(i int) int { return i * k }",
		`table = map[string][]float64{"c": nil, "b": {2}, "a": {1}}`, `re = regexp.MustCompile("x"); token = sc.Token("t")`,
	} {
		if fingerprint(same, "_ = func() {}\n"+use) != want {
			t.Errorf("the fingerprint changed after %q", same)
		}
	}
	seen := map[[32]byte]string{want: "no change"}
	for _, change := range []string{
		"k = 3", "func scale(i int) int { return i + k }", "func scale(i int) int { return k * i * 1 }", `table["b"][0] = 3`, `table["c"] = []float64{}`,
		`re = regexp.MustCompile("y")`, `token = sc.Token("u")`, "type T struct{ A, B int }", "type T struct{ A int `json:\"a\"` }",
		`func (t T) String() string { return "a long text that starts the same, 2" }`,
	} {
		got := fingerprint(change, use)
		if other, ok := seen[got]; ok {
			t.Errorf("%q and %q give one fingerprint", change, other)
		}
		seen[got] = change
	}
}

func TestFingerprintTellsEqualElementsApart(t *testing.T) {
	pointingAt := func(i string) [32]byte {
		return lastClosed(t, "xs := []int{0, 0}; p := &xs["+i+"]", "sc.Range(2).Map(func(i int) bool { return p == &xs[i] })").Facts().Fingerprint
	}
	if first, again, second := pointingAt("0"), pointingAt("0"), pointingAt("1"); first != again || first == second {
		t.Errorf("got %x, %x and %x", first, again, second)
	}
}

func TestASharedGeneratorNeedsOrder(t *testing.T) {
	for draw, want := range map[string]bool{"pointer.Int()": true, "s.value.Int()": true, "method()": true, "len(re.String())": false} {
		got := lastClosed(t, "pointer, re := rand.New(rand.NewSource(1)), regexp.MustCompile(``); s, method := struct{ value rand.Rand }{*pointer}, pointer.Int",
			"sc.Range(1).Map(func(int) int { return "+draw+" })").Facts()
		if got.InOrder != want {
			t.Errorf("%s: InOrder is %t", draw, got.InOrder)
		}
	}
}

func TestFacts(t *testing.T) {
	const literal = "func(i int) bool {\n\treturn i > limit && names[0] != `` // why not\n}"
	facts := lastClosed(t, "limit, unused := 2.5e0, 1", `limit := 3; names := []string{"a", "b"}`, "sc.Range(1).Map("+literal+")").Facts()
	want := kernel.Facts{Source: literal, Captured: []kernel.Capture{{Name: "limit", Value: "3"}, {Name: "names", Value: `["a" "b"]`}}, ReadOnly: true}
	if facts.Fingerprint = [32]byte{}; !reflect.DeepEqual(facts, want) {
		t.Errorf("got %+v, want %+v", facts, want)
	}
	for f, want := range map[string]kernel.Facts{
		"slices.Max": {ReadOnly: true},
		"func(xs []int) int { xs[0]++; return 0 }":                                {},
		"func(xs []int) int { sort.Ints(xs); return 0 }":                          {},
		"func(xs []int) []int { return append(xs, 1) }":                           {},
		"func(xs []int) int { fmt.Println(xs); return 0 }":                        {ReadOnly: true},
		"func([]int) int { return rand.New(rand.NewSource(1)).Int() }":            {ReadOnly: true},
		"func([]int) int { return rand.Int() }":                                   {ReadOnly: true, Unstable: "it calls rand.Int"},
		"func([]int) int { return now() }":                                        {ReadOnly: true, Unstable: "it calls time.Now"},
		"func([]int) string { return os.Getenv(`A`) }":                            {ReadOnly: true, Unstable: "it calls os.Getenv"},
		"func([]int) error { return os.Remove(`a`) }":                             {ReadOnly: true, Unstable: "it calls os.Remove", Effects: true},
		"func([]int) int { return random.Int() }":                                 {ReadOnly: true, Unstable: "it uses random, which holds a *rand.Rand", Effects: true},
		"func([]int) bool { return when.IsZero() || errors.Is(io.EOF, failure) }": {ReadOnly: true},
	} {
		got := lastClosed(t, `func now() int { return time.Now().Second() }; random, when, failure := rand.New(rand.NewSource(1)), time.Unix(5, 0), errors.New("e")`,
			"sc.Of([][]int{}).Map("+f+")").Facts()
		if got.Unstable != want.Unstable || got.Effects != want.Effects || got.ReadOnly != want.ReadOnly {
			t.Errorf("%s: got %+v, want %+v", f, got, want)
		}
	}
}

// Watching costs a function its parallelism, so ordinary ones must not need it.
func TestOrdinaryFunctionsAreNotWatched(t *testing.T) {
	for _, body := range []string{
		"_ = upper(`a`)", "_ = sort.SearchInts(xs, i)", "_, _ = slices.BinarySearchFunc(rows, i, func(r []int, k int) int { return r[0] - k })",
		"var out []int; for _, row := range rows { out = append(out, row...) }; slices.Sort(out)", "for k := range maps.Keys(m) { i += k }",
		"seen := map[int]S{i: s}; c := seen[i]; c.n++; seen[i] = c", "keys := slices.Sorted(maps.Keys(m)); slices.Reverse(keys)",
		"var b strings.Builder; fmt.Fprint(&b, xs); b.WriteString(fmt.Sprint(p))",
	} {
		if lastClosed(t, strings.Split("upper := strings.ToUpper; "+mapping(body), "%%")...).(*closure.Closed).Watched {
			t.Errorf("watched: %s", body)
		}
	}
}

func TestKernelsRunAtOnceAndStop(t *testing.T) {
	k, err := lastClosed(t, `table := map[int]int{0: 5}`, `sc.Range(1).Map(func(i int) int { for i < 0 {}; return len(slices.Repeat([]int{1}, i)) + table[0] })`).Kernel(nil)
	if err != nil {
		t.Fatal(err)
	}
	var workers sync.WaitGroup
	for range 4 {
		workers.Go(func() {
			in, out := []int{1, 2, 3, -1, 4}, make([]int, 5)
			ctx, cancel := context.WithCancel(t.Context())
			done, err := k.Apply(ctx, column(reflect.ValueOf(in[:3])), column(reflect.ValueOf(out)))
			if done != 3 || err != nil || !slices.Equal(out, []int{6, 7, 8, 0, 0}) {
				t.Errorf("got %d, %v, %v", done, err, out)
			}
			time.AfterFunc(20*time.Millisecond, cancel)
			if done, err := k.Apply(ctx, column(reflect.ValueOf(in[3:])), column(reflect.ValueOf(out))); done != 0 || !errors.Is(err, context.Canceled) {
				t.Errorf("an endless call gave %d, %v", done, err)
			}
		})
	}
	workers.Wait()
}

func BenchmarkStructFilter(b *testing.B) {
	k, err := lastClosed(b, `type T struct{ Chrom string; Start, End int }; low := 10`,
		`sc.Of([]T{}).Map(func(t T) bool { return t.Chrom == "chr1" && t.End-t.Start > low })`).Kernel(nil)
	if err != nil {
		b.Fatal(err)
	}
	in := slices.Repeat([]struct {
		chrom      string
		start, end int
	}{{"chr1", 1, 50}}, b.N)
	out := make([]bool, b.N)
	b.ResetTimer()
	if _, err := k.Apply(b.Context(), column(reflect.ValueOf(in)), column(reflect.ValueOf(out))); err != nil {
		b.Fatal(err)
	}
}
