package provenance_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/internal/slice"
	"github.com/scishell/scishell/internal/testenv"
	. "github.com/scishell/scishell/provenance" //nolint:revive // the tests speak in little but its facts
	"github.com/scishell/scishell/store/packed"
)

// modelled is a dataset with, for each record, the lines of in.txt that it descends from.
type modelled struct {
	id     DatasetID
	starts []int
	lines  []map[int]bool
}

func (m modelled) address(record int, whole bool) (partition, index int) {
	if whole {
		return Whole, record
	}
	p, _ := slices.BinarySearch(m.starts, record+1)
	return p - 1, record - m.starts[p-1]
}

func TestRandomDataflowsAgreeWithANaiveModel(t *testing.T) {
	base := newFlow(t)
	testenv.Check(t, func(t *rapid.T) {
		f := base.nextSession()
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 1))
		scale := rapid.SampledFrom([]int{3, 3, 30, 30, 600}).Draw(t, "scale")
		var all []modelled
		for step := range rapid.IntRange(2, 5).Draw(t, "steps") {
			var inputs []modelled
			for range min(step, 1+random.IntN(2)) {
				inputs = append(inputs, all[random.IntN(step)])
			}
			m := modelled{starts: []int{0}}
			m.id = f.declare(Dataset{Op: "Step", Values: Nowhere, Partitions: 3, Inputs: slice.Map(inputs, func(m modelled) DatasetID { return m.id })})
			for p := range 3 {
				part := Partition{Dataset: m.id, Index: p, Count: random.IntN(scale) + p%2}
				if step == 0 {
					part.Spans = []Span{{Path: "in.txt", Lines: packed.Sequence(int64(m.starts[p]+1), 1, part.Count)}}
				}
				f.Partition(part)
				m.starts = append(m.starts, m.starts[p]+part.Count)
			}
			for record := range m.starts[3] {
				if m.lines = append(m.lines, map[int]bool{}); step == 0 {
					m.lines[record][record+1] = true
				}
			}
			for i, input := range inputs {
				wholeChild, wholeParent := random.IntN(2) == 0, random.IntN(2) == 0
				ends := map[[2]int][2][]int{}
				for range random.IntN(2 * len(m.lines)) {
					child, parent := random.IntN(len(m.lines)), random.IntN(len(input.lines))
					maps.Copy(m.lines[child], input.lines[parent])
					childPart, child := m.address(child, wholeChild)
					parentPart, parent := input.address(parent, wholeParent)
					key := [2]int{childPart, parentPart}
					ends[key] = [2][]int{append(ends[key][0], child), append(ends[key][1], parent)}
				}
				for key, e := range ends {
					f.Edges(Edges{Dataset: m.id, Input: i, ChildPartition: key[0], ParentPartition: key[1], Children: packed.Of(e[0]), Parents: packed.Of(e[1])})
				}
			}
			all = append(all, m)
		}
		last := all[len(all)-1]
		f.Saved(Saved{Session: f.session, Path: "out.txt", Record: RecordID{Dataset: last.id, Partition: Whole}, Lines: packed.Sequence(1, 1, len(last.lines))})

		line := func(s Source) int { return s.Line }
		for range 3 {
			record := random.IntN(len(last.lines))
			if got, want := slice.Map(f.why(last.id, record).Sources(), line), slices.Sorted(maps.Keys(last.lines[record])); !slices.Equal(got, want) {
				t.Fatalf("record %d comes from lines %v, want %v", record, got, want)
			}
			from := random.IntN(len(all[0].lines))
			var want []int
			for record, lines := range last.lines {
				if lines[from+1] {
					want = append(want, record+1)
				}
			}
			if got := slice.Map(f.impact(all[0].id, from).Saved(), line); !slices.Equal(got, want) {
				t.Fatalf("line %d reaches lines %v, want %v", from+1, got, want)
			}
		}
	})
}

type gene struct {
	Name string
	Size int
}

// diamond joins two views of one file, and returns its first and last dataset.
func diamond(f *flow) (lines, joined DatasetID) {
	lines = f.text("genes.txt", "a 5", "b 70", "c 90")
	genes := f.step(Dataset{Op: "Map", Name: "genes", Inputs: []DatasetID{lines}}, 3, []gene{{"a", 5}, {"b", 70}, {"c", 90}}, oneToOne(3)...)
	big := f.step(Dataset{Op: "Filter", Name: "big", Inputs: []DatasetID{genes}, Values: InParents, Captured: []Capture{{Name: "least", Value: "50"}}},
		2, nil, [3]int{0, 0, 1}, [3]int{0, 1, 2})
	hidden := f.step(Dataset{Op: "Map", Inputs: []DatasetID{genes}, Values: Nowhere}, 3, nil, oneToOne(3)...)
	return lines, f.step(Dataset{Op: "Join", Name: "pairs", Inputs: []DatasetID{big, hidden}}, 1, []string{"b+c"}, [3]int{0, 0, 0}, [3]int{1, 0, 2})
}

