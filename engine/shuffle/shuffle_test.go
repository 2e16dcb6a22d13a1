package shuffle

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"unsafe"

	"github.com/scishell/scishell/internal/testenv"
	"github.com/scishell/scishell/store/record"
)

type count = pair[string, int]

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// counts returns records with keys short and long, and their positions as values.
func counts(n, keys, partitionLength int) [][]count {
	r := rand.New(rand.NewPCG(7, 7))
	all := make([]count, n)
	for i := range all {
		k := r.IntN(keys)
		all[i] = count{fmt.Sprintf("%0*d", k%17, k), i}
	}
	return slices.Collect(slices.Chunk(all, partitionLength))
}

// The model's cases are small and tune the limits. These go through the real ones.
func TestLargeInputs(t *testing.T) {
	partitions := counts(150_000, 90_000, 7000)
	all := slices.Concat(partitions...)
	var groups []pair[string, []int]
	slots := map[string]int{}
	for _, c := range all {
		if _, seen := slots[c.Key]; !seen {
			slots[c.Key], groups = len(groups), append(groups, pair[string, []int]{Key: c.Key})
		}
		groups[slots[c.Key]].Value = append(groups[slots[c.Key]].Value, c.Value)
	}
	type match = pair[string, joined[int, int]]
	var matches []match
	for _, c := range all {
		for _, right := range groups[slots[c.Key]].Value {
			matches = append(matches, match{c.Key, joined[int, int]{c.Value, right}})
		}
	}
	sorted := slices.Clone(all)
	slices.SortStableFunc(sorted, func(a, b count) int { return strings.Compare(a.Key, b.Key) })

	for _, env := range []Env{{Workers: 3, Lineage: true}, {Workers: 2, Memory: 1, Scratch: t.TempDir(), Lineage: true}} {
		grouped, matched, ordered := collectorOf[pair[string, []int]](), collectorOf[match](), collectorOf[count]()
		must(t, GroupByKey(t.Context(), env, inputOf(partitions...), grouped))
		must(t, Join(t.Context(), env, inputOf(partitions...), inputOf(partitions...), matched, Inner))
		must(t, Sort(t.Context(), env, inputOf(partitions...), ordered, keyOf(func(c count) string { return c.Key }), false))
		if !reflect.DeepEqual(recordsOf[pair[string, []int]](grouped), groups) {
			t.Errorf("memory %d: wrong groups", env.Memory)
		}
		if !slices.Equal(recordsOf[match](matched), matches) {
			t.Errorf("memory %d: wrong matches", env.Memory)
		}
		if !slices.Equal(recordsOf[count](ordered), sorted) {
			t.Errorf("memory %d: wrong order", env.Memory)
		}
		if want := []int{65536, 65536, 18928}; !slices.Equal(ordered.lengths(), want) {
			t.Errorf("memory %d: partitions of %v records, want %v", env.Memory, ordered.lengths(), want)
		}
		for _, out := range []*collector{grouped, matched, ordered} {
			if records := max(len(all), out.records); out.edgeBytes > 4*records || len(out.edges) > max(len(partitions), 2*len(out.partitions)) {
				t.Errorf("lineage of %d records takes %d bytes in %d calls", records, out.edgeBytes, len(out.edges))
			}
		}
	}
}

func TestLargeRecordsMakeShortPartitions(t *testing.T) {
	type gene struct{ Parts map[string][]string }
	out := collectorOf[gene]()
	genes := slices.Repeat([]gene{{map[string][]string{"exons": {strings.Repeat("A", 1<<20), strings.Repeat("C", 1<<20)}}}}, 10)
	must(t, Sort(t.Context(), Env{}, inputOf(genes), out, keyOf(func(gene) int { return 0 }), false))
	if want := []int{4, 4, 2}; !slices.Equal(out.lengths(), want) {
		t.Errorf("partitions of %v records, want %v", out.lengths(), want)
	}
}

