package interp_test

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"strings"
)

// The generator expands a grammar: <name> stands for one of the forms listed under that name, the
// first of which ends the recursion. Within a form, N is one integer type and n is its variable.
var grammar = map[string][]string{
	"int": {"i", "j", "g", "r.a", "p.a", "arr[1]", "len(s)", "len(xs)", "m[<int>&3]", "xs[uint(<int>)%4]", "int(<N>)", "(<int> <op> <int>)",
		"bump()", "f(<int>)", "sh.Area()", "r.Area()", "p.Grow(<int>)", "min(<int>, <int>)", "pick(<bool>, <int>, <int>)", "sum(<int>, <int>)", "sum(xs...)",
		"func() int { i++; return <int> }()", "(<int> / (<int> | 1))", "guarded(<int>)"},
	"N": {"n", "N(<int>)", "(<N> <op> <N>)", "(<N> << (<int> & 127))", "(<N> >> uint8(<int>))", "(<N> % (<N> | 1))", "(<N> / (<N> | 1))",
		"(-<N>)", "(^<N>)", "(<N> * 77)", "(<N> >> 3)", "max(<N>, <N>)"},
	"op":     {"+", "-", "*", "&", "|", "^", "&^"},
	"cmp":    {"<", "<=", "==", "!=", ">", ">="},
	"float":  {"x", "float64(y)", "float64(<N>)", "float64(<float> * <float>)", "(<float> - <float>)", "float64(<float> / <float>)", "(- <float>)", "float64(float32(<float>) * y)", "float64(<float> * 0.1)"},
	"bool":   {"b", "(<N> <cmp> <N>)", "(<int> <cmp> <int>)", "(<float> <cmp> <float>)", "(<string> <cmp> <string>)", "!<bool>", "(b == <bool>)", "(r == *p)", "(any(<N>) == any(i))"},
	"cond":   {"<bool>", "<bool> && <bool>", "<bool> || <bool>", "<bool> && (<bool> || <bool>)"},
	"string": {"s", "r.name", "(<string> + `é`)", "string(rune(<int> & 0x3ff))", "fmt.Sprint(<N>)", "string([]rune(<string>))", "pick(<bool>, s, `k`)"},
	"record": {"r", "*p", "R{a: <int>, name: s}", "R{<int>, arr, `lit`}", "pick(<bool>, r, *p)"},
	"stmt": {"i = <int>", "j <op>= <int>", "g = <int>", "n = <N>", "n <op>= <N>", "n++", "x = <float>", "y = float32(<float>)", "b = <cond>", "s = cut(<string>)",
		"i, j = j, i", "i, xs[i&3] = <int>, <int>", "arr[<int>&1] = <int>", "m[<int>&3] += <int>", "delete(m, <int>&3)", "r = <record>", "*p = <record>", "r.arr = arr",
		"p = &r", "p = &R{a: <int>}", "sh = <record>", "sh = p", "sh = Square(<int>)", "xs = append(xs[1:], <int>)", "copy(xs, xs[1:])", "f = p.Grow",
		"{ k := <int>; f = func(d int) int { k += d; return k } }", "fmt.Println(<int>, <N>, <string>)", "defer fmt.Println(<int>)", "defer func() { out += i }()",
		"if <cond> { <block> }", "if <cond> { <block> } else if <cond> { <block> } else { <block> }", "if <cond> { return <int> }",
		"for k := range <int> & 3 { j += k; <loop> }", "for k, v := range arr { j += k * v; <loop> }", "for k, c := range cut(s) { j += k + int(c); <loop> }",
		"for k := 0; k < 3; k++ { later = append(later, func() int { return k }); <loop> }", "for v := range upTo(<int> & 3) { j -= v; <loop> }",
		"switch <int> & 3 { case 0: <block>; fallthrough; case 1, j: <block>; default: <block> }",
		"switch v := sh.(type) { case R: i = v.a; case *R: v.a++; case Shape: <block> }", "out += func() (out int) { <block>; return }()",
		"func() { defer func() { fmt.Println(recover()) }(); <risk> }()"},
	"risk":  {"i = xs[j&7]", "i /= j & 1", "s = s[i&7:]", "_ = sh.(R)", "_ = xs[i&3:j&7]", "n <<= i % 2", "panic(r)"},
	"block": {"<stmt>", "<stmt>; <stmt>", "<stmt>; <stmt>; <stmt>"},
	"loop":  {"<block>", "if <cond> { continue }; <block>", "<block>; if <cond> { break }"},
}