func TestTheTreeShowsASharedAncestorOnce(t *testing.T) {
	f := newFlow(t)
	_, joined := diamond(f)
	expect(t, "tree", f.why(joined, 0).Tree(80), `● Join        pairs[0]  flow.sci:5  "b+c"
├─● Filter    big[0]    flow.sci:3  {Name: "b", Size: 70}
│ │   with least = 50
│ ● Map       genes     flow.sci:2  2 records
│ │   [1] {Name: "b", Size: 70}
│ │   [2] {Name: "c", Size: 90}
│ ● TextFile  #1        flow.sci:1  2 records
│ │   [1] "b 70"
│ │   [2] "c 90"
│ └─ genes.txt:2-3
└─● Map       #4[2]     flow.sci:4
  ○ Map       genes     flow.sci:2  see above`)
}

func TestImpactNamesTheStepThatDroppedARecord(t *testing.T) {
	f := newFlow(t)
	lines, _ := diamond(f)
	f.declare(Dataset{Op: "Filter", Name: "never computed", Inputs: []DatasetID{lines}, Values: InParents, Partitions: -1})
	var dropped []string
	for _, step := range f.impact(lines, 0).Steps() {
		if step.Dropped > 0 {
			dropped = append(dropped, step.Name)
		}
	}
	expect(t, "dropped by", strings.Join(dropped, ", "), "big, pairs")
}

func TestAPartlyComputedStepDropsOnlyWhereItRan(t *testing.T) {
	f := newFlow(t)
	numbers := f.declare(Dataset{Op: "Parallelize", Name: "numbers", Values: Nowhere, Partitions: 3})
	taken := f.declare(Dataset{Op: "Filter", Name: "taken", Inputs: []DatasetID{numbers}, Values: InParents, Partitions: 3})
	f.Partition(Partition{Dataset: numbers, Index: 0, Count: 1})
	f.Partition(Partition{Dataset: numbers, Index: 1, Count: 1})
	f.Partition(Partition{Dataset: taken, Index: 0})
	if tree := f.impact(numbers, 0).String(); !strings.Contains(tree, "dropped here") {
		t.Errorf("record 0 was dropped, but:\n%s", tree)
	}
	if tree := f.impact(numbers, 1).String(); strings.Contains(tree, "taken") {
		t.Errorf("record 1 never came to the filter, but:\n%s", tree)
	}
	_, err := f.tracer.Record(ctx, numbers, 2)
	expect(t, "error", fmt.Sprint(err), "record 2 of dataset numbers was not computed, only 0 to 1 were; an action such as Count computes all")
}

func TestLineagePassesThroughAReusedDataset(t *testing.T) {
	earlier := newFlow(t)
	lines, joined := diamond(earlier)
	f := earlier.nextSession()
	again := f.declare(Dataset{Op: "Join", Name: "again", Reuses: joined, Partitions: 1})
	last := f.step(Dataset{Op: "Map", Inputs: []DatasetID{again}}, 1, []int{7}, oneToOne(1)...)
	f.Saved(Saved{Session: f.session, Path: "out.txt", Record: RecordID{Dataset: last, Partition: Whole}, Lines: packed.Sequence(1, 1, 1)})

	trace := f.why(last, 0)
	expect(t, "sources", places(trace.Sources()), "genes.txt:2 genes.txt:3")
	if tree := trace.String(); !strings.Contains(tree, "again[0]") || !strings.Contains(tree, "computed in session "+ShortID(earlier.session)) {
		t.Errorf("the tree does not show the reuse:\n%s", tree)
	}
	forward := must(f.tracer.ImpactFrom(ctx, f.session, []Start{{Record: RecordID{Dataset: lines, Index: 1}, Count: 1}}))
	expect(t, "saved", places(forward.Saved()), "out.txt:1")
}

func TestImpactCrossesFromRecomputedStepsToReusedOnes(t *testing.T) {
	earlier := newFlow(t)
	numbers := earlier.step(Dataset{Op: "Map", Inputs: []DatasetID{earlier.text("in.txt", "1")}}, 1, []int{1}, oneToOne(1)...)
	f := earlier.nextSession()
	lines := f.text("in.txt", "1")
	again := f.declare(Dataset{Op: "Map", Inputs: []DatasetID{lines}, Reuses: numbers, Partitions: 1})
	f.Saved(Saved{Session: f.session, Path: "out.txt", Record: RecordID{Dataset: again, Partition: Whole}, Lines: packed.Sequence(1, 1, 1)})
	expect(t, "saved", places(f.impact(lines, 0).Saved()), "out.txt:1")
}

func TestSchemaRowsAreShown(t *testing.T) {
	f := newFlow(t)
	id := f.declare(Dataset{Op: "Parallelize", Values: InBlocks, Fields: []string{"MODEL", "SCORE"}, Partitions: 1})
	f.Partition(Partition{Dataset: id, Count: 2, Values: f.block([]int{1, 2}), Rows: f.block([][][]string{nil, {{"WAG", "-1"}, {"JTT", "-2"}}})})
	expect(t, "tree", f.why(id, 1).Tree(80), "● Parallelize  #1[1]  flow.sci:1  2\n    MODEL=WAG  SCORE=-1\n    MODEL=JTT  SCORE=-2")
}