func TestResultsDoNotKeepTheirInputAlive(t *testing.T) {
	chunk := strings.Repeat("ab", 1<<12)
	check := func(name string, texts ...string) {
		t.Helper()
		for _, s := range texts {
			if offset := uintptr(unsafe.Pointer(unsafe.StringData(s))) - uintptr(unsafe.Pointer(unsafe.StringData(chunk))); offset < uintptr(len(chunk)) {
				t.Errorf("%s: %q is still part of the input", name, s)
			}
		}
	}
	type nested struct {
		List [1][]string
		Set  map[string]*string
	}
	word := chunk[3:5]
	grouped := collectorOf[pair[string, []nested]]()
	must(t, GroupByKey(t.Context(), Env{}, inputOf([]pair[string, nested]{{word, nested{[1][]string{{word}}, map[string]*string{word: &word}}}}), grouped))
	group := recordsOf[pair[string, []nested]](grouped)[0]
	check("GroupByKey", group.Key, group.Value[0].List[0][0], *group.Value[0].Set["ba"])
	for key := range group.Value[0].Set {
		check("GroupByKey", key)
	}

	words := []count{{chunk[:1], 1}, {chunk[:2], 2}, {chunk[:3], 3}}
	for name, operation := range map[string]func(Output) error{
		"ReduceByKey": func(out Output) error { return ReduceByKey(t.Context(), Env{}, inputOf(words), out, sumInts) },
		"Distinct":    func(out Output) error { return Distinct(t.Context(), Env{}, inputOf(words), out) },
		"Subtract":    func(out Output) error { return Subtract(t.Context(), Env{}, inputOf(words), inputOf(words[1:]), out) },
		"Top": func(out Output) error {
			return Top(t.Context(), Env{}, inputOf(words), out, keyOf(func(c count) int { return c.Value }), 1)
		},
	} {
		out := collectorOf[count]()
		must(t, operation(out))
		check(name, recordsOf[count](out)[0].Key)
	}
	matched := collectorOf[pair[string, joined[int, int]]]()
	must(t, Join(t.Context(), Env{}, inputOf(words), inputOf(words[:1]), matched, Inner))
	check("Join", recordsOf[pair[string, joined[int, int]]](matched)[0].Key)
}

func TestFirstFailingRecordIsBlamed(t *testing.T) {
	partitions := counts(60_000, 5, 6000)
	fail := func(value int) int {
		if value == 23_456 || value > 23_456 && value%6000 == 100 {
			panic(fmt.Sprint("bad ", value))
		}
		return 0
	}
	for workers := 1; workers <= 8; workers *= 2 {
		env, f := Env{Workers: workers}, foldOf(func(_, v int) int { return fail(v) })
		for name, err := range map[string]error{
			"ReduceByKey":    ReduceByKey(t.Context(), env, inputOf(partitions...), discarding[count](), f),
			"AggregateByKey": AggregateByKey(t.Context(), env, inputOf(partitions...), discarding[count](), batchOf(0), f, sumInts),
			"Sort":           Sort(t.Context(), env, inputOf(partitions...), discarding[count](), keyOf(func(c count) int { return fail(c.Value) }), false),
		} {
			if _, ok := errors.AsType[*RecordError](err); !ok || err.Error() != "record 5456 of partition 3: bad 23456" {
				t.Errorf("%s with %d workers: %v", name, workers, err)
			}
		}
	}
}

func TestFailedMergeNamesItsKey(t *testing.T) {
	f := foldOf(func(a, b int) int { return a / b })
	for _, room := range []int{1, 1 << 20} {
		env := Env{Scratch: t.TempDir(), tune: func(l *limits) { l.table = room }}
		in := inputOf([]count{{"a", 1}, {"b", 1}, {"c", 1}}, []count{{"b", 1}, {"c", 0}, {"a", 1}})
		err := ReduceByKey(t.Context(), env, in, discarding[count](), f)
		if e, ok := errors.AsType[*RecordError](err); !ok || e.Index != -1 || e.Key != show("c") || !strings.Contains(e.Error(), "divide by zero") {
			t.Errorf("got %v", err)
		}
	}
}

