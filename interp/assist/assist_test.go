package assist

import (
	"os"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/scishell/scishell/internal/testenv"
	"github.com/scishell/scishell/interp/check"
)

const library = `// Package lib is a small library.
package lib

// Set is a lazy collection.
type Set[T any] struct{ hidden []T }
type Pair[K comparable, V any] struct {
	Key K // what is matched
	Value V
}

// Count counts the records.
func (s Set[T]) Count() int { return 0 }
func (s Set[T]) Filter(keep func(T) bool) Set[T] { return s }

// Map applies f to each record.
func Map[T, U any](s Set[T], f func(T) U) Set[U] { return Set[U]{} }
func Keys[K comparable, V any](s Set[Pair[K, V]]) Set[K] { return Set[K]{} }
func Sum[T int | float64](s Set[T]) (sum T) { return }
func Of[T any](records ...T) Set[T] { return Set[T]{} }
func Keep(pattern string) bool { return true }
`

func assistant(t testing.TB) *Assistant {
	t.Helper()
	source := fstest.MapFS{"lib.go": {Data: []byte(library)}}
	checker, err := check.New(&check.Library{Path: "example/lib", Source: source})
	if err != nil {
		t.Fatal(err)
	}
	cell, err := checker.Check(check.Source{File: "cell1", Text: `
type Base struct{ id int }
type Tree struct { Base; Gene string; Taxa int }
func (t *Tree) Grow() {}
trees, total := Of(Tree{}), 0`})
	if err != nil {
		t.Fatal(err)
	}
	cell.Commit()
	return New(checker, source, func() []string { return []string{"file", "name"} }, func() []string { return nil })
}

func TestComplete(t *testing.T) {
	a := assistant(t)
	t.Chdir(t.TempDir())
	if err := os.CopyFS(".", fstest.MapFS{"my data/a.fa": {}, "my data/.hidden": {}, "ref.fa": {}}); err != nil {
		t.Fatal(err)
	}
	const taxa = "trees.Map(func(t Tree) int { return t.Taxa })"
	for before, want := range map[string]string{
		"tr":            "trees true",
		"trees.":        "Count Filter Map",
		"trees.\n\tfil": "Filter",
		taxa + ".":      "Count Filter Map Sum",
		taxa + ".Filter(func(size int) bool { return si":                             "size",
		"trees.Map(func(t Tree) Pair[string, int] { return Pair[string, int]{} }).K": "Keys",
		"trees.Map(func(t Tree) int { return t.":                                     "Base Gene Taxa id Grow",
		"trees.Filter(func(t Tree) bool {\n\tif t.Ta":                                "Taxa",
		"for _, t := range []Tree{{}} {\n\tswitch {\n\tcase t.G":                     "Gene Grow",
		"func f(tree Tree) { tree.Ge":                                                "Gene",
		"type Forest struct{}\nvar x For":                                            "Forest",
		"trees.Map(func(t Tr":                                                        "Tree",
		"Tree{Ge":                                                                    "Gene",
		"strings.HasP":                                                               "HasPrefix",
		"strcon":                                                                     "strconv",
		"s := \"a\"\ns.":                                                             "",
		"nothing.":                                                                   "",
		"1.":                                                                         "",
		"// tr":                                                                      "",
		`import "encoding/js`:                                                        "encoding/json",
		`f("my d`:                                                                    "my data/",
		`f("my data/`:                                                                "a.fa",
		`f("cat \"x\" r`:                                                             "ref.fa",
		"sc.FilePairs(`*`).Run(`cat {{file":                                          "file}} file1}} file2}}",
		"f(`cat {{f":                                                                 "file}}",
		"//sci:include r":                                                            "ref.fa",
	} {
		word, choices := a.Complete(before)
		var got []string
		for _, choice := range choices {
			got = append(got, choice.Text)
		}
		if strings.Join(got, " ") != want || !strings.HasSuffix(before, word) {
			t.Errorf("%q: %q could be %q, want %s", before, word, got, want)
		}
	}
	if _, choices := a.Complete("trees.M"); !slices.Equal(choices, []Choice{{"Map", "func(f func(Tree) U) Set[U]"}}) {
		t.Errorf("got %q", choices)
	}
}

func TestSignature(t *testing.T) {
	a := assistant(t)
	for before, want := range map[string]string{
		"trees.Map(":                         "Map(f func(Tree) U) Set[U]",
		`strings.Repeat(string("(") + "a", `: "Repeat(s string, count int) string",
		"Of[[]int](":                         "Of[T any](records ...T) Set[T]",
		"trees.Filter(func(t Tree) bool {":   "",
		"total * (":                          "",
	} {
		if got := a.Signature(before); got != want {
			t.Errorf("%q: got %q, want %q", before, got, want)
		}
	}
}

func TestTypeOf(t *testing.T) {
	a := assistant(t)
	for code, want := range map[string]string{
		"trees.Map(func(t Tree) string { return t.Gene })": "Set[string]",
		`strconv.Atoi("1")`: "(int, error)", "1.5": "float64", "new(Tree).Grow()": "no value",
		"Base":   "type Base struct {\n    id  int\n}",
		"totl":   "undefined: totl (did you mean total?)",
		"x := 1": "that is not an expression, so it has no type",
	} {
		got, err := a.TypeOf(code)
		if err != nil {
			got = err.Error()
		}
		if got != want {
			t.Errorf("%s: got %q, want %q", code, got, want)
		}
	}
}

func TestDoc(t *testing.T) {
	testenv.Tool(t, "go")
	a := assistant(t)
	for topic, want := range map[string]string{
		"":                       "Package lib is a small library.",
		"Map":                    "func Map[T, U any](s Set[T], f func(T) U) Set[U]\n    Map applies f to each record.",
		"trees.Map":              "Map applies",
		"Pair":                   "    Key    K  // what is matched\n    Value  V\n}",
		"Set.Map":                "Map applies",
		"Count":                  "func (Set[T]) Count() int\n    Count counts the records.",
		"Set":                    "  .Keys() Set[K]",
		"trees":                  "  .Filter(keep func(Tree) bool) Set[Tree]",
		"strings.Cut":            "Cut slices s around",
		"strings.Builder.String": "func (*Builder) String() string",
		"encoding/json":          "Marshal",
		"append":                 "appends elements",
		"Cuont":                  "nothing is called Cuont (did you mean Count?)",
	} {
		got, err := a.Doc(topic, 80)
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, want) {
			t.Errorf("%s: want %q in:\n%s", topic, want, got)
		}
	}
}

// FuzzHalfTypedCode holds that no text upsets the assistant, or changes what the session knows.
func FuzzHalfTypedCode(f *testing.F) {
	f.Add("for _, t := range trees.Map(func(t Tree) int { if t.Taxa > f[int](`a")
	f.Add("func (t Tree) Prune() { t.")
	a := assistant(f)
	f.Fuzz(func(t *testing.T, before string) {
		if word, _ := a.Complete(before); !strings.HasSuffix(before, word) {
			t.Errorf("the word %q does not end the text", word)
		}
		a.Signature(before)
		if _, choices := a.Complete("new(Tree)."); len(choices) != 5 {
			t.Errorf("Tree now has %q", choices)
		}
	})
}
