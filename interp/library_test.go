package interp_test

import (
	"context"
	"errors"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/internal/place"
	"github.com/scishell/scishell/interp"
)

// Core is the compiled side of testdata/flow: a tiny lazy engine.
type Core struct {
	s      *session
	closed []kernel.Function
}

func (c *Core) Site() place.Position { return c.s.Site() }
func (c *Core) Fail(message string)  { panic(place.Errorf(place.Position{}, "%s", message)) }
func (c *Core) Of(xs any) *List      { return &List{c, func() reflect.Value { return reflect.ValueOf(xs) }} }

func (c *Core) check(err error) {
	var placed *place.Error
	if errors.As(err, &placed) {
		panic(placed)
	} else if err != nil {
		panic(&place.Error{At: c.Site(), Err: err})
	}
}

func (c *Core) kernel(f any) kernel.Kernel {
	closed, err := c.s.CloseFunc(f)
	c.check(err)
	c.closed = append(c.closed, closed)
	k, err := closed.Kernel(&c.s.stdout)
	c.check(err)
	return k
}

type List struct {
	core    *Core
	compute func() reflect.Value
}

func column(slice reflect.Value) kernel.Column {
	return kernel.Column{Base: slice.UnsafePointer(), Stride: slice.Type().Elem().Size(), Len: slice.Len()}
}

func (l *List) CaptureError() error { return errors.New("a list cannot be used inside a function") }
func (l *List) Collect() any        { return l.compute().Interface() }

func (l *List) Map(f any) *List {
	k := l.core.kernel(f)
	return &List{l.core, func() reflect.Value {
		in := l.compute()
		out := reflect.MakeSlice(reflect.SliceOf(reflect.TypeOf(f).Out(0)), in.Len(), in.Len())
		_, err := k.Apply(context.Background(), column(in), column(out))
		l.core.check(err)
		return out
	}}
}

func (l *List) Reduce(f any) any {
	in := l.compute()
	acc := reflect.MakeSlice(in.Type(), 1, 1)
	_, err := l.core.kernel(f).Fold(context.Background(), column(acc), nil, column(in))
	l.core.check(err)
	return acc.Index(0).Interface()
}

// Each calls f on a goroutine of its own, as an engine's worker would.
func (l *List) Each(f any) {
	in, failure := l.compute(), make(chan any)
	go func() {
		defer func() { failure <- recover() }()
		for i := range in.Len() {
			reflect.ValueOf(f).Call([]reflect.Value{in.Index(i)})
		}
	}()
	if value := <-failure; value != nil {
		panic(value)
	}
}

type Token struct{ text string }

func (t *Token) Text() string       { return t.text }
func (t *Token) ContentKey() []byte { return []byte(t.text) }

func newFlow(t testing.TB) (*session, *Core) {
	core := &Core{}
	core.s = newSession(t, &interp.Library{
		Path: "example.org/flow", Source: os.DirFS("testdata/flow"), Vars: map[string]any{"backend": core}, Expose: []string{"sc"},
		Hosts: map[string]map[string]reflect.Value{"example.org/core": {
			"Core": reflect.ValueOf((*Core)(nil)), "List": reflect.ValueOf((*List)(nil)), "Token": reflect.ValueOf((*Token)(nil)),
			"NewToken": reflect.ValueOf(func(text string) *Token { return &Token{text} }), "Kind": reflect.ValueOf("list"),
		}},
	})
	return core.s, core
}

// A story is cells, separated by "%%", and what they print. If want starts with "!", the last cell
// must fail with a message that holds the rest.
type story struct{ cells, want string }

func tell(t *testing.T, stories map[string]story) {
	for name, story := range stories {
		t.Run(name, func(t *testing.T) {
			s, _ := newFlow(t)
			cells := strings.Split(story.cells, "%%")
			if message, fails := strings.CutPrefix(story.want, "!"); fails {
				s.run(cells[:len(cells)-1]...)
				if err := s.eval(cells[len(cells)-1]); err == nil || !strings.Contains(err.Error(), message) {
					t.Errorf("got error: %v\nwant: %s", err, message)
				}
			} else if got := strings.TrimSpace(s.run(cells...)); got != story.want {
				t.Errorf("printed:\n%s\nwant:\n%s", got, story.want)
			}
		})
	}
}

