// Count each word of a text.
data := sc.Param("data", ".")
var counts []Pair[string, int]

func prepare(round int) {}

func work(round int) {
	counts = sc.TextFile(fmt.Sprintf("%s/text-%d.txt", data, round)).
		FlatMap(func(line string) []string { return strings.Fields(line) }).
		Map(func(word string) Pair[string, int] { return Pair[string, int]{word, 1} }).
		ReduceByKey(func(a, b int) int { return a + b }).
		Collect()
}

func answer(round int) any {
	sum := 0
	for _, count := range counts {
		sum += count.Value * count.Value * (len(count.Key) + int(count.Key[0]))
	}
	return fmt.Sprint(len(counts), " ", sum)
}
