package interp_test

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/scishell/scishell/internal/parcel"
	"github.com/scishell/scishell/interp"
)

// copied returns the names of the variables that Keep copies afresh.
func (s *session) copied() (names []string) {
	none := parcel.Rules{Special: func(reflect.Type) bool { return false }}
	for _, kept := range s.Keep(none) {
		for _, id := range kept.IDs {
			if !kept.Old {
				names = append(names, interp.NameOf(id))
			}
		}
	}
	return names
}

func TestAVariableIsCopiedOnlyIfACellCanHaveChangedIt(t *testing.T) {
	const setup = `
type Count int
func (c *Count) Bump() { *c++ }
func (c Count) Twice() int { return 2 * int(c) }
type Row struct { Name string; N Count; Cells [2]int; More []int }
type Shown struct{}
func (Shown) String() string { rows[0].N++; return "" }
rows, names, byName := []Row{{More: []int{1}}}, []string{"a"}, map[string]int{"a": 1}
func peek() string { return rows[0].Name + names[0] }
func poke[T any]() { rows[0].N = 7 }
func lend() []string { return names }
later := func() { byName["b"]++ }
inner := []int{1}
closed := struct{ c chan int; inner []int }{make(chan int), inner}`
	s := newSession(t, nil)
	s.run(setup)
	s.copied()
	for cell, want := range map[string]string{
		`fmt.Print(len(rows), rows[0].Name, rows[0].Cells, rows[:1][0].More[0], rows[0].N.Twice())`: "",
		`for i, name := range names { fmt.Print(i, name) }`:                                         "",
		`for name := range byName { if n, ok := byName[name]; ok { fmt.Print(-n) } }`:               "",
		`fmt.Print(time.Second)`:                     "",
		`rows[0].Name = "b"`:                         "rows",
		`(rows[0].Cells[1])++`:                       "rows",
		`rows[0].N.Bump()`:                           "rows",
		`{ bump := rows[0].N.Bump; bump() }`:         "rows",
		`fmt.Sscan("3", &rows[0].N)`:                 "rows",
		`clear(rows[0].Cells[:])`:                    "rows",
		`for _, row := range rows { row.More[0]++ }`: "rows",
		`for rows[0].Cells[0] = range 3 {}`:          "rows",
		`poke[int]()`:                                "rows",
		`fmt.Print(Shown{})`:                         "rows",
		`lend()[0] = "z"`:                            "names",
		`{ _ = append(names[:0], "y") }`:             "names",
		`delete(byName, "b")`:                        "byName",
		`later()`:                                    "byName",
		`closed.inner[0]++`:                          "byName inner names rows",
	} {
		s.run(cell)
		got := slices.DeleteFunc(s.copied(), func(name string) bool { return name == "later" || name == "closed" })
		if slices.Sort(got); strings.Join(got, " ") != want {
			t.Errorf("after %s: copied %q, want %q", cell, got, want)
		}
	}
}
