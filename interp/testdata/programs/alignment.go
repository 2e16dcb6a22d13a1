// Pairwise alignment, a distance matrix, and a tree by average linkage.
package main

import (
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"text/tabwriter"
)

type Scoring struct{ Match, Mismatch, Gap int }

func (s Scoring) align(a, b string) (top, bottom []byte) {
	score := make([][]int, len(a)+1)
	for i := range score {
		score[i] = make([]int, len(b)+1)
		score[i][0] = i * s.Gap
	}
	pair := func(i, j int) int {
		if a[i-1] == b[j-1] {
			return s.Match
		}
		return s.Mismatch
	}
	for j := 1; j <= len(b); j++ {
		score[0][j] = j * s.Gap
		for i := 1; i <= len(a); i++ {
			score[i][j] = max(score[i-1][j-1]+pair(i, j), score[i-1][j]+s.Gap, score[i][j-1]+s.Gap)
		}
	}
	for i, j := len(a), len(b); i > 0 || j > 0; {
		switch {
		case i > 0 && j > 0 && score[i][j] == score[i-1][j-1]+pair(i, j):
			i, j = i-1, j-1
			top, bottom = append(top, a[i]), append(bottom, b[j])
		case i > 0 && score[i][j] == score[i-1][j]+s.Gap:
			i--
			top, bottom = append(top, a[i]), append(bottom, '-')
		default:
			j--
			top, bottom = append(top, '-'), append(bottom, b[j])
		}
	}
	slices.Reverse(top)
	slices.Reverse(bottom)
	return
}

type Clade struct {
	members []int
	height  float64
	kids    []*Clade
}

func (c *Clade) String() string {
	if c.kids == nil {
		return string(rune('A' + c.members[0]))
	}
	var parts []string
	for _, kid := range c.kids {
		parts = append(parts, fmt.Sprintf("%v:%.3f", kid, c.height-kid.height))
	}
	return "(" + strings.Join(parts, ",") + ")"
}

func main() {
	sequences := [...]string{"GATTACAGATTACCA", "GATTACAGTTACA", "GCATGCAGATTACGA", "GCATGCTGATACGA", "TTGATTACAGATTA"}
	var distance [len(sequences)][len(sequences)]float64
	var clades []*Clade
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', tabwriter.AlignRight)
	for i, a := range sequences {
		for j, b := range sequences {
			top, bottom := Scoring{2, -1, -2}.align(a, b)
			for k := range top {
				if top[k] != bottom[k] {
					distance[i][j] += 1 / float64(len(top))
				}
			}
			fmt.Fprintf(table, "%.3f\t", distance[i][j])
		}
		fmt.Fprintln(table)
		clades = append(clades, &Clade{members: []int{i}})
	}
	table.Flush()
	for len(clades) > 1 {
		best, x, y := math.Inf(1), 0, 0
		for i, a := range clades {
			for j, b := range clades[:i] {
				var sum float64
				for _, m := range a.members {
					for _, n := range b.members {
						sum += distance[m][n]
					}
				}
				if mean := sum / float64(len(a.members)*len(b.members)); mean < best {
					best, x, y = mean, i, j
				}
			}
		}
		clades[y] = &Clade{slices.Concat(clades[x].members, clades[y].members), best / 2, []*Clade{clades[y], clades[x]}}
		clades = slices.Delete(clades, x, x+1)
	}
	fmt.Println(clades[0])
}
