package interp_test

import (
	"errors"
	"fmt"
	"go/token"
	"go/types"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"
	"weak"

	"github.com/scishell/scishell/interp"
	"github.com/scishell/scishell/interp/check"
	"github.com/scishell/scishell/interp/host"
	"github.com/scishell/scishell/interp/stdlib"
)

func TestRedefinition(t *testing.T) {
	const box = `type Box struct{ n int }; b := Box{1} %% `
	tell(t, map[string]story{
		"from the old value":     {`x := 1 %% x := fmt.Sprint(x, "!") %% fmt.Println(x)`, "1!"},
		"twice in a cell":        {`x := 1; x := 2`, "!no new variables"},
		"one of two in a cell":   {`a, err := 1, error(nil); p := &err; b, err := 2, io.EOF; fmt.Println(a, b, *p)`, "1 2 EOF"},
		"function and variable":  {`f := 1; func f() {}`, "!f redeclared in this cell"},
		"used before declared":   {"fmt.Println(g())\nvar x = 5\nfunc g() int { return x }", "!cell:1:13: g uses x, which is not declared until line 2"},
		"passed before declared": {"sc.Range(1).Map(f)\nvar x = 5\nfunc f(int) int { return x }", "!f uses x"},
		"called by a variable":   {"f := func() int { return g() }; fmt.Println(f()); x := 5; func g() int { return x }", "!f uses x"},
		"stored before declared": {"fs := []func() int{g}; x := 5; func g() int { return x }; fmt.Println(fs[0]())", "5"},
		"constant of a variable": {"a := [2]int{} %% a := [3]int{}; const n = len(a); const m = 2 * n; func f() int { return m } %% fmt.Println(n, f())", "3 6"},
		"type of a variable":     {"a := [2]int{} %% a := [3]int{}; type T [len(a)]int", "!a type cannot depend on"},
		"old type":               {box + `type Box struct{ n int } %% var c Box = b`, "!the type was redefined"},
		"old records":            {box + `l := sc.Of([]Box{b}) %% type Box struct{ n int } %% l.Map(func(b Box) int { return b.n })`, "!the type was redefined"},
		"by goto":                {`i := 0; again: x := i * 2; if i++; i < 3 { goto again }; fmt.Println(x)`, "4"},
		"by goto, to zero":       {`i := 0; again: var x int; x++; if i++; i < 3 { goto again }`, "!would declare the cell's variable x again"},
		"by goto, kept":          {`var ps []*int; again: x := len(ps); if ps = append(ps, &x); x < 2 { goto again }`, "!would declare the cell's variable x again"},
		"method after use":       {box + `fmt.Println(b, []Box{b}) %% func (Box) String() string { return "box" } %% fmt.Println(b, []Box{b}, &b)`, "{1} [{1}]\nbox [box] box"},
		"method in its cell":     {box + `func (b Box) A() int { return b.B() + 1 }; func (b *Box) B() int { return b.n }; fmt.Println(b.A())`, "2"},
		"earlier code keeps":     {box + `func show(b Box) { fmt.Println(b) } %% func (Box) String() string { return "box" } %% show(b)`, "{1}"},
		"versions are one type":  {box + `var old any = b; all := []any{[]Box{b}} %% func (Box) M() {} %% _, ok := old.(Box); _, all := all[0].([]Box); fmt.Println(ok, all, old == any(b))`, "true true true"},
		"versions of an error": {`type E struct{}; func (E) Error() string { return "e" }; func fail() error { return fmt.Errorf("%w", E{}) } %% func (E) M() {} %%
			var e E; fmt.Println(errors.As(fail(), &e), errors.Is(fail(), E{}), reflect.DeepEqual(errors.Unwrap(fail()), e))`, "true true true"},
		"versions as map keys":  {box + `m := map[any]int{b: 7} %% func (Box) M() {} %% fmt.Println(m[b])`, "7"},
		"old value, new method": {box + `var old any = b %% func (Box) M() int { return 4 } %% m, ok := old.(interface{ M() int }); fmt.Println(ok, m.M(), m == old)`, "true 4 true"},
		"promoted":              {box + `type Outer struct{ Box }; o := Outer{b}; fmt.Println(o) %% func (Box) String() string { return "box" } %% fmt.Println(o)`, "{{1}}\nbox"},
		"generic caller": {box + `func (Box) N() int { return 1 }; func get[T interface{ N() int }](x T) int { return x.N() }; fmt.Println(get(b)) %%
			func (Box) N() int { return 2 } %% fmt.Println(get(b))`, "1\n2"},
		"generic type": {`type Stack[T any] struct{ xs []T } %% func (s *Stack[T]) Push(x T) { s.xs = append(s.xs, x) } %% s := &Stack[int]{}; s.Push(1) %%
			func (s *Stack[T]) Top() T { return s.xs[0] } %% s.Push(2); fmt.Println(s.Top()) %% func (s *Stack[E]) Top() E { return s.xs[len(s.xs)-1] } %%
			func (s Stack[T]) String() string { return fmt.Sprint("stack", s.xs) } %% fmt.Println(s.Top(), s)`, "1\n2 stack[1 2]"},
		"generic keeps its methods": {`type G[T any] struct{}; func (G[T]) A() int { return 1 }; func (g G[T]) B() int { return g.A() } %%
			func (G[T]) A() string { return "new" } %% fmt.Println(G[int]{}.B(), G[int]{}.A())`, "1 new"},
		"method like a field":  {box + `func (Box) n() {}`, "!field and method with the same name n"},
		"method twice":         {box + `func (Box) M() {}; func (*Box) M() {}`, "!already declared"},
		"method on a stranger": {`func (time.Duration) M() {}`, "!cannot define new methods on non-local type"},
		"init and variables":   {`var xs = []int{1}; func init() { xs[0]++ }; fmt.Print(xs)`, "[2]"},
		"init too early":       {`xs := []int{1}; func init() { xs[0]++ }`, "!init uses xs"},
		"init":                 {`func init() { fmt.Print("a") }; fmt.Print("b") %% func init() { fmt.Print("c") }`, "abc"},
	})
}

