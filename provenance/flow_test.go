package provenance_test

import (
	"context"
	"fmt"
	"maps"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/scishell/scishell/internal/place"
	"github.com/scishell/scishell/internal/slice"
	. "github.com/scishell/scishell/provenance" //nolint:revive // the tests speak in little but its facts
	"github.com/scishell/scishell/provenance/sqlite"
	"github.com/scishell/scishell/store"
	"github.com/scishell/scishell/store/block"
	"github.com/scishell/scishell/store/packed"
	"github.com/scishell/scishell/store/record"
)

var ctx = context.Background()

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// flow records the facts of a session as the engine would, without computing anything.
type flow struct {
	*Recorder
	store    *store.Store
	tracer   *Tracer
	session  string
	datasets int
}

func newFlow(t testing.TB) *flow {
	dir := t.TempDir()
	st := must(store.Open(filepath.Join(dir, "store")))
	db := must(sqlite.Open(dir, st))
	f := &flow{Recorder: NewRecorder(db), store: st, tracer: NewTracer(db, st, dir)}
	t.Cleanup(func() {
		for _, err := range []error{f.Close(), db.Close(), st.Close()} {
			if err != nil {
				t.Error(err)
			}
		}
	})
	return f.nextSession()
}

func (f *flow) nextSession() *flow {
	next := &flow{Recorder: f.Recorder, store: f.store, tracer: f.tracer, session: NewSessionID()}
	next.Session(Session{ID: next.session, State: Done, Level: "full", Start: time.Now()})
	return next
}

func (f *flow) declare(d Dataset) DatasetID {
	f.datasets++
	d.ID, d.At = DatasetID{Session: f.session, Number: f.datasets}, place.Position{File: "flow.sci", Line: f.datasets}
	f.Dataset(d)
	return d.ID
}

func (f *flow) flushed() *Tracer {
	if err := f.Flush(); err != nil {
		panic(err)
	}
	return f.tracer
}

func (f *flow) why(id DatasetID, index int) *Trace {
	return must(f.flushed().Why(ctx, must(f.tracer.Record(ctx, id, index))))
}

func (f *flow) impact(id DatasetID, index int) *Trace {
	return must(f.flushed().Impact(ctx, must(f.tracer.Record(ctx, id, index))))
}

func (f *flow) block(values any) store.Digest {
	list := reflect.ValueOf(values)
	batch := must(record.TypeOf(list.Type().Elem())).Of(list)
	return must(f.store.Put(must(block.Encode(batch, block.Compact))))
}

// text records a file's lines as one partition.
func (f *flow) text(path string, lines ...string) DatasetID {
	id := f.declare(Dataset{Op: "TextFile", Values: InFiles, Partitions: 1})
	digest := must(f.store.Put([]byte(strings.Join(lines, "\n"))))
	f.Partition(Partition{Dataset: id, Count: len(lines), Spans: []Span{{Path: path, Digest: digest, Lines: packed.Sequence(1, 1, len(lines))}}})
	return id
}

// step records a dataset of one partition. Each edge is an input, a child and a parent.
func (f *flow) step(d Dataset, count int, values any, edges ...[3]int) DatasetID {
	d.Partitions = 1
	p := Partition{Count: count}
	if values != nil {
		d.Values, p.Values = InBlocks, f.block(values)
	}
	p.Dataset = f.declare(d)
	for input := range d.Inputs {
		var children, parents []int
		for _, e := range edges {
			if e[0] == input {
				children, parents = append(children, e[1]), append(parents, e[2])
			}
		}
		f.Edges(Edges{Dataset: p.Dataset, Input: input, ParentPartition: Whole, Children: packed.Of(children), Parents: packed.Of(parents)})
	}
	f.Partition(p)
	return p.Dataset
}

// groups is a dataset of groups, with a partition for each.
type groups struct {
	id   DatasetID
	list []Group
}

func (f *flow) groups(op string, inputs []DatasetID, list []Group, edges ...[3]int) groups {
	id := f.declare(Dataset{Op: op, Type: "FileGroup", Inputs: inputs, Values: InGroups, Partitions: len(list)})
	for i := range list {
		list[i].Files = slices.Clone(list[i].Files)
		for k, file := range list[i].Files {
			if file.Origin == (Origin{}) {
				list[i].Files[k].Origin = Origin{Record: RecordID{Dataset: id, Partition: i}, Path: file.Path}
			}
		}
		f.Partition(Partition{Dataset: id, Index: i, Count: 1, Groups: list[i : i+1]})
	}
	parents := map[[2]int][]int{}
	for _, e := range edges {
		parents[[2]int(e[:2])] = append(parents[[2]int(e[:2])], e[2])
	}
	for to, from := range parents {
		f.Edges(Edges{Dataset: id, Input: to[0], ChildPartition: to[1], ParentPartition: Whole,
			Children: packed.Sequence(0, 0, len(from)), Parents: packed.Of(from)})
	}
	return groups{id, list}
}