func TestLibrary(t *testing.T) {
	tell(t, map[string]story{
		"chain": {`type T struct{ n int }
			fmt.Println(sc.Range(3).Map(func(i int) T { return T{i} }).Map(func(t T) Pair[string, T] { return Pair[string, T]{fmt.Sprint("k", t.n), t} }).
				Keys().Map(strings.ToUpper).Last())`, "K2"},
		"across cells":     {`l := sc.Of([]float64{1, 4}) %% l := l.Map(math.Sqrt) %% fmt.Println(l.Collect(), l)`, "[1 2] list of 2"},
		"type arguments":   {`fmt.Printf("%q %T", sc.Zero[string](), sc.Range(1).Map[int, string](strconv.Itoa))`, `"" flow.List[string]`},
		"qualified":        {`var l flow.List[int] = flow.Map(sc.Range(2), func(i int) int { return -i }); fmt.Println(l.Collect())`, "[0 -1]"},
		"inside functions": {`func twice[T any](l List[T]) List[[2]T] { return func() List[[2]T] { return l.Map(func(x T) [2]T { return [2]T{x, x} }) }() } %% fmt.Println(twice(sc.Range(2)).Collect())`, "[[0 0] [1 1]]"},
		"own method wins":  {`type M struct{ Last func() int }; func (M) Map(n int) int { return n + 1 }; m := M{func() int { return 7 }}; fmt.Println(m.Map(1), m.Last(), M.Map(m, 2), sc.Range(1).Map(m.Map).Collect())`, "2 7 3 [1]"},
		"packages win":     {`fmt.Println(strings.Map(unicode.ToUpper, "a"), slices.Collect(maps.Keys(map[int]int{4: 1})))`, "A [4]"},
		"named as package": {`bytes := sc.Range(2); fmt.Println(bytes.Map(strconv.Itoa).Last())`, "1"},
		"shadowing":        {`Map := 3; type List int %% fmt.Println(Map, List(1), sc.Range(2).Map(strconv.Itoa).Last())`, "3 1 1"},
		"generic as f":     {`func id[T any](x T) T { return x }; fmt.Println(sc.Range(2).Map(id).Collect(), sc.Of([][]int{{1, 5}}).Map(slices.Max).Collect())`, "[0 1] [5]"},
		"interfaces":       {`var c interface{ Count() int } = sc.Range(4); fmt.Println(c.Count())`, "4"},
		"later method":     {`type T struct{ n int }; l := sc.Of([]T{{1}}) %% func (t T) String() string { return "T!" } %% fmt.Println(l.Collect())`, "[T!]"},
		"fold":             {`fmt.Println(sc.Range(5).Reduce(func(a, b int) int { return a + b }))`, "10"},
		"each may write":   {`n := 0; sc.Range(4).Each(func(i int) { n += i; fmt.Print(i) }); fmt.Println("", n)`, "0123 6"},
		"site":             {"func where() string {\n return sc.Site() } %% fmt.Println(where())", "cell:2:12"},
		"try":              {`fmt.Println(Try(func() { sc.Fail("no") }))`, "no"},
		"failed action":    {"x := 1\n  sc.Fail(\"no luck\")", "!cell:2:6: no luck"},
		"panic in each":    {"sc.Range(2).Each(func(i int) {\n_ = 1 / i })", "!cell:2:7: panic: runtime error: integer divide by zero"},
		"panic in kernel":  {"l := sc.Range(2).Map(func(i int) int {\nreturn []int{1}[i] }) %% l.Count()", "!cell:2:16: panic: runtime error: index out of range [1] with length 1"},
		"exit in kernel":   {`sc.Range(2).Map(func(i int) int { os.Exit(3); return i }).Count()`, "!the function ended with exit status 3"},
		"type mistake":     {"l := sc.Range(2)\nl.Map(func(s string) int { return 1 }).Count()", "!cell:2:7: Map needs func(int) U, but this is func(s string) int"},
		"misspelt":         {`sc.Range(2).Mpa(strconv.Itoa)`, "!(did you mean Map?)"},
		"no hosts":         {`import "example.org/core"`, "!package example.org/core is not available in cells"},
		"not exposed":      {`_ = backend`, "!undefined: backend"},
	})
}
