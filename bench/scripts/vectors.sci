// Stir each of many cached vectors in C++, and add them up there.
count, length := sc.Param("vectors", 1024), sc.Param("length", 1<<16)
record := sc.Param("record", false)

type Vector struct{ Data []uint32 }

lib := sc.Native("kernels", "vectors").Include(sc.Param("peers", "."))
lib.Flags("-include", "stir.h")
stir := lib.MapKernel[Vector, Vector]("stir", `stir_values(in.Data.data(), in.Data.size()); return in;`)
add := lib.ReduceKernel[Vector]("add", `for (size_t i = 0; i < a.Data.size(); i++) a.Data[i] += b.Data[i]; return a;`)
fill := lib.MapKernel[[]int, Vector]("fill", `
	Vector v{sci::Slice<uint32_t>(in[1])};
	for (int64_t i = 0; i < in[1]; i++) v.Data[i] = uint32_t(in[0] + i) * 2654435761u;
	return v;`)
var vectors Dataset[Vector]
var total Vector

func prepare(round int) {
	if round > 0 {
		vectors.Uncache()
	}
	var ranges [][]int
	for v := range count {
		ranges = append(ranges, []int{round + v*length, length})
	}
	vectors = sc.Parallelize(ranges).Repartition((count + 31) / 32).Map(fill).Ignore().Cache()
	vectors.Count()
}

func work(round int) {
	stirred := vectors.Map(stir)
	if !record {
		stirred.Ignore()
	}
	total = stirred.Reduce(add)
}

func answer(round int) any {
	sum := uint32(0)
	for _, x := range total.Data {
		sum = 31*sum + x
	}
	return sum
}