func oneToOne(n int) [][3]int {
	edges := make([][3]int, n)
	for i := range edges {
		edges[i] = [3]int{0, i, i}
	}
	return edges
}

// inputGroups makes a group NAME of the files data/NAME.EXT. All have the same content.
func inputGroups(names []string, extensions ...string) []Group {
	return slice.Map(names, func(name string) Group {
		return Group{Name: name, Files: slice.Map(extensions, func(extension string) File {
			return File{Path: name + extension, Source: "data/" + name + extension, Digest: store.Sum(nil)}
		})}
	})
}

func (f *flow) files(names []string, extensions ...string) groups {
	return f.groups("Files", nil, inputGroups(names, extensions...))
}

// run records a program that reads the files ending in reads, or unobserved if that is "?", and writes NAME+writes.
func (f *flow) run(in groups, reads, writes string) groups {
	var tasks []Task
	out := f.groups("Run", []DatasetID{in.id}, slice.Map(in.list, func(g Group) Group {
		tasks = append(tasks, Task{Group: g.Name, Command: "make " + g.Name + writes, State: Done, Observed: reads != "?",
			Inputs: slice.Map(g.Files, func(file File) TaskFile { return TaskFile{Path: file.Path, Read: strings.HasSuffix(file.Path, reads)} })})
		g.Files = append(slices.Clone(g.Files), File{Path: g.Name + writes})
		return g
	}), oneToOne(len(in.list))...)
	for i, task := range tasks {
		task.Record = RecordID{Dataset: out.id, Partition: i}
		f.Task(task)
	}
	return out
}

func (f *flow) merge(in groups, name string) groups {
	merged := Group{Name: name}
	var edges [][3]int
	for i, g := range in.list {
		for _, file := range g.Files {
			file.Path = g.Name + "/" + file.Path
			merged.Files = append(merged.Files, file)
		}
		edges = append(edges, [3]int{0, 0, i})
	}
	return f.groups("Merge", []DatasetID{in.id}, []Group{merged}, edges...)
}

func (f *flow) attach(in, shared groups) groups {
	edges := oneToOne(len(in.list))
	list := slices.Clone(in.list)
	for i := range list {
		for k, g := range shared.list {
			list[i].Files = slices.Concat(list[i].Files, g.Files)
			edges = append(edges, [3]int{1, i, k})
		}
	}
	return f.groups("Attach", []DatasetID{in.id, shared.id}, list, edges...)
}

func (f *flow) setInfo(in groups, key string) groups {
	return f.groups("Map", []DatasetID{in.id}, slice.Map(in.list, func(g Group) Group {
		info := map[string]string{key: "set"}
		maps.Copy(info, g.Info)
		g.Info = info
		return g
	}), oneToOne(len(in.list))...)
}

// zip pairs groups in a step whose records only carry them, and then combines each pair.
func (f *flow) zip(left, right groups) groups {
	n := min(len(left.list), len(right.list))
	edges, list := oneToOne(n), make([]Group, n)
	for i := range list {
		edges = append(edges, [3]int{1, i, i})
		list[i] = Group{Name: fmt.Sprint("pair", i), Files: slices.Concat(left.list[i].Files, right.list[i].Files)}
	}
	pairs := f.step(Dataset{Op: "Zip", Inputs: []DatasetID{left.id, right.id}, Carries: true, Values: Nowhere}, n, nil, edges...)
	return f.groups("Map", []DatasetID{pairs}, list, oneToOne(n)...)
}

func (f *flow) save(in groups) {
	for i, g := range in.list {
		for _, file := range g.Files {
			f.Saved(Saved{Session: f.session, Path: fmt.Sprintf("out/%s/%s", g.Name, file.Path), File: file.Path, Record: RecordID{Dataset: in.id, Partition: i}})
		}
	}
}

func (g groups) file(index int, path string) []Start {
	return []Start{{Record: RecordID{Dataset: g.id, Partition: index}, Count: 1, File: path}}
}

func (f *flow) whyFile(in groups, index int, path string) *Trace {
	return must(f.flushed().WhyFrom(ctx, f.session, in.file(index, path)))
}

func (f *flow) impactFile(in groups, index int, path string) *Trace {
	return must(f.flushed().ImpactFrom(ctx, f.session, in.file(index, path)))
}

func places(sources []Source) string {
	return strings.Join(slice.Map(sources, func(s Source) string { return strings.TrimSuffix(fmt.Sprintf("%s:%d", s.Path, s.Line), ":0") }), " ")
}

func commands(trace *Trace) string {
	var made []string
	for _, step := range trace.Steps() {
		if step.Command != "" {
			made = append(made, strings.TrimPrefix(step.Command, "make "))
		}
	}
	return strings.Join(made, " ")
}

func expect(t testing.TB, what, got, want string) {
	t.Helper()
	if got != want {
		t.Errorf("%s:\n%s\nwant:\n%s", what, got, want)
	}
}
