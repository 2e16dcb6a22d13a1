package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/scishell/scishell/internal/testenv"
)

// randomFlow is a script of random pipelines, and what the model says that it prints.
type randomFlow struct {
	files   []string
	script  string
	results [][]modelRecord
	inputs  [][]modelRecord
}

func newRandomFlow(seed uint64, pipelines int) (flow randomFlow) {
	random := rand.New(rand.NewPCG(seed, 0))
	// Dealing the steps from a shuffled deck makes sure that each turns up.
	var deck []int
	flow.script = modelPrelude
	for n := range pipelines {
		var names []string
		var datasets [][]modelRecord
		add := func(code string, records []modelRecord) {
			names, datasets = append(names, fmt.Sprint("d", len(names))), append(datasets, records)
			flow.script += names[len(names)-1] + " := " + code + "\n"
		}
		flow.script += "// %%\n"
		for _, side := range []string{"left", "right"} {
			folder := fmt.Sprint(side, n)
			files, records := modelInput(random, folder)
			flow.files = append(flow.files, files...)
			add(`sc.TextFile("`+folder+`/*").Map(parse)`, records)
		}
		for range 4 {
			if len(deck) == 0 {
				deck = random.Perm(len(modelSteps))
			}
			step, a, b, number := modelSteps[deck[0]], len(names)-1, random.IntN(len(names)), random.IntN(3)
			if records := step.apply(datasets[a], datasets[b], number); len(records) <= 60 {
				flow.script += fmt.Sprintln("N =", number)
				code := regexp.MustCompile(`\bA\b`).ReplaceAllString(step.code, names[a])
				add(regexp.MustCompile(`\bB\b`).ReplaceAllString(code, names[b]), records)
				deck = deck[1:]
			}
		}
		flow.script += fmt.Sprintf("report(%d, d0, %s)\n", n, names[len(names)-1])
		flow.results, flow.inputs = append(flow.results, datasets[len(datasets)-1]), append(flow.inputs, datasets[0])
	}
	flow.script = strings.Replace(flow.script, "// %%", modelReport+"// %%", 1)
	return flow
}

const modelReport = `
traced := sc.Param("traced", true)
func report(n int, input, result Dataset[P]) {
	var out struct { Records []P; Count int; Why [][]Source; Reached []bool }
	out.Count, out.Records = result.Count(), result.Collect()
	if traced {
		saved := fmt.Sprint("result", n, ".txt")
		result.SaveText(saved)
		for i := range out.Records { out.Why = append(out.Why, result.Why(i).Sources()) }
		for i := range input.Count() {
			impact, _ := json.Marshal(input.Impact(i))
			out.Reached = append(out.Reached, strings.Contains(string(impact), saved))
		}
	}
	json.NewEncoder(os.Stdout).Encode(out)
}
`

func (flow randomFlow) check(t *testing.T, output string, traced bool) {
	decoder := json.NewDecoder(strings.NewReader(output))
	for n, want := range flow.results {
		var got struct {
			Records []struct{ Key, Value int }
			Count   int
			Why     [][]source
			Reached []bool
		}
		if err := decoder.Decode(&got); err != nil {
			t.Fatal(err)
		}
		what := "pipeline" + strings.Split(flow.script, "// %%")[n+1]
		if len(got.Records) != len(want) || got.Count != len(want) {
			t.Fatalf("%s counts %d and gives %v, want %v", what, got.Count, got.Records, want)
		}
		used := map[source]bool{}
		for i, r := range want {
			wantSame(t, fmt.Sprint(what, "record ", i), []int{got.Records[i].Key, got.Records[i].Value}, r.key, r.value)
			if maps.Copy(used, r.from); traced {
				wantSame(t, fmt.Sprint(what, "sources of ", i), got.Why[i], slices.SortedFunc(maps.Keys(r.from), func(a, b source) int {
					return cmp.Or(cmp.Compare(a.Path, b.Path), cmp.Compare(a.Line, b.Line))
				})...)
			}
		}
		if traced {
			var reached []bool
			for _, r := range flow.inputs[n] {
				reached = append(reached, used[slices.Collect(maps.Keys(r.from))[0]])
			}
			wantSame(t, what+"input lines that reach the result", got.Reached, reached...)
		}
	}
}

func TestRandomPipelinesAgreeWithANaiveModel(t *testing.T) {
	seed := uint64(0)
	for _, tier := range []string{"never", "always"} {
		for _, level := range []string{"full", "lineage", "off"} {
			for _, limits := range [][]string{{"--workers=1"}, {"--workers=5", "--memory=1K"}} {
				seed++
				flow := newRandomFlow(seed, 16)
				flags := append([]string{"--compile=" + tier, "--provenance=" + level, fmt.Sprint("-ptraced=", level != "off")}, limits...)
				t.Run(strings.Join(flags, " "), func(t *testing.T) {
					t.Parallel()
					if tier == "always" {
						needCompiler(t)
					}
					p := newProject(t)
					p.write(flow.files...)
					for range 2 { // the second session reuses what the first persisted
						got := p.run(flow.script, flags...)
						if got.status != 0 || strings.Contains(got.stderr, "running interpreted") {
							t.Fatal(got.stderr)
						}
						flow.check(t, got.stdout, level != "off")
					}
				})
			}
		}
	}
}

func needCompiler(t *testing.T) {
	if testenv.Tool(t, "gcc"); runtime.GOOS != "linux" {
		testenv.Missing(t, "the native tier needs Linux")
	}
}

func TestALargeIdleResultIsLetGoAndComputedAgain(t *testing.T) {
	t.Parallel()
	const script = `
rows := sc.Parallelize([]int{2, 1, 3}).Map(func(n int) Pair[int, string] { fmt.Print("+"); return Pair[int, string]{n, strings.Repeat("x", 12<<20)} })
sorted := rows.SortBy(func(p Pair[int, string]) int { return p.Key })
fmt.Print(sorted.Count(), sorted.Keys().Collect())
sc.Parallelize([]int{0}).Count()
fmt.Print(sorted.Keys().Collect(), sorted.Count())
fmt.Print(strings.Contains(sorted.Why(0).String(), "#1[1]"))`
	p := newProject(t)
	wantSame(t, "at level lineage", []string{p.output(script, "--provenance=lineage", "--compile=never")}, "+++3 [1 2 3]+++[1 2 3] 3true")
	wantSame(t, "at level full", []string{p.output(script, "--compile=never")}, "+++3 [1 2 3][1 2 3] 3true")
}