func TestRefusals(t *testing.T) {
	three, ctx := []int{1, 2, 3}, t.Context()
	for want, err := range map[string]error{
		"cannot zip 3 records with 6": Zip(ctx, Env{}, inputOf(three), inputOf(three, three), discarding[joined[int, int]]()),
		"cannot make 0 partitions":    Repartition(ctx, Env{}, inputOf(three), discarding[int](), 0),
		"cannot take the top -1":      Top(ctx, Env{}, inputOf(three), discarding[int](), keyOf(same[int]), -1),
		"has no order":                Sort(ctx, Env{}, inputOf(three), discarding[int](), keyOf(func(int) complex128 { return 0 }), false),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// spilling has operations that use the scratch file in all the ways there are.
var spilling = map[string]func(ctx context.Context, env Env, in func() Input, emit func(record.Batch) error) error{
	"Sort": func(ctx context.Context, env Env, in func() Input, emit func(record.Batch) error) error {
		return Sort(ctx, env, in(), emitting[count](emit), keyOf(func(c count) string { return c.Key }), false)
	},
	"ReduceByKey": func(ctx context.Context, env Env, in func() Input, emit func(record.Batch) error) error {
		return ReduceByKey(ctx, env, in(), emitting[count](emit), sumInts)
	},
	"Intersect": func(ctx context.Context, env Env, in func() Input, emit func(record.Batch) error) error {
		return Intersect(ctx, env, in(), in(), emitting[count](emit))
	},
	"Join": func(ctx context.Context, env Env, in func() Input, emit func(record.Batch) error) error {
		return Join(ctx, env, in(), in(), emitting[pair[string, joined[*int, *int]]](emit), Full)
	},
	"Cartesian": func(ctx context.Context, env Env, in func() Input, emit func(record.Batch) error) error {
		return Cartesian(ctx, env, in(), in(), emitting[joined[count, count]](emit))
	},
}

func emitting[T any](emit func(record.Batch) error) *collector {
	c := collectorOf[T]()
	c.onEmit = emit
	return c
}

func cramped(scratch string) Env {
	return Env{Workers: 3, Memory: 1, Scratch: scratch, Lineage: true, tune: func(l *limits) {
		l.table, l.run, l.chunk, l.window, l.partitionRecords = 4000, 4000, 500, 1000, 10
	}}
}

// TestEveryWayOut stops operations in each Get and in each of the first Emits.
func TestEveryWayOut(t *testing.T) {
	partitions, broken := counts(2000, 1500, 400), errors.New("broken")
	for name, operation := range spilling {
		for stopAt := range int32(16) {
			for _, want := range []error{broken, context.Canceled} {
				ctx, cancel := context.WithCancel(t.Context())
				var calls atomic.Int32
				step := func() error {
					if calls.Add(1) != stopAt+1 {
						return nil
					}
					if errors.Is(want, context.Canceled) {
						cancel()
						return nil
					}
					return want
				}
				in := func() Input {
					g := generate[count](len(partitions), nil)
					g.compute = func(_ context.Context, p int) ([]count, error) { return partitions[p], step() }
					return g
				}
				scratch := t.TempDir()
				err := operation(ctx, cramped(scratch), in, func(record.Batch) error { return step() })
				cancel()
				if !errors.Is(err, want) || errors.Is(want, context.Canceled) && calls.Load() > stopAt+100 {
					t.Fatalf("%s stopped at call %d: %v after %d calls, want %v", name, stopAt, err, calls.Load(), want)
				}
				if left := filesIn(scratch); left != nil {
					t.Fatalf("%s left %v", name, left)
				}
			}
		}
	}
}

// filesIn returns the files in a folder and, where the system tells, those deleted but still open.
func filesIn(dir string) []string {
	files, _ := filepath.Glob(dir + "/*")
	descriptors, _ := filepath.Glob("/proc/self/fd/*")
	for _, fd := range descriptors {
		if target, _ := os.Readlink(fd); strings.HasPrefix(target, dir+"/") {
			files = append(files, target)
		}
	}
	return files
}

func TestUnusableScratchIsNamed(t *testing.T) {
	file := filepath.Join(t.TempDir(), "file")
	must(t, os.WriteFile(file, nil, 0o666))
	for name, operation := range spilling {
		in := func() Input { return inputOf(counts(2000, 1500, 400)...) }
		err := operation(t.Context(), cramped(file), in, func(record.Batch) error { return nil })
		if !errors.Is(err, syscall.ENOTDIR) || !strings.Contains(err.Error(), file) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestFullDiskIsExplained(t *testing.T) {
	full, err := os.OpenFile("/dev/full", os.O_RDWR, 0)
	if err != nil {
		testenv.Missing(t, "there is no /dev/full")
	}
	err = perform(t.Context(), cramped("tmp"), nil, func(j *job) error {
		j.scratch.opening.Do(func() { j.scratch.file = full })
		_, _, err := j.holdAll(inputOf([]int{1}))
		return err
	})
	if !errors.Is(err, syscall.ENOSPC) || !strings.Contains(err.Error(), "the disk is full") {
		t.Errorf("got %v", err)
	}
}

// A partition may be one run of a program, so a slow one must not hold up the others.
func TestSlowPartitionIsOvertaken(t *testing.T) {
	const partitions = 200
	lastStarted := make(chan struct{})
	in := generate(partitions, func(p int) []int {
		switch p {
		case 0:
			<-lastStarted
		case partitions - 1:
			close(lastStarted)
		}
		return []int{p}
	})
	out := collectorOf[int]()
	must(t, Distinct(t.Context(), Env{Workers: 2, Memory: 64 << 20}, in, out))
	if got := recordsOf[int](out); !slices.Equal(got, sequence(0, partitions)) {
		t.Errorf("got %v", got)
	}
}

// handle stands for a file group.
type handle struct{ name string }

func (h *handle) ContentKey() []byte    { return []byte(h.name) }
func (h *handle) MarshalRecord() []byte { return []byte(h.name) }
func (h *handle) String() string        { return h.name }

func TestOpaqueRecordsAreRevived(t *testing.T) {
	var revived atomic.Int32
	env := cramped(t.TempDir())
	env.Revive = func(data []byte) (any, error) {
		revived.Add(1)
		return &handle{string(data)}, nil
	}
	out := collectorOf[pair[*handle, int]]()
	must(t, CountByValue(t.Context(), env, inputOf([]*handle{{"a"}, {"b"}}, []*handle{{"b"}}), out))
	if got, want := recordsOf[pair[*handle, int]](out), []pair[*handle, int]{{&handle{"a"}, 1}, {&handle{"b"}, 2}}; !reflect.DeepEqual(got, want) || revived.Load() == 0 {
		t.Errorf("got %s after %d revivals", show(got), revived.Load())
	}
}

func TestCyclicRecordsStayInMemory(t *testing.T) {
	ring := &chain{N: 1}
	ring.Next = ring
	out := collectorOf[*chain]()
	must(t, Distinct(t.Context(), Env{}, inputOf([]*chain{ring, ring}), out))
	if out.records != 1 {
		t.Errorf("got %d records, want 1", out.records)
	}
	if err := Repartition(t.Context(), cramped(t.TempDir()), inputOf([]*chain{ring}), discarding[*chain](), 1); !errors.Is(err, record.ErrNesting) {
		t.Errorf("spilling gave %v", err)
	}
}