func TestRedefiningAVariableFreesItsValue(t *testing.T) {
	s := newSession(t, nil)
	s.run(`big, kept, late := make([]byte, 1<<20), 2, 3; func get() int { return kept }; func generic[T any]() int { return late }`, `_ = len(big)`)
	value := weak.Make((*byte)(s.Vars()[0].Value.UnsafePointer()))
	got := s.run(`big, kept, late := 0, 0, 0`, `fmt.Print(get(), generic[int]())`)
	for range 3 { // idle frames last for two collections
		runtime.GC()
	}
	if value.Value() != nil || got != "2 3" {
		t.Errorf("freed: %v; printed %q", value.Value() == nil, got)
	}
	runtime.KeepAlive(s)
}

func TestFailedCellLeavesNoMethod(t *testing.T) {
	for _, failure := range []string{`var _ int = ""`, `panic(fmt.Sprint(T{}))`} {
		s := newSession(t, nil)
		s.run(`type T struct{}; func (T) N() int { return 1 }`)
		if s.eval(`func (T) N() int { return 2 }; func (T) String() string { return "new" }; `+failure) == nil {
			t.Fatal("the cell ran")
		}
		if got := s.run(`fmt.Print(T{}.N(), T{})`); got != "1 {}" {
			t.Errorf("after %s: %q", failure, got)
		}
	}
}

