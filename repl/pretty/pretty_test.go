package pretty

import (
	"errors"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/scishell/scishell/internal/display"
)

func printed(t *testing.T, value any, width int) string {
	t.Helper()
	var out strings.Builder
	if err := Write(&out, reflect.ValueOf(value), width); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

type tree struct {
	Gene string
	taxa int
	took time.Duration
}

type node struct {
	N    int
	Next *node
}

func TestLayouts(t *testing.T) {
	type joined struct {
		Key   int
		Right *tree
	}
	ring := &node{N: 1}
	ring.Next = ring
	for _, c := range []struct {
		value any
		want  string
	}{
		{nil, "nil"}, {1.5, "1.5"}, {(*time.Time)(nil), "nil"}, {90 * time.Second, "1m30s"},
		{errors.New("no\x1b"), `error: no\x1b`}, {"a\tb\n", `"a\tb\n"`}, {">a\nACGT\r\n", ">a\nACGT\\r"},
		{[]byte("hi"), `[]byte("hi")`}, {[]string{"a b", ""}, `["a b" ""]`}, {[]tree{}, "[]"},
		{map[string]int{"b": 2, "a": 1}, `map["a":1 "b":2]`}, {map[float64]int{math.NaN(): 1}, "map[NaN:1]"},
		{[]any{ring}, "[&{N:1 Next:<cycle>}]"},
		{&tree{"g", 3, time.Second}, `
Gene  taxa  took
----  ----  ----
g        3  1s`},
		{tree{Gene: strings.Repeat("x", 50)}, `
Field  Value
-----  -------------------------------------------
Gene   xxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxx…
taxa   0
took   0s`},
		{[]joined{{1, &tree{"g", 3, 0}}, {2, nil}}, `
#  Key  Right.Gene  Right.taxa  Right.took
-  ---  ----------  ----------  ----------
0    1  g                    3  0s
1    2`},
		{map[int]tree{10: {Gene: "b"}, 9: {Gene: "a"}}, `
Key  Gene  taxa  took
---  ----  ----  ----
  9  a        0  0s
 10  b        0  0s`},
	} {
		if got, want := printed(t, c.value, 50), strings.TrimPrefix(c.want, "\n")+"\n"; got != want {
			t.Errorf("%T: got\n%swant\n%s", c.value, got, want)
		}
	}
}

type shout string

func (s shout) String() string { return string(s) }

func TestHugeAndCyclicValuesAreBoundedAndMarked(t *testing.T) {
	const many = 100_000
	counts := map[int]int{}
	var chain *node
	for i := range many {
		counts[i], chain = i, &node{i, chain}
	}
	var doubling any = "\x1b"
	for range 80 {
		doubling = []any{doubling, doubling}
	}
	selfish := map[string]any{"long": strings.Repeat("é", many)}
	selfish["me"] = selfish

	for _, value := range []any{
		make([]int, many), make([]tree, many), make([]byte, many), make([][]string, many), &[many]int{},
		strings.Repeat("A", many), strings.Repeat("A\n", many), shout(strings.Repeat("\x1b[2J", many)),
		counts, []map[int]int{counts}, chain, doubling, selfish,
	} {
		got := printed(t, value, 80)
		if len(got) > 2*maxDescription || !strings.Contains(got, display.Ellipsis) || got != display.EscapeLines(got) {
			t.Errorf("%T: %d bytes: %.300q", value, len(got), got)
		}
	}
	if got := printed(t, counts, 80); !strings.HasSuffix(got, " 19     19\n… cut: showing 20 of 100000 entries\n") {
		t.Errorf("the least keys do not come first:\n%s", got)
	}
}
