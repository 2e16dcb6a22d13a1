// Add one to each of many cached numbers in C++.
count := sc.Param("records", 10_000_000)
next := sc.Native("kernels", "trivial").MapKernel[int, int]("next", `return in + 1;`)
numbers := make([]int, count)
for i := range numbers {
	numbers[i] = i
}
source := sc.Parallelize(numbers).Cache()
var results Dataset[int]

func prepare(round int) {
	source.Count()
	results = source.Map(next)
}

func work(round int) { results.Count() }

func answer(round int) any { return results.Reduce(func(a, b int) int { return a + b }) }
