// Doubles vectors and adds them up, in C++. The two functions are in kernels/vectorOps.cpp.
type Vector struct{ Data []int32 }

lib := sc.Native(sc.Beside("kernels"), "vectorOps")
twice := lib.MapKernel[Vector, Vector]("twice")
add := lib.ReduceKernel[Vector]("add")

vectors := sc.Parallelize([]Vector{{[]int32{1, 2, 3, 4}}, {[]int32{10, 20, 30, 40}}})
fmt.Println(vectors.Map(twice).Reduce(add).Data)
