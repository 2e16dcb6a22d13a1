// For each of 1,000 seeds, throw darts at a square and count those within a quarter circle.
darts := sc.Param("darts", 250_000)
var seeds []int
total := 0

func hits(seed, darts int) int {
	state, inside := uint64(seed), 0
	for range darts {
		state = state*6364136223846793005 + 1442695040888963407
		x, y := float64(int(state>>40))/(1<<24), float64(int(state>>16&0xffffff))/(1<<24)
		if x*x+y*y < 1 {
			inside++
		}
	}
	return inside
}

func prepare(round int) {
	seeds = nil
	for i := range 1000 {
		seeds = append(seeds, 1000*round+i)
	}
}

func work(round int) {
	total = sc.Parallelize(seeds).
		Map(func(seed int) int { return hits(seed, darts) }).
		Reduce(func(a, b int) int { return a + b })
}

func answer(round int) any { return total }
