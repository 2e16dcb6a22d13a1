// Estimates π from darts thrown at a square. An OpenCL device counts those that land in the circle,
// and Go counts them again.
rounds, each := sc.Param("rounds", 4), sc.Param("darts", 1<<18)

type Darts struct{ X, Y []float32 }

var seeds []uint64
for i := range rounds {
	seeds = append(seeds, uint64(i))
}
darts := sc.Parallelize(seeds).Map(func(seed uint64) Darts {
	d, state := Darts{make([]float32, each), make([]float32, each)}, seed
	for i := range each {
		state = state*6364136223846793005 + 1442695040888963407
		d.X[i], d.Y[i] = float32(state>>40)/(1<<23)-1, float32(state>>16&0xffffff)/(1<<23)-1
	}
	return d
}).Ignore().Cache()

// %%
score := sc.OpenCLFile(sc.Beside("pi.cl")).MapKernel[Darts, int32]("score")
hits := darts.Map(score).Named("hits")

twin := darts.Map(func(d Darts) (inside int32) {
	for i, x := range d.X {
		if y := d.Y[i]; float32(x*x)+float32(y*y) < 1 {
			inside++
		}
	}
	return inside
})

fmt.Println("OpenCL:", hits.Collect())
fmt.Println("Go:    ", twin.Collect())
total := hits.Fold(0, func(sum int, n int32) int { return sum + int(n) })
fmt.Printf("π ≈ %.4f\n", 4*float64(total)/float64(rounds*each))
