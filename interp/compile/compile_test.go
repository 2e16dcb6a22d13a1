package compile_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
	"unsafe"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/internal/place"
	"github.com/scishell/scishell/internal/testenv"
	"github.com/scishell/scishell/interp"
	"github.com/scishell/scishell/interp/compile"
	"github.com/scishell/scishell/interp/machine"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func needTools(t testing.TB) {
	t.Helper()
	if _, err := compile.Probe(); err != nil {
		testenv.Missing(t, err.Error())
	}
}

// closeF runs cells in a new interpreter, and closes the function that they call f.
func closeF(t testing.TB, cells ...string) kernel.Compilable {
	t.Helper()
	in, f := evaluate(t, cells...)
	return closeValue(t, in, f)
}

func evaluate(t testing.TB, cells ...string) (*interp.Interpreter, any) {
	t.Helper()
	needTools(t)
	in, err := interp.New(interp.Config{Compiler: compile.New(nil).Function})
	must(t, err)
	var result interp.Result
	for i, source := range append(cells, "f") {
		result, err = in.Eval(t.Context(), interp.Cell{File: fmt.Sprint("cell", i+1), Source: source, Echo: true})
		must(t, err)
	}
	return in, result.Values[0].Interface()
}

func closeValue(t testing.TB, in *interp.Interpreter, value any) kernel.Compilable {
	t.Helper()
	f, err := in.CloseFunc(value)
	must(t, err)
	return f.(kernel.Compilable)
}

func compiled(t testing.TB, f kernel.Compilable, out io.Writer) kernel.Kernel {
	t.Helper()
	k, err := f.Compile(t.Context(), out)
	must(t, err)
	return k
}

func column[T any](values []T) kernel.Column {
	return kernel.Column{Base: unsafe.Pointer(unsafe.SliceData(values)), Stride: reflect.TypeFor[T]().Size(), Len: len(values)}
}

func apply[U, T any](ctx context.Context, k kernel.Kernel, in ...T) ([]U, error) {
	out := make([]U, len(in))
	done, err := k.Apply(ctx, column(in), column(out))
	return out[:done], err
}

const failing = `
type Node struct { Next *Node; N int }
type Loop int
type Problem struct{ N int }
type Box[T any] struct{}
var words = "a problem"
func (p Problem) Error() string { return fmt.Sprint(words, p.N) }
func (l Loop) String() string { return fmt.Sprint(l) }
func down(n int) int { return down(n+1) + 1 }
func stubborn(n int) int { defer func() { recover() }(); return stubborn(n+1) + 1 }
func twice(n int) int { defer twice(n); return twice(n + 1) }
func at(xs []int, i int) int {
	return 1 +
		xs[i]
}
f := func(n int) int {
	var node *Node
	var counts map[string]int
	var boxed any = Box[Node]{}
	var none func() int
	switch n {
	case 1: return at(nil, n)
	case 2: return 7 / (n - 2)
	case 3: return node.N
	case 4: counts["k"] = 1
	case 5: return boxed.(int)
	case 6: panic(Problem{n})
	case 7: return len("abc"[n:])
	case 8: return len(strings.Repeat("x", -n))
	case 9: return len(make([]Node, n<<40))
	case 10: return none()
	case 11: return down(0)
	case 12: return stubborn(0)
	case 13: return len(Loop(1).String())
	case 14: return twice(0)
	case 15: slices.SortFunc([]int{1, 2}, func(a, b int) int { return 1 << (a - b - n) })
	case 16: defer func() { panic("second") }(); panic("first")
	case 17: counts["k"]++
	case 18: n /= n - 18
	case 19: self := []any{nil}; self[0] = self; return len(fmt.Sprint(self))
	}
	return n
}`

