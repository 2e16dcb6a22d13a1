type Base int

const (
	A Base = iota
	C
	G
	T
)
const third, huge = 1.0 / 3, 1 << 70

func (b Base) String() string { return string("ACGT"[b]) }

type Point struct {
	X, Y float64
	tag  string `json:"-"`
}

func (p Point) Norm() float64  { return math.Sqrt(sq(p.X) + sq(p.Y)) }
func (p *Point) Scale()        { p.X *= factor; p.Y = p.Y*factor + 0.1 }
func (p Point) Area() float64  { return p.X * p.Y }
func (p Point) Unused() string { return os.Args[0] }
func sq(x float64) float64     { return x * x }

type Shape interface {
	Area() float64
	Unused() string
}
type Labelled struct {
	Point
	*strings.Builder
	Name string `json:"name,omitempty"`
}
type Number interface{ ~int | ~float64 }
type Key comparable
type Stack[E Key] struct{ items []E }

func (s *Stack[E]) Push(e E) {
	if !slices.Contains(s.items, e) {
		s.items = append(s.items, e)
	}
}
func (s *Stack[_]) Len() int { return len(s.items) + int(factor) }
func (s *Stack[E]) All() iter.Seq2[int, E] {
	return func(yield func(int, E) bool) {
		for i, e := range slices.Backward(s.items) {
			if !yield(i, e) {
				return
			}
		}
	}
}
func Sum[S ~[]N, N Number](xs S) (total N) {
	room := make(S, len(xs))
	copy(room, xs)
	for _, x := range room {
		total += x * 2
	}
	return
}
func even(n int) bool { return n == 0 || odd(n-1) }
func odd(n int) bool  { return n != 0 && even(n-1) }

type Short struct{ Need int }

func (s *Short) Error() string { return fmt.Sprintf("%s%d", prefix, s.Need) }

type byLength []string

func (b byLength) Len() int           { return len(b) }
func (b byLength) Less(i, j int) bool { return len(b[i]) < len(b[j]) }
func (b byLength) Swap(i, j int)      { b[i], b[j] = b[j], b[i] }

type Day time.Time
type Alias = map[string][]int

var factor, prefix = 1.5, "need "
var errEmpty = errors.New("empty")
var word = regexp.MustCompile(`[a-z]+`)
var weights = map[string]Point{"a": {1, 2, "t"}}
var byLocus = map[int][]string{1: {"x"}, 2: {"y", "z"}}
var epoch = time.Date(2020, 2, 28, 0, 0, 0, 0, time.UTC)

func safely(f func()) (err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("caught %v", r)
		}
	}()
	f()
	return errEmpty
}

func try(n int) string {
	switch n {
	case 0:
		p := Point{3, 4, "hidden"}
		p.Scale()
		return fmt.Sprintf("%v %+v %v %v %s", p, &p, p.Norm(), []Base{A, T}, map[Base]Base{G: C})
	case 1:
		var shapes = []any{Point{X: 2, Y: 3}, G, 1.5, nil, []string{"s"}, errEmpty}
		out := ""
		for _, s := range shapes {
			switch s := s.(type) {
			case Shape:
				out += fmt.Sprint(s.Area())
			case fmt.Stringer:
				out += s.String()
			case nil, float64:
				out += "?"
			case error:
				out += s.Error()
			default:
				out += "other"
			}
		}
		return out
	case 2:
		var s Stack[string]
		s.Push("a")
		s.Push("b")
		out := strconv.Itoa(s.Len())
		for i, e := range s.All() {
			out += fmt.Sprint(i, e)
		}
		return fmt.Sprint(out, Sum([]float64{third, 2}), Sum([]Base{C}), even(1001))
	case 3:
		var err error = fmt.Errorf("wrapped: %w", &Short{n})
		var short *Short
		return fmt.Sprint(err, errors.As(err, &short), short.Need, errors.Is(safely(func() {}), errEmpty), safely(func() { _ = byLocus[1][n] }))
	case 4:
		words := word.FindAllString("the quick ox", -1)
		sort.Stable(byLength(words))
		slices.SortFunc(words[1:], func(a, b string) int { return cmp.Compare(a, b) })
		return fmt.Sprint(words, slices.Sorted(maps.Keys(byLocus)), weights["a"], byLocus[2], strings.Repeat("-", n))
	case 5:
		text, _ := json.Marshal(Labelled{Point: Point{1, 2, ""}, Name: "p"})
		var back any
		_ = json.Unmarshal(text, &back)
		return fmt.Sprint(string(text), back.(map[string]any)["X"].(float64))
	case 6:
		var grid [3][2]int8
		count := 0
	rows:
		for i := range len(grid) {
			for j := 0; ; j++ {
				if j == len(grid[i]) {
					continue rows
				}
				grid[i][j] = int8(100*i) + -int8(- -j)
			}
		}
	again:
		if count++; count < 3 {
			goto again
		}
		switch {
		case count > 1:
			count <<= n
			fallthrough
		default:
			count &^= 1
		}
		return fmt.Sprint(grid, count, [...]string{2: "c"}, huge>>68, float32(third), 1<<n, 'a', 2i*complex(float64(n), third), math.MaxFloat64, min(n, 2.0))
	case 7:
		type cell struct{ row, column int }
		seen := map[cell]bool{{1, 2}: true}
		alias := make(Alias, n)
		alias["k"] = []int{1}
		len, string := 3, "shadowed"
		var fib func(int) int
		fib = func(n int) int {
			if n < 2 {
				return n
			}
			return fib(n-1) + fib(n-2)
		}
		norm, scale := Point.Norm, (&Point{1, 1, ""}).Norm
		return fmt.Sprint(seen[cell{1, 2}], alias, len, string, fib(15), norm(Point{Y: 2}), scale())
	case 8:
		l := Labelled{Builder: new(strings.Builder)}
		l.WriteString("promoted ")
		l.Scale()
		fmt.Println("printed", n)
		fmt.Fprintf(os.Stdout, "%5.2f|\n", l.Y)
		var adders []func() int
		for i := 0; i < 2; i++ {
			adders = append(adders, func() int { return i })
		}
		return fmt.Sprint(l.String(), time.Time(Day(epoch)).Add(48*time.Hour).Month(), adders[0](), new(big.Int).Lsh(big.NewInt(1), 80))
	}
	return ""
}

for _, line := range sc.Parallelize([]int{0, 1, 2, 3, 4, 5, 6, 7, 8}).Repartition(1).Map(try).Collect() {
	fmt.Println(line)
}
// %%
sc.Parallelize([]Point{{1, 2, "x"}}).Map(func(p Point) string { return fmt.Sprintf("%T %#v %T %T", p, p, &Short{}, []Base{}) }).ForEach(func(s string) { fmt.Println(s) })
// %%
// Only a function that does no more than read fields may be given its record in place.
type Tally int
func (t *Tally) Bump() int { *t++; return int(*t) }
type Reading struct {
	N Tally
	Inner struct{ X int }
}
readings := sc.Parallelize(make([]Reading, 2)).Cache()
fmt.Println(
	readings.Map(func(r Reading) int { return int(r.N) + r.Inner.X + 1 }).Collect(),
	readings.Map(func(r Reading) int { r.Inner.X = 5; r.N++; return r.Inner.X + int(r.N) }).Collect(),
	readings.Map(func(r Reading) int { p := &r.Inner.X; *p = 7; return r.N.Bump() }).Collect(),
	readings.Collect())