func TestErrorsNameThePlaceAndTheCause(t *testing.T) {
	tell(t, map[string]story{
		"name":            {"total := 1 %%\n fmt.Println(totl)", "!cell:2:14: undefined: totl (did you mean total?)"},
		"local":           {"func f(count int) int { return cuont }", "!undefined: cuont (did you mean count?)"},
		"package":         {"strngs.ToUpper(``)", "!(did you mean strings?)"},
		"package member":  {"strings.ToUper(``)", "!cell:1:9: undefined: strings.ToUper (did you mean ToUpper?)"},
		"field":           {"type T struct{ Width int }; _ = T{}.Widht", "!(did you mean Width?)"},
		"field key":       {"type T struct{ Width int }; _ = T{Widht: 1}", "!(did you mean Width?)"},
		"import":          {`import "encoding/jsno"`, "!cell:1:8: package encoding/jsno is not available in cells"},
		"F24 1=1":         {"1=1", "!cell:1:1: cannot assign to 1"},
		"F24 a:a":         {"a:a", "!cell:1:"},
		"F25 ()":          {"()", "!cell:1:2: expected operand"},
		"stray brace":     {"x := 1 }; func g() {", "!cell:1:8: "},
		"unfinished":      {"x := []int{1,\n", "!cell:1:14: unexpected end of the cell"},
		"unused local":    {"func f() { x := 1 }", "!declared and not used: x"},
		"unused value":    {"x := 1; x == 2; x++", "!is not used"},
		"final value":     {"1 << 70", "!as int value (overflows)"},
		"no main":         {"package main\nfunc f() {}", "!needs a func main"},
		"other package":   {"package lib\nfunc main() {}", "!only package main"},
		"no body":         {"func f()", "!f has no body"},
		"refused":         {"fmt.Println(1)\nruntime.Caller(0)", "!cell:2:9: cells cannot run this: runtime.Caller is refused"},
		"nil map":         {"var m map[int]int\nm[1] = 1", "!cell:2:2: panic: assignment to entry in nil map"},
		"nil pointer":     {"var p *struct{ x int }\np.x++", "!cell:2:3: panic: runtime error: invalid memory address or nil pointer dereference"},
		"in a package":    {"n := -1\nstrings.Repeat(``, n)", "!cell:2:9: panic: strings: negative Repeat count"},
		"in generic code": {"slices.Max([]int{})", "!cell:1:8: panic: slices.Max: empty list"},
		"endless generic": {"func f[T any](x T) { f(&x) }; f(1)", "!instantiation cycle"},
		"deep nesting":    {"x := " + strings.Repeat("(", 200_000), "!cell:1:"},
	})
}

func TestRenderShowsTheLineAndTheUsersFrames(t *testing.T) {
	s := newSession(t, nil)
	failures := s.script("a.sci", `type T []int
func (t T) At(i int) int {
	return t[i]
}
// %%
func find() { slices.IndexFunc([]int{4}, func(i int) bool { return T{}.At(i) > 0 }) }
find()
`)
	const want = `a.sci:3:10: panic: runtime error: index out of range [4] with length 0
    return t[i]
            ^
  in T.At, a.sci:3:10
  in a function literal in find, a.sci:6:72
  in find, a.sci:6:22
  in top level, a.sci:7:1`
	var failure *interp.Error
	if len(failures) != 1 || !errors.As(failures[0], &failure) {
		t.Fatalf("failures: %v", failures)
	}
	if got := failure.Render(); got != want {
		t.Errorf("got:\n%s\nwant:\n%s", got, want)
	}
}

func TestStandardOutputCanBeRedirected(t *testing.T) {
	tell(t, map[string]story{"pipe": {`r, w, _ := os.Pipe(); old := os.Stdout; os.Stdout = w; fmt.Print("caught"); os.Stdout.Close(); os.Stdout = old
		text, _ := io.ReadAll(r); fmt.Printf("%q", text)`, `"caught"`}})
}

func TestEcho(t *testing.T) {
	s := newSession(t, nil)
	for source, want := range map[string]string{
		"1 + 2": "3", "x := 2; x * 2": "4", "len(`ab`)": "2", "float64(1) / 4": "0.25", "strconv.Atoi(`7`)": "7 <nil>", "(1 < 2)": "true",
		"c := make(chan int, 1); c <- 5; <-c": "5", "fmt.Println()": "", "y := 1": "", "func() {}()": "", "_ = 3": "", "\uFEFF#!/bin/scishell\r\n'a'\r\n": "97",
	} {
		result, err := s.Eval(t.Context(), interp.Cell{Source: source, Echo: true})
		var values []string
		for _, value := range result.Values {
			values = append(values, fmt.Sprint(value))
		}
		if got := strings.Join(values, " "); err != nil || got != want {
			t.Errorf("%q gave %q, %v", source, got, err)
		}
	}
	var vars []string
	for _, v := range s.Vars() {
		vars = append(vars, v.Name+" "+v.Type)
	}
	if got := strings.Join(vars, ", "); got != "c chan int, x int, y int" {
		t.Errorf("variables: %s", got)
	}
}