func TestTheTreeIsBoundedAndHarmless(t *testing.T) {
	f := newFlow(t)
	hostile := strings.Repeat("\x1b[2J世界 \n\u202e", 500)
	last := f.text("first.txt", hostile)
	for i := range 300 {
		d := Dataset{Op: "Union", Name: hostile, Captured: []Capture{{Name: "x", Value: hostile}}, Inputs: []DatasetID{last, f.text(fmt.Sprint(i, "\a.txt"), "x")}}
		last = f.step(d, 1, []string{hostile}, [3]int{0, 0, 0}, [3]int{1, 0, 0})
	}
	trace := f.why(last, 0)
	if got := len(trace.Sources()); got != 301 {
		t.Errorf("%d sources, want 301", got)
	}
	for _, width := range []int{60, 80, 100} {
		lines := strings.Split(trace.Tree(width), "\n")
		if len(lines) > 150 {
			t.Errorf("the tree has %d lines", len(lines))
		}
		for _, line := range lines {
			if display.Width(line) > width || strings.ContainsFunc(line, display.Unsafe) {
				t.Fatalf("at width %d there is the line %q", width, line)
			}
		}
	}
}

func TestJSONHasEmptyListsAndNoNulls(t *testing.T) {
	f := newFlow(t)
	var got struct {
		Sources, Saved, Notes *[]any
		Steps                 []map[string]any
	}
	trace := f.why(f.run(f.groups("FileGroups", nil, []Group{{Name: "empty"}}), "", ".out").id, 0)
	if err := json.Unmarshal(must(json.Marshal(trace)), &got); err != nil {
		t.Fatal(err)
	}
	if got.Sources == nil || got.Saved == nil || got.Notes == nil || len(got.Steps) != 2 {
		t.Fatalf("got %+v", got)
	}
	step, task := got.Steps[1], got.Steps[1]["task"].(map[string]any)
	expect(t, "step", fmt.Sprintf("%v %q %v %v %v %v %v", step["op"], step["name"], step["command"], step["captured"], task["tools"], task["inputs"], task["env"]),
		`Run "" make empty.out [] [] [] []`)
}

func TestATraceCanBeInterrupted(t *testing.T) {
	f := newFlow(t)
	_, joined := diamond(f)
	stopped, stop := context.WithCancel(ctx)
	stop()
	if _, err := f.flushed().Why(stopped, RecordID{Dataset: joined}); !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v", err)
	}
}

// BenchmarkWhy traces through Map, Filter and ReduceByKey of 5 million lines, and then a Reduce of them all.
func BenchmarkWhy(b *testing.B) {
	const parts, each, keys = 50, 100_000, 100_000
	f := newFlow(b)
	random := rand.New(rand.NewPCG(1, 1))
	lines := f.declare(Dataset{Op: "TextFile", Values: Nowhere, Partitions: parts})
	parsed := f.declare(Dataset{Op: "Map", Inputs: []DatasetID{lines}, Values: Nowhere, Partitions: parts})
	kept := f.declare(Dataset{Op: "Filter", Inputs: []DatasetID{parsed}, Values: InParents, Partitions: parts})
	sums := f.declare(Dataset{Op: "ReduceByKey", Inputs: []DatasetID{kept}, Values: Nowhere, Partitions: 1})
	total := f.declare(Dataset{Op: "Reduce", Inputs: []DatasetID{sums}, Values: Nowhere, Partitions: 1})
	for p := range parts {
		var chosen, slots []int
		for i := range each {
			if random.IntN(10) > 0 {
				chosen, slots = append(chosen, i), append(slots, random.IntN(keys))
			}
		}
		all, some := packed.Sequence(0, 1, each), packed.Sequence(0, 1, len(chosen))
		f.Partition(Partition{Dataset: lines, Index: p, Count: each, Spans: []Span{{Path: "in.txt", Lines: packed.Sequence(int64(p*each+1), 1, each)}}})
		f.Partition(Partition{Dataset: parsed, Index: p, Count: each})
		f.Partition(Partition{Dataset: kept, Index: p, Count: len(chosen)})
		f.Edges(Edges{Dataset: parsed, ChildPartition: p, ParentPartition: p, Children: all, Parents: all})
		f.Edges(Edges{Dataset: kept, ChildPartition: p, ParentPartition: p, Children: some, Parents: packed.Of(chosen)})
		f.Edges(Edges{Dataset: sums, ChildPartition: Whole, ParentPartition: p, Children: packed.Of(slots), Parents: some})
	}
	f.Partition(Partition{Dataset: sums, Count: keys})
	f.Partition(Partition{Dataset: total, Count: 1})
	f.Edges(Edges{Dataset: total, Children: packed.Sequence(0, 0, keys), Parents: packed.Sequence(0, 1, keys)})
	f.flushed()
	for name, id := range map[string]DatasetID{"narrow": kept, "key": sums, "all": total} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				_ = f.why(id, 0).String()
			}
		})
	}
}
