type Shape interface{ Area() float64 }

type Square struct{ Side float64 }

func (s Square) Area() float64 { return s.Side * s.Side }

type Locus struct {
	Chrom string
	at    int
}

type Tree struct {
	Name     string
	Children []*Tree
}

func scaled[T int | float64](by T) func(T) T { return func(x T) T { return x * by } }

// %%
// A method that comes in a later cell, and a cell that fails.
func (l Locus) String() string { return fmt.Sprint(l.Chrom, ":", l.at) }

// %%
undone := 1
panic("this cell defines nothing")

// %%
three := sc.Parallelize([]int{1, 2, 3})
genes := map[Locus]*Tree{{"chr1", 2}: {Name: "two", Children: []*Tree{{Name: "leaf"}}}}
shapes := []Shape{Square{1}, Square{2}, &Square{3}}
pattern, swap := regexp.MustCompile(`\d`), strings.NewReplacer("chr", "CHR")
start, huge := time.Date(2020, 1, 2, 3, 4, 5, 0, time.Local), new(big.Int).Lsh(big.NewInt(1), 80)
area, last := shapes[1].Area, &shapes[2]
var factorial func(int) int
factorial = func(n int) int {
	if n == 0 {
		return 1
	}
	return n * factorial(n-1)
}
fmt.Println(three.Map(scaled(2)).Map(func(n int) string {
	at := Locus{"chr1", n}
	return fmt.Sprint(swap.Replace(at.String()), genes[at] != nil, shapes[n/2-1].Area(), pattern.FindString(at.Chrom), start.AddDate(0, 0, n),
		new(big.Int).Add(huge, big.NewInt(int64(n))), area(), last == &shapes[2], factorial(n))
}).Collect())
show(three.Map(func(n int) Tree { return Tree{strconv.Itoa(n), []*Tree{genes[Locus{"chr1", n}]}} }))

// A function sees what it captures as that was when the step was declared, and prints in the shell.
limit := 2
small := three.Filter(func(n int) bool { fmt.Println("looking at", n); return n < limit })
limit = 100
fmt.Println(small.Collect())

// %%
// Functions and programs see what cells do to the environment.
func variables(int) string { return os.Getenv("SUITE") }
os.Setenv("SUITE", "set")
fmt.Println(three.Map(variables).Collect(), sc.Files("text/a.txt").Run("echo $SUITE").First().Stdout())
os.Unsetenv("SUITE")
fmt.Println(three.Map(variables).Collect())

// %%
// A seeded generator has one state, so its step cannot leave the shell.
random := rand.New(rand.NewSource(1))
show(numbers.Map(scaled(3)).Map(func(n int) int { return n + random.Intn(10) }).Named("noise").Map(scaled(5)))

// %%
type Vector struct{ Data []int32 }

vectors := sc.Native("kernels", "suite")
twice := vectors.MapKernel[Vector, Vector]("twice", "for (auto &x : in.Data) x *= 2; return in;")
fmt.Println(three.Map(func(n int) Vector { return Vector{[]int32{int32(n), 10}} }).Map(twice).Collect())