func TestIncomplete(t *testing.T) {
	for _, source := range []string{"f(", "x := 1 +", "ds.", "func f() {", "if x {\n} else {", "s := `a", "/* a", "[]int{1,\n", "import (", "type T struct {\n a int", "x := 1\nfunc (t T) M() {\n", "switch {\ncase true:"} {
		if !interp.Incomplete(source) {
			t.Errorf("%q should be unfinished", source)
		}
	}
	for _, source := range []string{"", "x := 1", "()", "f(]", "}", `s := "a`, "1 = = ", "func f() {}", "x := 1 // (", "func f() { 1 2", "'"} {
		if interp.Incomplete(source) {
			t.Errorf("%q should be finished, or hopeless", source)
		}
	}
}

func TestProbeHasNoEffect(t *testing.T) {
	s, _ := newFlow(t)
	s.run(`type T struct{ Width int }`)
	s.Inspect(func(c *check.Checker) {
		_, info, err := c.Probe(`func (T) M() {}; y := 1; sc.Of([]T{}).Map(func(t T) int { return t.Wi })`)
		found := false
		for ident, obj := range info.Uses {
			found = found || ident.Name == "t" && obj.Type().String() == "main.T"
		}
		if err == nil || !found {
			t.Errorf("error %v; found the parameter: %v", err, found)
		}
	})
	if s.eval("_ = y") == nil || s.eval("T{}.M()") == nil {
		t.Error("the probe defined something")
	}
}

// Everything that a package exports can be named, unless it is refused by name.
func TestStandardLibraryIsWhole(t *testing.T) {
	s := newSession(t, nil)
	for _, path := range stdlib.Paths()[1:] {
		var uses []string
		s.Inspect(func(c *check.Checker) {
			pkg, err := c.Import(path)
			if err != nil {
				t.Fatal(err)
			}
			for _, name := range pkg.Scope().Names() {
				switch obj := pkg.Scope().Lookup(name).(type) {
				case *types.Var:
					uses = append(uses, "use(p."+name+")")
				case *types.Func:
					if obj.Exported() && obj.Signature().TypeParams() == nil && host.Refusal(obj.FullName()) == "" {
						uses = append(uses, "use(p."+name+")")
					}
				case *types.TypeName:
					if named, ok := obj.Type().(*types.Named); ok && obj.Exported() && named.TypeParams() == nil && path != "cmp" {
						uses = append(uses, "use(new(p."+name+"))")
						for m := range types.NewMethodSet(types.NewPointer(named)).Methods() {
							if m.Obj().Exported() {
								uses = append(uses, "use(new(p."+name+")."+m.Obj().Name()+")")
							}
						}
					}
				}
			}
		})
		uses = slices.DeleteFunc(uses, func(use string) bool { return !token.IsExported(strings.SplitN(use, ".", 2)[1]) })
		if err := s.eval(fmt.Sprintf("import p %q\nfunc use(any) {}\nfunc _() {\n%s\n}", path, strings.Join(uses, "\n"))); err != nil {
			t.Errorf("%s: %v", path, err)
		}
	}
}

func FuzzCell(f *testing.F) {
	for _, seed := range []string{"x := 1; func (t T) M() {}", "type T[P any] struct{}\nfor range 3 {}", "sc.Range(1).Map[int](f)", "import . `fmt`\nPrintln(`"} {
		f.Add(seed)
	}
	s, _ := newFlow(f)
	s.run("type T struct{}")
	f.Fuzz(func(t *testing.T, source string) {
		interp.Incomplete(source)
		s.Inspect(func(c *check.Checker) {
			_, _, _ = c.Probe(source)
			if cell, err := c.Check(check.Source{Text: source}); err == nil {
				cell.Abandon()
			} else if strings.Contains(err.Error(), "the type checker failed") {
				t.Error(err)
			}
		})
	})
}

// Completion probes cells that are half typed.
func TestProbeTakesAnyPartOfAScript(t *testing.T) {
	s, _ := newFlow(t)
	s.run("type Box struct{}; type Stack[T any] []T")
	random := rand.New(rand.NewPCG(1, 2))
	for _, path := range glob(t, "testdata/cells/*.sci") {
		text := read(t, path)
		for range 20 {
			from := random.IntN(len(text))
			to := min(from+random.IntN(12), len(text))
			s.Inspect(func(c *check.Checker) {
				for _, source := range []string{text[:from], text[:from] + text[to:]} {
					if files, info, _ := c.Probe(source); len(files) == 0 || info == nil {
						t.Errorf("nothing is known of %q", source)
					}
				}
			})
		}
	}
}