const preamble = `package main
import "fmt"
type R struct { a int; arr [2]int; name string }
type Square int
type Shape interface{ Area() int }
func (r R) Area() int { r.a++; return r.a * r.arr[0] }
func (r *R) Grow(d int) int { r.a += d; return r.a }
func (s Square) Area() int { return int(s * s) }
var g int
func bump() int { g += 3; return g }
func cut(s string) string { return s[:min(len(s), 7)] }
func pick[T any](first bool, a, b T) T { if first { return a }; return b }
func sum(xs ...int) (total int) { for _, x := range xs { total += x }; return }
func guarded(d int) (q int) { defer func() { if recover() != nil { q = -1 } }(); return 100 / (d & 3) }
func upTo(n int) func(func(int) bool) { return func(yield func(int) bool) { for i := 0; i < n && yield(i); i++ {} } }
`

var placeholder, typeName, variableName = regexp.MustCompile(`<\w+>`), regexp.MustCompile(`\bN\(`), regexp.MustCompile(`\bn\b`)

// generate returns a program whose output depends on much of the language.
func generate(seed uint64) string {
	random := rand.New(rand.NewPCG(seed, 0))
	integers := strings.Fields("int8 int16 int32 int64 uint uint8 uint16 uint32 uint64 uintptr")
	var expand func(name, integer string, depth int) string
	expand = func(name, integer string, depth int) string {
		forms := grammar[name]
		form := forms[random.IntN(len(forms))]
		for tries := 0; depth <= 0 && strings.Contains(form, "<") && form != forms[0]; tries++ {
			form = forms[random.IntN(max(len(forms)-tries, 1))]
		}
		if name != "N" {
			integer = integers[random.IntN(len(integers))]
		}
		form = variableName.ReplaceAllString(typeName.ReplaceAllString(form, integer+"("), "v"+integer)
		return placeholder.ReplaceAllStringFunc(form, func(part string) string { return expand(part[1:len(part)-1], integer, depth-1) })
	}
	var program, calls strings.Builder
	program.WriteString(preamble)
	for n := range 5 {
		fmt.Fprintf(&calls, "fmt.Println(f%d(%d, %d))\n", n, random.IntN(9), random.Int())
		fmt.Fprintf(&program, "func f%d(i, j int) (out int) {\nx, y, b, s := 1.5, float32(0.3), true, `añb`\n", n)
		program.WriteString("xs, arr, m, r, p := []int{1, 2, 3, 4}, [2]int{5, 6}, map[int]int{1: 7}, R{a: 2}, &R{arr: [2]int{3, 4}}\n")
		program.WriteString("var sh Shape = Square(2)\nvar later []func() int\nf := guarded\n")
		for _, integer := range integers {
			fmt.Fprintf(&program, "v%s := %[1]s(j >> %d)\n", integer, random.IntN(50))
		}
		state := "fmt.Println(i, j, g, x, y, b, s, xs, arr, m, r, *p, sh, f(1), v" + strings.Join(integers, ", v") + ")\n"
		for k := range 24 {
			if program.WriteString(expand("stmt", "", 5) + "\n"); k%8 == 7 {
				program.WriteString(state)
			}
		}
		program.WriteString("for _, get := range later { out += get() }\nreturn out\n}\n")
	}
	return program.String() + "func main() {\n" + calls.String() + "}\n"
}
