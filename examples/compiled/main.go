// Compiled shows package sci in an ordinary Go program. It counts the sequences of FASTA files by
// their first base, and says which lines the most common one came from.
//
//	go run ./examples/compiled 'examples/quickstart/data/*.fasta'
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"

	"github.com/scishell/scishell/sci"
)

func main() {
	if len(os.Args) != 2 {
		fmt.Fprintln(os.Stderr, "usage: compiled PATTERN")
		os.Exit(2)
	}
	if err := run(os.Args[1]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(pattern string) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	return sci.Do(ctx, sci.SessionOptions{Name: "first bases"}, func(sc *sci.Session) {
		sequences := sc.ReadFASTA(pattern).Filter(func(s sci.Sequence) bool { return s.Residues != "" })
		ones := sci.Map(sequences, func(s sci.Sequence) sci.Pair[string, int] {
			return sci.Pair[string, int]{Key: s.Residues[:1], Value: 1}
		})
		counts := sci.ReduceByKey(ones, func(a, b int) int { return a + b })
		ranked := sci.SortByDesc(counts, func(p sci.Pair[string, int]) int { return p.Value }).Named("ranked")
		ranked.Show()
		for _, source := range ranked.Why(0).Sources() {
			fmt.Printf("%s:%d\n", source.Path, source.Line)
		}
	})
}