func TestFailuresAreThoseOfTheInterpreter(t *testing.T) {
	f := closeF(t, failing)
	slow, err := f.Kernel(nil)
	must(t, err)
	fast := compiled(t, f, nil)
	for n := 1; n <= 19; n++ {
		_, want := apply[int](t.Context(), slow, 0, 0, n, 0)
		done, got := apply[int](t.Context(), fast, 0, 0, n, 0)
		var placed *place.Error
		if want == nil || !errors.As(got, &placed) || got.Error() != want.Error() || len(done) != 2 {
			t.Errorf("case %d failed at record %d with\n%v\nbut in the interpreter with\n%v", n, len(done), got, want)
		}
	}
}

func TestLargeFramesOverflowBeforeTheProcessEnds(t *testing.T) {
	f := closeF(t, `func f(n int) int { var room [8000]int; room[n%8000] = n; return f(n+1) + room[n/2%8000] }`)
	if _, err := apply[int](t.Context(), compiled(t, f, nil), 0); err == nil || !strings.Contains(err.Error(), "stack overflow") {
		t.Errorf("got %v", err)
	}
}

type writerFunc func()

func (w writerFunc) Write(text []byte) (int, error) { w(); return len(text), nil }

const endless = `
type Spinner struct{}
func (Spinner) String() string { for {} }
func fib(n int) int { if n < 2 { return n }; return fib(n-1) + fib(n-2) }
f := func(n int) int {
	if n > 0 { fmt.Println("started") }
	switch n {
	case 1: for {}
	case 2: again: goto again
	case 3: return fib(200)
	case 4: for { func() { defer func() { recover() }(); for {} }() }
	case 5: return len(fmt.Sprint(Spinner{}))
	case 6: defer func() { for {} }(); for range math.MaxInt {}
	case 7: for range func(yield func() bool) { for yield() {} } {}
	case 8: var all [][]byte; for { all = append(all, make([]byte, 100)) }
	}
	return 0
}`

func TestF27InterruptStopsEveryEndlessLoop(t *testing.T) {
	f := closeF(t, endless)
	for n := 1; n <= 7; n++ {
		ctx, cancel := context.WithCancel(t.Context())
		k := compiled(t, f, writerFunc(func() { time.AfterFunc(5*time.Millisecond, cancel) }))
		if done, err := apply[int](ctx, k, 0, n); !errors.Is(err, context.Canceled) || len(done) != 1 {
			t.Errorf("case %d ended at record %d with %v", n, len(done), err)
		}
	}
}

func TestLoopThatTakesAllMemoryIsStopped(t *testing.T) {
	k := compiled(t, closeF(t, endless), nil)
	compile.SetFits(t, func(n int, each uintptr) error { return machine.Fits(n/(64<<20), each<<50) })
	if _, err := apply[int](t.Context(), k, 8); err == nil || !strings.Contains(err.Error(), "cell1:15:") || !strings.Contains(err.Error(), "out of memory") {
		t.Errorf("got %v", err)
	}
}

func TestValuesLayoutAndPositionsBuildNothing(t *testing.T) {
	first := compiled(t, closeF(t, `table := []int{1, 2, 3}; f := func(i int) bool { return table[i] > 1 }`), nil)
	again := closeF(t, "unrelated := 1", "table := []int{9, 5}", "// moved\nf := func(i int) bool {\n\n\treturn table[i] > 7 /* another bound */\n}")
	if cost, err := again.Estimate(); cost != 0 || err != nil {
		t.Errorf("the same code is estimated at %v, %v", cost, err)
	}
	second := compiled(t, again, nil)
	var both sync.WaitGroup
	for k, want := range map[kernel.Kernel]string{
		first:  "[false true true] <nil>",
		second: "[true false] cell3:4:14: panic: runtime error: index out of range [2] with length 2",
	} {
		both.Go(func() {
			for range 100 {
				if got, err := apply[bool](t.Context(), k, 0, 1, 2); fmt.Sprint(got, " ", err) != want {
					t.Errorf("got %v %v, want %s", got, err, want)
					return
				}
			}
		})
	}
	both.Wait()
}

