package sci_test

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/scishell/scishell/internal/testenv"
	. "github.com/scishell/scishell/sci" //nolint:revive // tables read best as cells write them
)

type modelRow struct {
	S  *string
	X  *float64
	ID int
}

func nullsLast[T cmp.Ordered](a, b *T, sign int) int {
	switch {
	case a != nil && b != nil:
		return sign * cmp.Compare(*a, *b)
	case a != nil:
		return -1
	case b != nil:
		return 1
	}
	return 0
}

func TestTablesAgreeWithPlainLoops(t *testing.T) {
	texts := []string{"", "a", "a\x00", "ab", "abcdefgh", "abcdefghi", "abcdefgXi", "abcdefghijklmnop", "abcdefghijklmnoq", "é"}
	numbers := []float64{math.Inf(-1), -1.5, math.Copysign(0, -1), 0, 2}
	inFolder(t)
	session(t, func(sc *Session) {
		testenv.Check(t, func(t *rapid.T) {
			var rows []modelRow
			for id := range rapid.IntRange(0, 30).Draw(t, "rows") {
				rows = append(rows, modelRow{rapid.Ptr(rapid.SampledFrom(texts), true).Draw(t, "s"), rapid.Ptr(rapid.SampledFrom(numbers), true).Draw(t, "x"), id})
			}
			table := Parallelize(sc, rows).Repartition(3).Table()
			check := func(what string, got Table, want []int) {
				var ids []int
				for _, row := range As[struct{ ID int }](got).Collect() {
					ids = append(ids, row.ID)
				}
				if !slices.Equal(ids, want) {
					t.Fatalf("%s gave %v, not %v", what, ids, want)
				}
			}
			var sorted, sums, tops, pairs []int
			for _, row := range slices.SortedStableFunc(slices.Values(rows), func(a, b modelRow) int { return cmp.Or(nullsLast(a.S, b.S, -1), nullsLast(a.X, b.X, 1)) }) {
				sorted = append(sorted, row.ID)
			}
			for _, row := range rows {
				group := slices.DeleteFunc(slices.Clone(rows), func(other modelRow) bool { return nullsLast(row.S, other.S, 1) != 0 })
				sum := 0
				for _, other := range group {
					if sum += other.ID; row.S != nil && row.X != nil && nullsLast(row.X, other.X, 1) == 0 {
						pairs = append(pairs, 100*row.ID+other.ID)
					}
				}
				if group[0].ID == row.ID {
					sums = append(sums, sum)
					slices.SortStableFunc(group, func(a, b modelRow) int { return nullsLast(a.X, b.X, -1) })
					for _, top := range group[:min(2, len(group))] {
						tops = append(tops, top.ID)
					}
				}
			}
			check("OrderBy", table.OrderBy(Desc("S"), "X"), sorted)
			check("Agg", table.GroupBy("S").Agg(Sum("ID").As("ID")), sums)
			check("FirstBy", table.GroupBy("S").FirstBy(2, Desc("X")), tops)
			check("Join", table.Join(table, "S", "X").Select(Col("ID").Mul(100).Add(Col("_ID")).As("ID")), pairs)
		})
	}, "provenance", "off")
}

// TestLargeTables has more groups than are combined in memory, in a file of many partitions.
func TestLargeTables(t *testing.T) {
	const rows, keys = 700_000, 400_000
	random, members, totals := rand.New(rand.NewPCG(1, 2)), map[int][]string{}, map[int]int{}
	var content strings.Builder
	var order []int
	content.WriteString("key,x,note\n")
	for row := range rows {
		key, x := random.IntN(keys), random.IntN(1000)
		if members[key] == nil {
			order = append(order, key)
		}
		members[key], totals[key] = append(members[key], fmt.Sprint("big.csv:", 2+2*row)), totals[key]+x
		fmt.Fprintf(&content, "%d,%d,\"a note that goes\non, and on, and on\"\n", key, x)
	}
	inFolder(t, "big.csv", content.String())
	var spreads []string
	for _, settings := range [][]string{{"workers", "1"}, {"workers", "3", "memory", "64M"}} {
		session(t, func(sc *Session) {
			all := sc.ReadCSV("big.csv")
			sums := all.GroupBy("key").Agg(Sum("x").As("x"))
			got := As[struct{ Key, X int }](sums).Collect()
			same(t, "groups", len(got), len(order))
			for i, row := range got {
				if row.Key != order[i] || row.X != totals[row.Key] {
					t.Fatalf("row %d is %v, not %d with %d", i, row, order[i], totals[order[i]])
				}
			}
			for _, i := range []int{0, 1, len(order) / 2, len(order) - 1} {
				same(t, "lines", lines(sums.Why(i)), members[order[i]])
			}
			spreads = append(spreads, text(t, all.GroupBy(Col("key").Mod(3)).Agg(StdDev(Col("x").Div(7)), Median("x"))))
		}, settings...)
	}
	same(t, "floats under other settings", spreads[1], spreads[0])
}
