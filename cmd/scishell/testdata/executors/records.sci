func show[T any](ds Dataset[T]) {
	data, _ := json.Marshal(ds.Collect())
	fmt.Printf("%v: %.100s %x\n", ds, data, sha1.Sum(data))
}

func upTo(n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = i
	}
	return all
}

func add(a, b int) int { return a + b }

// %%
// Several files give several partitions, so these shuffles take all their rounds.
lines := sc.TextFile("text/*")
words := lines.FlatMap(strings.Fields).Named("words")
counts := words.Map(func(w string) Pair[string, int] { return Pair[string, int]{w, 1} }).ReduceByKey(add).Named("counts")
show(counts)
fmt.Println(counts.Why(3).Sources(), lines.Impact(1))
counts.Show(3)
counts.SaveText("counts.txt")
show(words.Distinct())
fmt.Println(words.CountByValue()[:3], words.Top(3, func(w string) int { return len(w) }))
show(words.SortByDesc(func(w string) int { return len(w) }))

// %%
numbers := sc.Parallelize(upTo(500)).Repartition(5)
byDigit := numbers.KeyBy(func(n int) int { return n % 10 }).MapValues(func(n int) float64 { return 1 / float64(n+1) })
squares := numbers.Filter(func(n int) bool { return n < 14 }).Map(func(n int) Pair[int, string] { return Pair[int, string]{n * n % 13, strconv.Itoa(n)} })
show(byDigit.AggregateByKey([]float64{0}, func(sums []float64, x float64) []float64 { sums[0] += x; return sums }, func(a, b []float64) []float64 { return append(a, b...) }))
show(byDigit.GroupByKey())
show(byDigit.CoGroup(squares))
show(byDigit.FullJoin(squares))
show(byDigit.SubtractByKey(squares).Values())
show(numbers.Intersect(squares.Keys()))
show(numbers.Zip(numbers.Repartition(3).ZipWithIndex()))
show(squares.Cartesian(squares))
show(numbers.Sample(0.1, 7).Union(numbers, sc.Parallelize([]int{-1})))
show(numbers.MapPartitions(func(all []int) []int { return all[:2] }))
fmt.Println(byDigit.Values().Reduce(func(a, b float64) float64 { return a + b }), numbers.Fold("", func(s string, n int) string { return s[len(s)/2:] + strconv.Itoa(n) }))
fmt.Println(numbers.Take(3), numbers.Filter(func(n int) bool { return n > 250 }).First(), numbers.Filter(func(n int) bool { return n < 0 }).Distinct().Count())

// Little input is shuffled by one task.
few := sc.Parallelize([]Pair[string, int]{{"a", 1}, {"b", 2}, {"a", 3}})
show(few.Join(few).FlatMapValues(func(j Joined[int, int]) []int { return []int{j.Left, j.Right} }))

// %%
// A cached dataset is computed once, whichever cell asks for it.
calls := sc.Counter()
cached := numbers.Map(func(n int) int { calls.Add(1); return n * 3 }).Ignore().Cache()
fmt.Println(cached.Count(), calls)

// %%
fmt.Println(cached.Reduce(add), cached.Filter(func(n int) bool { return n%2 == 0 }).Count(), calls)

// %%
// Lineage that is too large to lie in the database goes through the store.
peaks := sc.ReadBED("peaks.bed")
wide := peaks.Filter(func(p Interval) bool { return p.Start*7919%13 < 6 }).Schema([]string{"name"}, func(p Interval) [][]any { return [][]any{{p.Name}} })
perChrom := wide.Map(func(p Interval) Pair[string, int] { return Pair[string, int]{p.Chrom, p.End - p.Start} }).ReduceByKey(add)
show(perChrom)
fmt.Println(len(perChrom.Why(1).Sources()), wide.Count(), wide.Why(1000).Sources())
show(counts.Keys().Persist())