func TestFoldOverFieldsAndSlotsWithMethodsInParallel(t *testing.T) {
	var calls sync.WaitGroup
	const together = 300 // more than the table of calls has seats
	var arrived sync.WaitGroup
	arrived.Add(together)
	for i := range 2 {
		f := closeF(t, fmt.Sprintf("mark := %q", "+-"[i:i+1]), `type N int
			func (n N) String() string { return mark + strconv.Itoa(int(n)) }
			f := func(all string, n N) string { if n == 1 { fmt.Println() }; return all + fmt.Sprint(n) }`)
		for range together / 2 {
			k := compiled(t, f, writerFunc(func() { arrived.Done(); arrived.Wait() }))
			calls.Go(func() {
				in, acc := [][2]int{{0, 1}, {0, 2}, {0, 3}}, []string{"a", "b"}
				_, err := k.Fold(t.Context(), column(acc), []uint32{1, 0, 1}, column(in).Field(unsafe.Sizeof(0)))
				_, err2 := k.Fold(t.Context(), column(acc), nil, column([]int{4, 5}))
				if want := strings.Fields(strings.ReplaceAll("a+2+4+5 b+1+3", "+", "+-"[i:i+1])); !slices.Equal(acc, want) || err != nil || err2 != nil {
					t.Errorf("got %v, %v, %v", acc, err, err2)
				}
			})
		}
	}
	calls.Wait()
}

func TestWhatCannotBeGuardedOrSharedStaysInterpreted(t *testing.T) {
	for want, cells := range map[string][]string{
		"os.Exit":                        {`f := func(n int) int { os.Exit(n); return 0 }`},
		"log.Fatal":                      {`f := func(n int) int { log.Fatal(n); return 0 }`},
		"time.Sleep":                     {`f := func(n int) int { time.Sleep(time.Hour); return 0 }`},
		"(*sync.Mutex).Lock":             {`f := func(n int) int { var m sync.Mutex; m.Lock(); return 0 }`},
		"reflect.TypeOf":                 {`f := func(n int) bool { return reflect.TypeOf(n) == nil }`},
		"goroutines":                     {`f := func(n int) int { go panic(n); return 0 }`},
		"channels":                       {`f := func(n int) int { return <-make(chan int) }`},
		"too large":                      {`f := func(n int) int { return int(new([1 << 45]byte)[n]) }`},
		"unsafe":                         {`f := func(n int) int { return *(*int)(unsafe.Pointer(&n)) }`},
		"captures m, which holds a map":  {`type K struct{ A, B string }; m := map[K]int{{"a", "b"}: 1}; f := func(k K) int { return m[k] }`},
		"is given a map":                 {`f := func(m map[[2]int]int) int { return m[[2]int{}] }`},
		"returns an interface":           {`f := func(n int) []any { return []any{n} }`},
		"captures x, which holds an int": {`var x any = 1; f := func(n int) int { return x.(int) }`},
		"a package has made":             {`seq := slices.Values([]int{1}); f := func(n int) int { for range seq { n++ }; return n }`},
		"generic type":                   {`type P struct{}; type B[T any] []T; f := func(n int) string { return fmt.Sprintf("%T", B[P]{}) }`},
		"more than one thing":            {`type P int; func g() any { return P(1) }`, `type P string; f := func(n int) string { return fmt.Sprintf("%T %T", g(), P("")) }`},
		"old and a new":                  {`type P int; func (P) M() int { return 1 }; func g() int { return P(0).M() }`, `func (P) M() int { return 2 }; f := func(p P) int { return g() + p.M() }`},
		"methods of P have changed":      {`type P int; func g() string { return fmt.Sprint(P(1)) }`, `func (P) String() string { return "p" }; f := func(p P) string { return g() + p.String() }`},
	} {
		f := closeF(t, cells...)
		_, early := f.Estimate()
		if _, err := f.Compile(t.Context(), new(bytes.Buffer)); err == nil || !errors.Is(early, err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v and %v, want %q", cells, early, err, want)
		}
	}
}
