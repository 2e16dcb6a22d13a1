limit := 2
func scale(x int) int { return x * limit }
type Unit struct{ N int }
func old(x int) int { return scale(Unit{x}.N) }
// %%
limit := "redefined"
func scale(x int) int { return x + len(limit) }
type Unit struct{ S string }

func above[N cmp.Ordered](least N) func(N) bool { return func(x N) bool { var zero N; return x > least && x != zero } }
func both(f, g func(int) bool) func(int) bool  { return func(x int) bool { return f(x) && !g(x) } }

type Model struct {
	Slope int
	link  func(int) int
}

func (m *Model) Predict(x int) int { return m.link(m.Slope * x) }

keep := both(above(1), above(4))
predict := (&Model{3, scale}).Predict
steps := []func(int) int{old, predict, nil}
named := map[string]func(string) string{"upper": func(s string) string { return strings.ToUpper(s) }, "quote": func(s string) string { return strconv.Quote(s) }}
numbers := sc.Parallelize([]int{0, 1, 2, 3, 4, 5})
kept := numbers.Filter(keep).Map(func(x int) string {
	for _, step := range steps {
		if step != nil {
			x = step(x)
		}
	}
	return named["upper"](Unit{limit}.S) + named["quote"](strconv.Itoa(scale(x)))
})
limit = "changed after the declaration"
fmt.Println(kept.Collect())
// %%
words := sc.Parallelize([]string{"b a", "A b  c1"}).FlatMap(strings.Fields).Filter(regexp.MustCompile(`^[a-z]`).MatchString)
counts := words.Map(func(w string) Pair[string, map[rune]int] { return Pair[string, map[rune]int]{w, map[rune]int{rune(w[0]): 1}} })
fmt.Println(counts.ReduceByKey(func(a, b map[rune]int) map[rune]int {
	for k, n := range b {
		a[k] += n
	}
	return a
}).Collect())
// %%
type Truth bool
type Bound struct{ Most int }
type Site struct {
	Name  string
	Depth float64
	*Bound
}
wanted, deep := "ab", 1.5
sites := sc.Parallelize([]Site{{"ab", 2, &Bound{3}}, {"ab", math.NaN(), nil}, {"ac", 2, &Bound{1}}, {"", 9, &Bound{9}}, {"abc", 0, nil}})
fmt.Println(sites.Map(func(s Site) []Truth {
	return []Truth{
		s.Name == wanted && (s.Depth > deep && s.Depth != 7), !(s.Name > "a" && s.Name != "ac"), 1 < 2 && "" == s.Name,
		s.Depth >= 1 && s.Most > 2, s.Depth == s.Depth && s.Name <= wanted || s.Depth < 1 && deep > 0,
	}
}).Collect())
