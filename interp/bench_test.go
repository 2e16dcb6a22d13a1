package interp_test

import (
	"fmt"
	"testing"
)

func BenchmarkFirstCell(b *testing.B) {
	for b.Loop() {
		s, _ := newFlow(b)
		s.run(`fmt.Println(sc.Range(3).Map(func(i int) int { return i * i }).Count())`)
	}
}

// BenchmarkSmallCell runs cells in a session that has had a thousand already.
func BenchmarkSmallCell(b *testing.B) {
	s, _ := newFlow(b)
	s.run("x0 := 0")
	cell := func(i int) {
		s.run(fmt.Sprintf("type T%[1]d struct{ n int }; func f%[1]d(t T%[1]d) int { return t.n + 1 }; x%[1]d := f%[1]d(T%[1]d{x%[2]d}); fmt.Println(x%[1]d)", i, i-1))
	}
	i := 1
	for ; i < 1000; i++ {
		cell(i)
	}
	for ; b.Loop(); i++ {
		cell(i)
	}
}

func BenchmarkLoops(b *testing.B) {
	for name, body := range map[string]string{
		"arithmetic": "sum = (sum + i*i) % 7",
		"slice":      "sum += xs[i&3]",
		"map":        "m[i&3]++",
		"call":       "sum = add(sum, i)",
		"package":    "sum += len(fmt.Sprint(i))",
	} {
		b.Run(name, func(b *testing.B) {
			s := newSession(b, nil)
			s.run(`func add(a, b int) int { return a + b }; func loop(n int, xs []int, m map[int]int) (sum int) { for i := range n { ` + body + ` }; return }`)
			b.ResetTimer()
			s.run(fmt.Sprintf("loop(%d, []int{1, 2, 3, 4}, map[int]int{})", b.N))
		})
	}
}
